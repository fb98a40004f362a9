"""GeoJSON, KML, GPX and the fences of a QGroundControl plan, as plain features."""

import math
import re
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element

from wrsn_planner.formats.geo.crs import WGS84, parse_crs
from wrsn_planner.formats.listings.source import Feature, Layer, Vertex
from wrsn_planner.formats.missions.qgc import fences_from_plan
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.cells import Cell, text_of
from wrsn_planner.formats.text.wording import quoted, suggestion
from wrsn_planner.model import InputError

Extended = Callable[[dict[str, Any], Any, dict[str, Cell], Path, str], Iterator[Feature]]
"""Reads a format that adds to GeoJSON, given a whole feature and what `geojson_features` is."""


def _vertex(values: Any, where: str) -> Vertex:
    # Nearly all of a national file's million are two numbers.
    if type(values) is list and len(values) == 2:
        east, north = values
        if type(east) is float is type(north) and math.isfinite(east + north):
            return east, north, None
    try:
        if not isinstance(values, list) or any(isinstance(value, bool) for value in values):
            raise TypeError(values)
        east, north = float(values[0]), float(values[1])
        up = float(values[2]) if len(values) > 2 and values[2] not in (None, "") else None
        if math.isfinite(east + north + (up or 0.0)):
            return east, north, up
    except (TypeError, ValueError, IndexError):
        pass
    raise InputError(f"{where}: {quoted(values)} is not a position: longitude, then latitude.")


def _list(value: Any, what: str, where: object) -> list[Any]:
    if not isinstance(value, list):
        raise InputError(f"{where} is not GeoJSON: its {what} must be a list, not {quoted(value)}.")
    return value


def geojson_layer(document: Any, path: Path, extended: Extended | None = None) -> Layer:
    if isinstance(document, dict) and ("features" in document or "type" not in document):
        members = _list(document.get("features"), "features", path)
    else:
        members = document if isinstance(document, list) else [document]
    features: list[Feature] = []
    for number, member in enumerate(members, 1):
        place = f"feature {number}"
        if not isinstance(member, dict) or not member.keys() & {"type", "geometry"}:
            raise InputError(f"{path}, {place} is not a GeoJSON feature: {quoted(member)}.")
        is_feature = "geometry" in member or member["type"] == "Feature"
        geometry = member.get("geometry") if is_feature else member
        read = geometry, _properties(member), path, place
        features += extended(member, *read) if extended else geojson_features(*read)
    return Layer(str(path), features, _declared_crs(document, path))


def _properties(feature: dict[str, Any]) -> dict[str, Cell]:
    given = feature.get("properties")
    given = {**(given if isinstance(given, dict) else {}), "feature id": feature.get("id")}
    return {
        key: value if isinstance(value, float) else str(value)
        for key, value in given.items()
        if isinstance(value, (str, int, float))
    }


def _declared_crs(document: Any, path: Path) -> str | None:
    """The 2008 form of GeoJSON, which GIS programs still write, may name its system."""
    crs = document.get("crs") if isinstance(document, dict) else None
    if not crs:
        return None
    names = crs.get("properties") if isinstance(crs, dict) else None
    name = str(names.get("name") or names.get("code") if isinstance(names, dict) else crs)
    return WGS84 if "CRS84" in name.upper() else parse_crs(name, path)


def geojson_features(
    geometry: Any, properties: dict[str, Cell], label: object, place: str
) -> Iterator[Feature]:
    where = f"{label}, {place}"
    if not isinstance(geometry, dict):
        yield Feature(place, "nothing", [], properties)
        return
    kind = str(geometry.get("type")).strip().lower()
    if kind == "geometrycollection":
        for part in _list(geometry.get("geometries"), "geometries", where):
            yield from geojson_features(part, properties, label, place)
        return

    def line(values: Any) -> list[Vertex]:
        return [_vertex(value, where) for value in _list(values, "coordinates", where)]

    coordinates = _list(geometry.get("coordinates"), "coordinates", where)
    if not coordinates:
        yield Feature(place, "nothing", [], properties)
        return
    for part in coordinates if kind.startswith("multi") else [coordinates]:
        match kind.removeprefix("multi"):
            case "point":
                yield Feature(place, "point", [line([part])], properties)
            case "linestring":
                yield Feature(place, "line", [line(part)], properties)
            case "polygon":
                rings = [line(ring) for ring in _list(part, "coordinates", where)]
                yield Feature(place, "polygon", rings or [[]], properties)
            case _:
                raise InputError(f"{where} has the unknown geometry type {quoted(kind)}.")


