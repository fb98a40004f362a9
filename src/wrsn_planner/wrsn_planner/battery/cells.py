"""From a cell's open-circuit voltage to the share of its energy that is left."""

from functools import cache

import numpy as np

from wrsn_planner.model import Floats

_CHARGE = (0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_VOLTS = {
    "lipo": (3.0, 3.56, 3.68, 3.73, 3.76, 3.79, 3.83, 3.87, 3.94, 4.01, 4.1, 4.2),
    "lihv": (3.0, 3.56, 3.68, 3.73, 3.77, 3.81, 3.86, 3.92, 4.01, 4.11, 4.22, 4.35),
    "li-ion": (2.9, 3.2, 3.35, 3.48, 3.57, 3.65, 3.74, 3.84, 3.93, 4.02, 4.1, 4.2),
}
"""Typical resting voltages at those shares of the charge. Makes differ by some 20 mV."""
_CELL_COUNTS = (1, 2, 3, 4, 5, 6, 7, 8, 10, 12, 14, 16, 18, 24)
_OVERCHARGE_V = 0.08
_GAUGE_EMPTY_V, _GAUGE_FULL_V = 3.6, 4.05
"""PX4's default gauge is linear between these two."""


class Curve:
    def __init__(self, chemistry: str) -> None:
        self._volts: Floats = np.array(_VOLTS[chemistry])
        steps = np.diff(_CHARGE) * (self._volts[1:] + self._volts[:-1])
        self._levels: Floats = np.concatenate([[0.0], np.cumsum(steps)]) / steps.sum()
        self.full_v = float(self._volts[-1])

    def level(self, cell_v: float) -> float:
        return float(np.interp(cell_v, self._volts, self._levels))

    def volts(self, level: float) -> float:
        return float(np.interp(level, self._levels, self._volts))

    def cells(self, pack_v: float, gauge: float | None) -> int:
        """How many cells give this voltage. Where two counts could, the gauge decides: a large
        pack that is low reads like a smaller one that is full."""
        counts = [n for n in _CELL_COUNTS if pack_v / n <= self.full_v + _OVERCHARGE_V]
        fewest, *more = counts or [round(pack_v / self.full_v)]
        if not more or pack_v / more[0] < self._volts[1]:
            return fewest
        return more[0] if gauge is None or gauge < 0.5 else fewest


curve_of = cache(Curve)


def voltage_gauge(cell_v: float) -> float:
    """What an autopilot shows that knows nothing but this voltage."""
    return min(1.0, max(0.0, (cell_v - _GAUGE_EMPTY_V) / (_GAUGE_FULL_V - _GAUGE_EMPTY_V)))
