import json
import math
from dataclasses import replace

import pytest
from pymavlink import mavwp

from tests.builders import box, make_site, plan_in_order
from tests.sitl.station import connect
from wrsn_planner.formats import plan_text, read_mission, waypoints_text
from wrsn_planner.missions import compile_sortie
from wrsn_planner.model import Airframe, Circle, Frame, GeoPoint, MissionItem, Zone
from wrsn_planner.sitl import start_fleet

HOME = "0 1 0 16 0 0 0 0 47 8 400 1"


def waypoints(*rows):
    return "\n".join(["QGC WPL 110", *rows]).replace(" ", "\t").replace("QGC\tWPL\t", "QGC WPL ")


def e7(place):
    return round(place.lat * 1e7), round(place.lon * 1e7)


@pytest.fixture(scope="module")
def missions():
    zones = (box(40, -20, 60, 20), Zone.from_circle("mast", Circle(0, 200, 15)))
    made = []
    for mode in ("hover", "land"):
        site = make_site(
            [(100, 0), (120, 80)], airframe=Airframe(charge_mode=mode), pads=[(0, -90)],
            no_fly=zones, fence=box(-300, -300, 300, 300),
        )  # fmt: skip
        made += [compile_sortie(site, sortie) for sortie in plan_in_order(site).sorties]
    return made


def test_a_plan_file_reads_back_equal(files, missions):
    for mission in missions:
        assert read_mission(files.write("a.plan", plan_text(mission))) == mission


@pytest.fixture
def importer():
    """MAVSDK lends its importer only to a connected vehicle."""
    with start_fleet(make_site()) as fleet, connect(*fleet.urls) as (station,):
        yield station.mission.import_qgroundcontrol_mission


def test_mavsdk_imports_each_plan_file_equal(files, missions, importer):
    for mission in missions:
        imported = importer(str(files.write("a.plan", plan_text(mission))))
        for item, raw in zip(mission.items, imported.mission_items, strict=True):
            *first, lat, lon, up = (math.nan if value is None else value for value in item.params)
            assert (raw.command, raw.frame) == (item.command, item.frame)
            found = [raw.param1, raw.param2, raw.param3, raw.param4, raw.z]
            assert found == pytest.approx([*first, up], rel=1e-6, nan_ok=True)
            if item.frame == Frame.RELATIVE:
                assert (raw.x, raw.y) == e7(GeoPoint(lat, lon))
        fence = [
            (5001 if polygon.inclusion else 5002, len(polygon.vertices), *e7(vertex))
            for polygon in mission.fence_polygons
            for vertex in polygon.vertices
        ]
        fence += [(5004, circle.radius_m, *e7(circle.centre)) for circle in mission.fence_circles]
        assert [(i.command, i.param1, i.x, i.y) for i in imported.geofence_items] == fence
        rally = [(*e7(point.position), point.height_m) for point in mission.rally_points]
        assert [(i.x, i.y, i.z) for i in imported.rally_items] == rally
        assert len(fence) == 9 and rally


def test_pymavlink_reads_a_waypoints_file_equal(files, missions):
    mission, loader = missions[0], mavwp.MAVWPLoader()
    path = files.write("a.waypoints", waypoints_text(mission))
    assert loader.load(str(path)) == len(mission.items) + 1
    assert (loader.wp(0).x, loader.wp(0).y) == (mission.home.lat, mission.home.lon)
    for item, row in zip(mission.items, loader.wpoints[1:], strict=True):
        params = [float("nan") if value is None else value for value in item.params]
        assert (row.command, row.frame) == (item.command, item.frame)
        found = [row.param1, row.param2, row.param3, row.param4, row.x, row.y, row.z]
        assert found == pytest.approx(params, abs=1e-8, nan_ok=True)
    back = read_mission(path)
    assert (back.home, len(back.items)) == (mission.home, len(mission.items))


def test_row_0_is_home_only_when_it_looks_like_it(files):
    with_home = read_mission(files.write("a.txt", waypoints(HOME, "1 0 3 22 0 0 0 0 0 0 20 1")))
    assert (with_home.home, with_home.home_elevation_m) == (GeoPoint(47, 8), 400)
    assert with_home.items == (MissionItem(22, 3, (0, 0, 0, 0, 47, 8, 20)),)
    without = read_mission(files.write("a.txt", waypoints("0 1 6 22 0 0 0 0 47 8 20 1")))
    assert (without.home, without.items) == (None, with_home.items)


def test_without_a_home_a_take_off_at_0_0_is_put_at_the_first_point(files):
    text = waypoints("0 1 3 22 0 0 0 0 0 0 20 1", "1 0 3 16 0 0 0 0 47 8 20 1")
    assert read_mission(files.write("a.txt", text)).items[0].params[4:6] == (47, 8)


def test_a_jump_keeps_its_target_in_both_formats(files):
    rows = [f"{n} 0 3 16 0 0 0 0 47.00{n} 8 20 1" for n in (1, 2, 3)]
    mission = read_mission(
        files.write("a.txt", waypoints(HOME, *rows, "4 0 3 177 2 5 0 0 0 0 0 1"))
    )
    assert mission.items[3] == MissionItem(177, 2, (1, 5, 0, 0, 0, 0, 0))
    for text in (plan_text(mission), waypoints_text(mission)):
        assert replace(read_mission(files.write("b", text)), speed_mps=None) == mission


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (waypoints(HOME), "no mission items"),
        (waypoints("0 1 3 22 0 0 0 0 0 0 20 1"), "no position at all"),
        (waypoints(HOME, "1 0 3 16 0 0 0 0 47 NaN 20 1"), "only one of latitude"),
        (waypoints(HOME, "1 0 3 16 0 0 0 0 95 8 20 1"), "line 3: latitude 95"),
        (waypoints(HOME, "1 0 3 16 0 0 0 0 47 8"), "10 values"),
        (waypoints(HOME, "1 0 3 16 0 0 0 0 47 8 high 1"), "not a number"),
        (waypoints(HOME, "1 0 3 16 0 0 0 0 47 8 inf 1"), "too large"),
        (waypoints(HOME, "2 0 3 16 0 0 0 0 47 8 20 1"), "missing or out of order"),
        (waypoints(HOME, "1 0 1 16 0 0 0 0 4 8 20 1"), "frame 1"),
        (waypoints(HOME, "1 0 3 16 0 0 0 0 47 8 20 0"), "autocontinue"),
        (waypoints(HOME, "1 0 3 84 0 0 0 0 47 8 20 1"), "VTOL"),
        (waypoints(HOME, "1 0 2 177 9 1 0 0 0 0 0 1"), "not there"),
        ("QGC WPL 100\n0", "version 100"),
        ("id,lat,lon", "not a mission"),
        (json.dumps({"fileType": "Plan", "mission": {"items": [{"command": 16}]}}), "item 1"),
        (
            json.dumps({"fileType": "Plan", "mission": {"items": [], "vehicleType": 1}}),
            "fixed-wing",
        ),
    ],
)
def test_a_mission_that_cannot_be_handled_is_refused_by_name(files, text, words):
    assert words in files.refusal(read_mission, files.write("mission.txt", text))
