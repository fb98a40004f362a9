"""What an autopilot measures of its battery: the cells' voltage, the current and a percentage."""

import math
from typing import NamedTuple

import numpy as np

from wrsn_planner.model import Airframe
from wrsn_planner.sitl.faults import Faults
from wrsn_planner.sitl.vehicle.battery import Battery

_CELLS = 4
_OHMIC_V, _SLOW_V = 0.11, 0.04
"""What a hover takes from a cell's voltage at once, and what it takes as the load lasts."""
_WARMING = 0.1
"""The resistance falls by this share over a whole discharge."""
_MOST_LIFT_V = 0.1
_EMPTY_V, _FULL_V = 3.6, 4.05  # BAT1_V_EMPTY, BAT1_V_CHARGED
_TRUE = (0, 0.33, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.96, 0.99, 1)
_SHOWN = (0, 0.33, 0.36, 0.39, 0.45, 0.51, 0.6, 0.72, 0.78, 0.86, 1)
"""The median gauge in flight, over 232 flights of the AMOVFLY data set. They end at 33%."""


class Reading(NamedTuple):
    volts: float
    amps: float | None
    """Of each of `packs` equal packs in parallel."""
    packs: int
    shown: float


class Gauge:
    def __init__(
        self, airframe: Airframe, battery: Battery, faults: Faults, hover_w: float
    ) -> None:
        self._airframe, self._battery, self._faults = airframe, battery, faults
        self._hover_w = hover_w

    def shown(self, *, counts: bool = False) -> float:
        """Once it has a capacity, PX4 `counts` what was drawn since boot, and misses a recharge."""
        battery, kind = self._battery, self._faults.value("gauge")
        if counts or kind == "counted":
            drawn_j = battery.drawn_j * self._faults.number("current-error", 1.0)
            return max(0.0, min(battery.fraction, 1 - drawn_j / self._airframe.battery_j))
        if kind != "sag":
            return battery.fraction
        resting = min(1.0, max(0.0, (self._cell_v(0.0) - _EMPTY_V) / (_FULL_V - _EMPTY_V)))
        loaded = min(1.0, 1.5 * battery.lasting_w / self._hover_w)
        return resting + loaded * (float(np.interp(battery.fraction, _TRUE, _SHOWN)) - resting)

    def read(self, *, counts: bool = False) -> Reading:
        battery = self._battery
        sag_v = (_OHMIC_V * battery.power_w + _SLOW_V * battery.lasting_w) / self._hover_w
        volts = self._cell_v(sag_v * (1 - _WARMING * (1 - battery.fraction)))
        volts *= self._airframe.battery_cells or _CELLS
        packs, error = 1 + self._faults.has("two-packs"), self._faults.number("current-error", 1.0)
        amps = error * battery.power_w / volts / packs if error else None
        return Reading(volts, amps, packs, self.shown(counts=counts))

    def _cell_v(self, sag_v: float) -> float:
        battery, kind = self._battery, self._airframe.battery_type
        lift_v = min(_MOST_LIFT_V, (_OHMIC_V + _SLOW_V) * battery.charging_w / self._hover_w)
        return min(_open_v(kind, 1.0), _open_v(kind, battery.fraction) + lift_v) - sag_v


def _open_v(kind: str, energy: float) -> float:
    """For a polymer cell, the curve of Chen and Rincon-Mora (2006), raised to end at 4.2 V."""
    charge = energy + 0.07 * energy * (1 - energy)  # A joule is more charge at a low voltage.
    if kind == "li-ion":
        return 3.3 + 0.9 * charge - 0.4 * math.exp(-20 * charge)
    cubic = 0.567 if kind == "lihv" else 0.417
    knee_v = 1.031 * math.exp(-35 * charge)
    return 3.685 + 0.2156 * charge - 0.1178 * charge**2 + cubic * charge**3 - knee_v
