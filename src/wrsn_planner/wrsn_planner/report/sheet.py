"""The flight sheet: what a crew needs on paper, with room to write what happened."""

import math
from collections.abc import Iterator, Sequence

from markupsafe import Markup

from wrsn_planner.airspace import airspace_of
from wrsn_planner.formats import charger_cautions, return_cautions
from wrsn_planner.formats.text.times import local_time
from wrsn_planner.missions import Returns
from wrsn_planner.model import BASE_ID, Drone, Place, Plan, Site, Sortie
from wrsn_planner.report.map import SiteMap
from wrsn_planner.report.page import Headline, Notice, Section, facts, render_page, table
from wrsn_planner.report.returns import add_stretches, height_text, returns_of
from wrsn_planner.report.style import INK, colour
from wrsn_planner.report.tables import degrees, unserved_table
from wrsn_planner.report.traces import drone_indices, planned_traces
from wrsn_planner.wording import GROUND_WORDS, count, duration, energy

_TICK = "\N{BALLOT BOX}"
_BLANK = "_" * 7


def render_sheet(site: Site, plan: Plan, plan_id: str) -> str:
    flying = [drone for drone in site.drones if plan.sorties_of(drone.id)]
    returns = returns_of(site, plan)
    headlines = [
        Headline("Plan", plan_id, "the id in plan.json"),
        Headline("Sorties", str(len(plan.sorties)), f"by {count(len(flying), 'drone')}"),
        Headline("Takes", duration(plan.makespan_s), energy(plan.energy_j)),
    ]
    sections = [
        Section("Before the first take-off", [_conditions(site, returns), _checks(site, flying)]),
        Section("Map", [_map(site, plan, returns)], new_page=True),
        Section("Where drones stand", [_spots(site, plan)]),
    ]
    if plan.unserved:
        sections.append(Section("Not served", [unserved_table(plan)]))
    for drone in flying:
        sorties = plan.sorties_of(drone.id)
        lead = (
            f"Plan {plan_id}, missions in missions/{drone.id}/. Times count from the start of the "
            "plan. Take off no earlier, and with no less battery."
        )
        blocks = [_sorties(drone, sorties)]
        if any(sortie.charges for sortie in sorties):
            blocks += [Markup("<br><h3>Sensors, in flying order</h3>"), _stops(site, plan, sorties)]
        sections.append(Section(drone.id, blocks, lead, new_page=True))
    notices = list(_notices(site, plan))
    if returns is not None:
        notices += [Notice(caution, "warn") for caution in return_cautions(site, returns)]
    return render_page(site.name, "Flight sheet", sections, headlines=headlines, notices=notices)


def _notices(site: Site, plan: Plan) -> Iterator[Notice]:
    if plan.unserved or plan.late:
        left = f"{count(len(plan.unserved), 'request')} unserved and {len(plan.late)} late"
        yield Notice(f"This plan leaves {left}.", "bad")
    if site.ground == "flat":
        yield Notice("Flat ground is assumed. On a slope, every height here is wrong.", "warn")
    yield from (Notice(caution, "warn") for caution in charger_cautions(site, plan))
    yield from map(Notice, plan.notes)


def _conditions(site: Site, returns: Returns | None) -> Markup:
    wind, limits = site.wind, site.limits
    planned = f"{wind.speed_mps:g} ± {wind.gust_mps:g} m/s from {wind.from_deg:g}°"
    pairs = [
        ("Wind planned for", planned if wind.speed_mps or wind.gust_mps else "None"),
        ("Wind limit", f"{min(d.airframe.max_wind_mps for d in site.drones):g} m/s, with gusts"),
        ("Ground", GROUND_WORDS[site.ground].capitalize()),
        ("Between stops", f"{limits.clearance_m:g} to {limits.ceiling_m:g} m above the ground"),
    ]
    if returns is not None:
        pairs.append(("Return height", height_text(site, returns)))
    pairs += _charging(site)
    if site.start_unix_s is not None:
        start = local_time(site.start_unix_s, site.time_zone)
        pairs.append(("Planned start", f"{start:%Y-%m-%d %H:%M}, {site.time_zone or 'UTC'}"))
    blanks = ("Date", "Pilot", "Wind measured", "Start of the plan (0:00:00)")
    return facts(pairs + [(name, _BLANK * 3) for name in blanks])


