"""kill -9 or Ctrl-C in flight, then the same command again."""

import signal

import pytest
from wrsn_msgs.msg import SortieProgress

from tests.builders import make_site

pytestmark = pytest.mark.ros

SENSORS = ("s0", "s1", "s2")


@pytest.mark.parametrize("victim", ["planner", "d1"])
def test_a_killed_node_resumes_the_flight_and_charges_no_sensor_twice(rig, vehicles, victim):
    rig = rig(make_site([(80, 0), (140, 60), (60, 120)]))
    rig.start_all(**(vehicles | {"speed": min(vehicles["speed"], 20.0)}))
    rig.command("pause")
    rig.ask(*SENSORS)
    rig.command("resume")
    rig.wait(lambda: rig.seen.charges, "the first charge")
    before = rig.wait_airborne("d1")

    rig.kill_and_restart(victim)

    rig.wait_served(*SENSORS)
    rig.wait_parked()
    assert rig.charged() == list(SENSORS)
    outcomes = {step.command_id: step.outcome for step in rig.seen.states["d1"].progress}
    assert outcomes[before.command_id] == SortieProgress.COMPLETED
    if rig.vehicles.kind == "built-in":
        assert rig.vehicles.truth()[0].charger_s == pytest.approx(3 * 40, rel=0.15)


def test_ctrl_c_says_what_a_flying_drone_will_do_and_lands_nothing(rig):
    rig = rig(make_site([(400, 0)]))
    rig.start_all(speed=20.0)
    rig.ask("s0")
    rig.wait_airborne("d1", beyond_m=20)

    for node in rig.nodes.values():
        node.process.send_signal(signal.SIGINT)
    assert [node.process.wait(60) for node in rig.nodes.values()] == [0, 0]
    assert "Still in the air: d1. Each finishes" in rig.nodes["planner"].log.read_text()
    assert "flies on and lands by itself" in rig.nodes["d1"].log.read_text()

    for node in rig.nodes.values():
        node.start()
    rig.wait_served("s0")
    assert rig.charged() == ["s0"]
    assert rig.vehicles.truth()[0].charger_s == pytest.approx(40, rel=0.15)


def test_a_parked_drone_passes_to_a_planner_with_a_new_journal(rig):
    rig = rig(make_site([(50, 0), (0, 50)]))
    first = rig.start("planner", policy="edf", speed=40.0)
    rig.start_drones(speed=40.0, drone={"commander_timeout_s": 1.0})
    rig.ask("s0")
    rig.wait_served("s0")
    rig.wait_parked()
    old = rig.seen.states["d1"].commander
    rig.seen.processes.remove(first)
    first.stop()
    assert first.process.returncode == 0

    # The drone node comes back to a planner that is gone for good, and must not wait for it.
    rig.kill_and_restart("d1")

    # The new planner's command ids start again at 1, which the drone has already obeyed once.
    rig.start("planner", policy="edf", speed=40.0, state_dir=rig.folder / "elsewhere")
    rig.ask("s1")
    rig.wait_served("s1")
    assert rig.seen.states["d1"].commander not in ("", old)
