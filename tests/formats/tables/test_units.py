"""Headers and systems whose misreading would put a wrong place or height into a mission."""

import json

import pytest

FEET = "EPSG:2286"
IN_FEET = "2490000,545000"


def sensor(files, header, cell):
    return files.load(f"id,lat,lon,{header}\na,47,8,{cell}\n").site.sensors[0]


@pytest.mark.parametrize(
    ("header", "elevation_m"),
    [
        ("Elevation (ft a.m.s.l.)", 304.8),
        ("Elevation (ft M.S.L.)", 304.8),
        ("Elevation (m.a.s.l.)", 1000),
        ("elev_usft", 304.8),
        ("Altitude (mm)", 1),
    ],
)
def test_the_unit_of_an_elevation(files, header, elevation_m):
    assert sensor(files, header, 1000).position.elevation_m == pytest.approx(elevation_m)


def test_a_header_with_two_units_gives_none(files):
    assert "has no unit" in files.refusal(sensor, files, "Elevation (ft or m)", 1000)


@pytest.mark.parametrize(
    ("unit", "radius_m"), [("miles", 3218.688), ("nautical miles", 3704), ("kilometres", 2000)]
)
def test_the_unit_of_a_zones_radius(files, unit, radius_m):
    files.write("zones.csv", f"name,lat,lon,Radius ({unit})\nairfield,47.1,8,2\n")
    assert files.site("no_fly: zones.csv").site.no_fly[0].circle.radius_m == radius_m


def test_a_prefix_is_never_dropped_from_its_unit(files):
    assert sensor(files, "Drain (M W)", 5).drain_w == 0.005
    for header in ("Capacity (mJ)", "Capacity (µAh)", "Energy consumption (J)"):
        assert files.load(f"id,lat,lon,{header}\na,47,8,5\n").unused_columns == (header,)


@pytest.mark.parametrize(
    "header", ["Latitude (deg min sec)", "Lat (D:M:S)", "Logger's latitude", "Latitude(s)"]
)
def test_not_every_s_means_south(files, header):
    assert files.places(files.load(f"id,{header},lon\na,47 30 00,8\n")) == [("a", 47.5, 8)]


def test_a_hemisphere_from_the_header_is_noted(files):
    loaded = files.load("id,Latitude (S),lon\na,47.5,8\n")
    assert files.places(loaded) == [("a", -47.5, 8)]
    assert any("read as south" in note for note in loaded.notes)


def test_minutes_in_a_column_of_their_own_are_not_dropped(files):
    text = "id,lat_deg,lat_min,lon_deg,lon_min\na,47,23.9,8,32.7\n"
    assert "degrees and minutes" in files.refusal(files.load, text)


@pytest.mark.parametrize(
    ("unit", "numbers", "crs"), [("km", "493.7,5180.6", "EPSG:32611"), ("m", IN_FEET, FEET)]
)
def test_x_and_y_must_be_in_the_unit_of_their_system(files, unit, numbers, crs):
    text = f"Easting ({unit}),Northing ({unit})\n{numbers}\n"
    assert f"x is in {unit}, but {crs}" in files.refusal(files.load, text, crs=crs)


def test_where_x_and_y_are_in_feet_an_elevation_needs_its_unit(files):
    text = f"x (ft),y (ft),z\n{IN_FEET},2500\n"
    assert "has no unit" in files.refusal(files.load, text, crs=FEET)
    site = files.load(text, crs=FEET, columns={"elevation_ft": "z"}).site
    assert site.sensors[0].position.elevation_m == 762
    point = f'{{"type": "Point", "coordinates": [{IN_FEET},2500]}}'
    assert "third coordinate" in files.refusal(files.load, point, "a.geojson", crs=FEET)


@pytest.mark.parametrize(("crs", "noted"), [("EPSG:32632", False), ("EPSG:23032", True)])
def test_a_rough_conversion_of_datum_is_noted(files, crs, noted):
    notes = files.load("x,y\n465000,5250000\n", crs=crs).notes
    assert any("may be off by" in note for note in notes) == noted


def test_the_case_of_a_name_does_not_split_its_polygon(files):
    corners = [(47.01, 8.0), (47.02, 8.0), (47.03, 8.01), (47.02, 8.02), (47.01, 8.02), (47, 8.01)]
    rows = (f"{'Barn' if i < 3 else 'barn'},{lat},{lon}" for i, (lat, lon) in enumerate(corners))
    files.write("zones.csv", "\n".join(["zone,lat,lon", *rows]))
    assert [len(zone.shell) for zone in files.site("no_fly: zones.csv").site.no_fly] == [6]


def test_a_site_file_in_json_as_other_programs_write_it(files):
    site = {"version": 1, "name": "Hof \N{EAR OF RICE}", "sensors": [[47, 8]]}
    text = json.dumps(site, indent=1).replace("\n", "\r")
    assert files.load(text, "site.json").site.name == site["name"]


def test_speeds_in_other_units(files):
    files.write("drone.yaml", "cruise_speed_mps: 8\nautopilot: {max_speed_kmh: 54}")
    fleet = "fleet: {file: drone.yaml, cruise_speed_kmh: 36}\n"
    site = files.site(fleet + "wind: {speed_kt: 10, gust_mph: 5, from_deg: 0}").site
    airframe = site.drones[0].airframe
    found = airframe.cruise_speed_mps, airframe.autopilot.max_speed_mps, site.wind.speed_mps
    assert (*found, site.wind.gust_mps) == pytest.approx((10, 15, 5.144, 2.235), abs=1e-3)


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ("speed_kt: 4, speed_mps: 2", "wind.speed_kt: '4' gives a speed twice"),
        ("speed_kmh: fast", "wind.speed_kmh: 'fast' should be a number"),
        ("speed_kmh: 400", "wind.speed_kmh: '400' should be less than or equal to 100 m/s"),
    ],
)
def test_a_wrong_speed_is_named_as_typed(files, keys, problem):
    assert problem in files.refusal(files.site, f"wind: {{{keys}, from_deg: 0}}")
