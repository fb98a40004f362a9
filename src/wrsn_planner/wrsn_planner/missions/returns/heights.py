"""The height that takes Returns over the ground, and how high above it they then fly."""

import math
from collections.abc import Callable

import numpy as np
import shapely

from wrsn_planner.airspace import TRACKING_M, airspace_of, polygon
from wrsn_planner.missions.returns import px4
from wrsn_planner.missions.returns.hazards import floors_over
from wrsn_planner.missions.returns.track import STEP_M, Track
from wrsn_planner.model import Floats, Site
from wrsn_planner.model.places import xyz_table

# A drone is never quite where its plan says, so any place this nearly the nearest may be taken.
DOUBT_M = px4.NEARER_BY_M + 2 * TRACKING_M + STEP_M
_CELLS = 96  # along a side of the coarse map that rules out most ways
_SAMPLES_PER_CELL = 8  # along a side of one of its cells
_WAYS_AT_ONCE = 256
_HIGHEST_SETTING_M = 300.0  # floors further above a landing place limit no likely setting


def ways_of(track: Track, places: Floats, home_m: float | None = None) -> Floats:
    """A row for each Return: x, y and altitude of its start, then x and y of its landing place and
    the altitude from which the return height counts: that place's, unless `home_m` is given."""
    distances_m = track.distances_m(places)
    place, piece = np.nonzero(distances_m <= distances_m.min(axis=0) + DOUBT_M)
    if home_m is not None:
        places = np.column_stack([places[:, :2], np.full(len(places), home_m)])
    return np.column_stack([track.xy[piece], track.lowest_m[piece], places[place]])


def least_height_m(site: Site) -> float:
    """The RTL_RETURN_ALT that level ground needs."""
    return max(site.limits.clearance_m + px4.SHORT_BY_M, px4.LEAST_HEIGHT_M)


def most_height_m(site: Site, ways: Floats) -> float:
    """The greatest RTL_RETURN_ALT that lifts none of these Returns through a zone's floor."""
    ways = ways[_lengths_m(ways) > px4.CONE_RADIUS_M]
    if not len(ways) or not airspace_of(site).floors.open:
        return math.inf
    ends, most_m = np.stack([ways[:, :2], ways[:, 3:5]], axis=1), math.inf
    for _, floor_m in floors_over(site, ends, ways[:, 5].max() + _HIGHEST_SETTING_M):
        # No setting helps a Return that begins too high, since it never descends.
        most_m = (floor_m - ways[:, 5]).min(where=ways[:, 2] <= floor_m, initial=most_m)
    return float(np.floor(most_m))


def heights_m(site: Site, ways: Floats) -> tuple[float, float]:
    """The least RTL_RETURN_ALT for these Returns, and their greatest height above the ground."""
    ground, clearance_m = airspace_of(site).ground, site.limits.clearance_m
    least_m = least_height_m(site)
    if ground.flat or not len(ways):
        level_m = site.base.position.elevation_m
        return math.ceil(least_m), float((ways[:, 2] - level_m).max(initial=math.ceil(least_m)))

    def needed_m(some: Floats, peak_m: Floats) -> Floats:
        """A drone that is high enough already stays so, whatever the setting."""
        clear_m = peak_m + clearance_m
        return np.where(some[:, 2] >= clear_m, 0.0, clear_m + px4.SHORT_BY_M - some[:, 5])

    def above_m(some: Floats, depth_m: Floats) -> Floats:
        return px4.altitude_m(some[:, 2], some[:, 5], _lengths_m(some), height_m) + depth_m

    relief = _Relief(site, ways)
    height_m = math.ceil(relief.greatest(needed_m, 1, least_m) - 1e-6)
    return height_m, relief.greatest(above_m, -1, 0.0)


def any_sortie_height_m(site: Site) -> float:
    """From the lowest ground to the highest, since a drone may have had to land anywhere."""
    airspace, terrain = airspace_of(site), site.terrain
    places = site.positions + [spot for s in site.stations for spot in airspace.spots(s.id)]
    known = xyz_table(places + [drone.start for drone in site.drones if drone.start is not None])
    elevations_m = known[:, 2]
    if terrain is not None:
        region = _flown_over(site, known[:, :2]).buffer(1.5 * terrain.step_m + TRACKING_M)
        nodes = _terrain_nodes(site)
        inside = shapely.contains_xy(region, nodes[:, 0], nodes[:, 1])
        elevations_m = np.concatenate([elevations_m, nodes[inside, 2]])
    relief_m = np.nanmax(elevations_m) - np.nanmin(elevations_m)
    return math.ceil(max(relief_m + site.limits.clearance_m + px4.SHORT_BY_M, px4.LEAST_HEIGHT_M))


