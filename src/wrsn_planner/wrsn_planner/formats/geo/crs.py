"""Coordinate systems: the user's, WGS 84, and the site's own metres."""

import re
from collections.abc import Sequence
from contextlib import suppress
from functools import cache

import numpy as np
import pyproj

from wrsn_planner.airspace import airspace_of
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.model import Floats, InputError, Point, Site

WGS84 = "EPSG:4326"
LOCAL = "local"

# Countries stretch one UTM zone over their neighbours, but never this far.
_BEYOND_AREA_DEG = 15.0
_NOTED_ABOVE_M = 1.0


def parse_crs(text: str, where: object) -> str:
    """ "local", or "EPSG:" and a code that exists."""
    name = text.strip().lower()
    if name == LOCAL:
        return LOCAL
    if re.fullmatch(r"wgs[ -]?84", name):
        return WGS84
    # Only codes are taken: a PROJ string may name files and grids to fetch.
    code = re.fullmatch(r"(?:(?:urn:ogc:def:crs:)?epsg(?::[\d.]*:|[: ]*))?(\d{4,6})", name)
    try:
        crs = pyproj.CRS.from_epsg(code[1]) if code else None
    except pyproj.exceptions.CRSError:
        crs = None
    if code is None or crs is None or not (crs.is_projected or crs.is_geographic):
        raise InputError(
            f"{where}: the crs {quoted(text)} is not known. Give the EPSG code of a map system, "
            "such as EPSG:32611 for UTM zone 11 north, or `local` for metres from an origin."
        )
    return f"EPSG:{int(code[1])}"


def wkt_system(text: str, where: object) -> str:
    """The system that a .prj file or a GeoPackage describes: its EPSG code, if it has one."""
    # Such a description, too, may name files and grids to fetch.
    refers = re.search(r'(?i)PARAMETERFILE|PROJ4|PROJ-based|"PROJ |grids|GEOIDMODEL|\+\w+=', text)
    try:
        crs = None if refers else pyproj.CRS.from_wkt(text.strip())
    except pyproj.exceptions.CRSError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise InputError(
            f"{where} does not describe a map system that wrsn can use. Export the file in one "
            "that has an EPSG code."
        )
    code = crs.to_epsg()
    if code is None and crs.equals("OGC:CRS84", ignore_axis_order=True):
        return WGS84
    return crs.to_wkt() if code is None else f"EPSG:{code}"


@cache
def is_planar(crs: str | None) -> bool:
    return crs not in (None, WGS84) and (crs == LOCAL or pyproj.CRS(crs).is_projected)


@cache
def metres_per_unit(crs: str | None) -> float:
    """Of x and y in a map projection; 1 in any other system."""
    if crs == LOCAL or not is_planar(crs):
        return 1.0
    return pyproj.CRS(crs).axis_info[0].unit_conversion_factor


@cache
def _transformer(crs: str) -> pyproj.Transformer:
    try:
        return pyproj.Transformer.from_crs(crs, WGS84, always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"{crs} cannot be converted to WGS 84. Give another crs.") from None


def to_degrees(crs: str, east: Floats, north: Floats) -> tuple[Floats, Floats]:
    """Latitude and longitude; NaN where the numbers make no sense in that system."""
    if crs == WGS84:
        lat, lon = north, east
    else:
        lon, lat = map(np.asarray, _transformer(crs).transform(east.tolist(), north.tolist()))
    sound = (np.abs(lat) <= 90) & (np.abs(lon) <= 360)
    lat, lon = np.where(sound, lat, np.nan), np.where(sound, lon, np.nan)
    if crs != WGS84 and (area := pyproj.CRS(crs).area_of_use):
        half_width = ((area.east - area.west) % 360 or 360) / 2
        off_centre = np.abs((lon - area.west - half_width + 180) % 360 - 180)
        near = (lat > area.south - _BEYOND_AREA_DEG) & (lat < area.north + _BEYOND_AREA_DEG)
        near &= off_centre < half_width + _BEYOND_AREA_DEG
        lat, lon = np.where(near, lat, np.nan), np.where(near, lon, np.nan)
    return lat, lon


def note_accuracy(crs: str, east: float, north: float, notes: list[str]) -> None:
    """An old datum can lie farther from its conversion than a receiver errs."""
    if crs in (LOCAL, WGS84):
        return
    transformer = _transformer(crs)
    transformer.transform(east, north)
    with suppress(pyproj.exceptions.ProjError):  # where it had no methods to choose among
        transformer = transformer.get_last_used_operation()
    if not 0 <= (accuracy_m := transformer.accuracy) <= _NOTED_ABOVE_M:
        error = f"about {accuracy_m:g} m" if accuracy_m > 0 else "an unknown distance"
        notes.append(
            f"Positions in {crs} may be off by {error} once converted to WGS 84, which drones fly "
            "by. Check one against a receiver before a real flight."
        )


def system_of_xy(
    east: Sequence[float], north: Sequence[float], crs: str | None, label: str, notes: list[str]
) -> str:
    """The system of columns that are only called x and y."""
    if crs is not None:
        return crs
    # Metres near a local origin fit the range of degrees too, but spread wider than one unit.
    if (
        look_like_degrees(east, north)
        and np.ptp(north) < 1
        and np.ptp(np.unwrap(east, period=360)) < 1
    ):
        notes.append(f"{label}: x and y were read as longitude and latitude, as no crs is given.")
        return WGS84
    raise InputError(
        f"{label}: positions such as x {east[0]:.10g}, y {north[0]:.10g} are projected or local, "
        "and no crs says in which system. Give `crs` in the site file or --crs: an EPSG code such "
        "as EPSG:32611 (UTM zone 11 north), or `local` for metres from an origin."
    )


def look_like_degrees(east: Sequence[float], north: Sequence[float]) -> bool:
    in_range = max(map(abs, east)) <= 360 and max(map(abs, north)) <= 180
    return in_range and any(round(value, 2) != value for value in (*east, *north))


def input_xy(site: Site, point: Point) -> tuple[float, float]:
    """A point in the system of the user's x and y; longitude and latitude if there is none."""
    if site.crs == LOCAL:
        return point.x_m, point.y_m
    lat, lon = airspace_of(site).projection.to_geo(point.x_m, point.y_m)
    if site.crs in (None, WGS84):
        return lon, lat
    x, y = _transformer(site.crs).transform(lon, lat, direction="INVERSE")
    return x, y
