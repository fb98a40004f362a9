"""The shapes that the user drew, still in the user's coordinates."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby

import shapely

from wrsn_planner.formats.geo.maps import geojson_features
from wrsn_planner.formats.listings.opening import open_source
from wrsn_planner.formats.listings.reader import Cells, layer_crs, property_cells, table_listing
from wrsn_planner.formats.listings.source import Feature, Layer, Source
from wrsn_planner.formats.site.places import inline_amounts, inline_record, names_file, source_of
from wrsn_planner.formats.site.schema import ZoneFileBlock, validated
from wrsn_planner.formats.tables.quantities import LENGTH, Amount
from wrsn_planner.formats.tables.rows import Table
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.cells import Cell, is_missing, text_of
from wrsn_planner.formats.text.codec import to_json
from wrsn_planner.formats.text.wording import quoted, suggestion
from wrsn_planner.formats.text.yaml_text import Node
from wrsn_planner.formats.zones.terms import FORMAT, OWN_KEYS, STATED, grid_cell_name, is_grid_cell
from wrsn_planner.model import InputError
from wrsn_planner.wording import count

_KIND_CODES = {
    "prohibited": "PROHIBITED",
    "authorisation": "REQ_AUTHORISATION",
    "information": "NO_RESTRICTION",
}
_SIZE_KEY = re.compile(r"radi(us|i)|^rad(_|$)|diam|durchm|buffer|extent|rayon|raggio", re.I)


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
    properties: Mapping[str, Cell] = field(default_factory=dict)

    @property
    def is_published(self) -> bool:
        """Whether it is in one of the formats of authorities."""
        return FORMAT in self.properties


def outlines_of(node: Node, crs: str | None, notes: list[str]) -> list[Outline]:
    outlines: list[Outline] = []
    for item in node.each():
        outlines += item_outlines(item, crs, notes, no_fly=False)
        require_few(outlines, node.where)
    return outlines


def item_outlines(item: Node, crs: str | None, notes: list[str], *, no_fly: bool) -> list[Outline]:
    """Of one file, or one shape in the site file."""
    if not names_file(item):
        return [_inline(item, crs, (*OWN_KEYS, "kind") if no_fly else ())]
    block = None if isinstance(item.value, str) else validated(ZoneFileBlock, item)
    source = source_of(item, crs, ZoneFileBlock)
    heights = {key: name for key, name in source.columns.items() if no_fly and key in OWN_KEYS}
    others = {key: name for key, name in source.columns.items() if key not in heights}
    source = replace(source, columns=others)
    outlines = _from_file(source, block.radius_m if block else None, no_fly, notes)
    for key, name in heights.items():
        headers = dict.fromkeys(header for outline in outlines for header in outline.properties)
        if name not in headers:
            raise InputError(
                f"{source.path} has no column {quoted(name)} for {key}. {suggestion(name, headers)}"
            )
        outlines = [replace(o, properties=_stated(o.properties, name, key)) for o in outlines]
    return outlines


def require_few(outlines: Sequence[Outline], where: str) -> None:
    limits.require_at_most(limits.ZONES, len(outlines), "zones", where)
    vertices = sum(len(ring) for outline in outlines for ring in outline.rings)
    limits.require_at_most(limits.VERTICES, vertices, "vertices", where)


def _stated(properties: Mapping[str, Cell], name: str, key: str) -> dict[str, Cell]:
    return {STATED + key if old == name else old: value for old, value in properties.items()}


def _radius_m(radius: Amount | None) -> float | None:
    return None if radius is None else radius.value * LENGTH[radius.unit]


def _inline(node: Node, crs: str | None, term_keys: tuple[str, ...]) -> Outline:
    name = text_of(str(node["name"].value or node.name))
    about = {STATED + k: str(node[k].value) for k in term_keys if node[k].value is not None}
    if (kind := about.pop(STATED + "kind", None)) is not None:
        if (code := _KIND_CODES.get(kind.lower().replace("z", "s"))) is None:
            raise InputError(f"{node['kind'].where}: {suggestion(kind, _KIND_CODES)}")
        about["restriction"] = code
    if node["polygon"].value is not None:
        inline_amounts(node, (), ("name", "polygon", "holes", *term_keys))
        lists = (node["polygon"], *node["holes"].each())
        rings = [[inline_record(corner, crs) for corner in ring.each()] for ring in lists]
        systems = {corner.crs for ring in rings for corner in ring}
        if len(systems) != 1:
            raise InputError(f"{node['polygon'].where} needs corners, all given in the same way.")
        corners = [[(corner.east, corner.north) for corner in ring] for ring in rings]
        return Outline(name, node.where, systems.pop(), "polygon", corners, properties=about)
    centre = inline_record(node, crs, ("radius",), ("name", "polygon", *term_keys))
    if "radius" not in centre.amounts:
        raise InputError(
            f"{node.where} must be a file, a `polygon`, or a position with a radius_m."
        )
    ring, radius_m = [(centre.east, centre.north)], _radius_m(centre.amounts["radius"])
    return Outline(name, node.where, centre.crs, "point", [ring], radius_m, properties=about)


def _from_file(
    source: Source, radius_m: float | None, no_fly: bool, notes: list[str]
) -> list[Outline]:
    opened = open_source(source, "zone", notes)
    if isinstance(opened, Table):
        cells = Cells(opened, source, "zone", notes, with_position=True)
        if "position" not in cells.chosen or not _is_wkt_shape(text_of(cells.cells("position")[0])):
            return _from_rows(cells, source, radius_m, notes)
        opened = Layer(opened.label, list(_wkt_features(cells)), None)
    crs = layer_crs(opened, source, notes)
    cells = property_cells(opened, opened.features, source, "zone", notes)
    outlines, sizes = [], _Sizes(source, radius_m, notes)
    for feature, name, amounts in zip(opened.features, cells.ids(), cells.amounts(), strict=True):
        about = feature.properties
        if "id" not in source.columns and FORMAT in about:
            name = text_of(about.get("name")) or name
        elif "id" not in source.columns and is_grid_cell(about):
            name = grid_cell_name(about, name)
        where = f"{opened.label}, {feature.place}" + (f" ({quoted(name)})" if name else "")
        if feature.kind == "nothing" or not all(feature.rings):
            raise InputError(f"{where} has no shape. Draw it, or remove it.")
        rings = [[(east, north) for east, north, _ in ring] for ring in feature.rings]
        name = name or f"{source.path.stem}, {feature.place}"
        size_m = None if feature.kind == "polygon" else sizes.of(amounts, about, where)
        outlines.append(
            Outline(name, where, crs, feature.kind, rings, size_m, feature.keep_in, about)
        )
    shapes = [o for o in outlines if o.kind != "point" or o.radius_m is not None]
    points = [o for o in outlines if o.kind == "point" and o.radius_m is None]
    advice = (
        f"a radius_m property, or write {{file: {source.path.name}, radius_m: 30}} in the site file"
    )
    if points and not shapes:
        if not opened.features[0].place.startswith("waypoint"):
            raise InputError(
                f"{opened.label} holds only points, such as {quoted(points[0].name)}. For a circle "
                f"round each, give them {advice}."
            )
        notes.append(f"{opened.label}: the waypoints were read as the corners of one polygon.")
        ring = [outline.rings[0][0] for outline in outlines]
        return [Outline(source.path.stem, opened.label, crs, "polygon", [ring])]
    # A point that goes with a shape is its label, and one without any property says nothing.
    drawn = {shape.where for shape in shapes}
    for point in points if no_fly else ():
        if point.where not in drawn and not all(map(is_missing, point.properties.values())):
            raise InputError(
                f"{point.where} is a point of unknown size. Remove it, or give it {advice}."
            )
    if points:
        notes.append(f"{opened.label}: skipped {count(len(points), 'point')} without a radius_m.")
    return shapes


@dataclass(frozen=True)
class _Sizes:
    """The site file's radius is for shapes that have none of their own."""

    source: Source
    default_m: float | None
    notes: list[str]

    def of(
        self, amounts: Mapping[str, Amount], about: Mapping[str, Cell], where: str
    ) -> float | None:
        own_m = _radius_m(amounts.get("radius"))
        if self.default_m is None:
            return own_m
        if own_m is not None:
            note = f"{self.source.path}: a shape's own radius counts, not the site's radius_m."
            self.notes.extend([note] * (note not in self.notes[-1:]))
            return own_m
        chosen = any(key.startswith("radius") for key in self.source.columns)
        for key, value in about.items():
            if not chosen and _SIZE_KEY.search(key) and not is_missing(value):
                raise InputError(
                    f"{where}: its {quoted(key)} of {quoted(value)} may be its own size, which "
                    f"the site's radius_m would replace. Write columns: {{radius_m: {key}}} if it "
                    "is a radius in metres, or columns: {radius: none} to ignore it."
                )
        return self.default_m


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
    cells: Cells, source: Source, radius_m: float | None, notes: list[str]
) -> list[Outline]:
    """A row with a radius is a circle. The others are corners, of one polygon for each name."""
    outlines, corners, sizes = [], [], _Sizes(source, radius_m, notes)
    table, records = cells.table, table_listing(cells).records
    about = {
        record.place: dict(zip(table.header, row, strict=False))
        for record, row in zip(records, table.rows, strict=True)
    }
    for record in records:
        if (size_m := sizes.of(record.amounts, about[record.place], record.where)) is None:
            corners.append(record)
            continue
        name = record.id or f"{source.path.stem}, {record.place}"
        ring = [(record.east, record.north)]
        outlines.append(
            Outline(
                name, record.where, record.crs, "point", [ring], size_m, None, about[record.place]
            )
        )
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
            Outline(
                name or source.path.stem,
                rows[0].where,
                rows[0].crs,
                "polygon",
                [ring],
                properties=_common([about[row.place] for row in rows]),
            )
        )
    return outlines


def _common(rows: Sequence[Mapping[str, Cell]]) -> dict[str, Cell]:
    """What the corners of a polygon agree on. The first may speak for those that say nothing."""
    return {
        key: value
        for key, value in rows[0].items()
        if all(is_missing(row.get(key)) or row[key] == value for row in rows)
    }
