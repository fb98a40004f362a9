"""Simulated vehicles, a node for each, the planner and the sensor field."""

from launch.actions import ExecuteProcess, Shutdown
from launch.substitutions import EnvironmentVariable

from wrsn_planner.model import InputError
from wrsn_planner.ros.launching import Launcher, describe

ARGUMENTS = (
    ("site", "", "A site file or a plan folder. Empty: the example site"),
    (
        "px4",
        EnvironmentVariable("WRSN_PX4", default_value=""),
        "PX4 SITL. Empty: built-in vehicles",
    ),
    ("speed", "", "Times real time. Empty: 20 for built-in vehicles, 3 for PX4"),
    ("skip_idle", "true", "Jump over the time in which every drone waits or recharges"),
    ("port", "14540", "Vehicle i sends to this UDP port + i, on loopback"),
    ("faults", "", "For `wrsn sitl`, separated by spaces: radio=57600 loss=0.1"),
    ("field", "", "Start the sensor-field node. Empty: unless fly_plan or mqtt is set"),
    ("state_dir", "", "For the journals. Empty: a new folder under $ROS_HOME/wrsn"),
)


def start(context):
    launcher = Launcher(context, simulated=True)
    given = launcher.arguments
    try:
        speed = float(given["speed"] or (3 if given["px4"] else 20))
        port = int(given["port"])
    except ValueError as error:
        raise InputError(f"speed and port must be numbers: {error}.") from None
    command = ["wrsn", "sitl", launcher.site, "--speed", str(speed), "--port", str(port)]
    command += [f"--fault={fault}" for fault in given["faults"].split()]
    vehicles = ExecuteProcess(
        cmd=command,
        name="vehicles",
        additional_env={"WRSN_PX4": given["px4"]},
        output="screen",
        on_exit=Shutdown(reason="the vehicles have stopped"),
    )
    other_work = launcher.flag("fly_plan") or given["mqtt"]
    with_field = launcher.flag("field") if given["field"] else not other_work
    return [
        *launcher.environment(),
        vehicles,
        launcher.planner(speed=speed, skip_idle=launcher.flag("skip_idle")),
        *(
            launcher.drone(drone_id, connect=f"udpin://127.0.0.1:{port + index}")
            for index, drone_id in enumerate(launcher.namespaces)
        ),
        *([launcher.field()] if with_field else []),
        *launcher.rviz(),
    ]


def generate_launch_description():
    return describe(ARGUMENTS, start)
