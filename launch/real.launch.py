"""Real vehicles: the planner, a node for each drone in `connect`, or both.

On a companion computer, give its one drone and planner:=false. On the ground station of such a
fleet, leave `connect` empty.
"""

from collections import Counter

from wrsn_planner.model import InputError
from wrsn_planner.ros.launching import Launcher, describe

ARGUMENTS = (
    ("site", None, "A site file or a plan folder"),
    ("connect", "", "DRONE=ADDRESS, separated by commas, or one ADDRESS for all the drones"),
    ("confirm_arming", "false", "Must be true when `connect` is given: the nodes will arm and fly"),
    ("planner", "true", "Start the planner on this machine"),
    ("state_dir", "", "For the journals. Empty: $ROS_HOME/wrsn/<site name>"),
)


def links(text, drone_ids):
    if "://" in text and "=" not in text:
        return dict.fromkeys(drone_ids, text.strip())
    addresses = {}
    for pair in text.replace(",", " ").split():
        drone_id, _, address = pair.partition("=")
        if drone_id not in drone_ids or drone_id in addresses or not address:
            raise InputError(
                f"connect has {pair!r}. Write DRONE=ADDRESS, at most once for each of "
                f"{', '.join(drone_ids)}."
            )
        addresses[drone_id] = address
    return addresses


def start(context):
    launcher = Launcher(context, simulated=False)
    addresses = links(launcher.arguments["connect"], launcher.namespaces)
    # Asked of loopback links too: on a companion computer a router may lead them to the aircraft.
    if addresses and not launcher.flag("confirm_arming"):
        raise InputError("These nodes arm and fly what they connect to. Add confirm_arming:=true.")
    if not addresses and not launcher.flag("planner"):
        raise InputError("There is nothing to start. Give `connect`, or planner:=true.")
    if launcher.arguments["mqtt"] and not launcher.flag("planner"):
        raise InputError("The MQTT bridge runs beside the planner. Give `mqtt` where that runs.")
    users = Counter(addresses.values())
    return [
        *launcher.environment(),
        *([launcher.planner()] if launcher.flag("planner") else []),
        *(
            launcher.drone(
                drone_id, connect=address, confirm_arming=True, shared_link=users[address] > 1
            )
            for drone_id, address in addresses.items()
        ),
        *launcher.rviz(),
    ]


def generate_launch_description():
    return describe(ARGUMENTS, start)
