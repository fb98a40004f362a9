from itertools import combinations

import numpy as np

from wrsn_planner.routing.ordering import nearest_first, two_opt


def length_m(points, path):
    return np.hypot(*np.diff(points[path], axis=0).T).sum()


def test_a_penalty_puts_a_near_point_off():
    points = np.array([(0.0, 0.0), (5.0, 0.0), (1.0, 0.0), (-2.0, 0.0)])
    assert nearest_first(points, 1.0, np.zeros(4)).tolist() == [0, 2, 3, 1]
    assert nearest_first(points, 1.0, np.array([0.0, 0.0, 9.0, 0.0])).tolist() == [0, 3, 1, 2]
    assert nearest_first(points, 1.0, np.full(4, np.inf)).tolist() == [0, 1, 2, 3]


def test_two_opt_keeps_the_ends_and_leaves_no_reversal_that_gains():
    points = np.random.default_rng(0).uniform(0, 100, (20, 2))
    path = two_opt(points, np.arange(20)).tolist()
    assert (path[0], path[-1], sorted(path)) == (0, 19, list(range(20)))
    for first, end in combinations(range(1, 20), 2):
        other = path[:first] + path[first:end][::-1] + path[end:]
        assert length_m(points, other) >= length_m(points, path) - 1e-6
