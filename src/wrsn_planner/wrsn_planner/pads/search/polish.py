"""Among layouts of one count: first a margin of range, then the least energy for a round."""

from dataclasses import replace

import numpy as np
from numpy.random import Generator
from scipy.spatial import KDTree

from wrsn_planner.model import Budget, Floats
from wrsn_planner.pads.graph import nearest_allowed
from wrsn_planner.pads.problem import Problem, spread_out
from wrsn_planner.pads.rounds import Rounds
from wrsn_planner.pads.search.descent import WHOLE_UP_TO, settled

CLEAR_OF_SENSORS_M = 15.0
"""A drone should not land on a sensor, nor stand where another must hover."""
_BISECTIONS, _WIDENING_KICKS = 6, 60  # The trials for the widest margin, and the kicks in each.
_PASSES = 6  # How often each pad is moved, each time half as far.
_SAMPLES = 96  # How many places are tried for each move.
_RESTART_KICKS = 300  # To make a scattered layout work again, as a fresh start.
_EXTRA_PLACES = 200  # An extra pad is tried at so many sensors.
_FAIR_MARGIN = 0.8  # Layouts with this share of the best margin compete on energy.


def margin_of(problem: Problem, pads: Floats) -> float:
    """The share of its range that the tightest sensor or hop has to spare."""
    stations = problem.stations(pads)
    _, hops_m = problem.hop_tree(stations)
    used = _used(problem, stations).min(axis=0)
    return max(0.0, 1 - float(max(used.max(initial=0.0), hops_m.max() / problem.hop_m)))


def _used(problem: Problem, points: Floats) -> Floats:
    """The share of each sensor's radius that lies between it and each point."""
    return problem.land.lengths(points, problem.sensors, problem.radius_m) / problem.radius_m


def polished(
    rounds: Rounds, pads: Floats, margin: float, budget: Budget, random: Generator, starts: int = 1
) -> Floats:
    """A working layout of as many pads, no worse than `pads`, from that many fresh starts."""
    problem = rounds.problem
    if not len(pads):
        return pads
    free = problem.land.places is None
    found = [
        _moved(rounds, _widened(problem, pads, margin, budget, random), margin, budget, random)
    ]
    for _ in range(starts - 1 if free and len(pads) <= WHOLE_UP_TO else 0):
        if budget.out_of_time():
            break
        other = settled(
            problem, pads + random.normal(0, problem.hop_m / 3, pads.shape), _RESTART_KICKS, random
        )
        if other is not None:
            other = _widened(problem, other, margin, budget, random)
            found.append(_moved(rounds, other, margin, budget, random))
    # Margin comes first, but a sliver of it is not worth any energy.
    margins = [min(margin, margin_of(problem, layout)) for layout in found]
    fair = [f for f, m in zip(found, margins, strict=True) if m >= _FAIR_MARGIN * max(margins)]
    return min(fair, key=lambda layout: rounds.flown(layout).energy_j)


def _widened(
    problem: Problem, pads: Floats, margin: float, budget: Budget, random: Generator
) -> Floats:
    """All pads moved together for the widest margin up to `margin`, found by bisection."""
    if problem.land.places is not None:
        return pads
    small, fixed_m = len(pads) <= WHOLE_UP_TO, np.zeros(len(problem.sensors))
    low = 0.0
    for _ in range(2):
        high = trial = margin
        for _ in range(_BISECTIONS):
            if low == high or (not small and budget.out_of_time()):
                break
            tight = problem.shrunk(trial)
            tight = replace(tight, radius_m=np.maximum(tight.radius_m, fixed_m))
            wider = settled(tight, pads, _WIDENING_KICKS if small else 0, random)
            low, high, pads = (low, trial, pads) if wider is None else (trial, high, wider)
            trial = (low + high) / 2 if low else high / 3
        # A sensor at the edge of a built station's range must not set the margin of all the rest.
        settled_for = problem.shrunk(low)
        fixed_m = settled_for.radius_m * settled_for.covers(problem.built).any(axis=0)
    return pads


