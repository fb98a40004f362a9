"""The commented site file that `wrsn init` writes."""

import json
import os
import re
from collections.abc import Mapping
from pathlib import Path

from wrsn_planner.formats.geo.crs import LOCAL, is_planar
from wrsn_planner.formats.site.places import pair_record
from wrsn_planner.formats.site.schema import SITE_VERSION
from wrsn_planner.model import (
    Airframe,
    InputError,
    Limits,
    MeasuredPower,
    Point,
    Sensor,
    Separation,
)

_EXAMPLE_SENSORS = """
  - {id: north, lat: 47.3990, lon: 8.5456, energy_percent: 66, capacity_mah: 1200}
  - {id: east, lat: 47.3978, lon: 8.5476, energy_percent: 69}
  - {id: south, lat: 47.3967, lon: 8.5449, energy_percent: 68, capacity_mah: 1200}"""
_EXAMPLE_BASE = "47.397742,8.545594"

_TEXT = """\
# A wrsn site. Paths count from this file, and each key names its unit.
# A key after "# " is not set: wrsn assumes the value shown, or does without, and says so.
# `wrsn inspect` shows how this file is read, and `wrsn plan` plans it.
version: {version}
name: {name}

# The system of x and y: an EPSG code, or local for metres east and north of an origin.
{crs}
{origin}
# Where the drones start and end. Measure its elevation on the sensors' datum.
{base}

# A file (CSV, xlsx or a map file) or a list. Any key of sensor_defaults may be a column.
sensors:{sensors}
# The cell is an example, an ordinary 18650: put in your own.
sensor_defaults:
  capacity_mah: 2600           # or capacity_wh or capacity_j, which need no voltage_v
  voltage_v: 3.6
  request_below: 0.7           # it asks for charge below this fraction
  fill_to: 0.8                 # and is filled to this one
  # energy_percent: {percent:g}         # what it holds now; or energy_j, energy_wh, energy_mah
  # drain_w: {sensor.drain_w:g}                 # its deadline is when it reaches minimum_j
  # minimum_j: {sensor.minimum_j:g}

fleet:
  {count}
  # battery_wh: {battery_wh:g}
  # reserve: {airframe.reserve:g}               # the fraction of the battery that no plan may spend
  # hover_w: {power.hover_w:g}               # `wrsn calibrate` fits both powers from a flight log
  # cruise_w: {power.cruise_w:g}
  # cruise_speed_mps: {airframe.cruise_speed_mps:g}
  # cruise_height_m: {airframe.cruise_height_m:g}
  # max_wind_mps: {airframe.max_wind_mps:g}
  # recharge_w: {airframe.recharge_w:g}            # how fast a station refills a drone

# The charger is an example, within what has been flown and published: put in your own.
  charge_mode: land            # at the sensor; or hover at charge_height_m, or either
  # charge_height_m: {airframe.charge_height_m:g}
  charger_w: 14                # drawn from the drone's battery
  charger_efficiency: 0.35     # the share that reaches the sensor
  charger_reach_m: 0.3         # this far off, the power has halved
  positioning: beacon          # one at each sensor; or rtk, or gnss
  # charger_feedback: false    # true if the charger reports the power received

# auto places as many charging pads as are needed. Or none, or a file or list of those built.
pads: auto

# Polygons and circles, from GeoJSON, KML, GPX, .shp, .gpkg, a table or a QGroundControl plan.
# no_fly: [zones.geojson]
# fence: fence.kml             # drones stay inside it
# area: field.geojson          # what `wrsn cover` must observe
# terrain: ground.tif          # elevations: GeoTIFF, .hgt or .asc, or a list of tiles

# wind: {{speed_mps: 0, from_deg: 270, gust_mps: 0}}

limits:
  # zone_margin_m: {limits.zone_margin_m:g}           # kept from no-fly zones and the fence
  # clearance_m: {limits.clearance_m:g}            # the least height above the ground between stops
  # ceiling_m: {limits.ceiling_m:g}
  # separation: {{horizontal_m: {apart.horizontal_m:g}, vertical_m: {apart.vertical_m:g}}}
"""


def site_template(
    out: Path,
    sensors: Path | None = None,
    *,
    crs: str | None = None,
    base: str | None = None,
    drones: int | None = None,
    columns: Mapping[str, str] | None = None,
) -> str:
    """The text for a site file at `out`. Without `sensors`, it lists three as an example."""
    listed = _EXAMPLE_SENSORS
    if sensors is not None:
        listed = " " + _yaml(
            Path(os.path.relpath(sensors.absolute(), out.resolve().parent)).as_posix()
        )
        if columns:
            listed = f"\n  file:{listed}\n  columns: {_yaml(dict(columns))}"
    elif base is not None or crs is not None:
        raise InputError("--base and --crs go with a list of sensors: wrsn init SENSORS.")
    else:
        base = _EXAMPLE_BASE
    sensor, airframe = Sensor("", Point(0.0, 0.0)), Airframe()
    return _TEXT.format(
        version=SITE_VERSION,
        name=_yaml((sensors or out).stem),
        crs=f"crs: {crs}" if crs else "# crs: EPSG:32632",
        origin="# origin: {lat: 47.397742, lon: 8.545594}\n" if crs == LOCAL else "",
        base=_base(base, crs),
        sensors=listed,
        sensor=sensor,
        percent=100 * sensor.energy_j / sensor.capacity_j,
        count=f"count: {drones}" if drones else "# count: 1",
        airframe=airframe,
        battery_wh=airframe.battery_j / 3600,
        power=MeasuredPower(),
        limits=Limits(),
        apart=Separation(),
    )


def _yaml(value: object) -> str:
    """JSON is YAML too, and quotes whatever needs it."""
    plain = isinstance(value, str) and re.fullmatch(r"(?!null$)[\w./][\w./-]*", value, re.I)
    return str(value) if plain else json.dumps(value, ensure_ascii=False)


def _base(text: str | None, crs: str | None) -> str:
    if text is None:
        position = "x: ..., y: ..." if is_planar(crs) else "lat: ..., lon: ..."
        return f"# base: {{{position}, elevation_m: ...}}"
    place = pair_record(text, "--base", crs)
    keys = (
        {"x": place.east, "y": place.north}
        if is_planar(place.crs)
        else {"lat": place.north, "lon": place.east}
    )
    if place.elevation_m is not None:
        keys["elevation_m"] = place.elevation_m
    return "base: {" + ", ".join(f"{key}: {value:.12g}" for key, value in keys.items()) + "}"