def _flown_over(site: Site, xy: Floats) -> shapely.Geometry:
    """The hull of the site's places and area, and of each obstacle that a way may lead round."""
    hull = shapely.union_all([shapely.multipoints(xy), *map(polygon, site.area)]).convex_hull
    obstacles = airspace_of(site).detours.obstacles
    while (met := shapely.intersects(hull, obstacles)).any():
        hull, obstacles = shapely.union_all([hull, *obstacles[met]]).convex_hull, obstacles[~met]
    return hull


def _terrain_nodes(site: Site) -> Floats:
    """x, y and elevation of the points from which the ground is interpolated."""
    if (terrain := site.terrain) is None:
        return xyz_table(site.positions)
    row, column = np.indices(terrain.elevations_m.shape).reshape(2, -1) * terrain.step_m
    return np.column_stack([terrain.x_m + column, terrain.y_m + row, terrain.elevations_m.ravel()])


def _lengths_m(ways: Floats) -> Floats:
    return np.hypot(ways[:, 3] - ways[:, 0], ways[:, 4] - ways[:, 1])


def _peaks_m(ways: Floats, step_m: float, surface: Callable[[Floats, Floats], Floats]) -> Floats:
    """The greatest value of a surface along each way. Unknown ground is reported as a stretch."""
    shares = np.linspace(0, 1, 2 + int(_lengths_m(ways).max() / step_m))
    x_m, y_m = (ways[:, [i]] + shares * (ways[:, [i + 3]] - ways[:, [i]]) for i in (0, 1))
    return np.asarray(np.fmax.reduce(surface(x_m, y_m), axis=1, initial=-np.inf))


class _Relief:
    """The ground under many ways. A coarse map bounds each, and only the worst are followed."""

    def __init__(self, site: Site, ways: Floats) -> None:
        self._ground, self._ways = airspace_of(site).ground, ways
        ends = np.vstack([ways[:, :2], ways[:, 3:5]])
        self._corner, extent_m = ends.min(axis=0), np.ptp(ends, axis=0)
        self._cell_m = max(extent_m.max() / _CELLS, 2 * self._ground.step_m)
        step_m = max(self._cell_m / _SAMPLES_PER_CELL, self._ground.step_m)
        x_m, y_m = np.meshgrid(
            *(np.arange(-self._cell_m, e + 2 * self._cell_m, step_m) for e in extent_m)
        )
        x_m, y_m = x_m.ravel() + self._corner[0], y_m.ravel() + self._corner[1]
        nodes = _terrain_nodes(site)
        near = (abs(nodes[:, :2] - self._corner - extent_m / 2) <= extent_m / 2 + self._cell_m).all(
            1
        )
        sampled = np.column_stack([x_m, y_m, self._ground.elevation_m(x_m, y_m)])
        self._known = np.vstack([sampled, nodes[near]])

    def greatest(self, value: Callable[[Floats, Floats], Floats], sign: int, least: float) -> float:
        """The most of `value(ways, peaks)`, which must grow with the peaks of `sign` * ground."""
        tops = np.full((_CELLS + 5, _CELLS + 5), -np.inf)
        np.fmax.at(tops, self._cell(self._known[:, 0], self._known[:, 1]), sign * self._known[:, 2])
        # Each cell takes in its neighbours, since a way can clip those between two samples.
        for axis in (0, 1):
            tops = np.max([np.roll(tops, shift, axis) for shift in (-1, 0, 1)], axis=0)
        ways = self._ways
        batches = np.array_split(ways, 1 + len(ways) // (8 * _WAYS_AT_ONCE))
        coarse = [_peaks_m(b, self._cell_m, lambda x, y: tops[self._cell(x, y)]) for b in batches]
        bounds = value(ways, np.concatenate(coarse))
        for batch in np.array_split(np.argsort(-bounds), 1 + len(ways) // _WAYS_AT_ONCE):
            if bounds[batch[0]] <= least:
                break
            peaks_m = _peaks_m(
                ways[batch], self._ground.step_m, lambda x, y: sign * self._ground.elevation_m(x, y)
            )
            least = max(least, float(value(ways[batch], peaks_m).max()))
        return least

    def _cell(self, x_m: Floats, y_m: Floats) -> tuple[np.ndarray, np.ndarray]:
        west, south = self._corner - 2 * self._cell_m
        return ((x_m - west) / self._cell_m).astype(int), ((y_m - south) / self._cell_m).astype(int)
