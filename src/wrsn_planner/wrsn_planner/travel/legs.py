"""One airframe's way between two places at cruise height: round zones and over the ground."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import TYPE_CHECKING

import numpy as np

from wrsn_planner.airspace import Airspace
from wrsn_planner.model import Airframe, Floats, Place, Point, Waypoint
from wrsn_planner.physics import FREE, SAME_PLACE_M, Cost, Physics, fly

if TYPE_CHECKING:
    from wrsn_planner.travel.hills import Hills

Path = list[tuple[float, float]]

NO_WAY = Cost(math.inf, math.inf)
_KEPT_LEGS = 500
"""So many true legs are remembered, and more on a site with many places."""
_KEPT_PER_PLACE = 8
_KEPT_POINTS = 700
_KEPT_ESTIMATES = 3_000_000
"""A matrix forgets the points that are not in use when it has this many points or legs."""
_SAMPLED_LEGS = 80


class Legs:
    """`track` and `between` are true, `table` is an estimate, and `least_j` is a lower bound."""

    def __init__(
        self,
        airspace: Airspace,
        airframe: Airframe,
        height_m: float,
        payload_kg: float = 0.0,
        unloaded: "Legs | None" = None,
    ) -> None:
        """With a payload it takes the ways of `unloaded`."""
        self._airspace = airspace
        self.physics = Physics(airframe, airspace.site.wind, payload_kg)
        self.height_m = height_m
        zones = airspace.zones
        self.level = airspace.ground.flat and airspace.floors.lowest_m >= height_m
        """Whether every leg is flown at one altitude."""
        self.exact = self.level and zones.inside is None and zones.forbidden.is_empty
        """Whether the estimates are the true costs."""
        places = len(airspace.site.positions)
        self.track = lru_cache(_KEPT_LEGS)(self._track)
        self.between = lru_cache(_KEPT_LEGS + _KEPT_PER_PLACE * places)(self._between)
        self._way: Callable[[Point, Point], tuple[Path | None, Cost]]
        self._way = lru_cache(_KEPT_LEGS + _KEPT_PER_PLACE * places)(self._best_way)
        self._unloaded = unloaded or self
        self.dip_m = lru_cache(_KEPT_LEGS + places)(self._dip_m)
        self.top = lru_cache(_KEPT_LEGS + places)(self._top)

    def table(self, points_a: Sequence[Point], points_b: Sequence[Point]) -> Floats:
        """[time or energy, from, to]; inf where no way is.

        Exact for straight legs over flat ground, and a little high round corners. Over uneven
        ground it adds what following the ground costs on a sample of the site's legs.
        """
        smooth = self._smooth_table(points_a, points_b)
        return smooth if self.level else smooth * self._roughness[:, None, None]

    def prepare(self) -> None:
        """Does what the first estimate would, which on uneven ground may compile kernels."""
        if not self.level:
            _ = self._roughness

    def least_j(self, a: Point, b: Point) -> float:
        return self._least_jpm * a.distance_m(b)

    @cached_property
    def _least_jpm(self) -> float:
        """A little less than cruise on the cheapest heading and slope, since corners are cut."""
        angles, far_m = np.radians(np.arange(0, 360, 5)), 1e6
        time_s, energy_j = self.physics.legs(far_m * np.cos(angles), far_m * np.sin(angles))
        return 0.95 * float((energy_j - time_s * self.physics.most_saved_w).min()) / far_m

    def _top(self, point: Point) -> Point:
        """What a drone above a point keeps its height from: the point or the ground."""
        if self._airspace.ground.flat:
            return point
        ground = self._airspace.point(point.x_m, point.y_m)
        return ground if ground.elevation_m > point.elevation_m else point

    def altitude_m(self, point: Point, lift_m: float = 0.0) -> float:
        """At which a drone cruises above a point; lower than usual under a zone's floor."""
        usual_m = self.top(point).elevation_m + self.height_m + lift_m
        return self._airspace.floors.lowered_m(point.x_m, point.y_m, usual_m)

    def _dip_m(self, point: Point) -> float:
        """By how much a floor lowers the cruise above a point."""
        return self.top(point).elevation_m + self.height_m - self.altitude_m(point)

    def _track(self, a: Point, b: Point, lift_m: float = 0.0) -> tuple[Waypoint, ...] | None:
        """The waypoints from above `a` (left out) to above `b`; None where there is no way."""
        path = self._path(a, b)
        return None if path is None else self._follow(a, b, path, lift_m)

    def _path(self, a: Point, b: Point) -> Path | None:
        if self._unloaded._hills is None:
            return self._airspace.detours.path(a, b)
        return self._unloaded._way(a, b)[0]

    def _best_way(self, a: Point, b: Point) -> tuple[Path | None, Cost]:
        """Over the hills or round them, whichever truly takes less energy."""
        detours = self._airspace.detours
        if (path := detours.path(a, b)) is None:
            return None, NO_WAY
        cost = self.along(a, b, path)
        if self._hills is None or a.distance_m(b) <= SAME_PLACE_M:
            return path, cost
        if (corners := self._hills.way_round(path, self.top(a), self.top(b))) is None:
            return path, cost
        other = corners[:1]
        for start, end in pairwise(corners):
            if (piece := detours.path(Point(*start), Point(*end))) is None:
                return path, cost
            other += piece[1:]
        other_cost = self.along(a, b, other)
        return (other, other_cost) if other_cost.energy_j < cost.energy_j else (path, cost)

    @cached_property
    def _hills(self) -> "Hills | None":
        """Without a terrain model, the ground beside a leg is only a guess."""
        airspace, terrain = self._airspace, self._airspace.site.terrain
        if terrain is None or self.physics.airframe.autopilot is None:
            return None
        from wrsn_planner.travel.hills import Hills  # numba is slow to load

        hills = Hills(airspace, terrain, self.physics, self.height_m)
        hills.compile_kernels()
        return hills

    def _follow(
        self, a: Point, b: Point, path: Path, lift_m: float = 0.0
    ) -> tuple[Waypoint, ...] | None:
        if a.distance_m(b) <= SAME_PLACE_M:
            return ()
        airspace, height_m = self._airspace, self.height_m + lift_m
        low_m, high_m = airspace.band_m
        corners = np.array([(*xy, airspace.site.base.position.elevation_m) for xy in path], float)
        corners[0, 2], corners[-1, 2] = self.top(a).elevation_m, self.top(b).elevation_m
        usual = airspace.ground.follow(corners, height_m - low_m, high_m - height_m)
        usual[:, 2] += height_m
        if (line := airspace.floors.under(usual, low_m)) is None:
            return None
        return tuple(
            Waypoint(x_m, y_m, up_m, self.physics.ground_speed_mps(x_m - start[0], y_m - start[1]))
            for start, (x_m, y_m, up_m) in pairwise(line.tolist())
        )

    def _between(self, a: Point, b: Point) -> Cost:
        """Exactly what the way from above `a` to above `b` costs."""
        if self._unloaded is self and self._hills is not None:
            return self._way(a, b)[1]
        return self._cost(a, self.track(a, b))

    def along(self, a: Point, b: Point, path: Path) -> Cost:
        """What it would cost by these corners, of which the first is `a` and the last `b`."""
        return self._cost(a, self._follow(a, b, path))

    def _cost(self, a: Point, track: tuple[Waypoint, ...] | None) -> Cost:
        if track is None:
            return NO_WAY
        origin = Place("air", self.top(a), height_m=self.height_m - self.dip_m(a))
        legs = fly(self.physics, origin, track, None)
        return sum((Cost(leg.time_s, leg.energy_j) for leg in legs), FREE)

    def _smooth_table(self, points_a: Sequence[Point], points_b: Sequence[Point]) -> Floats:
        a, b = (
            np.array([(p.x_m, p.y_m, p.elevation_m) for p in points], dtype=float).reshape(-1, 3)
            for points in (points_a, points_b)
        )
        return self._airspace.detours.totals(
            a, b, lambda d: np.array(self.physics.legs(d[..., 0], d[..., 1], d[..., 2]))
        )

    @cached_property
    def _roughness(self) -> Floats:
        """The factors, for time and energy, by which the ground makes legs dearer."""
        points = self._airspace.site.positions
        picks = np.random.default_rng(0).integers(len(points), size=(2, _SAMPLED_LEGS))
        starts, ends = ([points[i] for i in row] for row in picks)
        smooth = np.diagonal(self._smooth_table(starts, ends), axis1=1, axis2=2)
        exact = np.array([self.between(a, b) for a, b in zip(starts, ends, strict=True)]).T
        usable = np.isfinite(smooth[0]) & (smooth[0] > 0)
        if not usable.any():
            return np.ones(2)
        ratios = exact[:, usable] / smooth[:, usable]
        return np.asarray(np.maximum(1.0, np.quantile(ratios, 0.75, axis=1)))


