"""Shapefiles and GeoPackages, as plain features.

GDAL is given a copy in memory, so that it can follow no reference to another file.
"""

import io
import math
import re
import sqlite3
import warnings
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import closing, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

import shapely

from wrsn_planner.formats.geo.crs import parse_crs, wkt_system
from wrsn_planner.formats.listings.source import Feature, Layer, Source, Vertex
from wrsn_planner.formats.tables.quantities import QUANTITIES, Role, keys_of
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.cells import Cell
from wrsn_planner.formats.text.decoding import beside, decode, read_bytes
from wrsn_planner.formats.text.wording import listed, quoted, suggestion
from wrsn_planner.model import InputError

SHAPEFILE_MAGIC = b"\x00\x00\x27\x0a"
GEOPACKAGE_MAGIC = b"SQLite format 3"

_PARTS = (".shx", ".dbf", ".prj", ".cpg")
_LONGEST_NAME = 10
"""A shapefile cuts the names of its fields to this many letters."""
_PLAIN_INDEX = re.compile(r'CREATE VIRTUAL TABLE ("[^"]+"|\w+) USING rtree\([\w, ]+\)', re.I)


def gis_layer(data: bytes, source: Source, role: Role, notes: list[str]) -> Layer:
    """`data` is the content of a .shp or a .gpkg file."""
    path = source.path
    if data.startswith(GEOPACKAGE_MAGIC):
        log = path.with_name(f"{path.name}-wal")
        if log.is_file() and log.stat().st_size:
            raise InputError(
                f"{path} lacks the changes in {log.name}. Close it in the program that has it open."
            )
        return _geopackage(data, source, role)
    parts = {part: read_bytes(found) for part in _PARTS if (found := beside(path, part))}
    parts[".shp"] = data
    limits.require_at_most(limits.FILE_BYTES, sum(map(len, parts.values())), "bytes", path)
    _choose([path.stem], source, role)
    return _shapefile(parts, source, str(path), role, notes)


def zipped_layer(
    members: Mapping[str, bytes], source: Source, role: Role, notes: list[str]
) -> Layer | None:
    """None if the archive holds neither kind."""
    files = {PurePosixPath(n): data for n, data in members.items() if "__MACOSX" not in n}
    shapes = [name for name in files if name.suffix.lower() == ".shp"]
    packages = [name for name in files if name.suffix.lower() == ".gpkg"]
    if packages and len(shapes + packages) > 1:
        raise InputError(f"{source.path} holds several map files. Unpack it and name one.")
    if packages:
        return _geopackage(files[packages[0]], source, role)
    if not shapes:
        return None
    unique = len({name.stem for name in shapes}) == len(shapes)
    stems = {name.stem if unique else str(name.with_suffix("")): name for name in shapes}
    chosen = stems[_choose(list(stems), source, role)]
    own = (name for name in files if (name.parent, name.stem) == (chosen.parent, chosen.stem))
    parts = {name.suffix.lower(): files[name] for name in own}
    return _shapefile(parts, source, f"{source.path}, {quoted(chosen.name)}", role, notes)


def _choose(names: Sequence[str], source: Source, role: Role) -> str:
    """Of several layers of shapes none is passed over unasked, since it may hold a no-fly zone."""
    if source.layer is not None:
        if source.layer not in names:
            hint = suggestion(source.layer, names)
            raise InputError(f"{source.path} has no layer {quoted(source.layer)}. {hint}")
        return source.layer
    if not names:
        raise InputError(f"{source.path} holds no {'shapes' if role == 'zone' else 'points'}.")
    fitting = [name for name in names if role != "zone" and role in name.lower()] or names
    if len(fitting) > 1:
        raise InputError(
            f"{source.path} holds the layers {listed(list(names))}. Name each that you want, as "
            f"{{file: {source.path.name}, layer: NAME}} in the site file."
        )
    return fitting[0]


def _shapefile(
    parts: Mapping[str, bytes], source: Source, label: str, role: Role, notes: list[str]
) -> Layer:
    if lacking := [part for part in (".shx", ".dbf") if part not in parts]:
        raise InputError(f"{label} lacks its {lacking[0]} file. Copy all files of that name.")
    if not parts[".shp"].startswith(SHAPEFILE_MAGIC):
        raise InputError(f"{label} is not a shapefile. Export it again.")
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for part in parts.keys() & {".shp", ".shx", ".dbf", ".cpg"}:
            archive.writestr(f"layer{part}", parts[part])
    encoding, table = source.encoding, parts[".dbf"]
    if encoding is None and ".cpg" not in parts:
        records = table[int.from_bytes(table[8:10], "little") :]
        if "\ufffd" not in records.decode(errors="replace"):
            encoding = "UTF-8"
        else:
            notes.append(f"{label} has no .cpg file. If names look wrong, give its `encoding`.")
    features, _ = _read(packed.getvalue(), label, role, encoding=encoding)
    crs = wkt_system(decode(parts[".prj"], Path(label), []), label) if ".prj" in parts else None
    return Layer(label, features, crs)


