"""Moves a given number of pads until nothing is out of range. Compiled by numba.

The penalty of a layout is the sum of squares of how far each sensor lies beyond its radius, how
far each edge of the stations' spanning tree exceeds a hop, and how deep each pad stands in
barred ground. A layout without penalty works. Distances here are straight lines.
"""

import math
from typing import NamedTuple

import numpy as np

from wrsn_planner.jit import allocating
from wrsn_planner.model import Floats
from wrsn_planner.pads.problem import Indices, Problem, parts

AIM = 1 - 2e-5
"""Ranges are aimed at a little short, so that a finite number of steps ends inside them."""
CLEAR_M = 0.5
"""How far outside barred ground a pad is aimed."""
_MEMORY = 6  # How many past steps L-BFGS estimates the curvature from.
_FIRST_SCALE = 0.25  # The step for each unit of gradient, until there is such an estimate.
_STEPS = 400  # The most steps of one descent.
_STALLS, _STALLED = 3, 0.997  # It ends after so many steps in a row that leave this share.
_ARMIJO = 1e-4  # A step must gain this share of what the gradient promises.
_BACKTRACK, _LEAST_STEP = 0.4, 1e-4  # Otherwise it shrinks by this factor, down to this size.
_JUMPS = 0.5  # The share of kicks that move one pad to a sensor. The others shake its neighbours.
_SHAKEN_RADII = 4  # Those are the pads within so many of the sensor's radii.
_LEAST_SHAKE, _MOST_SHAKE = 0.5, 2.0  # Each moves within a square of this side, in radii.
_HEAT = 0.15  # The mean share by which a layout that is kept may be worse.


class Frame(NamedTuple):
    """All that stands still while pads move."""

    sensors: Floats  # Rows of x and y.
    radius_m: Floats  # How near a pad must be to each sensor.
    hop_m: float  # The longest link between two stations.
    built: Floats  # The stations that may not move.
    group: Indices  # Built stations that are linked to each other share a number.
    edges: Floats  # The outline of the barred ground, as rows of x0, y0, x1, y1.
    owner: Indices  # Scratch: the pad that last covered each sensor, which mostly still does.


def frame_of(problem: Problem) -> Frame:
    """`problem` must hold only sensors that a new pad has to cover."""
    return Frame(
        np.ascontiguousarray(problem.sensors, float),
        np.ascontiguousarray(problem.radius_m, float),
        float(problem.hop_m),
        np.ascontiguousarray(problem.built, float),
        parts(problem.links(problem.built, problem.built)),
        problem.land.edges,
        np.zeros(len(problem.sensors), np.intp),
    )


@allocating
def _cover_penalty(frame: Frame, pads: Floats, slope: Floats) -> tuple[float, bool]:
    sensors, radius_m, owner = frame.sensors, frame.radius_m, frame.owner
    total, works = 0.0, True
    for i in range(len(sensors)):
        x, y, aim_m = sensors[i, 0], sensors[i, 1], radius_m[i] * AIM
        pad = min(owner[i], len(pads) - 1)
        least = (pads[pad, 0] - x) ** 2 + (pads[pad, 1] - y) ** 2
        if least <= aim_m**2:
            continue
        for other in range(len(pads)):
            square = (pads[other, 0] - x) ** 2 + (pads[other, 1] - y) ** 2
            if square < least:
                least, pad = square, other
        owner[i] = pad
        if least > aim_m**2:
            length_m = math.sqrt(least)
            works = works and length_m <= radius_m[i]
            total += (length_m - aim_m) ** 2
            pull = 2 * (length_m - aim_m) / length_m
            slope[pad, 0] += pull * (pads[pad, 0] - x)
            slope[pad, 1] += pull * (pads[pad, 1] - y)
    return total, works


