"""What the launch files share.

`ros2 launch` runs on the system's Python, which need not have wrsn's libraries. So whatever needs
them is asked of `python3` on PATH, which is also what runs the nodes.
"""

import itertools
import json
import os
import subprocess
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import (
    PackageNotFoundError,
    get_package_prefix,
    get_package_share_path,
)
from launch.actions import DeclareLaunchArgument, OpaqueFunction, SetEnvironmentVariable
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from launch import LaunchDescription
from wrsn_planner.model import InputError
from wrsn_planner.ros.network import dds_environment, without_password

PACKAGE = "wrsn_planner"
ARGUMENTS = (
    ("namespace", "/wrsn", "The planner's namespace; each drone's lies under it"),
    ("params_file", "", "The nodes' parameters. Empty: config/nodes.yaml"),
    ("policy", "", "The dispatcher's policy, in place of that in params_file"),
    ("fly_plan", "false", "Fly the plan in the folder that `site` names"),
    ("mqtt", "", "Start the MQTT bridge with this broker's URL, or this file of settings"),
    ("console_port", "", "Serve the console on this port, in place of that in params_file"),
    ("rviz", "false", "Start RViz"),
)


def describe(arguments: Sequence[tuple[str, Any, str]], start: Callable[[Any], Any]) -> Any:
    """Each of `arguments` is a name, a default and a description. The common ones are added."""
    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, default, description in (*arguments, *ARGUMENTS)
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=start)])


class Launcher:
    """Makes the nodes of one launch, from its arguments."""

    def __init__(self, context: Any, *, simulated: bool) -> None:
        self.arguments: dict[str, str] = dict(context.launch_configurations)
        self._config = get_package_share_path(PACKAGE) / "config"
        self._params = Path(self.arguments["params_file"] or self._config / "nodes.yaml")
        if not self._params.is_file():  # launch_ros would only warn, and fly with the defaults.
            raise InputError(f"params_file:={self._params}: no such file.")
        command = ["python3", "-m", "wrsn_planner.ros.staging", self.arguments["site"]]
        command += [self.arguments["state_dir"], *(["--simulated"] if simulated else [])]
        answer = subprocess.run(command, capture_output=True, text=True, check=False)
        if answer.returncode:
            raise InputError(answer.stderr.strip())
        staged = json.loads(answer.stdout)
        self.site: str = staged["site"]
        self.state_dir: str = staged["state_dir"]
        self.namespaces: dict[str, str] = staged["namespaces"]

    def flag(self, name: str) -> bool:
        value = self.arguments[name].lower()
        if value not in ("true", "false"):
            raise InputError(f"{name}:={self.arguments[name]}: give true or false.")
        return value == "true"

    def environment(self) -> list[Any]:
        """Confines every process that is started after it, RViz too."""
        variables = dds_environment(os.environ, Path(self.state_dir))
        return [SetEnvironmentVariable(name, value) for name, value in variables.items()]

    def planner(self, **parameters: object) -> Any:
        if policy := self.arguments["policy"]:
            parameters["policy"] = policy
        if mqtt := self.arguments["mqtt"]:
            parameters["mqtt"] = without_password(mqtt)
        if port := self.arguments["console_port"]:
            if not port.isdecimal():
                raise InputError(f"console_port:={port}: give a port number.")
            parameters["console_port"] = int(port)
        parameters |= {"state_dir": self.state_dir, "fly_plan": self.flag("fly_plan")}
        return self._node("planner", "", parameters)

    def drone(self, drone_id: str, **parameters: object) -> Any:
        parameters |= {"state_dir": self.state_dir, "drone_id": drone_id}
        return self._node("drone", self.namespaces[drone_id], parameters)

    def field(self) -> Any:
        return self._node("field", "", {})

    def rviz(self) -> list[Any]:
        if not self.flag("rviz"):
            return []
        try:  # Now, because launch leaves the nodes running if it fails while it starts them.
            get_package_prefix("rviz2")
        except PackageNotFoundError:
            raise InputError("rviz:=true needs the ROS package rviz2. Install it.") from None
        layout = self._config / "wrsn.rviz"
        namespace = self.arguments["namespace"]
        return [
            Node(
                package="rviz2",
                executable="rviz2",
                namespace=namespace,
                arguments=["-d", str(layout)],
            )
        ]

    def _node(self, name: str, under: str, parameters: dict[str, object]) -> Any:
        typed = {
            key: ParameterValue(value, value_type=type(value))
            for key, value in ({"site": self.site} | parameters).items()
        }
        return Node(
            package=PACKAGE,
            executable=f"{name}_node",
            name=name,
            namespace=f"{self.arguments['namespace'].rstrip('/')}/{under}".rstrip("/") or "/",
            parameters=[str(self._params), typed],
            output="screen",
            respawn=True,
            respawn_delay=1.0,
            on_exit=_stop_if_it_cannot_start(),
        )


def _stop_if_it_cannot_start() -> Any:
    """Bad input ends the launch, but not after a respawn, when other drones may be flying."""
    exits = itertools.count()

    def on_exit(event: Any, _context: Any) -> None:
        # Raised, because after a `Shutdown` action launch would end with status 0.
        if next(exits) == 0 and event.returncode == 2:
            raise InputError(f"{event.process_name} refused its input, and says why above.")

    return on_exit
