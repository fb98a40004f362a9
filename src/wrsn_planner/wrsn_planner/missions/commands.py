"""Which MAVLink commands wrsn understands in a mission that another program wrote."""

from collections.abc import Collection

from wrsn_planner.firmware import Firmware
from wrsn_planner.model import Command, InputError, Mission, MissionItem

JUMP, TAG, JUMP_TO_TAG, SPLINE = 177, 600, 601, 82
POSITIONED = frozenset({16, 17, 18, 19, 21, 22, 31, SPLINE})
"""The commands that fly somewhere."""
DELAYS = (93, 112)
TERRAIN_FRAME = 10

# These change neither where the vehicle flies nor for how long.
_CAMERA = {200, 202, 203, 206, 214, 260, 530, 531, 532, 534, 2000, 2001, 2003, 2500, 2501}
_POINTING = {80, 115, 195, 196, 197, 201, 204, 205, 1000, 1001}
_OUTPUTS = {181, 182, 183, 184, 187, 211}
_MARKERS = {114, 189, 4501, TAG}
_UNDERSTOOD = frozenset().union(
    POSITIONED,
    DELAYS,
    (Command.RETURN, Command.CHANGE_SPEED, JUMP, JUMP_TO_TAG),
    *(_CAMERA, _POINTING, _OUTPUTS, _MARKERS),
)
_NAMES = {
    30: "a change of altitude (NAV_CONTINUE_AND_CHANGE_ALT)",
    34: "an orbit (DO_ORBIT)",
    92: "guided flight (NAV_GUIDED_ENABLE)",
    94: "the placing of a payload (NAV_PAYLOAD_PLACE)",
    113: "a change of altitude (CONDITION_CHANGE_ALT)",
    176: "a change of flight mode (DO_SET_MODE)",
    179: "a new home position (DO_SET_HOME)",
    180: "a change of a parameter (DO_SET_PARAMETER)",
    185: "a flight termination (DO_FLIGHTTERMINATION)",
    186: "a change of altitude (DO_CHANGE_ALTITUDE)",
    191: "an aborted landing (DO_GO_AROUND)",
    192: "a move outside the mission (DO_REPOSITION)",
    193: "a pause (DO_PAUSE_CONTINUE)",
    207: "a switch of the fence (DO_FENCE_ENABLE)",
    208: "a parachute command (DO_PARACHUTE)",
    212: "a tuning flight (DO_AUTOTUNE_ENABLE)",
    218: "an auxiliary function (DO_AUX_FUNCTION)",
    400: "an order to arm or disarm (COMPONENT_ARM_DISARM)",
    **dict.fromkeys(range(5000, 5005), "a part of a fence (NAV_FENCE)"),
    5100: "a rally point (NAV_RALLY_POINT)",
    42600: "a winch command (DO_WINCH)",
    42702: "a script (NAV_SCRIPT_TIME)",
    42703: "a timed attitude (NAV_ATTITUDE_TIME)",
}


def require_understood(mission: Mission, switches: Collection[int] = ()) -> None:
    """Raises InputError for the first item that is not. `switches` are the chargers' commands."""
    for number, item in enumerate(mission.items, 1):
        if item.command not in switches and (what := _strange(item)):
            raise InputError(
                f"Item {number} is {what} (command {item.command}). wrsn cannot tell what the "
                "vehicle would then do. Remove the item."
            )


def lacking_in(firmware: Firmware, mission: Mission) -> list[str]:
    """A sentence for the first item of each kind that only other autopilots fly."""
    found: dict[str, str] = {}
    for number, item in enumerate(mission.items, 1):
        if what := firmware.lacks(item):
            lacking = f"is {what}, which {firmware.title} does not have"
            found.setdefault(what, f"Item {number} (command {item.command}) {lacking}.")
    return list(found.values())


def _strange(item: MissionItem) -> str | None:
    if item.command == Command.CHANGE_SPEED and item.params[0] not in (None, 0, 1):
        return "a speed of climb or descent (DO_CHANGE_SPEED)"
    if item.command in _UNDERSTOOD:
        return None
    return _NAMES.get(item.command, "a command that wrsn does not know")
