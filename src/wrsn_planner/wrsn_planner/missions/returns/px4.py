"""PX4's direct Return (RTL_TYPE 0), as `rtl.cpp` and `rtl_direct.cpp` have it.

The trees of July 2025 and April 2026 choose the place and the altitude alike.
"""

import numpy as np
from numpy.typing import NDArray

from wrsn_planner.model import Floats

MOST_RALLY_POINTS = 30  # a flight controller stores 32
NEAR_HOME_M = 10.0  # MAX_DIST_FROM_HOME_FOR_LAND_APPROACHES
NEARER_BY_M = 2.0  # MIN_DIST_THRESHOLD
LEAST_HEIGHT_M = 4.0  # twice NAV_ACC_RAD; with a lower RTL_RETURN_ALT, a Return can descend
SHORT_BY_M = 0.8  # NAV_MC_ALT_RAD: it sets off this far below its altitude
SPEED_MPS = 5.0  # MPC_XY_CRUISE, since a Return forgets the mission's speed
CONE_DEG = 45  # RTL_CONE_ANG
CONE_RADIUS_M = 10.0  # RTL_MIN_DIST
_TIME_FACTOR = 1.1  # RTL_TIME_FACTOR
_TIME_MARGIN_S = 100.0  # RTL_TIME_MARGIN


def chosen(distances_m: Floats) -> NDArray[np.intp]:
    """Which place a Return takes, given the distance to home and then to each rally point.

    The places are along the first axis. Each in turn must beat the best so far by a threshold.
    """
    best_m, index = distances_m[0], np.zeros(distances_m.shape[1:], dtype=np.intp)
    for number, distance_m in enumerate(distances_m[1:], start=1):
        nearer = distance_m + NEARER_BY_M < best_m
        best_m, index = np.where(nearer, distance_m, best_m), np.where(nearer, number, index)
    return index


def altitude_m(from_m: Floats, landing_m: Floats, distance_m: Floats, height_m: float) -> Floats:
    """The altitude of the level flight, with `height_m` as RTL_RETURN_ALT.

    It counts from the landing place. Close to that, the drone climbs only to the side of a cone
    of 45 degrees (RTL_CONE_ANG). It never descends on the way.
    """
    cone_m = np.maximum(distance_m, np.minimum(2 * distance_m, LEAST_HEIGHT_M))
    above_m = np.where(distance_m > CONE_RADIUS_M, height_m, np.minimum(cone_m, height_m))
    return np.maximum(from_m, landing_m + above_m)


def allowance_s(distance_m: Floats) -> Floats:
    """The flight time that PX4 wants in hand for the way to a place so far off."""
    return _TIME_FACTOR * distance_m / SPEED_MPS + _TIME_MARGIN_S