def _charging(site: Site) -> Iterator[tuple[str, str]]:
    """Each fact names its drones only where they differ."""
    modes: dict[str, list[str]] = {}
    heights: dict[str, list[str]] = {}
    for drone in site.drones:
        airframe = drone.airframe
        modes.setdefault(" or ".join(airframe.modes).capitalize(), []).append(drone.id)
        hover = f"{airframe.charge_height_m:g} m above the sensor"
        heights.setdefault(hover if "hover" in airframe.modes else "None", []).append(drone.id)
    for name, groups in (("Charge mode", modes), ("Hover height", heights)):
        named = (f"{text} ({', '.join(ids)})" for text, ids in groups.items())
        yield name, "; ".join(named if len(groups) > 1 else groups)


def _checks(site: Site, flying: Sequence[Drone]) -> Markup:
    checks = [
        "wrsn check passes on the folder that the missions are uploaded from.",
        "The wind is within what was planned for. If not, plan again.",
        "The airspace is permitted, and the route is clear of people, wires, trees and masts.",
        "Each drone stands on its own spot, with the battery of its first sortie.",
        "Return height, low-battery action and link-loss action suit this site.",
        "A pilot can take over each drone at any moment.",
    ]
    if site.pads:
        checks.insert(3, "Every pad on this sheet is built, powered and clear.")
    if site.no_fly or site.fence:
        checks.append(
            "The fence is on each vehicle (.plan, not .waypoints), and its action is set."
        )
    if len(flying) > 1 and (separation := site.limits.separation):
        checks.append(
            f"Each take-off keeps to its time within {separation.slack_s:g} s, which is what keeps "
            "the drones apart. Otherwise they fly one at a time."
        )
    return table(["", "Check"], [(_TICK, check) for check in checks])


def _map(site: Site, plan: Plan, returns: Returns | None) -> Markup:
    drawing, traces = SiteMap(site), planned_traces(site, plan)
    add_stretches(drawing, returns)
    for drone_id, index in drone_indices(site).items():
        tracks = [trace.xyz_m[:, :2] for trace in traces if trace.drone == index]
        drawing.lines(tracks, colour(index), drone_id)
    points, names = [s.position for s in site.sensors], [s.id for s in site.sensors]
    drawing.dots(points, INK, "Sensor", tips=names, names=names)
    drawing.stations(site.stations)
    return drawing.render()


def _name(place: Place) -> str:
    if place.kind != "station":
        return f"sensor {place.id}" if place.kind == "sensor" else "its starting place"
    return f"{place.id}, spot {place.spot + 1}" if place.spot or place.id == BASE_ID else place.id


def _spots(site: Site, plan: Plan) -> Markup:
    airspace = airspace_of(site)
    users = {airspace.start(drone).place: {drone.id: None} for drone in site.drones}
    for sortie in plan.sorties:
        if sortie.destination.kind == "station":
            users.setdefault(sortie.destination, {})[sortie.drone_id] = None
    rows = [
        (_name(at), *degrees(site, at.position), f"{at.position.elevation_m:.1f} m", ", ".join(ids))
        for at, ids in users.items()
    ]
    headers = ["Place", "Latitude", "Longitude", "Elevation", "Used by"]
    return table(headers, rows, numeric=(1, 2, 3), limit=None)


def _clock(seconds: float) -> str:
    minutes, rest = divmod(math.ceil(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{rest:02}"


def _sorties(drone: Drone, sorties: Sequence[Sortie]) -> Markup:
    def percent(energy_j: float) -> float:
        return round(100 * energy_j / drone.airframe.battery_j, 6)

    rows = [
        (
            f"{sortie.number:03d}.plan",
            _name(sortie.origin),
            _name(sortie.destination),
            _clock(sortie.start_s),
            _clock(sortie.end_s),
            f"{math.ceil(percent(sortie.start_energy_j))}%",
            f"{math.floor(percent(sortie.end_energy_j))}%",
            _BLANK,
            _BLANK,
        )
        for sortie in sorties
    ]
    headers = ["Mission", "From", "To", "Arm at", "Down at", "Battery before", "Battery after"]
    return table([*headers, "Real time", "Real battery"], rows, numeric=range(3, 9), limit=None)


def _stops(site: Site, plan: Plan, sorties: Sequence[Sortie]) -> Markup:
    positions = {request.id: request.position for request in plan.requests}
    rows = []
    for sortie in sorties:
        for charge in sortie.charges:
            hover_m = site.drone_by_id[sortie.drone_id].airframe.charge_height_m
            how = "Land" if charge.on_ground else f"Hover at {hover_m:g} m"
            times = _clock(charge.start_s), duration(charge.duration_s)
            place = (charge.sensor_id, *degrees(site, positions[charge.request_id]))
            rows.append((f"{sortie.number:03d}", *place, *times, how, _TICK))
    headers = ["Mission", "Sensor", "Latitude", "Longitude", "Charge at", "For", "Mode", "Done"]
    return table(headers, rows, numeric=range(2, 8), limit=None)
