"""Iterated 3-opt for long tours, on which removing strings is too slow a way to untangle.

A tour here is a ring of nodes. A leg costs the sum of both its directions, so that a stretch can
be reversed at no cost; the caller times the result exactly before it keeps it.
"""

from typing import NamedTuple

import numpy as np

from wrsn_planner.jit import Records, below, entry, inline, kernel, record_type, records, uniform
from wrsn_planner.model import Floats
from wrsn_planner.routing.search.problem import Ints, Problem
from wrsn_planner.routing.search.solution import EPSILON

BREADTH = 8  # How many neighbours are tried for a second new leg; twice as many for the first.
KICK_SPAN = 30  # The most nodes in each of the three stretches of a kick.
JOURNAL = 4096  # The most reversals after one kick that can be undone.

_STATE = record_type(
    excess_j=float,  # What the tour has gained in cost since the last kick.
    tolerance_j=float,  # The most excess that may be kept.
    random=int,  # The state of the random generator.
    queued=int,  # How many nodes are in the queue.
    flips=int,  # How many reversals there were since the last kick.
)


class Tour(NamedTuple):
    nodes: Ints  # The ring, in order.
    position: Ints  # By node; -1 for those of other tours.
    energy_j: Floats  # [from, to]
    energy_in_j: Floats  # [to, from]
    near: Ints  # By node: the candidates for a new leg, cheapest first, padded with -1.
    near_j: Floats  # What those legs cost.
    queue: Ints  # The nodes at which an exchange may gain.
    waiting: Ints  # By node: 1 while it is in the queue.
    journal: Ints  # The four ends of each reversal since the last kick.
    state: Records  # One `_STATE`.


def make_tour(problem: Problem, kind: int, nodes: Ints, seed: int) -> Tour:
    """`nodes` begins with the tour's station."""
    energy_j, energy_in_j = problem.energy_j[kind], problem.energy_in_j[kind]
    position = np.full(len(energy_j), -1, np.int64)
    position[nodes] = np.arange(len(nodes))
    tasks = nodes[1:, None]
    others = np.hstack([problem.neighbours[nodes[1:]], np.full_like(tasks, nodes[0])])
    others_j = np.where(
        position[others] < 0, np.inf, energy_j[tasks, others] + energy_in_j[tasks, others]
    )
    order = np.argsort(others_j, axis=1, kind="stable")
    near = np.full((len(energy_j), others.shape[1]), -1, np.int64)
    near_j = np.full(near.shape, np.inf)
    near[nodes[1:]] = np.take_along_axis(others, order, axis=1)
    near_j[nodes[1:]] = np.take_along_axis(others_j, order, axis=1)
    state = records(1, _STATE)
    state["random"], state["queued"] = seed, len(nodes)
    waiting = (position >= 0).astype(np.int64)
    journal = np.zeros((JOURNAL, 4), np.int64)
    return Tour(
        nodes.copy(), position, energy_j, energy_in_j, near, near_j, nodes.copy(), waiting,
        journal, state,
    )  # fmt: skip


def order_from(tour: Tour, station: int) -> list[int]:
    """The tasks, whichever way round is cheaper."""
    ring = np.roll(tour.nodes, -tour.position[station])
    following = np.roll(ring, -1)
    forward = tour.energy_j[ring, following].sum() <= tour.energy_j[following, ring].sum()
    return list((ring[1:] if forward else ring[:0:-1]).tolist())


@inline
def _leg_j(tour: Tour, one: int, other: int) -> float:
    return float(tour.energy_j[one, other] + tour.energy_in_j[one, other])


@inline
def _next(tour: Tour, node: int, way: int) -> int:
    position = tour.position[node] + way
    return int(tour.nodes[0 if position == len(tour.nodes) else position])


@inline
def _between(tour: Tour, first: int, node: int, last: int, way: int) -> bool:
    """Whether `node` lies on the stretch from `first` to `last`, going that way round."""
    to_node = (tour.position[node] - tour.position[first]) * way
    to_last = (tour.position[last] - tour.position[first]) * way
    size = len(tour.nodes)
    return bool(to_node + size * (to_node < 0) <= to_last + size * (to_last < 0))


