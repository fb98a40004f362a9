"""What a real aircraft does and an ideal one does not, in simulated time."""

from dataclasses import replace

import pytest

from tests.flight.executor.rigs import TWO, charging, outcomes, phase_is, rig_of, verbs
from wrsn_planner.dispatch import Operator
from wrsn_planner.flight import read_record
from wrsn_planner.sitl import Mode


def wait(rig, seconds):
    end_s = rig.time_s + seconds
    return rig.run(lambda: rig.time_s >= end_s)


@pytest.mark.parametrize("late_s", [12, 40])
def test_an_arming_that_takes_effect_late_is_undone_and_told(late_s):
    rig = rig_of(TWO, f"late-arm={late_s}")
    vehicle = rig.seats["d1"].vehicle
    rig.run(phase_is(rig, "arming")).controller.tell(Operator("pause"))
    armed_s = rig.run(lambda: vehicle.armed_at_s).time_s
    assert not wait(rig, 2).seats["d1"].vehicle.armed
    assert verbs(rig, after_s=armed_s - 1) == ["disarm"] and "arming late" in rig.notices
    rig.controller.tell(Operator("resume"))
    assert rig.run().served == ["s0", "s1"]


def test_a_late_arming_is_undone_after_a_restart_too():
    rig = rig_of(TWO, "late-arm=40")
    rig.run(phase_is(rig, "arming")).controller.tell(Operator("pause"))
    wait(rig, 25).seats["d1"].kill(2)
    assert "arming late" in wait(rig, 20).notices and not rig.seats["d1"].vehicle.armed


@pytest.mark.parametrize("mode", ["hover", "land"])
def test_a_parked_position_that_wanders_costs_nothing(mode):
    far = [(150, 0), (-150, 0), (0, 150), (0, -150), (150, 60), (-150, 60)]
    steady, rig = (rig_of(far, *f, charge_mode=mode).run() for f in ((), ["wander=5"]))
    assert len(outcomes(rig)) > 1 and outcomes(rig) == outcomes(steady)
    assert sorted(rig.served) == sorted(steady.served) and rig.notices == steady.notices


def test_a_drone_on_another_spot_is_not_given_the_sortie_from_its_own():
    rig = rig_of(TWO, "wander=4", drones=2)
    seat, other = rig.seats["d1"], rig.seats["d2"].vehicle.body
    executor, sortie = seat.executor, rig.plan.sorties_of("d1")[0]
    seat.vehicle.body.x_m, seat.vehicle.body.y_m = other.x_m, other.y_m
    order = replace(rig.controller.step()[0], command=None, next_sortie=sortie)
    for _ in range(3):
        seat.think([order], hears=True)
    assert executor.phase == "checking" and "from where its sortie starts" in executor.memory.note


def test_a_failsafe_that_holds_during_a_diversion_is_not_overruled():
    rig = rig_of([(300, 0)], "delay=0.3", parameters={"GF_ACTION": 2})
    rig.run(lambda: rig.seats["d1"].vehicle.body.x_m > 30).controller.tell(Operator("return"))
    rig.run(phase_is(rig, "rerouting")).inject("fence-breach")
    released_s = rig.run(phase_is(rig, "released")).time_s
    wait(rig, 40)
    assert rig.seats["d1"].vehicle.mode is Mode.HOLD and "failsafe put it" in rig.notices
    assert verbs(rig, after_s=released_s - 1) == ["switch"]


def test_a_drone_is_taken_back_from_a_failsafe_that_still_holds_it():
    rig = rig_of(TWO, "fence-breach,airborne=12,for=5", parameters={"GF_ACTION": 2})
    wait(rig.run(phase_is(rig, "released")), 10).controller.tell(Operator("resume", "d1"))
    assert sorted(rig.run().served) == ["s0", "s1"]
    assert rig.controller.reports["d1"].takeovers == 1


def test_a_hover_that_goes_on_with_its_charger_off_is_no_charge():
    rig = rig_of([(60, 0)], charger_w=30.0, battery_j=3e5)
    seat = rig.seats["d1"]
    rig.run(charging(rig)).inject("pilot=hold")
    assert not wait(rig, 3).seats["d1"].vehicle.truth().charger_on
    seat.vehicle.set_mode(Mode.MISSION)
    wait(rig.run(lambda: not seat.vehicle.armed), 2)
    assert rig.served == [] and rig.controller.status("s0").status == "waiting"


def test_an_autopilot_that_repeats_itself_is_journalled_once_and_then_counted():
    rig = rig_of([(60, 0)], charger_w=3.0, battery_j=4e5)
    rig.run(phase_is(rig, "flying"))
    for second in range(320):
        rig.seats["d1"].executor.hear_warning(f"High CPU load: {90 + second % 9}.5%")
        if second == 100:
            rig.seats["d1"].executor.hear_warning("Compass 0 failure")
        rig.tick()
    rig.controller.flush()
    assert [n.message for _, n in read_record(rig.journal).notices if "says" in n.message] == [
        'd1: Its autopilot says "High CPU load: 90.5%".',
        'd1: Its autopilot says "Compass 0 failure".',
        'd1: Its autopilot says "High CPU load: 93.5% (and 299 more like it)".',
    ]