def _moved(
    rounds: Rounds, pads: Floats, margin: float, budget: Budget, random: Generator
) -> Floats:
    """Moves one pad at a time toward the legs that are flown from it, keeping its margin."""
    problem, first = rounds.problem, len(rounds.problem.built)
    sensors = KDTree(problem.sensors)
    best, best_rank = pads, (0.0, np.inf)
    legs = rounds.flown(pads).legs
    for done in range(_PASSES):
        if done and budget.out_of_time():
            break
        stations = problem.stations(pads)
        parent, _ = problem.hop_tree(stations)
        for pad in range(first, len(stations)):
            tied = stations[[parent[pad], *np.flatnonzero(parent == pad)]]
            ends = np.array([end for station, end in legs if station == pad]).reshape(-1, 2)
            points = _nearby(problem, stations[pad], 0.5**done, random)
            used = np.maximum(_worst_use(problem, stations, pad, tied, points), 1 - margin)
            pull_m = problem.land.lengths(points, ends).sum(axis=1)
            crowded = _crowded(problem, sensors, np.delete(stations, pad, axis=0), points)
            stations[pad] = points[np.lexsort((pull_m, used, crowded, used > max(1, used[0])))[0]]
        pads = stations[first:]
        energy_j, legs = rounds.flown(pads)
        rank = (-round(min(margin, margin_of(problem, pads)), 3), energy_j)
        if rank < best_rank:
            best, best_rank = pads, rank
    return best


def _nearby(problem: Problem, pad: Floats, scale: float, random: Generator) -> Floats:
    """Where the pad stands, then other places for it, from very near to a hop away."""
    places = problem.land.places
    if places is not None:
        return np.vstack([pad, places[np.argsort(np.hypot(*(places - pad).T))[: 4 * _SAMPLES]]])
    steps = np.exp(random.uniform(-6, 0, _SAMPLES) + 1j * random.uniform(0, 2 * np.pi, _SAMPLES))
    points = pad + scale * problem.hop_m / 2 * np.column_stack([steps.real, steps.imag])
    return np.vstack([pad, points[problem.land.allows(points)]])


def _worst_use(
    problem: Problem, stations: Floats, pad: int, tied: Floats, points: Floats
) -> Floats:
    """With the pad at each point: the most range used by its hops and by its own sensors."""
    here = _used(problem, stations[[pad]])[0]
    near, here = problem.only(here <= 1 + 1e-6), here[here <= 1 + 1e-6]
    elsewhere = _used(near, np.delete(stations, pad, axis=0)).min(axis=0)
    own = here <= elsewhere
    cover = np.minimum(_used(near.only(own), points), elsewhere[own]).max(axis=1, initial=0.0)
    hops = problem.land.lengths(points, tied, problem.hop_m).max(axis=1) / problem.hop_m
    return np.asarray(np.maximum(cover, hops))


def _crowded(problem: Problem, sensors: KDTree, stations: Floats, points: Floats) -> Floats:
    nearest_m = np.minimum(sensors.query(points)[0], KDTree(stations).query(points)[0])
    return np.asarray(nearest_m < min(CLEAR_OF_SENSORS_M, problem.hop_m / 20), float)


def with_one_more(problem: Problem, pads: Floats) -> Floats | None:
    """Adds the linked pad that brings the sensors nearest to a station, if any does."""
    stations, land = problem.stations(pads), problem.land
    if not len(problem.sensors):
        return None
    points = land.places
    if points is None:
        points = nearest_allowed(land, problem.sensors[spread_out(problem.sensors, _EXTRA_PLACES)])
    points = points[land.allows(points) & problem.links(points, stations).any(axis=1)]
    now_m = land.lengths(stations, problem.sensors, problem.radius_m).min(axis=0)
    lengths_m = replace(land, detours=None).lengths(points, problem.sensors)
    saved_m = np.maximum(0.0, now_m - lengths_m).sum(axis=1)
    return np.vstack([pads, points[saved_m.argmax()]]) if saved_m.max(initial=0) > 0 else None
