"""The paper's disk cover, and stand-ins for its three baselines whose steps are lost."""

import math
from collections import deque
from collections.abc import Iterator

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import depth_first_order
from scipy.spatial import KDTree

from wrsn_planner.airspace.geometry import spanning_tree
from wrsn_planner.model import Floats
from wrsn_planner.pads.problem import NO_PADS, Problem
from wrsn_planner.pads.repair import completed, on_bare_sensors, refuse_too_many


def disk_cover(problem: Problem) -> Floats:
    """A pad in each square cell, inscribed in the cover disk, that holds a sensor."""
    if not len(problem.unserved.sensors):
        return completed(problem, NO_PADS)
    side_m, corner = problem.radius_m.min() * math.sqrt(2), problem.sensors.min(axis=0)
    cells = np.unique(np.floor((problem.sensors - corner) / side_m), axis=0)
    refuse_too_many(problem, len(cells))
    return completed(problem, corner + (cells + 0.5) * side_m)


def greedy_cover(problem: Problem) -> Floats:
    """Each pad goes on the sensor from which it covers the most bare sensors."""
    bare = problem.unserved
    tree = KDTree(bare.sensors)
    seen_from = [
        np.array(tree.query_ball_point(sensor, radius_m), np.intp)
        for sensor, radius_m in zip(bare.sensors, bare.radius_m, strict=True)
    ]
    gain = np.zeros(len(seen_from), np.intp)
    for spots in seen_from:
        gain[spots] += 1
    left, chosen = np.ones(len(gain), bool), []
    while gain.max(initial=0) > 0:
        chosen.append(int(gain.argmax()))
        refuse_too_many(problem, len(chosen))
        newly = left & (np.hypot(*(bare.sensors - bare.sensors[chosen[-1]]).T) <= bare.radius_m)
        for sensor in np.flatnonzero(newly):
            gain[seen_from[sensor]] -= 1
        left &= ~newly
        gain[chosen[-1]] = 0
    return completed(problem, bare.sensors[chosen])


def tree_walk(problem: Problem) -> Floats:
    """Walks the spanning tree of the sensors depth first, with a pad on each bare one."""
    points = np.vstack([problem.built[:1], problem.sensors])
    count = len(points)
    parent, _ = spanning_tree(points)
    tree = csr_matrix((np.ones(count), (parent, np.arange(count))), shape=(count, count))
    order = depth_first_order(tree, 0, return_predecessors=False)[1:] - 1
    return completed(problem, on_bare_sensors(problem, NO_PADS, order))


def breadth_first(problem: Problem) -> Floats:
    """Spreads from the base through sensors a cover radius apart, with a pad on each bare one."""
    return completed(problem, on_bare_sensors(problem, NO_PADS, _breadth_first_order(problem)))


def _breadth_first_order(problem: Problem) -> Iterator[int]:
    tree, seen = KDTree(problem.sensors), np.zeros(len(problem.sensors), bool)
    for start in np.argsort(np.hypot(*(problem.sensors - problem.built[0]).T), kind="stable"):
        queue = deque([] if seen[start] else [int(start)])
        seen[start] = True
        while queue:
            yield (sensor := queue.popleft())
            near = np.sort(tree.query_ball_point(problem.sensors[sensor], problem.radius_m[sensor]))
            queue.extend(near[~seen[near]].tolist())
            seen[near] = True
