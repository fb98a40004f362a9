"""Requests go in on the topic, and vehicles fly."""

import math

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from visualization_msgs.msg import Marker
from wrsn_msgs.msg import ChargeResult, DroneAssignment, RequestStatus, SortieProgress

from tests.builders import ORIGIN, make_site
from wrsn_planner.model import Airframe
from wrsn_planner.ros import topics
from wrsn_planner.scheduling import Serve, schedule

pytestmark = pytest.mark.ros

CHARGE_S = 40.0
"""600 J through a 30 W charger at 50%."""


def test_requests_published_on_the_topic_are_served_by_flown_sorties(rig, vehicles):
    rig = rig(make_site([(90, 40), (130, -20), (-110, 60)], drones=2))
    diagnostics = {}
    topics.DIAGNOSTICS.subscribe(
        rig.node, lambda array: diagnostics.update({s.hardware_id: s for s in array.status})
    )
    rig.start_all(**vehicles, policy="auto")

    assert all(ack.accepted and not ack.repeat for ack in rig.ask("s0", "s1", "s2"))
    rig.wait(lambda: any(state.airborne for state in rig.seen.states.values()), "a take-off")
    # Topics are published one after another, so the plan may come after the drone's state.
    plans = []
    topics.PLAN.subscribe(rig.node, plans.append)
    rig.wait(lambda: any(plan.sorties for plan in plans), "the plan")
    plan = next(plan for plan in plans if plan.sorties)
    assert plan.sorties[0].charges[0].sensor_id in ("s0", "s1", "s2")
    drawn = set()
    topics.MARKERS.subscribe(
        rig.node, lambda array: drawn.update(m.ns for m in array.markers if m.action == Marker.ADD)
    )
    rig.wait(lambda: {"sorties", "drones", "requests"} <= drawn, "the markers")
    fix, battery = rig.latest(topics.FIX, "d1"), rig.latest(topics.BATTERY, "d1")
    assert (fix.latitude, fix.longitude) == pytest.approx((ORIGIN.lat, ORIGIN.lon), abs=0.003)
    assert 0.2 < battery.percentage <= 1 and math.isnan(battery.voltage)

    rig.wait_served("s0", "s1", "s2")
    rig.wait_parked()
    assert sorted(charge.sensor_id for charge in rig.seen.charges) == ["s0", "s1", "s2"]
    assert all(charge.delivered_j == pytest.approx(600, rel=0.1) for charge in rig.seen.charges)
    if rig.vehicles.kind == "built-in":
        charger_s = sum(truth.charger_s for truth in rig.vehicles.truth())
        assert charger_s == pytest.approx(3 * CHARGE_S, rel=0.15)
    assert {diagnostics[name].level for name in ("planner", "d1", "d2")} == {DiagnosticStatus.OK}


def test_a_dead_receiver_ends_in_an_alert_and_a_charge_shows_its_evidence(rig):
    rig = rig(make_site([(30, 0), (60, 0)], airframe=Airframe(charger_feedback=True)))
    counted, seen, alerts = [], [], []
    topics.CHARGE_RESULTS.subscribe(rig.node, counted.append)
    topics.CHARGE_RESULTS.subscribe(rig.node, seen.append, "d1")
    topics.ALERTS.subscribe(rig.node, alerts.append)
    rig.start("planner", speed=40.0, policy="edf")
    rig.start_drones(speed=40.0, faults=["dead-receiver=s1"])
    rig.ask("s0", "s1")

    rig.wait(
        lambda: counted and any(a.sensor_id == "s1" and not a.cleared for a in alerts), "an alert"
    )
    assert {(r.charge.sensor_id, r.evidence) for r in counted} == {("s0", ChargeResult.CHARGER)}
    assert counted[0].planned_j == pytest.approx(600)
    assert ChargeResult.NOTHING_DELIVERED in {r.ending for r in seen if r.charge.sensor_id == "s1"}


def test_an_urgent_request_diverts_a_flying_drone_and_is_served_in_time(rig, vehicles):
    rig = rig(make_site([(700, 0), (250, 90)]))
    rig.start_all(**(vehicles | {"speed": min(vehicles["speed"], 10.0)}), policy="auto")
    rig.ask("s0")
    rig.wait_airborne("d1", beyond_m=40)

    # By way of s0, which is over 150 s there and back, it would come too late.
    asked_s, time_left_s = rig.seen.fleet.time_s, 110.0
    assert rig.ask("s1", time_left_s=time_left_s)[0].accepted
    rig.wait_served("s1")

    rig.wait(lambda: rig.seen.charges, "the charge")
    first = rig.seen.charges[0]
    print(f"urgent request served {first.start_s - asked_s:.0f} s after it was published")
    assert first.sensor_id == "s1" and first.start_s <= asked_s + time_left_s
    assert SortieProgress.DIVERTED in [step.outcome for step in rig.seen.states["d1"].progress]
    assert rig.status("s0").status == RequestStatus.ASSIGNED


def test_the_field_node_asks_again_for_a_sensor_that_has_drained_again(rig):
    rig = rig(make_site([(40, 0)], sensor={"capacity_j": 200, "energy_j": 90, "drain_w": 0.1}))
    rig.start_all(speed=50.0, skip_idle=True)
    rig.start("field", drain_scale=5.0)

    rig.wait(lambda: len(rig.seen.charges) >= 2, "two charges")
    first, second = rig.seen.charges[:2]
    assert first.request_id != second.request_id
    assert second.start_s - first.start_s > 100 / 0.5  # From full to half at 0.5 W.


def test_a_plan_folder_is_flown_as_it_stands(rig):
    site = make_site([(60, 0), (60, 50)])
    plan = schedule(site, {"d1": [Serve(request) for request in reversed(site.requests())]})
    rig = rig(site, plan=plan)
    rig.start_all(speed=40.0, fly_plan=True)

    rig.wait(lambda: len(rig.seen.charges) == 2, "both charges")
    assert [charge.sensor_id for charge in rig.seen.charges] == ["s1", "s0"]


def test_an_operator_pauses_resumes_recalls_lands_and_cancels(rig):
    rig = rig(make_site([(1200, 0), (0, 900)]))
    rig.start_all(speed=12.0)
    assert rig.command("pause").success
    rig.ask("s0", "s1")
    state = rig.wait_state("d1", lambda state: state.commander, "to be commanded")
    rig.wait(lambda: rig.seen.fleet.time_s > state.time_s + 35, "time to pass")
    assert rig.seen.fleet.drones[0].paused and rig.seen.states["d1"].command_id == 0

    assert rig.command("cancel", request_id="s1").success
    assert rig.command("resume").success
    rig.wait_airborne("d1", beyond_m=60)
    assert rig.command("return_all").success
    home = rig.wait_state("d1", lambda state: not state.armed, "to return")
    assert math.hypot(home.position.x, home.position.y) < 5

    assert rig.command("resume", drone_id="d1").success
    rig.wait_airborne("d1", beyond_m=60)
    assert rig.command("land_all").success
    landed = rig.wait_state("d1", lambda state: not state.armed, "to land")
    assert 60 < landed.position.x < 1100
    rig.wait(lambda: rig.seen.fleet.drones[0].mode == DroneAssignment.IDLE, "the planner to see it")
    assert rig.status("s0").status == RequestStatus.WAITING
    assert rig.status("s1").status == RequestStatus.CANCELLED
    assert not rig.seen.charges
