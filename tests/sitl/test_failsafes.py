"""The traps of a real aircraft's settings, on the built-in vehicle."""

import pytest
from pytest import approx

from tests.builders import make_site
from tests.sitl.items import at, do, hop, launch, parked, run
from wrsn_planner.model import Airframe, Command
from wrsn_planner.sitl import Fault, Mode
from wrsn_planner.sitl.vehicle.fence import RALLY_POINT


def vehicle_with(battery_j=4e5, **parameters):
    vehicle = parked(make_site(airframe=Airframe(battery_j=battery_j)))
    for name, value in parameters.items():
        vehicle.set_parameter(name, value)
    return vehicle


def modes(track):
    return list(dict.fromkeys(point.mode for point in track if point.armed))


def test_a_rally_point_in_an_integer_frame_sends_a_return_to_latitude_0():
    vehicle = launch(vehicle_with(), hop(300, 0, up=4))
    vehicle.navigator.rally = (at(RALLY_POINT, 200, 20, 0, frame=6),)
    run(vehicle, until=lambda: vehicle.body.x_m > 180)
    vehicle.set_mode(Mode.RETURN)
    end = run(vehicle, 120)[-1]
    assert end.y_m < -400 and end.altitude_m == approx(4, abs=1)
    assert (2, "RTL: unsupported MAV_FRAME") in vehicle.take_texts()


@pytest.mark.parametrize(
    ("fault", "parameters", "flown"),
    [
        ("rc-loss", {"COM_RCL_EXCEPT": 0}, ["mission", "hold", "return"]),
        ("rc-loss", {"COM_RCL_EXCEPT": 1}, ["mission"]),
        ("rc-loss", {"COM_RCL_EXCEPT": 0, "NAV_RCL_ACT": 3}, ["mission", "hold", "land"]),
        ("link-down", {"NAV_DLL_ACT": 0}, ["mission"]),
        ("link-down,for=8", {"NAV_DLL_ACT": 2}, ["mission"]),
        ("link-down", {"NAV_DLL_ACT": 2, "COM_FAIL_ACT_T": 0}, ["mission", "return"]),
        ("wander", {"COM_FLT_TIME_MAX": 30}, ["mission", "hold", "return"]),
    ],
)
def test_the_parameters_decide_what_a_failsafe_does(fault, parameters, flown):
    vehicle = launch(vehicle_with(**parameters), hop(400, 0))
    vehicle.inject(Fault.parse(f"{fault},airborne=15"))
    assert modes(run(vehicle)) == flown


def test_a_negative_landing_delay_hovers_over_home_for_ever():
    vehicle = launch(vehicle_with(RTL_LAND_DELAY=-1), hop(400, 0))
    run(vehicle, 20)
    vehicle.set_mode(Mode.RETURN)
    assert run(vehicle, 300)[-1].altitude_m == approx(10, abs=1)


def test_with_a_capacity_the_gauge_misses_a_recharge():
    vehicle = launch(vehicle_with(BAT1_CAPACITY=5000), hop(0, 0))
    run(vehicle)
    landed = vehicle.gauge
    vehicle.advance(vehicle.time_s + 600)
    assert vehicle.battery.fraction == 1 and vehicle.gauge == approx(landed) and landed < 0.99


@pytest.mark.parametrize(("action", "returns"), [(3, True), (1, False)])
def test_with_a_capacity_too_little_flight_time_starts_a_return(action, returns):
    vehicle = vehicle_with(6e4, BAT1_CAPACITY=5000, COM_FLTT_LOW_ACT=action)
    assert ("return" in modes(run(launch(vehicle, hop(700, 0))))) == returns


def test_a_charger_item_moves_actuators_5_and_6_as_it_comes_over_mavlink():
    item = do(Command.SET_ACTUATOR, 1, None, None, None, 0, 0, 0)
    vehicle = launch(vehicle_with(), [*hop(20, 0)[:2], item, *hop(20, 0)[2:]])
    run(vehicle)
    assert vehicle.payload.actuators == {1: 1, 5: 0, 6: 0}
