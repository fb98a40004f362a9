"""Too few pads for all sensors: the linked layout that serves the most of their priority."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from wrsn_planner.model import Budget, Floats
from wrsn_planner.pads.graph import INSIDE, Graph, candidates, covering_points
from wrsn_planner.pads.problem import Mask, Problem, spread_out
from wrsn_planner.pads.search.descent import WHOLE_UP_TO, settled

_CHAINS = 24  # Straight chains of candidates lead from the base to so many sensors.
_TRIES_PER_STRETCH, _STRETCH_KICKS = 5, 12  # The effort on sensors that lie just out of reach.


def served_part(problem: Problem, pads: Floats) -> tuple[Problem, Mask]:
    """The problem for which `pads`, all linked, are a working layout, and which sensors it has."""
    served = problem.served(pads)
    built = problem.built[problem.linked(pads)[: len(problem.built)]]
    return replace(problem.only(served), built=built), served


class Limited:
    """Layouts of any count below that of `enough`, a working layout."""

    def __init__(self, problem: Problem, worth: Floats, enough: Floats) -> None:
        self._problem, self._worth = problem, worth
        self._graph = graph = Graph.of(problem, candidates(problem, _promising(problem, enough)))
        self._enough = graph.choice_of(enough)

    def best(self, most: int, tries: int, budget: Budget, random: Generator) -> Floats:
        """Starts both from nothing and from the full layout; then removes pads and grows again."""
        graph = self._graph
        starts = (self._peeled(most), graph.built)
        grown = (self._grown(start, most, 1.0) for start in starts[: 1 + (most <= WHOLE_UP_TO)])
        chosen = max(grown, key=self._value)
        for _ in range(tries if most else 0):
            if budget.out_of_time():
                break
            trial, favour = graph.thinned(chosen, random)
            chosen = max(self._grown(trial, most, favour), chosen, key=self._value)
        return self._stretched(graph.pads(chosen), tries // _TRIES_PER_STRETCH, budget, random)

    def _value(self, chosen: Mask) -> tuple[float, int]:
        return float(self._worth @ self._graph.covered(self._graph.linked(chosen))), -chosen.sum()

    def _grown(self, chosen: Mask, most: int, favour: Floats | float) -> Mask:
        graph = self._graph
        return (
            graph.linked(graph.grown(chosen, self._worth, most=most, favour=favour)) | graph.built
        )

    def _peeled(self, most: int) -> Mask:
        """The full layout less, one by one, the pads whose loss costs least and cuts off none."""
        graph, chosen = self._graph, self._enough.copy()
        while len(pads := np.flatnonzero(chosen & ~graph.built)) > most:
            alone = graph.covers[chosen].sum(axis=0).A1 == 1
            for pad in pads[np.argsort(graph.covers[pads] @ (self._worth * alone), kind="stable")]:
                chosen[pad] = False
                if (graph.linked(chosen) | graph.built)[chosen].all():
                    break
                chosen[pad] = True
            else:
                raise AssertionError("the pad that is most hops from the base cuts off no other")
        return chosen

    def _stretched(self, pads: Floats, patience: int, budget: Budget, random: Generator) -> Floats:
        """Leaves the candidate points, to take in sensors that lie just out of reach."""
        problem = self._problem
        if problem.land.places is not None or not 0 < len(pads) <= WHOLE_UP_TO:
            return pads
        tried = np.zeros(len(problem.sensors), bool)
        while patience and not budget.out_of_time():
            part, served = served_part(problem, pads)
            beyond = KDTree(part.stations(pads)).query(problem.sensors)[0] / problem.radius_m
            if (served | tried).all():
                break
            sensor = np.where(served | tried, np.inf, beyond).argmin()
            served[sensor] = tried[sensor] = True
            wanted = replace(problem.only(served), built=part.built)
            wider = settled(wanted, pads, _STRETCH_KICKS, random)
            pads, patience = (pads, patience - 1) if wider is None else (wider, patience)
        return pads


def _promising(problem: Problem, enough: Floats) -> Floats:
    """The full layout, the best points for covering, and straight chains out from the base."""
    bare, base = problem.unserved, problem.built[0]
    if problem.land.places is not None or not len(bare.sensors):
        return enough
    points = [enough, covering_points(problem)]
    for way in bare.sensors[spread_out(bare.sensors, _CHAINS)] - base:
        length_m = np.hypot(*way)
        shares = np.arange(0, length_m, INSIDE * problem.hop_m)[1:] / length_m
        points.append(base + shares[:, None] * way)
    return np.vstack(points)
