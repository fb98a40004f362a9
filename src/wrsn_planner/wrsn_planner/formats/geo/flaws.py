"""What cannot be real ground in a terrain model: voids filled with a number, and sheer steps."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wrsn_planner.model import Floats

Mask = NDArray[np.bool_]

_LEAST_RIM_M = 5.0
_RIM_SLOPE = 0.25
"""A level patch is a filled void if the ground rises so steeply along three quarters of its rim."""
_BLURRED_PIXELS = 2
"""Resampling mixes a void's filling into the pixels round it."""
_DOUBTFUL = (50.0, 2.0)
_IMPOSSIBLE = (200.0, 3.0)
"""The step between neighbouring pixels: metres, plus this slope."""


class Flaws(NamedTuple):
    filled: Mask
    impossible: Mask
    """The pixels on both sides of each such step."""
    doubtful: Mask


def find_flaws(pixels: Floats, pixel_m: float, fillings_m: list[float]) -> Flaws:
    filled = _filled(pixels, pixel_m, np.isin(pixels, fillings_m))
    steps_m = _steps_m(np.where(filled, np.nan, pixels))
    impossible, doubtful = (steps_m > m + slope * pixel_m for m, slope in (_IMPOSSIBLE, _DOUBTFUL))
    return Flaws(filled, impossible, doubtful & ~impossible)


def _steps_m(pixels: Floats) -> Floats:
    """The greatest difference between each pixel and its four neighbours."""
    steps_m = np.zeros_like(pixels)
    for own, steps in ((pixels, steps_m), (pixels.T, steps_m.T)):
        across_m = np.abs(np.diff(own, axis=0))
        np.fmax(steps[1:], across_m, out=steps[1:])
        np.fmax(steps[:-1], across_m, out=steps[:-1])
    return steps_m


def _filled(pixels: Floats, pixel_m: float, suspect: Mask) -> Mask:
    if not suspect.any():
        return suspect
    from scipy import ndimage  # slow to load, and few models have such pixels

    patches, count = ndimage.label(suspect)
    rim = suspect & ndimage.binary_dilation(~suspect & ~np.isnan(pixels))
    around_m = ndimage.maximum_filter(np.nan_to_num(pixels, nan=-np.inf), size=3)
    steep = rim & (around_m - pixels > max(_LEAST_RIM_M, _RIM_SLOPE * pixel_m))
    rims, steeps = (np.bincount(patches[part], minlength=count + 1) for part in (rim, steep))
    voids = ((rims > 0) & (4 * steeps >= 3 * rims))[patches]
    return np.asarray(ndimage.maximum_filter(voids, size=2 * _BLURRED_PIXELS + 1))
