"""How what a sensor reports depends on the share of its battery that is left."""

import math
from bisect import bisect_right
from dataclasses import dataclass
from functools import lru_cache

from wrsn_planner.battery.cells import curve_of
from wrsn_planner.model import Sensor
from wrsn_planner.model.request import VoltageTable

_SHARES: tuple[float, ...] = (0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_SUPERCAPACITOR_V = 2.7
_COMMON = (("li-ion", 1, (2.5, 4.35)), ("lead-acid", 6, (10.5, 15.0)))
TABLE_MARGIN = 0.15
"""How far beyond the ends of a user's table a voltage may still be real, as a share of it."""


@dataclass(frozen=True, slots=True)
class Chemistry:
    resting_v: tuple[float, ...]
    """Of one cell at room temperature, at each of twelve shares from empty to full."""
    nominal_v: float
    possible_v: tuple[float, float]
    """From deeply discharged to on charge. Anything else is a fault of the measurement."""
    usual_cells: int = 1


CHEMISTRIES = {
    "li-ion": Chemistry(tuple(map(curve_of("li-ion").volts, _SHARES)), 3.7, (2.4, 4.5)),
    "lifepo4": Chemistry(
        (2.5, 2.9, 3.1, 3.2, 3.23, 3.255, 3.27, 3.285, 3.3, 3.32, 3.34, 3.4), 3.2, (2.0, 3.8)
    ),
    "lead-acid": Chemistry(
        (1.85, 1.9, 1.918, 1.943, 1.968, 1.993, 2.017, 2.04, 2.062, 2.083, 2.103, 2.122),
        2.0,
        (1.6, 2.6),
        usual_cells=6,
    ),
    "nimh": Chemistry(
        (1.0, 1.12, 1.17, 1.21, 1.23, 1.245, 1.26, 1.27, 1.285, 1.3, 1.34, 1.4), 1.2, (0.8, 1.65)
    ),
    "supercapacitor": Chemistry(
        tuple(_SUPERCAPACITOR_V * math.sqrt(share) for share in _SHARES), 2.7, (0.05, 3.0)
    ),
}


@dataclass(frozen=True, slots=True)
class Curve:
    """Straight lines between points, both of whose coordinates rise."""

    shares: tuple[float, ...]
    values: tuple[float, ...]
    possible: tuple[float, float]
    noise: float
    """The scatter to expect of one reading, until the sensor's own is known."""
    bias: float
    """How far the whole curve may be off for one sensor. No number of readings removes it."""

    def value(self, share: float) -> float:
        """The first and last lines go on beyond the ends."""
        return _along(self.shares, self.values, share)

    def share(self, value: float) -> float:
        return _along(self.values, self.shares, self.clipped(value))

    def clipped(self, value: float) -> float:
        return min(max(value, self.values[0]), self.values[-1])

    def spread(self, value: float, error: float) -> float:
        """The error in the share that an error in the value makes. It is large where it is flat."""
        high, low = (_along(self.values, self.shares, value + e) for e in (error, -error))
        return (high - low) / 2


PERCENT = Curve((0.0, 1.0), (0.0, 100.0), (0.0, 100.0), noise=1.5, bias=1.0)
FRACTION = Curve((0.0, 1.0), (0.0, 1.0), (0.0, 1.02), noise=0.01, bias=0.0)
"""For joules, as a share of the capacity."""
VOLTAGE_ERROR = 0.004
"""The noise and the bias of a voltage, as a share of the full battery's: 17 mV on a Li-ion cell."""


def voltage_curve(sensor: Sensor) -> Curve | None:
    """None for a sensor without a chemistry."""
    return None if sensor.chemistry is None else pack_curve(sensor.chemistry, sensor.cells)


@lru_cache(maxsize=1024)
def pack_curve(chemistry: str | VoltageTable, cells: int) -> Curve:
    if isinstance(chemistry, str):
        known = CHEMISTRIES[chemistry]
        shares, volts, (low_v, high_v) = _SHARES, known.resting_v, known.possible_v
    else:
        volts, shares = zip(*chemistry, strict=True)
        low_v, high_v = volts[0] * (1 - TABLE_MARGIN), volts[-1] * (1 + TABLE_MARGIN)
    error_v = VOLTAGE_ERROR * volts[-1] * cells
    pack_v = tuple(cell_v * cells for cell_v in volts)
    return Curve(shares, pack_v, (low_v * cells, high_v * cells), error_v, error_v)


def _along(xs: tuple[float, ...], ys: tuple[float, ...], x: float) -> float:
    i = bisect_right(xs, x, 1, len(xs) - 1)
    return ys[i - 1] + (ys[i] - ys[i - 1]) * (x - xs[i - 1]) / (xs[i] - xs[i - 1])


def guess_battery(volts: float) -> tuple[str, int] | None:
    """The chemistry and cells of the two batteries that most loggers have."""
    for chemistry, cells, (low_v, high_v) in _COMMON:
        if low_v <= volts <= high_v:
            return chemistry, cells
    return None
