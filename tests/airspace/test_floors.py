"""Zones with floors and ceilings: plans pass under them, and the checker measures that itself."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from tests.airspace.mountains import mountain_site, random_mountain_site, roofed
from tests.builders import box, make_site, plan_in_order
from wrsn_planner.airspace import airspace_of, polygon
from wrsn_planner.checking import check_plan, check_sortie
from wrsn_planner.coverage import plan_coverage
from wrsn_planner.missions import analyse_returns, compile_sortie
from wrsn_planner.missions.parameters import Demands
from wrsn_planner.model import Airframe, Budget, Camera, DroneState, Level, Place, Point
from wrsn_planner.scheduling import build_tour

ACROSS = box(100, -2000, 200, 2000, "strip")
HILL = [(250, 0, 60, 90)]


def least_under_floor_m(site, plan):
    """By sampling every leg, with nothing of the planner or the checker."""
    least_m = np.inf
    for sortie in plan.sorties:
        xyz = np.array([(w.x_m, w.y_m, w.altitude_m) for w in sortie.waypoints])
        x_m, y_m, altitude_m = np.linspace(xyz[:-1], xyz[1:], 400).reshape(-1, 3).T
        ground_m = airspace_of(site).ground.elevation_m(x_m, y_m)
        for zone in site.no_fly:
            floor_m = zone.floor.height_m + (ground_m if zone.floor.above == "ground" else 0)
            under = shapely.contains_xy(polygon(zone), x_m, y_m)
            least_m = (floor_m - altitude_m).min(where=under, initial=least_m)
    return least_m


def test_a_leg_dips_under_a_low_floor_and_climbs_again():
    site = make_site([(300, 0)], no_fly=(roofed(ACROSS, 15),))
    plan = plan_in_order(site)
    outward = [(round(w.x_m), w.altitude_m) for w in plan.sorties[0].waypoints[:4]]
    assert outward == [(0, 20), (95, 12), (205, 12), (300, 20)]
    assert not check_plan(site, plan)
    assert compile_sortie(site, plan.sorties[0]).fence_entries == 0


@pytest.mark.parametrize("mode", ["hover", "land"])
def test_a_base_and_a_sensor_may_lie_under_a_floor(mode):
    zones = (roofed(box(-500, -500, 500, 500), 15),)
    site = make_site([(300, 0), (0, 200)], 2, Airframe(charge_mode=mode), no_fly=zones)
    plan = plan_in_order(site)
    assert len(plan.served) == 2 and not check_plan(site, plan)
    assert least_under_floor_m(site, plan) == pytest.approx(3)


def test_a_floor_that_leaves_no_room_is_a_wall_and_a_fence():
    site = make_site([(150, 0), (50, 0)], no_fly=(roofed(ACROSS, 12),))
    plan = plan_in_order(site)
    assert "no room under its floor" in plan.unserved[0].reason
    assert compile_sortie(site, plan.sorties[0]).fence_entries == 4


def test_a_sensor_on_a_mast_under_a_floor_is_refused_by_name():
    site = mountain_site([], [roofed(ACROSS, 25)], [(0, 0, 0, 1)])
    site = replace(site, sensors=make_site([(150, 0, 1030)]).sensors)
    assert "too high under the no-fly zone 'strip'" in plan_in_order(site).unserved[0].reason


def test_a_hill_that_reaches_up_to_a_floor_above_the_sea_is_flown_round():
    zones = [roofed(box(-900, -900, 900, 900), 1050, "sea")]
    site = mountain_site([(500, 0), (250, 0)], zones, HILL)
    plan = plan_in_order(site)
    assert plan.served == ("s0",) and "no room under its floor" in plan.unserved[0].reason
    assert least_under_floor_m(site, plan) >= 3 and not check_plan(site, plan)


def test_ground_above_a_zones_ceiling_is_free():
    valley = replace(box(-900, -900, 900, 900), ceiling=Level(1010, "sea"))
    site = mountain_site([(60, 0), (500, 0)], [valley], [(0, 0, 60, 200)])
    plan = plan_in_order(site)
    assert plan.served == ("s0",) and not check_plan(site, plan)
    unaware = plan_in_order(replace(site, no_fly=()))
    assert {v.rule for v in check_plan(site, unaware)} >= {"no-fly"}


@pytest.mark.parametrize(
    ("zone", "words"),
    [
        (roofed(ACROSS, 15), "is 5.0 m above the floor of 'strip'"),
        (roofed(ACROSS, 21, "sea"), "passes only 1.0 m under the floor"),
        (roofed(box(100, 3, 200, 50), 15), "above the floor"),
        (replace(ACROSS, ceiling=Level(5)), "enters"),
        (roofed(ACROSS, 23), None),
    ],
)
def test_the_checker_measures_heights_against_the_outline(zone, words):
    site = make_site([(300, 0)])
    found = check_plan(replace(site, no_fly=(zone,)), plan_in_order(site))
    assert [words in v.message for v in found if v.rule == "no-fly"] == [True] * bool(words)


@pytest.mark.parametrize("seed", range(4))
def test_plans_keep_under_every_floor_on_random_mountains(seed):
    site = random_mountain_site(seed)
    plan = plan_in_order(site)
    assert plan.served and not check_plan(site, plan)
    assert 3 - 0.01 <= least_under_floor_m(site, plan) < np.inf


@pytest.mark.parametrize("lift_m", [0, 15])
def test_a_diversion_keeps_under_a_floor_in_any_layer(lift_m):
    site = make_site([(300, 0)], 2, no_fly=(roofed(ACROSS, 25),))
    drone, start = site.drones[0], DroneState(Place("air", Point(150, 0), height_m=23.0), 2e5)
    (hop,) = build_tour(site, drone, start, (), airspace_of(site).home(drone), lift_m=lift_m)
    assert not check_sortie(site, hop, ())
    assert hop.waypoints[0].altitude_m == min(22, 20 + lift_m)


def test_a_return_from_cruise_height_meets_a_floor_that_the_sortie_dipped_under():
    site = make_site([(400, 0)], no_fly=(roofed(ACROSS, 15),))
    returns = analyse_returns(site, plan_in_order(site).sorties)
    assert {(s.hazard, s.name) for s in returns.stretches} == {("no-fly", "strip")}
    assert min(x for s in returns.stretches for x, _ in s.path) > 205


def test_the_return_height_that_is_asked_for_stays_under_a_floor():
    site = make_site([(400, 0)], no_fly=(roofed(ACROSS, 26),))
    sorties = plan_in_order(site).sorties
    returns = analyse_returns(site, sorties)
    assert (returns.stretches, returns.most_height_m) == ((), 24)
    assert Demands.of(site, site.drones[0], sorties).return_limit_m == 24


def test_a_camera_covers_an_area_from_under_a_floor():
    airframe = Airframe(camera=Camera(90, 4000, 0.03))
    zones, area = (roofed(box(60, -50, 200, 200), 25),), (box(0, 0, 150, 100),)
    site = make_site([(20, 20)], airframe=airframe, no_fly=zones, area=area)
    planned = plan_coverage(site, budget=Budget(iterations=50))
    assert not planned.plan.unserved and least_under_floor_m(site, planned.plan) >= 3
