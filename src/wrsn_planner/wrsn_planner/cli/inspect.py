"""wrsn inspect"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wrsn_planner.cli import common
from wrsn_planner.wording import GROUND_WORDS, some

if TYPE_CHECKING:
    from wrsn_planner.formats import LoadedSite
    from wrsn_planner.model import Site

_SHOWN = 10
_SENSOR_COLUMNS = {
    **{"id": "", "lat": ".7f", "lon": ".7f", "elevation_m": ".1f", "capacity_j": ".6g"},
    **{"energy_j": ".6g", "drain_w": ".3g", "deadline_s": ".0f", "asks": ""},
}


@common.with_groups
def inspect(
    site: common.SiteArgument,
    *,
    reading: common.SiteOptions,
    every: Annotated[
        bool, typer.Option("--all", help="List every sensor, not the first ten.")
    ] = False,
    as_json: common.JsonOption = False,
) -> None:
    """Show how a site or a list of sensors was read."""
    loaded = reading.load(site)
    found = _description(loaded)
    if as_json:
        common.print_json(found)
        return
    for label, text in _summary(loaded.site, found):
        print(f"{label + ':' if label else '':<9}{text}")
    shown = found["sensors"] if every else found["sensors"][:_SHOWN]
    print("", *_table(shown), sep="\n")
    if more := len(found["sensors"]) - len(shown):
        print(f"and {more} more; --all lists them")


def _description(loaded: "LoadedSite") -> dict[str, Any]:
    from wrsn_planner.airspace import airspace_of, polygon
    from wrsn_planner.formats import input_xy, to_json
    from wrsn_planner.model import Point, Zone

    site = loaded.site

    def place(point: Point) -> dict[str, float]:
        geo, (x, y) = airspace_of(site).projection.geo(point), input_xy(site, point)
        degrees = {"lat": geo.lat, "lon": geo.lon, "x": x, "y": y}
        digits = {key: 9 if abs(value) <= 360 else 4 for key, value in degrees.items()}
        rounded = {key: round(value, digits[key]) + 0.0 for key, value in degrees.items()}
        return rounded | {"elevation_m": round(point.elevation_m, 3)}

    def shape(zone: Zone) -> dict[str, Any]:
        outline = polygon(zone)
        middle = place(Point(outline.centroid.x, outline.centroid.y))
        size = {"area_m2": round(outline.area, 1), "vertices": len(zone.shell)}
        radius = {"radius_m": zone.circle.radius_m} if zone.circle else {}
        return {"name": zone.name, "lat": middle["lat"], "lon": middle["lon"], **size, **radius}

    sensors = []
    for sensor in site.sensors:
        fields = {key: value for key, value in to_json(sensor).items() if key != "position"}
        due = {"deadline_s": sensor.request().deadline_s, "asks": sensor.asks}
        sensors.append({"id": sensor.id, **place(sensor.position), **fields, **due})
    return {
        "name": site.name,
        "crs": site.crs,
        "columns": dict(loaded.columns),
        "unused_columns": list(loaded.unused_columns),
        "sensors": sensors,
        "base": place(site.base.position),
        "pads": [{"id": pad.id, **place(pad.position), "spots": pad.spots} for pad in site.pads],
        "auto_pads": site.auto_pads,
        "drones": [{"id": drone.id, **to_json(drone.airframe)} for drone in site.drones],
        "area": [shape(zone) for zone in site.area],
        "no_fly": [shape(zone) for zone in site.no_fly],
        "no_pad": [shape(zone) for zone in site.no_pad],
        "fence": None if site.fence is None else shape(site.fence),
        "ground": site.ground,
        "wind": to_json(site.wind),
        "limits": to_json(site.limits),
        "notes": list(loaded.notes),
    }


def _summary(site: "Site", found: dict[str, Any]) -> Iterator[tuple[str, str]]:
    from wrsn_planner.airspace import airspace_of

    xs, ys, elevations = zip(
        *((s.position.x_m, s.position.y_m, s.position.elevation_m) for s in site.sensors),
        strict=True,
    )
    yield "Site", site.name + (f", x and y in {site.crs}" if site.crs else "")
    extent = f"{max(xs) - min(xs):.0f} m by {max(ys) - min(ys):.0f} m"
    yield "Sensors", f"{len(site.sensors)} over {extent}; {len(site.requests())} ask for charge"
    allowed = airspace_of(site).zones.allows(xs, ys)
    if barred := [sensor.id for sensor, ok in zip(site.sensors, allowed, strict=True) if not ok]:
        yield "", f"{len(barred)} where no drone may fly: {some(barred, _SHOWN)}"
    for index, (field, header) in enumerate(found["columns"].items()):
        yield "" if index else "Columns", f"{field} from {header}"
    if found["unused_columns"]:
        yield "", f"not used: {some(found['unused_columns'], _SHOWN)}"
    base = "{lat:.7f}, {lon:.7f}, at {elevation_m:.1f} m".format(**found["base"])
    nearest_m = min(s.position.distance_m(site.base.position) for s in site.sensors)
    yield "Base", f"{base}, {nearest_m:.0f} m from the nearest sensor"
    built = some([pad.id for pad in site.pads], _SHOWN) or "none built"
    yield "Pads", built + ("; planning may add more" if site.auto_pads else "")
    for airframe in dict.fromkeys(drone.airframe for drone in site.drones):
        ids = [drone.id for drone in site.drones if drone.airframe == airframe]
        battery = f"{airframe.battery_j / 3600:g} Wh"
        cruise = f"{airframe.cruise_speed_mps:g} m/s at {airframe.cruise_height_m:g} m"
        mode = f"charge mode {airframe.charge_mode}"
        yield "Fleet", f"{some(ids, _SHOWN)}: {battery}, {cruise}, {mode}"
    fences = [found["fence"]] if found["fence"] else []
    kinds = {
        "Area": found["area"],
        "No-fly": found["no_fly"],
        "No-pad": found["no_pad"],
        "Fence": fences,
    }
    for label, zones in kinds.items():
        if zones:
            yield label, some([f"{z['name']} ({z['area_m2'] / 1e4:.2f} ha)" for z in zones], _SHOWN)
    span = (
        ""
        if site.ground == "flat"
        else f"; sensors at {min(elevations):.1f} to {max(elevations):.1f} m"
    )
    yield "Ground", GROUND_WORDS[site.ground] + span
    wind = site.wind
    blowing = f"{wind.speed_mps:g} m/s from {wind.from_deg:g} degrees, gusts {wind.gust_mps:+g} m/s"
    yield "Wind", blowing if wind.speed_mps or wind.gust_mps else "none"


def _table(sensors: Sequence[dict[str, Any]]) -> list[str]:
    def cell(value: object, form: str) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return "-" if value is None else format(value, form)

    rows = [list(_SENSOR_COLUMNS)]
    rows += [
        [cell(sensor[key], form) for key, form in _SENSOR_COLUMNS.items()] for sensor in sensors
    ]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]
