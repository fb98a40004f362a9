"""The estimator against the built-in vehicle's cells, with which it shares no code."""

import pytest

from wrsn_planner.battery import Estimator, Learned, Pack, Sample
from wrsn_planner.battery.cells import curve_of
from wrsn_planner.model import Airframe
from wrsn_planner.sitl.faults import Fault, Faults
from wrsn_planner.sitl.vehicle.battery import Battery
from wrsn_planner.sitl.vehicle.gauge import Gauge

HOVER_W = 250.0
POWER = (1.4,) * 8 + (0.92,) * 20 + (1.0,) * 10 + (1.12,) * 30
"""A climb, a leg, a descent and a charge, second by second."""


class Bench:
    def __init__(self, *faults, charge=1.0, drain=1.0, volts=True, at_charger=True, **airframe):
        self.airframe, self.drain, self.volts = Airframe(**airframe), drain, volts
        self.battery, self.faults = Battery(self.airframe, charge), Faults()
        self.inject(*faults)
        self.gauge = Gauge(self.airframe, self.battery, self.faults, HOVER_W)
        self.estimator = Estimator(self.airframe, HOVER_W)
        self.battery.recharge(0.0) if at_charger else None
        self.estimate = self.estimator.start(self._sample(at_charger=at_charger), Learned())
        self.errors = []

    def inject(self, *faults):
        for fault in faults:
            self.faults.add(Fault.parse(fault))
        self.faults.update(0.0, None)
        self.battery.age(self.faults.number("weak-pack", 1.0))

    def fly(self, down_to=0.0, seconds=10_000):
        self.battery.leave_station()
        for second in range(seconds):
            if self.estimate.level <= down_to:
                break
            watts = HOVER_W * POWER[second % len(POWER)]
            self.battery.draw(self.drain * watts, 1.0)
            self._update(armed=True, airborne=True, modelled_j=watts)
        return self

    def stand(self, seconds, *, at_charger=True, charges=True):
        for _ in range(seconds):
            self.battery.draw(0.0, 1.0)
            if at_charger and charges:
                self.battery.recharge(1.0)
            self._update(at_charger=at_charger)
        return self

    def _update(self, **state):
        self.estimator.update(self.estimate, self._sample(**{"elapsed_s": 1.0} | state))
        self.errors.append(self.estimate.level - self.battery.fraction)

    def _sample(self, **state):
        reading = self.gauge.read()
        packs = (Pack(round(reading.volts, 3), reading.amps),) * reading.packs * self.volts
        return Sample(packs, round(reading.shown, 2), **state)


@pytest.mark.parametrize(
    ("faults", "options"),
    [
        ("gauge=exact", {}),
        ("gauge=sag", {}),
        ("gauge=counted", {}),
        ("gauge=sag two-packs", {}),
        ("gauge=sag current-error=0", {}),
        ("gauge=sag", {"drain": 1.2}),
        ("gauge=sag", {"swap_s": 60.0}),
        ("gauge=counted", {"swap_s": 60.0}),
        ("gauge=sag", {"battery_cells": 12}),
        ("gauge=sag", {"battery_type": "li-ion"}),
        ("gauge=exact", {"battery_type": "smart"}),
        ("gauge=exact", {"volts": False}),
    ],
)
def test_a_sound_pack_is_followed_through_three_flights_and_recharges(faults, options):
    bench = Bench(*faults.split(), **options)
    for _ in range(3):
        assert bench.fly(0.25).stand(1500).estimate.level > 0.99
    assert min(bench.errors) > -0.04 and max(bench.errors) < 0.02
    assert bench.estimate.learned.capacity == pytest.approx(1, abs=0.04)


@pytest.mark.parametrize(
    ("fault", "capacity"),
    [("weak-pack=0.8", 0.8), ("current-error=0.9", 0.9)],
)
def test_a_weak_pack_or_a_wrong_sensor_is_survived_once_and_then_known(fault, capacity):
    bench = Bench("gauge=sag", fault).fly(0.24)
    assert bench.battery.fraction > 0.2
    bench.stand(1500).errors.clear()
    assert bench.estimate.learned.capacity == pytest.approx(capacity, abs=0.05)
    assert max(map(abs, bench.fly(0.24).errors)) < 0.04


@pytest.mark.parametrize(
    ("fault", "kind", "most"),
    [("current-error=1.1", "lipo", 0.08), ("current-error=1", "lihv", 0.12)],
)
def test_a_sensor_that_reads_high_or_cells_of_another_make_err_on_the_safe_side(fault, kind, most):
    """The built-in vehicle's lihv cells lie 35 mV below the estimator's, which takes them for
    failing and allows 20 mV more."""
    bench = Bench("gauge=sag", fault, battery_type=kind)
    for _ in range(3):
        bench.fly(0.25).stand(1500)
    assert min(bench.errors) > -most and max(bench.errors) < 0.01


def test_a_weak_pack_is_found_across_many_short_hops():
    bench = Bench("gauge=sag", "weak-pack=0.8")
    while bench.estimate.level > 0.24:
        bench.fly(0.24, seconds=50).stand(40, at_charger=False)
    assert bench.battery.fraction > 0.2


@pytest.mark.parametrize("gauge", ["sag", "counted"])
def test_a_pad_that_does_not_charge_raises_nothing(gauge):
    bench = Bench(f"gauge={gauge}").fly(0.4).stand(900, charges=False)
    assert max(map(abs, bench.errors)) < 0.04


@pytest.mark.parametrize("at_charger", [False, True])
@pytest.mark.parametrize("charge", [0.3, 0.55, 0.8])
def test_a_first_sight_is_not_fooled_by_a_gauge_that_is_a_voltmeter(charge, at_charger):
    bench = Bench("gauge=sag", charge=charge, at_charger=at_charger)
    assert bench.estimate.evidence == "resting voltage"
    assert charge - 2 * bench.estimate.spread < bench.estimate.level < charge + 0.02


def test_the_uncertainty_grows_in_flight_and_the_evidence_is_named():
    for fault, evidence in (("current-error=1", "current"), ("current-error=0", "model")):
        bench = Bench(fault)
        spread = bench.estimate.spread
        assert bench.fly(0.6).estimate.spread > spread and bench.estimate.evidence == evidence


def test_a_pack_that_collapses_shows_within_a_tenth_of_its_charge():
    bench = Bench("gauge=counted").fly(0.8)
    bench.inject("weak-pack=0.3")
    assert max(bench.fly(0.2).errors) < 0.1 and bench.estimate.evidence == "loaded voltage"


def test_a_gauge_that_misses_the_recharge_raises_the_level_of_its_failsafe():
    bench = Bench("gauge=counted").fly(0.5).stand(1500)
    assert bench.estimator.failsafe_level(bench.estimate, 0.07) == pytest.approx(0.57, abs=0.03)


@pytest.mark.parametrize(
    ("volts", "gauge", "cells"), [(16.8, 1, 4), (14.6, 0.1, 4), (51.0, 0.05, 14), (50.4, 1, 12)]
)
def test_the_cells_are_counted(volts, gauge, cells):
    assert curve_of("lipo").cells(volts, gauge) == cells


def test_what_was_drawn_while_nobody_listened_lowers_the_level_and_teaches_nothing():
    bench = Bench("gauge=sag").fly(0.8).stand(40, at_charger=False)
    bench.battery.draw(120.0, 600.0)
    bench.battery.draw(0.0, 60.0)
    bench._update(elapsed_s=660.0)
    assert abs(bench.errors[-1]) < 0.04 and bench.estimate.learned.flights == 0
