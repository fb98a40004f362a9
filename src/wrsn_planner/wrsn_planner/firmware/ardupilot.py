"""ArduCopter 4.6."""

import math
from dataclasses import replace

from wrsn_planner.firmware import ardupilot_timing
from wrsn_planner.firmware.interface import (
    HOLD,
    LAND,
    MISSION,
    RETURN,
    SET_MODE,
    Firmware,
    Simulator,
)
from wrsn_planner.model import Autopilot, ChargerSwitch, Command, MissionItem

SET_RELAY = 181
_MISSION_START = 300
_GUIDED, _LAND = 4, 9
_MODES = {
    **{0: "stabilized", 1: "acro", 2: "altitude", 5: "position", 16: "position"},
    **{3: MISSION, _GUIDED: HOLD, _LAND: LAND, 6: RETURN, 21: RETURN, 27: RETURN, 17: "brake"},
}
"""wrsn holds in Guided. Loiter follows the sticks, so it is a pilot's mode."""


def _item(item: MissionItem) -> MissionItem:
    """It rejects NaN, and cuts a hold to whole seconds, which would cut a charge short."""
    first, *rest = (0.0 if value is None else value for value in item.params)
    if item.command == Command.LOITER_TIME:
        first = float(math.ceil(round(first, 3)))
    return replace(item, params=(first, *rest))


def _lacks(item: MissionItem) -> str | None:
    return "an actuator's value (DO_SET_ACTUATOR)" if item.command == Command.SET_ACTUATOR else None


ARDUPILOT = Firmware(
    name="ardupilot",
    title="ArduPilot",
    number=3,
    oldest=(4, 6, 0),
    too_old="it stores rally points and reports missions in other ways",
    simulator=Simulator("ardupilot-sitl", {"SIM_SPEEDUP": None}),
    autopilot=Autopilot(
        acceleration_mps2=2.5,  # WPNAV_ACCEL
        jerk_mps3=1.0,  # WPNAV_JERK
        max_speed_mps=20.0,
        takeoff_speed_mps=2.5,
        climb_speed_mps=2.5,  # WPNAV_SPEED_UP
        descent_speed_mps=1.5,  # WPNAV_SPEED_DN
        land_speed_mps=0.5,  # LAND_SPEED
        slow_from_height_m=10.0,
        slow_below_height_m=10.0,  # LAND_ALT_LOW
        acceptance_radius_m=2.0,  # WPNAV_RADIUS
        spool_up_s=2.5,
        disarm_delay_s=0.5,
    ),
    charger_switch=ChargerSwitch(SET_RELAY, (0.0, 1.0, *[0.0] * 5), (0.0,) * 7),
    timing=ardupilot_timing,
    tracks_exactly=True,
    beacon_s=None,
    returns_above_home=True,
    return_height_parameter="RTL_ALT",
    item=_item,
    lacks=_lacks,
    first_item=1,
    height_step_m=0.01,
    rally_height_step_m=1.0,
    keeps_action_frames=False,
    rewinds_on_disarming=True,
    # A change to Auto alone would wait for the pilot's throttle, unless AUTO_OPTIONS allowed it.
    orders={
        "hold": (SET_MODE, (1, _GUIDED)),
        "start": (_MISSION_START, ()),
        "land": (SET_MODE, (1, _LAND)),
    },
    mode=lambda number: _MODES.get(number, f"mode {number}"),
    stays_in_failsafe=frozenset({MISSION, HOLD}),
    # It goes on leaning into the wind, and its land detector wants less than 15 degrees.
    misses_touchdown=True,
    streams_mission=True,
    integers_as_bytes=False,
    sure_parameter="FORMAT_VERSION",
)
