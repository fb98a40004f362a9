"""An estimate of the flying in one round, in which every sensor is charged once.

One short tour through all sensors is cut, as cheaply as possible, into sorties that fit the
battery. Each runs between the stations nearest its two ends, and hops join one to the next. It
is quick enough to judge hundreds of layouts, which the routing optimiser is not.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from wrsn_planner.model import Floats
from wrsn_planner.pads.problem import ROUNDING_M, Indices, Land, Mask, Problem
from wrsn_planner.routing.ordering import nearest_first, two_opt
from wrsn_planner.travel import cheapest_chains, cheapest_split

_BLOCK = 40


@dataclass(frozen=True, eq=False)
class Rates:
    """What flying costs."""

    flight_jpm: float
    sortie_j: float
    """One take-off and landing."""
    visit_j: Floats = field(repr=False)
    """For each sensor: stopping, descending, charging and climbing again."""
    usable_j: float


class Round(NamedTuple):
    energy_j: float
    legs: list[tuple[int, Floats]]
    """Each leg that starts or ends at a station: the station, and the leg's other end."""


class Rounds:
    """Rounds of a problem's sensors, or of some of them."""

    def __init__(self, problem: Problem, rates: Rates, order: Indices | None = None) -> None:
        self.problem, self.rates = problem, rates
        if order is None:
            points = np.vstack([problem.built[:1], problem.sensors])
            ring = np.append(nearest_first(points, 1.0, np.zeros(len(points))), 0)
            order = two_opt(points, ring)[1:-1] - 1
        self._order = order
        self._tour = problem.only(order)
        self._visit_j = rates.visit_j[order]
        self._step_j = _steps_m(problem.land, self._tour.sensors) * rates.flight_jpm
        # Ranges given by hand may be longer than the fleet's own; a lone visit must still fit.
        alone_j = 2 * self._tour.radius_m * rates.flight_jpm + self._visit_j
        self._room_j = max(rates.usable_j - rates.sortie_j, alone_j.max(initial=0.0)) + 1

    def of_part(self, part: Problem, sensors: Mask) -> "Rounds":
        """For `part`, which holds just those sensors."""
        rates = self.rates
        rates = Rates(rates.flight_jpm, rates.sortie_j, rates.visit_j[sensors], rates.usable_j)
        return Rounds(part, rates, (np.cumsum(sensors) - 1)[self._order[sensors[self._order]]])

    def flown(self, pads: Floats) -> Round:
        """`pads` must be a working layout."""
        tour, stations = self._tour, self.problem.stations(pads)
        if not len(tour.sensors):
            return Round(0.0, [])
        lengths_m = tour.land.lengths(stations, tour.sensors, tour.radius_m)
        nearest, out_j = lengths_m.argmin(axis=0), lengths_m.min(axis=0) * self.rates.flight_jpm
        ferry_j, following = self._ferries(stations)
        arrive_j = ferry_j[np.r_[0, nearest[:-1]], nearest]
        energy_j, sorties = cheapest_split(
            self._step_j, self._visit_j, out_j, arrive_j + self.rates.sortie_j, self._room_j
        )
        legs = [(int(nearest[end]), tour.sensors[end]) for sortie in sorties for end in sortie]
        calls = [0, *(int(nearest[end]) for sortie in sorties for end in sortie), 0]
        for start, end in zip(calls[::2], calls[1::2], strict=True):
            while (hop := int(following[start, end])) not in (start, -1):
                legs += [(hop, stations[start]), (start, stations[hop])]
                start = hop
        return Round(energy_j + float(ferry_j[nearest[-1], 0]), legs)

    def _ferries(self, stations: Floats) -> tuple[Floats, Indices]:
        """The energy of hopping between any two stations, and the next station on the way."""
        hop_m = self.problem.hop_m
        lengths_m = self.problem.land.lengths(stations, stations, hop_m)
        hop_j = lengths_m * self.rates.flight_jpm + self.rates.sortie_j
        return cheapest_chains(np.where(lengths_m <= hop_m + ROUNDING_M, hop_j, np.inf), np.inf)


def _steps_m(land: Land, points: Floats) -> Floats:
    """The way to each point from the one before it."""
    steps_m = [np.zeros(min(1, len(points)))]
    for start in range(0, len(points) - 1, _BLOCK):
        block = points[start : start + _BLOCK + 1]
        steps_m.append(land.lengths(block[:-1], block[1:]).diagonal())
    return np.concatenate(steps_m)
