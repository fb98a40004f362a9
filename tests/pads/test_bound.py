import math
from itertools import combinations

import numpy as np
import pytest
import shapely

from tests.pads.rule import covered, linked, works
from wrsn_planner.model import Budget
from wrsn_planner.pads.bound.relaxation import Relaxation
from wrsn_planner.pads.problem import Land, Problem
from wrsn_planner.pads.search.fewest import fewest_pads
from wrsn_planner.pads.search.limited import Limited

BUDGET = Budget(iterations=30)


def problem_of(sensors, hop_m, built=((0, 0),), radius_m=100.0, **land):
    sensors = np.array(sensors, float)
    radii_m = np.broadcast_to(radius_m, len(sensors)).astype(float)
    return Problem(sensors, radii_m, float(hop_m), np.array(built, float), Land(**land))


def best_bound(problem, ceiling):
    relaxation = Relaxation(problem, ceiling)
    while not relaxation.spent:
        relaxation.step(ceiling, Budget())
    return relaxation.bound


@pytest.mark.parametrize("seed", range(40))
def test_the_bound_never_exceeds_a_layout_that_uses_every_range_to_the_full(seed):
    random = np.random.default_rng(seed)
    hop_m = random.choice([70.0, 200.0, 450.0])

    def step(length_m):
        angle = random.choice([random.uniform(0, math.tau), random.integers(4) * math.pi / 2])
        return length_m * np.array([math.cos(angle), math.sin(angle)])

    stations = [np.zeros(2)]
    for _ in range(random.integers(1, 8)):
        stations.append(stations[random.choice([-1, random.integers(len(stations))])] + step(hop_m))
    radii_m = random.choice([100.0, 100.0, 60.0], 25)
    sensors = [
        stations[random.choice([-1, random.integers(len(stations))])] + step(r) for r in radii_m
    ]
    built = [s for i, s in enumerate(stations) if i == 0 or (seed % 3 == 0 and i % 3 == 0)]
    # All but a small island round each pad is barred in half of the cases.
    islands = shapely.buffer(shapely.multipoints(stations), 20, quad_segs=2)
    barred = shapely.box(-9e3, -9e3, 9e3, 9e3).difference(islands) if seed % 2 else None
    problem = problem_of(sensors, hop_m, built, radii_m, barred=barred)
    new = len(stations) - len(built)
    assert best_bound(problem, new + 2) <= new


def test_a_pad_may_stand_off_the_crossings_of_the_sensors_circles():
    # The centres and crossings are all over 400 m away; (300, 0) covers both and is in range.
    pads, bound = fewest_pads(problem_of([(390, -5), (390, 5)], 300), BUDGET)
    assert len(pads) == bound == 1


@pytest.mark.parametrize(
    ("sensors", "least"),
    [
        ([(699, 0)], 3),
        ([(701, 0)], 4),
        ([(650, 0), (-650, 0)], 6),
        ([(150, -99), (150, 99)], 1),
        ([(150, -101), (150, 101)], 2),
    ],
)
def test_relays_are_counted_in_the_proof(sensors, least):
    pads, bound = fewest_pads(problem_of(sensors, 200), BUDGET)
    assert len(pads) == bound == least


def test_barred_ground_is_counted_in_the_proof():
    pond = shapely.box(100, -60, 300, 60)
    sensors = [(200, -70), (200, 70)]
    assert fewest_pads(problem_of(sensors, 400), BUDGET).lower_bound == 1
    pads, bound = fewest_pads(problem_of(sensors, 400, barred=pond), BUDGET)
    assert len(pads) == bound == 2


def listed(seed):
    random = np.random.default_rng(seed)
    places = linked([(0.0, 0.0), *map(tuple, random.uniform(-350, 350, (15, 2)))], 230)[1:]
    sensors = covered(random.uniform(-400, 400, (20, 2)).tolist(), places, 100)
    return sensors, places, problem_of(sensors, 230, places=np.array(places))


@pytest.mark.parametrize("seed", range(1, 9))
def test_among_listed_places_the_count_is_that_of_brute_force(seed):
    sensors, places, problem = listed(seed)
    subsets = (s for size in range(len(places) + 1) for s in combinations(places, size))
    least = len(next(s for s in subsets if works(sensors, [(0, 0), *s], 100, 230)))
    pads, bound = fewest_pads(problem, BUDGET)
    assert len(pads) == bound == least
    assert works(sensors, [(0, 0), *map(tuple, pads)], 100, 230)
    assert set(map(tuple, pads)) <= set(places)


@pytest.mark.parametrize("seed", range(1, 5))
def test_a_limit_on_pads_serves_as_many_as_brute_force(seed):
    sensors, places, problem = listed(seed)

    def served(pads):
        return len(covered(sensors, linked([(0, 0), *map(tuple, pads)], 230), 100))

    limited = Limited(problem, np.ones(len(sensors)), fewest_pads(problem, BUDGET).pads)
    pads = limited.best(3, 100, Budget(), np.random.default_rng(0))
    assert len(pads) <= 3
    assert served(pads) == max(map(served, combinations(places, 3)))
