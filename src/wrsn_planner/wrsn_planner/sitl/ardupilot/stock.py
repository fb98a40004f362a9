"""ArduCopter's parameters, and the PX4 parameters that make the built-in vehicle act alike."""

from collections.abc import Mapping

from wrsn_planner.sitl.vehicle.stock import FIRST_ACTUATOR

STOCK: dict[str, float] = {
    "BATT_CRT_MAH": 0,
    "BATT_FS_CRT_ACT": 0,
    "BATT_FS_LOW_ACT": 0,
    "BATT_LOW_MAH": 0,
    "CAM1_TYPE": 0,
    "FENCE_ACTION": 1,
    "FENCE_ALT_MAX": 100.0,
    "FENCE_ENABLE": 0,
    "FENCE_RADIUS": 300.0,
    "FENCE_TYPE": 7,
    "FS_GCS_ENABLE": 0,
    "FS_OPTIONS": 16,
    "FS_THR_ENABLE": 1,
    "RALLY_INCL_HOME": 1,
    "RALLY_LIMIT_KM": 0.3,
    "RTL_ALT": 1500.0,
    "RTL_CONE_SLOPE": 3.0,
    "RTL_LOIT_TIME": 5000,
}
"""Those of 4.6 as it leaves the shop, where wrsn wants others."""

_HOLD, _RETURN, _LAND = 1, 2, 3
_ON_TRANSMITTER = {0: 0, 3: _LAND, 7: _HOLD}
_ON_LINK = {0: 0, 5: _LAND, 7: _HOLD}
_ON_BATTERY = {0: 0, 1: 2}
_ON_BREACH = {0: 1, 2: 5, 4: 2}
"""Any other action is some kind of Return."""


def as_px4(held: Mapping[str, float], relay: str) -> dict[str, float]:
    options = int(held["FS_OPTIONS"])
    fences = int(held["FENCE_TYPE"]) if held["FENCE_ENABLE"] else 0
    wired = held[f"{relay}_FUNCTION"] == 1 and held[f"{relay}_PIN"] >= 0
    return {
        "COM_FAIL_ACT_T": 0,
        "COM_PREARM_MODE": 2,
        "PWM_MAIN_FUNC5": FIRST_ACTUATOR * wired,
        "NAV_RCL_ACT": _ON_TRANSMITTER.get(int(held["FS_THR_ENABLE"]), _RETURN),
        "COM_RCL_EXCEPT": options & 1 | options >> 1 & 2,
        "NAV_DLL_ACT": _ON_LINK.get(int(held["FS_GCS_ENABLE"]), _RETURN),
        "COM_DLL_EXCEPT": options >> 1 & 1,
        # Its thresholds are volts and charge, so only the fault `low-battery` reaches them here.
        "COM_LOW_BAT_ACT": _ON_BATTERY.get(int(held["BATT_FS_CRT_ACT"]), 3),
        **dict.fromkeys(("BAT_LOW_THR", "BAT_CRIT_THR", "BAT_EMERGEN_THR"), 0),
        "GF_ACTION": _ON_BREACH.get(int(held["FENCE_ACTION"]), 3) if fences else 0,
        "GF_MAX_VER_DIST": held["FENCE_ALT_MAX"] if fences & 1 else 0,
        "GF_MAX_HOR_DIST": held["FENCE_RADIUS"] if fences & 2 else 0,
        "RTL_RETURN_ALT": held["RTL_ALT"] / 100,
        "RTL_CONE_ANG": 45 if held["RTL_CONE_SLOPE"] else 0,
        "RTL_LAND_DELAY": held["RTL_LOIT_TIME"] / 1000,
    }
