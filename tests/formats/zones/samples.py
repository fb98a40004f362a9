"""Zones in each published format, round the sensors of the `files` fixture."""

import json

SQUARE = [[8.003, 47.0], [8.004, 47.0], [8.004, 47.001], [8.003, 47.001], [8.003, 47.0]]
POLYGON = {"type": "Polygon", "coordinates": [SQUARE]}
POINT = {"type": "Point", "coordinates": [8.006, 47.0]}
OPENAIR_SQUARE = """
DP 47:00:00 N 008:00:20 E
DP 47:00:10 N 008:00:20 E
DP 47:00:10 N 008:00:30 E
DP 47:00:00 N 008:00:30 E
"""


def feature(geometry, **properties):
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features, **members):
    return json.dumps({"type": "FeatureCollection", "features": features, **members})


def ed318(geometry=POLYGON, kind="PROHIBITED", **properties):
    name = [{"text": "Héliport", "lang": "fr"}, {"text": "Heliport", "lang": "en-GB"}]
    about = {"identifier": "H1", "name": name, "type": kind, "variant": "COMMON"}
    return collection(feature(geometry, **about, **properties))


def layered(lower, reference="AGL", upper=3000, **layer):
    limits = {"lower": lower, "lowerReference": reference, "upper": upper}
    return POLYGON | {"layer": limits | {"upperReference": reference} | layer}


def ed269(shape=POLYGON, kind="PROHIBITED", key="features", **volume):
    volume = {"uomDimensions": "M", "horizontalProjection": shape} | volume
    zone = {"identifier": "H1", "name": "Heliport", "restriction": kind, "geometry": [volume]}
    return json.dumps({key: [zone]})


def openair(shape=OPENAIR_SQUARE, floor="GND", ceiling="FL95", kind="R"):
    return f"* a comment\nAC {kind}\nAN Heliport\nAL {floor}\nAH {ceiling}\n{shape}\n"