@kernel
def _reverse(tour: Tour, a: int, b: int, c: int, d: int) -> None:
    """Turns a-b ... c-d into a-c ... b-d, by reversing whichever side is shorter."""
    nodes, position, size = tour.nodes, tour.position, len(tour.nodes)
    if _next(tour, a, 1) != b:
        a, b, c, d = d, c, b, a
    low, high = position[b], position[c]
    count = (high - low) % size + 1
    if 2 * count > size:
        low, high, count = position[d], position[a], size - count
    for _ in range(count // 2):
        nodes[low], nodes[high] = nodes[high], nodes[low]
        position[nodes[low]], position[nodes[high]] = low, high
        low = low + 1 if low + 1 < size else 0
        high = high - 1 if high > 0 else size - 1


@kernel
def _flip(tour: Tour, a: int, b: int, c: int, d: int) -> None:
    """A reversal that is paid for, can be undone, and wakes its four ends."""
    state = tour.state[0]
    state.excess_j += _leg_j(tour, a, c) + _leg_j(tour, b, d)
    state.excess_j -= _leg_j(tour, a, b) + _leg_j(tour, c, d)
    _reverse(tour, a, b, c, d)
    for column, node in enumerate((a, b, c, d)):
        tour.journal[min(state.flips, JOURNAL - 1), column] = node
        if not tour.waiting[node]:
            tour.waiting[node], tour.queue[state.queued] = 1, node
            state.queued += 1
    state.flips += 1


@inline
def _third_leg(
    tour: Tour, t1: int, t2: int, t3: int, t4: int, way: int, gain_j: float, closes: bool
) -> bool:
    """With t1-t2 and t3-t4 taken out and t2-t3 put in, looks for a third leg to exchange."""
    for rank in range(min(BREADTH, tour.near.shape[1])):
        t5, open_j = tour.near[t4, rank], gain_j - tour.near_j[t4, rank]
        if open_j <= EPSILON:
            break
        inside = _between(tour, t2, t5, t4 if closes else t3, way)
        if t5 in (t3, t1) or not (closes or inside):
            continue
        for side in range(1 if closes else 2):
            t6 = _next(tour, t5, way if inside and side == 0 else -way)
            if t6 in (t4, t1) or open_j + _leg_j(tour, t5, t6) - _leg_j(tour, t6, t1) <= EPSILON:
                continue
            if closes:
                _flip(tour, t1, t2, t4, t3)
                _flip(tour, t1, t4, t6, t5)
            elif side == 0:
                _flip(tour, t1, t2, t3, t4)
                _flip(tour, t1, t3, t6, t5)
                _flip(tour, t3, t5, t2, t4)
            else:
                _flip(tour, t1, t2, t6, t5)
                _flip(tour, t2, t5, t3, t4)
            return True
    return False


@inline
def _improve_at(tour: Tour, t1: int) -> None:
    """Makes the first exchange of two or three legs that gains and starts at a node."""
    for way in range(-1, 2, 2):
        t2 = _next(tour, t1, way)
        first_j = _leg_j(tour, t1, t2)
        for rank in range(min(2 * BREADTH, tour.near.shape[1])):
            t3, open_j = tour.near[t2, rank], first_j - tour.near_j[t2, rank]
            if open_j <= EPSILON:
                break
            for side in range(2):
                t4 = _next(tour, t3, way if side else -way)
                if t4 in (t1, t2) or t3 == t1:
                    continue
                gain_j = open_j + _leg_j(tour, t3, t4)
                if side == 0 and gain_j - _leg_j(tour, t4, t1) > EPSILON:
                    _flip(tour, t1, t2, t4, t3)
                    return
                if _third_leg(tour, t1, t2, t3, t4, way, gain_j, side == 0):
                    return


@inline
def _kick(tour: Tour) -> None:
    """A double bridge: three stretches in a row are flown in the opposite order."""
    state, size = tour.state[0], len(tour.nodes)
    span = min(KICK_SPAN, (size - 2) // 3)
    start = below(state, size)
    first = start + 1 + below(state, span)
    second = first + 1 + below(state, span)
    third = second + 1 + below(state, span)
    a, b1 = tour.nodes[start], tour.nodes[(start + 1) % size]
    b2, c1 = tour.nodes[first % size], tour.nodes[(first + 1) % size]
    c2, d1 = tour.nodes[second % size], tour.nodes[(second + 1) % size]
    d2, e = tour.nodes[third % size], tour.nodes[(third + 1) % size]
    _flip(tour, a, b1, d2, e)
    _flip(tour, a, d2, d1, c2)
    _flip(tour, d2, c2, c1, b2)
    _flip(tour, c2, b2, b1, e)


@entry
def untangle(tour: Tour, kicks: int) -> None:
    """Kicks and repairs the tour so many times. A loss within the tolerance is sometimes kept."""
    state = tour.state[0]
    for _ in range(kicks):
        state.flips, state.excess_j = 0, 0.0
        if state.queued == 0:
            _kick(tour)
        while state.queued:
            state.queued -= 1
            node = tour.queue[state.queued]
            tour.waiting[node] = 0
            _improve_at(tour, node)
        if state.excess_j > state.tolerance_j * uniform(state) and state.flips < JOURNAL:
            for flip in range(state.flips - 1, -1, -1):
                row = tour.journal[flip]
                _reverse(tour, row[0], row[2], row[1], row[3])
