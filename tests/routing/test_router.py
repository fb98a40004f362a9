"""Ordered stops without a plan, as the dispatcher and coverage use them."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tests.builders import AIRFRAME, make_site
from wrsn_planner.checking import check_plan
from wrsn_planner.model import Budget, DroneState, Place, Point, Wind
from wrsn_planner.routing import Router, sectors
from wrsn_planner.routing import router as router_module
from wrsn_planner.scheduling import Observe, Recharge, Serve, schedule
from wrsn_planner.travel import legs

QUICK = Budget(500)


def serves(site):
    return [Serve(request) for request in site.requests()]


def ring(count, radius_m):
    angles = np.random.default_rng(0).uniform(0, math.tau, count)
    radii_m = radius_m * np.random.default_rng(1).uniform(0.3, 1, count)
    return np.column_stack([radii_m * np.cos(angles), radii_m * np.sin(angles)]).tolist()


@pytest.mark.parametrize(
    "airframe",
    [AIRFRAME, replace(AIRFRAME, charge_mode="land"), replace(AIRFRAME, swap_s=90.0)],
    ids=["hover", "land", "swap"],
)
@pytest.mark.parametrize("drain_w", [0.0, 0.05])
def test_predictions_are_what_the_scheduler_then_finds(airframe, drain_w):
    site = make_site(
        ring(40, 1200),
        airframe=airframe,
        pads=[(700, 700)],
        sensor={"drain_w": drain_w},
        wind=Wind(4.0, 70.0),
    )
    routes = Router(site).route(serves(site), budget=QUICK)
    plan = schedule(site, routes.stops)
    assert {c.request_id: c.start_s for c in plan.charges} == pytest.approx(routes.start_s, abs=0.5)
    assert plan.energy_j == pytest.approx(routes.energy_j, rel=1e-4)
    assert plan.makespan_s == pytest.approx(routes.makespan_s, abs=0.5)


def test_a_drone_in_the_air_that_is_low_lands_before_it_works():
    site = make_site([(2000, 600)], drones=2, pads=[(2000, 100)])
    state = DroneState(Place("air", Point(2000, 0), height_m=20), AIRFRAME.floor_j + 15_000, 50.0)
    routes = Router(site).route(serves(site), budget=QUICK, starts={"d2": state})
    assert routes.stops == {"d2": (Recharge("p0"), *serves(site))}


def test_an_optional_stop_is_made_only_if_it_is_worth_its_energy():
    site = make_site([(1000, 0), (500, 10), (-1000, 0)])
    routes = Router(site).route(serves(site), budget=QUICK, optional={"s1": 30e3, "s2": 30e3})
    assert routes.left_out == ("s2",)
    routes = Router(site).route(serves(site), budget=QUICK, optional={"s2": math.inf})
    assert routes.left_out == ()


def test_what_cannot_be_done_by_the_end_is_left_out():
    site = make_site([(200, 0), (2500, 0)])
    routes = Router(site).route(serves(site), budget=QUICK, finish_by_s=300)
    assert routes.left_out == ("s1",)
    assert routes.makespan_s <= 300


def test_a_route_that_need_not_come_home_ends_at_the_nearest_station():
    site = make_site([(3000, 0)], pads=[(3100, 0)])
    home, away = (
        Router(site).route(serves(site), budget=QUICK, return_home=flag) for flag in (True, False)
    )
    assert away.energy_j < 0.7 * home.energy_j


def test_sweeps_are_chained_from_exit_to_entry():
    sweeps = [
        Observe("back", (Point(900, 50), Point(100, 50))),
        Observe("out", (Point(100, 0), Point(900, 0))),
    ]
    routes = Router(make_site()).route(sweeps, budget=QUICK)
    assert [stop.id for stop in routes.stops["d1"]] == ["out", "back"]


def test_warm_routes_lose_what_is_done_and_gain_what_is_new(monkeypatch):
    monkeypatch.setattr(legs, "_KEPT_POINTS", 5)
    site = make_site(ring(90, 900), drones=2)
    work, router, routes = serves(site), Router(site), None
    for first in range(0, 70, 10):
        wanted = work[first : first + 30]
        routes = router.route(wanted, budget=Budget(0), warm=routes and routes.stops)
        assert set(routes.start_s) == {stop.request.id for stop in wanted}
    afresh = Router(site).route(wanted, budget=Budget(0), warm=routes.stops)
    assert afresh.energy_j == pytest.approx(routes.energy_j, rel=1e-4)


def test_a_long_tour_round_a_circle_is_untangled():
    angles = np.random.default_rng(0).permutation(150) * math.tau / 150
    points = np.column_stack([500 - 500 * np.cos(angles), 500 * np.sin(angles)]).tolist()
    airframe = replace(AIRFRAME, battery_j=1e9, autopilot=None, max_mission_items=5000)
    site = make_site(points, airframe=airframe)
    routes = Router(site).route(serves(site), budget=QUICK)
    order = [angles[int(stop.request.id[1:])] for stop in routes.stops["d1"]]
    order = [angle for angle in order if angle > 0]
    assert order in (sorted(order), sorted(order, reverse=True))


@pytest.mark.parametrize("drones", [1, 4])
def test_a_large_site_is_routed_in_sectors_and_waves(monkeypatch, drones):
    for module in (sectors, router_module):
        monkeypatch.setattr(module, "LARGEST_PART", 30)
    monkeypatch.setattr(sectors, "_USUAL_PART", 20)
    site = make_site([*ring(80, 900), (50_000, 0)], drones=drones)
    routes = Router(site).route(serves(site), budget=QUICK)
    plan = schedule(site, routes.stops)
    assert routes.left_out == ("s80",)
    assert len(plan.served) == 80
    assert plan.energy_j == pytest.approx(routes.energy_j, rel=0.02)
    assert check_plan(site, plan) == ()


def test_requests_of_the_past_are_forgotten():
    site = make_site(ring(3, 200))
    router = Router(site)
    for time_s in range(50):
        assert router.able([replace(r, time_s=time_s) for r in site.requests()]).all()
    assert len(router._able) <= 3 * len(site.sensors)
