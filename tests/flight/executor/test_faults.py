"""Each fault against the controller and executors, in simulated time."""

import math
from dataclasses import replace

import pytest

from tests.flight.executor.rigs import FOUR, TWO, charging, outcomes, phase_is, rig_of, verbs
from tests.flight.rig import Rig, Seat
from tests.flight.schedules import Schedule, run_schedule
from tests.flight.sites import QUICK, quick_site
from wrsn_planner.dispatch import ChargeAsked, Operator, PadChanged
from wrsn_planner.flight import Order, read_record, review
from wrsn_planner.model import InputError
from wrsn_planner.scheduling import Recharge


def test_a_sortie_takes_the_documented_steps():
    rig = rig_of(TWO, "pilot=position").run()
    assert verbs(rig) == ["hold", "upload", "verify", "arm", "start"]
    assert rig.served == ["s0", "s1"]


@pytest.mark.parametrize(
    "fault",
    ["loss=0.2", "delay=0.3", "upload-cut", "refuse-mission=2", "link-down,airborne=5,for=250"],
)
def test_trouble_on_the_link_costs_no_second_flight(fault):
    rig = rig_of(TWO, fault).run()
    assert rig.served == ["s0", "s1"]
    assert outcomes(rig) == ["completed"]


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ("refuse-arm", "Arming denied"),
        ("refuse-mission", "upload refused"),
        ("failed-takeoff", "lift"),
        ("unknown-battery,at=1", "battery level is unknown"),
        ("no-fix", "satellite fix"),
    ],
)
def test_a_drone_that_cannot_leave_stays_disarmed_and_another_takes_its_work(fault, said):
    rig = rig_of(TWO, f"{fault},drone=d1", drones=2)
    rig.run(lambda: len(rig.served) == 2 and rig.controller.done)
    assert said in rig.notices + rig.controller.reports["d1"].note
    assert not rig.seats["d1"].vehicle.armed and not rig.seats["d1"].charged_s


def test_a_reboot_on_the_ground_keeps_the_clock_and_uploads_again():
    rig = rig_of()
    rig.controller.tell(Operator("pause"))
    rig.run(lambda: rig.time_s == 50)
    rig.inject("reboot")
    rig.run(lambda: rig.time_s == 70)
    assert rig.controller.reports["d1"].time_s > 55
    rig.controller.tell(Operator("resume"))
    assert rig.run().served == ["s0", "s1"]


@pytest.mark.parametrize("fault", ["reboot", "lost"])
def test_the_work_of_a_drone_that_falls_goes_to_another(fault):
    rig = rig_of([(60, 0), (-60, 0)], f"{fault},drone=d1,airborne=8", drones=2).run()
    assert sorted(rig.served) == ["s0", "s1"]
    assert not rig.seats["d1"].charged_s
    assert verbs(rig).count("arm") == 1


def test_a_fast_drain_diverts_the_drone_above_its_reserve():
    routes = {"d1": ["s0", "s1", "s2", "s3"]}
    rig = rig_of(FOUR, "drain=1.3,drone=d1", drones=2, routes=routes).run()
    assert "faster than planned" in rig.notices
    assert outcomes(rig)[0] == "diverted"
    assert sorted(rig.served) == ["s0", "s1", "s2", "s3"]
    assert rig.seats["d1"].least_j >= QUICK.reserve_j


def test_a_drone_that_refuses_a_diversion_goes_on_with_its_mission():
    rig = rig_of([(300, 0)])
    rig.run(lambda: rig.seats["d1"].vehicle.body.x_m > 30)
    rig.inject("refuse-mission")
    rig.controller.tell(Operator("return"))
    rig.run(lambda: not rig.seats["d1"].vehicle.armed)
    assert "refused a diversion" in rig.notices
    assert (rig.served, outcomes(rig)) == (["s0"], ["completed"])


