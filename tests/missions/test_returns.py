"""What a plan says of its Returns, against Returns that the built-in vehicle flies."""

import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from pytest import approx

from tests.builders import box, make_site, plan_in_order
from tests.sitl.items import place, run
from wrsn_planner.airspace import airspace_of, polygon
from wrsn_planner.checking import check_plan
from wrsn_planner.formats import return_cautions
from wrsn_planner.missions import (
    analyse_returns,
    compile_sortie,
    return_destination,
    return_height_m,
    with_rally_points,
)
from wrsn_planner.model import (
    Airframe,
    DroneState,
    InputError,
    Limits,
    Place,
    Point,
    Station,
    Terrain,
    Zone,
)
from wrsn_planner.sitl import Mode, Vehicle, World

LANDS = Airframe(charge_mode="land")


def launched(site, sortie, **parameters):
    drone = replace(site.drone_by_id[sortie.drone_id], start=sortie.origin.position)
    vehicle = Vehicle(World(site), drone, parameters)
    assert vehicle.upload(compile_sortie(site, sortie)) and vehicle.start_mission()
    return vehicle


def flown_returns(site, sortie, count, **parameters):
    """Returns begun at even times: the time, where it began, and rows of x, y and altitude."""
    whole = run(launched(site, sortie))
    last_s = max(at.time_s for at in whole if at.altitude_m > whole[-1].altitude_m + 2)
    for time_s in np.linspace(10, last_s, count):
        vehicle = launched(site, sortie, **parameters)
        vehicle.advance(time_s)
        began = place(vehicle)
        assert vehicle.set_mode(Mode.RETURN)
        track = np.array([(at.x_m, at.y_m, at.altitude_m) for at in run(vehicle)])
        yield sortie.start_s + time_s, began, track


def with_points(plan, rally_points):
    sorties = tuple(replace(sortie, rally_points=rally_points) for sortie in plan.sorties)
    return replace(plan, sorties=sorties)


def hilly(hills, points, **fields):
    """Round hills, each as x, y, radius and height, on a plain at 0 m."""
    x_m, y_m = np.meshgrid(np.arange(-400, 801, 5.0), np.arange(-400, 801, 5.0))
    ground = sum(h * np.exp(-((x_m - x) ** 2 + (y_m - y) ** 2) / r**2) for x, y, r, h in hills)
    site = make_site([], terrain=Terrain(-400, -400, 5, ground), ground="terrain")
    at = airspace_of(site).point
    on_ground = [(x, y, at(x, y).elevation_m) for x, y in points]
    base = Station("base", at(0, 0))
    return make_site(on_ground, terrain=site.terrain, ground="terrain", base=base, **fields)


@pytest.mark.parametrize("airframe", [Airframe(), LANDS], ids=["hover", "land"])
@pytest.mark.parametrize("rule", ["auto", "pads"])
def test_a_return_lands_where_it_is_predicted_to(airframe, rule):
    site = make_site([(400, 0), (400, 300)], airframe=airframe, pads=[(6, 0), (330, 140)])
    landings = set()
    for sortie in with_points(plan_in_order(site), rule).sorties:
        for _, began, track in flown_returns(site, sortie, 7):
            predicted = return_destination(site, sortie, *began)
            assert track[-1, :2] == approx((predicted.x_m, predicted.y_m), abs=1)
            landings.add((predicted.x_m, predicted.y_m))
    assert landings >= {(0, 0), (330, 140)}
    assert ((400, 0) in landings) == (airframe is LANDS)


def test_a_rally_point_must_be_clear_of_home_and_nearer_by_two_metres():
    site = make_site([(100, 0)])
    (sortie,) = with_points(plan_in_order(site), (Point(9, 0), Point(60, 0))).sorties
    assert [return_destination(site, sortie, x, 0).x_m for x in (9, 30.9, 31.1)] == [0, 0, 60]


CORNER = Zone("L", ((-50, -50), (450, -50), (450, 350), (300, 350), (300, 100), (-50, 100)))


