"""Points that stand in for the vacant ground, each with a count of the legs that see it."""

from typing import NamedTuple

import numpy as np
import shapely
from numpy.typing import NDArray
from shapely import Geometry

from wrsn_planner.jit import entry, kernel
from wrsn_planner.model import Floats

Counts = NDArray[np.int32]
_MOST_CELLS = 2_000_000  # Cells are half a reach wide, unless that would make more than this.
_STAGGER = 0.618  # Each column of the lattice is shifted by this golden share of a step.


class SamplePoints(NamedTuple):
    """Sorted by the cells of a grid, row by row, so that a leg meets a few runs of them."""

    xy: Floats  # Rows of x and y.
    weight_j: Floats  # What leaving each one unseen costs the search.
    seen_by: Counts  # How many legs see each one.
    firsts: Counts  # The first point of each cell.
    west_m: float  # This and the next four lay out the grid.
    south_m: float
    cell_m: float
    columns: int
    rows: int
    reach_m: float  # How far to each side a leg sees.
    corner_m: float  # How far it sees round its ends, where there is sure to be a photo.


def sample(ground: Geometry, step_m: float) -> Floats:
    """Points along the edges of the ground and on a lattice inside it."""
    samples = [shapely.get_coordinates(shapely.segmentize(ground, step_m))]
    for part in shapely.get_parts(ground):
        west, south, east, north = part.bounds
        shapely.prepare(part)
        x_m = np.arange(west + step_m / 2, east, step_m)
        # Staggered, so that no long thin gap between two lanes fits between two rows.
        rises_m = step_m * (np.arange(len(x_m)) * _STAGGER % 1)
        for y_m in np.arange(south, north, step_m):
            row = np.column_stack([x_m, y_m + rises_m])
            samples.append(row[shapely.contains_xy(part, *row.T)])
    return np.vstack(samples)


def samples_at(xy: Floats, weight_j: Floats, reach_m: float, corner_m: float) -> SamplePoints:
    low, high = (xy.min(axis=0), xy.max(axis=0)) if len(xy) else (np.zeros(2), np.zeros(2))
    cell_m = max(reach_m / 2, float(np.sqrt(np.prod(high - low) / _MOST_CELLS)))
    columns, rows = (int(span_m / cell_m) + 1 for span_m in high - low)
    column, row = ((xy - low) / cell_m).astype(np.int64).T
    cell = row * columns + column
    order = np.argsort(cell, kind="stable")
    firsts = np.searchsorted(cell[order], np.arange(rows * columns + 1)).astype(np.int32)
    return SamplePoints(
        np.ascontiguousarray(xy[order], dtype=float),
        weight_j[order],
        np.zeros(len(xy), dtype=np.int32),
        firsts,
        float(low[0]),
        float(low[1]),
        cell_m,
        columns,
        rows,
        float(reach_m),
        float(corner_m),
    )


@kernel
def share_along(x0: float, y0: float, x1: float, y1: float, x: float, y: float) -> float:
    """How far along a leg it comes nearest to a point, from 0 to 1."""
    dx, dy = x1 - x0, y1 - y0
    return min(1.0, max(0.0, ((x - x0) * dx + (y - y0) * dy) / (dx * dx + dy * dy + 1e-12)))


@kernel
def seen_from(
    samples: SamplePoints, x0: float, y0: float, x1: float, y1: float, found: Counts, count: int
) -> int:
    """Appends the sample points that a leg sees to the first `count` of `found`; the new count."""
    if (y1, x1) < (y0, x0):  # Rounding must not depend on the direction of flight.
        x0, y0, x1, y1 = x1, y1, x0, y0
    xy, firsts, cell_m = samples.xy, samples.firsts, samples.cell_m
    reach_m, beside_m2 = samples.corner_m, samples.reach_m**2
    dx, dy = x1 - x0, y1 - y0
    per_square = 1 / (dx * dx + dy * dy + 1e-12)
    first_row = max(0, int((y0 - reach_m - samples.south_m) / cell_m))
    last_row = min(samples.rows - 1, int((y1 + reach_m - samples.south_m) / cell_m))
    for row in range(first_row, last_row + 1):
        below_m = samples.south_m + row * cell_m - reach_m - y0
        enter_x = x0 + dx * min(1.0, max(0.0, below_m / (dy + 1e-9)))
        leave_x = x0 + dx * min(1.0, max(0.0, (below_m + cell_m + 2 * reach_m) / (dy + 1e-9)))
        west = max(0, int((min(enter_x, leave_x) - reach_m - samples.west_m) / cell_m))
        east = int((max(enter_x, leave_x) + reach_m - samples.west_m) / cell_m) + 1
        east, cell = min(east, samples.columns), row * samples.columns
        if west >= east:
            continue
        for index in range(firsts[cell + west], firsts[cell + east]):
            x, y = xy[index, 0] - x0, xy[index, 1] - y0
            share = min(1.0, max(0.0, (x * dx + y * dy) * per_square))
            found[count] = index
            beside = (x - share * dx) ** 2 + (y - share * dy) ** 2 <= beside_m2
            at_an_end = min(x * x + y * y, (x - dx) ** 2 + (y - dy) ** 2) <= reach_m * reach_m
            count += beside | at_an_end
    return count


@kernel
def tally(samples: SamplePoints, found: Counts, first: int, last: int, change: int) -> float:
    """Adds `change` to the counts of `found[first:last]`; the rise in the unseen weight."""
    seen_by, weight_j = samples.seen_by, samples.weight_j
    rise_j = 0.0
    for place in range(first, last):
        index = found[place]
        before = seen_by[index]
        seen_by[index] = before + change
        rise_j += weight_j[index] * (int(before + change == 0) - int(before == 0))
    return rise_j


def recount(samples: SamplePoints, legs: Floats) -> None:
    """Counts anew, for legs given as rows of x0, y0, x1, y1."""
    samples.seen_by[:] = 0
    _count(samples, legs, 1, np.empty(len(samples.xy) + 1, dtype=np.int32))


def needed(samples: SamplePoints, legs: Floats, anyway: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Legs that between them see all that `legs` see. The longest are spared first."""
    recount(samples, legs)
    found = np.empty(len(samples.xy) + 1, dtype=np.int32)
    keep = anyway.copy()
    for index in np.argsort(-np.hypot(*(legs[:, 2:] - legs[:, :2]).T)):
        leg = legs[index : index + 1]
        if not keep[index] and _count(samples, leg, -1, found) > 0:
            keep[index] = True
            _count(samples, leg, 1, found)
    return keep


@entry
def _count(samples: SamplePoints, legs: Floats, change: int, found: Counts) -> float:
    rise_j = 0.0
    for leg in range(len(legs)):
        count = seen_from(samples, legs[leg, 0], legs[leg, 1], legs[leg, 2], legs[leg, 3], found, 0)
        rise_j += tally(samples, found, 0, count, change)
    return rise_j
