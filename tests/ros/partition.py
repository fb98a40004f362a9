"""A ground station and two companion computers, one of which is cut off and healed.

test_network.py runs this in a network namespace of its own, which is the ground station's.
Each drone node gets a further one, and reaches its vehicle over a serial line.
"""

import subprocess
import sys
import time
from pathlib import Path

import psutil
from wrsn_msgs.msg import DroneAssignment

from tests.builders import make_site
from tests.ros.rig import Rig
from wrsn_planner.sitl import start_fleet

STATION = "10.77.0.1"
SPEED = 10.0
CUT_S = 24.0
"""Beyond Fast DDS's 20 s lease, so that the nodes must discover each other again."""


def ip(command, inside=()):
    subprocess.run([*inside, "ip", *command.split()], check=True)


def add_computer(rig, name, address):
    """Gives the prefix that runs a command on it."""
    holder = rig.enter_context(
        subprocess.Popen(
            ["unshare", "--net", "sh", "-c", "echo; exec cat"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
    )
    holder.stdout.readline()
    inside = ["nsenter", "--target", str(holder.pid), "--net"]
    ip(f"link add {name} type veth peer name radio netns {holder.pid}")
    ip(f"link set {name} master air up")
    for command in ("link set lo up", f"address add {address}/24 dev radio", "link set radio up"):
        ip(command, inside)
    return [*inside, "env", f"WRSN_ROS_LISTEN={address}", f"WRSN_ROS_PEERS={STATION}"]


def scenario(rig):
    addresses = {"d1": "10.77.0.2", "d2": "10.77.0.3"}
    known = [f"WRSN_ROS_LISTEN={STATION}", f"WRSN_ROS_PEERS={','.join(addresses.values())}"]
    rig.start("planner", prefix=["env", *known], policy="edf", speed=SPEED)
    vehicles = rig.enter_context(start_fleet(rig.site, speed=SPEED, transport="serial"))
    for (drone_id, address), url in zip(addresses.items(), vehicles.urls, strict=True):
        prefix = add_computer(rig, drone_id, address)
        rig.start("drone", prefix=prefix, drone_id=drone_id, connect=url, confirm_arming=True)

    def modes():
        return {d.drone_id: d.mode for d in rig.seen.fleet.drones} if rig.seen.fleet else {}

    # The cut must come before the charge, so no discovery may be left for after the take-off.
    rig.wait(modes, "the planner's view of the fleet")
    rig.ask("s0")
    rig.wait(lambda: DroneAssignment.FLYING in modes().values(), "a take-off")
    cut = next(name for name, mode in modes().items() if mode == DroneAssignment.FLYING)
    heal_at = time.monotonic() + CUT_S
    # Taking it off the bridge is not enough: Linux would still accept its packets on that port.
    ip(f"link set {cut} down")
    rig.wait(lambda: modes()[cut] == DroneAssignment.SILENT, "the planner to miss the drone")

    rig.ask("s1")
    rig.wait_served("s1")
    assert rig.status("s1").drone_id != cut
    index = vehicles.drone_ids.index(cut)
    rig.wait(lambda: time.monotonic() > heal_at, "the lease to run out")
    rig.wait(lambda: not vehicles.truth()[index].armed, "the drone to finish alone")
    assert rig.charged() == ["s1"]

    ip(f"link set {cut} up")
    rig.wait_served("s0")
    rig.wait(lambda: modes()[cut] == DroneAssignment.IDLE, "the drone to be back in service")
    rig.wait_parked()
    assert rig.status("s0").drone_id == cut
    assert rig.charged() == ["s0", "s1"]
    assert 70 < sum(truth.charger_s for truth in vehicles.truth()) < 100  # Two charges of 40 s.
    sockets = psutil.Process(rig.nodes["planner"].process.pid).net_connections()
    assert {socket.laddr.ip for socket in sockets} == {"127.0.0.1", STATION}


def main(folder):
    assert [name for name in psutil.net_if_stats() if psutil.net_if_stats()[name].isup] == []
    for command in ("link add air type bridge", f"address add {STATION}/24 dev air"):
        ip(command)
    for device in ("lo", "air"):
        ip(f"link set {device} up")
    with Rig(make_site([(260, 0), (-70, 40)], drones=2), folder, watch_drones=False) as rig:
        scenario(rig)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
