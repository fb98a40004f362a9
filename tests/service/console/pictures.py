"""An orthophoto of four coloured quarters that meet at a site's origin."""

import math

import numpy as np
import pyproj
import rasterio
from rasterio.transform import from_origin

from tests.builders import ORIGIN

QUARTERS = {"nw": (200, 40, 40), "ne": (40, 200, 40), "sw": (40, 40, 200), "se": (200, 200, 40)}
HALF_M = 200
SIDE = 400


def write_orthophoto(path, origin=ORIGIN, crs="EPSG:32632", pixels=None, **profile):
    if pixels is None:
        colours = np.array(list(QUARTERS.values()), np.uint8).reshape(2, 2, 3)
        pixels = colours.repeat(SIDE // 2, 0).repeat(SIDE // 2, 1).transpose(2, 0, 1)
    x, y = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform(origin.lon, origin.lat)
    half = HALF_M / 111_000 if pyproj.CRS(crs).is_geographic else HALF_M
    place = from_origin(x - half, y + half, 2 * half / SIDE, 2 * half / SIDE)
    shape = {"width": SIDE, "height": SIDE, "count": len(pixels), "dtype": pixels.dtype}
    profile = {"driver": "GTiff", "crs": crs, "transform": place, **shape, **profile}
    with rasterio.open(path, "w", **profile) as file:
        file.write(pixels)
    return path


def tile_of(lat, lon, zoom):
    """The tile's column and row, and the pixel's within it."""
    x = (lon + 180) / 360 * 2**zoom
    y = (1 - math.asinh(math.tan(math.radians(lat))) / math.pi) / 2 * 2**zoom
    return (int(x), int(y)), (int(x % 1 * 256), int(y % 1 * 256))
