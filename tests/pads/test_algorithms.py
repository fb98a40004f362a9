import math

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from tests.builders import make_site
from tests.pads.rule import positions, works
from wrsn_planner.model import Budget
from wrsn_planner.pads.placement import ALGORITHMS, PadOptions, place_pads
from wrsn_planner.pads.problem import Problem
from wrsn_planner.pads.published import baselines, chen
from wrsn_planner.pads.search.descent import WHOLE_UP_TO, one_fewer
from wrsn_planner.pads.search.fewest import fewest_pads

RADIUS_M, HOP_M = 3344.612, 6730.388
coordinates = st.integers(-8, 8).map(lambda n: 50.0 * n) | st.floats(-400, 400)
scattered = st.lists(st.tuples(coordinates, coordinates), min_size=1, max_size=14)
collinear = st.lists(coordinates, min_size=2, max_size=8).map(lambda xs: [(x, 2 * x) for x in xs])


def problem_of(sensors, radius_m=RADIUS_M, hop_m=HOP_M, base=(0.0, 0.0)):
    sensors = np.array(sensors, float)
    return Problem(sensors, np.full(len(sensors), radius_m), hop_m, np.array([base], float))


def uniform(count, side_m, seed):
    sensors = np.random.default_rng(seed).uniform(0, side_m, (count, 2))
    return problem_of(sensors, base=(side_m / 2, side_m / 2))


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@settings(max_examples=12)
@given(scattered | collinear, st.sampled_from([120.0, 200.0, 330.0]))
@example([(950.0, 0.0)], 200.0)
@example([(300.0, 300.0)] * 6, 200.0)
@example([(100.0 * i, 0.0) for i in range(12)], 200.0)
@example([(10.0, 0.0), (0.0, 100.0), (0.0, 0.0)], 200.0)
def test_every_algorithm_covers_and_links(algorithm, sensors, hop_m):
    options = PadOptions(algorithm, cover_radius_m=100.0, hop_range_m=hop_m)
    placement = place_pads(make_site(sensors), options, budget=Budget(iterations=4))
    assert works(sensors, positions(placement.site.stations), 100.0, hop_m)
    assert placement.lower_bound <= len(placement.new_pads)
    assert not placement.left_out
    assert bool(placement.new_pads) == any(math.hypot(*s) > 100.000001 for s in sensors)


@pytest.mark.parametrize("seed", range(3))
def test_auto_proves_its_count_and_beats_the_paper(seed):
    problem = uniform(200, 20_000, seed)
    pads, bound = fewest_pads(problem, Budget(iterations=100))
    assert len(pads) == bound < len(chen.cdc_dsc(problem)) < len(chen.cdc(problem))


def test_the_same_seed_gives_the_same_pads():
    first, second = (fewest_pads(uniform(80, 16_000, 0), Budget(iterations=20), 5) for _ in "ab")
    assert np.array_equal(first.pads, second.pads)


def test_a_large_layout_is_improved_window_by_window():
    problem, random = uniform(900, 50_000, 0), np.random.default_rng(0)
    start = problem.pruned(baselines.greedy_cover(problem))
    pads = next(p for _ in range(9) if (p := one_fewer(problem, start, 50, random)) is not None)
    assert len(pads) == len(start) - 1 > WHOLE_UP_TO
    assert works(problem.sensors.tolist(), problem.stations(pads).tolist(), RADIUS_M, HOP_M)
    assert len(set(map(tuple, pads)) & set(map(tuple, start))) >= len(start) - 35


def test_disk_cover_gives_the_papers_sixteen():
    assert len(baselines.disk_cover(uniform(1000, 16_000, 0))) == 16


def test_clusters_start_from_the_isolated_sensors():
    pairs = [(1000.0 * i, dy) for i in range(5) for dy in (0.0, 1.0)]
    lone = [(1000.0 * i, 9000.0) for i in range(7)]
    assert len(chen.cluster_centres(np.array(pairs + lone))) == 2  # floor(0.3 x 7)
    assert len(chen.cluster_centres(np.array(pairs))) == 0


def test_a_pad_shifts_in_steps_of_30_m_until_its_sensor_would_be_bare():
    problem = problem_of([(500, 0)], 100, 1000)
    assert chen.shifted(problem, np.array([[500.0, 0.0]])).tolist() == [[410.0, 0.0]]


def test_two_pads_merge_at_the_circumcentre_where_the_midpoint_fails():
    corners = [(500 + 99 * math.cos(a), 99 * math.sin(a)) for a in np.radians([0, 120, 240])]
    pads = np.array([corners[0], (450.0, 0.0)])
    assert chen.merged(problem_of(corners, 100, 1000), pads) == pytest.approx(np.array([[500, 0]]))
