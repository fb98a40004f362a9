"""PX4, from 1.15."""

from wrsn_planner.firmware import px4_timing
from wrsn_planner.firmware.interface import (
    HOLD,
    LAND,
    MISSION,
    RETURN,
    SET_MODE,
    Firmware,
    Simulator,
)
from wrsn_planner.model import Autopilot, ChargerSwitch, MissionItem

_MODES = {1: "manual", 2: "altitude", 3: "position", 5: "acro", 6: "offboard", 7: "stabilized"}
_AUTO = 4
_AUTO_MODES = {2: "takeoff", 3: HOLD, 4: MISSION, 5: RETURN, 6: LAND, 9: "precision-land"}
_LACKING = {
    18: "a loiter by turns (NAV_LOITER_TURNS)",
    82: "a spline waypoint (NAV_SPLINE_WAYPOINT)",
    181: "a relay's switch (DO_SET_RELAY)",
    600: "a jump's tag (JUMP_TAG)",
    601: "a jump to a tag (DO_JUMP_TAG)",
}
_POSITIONED = {16, 17, 18, 19, 21, 22, 31, 82}
_TERRAIN_FRAME = 10


def _mode(custom_mode: int) -> str:
    main, sub = custom_mode >> 16 & 0xFF, custom_mode >> 24
    name = _AUTO_MODES.get(sub) if main == _AUTO else _MODES.get(main)
    return name or f"mode {main}.{sub}"


def _lacks(item: MissionItem) -> str | None:
    if item.command in _POSITIONED and item.frame == _TERRAIN_FRAME:
        return f"at a height above the terrain (frame {_TERRAIN_FRAME})"
    return _LACKING.get(item.command)


PX4 = Firmware(
    name="px4",
    title="PX4",
    number=12,
    # Since November 2023, after 1.14 was branched, PX4 sends MISSION_CURRENT even without a
    # mission, and puts the mission's length and id in it. The rest of what wrsn uses is older.
    oldest=(1, 15, 0),
    too_old="it does not report which mission it holds",
    # Some real boards have the simulated battery too, but none has the simulated sensor.
    simulator=Simulator("px4-sitl", {"CAL_ACC0_ID": 1310988, "SIM_BAT_DRAIN": None}),
    autopilot=Autopilot(),
    charger_switch=ChargerSwitch(),
    timing=px4_timing,
    tracks_exactly=False,
    beacon_s=px4_timing.BEACON_S,
    returns_above_home=False,
    return_height_parameter="RTL_RETURN_ALT",
    item=lambda item: item,
    lacks=_lacks,
    first_item=0,
    height_step_m=0.0,
    rally_height_step_m=0.0,
    keeps_action_frames=True,
    rewinds_on_disarming=False,
    orders={
        "hold": (SET_MODE, (1, _AUTO, 3)),
        "start": (SET_MODE, (1, _AUTO, 4)),
        "land": (SET_MODE, (1, _AUTO, 6)),
    },
    mode=_mode,
    stays_in_failsafe=frozenset(),
    misses_touchdown=False,
    streams_mission=False,
    integers_as_bytes=True,
    sure_parameter="SYS_AUTOSTART",
)
