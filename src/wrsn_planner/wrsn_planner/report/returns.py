"""What a failsafe Return would do, on the report and on the flight sheet."""

from markupsafe import Markup

from wrsn_planner.airspace import airspace_of
from wrsn_planner.firmware import return_height_name
from wrsn_planner.formats.plan.returns import hazard_text
from wrsn_planner.missions import Returns, Stretch, analyse_returns
from wrsn_planner.model import BASE_ID, Plan, Point, Site
from wrsn_planner.report.map import SiteMap
from wrsn_planner.report.page import Section, facts, table
from wrsn_planner.report.traces import drone_indices
from wrsn_planner.wording import distance, duration

_BAND = "#ffd84d"


def returns_of(site: Site, plan: Plan) -> Returns | None:
    """None where nothing flies, or where the sorties were not planned ahead from the ground."""
    if plan.purpose == "live" or any(sortie.origin.kind == "air" for sortie in plan.sorties):
        return None
    return analyse_returns(site, plan.sorties) if plan.sorties else None


def add_stretches(site_map: SiteMap, returns: Returns | None) -> None:
    """As a band, to lie under the sorties. A hover shows as a dot."""
    stretches = returns.stretches if returns else ()
    site_map.lines(
        [(*s.path, (s.path[-1][0] + 0.1, s.path[-1][1])) for s in stretches],
        _BAND,
        "A Return from here meets a hazard",
        width=11 if len(stretches) < 300 else 4,
        tips=[f"{s.drone_id} sortie {s.sortie}: a Return would {_what(s)}" for s in stretches],
    )


def height_text(site: Site, returns: Returns) -> str:
    return f"{return_height_name(site)} of at least {returns.height_m:g} m, with a direct Return"


def returns_section(site: Site, returns: Returns) -> Section:
    exposed = (
        f"{duration(returns.exposed_s)} of {duration(returns.flight_s)} of flight, over "
        f"{distance(returns.exposed_m)}. Be ready to take over there."
    )
    pairs = [
        (
            "Return height",
            f"{height_text(site, returns)}. Trees and masts are not known, and need more.",
        ),
        ("Highest Return", f"{distance(returns.highest_m)} above the ground, with that setting."),
        ("Longest Return", f"{distance(returns.longest_m)}."),
        ("With a hazard", exposed if returns.stretches else "No part of any sortie."),
    ]
    blocks = [facts(pairs), _table(site, returns)] if returns.stretches else [facts(pairs)]
    lead = (
        "After a failsafe or on the pilot's command, the autopilot flies straight to the nearest "
        "of its take-off place and its rally points. It does not avoid zones or other drones."
    )
    return Section("Returns", blocks, lead)


def _what(stretch: Stretch) -> str:
    held = stretch.hazard == "spot"
    return f"land where {stretch.name} may stand" if held else hazard_text(stretch)


def _table(site: Site, returns: Returns) -> Markup:
    index, names = drone_indices(site), _place_names(site)
    rows = [
        (
            stretch.drone_id,
            str(stretch.sortie),
            duration(stretch.start_s),
            duration(stretch.end_s - stretch.start_s),
            distance(stretch.length_m),
            names.get(stretch.landing, "its starting place"),
            _what(stretch),
        )
        for stretch in returns.stretches
    ]
    headers = ("Drone", "Sortie", "From", "For", "Length", "Returns to", "A Return would")
    drones = [index[stretch.drone_id] for stretch in returns.stretches]
    return table(headers, rows, numeric=range(2, 5), drones=drones)


def _place_names(site: Site) -> dict[Point, str]:
    names = {sensor.position: f"sensor {sensor.id}" for sensor in site.sensors}
    for station in site.stations:
        for number, spot in enumerate(airspace_of(site).spots(station.id), start=1):
            several = station.id == BASE_ID or station.spots > 1
            names[spot] = f"{station.id}, spot {number}" if several else station.id
    return names
