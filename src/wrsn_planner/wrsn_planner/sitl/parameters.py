"""The parameters that a simulated vehicle starts with, where they differ from PX4's own."""

from wrsn_planner.model import Airframe, Autopilot, Command, Drone, Site

CHARGER_PIN = 5
"""The main output that a simulated charger is wired to."""

_FIRST_ACTUATOR = 301
_MOTOR_START_S = 1.0
_TRIGGER_BY_DISTANCE = 4


def px4_parameters(site: Site, drone: Drone) -> dict[str, float]:
    """Those of an aircraft that is set up for its site."""
    airframe = drone.airframe
    parameters = _timing(airframe) | {"COM_LOW_BAT_ACT": 3}
    if (switch := airframe.charger_switch).command == Command.SET_ACTUATOR:
        actuator = next((i for i in range(6) if switch.on[i] != switch.off[i]), 0)
        parameters[f"PWM_MAIN_FUNC{CHARGER_PIN}"] = _FIRST_ACTUATOR + actuator
    if airframe.charge_mode == "land":
        parameters["COM_PREARM_MODE"] = 2
    if airframe.sensing_radius_m or airframe.camera:
        parameters["TRIG_MODE"] = _TRIGGER_BY_DISTANCE
    return parameters


def _timing(airframe: Airframe) -> dict[str, float]:
    autopilot = airframe.autopilot or Autopilot()
    motor_start_s = min(_MOTOR_START_S, autopilot.spool_up_s)
    return {
        "COM_DISARM_LAND": autopilot.disarm_delay_s,
        "COM_SPOOLUP_TIME": motor_start_s,
        "MPC_ACC_HOR": autopilot.acceleration_mps2,
        "MPC_JERK_AUTO": autopilot.jerk_mps3,
        "MPC_LAND_ALT1": autopilot.slow_from_height_m,
        "MPC_LAND_ALT2": autopilot.slow_below_height_m,
        "MPC_LAND_SPEED": autopilot.land_speed_mps,
        "MPC_TKO_RAMP_T": autopilot.spool_up_s - motor_start_s,
        "MPC_TKO_SPEED": autopilot.takeoff_speed_mps,
        "MPC_XY_VEL_MAX": autopilot.max_speed_mps,
        "MPC_Z_V_AUTO_DN": autopilot.descent_speed_mps,
        "MPC_Z_V_AUTO_UP": autopilot.climb_speed_mps,
        # These cap the automatic speeds, and a landing begins at the first.
        "MPC_Z_VEL_MAX_DN": autopilot.descent_speed_mps,
        "MPC_Z_VEL_MAX_UP": autopilot.climb_speed_mps,
        "NAV_ACC_RAD": autopilot.acceptance_radius_m,
    }
