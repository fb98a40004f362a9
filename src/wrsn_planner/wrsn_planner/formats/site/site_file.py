"""A site, from a site file or from a bare list of sensors."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from wrsn_planner.formats.geo.crs import LOCAL, WGS84, note_accuracy, parse_crs
from wrsn_planner.formats.geo.elevations import find_relief
from wrsn_planner.formats.geo.locator import STAND_IN_ORIGIN, Locator, note_strays
from wrsn_planner.formats.listings.records import Record
from wrsn_planner.formats.listings.source import Source
from wrsn_planner.formats.readings.joining import SensorHistory, join_readings
from wrsn_planner.formats.site.air import with_air
from wrsn_planner.formats.site.base_place import default_base
from wrsn_planner.formats.site.batteries import BATTERY_KEYS, inline_tags, with_batteries
from wrsn_planner.formats.site.clock import read_clock, read_flying
from wrsn_planner.formats.site.fleet import read_fleet
from wrsn_planner.formats.site.no_fly import with_no_fly
from wrsn_planner.formats.site.places import (
    file_listing,
    inline_amounts,
    inline_record,
    listing_of,
    with_ids,
)
from wrsn_planner.formats.site.schema import SITE_VERSION, SiteBlock, validated
from wrsn_planner.formats.site.sensors import make_sensors
from wrsn_planner.formats.site.stations import (
    Landing,
    make_station,
    read_base,
    read_pads,
    require_room,
)
from wrsn_planner.formats.site.zones import read_zones
from wrsn_planner.formats.tables.quantities import SENSOR_QUANTITIES
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.cells import text_of
from wrsn_planner.formats.text.decoding import reading
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.formats.text.yaml_text import Node, read_yaml
from wrsn_planner.model import BASE_ID, InputError, Limits, Separation, Site, Wind

_SITE_KEY = re.compile(rb"""(^|[{,\r])[ \t]*["']?sensors["']?[ \t]*:""", re.MULTILINE)


@dataclass(frozen=True)
class LoadedSite:
    site: Site
    notes: tuple[str, ...]
    """Every default that was assumed, and every warning."""
    columns: Mapping[str, str]
    """For each field of the sensors, the header that it came from."""
    unused_columns: tuple[str, ...]
    histories: Mapping[str, SensorHistory] = field(default_factory=dict)
    """For each sensor whose charge comes from readings."""


def is_site_file(path: Path) -> bool:
    if path.suffix.lower() in (".yaml", ".yml"):
        return True
    if not path.is_file() or path.suffix.lower() not in ("", ".json", ".txt"):
        return False
    with reading(path) as file:
        start = file.read(limits.MB // 10).replace(b"\0", b"")
    return _SITE_KEY.search(start) is not None and b'"geometry"' not in start


def load_site(
    path: Path | str,
    *,
    crs: str | None = None,
    base: str | None = None,
    drones: int | None = None,
    columns: Mapping[str, str] | None = None,
    follows: Site | None = None,
    readings: Sequence[Path | str] = (),
    reading_columns: Mapping[str, str] | None = None,
) -> LoadedSite:
    """`crs`, `base` ("LAT,LON" or "X,Y", then perhaps an elevation), `drones` and `columns` (field
    to header) stand in for a site file's own keys. Where the origin or the base would be
    chosen from the sensors, a site that `follows` another keeps that one's. `readings` are files
    of the sensors' batteries, which are joined by id."""
    path, notes = Path(path), list[str]()
    system = None if crs is None else parse_crs(crs, "--crs")
    if is_site_file(path):
        root = read_yaml(path, notes)
        block = _site_block(root)
        if system is None and block.crs is not None:
            system = parse_crs(block.crs, root["crs"].where)
        if system is None and block.origin is not None:
            system = LOCAL
        listing = listing_of(root["sensors"], "sensor", system, notes, dict(columns or {}))
        if not listing.records:
            raise InputError(f"{root['sensors'].where} lists no sensors.")
    else:
        root, block = Node({}, path), SiteBlock(version=str(SITE_VERSION), sensors=path)
        listing = file_listing(Source(path, system, columns or {}), "sensor", notes)
    site = _assemble(root, block, system, listing.records, base, drones, notes, follows)
    histories: dict[str, SensorHistory] = {}
    if files := [*listing.histories, *map(Path, readings)]:
        site, histories = join_readings(site, files, reading_columns or {}, notes)
    if not any(sensor.asks for sensor in site.sensors):
        notes.append("No sensor is below its request_below, so none asks for charge now.")
    said = tuple(dict.fromkeys(notes))
    return LoadedSite(site, said, listing.columns, tuple(listing.unused), histories)


def _site_block(root: Node) -> SiteBlock:
    if not isinstance(root.value, dict):
        raise InputError(f"{root.path} is not a site file. `wrsn init` writes one to start from.")
    if "format" in root.value and "plan" in root.value:
        raise InputError(
            f"{root.path} is a plan, not a site. Give the site file or the sensor list."
        )
    version = root["version"]
    if version.value not in (None, str(SITE_VERSION), f"{SITE_VERSION}.0"):
        raise InputError(
            f"{version.where} is {quoted(version.value)}, and this wrsn reads version "
            f"{SITE_VERSION}. If the file is newer, install a newer wrsn."
        )
    return validated(SiteBlock, root)


def _assemble(
    root: Node,
    block: SiteBlock,
    crs: str | None,
    sensors: list[Record],
    base_text: str | None,
    drone_count: int | None,
    notes: list[str],
    follows: Site | None,
) -> Site:
    clock = read_clock(root, block)
    sensors = with_ids(sensors, "sensor", "", notes)
    defaults = inline_amounts(root["sensor_defaults"], SENSOR_QUANTITIES, BATTERY_KEYS)
    usual = inline_tags(root["sensor_defaults"])
    sensors = with_batteries(sensors, defaults, usual, notes)
    defaults = clock.counted(defaults, root["sensor_defaults"].where, notes)
    sensors = [clock.dated(sensor, notes) for sensor in sensors]
    base = read_base(root["base"], base_text, crs)
    origin = _origin(root["origin"], crs, sensors, base, notes)
    if follows and origin is None and all(sensor.crs != LOCAL for sensor in sensors):
        origin = Record("the origin", "", WGS84, follows.origin.lon, follows.origin.lat)
    locator = Locator(sensors, origin)
    sensor_xy = locator.place(sensors)
    note_strays(sensors, sensor_xy, notes)
    bounds = _limits(root["limits"], block, notes)
    members = read_fleet(root["fleet"], drone_count, bounds, notes)
    pads, auto_pads = read_pads(root, block, crs, notes)
    places = listing_of(root["pad_places"], "place", crs, notes).records
    starts = {m.drone.id: inline_record(m.start, crs) for m in members if m.start.value is not None}
    given = [record for s in filter(None, [base, *pads]) for record in (s.record, *s.layout)]
    xy = np.vstack([sensor_xy, locator.place([*given, *starts.values(), *places])])
    zones = read_zones(root, crs, locator, xy, bounds, notes)
    if base is None:
        x_m, y_m = default_base(sensor_xy, locator.place([p.record for p in pads]), zones, bounds)
        if follows is not None:
            x_m, y_m = follows.base.position.x_m, follows.base.position.y_m
        lat, lon = locator.projection.to_geo(x_m, y_m)
        is_local = crs == LOCAL and sensors[0].crs == LOCAL
        position = (LOCAL, x_m, y_m) if is_local else (WGS84, lon, lat)
        base = Landing(Record("the base", "", *position, BASE_ID), [])
        shown = f"x {x_m:g}, y {y_m:g}" if is_local else f"{lat:.6f},{lon:.6f}"
        notes.append(f"Assumed a base among the sensors, at {shown}. Set --base or base.")

    landings = [record for station in (base, *pads) for record in (station.record, *station.layout)]
    landings += starts.values()
    records = [*landings, *sensors, *places]
    for record in {record.crs: record for record in records}.values():
        note_accuracy(record.crs, record.east, record.north, notes)
    relief = find_relief(
        records,
        locator.place(records),
        root["terrain"],
        locator.projection,
        zones,
        notes,
        len(landings),
    )
    point_of = dict(zip(records, relief.points, strict=True))
    site = Site(
        name=text_of(block.name or root.path.stem),
        origin=locator.origin,
        base=make_station(base, point_of),
        sensors=make_sensors(sensors, [point_of[record] for record in sensors], defaults, notes),
        drones=tuple(
            replace(drone, start=point_of[starts[drone.id]]) if drone.id in starts else drone
            for drone, _ in members
        ),
        pads=tuple(make_station(pad, point_of) for pad in pads),
        auto_pads=auto_pads,
        pad_places=tuple(point_of[record] for record in places),
        no_pad=zones.no_pad,
        area=zones.area,
        zones_known=zones.known,
        fence=zones.fence,
        limits=bounds,
        wind=_wind(root["wind"], block, notes),
        terrain=relief.terrain,
        ground=relief.ground,
        crs=crs,
        time_zone=clock.time_zone,
        start_unix_s=clock.start_unix_s,
        flying=read_flying(root, block),
    )
    site = with_no_fly(site, zones.published, block.elevation_datum, relief.offset_m, notes)
    require_room(site, landings, point_of, root["base"]["layout"])
    return with_air(site, block.air, root["air"], notes)


def _origin(
    node: Node, crs: str | None, sensors: list[Record], base: Landing | None, notes: list[str]
) -> Record | None:
    if node.value is not None:
        if crs != LOCAL:
            raise InputError(
                f"{node.where} is only for `crs: local`, but the crs is {crs}. Remove one."
            )
        return inline_record(node, WGS84, quantities=())
    if all(sensor.crs != LOCAL for sensor in sensors):
        return None
    if base is not None and base.record.crs != LOCAL:
        notes.append("No origin is given: x and y are assumed to count from the base.")
        return base.record
    notes.append(
        "No origin is given, so the site is put where PX4's simulator starts "
        f"({STAND_IN_ORIGIN.lat}, {STAND_IN_ORIGIN.lon}). Set `origin` before a real flight."
    )
    return None


def _limits(node: Node, block: SiteBlock, notes: list[str]) -> Limits:
    given = block.limits.given() if block.limits else {}
    if "separation" in given:
        given["separation"] = Separation(**given["separation"].given())
    bounds = Limits(**given)
    if bounds.clearance_m >= bounds.ceiling_m:
        raise InputError(
            f"{node.where}: clearance_m is {bounds.clearance_m:g}, but must be below ceiling_m, "
            f"which is {bounds.ceiling_m:g}."
        )
    keys = ("zone_margin_m", "clearance_m", "ceiling_m")
    assumed = [f"{key} {getattr(bounds, key):g}" for key in keys if key not in given]
    if "separation" not in given and (apart := bounds.separation):
        assumed.append(
            f"separation of {apart.horizontal_m:g} m sideways or {apart.vertical_m:g} m in height"
        )
    if assumed:
        notes.append(f"Assumed for limits: {', '.join(assumed)}.")
    return bounds


def _wind(node: Node, block: SiteBlock, notes: list[str]) -> Wind:
    if block.wind is None:
        notes.append("Assumed no wind.")
        return Wind()
    if (block.wind.speed_mps or block.wind.gust_mps) and block.wind.from_deg is None:
        raise InputError(f"{node.where} needs from_deg: where it blows from, clockwise from north.")
    if block.wind.from_deg is not None and block.wind.speed_mps is None:
        raise InputError(f"{node.where} needs speed_mps.")
    if block.wind.speed_mps and block.wind.gust_mps is None:
        notes.append("Assumed a wind without gusts (wind.gust_mps).")
    return Wind(**block.wind.given())