class LegMatrix:
    """Remembers estimates. A new origin costs one row, and a new goal one column."""

    def __init__(self, legs: Legs, goals: Sequence[Point] = ()) -> None:
        self._legs = legs
        self._rows: dict[Point, int] = {}
        self.columns = _numbered(goals)
        self._known: Floats = np.empty((2, 0, 0))

    def table(self, origins: Sequence[Point], goals: Sequence[Point]) -> Floats:
        """[time or energy, origin, goal]"""
        rows, columns = list(map(self._rows.get, origins)), list(map(self.columns.get, goals))
        if None in rows or None in columns:
            self._learn(origins, goals)
            return self.table(origins, goals)
        table = np.empty((2, len(rows), len(columns)))
        for known, wanted in zip(self._known, table, strict=True):
            # "clip" spares a buffer; no index is out of range.
            known[np.array(rows)].take(np.array(columns), axis=1, out=wanted, mode="clip")
        return table

    def row(self, origin: Point) -> Floats:
        """[time or energy, column]"""
        if origin not in self._rows:
            self._learn([origin], ())
        return self._known[:, self._rows[origin]]

    def _learn(self, origins: Sequence[Point], goals: Sequence[Point]) -> None:
        new_origins = [point for point in _numbered(origins) if point not in self._rows]
        new_goals = [point for point in _numbered(goals) if point not in self.columns]
        _, height, width = self._known.shape
        if (
            len(self._rows) + len(new_origins) > height
            or len(self.columns) + len(new_goals) > width
        ):
            self._make_room(origins, goals, len(new_origins), len(new_goals))
        top, left = len(self._rows), len(self.columns)
        bottom, right = top + len(new_origins), left + len(new_goals)
        if new_goals and self._rows:
            self._known[:, :top, left:right] = self._legs.table(list(self._rows), new_goals)
        self.columns.update(zip(new_goals, range(left, right), strict=True))
        self._known[:, top:bottom, :right] = self._legs.table(new_origins, list(self.columns))
        self._rows.update(zip(new_origins, range(top, bottom), strict=True))

    def _make_room(
        self, origins: Sequence[Point], goals: Sequence[Point], new_rows: int, new_columns: int
    ) -> None:
        """Grows the matrix, and forgets the points not in use once there are many."""
        rows, columns = self._rows, self.columns
        if goals and max(len(rows), len(columns)) > _KEPT_POINTS:
            rows = {point: rows[point] for point in origins if point in rows}
            columns = {point: columns[point] for point in goals if point in columns}
        elif len(rows) > min(_KEPT_POINTS + len(columns), _KEPT_ESTIMATES // (1 + len(columns))):
            rows = {point: rows[point] for point in origins if point in rows}
        counts = len(rows) + new_rows, len(columns) + new_columns
        known = np.empty((2, *(int(1.2 * count) + 32 for count in counts)))
        if rows:
            kept = self._known.take(list(rows.values()), axis=1)
            known[:, : len(rows), : len(columns)] = kept.take(list(columns.values()), axis=2)
        self._known, self._rows, self.columns = known, _numbered(rows), _numbered(columns)


def _numbered(points: Iterable[Point]) -> dict[Point, int]:
    return {point: number for number, point in enumerate(dict.fromkeys(points))}
