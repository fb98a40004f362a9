"""The best layout for each count of pads: fewer than enough, just enough, or more."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from wrsn_planner.model import Budget, Floats
from wrsn_planner.pads.problem import Mask, Problem
from wrsn_planner.pads.rounds import Rates, Rounds
from wrsn_planner.pads.search.limited import Limited, served_part
from wrsn_planner.pads.search.polish import polished, with_one_more

_POINTS_BELOW, _POINTS_ABOVE = 5, 3  # The counts on the curve, to either side of the fewest.
_TRIES, _QUICK_TRIES = 300, 20  # For a layout with too few pads: as asked for, and on the curve.
_STARTS = 5  # The fresh starts in polishing the layout that was asked for.


class Layout(NamedTuple):
    pads: Floats
    problem: Problem
    """With only the sensors that it serves and the built pads that it links."""
    served: Mask
    round_energy_j: float


@dataclass(frozen=True, slots=True)
class CurvePoint:
    new_pads: int
    sensors: int
    """That the layout serves."""
    round_energy_j: float


class Chooser:
    def __init__(
        self,
        problem: Problem,
        rates: Rates,
        worth: Floats,
        fewest: Floats,
        margin: float,
        seed: int,
    ) -> None:
        # A sensor of no priority is still worth serving where that costs nothing.
        self._problem, self._worth = problem, np.maximum(worth, 1e-6)
        self._fewest, self._margin = fewest, margin
        self._rounds = Rounds(problem, rates)
        self._random = np.random.default_rng(seed)
        self._layouts: dict[int, Layout] = {}

    @cached_property
    def _limited(self) -> Limited:
        return Limited(self._problem, self._worth, self._fewest)

    def as_it_is(self, pads: Floats) -> Layout:
        part, served = served_part(self._problem, pads)
        return Layout(pads, part, served, self._rounds.of_part(part, served).flown(pads).energy_j)

    def best(self, count: int, budget: Budget, *, thorough: bool = True) -> Layout:
        """With at most `count` pads: one that would gain nothing is not placed."""
        if count < len(self._fewest):
            tries = _TRIES if thorough else _QUICK_TRIES
            pads = self._limited.best(count, tries, budget.share(0.7), self._random)
        else:
            enough = [n for n in self._layouts if len(self._fewest) <= n <= count]
            pads = self._layouts[max(enough)].pads if enough else self._fewest
            while len(pads) < count and (more := with_one_more(self._problem, pads)) is not None:
                pads = more
        part, served = served_part(self._problem, pads)
        rounds = self._rounds.of_part(part, served)
        starts = _STARTS if thorough else 1
        pads = polished(rounds, pads, self._margin, budget, self._random, starts)
        layout = self.as_it_is(pads)
        self._layouts.setdefault(len(pads), layout)
        return layout

    def curve(self, budget: Budget) -> tuple[CurvePoint, ...]:
        """The layouts chosen so far, and as many others round the fewest as time allows."""
        fewest = len(self._fewest)
        above = [fewest + step * max(1, fewest // 6) for step in range(_POINTS_ABOVE + 1)]
        below = np.linspace(fewest - 1, 0, _POINTS_BELOW).round().astype(int).tolist()
        counts = [n for n in dict.fromkeys([*above, *below]) if n >= 0 and n not in self._layouts]
        for done, count in enumerate(counts):
            if budget.out_of_time():
                break
            self.best(count, budget.share(1 / (len(counts) - done)), thorough=False)
        return tuple(
            CurvePoint(count, int(layout.served.sum()), layout.round_energy_j)
            for count, layout in sorted(self._layouts.items())
        )
