"""How long ArduCopter takes over each part of a mission.

It flies each leg as an S-curve from rest to rest, and at a corner begins the next before this one
has ended. The constants are what is left over. They were fitted to the sorties of seed 0 in
benchmarks/ardupilot.py, and to nothing else.
"""

import numpy as np

from wrsn_planner.model import Autopilot, Floats

VERTICAL_ACCELERATION_MPS2 = 1.0  # WPNAV_ACCEL_Z
_JERK_RAMP_S = 0.3
_TAKEOFF_LAG_S = 2.1
_TOUCHDOWN_S = 4.5
_VERTICAL_OVERLAP_S = 2.0


def takeoff_s(autopilot: Autopilot, height_m: float) -> float:
    """From arming to the first waypoint."""
    speed_mps = autopilot.climb_speed_mps
    climbing_s = height_m / speed_mps + speed_mps / VERTICAL_ACCELERATION_MPS2
    return autopilot.spool_up_s + climbing_s + _TAKEOFF_LAG_S


def landing_s(autopilot: Autopilot, height_m: float, below_home_m: float) -> float:
    """From the last waypoint to disarming, on ground that far below the take-off.

    Without a range finder it slows by its height above the take-off, so on lower ground it slows
    early. On higher ground this gives the time with a range finder, which is the longer.
    """
    slow_m = min(height_m, autopilot.slow_below_height_m + max(0.0, below_home_m))
    fast_s = (height_m - slow_m) / autopilot.descent_speed_mps
    return fast_s + slow_m / autopilot.land_speed_mps + _TOUCHDOWN_S + autopilot.disarm_delay_s


def vertical_s(autopilot: Autopilot, rise_m: Floats) -> Floats:
    """Straight up (positive) or down, less its overlap with the level leg beside it."""
    speed_mps = np.where(rise_m > 0, autopilot.climb_speed_mps, autopilot.descent_speed_mps)
    length_m = np.abs(rise_m)
    time_s, _, _ = _s_curve(length_m, speed_mps, VERTICAL_ACCELERATION_MPS2, autopilot.jerk_mps3)
    return np.asarray(np.maximum(time_s - _VERTICAL_OVERLAP_S, length_m / speed_mps))


def corner_speed_mps(autopilot: Autopilot, turn_cosine: Floats) -> Floats:
    """The speed of each of two legs in the middle of their overlap, which is as long as the
    acceptance radius allows. A cosine of 1 is straight on."""
    apart = np.sqrt(2 * np.maximum(1 - turn_cosine, 1e-9))
    to_go_m = autopilot.acceptance_radius_m / apart
    return np.asarray((4.5 * autopilot.jerk_mps3 * to_go_m**2) ** (1 / 3))


def level_s(
    autopilot: Autopilot,
    length_m: Floats,
    speed_mps: Floats,
    entry_mps: Floats | float,
    exit_mps: Floats | float,
) -> tuple[Floats, Floats]:
    """The time of a level leg, and the highest speed on it."""
    jerk = autopilot.jerk_mps3
    time_s, peak_mps, ramp_s = _s_curve(length_m, speed_mps, autopilot.acceleration_mps2, jerk)
    for end_mps in (entry_mps, exit_mps):
        time_s = time_s - np.minimum(np.sqrt(2 * end_mps / jerk), ramp_s / 2)
    return time_s, peak_mps


def _s_curve(
    length_m: Floats, speed_mps: Floats, a: float, jerk: float
) -> tuple[Floats, Floats, Floats]:
    """From rest to rest: the time, the highest speed, and the time that it takes to reach that."""
    knee_mps = a * a / jerk
    gentle_mps = (jerk * length_m**2 / 4) ** (1 / 3)
    full_mps = (np.sqrt(knee_mps**2 + 4 * a * length_m) - knee_mps) / 2
    peak_mps = np.minimum(speed_mps, np.where(gentle_mps < knee_mps, gentle_mps, full_mps))
    ramp_s = np.where(peak_mps < knee_mps, 2 * np.sqrt(peak_mps / jerk), peak_mps / a + a / jerk)
    ramp_s = ramp_s + _JERK_RAMP_S * np.minimum(1.0, length_m)
    return length_m / np.maximum(peak_mps, 1e-9) + ramp_s, peak_mps, ramp_s
