"""PX4's traps, met through MAVSDK. Each test runs on the built-in vehicle and on PX4 itself."""

import math
from contextlib import ExitStack, suppress

import pytest
from mavsdk import MavsdkError
from pytest import approx

from tests.builders import make_site
from tests.sitl.items import (
    PROJECTION,
    charger,
    geo,
    hop,
    keep_out,
    land,
    loiter,
    speed,
    takeoff,
    to,
)
from tests.sitl.station import connect, raw_items, wait_for
from wrsn_planner.model import FenceCircle, Mission, RallyPoint
from wrsn_planner.sitl import start_fleet
from wrsn_planner.sitl.vehicle.fence import fence_items, rally_items


@pytest.fixture(params=["built-in", pytest.param("px4", marks=pytest.mark.px4)])
def running(request):
    px4 = request.getfixturevalue("px4") if request.param == "px4" else None
    with ExitStack() as stack:
        speed, stock = 10 if px4 else 50, {"GF_ACTION": 2}
        fleet = stack.enter_context(
            start_fleet(make_site(), px4=px4, speed=speed, parameters=stock)
        )
        yield fleet, stack.enter_context(connect(*fleet.urls))[0]


@pytest.fixture
def station(running):
    return running[1]


def where(station):
    position = station.telemetry.position()
    return PROJECTION.to_local(position.latitude_deg, position.longitude_deg)


def top_speed_mps(station):
    """Until the vehicle disarms."""
    speeds = [0.0]

    def note(velocity, _):
        speeds.append(math.hypot(velocity.north_m_s, velocity.east_m_s))

    handle = station.telemetry.subscribe_velocity_ned(note)
    station.finish()
    station.telemetry.unsubscribe_velocity_ned(handle)
    return max(speeds)


def test_a_second_takeoff_uploads_and_arms_but_does_not_start(station):
    station.load([takeoff(), land(), takeoff(), land()])
    station.action.arm()
    with suppress(MavsdkError):  # PX4 of 2026 acknowledges the start, and does not obey it.
        station.mission.start_mission()
    station.heard("Switching to Mission is currently not available")
    wait_for(station.telemetry.armed, "arming")
    assert station.mode == "HOLD" and not station.telemetry.in_air()


def test_the_next_mission_falls_back_to_5_mps_and_starts_on_arming(station):
    station.launch(hop(150, 0, up=5, mps=9))
    assert top_speed_mps(station) == approx(9, abs=1.2)
    assert station.mode == "MISSION"

    station.mission.upload_mission(raw_items([takeoff(5, 150, 0), to(70, 0, 5), land(70, 0)]))
    wait_for(lambda: station.telemetry.health().is_armable, "leave to arm")
    station.arm_as_it_is()
    wait_for(station.telemetry.armed, "arming")
    assert top_speed_mps(station) == approx(5, abs=0.7)
    assert where(station) == approx((70, 0), abs=2)

    def home():
        position = station.telemetry.home()
        return PROJECTION.to_local(position.latitude_deg, position.longitude_deg)

    wait_for(lambda: math.dist(home(), (70, 0)) < 3, "home to move to the landing")


def test_an_identical_mission_keeps_its_index_until_it_is_set(station):
    items = [takeoff(4), loiter(0, 0, 4, 1), loiter(0, 0, 4, 3000), land()]
    station.launch(items)
    wait_for(lambda: station.mission.mission_progress().current == 2, "the third item")
    station.action.land()
    station.finish()

    def current():
        return next(item.seq for item in station.mission.download_mission() if item.current)

    station.load(items)
    assert current() == 2
    station.mission.set_current_mission_item(0)
    wait_for(lambda: current() == 0, "the first item")


def test_one_sortie_flown_twice(station):
    for _ in range(2):
        station.texts.clear()
        station.launch([takeoff(3), charger(1), loiter(0, 0, 3, 2), charger(-1), land()])
        station.heard("Takeoff detected")
        station.finish()
        station.heard("Mission finished, landed")
    station.action.hold()
    assert not station.telemetry.in_air()


def test_fences_and_rally_points_are_kept_and_only_waypoints_are_checked(station):
    mission = Mission(
        (),
        fence_polygons=(keep_out(40, -20, 120, 20),),
        fence_circles=(FenceCircle(geo(0, 0), 500, inclusion=True),),
        rally_points=(RallyPoint(geo(-50, 50), 0),),
    )
    fence, rally = raw_items(fence_items(mission), 1), raw_items(rally_items(mission), 2)
    station.mission.upload_geofence(fence)
    station.mission.upload_rally_points(rally)
    for sent, kept in (
        (fence, station.mission.download_geofence()),
        (rally, station.mission.download_rallypoints()),
    ):
        assert [(i.command, i.x, i.y) for i in kept] == [(i.command, i.x, i.y) for i in sent]

    station.load(hop(80, 0))
    station.heard("Geofence violation for waypoint 3")
    station.launch(hop(200, 0, mps=5))
    wait_for(station.telemetry.in_air, "the take-off")
    wait_for(lambda: station.mode == "HOLD", "the failsafe")
    assert 30 < where(station)[0] < 120


def test_a_diversion_and_then_a_pilot(running):
    fleet, station = running
    station.launch([takeoff(5), speed(3), to(5000, 0, 5), land(5000, 0)])
    wait_for(lambda: station.mission.mission_progress().current == 2, "the cruise")
    station.load([loiter(0, 30, 5, 3000), land(0, 30)])
    station.mission.start_mission()
    wait_for(lambda: math.dist(where(station), (0, 30)) < 2, "the new place")
    fleet.inject("pilot")
    wait_for(lambda: station.mode == "POSCTL", "the pilot")
    assert station.telemetry.in_air()


def test_the_timer_battery_stops_at_half_and_refills(running):
    fleet, station = running
    if fleet.kind == "built-in":
        fleet.inject("timer-battery")
    station.launch([takeoff(3), loiter(0, 0, 3, 3000), land()])
    wait_for(lambda: station.telemetry.battery().remaining_percent <= 52, "half a battery")
    station.action.land()
    assert station.telemetry.battery().remaining_percent >= 48
    station.finish()
    wait_for(lambda: station.telemetry.battery().remaining_percent > 95, "a full battery")
    assert not station.telemetry.battery().current_battery_a > 0
