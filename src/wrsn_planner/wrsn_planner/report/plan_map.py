"""The map of a plan: sorties, flown tracks, and how each sensor fares."""

from collections.abc import Sequence

import shapely
from markupsafe import Markup

from wrsn_planner.checking.coverage import Coverage
from wrsn_planner.missions import Returns
from wrsn_planner.model import Floats, Plan, Site
from wrsn_planner.report.coverage import add_layers
from wrsn_planner.report.map import CROWD, SiteMap
from wrsn_planner.report.returns import add_stretches
from wrsn_planner.report.services import Service
from wrsn_planner.report.style import BAD, GOOD, INK, MOST_IN_KEY, WARN, colour
from wrsn_planner.report.timeline import tip
from wrsn_planner.report.traces import Trace, by_drone
from wrsn_planner.wording import duration, energy

_STATES = {"No request": "#a3adb9", "Served": GOOD, "Late": WARN, "Unserved": BAD}


def plan_map(
    site: Site,
    plan: Plan,
    planned: Sequence[Trace],
    tracks: Sequence[Trace],
    services: Sequence[Service],
    coverage: Coverage | None,
    returns: Returns | None,
) -> Markup:
    site_map = SiteMap(site)
    if coverage is not None:
        add_layers(site_map, coverage)
    add_stretches(site_map, returns)
    tips = dict(zip(planned, map(tip, plan.sorties), strict=True))
    groups = by_drone(planned)
    for index, traces in groups.items():
        site_map.lines(
            [trace.xyz_m[:, :2] for trace in traces],
            colour(index),
            site.drones[index].id if len(groups) <= MOST_IN_KEY else "",
            width=2.2 if len(planned) < 100 else 0.7,
            drone=index,
            tips=[tips[trace] for trace in traces],
        )
    for index, traces in by_drone(tracks).items():
        lines = [_simplified(trace) for trace in traces if len(trace.time_s) > 1]
        site_map.lines(lines, INK, "Flown track", dashed=True, width=1.1, drone=index)
    _add_sensors(site_map, site, plan, services)
    site_map.stations(site.stations)
    return site_map.render("Map of the sorties, sensors, stations and zones")


def _simplified(trace: Trace) -> Floats:
    line = shapely.simplify(shapely.LineString(trace.xyz_m[:, :2]), 0.1, preserve_topology=False)
    xy: Floats = shapely.get_coordinates(line)
    return xy


def _add_sensors(site_map: SiteMap, site: Site, plan: Plan, services: Sequence[Service]) -> None:
    # A live request may come from a sensor that the site does not list.
    places = {request.sensor_id: request.position for request in plan.requests}
    places |= {sensor.id: sensor.position for sensor in site.sensors}
    states = dict.fromkeys(places, ("No request", ""))
    reasons = {entry.request_id: entry.reason for entry in plan.unserved}
    for request in plan.requests:
        states[request.sensor_id] = ("Unserved", reasons.get(request.id, "not charged in flight"))
    for service in reversed(services):
        detail = f"{service.drone_id} at {duration(service.charge.start_s)}, {service.verdict}"
        detail += f"\n{energy(service.delivered_j)} in {service.how}"
        if service.filled:
            states[service.charge.sensor_id] = ("Late" if service.late else "Served", detail)
        elif service.charge.request_id not in reasons:
            states[service.charge.sensor_id] = ("Unserved", detail)
    for label, paint in _STATES.items():
        names = [name for name in places if states[name][0] == label]
        quiet = len(places) >= CROWD and label in ("No request", "Served")
        site_map.dots(
            [places[name] for name in names],
            paint,
            label,
            tips=[f"{name}: {label.lower()}\n{states[name][1]}".strip() for name in names],
            names=names,
            size=3.5 if quiet else None,
        )
