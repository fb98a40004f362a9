"""The best ways round no-fly zones and within the fence, on a visibility graph."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import shapely
from numpy.typing import NDArray

from wrsn_planner.airspace.ground import Ground
from wrsn_planner.airspace.outlines import Shapes, grown
from wrsn_planner.airspace.zones import Zones
from wrsn_planner.model import Floats, Point

Measure = Callable[[Floats], Floats]
"""From steps (..., 3) to the quantities (k, ...) that add up along a path."""
Indices = NDArray[np.intp]

# A corner costs a drone about as long as this much straight flight, so fewer corners can beat
# a shorter path.
_CORNER_M = 30.0
_OFF_THE_EDGE_M = 0.05
_CHUNK = 1_000_000
# A graph with more corners than this keeps only the obstacles near its ends, and only the edges
# that touch their outlines without pointing into them.
_FEW_CORNERS = 250
_RINGS_OF_OBSTACLES = 2  # those among the ends, and those that a way round them may meet
_REGION_SPARE_M = 100.0
_WAY_ROUND_M = 500.0
_FEW_OBSTACLES = 30  # with more, one index answers faster than a box test for each


@dataclass
class _Graph:
    region: shapely.Geometry | None
    """Where the ends of its ways may lie; None for anywhere."""
    corners: Floats
    """Every place where a best path can turn, as x, y and the ground's elevation."""
    sides: Floats | None
    """In a large graph, the steps from each corner to its two neighbours."""
    between_m: Floats = field(default_factory=lambda: np.zeros((0, 0)))
    """The best length between each two corners."""
    previous: Indices = field(default_factory=lambda: np.zeros((0, 0), dtype=np.intp))
    """Each such path's last step but one."""
    approaches: dict[tuple[float, float], Floats] = field(default_factory=dict)

    def totals(self, first: Indices, last: Indices, measure: Measure) -> Floats:
        """`measure` along the graph between pairs of corners, walked back from `last`."""
        corners, previous = self.corners, self.previous
        pairs, pair_of = np.unique(first * len(corners) + last, return_inverse=True)
        source, here = np.divmod(pairs, len(corners))
        total = np.zeros_like(measure(corners[here]))
        while (going := np.flatnonzero(previous[source, here] >= 0)).size:
            before = previous[source[going], here[going]]
            total[:, going] += measure(corners[here[going]] - corners[before])
            here[going] = before
        return total[:, pair_of]

    def tangent(self, points: Floats) -> NDArray[np.bool_]:
        """Whether the line from each point to each corner leaves its outline to one side."""
        if self.sides is None:
            return np.ones((len(points), len(self.corners)), dtype=bool)
        east_m, north_m = (self.corners[:, axis] - points[:, axis, None] for axis in (0, 1))
        before, after = (east_m * side[:, 1] - north_m * side[:, 0] for side in self.sides)
        return np.asarray(before * after >= -1e-3)


