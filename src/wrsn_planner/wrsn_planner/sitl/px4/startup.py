"""The scripts that PX4 runs in place of two of its own.

PX4's own start-up opens its MAVLink ports on every network interface, and their numbers are
fixed. So its only links here are pseudo-terminals, and the host relays one of them to loopback.
"""

from collections.abc import Mapping

from wrsn_planner.sitl.mavlink.streams import PORT_RATE_BYTES

_STREAMS_HZ = {
    "BATTERY_STATUS": 0.5,
    "EXTENDED_SYS_STATE": 2,
    "GLOBAL_POSITION_INT": 4,
    "GPS_RAW_INT": 0.5,
    "HOME_POSITION": 0.5,
    "LOCAL_POSITION_NED": 1,
    "ATTITUDE": 1,
    "SYS_STATUS": 1,
}
_CREW_STREAMS_HZ = {
    "EXTENDED_SYS_STATE": 1,
    "HEARTBEAT": 2,
    "HIL_STATE_QUATERNION": 2,
    "SERVO_OUTPUT_RAW_0": 2,
    "SYS_STATUS": 0.5,
}
_BEACON_STREAMS_HZ = {"HIL_STATE_QUATERNION": 10, "LOCAL_POSITION_NED": 10}
"""PX4 sends them in this order, so each estimate follows the truth of its moment."""


def parameter_script(parameters: Mapping[str, object]) -> str:
    """Runs after the airframe's file, and before any module has read a parameter."""
    lines = [f"param set {name} {value}" for name, value in parameters.items()]
    return "\n".join([*lines, ". ${R}etc/init.d-posix/px4-rc.simulator\n"])


def link_script(device: str, *, radio: bool) -> str:
    """The ground station's link. For a radio it is a telemetry port as PX4 ships it."""
    if radio:
        return f"mavlink start -d {device} -b 57600 -r {PORT_RATE_BYTES} -Z\n"
    return _link(device, "minimal", _STREAMS_HZ)


def crew_script(device: str, *, beacon: bool) -> str:
    """The link of the simulator's own pilot and observer, which no fault and no request touches."""
    return _link(device, "custom", _CREW_STREAMS_HZ | (_BEACON_STREAMS_HZ if beacon else {}))


def _link(device: str, mode: str, streams_hz: Mapping[str, float]) -> str:
    lines = [f"mavlink start -d {device} -b 3000000 -r 300000 -m {mode} -Z"]
    lines += [f"mavlink stream -d {device} -s {s} -r {hz}" for s, hz in streams_hz.items()]
    return "\n".join(lines) + "\n"
