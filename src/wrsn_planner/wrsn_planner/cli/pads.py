"""wrsn pads"""

import time
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wrsn_planner.cli import common
from wrsn_planner.cli.common import option
from wrsn_planner.wording import some

if TYPE_CHECKING:
    from wrsn_planner.pads.placement import Placement

_MOST_PADS_LISTED = 40
_MOST_SENSORS_LISTED = 12


@common.with_groups
def pads(
    site: common.SiteArgument,
    *,
    out: Annotated[
        Path | None,
        option(
            "--out",
            "DIR",
            "Write pads.csv, pads.geojson and the map, pads.html.",
            callback=common.folder_or_none,
        ),
    ] = None,
    algorithm: Annotated[
        str,
        option(
            "--algorithm",
            "NAME",
            "auto, cdc, cdc-dsc, disk-cover, greedy-cover, tree-walk or breadth-first.",
        ),
    ] = "auto",
    cover_radius: Annotated[
        float | None,
        option(
            "--cover-radius", "M", "How far from a station a sensor may be. Default: the fleet's."
        ),
    ] = None,
    hop_range: Annotated[
        float | None,
        option("--hop-range", "M", "The longest hop between stations. Default: the fleet's."),
    ] = None,
    max_pads: Annotated[
        int | None,
        option("--max-pads", "N", "Build at most N pads, and reach what they can.", min=0),
    ] = None,
    extra_pads: Annotated[
        int, option("--extra-pads", "N", "Add N to the fewest, to save energy.", min=0, max=1000)
    ] = 0,
    margin: Annotated[
        float, option("--margin", "FRACTION", "Range to leave unused, where that costs no pad.")
    ] = 0.05,
    no_curve: Annotated[
        bool,
        typer.Option("--no-curve", help="Skip the energy of a round with more and fewer pads."),
    ] = False,
    time_limit: common.TimeLimitOption = 30.0,
    seed: common.SeedOption = 0,
    reading: common.SiteOptions,
    as_json: common.JsonOption = False,
) -> None:
    """Place the fewest charging pads that bring every sensor within reach."""
    loaded = reading.load(site)

    from wrsn_planner import api
    from wrsn_planner.formats.plan.pad_output import PAGE_NAME, pads_summary, write_pads
    from wrsn_planner.model import Budget
    from wrsn_planner.pads import compile_kernels
    from wrsn_planner.pads.placement import PadOptions, place_pads

    options = PadOptions(
        algorithm, cover_radius, hop_range, max_pads, extra_pads, margin, not no_curve
    )
    if cover_radius is None or hop_range is None:
        api.refuse_grounded(loaded.site)
    with common.progress("Placing pads") as progress:
        progress(0.0, "compiling, which is slow only once")
        compile_kernels()
        budget = Budget.of_seconds(time_limit, time.monotonic)
        placement = place_pads(loaded.site, options, budget=budget, seed=seed, progress=progress)
    if out is not None:
        from wrsn_planner.report.pads import render_pads

        write_pads(out, placement, render_pads(placement, loaded.notes))

    if as_json:
        common.print_json(pads_summary(placement))
    else:
        print("\n".join(_summary_lines(placement)))
        if out is not None:
            print(f"\nReport: {out / PAGE_NAME}")
    for line in (*(f"Note: {note}" for note in placement.notes), *_left_out_lines(placement)):
        common.say(line)
    if placement.left_out:
        raise typer.Exit(common.EXIT_INCOMPLETE)


def _summary_lines(placement: "Placement") -> list[str]:
    from wrsn_planner.formats.plan.pad_output import pads_summary

    site, listed = placement.site, pads_summary(placement)["pads"]
    reached = len(site.sensors) - len(placement.left_out)
    lines = [
        f"New pads:  {len(placement.new_pads)}; {placement.verdict}",
        f"In reach:  {reached} of {len(site.sensors)} sensors",
        f"Ranges:    cover {placement.cover_radius_m:,.0f} m, hop {placement.hop_range_m:,.0f} m; "
        f"the tightest has {placement.margin:.1%} to spare",
        f"One round: about {placement.round_energy_j / 3600:,.0f} Wh",
    ]
    if listed:
        lines += ["", f"{'Pad':<12}{'Latitude':>13}{'Longitude':>14}{'Sensors':>9}  Hops to"]
    for pad in listed[:_MOST_PADS_LISTED]:
        hop = f"{pad['hops_to']} ({pad['hop_m']:,.0f} m)" if pad["hops_to"] else "nothing"
        lines.append(
            f"{pad['id']:<12}{pad['lat']:>13.7f}{pad['lon']:>14.7f}{pad['sensors']:>9}  {hop}"
            + ("" if pad["new"] else ", built already")
        )
    if len(listed) > _MOST_PADS_LISTED:
        lines.append(f"and {len(listed) - _MOST_PADS_LISTED} more; --out and --json give them all")
    if len(placement.curve) > 1:
        lines += ["", "New pads  Sensors  Wh for a round"]
        lines += [
            f"{point.new_pads:>8}{point.sensors:>9}{point.round_energy_j / 3600:>16,.0f}"
            for point in placement.curve
        ]
    return lines


def _left_out_lines(placement: "Placement") -> list[str]:
    """Sensors that share a reason share a line."""
    by_reason: dict[str, list[str]] = {}
    for entry in placement.left_out:
        by_reason.setdefault(entry.reason, []).append(entry.request_id)
    lines = []
    for reason, ids in list(by_reason.items())[:_MOST_SENSORS_LISTED]:
        names = some(ids, _MOST_SENSORS_LISTED)
        lines.append(f"Left out: {names}: {'for each, ' * (len(ids) > 1)}{reason}.")
    if max(len(by_reason), *map(len, by_reason.values()), 0) > _MOST_SENSORS_LISTED:
        lines.append(f"--out and --json name all {len(placement.left_out)} that are left out.")
    return lines
