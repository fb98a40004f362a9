"""Where along its sortie a drone is."""

import math
from bisect import bisect_right
from itertools import accumulate

from wrsn_planner.model import Sortie
from wrsn_planner.physics import Leg, Physics, Xyz, replay

WOBBLE_M = 2.5
"""A drone that holds its position strays this far."""
METRES_PER_LATE_S = 0.2
"""Where a path crosses itself, this picks the passage that is nearer in time."""


class Track:
    """A sortie's legs, with the time and energy at which each begins."""

    def __init__(self, physics: Physics, sortie: Sortie) -> None:
        self.sortie = sortie
        self.legs = replay(physics, sortie)
        self.times_s = [0.0, *accumulate(leg.time_s for leg in self.legs)]
        self.spent_j = [0.0, *accumulate(leg.energy_j for leg in self.legs)]

    def spent_by_j(self, progress_s: float) -> float:
        index, share = self._locate(progress_s)
        return self.spent_j[index] + share * self.legs[index].energy_j

    def position(self, progress_s: float) -> Xyz:
        index, share = self._locate(progress_s)
        (x0, y0, z0), (x1, y1, z1) = self.legs[index].start, self.legs[index].end
        return x0 + share * (x1 - x0), y0 + share * (y1 - y0), z0 + share * (z1 - z0)

    def between(self, from_s: float, until_s: float) -> list[Leg]:
        """Where the drone goes in that time."""
        first, last = self._locate(from_s)[0], self._locate(until_s)[0]
        legs = list(self.legs[first : last + 1])
        legs[0] = legs[0]._replace(start=self.position(from_s))
        legs[-1] = legs[-1]._replace(end=self.position(until_s))
        return legs

    def charge_span_s(self, request_id: str) -> tuple[float, float]:
        index = next(i for i, leg in enumerate(self.legs) if leg.request_id == request_id)
        return self.times_s[index], self.times_s[index + 1]

    def progress_s(self, position: Xyz, expected_s: float, ended: tuple[str, ...]) -> float:
        """The moment of the sortie that a reported position fits best."""
        first = max(
            (i + 1 for i, leg in enumerate(self.legs) if leg.request_id in ended), default=0
        )
        best_s, least_m = self.times_s[first], math.inf
        for index in range(first, len(self.legs)):
            leg = self.legs[index]
            share, off_m = _project(position, leg.start, leg.end)
            if share is None:
                at_s = min(max(expected_s, self.times_s[index]), self.times_s[index + 1])
            else:
                at_s = self.times_s[index] + share * leg.time_s
            misfit_m = max(0.0, off_m - WOBBLE_M) + METRES_PER_LATE_S * abs(at_s - expected_s)
            if misfit_m < least_m:
                best_s, least_m = at_s, misfit_m
        return best_s

    def _locate(self, progress_s: float) -> tuple[int, float]:
        index = min(max(bisect_right(self.times_s, progress_s) - 1, 0), len(self.legs) - 1)
        time_s = self.legs[index].time_s
        share = (progress_s - self.times_s[index]) / time_s if time_s > 0 else 1.0
        return index, min(max(share, 0.0), 1.0)


def _project(point: Xyz, start: Xyz, end: Xyz) -> tuple[float | None, float]:
    """How far along a leg the point is (None if the leg stands still), and how far off it."""
    along = [b - a for a, b in zip(start, end, strict=True)]
    squared = sum(d * d for d in along)
    if squared < 0.01:
        return None, math.dist(point, start)
    share = sum((p - a) * d for p, a, d in zip(point, start, along, strict=True)) / squared
    share = min(max(share, 0.0), 1.0)
    return share, math.dist(point, [a + share * d for a, d in zip(start, along, strict=True)])
