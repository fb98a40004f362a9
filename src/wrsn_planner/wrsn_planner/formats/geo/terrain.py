"""A terrain model of one or more tiles, resampled onto the site's own grid."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pyproj
from numpy.lib.stride_tricks import sliding_window_view
from rasterio.windows import Window

from wrsn_planner.airspace import Projection, terrain_elevations
from wrsn_planner.formats.geo.crs import WGS84
from wrsn_planner.formats.geo.flaws import Flaws, Mask, find_flaws
from wrsn_planner.formats.geo.rasters import open_raster
from wrsn_planner.formats.tables.quantities import LENGTH, words
from wrsn_planner.formats.text import limits
from wrsn_planner.model import Floats, InputError, Terrain

_GRID_POINTS = 400_000
_COARSEST_WANTED_STEP_M = 5.0
_POOLED_PIXELS = 1_000_000
_STRIP_PIXELS = 4_000_000
_SQUARE_PIXELS = 256
_HEIGHT_STEP_M = 1 / 64
"""Rounding up to a binary fraction lets plan.json pack the grid small."""
_FILLINGS = (0, -1, -9, -99, -100, -128, -999)
"""What programs put into voids without declaring it, besides numbers that are not on the Earth."""
_HILLY_M = 30.0
_WAY_ROUND_PER_RELIEF = 5.0
_WIDEST_WAY_ROUND_M = 3000.0
_WIDENED_POINTS = 800_000
"""Beside hills and voids the grid reaches further out, so that a leg can go round them."""
_PROBES = 41
_FINDINGS = (
    "has a level patch with a sheer rim near {}, like a void that was filled with a number. Drones "
    "keep off it. If it is real, such as the sea under cliffs, set terrain.trusted: true.",
    "has a step near {} that is too high to be ground. Drones keep off it. Check the units and "
    "datums, or set terrain.trusted: true if it is real.",
    "has a sheer step near {}. Check that it is real.",
)
"""For each of `Flaws`."""


class _Patch(NamedTuple):
    """What one tile says of a grid."""

    level: Floats
    peaks: Floats
    """Rows of x, y and the highest elevation there."""
    pixel_m: float


@dataclass
class TerrainReader:
    paths: Sequence[Path]
    projection: Projection
    unit: str | None = None
    crs: str | None = None
    trusted: bool = False
    """Whether to take level patches and sheer steps for real ground."""

    def read(
        self, bounds: tuple[float, ...], points: Floats, notes: list[str]
    ) -> tuple[Terrain, Floats]:
        """The ground within `bounds` at least, and the model's own elevation at each of `points`,
        of which the first is the base."""
        west, south, east, north = bounds
        modelled, pixel_m = np.full(len(points), np.nan), math.inf
        probes, zero_share = _probes(bounds), 0.0
        for path in self.paths:
            with self._open(path) as tile:
                modelled, pixel_m = np.fmax(modelled, tile.at(points)), min(pixel_m, tile.pixel_m)
                if modelled[0] == 0:
                    zero_share += float(np.mean(tile.at(probes) == 0))
        # A site that lies mostly at 0, its base included, counts its elevations from there.
        fillings = _FILLINGS[1:] if modelled[0] == 0 and zero_share > 0.5 else _FILLINGS
        finest_m = math.sqrt((east - west) * (north - south) / _GRID_POINTS)
        step_m = max(finest_m, min(_COARSEST_WANTED_STEP_M, pixel_m))
        x_m, y_m = np.arange(west, east + step_m, step_m), np.arange(south, north + step_m, step_m)
        terrain, flawed = self._grid(x_m, y_m, step_m, fillings, notes)
        modelled[terrain_elevations(flawed, *points.T) > 0] = np.nan
        if not np.any(terrain.elevations_m):
            notes.append(f"{self.name} is 0 all over the site. Check that it has data there.")
        return self._widened(terrain, fillings), modelled

    @property
    def name(self) -> str:
        return str(self.paths[0]) + " with the other tiles" * (len(self.paths) > 1)

    @contextmanager
    def _open(self, path: Path) -> Iterator["_Tile"]:
        with open_raster(path, self.crs) as (dataset, crs):
            yield _Tile(dataset, crs, path, self.projection, self.unit)

    def _grid(
        self, x_m: Floats, y_m: Floats, step_m: float, fillings: Sequence[int], notes: list[str]
    ) -> tuple[Terrain, Terrain]:
        """It follows the model, and is raised wherever a pixel would stand above it. The second
        grid is above 0 where the model was found to be flawed."""
        xs, ys = np.meshgrid(x_m, y_m)
        level, flawed = np.full(xs.shape, np.nan), np.zeros(xs.shape, bool)
        grid = Terrain(float(x_m[0]), float(y_m[0]), step_m, level)
        peaks, pixel_m, pixels = np.empty((0, 3)), 0.0, 0
        for path in self.paths:
            with self._open(path) as tile:
                if (part := tile.part_of(xs, ys)) is None:
                    continue
                columns, rows = tile.pixels(xs[part], ys[part])
                if np.isnan(columns).all():
                    continue
                pixels += tile.count(columns, rows)
                limits.require_at_most(
                    limits.TERRAIN_PIXELS, pixels, "pixels under the site", self.name
                )
                patch, spoilt = tile.patch(columns, rows, () if self.trusted else fillings, notes)
            own = np.full(xs.shape, np.nan)
            own[part], flawed[part] = patch.level, flawed[part] | spoilt
            peaks = np.vstack(
                [_filled_in(peaks, replace(grid, elevations_m=own)), _filled_in(patch.peaks, grid)]
            )
            np.fmax(level, own, out=level)
            pixel_m = max(pixel_m, patch.pixel_m)
        if not pixels:
            raise InputError(f"{self.name} does not cover the site. Check both coordinate systems.")
        if len(self.paths) > 1 and not self.trusted:  # Tiles may disagree where they meet.
            flaws = find_flaws(level, max(step_m, pixel_m), list(fillings))
            _note(flaws, self.name, lambda at: self.projection.to_geo(xs[at], ys[at]), notes)
            level[flaws.filled | flaws.impossible] = np.nan
            flawed |= flaws.filled | flaws.impossible
        unknown = (flawed & np.isnan(level)).astype(float)
        return _raised(grid, *peaks.T), replace(grid, elevations_m=unknown)

    def _widened(self, core: Terrain, fillings: Sequence[int]) -> Terrain:
        """With the ground that a way round its hills and voids may need."""
        heights_m, step_m = core.elevations_m, core.step_m
        reach_m = _WIDEST_WAY_ROUND_M
        if not np.isnan(heights_m).any():
            if (relief_m := float(np.ptp(heights_m))) < _HILLY_M:
                return core
            reach_m = min(reach_m, _WAY_ROUND_PER_RELIEF * relief_m)
        rows, columns = heights_m.shape
        fitting = (math.sqrt((rows - columns) ** 2 + 4 * _WIDENED_POINTS) - rows - columns) / 4
        more = int(min(reach_m / step_m, fitting))
        x_m = core.x_m + step_m * np.arange(-more, columns + more)
        y_m = core.y_m + step_m * np.arange(-more, rows + more)
        try:
            wide, _ = self._grid(x_m, y_m, step_m, fillings, [])
        except InputError:  # The site itself needs none of that ground.
            return core
        grid = wide.elevations_m
        grid[more : more + rows, more : more + columns] = heights_m
        kept = ~np.isnan(grid)
        kept[more : more + rows, more : more + columns] = True
        (south, north), (west, east) = (np.flatnonzero(kept.any(axis=a))[[0, -1]] for a in (1, 0))
        grid = grid[south : north + 1, west : east + 1].copy()
        return Terrain(float(x_m[west]), float(y_m[south]), step_m, grid)


def _probes(bounds: tuple[float, ...]) -> Floats:
    west, south, east, north = bounds
    xs, ys = np.meshgrid(np.linspace(west, east, _PROBES), np.linspace(south, north, _PROBES))
    return np.column_stack([xs.ravel(), ys.ravel()])


def _filled_in(peaks: Floats, other: Terrain) -> Floats:
    """Without the voids for which another tile has ground."""
    voids = np.flatnonzero(np.isnan(peaks[:, 2]))
    known = ~np.isnan(terrain_elevations(other, peaks[voids, 0], peaks[voids, 1]))
    return np.delete(peaks, voids[known], axis=0)


def _note(
    flaws: Flaws, name: object, degrees: Callable[[tuple[int, int]], Any], notes: list[str]
) -> None:
    for mask, finding in zip(flaws, _FINDINGS, strict=True):
        if len(found := np.argwhere(mask)):
            lat, lon = np.ravel(degrees(tuple(found[len(found) // 2])))
            notes.append(f"{name} {finding.format(f'{lat:.5f},{lon:.5f}')}")


def _between(pixels: Floats, columns: Floats, rows: Floats) -> Floats:
    """Bilinear between the pixels' centres, and level over the outer half of the outermost."""
    padded = Terrain(-0.5, -0.5, 1.0, np.pad(pixels, 1, mode="edge"))
    return terrain_elevations(padded, columns, rows)


