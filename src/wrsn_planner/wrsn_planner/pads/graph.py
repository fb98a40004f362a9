"""Candidate points as a graph, for ground on which a pad cannot stand just anywhere."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from numpy.random import Generator
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from wrsn_planner.airspace.geometry import thinned
from wrsn_planner.model import Floats
from wrsn_planner.pads.bound.disks import best_points
from wrsn_planner.pads.problem import (
    NO_PADS,
    Indices,
    Land,
    Mask,
    Problem,
    joined_to_first,
    needed,
    spread_out,
)
from wrsn_planner.pads.search.penalty import CLEAR_M

INSIDE = 0.999  # Candidates are placed at this share of a range, so that rounding keeps them in it.
_COVERED_SENSORS = 250  # The work of finding the best points grows with the square of these.
_MOST_GRID_POINTS = 40_000  # A larger site gets a coarser grid.
_FREE = 1e-6
"""The cost of passing a station that stands already; scipy reads 0 as no edge."""


@dataclass(frozen=True, eq=False)
class Graph:
    """The nodes are the built stations, then the candidates. A choice is a mask of nodes."""

    problem: Problem
    points: Floats
    covers: csr_matrix
    """Nodes by sensors."""
    links: csr_matrix

    @staticmethod
    def of(problem: Problem, candidates: Floats) -> "Graph":
        points = problem.stations(candidates)
        covers = _sparse_within(problem.land, points, problem.sensors, problem.radius_m)
        one_way = _sparse_within(problem.land, points, points, np.full(len(points), problem.hop_m))
        return Graph(problem, points, covers, csr_matrix(one_way + one_way.T))

    @property
    def built(self) -> Mask:
        return np.arange(len(self.points)) < len(self.problem.built)

    @cached_property
    def reachable(self) -> Mask:
        return joined_to_first(self.links)

    def pads(self, chosen: Mask) -> Floats:
        return self.points[chosen & ~self.built]

    def covered(self, nodes: Mask) -> Mask:
        return np.asarray(self.covers.T @ nodes.astype(float) > 0)

    def linked(self, chosen: Mask) -> Mask:
        """The chosen nodes that have a chain of chosen nodes to the base."""
        linked = chosen.copy()
        linked[chosen] = joined_to_first(self.links[chosen][:, chosen])
        return linked

    def grown(
        self, chosen: Mask, worth: Floats, *, most: float = np.inf, favour: Floats | float = 1.0
    ) -> Mask:
        """Adds the chain that covers the most worth for each pad in it, again and again, up to
        `most` new pads. `favour` scales each node's score."""
        chosen = chosen.copy()
        while True:
            cost, before = self._chains(chosen)
            gain = self.covers @ (worth * ~self.covered(cost == 0))
            affordable = (cost > 0) & (cost <= most - len(self.pads(chosen)))
            score = np.where(affordable, gain * favour / np.maximum(cost, 1), 0.0)
            if score.max() <= 0:
                return chosen
            _choose_chain(chosen, before, int(score.argmax()))

    def thinned(self, chosen: Mask, random: Generator) -> tuple[Mask, Floats]:
        """The choice less a few neighbouring pads, and a random favour with which to grow again."""
        pads = np.flatnonzero(chosen & ~self.built)
        fewer = chosen.copy()
        if len(pads):
            apart_m = np.hypot(*(self.points[pads] - self.points[random.choice(pads)]).T)
            order = np.argsort(apart_m * random.random(len(pads)))
            fewer[pads[order[: random.choice([1, 2, 3, 4, 8])]]] = False
        return fewer, np.exp(random.normal(0, random.choice([0.05, 0.3, 1.0]), len(chosen)))

    def pruned(self, chosen: Mask) -> Mask:
        """A working choice less the pads that it can do without."""
        covers, links = self.covers[chosen].toarray(), self.links[chosen][:, chosen]
        kept = chosen.copy()
        kept[chosen] = needed(covers, links, len(self.problem.built))
        return kept

    def choice_of(self, pads: Floats) -> Mask:
        """The built stations, and those of the pads that are candidates."""
        return np.asarray(self.built | (KDTree(pads).query(self.points)[0] == 0))

    def joined(self, chosen: Mask) -> Mask:
        """Adds relays until each chosen node is linked, and drops those that cannot be."""
        chosen = chosen & self.reachable
        while True:
            cost, before = self._chains(chosen)
            apart = np.flatnonzero(chosen & (cost > 0))
            if not len(apart):
                return chosen
            _choose_chain(chosen, before, int(apart[cost[apart].argmin()]))

    def _chains(self, chosen: Mask) -> tuple[Floats, Indices]:
        """How many more pads would link each node, and the node before it on that chain."""
        entering = np.where(chosen, _FREE, 1.0)[self.links.indices]
        costs = csr_matrix((entering, self.links.indices, self.links.indptr), self.links.shape)
        cost, before = dijkstra(costs, indices=0, return_predecessors=True)
        return cost.round(), before


