"""What reaches the sensors, judged by the simulator's truth."""

import math

import pytest

from tests.flight.executor.rigs import outcomes, rig_of, verbs
from wrsn_planner.flight import read_record, review
from wrsn_planner.model.coils import POSITIONINGS
from wrsn_planner.report import render_report

GNSS, RTK, BEACON = POSITIONINGS.values()
SLOW = {"charger_w": 20.0, "battery_j": 4e5}
"""A charge takes a minute."""
MODES = pytest.mark.parametrize("mode", ["hover", "land"])


def attempts(rig):
    rig.controller.flush()
    return review(read_record(rig.journal)).charges


def received_j(rig):
    return rig.world.receivers.received_j


def test_a_beacon_brings_the_charger_to_a_sensor_that_is_not_where_the_site_has_it():
    coil = {"charge_mode": "land", "charger_reach_m": 0.5, "positioning": BEACON}
    rig = rig_of([(40, 0), (80, 0)], "misplaced=4", **coil).run()
    assert outcomes(rig) == ["completed"] * 3
    assert all(joules > 450 for joules in received_j(rig).values())
    assert {(c["evidence"], c["ending"]) for c in attempts(rig)} == {("position", "planned")}
    flown = read_record(rig.journal).flown
    assert all(abs(sortie.flown_s - sortie.planned_s) < 7 for sortie in flown)


def test_a_drone_that_finds_no_beacon_lands_and_does_not_charge():
    rig = rig_of([(40, 0), (80, 0)], "no-beacon=s0", charge_mode="land", positioning=BEACON).run()
    assert rig.served == ["s1"]
    assert {c["ending"] for c in attempts(rig) if c["sensor"] == "s0"} == {"no-beacon"}
    assert received_j(rig)["s0"] == 0


def test_the_position_error_lasts_and_the_estimate_does_not_see_it():
    rig = rig_of([(200, 0)], charger_reach_m=2.5, positioning=GNSS, **SLOW)
    vehicle = rig.seats["d1"].vehicle
    rig.run(lambda: vehicle.payload.charger_s > 10)
    first = vehicle.truth()
    rig.run(lambda: vehicle.payload.charger_s > 15)
    assert vehicle.estimate == pytest.approx((200, 0), abs=0.05)
    assert math.dist(first[1:3], (200, 0)) > 0.3 > math.dist(first[1:3], vehicle.truth()[1:3])


@MODES
def test_the_charger_s_report_is_what_the_sensor_truly_received(mode):
    coil = {"charger_reach_m": 0.25, "positioning": RTK, "charger_feedback": True}
    rig = rig_of([(40, 0), (80, 0)], charge_mode=mode, **coil, **SLOW).run()
    charges = attempts(rig)
    assert {charge["evidence"] for charge in charges} == {"charger"}
    for sensor_id, joules in received_j(rig).items():
        told_j = sum(c["delivered_j"] for c in charges if c["sensor"] == sensor_id)
        assert told_j == pytest.approx(joules, rel=0.05)


@MODES
def test_a_drone_leaves_a_dead_receiver_and_a_full_sensor_early(mode):
    rig = rig_of(
        [(40, 0), (80, 0)], "dead-receiver=s1", charge_mode=mode, charger_feedback=True, **SLOW
    )
    rig.world.receivers.set_energy({"s0": 850.0})
    rig.run()
    full, dead, *again = attempts(rig)
    assert (full["ending"], dead["ending"]) == ("full", "nothing-delivered")
    assert full["delivered_j"] == pytest.approx(150, rel=0.1) and full["planned_j"] == 600
    assert rig.served == ["s0"] and len(again) == 1
    record = read_record(rig.journal)
    assert dead["start_s"] < record.plan.charges[1].start_s - 25
    assert set(outcomes(rig)) == {"completed"} and "left the plan" not in rig.notices
    assert rig.seats["d1"].vehicle.payload.charger_s < 45
    page = render_report(record.site, record.plan, flown=record.flown)
    assert "nothing delivered" in page and "sensor full" in page


def test_a_receiver_that_dies_during_its_charge_is_not_taken_for_full():
    rig = rig_of([(40, 0)], charger_feedback=True, **SLOW)
    rig.run(lambda: received_j(rig)["s0"] > 300)
    rig.inject("dead-receiver=s0")
    rig.run()
    assert rig.served == [] and attempts(rig)[0]["ending"] == "interrupted"


def test_a_charge_that_was_not_heard_proves_nothing():
    rig = rig_of(
        [(40, 0)], "dead-receiver", "link-down,at=15,for=110", charger_feedback=True, **SLOW
    )
    rig.run()
    assert rig.served == [] and attempts(rig)[0]["delivered_j"] == 0


def test_a_drone_that_is_ahead_waits_until_its_way_is_clear():
    """Leaving its full sensor at once would take the second within a metre of the first."""
    rig = rig_of([(130, -30), (40, 0), (100, 0), (70, 0)], drones=2, charger_feedback=True, **SLOW)
    rig.world.receivers.set_energy({"s3": 900.0})

    def apart_until_done():
        a, b = (seat.vehicle.truth() for seat in rig.seats.values())
        assert abs(a.altitude_m - b.altitude_m) >= 4 or math.dist(a[1:3], b[1:3]) >= 8
        return rig.controller.done

    assert len(rig.run(apart_until_done).served) == 4
    assert "full" in [charge["ending"] for charge in attempts(rig)]


def test_without_an_rtk_fix_no_charging_sortie_starts():
    rig = rig_of([(40, 0)], "no-rtk", positioning=RTK).run()
    assert "arm" not in verbs(rig) and "no RTK fix" in rig.notices


@MODES
def test_a_charge_needs_the_rtk_fix_and_the_way_home_does_not(mode):
    rig = rig_of([(90, 0)], "no-rtk,airborne=12", charge_mode=mode, positioning=RTK, **SLOW).run()
    vehicle = rig.seats["d1"].vehicle
    assert [charge["ending"] for charge in attempts(rig)] == ["no-rtk-fix"]
    assert rig.served == [] and vehicle.payload.charger_s < 3
    assert vehicle.estimate == pytest.approx((0, 0), abs=1)
