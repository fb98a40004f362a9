import io
import json
import zipfile

import pyproj
import pytest

from wrsn_planner.airspace import Projection, airspace_of, polygon
from wrsn_planner.formats import plan_text
from wrsn_planner.model import FenceCircle, FencePolygon, GeoPoint, Mission, RallyPoint

PLACES = [("007", 47.001, 8.0), ("b & c", 47.0, 8.002)]
SQUARE = [(8.003, 47.0), (8.004, 47.0), (8.004, 47.001), (8.003, 47.001)]
SQUARE_M2 = abs(pyproj.Geod(ellps="WGS84").polygon_area_perimeter(*zip(*SQUARE, strict=True))[0])
BOW_TIE = [SQUARE[i] for i in (0, 2, 1, 3)]


def geojson(*features, **members):
    listed = [
        {"type": "Feature", "properties": about, "geometry": {"type": kind, "coordinates": at}}
        for kind, at, about in features
    ]
    return json.dumps({"type": "FeatureCollection", "features": listed, **members})


def kml(body):
    return f'<?xml version="1.0"?><kml xmlns="http://www.opengis.net/kml/2.2">{body}</kml>'


def zipped(name, text):
    with zipfile.ZipFile(data := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr(name, text)
    return data.getvalue()


KML_POINTS = kml(
    "<Folder><name>Sensors</name><Placemark><name>007</name><ExtendedData><Data name='Charge (%)'>"
    "<value>25</value></Data></ExtendedData><Point><coordinates>8.0,47.001,410</coordinates></Poi"
    "nt></Placemark><Placemark><name>b &amp; c</name><Point><coordinates>\n 8.002, 47.0, 412\n"
    "</coordinates></Point></Placemark></Folder>"
)
KML_RING = (
    "<coordinates>" + " ".join(f"{x},{y},0" for x, y in [*SQUARE, SQUARE[0]]) + "</coordinates>"
)
KML_ZONE = kml(
    "<Placemark><name>barn</name><MultiGeometry><Polygon><outerBoundaryIs><LinearRing>"
    f"{KML_RING}</LinearRing></outerBoundaryIs></Polygon></MultiGeometry></Placemark>"
)


@pytest.mark.parametrize(
    "content",
    [
        geojson(
            ("Point", [8.0, 47.001, 410], {"id": "007", "energy_j": 250}),
            ("MultiPoint", [[8.002, 47.0, 412]], {"id": "b & c", "energy_j": None}),
            ("Polygon", [SQUARE], {}),
        ),
        KML_POINTS,
        KML_POINTS.encode("utf-16"),
        zipped("doc.kml", KML_POINTS),
        '<gpx><wpt lat="47.001" lon="8"><ele>410</ele><name>007</name><extensions><energy_j>250'
        '</energy_j></extensions></wpt><wpt lat="47" lon="8.002">'
        "<ele>412</ele><name>b &amp; c</name></wpt></gpx>",
    ],
    ids=["geojson", "kml", "kml-utf16", "kmz", "gpx"],
)
def test_sensors_from_every_kind_of_map(files, content):
    loaded = files.load(content, "sensors.dat")
    assert files.places(loaded) == PLACES
    found = [(sensor.position.elevation_m, sensor.energy_j) for sensor in loaded.site.sensors]
    assert found == [(410, 250), (412, 400)]


def test_a_kml_altitude_of_zero_is_no_elevation(files):
    loaded = files.load(KML_POINTS.replace("410", "0").replace("412", "0"), base="47,8,410")
    assert {sensor.position.elevation_m for sensor in loaded.site.sensors} == {410}


def test_projected_geojson_needs_its_system(files):
    point = ("Point", [493383.107, 5180586.081], {"name": "a"})
    assert "crs" in files.refusal(files.load, geojson(point))
    crs = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::26911"}}
    declared = files.places(files.load(geojson(point, crs=crs)))
    assert declared == files.places(files.load(geojson(point), crs="EPSG:26911"))
    assert declared[0][1:] == pytest.approx((46.77879, -117.08668), abs=2e-5)


@pytest.mark.parametrize(
    "content",
    [
        geojson(("Polygon", [[*SQUARE, SQUARE[0]]], {"name": "barn"})),
        geojson(("MultiPolygon", [[SQUARE]], {"name": "barn"}), ("Point", [8, 47], {})),
        geojson(("LineString", [*SQUARE, SQUARE[0]], {"name": "barn"})),
        KML_ZONE,
        zipped("doc.kml", KML_ZONE),
        "<gpx><trk><name>barn</name><trkseg>"
        + "".join(f'<trkpt lat="{y}" lon="{x}"/>' for x, y in SQUARE)
        + "</trkseg></trk></gpx>",
        "corner,zone,lon,lat\n" + "".join(f"{i},barn,{x},{y}\n" for i, (x, y) in enumerate(SQUARE)),
        'WKT,name\n"POLYGON (('
        + ", ".join(f"{x} {y}" for x, y in [*SQUARE, SQUARE[0]])
        + '))",barn',
    ],
    ids=["geojson", "multi", "line", "kml", "kmz", "gpx", "corners", "wkt"],
)
def test_zones_from_every_kind_of_file(files, content):
    files.write("zone.dat", content)
    (zone,) = files.site("no_fly: zone.dat").site.no_fly
    assert (zone.name, len(zone.shell)) == ("barn", 4)
    assert polygon(zone).area == pytest.approx(SQUARE_M2, rel=1e-4)


def test_circles_and_strips(files):
    files.write("masts.csv", "name,lat,lon,Radius (ft)\nm1,47.003,8,100\nm2,47.004,8,50")
    files.write("wire.geojson", geojson(("LineString", SQUARE[:2], {})))
    inline = "{name: tree, lat: 47.005, lon: 8, radius_m: 12}"
    site = files.site(f"no_fly: [masts.csv, {inline}, {{file: wire.geojson, radius_m: 10}}]").site
    *circles, strip = site.no_fly
    assert [zone.circle.radius_m for zone in circles] == pytest.approx([30.48, 15.24, 12])
    assert polygon(strip).area == pytest.approx(20 * (76.06 + 20), rel=0.01)
    assert "radius_m" in files.refusal(files.site, "no_fly: wire.geojson")


def test_both_kinds_of_fence_and_the_rally_points_of_a_qgc_plan(files):
    keep_out = FencePolygon(tuple(GeoPoint(y, x) for x, y in SQUARE), inclusion=False)
    keep_in = FenceCircle(GeoPoint(47.0, 8.0), 900.0, inclusion=True)
    rally = RallyPoint(GeoPoint(47.002, 8.0), 30.0)
    mission = Mission(
        (), fence_polygons=(keep_out,), fence_circles=(keep_in,), rally_points=(rally,)
    )
    files.write("field.plan", plan_text(mission))
    for keys in (
        "no_fly: field.plan",
        "fence: field.plan",
        "no_fly: field.plan\nfence: field.plan",
    ):
        site = files.site(f"{keys}\npads: field.plan").site
        assert (len(site.no_fly), site.fence.circle.radius_m, len(site.pads)) == (1, 900, 1)
        assert site.pads[0].position.elevation_m == 0


def test_a_self_crossing_area_is_repaired_and_such_a_zone_refused(files):
    files.write("tie.geojson", geojson(("Polygon", [BOW_TIE], {})))
    place = "crosses itself at latitude 47.000500, longitude 8.003500"
    loaded = files.site("area: tie.geojson")
    assert sum(polygon(zone).area for zone in loaded.site.area) == pytest.approx(
        SQUARE_M2 / 2, rel=1e-3
    )
    assert any(place in note for note in loaded.notes)
    assert place in files.refusal(files.site, "no_fly: tie.geojson")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (geojson(("Polygon", [[(y, x) for x, y in SQUARE]], {})), "swapped"),
        (geojson(("Polygon", [SQUARE[:2]], {})), "fewer than 3 corners"),
        (geojson(("LineString", SQUARE, {})), "open line"),
        (geojson(("Point", SQUARE[0], {})), "radius_m"),
        (geojson(("Polygon", [[[8, "x"]]], {})), "feature 1"),
        (geojson(("Polygon", 7, {})), "feature 1"),
        (geojson(), "no polygon"),
        (geojson()[:-3], "line 1"),
        (KML_ZONE[:-9], "not valid XML"),
        ("<html/>", "neither KML nor GPX"),
    ],
)
def test_a_zone_that_cannot_be_trusted_is_refused(files, content, words):
    files.write("zone.dat", content)
    assert words in files.refusal(files.site, "no_fly: zone.dat")


