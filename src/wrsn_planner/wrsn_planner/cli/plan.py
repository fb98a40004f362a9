"""wrsn plan"""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wrsn_planner.cli import common
from wrsn_planner.cli.common import option
from wrsn_planner.wording import duration, energy, visits

if TYPE_CHECKING:
    from wrsn_planner.api import Planned
    from wrsn_planner.formats import LoadedSite
    from wrsn_planner.missions import Returns
    from wrsn_planner.model import Plan, Site

_MOST_LISTED = 10


@common.with_groups
def plan(
    site: common.SiteArgument,
    *,
    out: common.OutOption,
    algorithm: Annotated[
        str,
        option(
            "--algorithm", "NAME", "auto, ugreedy-uf1, ugreedy-uf2, greedy-tsp, two-opt or exact."
        ),
    ] = "auto",
    objective: common.ObjectiveOption = "energy",
    time_limit: common.TimeLimitOption = None,
    iterations: common.IterationsOption = None,
    seed: common.SeedOption = 0,
    alpha: Annotated[
        float, option("--alpha", "A", "The weight of distance in ugreedy-uf1.", min=0, max=1)
    ] = 0.1,
    warm_start: Annotated[
        Path | None, option("--warm-start", "DIR", "Start the search from this earlier plan.")
    ] = None,
    reading: common.SiteAndReadings,
    as_json: common.JsonOption = False,
) -> None:
    """Plan and check the sorties that charge a site's sensors."""
    loaded = reading.load(site)

    from wrsn_planner import api

    earlier = None if warm_start is None else api.load_plan(warm_start).plan
    common.compile_once()
    with common.progress("Planning") as progress:
        planned = api.plan(
            loaded.site,
            algorithm=algorithm,
            objective=objective,
            time_limit_s=time_limit,
            iterations=iterations,
            seed=seed,
            alpha=alpha,
            warm_start=earlier,
            progress=progress,
        )
    conclude(loaded, planned, out, as_json)


def conclude(
    loaded: "LoadedSite",
    planned: "Planned",
    out: Path,
    as_json: bool,
    figures: Mapping[str, object] | None = None,
    lines: Sequence[str] = (),
) -> None:
    """Write a checked plan and sum it up. Exits with 3 if it leaves something unserved or late."""
    from wrsn_planner.airspace import airspace_of
    from wrsn_planner.api import write_checked
    from wrsn_planner.formats import charger_cautions, plan_summary, returns_summary
    from wrsn_planner.missions import analyse_returns

    site, made = planned.site, planned.plan
    with common.progress("Writing"):
        returns = analyse_returns(site, made.sorties)
        kept = write_checked(planned, out, loaded.notes, returns if made.sorties else None)
    if kept is not None:
        common.say(f"Note: the records of the plan that was there are now in {kept}")
    if as_json:
        pads = [
            {"id": pad.id, **asdict(airspace_of(site).projection.geo(pad.position))}
            for pad in site.pads
            if pad.id not in loaded.site.station_by_id
        ]
        notes = [*made.notes, *charger_cautions(site, made)]
        result = {"pads_to_build": pads, "notes": notes, "report": str(out / "report.html")}
        figures = {**(figures or {}), "returns": returns_summary(returns)}
        common.print_json({**plan_summary(made), **figures, **result})
    else:
        print("\n".join([*lines, *summary_lines(site, made, returns)]))
        print(f"Report:    {out / 'report.html'}")
    if made.unserved or made.late:
        raise typer.Exit(common.EXIT_INCOMPLETE)


def summary_lines(site: "Site", made: "Plan", returns: "Returns") -> list[str]:
    from wrsn_planner.formats import charger_cautions

    flying = len({sortie.drone_id for sortie in made.sorties})
    lines = [
        f"Served:    {len(made.served)} of {len(made.requests)} requests, {len(made.late)} late",
        f"Sorties:   {len(made.sorties)}, by {flying} of {len(site.drones)} drones",
        f"Takes:     {duration(made.makespan_s)} and {made.energy_j / 3600:.1f} Wh",
    ]
    if any(len(charges) > 1 for charges in made.visits.values()) or any(
        drone.airframe.charge_mode == "either" for drone in site.drones
    ):
        gets = [
            f"{own[0].sensor_id}: {energy(sum(c.delivered_j for c in own))} in "
            + visits([charge.on_ground for charge in own])
            for own in sorted(made.visits.values(), key=len, reverse=True)
        ]
        lines += _listed("Gets:     ", gets)
    lines += [f"Note:      {note}" for note in made.notes]
    if not made.requests and made.purpose == "charge":
        lines.append("Note:      no sensor is below its request_below, so there is nothing to do")
    late = [f"{i} by {duration(s)}" for i, s in made.lateness_s.items()]
    unserved = [f"{entry.request_id}: {entry.reason}" for entry in made.unserved]
    lines += _listed("Late:     ", late) + _listed("Unserved: ", unserved)
    cautions = [f"Caution:   {caution}" for caution in charger_cautions(site, made)]
    return lines + return_lines(site, returns) + cautions


def _listed(label: str, entries: Sequence[str]) -> list[str]:
    lines = [f"{label} {entry}" for entry in entries[:_MOST_LISTED]]
    if len(entries) > _MOST_LISTED:
        lines.append(f"{label} and {len(entries) - _MOST_LISTED} more; see the report")
    return lines


def return_lines(site: "Site", returns: "Returns") -> list[str]:
    from wrsn_planner.firmware import return_height_name
    from wrsn_planner.formats import return_cautions

    least = f"{return_height_name(site)} of at least {returns.height_m:g} m"
    height = f"Return:    needs {least} to clear the ground"
    cautions = [f"Caution:   {caution}" for caution in return_cautions(site, returns)]
    return [height, *cautions] if returns.flight_s else []
