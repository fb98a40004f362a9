import math

import numpy as np
import pytest
import shapely
from shapely import affinity

from wrsn_planner.coverage.sweeps import boustrophedon, convex_pieces, least_width
from wrsn_planner.coverage.tours import ordering
from wrsn_planner.coverage.tours.sample_points import needed, recount, samples_at
from wrsn_planner.coverage.viewpoints import enclosing_circle, hexagon_pieces, viewpoints

SKY = shapely.box(-1000, -1000, 1000, 1000)
ELL = shapely.Polygon([(0, 0), (200, 0), (200, 40), (40, 40), (40, 200), (0, 200)])


def test_hexagons_tile_the_ground_and_each_piece_fits_the_range():
    ground = ELL.difference(shapely.Point(20, 20).buffer(10))
    pieces = hexagon_pieces(ground, 15)
    assert sum(piece.area for piece in pieces) == pytest.approx(ground.area)
    assert max(enclosing_circle(piece)[1] for piece in pieces) == pytest.approx(15)


def test_the_circle_round_an_obtuse_triangle_stands_on_its_longest_side():
    centre, radius_m = enclosing_circle(shapely.Polygon([(0, 0), (10, 0), (5, 1)]))
    assert (*centre, radius_m) == pytest.approx((5, 0, 5), abs=1e-6)


def test_ground_inside_a_zone_is_viewed_from_its_edge():
    sky, ground = SKY.difference(shapely.box(0, 0, 100, 100)), shapely.box(40, 2, 60, 15)
    places = shapely.points([place for place, _ in viewpoints(ground, sky, 20)])
    assert shapely.distance(sky, places).max() < 1e-9
    assert shapely.union_all(shapely.buffer(places, 20)).covers(ground)


def test_least_width_of_a_tilted_rectangle():
    width_m, angle = least_width(affinity.rotate(shapely.box(0, 0, 100, 30), 25))
    assert (width_m, math.degrees(angle) % 180) == pytest.approx((30, 25))


def test_an_ell_is_cut_into_its_two_arms():
    pieces = convex_pieces(ELL, 10)
    assert [least_width(piece)[0] for piece in pieces] == pytest.approx([40, 40])
    assert sum(piece.area for piece in pieces) == pytest.approx(ELL.area)


def test_a_ring_is_cut_into_convex_pieces():
    ring = shapely.box(0, 0, 100, 100).difference(shapely.box(30, 30, 70, 70))
    pieces = convex_pieces(ring, 5)
    assert sum(piece.convex_hull.area for piece in pieces) == pytest.approx(ring.area)


def test_a_sweep_runs_along_the_length_with_the_fewest_lanes():
    field = affinity.rotate(shapely.box(0, 0, 300, 55), 40)
    path = boustrophedon(field, 10, SKY)
    assert len(path) == 2 * 3
    assert shapely.LineString(path).buffer(10.02).covers(field)


def test_the_shortest_order_of_points_on_a_circle_is_round_it():
    angles = np.random.default_rng(0).permutation(np.linspace(0.2, 6.0, 25))
    places = [(100 * math.cos(a), 100 * math.sin(a)) for a in angles]
    order = ordering.shortest((100, 0), [(p, p) for p in places], (100, 0), seed=0)
    assert len(set(np.sign(np.diff([angles[index] for index, _ in order])))) == 1


def test_stretches_are_entered_from_their_nearer_end():
    stretches = [((40, 0), (30, 0)), ((10, 0), (20, 0))]
    assert ordering.shortest((0, 0), stretches, (50, 0), seed=0) == [(1, False), (0, True)]


def test_the_baselines_differ_where_the_nearest_leads_astray():
    places = [(10, 0), (10, 11), (22, 0), (10, -13), (10, 0)]
    nearest = [index for index, _ in ordering.nearest_next((0, 0), [(p, p) for p in places])]
    assert nearest == [0, 4, 1, 2, 3]
    assert sorted(ordering.tree_walk((0, 0), places)) == [0, 1, 2, 3, 4]
    assert ordering.tree_walk((0, 0), [(3000, 0), (1, 0), (2, 0)]) == [1, 2, 0]


def test_the_grid_finds_exactly_the_sample_points_within_reach():
    rng = np.random.default_rng(1)
    samples = samples_at(rng.uniform(0, 100, (2000, 2)), np.ones(2000), 7.0, 8.0)
    legs = np.vstack([rng.uniform(-30, 130, (30, 4)), [5, 5, 5, 5], [0, 50, 100, 50]])
    recount(samples, legs)
    lines = shapely.linestrings(legs.reshape(-1, 2, 2))
    within = shapely.distance(shapely.points(samples.xy)[:, None], lines) <= 7.0
    ends = shapely.multipoints(legs.reshape(-1, 2, 2))
    within |= shapely.distance(shapely.points(samples.xy)[:, None], ends) <= 8.0
    assert (samples.seen_by == within.sum(axis=1)).all()


def test_of_two_legs_that_see_the_same_the_shorter_is_needed():
    samples = samples_at(np.array([[5.0, 1.0]]), np.ones(1), 3.0, 3.0)
    legs = np.array([[0, 0, 100, 0], [0, 2, 10, 2], [0, 50, 10, 50]], dtype=float)
    assert needed(samples, legs, np.zeros(3, dtype=bool)).tolist() == [False, True, False]