class Detours:
    def __init__(self, zones: Zones, ground: Ground, places: Floats) -> None:
        """`places` are the x and y between which most ways will run."""
        self._zones, self._ground, self._places = zones, ground, places
        blocked = zones.forbidden
        if zones.inside is not None:
            # A straight line between two points inside can leave only through the hull's pockets.
            blocked = blocked.union(zones.inside.convex_hull.difference(zones.inside))
        parts = shapely.get_parts(blocked)
        self.obstacles = parts[shapely.area(parts) > 1e-6]
        shapely.prepare(self.obstacles)
        self._all = shapely.multipolygons(self.obstacles) if len(self.obstacles) else None
        shapely.prepare(self._all)
        self._known: _Graph | None = None

    def path(self, a: Point, b: Point) -> list[tuple[float, float]] | None:
        """From `a` to `b`, both included; None where there is no way."""
        start, end = (a.x_m, a.y_m), (b.x_m, b.y_m)
        if self._zones.inside is None and self._all is None:
            return [start, end]
        if not self._zones.allows([a.x_m, b.x_m], [a.y_m, b.y_m]).all():
            return None
        if self._all is None or not self._all.intersects(shapely.LineString([start, end])):
            return [start, end]
        graph = self._graph(np.array([start, end]))
        from_m, to_m = self._approach_m(graph, start), self._approach_m(graph, end)
        firsts, lasts = np.flatnonzero(np.isfinite(from_m)), np.flatnonzero(np.isfinite(to_m))
        total_m = from_m[firsts, None] + graph.between_m[np.ix_(firsts, lasts)] + to_m[lasts]
        if not np.isfinite(total_m).any():
            return None
        row, column = np.unravel_index(total_m.argmin(), total_m.shape)
        first, chain = firsts[row], [int(lasts[column])]
        while chain[-1] != first:
            chain.append(int(graph.previous[first, chain[-1]]))
        corners = [(x, y) for x, y, _ in graph.corners[chain[::-1]].tolist()]
        return [start, *corners, end]

    def lengths(self, a_xy: Floats, b_xy: Floats) -> Floats:
        """Metres from each of `a_xy` to each of `b_xy`; inf where there is no way."""
        a, b = (np.pad(np.reshape(xy, (-1, 2)), ((0, 0), (0, 1))) for xy in (a_xy, b_xy))
        return np.asarray(self.totals(a, b, lambda d: np.hypot(d[..., 0], d[..., 1])[None])[0])

    def totals(self, a: Floats, b: Floats, measure: Measure) -> Floats:
        """`measure` summed along the path from each of `a` (n, 3) to each of `b` (m, 3)."""
        rows_at_once = max(1, 50_000 // max(1, len(b)))  # small blocks stay in the cache
        blocks = range(0, max(1, len(a)), rows_at_once)
        result = np.concatenate(
            [measure(b[None] - a[row : row + rows_at_once, None]) for row in blocks], axis=1
        )
        if self._zones.inside is None and self._all is None:
            return result
        usable = np.outer(*(self._zones.allows(p[:, 0], p[:, 1]) for p in (a, b)))
        result[:, ~usable] = np.inf
        rows, columns = np.nonzero(self._blocked(a, b, usable))
        if len(rows):
            result[:, rows, columns] = self._round_totals(a, b, rows, columns, measure)
        return result

    def _round_totals(
        self, a: Floats, b: Floats, rows: Indices, columns: Indices, measure: Measure
    ) -> Floats | float:
        graph = self._graph(np.vstack([a[np.unique(rows), :2], b[np.unique(columns), :2]]))
        corners, between_m = graph.corners, graph.between_m
        if not len(corners):
            return math.inf
        from_a_m, to_b_m = self._sight_m(graph, a), self._sight_m(graph, b)
        # The best way from each start to each corner, and the corner that it goes by first.
        reach_m = np.full(from_a_m.shape, np.inf)
        first_of = np.zeros(from_a_m.shape, dtype=np.intp)
        for row in np.unique(rows):
            seen = np.flatnonzero(np.isfinite(from_a_m[row]))
            if len(seen):
                options_m = from_a_m[row, seen, None] + between_m[seen]
                reach_m[row], first_of[row] = options_m.min(axis=0), seen[options_m.argmin(axis=0)]
        step = max(1, _CHUNK // len(corners))
        last = np.concatenate(
            [
                (reach_m[rows[i : i + step]] + to_b_m[columns[i : i + step]]).argmin(axis=1)
                for i in range(0, len(rows), step)
            ]
        )
        first = first_of[rows, last]
        total = (
            measure(corners[None] - a[:, None])[:, rows, first]
            + graph.totals(first, last, measure)
            + measure(b[:, None] - corners[None])[:, columns, last]
        )
        total[:, ~np.isfinite(reach_m[rows, last] + to_b_m[columns, last])] = np.inf
        return np.asarray(total)

    def _blocked(
        self, a: Floats, b: Floats, asked: NDArray[np.bool_] | bool = True
    ) -> NDArray[np.bool_]:
        """Whether each straight line that is asked about meets an obstacle."""
        if not len(a) or not len(b):
            return np.zeros((len(a), len(b)), dtype=bool)
        ends, boxes = np.vstack([a[:, :2], b[:, :2]]), shapely.bounds(self.obstacles)
        boxes = boxes[((boxes[:, :2] <= ends.max(0)) & (boxes[:, 2:] >= ends.min(0))).all(axis=1)]
        suspect = np.full((len(a), len(b)), many := len(boxes) > _FEW_OBSTACLES)
        for west, south, east, north in () if many else boxes:
            a_sides, b_sides = (
                (p[:, 0] < west) * 1 + (p[:, 0] > east) * 2 + (p[:, 1] < south) * 4
                + (p[:, 1] > north) * 8
                for p in (a, b)
            )  # fmt: skip
            rows, columns = np.nonzero(
                (a_sides.astype(np.uint8)[:, None] & b_sides.astype(np.uint8)) == 0
            )
            x_m, y_m = a[rows, 0], a[rows, 1]
            dx_m, dy_m = b[columns, 0] - x_m, b[columns, 1] - y_m
            # The line meets the box if it passes the centre within the box's half width.
            offset = np.abs(dx_m * ((south + north) / 2 - y_m) - dy_m * ((west + east) / 2 - x_m))
            near = offset <= (np.abs(dx_m) * (north - south) + np.abs(dy_m) * (east - west)) / 2
            suspect[rows[near], columns[near]] = True
        suspect &= asked
        rows, columns = np.nonzero(suspect)
        for i in range(0, len(rows), _CHUNK // 10):
            some_rows, some_columns = rows[i : i + _CHUNK // 10], columns[i : i + _CHUNK // 10]
            lines = shapely.linestrings(np.stack([a[some_rows, :2], b[some_columns, :2]], axis=1))
            suspect[some_rows, some_columns] = shapely.intersects(self._all, lines)
        return suspect

    def _sight_m(
        self, graph: _Graph, points: Floats, asked: NDArray[np.bool_] | bool = True
    ) -> Floats:
        """The distance from each point to each corner that it can turn at; inf to the others."""
        steps = graph.corners[None, :, :2] - points[:, None, :2]
        useful = graph.tangent(points) & asked
        useful &= ~self._blocked(points, graph.corners, useful)
        return np.where(useful, np.hypot(steps[..., 0], steps[..., 1]), np.inf)

    def _approach_m(self, graph: _Graph, point: tuple[float, float]) -> Floats:
        if (known := graph.approaches.get(point)) is None:
            if len(graph.approaches) * len(graph.corners) > _CHUNK:
                graph.approaches.clear()
            known = graph.approaches[point] = self._sight_m(graph, np.array([point]))[0]
        return known

    def _graph(self, ends: Floats) -> _Graph:
        """One that serves these ends. It is made anew for ends beyond all earlier ones."""
        graph = self._known
        if graph and (graph.region is None or shapely.intersects_xy(graph.region, ends).all()):
            return graph
        if graph is None and shapely.get_num_coordinates(self._all) <= _FEW_CORNERS:
            graph = _Graph(None, self._corners(self.obstacles)[0], None)
        else:
            earlier = self._places if graph is None else shapely.get_coordinates(graph.region)
            hull = shapely.multipoints(np.vstack([earlier, ends])).convex_hull
            region = grown(hull, _REGION_SPARE_M)
            corners, sides = self._corners(self._near(region))
            if graph and np.array_equal(graph.corners, corners):
                graph.region = region
                return graph
            graph = _Graph(region, corners, sides if len(corners) > _FEW_CORNERS else None)
        if len(graph.corners):
            from scipy.sparse.csgraph import shortest_path  # slow to load, and often not needed

            once = np.triu(graph.tangent(graph.corners).T)
            lengths_m = self._sight_m(graph, graph.corners, once) + _CORNER_M
            graph.between_m, graph.previous = shortest_path(
                np.minimum(lengths_m, lengths_m.T), directed=False, return_predecessors=True
            )
        self._known = graph
        return graph

    def _near(self, region: shapely.Geometry) -> Shapes:
        """Obstacles do not touch each other, so the outlines of those met always lead round."""
        met = shapely.intersects(self.obstacles, region)
        for _ in range(_RINGS_OF_OBSTACLES - 1):
            # A large obstacle would bring in a whole district, of which a way round needs little.
            parts = shapely.intersection(self.obstacles[met], grown(region, _WAY_ROUND_M))
            swept = shapely.GeometryCollection([region, *parts]).convex_hull
            met = shapely.intersects(self.obstacles, swept)
        return np.asarray(self.obstacles[met])

    def _corners(self, obstacles: Shapes) -> tuple[Floats, Floats]:
        """As a graph holds them, with their sides."""
        outlines = shapely.orient_polygons(grown(obstacles, _OFF_THE_EDGE_M))
        rings = shapely.get_rings(shapely.get_parts(outlines))
        loops = [shapely.get_coordinates(ring)[:-1] for ring in rings]
        loops += [_octagon(o) for o in outlines if shapely.get_num_coordinates(o.convex_hull) > 9]
        turns = np.concatenate([np.empty((3, 0, 2)), *map(_left_turns, loops)], axis=1)
        turns = turns[:, self._zones.allows(*turns[0].T)]
        return np.column_stack([turns[0], self._ground.elevation_m(*turns[0].T)]), turns[1:]


def _left_turns(ring: Floats) -> Floats:
    """Each with the steps back and on to its neighbours."""
    back, on = np.roll(ring, 1, axis=0) - ring, np.roll(ring, -1, axis=0) - ring
    left = back[:, 1] * on[:, 0] - back[:, 0] * on[:, 1] > 0
    return np.array([ring[left], back[left], on[left]])


def _octagon(shape: shapely.Geometry) -> Floats:
    """Eight corners round a shape: a way past a curve with few waypoints."""
    angles = np.arange(8) * math.tau / 8
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    reach_m = (shapely.get_coordinates(shape) @ normals.T).max(axis=0)
    sides = np.stack([normals, np.roll(normals, -1, axis=0)], axis=1)
    reaches_m = np.column_stack([reach_m, np.roll(reach_m, -1)])
    return np.asarray(np.linalg.solve(sides, reaches_m[..., None])[..., 0], dtype=float)
