"""The picture under the map: the user's own raster cut into tiles, or an online service's."""

import io
import math
import re
import threading
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

import numpy as np
import rasterio
from numpy.typing import NDArray
from PIL import Image
from rasterio.enums import ColorInterp, Resampling
from rasterio.transform import from_bounds
from rasterio.warp import reproject, transform, transform_bounds
from rasterio.windows import Window

from wrsn_planner.airspace import Projection
from wrsn_planner.formats.text.decoding import reading
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.model import InputError, Site

DEEPEST_ZOOM = 24
_TILE_PIXELS = 256
_TILES_KEPT = 256
_ONLINE_ZOOM = 19
"""The deepest that most services offer. The page enlarges those tiles beyond it."""
_MERCATOR, _WGS84 = "EPSG:3857", "EPSG:4326"
_HALF_WORLD_M = math.pi * 6_378_137
_DRIVERS = {b"II": ("GTiff",), b"MM": ("GTiff",), b"SQ": ("MBTiles", "GPKG")}
"""By a file's first two bytes. Other formats of GDAL's can name further files or addresses."""
_STRETCH_PERCENT = (2, 98)
_RGB = (ColorInterp.red, ColorInterp.green, ColorInterp.blue)
_GDAL = {"GDAL_DISABLE_READDIR_ON_OPEN": "EMPTY_DIR", "GDAL_CACHEMAX": 64}


class Online:
    """The browser fetches these tiles itself."""

    def __init__(self, url: str) -> None:
        found = re.match(r"https?://[\w.-]+(:\d+)?(?=/)", url, re.ASCII)
        if not found or set(re.findall(r"\{(.*?)\}", url)) != {"z", "x", "y"}:
            raise InputError(
                "An online background is one server's address with {z}, {x} and {y} in it, "
                "such as https://tile.openstreetmap.org/{z}/{x}/{y}.png."
            )
        self._url, self.origin = url, found[0]

    def describe(self) -> dict[str, object]:
        host = urlsplit(self.origin).hostname or ""
        credit = "© OpenStreetMap contributors" if "openstreetmap" in host else f"Map: {host}"
        return {"url": self._url, "credit": credit, "max_zoom": _ONLINE_ZOOM}