@pytest.mark.parametrize(
    "hazard, fields",
    [("no-fly", {"no_fly": (box(150, 90, 230, 200),)}), ("fence", {"fence": CORNER})],
)
def test_the_stretches_are_where_flown_returns_cross(hazard, fields):
    site = make_site([(400, 0), (400, 300)], **fields)
    (sortie,) = plan_in_order(site).sorties
    found = analyse_returns(site, [sortie])
    assert {stretch.hazard for stretch in found.stretches} == {hazard}
    assert found.exposed_m == approx(
        sum(shapely.LineString(s.path).length for s in found.stretches)
    )
    verdicts = []
    for time_s, _, track in flown_returns(site, sortie, 30):
        way = shapely.LineString(track[:, :2])
        if site.fence:
            crossed = not polygon(site.fence).covers(way)
        else:
            crossed = polygon(site.no_fly[0]).intersects(way)
        # The vehicle is a little off its planned time, and takes a moment to stop.
        inside_s = max(min(time_s - s.start_s, s.end_s - time_s) for s in found.stretches)
        if abs(inside_s) > 5:
            assert crossed == (inside_s > 0), time_s
            verdicts.append(crossed)
    assert verdicts.count(True) >= 5 and verdicts.count(False) >= 5


def test_a_way_over_a_gap_in_the_terrain_model_is_a_stretch():
    site = hilly([(0, 600, 50, 5)], [(400, 0), (400, 300)])
    site.terrain.elevations_m[100:120, 110:126] = np.nan
    found = analyse_returns(site, plan_in_order(site).sorties)
    assert {stretch.hazard for stretch in found.stretches} == {"terrain"}
    assert found.height_m == 11


@pytest.mark.parametrize("airframe", [Airframe(), LANDS], ids=["hover", "land"])
def test_the_return_height_clears_a_hill_and_a_lower_one_does_not(airframe):
    site = hilly([(200, 150, 60, 45), (400, 0, 90, -15)], [(400, 0), (400, 300)], airframe=airframe)
    sorties = with_points(plan_in_order(site), "pads").sorties
    height_m = return_height_m(site, sorties)
    assert height_m == analyse_returns(site, sorties).height_m <= return_height_m(site)

    def least_clearance_m(setting_m):
        least_m = math.inf
        for sortie in sorties:
            for _, began, track in flown_returns(site, sortie, 16, RTL_RETURN_ALT=setting_m):
                above_m = track[:, 2] - airspace_of(site).ground.elevation_m(*track[:, :2].T)
                off_m = [np.hypot(*(track[:, :2] - end).T) for end in (began, track[-1, :2])]
                least_m = above_m[np.minimum(*off_m) > 10].min(initial=least_m)
        return least_m

    assert least_clearance_m(height_m) >= 10
    assert least_clearance_m(height_m - 3) < 10


@pytest.mark.parametrize("seed", range(4))
def test_ruling_out_ways_on_a_coarse_map_misses_no_peak(seed):
    random = np.random.default_rng(seed)
    hills = random.uniform((-100, -100, 8, -25), (600, 600, 80, 40), (25, 4))
    site = hilly(hills, random.uniform(0, 600, (6, 2)).tolist())
    sorties, ground = plan_in_order(site).sorties, airspace_of(site).ground
    needed_m = 10.0
    for sortie in sorties:
        corners = np.array([(w.x_m, w.y_m, w.altitude_m) for w in sortie.waypoints])
        for start in np.linspace(corners[:-1], corners[1:], 40).reshape(-1, 3):
            peak_m = ground.elevation_m(*np.linspace(start[:2], (0, 0), 800).T).max()
            if start[2] < peak_m + 10:
                needed_m = max(needed_m, peak_m + 10 - site.base.position.elevation_m)
    assert needed_m < return_height_m(site, sorties) <= needed_m + 2.3
    assert return_height_m(site) >= needed_m > 15


def test_the_bound_for_any_sortie_counts_a_hill_that_only_a_detour_leads_over():
    hill, wall = (200, 500, 40, 70), box(180, -380, 220, 480)
    assert return_height_m(hilly([hill], [(400, 0)])) <= 11
    assert return_height_m(hilly([hill], [(400, 0)], no_fly=(wall,))) >= 70


