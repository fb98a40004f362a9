"""Kernels that search for a cheap way: A* on a lattice picks the valleys and passes, and the
corners of its path are then moved, added and dropped while that saves energy."""

import heapq
import math

import numpy as np

from wrsn_planner.jit import Record, Records, allocating, entry, kernel, part
from wrsn_planner.model import Floats
from wrsn_planner.travel.hills.pricing import (
    BARRED,
    SAMPLES,
    TURN,
    Leg,
    World,
    advance,
    heading,
    look,
    price,
)

MOST_CORNERS = 24

_WORTH_A_SEARCH = 0.02
_WORTH_A_CHANGE = 0.005
"""Shares of a leg's energy: what the ground must add, and what another way must save."""
_NODES = 900
_LOOK_EVERY_M = 45.0
_MOST_LOOKS = 8
"""At the ground under one move on the lattice."""
_MOVES = tuple(
    (du, dv) for du in range(-2, 3) for dv in range(-2, 3) if math.gcd(du, dv) == 1
)  # fmt: skip
_STRAIGHT_ENOUGH = 0.8
"""In steps of the lattice, by which a path may stray from a line that replaces it."""
_HEIGHT_WEIGHT = 0.3
"""Of two paths to one node the lower is better, by about this share of the descent between."""
_SHIFTS = (2.0, 1.0, 0.5, 0.2)
"""How far a corner is moved in each round, in steps of the lattice."""
_FIRST_SHIFT = 0.06
"""What stands in for that step on the way that is given, as a share of its length."""
_SWEEPS = 3
_LEAST_GAIN = 0.0005


def improve(world: World, corners: Floats, count: int, ends_m: tuple[float, float]) -> int:
    """Replaces the first `count` corners with those of a cheaper way, and gives their number.
    It gives 0 if it finds none. `ends_m` are the elevations at both ends."""
    leg = _leg(world, ends_m, len(corners))
    _, _, given_j, smooth_j = polish(leg, corners, count, 0.0)
    if given_j <= (1 + _WORTH_A_SEARCH) * smooth_j:
        return 0
    other = np.empty(corners.shape)
    ends = *corners[0].tolist(), ends_m[0], *corners[count - 1].tolist(), ends_m[1]
    shift_m = _FIRST_SHIFT * math.dist(ends[:2], ends[3:5])
    best_j, count, energy_j, _ = polish(leg, corners, count, shift_m)
    found = 0
    if best_j > (1 + _WORTH_A_SEARCH) * smooth_j:
        found, step_m = on_a_lattice(*world, ends, min(best_j, given_j), other)
    if found > 2 and (second := polish(leg, other, found, step_m))[0] < best_j:
        corners[:], (_, count, energy_j, _) = other, second
    return count if energy_j < (1 - _WORTH_A_CHANGE) * given_j else 0


def compile_kernels(world: World) -> None:
    corners = np.eye(2)
    polish(_leg(world, (0.0, 0.0), 2), corners, 2, 0.0)
    on_a_lattice(*world, (0.0, 0.0, 0.0, 1.0, 1.0, 0.0), 0.0, np.empty((MOST_CORNERS + 1, 2)))


def _leg(world: World, ends_m: tuple[float, float], corners: int) -> Leg:
    way = np.empty((TURN + 1, SAMPLES + corners + 2))
    return *world, *ends_m, way, np.empty(way.shape[1], bool)


@allocating
def on_a_lattice(
    land: Floats,
    all_rates: Records,
    headings: Floats,
    ends: tuple[float, ...],
    most_j: float,
    corners: Floats,
) -> tuple[int, float]:
    """The corners of the best path on a lattice that is laid along the leg and holds every way of
    up to `most_j`. It gives their number, and the lattice's step."""
    x_m, y_m, start_m, to_x_m, to_y_m, end_m = ends
    rates, least_jpm = all_rates[0], math.inf
    for row in range(len(headings)):
        least_jpm = min(least_jpm, headings[row, 1])
    length_m = math.hypot(to_x_m - x_m, to_y_m - y_m)
    across_the_map_m = rates.cell_m * math.hypot(land.shape[0], land.shape[1])
    longest_m = min(max(most_j / least_jpm, 1.1 * length_m), length_m + across_the_map_m)
    width_m = math.sqrt(longest_m**2 - length_m**2)
    steps = max(1, round(length_m / math.sqrt(longest_m * width_m / _NODES)))
    step_m = length_m / steps
    ux_m, uy_m = (to_x_m - x_m) / steps, (to_y_m - y_m) / steps
    most = int(math.sqrt(_NODES))
    behind = min(most, int((longest_m - length_m) / 2 / step_m) + 1)
    beside = min(most, int(width_m / 2 / step_m) + 1)
    long, wide = steps + 2 * behind + 1, 2 * beside + 1
    source, goal = behind * wide + beside, (behind + steps) * wide + beside
    corner = x_m - behind * ux_m + beside * uy_m, y_m - behind * uy_m - beside * ux_m
    lattice = long, wide, corner[0], corner[1], ux_m, uy_m
    before = _a_star(land, rates, headings, lattice, least_jpm, source, goal, start_m, end_m)
    count = _straightened(before, goal, wide, corners)
    for i in range(count):
        du, dv = corners[i, 0] - behind, corners[i, 1] - beside
        corners[i, 0], corners[i, 1] = x_m + du * ux_m - dv * uy_m, y_m + du * uy_m + dv * ux_m
    corners[count - 1, 0], corners[count - 1, 1] = to_x_m, to_y_m
    return count, step_m


