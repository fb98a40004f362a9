"""Local search: take a pad away, and shake the others until they do its work."""

import math
from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from wrsn_planner.model import Budget, Floats
from wrsn_planner.pads.problem import Problem
from wrsn_planner.pads.repair import completed
from wrsn_planner.pads.search.penalty import Frame, frame_of, settle, shake

WHOLE_UP_TO = 45
"""Larger layouts are improved a window of neighbouring pads at a time."""
_WINDOW = (14, 36)  # The range of that window's size.
_ANCHOR_HOPS = 1.5  # Stations within so many hops of the window are those that it may link to.
_DETOUR_TRIES = 6  # Among no-fly zones the kicks are split into so many tries.
_TIGHTER_COVER, _TIGHTER_HOP = 0.95, 0.97  # What a range keeps after a try that a detour spoilt.
_HONEYCOMBS = np.repeat(np.linspace(1.0, 1.15, 6), 4)  # The spacings to try, in ideal spacings.
_SPARSE_CELL = 0.25  # A lattice point with up to this share of the median load may be dropped.


def settled(problem: Problem, pads: Floats, kicks: int, random: Generator) -> Floats | None:
    """A working layout of as many pads, found from this one, which need not work."""
    return _shaken(problem, frame_of(problem.unserved), pads[:0], pads, kicks, random)


def one_fewer(problem: Problem, pads: Floats, kicks: int, random: Generator) -> Floats | None:
    """One try at a working layout with a pad fewer than this one, which has at least two."""
    if len(pads) <= WHOLE_UP_TO:
        return settled(problem, _less_one(problem.unserved.sensors, pads, random), kicks, random)
    centre = pads[random.integers(len(pads))]
    window = np.argsort(np.hypot(*(pads - centre).T))[: random.integers(*_WINDOW)]
    moving, frozen = pads[window], np.delete(pads, window, axis=0)
    frame = frame_of(
        replace(problem.relying_on(pads, window.tolist()), built=problem.stations(frozen))
    )
    near = KDTree(moving).query(frame.built)[0] <= _ANCHOR_HOPS * problem.hop_m
    frame = frame._replace(built=frame.built[near], group=frame.group[near])
    return _shaken(problem, frame, frozen, _less_one(frame.sensors, moving, random), kicks, random)


def _less_one(sensors: Floats, pads: Floats, random: Generator) -> Floats:
    """Pads that are nearest to few sensors are the likeliest to go."""
    load = np.bincount(KDTree(pads).query(sensors)[1], minlength=len(pads))
    return np.delete(pads, ((load + 1) * random.random(len(pads))).argmin(), axis=0)


def _shaken(
    problem: Problem, frame: Frame, frozen: Floats, pads: Floats, kicks: int, random: Generator
) -> Floats | None:
    tries = 1 if problem.land.detours is None else _DETOUR_TRIES
    for _ in range(tries):
        draws = random.random((kicks // tries, 5 + 2 * len(pads)))
        pads, penalty = shake(frame, np.ascontiguousarray(pads), draws)
        if penalty > 0:
            continue
        layout = np.vstack([frozen, pads])
        if problem.works(layout):
            return layout
        frame = _tightened(problem, frame, layout)
    return None


def _tightened(problem: Problem, frame: Frame, layout: Floats) -> Frame:
    """Straight lines fit but detours do not, so ask for shorter straight lines where it failed."""
    stations = problem.stations(layout)
    bare = ~problem.land.within(stations, frame.sensors, frame.radius_m).any(axis=0)
    nearest_m = KDTree(stations).query(frame.sensors)[0]
    return frame._replace(
        radius_m=np.where(bare, _TIGHTER_COVER * nearest_m, frame.radius_m),
        hop_m=frame.hop_m * (1.0 if problem.linked(layout).all() else _TIGHTER_HOP),
    )


def from_lattices(problem: Problem, pads: Floats, random: Generator, budget: Budget) -> Floats:
    """Dense fields are covered best by a honeycomb, which random kicks are slow to find.

    Tries ever wider honeycombs, each bent to fit the sensors; keeps `pads` unless one is better.
    """
    bare = problem.unserved
    frame, spacing_m = frame_of(bare), min(math.sqrt(3) * np.median(bare.radius_m), problem.hop_m)
    for stretch in _HONEYCOMBS:
        if budget.out_of_time():
            break
        lattice = _honeycomb(bare.sensors, float(stretch * spacing_m), random)
        if 0 < len(lattice) < len(pads):
            bent, penalty = settle(frame, lattice)
            if penalty == 0 and problem.works(bent):
                pads = min(pads, problem.pruned(bent), key=len)
            elif problem.land.is_open:  # elsewhere, mending costs more time than it gains
                pads = min(pads, problem.pruned(completed(problem, bent)), key=len)
    return pads


def _honeycomb(sensors: Floats, spacing_m: float, random: Generator) -> Floats:
    """The points of a shifted and turned triangular lattice that have their share of sensors."""
    angles = random.choice([0, math.pi / 2, random.uniform(0, math.pi)]) + np.array(
        [0, math.pi / 3]
    )
    basis = spacing_m * np.column_stack([np.cos(angles), np.sin(angles)])
    shift = random.random(2)
    cells = np.unique(np.floor(sensors @ np.linalg.inv(basis) - shift), axis=0)
    corners = np.unique(np.vstack([cells + step for step in np.ndindex(2, 2)]), axis=0)
    points = (corners + shift) @ basis
    load = np.bincount(KDTree(points).query(sensors)[1], minlength=len(points))
    least = random.uniform(0, _SPARSE_CELL) * np.median(load[load > 0])
    return np.asarray(points[load > least])
