"""The UAS geographical zones of ED-269 and ED-318, as features with plain properties."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from wrsn_planner.formats.geo.crs import WGS84
from wrsn_planner.formats.geo.maps import geojson_features, geojson_layer
from wrsn_planner.formats.listings.source import Feature, Layer
from wrsn_planner.formats.tables.quantities import LENGTH
from wrsn_planner.formats.text.cells import Cell, text_of
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.formats.zones.terms import FORMAT, KINDS, PROBLEM
from wrsn_planner.model import InputError

_ED269_LISTS = ("UASZoneList", "features")
_ED269_LIMITS = (
    *("lowerLimit", "lowerVerticalReference", "upperLimit", "upperVerticalReference"),
    "uomDimensions",
)
_ED318_LIMITS = ("lower", "lowerReference", "upper", "upperReference", "uom")
_GEOJSON_MEMBERS = {"type", "coordinates", "geometries", "geometry", "properties", "bbox", "id"}
_RADIUS_UNITS = {"M": "m", "FT": "ft"}


def zones_layer(document: Any, path: Path) -> Layer:
    """ED-269, or GeoJSON with or without what ED-318 adds to it."""
    members = document if isinstance(document, list) else [document]
    if isinstance(document, dict):
        _require_whole(document, path)
        lists = (document[key] for key in _ED269_LISTS if isinstance(document.get(key), list))
        members = next(lists, members)
    if not any(map(_is_ed269, members)):
        return geojson_layer(document, path, _ed318_features)
    features: list[Feature] = []
    for number, zone in enumerate(members, 1):
        features += _ed269_features(zone, path, f"zone {number}")
    return Layer(str(path), features, WGS84)


def _require_whole(document: dict[str, Any], path: Path) -> None:
    """ArcGIS servers, such as the FAA's, mark an answer that they cut short."""
    for part in (document, document.get("properties")):
        if isinstance(part, dict) and part.get("exceededTransferLimit") is True:
            raise InputError(
                f"{path} lacks zones: its server cut it short (exceededTransferLimit). Download "
                "a smaller region."
            )


def _is_ed269(zone: Any) -> bool:
    volumes = zone.get("geometry") if isinstance(zone, dict) else None
    if isinstance(volumes, list):
        return "restriction" in zone or any(_is_ed269({"geometry": part}) for part in volumes)
    return isinstance(volumes, dict) and "horizontalProjection" in volumes


def _ed269_features(zone: Any, path: Path, place: str) -> Iterator[Feature]:
    if not isinstance(zone, dict):
        raise InputError(f"{path}, {place} is not an ED-269 zone: {quoted(zone)}.")
    about = _identity(zone, "ED-269", zone.get("restriction"))
    if isinstance(periods := zone.get("applicability"), list) and periods:
        always = any(isinstance(p, dict) and p.get("permanent") == "YES" for p in periods)
        about["permanent"] = "YES" if always else "NO"
    where, volumes = f"{path}, {place} ({quoted(about['name'])})", zone.get("geometry")
    for volume in volumes if isinstance(volumes, list) and volumes else [volumes]:
        shape = volume.get("horizontalProjection") if isinstance(volume, dict) else None
        if not isinstance(volume, dict) or not isinstance(shape, dict):
            raise InputError(f"{where} has no horizontalProjection. Draw it, or remove the zone.")
        properties = about | {key: _cell(volume.get(key)) for key in _ED269_LIMITS}
        if str(shape.get("type")).lower() == "circle":
            unit = _RADIUS_UNITS.get(text_of(properties["uomDimensions"]).upper())
            if unit is None:
                raise InputError(f"{where}: its uomDimensions must be M or FT, for its radius.")
            properties["radius_m"] = _radius(shape.get("radius"), where) * LENGTH[unit]
            shape = {"type": "Point", "coordinates": shape.get("center")}
        yield from _named(shape, properties, path, place)


