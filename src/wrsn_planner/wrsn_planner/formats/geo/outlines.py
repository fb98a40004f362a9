"""The shapes that the user drew, still in the user's coordinates."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import shapely

from wrsn_planner.formats.geo.maps import geojson_features
from wrsn_planner.formats.listings.opening import open_source
from wrsn_planner.formats.listings.reader import Cells, layer_crs, property_cells, table_listing
from wrsn_planner.formats.listings.records import Record
from wrsn_planner.formats.listings.source import Feature, Layer, Source
from wrsn_planner.formats.site.places import inline_amounts, inline_record, names_file, source_of
from wrsn_planner.formats.site.schema import ZoneFileBlock, validated
from wrsn_planner.formats.tables.quantities import LENGTH, Amount
from wrsn_planner.formats.tables.rows import Table
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.cells import text_of
from wrsn_planner.formats.text.codec import to_json
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.formats.text.yaml_text import Node
from wrsn_planner.model import InputError
from wrsn_planner.wording import count


@dataclass(frozen=True)
class Outline:
    name: str
    where: str
    crs: str
    kind: str
    """As a Feature's."""
    rings: list[list[tuple[float, float]]]
    radius_m: float | None = None
    """Makes a circle of a point, and a strip of a line."""
    keep_in: bool | None = None


def outlines_of(node: Node, crs: str | None, notes: list[str]) -> list[Outline]:
    outlines: list[Outline] = []
    vertices = 0
    for item in node.each():
        if names_file(item):
            block = None if isinstance(item.value, str) else validated(ZoneFileBlock, item)
            source = source_of(item, crs, ZoneFileBlock)
            found = _from_file(source, block.radius_m if block else None, notes)
        else:
            found = [_inline(item, crs)]
        outlines += found
        vertices += sum(len(ring) for outline in found for ring in outline.rings)
        limits.require_at_most(limits.ZONES, len(outlines), "zones", node.where)
        limits.require_at_most(limits.VERTICES, vertices, "vertices", node.where)
    return outlines


def _radius_m(radius: Amount | None, default_m: float | None = None) -> float | None:
    return default_m if radius is None else radius.value * LENGTH[radius.unit]


def _inline(node: Node, crs: str | None) -> Outline:
    name = text_of(str(node["name"].value or node.name))
    if node["polygon"].value is not None:
        inline_amounts(node, (), ("name", "polygon", "holes"))
        lists = (node["polygon"], *node["holes"].each())
        rings = [[inline_record(corner, crs) for corner in ring.each()] for ring in lists]
        systems = {corner.crs for ring in rings for corner in ring}
        if len(systems) != 1:
            raise InputError(f"{node['polygon'].where} needs corners, all given in the same way.")
        corners = [[(corner.east, corner.north) for corner in ring] for ring in rings]
        return Outline(name, node.where, systems.pop(), "polygon", corners)
    centre = inline_record(node, crs, ("radius",), ("name", "polygon"))
    if "radius" not in centre.amounts:
        raise InputError(
            f"{node.where} must be a file, a `polygon`, or a position with a radius_m."
        )
    ring = [(centre.east, centre.north)]
    return Outline(
        name, node.where, centre.crs, "point", [ring], _radius_m(centre.amounts["radius"])
    )


def _from_file(source: Source, radius_m: float | None, notes: list[str]) -> list[Outline]:
    opened = open_source(source, "zone", notes)
    if isinstance(opened, Table):
        cells = Cells(opened, source, "zone", notes, with_position=True)
        if "position" not in cells.chosen or not _is_wkt_shape(text_of(cells.cells("position")[0])):
            return _from_rows(table_listing(cells).records, source, radius_m, notes)
        opened = Layer(opened.label, list(_wkt_features(cells)), None)
    crs = layer_crs(opened, source, notes)
    cells = property_cells(opened, opened.features, source, "zone", notes)
    outlines = []
    for feature, name, amounts in zip(opened.features, cells.ids(), cells.amounts(), strict=True):
        where = f"{opened.label}, {feature.place}" + (f" ({quoted(name)})" if name else "")
        if feature.kind == "nothing":
            raise InputError(f"{where} has no shape. Draw it, or remove it.")
        rings = [[(east, north) for east, north, _ in ring] for ring in feature.rings]
        name = name or f"{source.path.stem}, {feature.place}"
        size_m = _radius_m(amounts.get("radius"), radius_m)
        outlines.append(Outline(name, where, crs, feature.kind, rings, size_m, feature.keep_in))
    shapes = [o for o in outlines if o.kind != "point" or o.radius_m is not None]
    if outlines and not shapes:
        if not opened.features[0].place.startswith("waypoint"):
            raise InputError(
                f"{opened.label} holds only points. For a circle round each, give them a radius_m "
                f"property, or write {{file: {source.path.name}, radius_m: 30}} in the site file."
            )
        notes.append(f"{opened.label}: the waypoints were read as the corners of one polygon.")
        ring = [outline.rings[0][0] for outline in outlines]
        return [Outline(source.path.stem, opened.label, crs, "polygon", [ring])]
    if skipped := len(outlines) - len(shapes):
        notes.append(f"{opened.label}: skipped {count(skipped, 'point')} without a radius_m.")
    return shapes


def _is_wkt_shape(text: str) -> bool:
    return re.match(r"(MULTI)?(POLYGON|LINESTRING)\b", text, re.IGNORECASE) is not None


def _wkt_features(cells: Cells) -> Iterator[Feature]:
    table = cells.table
    for place, row, cell in zip(table.places, table.rows, cells.cells("position"), strict=True):
        text = text_of(cell)
        shape = shapely.from_wkt(text, on_invalid="ignore") if _is_wkt_shape(text) else None
        if shape is None:
            raise InputError(f"{table.label}, {place}: {quoted(text)} is not a closed WKT polygon.")
        properties = dict(zip(table.header, row, strict=True))
        yield from geojson_features(
            to_json(shape.__geo_interface__), properties, table.label, place
        )


def _from_rows(
    records: Sequence[Record], source: Source, radius_m: float | None, notes: list[str]
) -> list[Outline]:
    """A row with a radius is a circle. The others are corners, of one polygon for each name."""
    outlines, corners = [], []
    for record in records:
        if (size_m := _radius_m(record.amounts.get("radius"), radius_m)) is None:
            corners.append(record)
            continue
        name = record.id or f"{source.path.stem}, {record.place}"
        ring = [(record.east, record.north)]
        outlines.append(Outline(name, record.where, record.crs, "point", [ring], size_m))
    # A name may stand only on the first corner of its polygon.
    names: list[str] = []
    for corner in corners:
        names.append(corner.id or (names[-1] if names else ""))
    if len(set(names)) == len(names) and not outlines:
        names = [""] * len(names)
        notes.append(f"{source.path}: the rows were read as the corners of one polygon.")
    for _, run in groupby(zip(names, corners, strict=True), key=lambda pair: pair[0].casefold()):
        (name, *_), rows = zip(*run, strict=True)
        ring = [(corner.east, corner.north) for corner in rows]
        outlines.append(
            Outline(name or source.path.stem, rows[0].where, rows[0].crs, "polygon", [ring])
        )
    return outlines
