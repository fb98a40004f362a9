"""The `auto` algorithm: lower the count and raise the bound, until they meet or time is up."""

from typing import NamedTuple

import numpy as np

from wrsn_planner.model import Budget, Floats, Progress
from wrsn_planner.pads.bound.relaxation import Relaxation
from wrsn_planner.pads.graph import Graph, candidates, covering_points
from wrsn_planner.pads.problem import NO_PADS, Problem
from wrsn_planner.pads.repair import completed
from wrsn_planner.pads.search.descent import WHOLE_UP_TO, from_lattices, one_fewer, settled
from wrsn_planner.pads.search.listed import fewest_on_graph

_KICKS = 400  # In one try of the local search.
_MOST_EFFORT = 4  # On a small layout that is multiplied up to this, by one for as many failures.
_FIRST_PATIENCE, _PADS_PER_TRY = 2, 10  # The first descent's failures in a row: fixed, and by size.
_SECOND_PATIENCE = 10  # The second descent's.
_PATIENCE = 5  # The last descent's, for each pad.
_LATTICE_FROM = 20  # Honeycombs are tried above so many pads, if each serves over two sensors.
_STEPS_WITHOUT_CLOCK = 25  # The most steps of the bound where no time limit ends it.
_LATTICE_SHARE, _FIRST_SHARE, _SECOND_SHARE = 0.15, 0.4, 0.3
_BOUND_SHARE, _PROGRAM_SHARE = 0.35, 0.5
"""What each stage may take of the time that is left."""


class Fewest(NamedTuple):
    pads: Floats
    lower_bound: int


def fewest_pads(
    problem: Problem, budget: Budget, seed: int = 0, progress: Progress | None = None
) -> Fewest:
    """Every sensor of `problem` must be reachable. An iteration is one try of the local search."""
    if problem.works(NO_PADS):
        return Fewest(NO_PADS, 0)
    pads = problem.pruned(completed(problem, NO_PADS))
    if problem.land.places is not None:
        graph = Graph.of(problem, candidates(problem))
        return Fewest(*fewest_on_graph(graph, pads, 1, budget, np.random.default_rng(seed)))
    search = _PadMinimiser(problem, pads, budget, seed, progress)
    search.run()
    return Fewest(search.pads, search.bound)


class _PadMinimiser:
    def __init__(
        self, problem: Problem, pads: Floats, budget: Budget, seed: int, progress: Progress | None
    ) -> None:
        self.problem, self.pads, self.budget, self.progress = problem, pads, budget, progress
        self.random = np.random.default_rng(seed)
        self.relaxation = Relaxation(problem, len(pads))
        self.tries = self.steps = 0
        self.allowed_s = budget.remaining_s()

    @property
    def bound(self) -> int:
        return max(1, self.relaxation.bound)

    @property
    def proved(self) -> bool:
        return len(self.pads) <= self.bound

    def run(self) -> None:
        budget = self.budget
        if _LATTICE_FROM < len(self.pads) < len(self.problem.unserved.sensors) / 2:
            share = budget.share(_LATTICE_SHARE)
            self.pads = from_lattices(self.problem, self.pads, self.random, share)
        self.descend(_FIRST_PATIENCE + len(self.pads) // _PADS_PER_TRY, budget.share(_FIRST_SHARE))
        self.raise_bound(budget.share(_BOUND_SHARE), whole=False)
        if self.problem.land.detours is not None and not (self.proved or budget.out_of_time()):
            self.solve_on_candidates(budget.share(_PROGRAM_SHARE))
        self.descend(_SECOND_PATIENCE, budget.share(_SECOND_SHARE))
        if len(self.pads) <= WHOLE_UP_TO or self.relaxation.fractional_done:
            self.raise_bound(budget.share(_PROGRAM_SHARE), whole=True)

        self.descend(_PATIENCE * len(self.pads), budget)
        self.raise_bound(budget, whole=True)

    def descend(self, patience: int, budget: Budget) -> None:
        failures = 0
        while not self.proved and failures < patience:
            # A small layout goes on while it gains, however short the time: that takes
            # milliseconds, and each pad is field work.
            gaining = failures == 0 and len(self.pads) <= WHOLE_UP_TO
            tired = self.budget.iterations is not None and self.tries >= self.budget.iterations
            if not gaining and (budget.out_of_time() or tired):
                return
            self.tries += 1
            effort = min(_MOST_EFFORT, 1 + failures // _MOST_EFFORT)
            kicks = effort * _KICKS if len(self.pads) <= WHOLE_UP_TO else _KICKS
            fewer = one_fewer(self.problem, self.pads, kicks, self.random)
            failures = 0 if self.offer(fewer) else failures + 1

    def raise_bound(self, budget: Budget, *, whole: bool) -> None:
        relaxation = self.relaxation
        while not (self.proved or relaxation.spent or (relaxation.fractional_done and not whole)):
            if budget.clock is None and self.steps >= _STEPS_WITHOUT_CLOCK:
                return
            if budget.out_of_time():
                return
            self.steps += 1
            # The step may overrun this share: a program that is cut short proves nothing.
            share = budget if whole else self.budget.share(_PROGRAM_SHARE)
            cover = relaxation.step(len(self.pads), share)
            if cover is not None and not self.offer(
                settled(self.problem, cover, _KICKS, self.random)
            ):
                self.offer(completed(self.problem, cover))
            self.report()

    def solve_on_candidates(self, budget: Budget) -> None:
        """Straight lines mislead the local search where detours are long; a graph does not."""
        extra = np.vstack([self.pads, covering_points(self.problem)])
        graph = Graph.of(self.problem, candidates(self.problem, extra))
        self.offer(fewest_on_graph(graph, self.pads, self.bound, budget, self.random)[0])

    def offer(self, pads: Floats | None) -> bool:
        """Keeps a working layout if it is the smallest so far."""
        before = len(self.pads)
        if pads is not None:
            self.pads = min(self.pads, self.problem.pruned(pads), key=len)
        self.report()
        return len(self.pads) < before

    def report(self) -> None:
        if self.progress is not None:
            done = 1 - (self.budget.remaining_s() or 0) / self.allowed_s if self.allowed_s else 0.0
            self.progress(done, f"{len(self.pads)} pads, at least {self.bound}")
