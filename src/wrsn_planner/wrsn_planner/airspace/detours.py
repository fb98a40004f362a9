"""The best ways round no-fly zones and within the fence, on a visibility graph."""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray

from wrsn_planner.airspace.ground import Ground
from wrsn_planner.airspace.zones import Zones, grown
from wrsn_planner.model import Floats, Point

Measure = Callable[[Floats], Floats]
"""From steps (..., 3) to the quantities (k, ...) that add up along a path."""
Indices = NDArray[np.intp]

# A corner costs a drone about as long as this much straight flight, so fewer corners can beat
# a shorter path.
_CORNER_M = 30.0
_OFF_THE_EDGE_M = 0.05
_CHUNK = 1_000_000


class Detours:
    def __init__(self, zones: Zones, ground: Ground) -> None:
        self._zones, self._ground = zones, ground
        blocked = zones.forbidden
        if zones.inside is not None:
            # A straight line between two points inside can leave only through the hull's pockets.
            blocked = blocked.union(zones.inside.convex_hull.difference(zones.inside))
        parts = shapely.get_parts(blocked)
        self.obstacles = parts[shapely.area(parts) > 1e-6]
        shapely.prepare(self.obstacles)
        self._all = shapely.multipolygons(self.obstacles) if len(self.obstacles) else None
        shapely.prepare(self._all)
        self._approaches: dict[tuple[float, float], Floats] = {}

    def path(self, a: Point, b: Point) -> list[tuple[float, float]] | None:
        """From `a` to `b`, both included; None where there is no way."""
        start, end = (a.x_m, a.y_m), (b.x_m, b.y_m)
        if self._zones.inside is None and self._all is None:
            return [start, end]
        if not self._zones.allows([a.x_m, b.x_m], [a.y_m, b.y_m]).all():
            return None
        if self._all is None or not self._all.intersects(shapely.LineString([start, end])):
            return [start, end]
        between_m, previous = self._graph
        total_m = self._approach_m(start)[:, None] + between_m + self._approach_m(end)
        if not np.isfinite(total_m).any():
            return None
        first, last = np.unravel_index(total_m.argmin(), total_m.shape)
        chain = [int(last)]
        while chain[-1] != first:
            chain.append(int(previous[first, chain[-1]]))
        corners = [(x, y) for x, y, _ in self._corners[chain[::-1]].tolist()]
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
        rows, columns = np.nonzero(self._blocked(a, b) & usable)
        if len(rows):
            result[:, rows, columns] = self._round_totals(a, b, rows, columns, measure)
        return result

    def _round_totals(
        self, a: Floats, b: Floats, rows: Indices, columns: Indices, measure: Measure
    ) -> Floats | float:
        corners = self._corners
        if not len(corners):
            return math.inf
        between_m, _ = self._graph
        from_a_m, to_b_m = self._sight_m(a), self._sight_m(b)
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
            + self._corner_totals(first, last, measure)
            + measure(b[:, None] - corners[None])[:, columns, last]
        )
        total[:, ~np.isfinite(reach_m[rows, last] + to_b_m[columns, last])] = np.inf
        return np.asarray(total)

    def _corner_totals(self, first: Indices, last: Indices, measure: Measure) -> Floats:
        """`measure` along the graph between pairs of corners, walked back from `last`."""
        corners, (_, previous) = self._corners, self._graph
        pairs, pair_of = np.unique(first * len(corners) + last, return_inverse=True)
        source, here = np.divmod(pairs, len(corners))
        total = np.zeros_like(measure(corners[here]))
        while (going := np.flatnonzero(previous[source, here] >= 0)).size:
            before = previous[source[going], here[going]]
            total[:, going] += measure(corners[here[going]] - corners[before])
            here[going] = before
        return total[:, pair_of]

    def _blocked(self, a: Floats, b: Floats) -> NDArray[np.bool_]:
        """Whether each straight line meets an obstacle."""
        suspect = np.zeros((len(a), len(b)), dtype=bool)
        for west, south, east, north in shapely.bounds(self.obstacles):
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
        rows, columns = np.nonzero(suspect)
        for i in range(0, len(rows), _CHUNK // 10):
            some_rows, some_columns = rows[i : i + _CHUNK // 10], columns[i : i + _CHUNK // 10]
            lines = shapely.linestrings(np.stack([a[some_rows, :2], b[some_columns, :2]], axis=1))
            suspect[some_rows, some_columns] = shapely.intersects(self._all, lines)
        return suspect

    def _sight_m(self, points: Floats) -> Floats:
        """The distance from each point to each corner that it can see; inf to the others."""
        steps = self._corners[None, :, :2] - points[:, None, :2]
        distance_m = np.hypot(steps[..., 0], steps[..., 1])
        return np.where(self._blocked(points, self._corners), np.inf, distance_m)

    def _approach_m(self, point: tuple[float, float]) -> Floats:
        if point not in self._approaches:
            if len(self._approaches) * len(self._corners) > _CHUNK:
                self._approaches.clear()
            self._approaches[point] = self._sight_m(np.array([point]))[0]
        return self._approaches[point]

    @cached_property
    def _corners(self) -> Floats:
        """Every place where a best path can turn, as x, y and the ground's elevation."""
        outlines = shapely.orient_polygons(grown(self.obstacles, _OFF_THE_EDGE_M))
        rings = shapely.get_rings(shapely.get_parts(outlines))
        xy = np.concatenate(
            [_left_turns(shapely.get_coordinates(ring)[:-1]) for ring in rings]
            + [_octagon(o) for o in outlines if shapely.get_num_coordinates(o.convex_hull) > 9]
        )
        xy = xy[self._zones.allows(xy[:, 0], xy[:, 1])]
        return np.column_stack([xy, self._ground.elevation_m(xy[:, 0], xy[:, 1])])

    @cached_property
    def _graph(self) -> tuple[Floats, Indices]:
        """The best length between each two corners, and each path's last step but one."""
        from scipy.sparse.csgraph import shortest_path  # slow to load; many sites have no zones

        if not len(self._corners):
            return np.zeros((0, 0)), np.zeros((0, 0), dtype=np.intp)
        between_m, previous = shortest_path(
            self._sight_m(self._corners) + _CORNER_M, directed=False, return_predecessors=True
        )
        return between_m, previous


def _left_turns(ring: Floats) -> Floats:
    before, after = ring - np.roll(ring, 1, axis=0), np.roll(ring, -1, axis=0) - ring
    return np.asarray(ring[before[:, 0] * after[:, 1] - before[:, 1] * after[:, 0] > 0])


def _octagon(shape: shapely.Geometry) -> Floats:
    """Eight corners round a shape: a way past a curve with few waypoints."""
    angles = np.arange(8) * math.tau / 8
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    reach_m = (shapely.get_coordinates(shape) @ normals.T).max(axis=0)
    sides = np.stack([normals, np.roll(normals, -1, axis=0)], axis=1)
    reaches_m = np.column_stack([reach_m, np.roll(reach_m, -1)])
    return np.asarray(np.linalg.solve(sides, reaches_m[..., None])[..., 0], dtype=float)
