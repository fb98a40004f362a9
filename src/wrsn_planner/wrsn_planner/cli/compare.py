"""wrsn compare"""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import asdict
from typing import TYPE_CHECKING, Annotated

from wrsn_planner.cli import common
from wrsn_planner.cli.common import option
from wrsn_planner.cli.scenario_options import Conditions

if TYPE_CHECKING:
    from wrsn_planner.simulation.comparison import Comparison

_PAGE_NAME = "comparison.html"
_CONNECT_S = 10
_LARGEST_FLEET = 500


@common.with_groups
def compare(
    site: common.SiteArgument,
    *,
    policies: Annotated[
        str, option("--policies", "A,B", "The policies of simulate to compare, or all.")
    ] = "auto,uocs,mts,njnp",
    drones: Annotated[
        str | None,
        option(
            "--drones",
            "SIZES",
            "Fleet sizes, such as 2,4 or 1-6. Default: find the least for --uptime.",
        ),
    ] = None,
    seeds: Annotated[
        int, option("--seeds", "N", "Runs of each policy and fleet.", min=1, max=10_000)
    ] = 5,
    uptime: Annotated[
        float,
        option("--uptime", "FRACTION", "The aim: the share of the time that sensors are alive."),
    ] = 0.999,
    jobs: Annotated[
        int | None, option("--jobs", "N", "Runs at once. Default: one for each core.", min=1)
    ] = None,
    dask: Annotated[
        str | None, option("--dask", "ADDRESS", "Run on the Dask cluster with this scheduler.")
    ] = None,
    out: common.PageOption = None,
    conditions: Conditions,
    crs: common.CrsOption = None,
    base: common.BaseOption = None,
    column: common.ColumnOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Compare policies over many seeds, and find how many drones a site needs."""
    from wrsn_planner.model import InputError
    from wrsn_planner.simulation import SIMULATED_POLICIES, comparison

    names = (
        list(SIMULATED_POLICIES) if policies == "all" else [n.strip() for n in policies.split(",")]
    )
    if not 0 < uptime <= 1:
        raise InputError(f"--uptime is {uptime:g}; give a fraction such as 0.999.")
    scenario = conditions.scenario(names[0])
    fleets = None if drones is None else _sizes(drones)
    loaded = common.load(site, crs, base, None, column).site
    field = conditions.prepared(loaded, optimises="auto" in names)
    with _cluster(dask), common.progress("Comparing") as progress:
        found = comparison.compare(
            field,
            scenario,
            policies=names,
            fleets=fleets,
            seeds=seeds,
            uptime=uptime,
            jobs=jobs or -1,
            progress=progress,
        )
    if as_json:
        common.print_json(_summary(found))
    else:
        _print(found)
    if out is not None:
        from wrsn_planner.report.simulation_comparison import render_comparison

        common.write_page(out / _PAGE_NAME, render_comparison(field, found), as_json)


def _sizes(text: str) -> list[int]:
    from wrsn_planner.model import InputError

    sizes: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*(\d{1,4})\s*(?:-\s*(\d{1,4})\s*)?", part)
        if not match or not 1 <= int(match[1]) <= int(match[2] or match[1]) <= _LARGEST_FLEET:
            raise InputError(
                f"--drones is '{text}'; give sizes from 1 to {_LARGEST_FLEET}, such as 2,4 or 1-6."
            )
        sizes += range(int(match[1]), int(match[2] or match[1]) + 1)
    return sizes


@contextmanager
def _cluster(address: str | None) -> Iterator[None]:
    if address is None:
        yield
        return
    import joblib

    from wrsn_planner.model import InputError

    try:
        from distributed import Client
    except ImportError as error:
        raise InputError("--dask needs Dask: install wrsn with its `cluster` extra.") from error
    try:
        client = Client(address, timeout=_CONNECT_S)
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at {address}: {error}") from error
    with client:
        if not client.nthreads():
            raise InputError(f"The Dask cluster at {address} has no worker; start one first.")
        with joblib.parallel_config(backend="dask"):
            yield


def _summary(found: "Comparison") -> dict[str, object]:
    return {
        "days": found.scenario.days,
        "seeds": found.seeds,
        "uptime": found.uptime,
        "drones_needed": found.drones_needed,
        "results": [
            {
                "policy": r.policy,
                "drones": r.drones,
                **{name: asdict(e) for name, e in r.estimates.items()},
            }
            for r in found.results
        ],
        "notes": list(found.notes),
    }


def _print(found: "Comparison") -> None:
    from wrsn_planner.report.simulation_table import HEADERS, answer, method, row

    rows = [HEADERS, *map(row, found.results)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for cells in rows:
        print(
            "  ".join(cell.ljust(width) for cell, width in zip(cells, widths, strict=True)).rstrip()
        )
    print("", method(found), answer(found), *(f"Note: {note}" for note in found.notes), sep="\n")
