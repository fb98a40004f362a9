"""Legs go round what is dear to go over, and keep every limit on the way."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from benchmarks.hills import mountain_site
from tests.builders import box, make_site, plan_in_order
from wrsn_planner import api, formats
from wrsn_planner.checking import check_plan
from wrsn_planner.model import Airframe, Terrain, Wind
from wrsn_planner.travel import costs_of

CASES = Path(__file__).parent / "cases"


def bump(height_m, radius_m=200):
    """In the middle of a leg from the base to 1,000 m east."""
    axis_m = np.arange(-1000, 2001, 10.0)
    away = np.hypot(axis_m[None] - 500, axis_m[:, None]) / radius_m
    return Terrain(-1000, -1000, 10, height_m * np.clip(2 - 2 * away, 0, 1))


def leg(site):
    """Its track, its energy, and that of the straight leg."""
    legs, a, b = costs_of(site, site.drones[0]).legs, site.base.position, site.sensors[0].position
    straight = legs.along(a, b, [(a.x_m, a.y_m), (b.x_m, b.y_m)])
    return legs.track(a, b), legs.between(a, b).energy_j, straight.energy_j


def test_the_case_of_a_hill_is_served_round_it():
    result = api.plan(formats.load_site(CASES / "hill-no-detour/site.yaml").site, iterations=20)
    assert (result.site.pads, result.plan.unserved) == ((), ())
    forced = formats.load_site(CASES / "hill-no-detour/control.yaml").site
    assert result.plan.energy_j <= plan_in_order(forced).energy_j < 108e3


def test_the_case_of_missing_ground_is_never_flown_into():
    site = formats.load_site(CASES.parents[1] / "formats/cases/zero-filled-terrain/site.yaml").site
    plan = api.plan(site, iterations=20).plan
    lowest_m = site.base.position.elevation_m
    assert all(w.altitude_m > lowest_m for sortie in plan.sorties for w in sortie.waypoints)
    assert plan.served or "terrain model" in plan.unserved[0].reason


@pytest.mark.parametrize("height_m", [250, -300])
@pytest.mark.parametrize("wind", [Wind(), Wind(7, 30, 1)])
def test_a_leg_goes_round_a_hill_or_a_quarry(height_m, wind):
    site = make_site([(1000, 0)], terrain=bump(height_m), wind=wind)
    track, energy_j, straight_j = leg(site)
    assert max(abs(waypoint.y_m) for waypoint in track) > 100 and energy_j < 0.7 * straight_j
    assert check_plan(site, plan_in_order(site)) == ()


@pytest.mark.parametrize("height_m", [30, -90])
def test_a_leg_goes_over_what_is_cheap_to_go_over(height_m):
    track, energy_j, straight_j = leg(make_site([(1000, 0)], terrain=bump(height_m, 450)))
    assert energy_j == straight_j and {waypoint.y_m for waypoint in track} == {0}


@pytest.mark.parametrize("side", [1, -1])
def test_the_way_round_takes_the_side_that_no_zone_bars(side):
    wire = box(498, min(100 * side, 900 * side), 502, max(100 * side, 900 * side))
    site = make_site([(1000, 0)], terrain=bump(250), no_fly=(wire,))
    track, energy_j, straight_j = leg(site)
    assert min(side * waypoint.y_m for waypoint in track) < -100 and energy_j < 0.7 * straight_j
    assert check_plan(site, plan_in_order(site)) == ()


def test_a_payload_takes_the_same_way_at_a_higher_cost():
    site = make_site([(1000, 0)], airframe=Airframe(measured_mass_kg=2.0), terrain=bump(250))
    costs, ends = costs_of(site, site.drones[0]), (site.base.position, site.sensors[0].position)
    assert costs.carrying(1.0).legs.track(*ends) == costs.legs.track(*ends)
    assert costs.carrying(1.0).between(*ends).energy_j > 1.5 * costs.between(*ends).energy_j


def test_a_mountain_plan_round_zones_passes_the_checker():
    site = replace(mountain_site(100, 25, 2), no_fly=(box(150, -600, 170, 500),), wind=Wind(5, 200))
    assert len(api.plan(site, iterations=50).plan.served) == 25