@allocating
def _link_penalty(frame: Frame, pads: Floats, slope: Floats) -> tuple[float, bool]:
    """Prim's algorithm, in which any edge within a hop is as good as another."""
    built, group, first = frame.built, frame.group, len(frame.built)
    count = first + len(pads)
    x, y, gap = np.empty(count), np.empty(count), np.full(count, np.inf)
    for i in range(count):
        x[i] = built[i, 0] if i < first else pads[i - first, 0]
        y[i] = built[i, 1] if i < first else pads[i - first, 1]
    parent, outside = np.zeros(count, np.intp), np.arange(count)
    total, works, node, aim_m = 0.0, True, 0, frame.hop_m * AIM
    outside[0] = count - 1
    for left in range(count - 1, 0, -1):
        nearest = 0
        for slot in range(left):
            other = outside[slot]
            square = (x[other] - x[node]) ** 2 + (y[other] - y[node]) ** 2
            if node < first and other < first:
                square = 0.0 if group[node] == group[other] else np.inf
            if square < gap[other]:
                gap[other], parent[other] = square, node
            if gap[other] < gap[outside[nearest]]:
                nearest = slot
        node, outside[nearest] = outside[nearest], outside[left - 1]
        if gap[node] > aim_m**2:
            length_m = math.sqrt(gap[node])
            works = works and length_m <= frame.hop_m
            total += (length_m - aim_m) ** 2
            pull = 2 * (length_m - aim_m) / length_m
            for end, far in ((node, parent[node]), (parent[node], node)):
                if end >= first:
                    slope[end - first, 0] += pull * (x[end] - x[far])
                    slope[end - first, 1] += pull * (y[end] - y[far])
    return total, works


@allocating
def _nearest_edge(edges: Floats, x: float, y: float) -> tuple[float, float, bool]:
    """The way from the outline's nearest point to (x, y), and whether (x, y) is inside it."""
    least, away_x, away_y, inside = np.inf, 0.0, 0.0, False
    for i in range(len(edges)):
        dx, dy = edges[i, 2] - edges[i, 0], edges[i, 3] - edges[i, 1]
        px, py = x - edges[i, 0], y - edges[i, 1]
        if (edges[i, 1] > y) != (edges[i, 3] > y) and px < dx * py / dy:
            inside = not inside
        share = min(1.0, max(0.0, (px * dx + py * dy) / (dx * dx + dy * dy + 1e-12)))
        square = (px - share * dx) ** 2 + (py - share * dy) ** 2
        if square < least:
            least, away_x, away_y = square, px - share * dx, py - share * dy
    return away_x, away_y, inside


@allocating
def _ground_penalty(frame: Frame, pads: Floats, slope: Floats) -> tuple[float, bool]:
    total, works = 0.0, True
    for pad in range(len(pads) if len(frame.edges) else 0):
        away_x, away_y, inside = _nearest_edge(frame.edges, pads[pad, 0], pads[pad, 1])
        clear_m = (math.hypot(away_x, away_y) + 1e-9) * (-1.0 if inside else 1.0)
        if clear_m < CLEAR_M:
            works = works and clear_m > CLEAR_M / 2
            total += (CLEAR_M - clear_m) ** 2
            slope[pad, 0] -= 2 * (CLEAR_M - clear_m) * away_x / clear_m
            slope[pad, 1] -= 2 * (CLEAR_M - clear_m) * away_y / clear_m
    return total, works


