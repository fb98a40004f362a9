"""The nodes' parameters. Each is declared with its description, and is read-only once set."""

import difflib
import math
from dataclasses import dataclass, field, fields
from typing import Any, TypeVar

from rcl_interfaces.msg import ParameterDescriptor

from wrsn_planner.dispatch import Settings
from wrsn_planner.model import InputError

_DEFAULTS = Settings()
_OF_ROS = {"use_sim_time", "start_type_description_service"}
_KINDS = {bool: "true or false", int: "a whole number above 0", float: "a number above 0"}


def _parameter(default: Any, description: str) -> Any:
    return field(default=default, metadata={"description": description})


@dataclass(frozen=True)
class NodeParameters:
    site: str = _parameter("", "A site file or a plan folder; the same site for every node")


@dataclass(frozen=True)
class SiteNodeParameters(NodeParameters):
    state_dir: str = _parameter("", "Where the journal is kept. Empty: $ROS_HOME/wrsn/<site name>")
    frame_id: str = _parameter("map", "The name of the site's east-north-up frame")


@dataclass(frozen=True)
class PlannerParameters(SiteNodeParameters):
    policy: str = _parameter("auto", "The dispatcher's policy")
    fly_plan: bool = _parameter(False, "Fly the plan in the folder that `site` names")
    dispatch: bool = _parameter(True, "False: only answer make_plan and place_pads")
    speed: float = _parameter(1.0, "How many times faster than real time the vehicles run")
    skip_idle: bool = _parameter(False, "Let built-in vehicles jump over waits on the ground")
    max_open_requests: int = _parameter(
        _DEFAULTS.max_open_requests, "Requests beyond this many open ones are refused"
    )
    max_requests_per_s: float = _parameter(
        _DEFAULTS.max_requests_per_s, "Requests beyond this sustained rate are refused"
    )
    max_wait_s: float = _parameter(
        _DEFAULTS.max_wait_s, "How long a policy may keep a free drone back to gather requests"
    )
    mqtt: str = _parameter("", "An MQTT broker's URL, or a file of settings, for the bridge node")
    max_search_s: float = _parameter(300.0, "The longest search that a service call may ask for")
    console_port: int = _parameter(0, "The port of the console and the HTTP API. 0: none")
    console_host: str = _parameter("127.0.0.1", "The address on which the console listens")
    console_background: str = _parameter("", "A picture or online tiles under the console's map")


@dataclass(frozen=True)
class DroneParameters(SiteNodeParameters):
    drone_id: str = _parameter("", "The site's drone to fly. Empty: the one its namespace names")
    connect: str = _parameter("", "The MAVLink address. Empty: loopback UDP 14540 + its index")
    system_id: int = _parameter(0, "The vehicle's MAVLink id. 0: the only one on the link")
    shared_link: bool = _parameter(
        False, "Other drone nodes use this address. Then system_id 0 is the drone's number"
    )
    confirm_arming: bool = _parameter(False, "Must be true for a link that is not on loopback")
    connect_timeout_s: float = _parameter(60.0, "How long the vehicle may take to answer at first")
    state_rate_hz: float = _parameter(10.0, "The most state messages a second, changes apart")
    commander_timeout_s: float = _parameter(
        10.0, "How long its planner must be silent before another may have a parked drone"
    )


@dataclass(frozen=True)
class FieldParameters(NodeParameters):
    drain_scale: float = _parameter(1.0, "Multiplies every sensor's drain")
    reading_period_s: float = _parameter(600.0, "Fleet seconds between two readings of a sensor")
    retry_s: float = _parameter(600.0, "Fleet seconds until a sensor that was let down asks again")


Parameters = TypeVar("Parameters", bound=NodeParameters)


def declare(node: Any, kind: type[Parameters]) -> Parameters:
    """Declare and read them, on a node that has declared its overrides automatically."""
    known = {spec.name: spec for spec in fields(kind)}
    for name in list(node.get_parameters_by_prefix("")):
        if name in known:
            node.undeclare_parameter(name)
        elif name not in _OF_ROS and not name.startswith("qos_overrides."):
            _object_to(node, name, list(known))
    values = {}
    for name, spec in known.items():
        # Typed here rather than by rclpy, which takes `speed:=10` for the wrong type.
        descriptor = ParameterDescriptor(
            description=spec.metadata["description"], read_only=True, dynamic_typing=True
        )
        given = node.declare_parameter(name, spec.default, descriptor).value
        values[name] = _checked(name, given, spec.default)
    return kind(**values)


def _object_to(node: Any, name: str, known: list[str]) -> None:
    """A near miss is a typing error. Anything else may be meant for another node of a `/**`."""
    if nearest := difflib.get_close_matches(name, known, n=1, cutoff=0.8):
        raise InputError(f"There is no parameter {name!r}. Did you mean {nearest[0]!r}?")
    node.get_logger().warning(f"The parameter {name!r} means nothing to this node.")


def _checked(name: str, value: Any, default: Any) -> Any:
    kind = type(default)
    if type(value) is int and kind in (float, str):
        value = kind(value)
    in_range = (
        not isinstance(value, int | float)
        or kind is bool
        or value == default
        or 0 < value < math.inf
    )
    if type(value) is not kind or not in_range:
        raise InputError(f"The parameter {name} is {value!r}; give {_KINDS.get(kind, 'text')}.")
    return value
