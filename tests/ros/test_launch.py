"""The launch files, through `ros2 launch`. The ROS wheels have no such command."""

import shutil
import subprocess

import pytest

from tests.builders import make_site
from tests.ros.rig import free_port
from tests.service.broker import Broker, chirpstack_up
from wrsn_planner.ros import topics
from wrsn_planner.sitl import start_fleet

pytestmark = [
    pytest.mark.ros,
    pytest.mark.skipif(not shutil.which("ros2"), reason="no `ros2` command: source a ROS install"),
]


def test_the_sitl_launch_serves_the_field_and_respawns_a_killed_node(rig, vehicles):
    rig = rig(make_site([(80, 0), (-60, 50)]))
    with rig.launched("sitl.launch.py", port=free_port(), **vehicles) as launch:
        state = rig.wait_airborne("d1")
        assert state.vehicle == (state.PX4_SITL if "px4" in vehicles else state.BUILT_IN)
        everyone = launch.children(recursive=True)
        assert {s.laddr.ip for p in everyone for s in p.net_connections()} == {"127.0.0.1"}
        next(p for p in everyone if "drone_node" in " ".join(p.cmdline())).kill()

        rig.wait(lambda: len(rig.seen.charges) == 2, "both charges")
        assert sorted(charge.sensor_id for charge in rig.seen.charges) == ["s0", "s1"]


def test_the_sitl_launch_starts_the_mqtt_bridge_in_place_of_the_field(rig):
    rig = rig(make_site([(80, 0), (-60, 50)], sensor={"chemistry": "li-ion"}))
    broker = rig.enter_context(Broker())
    broker.publish(*chirpstack_up("S1", 3.5), retain=True)
    with rig.launched("sitl.launch.py", port=free_port(), policy="edf", mqtt=broker.url):
        rig.wait_served("low-battery/1/s1")
        assert {"mqtt_bridge", "field"} & set(rig.node.get_node_names()) == {"mqtt_bridge"}
        assert [charge.sensor_id for charge in rig.seen.charges] == ["s1"]


def test_the_real_launch_flies_a_serial_link_only_once_confirmed(rig):
    rig = rig(make_site([(30, 0)]))
    vehicles = rig.enter_context(start_fleet(rig.site, speed=5.0, transport="serial"))
    arguments = {"connect": f"d1={vehicles.urls[0]}", "policy": "edf"}

    refusals = [
        ({}, "Add confirm_arming:=true"),
        ({"confirm_arming": "true", "params_file": "mine.yaml"}, "mine.yaml: no such file"),
        ({"confirm_arming": "true", "mqtt": "mqtt://me:pw@127.0.0.1"}, "may hold no password"),
        ({"confirm_arming": "true", "policy": "magic"}, "There is no policy 'magic'"),
    ]
    if not shutil.which("rviz2"):
        refusals.append(({"confirm_arming": "true", "rviz": "true"}, "needs the ROS package rviz2"))
    for more, cause in refusals:
        command = rig.launch_command("real.launch.py", **(arguments | more))
        refused = subprocess.run(command, capture_output=True, text=True, timeout=100)
        assert refused.returncode and cause in refused.stdout + refused.stderr

    with rig.launched("real.launch.py", confirm_arming="true", **arguments):
        rig.ask("s0", energy_j=900.0)
        rig.wait_served("s0")
        assert rig.latest(topics.PLAN).algorithm == "edf"  # The argument beats the parameter file.


def test_the_real_launch_shares_one_radio_among_its_drones(rig):
    rig = rig(make_site([(60, 0), (-60, 0)], drones=2))
    faults = ["radio=57600", "loss=0.1"]
    vehicles = rig.enter_context(start_fleet(rig.site, speed=8, transport="serial", faults=faults))
    arguments = {"connect": vehicles.urls[0], "policy": "edf"}

    command = rig.launch_command("real.launch.py", **arguments)
    refused = subprocess.run(command, capture_output=True, text=True, timeout=100)
    assert refused.returncode and "Add confirm_arming:=true" in refused.stdout + refused.stderr

    with rig.launched("real.launch.py", confirm_arming="true", **arguments) as launch:
        for drone in rig.site.drones:
            rig.wait_state(drone.id, lambda state: state.link_ok, "to be heard")
        everyone = launch.children(recursive=True)
        assert {s.laddr.ip for p in everyone for s in p.net_connections()} == {"127.0.0.1"}
        rig.ask("s0")
        rig.wait_served("s0")
