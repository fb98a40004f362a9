"""Drone nodes that share one radio, and the firmware that they refuse."""

import os
from pathlib import Path

import pytest

from tests.flight.link.test_radios import FIVE
from tests.flight.sites import plan_of
from tests.ros.test_startup import last_words
from wrsn_planner.sitl import start_fleet

pytestmark = pytest.mark.ros


def test_five_nodes_fly_on_one_lossy_serial_radio_and_outlive_the_one_that_has_it(rig):
    rig = rig(FIVE, plan=plan_of(FIVE))
    rig.start("planner", speed=8.0, fly_plan=True, policy="edf")
    shared = {"shared_link": True, "confirm_arming": True}
    rig.start_drones(shared, speed=8.0, transport="serial", faults=["radio=57600", "loss=0.1"])
    rig.wait_airborne("d1")

    device = os.path.realpath(rig.vehicles.urls[0].removeprefix("serial://").split(":")[0])
    (holder,) = (
        name for name, node in rig.nodes.items() if device in open_devices(node.process.pid)
    )
    rig.kill_and_restart(holder)
    rig.wait(lambda: len(rig.seen.charges) == 5, "five charges")
    assert rig.charged() == ["s0", "s1", "s2", "s3", "s4"]
    others = [node for name, node in rig.nodes.items() if name not in (holder, "planner")]
    assert all("is open again" in node.log.read_text() for node in others)


def open_devices(pid):
    return {os.path.realpath(path) for path in Path(f"/proc/{pid}/fd").iterdir()}


def test_a_shared_serial_link_still_needs_confirmation(rig):
    node = rig(FIVE).start("drone", drone_id="d1", connect="serial:///nowhere", shared_link=True)
    status, text = last_words(node)
    assert status == 2 and "confirm_arming:=true" in text


def test_old_firmware_ends_a_node_with_its_name(rig):
    rig = rig(FIVE)
    fleet = rig.enter_context(start_fleet(FIVE, drones=["d1"], faults=["old-firmware"]))
    status, text = last_words(rig.start("drone", drone_id="d1", connect=fleet.urls[0]))
    assert status == 1 and "PX4 1.14.3, which is too old" in text
