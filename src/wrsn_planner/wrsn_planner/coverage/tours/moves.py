"""Compiled annealing moves on tours: slide, drop and add viewpoints, and reorder stops.

A move may leave sample points unseen at the price of their weights. It may never cross a wall or
take a tour past its energy.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from wrsn_planner.coverage.tours.sample_points import (
    Counts,
    SamplePoints,
    seen_from,
    share_along,
    tally,
)
from wrsn_planner.jit import Records, below, entry, kernel, record_type, uniform
from wrsn_planner.model import Floats

X, Y, KIND, TAG, SERVICE_J, TOUR = range(6)
"""The columns of a node: its place, its kind, the number of its stop or -1, the energy of its
charge, and its tour. Two nodes in a row with one tag are the ends of an unbreakable stretch."""
VIEWPOINT, STOP, STATION = 0.0, 1.0, 2.0  # The kinds. Only a viewpoint may slide or be dropped.
NEIGHBOURS = 12  # A reordering joins a node to one of so many near it.
MOVES_PER_FOCUS = 20  # Finding those is slow, so this many moves share one node.
MOST_LEGS = 6  # A move adds at most three legs and removes three.

RESHAPES = 0.6  # The share of moves that slide, add or drop a viewpoint. The others reorder.
HOPE = 0.6  # A move that adds more than this share of a leg one reach long is not even judged.
REVERSALS = 0.4  # The share of reorderings that reverse a stretch. The others relocate a run.
LONGEST_RUN = 4  # The most nodes in that run. Short runs are likelier.
LONGEST_SLIDE, SLIDE_RANGE = 1.5, 0.01  # In reaches, and the shortest slide as a share of that.
ADD, DROP, MERGE, SLIDE_IN, SLIDE_OUT = 0.05, 0.17, 0.27, 0.44, 0.5
"""A draw from 0 to 1 picks the first reshaping that it is below, or else a slide any way."""
MOST_ALONG = 0.5  # A viewpoint slides in or out by at most this share of its leg.

NEARER_LEG = 0.7  # The chance that mending prefers a nearer leg to the one that it has.
OVERSHOOT = 0.2  # It pulls the leg up to this share of a reach nearer than it must.
SWERVES, SWERVE_RAD = 0.3, 3  # How often it comes from another side, and within what angle.
BY_AN_END = 0.8  # How often it moves a viewpoint at the leg's end, and does not add one.
LEAST_LEVER = 0.2  # That end moves by at most the pull divided by this.

STATE = record_type(
    hope_j=float,  # The most weight of unseen ground that the next move might win back.
    random=int,  # The state of the random generator.
)


class Workspace(NamedTuple):
    """The tours that the moves change, and all that they are judged by."""

    nodes: Floats  # Tour after tour, each from a station to a station; then rows to grow into.
    size: NDArray[np.int64]  # The number of rows in use, as its one element.
    room_j: Floats  # What each tour may still spend.
    visit_j: Floats  # What a stop costs each tour beyond its service: the way down and up.
    leg_j: Floats  # The energy of a leg, as a table by length.
    leg_step_m: float  # The step of that table.
    walls: Floats  # Rows of x0, y0, x1, y1 that no leg may cross.
    pinned: bool  # Whether stops must keep their order.
    samples: SamplePoints  # The ground that is to be seen.
    legs: Floats  # Scratch: the legs that a move adds, then those that it removes.
    found: Counts  # Scratch: the sample points that those legs see.
    near: NDArray[np.int64]  # The nodes nearest to the focus.
    near_m2: Floats  # The squares of their distances.
    state: Records  # One `STATE`.


@entry
def anneal(work: Workspace, moves: int, heat_j: float) -> None:
    """Mends what is unseen, then tries about `moves` moves, in bursts round random nodes."""
    samples, state = work.samples, work.state[0]
    state.hope_j = math.inf
    for index in range(len(samples.xy)):
        if samples.seen_by[index] == 0:
            _mend(work, samples.xy[index, 0], samples.xy[index, 1], heat_j)
    reshapes, hope = (RESHAPES, HOPE) if len(samples.xy) else (0.0, 0.0)
    # A blind move that adds much flight hardly ever pays, and judging it is the slow part.
    state.hope_j = hope * _energy_j(work, samples.reach_m)
    for _ in range(moves // MOVES_PER_FOCUS):
        focus = below(state, work.size[0])
        neighbours = _find_near(work, focus)
        for _ in range(MOVES_PER_FOCUS):
            last = work.size[0] - 1
            one = min(focus, last)
            other = min(work.near[below(state, neighbours)], last)
            allowed_j = -heat_j * math.log(uniform(state))
            if uniform(state) < reshapes:
                _reshape(work, one, allowed_j)
            elif uniform(state) < REVERSALS:
                back = below(state, 2)
                _reverse(work, min(one, other) - back, max(one, other) - back, allowed_j)
            else:
                span = int(LONGEST_RUN * uniform(state) ** 2)
                first = one - span * below(state, 2)
                _relocate(work, first, first + span, other - below(state, 2), allowed_j)


@kernel
def _find_near(work: Workspace, focus: int) -> int:
    """Fills `near` with the nodes nearest to one; how many there are."""
    nodes, near, near_m2 = work.nodes, work.near, work.near_m2
    count = 0
    for index in range(work.size[0]):
        square = (nodes[index, X] - nodes[focus, X]) ** 2 + (nodes[index, Y] - nodes[focus, Y]) ** 2
        if index == focus or (count == NEIGHBOURS and square >= near_m2[count - 1]):
            continue
        count = min(count + 1, NEIGHBOURS)
        place = count - 1
        while place > 0 and near_m2[place - 1] > square:
            near[place], near_m2[place] = near[place - 1], near_m2[place - 1]
            place -= 1
        near[place], near_m2[place] = index, square
    return count


@kernel
def _reshape(work: Workspace, index: int, allowed_j: float) -> None:
    nodes, state = work.nodes, work.state[0]
    step_m = work.samples.reach_m * LONGEST_SLIDE * SLIDE_RANGE ** uniform(state)
    angle = 2 * math.pi * uniform(state)
    dx, dy = step_m * math.cos(angle), step_m * math.sin(angle)
    x, y, choice = nodes[index, X], nodes[index, Y], uniform(state)
    if nodes[index, KIND] != VIEWPOINT or choice < ADD:
        start = index - below(state, 2)
        if _cuttable(work, start):
            x, y = _between(nodes, start, start + 1, uniform(state))
            _splice(work, start, start + 1, x + dx, y + dy, allowed_j)
    elif choice < DROP:
        _splice(work, index - 1, index + 1, math.nan, math.nan, allowed_j)
    elif choice < MERGE and nodes[index + 1, KIND] == VIEWPOINT:
        x, y = _between(nodes, index, index + 1, uniform(state))
        _splice(work, index - 1, index + 2, x + dx, y + dy, allowed_j)
    elif choice < SLIDE_OUT:
        # Along one of its legs, which then keeps seeing what it saw.
        share = MOST_ALONG * uniform(state) ** 2 * (1.0 if choice < SLIDE_IN else -1.0)
        x, y = _between(nodes, index, index + 2 * below(state, 2) - 1, share)
        _splice(work, index - 1, index + 1, x, y, allowed_j)
    else:
        _splice(work, index - 1, index + 1, x + dx, y + dy, allowed_j)


@kernel
def _mend(work: Workspace, x: float, y: float, heat_j: float) -> None:
    """Pulls a leg near an unseen point towards it, by one of its ends or by a new corner."""
    nodes, state = work.nodes, work.state[0]
    best, best_m, best_share = -1, math.inf, 0.0
    for start in range(work.size[0] - 1):
        if not _cuttable(work, start):
            continue
        end = start + 1
        share = share_along(nodes[start, X], nodes[start, Y], nodes[end, X], nodes[end, Y], x, y)
        foot_x, foot_y = _between(nodes, start, end, share)
        away_m = math.sqrt((x - foot_x) ** 2 + (y - foot_y) ** 2)
        # Passing over a leg now and then gets round a wall or a tour that is full.
        if away_m < best_m and (best < 0 or uniform(state) < NEARER_LEG):
            best, best_m, best_share = start, away_m, share
    pull = 1 - work.samples.reach_m * (1 - OVERSHOOT * uniform(state) ** 3) / (best_m + 1e-9)
    if best < 0 or pull <= 0:
        return
    foot_x, foot_y = _between(nodes, best, best + 1, best_share)
    dx, dy = (x - foot_x) * (pull + 1e-6), (y - foot_y) * (pull + 1e-6)
    if uniform(state) < SWERVES:
        # The straight way to the point may run into a wall.
        angle = math.atan2(foot_y - y, foot_x - x) + SWERVE_RAD * (uniform(state) - 0.5)
        dx = x + (1 - pull) * best_m * math.cos(angle) - foot_x
        dy = y + (1 - pull) * best_m * math.sin(angle) - foot_y
    allowed_j = -heat_j * math.log(uniform(state))
    end = best + int(uniform(state) < best_share)
    lever = max(LEAST_LEVER, best_share if end > best else 1 - best_share)
    if nodes[end, KIND] == VIEWPOINT and uniform(state) < BY_AN_END:
        to_x, to_y = nodes[end, X] + dx / lever, nodes[end, Y] + dy / lever
        _splice(work, end - 1, end + 1, to_x, to_y, allowed_j)
    else:
        _splice(work, best, best + 1, foot_x + dx, foot_y + dy, allowed_j)


@kernel
def _splice(work: Workspace, before: int, after: int, x: float, y: float, allowed_j: float) -> None:
    """Replaces the viewpoints between two nodes with one at (x, y), or with none at NaN."""
    nodes, added = work.nodes, int(not math.isnan(x))
    growth = added - (after - before - 1)
    if work.size[0] + growth > len(nodes):
        return
    if added:
        rise_j = _leg(work, 0, nodes[before, X], nodes[before, Y], x, y)
        rise_j += _leg(work, 1, x, y, nodes[after, X], nodes[after, Y])
    else:
        rise_j = _link(work, 0, before, after)
    for start in range(before, after):
        rise_j -= _link(work, 1 + added + start - before, start, start + 1)
    tour = int(nodes[before, TOUR])
    if rise_j > max(0.0, work.room_j[tour]):
        return
    if _accepts(work, 1 + added, after - before, allowed_j - rise_j):
        work.room_j[tour] -= rise_j
        _shift(work, after, growth)
        if added:
            row = nodes[before + 1]
            row[X], row[Y], row[KIND], row[TAG], row[SERVICE_J], row[TOUR] = (
                x, y, VIEWPOINT, -1.0, 0.0, float(tour),
            )  # fmt: skip


@kernel
def _reverse(work: Workspace, before: int, last: int, allowed_j: float) -> None:
    """Turns round the nodes after `before`, up to `last`."""
    nodes = work.nodes
    if last - before < 2 or not (_cuttable(work, before) and _cuttable(work, last)):
        return
    tour = int(nodes[before, TOUR])
    if nodes[last, TOUR] != tour or (work.pinned and _stops(nodes, before + 1, last) > 1):
        return
    rise_j = _link(work, 0, before, last) + _link(work, 1, before + 1, last + 1)
    rise_j -= _link(work, 2, before, before + 1) + _link(work, 3, last, last + 1)
    if rise_j <= max(0.0, work.room_j[tour]) and _accepts(work, 2, 2, allowed_j - rise_j):
        work.room_j[tour] -= rise_j
        _flip(nodes, before + 1, last)


@kernel
def _relocate(work: Workspace, first: int, last: int, target: int, allowed_j: float) -> None:
    """Moves a run of nodes to just after `target`, in whichever direction is shorter."""
    nodes = work.nodes
    if first - 1 <= target <= last or not (
        _cuttable(work, first - 1) and _cuttable(work, last) and _cuttable(work, target)
    ):
        return
    source, tour = int(nodes[first, TOUR]), int(nodes[target, TOUR])
    stops = _stops(nodes, first, last)
    if nodes[last, TOUR] != source or (work.pinned and stops):
        return
    carried_j = nodes[last, SERVICE_J]
    for index in range(first, last):
        carried_j += nodes[index, SERVICE_J] + _link(work, 0, index, index + 1)
    turned_j = _link(work, 0, target, last) + _link(work, 1, first, target + 1)
    joined_j = _link(work, 0, target, first) + _link(work, 1, last, target + 1)
    turned = turned_j < joined_j
    if turned:
        joined_j = _link(work, 0, target, last) + _link(work, 1, first, target + 1)
    gain_j = joined_j - _link(work, 3, target, target + 1) + stops * work.visit_j[tour]
    loss_j = _link(work, 4, first - 1, first) + _link(work, 5, last, last + 1)
    loss_j += stops * work.visit_j[source] - _link(work, 2, first - 1, last + 1)
    if gain_j + (carried_j if tour != source else -loss_j) > max(0.0, work.room_j[tour]):
        return
    if _accepts(work, 3, 3, allowed_j - gain_j + loss_j):
        work.room_j[tour] -= gain_j + carried_j
        work.room_j[source] += loss_j + carried_j
        nodes[first : last + 1, TOUR] = tour
        if not turned:
            _flip(nodes, first, last)
        # Two more flips carry the run past the nodes between, and leave those as they were.
        if target > last:
            _flip(nodes, last + 1, target)
            _flip(nodes, first, target)
        else:
            _flip(nodes, target + 1, first - 1)
            _flip(nodes, target + 1, last)


@kernel
def _accepts(work: Workspace, added: int, removed: int, spare_j: float) -> bool:
    """Whether the change of legs is worth it. If so, the sample points' counts follow it."""
    samples, legs, found = work.samples, work.legs, work.found
    if spare_j < -work.state[0].hope_j:
        return False
    gained = 0
    for leg in range(added):
        x0, y0, x1, y1 = legs[leg, 0], legs[leg, 1], legs[leg, 2], legs[leg, 3]
        gained = seen_from(samples, x0, y0, x1, y1, found, gained)
    spare_j -= tally(samples, found, 0, gained, 1)
    lost = gained
    for leg in range(added, added + removed):
        if spare_j < 0:
            break
        x0, y0, x1, y1 = legs[leg, 0], legs[leg, 1], legs[leg, 2], legs[leg, 3]
        before, lost = lost, seen_from(samples, x0, y0, x1, y1, found, lost)
        spare_j -= tally(samples, found, before, lost, -1)
    if spare_j >= 0 and not _crosses(legs, added, work.walls):
        return True
    tally(samples, found, gained, lost, 1)
    tally(samples, found, 0, gained, -1)
    return False


