"""The power that a charger delivers from where its drone really is.

A drone misses the charger's working position by a normally distributed error that lasts for the
whole charge. docs/algorithms/coils.md derives the rest.
"""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

import numpy as np

from wrsn_planner.model.places import Floats

PositioningKind = Literal["gnss", "rtk", "beacon"]
Reach = float | tuple[tuple[float, float], ...]
"""The distance from the working position at which the power has halved, or measured pairs of a
distance and the share of the power that arrives there. Beyond the last pair, none arrives."""

MISS_SHARE = 0.1
"""A charge that delivers less than this share of the charger's best is a miss."""
MOST_MISSES = 0.5
"""A charger is out of reach if a larger share of its charges would miss."""
HEIGHT_ERRORS_KEPT = 3.0
"""A hover must be this many standard deviations of its height above the sensor."""

_OFFSET_STEPS = 400
_GAP_STEPS = 41
_WIDEST_GAP = 4.0
"""In standard deviations."""


@dataclass(frozen=True, slots=True)
class Positioning:
    """How a drone finds a sensor. Each error is one standard deviation along one axis."""

    kind: PositioningKind
    hover_error_m: float
    landing_error_m: float
    height_error_m: float
    """In a hover. A drone that has landed has none."""


POSITIONINGS: dict[PositioningKind, Positioning] = {
    "gnss": Positioning("gnss", 1.5, 1.5, 0.6),
    "rtk": Positioning("rtk", 0.1, 0.1, 0.1),
    # The autopilot steers by a beacon only while it lands.
    "beacon": Positioning("beacon", 1.5, 0.12, 0.6),
}
"""With the default errors."""


@dataclass(frozen=True, slots=True)
class Transfer:
    """What to expect of a charge in a hover, or of one on the ground."""

    power_w: float
    """What a plan counts on. A drone with feedback leaves a miss, so then misses are left out of
    this mean."""
    miss_chance: float = 0.0
    refusal: str = ""
    """Why no charge may be planned in this way, with the remedy."""


@lru_cache(maxsize=256)
def expected_transfer(
    best_w: float,
    reach: Reach | None,
    positioning: Positioning,
    hover_height_m: float | None,
    feedback: bool,
) -> Transfer:
    """`hover_height_m` is None for a charge on the ground."""
    lands = hover_height_m is None
    refusal = "" if hover_height_m is None else _too_low(positioning, hover_height_m)
    if reach is None:
        return Transfer(best_w, refusal=refusal)
    mean, mean_of_hits, miss_chance = _shares(reach, positioning, lands)
    if miss_chance > MOST_MISSES:
        refusal = _out_of_reach(reach, positioning, lands, miss_chance)
    # A refused charge keeps some power, so that its time stays finite.
    share = max(mean_of_hits if feedback else mean, MISS_SHARE * (1 - MOST_MISSES))
    return Transfer(best_w * share, miss_chance, refusal)


def _share_at(reach: Reach, distance_m: Floats) -> Floats:
    if isinstance(reach, tuple):
        distances_m, shares = zip(*reach, strict=True)
        return np.asarray(np.interp(distance_m, distances_m, shares, right=0.0))
    return np.asarray(np.exp2(-np.square(distance_m / reach)))


def _shares(reach: Reach, positioning: Positioning, lands: bool) -> tuple[float, float, float]:
    """The mean share of the power, its mean over the hits, and the chance of a miss."""
    aside_m = positioning.landing_error_m if lands else positioning.hover_error_m
    # Equally likely offsets: the quantiles of the Rayleigh distribution.
    quantiles = (np.arange(_OFFSET_STEPS) + 0.5) / _OFFSET_STEPS
    offsets_m = aside_m * np.sqrt(-2 * np.log1p(-quantiles))
    gaps = np.zeros(1) if lands else np.linspace(-_WIDEST_GAP, _WIDEST_GAP, _GAP_STEPS)
    weights = np.exp(-np.square(gaps) / 2)
    weights /= weights.sum() * _OFFSET_STEPS
    shares = _share_at(reach, np.hypot(offsets_m[:, None], gaps * positioning.height_error_m))
    hits = weights * (shares >= MISS_SHARE)
    hit_chance = min(1.0, float(hits.sum()))
    mean_of_hits = float((hits * shares).sum()) / hit_chance if hit_chance else 0.0
    return float((weights * shares).sum()), mean_of_hits, 1 - hit_chance


def _too_low(positioning: Positioning, height_m: float) -> str:
    least_m = HEIGHT_ERRORS_KEPT * positioning.height_error_m
    if height_m >= least_m or math.isclose(height_m, least_m):
        return ""
    remedies = [f"raise charge_height_m to {math.ceil(round(least_m * 100, 6)) / 100:g}"]
    if height_m >= HEIGHT_ERRORS_KEPT * POSITIONINGS["rtk"].height_error_m:
        remedies += ["use positioning: rtk"] * (positioning.kind != "rtk")
    return (
        f"a hover at {height_m:g} m could strike the sensor, since with {positioning.kind} "
        f"positioning its height is off by {positioning.height_error_m:g} m; "
        f"{', '.join(remedies)}, or use charge_mode: land"
    )


def _out_of_reach(reach: Reach, positioning: Positioning, lands: bool, miss_chance: float) -> str:
    """Names only those remedies that would do."""

    def would_do(other: Positioning, landing: bool) -> bool:
        return _shares(reach, other, landing)[2] <= MOST_MISSES

    remedies = ["charge_mode: land"] * (not lands and would_do(positioning, True))
    for kind, other in POSITIONINGS.items():
        if kind != positioning.kind and would_do(other, lands):
            remedies.append(f"positioning: {kind}")
        elif kind != positioning.kind and not lands and would_do(other, True):
            remedies.append(f"positioning: {kind} with charge_mode: land")
    error_m = positioning.landing_error_m if lands else positioning.hover_error_m
    return (
        f"{miss_chance:.0%} of {'landings' if lands else 'hovers'} would be out of the charger's "
        f"reach, since with {positioning.kind} positioning they are off by {error_m:g} m; use "
        f"{', or '.join([*remedies, 'a charger with a longer charger_reach_m'])}"
    )
