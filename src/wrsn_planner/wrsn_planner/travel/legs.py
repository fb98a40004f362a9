"""One airframe's way between two places at cruise height: round zones and over the ground."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache
from itertools import pairwise

import numpy as np

from wrsn_planner.airspace import Airspace
from wrsn_planner.model import Airframe, Floats, Place, Point, Waypoint
from wrsn_planner.physics import FREE, SAME_PLACE_M, Cost, Physics, fly

NO_WAY = Cost(math.inf, math.inf)
_REMEMBERED = 50_000
_SAMPLED_LEGS = 80


class Legs:
    def __init__(self, airspace: Airspace, airframe: Airframe, height_m: float) -> None:
        self._airspace = airspace
        self.physics = Physics(airframe, airspace.site.wind)
        self.height_m = height_m
        self.track = lru_cache(_REMEMBERED)(self._track)
        self.between = lru_cache(_REMEMBERED)(self._between)
        self.top = lru_cache(_REMEMBERED)(self._top)

    def table(
        self, points_a: Sequence[Point], points_b: Sequence[Point] | None = None
    ) -> tuple[Floats, Floats]:
        """Time and energy from each of `points_a` to each of `points_b`; inf where no way is.

        Exact for straight legs over flat ground, and a little high round corners. Over uneven
        ground it adds what following the ground costs on a sample of the site's legs.
        """
        time_s, energy_j = self._smooth_table(points_a, points_a if points_b is None else points_b)
        if not self._airspace.ground.flat:
            time_s, energy_j = time_s * self._roughness[0], energy_j * self._roughness[1]
        return time_s, energy_j

    def _top(self, point: Point) -> Point:
        """What a drone above a point keeps its height from: the point or the ground."""
        if self._airspace.ground.flat:
            return point
        ground = self._airspace.point(point.x_m, point.y_m)
        return ground if ground.elevation_m > point.elevation_m else point

    def _track(self, a: Point, b: Point, lift_m: float = 0.0) -> tuple[Waypoint, ...] | None:
        """The waypoints from above `a` (left out) to above `b`; None where there is no way."""
        airspace, height_m = self._airspace, self.height_m + lift_m
        path = airspace.detours.path(a, b)
        if path is None:
            return None
        if a.distance_m(b) <= SAME_PLACE_M:
            return ()
        low_m, high_m = airspace.band_m
        points = [self.top(a)]
        for corner in (*(airspace.point(*xy) for xy in path[1:-1]), self.top(b)):
            points += airspace.ground.bends(points[-1], corner, height_m - low_m, high_m - height_m)
            points.append(corner)
        return tuple(
            Waypoint(
                end.x_m,
                end.y_m,
                end.elevation_m + height_m,
                self.physics.ground_speed_mps(end.x_m - start.x_m, end.y_m - start.y_m),
            )
            for start, end in pairwise(points)
        )

    def _between(self, a: Point, b: Point) -> Cost:
        """Exactly what the way from above `a` to above `b` costs."""
        track = self.track(a, b)
        if track is None:
            return NO_WAY
        origin = Place("air", self.top(a), height_m=self.height_m)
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