@pytest.mark.parametrize(
    ("lat", "west", "east"), [(-78.0, 166.0, 166.02), (-16.8, 179.998, -179.998)]
)
def test_distances_hold_near_the_pole_and_across_the_180th_meridian(files, lat, west, east):
    site = files.load(f"lat,lon\n{lat},{west}\n{lat},{east}\n{lat + 0.001},{east}").site
    true_m = pyproj.Geod(ellps="WGS84").inv(west, lat, east, lat)[2]
    assert site.sensors[0].position.distance_m(site.sensors[1].position) == pytest.approx(true_m)
    assert site.base.position.distance_m(site.sensors[0].position) < 2 * true_m


def test_a_fence_that_was_cut_at_the_180th_meridian_is_one_fence(files):
    halves = [
        [[(a, -16.81), (b, -16.81), (b, -16.79), (a, -16.79)]]
        for a, b in ((179.97, 180), (-180, -179.97))
    ]
    files.write("fence.geojson", geojson(("MultiPolygon", halves, {})))
    site = files.site(
        "fence: fence.geojson", "[{lat: -16.8, lon: 179.999}, {lat: -16.8, lon: -179.999}]"
    ).site
    assert airspace_of(site).zones.allows(*Projection(site.origin).to_local(-16.8, 180.0))
    assert polygon(site.fence).area == pytest.approx(6396 * 2213, rel=0.01)