class Raster:
    """A GeoTIFF, MBTiles or GeoPackage picture in any coordinate system."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.Lock()
        self.tile = lru_cache(_TILES_KEPT)(self._tile)
        with self._explained():
            data = self._data = _open(path)
            data.read(window=Window(data.width - 1, data.height - 1, 1, 1))  # Is it all there?
            if data.crs is None or data.transform.is_identity:
                raise InputError(f"{path} does not say where it lies. Export it as a GeoTIFF.")
            named = all(colour in data.colorinterp for colour in _RGB)
            plain = [1, 2, 3] if data.count >= 3 else [1, 1, 1]
            self._bands = [data.colorinterp.index(c) + 1 for c in _RGB] if named else plain
            self._palette = _palette(data)
            self._range = (0.0, 255.0) if data.dtypes[0] == "uint8" else self._measured_range()
            corners = [data.transform * (c, r) for c in (0, data.width) for r in (0, data.height)]
            (west, south), (east, north) = np.min(corners, axis=0), np.max(corners, axis=0)
            self._bounds = transform_bounds(data.crs, _WGS84, west, south, east, north)
            xs, ys = transform(data.crs, _MERCATOR, *zip(*corners[:2], strict=True))
        pixel_m = math.hypot(xs[1] - xs[0], ys[1] - ys[0]) / data.height
        zoom = math.ceil(math.log2(2 * _HALF_WORLD_M / _TILE_PIXELS / pixel_m) - 0.01)
        self._max_zoom = min(max(zoom, 0), DEEPEST_ZOOM)

    def describe(self) -> dict[str, object]:
        west, south, east, north = self._bounds
        return {"bounds": [[south, west], [north, east]], "max_zoom": self._max_zoom}

    def require_near(self, site: Site) -> None:
        points = np.array([(point.x_m, point.y_m) for point in site.positions])
        lat, lon = Projection(site.origin).to_geo(points[:, 0], points[:, 1])
        west, south, east, north = self._bounds
        width = (east - west) % 360 or 360
        if lat.max() >= south and lat.min() <= north:
            eastward = (lon - west + 180) % 360 - 180
            if ((lon - west) % 360 <= width).any() or (eastward.min() < 0 < eastward.max() < 90):
                return
        raise InputError(
            f"{self.path} lies at {(south + north) / 2:.3f}, {west + width / 2:.3f} and shows "
            f"nothing of the site, at {site.origin.lat:.3f}, {site.origin.lon:.3f}."
        )

    def _tile(self, zoom: int, x: int, y: int) -> bytes:
        """A PNG, which is clear where the picture has nothing."""
        side_m = 2 * _HALF_WORLD_M / 2**zoom
        west_m, north_m = x * side_m - _HALF_WORLD_M, _HALF_WORLD_M - y * side_m
        bounds = (west_m, north_m - side_m, west_m + side_m, north_m)
        pixels = np.zeros((4, _TILE_PIXELS, _TILE_PIXELS), np.uint8)
        # One at a time, which also leaves the other cores to the dispatcher.
        with self._lock, self._explained():
            if found := self._window(bounds):
                window, shape = found
                shrunk = rasterio.Affine.scale(window.width / shape[1], window.height / shape[0])
                reproject(
                    self._read(window, shape),
                    pixels,
                    src_transform=self._data.window_transform(window) * shrunk,
                    src_crs=self._data.crs,
                    dst_transform=from_bounds(*bounds, _TILE_PIXELS, _TILE_PIXELS),
                    dst_crs=_MERCATOR,
                    resampling=Resampling.bilinear,
                )
        file = io.BytesIO()
        Image.fromarray(pixels.transpose(1, 2, 0)).save(file, "PNG", compress_level=1)
        return file.getvalue()

    def _window(self, bounds: tuple[float, ...]) -> tuple[Any, tuple[int, int]] | None:
        """The part of the picture under a tile, and the rows and columns to read it as."""
        data = self._data
        west, south, east, north = transform_bounds(_MERCATOR, data.crs, *bounds)
        corners = np.array([~data.transform * (x, y) for x in (west, east) for y in (south, north)])
        if not np.isfinite(corners).all():
            return None
        low, high = corners.min(axis=0), corners.max(axis=0)
        step = max(1.0, float((high - low).max()) / (2 * _TILE_PIXELS))
        left, top = np.maximum(np.floor(low - 2 * step), 0).tolist()
        right, bottom = np.minimum(np.ceil(high + 2 * step), (data.width, data.height)).tolist()
        if right <= left or bottom <= top:
            return None
        shape = (math.ceil((bottom - top) / step), math.ceil((right - left) / step))
        return Window(left, top, right - left, bottom - top), shape

    def _read(self, window: Any, shape: tuple[int, int]) -> NDArray[np.uint8]:
        """Red, green, blue and opacity."""
        values = self._data.read(self._bands, window=window, out_shape=(3, *shape))
        opacity = self._data.dataset_mask(window=window, out_shape=shape)
        if self._palette is not None:
            colours = self._palette[values[0]].transpose(2, 0, 1)
        else:
            low, high = self._range
            colours = np.clip(np.nan_to_num((values - low) * (255 / (high - low))), 0, 255)
        return np.concatenate([colours, [opacity]]).astype(np.uint8)

    def _measured_range(self) -> tuple[float, float]:
        shape = (3, _TILE_PIXELS, _TILE_PIXELS)
        sample = self._data.read(self._bands, out_shape=shape, masked=True).compressed()
        sample = sample[np.isfinite(sample)]
        low, high = np.percentile(sample, _STRETCH_PERCENT) if sample.size else (0.0, 1.0)
        return float(low), float(high if high > low else low + 1)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            with rasterio.Env(**_GDAL):
                yield
        except (rasterio.errors.RasterioError, rasterio._err.CPLE_BaseError) as error:
            raise InputError(
                f"{self.path} cannot be drawn ({quoted(error)}). Export it again."
            ) from None


Background = Raster | Online


def open_background(source: str | None, site: Site) -> Background | None:
    if not source:
        return None
    if "://" in source:
        return Online(source)
    raster = Raster(Path(source).expanduser())
    raster.require_near(site)
    return raster


def _open(path: Path) -> Any:
    with reading(path) as file:
        drivers = _DRIVERS.get(file.read(2), ())
    for driver in drivers:
        try:
            with warnings.catch_warnings(action="ignore"):
                data = rasterio.open(path.resolve(), driver=driver)
        except rasterio.errors.RasterioIOError:
            continue
        if data.count:
            return data
    raise InputError(
        f"{path} is not a whole GeoTIFF, or MBTiles or a GeoPackage with one picture in it. "
        "Convert it, with gdal_translate for one."
    )


def _palette(data: Any) -> NDArray[np.uint8] | None:
    if data.colorinterp[0] != ColorInterp.palette:
        return None
    table = np.zeros((1 << 16, 3), np.uint8)
    for index, colour in data.colormap(1).items():
        table[index] = colour[:3]
    return table
