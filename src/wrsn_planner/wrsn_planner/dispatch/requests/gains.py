"""What two readings of a sensor say of the charges between them."""

import math
from dataclasses import dataclass
from typing import Literal

from wrsn_planner.model.coils import MISS_SHARE

DEVIATIONS = 2.5
"""How far a level may be from the truth, in its standard deviations."""
MOST_DRAIN = 3.0
"""How many times its believed drain a sensor may have used between the readings."""
UNKNOWN_LIFE_S = 12 * 3600.0
"""A sensor whose drain nobody knows may empty a full cell in this time."""
SHORT_BELOW = 0.9
"""Charges are contradicted if less than this share of them can have arrived."""
SOME_ABOVE = 0.3
"""They are confirmed if at least this share must have arrived."""
SHARP_WITHIN = 0.3
"""A gain counts as measured if its bounds lie within this share of the charges."""

Verdict = Literal["confirmed", "short", "missed", "unknown"]


@dataclass(frozen=True, slots=True)
class Sighting:
    """A sensor's level at one time."""

    energy_j: float
    spread_j: float
    """One standard deviation."""
    time_s: float


@dataclass(frozen=True, slots=True)
class Gain:
    """The energy that has reached a sensor."""

    least_j: float
    likely_j: float
    most_j: float

    def verdict(self, claimed_j: float) -> Verdict:
        if self.most_j >= SHORT_BELOW * claimed_j:
            return "confirmed" if self.least_j > SOME_ABOVE * claimed_j else "unknown"
        nothing = self.least_j <= MISS_SHARE * claimed_j and self.likely_j < SOME_ABOVE * claimed_j
        return "missed" if nothing else "short"

    def is_sharp(self, claimed_j: float) -> bool:
        return self.most_j - self.least_j <= SHARP_WITHIN * claimed_j


def gain_between(
    before: Sighting, after: Sighting, start_s: float, drain_w: float, most_drain_w: float
) -> Gain:
    """Of charges that began at `start_s`. Until then, the sensor could drain only what it held."""

    def gain_j(draining_w: float) -> float:
        held_j = max(0.0, before.energy_j - draining_w * max(0.0, start_s - before.time_s))
        return after.energy_j - held_j + draining_w * (after.time_s - start_s)

    noise_j = DEVIATIONS * math.hypot(before.spread_j, after.spread_j)
    least_j = gain_j(drain_w / MOST_DRAIN) - noise_j
    return Gain(least_j, gain_j(drain_w), gain_j(most_drain_w) + noise_j)
