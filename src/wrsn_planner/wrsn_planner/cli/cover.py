"""wrsn cover"""

import time
from collections.abc import Sequence
from typing import TYPE_CHECKING, Annotated

import typer

from wrsn_planner.cli import common
from wrsn_planner.cli.common import option
from wrsn_planner.cli.plan import conclude
from wrsn_planner.wording import area, percent

if TYPE_CHECKING:
    from wrsn_planner.coverage import CoveragePlan, Period
    from wrsn_planner.model import Site

_FIRST_SHARE = 0.7
"""The first period is the one that is written and flown, so it gets most of the search."""


@common.with_groups
def cover(
    site: common.SiteArgument,
    *,
    out: common.OutOption,
    algorithm: Annotated[
        str, option("--algorithm", "NAME", "auto, hsa, gbsa, mst or njnp.")
    ] = "auto",
    period_hours: Annotated[
        float,
        option(
            "--period-hours", "H", "How often the area must be observed.", callback=common.positive
        ),
    ] = 24.0,
    periods: Annotated[
        int,
        option(
            "--periods", "N", "Plan N periods in a row to see that the sensors stay alive.", min=1
        ),
    ] = 1,
    objective: common.ObjectiveOption = "energy",
    time_limit: common.TimeLimitOption = None,
    iterations: common.IterationsOption = None,
    seed: common.SeedOption = 0,
    reading: common.SiteOptions,
    as_json: common.JsonOption = False,
) -> None:
    """Plan one period of observing the site's area while charging its sensors."""
    loaded = reading.load(site)

    from dataclasses import asdict, replace

    from wrsn_planner import api, coverage
    from wrsn_planner.checking import require_safe
    from wrsn_planner.missions import with_rally_points
    from wrsn_planner.model import Budget

    api.refuse_grounded(loaded.site)
    period_s = period_hours * 3600
    coverage.require_options(algorithm, objective, period_s)
    if time_limit is None and iterations is None:
        time_limit = coverage.default_time_limit_s(loaded.site)
    common.compile_once()
    coverage.compile_kernels()

    with common.progress("Planning") as progress:

        def plan_period(today: "Site", budget: Budget) -> "CoveragePlan":
            result = coverage.plan_coverage(
                today,
                algorithm=algorithm,
                period_s=period_s,
                objective=objective,
                budget=budget,
                seed=seed,
                progress=progress,
            )
            require_safe(today, result.plan)
            return result

        padded, budget = api.pads_first(
            loaded.site, coverage.with_coverage_pads, iterations, time_limit, seed
        )
        first = plan_period(padded, budget.share(1.0 if periods == 1 else _FIRST_SHARE))
        period, today = coverage.live_through(padded, first, period_s)
        lived = [period]
        for _ in range(periods - 1):
            share = (1 - _FIRST_SHARE) / (periods - 1)
            whole = Budget.of_seconds(time_limit, time.monotonic, iterations)
            later = plan_period(today, whole.share(share))
            period, today = coverage.live_through(today, later, period_s)
            lived.append(period)
    notes = [*api.pad_notes(loaded.site, padded), *_life_notes(lived, period_hours)]
    made = replace(with_rally_points(padded, first.plan), notes=(*first.plan.notes, *notes))
    figures = {
        "covered_fraction": first.covered_fraction,
        "unseen_m2": first.unseen_m2,
        "efficiency": first.efficiency,
        "period_s": period_s,
        "periods": [asdict(period) for period in lived],
    }
    conclude(loaded, api.Planned(padded, made), out, as_json, figures, _lines(first, lived))
    if any(period.dead for period in lived):
        raise typer.Exit(common.EXIT_INCOMPLETE)


def _life_notes(lived: Sequence["Period"], period_hours: float) -> list[str]:
    for number, period in enumerate(lived, start=1):
        if period.dead:
            return [
                f"In period {number}, {len(period.dead)} of the sensors fall below their minimum, "
                f"such as '{period.dead[0]}'."
            ]
    if len(lived) == 1:
        return []
    lowest = min(period.lowest_fraction for period in lived)
    return [
        f"Every sensor stays alive through {len(lived)} periods of {period_hours:g} h. "
        f"The lowest that any falls is {lowest:.1%} of its capacity."
    ]


def _lines(first: "CoveragePlan", lived: Sequence["Period"]) -> list[str]:
    unseen = f", {area(first.unseen_m2)} unseen" if first.covered_fraction < 1 else ""
    lines = [
        f"Covered:   {percent(first.covered_fraction)} of {area(first.coverage.area.area)}{unseen}",
        f"Delivers:  {first.efficiency:.1%} of the drones' energy to the sensors",
    ]
    if len(lived) > 1:
        lines += [
            f"Period {number:<3} {percent(period.covered_fraction)} covered, {period.charges} "
            f"charged, {period.energy_j / 3600:.1f} Wh, lowest sensor "
            f"{period.lowest_fraction:.0%}, {len(period.dead)} dead"
            for number, period in enumerate(lived, start=1)
        ]
    return lines