def test_a_return_that_passes_the_ceiling_is_a_caution():
    site = hilly([(400, 0, 120, 60)], [(400, 0)], limits=Limits(ceiling_m=50))
    plan = plan_in_order(site)
    found = analyse_returns(site, plan.sorties)
    flown = flown_returns(site, plan.sorties[0], 40, RTL_RETURN_ALT=found.height_m)
    assert found.highest_m == approx(max(track[:, 2].max() for *_, track in flown), abs=1.5)
    assert "the ceiling is 50 m" in return_cautions(site, found)[0]
    assert check_plan(site, plan) == ()


def pad_in_use(spots):
    """d1 flies past a pad on which d2 stands."""
    site = make_site([(500, 60)], drones=2)
    first, second = site.drones
    pad = Station("pad", Point(400, 0), spots=spots)
    site = replace(site, pads=(pad,), drones=(first, replace(second, start=pad.position)))
    plan = plan_in_order(site)
    return site, replace(plan, sorties=plan.sorties_of("d1"))


@pytest.mark.parametrize("spots", [1, 2])
def test_the_choice_keeps_a_return_off_a_spot_that_another_drone_holds(spots):
    site, plan = pad_in_use(spots)

    def landings(plan):
        flown = flown_returns(site, plan.sorties[0], 8)
        return [Point(*track[-1, :2]).distance_m(site.drones[1].start) for *_, track in flown]

    old, new = with_points(plan, "pads"), with_rally_points(site, plan)
    (stretch,) = analyse_returns(site, old.sorties).stretches
    assert (stretch.hazard, stretch.name) == ("spot", "d2") and min(landings(old)) < 1
    assert analyse_returns(site, new.sorties).stretches == ()
    assert min(landings(new)) == approx(12 if spots == 2 else 400, abs=2)
    assert check_plan(site, new) == ()


def test_a_spot_counts_as_held_only_while_the_other_drone_is_there():
    site, plan = pad_in_use(1)
    (sortie,) = with_points(plan, "pads").sorties
    pad, home = airspace_of(site).place("pad"), airspace_of(site).home(site.drones[1])
    leaving = replace(sortie, drone_id="d2", origin=pad, destination=home, start_s=500.0)
    for start_s, held in ((0.0, True), (600.0, False)):
        stretches = analyse_returns(site, [replace(sortie, start_s=start_s), leaving]).stretches
        assert any(stretch.name == "d2" for stretch in stretches) == held


def test_the_choice_drops_a_pad_behind_a_zone_and_keeps_one_in_the_open():
    site = make_site([(600, 0)], pads=[(400, 150), (700, -250)], no_fly=(box(150, 40, 700, 90),))
    plan = plan_in_order(site)
    assert analyse_returns(site, with_points(plan, "pads").sorties).exposed_m > 500
    assert analyse_returns(site, plan.sorties).exposed_m == 0
    assert with_rally_points(site, plan).sorties[0].rally_points == (Point(700, -250),)


def test_a_pad_behind_a_zone_is_kept_where_the_battery_would_not_reach_home():
    site = make_site([(3000, 0)], pads=[(3000, 150)], no_fly=(box(2950, 40, 3050, 90),))
    (sortie,) = plan_in_order(site).sorties
    assert return_destination(site, sortie, 3000, 0) == Point(3000, 150)


def test_a_diversion_keeps_the_landing_places_of_the_sortie_that_took_off():
    site = hilly([(200, 150, 60, 45)], [(400, 300)])
    state = DroneState(Place("air", Point(400, 0), height_m=20), 200_000)
    (diversion,) = plan_in_order(site, starts={"d1": state}).sorties
    (first,) = plan_in_order(hilly([(200, 150, 60, 45)], [(400, 0)])).sorties
    assert return_height_m(site, [first]) <= 11 and return_height_m(site, [first, diversion]) >= 55
    with pytest.raises(InputError, match="starts in the air"):
        return_destination(site, diversion, 400, 0)


def test_the_checker_refuses_a_rally_point_that_is_no_landing_place():
    site = make_site(pads=[(150, 150)])
    plan = plan_in_order(site)
    for points, rules in (
        ((Point(150, 150),), []),
        ((Point(150, 150, 9),), ["place"]),
        ((Point(150, 150),) * 31, ["mission"]),
        ((Point(math.nan, 0),), ["form"]),
    ):
        assert [found.rule for found in check_plan(site, with_points(plan, points))] == rules
