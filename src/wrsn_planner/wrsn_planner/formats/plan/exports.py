"""A plan as a map for other programs: GeoJSON and KML."""

import html
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import groupby
from typing import Any
from xml.etree import ElementTree

import numpy as np
import shapely
from shapely.affinity import translate

from wrsn_planner.airspace import airspace_of, polygon, zone_text
from wrsn_planner.formats.text.cells import JOINER
from wrsn_planner.formats.text.codec import to_json
from wrsn_planner.formats.text.output import json_text
from wrsn_planner.model import BASE_ID, Floats, Plan, Point, Site, Zone
from wrsn_planner.physics import physics_of, replay

EXPORT_VERSION = 1

_FOLDERS = {
    "area": ("Area", "4b7f1a"),
    "fence": ("Fence", "0062b8"),
    "no_fly": ("No-fly zones", "3228c6"),
    "no_pad": ("No-pad zones", "7f7166"),
    "base": ("Base", "ffffff"),
    "pad": ("Pads", "ffffff"),
    "sensor": ("Sensors", "00d7ff"),
    "sortie": ("Sorties", "d06f1f"),
}
"""Titles, and colours as KML has them: blue, green, red."""


@dataclass(frozen=True)
class _Thing:
    kind: str
    name: str
    shape: shapely.Geometry
    """In the site's metres. A sortie's third coordinate is its altitude."""
    facts: dict[str, Any]


def _things(site: Site, plan: Plan) -> Iterator[_Thing]:
    def at(point: Point) -> shapely.Point:
        return shapely.Point(point.x_m, point.y_m)

    fences = () if site.fence is None else (site.fence,)
    kinds = {"area": site.area, "fence": fences, "no_fly": site.no_fly, "no_pad": site.no_pad}
    for kind, zones in kinds.items():
        yield from (_Thing(kind, zone.name, polygon(zone), _limits(zone)) for zone in zones)
    for station in site.stations:
        facts: dict[str, Any] = {"elevation_m": round(station.position.elevation_m, 2)}
        yield _Thing(
            "base" if station.id == BASE_ID else "pad", station.id, at(station.position), facts
        )
    outcomes = _outcomes(plan)
    for sensor in site.sensors:
        facts = {"elevation_m": round(sensor.position.elevation_m, 2)}
        facts |= outcomes.get(sensor.id, {"status": "not asking"})
        yield _Thing("sensor", sensor.id, at(sensor.position), facts)
    for sortie in plan.sorties:
        legs = replay(physics_of(site.drone_by_id[sortie.drone_id].airframe, site.wind), sortie)
        track = [legs[0].start, *(leg.end for leg in legs if leg.end != leg.start)]
        facts = {"drone": sortie.drone_id, "number": sortie.number}
        facts |= {
            key: round(getattr(sortie, key), 1) for key in ("start_s", "duration_s", "energy_j")
        }
        yield _Thing(
            "sortie", f"{sortie.drone_id} {sortie.number:03d}", shapely.LineString(track), facts
        )


def _limits(zone: Zone) -> dict[str, Any]:
    plain = zone.kind == "prohibited" and not (zone.floor or zone.ceiling)
    return {} if plain else {"limits": zone_text(zone)}


def _outcomes(plan: Plan) -> dict[str, dict[str, Any]]:
    late, sensor_of = set(plan.late), {request.id: request.sensor_id for request in plan.requests}
    firsts = {made[0] for made in plan.visits.values()}
    outcomes: dict[str, dict[str, Any]] = {
        charge.sensor_id: {
            "status": "late" if charge.sensor_id in late else "served",
            "drone": sortie.drone_id,
            "number": sortie.number,
            "start_s": round(charge.start_s, 1),
        }
        for sortie in plan.sorties
        for charge in sortie.charges
        if charge in firsts
    }
    for left in plan.unserved:
        sensor_id = sensor_of.get(left.request_id, left.request_id)
        outcomes[sensor_id] = {"status": "unserved", "reason": left.reason}
    return outcomes


def _in_degrees(site: Site, shape: shapely.Geometry) -> shapely.Geometry:
    """Longitudes run on past 180 degrees, so that no edge goes round the world."""

    def convert(xyz: Floats) -> Floats:
        lat, lon = airspace_of(site).projection.to_geo(xyz[:, 0].tolist(), xyz[:, 1].tolist())
        east = site.origin.lon + (np.array(lon) - site.origin.lon + 180) % 360 - 180
        return np.column_stack([east.round(7), np.round(lat, 7), xyz[:, 2:].round(2)])

    return shapely.transform(shapely.orient_polygons(shape), convert, include_z=shape.has_z)


