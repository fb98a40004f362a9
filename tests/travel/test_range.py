"""Whether a sensor is in range depends on its own flight, and on nothing else of the site."""

import re
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given, settings

from tests.builders import box, make_site
from tests.dispatch.world import World
from tests.travel.sites import ridge, sites
from wrsn_planner import api, formats
from wrsn_planner.checking import check_plan
from wrsn_planner.dispatch.policies import POLICIES
from wrsn_planner.model import Airframe, Budget, Drone, Point
from wrsn_planner.pads.placement import PadOptions, place_pads
from wrsn_planner.routing import ALGORITHMS, plan_routes
from wrsn_planner.travel import FleetTravel

CASES = Path(__file__).parent / "cases"


def load(name):
    return formats.load_site(CASES / name).site


def planned(site, algorithm="auto"):
    plan = plan_routes(site, algorithm=algorithm, budget=Budget(50))
    assert check_plan(site, plan) == ()
    return plan


def dispatched(site, policy="edf"):
    world = World(site, policy=policy)
    for sensor in site.sensors:
        world.ask(sensor.id, energy_j=sensor.energy_j)
    world.finish()
    return world


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_ridge_in_the_east_does_not_put_the_west_out_of_range(algorithm):
    site = load("ridge-false-range/site.yaml")
    if algorithm == "exact":  # which flies one tour per drone
        site = replace(site, drones=tuple(replace(site.drones[0], id=name) for name in "abc"))
    assert planned(site, algorithm).unserved == ()


def test_no_pad_is_built_for_a_sensor_that_is_in_range():
    result = api.plan(load("ridge-false-range/auto.yaml"), iterations=50)
    assert (result.site.pads, result.plan.unserved) == ((), ())


@pytest.mark.parametrize("policy", POLICIES)
def test_the_dispatcher_serves_both_sides_of_the_ridge(policy):
    world = dispatched(load("ridge-false-range/site.yaml"), policy)
    assert world.served == ["behind", "near", "plain"]


def test_a_refusal_quotes_what_the_flight_takes():
    site = load("ridge-false-range/site.yaml")
    flown_j = planned(load("ridge-false-range/alone.yaml")).energy_j
    airframe = site.drones[0].airframe
    small = replace(airframe, battery_j=0.99 * flown_j * airframe.battery_j / airframe.usable_j)
    plan = planned(replace(site, drones=(Drone("d1", small),)))
    [reason] = (entry.reason for entry in plan.unserved if entry.request_id == "plain")
    assert re.findall(r"out of range.* takes (\S+) kJ", reason) == [f"{flown_j / 1000:.1f}"]


def test_a_sensor_behind_a_ridge_is_out_of_range_however_flat_the_rest_is():
    flat = [(-100 - 10 * i, 20 * i) for i in range(20)]
    airframe = Airframe(battery_j=200e3)
    site = make_site([(1000, 0), *flat], airframe=airframe, terrain=ridge(600, 400, 250))
    [entry] = planned(site).unserved
    assert entry.request_id == "s0" and "out of range" in entry.reason


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@pytest.mark.parametrize("case", ["site", "control"])
def test_a_drone_that_starts_low_flies_home_recharges_and_serves(case, algorithm):
    plan = planned(load(f"low-start-unserved/{case}.yaml"), algorithm)
    assert [(s.destination.id, len(s.charges)) for s in plan.sorties] == [("base", 0), ("base", 1)]


@pytest.mark.parametrize("policy", POLICIES)
def test_the_dispatcher_brings_a_low_drone_home_to_work(policy):
    assert dispatched(load("low-start-unserved/site.yaml"), policy).served == ["a"]


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_stranded_drone_is_given_no_work(algorithm):
    site = make_site([(300, 0), (-300, 0)], drones=2)
    stranded = replace(site.drones[1], start=Point(250.0, 100.0), start_charge=0.1)
    assert planned(replace(site, drones=(site.drones[0], stranded)), algorithm).unserved == ()


def served_alone(site):
    alone = (replace(site, sensors=(sensor,)) for sensor in site.sensors)
    return {one.sensors[0].id for one in alone if not planned(one, "greedy-tsp").unserved}


@settings(max_examples=25)
@given(sites())
def test_a_sensor_that_can_be_served_alone_is_served_among_others(site):
    servable = served_alone(site)
    for algorithm in ("auto", "two-opt", "exact"):
        for entry in planned(site, algorithm).unserved:
            excuses = "standing in the way", "one tour per drone"
            assert entry.request_id not in servable or any(e in entry.reason for e in excuses)


@settings(max_examples=15)
@given(sites())
def test_the_dispatcher_serves_among_others_what_it_serves_alone(site):
    def accepted(site, sensor):
        return FleetTravel(site).refusal(sensor, sensor.position, 0.0) is None

    # The test's world swaps no batteries.
    airframe = replace(site.drones[0].airframe, swap_s=None)
    site = replace(site, drones=(replace(site.drones[0], airframe=airframe, start=None),))
    alone = [s.id for s in site.sensors if accepted(replace(site, sensors=(s,)), s)]
    assert [s.id for s in site.sensors if accepted(site, s)] == alone
    assert sorted(set(dispatched(site).served)) == alone


def test_pad_placement_leaves_out_no_sensor_that_is_in_range():
    """Its ranges allow for a climb to the highest sensor, and no pad may stand near."""
    points = [(-1400, 0), (1000, 0, 700)]
    terrain, no_pad = ridge(900, 700, 400, plateau=True), (box(-9e3, -9e3, 9e3, 9e3),)
    site = make_site(points, airframe=Airframe(battery_j=160e3), terrain=terrain, no_pad=no_pad)
    assert [entry.request_id for entry in planned(site).unserved] == ["s1"]
    placement = place_pads(site, PadOptions(), budget=Budget(10))
    assert [entry.request_id for entry in placement.left_out] == ["s1"]
