"""Drones that get nowhere are grounded: the controller and executors, in simulated time."""

from dataclasses import replace

import numpy as np
import pytest

from tests.flight.rig import Rig, Seat
from tests.flight.sites import plan_of, quick_site
from wrsn_planner.cli.flight_setup import require_success
from wrsn_planner.dispatch import Operator, Settings
from wrsn_planner.flight import read_record, review
from wrsn_planner.model import FlightError

MOST = Settings().max_fruitless_sorties
TRUE = (0.0, 0.33, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.96, 0.99, 1.0)
SHOWN = (0.0, 0.33, 0.36, 0.39, 0.45, 0.51, 0.6, 0.72, 0.78, 0.86, 1.0)
"""What a gauge that goes by voltage shows in flight."""


def rig_of(points, drones=1, **airframe):
    site = quick_site(points, drones, **airframe)
    return Rig(site, plan_of(site), policy="edf")


def armings(rig):
    return sum(verb == "arm" for _, verb in rig.seats["d1"].performed)


def verdict(rig):
    rig.controller.flush()
    with pytest.raises(FlightError, match="d1 is grounded for making no progress") as error:
        require_success(review(read_record(rig.journal)), rig.controller.drones())
    return str(error.value)


def distort(monkeypatch, change):
    true = Seat._telemetry
    monkeypatch.setattr(Seat, "_telemetry", lambda seat: change(true(seat)))


def test_a_sagging_gauge_that_is_called_smart_grounds_the_drone_and_fails_the_flight(monkeypatch):
    def sag(seen):
        shown = round(float(np.interp(seen.battery, TRUE, SHOWN)), 2)
        return replace(seen, battery=shown) if seen.airborne else seen

    distort(monkeypatch, sag)
    rig = rig_of([(200, 0), (200, 60)], battery_j=40 * 3600.0, battery_type="smart").run()
    assert (armings(rig), rig.served) == (MOST, [])
    assert "the last: its battery" in verdict(rig)
    assert len(rig.controller.open_requests()) == 2


@pytest.mark.parametrize("mode", ["hover", "land"])
def test_charges_that_never_count_ground_the_drone_at_its_station(monkeypatch, mode):
    monkeypatch.setattr("wrsn_planner.dispatch.fleet.telemetry.on_charge_ended", lambda *_: None)
    rig = rig_of([(40 * n, 30) for n in range(1, 9)], charge_mode=mode).run()
    assert "without telemetry showing the whole charge" in verdict(rig)
    assert rig.controller.drones()[0].place.id == "base"
    assert armings(rig) <= MOST + 2


@pytest.mark.parametrize("fault", ["failsafe=return", "pilot=return"])
def test_take_overs_that_are_each_followed_by_resume_ground_the_drone(fault):
    rig = rig_of([(200, 0)])
    vehicle = rig.seats["d1"].vehicle
    for _ in range(MOST):
        rig.run(until=lambda: vehicle.body.x_m > 30)
        rig.inject(fault)
        rig.run(until=lambda: not vehicle.armed)
        rig.tick()
        rig.controller.tell(Operator("resume", "d1"))
    rig.run()
    assert armings(rig) == MOST
    assert "mode" in verdict(rig)
    rig.controller.tell(Operator("resume", "d1"))
    assert rig.run().served == ["s0"]