def _cut_at_180(shape: shapely.Geometry) -> shapely.Geometry:
    """As RFC 7946 asks."""
    west, _, east, _ = shape.bounds
    if west >= -180 and east <= 180:
        return shape
    parts = []
    for shift in (-360, 0, 360):
        piece = translate(shape, shift).intersection(shapely.box(-180, -90, 180, 90))
        parts += [
            p for p in shapely.get_parts(piece) if p.geom_type == shape.geom_type and not p.is_empty
        ]
    if len(parts) == 1:
        return parts[0]
    if shape.geom_type == "Polygon":
        return shapely.orient_polygons(shapely.MultiPolygon(parts))
    return shapely.MultiLineString(parts)


def geojson_text(site: Site, plan: Plan) -> str:
    features = [
        {
            "type": "Feature",
            "properties": {"kind": thing.kind, "name": thing.name, **thing.facts},
            "geometry": _cut_at_180(_in_degrees(site, thing.shape)).__geo_interface__,
        }
        for thing in _things(site, plan)
    ]
    head = {"type": "FeatureCollection", "name": site.name, "wrsn_version": EXPORT_VERSION}
    return json_text(to_json({**head, "features": features}), depth=2)


def kml_text(site: Site, plan: Plan) -> str:
    root = ElementTree.Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = _child(root, "Document")
    _child(document, "name", site.name)
    for kind, (_, colour) in _FOLDERS.items():
        style = _child(document, "Style", id=kind)
        _child(_child(style, "IconStyle"), "color", "ff" + colour)
        line = _child(style, "LineStyle")
        _child(line, "color", "ff" + colour)
        _child(line, "width", "2")
        _child(_child(style, "PolyStyle"), "color", ("55" if kind == "no_fly" else "18") + colour)
        # Without this, Google Earth puts the name into its balloon as HTML.
        _child(_child(style, "BalloonStyle"), "text", "$[description]")
    _child(
        _child(_child(document, "ExtendedData"), "Data", name="wrsn_version"),
        "value",
        str(EXPORT_VERSION),
    )
    for kind, things in groupby(_things(site, plan), key=lambda thing: thing.kind):
        folder = _child(document, "Folder")
        _child(folder, "name", _FOLDERS[kind][0])
        for thing in things:
            _placemark(folder, site, thing)
    ElementTree.indent(root)
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{ElementTree.tostring(root, "unicode")}\n'


def _child(
    parent: ElementTree.Element, tag: str, text: str | None = None, **attributes: str
) -> ElementTree.Element:
    element = ElementTree.SubElement(parent, tag, attributes)
    # XML cannot hold control characters, even escaped.
    element.text = text and "".join(c for c in text if c.isprintable() or JOINER.match(c))
    return element


def _placemark(folder: ElementTree.Element, site: Site, thing: _Thing) -> None:
    def coordinates(parent: ElementTree.Element, line: shapely.Geometry) -> None:
        vertices = shapely.get_coordinates(line, include_z=line.has_z)
        vertices[:, 0] = (vertices[:, 0] + 180) % 360 - 180
        words = (",".join(f"{value:.7f}".rstrip("0").rstrip(".") for value in v) for v in vertices)
        _child(parent, "coordinates", " ".join(words))

    placemark = _child(folder, "Placemark")
    _child(placemark, "name", thing.name)
    # Viewers read a description as HTML, so it is escaped for that and again for XML.
    lines = (thing.name, *(f"{key}: {value}" for key, value in thing.facts.items()))
    _child(placemark, "description", "<br/>".join(map(html.escape, lines)))
    _child(placemark, "styleUrl", "#" + thing.kind)
    geometry = _child(placemark, thing.shape.geom_type)
    if thing.kind == "sortie":
        # The site's datum may not be the viewer's, and flat ground may only be assumed.
        _child(geometry, "altitudeMode", "relativeToGround")
        xyz = shapely.get_coordinates(thing.shape, include_z=True)
        ground_m = airspace_of(site).ground.elevation_m(xyz[:, 0], xyz[:, 1])
        xyz[:, 2] = np.fmax(0.0, xyz[:, 2] - ground_m)
        coordinates(geometry, _in_degrees(site, shapely.LineString(xyz)))
    elif thing.shape.geom_type == "Point":
        coordinates(geometry, _in_degrees(site, thing.shape))
    else:
        for index, ring in enumerate(shapely.get_rings(_in_degrees(site, thing.shape))):
            boundary = _child(geometry, "innerBoundaryIs" if index else "outerBoundaryIs")
            coordinates(_child(boundary, "LinearRing"), ring)
