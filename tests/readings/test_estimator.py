"""The estimator against batteries whose true level is known."""

import math

import pytest

from tests.readings.histories import DAY_S, HOUR_S, History, make_sensor
from wrsn_planner.model import Point, Sensor
from wrsn_planner.readings import Devices, Reading, charged


@pytest.mark.parametrize(
    ("chemistry", "cells", "volts", "low", "high"),
    [
        ("li-ion", 1, 4.15, 0.9, 1.0),
        ("li-ion", 2, 6.1, 0.0, 0.05),
        ("lifepo4", 4, 12.4, 0.05, 0.15),
        ("lead-acid", 6, 12.1, 0.45, 0.55),
        ("lead-acid", 6, 14.2, 0.99, 1.0),
        ("nimh", 3, 3.4, 0.0, 0.1),
        ("supercapacitor", 1, 1.35, 0.24, 0.26),
        (((3.0, 0.0), (3.6, 1.0)), 2, 6.3, 0.249, 0.251),
    ],
)
def test_volts_become_charge(chemistry, cells, volts, low, high):
    history = History(make_sensor(chemistry, cells=cells))
    history.say(voltage_v=volts)
    assert low <= history.share <= high


def test_the_flat_middle_of_a_curve_is_uncertain():
    middle, low = History(make_sensor("lifepo4")), History(make_sensor("lifepo4"))
    middle.say(voltage_v=3.27)
    low.say(voltage_v=3.0)
    assert middle.level.uncertainty_j > 0.15 * DAY_S > 5 * low.level.uncertainty_j


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("per_day", [0.03, -0.02])
def test_drain_or_gain_is_learned_through_noise_outliers_gaps_and_the_daily_swing(per_day, seed):
    history = History(level=0.6, seed=seed)
    trouble = {"noise_v": 0.02, "swing_v": 0.06, "outliers": 0.04, "lost": 0.2}
    history.run(6, per_day, **trouble).run(2, per_day, lost=1).run(6, per_day, **trouble)
    assert history.level.drain_w == pytest.approx(per_day, rel=0.15)
    assert history.share == pytest.approx(history.true, abs=0.02)
    if per_day > 0:
        left_s = history.level.empty_s - history.level.time_s
        assert left_s == pytest.approx(history.true / per_day * DAY_S, rel=0.2)
    else:
        assert history.level.empty_s is None


def test_a_solar_chargers_voltage_by_day_does_not_hide_a_falling_battery():
    history = History(make_sensor("lead-acid", cells=6), level=0.8)
    for _ in range(10):
        history.run(16 / 24, 0.03, noise_v=0.02)
        for volts in (12.9, 13.4, 13.9, 14.2, 14.2, 13.9, 13.4, 13.2):
            history.say(voltage_v=volts)
    assert history.share == pytest.approx(history.true, abs=0.05)
    assert history.level.drain_w == pytest.approx(0.02, rel=0.3)
    for _ in range(24):
        history.say(voltage_v=13.6)
    assert history.share > 0.95


def test_the_sites_drain_stands_until_the_readings_know_better():
    history = History(make_sensor(drain_w=0.005)).run(0.25, 0.05, swing_v=0.05)
    assert (history.level.drain_w, history.level.drain_learned) == (0.005, False)
    assert history.run(5, 0.05, swing_v=0.05).level.drain_w == pytest.approx(0.05, rel=0.15)


def test_a_change_of_drain_is_followed():
    history = History().run(12, 0.01).run(3, 0.08)
    assert history.level.drain_w == pytest.approx(0.08, rel=0.25)


def test_one_stray_reading_is_doubted_and_two_that_agree_are_believed():
    history = History().run(2, 0.01)
    assert history.say(voltage_v=3.3).verdict == "doubted"
    assert history.run(0.1, 0.01).share > 0.9
    assert [history.say(voltage_v=v).verdict for v in (3.3, 3.31)] == ["doubted", "step"]
    assert history.share < 0.1


@pytest.mark.parametrize("repeat", [{"unix_s": 1e9}, {"message_id": "m"}, {"measured_s": 9e4}])
def test_a_repeat_does_not_bear_out_a_stray_reading(repeat):
    history = History().run(1, 0.01)
    assert [history.say(voltage_v=3.3, **repeat).verdict for _ in "12"] == ["doubted", "late"]


@pytest.mark.parametrize(
    ("amounts", "verdict"),
    [
        ({}, "empty"),
        ({"percent": 0}, "empty"),
        ({"voltage_v": 0.0}, "empty"),
        ({"energy_j": 0.0}, "empty"),
        ({"percent": 255}, "refused"),
        ({"voltage_v": 0.4}, "refused"),
        ({"voltage_v": math.nan}, "refused"),
        ({"energy_j": -math.inf}, "refused"),
    ],
)
def test_what_cannot_be_a_level_gives_none(amounts, verdict):
    history = History()
    assert {history.say(**amounts).verdict for _ in range(3)} == {verdict}
    assert history.estimate is None


def test_a_percentage_counts_only_where_there_are_no_volts():
    history = History().run(1, 0.01)
    assert history.say(percent=20).verdict == "empty"
    assert history.say(4 * DAY_S, percent=20).verdict == "taken"
    assert history.share == pytest.approx(0.2)
    unknown = History(make_sensor(None))
    assert "no chemistry" in unknown.say(voltage_v=3.6).reason
    assert unknown.say(voltage_v=3.6, percent=20).verdict == "taken"


def test_the_next_reading_overrules_a_charge():
    history = History(level=0.5).run(1, 0.02)
    history.estimate = charged(history.sensor, history.estimate, DAY_S, history.now_s + 60)
    assert history.share == 1
    assert history.say(0.0, voltage_v=3.5, measured_s=history.now_s + 30).verdict == "late"
    assert history.say(voltage_v=3.0).verdict == "doubted"
    assert history.run(HOUR_S / DAY_S, 0.02).share == pytest.approx(history.true, abs=0.03)


def test_a_battery_is_worn_when_it_runs_down_much_faster_than_at_first():
    history, worn = History(), []
    for per_day in (0.2, 0.25, 0.7, 0.2, 0.7, 0.7, 0.2, 1.5):
        history.true = 0.95
        worn.append(history.run(0.6 / per_day, per_day, swing_v=0.02).level.worn)
    assert worn == [False, False, False, False, False, True, False, True]


def test_a_device_is_found_however_its_id_is_written():
    at = Point(0, 0)
    sensors = [Sensor("Well", at, device_id="A8-40-41-00-01-81-C0-0F"), Sensor("a", at)]
    devices = Devices([*sensors, Sensor("A", at)])
    for name in ("a84041000181c00f", "eui-A84041000181C00F", "well"):
        assert devices.named(name).id == "Well"
    assert (devices.named("a").id, devices.named("A").id, devices.named("")) == ("a", "A", None)
    assert devices.find(Reading("00", alias="WELL")).id == "Well"