@pytest.mark.parametrize(
    ("fault", "said"), [("dead-pad", "does not charge"), ("occupied-pad", "spot")]
)
def test_a_useless_pad_is_given_up(fault, said):
    routes = {"d1": ["s0", Recharge("p0"), "s1", "s2", "s3"]}
    rig = rig_of(FOUR, f"{fault}=p0", pads=[(130, 30)], routes=routes, battery_j=8e4).run()
    assert said in rig.notices
    assert sorted(rig.served) == ["s0", "s1", "s2", "s3"]
    assert rig.seats["d1"].least_j >= QUICK.reserve_j


def test_no_drone_lands_on_a_pad_that_is_reported_occupied():
    rig = rig_of(TWO, pads=[(90, 30)], routes={"d1": ["s0", Recharge("p0"), "s1"]})
    rig.run(phase_is(rig, "flying"))
    rig.controller.tell(PadChanged("p0", "occupied"))
    assert sorted(rig.run().served) == ["s0", "s1"]
    ends = [sortie.track[-1] for sortie in read_record(rig.journal).flown]
    assert all(math.hypot(end.x_m - 90, end.y_m - 30) > 10 for end in ends)


@pytest.mark.parametrize("fault", ["pilot=position", "pilot=return", "failsafe=land"])
def test_after_a_takeover_only_the_charger_is_switched_until_a_resume_by_name(fault):
    rig = rig_of(TWO, f"{fault},airborne=12")
    taken_s = rig.run(phase_is(rig, "released")).time_s
    for action in ("land", "return", "resume"):
        rig.controller.tell(Operator(action))
        end_s = rig.time_s + 20
        rig.run(lambda end_s=end_s: rig.time_s == end_s)
    assert [verb for verb in verbs(rig, after_s=taken_s - 1) if verb != "skip"] == ["switch"]
    rig.controller.tell(Operator("resume", "d1"))
    assert sorted(rig.run().served) == ["s0", "s1"]


@pytest.mark.parametrize("fault", ["pilot=land", "failsafe=return"])
def test_a_drone_that_was_brought_down_unseen_is_not_armed_again_unasked(fault):
    rig = rig_of(TWO, "link-down,airborne=10,for=120", f"{fault},airborne=15").run()
    assert "unseen" in rig.notices and verbs(rig).count("arm") == 1
    rig.controller.tell(Operator("resume", "d1"))
    assert sorted(rig.run().served) == ["s0", "s1"]


def test_a_pilot_can_keep_a_drone_on_the_ground():
    rig = rig_of(TWO, "delay=0.2")
    rig.controller.tell(Operator("pause"))
    rig.seats["d1"].think([Order("d1", 0.0, next_sortie=rig.plan.sorties[0])], hears=True)
    rig.run(phase_is(rig, "ready")).inject("pilot=position")
    rig.controller.tell(Operator("resume"))
    rig.run()
    assert "on the ground" in rig.notices and "arm" not in verbs(rig)


def test_a_diversion_that_crosses_a_takeover_is_not_flown():
    rig = rig_of([(300, 0)])
    rig.run(lambda: rig.seats["d1"].vehicle.body.x_m > 30)
    seat, taken_s = rig.seats["d1"], rig.time_s
    rig.controller.tell(Operator("return"))
    (order,) = rig.controller.step()
    assert order.command.sortie.origin.kind == "air"
    rig.inject("pilot=position")
    seat.think((), hears=True)
    report = seat.think((order,), hears=True)
    assert report.progress[-1].reason == "its pilot has it"
    assert verbs(rig, after_s=taken_s - 1) == ["switch"]


def test_landing_in_the_middle_of_a_charge_switches_the_charger_off_and_counts_nothing():
    rig = rig_of()
    rig.run(charging(rig)).tick()
    rig.controller.tell(Operator("land"))
    rig.run(lambda: not rig.seats["d1"].vehicle.armed)
    assert not rig.seats["d1"].vehicle.truth().charger_on
    assert rig.served == []
    rig.controller.tell(Operator("resume"))
    assert sorted(rig.run().served) == ["s0", "s1"]


