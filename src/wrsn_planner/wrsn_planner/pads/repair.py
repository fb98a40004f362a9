"""Makes any layout work, by adding pads for bare sensors and then relays."""

import math
from collections.abc import Iterable

import numpy as np

from wrsn_planner.airspace.geometry import spanning_tree
from wrsn_planner.model import Floats, InputError
from wrsn_planner.pads.graph import Graph, candidates, nearest_allowed
from wrsn_planner.pads.problem import ROUNDING_M, Problem

MOST_PADS = 3000  # More than this suggests a mistake in the units.


def completed(problem: Problem, pads: Floats) -> Floats:
    """Pads on barred ground move to the nearest allowed point first."""
    if problem.land.is_open:
        return _with_relays(problem, on_bare_sensors(problem, pads, range(len(problem.sensors))))
    if not len(pads) and len(problem.stepping_stones):
        return problem.stepping_stones
    pads = nearest_allowed(problem.land, pads)
    if problem.works(pads):
        return pads
    graph = Graph.of(problem, candidates(problem, pads))
    chosen = graph.joined(graph.choice_of(pads))
    return graph.pads(graph.grown(chosen, np.ones(len(problem.sensors))))


def on_bare_sensors(problem: Problem, pads: Floats, order: Iterable[int]) -> Floats:
    """Adds a pad on each sensor that is still without cover when its turn comes."""
    covered = np.asarray(problem.covers(problem.stations(pads)).any(axis=0))
    added = []
    for sensor in order:
        if not covered[sensor]:
            added.append(sensor)
            refuse_too_many(problem, len(added))
            covered |= problem.covers(problem.sensors[[sensor]])[0]
    return np.vstack([pads, problem.sensors[added]])


def _with_relays(problem: Problem, pads: Floats) -> Floats:
    """Bridges the closest pair of separate parts each time, which gives a spanning tree."""
    stations = problem.stations(pads)
    parent, _ = spanning_tree(stations)
    chains = [pads]
    for start, end in zip(stations, stations[parent], strict=True):
        hops = max(1, math.ceil((math.dist(start, end) - ROUNDING_M / 2) / problem.hop_m))
        chains.append(np.linspace(start, end, hops + 1)[1:-1])
    refuse_too_many(problem, sum(map(len, chains)))
    return np.vstack(chains)


def refuse_too_many(problem: Problem, count: int) -> None:
    if count > MOST_PADS:
        raise InputError(
            f"A cover radius of {problem.radius_m.min(initial=np.inf):g} m and hops of "
            f"{problem.hop_m:g} m lead to more than {MOST_PADS} pads. Check the units of the "
            "ranges and of the positions, or split the site."
        )
