"""What the aircraft did, and drew, while it flew steadily."""

from collections.abc import Sequence

import numpy as np

from wrsn_planner.calibration.log import LoggedFlight
from wrsn_planner.model import Floats

LEAST_S = 10.0
"""Less steady flight than this gives no figure."""

_STEP_S = 1.0
_CLEAR_OF_GROUND_M = 1.0
_STILL_MPS = 0.5
_LEVEL_MPS = 0.4
_EVEN_MPS2 = 0.3


class Steady:
    """Each second of level flight at an even speed."""

    def __init__(self, flights: Sequence[LoggedFlight]) -> None:
        self._speed_mps, self._power_w = np.hstack([_seconds(flight) for flight in flights])

    def top_speed_mps(self) -> float | None:
        """The highest speed that was kept up."""
        count = round(LEAST_S / _STEP_S)
        return float(np.sort(self._speed_mps)[-count]) if len(self._speed_mps) >= count else None

    def power_w(self, speed_mps: float) -> float | None:
        near = np.abs(self._speed_mps - speed_mps) <= max(_STILL_MPS, 0.1 * speed_mps)
        power_w = self._power_w[near & np.isfinite(self._power_w)]
        if len(power_w) * _STEP_S < LEAST_S:
            return None
        # Energy follows the mean, but one wild reading must not move it.
        return float(np.minimum(power_w, 2 * np.median(power_w)).mean())


def _seconds(flight: LoggedFlight) -> Floats:
    """Two rows: ground speed and power."""
    times_s = np.arange(flight.time_s[0], flight.time_s[-1], _STEP_S)
    if len(times_s) < 3:
        return np.empty((2, 0))
    x_m, y_m, altitude_m, power_w = (
        np.interp(times_s, flight.time_s, values)
        for values in (flight.x_m, flight.y_m, flight.altitude_m, flight.power_w)
    )
    vx, vy, vz = (np.gradient(values, _STEP_S) for values in (x_m, y_m, altitude_m))
    speed_mps = np.hypot(vx, vy)
    even = np.hypot(np.gradient(vx, _STEP_S), np.gradient(vy, _STEP_S)) < _EVEN_MPS2
    # Standing on the ground at either end looks like a hover, but for its height.
    aloft = np.ones(len(times_s), dtype=bool)
    for end in (0, -1):
        away_m = np.hypot(x_m - flight.x_m[end], y_m - flight.y_m[end])
        aloft &= (altitude_m > flight.altitude_m[end] + _CLEAR_OF_GROUND_M) | (away_m > 3)
    return np.vstack((speed_mps, power_w))[:, even & aloft & (np.abs(vz) < _LEVEL_MPS)]