@kernel
def _crosses(legs: Floats, count: int, walls: Floats) -> bool:
    for leg in range(count):
        for wall in range(len(walls)):
            if _parts(legs, leg, walls, wall) and _parts(walls, wall, legs, leg):
                return True
    return False


@kernel
def _parts(lines: Floats, line: int, others: Floats, other: int) -> bool:
    """Whether the other's ends are on opposite sides of the line, or on it."""
    x, y = lines[line, 0], lines[line, 1]
    dx, dy = lines[line, 2] - x, lines[line, 3] - y
    start = dx * (others[other, 1] - y) - dy * (others[other, 0] - x)
    return bool(start * (dx * (others[other, 3] - y) - dy * (others[other, 2] - x)) <= 0)


@kernel
def _cuttable(work: Workspace, start: int) -> bool:
    """Whether a leg leaves this node, and may be taken out."""
    nodes = work.nodes
    if start < 0 or start + 1 >= work.size[0] or nodes[start, TOUR] != nodes[start + 1, TOUR]:
        return False
    return bool(nodes[start, KIND] != STOP or nodes[start, TAG] != nodes[start + 1, TAG])


@kernel
def _stops(nodes: Floats, first: int, last: int) -> int:
    count = 0
    for index in range(first, last + 1):
        count += int(nodes[index, KIND] == STOP)
    return count


