"""The fewest pads among a finite set of places: set cover, with connectivity enforced by cuts."""

import numpy as np
from numpy.random import Generator
from scipy.sparse import csr_matrix, vstack

from wrsn_planner.model import Budget, Floats
from wrsn_planner.pads.bound.cover_program import solve_fractional, solve_whole
from wrsn_planner.pads.graph import Graph
from wrsn_planner.pads.problem import Mask, parts

_ROUNDS_WITHOUT_CLOCK = 40  # The most rounds of cuts where no time limit ends them.
_REGROWTHS = 15  # The tries of the local search after each round.


def fewest_on_graph(
    graph: Graph, pads: Floats, floor: int, budget: Budget, random: Generator
) -> tuple[Floats, int]:
    """Improves on `pads`, a working layout of candidates, and bounds the count for these alone."""
    needs = csr_matrix(graph.covers.T)[~graph.covered(graph.built)]
    rows = vstack([needs, *_cuts(graph, graph.built)], format="csr")
    best, free = graph.choice_of(pads), graph.reachable & ~graph.built
    for done in range(_ROUNDS_WITHOUT_CLOCK if budget.clock is None else 100_000):
        ceiling = len(graph.pads(best))
        if floor >= ceiling or (done and budget.out_of_time()):
            break
        program, demand = csr_matrix(rows[:, free], dtype=float), np.ones(rows.shape[0])
        fractional = solve_fractional(program, demand, budget)
        if fractional is None:
            break
        whole = solve_whole(program, demand, fractional, ceiling, budget.share(0.5))
        floor = max(floor, whole.bound)
        if whole.amounts is not None:
            chosen = graph.built
            chosen[free] = whole.amounts > 0
            best = min(best, graph.pruned(graph.joined(chosen)), key=np.count_nonzero)
            rows = vstack([rows, *_cuts(graph, chosen)], format="csr")
        best = _regrown(graph, best, floor, budget, random)
    return graph.pads(best), floor


def _regrown(graph: Graph, best: Mask, floor: int, budget: Budget, random: Generator) -> Mask:
    """Cuts close in slowly where links matter more than cover, so a local search runs between."""
    worth = np.ones(graph.covers.shape[1])
    for _ in range(_REGROWTHS):
        if len(graph.pads(best)) <= floor or budget.out_of_time():
            break
        trial, favour = graph.thinned(best, random)
        trial = graph.pruned(graph.joined(graph.grown(trial, worth, favour=favour)))
        best = min(trial, best, key=np.count_nonzero)
    return best


def _cuts(graph: Graph, chosen: Mask) -> list[csr_matrix]:
    """Sets of places of which every working layout uses one, and `chosen` does not use enough.

    Each is a ring, one hop thick, between the base's side and something that must be linked.
    """
    home = graph.linked(chosen)
    stranded = ~graph.covered(home)
    labels = np.full(len(chosen), -1)
    labels[chosen] = parts(graph.links[chosen][:, chosen])
    cuts = []
    for label in np.unique(labels[chosen & ~home]):
        island = labels == label
        if (island & graph.built).any():
            cuts += _rings(graph, island, home) + _rings(graph, home, island)
        for sensor in np.flatnonzero(stranded & graph.covered(island))[:3]:
            serving = graph.covers[:, [sensor]].toarray().ravel()
            cuts += _rings(graph, serving | island, home) + _rings(graph, home, serving)
    return [csr_matrix(ring) for ring in cuts if not (ring & graph.built).any()]


def _rings(graph: Graph, inside: Mask, goal: Mask) -> list[Mask]:
    """The successive neighbourhoods of `inside`, which any chain from it to `goal` must cross."""
    rings = []
    while not (inside & goal).any():
        ring = (graph.links @ inside.astype(float) > 0) & ~inside
        if not ring.any():
            break
        inside = inside | ring
        # Only those places count from which the goal can be reached without turning back.
        beyond = ~inside | ring
        labels = np.full(len(ring), -1)
        labels[beyond] = parts(graph.links[beyond][:, beyond])
        rings.append(ring & np.isin(labels, labels[goal & beyond]))
    return rings
