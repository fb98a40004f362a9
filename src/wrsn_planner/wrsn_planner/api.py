"""The main job as a few functions: a site in, a checked plan and its folder out."""

import time
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

from wrsn_planner import formats
from wrsn_planner.airspace import airspace_of
from wrsn_planner.checking import Violation, check_plan, require_safe
from wrsn_planner.formats.geo.elevations import flat_ground_note
from wrsn_planner.missions import Returns, least_fence_entries, with_rally_points
from wrsn_planner.model import Budget, CheckError, InputError, Plan, Progress, Site
from wrsn_planner.physics import Physics

_PADS_SHARE = 0.4
_EXACT_LIMIT_S = 60.0  # it stops as soon as it has its proof


@dataclass(frozen=True)
class Planned:
    site: Site
    """With any pads that planning added."""
    plan: Plan


def load_site(
    path: str | PathLike[str],
    *,
    crs: str | None = None,
    base: str | None = None,
    drones: int | None = None,
    columns: Mapping[str, str] | None = None,
    readings: Sequence[str | PathLike[str]] = (),
) -> Site:
    """Read a site file or a sensor list. Each default that is assumed gives a `UserWarning`."""
    files = [Path(file) for file in readings]
    loaded = formats.load_site(
        Path(path), crs=crs, base=base, drones=drones, columns=columns, readings=files
    )
    for note in loaded.notes:
        warnings.warn(note, stacklevel=2)
    return loaded.site


def plan(
    site: Site,
    *,
    algorithm: str = "auto",
    objective: str = "energy",
    time_limit_s: float | None = None,
    iterations: int | None = None,
    seed: int = 0,
    alpha: float = 0.1,
    warm_start: Plan | None = None,
    progress: Progress | None = None,
) -> Planned:
    """Place any pads that are needed, route the fleet, and check the result.

    With `iterations` and no time limit the result is repeatable. Requests that cannot be served
    are in `plan.unserved`; a plan that breaks a rule raises `CheckError` and is never returned.
    """
    from wrsn_planner import pads, routing, travel  # these load the compiler

    refuse_grounded(site)
    routing.compile_kernels()
    if site.terrain is not None:
        travel.costs_of(site, site.drones[0]).legs.prepare()
    if time_limit_s is None and iterations is None:
        time_limit_s = _EXACT_LIMIT_S if algorithm == "exact" else default_time_limit_s(site)

    padded, budget = pads_first(site, pads.with_pads, iterations, time_limit_s, seed)
    made = routing.plan_routes(
        padded,
        algorithm=algorithm,
        objective=objective,
        budget=budget,
        seed=seed,
        warm_start=warm_start,
        alpha=alpha,
        progress=progress,
    )
    made = with_rally_points(padded, made)
    require_safe(padded, made)
    return Planned(padded, replace(made, notes=(*made.notes, *pad_notes(site, padded))))


def check(planned: Planned) -> tuple[Violation, ...]:
    """Every rule that the plan breaks."""
    return check_plan(planned.site, planned.plan)


def save(planned: Planned, folder: str | PathLike[str]) -> None:
    """Check the plan, then write plan.json, report.html and the missions."""
    site = planned.site
    if site.limits.separation is None or any(d.airframe.autopilot is None for d in site.drones):
        raise CheckError(
            "A plan for idealised flight, with no autopilot or no separation, cannot be flown, "
            "so it is not written."
        )
    require_safe(site, planned.plan)
    write_checked(Planned(site, with_rally_points(site, planned.plan)), Path(folder))


def load_plan(folder: str | PathLike[str]) -> Planned:
    return Planned(*formats.read_plan_folder(Path(folder)))


def write_checked(
    planned: Planned, folder: Path, notes: Sequence[str] = (), returns: Returns | None = None
) -> Path | None:
    """Write a plan that has just passed the checker. Gives where an old plan's records went.

    The site reader's `notes` are stored with it, so that the crew learns what was assumed.
    """
    from wrsn_planner.report import render_report

    # Every page says that by itself.
    flat = flat_ground_note(planned.site.base.position.elevation_m)
    assumed = (note for note in notes if note != flat)
    site, made = planned.site, replace(planned.plan, notes=(*planned.plan.notes, *assumed))
    page = render_report(site, made, returns=returns)
    return formats.write_plan_folder(folder, site, made, {"report.html": page})


def pads_first(
    site: Site,
    with_pads: Callable[..., Site],
    iterations: int | None,
    time_limit_s: float | None,
    seed: int,
) -> tuple[Site, Budget]:
    """The site with the pads that it needs, and what is left of the budget for its flights."""
    whole = Budget.of_seconds(time_limit_s, time.monotonic, iterations)
    if site.auto_pads:
        site = with_pads(site, budget=whole.share(_PADS_SHARE), seed=seed)
    # Placing pads can overrun its share, and routing must not be left with nothing.
    least = Budget.of_seconds(time_limit_s, time.monotonic, iterations).share(1 - _PADS_SHARE)
    return site, least if least.end_s > whole.end_s else whole


def pad_notes(given: Site, padded: Site) -> list[str]:
    added = [pad.id for pad in padded.pads if pad.id not in given.station_by_id]
    where = "The report gives their positions"
    return [f"Build these new pads before flying: {', '.join(added)}. {where}."] if added else []


def default_time_limit_s(site: Site) -> float:
    asking = sum(sensor.asks for sensor in site.sensors)
    return min(20.0, 1.0 + asking / 100)


def refuse_grounded(site: Site) -> None:
    """Raise `InputError` where no drone can fly at all."""
    airspace = airspace_of(site)
    if why := airspace.zones.refusal(site.base.position):
        raise InputError(f"The base {why}.")
    for limit in {drone.airframe.max_fence_entries for drone in site.drones}:
        if (entries := least_fence_entries(site, limit)) > limit:
            raise InputError(
                f"Even simplified, the zones and the fence at the base take {entries} fence "
                f"entries, one for each corner or circle, and the vehicle holds {limit}. Raise "
                "fleet.max_fence_entries if the vehicle holds more."
            )
    refusals = [Physics(a, site.wind).refusal() for a in {d.airframe for d in site.drones}]
    if refusals and all(refusals):
        raise InputError(f"No drone can fly: {min(filter(None, refusals))}.")