@kernel
def _between(nodes: Floats, start: int, end: int, share: float) -> tuple[float, float]:
    x, y = nodes[start, X], nodes[start, Y]
    return x + share * (nodes[end, X] - x), y + share * (nodes[end, Y] - y)


@kernel
def _link(work: Workspace, slot: int, start: int, end: int) -> float:
    nodes = work.nodes
    return _leg(work, slot, nodes[start, X], nodes[start, Y], nodes[end, X], nodes[end, Y])


@kernel
def _leg(work: Workspace, slot: int, x0: float, y0: float, x1: float, y1: float) -> float:
    """Notes a leg in the scratch list; its energy."""
    legs = work.legs
    legs[slot, 0], legs[slot, 1], legs[slot, 2], legs[slot, 3] = x0, y0, x1, y1
    return _energy_j(work, math.sqrt((x1 - x0) ** 2 + (y1 - y0) ** 2))


@kernel
def _energy_j(work: Workspace, length_m: float) -> float:
    table_j, steps = work.leg_j, length_m / work.leg_step_m
    whole = min(int(steps), len(table_j) - 2)
    return float(table_j[whole] + (steps - whole) * (table_j[whole + 1] - table_j[whole]))


@kernel
def _flip(nodes: Floats, first: int, last: int) -> None:
    for offset in range((last - first + 1) // 2):
        one, other = first + offset, last - offset
        for column in range(nodes.shape[1]):
            nodes[one, column], nodes[other, column] = nodes[other, column], nodes[one, column]


@kernel
def _shift(work: Workspace, first: int, by: int) -> None:
    """Moves the nodes from `first` on by one row, up or down, or not at all."""
    nodes, size = work.nodes, work.size[0]
    for offset in range((size - first) * abs(by)):
        index = size - 1 - offset if by > 0 else first + offset
        for column in range(nodes.shape[1]):
            nodes[index + by, column] = nodes[index, column]
    work.size[0] += by
