"""How long PX4 takes over each part of a mission.

The formulas follow PX4's trajectory generator. The constants below are what is left over: the
time that the vehicle trails its setpoint and settles. They were fitted to the nine recordings in
tests/data/px4/sorties.jsonl, which have no precision landing.
"""

import math

import numpy as np

from wrsn_planner.model import Autopilot, Floats

_CRUISE_LAG_S = 2.0
_CRUISE_LAG_BUILDS_OVER_M = 50.0
_TAKEOFF_LAG_S = 3.7
_TAKEOFF_LAG_BUILDS_OVER_M = 18.0
_CLIMB_LAG_S = 1.0
_CLIMB_LAG_SHARE = 0.08
_DESCENT_LAG_S = 0.6
_DESCENT_SPEED_SHARE = 0.96
_TOUCHDOWN_S = 5.3
BEACON_S = 5.0
"""What a precision landing adds, to centre on a beacon that is 3 m aside. Seen on PX4 SITL."""
# MPC_XY_TRAJ_P: the share of its acceleration that PX4 allows itself in a corner.
_CORNER_ACCELERATION_SHARE = 0.5


def takeoff_s(autopilot: Autopilot, height_m: float) -> float:
    """From arming to the first waypoint."""
    low_m = min(height_m, autopilot.slow_from_height_m)
    return (
        autopilot.spool_up_s
        + low_m / autopilot.takeoff_speed_mps
        + (height_m - low_m) / autopilot.climb_speed_mps
        + _TAKEOFF_LAG_S * min(1.0, height_m / _TAKEOFF_LAG_BUILDS_OVER_M) ** 2
    )


def landing_s(autopilot: Autopilot, height_m: float, below_home_m: float) -> float:
    """From the last waypoint to disarming, on ground that far below the take-off.

    Without a range finder PX4 slows by its height above the take-off, so on lower ground it
    slows early. On higher ground this gives the time with a range finder, which is the longer.
    """
    below_m = max(0.0, below_home_m)
    sinking_s = _sinking_s(autopilot, height_m - below_m) + below_m / autopilot.land_speed_mps
    return sinking_s / _DESCENT_SPEED_SHARE + _TOUCHDOWN_S + autopilot.disarm_delay_s


def _sinking_s(autopilot: Autopilot, height_m: float) -> float:
    """Down to the level of the take-off; negative from below it."""
    fast_mps, slow_mps = autopilot.descent_speed_mps, autopilot.land_speed_mps
    top_m, bottom_m = autopilot.slow_from_height_m, autopilot.slow_below_height_m
    sinking_s = max(0.0, height_m - top_m) / fast_mps + min(height_m, bottom_m) / slow_mps
    slowing_m = min(height_m, top_m) - bottom_m
    if slowing_m > 0:
        # The speed falls in proportion to the height through this band.
        gain = (fast_mps - slow_mps) * slowing_m / (top_m - bottom_m) / slow_mps
        sinking_s += slowing_m / slow_mps * (math.log1p(gain) / gain if gain else 1.0)
    return sinking_s


def vertical_s(autopilot: Autopilot, rise_m: Floats) -> Floats:
    """Straight up (positive) or down, from rest to rest."""
    ramp_s = (
        autopilot.climb_speed_mps / autopilot.acceleration_mps2
        + autopilot.acceleration_mps2 / autopilot.jerk_mps3
    )
    up_s = rise_m / autopilot.climb_speed_mps * (1 + _CLIMB_LAG_SHARE)
    down_s = -rise_m / (autopilot.descent_speed_mps * _DESCENT_SPEED_SHARE)
    settling_s = np.where(rise_m > 0, ramp_s + _CLIMB_LAG_S, _DESCENT_LAG_S)
    # A step of under a metre ends inside the acceptance band almost at once.
    return np.asarray(np.maximum(up_s, down_s) + settling_s * np.minimum(1.0, np.abs(rise_m)))


def corner_speed_mps(autopilot: Autopilot, turn_cosine: Floats) -> Floats:
    """The speed on an arc that fits the acceptance radius. A cosine of 1 is straight on."""
    half_angle_tangent = np.sqrt(np.maximum(1 + turn_cosine, 0) / np.maximum(1 - turn_cosine, 1e-9))
    reach = _CORNER_ACCELERATION_SHARE * autopilot.acceleration_mps2 * autopilot.acceptance_radius_m
    return np.sqrt(reach * half_angle_tangent)


def level_s(
    autopilot: Autopilot,
    length_m: Floats,
    speed_mps: Floats,
    entry_mps: Floats | float,
    exit_mps: Floats | float,
) -> tuple[Floats, Floats]:
    """The time of a level leg, and the highest speed on it.

    PX4 brakes along v² + b v = 2 a d, with d the distance to go and b = 4 a² / jerk, and takes
    the waypoint as reached at the acceptance radius.
    """
    a = autopilot.acceleration_mps2
    ramp_s = a / autopilot.jerk_mps3
    b = 4 * a * ramp_s
    radius_m = autopilot.acceptance_radius_m
    arrival_mps = np.maximum(exit_mps, (math.sqrt(b * b + 8 * a * radius_m) - b) / 2)
    way_m = np.maximum(length_m - np.where(np.greater(exit_mps, 0), 0.0, radius_m), 0.0)

    # The peak at which speeding up and braking together use the whole leg.
    linear = b + a * ramp_s
    known = 2 * a * way_m + entry_mps * (entry_mps + a * ramp_s) + arrival_mps * (arrival_mps + b)
    peak_mps = np.minimum(speed_mps, (np.sqrt(linear**2 + 8 * known) - linear) / 4)
    entry, arrival = np.minimum(entry_mps, peak_mps), np.minimum(arrival_mps, peak_mps)

    gained = 1 - entry / peak_mps
    speeding_loss_s = gained * ((peak_mps - entry) / a + ramp_s) / 2
    braking_s = (peak_mps - arrival) / a + b / (2 * a) * np.log(peak_mps / arrival)
    braking_m = (peak_mps - arrival) * (peak_mps + arrival + b) / (2 * a)
    lag_s = _CRUISE_LAG_S * gained * np.minimum(1.0, length_m / _CRUISE_LAG_BUILDS_OVER_M)
    time_s = (way_m - braking_m) / peak_mps + braking_s + speeding_loss_s + lag_s
    return time_s * np.minimum(1.0, length_m / radius_m), peak_mps
