import gzip

import numpy as np
import pytest
from pytest import approx

from tests.calibration.flights import HOVER_W, flight, write_table
from wrsn_planner.formats.text import limits


@pytest.fixture
def path(tmp_path):
    return tmp_path / "flight.csv"


def renamed(old, new, change):
    return {old: None, new: lambda c: change(c[old])}


def clock(time_s):
    minutes, seconds = np.divmod((time_s + 86_340) % 86_400, 60)
    return [f"01/02/2024 {m // 60:.0f}:{m % 60:02.0f}:{s:04.1f}" for m, s in zip(minutes, seconds)]  # noqa: B905


def during(first_s, last_s, name, value):
    return {name: lambda c: np.where((c["time"] > first_s) & (c["time"] < last_s), value, c[name])}


@pytest.mark.parametrize(
    "changes",
    [
        {},
        renamed("current", "Current (mA)", lambda a: a * 1000),
        renamed("voltage", "VBat (mV)", lambda v: v * 1000),
        renamed("altitude", "Alt (feet)", lambda m: m / 0.3048),
        renamed("time", "TimeUS", lambda s: s * 1e6),
        {"time": lambda c: c["time"] * 1000 + 1.7e12},
        {"time": lambda c: np.floor(c["time"])},
        {"time": lambda c: clock(c["time"])},
        {"current": lambda c: -c["current"]},
        {"lat": lambda c: np.round(c["lat"] * 1e7), "lon": lambda c: np.round(c["lon"] * 1e7)},
        renamed("lat", "position_y", np.array) | renamed("lon", "position_x", np.array),
        renamed("lat", "y", np.zeros_like) | renamed("lon", "x", lambda lon: (lon - 8) * 76_000),
        during(-1, 5, "lat", 0) | during(-1, 5, "lon", 0),
        during(55, 55.3, "lat", 47.1),
        during(35, 35.3, "current", 9000),
        during(50, 60, "current", np.nan),
    ],
)
def test_any_spelling_of_a_flight_gives_its_powers(wrsn, path, changes):
    result = wrsn("calibrate", write_table(path, flight(**changes)), "--json").json
    fleet = result["fleet"]
    assert (fleet["hover_w"], fleet["cruise_w"]) == approx((HOVER_W, HOVER_W), rel=0.02)
    assert (result["flights"], fleet["cruise_speed_mps"]) == (1, 8)
    assert fleet["autopilot"]["descent_speed_mps"] == approx(2, rel=0.3)


def test_columns_can_be_named_and_currents_added(wrsn, path):
    halves = {"left": lambda c: 0.4 * c["current"], "right": lambda c: 0.6 * c["current"]}
    write_table(
        path, flight(**halves, **renamed("voltage", "pack", lambda v: v * 100), current=None)
    )
    assert "--column voltage=HEADER" in wrsn("calibrate", path).stderr
    columns = ("--column", "voltage_cv=pack", "--column", "current=left+right")
    assert wrsn("calibrate", path, *columns, "--json").json["fleet"]["hover_w"] == approx(
        HOVER_W, rel=0.02
    )


@pytest.mark.parametrize("later_s", [0, 150, 4000])
def test_several_flights_in_one_file(wrsn, path, later_s):
    write_table(path, flight(), flight(1, time=lambda c: c["time"] + later_s))
    result = wrsn("calibrate", path, "--json").json
    assert (result["flights"], result["moves"]) == (2, 8)
    assert result["airborne_s"] == approx(2 * 124, abs=4)


def test_a_gap_is_left_out(wrsn, path):
    write_table(path, flight(), rows=np.r_[:300, 400:750])
    result = wrsn("calibrate", path, "--json").json
    assert result["fleet"]["hover_w"] == approx(HOVER_W, rel=0.02)
    assert 90 < result["airborne_s"] < 105


@pytest.mark.parametrize("amperes, words", [(0, "the sensor failed"), (35, "stays at 35 A")])
def test_a_sensor_that_dies_in_flight(wrsn, path, amperes, words):
    run = wrsn(
        "calibrate", write_table(path, flight(**during(60, 999, "current", amperes))), "--json"
    )
    assert run.json["fleet"]["hover_w"] == approx(HOVER_W, rel=0.02)
    assert words in run.stderr


@pytest.mark.parametrize(
    "changes, rows, words",
    [
        ({"current": lambda c: 0 * c["time"]}, None, "sensor is dead"),
        ({"current": lambda c: 0 * c["time"] + 12}, None, "stays at 12 A"),
        ({"current": lambda c: 0.2 + 0.1 * np.sin(c["time"])}, None, "sensor is dead"),
        ({"current": lambda c: c["current"] * (1 + c["time"] // 30 % 2)}, None, "not follow"),
        ({"current": lambda c: c["current"] * 1000}, None, "current_ma=HEADER"),
        ({"altitude": lambda c: c["altitude"] * 1000}, None, "units of the altitude"),
        ({"altitude": lambda c: -c["altitude"]}, None, "count downwards"),
        ({"altitude": None}, None, "--column altitude=HEADER"),
        ({"voltage": lambda c: ["low"] * 750}, None, "row 2: the voltage 'low' is not a number"),
        ({}, slice(0, 57), "never flew"),
        ({}, slice(200, 230), "too short"),
        ({}, slice(None, None, 50), "10 s apart"),
    ],
)
def test_a_table_that_cannot_be_used_names_the_cause(wrsn, path, tmp_path, changes, rows, words):
    write_table(path, flight(**changes), rows=rows or slice(None))
    run = wrsn("calibrate", path, "--out", tmp_path / "out.yaml")
    assert run.status == 2 and words in run.stderr and not (tmp_path / "out.yaml").exists()


def test_idling_while_the_barometer_jumps_is_no_flight(wrsn, path):
    still = {name: lambda c, name=name: 0 * c[name] + c[name][0] for name in ("lat", "lon")}
    idle = {
        "altitude": lambda c: 500 + 3 * (c["time"] > 40),
        "current": lambda c: 60 / c["voltage"],
    }
    run = wrsn("calibrate", write_table(path, flight(**still, **idle)))
    assert run.status == 2 and "never flew: it stays in one place on 60 W" in run.stderr


def test_gzip_is_unpacked_only_up_to_the_limit(wrsn, path, monkeypatch):
    plain = wrsn("calibrate", write_table(path, flight()), "--json").json
    packed = gzip.compress(path.read_bytes())
    path.write_bytes(packed)
    assert wrsn("calibrate", path, "--json").json == plain
    path.write_bytes(packed[:-100])
    assert "damaged gzip" in wrsn("calibrate", path).stderr
    monkeypatch.setattr(limits, "FILE_BYTES", 10_000)
    path.write_bytes(packed)
    assert "10,000 bytes when unpacked" in wrsn("calibrate", path).stderr
