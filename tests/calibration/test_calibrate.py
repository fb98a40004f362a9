import math
import random
from dataclasses import asdict

import pytest
from pytest import approx

from tests.builders import make_site
from tests.calibration.logs import SURVEY, charge, write_log
from tests.sitl.items import hop, land, launch, parked, run, speed, takeoff, to
from tests.sitl.station import connect, wait_for
from wrsn_planner.formats import load_site
from wrsn_planner.missions import compile_sortie
from wrsn_planner.model import Airframe, Autopilot, MeasuredPower
from wrsn_planner.scheduling import Serve, schedule
from wrsn_planner.sitl import start_fleet

SLUGGISH = Airframe(
    power=MeasuredPower(410, 365),
    autopilot=Autopilot(acceleration_mps2=2, climb_speed_mps=2, descent_speed_mps=1.0),
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "flight.ulg"


def only(topic, change):
    return lambda name, fields: change(fields) if name == topic else fields


def test_the_block_is_a_fleet_that_predicts_another_sortie(wrsn, path, tmp_path):
    assert wrsn("calibrate", write_log(path, SLUGGISH), "--out", tmp_path / "x.yaml").status == 0
    (tmp_path / "site.yaml").write_text(
        "version: 1\nsensors: [{id: a, lat: 47.0, lon: 8.0}]\nfleet: x.yaml\n"
    )
    fitted = load_site(tmp_path / "site.yaml").site.drones[0].airframe

    def flown_over_planned(airframe):
        site = make_site([(-150, 80), (-200, -90)], airframe=airframe)
        (sortie,) = schedule(site, {"d1": [Serve(each) for each in site.requests()]}).sorties
        vehicle = launch(parked(make_site(airframe=SLUGGISH)), compile_sortie(site, sortie).items)
        spent_j = SLUGGISH.battery_j - min(point.energy_j for point in run(vehicle))
        return vehicle.time_s / sortie.duration_s, spent_j / sortie.energy_j

    assert min(flown_over_planned(Airframe())) > 1.06
    assert flown_over_planned(fitted) == approx((1, 1), abs=0.04)


def test_what_the_aircraft_did_outweighs_its_parameters(wrsn, path):
    result = wrsn("calibrate", write_log(path, SLUGGISH, MPC_Z_V_AUTO_UP=3), "--json").json
    fleet = result["fleet"]
    assert fleet["autopilot"]["climb_speed_mps"] == approx(2, rel=0.1)
    assert fleet["autopilot"]["descent_speed_mps"] == approx(1, rel=0.15)
    # Most of the hovering was with the charger on, and its 30 W are not in these.
    assert (fleet["hover_w"], fleet["cruise_w"]) == approx((410, 365), rel=0.01)
    assert result["error_before"] > 0.12 > 0.05 > result["error_after"]


def test_parameters_are_taken_from_the_log_and_several_logs_are_joined(wrsn, tmp_path):
    settings = {"NAV_ACC_RAD": 2.5, "MPC_JERK_AUTO": 5, "MPC_LAND_SPEED": math.nan}
    logs = [write_log(tmp_path / f"{n}.ulg", Airframe(), hop(90, 0), **settings) for n in "ab"]
    result = wrsn("calibrate", *logs, "--json").json
    autopilot = result["fleet"]["autopilot"]
    assert (result["flights"], result["moves"]) == (2, 6)
    assert (autopilot["acceptance_radius_m"], autopilot["jerk_mps3"]) == (2.5, 5)

    write_log(logs[1], Airframe(), hop(90, 0), **settings | {"MPC_JERK_AUTO": 4})
    run = wrsn("calibrate", *logs)
    assert run.status == 2 and "differ in MPC_JERK_AUTO" in run.stderr


def test_an_aircraft_that_cannot_reach_its_cruise_speed(wrsn, path):
    result = wrsn("calibrate", write_log(path, Airframe(max_airspeed_mps=7)), "--json").json
    assert result["fleet"]["cruise_speed_mps"] == result["fleet"]["autopilot"]["max_speed_mps"] == 7
    assert "where 10 m/s was asked" in result["notes"][0]


def test_what_a_pilot_flew_is_left_out(wrsn, path):
    write_log(path, Airframe(), faults=["pilot=land,airborne=150"])
    result = wrsn("calibrate", path, "--json").json
    assert 3 <= result["moves"] < 6 and result["error_after"] < 0.05


@pytest.mark.parametrize(
    "options, words",
    [
        ({"hardware": "PX4_SITL"}, "only a timer"),
        ({"edit": only("battery_status", lambda _: (16, -1))}, "no battery current"),
        ({"edit": only("battery_status", lambda _: None)}, "no battery current"),
    ],
)
def test_power_is_never_made_up(wrsn, path, options, words):
    run = wrsn("calibrate", write_log(path, SLUGGISH, **options))
    assert run.status == 0 and words in run.stderr and "_w:" not in run.stdout


@pytest.mark.parametrize(
    "options, words",
    [
        ({"edit": only("vehicle_global_position", lambda _: None)}, "no vehicle_global_position"),
        ({"edit": only("vehicle_status", lambda f: (1, *f[1:]))}, "never armed"),
        ({"edit": only("vehicle_status", lambda f: (*f[:2], 2))}, "not a multicopter"),
        ({"items": [takeoff(), land()], "hardware": "PX4_SITL"}, "found 2 moves"),
    ],
)
def test_a_log_that_cannot_be_used_is_explained(wrsn, path, options, words):
    run = wrsn("calibrate", write_log(path, Airframe(), **{"items": hop(90, 0)} | options))
    assert run.status == 2 and words in run.stderr and run.stdout == ""


@pytest.mark.parametrize(
    "options, words",
    [
        ({"edit": only("vehicle_status", lambda f: (f[0], 2, 1))}, "found 0 moves"),
        ({"edit": only("position_setpoint_triplet", lambda _: None)}, "found 0 moves"),
        ({"items": [takeoff(), land()]}, "found 2 moves"),
        ({"COM_OBS_AVOID": 1}, "obstacle avoidance was on"),
    ],
)
def test_a_log_without_a_mission_gives_its_power(wrsn, path, options, words):
    run = wrsn("calibrate", write_log(path, SLUGGISH, **{"items": hop(90, 0)} | options), "--json")
    assert run.json["fleet"]["hover_w"] == approx(410, rel=0.05)
    assert words in run.stderr and (run.json["moves"], run.json["error_after"]) == (0, None)


def test_timing_that_no_settings_explain_is_not_written(wrsn, path):
    hurried = only("position_setpoint_triplet", lambda fields: (*fields[:5], 10))
    write_log(path, Airframe(), [takeoff(), speed(2), to(90, 0), to(0, 0), land()], edit=hurried)
    run = wrsn("calibrate", path, "--json")
    assert "no settings explain" in run.stderr
    assert run.json["fleet"]["autopilot"] == asdict(Autopilot())


def test_files_that_are_no_logs(wrsn, path):
    assert "no such file" in wrsn("calibrate", path).stderr
    path.write_text("time,lat,lon\n")
    assert "not a PX4 log" in wrsn("calibrate", path).stderr
    run = wrsn("calibrate", path, "--out", path)
    assert run.status == 2 and "exists" in run.stderr and path.read_text() == "time,lat,lon\n"


def test_a_log_cut_short_gives_what_it_holds(wrsn, path):
    data = write_log(path, SLUGGISH).read_bytes()
    path.write_bytes(data[: len(data) * 2 // 3])
    assert 5 < wrsn("calibrate", path, "--json").json["moves"] < len(SURVEY)


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_damage_gives_a_result_or_a_message(wrsn, path):
    data, chance = write_log(path, Airframe(), hop(90, 0)).read_bytes(), random.Random(0)
    statuses = set()
    for attempt in range(40):
        damaged = bytearray(data)
        for _ in range(8):
            damaged[chance.randrange(8, 700 if attempt % 2 else len(data))] = chance.randrange(256)
        path.write_bytes(damaged)
        statuses.add(wrsn("calibrate", path, "--json").status)
    assert statuses == {0, 2}


@pytest.mark.px4
def test_a_real_px4_log(wrsn, px4, tmp_path):
    site = make_site(airframe=SLUGGISH)
    items = [takeoff(20), speed(8), *charge(120, 0, 20), to(60, 60, 20), land(60, 60)]
    with (
        start_fleet(site, px4=px4, speed=10, record=tmp_path) as fleet,
        connect(*fleet.urls) as (gcs,),
    ):
        gcs.launch(items)
        gcs.finish()
        landed_us = gcs.telemetry.raw_gps().timestamp_us
        wait_for(lambda: gcs.telemetry.raw_gps().timestamp_us > landed_us + 5e6, "the log's end")
    result = wrsn("calibrate", *tmp_path.rglob("*.ulg"), "--json").json
    autopilot = result["fleet"]["autopilot"]
    assert (result["moves"], result["fleet"]["cruise_speed_mps"]) == (6, 8)
    assert autopilot["climb_speed_mps"] == approx(2, rel=0.25)
    assert autopilot["descent_speed_mps"] == approx(1, rel=0.25)
    assert result["error_after"] < 0.08 and "hover_w" not in result["fleet"]
