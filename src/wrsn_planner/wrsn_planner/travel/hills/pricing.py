"""Kernels that price a way over a raster of the ground, nearly as `physics` would."""

import math

from wrsn_planner.airspace.profile import Marks, stretch
from wrsn_planner.jit import Record, Records, inline, kernel, record_type
from wrsn_planner.model import Floats

World = tuple[Floats, Records, Floats]
"""The raster, one record of `RATES`, and the table of headings."""
Leg = tuple[Floats, Records, Floats, float, float, Floats, Marks]
"""The world, the elevations at both ends, and room for a way's samples and bends."""
RATES = record_type(
    x_m=float,
    y_m=float,
    cell_m=float,
    dip_m=float,
    hover_w=float,
    climb_spm=float,
    climb_s=float,
    climb_jpm=float,
    descent_spm=float,
    descent_s=float,
    descent_jpm=float,
)
"""Where the raster lies, and what the drone pays. A vertical move takes `_s` and `_spm` a metre."""
ANGLES = 180
SAMPLES = 80
"""Along a way, besides one for each corner."""
ALONG, GROUND, ROOM, LINE, TIME, ENERGY, TURN = range(7)
"""The rows of a way's samples."""
BARRED = 30.0
"""A metre where no drone may fly is priced as this many."""

_BEND_S = 0.5


@inline
def look(land: Floats, rates: Record, x_m: float, y_m: float) -> tuple[float, float]:
    """The ground and the room at a place."""
    u, v = (x_m - rates.x_m) / rates.cell_m, (y_m - rates.y_m) / rates.cell_m
    east = min(max(u, 0.0), land.shape[1] - 1.000001)
    north = min(max(v, 0.0), land.shape[0] - 1.000001)
    column, row = int(east), int(north)
    right, up = east - column, north - row
    lower_m = land[row, column, 0] * (1 - right) + land[row, column + 1, 0] * right
    upper_m = land[row + 1, column, 0] * (1 - right) + land[row + 1, column + 1, 0] * right
    on_the_map = abs(u - east) + abs(v - north) < 1
    room_m = land[int(north + 0.5), int(east + 0.5), 1] if on_the_map else -1.0
    return lower_m + (upper_m - lower_m) * up, room_m


@inline
def heading(angle: float) -> int:
    """The row of the table of headings, for an angle from -pi to pi."""
    return int((angle + math.pi) * (ANGLES / math.tau) + 0.5)


@inline
def advance(
    rates: Record, low_m: float, high_m: float, time_s: float, ground_m: float, room_m: float
) -> tuple[float, float, float]:
    """A drone may be anywhere from `low_m` to `high_m` at no further cost, and flies on for
    `time_s` to such ground. This gives the energy that its height adds, and its new range."""
    lowest_m, highest_m = low_m - time_s / rates.descent_spm, high_m + time_s / rates.climb_spm
    top_m = ground_m + max(0.0, room_m)
    wait_s = max(
        0.0, (ground_m - highest_m) * rates.climb_spm, (lowest_m - top_m) * rates.descent_spm
    )
    lowest_m, highest_m = min(max(lowest_m, ground_m), top_m), max(min(highest_m, top_m), ground_m)
    rise_m = lowest_m - low_m
    lift_j = rise_m * (rates.climb_jpm if rise_m > 0 else -rates.descent_jpm)
    return wait_s * rates.hover_w + lift_j, lowest_m, highest_m


@inline
def _stage_j(rates: Record, time_s: float, lost_s: float, rise_m: float) -> float:
    """What a straight stage costs beyond its cruise."""
    settled = min(1.0, abs(rise_m))
    if rise_m > 0:
        vertical_s, lift_j = rise_m * rates.climb_spm + settled * rates.climb_s, rates.climb_jpm
    else:
        vertical_s = settled * rates.descent_s - rise_m * rates.descent_spm
        lift_j = rates.descent_jpm
    return float(max(lost_s, vertical_s - time_s) * rates.hover_w + abs(rise_m) * lift_j)


@kernel
def price(leg: Leg, corners: Floats, count: int) -> tuple[float, float, float]:
    """The energy of a way through corners, what barred places add to it, and the energy that it
    would take with no ground in the way."""
    land, all_rates, headings, start_m, end_m, way, bends = leg
    rates = all_rates[0]
    length_m = 0.0
    for i in range(1, count):
        length_m += math.hypot(corners[i, 0] - corners[i - 1, 0], corners[i, 1] - corners[i - 1, 1])
    step_m = max(rates.cell_m, length_m / SAMPLES)
    stop_s = headings[0, 2]
    way[ALONG, 0] = way[TIME, 0] = way[ENERGY, 0] = way[ROOM, 0] = 0.0
    n, barred_j, before, turns_s = 0, 0.0, 0.0, stop_s
    for i in range(1, count):
        x_m, y_m = corners[i - 1, 0], corners[i - 1, 1]
        dx_m, dy_m = corners[i, 0] - x_m, corners[i, 1] - y_m
        piece_m, angle = math.sqrt(dx_m * dx_m + dy_m * dy_m), math.atan2(dy_m, dx_m)
        turn = abs(angle - before)
        way[TURN, n] = headings[heading(min(turn, math.tau - turn)), 2] + _BEND_S if n else stop_s
        turns_s += way[TURN, n] if n else 0.0
        steps, row, before = int(piece_m / step_m) + 1, heading(angle), angle
        each_m = piece_m / steps
        for step in range(1, steps + 1):
            n += 1
            share = step / steps
            ground_m, room_m = look(land, rates, x_m + share * dx_m, y_m + share * dy_m)
            way[ALONG, n] = way[ALONG, n - 1] + each_m
            way[TIME, n] = way[TIME, n - 1] + each_m * headings[row, 0]
            way[ENERGY, n] = way[ENERGY, n - 1] + each_m * headings[row, 1]
            way[GROUND, n], way[ROOM, n], way[TURN, n] = ground_m, max(0.0, room_m), 0.0
            if room_m < 0 and (i < count - 1 or step < steps):
                barred_j += BARRED * step_m * headings[row, 1]
    way[GROUND, 0], way[GROUND, n], way[TURN, n] = start_m, end_m, stop_s
    stretch(way[ALONG, : n + 1], way[GROUND], way[ROOM], rates.dip_m, way[LINE], bends)
    energy_j, first = way[ENERGY, n], 0
    for last in range(1, n + 1):
        if bends[last] or way[TURN, last] > 0:
            lost_s = (max(_BEND_S, way[TURN, first]) + max(_BEND_S, way[TURN, last])) / 2
            time_s, rise_m = way[TIME, last] - way[TIME, first], way[LINE, last] - way[LINE, first]
            energy_j += _stage_j(rates, time_s, lost_s, rise_m)
            first = last
    smooth_j = way[ENERGY, n] + _stage_j(rates, way[TIME, n], turns_s, end_m - start_m)
    return energy_j, barred_j, smooth_j
