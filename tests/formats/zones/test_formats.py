"""ED-269, ED-318, OpenAir and grids of ceilings: what is read, and what stops the command."""

import math

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely

from tests.formats.zones.samples import (
    OPENAIR_SQUARE,
    POINT,
    POLYGON,
    SQUARE,
    collection,
    ed269,
    ed318,
    feature,
    layered,
    openair,
)
from wrsn_planner.airspace import Projection, polygon

ON_THE_SEA = "base: [47.0, 8.0, 400]\nelevation_datum: sea\n"
CENTRE = "V X=47:00:00 N 008:02:00 E\n"


def read(files, content, keys="no_fly: zones.dat", first=ON_THE_SEA):
    files.write("zones.dat", content)
    return files.site(first + keys)


def floor_of(loaded):
    (zone,) = loaded.site.no_fly
    return zone.floor and (round(zone.floor.height_m, 1), zone.floor.above)


@pytest.mark.parametrize(
    ("content", "floor"),
    [
        (ed318(layered(50)), (50, "ground")),
        (ed318(layered(100, uom="ft")), (30.5, "ground")),
        (ed318(layered(600, "AMSL")), (600, "sea")),
        (ed318(layered(600, "WGS84")), (530, "sea")),
        (ed318(layered(0, "AMSL")), None),
        (ed269(lowerLimit="40", lowerVerticalReference="AGL", key="UASZoneList"), (40, "ground")),
        (ed269(lowerLimit=2000, lowerVerticalReference="AMSL", uomDimensions="FT"), (609.6, "sea")),
        (ed269(lowerLimit=None, upperLimit=None), None),
        (openair(floor="SFC", ceiling="UNLIM"), None),
        (openair(floor="1000ft AGL"), (304.8, "ground")),
        (openair(floor="500 F GND"), (152.4, "ground")),
        (openair(floor="900m AMSL * by day"), (900, "sea")),
        (openair(floor="2500"), (762, "sea")),
        (openair(floor="FL 65").replace("\n", "\r"), (1193.5, "sea")),
        (collection(feature(POLYGON, CEILING=100, UNIT="Feet")), (30.5, "ground")),
        (collection(feature(POLYGON, CEILING=60, UNIT="Meters")), (60, "ground")),
        (collection(feature(POLYGON, ceiling="50", apt1_faaid="AUS")), (15.2, "ground")),
        (collection(feature(POLYGON, CEILING=0, UNIT="Feet")), None),
        (collection(feature(POLYGON, Floor="Surface", Ceiling="400' AGL")), None),
        (
            collection(feature(POLYGON, LOWER_VAL=2000, LOWER_UOM="FT", LOWER_CODE="MSL")),
            (609.6, "sea"),
        ),
        (
            collection(feature(POLYGON, lowerLimit=30, lowerVerti="AGL", uomDimensi="M")),
            (30, "ground"),
        ),
        ("name,lat,lon,radius_m,floor\nmast,47,8.006,50,150 ft AGL", (45.7, "ground")),
    ],
    ids=lambda value: "" if isinstance(value, str) else str(value),
)
def test_floors_in_every_format(files, content, floor):
    assert floor_of(read(files, content)) == floor


@pytest.mark.parametrize("properties", [{"ceiling": 100}, {"floor": 30}, {"floor_ft": 1500}])
def test_a_height_whose_meaning_is_open_leaves_a_ban_until_its_column_is_named(files, properties):
    content, (column,) = collection(feature(POLYGON, **properties)), properties
    loaded = read(files, content)
    assert floor_of(loaded) is None and any(f"'{column}' is not used" in n for n in loaded.notes)
    named = read(files, content, f"no_fly: {{file: zones.dat, columns: {{floor_m: {column}}}}}")
    assert floor_of(named) == (properties[column], "ground")


@pytest.mark.parametrize(
    ("content", "radius_m"),
    [
        (ed318(POINT | {"extent": {"subType": "Circle", "radius": 120}}), 120),
        (ed269({"type": "Circle", "center": [8.006, 47.0], "radius": 120}), 120),
        (
            ed269({"type": "Circle", "center": [8.006, 47], "radius": 400}, uomDimensions="FT"),
            121.92,
        ),
        (openair(CENTRE + "DC 0.5"), 926),
        (collection(feature(POINT | {"radius": 120})), 120),
        (collection(feature(POINT, radius_nm=0.1)), 185.2),
    ],
    ids=["ed318", "ed269", "ed269-feet", "openair", "geometry", "property"],
)
def test_a_circles_own_radius_is_not_replaced_by_the_sites(files, content, radius_m):
    loaded = read(files, content, "no_fly: {file: zones.dat, radius_m: 30}")
    assert loaded.site.no_fly[0].circle.radius_m == pytest.approx(radius_m)
    assert any("own radius counts" in note for note in loaded.notes)


@pytest.mark.parametrize(
    "content",
    [
        collection(feature(POINT, name="Heliport", diameter=400)),
        collection(feature(POINT, name="Heliport", radius={"value": 2, "unit": "NM"})),
        "name,lat,lon,Diameter (m)\nHeliport,47,8.006,400",
    ],
    ids=["diameter", "nested", "table"],
)
def test_a_size_that_is_not_understood_is_not_replaced_either(files, content):
    message = files.refusal(read, files, content, "no_fly: {file: zones.dat, radius_m: 30}")
    assert "zones.dat, " in message and "radius" in message