def test_a_hover_in_the_wrong_place_is_not_a_charge():
    rig = rig_of([(60, 0)])
    seat = rig.seats["d1"]
    rig.run(phase_is(rig, "flying"))
    true = seat._telemetry
    seat._telemetry = lambda: replace_height(true(), 3.0)
    rig.run(lambda: not seat.vehicle.armed).tick()
    assert rig.served == []
    assert rig.controller.status("s0").status != "served"


def replace_height(telemetry, by_m):
    return replace(telemetry, height_m=telemetry.height_m + by_m)


def test_a_takeoff_that_comes_too_late_is_held_and_commanded_again():
    rig = rig_of([(60, 0), (-60, 0)], "delay=1,drone=d1", drones=2)
    rig.run(lambda: any(p.outcome for p in rig.seats["d1"].executor.memory.progress))
    assert (
        "after the moment for a safe take-off" in rig.seats["d1"].executor.memory.progress[0].reason
    )
    rig.run().controller.flush()
    assert verbs(rig).count("upload") == verbs(rig).count("arm") == 1
    assert sorted(rig.served) == ["s0", "s1"]
    assert review(read_record(rig.journal)).violations == ()


@pytest.mark.parametrize("mode", ["hover", "land"])
@pytest.mark.parametrize("dead_s", [1, 200])
def test_a_kill_at_any_step_flies_no_mission_twice(mode, dead_s):
    reference = rig_of([(40, 0)], "delay=0.5", charge_mode=mode)
    moments, seat = {}, reference.seats["d1"]
    reference.run(
        lambda: (
            not moments.setdefault(seat.milestone, reference.time_s) or reference.controller.done
        )
    )
    assert len(moments) > 8
    for kill_s in moments.values():
        rig = rig_of([(40, 0)], "delay=0.5", charge_mode=mode)
        rig.run(lambda rig=rig, kill_s=kill_s: rig.time_s == kill_s)
        rig.kill_controller(dead_s)
        rig.seats["d1"].kill(dead_s)
        rig.run()
        assert outcomes(rig) == outcomes(reference), kill_s
        assert len(read_record(rig.journal).charges) == 1, kill_s


def test_a_request_is_in_the_journal_when_it_is_acknowledged():
    rig = Rig(quick_site(TWO))
    (answer,) = rig.controller.submit([ChargeAsked("r", "s1", 400.0)])
    rig.kill_controller(1)
    rig.run(lambda: rig.served)
    (repeat,) = rig.controller.submit([ChargeAsked("r", "s1", 400.0)])
    assert answer.accepted and repeat.repeat
    assert rig.run().served == ["s1"]


def test_an_order_about_something_unknown_is_refused_by_name():
    controller = rig_of().controller
    for order in (Operator("land", "x9"), PadChanged("x9", "dead"), Operator("cancel", None, "x9")):
        with pytest.raises(InputError, match="x9"):
            controller.tell(order)


def test_the_schedules_notice_a_reserve_that_is_spent_behind_a_stuck_gauge(monkeypatch):
    true = Seat._telemetry
    monkeypatch.setattr(Seat, "_telemetry", lambda seat: replace(true(seat), battery=1.0, packs=()))
    schedule = Schedule(0, quick_site(FOUR), batteries=False)
    schedule.due = [(1, "drain=1.3")]
    assert "d1 went below its reserve with a station in reach" in schedule.run().broken


# In 843, each reading of a dead receiver comes just before the next drone gets there.
@pytest.mark.parametrize("seed", [*range(25), 843])
def test_a_seeded_schedule_of_faults_breaks_no_rule(seed):
    result = run_schedule(seed)
    assert result.broken == [], result.faults
    assert result.counts["requests"] > 0
