"""The built-in vehicle in simulated time."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest
from pytest import approx

from tests.builders import make_site
from tests.sitl.items import (
    at,
    charger,
    do,
    geo,
    hop,
    keep_out,
    land,
    launch,
    loiter,
    parked,
    place,
    run,
    speed,
    takeoff,
    texts,
    to,
)
from wrsn_planner.missions import compile_sortie
from wrsn_planner.model import (
    Airframe,
    Command,
    Drone,
    FenceCircle,
    Frame,
    Mission,
    Point,
    RallyPoint,
    Rotor,
    Wind,
)
from wrsn_planner.physics import Physics
from wrsn_planner.scheduling import Serve, schedule
from wrsn_planner.sitl import Fault, Mode, World

FULL_J = Airframe().battery_j


def cruising(site, x=2000, y=0):
    vehicle = launch(parked(site), hop(x, y))
    run(vehicle, 40)
    return vehicle


def half_full(site):
    return replace(site, drones=tuple(replace(d, start_charge=0.5) for d in site.drones))


@pytest.mark.parametrize(
    "airframe, wind",
    [
        (Airframe(), Wind()),
        (Airframe(), Wind(6, 250)),
        (Airframe(power=Rotor()), Wind(4, 90)),
    ],
    ids=["calm", "wind", "rotor"],
)
def test_a_planned_sortie_takes_the_planned_time_and_energy(airframe, wind):
    site = make_site([(300, 0, 8), (320, 200, -6), (-100, 150, 3)], airframe=airframe, wind=wind)
    plan = schedule(site, {"d1": [Serve(request) for request in site.requests()]})
    (sortie,) = plan.sorties
    vehicle = parked(site)
    vehicle.upload(compile_sortie(site, sortie))
    assert vehicle.start_mission()
    track = run(vehicle)
    assert vehicle.time_s == approx(sortie.duration_s, rel=0.06)
    # The planner takes no credit for a wind that makes hovering cheaper.
    assert 0.88 < (FULL_J - min(point.energy_j for point in track)) / sortie.energy_j < 1.02
    assert vehicle.payload.charger_s == approx(sum(c.duration_s for c in sortie.charges), abs=1.5)
    assert not track[-1].crashed and place(vehicle) == approx((0, 0), abs=0.3)


def test_the_charger_draws_only_while_it_is_on():
    def spent_j(*switches):
        on, off = switches
        items = [takeoff(), charger(on), loiter(0, 0, 10, 100), charger(off), land()]
        return FULL_J - min(p.energy_j for p in run(launch(parked(make_site()), items)))

    assert spent_j(1, -1) - spent_j(-1, -1) == approx(100 * 30, rel=0.03)


@pytest.mark.parametrize(
    ("prearm", "output", "charger_w"), [(2, 301, 30), (0, 301, 0), (2, 0, 0), (2, 302, 0)]
)
def test_the_charger_works_on_the_ground_only_on_a_live_output(prearm, output, charger_w):
    site = replace(make_site(), drones=(Drone("d1", start=Point(100, 0)),))
    vehicle = parked(site)
    vehicle.set_parameter("COM_PREARM_MODE", prearm)
    vehicle.set_parameter("PWM_MAIN_FUNC5", output)
    assert vehicle.command(Command.SET_ACTUATOR, charger(1).params)
    vehicle.advance(60)
    assert FULL_J - vehicle.battery.energy_j == approx(60 * charger_w)


def test_a_station_recharges_only_a_disarmed_vehicle():
    vehicle = parked(half_full(make_site()))
    vehicle.advance(100)
    charged_j = vehicle.battery.energy_j
    assert charged_j == approx(FULL_J / 2 + 100 * 150)
    vehicle.arm()
    vehicle.advance(105)
    assert vehicle.battery.energy_j < charged_j
    vehicle.advance(5000)
    assert vehicle.battery.energy_j == FULL_J


def test_a_swap_gives_all_or_nothing():
    vehicle = parked(half_full(make_site(airframe=Airframe(swap_s=90))))
    vehicle.advance(89)
    assert vehicle.battery.fraction == 0.5
    vehicle.advance(90)
    assert vehicle.battery.fraction == 1


@pytest.mark.parametrize(
    "fields, recharges",
    [({"pads": [(200, 0)]}, True), ({}, False), ({"auto_pads": True}, True)],
    ids=["pad", "field", "pads not yet placed"],
)
def test_where_a_landing_recharges(fields, recharges):
    vehicle = launch(parked(make_site(**fields)), hop(200, 0))
    run(vehicle)
    vehicle.advance(1000)
    assert (vehicle.battery.fraction == 1) == recharges


def test_two_vehicles_cannot_share_a_spot():
    site = make_site(drones=2, pads=[(200, 0)])
    world = World(site)
    first, second = (parked(site, index, world) for index in range(2))
    for vehicle in (first, second):
        run(launch(vehicle, hop(200, 0)))
        vehicle.advance(1000)
    assert world.pad_conflicts == 1
    assert first.battery.fraction == 1 > second.battery.fraction
    assert math.dist(place(first), place(second)) > 3


@pytest.mark.parametrize("from_deg, ground_mps", [(90, 6), (270, 10), (0, 10)])
def test_ground_speed_holds_until_the_airspeed_runs_out(from_deg, ground_mps):
    site = make_site(airframe=Airframe(max_airspeed_mps=14), wind=Wind(8, from_deg))
    vehicle = cruising(site)
    assert (vehicle.body.vx, vehicle.body.vy) == approx((ground_mps, 0), abs=0.05)


def test_power_follows_airspeed():
    assert cruising(make_site()).battery.power_w == approx(230, rel=0.01)
    assert cruising(make_site(wind=Wind(10, 270))).battery.power_w == approx(250, rel=0.01)
    assert cruising(make_site(wind=Wind(6, 90))).battery.power_w > 280
    rotor = Airframe(power=Rotor())
    drawn_w = cruising(make_site(airframe=rotor)).battery.power_w
    assert drawn_w == approx(Physics(rotor).power_w(10), rel=1e-3)


def test_a_sloped_leg_is_flown_along_its_line():
    vehicle = launch(parked(make_site()), [takeoff(), speed(10), to(100, 0, 60), land(100, 0)])
    on_leg = [point for point in run(vehicle) if 1 < point.x_m < 97]
    assert len(on_leg) > 20
    assert max(abs(point.altitude_m - (10 + point.x_m / 2)) for point in on_leg) < 2


def test_it_lands_on_the_ground_that_is_there():
    vehicle = launch(parked(make_site(pads=[(200, 0, 12)])), hop(200, 0, up=30))
    assert not run(vehicle)[-1].crashed
    assert vehicle.body.altitude_m == approx(12, abs=0.1)


def test_flying_into_a_hill_is_a_crash():
    vehicle = launch(parked(make_site([(200, 0, 40)])), hop(400, 0))
    assert run(vehicle)[-1].crashed
    assert vehicle.body.x_m < 100 and not vehicle.arm()


def test_a_diversion_in_flight():
    vehicle = cruising(make_site())
    assert vehicle.set_mode(Mode.HOLD)
    run(vehicle, 15)
    assert math.hypot(vehicle.body.vx, vehicle.body.vy) < 0.1
    assert vehicle.upload(Mission((speed(8), to(100, 80), land(100, 80))))
    assert vehicle.set_mode(Mode.MISSION)
    run(vehicle)
    assert place(vehicle) == approx((100, 80), abs=0.3)


def test_a_paused_mission_goes_on_at_its_speed():
    vehicle = cruising(make_site())
    vehicle.set_mode(Mode.HOLD)
    run(vehicle, 10)
    vehicle.set_mode(Mode.MISSION)
    run(vehicle, 20)
    assert (vehicle.navigator.current, vehicle.body.vx) == (2, approx(10, abs=0.01))


def test_land_comes_down_where_the_vehicle_stops():
    vehicle = cruising(make_site())
    x_m = vehicle.body.x_m
    assert not vehicle.disarm() and "not landed" in texts(vehicle)
    vehicle.set_mode(Mode.LAND)
    run(vehicle)
    assert x_m < vehicle.body.x_m < x_m + 35 and vehicle.landed


def test_return_goes_to_the_nearest_of_home_and_the_rally_points():
    rally = (RallyPoint(geo(400, 50), 0),)
    for flown_s, end in ((20, (0, 0)), (50, (400, 50))):
        vehicle = launch(parked(make_site()), hop(2000, 0), rally_points=rally)
        run(vehicle, flown_s)
        vehicle.set_mode(Mode.RETURN)
        assert max(point.altitude_m for point in run(vehicle)) == approx(30, abs=1)
        assert place(vehicle) == approx(end, abs=0.3)


def test_a_jump_repeats_and_a_return_item_ends_at_home():
    items = [takeoff(), to(30, 0), to(30, 30), do(177, 1, 2), do(Command.RETURN)]
    vehicle = launch(parked(make_site()), items)
    run(vehicle)
    assert list(vehicle.navigator.newly_reached).count(2) == 3
    assert place(vehicle) == approx((0, 0), abs=0.3)


def test_photos_are_taken_by_distance_and_on_command():
    items = [takeoff(), speed(10), do(206, 25, 0, 1), to(210, 0), do(206, 0), do(2000, 0, 0, 1)]
    vehicle = launch(parked(make_site()), [*items, land(210, 0)])
    run(vehicle)
    *spaced, single = (x_m for x_m, _, _ in vehicle.payload.photos)
    assert [b - a for a, b in pairwise(spaced)] == approx([25] * 8, abs=0.1)
    assert single == approx(210, abs=2.1)


def test_an_emptying_battery_returns_and_then_lands():
    vehicle = launch(parked(make_site(airframe=Airframe(battery_j=200_000))), hop(20_000, 0))
    track = run(vehicle)
    modes = list(dict.fromkeys(point.mode for point in track if point.armed))
    assert modes == ["mission", "hold", "return", "land"] and not track[-1].crashed
    assert "Critical battery" in texts(vehicle) and not vehicle.arm()


def test_fences_are_checked_against_waypoints_and_not_legs():
    vehicle = launch(parked(make_site()), hop(300, 0), fence_polygons=(keep_out(100, -9, 150, 9),))
    vehicle.set_parameter("GF_ACTION", 2)
    run(vehicle, 60)
    assert vehicle.mode is Mode.HOLD and "Geofence" in texts(vehicle)
    assert 100 < vehicle.body.x_m < 150


def test_a_waypoint_beyond_a_keep_in_circle_is_rejected():
    vehicle = parked(make_site())
    vehicle.upload(Mission(tuple(hop(300, 0)), fence_circles=(FenceCircle(geo(0, 0), 200, True),)))
    assert not vehicle.start_mission()
    assert "Geofence violation for waypoint 3" in texts(vehicle)


@pytest.mark.parametrize(
    "items, words",
    [
        ([land()], "starts with landing"),
        ([takeoff(up=0), land()], "below home"),
        ([takeoff(), land(), takeoff(), land()], "takeoff not first"),
        ([charger(-1), takeoff(), land()], "takeoff not first"),
        ([at(84, 0, 0, 10)], "not a VTOL"),
    ],
)
def test_missions_that_are_stored_but_not_flown(items, words):
    vehicle = parked(make_site())
    assert vehicle.upload(Mission(tuple(items))) and not vehicle.start_mission()
    assert words in texts(vehicle)


def test_after_land_delay_waypoint_it_stays_armed_on_the_ground():
    items = [takeoff(), land(), do(93, 2), to(300, 0), land(300, 0)]
    vehicle = launch(parked(make_site()), items)
    run(vehicle, 600)
    assert vehicle.armed and vehicle.landed and vehicle.navigator.current == 3


def test_a_landing_slows_by_the_height_above_home():
    def sinking_mps(pad_m):
        vehicle = launch(parked(make_site(pads=[(200, 0, pad_m)])), hop(200, 0, up=40))
        run(vehicle, until=lambda: vehicle.body.vz < -0.5 and vehicle.body.altitude_m < pad_m + 2)
        return -vehicle.body.vz

    assert (sinking_mps(0), sinking_mps(15)) == approx((0.7, 1.5), abs=0.01)


def test_heights_count_from_where_it_was_last_armed():
    vehicle = launch(parked(make_site(pads=[(200, 0, 12)])), hop(200, 0, up=30))
    run(vehicle)
    launch(vehicle, [takeoff(10, 200, 0), loiter(200, 0, 10, 10), land(200, 0)])
    assert max(point.altitude_m for point in run(vehicle)) == approx(22, abs=0.3)


def test_an_error_in_satellite_altitude_misleads_only_absolute_heights():
    tops_m = []
    for frame in (Frame.RELATIVE, Frame.GLOBAL):
        vehicle = parked(make_site())
        vehicle.inject(Fault("altitude-error", 4))
        launch(vehicle, [at(22, 0, 0, 20, frame=frame), at(19, 0, 0, 20, 10, frame), land()])
        tops_m.append(max(point.altitude_m for point in run(vehicle)))
    assert tops_m == approx([20, 16], abs=0.3)


def test_a_vehicle_that_is_armed_and_not_started_disarms_itself():
    vehicle = parked(make_site())
    vehicle.arm()
    run(vehicle)
    assert vehicle.time_s == approx(11) and "preflight" in texts(vehicle)
