"""The lasting error of a satellite receiver, which the vehicle's own estimate does not see."""

import cmath
import math
import random

from wrsn_planner.model import Airframe
from wrsn_planner.model.coils import POSITIONINGS
from wrsn_planner.sitl.faults import Faults

_LASTS_S = 120.0
"""After this long in the air the error is a new one. On the ground it stays as it is."""
_FIRST_S = 15.0
_LARGEST = 3.0
"""In standard deviations."""
_SLEW_MPS = 0.3
"""How fast a standard deviation changes, as when the RTK fix is lost."""


class Drift:
    """It is zero at the start, and for an airframe with neither a positioning nor a reach."""

    def __init__(self, airframe: Airframe, faults: Faults, seed: str) -> None:
        stated = airframe.positioning is not None or airframe.charger_reach_m is not None
        self._positioning = (airframe.positioning or POSITIONINGS["gnss"]) if stated else None
        self._faults, self._random = faults, random.Random(seed)
        self._from, self._to = (0j, 0.0), self._draw()
        self._share, self._span_s = 0.0, _FIRST_S
        self._across_m = self._up_m = 0.0
        self.aside_m, self.above_m = 0j, 0.0
        """The true position less the believed one: east and north, and up."""

    def beacon_error_m(self) -> complex:
        """By how much one landing misses its beacon."""
        return self._draw()[0] * (self._positioning.landing_error_m if self._positioning else 0.0)

    def run(self, seconds: float, *, landing: bool) -> None:
        across_m, up_m = self._errors_m(landing)
        if not (across_m or up_m or self._across_m or self._up_m):
            return
        most_m = _SLEW_MPS * seconds
        self._across_m += max(-most_m, min(most_m, across_m - self._across_m))
        self._up_m += max(-most_m, min(most_m, up_m - self._up_m))
        self._share += 0.0 if landing else seconds / self._span_s
        if self._share >= 1:
            self._from, self._to, self._share, self._span_s = self._to, self._draw(), 0.0, _LASTS_S
        # Blending along a quarter circle keeps the variance.
        blend = cmath.exp(1j * self._share * math.pi / 2)
        self.aside_m = self._across_m * (self._from[0] * blend.real + self._to[0] * blend.imag)
        self.above_m = self._up_m * (self._from[1] * blend.real + self._to[1] * blend.imag)

    def _errors_m(self, landing: bool) -> tuple[float, float]:
        positioning = self._positioning
        if positioning and positioning.kind == "rtk" and self._faults.has("no-rtk"):
            positioning = POSITIONINGS["gnss"]
        across_m = up_m = 0.0
        if positioning is not None:
            by_satellite = landing and positioning.kind != "beacon"
            across_m = positioning.landing_error_m if by_satellite else positioning.hover_error_m
            up_m = positioning.height_error_m
        return self._faults.number("position-error", across_m), up_m

    def _draw(self) -> tuple[complex, float]:
        east, north, up = (self._random.gauss(0.0, 1.0) for _ in range(3))
        aside = complex(east, north)
        return aside / max(1.0, abs(aside) / _LARGEST), max(-_LARGEST, min(_LARGEST, up))
