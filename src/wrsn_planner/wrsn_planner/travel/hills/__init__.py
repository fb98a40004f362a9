"""Ways round hills and hollows, where those take less energy than the way over them."""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np
import shapely

from wrsn_planner.airspace import Airspace
from wrsn_planner.jit import Records, records
from wrsn_planner.model import Floats, Place, Point, Terrain, Waypoint
from wrsn_planner.physics import Physics, fly
from wrsn_planner.travel.hills import pricing, search

Path = list[tuple[float, float]]

_MOST_CELLS = 200_000
_LEAST_CELL_M = 8.0
_TURNS = 37
_FAR_M = 1000.0
"""A leg or a climb so long that it reaches full speed."""


class Hills:
    """It only proposes ways, by a close copy of their cost. `Legs` judges them by the true one."""

    def __init__(
        self, airspace: Airspace, terrain: Terrain, physics: Physics, height_m: float
    ) -> None:
        self._airspace, self._terrain, self._physics = airspace, terrain, physics
        self._height_m = height_m
        wanted = math.sqrt(terrain.elevations_m.size / _MOST_CELLS), _LEAST_CELL_M / terrain.step_m
        self._stride = min(math.ceil(max(wanted)), min(terrain.elevations_m.shape) - 1)

    def compile_kernels(self) -> None:
        """Or loads them from numba's cache, so that no time limit and no diversion waits."""
        search.compile_kernels(self._world)

    def way_round(self, path: Path, a: Point, b: Point) -> Path | None:
        """A way from `a` to `b` that looks cheaper than `path`. It may graze a zone."""
        corners = np.empty((max(len(path), search.MOST_CORNERS) + 1, 2))
        corners[: len(path)] = path
        count = search.improve(
            self._world, corners, len(path), (float(a.elevation_m), float(b.elevation_m))
        )
        return [(x_m, y_m) for x_m, y_m in corners[:count].tolist()] or None

    @cached_property
    def _world(self) -> pricing.World:
        return self._land(), self._rates(), self._headings()

    def _land(self) -> Floats:
        """[row, column, ground or room above the cruise height]. No room means no entry."""
        airspace, terrain, stride = self._airspace, self._terrain, self._stride
        ground_m, cell_m = terrain.elevations_m[::stride, ::stride], stride * terrain.step_m
        rows, columns = ground_m.shape
        corner = np.array([terrain.x_m, terrain.y_m])
        x_m, y_m = corner[:, None] + cell_m * np.indices((rows, columns)).reshape(2, -1)[::-1]
        headroom_m = airspace.floors.most_m(x_m, y_m) - ground_m.ravel()
        room_m = np.maximum(0.0, np.fmin(airspace.band_m[1], headroom_m) - self._height_m)
        room_m = np.where(airspace.zones.allows(x_m, y_m), room_m, -1.0).reshape(rows, columns)
        # A narrow zone may lie between the cells' centres.
        near = shapely.clip_by_rect(airspace.detours.obstacles, *corner, x_m[-1], y_m[-1])
        edges = shapely.get_coordinates(shapely.segmentize(near, cell_m / 2))
        column, row = np.rint((edges - corner) / cell_m).astype(int).T
        room_m[row, column] = -1.0
        unknown = np.isnan(ground_m)
        room_m[unknown] = -1.0
        return np.dstack([np.where(unknown, np.nanmean(ground_m), ground_m), room_m])

    def _rates(self) -> Records:
        physics = self._physics
        rates = records(1, pricing.RATES)
        rates["x_m"], rates["y_m"] = self._terrain.x_m, self._terrain.y_m
        rates["cell_m"] = self._stride * self._terrain.step_m
        rates["dip_m"] = self._height_m - self._airspace.band_m[0]
        rates["hover_w"] = physics.hover_w
        for name, move in (("climb", physics.climb), ("descent", physics.descent)):
            (near_s, near_j), (far_s, far_j) = move(_FAR_M), move(2 * _FAR_M)
            rates[f"{name}_spm"] = (far_s - near_s) / _FAR_M
            rates[f"{name}_s"] = 2 * near_s - far_s
            rates[f"{name}_jpm"] = (far_j - near_j - (far_s - near_s) * physics.hover_w) / _FAR_M
        return rates

    def _headings(self) -> Floats:
        """By angle: the seconds and the joules of a metre, and the seconds lost in such a turn."""
        physics = self._physics
        angles = np.linspace(-math.pi, math.pi, pricing.ANGLES + 1)
        east_m, north_m = _FAR_M * np.cos(angles), _FAR_M * np.sin(angles)
        near, far = (np.array(physics.legs(k * east_m, k * north_m)) for k in (1, 2))
        turns = np.linspace(0, math.pi, _TURNS)
        turn_j = np.array([self._turn_j(turn) for turn in turns])
        turn_s = np.interp(np.abs(angles), turns, turn_j - turn_j[0]) / physics.hover_w
        return np.column_stack([*(far - near) / _FAR_M, np.maximum(0.0, turn_s)])

    def _turn_j(self, angle: float) -> float:
        """Two long legs in still air, with such a turn between them."""
        calm = Physics(self._physics.airframe, replace(self._physics.wind, speed_mps=0, gust_mps=0))
        places = (0.0, 0.0), (_FAR_M * math.cos(angle), _FAR_M * math.sin(angle))
        track = [Waypoint(*place, 0.0, calm.ground_speed_mps(0.0, 0.0)) for place in places]
        return sum(
            leg.energy_j for leg in fly(calm, Place("air", Point(-_FAR_M, 0.0)), track, None)
        )