def _unit_m(dataset: Any, crs: pyproj.CRS, path: Path) -> float:
    """Of the elevations."""
    if len(crs.axis_info) == 3:
        return crs.axis_info[2].unit_conversion_factor
    for word in words(dataset.units[0] or ""):
        if word in LENGTH:
            return LENGTH[word]
    if crs.is_projected and crs.axis_info[0].unit_conversion_factor != 1:
        raise InputError(
            f"{path} has x and y in feet, and does not say whether its elevations are too. Write "
            f"terrain: {{file: {path.name}, elevation_unit: ft}}, or m."
        )
    return 1.0


class _Tile:
    def __init__(
        self, dataset: Any, crs: pyproj.CRS, path: Path, projection: Projection, unit: str | None
    ) -> None:
        if dataset.transform.is_identity or dataset.transform.is_degenerate:
            raise InputError(
                f"{path} does not say where it lies. Export it with its coordinate system."
            )
        if dataset.count > 2 or dataset.dtypes[0].startswith("complex"):
            raise InputError(
                f"{path} has {dataset.count} bands: a picture, not a model of elevations."
            )
        block = math.prod(dataset.block_shapes[0])
        limits.require_at_most(
            limits.TERRAIN_BLOCK_PIXELS, block, "pixels in one strip or tile", path
        )
        self._dataset, self._path, self._projection = dataset, path, projection
        self._geographic = crs.is_geographic
        self._transformer = pyproj.Transformer.from_crs(WGS84, crs.to_2d(), always_xy=True)
        self._unit_m = LENGTH[unit] if unit else _unit_m(dataset, crs, path)
        corner_x, corner_y = self._metres(np.array([0.0, 1, 0]), np.array([0.0, 0, 1]))
        sides_m = np.hypot(corner_x[1:] - corner_x[0], corner_y[1:] - corner_y[0])
        self.pixel_m, self._long_side_m = float(sides_m.min()), float(sides_m.max())

    def part_of(self, xs: Floats, ys: Floats) -> tuple[slice, slice] | None:
        """The rows and columns of a grid that may lie on this tile."""
        width, height = self._dataset.width, self._dataset.height
        if max(width, height) * self._long_side_m > limits.SITE_RADIUS_M:
            return slice(None), slice(None)
        x_m, y_m = self._metres(*_probes((0, 0, width, height)).T)
        spare_m = 0.01 * max(width, height) * self._long_side_m
        rows, columns = (
            slice(*np.searchsorted(axis, [own.min() - spare_m, own.max() + spare_m]))
            for axis, own in ((ys[:, 0], y_m), (xs[0], x_m))
        )
        return (rows, columns) if xs[rows, columns].size else None

    def count(self, columns: Floats, rows: Floats) -> int:
        window = self._window(columns, rows)
        return int(window.width) * int(window.height)

    def pixels(self, x_m: Floats, y_m: Floats) -> tuple[Floats, Floats]:
        """Fractional columns and rows; NaN off the model."""
        lat, lon = self._projection.to_geo(x_m, y_m)
        east, north = self._transformer.transform(lon, lat)
        if self._geographic:
            middle = (self._dataset.bounds.left + self._dataset.bounds.right) / 2
            east = middle + (np.asarray(east) - middle + 180) % 360 - 180
        columns, rows = _applied(~self._dataset.transform, east, north)
        on = (columns >= 0) & (columns <= self._dataset.width)
        on &= (rows >= 0) & (rows <= self._dataset.height)
        return np.where(on, columns, np.nan), np.where(on, rows, np.nan)

    def _metres(self, columns: Floats, rows: Floats) -> tuple[Floats, Floats]:
        east, north = _applied(self._dataset.transform, columns, rows)
        lon, lat = self._transformer.transform(east, north, direction="INVERSE")
        return self._projection.to_local(lat, lon)

    def _read(self, window: Any) -> Floats:
        stored = self._dataset.read(1, window=window, masked=True).astype(float).filled(np.nan)
        metres = (stored * self._dataset.scales[0] + self._dataset.offsets[0]) * self._unit_m
        # Voids are often filled with a number such as -9999 that the file does not declare.
        lowest_m, highest_m = limits.ELEVATIONS_M
        return np.where((metres >= lowest_m) & (metres <= highest_m), metres, np.nan)

    def _window(self, columns: Floats, rows: Floats) -> Any:
        """The pixels that are needed to interpolate at those places."""
        spans = [
            (
                max(0, math.floor(np.nanmin(along) - 0.5)),
                min(size, math.ceil(np.nanmax(along) + 0.5)),
            )
            for along, size in ((rows, self._dataset.height), (columns, self._dataset.width))
        ]
        return Window.from_slices(*spans)

    def at(self, points: Floats) -> Floats:
        elevations_m = np.full(len(points), np.nan)
        columns, rows = self.pixels(points[:, 0], points[:, 1])
        on = np.flatnonzero(~np.isnan(columns))
        # One read for all the points in a square of the model.
        across, down = columns[on] // _SQUARE_PIXELS, rows[on] // _SQUARE_PIXELS
        squares = across * self._dataset.height + down
        for square in np.unique(squares):
            near = on[squares == square]
            window = self._window(columns[near], rows[near])
            elevations_m[near] = _between(
                self._read(window), columns[near] - window.col_off, rows[near] - window.row_off
            )
        return elevations_m

    def patch(
        self, columns: Floats, rows: Floats, fillings: Sequence[int], notes: list[str]
    ) -> tuple[_Patch, Mask]:
        """The ground at those places, and which of them lie on a flaw. Without `fillings` it
        looks for none."""
        window = self._window(columns, rows)
        size, peaks = self._pooled(window)
        columns = np.nan_to_num(columns - window.col_off, nan=-9e9) / size
        rows = np.nan_to_num(rows - window.row_off) / size
        spoilt = np.zeros(peaks.shape, bool)
        if fillings:

            def degrees(at: tuple[int, int]) -> Any:
                row, column = np.array(at)[:, None] * size
                place = self._metres(column + window.col_off, row + window.row_off)
                return self._projection.to_geo(*place)

            scale, offset = self._dataset.scales[0], self._dataset.offsets[0]
            stored_m = [(value * scale + offset) * self._unit_m for value in fillings]
            flaws = find_flaws(peaks, size * self._long_side_m, stored_m)
            _note(flaws, self._path, degrees, notes)
            spoilt = flaws.filled | flaws.impossible
            peaks[spoilt] = np.nan
        level = _between(peaks, columns, rows)
        spoilt = (
            _between(spoilt.astype(float), columns, rows) > 0
            if spoilt.any()
            else np.zeros(level.shape, bool)
        )
        if size > 1:
            # A square's highest pixel may lie anywhere in it, so each corner must carry it.
            peaks = sliding_window_view(np.pad(peaks, 1, mode="edge"), (2, 2)).max(axis=(2, 3))
        peak_rows, peak_columns = np.indices(peaks.shape).reshape(2, -1) * size + 0.5 * (size == 1)
        peak_x, peak_y = self._metres(peak_columns + window.col_off, peak_rows + window.row_off)
        table = np.column_stack([peak_x, peak_y, peaks.ravel()])
        return _Patch(level, table, self._long_side_m), spoilt

    def _pooled(self, window: Any) -> tuple[int, Floats]:
        """The highest of each square of pixels, where there are too many to take one by one."""
        width, height = int(window.width), int(window.height)
        size = math.ceil(math.sqrt(width * height / _POOLED_PIXELS))
        strip_height = size * max(1, _STRIP_PIXELS // (width * size))
        strips = []
        for top in range(0, height, strip_height):
            strip = self._read(
                Window(window.col_off, window.row_off + top, width, min(strip_height, height - top))
            )
            strip = np.maximum.reduceat(strip, np.arange(0, len(strip), size), axis=0)
            strips.append(np.maximum.reduceat(strip, np.arange(0, width, size), axis=1))
        return size, np.vstack(strips)


def _applied(affine: Any, u: Floats, v: Floats) -> tuple[Floats, Floats]:
    u, v = np.atleast_1d(u), np.atleast_1d(v)
    return affine.a * u + affine.b * v + affine.c, affine.d * u + affine.e * v + affine.f


def _raised(terrain: Terrain, x_m: Floats, y_m: Floats, peaks_m: Floats) -> Terrain:
    """Lifts the four grid points round each peak until they carry it. A void spreads to them."""
    level = terrain.elevations_m
    below_m = terrain_elevations(terrain, x_m, y_m)
    on = ~np.isnan(below_m)
    column = np.minimum((x_m[on] - terrain.x_m) // terrain.step_m, level.shape[1] - 2).astype(int)
    row = np.minimum((y_m[on] - terrain.y_m) // terrain.step_m, level.shape[0] - 2).astype(int)
    lift_m = np.zeros_like(level)
    for up, right in ((0, 0), (0, 1), (1, 0), (1, 1)):
        np.maximum.at(lift_m, (row + up, column + right), (peaks_m - below_m)[on])
    return replace(
        terrain, elevations_m=np.ceil((level + lift_m) / _HEIGHT_STEP_M - 1e-6) * _HEIGHT_STEP_M
    )
