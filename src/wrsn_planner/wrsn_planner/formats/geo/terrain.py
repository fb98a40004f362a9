"""A GeoTIFF terrain model, resampled onto the site's own grid."""

import math
import warnings
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio
from numpy.lib.stride_tricks import sliding_window_view
from rasterio.windows import Window

from wrsn_planner.airspace import Projection, terrain_elevations
from wrsn_planner.formats.geo.crs import WGS84
from wrsn_planner.formats.tables.quantities import LENGTH, words
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.decoding import reading
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.model import Floats, InputError, Terrain

_TIFF_MAGIC = (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")
_GRID_POINTS = 400_000
_COARSEST_WANTED_STEP_M = 5.0
_POOLED_PIXELS = 1_000_000
_STRIP_PIXELS = 4_000_000
_SQUARE_PIXELS = 256
_HEIGHT_STEP_M = 1 / 64
"""Rounding up to a binary fraction lets plan.json pack the grid small."""


def read_terrain(
    path: Path, projection: Projection, bounds: tuple[float, ...], points: Floats, unit: str | None
) -> tuple[Terrain, Floats]:
    """The ground within `bounds`, and the model's own elevation at each of `points`."""
    with reading(path) as file:
        if file.read(4) not in _TIFF_MAGIC:
            raise InputError(f"{path} is not a GeoTIFF. Convert it, with gdal_translate for one.")
    try:
        # GDAL would follow files that lie beside this one, and those may point anywhere.
        with (
            rasterio.Env(
                GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR",
                GDAL_CACHEMAX=128,
                GTIFF_REPORT_COMPD_CS=True,
            ),
            warnings.catch_warnings(action="ignore"),
            rasterio.open(path.resolve(), driver="GTiff") as dataset,
        ):
            model = _Model(dataset, path, projection, unit)
            return model.grid(bounds), model.at(points)
    except (rasterio.errors.RasterioError, pyproj.exceptions.ProjError) as error:
        raise InputError(
            f"{path} is a damaged GeoTIFF ({quoted(error)}). Export it again."
        ) from None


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


class _Model:
    def __init__(self, dataset: Any, path: Path, projection: Projection, unit: str | None) -> None:
        if dataset.crs is None or dataset.transform.is_identity or dataset.transform.is_degenerate:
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
        crs = pyproj.CRS.from_wkt(dataset.crs.to_wkt())
        self._geographic = crs.is_geographic
        self._transformer = pyproj.Transformer.from_crs(WGS84, crs.to_2d(), always_xy=True)
        self._unit_m = LENGTH[unit] if unit else _unit_m(dataset, crs, path)

    def _pixels(self, x_m: Floats, y_m: Floats) -> tuple[Floats, Floats]:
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
        columns, rows = self._pixels(points[:, 0], points[:, 1])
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

    def grid(self, bounds: tuple[float, ...]) -> Terrain:
        """Follows the model, and is raised wherever a pixel would stand above it."""
        west, south, east, north = bounds
        corner_x, corner_y = self._metres(np.array([0.0, 1, 0]), np.array([0.0, 0, 1]))
        pixel_m = float(np.hypot(corner_x[1:] - corner_x[0], corner_y[1:] - corner_y[0]).min())
        finest_m = math.sqrt((east - west) * (north - south) / _GRID_POINTS)
        step_m = max(finest_m, min(_COARSEST_WANTED_STEP_M, pixel_m))
        x_m, y_m = np.meshgrid(
            np.arange(west, east + step_m, step_m), np.arange(south, north + step_m, step_m)
        )
        columns, rows = self._pixels(x_m, y_m)
        if np.isnan(columns).all():
            raise InputError(
                f"{self._path} does not cover the site. Check both coordinate systems."
            )
        window = self._window(columns, rows)
        size, peaks = self._pooled(window)
        level = _between(
            peaks,
            np.nan_to_num(columns - window.col_off, nan=-9e9) / size,
            np.nan_to_num(rows - window.row_off) / size,
        )
        if size > 1:
            # A square's highest pixel may lie anywhere in it, so each corner must carry it.
            peaks = sliding_window_view(np.pad(peaks, 1, mode="edge"), (2, 2)).max(axis=(2, 3))
        peak_rows, peak_columns = np.indices(peaks.shape).reshape(2, -1) * size + 0.5 * (size == 1)
        peak_x, peak_y = self._metres(peak_columns + window.col_off, peak_rows + window.row_off)
        return _raised(Terrain(west, south, step_m, level), peak_x, peak_y, peaks.ravel())

    def _pooled(self, window: Any) -> tuple[int, Floats]:
        """The highest of each square of pixels, where there are too many to take one by one."""
        width, height = int(window.width), int(window.height)
        limits.require_at_most(
            limits.TERRAIN_PIXELS, width * height, "pixels under the site", self._path
        )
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
