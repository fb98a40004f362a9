"""wrsn inspect"""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any

import typer

from wrsn_planner.cli import common
from wrsn_planner.wording import GROUND_WORDS, duration, some

if TYPE_CHECKING:
    from wrsn_planner.formats import LoadedSite
    from wrsn_planner.formats.readings.joining import SensorHistory
    from wrsn_planner.model import Site

_SHOWN = 10
_ZONE_TERMS = ("kind", "floor", "ceiling", "part_time", "waived")
_SENSOR_COLUMNS = {
    **{"id": "", "lat": ".7f", "lon": ".7f", "elevation_m": ".1f", "capacity_j": ".6g"},
    **{"energy_j": ".6g", "drain_w": ".3g", "deadline_s": ".0f", "asks": ""},
}
_BATTERY_COLUMNS = dict.fromkeys(("id", "level", "age", "drain", "runs out", "asks", "alert"), "")
_FARTHEST_S = 100 * 365 * 86400.0
"""A battery that lasts longer than this is given no day."""


@common.with_groups
def inspect(
    site: common.SiteArgument,
    *,
    reading: common.SiteAndReadings,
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
    rows, columns = found["sensors"], _SENSOR_COLUMNS
    if loaded.histories:
        rows, columns = _battery_rows(rows), _BATTERY_COLUMNS
    shown = rows if every else rows[:_SHOWN]
    print("", *_table(shown, columns), sep="\n")
    if more := len(found["sensors"]) - len(shown):
        print(f"and {more} more; --all lists them")


def _description(loaded: "LoadedSite") -> dict[str, Any]:
    from wrsn_planner.airspace import airspace_of, polygon, zone_text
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

    def restriction(zone: Zone) -> dict[str, Any]:
        terms = {key: to_json(getattr(zone, key)) for key in _ZONE_TERMS}
        return shape(zone) | terms | {"description": zone_text(zone)}

    sensors = []
    for sensor in site.sensors:
        fields = {key: value for key, value in to_json(sensor).items() if key != "position"}
        due = {"deadline_s": sensor.request().deadline_s, "asks": sensor.asks}
        sensors.append({"id": sensor.id, **place(sensor.position), **fields, **due})
        if history := loaded.histories.get(sensor.id):
            sensors[-1]["readings"] = _history(history, site.time_zone)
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
        "no_fly": [restriction(zone) for zone in site.no_fly],
        "advisory": [restriction(zone) for zone in site.advisory],
        "no_pad": [shape(zone) for zone in site.no_pad],
        "fence": None if site.fence is None else shape(site.fence),
        "ground": site.ground,
        "wind": to_json(site.wind),
        "limits": to_json(site.limits),
        "notes": list(loaded.notes),
    }


def _history(history: "SensorHistory", zone: str | None) -> dict[str, Any]:
    from wrsn_planner.formats.text.times import local_time

    def date(unix_s: float | None) -> str | None:
        if unix_s is None or unix_s > level.time_s + _FARTHEST_S:
            return None
        return local_time(unix_s, zone).isoformat(timespec="seconds")

    level = history.level
    return {
        "count": history.readings,
        "time": None if history.age_s is None else date(level.time_s),
        "age_s": history.age_s,
        "energy_j": level.energy_j,
        "uncertainty_j": level.uncertainty_j,
        "drain_w": level.drain_w,
        "drain_learned": level.drain_learned,
        "runs_out": date(level.empty_s),
        "silent": history.silent,
        "worn": level.worn,
    }


def _battery_rows(sensors: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """The sensors that run out first come first."""
    rows = []
    for sensor in sensors:
        read, capacity_j = sensor.get("readings", {}), sensor["capacity_j"]
        level = f"{sensor['energy_j'] / capacity_j:.0%}"
        level += f" +-{read['uncertainty_j'] / capacity_j:.0%}" if read else " (site)"
        drain = f"{(read or sensor)['drain_w'] * 86400 / capacity_j:z.2%}/d"
        if not read.get("drain_learned"):
            drain = f"{drain} (site)" if sensor["drain_w"] else "unknown"
        row = {"id": sensor["id"], "level": level, "drain": drain, "asks": sensor["asks"]}
        row["age"] = None if read.get("age_s") is None else duration(read["age_s"])
        row["runs out"] = (read.get("runs_out") or "")[:10] or None
        row["alert"] = ", ".join(word for word in ("silent", "worn") if read.get(word)) or None
        rows.append(row)
    return sorted(rows, key=lambda row: (row["runs out"] or "never", not row["asks"]))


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
        "Other": found["advisory"],
        "No-pad": found["no_pad"],
        "Fence": fences,
    }
    for label, zones in kinds.items():
        names = [f"{zone['name']} ({zone['area_m2'] / 1e4:.2f} ha)" for zone in zones]
        if any(zone.get("description", "prohibited") != "prohibited" for zone in zones):
            for index, (name, zone) in enumerate(zip(names[:_SHOWN], zones, strict=False)):
                yield "" if index else label, f"{name}: {zone['description']}"
            if zones[_SHOWN:]:
                yield "", f"and {len(zones) - _SHOWN} more; --json lists them"
        elif zones:
            yield label, some(names, _SHOWN)
    span = (
        ""
        if site.ground == "flat"
        else f"; sensors at {min(elevations):.1f} to {max(elevations):.1f} m"
    )
    yield "Ground", GROUND_WORDS[site.ground] + span
    wind = site.wind
    blowing = f"{wind.speed_mps:g} m/s from {wind.from_deg:g} degrees, gusts {wind.gust_mps:+g} m/s"
    yield "Wind", blowing if wind.speed_mps or wind.gust_mps else "none"


def _table(sensors: Sequence[dict[str, Any]], columns: dict[str, str]) -> list[str]:
    def cell(value: object, form: str) -> str:
        if isinstance(value, bool):
            return "yes" if value else "no"
        return "-" if value is None else format(value, form)

    rows = [list(columns)]
    rows += [[cell(sensor[key], form) for key, form in columns.items()] for sensor in sensors]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]