def _choose_chain(chosen: Mask, before: Indices, node: int) -> None:
    while node >= 0:
        chosen[node], node = True, before[node]


def _sparse_within(land: Land, a: Floats, b: Floats, limits_m: Floats) -> csr_matrix:
    """`Land.within`, a neighbourhood at a time, so that memory follows the pairs in range.

    Between a set of points and itself, a pair may be given one way only.
    """
    rows, columns = [np.empty(0, np.intp)], [np.empty(0, np.intp)]
    reach_m, wanted = limits_m.max(initial=0.0) + 1, np.ones(len(b), bool)
    for block in np.array_split(KDTree(a).indices, len(a) // 100 + 1):
        low, high = a[block].min(axis=0) - reach_m, a[block].max(axis=0) + reach_m
        near = np.flatnonzero(wanted & ((b >= low) & (b <= high)).all(axis=1))
        row, column = np.nonzero(land.within(a[block], b[near], limits_m[near]))
        rows.append(block[row])
        columns.append(near[column])
        if a is b:
            wanted[block] = False
    pairs = np.concatenate(rows), np.concatenate(columns)
    return csr_matrix((np.ones(len(pairs[0]), bool), pairs), shape=(len(a), len(b)))


def candidates(problem: Problem, extra: Floats = NO_PADS) -> Floats:
    """The listed places, or else enough allowed points to reach whatever can be reached."""
    land = problem.land
    if land.places is not None:
        points = land.places
    else:
        points = np.vstack(
            [extra, problem.stepping_stones, _grid(problem), _along_outline(problem)]
        )
        points = points[land.allows(points)]
        covers = _sparse_within(land, problem.stations(points), problem.sensors, problem.radius_m)
        bare = problem.sensors[covers.getnnz(axis=0) == 0]
        points = np.vstack([points, nearest_allowed(land, np.vstack([bare, _some(problem)]))])
    return np.unique(points[land.allows(points)], axis=0)


def covering_points(problem: Problem) -> Floats:
    """The best points for covering a spread of the sensors that no built station covers."""
    if not len(problem.unserved.sensors):
        return NO_PADS
    some = problem.unserved.only(spread_out(problem.unserved.sensors, _COVERED_SENSORS))
    points, _ = best_points(some.sensors, INSIDE * some.radius_m, problem.land)
    return nearest_allowed(problem.land, points)


def nearest_allowed(land: Land, points: Floats) -> Floats:
    """Each point, or if a pad may not stand there, the nearest where one may."""
    moved, barred = points.copy(), ~land.allows(points)
    if land.places is not None and len(land.places):
        moved[barred] = land.places[KDTree(land.places).query(points[barred])[1]]
    elif land.barred is not None and barred.any():
        ways = shapely.shortest_line(_outline(land), shapely.points(points[barred]))
        moved[barred] = shapely.get_coordinates(ways)[::2]
    return moved


def _outline(land: Land) -> shapely.Geometry:
    return shapely.boundary(shapely.buffer(land.barred, CLEAR_M, quad_segs=2))


def _some(problem: Problem) -> Floats:
    return problem.sensors[spread_out(problem.sensors, 60)] if len(problem.sensors) else NO_PADS


def _box(problem: Problem, beyond_m: float) -> tuple[Floats, Floats]:
    points = np.vstack([problem.sensors, problem.built])
    return points.min(axis=0) - beyond_m, points.max(axis=0) + beyond_m


def _grid(problem: Problem) -> Floats:
    low, high = _box(problem, problem.hop_m)
    # Three steps make just one hop, so that a chain along the grid wastes nothing.
    step_m = max(problem.hop_m * 0.333, float(np.sqrt(np.prod(high - low) / _MOST_GRID_POINTS)))
    x, y = np.meshgrid(*(np.arange(low[axis], high[axis], step_m) for axis in (0, 1)))
    return np.column_stack([x.ravel(), y.ravel()])


def _along_outline(problem: Problem) -> Floats:
    """Points that lead round barred ground, or across it where it is narrow."""
    if problem.land.barred is None:
        return NO_PADS
    low, high = _box(problem, 20 * problem.hop_m)
    outline = shapely.clip_by_rect(_outline(problem.land), *low, *high)
    step_m = problem.hop_m / 8
    return thinned(shapely.get_coordinates(shapely.segmentize(outline, step_m)), step_m / 2)