def kml_layer(root: Element, path: Path, folder: str | None, role: str, notes: list[str]) -> Layer:
    if root.find(".//NetworkLink") is not None and role != "zone":
        notes.append(f"{path.name} links to other files, which wrsn does not follow.")
    parents = [root]
    if folder is not None:
        folders = [(text_of(f.findtext("name")), f) for f in root.iter("Folder")]
        parents = [element for name, element in folders if name == folder]
        if not parents:
            names = [name for name, _ in folders]
            raise InputError(f"{path} has no folder {quoted(folder)}. {suggestion(folder, names)}")
    for link in (link for parent in parents for link in parent.iter("NetworkLink")):
        if role == "zone":
            raise InputError(
                f"{path}: the link {quoted(text_of(link.findtext('name')))} leads to shapes in "
                "another file, which wrsn does not follow. Save them in this one, or remove it."
            )
    placemarks = dict.fromkeys(mark for parent in parents for mark in parent.iter("Placemark"))
    numbers = sum((element.text or "").count(",") for element in root.iter("coordinates"))
    limits.require_at_most(limits.vertices_for(role), numbers // 2, "vertices", path)
    limits.require_at_most(limits.ROWS, len(placemarks), "features", path)
    features = []
    for number, placemark in enumerate(placemarks, 1):
        place, properties = f"placemark {number}", _kml_properties(placemark)
        found = list(_kml_features(placemark, properties, path, place))
        features += found or [Feature(place, "nothing", [], properties)]
    return Layer(str(path), features, WGS84)


def _kml_properties(placemark: Element) -> dict[str, Cell]:
    properties: dict[str, Cell] = {"name": placemark.findtext("name")}
    properties |= {d.get("name", ""): d.findtext("value") for d in placemark.iter("Data")}
    return properties | {d.get("name", ""): d.text for d in placemark.iter("SimpleData")}


def _kml_features(
    placemark: Element, properties: dict[str, Cell], path: Path, place: str
) -> Iterator[Feature]:
    where = f"{path}, {place}"

    def line(element: Element) -> list[Vertex]:
        text = " ".join(
            (element.findtext(".//coordinates") or "").split(maxsplit=3 * limits.VERTICES)
        )
        groups = [
            group.split(",")
            for group in re.sub(" ?, ?", ",", text).split(maxsplit=2 * limits.VERTICES)
        ]
        if any(len(group) > 3 for group in groups):
            raise InputError(
                f"{where}: {quoted(text)} is not longitude,latitude with decimal points."
            )
        return [_vertex(group, where) for group in groups]

    for point in placemark.iter("Point"):
        mode = (point.findtext("altitudeMode") or "").strip()
        for east, north, up in line(point):
            # A point clamped to the ground has altitude 0, and a relative one is no elevation.
            known = mode == "absolute" or (bool(up) and not mode.startswith("relative"))
            yield Feature(place, "point", [[(east, north, up if known else None)]], properties)
    for polygon in placemark.iter("Polygon"):
        holes = [line(ring) for ring in polygon.iterfind("innerBoundaryIs/LinearRing")]
        for shell in polygon.findall("outerBoundaryIs") or [polygon]:
            yield Feature(place, "polygon", [line(shell), *holes], properties)
    rings = (*placemark.findall("LinearRing"), *placemark.findall("MultiGeometry/LinearRing"))
    for string in (*placemark.iter("LineString"), *rings):
        yield Feature(place, "line", [line(string)], properties)
    for track in placemark.iter("Track"):
        vertices = [_vertex((c.text or "").split(), where) for c in track.iter("coord")]
        yield Feature(place, "track", [vertices], properties)


def gpx_layer(root: Element, path: Path) -> Layer:
    def vertices(points: Sequence[Element], place: str) -> list[Vertex]:
        return [
            _vertex([p.get("lon"), p.get("lat"), text_of(p.findtext("ele"))], f"{path}, {place}")
            for p in points
        ]

    limits.require_at_most(limits.ROWS, sum(1 for _ in root.iter("wpt")), "features", path)
    features = []
    for number, point in enumerate(root.iter("wpt"), 1):
        place = f"waypoint {number}"
        extensions = point.iterfind("extensions//*")
        properties: dict[str, Cell] = {e.tag: e.text for e in extensions if len(e) == 0}
        properties["name"] = point.findtext("name")
        features.append(Feature(place, "point", [vertices([point], place)], properties))
    for tag, word in (("rte", "route"), ("trk", "track")):
        for number, way in enumerate(root.iter(tag), 1):
            place = f"{word} {number}"
            ring = vertices(list(way.iter(tag + "pt")), place)
            features.append(Feature(place, "track", [ring], {"name": way.findtext("name")}))
    return Layer(str(path), features, WGS84)


def fence_layer(document: Any, path: Path, *, rally: bool) -> Layer:
    """A plan's fences, or else its rally points."""
    mission, features = fences_from_plan(document, path), []
    if rally:
        for number, point in enumerate(mission.rally_points, 1):
            ring: list[Vertex] = [(point.position.lon, point.position.lat, None)]
            features.append(Feature(f"rally point {number}", "point", [ring], {}))
        return Layer(str(path), features, WGS84)
    for number, polygon in enumerate(mission.fence_polygons, 1):
        ring = [(vertex.lon, vertex.lat, None) for vertex in polygon.vertices]
        features.append(Feature(f"polygon {number}", "polygon", [ring], {}, polygon.inclusion))
    for number, circle in enumerate(mission.fence_circles, 1):
        ring, radius = [(circle.centre.lon, circle.centre.lat, None)], {"radius_m": circle.radius_m}
        features.append(Feature(f"circle {number}", "point", [ring], radius, circle.inclusion))
    return Layer(str(path), features, WGS84)
