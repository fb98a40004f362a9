"""Telling what kind of file a list of places is, by its content rather than its name."""

from wrsn_planner.formats.geo.gis import GEOPACKAGE_MAGIC, SHAPEFILE_MAGIC, gis_layer, zipped_layer
from wrsn_planner.formats.geo.maps import fence_layer, geojson_layer, gpx_layer, kml_layer
from wrsn_planner.formats.listings.source import Layer, Source
from wrsn_planner.formats.missions.qgc import is_qgc_plan
from wrsn_planner.formats.tables.quantities import Role
from wrsn_planner.formats.tables.rows import Table, text_table
from wrsn_planner.formats.tables.workbooks import workbook_table
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.decoding import ZIP_MAGIC, decode, read_bytes, unpack
from wrsn_planner.formats.text.documents import parse_json, parse_xml
from wrsn_planner.formats.zones.geozones import zones_layer
from wrsn_planner.formats.zones.openair import is_openair, openair_layer
from wrsn_planner.model import InputError

_KINDS = (
    "CSV, TSV, space-separated text, xlsx, GeoJSON, KML, KMZ, GPX, shapefiles, GeoPackages, "
    "QGroundControl plans, and zones as ED-269, ED-318 or OpenAir"
)
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel file. Save it as plain .xlsx or CSV",
    b"\x1f\x8b": "compressed with gzip. Unpack it",
}


def open_source(source: Source, role: Role, notes: list[str]) -> Table | Layer:
    data = read_bytes(source.path)
    for magic, advice in _FOREIGN.items():
        if data.startswith(magic):
            raise InputError(f"{source.path} is {advice}.")
    if data.startswith((SHAPEFILE_MAGIC, GEOPACKAGE_MAGIC)):
        if source.path.suffix.lower() == ".shx":
            raise InputError(f"{source.path} is a shapefile's index. Name the .shp file.")
        return gis_layer(data, source, role, notes)
    if data.startswith(ZIP_MAGIC):
        members = unpack(data, source.path)
        if "[Content_Types].xml" in members:
            return workbook_table(data, members, source, role, notes)
        if layer := zipped_layer(members, source, role, notes):
            return layer
        data = _kml_of(members, source)
    opened = _from_text(decode(data, source.path, notes, source.encoding), source, role, notes)
    if isinstance(opened, Layer):
        vertices = sum(len(ring) for feature in opened.features for ring in feature.rings)
        limits.require_at_most(limits.ROWS, len(opened.features), "features", source.path)
        limits.require_at_most(limits.vertices_for(role), vertices, "vertices", source.path)
    return opened


def _kml_of(members: dict[str, bytes], source: Source) -> bytes:
    names = [n for n in members if n.lower().endswith(".kml") and not n.startswith("__MACOSX")]
    if not names:
        raise InputError(f"{source.path} is an archive, but not xlsx or KMZ. wrsn reads {_KINDS}.")
    if len(names) > 1:
        raise InputError(f"{source.path} holds {len(names)} KML files. Unpack it and name one.")
    return members[names[0]]


def _from_text(text: str, source: Source, role: Role, notes: list[str]) -> Table | Layer:
    path, start = source.path, text[:1000].lstrip()[:1]
    if start == "<":
        root = parse_xml(text, path)
        if root.tag in ("kml", "Document", "Folder", "Placemark"):
            return kml_layer(root, path, source.layer, role, notes)
        if root.tag != "gpx":
            raise InputError(f"{path} is XML, but neither KML nor GPX. wrsn reads {_KINDS}.")
    if source.layer is not None:
        raise InputError(f"{path} has no sheets or folders. Remove its `layer`.")
    if start == "<":
        return gpx_layer(root, path)
    named_json = path.suffix.lower() in (".json", ".geojson", ".plan")
    if start == "{" or (named_json and start in ("[", "/")):
        # Each vertex is a list, so too many show before any is built.
        lists = text.count("[") + text.count("{")
        most = limits.MAP_LISTS + limits.vertices_for(role) - limits.VERTICES
        limits.require_at_most(most, lists, "vertices, lists and objects", path)
        document = parse_json(text, path)
        if is_qgc_plan(document):
            return fence_layer(document, path, rally=role != "zone")
        return zones_layer(document, path) if role == "zone" else geojson_layer(document, path)
    if role == "zone" and is_openair(text):
        return openair_layer(text, path)
    return text_table(text, str(path), source.columns, notes)