@part
def _a_star(
    land: Floats,
    rates: Record,
    headings: Floats,
    lattice: tuple[int, int, float, float, float, float],
    least_jpm: float,
    source: int,
    goal: int,
    start_m: float,
    end_m: float,
) -> Floats:
    """The node before each on its best path. A path carries the range of heights that it can have
    reached at no cost, and each node keeps only its most promising path."""
    long, wide, x_m, y_m, ux_m, uy_m = lattice
    step_m, moves = math.hypot(ux_m, uy_m), np.empty((len(_MOVES), 3))
    for move, (du, dv) in enumerate(_MOVES):
        row = heading(math.atan2(du * uy_m + dv * ux_m, du * ux_m - dv * uy_m))
        move_m = step_m * math.hypot(du, dv)
        moves[move, 0], moves[move, 1] = move_m * headings[row, 0], move_m * headings[row, 1]
        moves[move, 2] = min(_MOST_LOOKS, int(move_m / _LOOK_EVERY_M) + 1)
    goal_u, goal_v = divmod(goal, wide)
    paths, before = np.empty((long * wide, 4)), np.empty(long * wide)
    for node in range(long * wide):
        paths[node, 0], before[node] = math.inf, -1
    paths[source, 0], paths[source, 1], paths[source, 2], paths[source, 3] = 0, 0, start_m, start_m
    descent_jpm, queue = rates.descent_spm * rates.hover_w, [(0.0, source)]
    while queue:
        node = heapq.heappop(queue)[1]
        if node == goal:
            break
        if paths[node, 0] == -math.inf:
            continue
        paths[node, 0] = -math.inf
        here_u, here_v = divmod(node, wide)
        for move, (du, dv) in enumerate(_MOVES):
            u, v = here_u + du, here_v + dv
            if not (0 <= u < long and 0 <= v < wide) or paths[u * wide + v, 0] == -math.inf:
                continue
            spent_j, low_m, high_m = paths[node, 1], paths[node, 2], paths[node, 3]
            there, looks = u * wide + v, int(moves[move, 2])
            cruise_j = step_m * least_jpm * math.sqrt((u - goal_u) ** 2 + (v - goal_v) ** 2)
            if spent_j + moves[move, 1] + cruise_j >= paths[there, 0]:
                continue
            for part_way in range(1, looks + 1):
                at_u, at_v = here_u + du * part_way / looks, here_v + dv * part_way / looks
                ground_m, room_m = look(
                    land, rates, x_m + at_u * ux_m - at_v * uy_m, y_m + at_u * uy_m + at_v * ux_m
                )
                if there == goal and part_way == looks:
                    ground_m, room_m = end_m, 0.0
                added_j, low_m, high_m = advance(
                    rates, low_m, high_m, moves[move, 0] / looks, ground_m, room_m
                )
                spent_j += added_j + moves[move, 1] / looks * (BARRED if room_m < 0 else 1.0)
            left_j = max(
                cruise_j,
                (low_m - end_m) * descent_jpm,
                (end_m - high_m) * rates.climb_spm * rates.hover_w,
            )
            hope_j = spent_j + left_j + max(0.0, end_m - low_m) * rates.climb_jpm
            merit_j = hope_j + _HEIGHT_WEIGHT * (low_m - ground_m) * descent_jpm
            if merit_j < paths[there, 0]:
                paths[there, 0], paths[there, 1] = merit_j, spent_j
                paths[there, 2], paths[there, 3], before[there] = low_m, high_m, node
                heapq.heappush(queue, (hope_j, there))
    return before


