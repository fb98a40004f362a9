"""Quick orders of points by straight-line distance, for the heuristics and for pad placement."""

import math

import numpy as np
from numpy.typing import NDArray

from wrsn_planner.jit import allocating, inline
from wrsn_planner.model import Floats

Indices = NDArray[np.intp]

_LEAST_GAIN_M = 1e-6  # A smaller gain may be rounding, and 2-opt would never end.


@allocating
def nearest_first(points: Floats, per_m: float, penalties: Floats) -> Indices:
    """From point 0, always on to the point with the least `per_m` * distance + penalty."""
    order, taken = np.zeros(len(points), np.intp), np.zeros(len(points), np.bool_)
    for step in range(1, len(points)):
        taken[order[step - 1]], least = True, math.inf
        for other in range(len(points)):
            if not taken[other]:
                score = per_m * math.sqrt(_square_m2(points, order[step - 1], other))
                if score + penalties[other] < least or order[step] == 0:
                    order[step], least = other, score + penalties[other]
    return order


@allocating
def two_opt(points: Floats, path: Indices) -> Indices:
    """The path with stretches reversed until none shortens it. Its two ends stay."""
    path, improved = path.copy(), True
    while improved:
        improved = False
        for first in range(1, len(path) - 2):
            a, b, best, best_m = path[first - 1], path[first], first, _LEAST_GAIN_M
            ab_m2 = _square_m2(points, a, b)
            for last in range(first + 1, len(path) - 1):
                c, d = path[last], path[last + 1]
                ac_m2, bd_m2 = _square_m2(points, a, c), _square_m2(points, b, d)
                cd_m2 = _square_m2(points, c, d)
                if ac_m2 >= ab_m2 and bd_m2 >= cd_m2:  # Neither leg shrinks; spare the roots.
                    continue
                gain_m = math.sqrt(ab_m2) + math.sqrt(cd_m2) - (math.sqrt(ac_m2) + math.sqrt(bd_m2))
                if gain_m > best_m:
                    best, best_m, improved = last, gain_m, True
            for step in range((best - first + 1) // 2):
                path[first + step], path[best - step] = path[best - step], path[first + step]
    return path


@inline
def _square_m2(points: Floats, a: int, b: int) -> float:
    return float((points[a, 0] - points[b, 0]) ** 2 + (points[a, 1] - points[b, 1]) ** 2)
