"""FlySortie, on a drone node with no planner."""

import math
from dataclasses import replace

import pytest
from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from wrsn_msgs.action import FlySortie
from wrsn_msgs.msg import DroneAssignment

from tests.builders import box, make_site
from wrsn_planner.ros import convert
from wrsn_planner.scheduling import Serve, schedule

pytestmark = pytest.mark.ros

Result = FlySortie.Result
SITE = make_site([(70, 0), (600, 0)], no_fly=(box(-80, 40, 80, 90),))


def sortie_to(index):
    request = SITE.requests()[index]
    return schedule(SITE, {"d1": [Serve(request)]}, requests=[request]).sorties[0]


class Pilot:
    def __init__(self, rig):
        self.rig = rig
        self.feedback = []
        self.client = ActionClient(rig.node, FlySortie, "d1/fly_sortie")
        rig.wait(self.client.server_is_ready, "the action")
        rig.wait_state("d1", lambda state: state.phase == "idle", "to be ready")

    def send(self, sortie):
        goal = FlySortie.Goal(
            sortie=convert.sortie_message(sortie),
            requests=[convert.request_message(request) for request in SITE.requests()],
        )
        return self.get(
            self.client.send_goal_async(goal, lambda m: self.feedback.append(m.feedback))
        )

    def get(self, future):
        self.rig.wait(future.done, "the action to answer")
        return future.result()

    def fly(self, sortie):
        return self.get(self.send(sortie).get_result_async())


def test_a_goal_is_flown_with_feedback_and_another_is_cancelled(rig, vehicles):
    rig = rig(SITE)
    rig.start_drones(**vehicles)
    pilot = Pilot(rig)
    sortie = sortie_to(0)

    answer = pilot.fly(sortie)
    assert (answer.status, answer.result.code) == (GoalStatus.STATUS_SUCCEEDED, Result.COMPLETED)
    assert [charge.sensor_id for charge in answer.result.charges] == ["s0"]
    assert answer.result.flown_s == pytest.approx(sortie.duration_s, rel=0.15)
    assert any(step.phase == "flying" and step.charging == "s0" for step in pilot.feedback)

    goal = pilot.send(sortie_to(1))
    rig.wait_airborne("d1", beyond_m=40)
    assert pilot.fly(sortie).result.code == Result.BUSY
    pilot.get(goal.cancel_goal_async())
    answer = pilot.get(goal.get_result_async())
    assert (answer.status, answer.result.code) == (GoalStatus.STATUS_CANCELED, Result.CANCELLED)
    landed = rig.wait_state("d1", lambda state: not state.armed, "to disarm")
    assert 40 < landed.position.x < 550 and not answer.result.charges


def test_an_unsafe_goal_never_arms_and_a_planner_s_drone_takes_none(rig):
    rig = rig(SITE)
    rig.start_drones(speed=10.0)
    pilot = Pilot(rig)
    sortie = sortie_to(0)
    first, *rest = sortie.waypoints

    for unsafe, cause in [
        (replace(sortie, waypoints=(first, replace(first, y_m=120.0), *rest)), "zone"),
        (replace(sortie, waypoints=(replace(first, x_m=math.nan), *rest)), "NaN"),
        (replace(sortie, waypoints=()), "waypoints"),
        (replace(sortie, drone_id="d2"), "d2"),
    ]:
        answer = pilot.fly(unsafe)
        assert (answer.status, answer.result.code) == (GoalStatus.STATUS_ABORTED, Result.UNSAFE)
        assert cause in answer.result.message

    rig.start("planner", policy="edf", speed=10.0)
    rig.wait_state("d1", lambda state: state.commander, "to be commanded")
    result = pilot.fly(sortie).result
    assert (result.code, result.message) == (Result.BUSY, "a planner commands this drone")
    assert rig.seen.states["d1"].command_id == 0


def test_a_drone_that_a_pilot_took_stays_theirs_under_a_new_commander(rig):
    rig = rig(SITE)
    rig.start_drones(speed=25.0, faults=["pilot=land,airborne=5"])
    assert Pilot(rig).fly(sortie_to(1)).result.code == Result.FAILED
    rig.wait_state("d1", lambda state: not state.armed, "to be landed by its pilot")

    rig.start("planner", policy="edf", speed=25.0)
    rig.ask("s0")
    seen = rig.seen
    rig.wait(lambda: seen.fleet and seen.fleet.drones[0].mode == DroneAssignment.PILOTED, "news")
    assert seen.states["d1"].command_id == 0
    assert rig.command("resume", drone_id="d1").success
    rig.wait_airborne("d1")


def test_a_parameter_that_blocks_is_logged_and_the_goal_is_refused_with_it(rig):
    rig = rig(SITE)
    rig.start_drones(speed=25.0, parameters={"NAV_DLL_ACT": 6, "COM_LOW_BAT_ACT": 0})
    pilot = Pilot(rig)
    answer = pilot.fly(sortie_to(0))
    assert answer.status == GoalStatus.STATUS_ABORTED
    assert "NAV_DLL_ACT is 6" in answer.result.message
    assert "arming" not in {feedback.phase for feedback in pilot.feedback}
    (log,) = (node.log.read_text() for node in rig.nodes.values())
    assert log.count("Will not arm: NAV_DLL_ACT is 6") == log.count("COM_LOW_BAT_ACT is 0") == 1