@kernel
def _straightened(before: Floats, goal: int, wide: int, corners: Floats) -> int:
    """Few of a path's nodes, as their places on the lattice, and how many they are."""
    count, anchor, node = 1, goal, int(before[goal])
    corners[0, 0], corners[0, 1] = goal // wide, goal % wide
    while node >= 0:
        further, strays = int(before[node]), False
        du, dv = further // wide - anchor // wide, further % wide - anchor % wide
        between = anchor
        while further >= 0 and between != further and not strays:
            off = du * (between % wide - anchor % wide) - dv * (between // wide - anchor // wide)
            strays = abs(off) > _STRAIGHT_ENOUGH * math.sqrt(du * du + dv * dv)
            between = int(before[between])
        if further < 0 or (strays and count < MOST_CORNERS - 1):
            corners[count, 0], corners[count, 1] = node // wide, node % wide
            count, anchor = count + 1, node
        node = further
    for i in range(count // 2):
        for axis in range(2):
            last = corners[count - 1 - i, axis]
            corners[count - 1 - i, axis], corners[i, axis] = corners[i, axis], last
    return count


@part
def _price(leg: Leg, corners: Floats, count: int) -> float:
    energy_j, barred_j, _ = price(leg, corners, count)
    return energy_j + barred_j


@entry
def polish(leg: Leg, corners: Floats, count: int, step_m: float) -> tuple[float, int, float, float]:
    """Changes the corners until no small change saves more; with no `step_m`, not at all. It gives
    the price, the number of corners, the energy, and the energy with no ground in the way."""
    best_j = _price(leg, corners, count)
    for shift in _SHIFTS:
        for sweep in range(_SWEEPS if step_m > 0 else 0):
            before_j, i = best_j, 1
            while i < count - 1:
                x_m, y_m = corners[i, 0], corners[i, 1]
                _remove(corners, count, i)
                without_j = _price(leg, corners, count - 1)
                if without_j <= best_j:
                    best_j, count = without_j, count - 1
                    continue
                _insert(corners, count - 1, i, x_m, y_m)
                best_j = _nudge(leg, corners, count, i, shift * step_m, best_j, 4)
                i += 1
            for i in range(count - 1 if sweep == 0 else 0, 0, -1):
                if count >= MOST_CORNERS:
                    break
                x_m = (corners[i - 1, 0] + corners[i, 0]) / 2
                _insert(corners, count, i, x_m, (corners[i - 1, 1] + corners[i, 1]) / 2)
                with_j = _nudge(leg, corners, count + 1, i, shift * step_m, best_j, 2)
                if with_j < best_j:
                    best_j, count = with_j, count + 1
                else:
                    _remove(corners, count + 1, i)
            if best_j > (1 - _LEAST_GAIN) * before_j:
                break
    energy_j, _, smooth_j = price(leg, corners, count)
    return best_j, count, energy_j, smooth_j


@part
def _nudge(
    leg: Leg, corners: Floats, count: int, i: int, by_m: float, best_j: float, ways: int
) -> float:
    """Moves a corner to the left, the right, ahead or back, if that beats `best_j`."""
    dx_m, dy_m = corners[i + 1, 0] - corners[i - 1, 0], corners[i + 1, 1] - corners[i - 1, 1]
    scale = by_m / max(1e-9, math.sqrt(dx_m * dx_m + dy_m * dy_m))
    x_m, y_m = corners[i, 0], corners[i, 1]
    for turn in range(ways):
        sign = scale if turn % 2 else -scale
        corners[i, 0] = x_m + sign * (dy_m if turn < 2 else dx_m)
        corners[i, 1] = y_m + sign * (-dx_m if turn < 2 else dy_m)
        moved_j = _price(leg, corners, count)
        if moved_j < best_j:
            return moved_j
    corners[i, 0], corners[i, 1] = x_m, y_m
    return best_j


@kernel
def _remove(corners: Floats, count: int, at: int) -> None:
    for i in range(at, count - 1):
        corners[i, 0], corners[i, 1] = corners[i + 1, 0], corners[i + 1, 1]


@kernel
def _insert(corners: Floats, count: int, at: int, x_m: float, y_m: float) -> None:
    for i in range(count, at, -1):
        corners[i, 0], corners[i, 1] = corners[i - 1, 0], corners[i - 1, 1]
    corners[at, 0], corners[at, 1] = x_m, y_m
