import gzip
import random

import pytest
from pytest import approx

from tests.calibration.flights import HOVER_W, write_dataflash, write_tlog


@pytest.mark.parametrize("name", ["a.bin", "a.log", "a.tlog", "a.bin.gz"])
def test_each_kind_of_log(wrsn, tmp_path, name):
    path = (write_tlog if name == "a.tlog" else write_dataflash)(tmp_path / name)
    if name.endswith(".gz"):
        path.write_bytes(gzip.compress(path.read_bytes()))
    result = wrsn("calibrate", path, "--json").json
    assert result["fleet"]["hover_w"] == approx(HOVER_W, rel=0.02)
    assert result["fleet"]["cruise_speed_mps"] == 8
    # A telemetry log has no parameters, so its timing must be fitted.
    expected = (4, "px4") if name == "a.tlog" else (0, "ardupilot")
    assert (result["moves"], result["fleet"]["firmware"]) == expected


def test_a_pilots_flight_keeps_the_timing_of_the_parameters(wrsn, tmp_path):
    path = write_dataflash(tmp_path / "a.bin", mode=5, WPNAV_SPEED_DN=120)
    result = wrsn("calibrate", path, "--json").json
    assert (result["moves"], result["fleet"]["autopilot"]["descent_speed_mps"]) == (0, 1.2)
    assert result["fleet"]["hover_w"] == approx(HOVER_W, rel=0.02)


@pytest.mark.parametrize(
    "shares, parameters, options",
    [
        ((0.55, 0.45), {}, ()),
        ((0.5, 0.5), {"BATT_CURR_PIN": 15, "BATT2_CURR_PIN": 4}, ()),
        ((0.5, 0.5), {}, ("--battery", 1, "--battery", 2)),
        ((1, 1), {}, ()),
        ((1, 0), {}, ()),
        ((0, 1), {}, ()),
        ((1, 0.93), {"BATT2_MONITOR": 9}, ()),
        ((0.6, 0.4, 1), {}, ()),
        ((0.9, 1), {}, ("--battery", 2)),
    ],
)
def test_each_pack_counts_once(wrsn, tmp_path, shares, parameters, options):
    path = write_dataflash(tmp_path / "a.bin", shares=shares, mode=5, **parameters)
    run = wrsn("calibrate", path, *options, "--json")
    assert run.json["fleet"]["hover_w"] == approx(HOVER_W, rel=0.02)
    assert ("--battery chooses" in run.stderr) == (not options)


def test_what_is_refused(wrsn, tmp_path):
    plane = write_dataflash(tmp_path / "a.bin", firmware="ArduPlane V4.5.7")
    for path in (plane, write_tlog(tmp_path / "a.tlog", kind=1)):
        assert "not a multicopter" in wrsn("calibrate", path).stderr
    assert "no battery 3" in wrsn("calibrate", write_dataflash(plane), "--battery", 3).stderr


@pytest.mark.parametrize("name", ["a.bin", "a.log", "a.tlog"])
def test_damage_gives_the_power_or_a_message(wrsn, tmp_path, name):
    path = (write_tlog if name == "a.tlog" else write_dataflash)(tmp_path / name)
    data, chance = path.read_bytes(), random.Random(0)
    for attempt in range(6):
        damaged = bytearray(data)
        for _ in range(8):
            damaged[chance.randrange(700 if attempt % 2 else len(data))] = chance.randrange(256)
        path.write_bytes(damaged)
        run = wrsn("calibrate", path, "--json")
        assert run.status == 2 or run.json["fleet"].get("hover_w", HOVER_W) == approx(
            HOVER_W, rel=0.1
        )
