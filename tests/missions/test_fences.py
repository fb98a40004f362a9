"""Each sortie's fence fits the store, holds every zone near it, and leaves its way free."""

from dataclasses import replace

import numpy as np
import pytest
import shapely

from tests.builders import box, make_site, plan_in_order
from wrsn_planner.airspace import airspace_of, polygon
from wrsn_planner.checking import check_plan
from wrsn_planner.checking.fence_rules import check_geofence
from wrsn_planner.checking.replayed import Replayed
from wrsn_planner.missions import compile_sortie
from wrsn_planner.missions.fences.entries import version_1_fences
from wrsn_planner.model import Airframe, Circle, Zone


def blob(x_m, y_m, radius_m, corners, rng, name="blob"):
    angles = np.arange(corners) * 2 * np.pi / corners
    waves = 0.2 * np.sin(5 * angles + rng.uniform(0, 6)) + rng.uniform(0, 0.02, corners)
    radii_m = radius_m * (1 + waves)
    xy = np.column_stack([x_m + radii_m * np.cos(angles), y_m + radii_m * np.sin(angles)])
    return Zone(name, tuple(map(tuple, xy.tolist())))


def outline(zone):
    circle = zone.circle
    return (
        shapely.Point(circle.x_m, circle.y_m).buffer(circle.radius_m) if circle else polygon(zone)
    )


def allowed_by(site, mission):
    def local(point):
        return airspace_of(site).projection.to_local(point.lat, point.lon)

    shapes = [(shapely.Polygon(map(local, p.vertices)), p) for p in mission.fence_polygons]
    shapes += [
        (shapely.Point(local(c.centre)).buffer(c.radius_m, 512), c) for c in mission.fence_circles
    ]
    allowed = shapely.box(-1e4, -1e4, 1e4, 1e4)
    for shape, fence in shapes:
        assert shape.is_valid
        allowed = allowed & shape if fence.inclusion else allowed - shape
    return allowed


def assert_sound(site, plan):
    assert not check_plan(site, plan)
    for sortie in plan.sorties:
        mission = compile_sortie(site, sortie)
        allowed = allowed_by(site, mission)
        way = shapely.LineString([(w.x_m, w.y_m) for w in sortie.waypoints])
        assert mission.fence_entries <= site.drones[0].airframe.max_fence_entries
        assert allowed.covers(way.buffer(2.4))
        near = allowed & way.convex_hull.buffer(29)
        assert all((near & outline(zone)).area < 0.05 for zone in site.no_fly)
        assert site.fence is None or polygon(site.fence).covers(allowed)


@pytest.mark.parametrize("most", [64, 16])
def test_detailed_outlines_are_simplified_outwards_and_a_fence_inwards(most):
    rng = np.random.default_rng(most)
    zones, fence = (blob(200, 0, 80, 600, rng),), blob(100, 0, 600, 600, rng, "fence")
    airframe = Airframe(max_fence_entries=most)
    site = make_site([(400, 0), (-200, 200)], airframe=airframe, no_fly=zones, fence=fence)
    plan = plan_in_order(site)
    assert len(plan.served) == 2
    assert_sound(site, plan)


def test_sorties_among_more_zones_than_the_store_has_entries():
    rng = np.random.default_rng(1)
    middles = [(x, y) for x in range(-450, 500, 100) for y in range(-450, 500, 100)]
    zones = [blob(x, y, 15, 7, rng) for x, y in middles]
    zones[::3] = [Zone.from_circle("mast", Circle(x, y, 12)) for x, y in middles[::3]]
    points = [(400, 400), (-400, 300), (-300, -400), (400, -300)]
    site = make_site(points, no_fly=tuple(zones))
    plan = plan_in_order(site)
    assert len(plan.served) == 4
    assert_sound(site, plan)


def test_a_sensor_whose_way_overfills_the_store_is_left_with_advice_that_works():
    posts = tuple(box(x, y, x + 4, y + 4) for x in range(50, 600, 50) for y in (-12, 8))
    small, large = (Airframe(max_fence_entries=most) for most in (4, 16))
    (left,) = plan_in_order(make_site([(620, 0)], airframe=small, no_fly=posts)).unserved
    assert "max_fence_entries" in left.reason
    site = make_site([(620, 0)], airframe=large, no_fly=posts)
    plan = plan_in_order(site)
    assert plan.served == ("s0",)
    assert_sound(site, plan)


def test_each_sortie_carries_only_what_is_near_it():
    zones = [box(x, y, x + 20, y + 20) for x in (-1500, 1500) for y in range(40, 400, 40)]
    site = make_site([(1500, 0), (-1500, 0)], 2, no_fly=tuple(zones))
    plan = plan_in_order(site)
    for sortie, east in zip(plan.sorties, (True, False), strict=True):
        polygons = compile_sortie(site, sortie).fence_polygons
        assert [p.vertices[0].lon > site.origin.lon for p in polygons] == [east] * 9


def test_a_sortie_with_nothing_near_still_replaces_the_fence_on_board():
    zones = [box(1500, y, 1520, y + 20) for y in range(40, 800, 40)]
    site = make_site([(-300, 0), (1600, 400)], 2, no_fly=tuple(zones))
    assert compile_sortie(site, plan_in_order(site).sorties[0]).fence_entries == 4


def test_the_checker_finds_a_fence_that_is_in_the_way_or_leaves_a_zone_out():
    site = make_site([(400, 0)], no_fly=(blob(200, 0, 80, 300, np.random.default_rng(0)),))
    (sortie,) = plan_in_order(site).sorties
    mission, flight = compile_sortie(site, sortie), Replayed(site, sortie)
    (bare,) = check_geofence(flight, replace(mission, fence_polygons=()))
    other = make_site([(400, 0)], no_fly=(box(50, -300, 350, 300),))
    wall = compile_sortie(other, plan_in_order(other).sorties[0]).fence_polygons
    (barred,) = check_geofence(flight, replace(mission, fence_polygons=wall))
    assert "leaves out 'blob'" in bare.message and "across its way" in barred.message


def test_mission_files_with_the_thinned_fences_of_version_1_pass():
    pond = Zone("pond", tuple(shapely.Point(0, 300).buffer(100, 64).exterior.coords[:-1]))
    site = make_site(no_fly=(pond, box(3000, 0, 3100, 100)))
    plan = plan_in_order(site)
    ours = compile_sortie(site, plan.sorties[0])
    old = replace(ours, fence_polygons=version_1_fences(airspace_of(site), 64)[0])
    assert old != ours and not check_plan(site, plan, missions={("d1", 1): old})
    edited = replace(old, fence_polygons=old.fence_polygons[1:])
    assert "its fence" in check_plan(site, plan, missions={("d1", 1): edited})[0].message
