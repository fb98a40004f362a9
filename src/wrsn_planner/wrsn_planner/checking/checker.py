"""Every rule, applied to a plan or to one sortie."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from wrsn_planner.airspace import airspace_of
from wrsn_planner.checking import airspace_rules, flight_rules, service_rules
from wrsn_planner.checking.drone_rules import check_sequence
from wrsn_planner.checking.fence_rules import check_geofence
from wrsn_planner.checking.replayed import Replayed, why_not_replayable
from wrsn_planner.checking.separation_rules import check_separation
from wrsn_planner.checking.violation import Violation
from wrsn_planner.missions import compile_route, compile_sortie
from wrsn_planner.missions.fences.entries import version_1_fences
from wrsn_planner.model import Charge, CheckError, DroneState, Mission, Plan, Request, Site, Sortie

Missions = Mapping[tuple[str, int], Mission]
"""By drone id and sortie number."""
_MOST_NAMED = 5


def check_plan(
    site: Site,
    plan: Plan,
    *,
    starts: Mapping[str, DroneState] | None = None,
    missions: Missions | None = None,
) -> tuple[Violation, ...]:
    """Replay a plan from the site alone.

    `starts` says where drones are if not as the site has them. `missions`, as read from files,
    must be the ones that the plan's sorties make.
    """
    if found := tuple(v for sortie in plan.sorties for v in _unreplayable(site, sortie)):
        return found
    visits = plan.visit_requests
    flights: dict[str, list[Replayed]] = {drone.id: [] for drone in site.drones}
    mission_of = compile_route if missions is None else compile_sortie
    compiled = {(s.drone_id, s.number): mission_of(site, s) for s in plan.sorties}
    violations = [
        *service_rules.check_requests(site, plan),
        *service_rules.check_levels(site, plan),
    ]
    for sortie in plan.sorties:
        flights[sortie.drone_id].append(flight := Replayed(site, sortie))
        violations += _check_flight(flight, visits, compiled[sortie.drone_id, sortie.number])
    if missions is not None:
        violations += _check_files(site, compiled, missions)

    airspace = airspace_of(site)
    states = {
        drone.id: (starts or {}).get(drone.id) or airspace.start(drone) for drone in site.drones
    }
    for drone_id, state in states.items():
        violations += check_sequence(flights[drone_id], state, visits)
    if airspace.separation is not None:
        violations += check_separation(airspace.separation, flights, states)
    if plan.purpose == "cover":
        from wrsn_planner.checking.coverage import check_coverage  # only coverage plans need it

        exported = {**compiled, **(missions or {})}
        pairs = [(sortie, exported[sortie.drone_id, sortie.number]) for sortie in plan.sorties]
        violations += check_coverage(site, plan, pairs)
    return tuple(violations)


def check_sortie(site: Site, sortie: Sortie, requests: Iterable[Request]) -> tuple[Violation, ...]:
    """The rules that one sortie can break by itself: all but those of order, separation and
    the level that a sensor ends at."""
    if found := tuple(_unreplayable(site, sortie)):
        return found
    flight, by_id = Replayed(site, sortie), {request.id: request for request in requests}
    visits = {c: by_id[c.request_id] for c in sortie.charges if c.request_id in by_id}
    found = tuple(_check_flight(flight, visits, compile_route(site, sortie)))
    return (*found, *flight_rules.check_reach(flight))


def require_safe(site: Site, plan: Plan, *, missions: Missions | None = None) -> None:
    """Raise `CheckError` unless the plan passes `check_plan`."""
    if violations := check_plan(site, plan, missions=missions):
        lines = [f"  {violation}" for violation in violations[:_MOST_NAMED]]
        if len(violations) > _MOST_NAMED:
            lines.append(f"  and {len(violations) - _MOST_NAMED} more")
        raise CheckError("\n".join(["The plan is not safe to fly:", *lines]))


def _unreplayable(site: Site, sortie: Sortie) -> Iterator[Violation]:
    if why := why_not_replayable(site, sortie):
        yield Violation("form", why, sortie.drone_id, sortie.number)


def _check_flight(
    flight: Replayed, visits: Mapping[Charge, Request], mission: Mission
) -> Iterator[Violation]:
    yield from flight_rules.check_ends(flight)
    yield from flight_rules.check_speeds(flight)
    yield from flight_rules.check_figures(flight)
    yield from flight_rules.check_battery(flight)
    yield from flight_rules.check_mission(flight, mission)
    yield from flight_rules.check_rally_points(flight)
    yield from airspace_rules.check_zones(flight)
    yield from airspace_rules.check_heights(flight)
    yield from service_rules.check_charges(flight, visits)
    yield from check_geofence(flight, mission)


def _check_files(site: Site, compiled: Missions, stored: Missions) -> Iterator[Violation]:
    for key in sorted({*compiled, *stored}):
        if key not in stored:
            yield Violation("mission", "Its mission file is missing.", *key)
        elif key not in compiled:
            yield Violation("mission", "There is a mission file, and no such sortie.", *key)
        elif part := _difference(_as_stored(site, key[0], compiled[key], stored[key]), stored[key]):
            yield Violation("mission", f"Its mission file differs from the plan in {part}.", *key)


def _as_stored(site: Site, drone_id: str, ours: Mission, theirs: Mission) -> Mission:
    """A plan of version 1 had no zones with heights, and gave every sortie all of its zones."""
    fences = theirs.fence_polygons, theirs.fence_circles
    if fences == (ours.fence_polygons, ours.fence_circles) or airspace_of(site).floors.open:
        return ours
    most = site.drone_by_id[drone_id].airframe.max_fence_entries
    if theirs.fence_entries > most or fences != version_1_fences(airspace_of(site), most):
        return ours
    return replace(ours, fence_polygons=fences[0], fence_circles=fences[1])


def _difference(ours: Mission, theirs: Mission) -> str | None:
    if len(ours.items) != len(theirs.items):
        return f"length: {len(theirs.items)} items for {len(ours.items)}"
    for index, (a, b) in enumerate(zip(ours.items, theirs.items, strict=True)):
        if (a.command, a.frame) != (b.command, b.frame) or not _same(a.params, b.params):
            return f"item {index}"
    if (ours.fence_polygons, ours.fence_circles) != (theirs.fence_polygons, theirs.fence_circles):
        return "its fence"
    return "its rally points" if ours.rally_points != theirs.rally_points else None


def _same(a: tuple[float | None, ...], b: tuple[float | None, ...]) -> bool:
    """To a millisecond in a hold, two steps of MAVLink's degrees, and a centimetre in height."""
    if a == b:
        return True
    tolerance = np.array([1e-3, 1e-3, 1e-3, 1e-3, 2.5e-7, 2.5e-7, 0.011])
    ours, theirs = np.array(a, dtype=float), np.array(b, dtype=float)
    return bool(((abs(ours - theirs) <= tolerance) | (np.isnan(ours) & np.isnan(theirs))).all())