@allocating
def _penalty(frame: Frame, flat: Floats) -> tuple[float, Floats]:
    """The penalty, exactly 0 if the layout works, and its gradient. Pads are x, y, x, y..."""
    pads, slope = flat.reshape((-1, 2)), np.zeros((len(flat) // 2, 2))
    cover, covered = _cover_penalty(frame, pads, slope)
    link, linked = _link_penalty(frame, pads, slope)
    ground, allowed = _ground_penalty(frame, pads, slope)
    return 0.0 if covered and linked and allowed else cover + link + ground, slope.ravel()


@allocating
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@allocating
def _add(target: Floats, factor: float, source: Floats) -> None:
    for i in range(len(target)):
        target[i] += factor * source[i]


@allocating
def _uphill(slope: Floats, moves: Floats, turns: Floats, known: int) -> Floats:
    """L-BFGS's direction from the last moves, and the changes of slope that came with them."""
    way, shares, scale = slope.copy(), np.zeros(_MEMORY), _FIRST_SCALE
    oldest = max(0, known - _MEMORY)
    for step in range(known - 1, oldest - 1, -1):
        i = step % _MEMORY
        curve = _dot(moves[i], turns[i])
        shares[i] = _dot(moves[i], way) / curve
        _add(way, -shares[i], turns[i])
        if step == known - 1:
            scale = curve / _dot(turns[i], turns[i])
    _add(way, scale - 1, way)
    for step in range(oldest, known):
        i = step % _MEMORY
        _add(way, shares[i] - _dot(turns[i], way) / _dot(moves[i], turns[i]), moves[i])
    return way


@allocating
def settle(frame: Frame, pads: Floats) -> tuple[Floats, float]:
    """The nearest layout of least penalty, and that penalty. There must be at least one pad."""
    flat = pads.copy().ravel()
    moves, turns = np.zeros((_MEMORY, len(flat))), np.zeros((_MEMORY, len(flat)))
    penalty, slope = _penalty(frame, flat)
    known, stalled = 0, 0
    for _ in range(_STEPS):
        if penalty == 0 or stalled == _STALLS:
            break
        way, step = _uphill(slope, moves, turns, known), 1.0
        trial, new_penalty, new_slope = flat, np.inf, slope
        while new_penalty > penalty - _ARMIJO * step * _dot(way, slope) and step > _LEAST_STEP:
            trial = flat.copy()
            _add(trial, -step, way)
            new_penalty, new_slope = _penalty(frame, trial)
            step *= _BACKTRACK
        if new_penalty >= penalty:
            break
        move, turn = trial.copy(), new_slope.copy()
        _add(move, -1.0, flat)
        _add(turn, -1.0, slope)
        if _dot(move, turn) > 1e-12:
            for i in range(len(flat)):
                moves[known % _MEMORY, i], turns[known % _MEMORY, i] = move[i], turn[i]
            known += 1
        stalled = stalled + 1 if new_penalty > _STALLED * penalty else 0
        flat, penalty, slope = trial, new_penalty, new_slope
    return flat.reshape((-1, 2)), penalty


@allocating
def _kicked(frame: Frame, pads: Floats, draws: Floats) -> Floats:
    """One pad moved to a sensor that is out of range, or all pads near that sensor shaken."""
    sensors, moved = frame.sensors, pads.copy()
    chosen = int(draws[0] * len(pads))
    x, y, reach_m = pads[chosen, 0], pads[chosen, 1], frame.hop_m
    start = int(draws[1] * len(sensors))
    for step in range(len(sensors)):
        i = (start + step) % len(sensors)
        x, y, reach_m = sensors[i, 0], sensors[i, 1], frame.radius_m[i]
        pad = min(frame.owner[i], len(pads) - 1)
        if math.hypot(pads[pad, 0] - x, pads[pad, 1] - y) > reach_m:
            break
    if draws[2] < _JUMPS:
        moved[chosen, 0] = x + (draws[4] - 0.5) * reach_m
        moved[chosen, 1] = y + (draws[5] - 0.5) * reach_m
        return moved
    side = _LEAST_SHAKE + (_MOST_SHAKE - _LEAST_SHAKE) * draws[3]
    for pad in range(len(pads)):
        away_m = math.hypot(pads[pad, 0] - x, pads[pad, 1] - y)
        if pad == chosen or away_m < _SHAKEN_RADII * reach_m:
            moved[pad, 0] += (draws[4 + 2 * pad] - 0.5) * reach_m * side
            moved[pad, 1] += (draws[5 + 2 * pad] - 0.5) * reach_m * side
    return moved


@allocating
def shake(frame: Frame, pads: Floats, draws: Floats) -> tuple[Floats, float]:
    """Kick and settle once for each row of `draws`, or until the layout works.

    A row holds 5 + 2 k uniform numbers. A slightly worse layout is sometimes kept, so that the
    search leaves a valley.
    """
    pads, penalty = settle(frame, pads)
    for row in range(len(draws)):
        if penalty == 0:
            break
        _penalty(frame, pads.ravel())  # owners must be those of this layout, not of a failed trial
        trial, trial_penalty = settle(frame, _kicked(frame, pads, draws[row]))
        if trial_penalty < penalty * (1 - _HEAT * math.log(1 - draws[row, -1])):
            pads, penalty = trial, trial_penalty
    return pads, penalty
