"""Beacons, RTK and the charger's reports over real MAVLink, on each kind of vehicle."""

import pytest

from tests.flight.live import flying
from tests.flight.sites import plan_of, quick_site
from wrsn_planner.model.coils import POSITIONINGS

FEEDBACK = {"charger_feedback": True, "battery_j": 5e5}


def test_a_beacon_leads_to_a_misplaced_sensor_and_the_charger_tells_what_arrived(vehicles):
    if vehicles.firmware.beacon_s is None:
        pytest.skip("this firmware has no beacon landings")
    coil = {"charger_reach_m": 1.0, "positioning": POSITIONINGS["beacon"], "charger_w": 60.0}
    site = quick_site([(25, 0), (25, 25)], charge_mode="land", **coil, **FEEDBACK)
    with vehicles(site, faults=["misplaced=3", "no-beacon=s1"]) as fleet:
        with flying(site, plan_of(site), fleet) as flight:
            result = flight.finish()
        received_j = fleet.received_j()
    found, *missed = result.charges
    assert result.served == ["s0"] and found["evidence"] == "charger"
    assert received_j == pytest.approx({"s0": 600, "s1": 0}, rel=0.15)
    told_j = sum(charge["delivered_j"] for charge in result.charges)
    assert told_j == pytest.approx(received_j["s0"], rel=0.1)
    assert {charge["ending"] for charge in missed if charge["sensor"] == "s1"} == {"no-beacon"}
    assert result.violations == ()


def test_a_drone_leaves_its_hover_over_a_dead_receiver(vehicles):
    site = vehicles.site([(25, 0)], charger_w=10.0, positioning=POSITIONINGS["rtk"], **FEEDBACK)
    plan = plan_of(site)
    with vehicles(site, faults=["dead-receiver=s0"]) as fleet, flying(site, plan, fleet) as flight:
        result = flight.finish()
    assert result.served == [] and result.violations == ()
    assert [charge["ending"] for charge in result.charges] == ["nothing-delivered"] * 2
    assert result.record.flown[0].outcome == "completed"
    assert result.record.flown[0].flown_s < plan.sorties[0].duration_s - 60
