"""The parameters of a PX4 multicopter as it leaves the shop, in July 2025.

A value's Python type is its type on the wire.
"""

STOCK: dict[str, float] = {
    "BAT1_CAPACITY": -1.0,
    "BAT_CRIT_THR": 0.07,
    "BAT_EMERGEN_THR": 0.05,
    "BAT_LOW_THR": 0.15,
    "COM_DLL_EXCEPT": 0,
    "COM_DL_LOSS_T": 10,
    "COM_FAIL_ACT_T": 5.0,
    "COM_FLTT_LOW_ACT": 3,
    "COM_FLT_TIME_MAX": -1,
    "COM_LOW_BAT_ACT": 0,
    "COM_PREARM_MODE": 0,
    "COM_RCL_EXCEPT": 0,
    "COM_RC_IN_MODE": 3,
    "COM_RC_LOSS_T": 0.5,
    "GF_ACTION": 2,
    "GF_MAX_HOR_DIST": 0.0,
    "GF_MAX_VER_DIST": 0.0,
    "NAV_DLL_ACT": 0,
    "NAV_RCL_ACT": 2,
    "PLD_BTOUT": 5.0,
    "PLD_HACC_RAD": 0.2,
    "RTL_CONE_ANG": 45,
    "RTL_DESCEND_ALT": 10.0,
    "RTL_LAND_DELAY": 0.0,
    "RTL_MIN_DIST": 10.0,
    "RTL_RETURN_ALT": 30.0,
    "RTL_TYPE": 0,
    "TRIG_MODE": 0,
    "PWM_AUX_REV": 0,
    "PWM_MAIN_REV": 0,
    **{
        f"PWM_{bank}_{setting}{pin}": value
        for bank in ("MAIN", "AUX")
        for setting, value in {"FUNC": 0, "MIN": 1000, "MAX": 2000, "DIS": 1000, "FAIL": -1}.items()
        for pin in range(1, 9)
    },
    **{f"PWM_MAIN_FUNC{pin}": 100 + pin for pin in range(1, 5)},
    # MAVSDK takes these ids as the proof that the sensors are calibrated.
    "CAL_ACC0_ID": 1,
    "CAL_GYRO0_ID": 1,
    "CAL_MAG0_ID": 1,
    "SYS_AUTOSTART": 4001,
    "SYS_HITL": 0,
}

FIRST_ACTUATOR = 301
"""The output function "Peripheral via Actuator Set 1". Five more follow it."""