@pytest.mark.parametrize(
    ("arc", "degrees", "bearing"),
    [
        ("DA 0.5,0,90", 90, 45),
        ("V D=-\nDA 0.5, 0, 90", 270, 225),
        ("DA 0.5,350,20", 30, 5),
        ("DB 47:00:30 N 008:02:00 E, 46:59.5N 008:02.0E", 180, 90),
        ("V D=-\nDB 47:00:30N 008:02:00E,46:59:30N 008:02:00E", 180, 270),
    ],
)
def test_an_openair_arc_turns_the_way_that_it_says(files, arc, degrees, bearing):
    site = read(files, openair(f"{CENTRE}DP 47:00:00 N 008:02:00 E\n{arc}")).site
    lon, lat, _ = pyproj.Geod(ellps="WGS84").fwd(8 + 2 / 60, 47, bearing, 920)
    sector = polygon(site.no_fly[0])
    assert sector.area == pytest.approx(math.pi * 926**2 * degrees / 360, rel=0.003)
    assert shapely.contains_xy(sector, *Projection(site.origin).to_local(lat, lon))


def test_an_openair_airway_is_a_strip(files):
    way = "V W=0.2\nDY 47:01:00 N 008:00:00 E\nDY 47:02:00 N 008:00:00 E"
    (strip,) = read(files, openair(way)).site.no_fly
    assert polygon(strip).area == pytest.approx(370.4 * (1853 + 370.4), rel=0.002)


def test_a_long_edge_holds_both_as_a_parallel_and_as_the_shortest_line(files):
    ring = [[7.5, 47.01], [8.5, 47.01], [8.5, 47.05], [7.5, 47.05], [7.5, 47.01]]
    site = read(files, ed318({"type": "Polygon", "coordinates": [ring]})).site
    places = [Projection(site.origin).to_local(lat, 8.0) for lat in (47.0101, 47.0509, 47.0513)]
    assert shapely.contains_xy(polygon(site.no_fly[0]), places).tolist() == [True, True, False]


PIN = feature(POINT, name="Heliport")
UNKNOWN = {
    "pin": (collection(feature(POLYGON), PIN), "point of unknown size"),
    "ellipse": (ed318(POINT | {"extent": {"subType": "Ellipse", "radius": 9}}), "extent"),
    "no radius": (ed318(POINT | {"extent": {"subType": "Circle"}}), "no length"),
    "grown polygon": (ed318(POLYGON | {"extent": {"subType": "Circle", "radius": 9}}), "extent"),
    "ed318 kind": (ed318(kind="SOMETIMES"), "SOMETIMES"),
    "ed318 unit": (ed318(layered(5, uom="km")), "neither in metres nor in feet"),
    "ed318 reference": (ed318(layered(50, "QFE")), "neither above the ground"),
    "ed318 layer": (ed318(layered(50, top=9)), "unknown member 'top'"),
    "upside down": (ed318(layered(150, upper=50)), "above its ceiling"),
    "no shape": (ed318(None), "has no shape"),
    "curve": (ed318({"type": "CurvePolygon", "coordinates": [1]}), "unknown geometry type"),
    "ed269 shape": (ed269({"type": "Corridor", "coordinates": [1]}), "unknown geometry type"),
    "ed269 no shape": (ed269(None), "no horizontalProjection"),
    "ed269 kind": (ed269(kind="MAYBE"), "MAYBE"),
    "ed269 floor": (ed269(lowerLimit=50), "neither above the ground"),
    "record": (openair(OPENAIR_SQUARE + "DX 1,2"), "no OpenAir record"),
    "position": (openair(OPENAIR_SQUARE + "DP 47:00:00 N"), "not a position"),
    "minutes": (openair(OPENAIR_SQUARE + "DP 47:75:00 N 8:0:0 E"), "out of range"),
    "centre": (openair("DC 2"), "needs its centre"),
    "width": (openair("DY 47:01:00 N 008:00:00 E"), "width"),
    "lopsided": (openair(CENTRE + "DB 47:00:30N 008:02:00E, 46:59:00N 008:02:00E"), "arc's ends"),
    "two limits": (openair(floor="100m AGL/423m AMSL"), "not a height"),
    "thousands": (openair(ceiling="1.500 m AMSL"), "thousands"),
    "empty": (openair("") + openair().replace("Heliport", "Other"), "has no shape"),
    "grid unit": (collection(feature(POLYGON, name="Heliport", CEILING=4, UNIT="Floors")), "feet"),
    "grid gap": (
        collection(feature(POLYGON, name="Heliport", CEILING=None, UNIT="Feet")),
        "height",
    ),
    "link": ("<kml><NetworkLink><name>Heliport</name></NetworkLink></kml>", "another file"),
}


@pytest.mark.parametrize("case", UNKNOWN)
def test_a_feature_that_is_not_understood_stops_by_name(files, case):
    content, words = UNKNOWN[case]
    message = files.refusal(read, files, content)
    assert "'Heliport'" in message and words in message, message


@pytest.mark.parametrize("name", ["grid.shp", "grid.gpkg"])
def test_a_grid_keeps_its_ceilings_in_the_files_of_a_gis(files, name):
    cell = np.array([shapely.to_wkb(shapely.Polygon(SQUARE))], dtype=object)
    values = [np.array([100]), np.array(["Feet"], dtype=object)]
    path, system = str(files.folder / name), {"geometry_type": "Polygon", "crs": "EPSG:4326"}
    pyogrio.raw.write(path, cell, values, ["CEILING", "UNIT"], **system)
    assert floor_of(files.site(f"no_fly: {name}")) == (30.5, "ground")


def test_a_download_that_was_cut_short_is_refused(files):
    content = collection(feature(POLYGON), properties={"exceededTransferLimit": True})
    assert "cut it short" in files.refusal(read, files, content)