def _geopackage(data: bytes, source: Source, role: Role) -> Layer:
    import pyogrio  # slow to load

    # A database in memory cannot be in the mode that keeps a log beside it.
    data = data[:18] + b"\x01\x01" + data[20:]
    views = _views(data, source.path)
    with _gdal(source.path):
        kinds = {name: kind for name, kind in pyogrio.list_layers(data).tolist() if kind}
    wanted = role == "zone" or source.layer is not None
    names = [n for n, kind in kinds.items() if wanted or "Point" in kind or kind == "Unknown"]
    name = _choose(names, source, role)
    label = f"{source.path}, layer {quoted(name)}" if len(kinds) > 1 else str(source.path)
    if name.lower() in views:
        raise InputError(f"{label} is a view, which wrsn does not run. Export it as a layer.")
    features, system = _read(data, label, role, layer=name)
    if system is None or re.match(r'\w+\["Undefined', system):
        return Layer(label, features, None)
    is_code = system.startswith("EPSG:")
    return Layer(
        label, features, parse_crs(system, label) if is_code else wkt_system(system, label)
    )


def _views(data: bytes, path: Path) -> set[str]:
    """It also refuses virtual tables, which may read other files."""
    try:
        with closing(sqlite3.connect(":memory:")) as database:
            database.deserialize(data)
            schema = database.execute("SELECT type, name, rootpage, sql FROM sqlite_master")
            rows = [(kind, str(name).lower(), page, str(sql)) for kind, name, page, sql in schema]
    except sqlite3.Error as error:
        raise InputError(f"{path} is a damaged GeoPackage ({error}). Export it again.") from None
    if not data[68:72].startswith(b"GP") or all(name != "gpkg_contents" for _, name, _, _ in rows):
        raise InputError(f"{path} is a database, but not a GeoPackage. Export it as one.")
    for kind, name, page, sql in rows:
        is_virtual = kind == "table" and not page and not _PLAIN_INDEX.fullmatch(sql)
        if is_virtual or (kind == "view" and name.startswith(("gpkg_", "rtree_"))):
            raise InputError(
                f"{path}: {quoted(name)} is a virtual table or a view, which may refer to other "
                "files. Export the layer to a new GeoPackage."
            )
    return {name for kind, name, _, _ in rows if kind == "view"}


@contextmanager
def _gdal(label: object) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    # pyogrio's own errors are RuntimeErrors.
    except (RuntimeError, ValueError, LookupError, shapely.errors.ShapelyError) as error:
        cause = re.sub(r"\S*/vsimem/\S*", "it", str(error))
        raise InputError(f"{label} cannot be read ({quoted(cause)}). Export it again.") from None


def _read(data: bytes, label: str, role: Role, **options: Any) -> tuple[list[Feature], str | None]:
    import pyogrio.raw  # slow to load

    with _gdal(label):
        info = pyogrio.read_info(data, force_feature_count=True, **options)
    count, width = info["features"], len(info["fields"])
    limits.require_at_most(limits.ROWS, count, "features", label)
    limits.require_at_most(limits.COLUMNS, width, "properties", label)
    limits.require_at_most(limits.CELLS, count * width, "cells", label)
    with _gdal(label):
        meta, _, packed, columns = pyogrio.raw.read(
            data, max_features=limits.ROWS + 1, datetime_as_string=True, **options
        )
        shapes = shapely.from_wkb(packed)
    if len(shapes) != count:
        raise InputError(f"{label}: {len(shapes)} of its {count} features can be read. Export it.")
    vertices = int(shapely.get_num_coordinates(shapes).sum())
    limits.require_at_most(limits.vertices_for(role), vertices, "vertices", label)
    names = meta["fields"].tolist()
    if info["driver"] != "GPKG":
        names = [_uncut(name, role) for name in names]
    features: list[Feature] = []
    rows = zip(shapes, *(column.tolist() for column in columns), strict=True)
    for number, (shape, *values) in enumerate(rows, 1):
        cells = zip(names, map(_cell, values), strict=True)
        properties: dict[str, Cell] = {name: cell for name, cell in cells if cell is not None}
        features += _features(shape, properties, label, f"feature {number}")
    return features, meta["crs"]


def _uncut(name: str, role: Role) -> str:
    """energy_per stands for energy_percent."""
    keys = keys_of(QUANTITIES[role])
    if len(name) != _LONGEST_NAME or name.lower() in keys:
        return name
    whole = [key for key in keys if key.startswith(name.lower())]
    if len({keys[key] for key in whole}) == 1:
        return whole[0]
    # With several units to choose from, the reader assumes the usual one or asks.
    stems = {keys[key][0] for key in whole}
    return stems.pop() if len(stems) == 1 else name


def _cell(value: object) -> Cell:
    if isinstance(value, float):
        return None if math.isnan(value) else value
    return str(value) if isinstance(value, (str, int)) else None


def _features(shape: Any, properties: dict[str, Cell], label: str, place: str) -> Iterator[Feature]:
    def line(part: Any) -> list[Vertex]:
        rows = shapely.get_coordinates(part, include_z=True).tolist()
        if not all(math.isfinite(east + north) for east, north, _ in rows):
            raise InputError(f"{label}, {place} has a position that is not a number.")
        return [(east, north, up if math.isfinite(up) else None) for east, north, up in rows]

    if shape is None or shape.is_empty:
        yield Feature(place, "nothing", [], properties)
    elif hasattr(shape, "geoms"):
        for part in shape.geoms:
            yield from _features(part, properties, label, place)
    elif shape.geom_type == "Polygon":
        yield Feature(place, "polygon", list(map(line, shapely.get_rings(shape))), properties)
    else:
        kind = shape.geom_type
        yield Feature(place, "point" if kind == "Point" else "line", [line(shape)], properties)