def _ed318_features(
    member: dict[str, Any], geometry: Any, properties: dict[str, Cell], path: Path, place: str
) -> Iterator[Feature]:
    given = member.get("properties")
    given = given if isinstance(given, dict) else {}
    properties = {key: None for key, value in given.items() if value is None} | properties
    parts = list(_parts(geometry, {k: v for k, v in member.items() if k not in _GEOJSON_MEMBERS}))
    kind = given.get("type", given.get("restriction"))
    official = "identifier" in given and given.keys() & {"variant", "zoneAuthority", "country"}
    if official or str(kind) in KINDS or any(isinstance(e.get("layer"), dict) for _, e in parts):
        properties = properties | _identity(given, "ED-318", kind)
        if given.get("limitedApplicability") or official:
            properties["permanent"] = "NO" if given.get("limitedApplicability") else "YES"
    name = properties.get("name")
    where = f"{path}, {place}" + (f" ({quoted(name)})" if name else "")
    nested = {key: value for key, value in given.items() if isinstance(value, (dict, list))}
    for shape, extras in parts:
        own, extras = dict(properties), nested | extras
        if isinstance(layer := extras.pop("layer", None), dict):
            own |= _layer(layer)
        if (extent := extras.pop("extent", None)) is not None and not isinstance(extent, list):
            own = {key: value for key, value in own.items() if "radius" not in key.lower()}
            own["radius_m"] = _extent_radius_m(extent, shape, where)
        else:
            # A size in any other place or form must be read, or refused.
            own |= {key: _cell(value) for key, value in extras.items() if "radius" in key.lower()}
        yield from _named(shape, own, path, place)


def _parts(geometry: Any, extras: dict[str, Any]) -> Iterator[tuple[Any, dict[str, Any]]]:
    """Each simple geometry, with the members that it or a collection round it adds to GeoJSON."""
    if isinstance(geometry, dict):
        extras = extras | {k: v for k, v in geometry.items() if k not in _GEOJSON_MEMBERS}
        if isinstance(members := geometry.get("geometries"), list):
            for member in members or [None]:
                yield from _parts(member, extras)
            return
    yield geometry, extras


def _layer(layer: dict[str, Any]) -> dict[str, Cell]:
    if unknown := layer.keys() - set(_ED318_LIMITS):
        return {PROBLEM: f"its layer has the unknown member {quoted(min(unknown))}"}
    values = {"uom": "m"} | layer
    pairs = zip(_ED269_LIMITS, _ED318_LIMITS, strict=True)
    return {ours: _cell(values.get(theirs)) for ours, theirs in pairs}


def _extent_radius_m(extent: Any, shape: Any, where: str) -> float:
    is_point = isinstance(shape, dict) and str(shape.get("type")).lower().endswith("point")
    is_circle = isinstance(extent, dict) and str(extent.get("subType")).lower() == "circle"
    if not (is_point and is_circle) or extent.keys() - {"subType", "radius"}:
        raise InputError(
            f"{where}: its extent, {quoted(extent)}, is not a point's Circle with a radius in "
            "metres. Draw the zone as a polygon, or remove it."
        )
    return _radius(extent.get("radius"), where)


def _radius(value: Any, where: str) -> float:
    try:
        if not isinstance(value, bool) and 0 < float(value) < float("inf"):
            return float(value)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{where}: its radius, {quoted(value)}, is no length. Correct it.")


def _identity(zone: dict[str, Any], standard: str, kind: Any) -> dict[str, Cell]:
    name = zone.get("name")
    if isinstance(name, list):
        texts = [entry for entry in name if isinstance(entry, dict) and entry.get("text")]
        texts.sort(key=lambda entry: not str(entry.get("lang")).lower().startswith("en"))
        name = texts[0]["text"] if texts else None
    identifier, restriction = text_of(_cell(zone.get("identifier"))), text_of(_cell(kind)).upper()
    name = text_of(_cell(name)) or identifier
    return {FORMAT: standard, "name": name, "identifier": identifier, "restriction": restriction}


def _named(shape: Any, properties: dict[str, Cell], path: Path, place: str) -> list[Feature]:
    """An error in a shape names its zone."""
    try:
        return list(geojson_features(shape, properties, path, place))
    except InputError as error:
        if not (name := properties.get("name")):
            raise
        raise InputError(str(error).replace(place, f"{place} ({quoted(name)})", 1)) from None


def _cell(value: Any) -> Cell:
    if type(value) is int and abs(value) < 2**53:
        return float(value)
    return value if value is None or isinstance(value, float) else str(value)
