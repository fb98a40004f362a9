"""The elevation of the ground, and how to follow it."""

import heapq
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike

from wrsn_planner.model import Floats, Point, Site, Terrain
from wrsn_planner.model.places import xyz_table

Surface = Callable[[Floats, Floats], Floats]
_POINTS_STEP_M = 2.0
_FAR_M = 1e6
_SLOPE_NEIGHBOURS = 9


def terrain_elevations(terrain: Terrain, x_m: ArrayLike, y_m: ArrayLike) -> Floats:
    """Bilinear; NaN off the grid and beside unknown ground."""
    grid = terrain.elevations_m
    column = (np.asarray(x_m, dtype=float) - terrain.x_m) / terrain.step_m
    row = (np.asarray(y_m, dtype=float) - terrain.y_m) / terrain.step_m
    on_grid = (column >= 0) & (column <= grid.shape[1] - 1) & (row >= 0)
    on_grid &= row <= grid.shape[0] - 1
    west = np.clip(column, 0, grid.shape[1] - 2).astype(int)
    south = np.clip(row, 0, grid.shape[0] - 2).astype(int)
    east_share, north_share = column - west, row - south
    lower = grid[south, west] * (1 - east_share) + grid[south, west + 1] * east_share
    upper = grid[south + 1, west] * (1 - east_share) + grid[south + 1, west + 1] * east_share
    return np.where(on_grid, lower * (1 - north_share) + upper * north_share, np.nan)


def interpolate_elevations(known: Sequence[Point], x_m: ArrayLike, y_m: ArrayLike) -> Floats:
    """Elevations on triangles stretched between known points."""
    return _surface_through(known)(np.asarray(x_m, dtype=float), np.asarray(y_m, dtype=float))


def _surface_through(known: Sequence[Point]) -> Surface:
    from scipy import interpolate  # slow to load, and most sites are flat

    by_height = sorted(known, key=lambda point: point.elevation_m)
    highest = {(round(point.x_m, 2), round(point.y_m, 2)): point for point in by_height}
    vertices = [(point.x_m, point.y_m, point.elevation_m) for point in highest.values()]
    # Far corners carry the outermost elevations on without a step.
    for east, north in ((1, 1), (1, -1), (-1, 1), (-1, -1)):
        outermost = max(known, key=lambda point: east * point.x_m + north * point.y_m)
        vertices.append((east * _FAR_M, north * _FAR_M, outermost.elevation_m))
    table = np.array(vertices)
    triangles = interpolate.LinearNDInterpolator(table[:, :2], table[:, 2])
    nearest = interpolate.NearestNDInterpolator(table[:, :2], table[:, 2])

    def surface(x_m: Floats, y_m: Floats) -> Floats:
        elevations_m = np.asarray(triangles(x_m, y_m))
        lost = np.isnan(elevations_m)  # the search for a triangle can fail in a sliver
        return np.where(lost, nearest(x_m, y_m), elevations_m) if lost.any() else elevations_m

    return surface


def slope_at(centre: Point, known: Sequence[Point]) -> Floats:
    """The rise per metre east and north of the plane through `centre` and its neighbours."""
    near = heapq.nsmallest(_SLOPE_NEIGHBOURS, known, key=centre.distance_m)
    offsets = xyz_table(near) - xyz_table([centre])
    # Points along one line say nothing of the slope across it.
    return np.asarray(np.linalg.lstsq(offsets[:, :2], offsets[:, 2], rcond=0.05)[0], dtype=float)


class Ground:
    """The best that a site knows of its ground."""

    def __init__(self, site: Site) -> None:
        terrain, level_m = site.terrain, site.base.position.elevation_m
        known = site.positions + [spot for station in site.stations for spot in station.layout]
        known += [drone.start for drone in site.drones if drone.start is not None]
        self.flat = terrain is None and all(point.elevation_m == level_m for point in known)
        self.step_m = _POINTS_STEP_M if terrain is None else min(terrain.step_m / 2, _POINTS_STEP_M)
        """How closely a leg must be sampled."""
        self._surface: Surface
        if terrain is not None:
            self._surface = lambda x_m, y_m: terrain_elevations(terrain, x_m, y_m)
        elif self.flat:
            self._surface = lambda x_m, y_m: np.full(np.broadcast(x_m, y_m).shape, level_m)
        else:
            self._surface = _surface_through(known)

    def elevation_m(self, x_m: ArrayLike, y_m: ArrayLike) -> Floats:
        return self._surface(np.asarray(x_m, dtype=float), np.asarray(y_m, dtype=float))

    def follow(self, corners: Floats, rise_m: float, fall_m: float) -> Floats:
        """A line through corners of x, y and elevation, with as much more of a bend as keeps the
        ground within `rise_m` above and `fall_m` below it. Only its ends keep their elevations."""
        if self.flat:
            return corners
        from wrsn_planner.airspace.profile import taut_line  # numba is slow to load

        at_m = np.concatenate([[0.0], np.hypot(*np.diff(corners[:, :2], axis=0).T).cumsum()])
        along_m = np.union1d(np.arange(0.0, at_m[-1] - self.step_m / 2, self.step_m), at_m)
        xs, ys = np.interp(along_m, at_m, corners[:, 0]), np.interp(along_m, at_m, corners[:, 1])
        ground_m = self._surface(xs, ys)
        ground_m[0], ground_m[-1] = corners[0, 2], corners[-1, 2]
        line_m, bends = np.empty_like(ground_m), np.empty(len(xs), bool)
        taut_line(
            along_m, ground_m, np.full(len(xs), max(0.0, fall_m)), max(0.0, rise_m), line_m, bends
        )
        bends[np.searchsorted(along_m, at_m)] = True
        return np.column_stack([xs[bends], ys[bends], line_m[bends]])
