"""Which zones of a file matter to a site."""

from collections.abc import Sequence
from itertools import chain

import numpy as np
import shapely

from wrsn_planner.formats.geo.locator import Locator
from wrsn_planner.formats.geo.outlines import Outline
from wrsn_planner.formats.text.limits import SITE_RADIUS_M
from wrsn_planner.model import Floats

# Zones this near to the site's places are always read. So are those up to the greater distance,
# while they are few.
LEAST_REACH_M = 1_000.0
MOST_REACH_M = 10_000.0
_FEW_ZONES = 100
_BOW = 0.02  # of a zone's size: how far its edges may bend beyond its corners


def distances_m(outlines: Sequence[Outline], hull: shapely.Geometry, locator: Locator) -> Floats:
    """No more than each shape of one file is from the hull of the site's places."""
    counts = np.array([len(outline.rings[0]) for outline in outlines])
    starts = np.cumsum(counts) - counts
    numbers = chain.from_iterable(chain.from_iterable(outline.rings[0] for outline in outlines))
    given, crs = np.fromiter(numbers, float).reshape(-1, 2), outlines[0].crs

    def where(row: int) -> str:
        return outlines[int(np.searchsorted(starts, row, side="right")) - 1].where

    xy = locator.convert(crs, given, where, within_m=np.inf)
    low, high = np.minimum.reduceat(xy, starts), np.maximum.reduceat(xy, starts)
    radii_m = np.array([outline.radius_m or 0.0 for outline in outlines])
    # The mitred corners of a strip reach further than its radius.
    radii_m *= [5.0 if len(outline.rings[0]) > 1 else 1.0 for outline in outlines]
    beyond_m = radii_m * (1 + _BOW) + _BOW * np.hypot(*(high - low).T)
    apart_m = shapely.distance(shapely.box(*(low - 1).T, *(high + 1).T), hull) - beyond_m
    far = apart_m > SITE_RADIUS_M
    # A file that is far off, or a zone among a few, may have its coordinates swapped.
    if far.all() or (far.any() and len(outlines) <= _FEW_ZONES):
        rows = starts[far]
        gaps_m = shapely.distance(shapely.points(locator.mended(crs, given[rows])), hull).min(
            axis=0
        )
        if len(slips := rows[gaps_m <= (SITE_RADIUS_M if far.all() else LEAST_REACH_M)]):
            locator.convert(crs, given[slips], lambda row: where(slips[row]))  # says what is wrong
    return np.asarray(np.maximum(0.0, apart_m))


def reach_m(apart_m: Floats) -> float:
    """Up to where zones are read."""
    next_m = np.sort(apart_m)[_FEW_ZONES] - 1 if len(apart_m) > _FEW_ZONES else np.inf
    return float(np.clip(next_m, LEAST_REACH_M, MOST_REACH_M))
