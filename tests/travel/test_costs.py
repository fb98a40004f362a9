"""The model's sums, the search's compiled form and the sorties that are built all agree."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.builders import make_site
from tests.travel.sites import sites
from wrsn_planner.model import BASE_ID, DroneState, Point
from wrsn_planner.routing import Router
from wrsn_planner.routing.search.labels import holds, serve, set_out
from wrsn_planner.routing.translation import Job
from wrsn_planner.scheduling import Serve, build_tour
from wrsn_planner.travel import (
    SPARE,
    FleetTravel,
    LegMatrix,
    TourBudget,
    cheapest_chains,
    cheapest_split,
    costs_of,
)


def flown_j(costs, origin, requests, goal):
    state = DroneState(origin, costs.airframe.battery_j)
    sorties = build_tour(costs.site, costs.drone, state, [Serve(r) for r in requests], goal)
    return sum(sortie.energy_j for sortie in sorties)


@settings(max_examples=25)
@given(sites(), st.sampled_from([0.0, -0.3, 2.0]))
def test_true_costs_are_those_of_the_sorties(site, above_ground_m):
    first = site.sensors[0]
    point = replace(first.position, elevation_m=first.position.elevation_m + above_ground_m)
    site = replace(site, sensors=(replace(first, position=point), *site.sensors[1:]))
    costs, request = costs_of(site, site.drones[0]), site.sensors[0].request()
    pairs = list(product(costs.stations, repeat=2))
    cheapest_j = min(flown_j(costs, a, [request], b) for a, b in pairs)
    assert costs.visit_j(point) + costs.charge(request, 0.0).energy_j == pytest.approx(cheapest_j)
    for a, b in pairs:
        assert costs.legs.least_j(a.position, point) <= costs.between(a.position, point).energy_j
        if a != b:
            assert costs.hop(a, b.position).energy_j == pytest.approx(flown_j(costs, a, [], b))


@settings(max_examples=40)
@given(sites(plain=True), st.sampled_from([0.0, 0.5]))
def test_the_search_and_the_budget_take_the_same_tours(site, drain_w):
    site = replace(site, sensors=tuple(replace(s, drain_w=drain_w) for s in site.sensors))
    costs, requests = costs_of(site, site.drones[0]), [s.request() for s in site.sensors]
    requests = [replace(request, deadline_s=None) for request in requests]
    home, airframe = costs.place(BASE_ID), costs.airframe
    start = DroneState(home, airframe.battery_j)
    translation = Router(site).translate(Job([Serve(r) for r in requests], {"d1": start}))
    problem = translation.problem
    vehicle, stops = problem.vehicles[0], problem.stops[0]

    def flying(label, origin, goal):
        leg = problem.time_s[0, origin, goal], problem.energy_j[0, origin, goal]
        return serve(label, *leg, stops[goal], vehicle, False)

    spendable_j = airframe.usable_j + SPARE * airframe.battery_j
    travel = FleetTravel(site).drones["d1"]
    budget = TourBudget(travel, start, spendable_j, (BASE_ID,), math.inf, tuple)
    label, here = set_out(stops[vehicle["start"]], vehicle, 0.0), vehicle["start"]
    for node, work in enumerate(translation.work):
        longer = flying(label, here, node)
        landed = flying(longer, node, vehicle["end"])
        whole = budget.add(work.request) and budget.requests[-1] == work.request
        assert whole == holds(landed, vehicle)
        if not whole:
            break
        assert landed.cost_j == pytest.approx(flown_j(costs, home, budget.requests, home))
        assert longer.time_s == pytest.approx(budget.time_s)
        label, here = longer, node


@given(st.integers(0, 2**32), st.integers(1, 7))
def test_chains_of_hops_are_the_cheapest(seed, count):
    hop_j = np.random.default_rng(seed).uniform(1, 10, (count, count))
    total_j, following = cheapest_chains(hop_j, 5.0)
    allowed_j = np.where(hop_j <= 5.0, hop_j, np.inf)
    for a, b, via in product(range(count), repeat=3):
        assert total_j[a, b] <= allowed_j[a, via] + total_j[via, b] + 1e-9
        if a != b and (step := following[a, b]) >= 0:
            assert total_j[a, b] == pytest.approx(allowed_j[a, step] + total_j[step, b])
        assert (following[a, b] < 0) == math.isinf(total_j[a, b])


def test_a_split_is_the_cheapest_that_fits():
    """Stops at 10, 20, 30 and 40 m along a line, at 1 J/m and 5 J each, and 7 J for a tour."""
    legs = np.array([0.0, 10, 10, 10]), np.full(4, 5.0), np.array([10.0, 20, 30, 40])
    assert cheapest_split(*legs, np.full(4, 7.0), 100.0) == (107.0, [(0, 3)])
    assert cheapest_split(*legs, np.full(4, 7.0), 99.0) == (134.0, [(0, 0), (1, 3)])


def test_the_matrix_is_right_and_bounded_however_many_points_pass_through():
    site = make_site()
    legs, rng = costs_of(site, site.drones[0]).legs, np.random.default_rng(0)
    fixed = [Point(*xy) for xy in rng.uniform(-900, 900, (5, 2)).tolist()]
    tables, rows = LegMatrix(legs), LegMatrix(legs, fixed)
    for _ in range(120):
        points = fixed + [Point(*xy) for xy in rng.uniform(-900, 900, (20, 2)).tolist()]
        expected = legs.table(points, points[::-1])
        np.testing.assert_allclose(tables.table(points, points[::-1]), expected)
        for index, point in enumerate(points):
            np.testing.assert_allclose(rows.row(point)[:, :5], expected[:, index, :-6:-1])
    assert max(*tables._known.shape, *rows._known.shape) < 1000
