"""An extended Kalman filter for one battery, in shares of its capacity and in days.

A reading is the curve's value at the level, plus a wave with a period of a day (temperature and
sun), plus an offset that wanders over days (weather), plus noise. The level falls by the drain.
"""

import math
from dataclasses import dataclass

import numpy as np

from wrsn_planner.readings.curves import Curve

LEVEL, DRAIN, COSINE, SINE, OFFSET = range(5)
_UPPER = np.triu_indices(5)
_SQUARE = np.zeros((5, 5), dtype=int)
_SQUARE[_UPPER] = _SQUARE.T[_UPPER] = range(15)

UNKNOWN_LEVEL = 1.0
UNKNOWN_DRAIN = 1.0
"""The deviations of a level and of a drain about which nothing is known."""
BURST_DAYS = 0.04
"""Uneven use makes the level stray as if the drain doubled or stopped for spells this long."""
DRAIN_CHANGE = 0.3
"""By what share the drain changes while one battery is used up."""
SEASONAL_CHANGE = 1e-4
"""How far even a drain of nothing changes in a day."""
WAVE, WAVE_CHANGE, WEATHER = 1.5, 0.15, 0.3
"""The size of the daily wave, its change in a day and the offset, in units of the noise."""
WEATHER_DAYS = 3.0
OVERSHOOT = 0.05
"""How far a forecast may run beyond full or empty."""


@dataclass(frozen=True, slots=True)
class Trend:
    """The filter's state as it is stored."""

    mean: tuple[float, ...]
    covariance: tuple[float, ...]
    """The upper triangle, row by row."""

    @property
    def level(self) -> float:
        return self.mean[LEVEL]

    @property
    def drain(self) -> float:
        return self.mean[DRAIN]

    def deviation(self, index: int) -> float:
        return math.sqrt(max(0.0, self.covariance[_SQUARE[index, index]]))


def first_trend(curve: Curve, level: float, drain: float) -> Trend:
    wave, weather = WAVE * curve.noise, WEATHER * curve.noise
    deviations = (UNKNOWN_LEVEL, math.hypot(UNKNOWN_DRAIN, 2 * drain), wave, wave, weather)
    return Trend((level, drain, 0.0, 0.0, 0.0), tuple(np.diag(deviations)[_UPPER] ** 2))


class Filter:
    def __init__(self, trend: Trend, curve: Curve) -> None:
        self._x = np.array(trend.mean)
        self._p = np.array(trend.covariance)[_SQUARE]
        self._curve = curve

    def trend(self) -> Trend:
        return Trend(tuple(self._x.tolist()), tuple(self._p[_UPPER].tolist()))

    def advance(self, days: float) -> None:
        x, drain, noise = self._x, self._x.item(DRAIN), self._curve.noise
        kept = math.exp(-days / WEATHER_DAYS)
        step = np.eye(5)
        step[LEVEL, DRAIN], step[OFFSET, OFFSET] = -days, kept
        x[LEVEL] = min(max(x[LEVEL] - drain * days, -OVERSHOOT), 1 + OVERSHOOT)
        x[OFFSET] *= kept
        p = self._p = step @ self._p @ step.T
        change = (DRAIN_CHANGE**2 * abs(drain) ** 3 + SEASONAL_CHANGE**2) * days
        p[LEVEL, LEVEL] += drain**2 * BURST_DAYS * days + change * days**2 / 3
        p[LEVEL, DRAIN] = p[DRAIN, LEVEL] = p[LEVEL, DRAIN] - change * days / 2
        p[DRAIN, DRAIN] += change
        p[COSINE, COSINE] += (WAVE_CHANGE * noise) ** 2 * days
        p[SINE, SINE] += (WAVE_CHANGE * noise) ** 2 * days
        p[OFFSET, OFFSET] += (WEATHER * noise) ** 2 * (1 - kept**2)

    def restart_level(self, level: float, deviation: float) -> None:
        """Forget the level, and keep the rest."""
        self._x[LEVEL] = level
        self._p[LEVEL, :] = self._p[:, LEVEL] = 0.0
        self._p[LEVEL, LEVEL] = deviation**2

    def loosen(self, index: int, deviation: float) -> None:
        self._p[index, index] += deviation**2

    def compare(self, value: float, day: float, noise: float) -> float:
        """By how many deviations a reading is above what was expected. `accept` may follow."""
        curve, level = self._curve, self._x.item(LEVEL)
        h = np.array([0.0, 0.0, math.cos(math.tau * day), math.sin(math.tau * day), 1.0])
        resting = value - float(h @ self._x)
        # The curve is straightened round the level that forecast and reading point to together.
        doubt = curve.spread(resting, math.sqrt(noise**2 + h @ self._p @ h)) ** 2
        weight = self._p.item(LEVEL, LEVEL) / (self._p.item(LEVEL, LEVEL) + doubt)
        near = level + weight * (curve.share(resting) - level)
        width = math.sqrt(weight * doubt) + 1e-4
        slope = h[LEVEL] = (curve.value(near + width) - curve.value(near - width)) / (2 * width)
        self._miss: float = resting - curve.value(near) - slope * (level - near)
        self._spread = self._p @ h
        self._variance: float = float(h @ self._spread) + noise**2
        self._noise: float = noise
        return float(self._miss / math.sqrt(self._variance))

    def accept(self) -> float:
        """Take the compared reading in. Returns what it suggests for the square of the noise."""
        self._x += self._spread * (self._miss / self._variance)
        self._x[LEVEL] = min(max(self._x.item(LEVEL), 0.0), 1.0)
        self._p -= np.outer(self._spread, self._spread) / self._variance
        share = self._noise**2 / self._variance
        return (share * self._miss) ** 2 + self._noise**2 * (1 - share)
