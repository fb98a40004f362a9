import math
from dataclasses import replace

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.builders import box, make_site
from wrsn_planner.airspace import polygon
from wrsn_planner.checking import check_plan
from wrsn_planner.checking.coverage import photo_places
from wrsn_planner.coverage import ALGORITHMS, live_through, plan_coverage, with_coverage_pads
from wrsn_planner.coverage.charging import requests_for, share_out
from wrsn_planner.missions import compile_sortie
from wrsn_planner.model import (
    Airframe,
    Budget,
    Camera,
    Drone,
    InputError,
    Point,
    Sensor,
    Terrain,
    Wind,
    Zone,
)
from wrsn_planner.sitl import Vehicle, World

SCOUT = Airframe(sensing_radius_m=25.0)
FIELD = (box(20, 20, 220, 170, "field"),)
POINTS = [(60, 60), (170, 120), (190, 40)]


def site_of(points=POINTS, airframe=SCOUT, area=FIELD, sensor=None, **fields):
    sensor = {"sensing_radius_m": 30.0, **(sensor or {})}
    return make_site(points, airframe=airframe, area=area, sensor=sensor, **fields)


def cover(site, algorithm="auto", iterations=400, **options):
    result = plan_coverage(site, algorithm=algorithm, budget=Budget(iterations), **options)
    assert check_plan(site, result.plan) == ()
    return result


def star(rng, x_m, y_m, size_m):
    """A random concave polygon with a hole."""
    angles = (np.arange(9) + rng.uniform(0, 0.8, 9)) * math.tau / 9
    radii_m = size_m * rng.uniform(0.4, 1, 9)
    shell = np.column_stack([x_m + radii_m * np.cos(angles), y_m + radii_m * np.sin(angles)])
    hole = (shell[::3] - (x_m, y_m)) * 0.25 + (x_m, y_m)
    return Zone("part", tuple(map(tuple, shell.tolist())), (tuple(map(tuple, hole.tolist())),))


def random_site(seed):
    rng = np.random.default_rng(seed)
    parts = [star(rng, 150, 0, rng.uniform(40, 130)), star(rng, 60, 220, rng.uniform(10, 70))]
    x_m, y_m, side_m = rng.uniform(70, 180), rng.uniform(-80, 20), rng.uniform(5, 70)
    return site_of(
        rng.uniform((40, -100), (260, 100), (rng.integers(0, 7), 2)),
        replace(
            SCOUT,
            sensing_radius_m=rng.uniform(15, 40),
            charge_mode=["hover", "land"][rng.integers(2)],
        ),
        tuple(parts[: rng.integers(1, 3)]),
        drones=int(rng.integers(1, 4)),
        no_fly=(box(x_m, y_m, x_m + side_m, y_m + 60),)[: rng.integers(2)],
        wind=Wind(rng.uniform(0, 5), rng.uniform(0, 360)),
    )


@pytest.mark.parametrize("algorithm", ALGORITHMS)
@settings(max_examples=8)
@given(seed=st.integers(0, 10_000))
def test_all_ground_that_can_be_seen_is_covered(algorithm, seed):
    site = random_site(seed)
    result = cover(site, algorithm, 200)
    assert result.coverage.missed.area < 0.01

    # The same again from plain distances, with none of the checker's polygons.
    radius_m = site.drones[0].airframe.sensing_radius_m - 2
    area = shapely.union_all([polygon(zone) for zone in site.area])
    spots = np.random.default_rng(seed).uniform(area.bounds[:2], area.bounds[2:], (3000, 2))
    wanted = area
    for zone in site.no_fly:
        wanted = area - polygon(zone).buffer(5.5 - 0.9 * radius_m, join_style="mitre")
    spots = spots[shapely.contains_xy(wanted, *spots.T)]
    circles = [(s.position.x_m, s.position.y_m, s.sensing_radius_m) for s in site.sensors]
    for sortie in result.plan.sorties:
        photos = photo_places(site, compile_sortie(site, sortie))
        circles += [(x_m, y_m, radius_m) for x_m, y_m, _ in photos]
    x_m, y_m, radii_m = np.array(circles).T
    assert (np.hypot(spots[:, :1] - x_m, spots[:, 1:] - y_m) <= radii_m).any(axis=1).all()


def test_auto_spends_less_than_every_published_algorithm():
    ours, *theirs = (cover(site_of(), algorithm).plan.energy_j for algorithm in ALGORITHMS)
    assert ours < 0.9 * min(theirs)


def test_an_iteration_budget_repeats():
    assert cover(site_of(), seed=3).plan == cover(site_of(), seed=3).plan


def test_what_is_seen_on_the_way_to_a_sensor_needs_no_viewpoint():
    site = site_of([(300, 0)], area=(box(40, -15, 250, 15),))
    [sortie] = cover(site).plan.sorties
    assert {(w.x_m, w.y_m) for w in sortie.waypoints} == {(0, 0), (300, 0)}


def test_hsa_adjusts_its_range_and_shrinks_it_after_overlap():
    site = site_of([(50, 50), (110, 60), (170, 110), (80, 130), (190, 40)])
    holds_s = {
        algorithm: [
            w.hold_s for s in cover(site, algorithm).plan.sorties for w in s.waypoints if w.photo
        ]
        for algorithm in ("hsa", "mst")
    }
    assert sum(holds_s["hsa"]) < sum(holds_s["mst"])
    assert min(holds_s["hsa"]) < max(holds_s["hsa"]) / 2


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_nothing_flies_when_sensors_see_everything_and_none_asks(algorithm):
    site = site_of([(100, 100)], sensor={"sensing_radius_m": 200.0, "energy_j": 900.0})
    result = cover(site, algorithm)
    assert (result.plan.sorties, result.covered_fraction, result.efficiency) == ((), 1, 0)


def test_the_middle_of_a_large_zone_is_reported_and_not_counted():
    result = cover(site_of([], no_fly=(box(70, 50, 170, 140),)))
    # The zone with its margin is 110 by 100 m, and a photo reaches 23 m into it at most.
    assert (110 - 46) * (100 - 46) < result.unseen_m2 < (110 - 40) * (100 - 40)
    assert result.covered_fraction == pytest.approx(1 - result.unseen_m2 / 30_000)
    assert "cannot be seen" in result.plan.notes[-1]
    assert not result.plan.unserved


@pytest.mark.parametrize("algorithm", ["auto", "gbsa"])
def test_ground_out_of_range_is_admitted_until_pads_are_placed(algorithm):
    site = site_of([], area=(*FIELD, box(5000, 0, 5060, 60, "far")), auto_pads=True)
    result = cover(site, algorithm)
    assert result.unseen_m2 == pytest.approx(3600)
    assert "3,600 m²" in result.plan.unserved[0].reason
    assert cover(with_coverage_pads(site, budget=Budget(20)), algorithm).covered_fraction == 1


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_missions_stay_within_a_small_item_limit(algorithm):
    site = site_of(airframe=replace(SCOUT, max_mission_items=24))
    result = cover(site, algorithm)
    assert max(len(compile_sortie(site, s).items) for s in result.plan.sorties) <= 24
    assert (result.covered_fraction, len(result.plan.served)) == (1, 3)


def test_a_self_crossing_boundary_is_repaired_and_the_place_named():
    bow = Zone("bow", ((-100.0, -50.0), (100.0, 50.0), (100.0, -50.0), (-100.0, 50.0)))
    result = cover(site_of([], area=(bow,)))
    assert result.coverage.area.area == pytest.approx(10_000)
    assert "'bow' crosses itself at 47.000000, 8.000000" in result.plan.notes[0]


def test_a_round_longer_than_the_period_is_admitted():
    [entry] = cover(site_of(), period_s=120).plan.unserved
    assert "the round takes" in entry.reason


def test_a_short_period_calls_in_more_drones():
    site = site_of(area=(box(20, 20, 420, 320),), drones=3)
    period_s = 0.7 * cover(replace(site, drones=site.drones[:1])).plan.makespan_s
    assert cover(site, period_s=period_s).plan.makespan_s <= period_s


@pytest.mark.parametrize("options", [{"objective": "makespan"}, {"period_s": 60}])
def test_a_hurried_round_is_shared_out_even_with_no_time_to_search(options):
    site = site_of(
        airframe=replace(SCOUT, battery_j=120e3), area=(box(20, 20, 420, 320),), drones=2
    )
    plan = cover(site, iterations=1, **options).plan
    assert {sortie.drone_id for sortie in plan.sorties} == {"d1", "d2"}


def test_tight_deadlines_are_kept():
    site = site_of()
    urgent = replace(site.sensors[1], deadline_s=70.0)
    plan = cover(replace(site, sensors=(site.sensors[0], urgent, site.sensors[2]))).plan
    assert (plan.served[0], plan.late) == ("s1", ())


def test_a_drone_with_nothing_to_see_by_stays_at_home():
    site = replace(site_of(), drones=(Drone("blind"), Drone("scout", SCOUT)))
    plan = cover(site).plan
    assert {sortie.drone_id for sortie in plan.sorties} == {"scout"}
    assert "not flown: blind" in plan.notes[0]


def test_a_sensor_that_only_a_blind_drone_could_charge_is_given_that_reason():
    weak = Drone("scout", replace(SCOUT, charger_w=2.0))
    site = replace(site_of([(60, 60)], sensor={"drain_w": 1.0}), drones=(Drone("blind"), weak))
    [entry] = cover(site).plan.unserved
    assert "no drone that observes" in entry.reason and "stronger charger" in entry.reason


def test_pads_are_placed_for_the_drones_that_observe():
    blind = Drone("blind", Airframe(battery_j=3e6))
    site = site_of([], area=(box(5000, 0, 5060, 60),), auto_pads=True)
    site = with_coverage_pads(replace(site, drones=(blind, *site.drones)), budget=Budget(20))
    assert cover(site, iterations=20).covered_fraction == 1


@pytest.mark.parametrize("battery_j", [400e3, 90e3], ids=["one sortie", "several"])
def test_a_sensor_goes_to_a_drone_that_can_charge_it(battery_j):
    first = Drone("first", replace(SCOUT, battery_j=battery_j, payload_kg=0.5))
    site = replace(site_of(sensor={"payload_kg": 1.0}), drones=(first, Drone("able", SCOUT)))
    assert cover(site, "hsa").plan.unserved == ()


@pytest.mark.parametrize("algorithm", ["auto", "hsa"])
def test_a_plan_pays_for_the_camera_as_long_as_the_vehicle_powers_it(algorithm):
    site = site_of(airframe=replace(SCOUT, sensing_w=100.0))
    sortie = cover(site, algorithm, 50).plan.sorties[0]
    vehicle = Vehicle(World(site), site.drones[0])
    assert vehicle.upload(compile_sortie(site, sortie)) and vehicle.start_mission()
    while vehicle.armed:
        vehicle.advance(vehicle.time_s + 0.5)
    assert 0.9 < (SCOUT.battery_j - vehicle.battery.energy_j) / sortie.energy_j <= 1


class TestCamera:
    # 90 degrees shows as far to each side as it is high; 1,000 pixels of 8 cm allow 40 m.
    camera = Camera(field_of_view_deg=90, pixels=1000, resolution_m=0.08)

    def heights_m(self, site):
        result = cover(site)
        assert result.covered_fraction == 1
        return result.coverage.photos[:, 2] + 2

    def test_it_climbs_as_high_as_the_resolution_allows(self):
        site = site_of([], Airframe(camera=self.camera), (box(20, 20, 420, 320),))
        assert self.heights_m(site) == pytest.approx(40)

    def test_it_comes_down_from_a_cruise_height_that_would_blur(self):
        site = site_of([], Airframe(camera=self.camera, cruise_height_m=80))
        assert self.heights_m(site) == pytest.approx(40)

    def test_it_follows_hills_closely_enough(self):
        x_m, y_m = np.meshgrid(np.arange(-100, 350, 5.0), np.arange(-100, 300, 5.0))
        terrain = Terrain(-100, -100, 5, 12 * np.sin(x_m / 50) * np.sin(y_m / 40))
        site = site_of([], Airframe(camera=self.camera), terrain=terrain, ground="terrain")
        assert 30 < self.heights_m(site).min() < self.heights_m(site).max() <= 40.01


@pytest.mark.parametrize(
    ("site", "options", "words"),
    [
        (site_of(area=()), {}, "no area"),
        (site_of(airframe=Airframe()), {}, "No drone can observe"),
        (site_of(airframe=Airframe(sensing_radius_m=2)), {}, "acceptance_radius_m"),
        (site_of(airframe=Airframe(camera=Camera(90, 1000, 0.01))), {}, "only up to 5.0 m"),
        (site_of(area=(box(0, 0, 9000, 9000),)), {}, "Split the area"),
        (site_of(), {"algorithm": "hexagons"}, "auto, hsa"),
        (site_of(), {"period_s": math.nan}, "period"),
    ],
)
def test_what_cannot_be_planned_is_refused_with_its_cause(site, options, words):
    with pytest.raises(InputError, match=words):
        plan_coverage(site, budget=Budget(1), **options)


class TestCharging:
    def test_those_ask_that_would_not_last(self):
        fields = {"minimum_j": 100.0, "drain_w": 0.1, "request_below": 0.0}
        sensors = tuple(Sensor(str(j), Point(0, 0), energy_j=j, **fields) for j in (460, 461))
        assert [r.id for r in requests_for(make_site(sensors=sensors), 3600)] == ["460"]

    def test_shares_follow_drain_and_overflow_to_the_others(self):
        shares_j = share_out(90, np.array([20.0, 100.0, 100.0]), np.array([3.0, 4.0, 1.0]))
        assert shares_j == pytest.approx([20, 56, 14])

    def hungry(self, battery_j):
        """Filling one of these takes about 37 kJ, and keeping it going for an hour about 9."""
        sensor = {"capacity_j": 2000.0, "energy_j": 100.0, "drain_w": 0.1, "minimum_j": 20.0}
        airframe = replace(SCOUT, battery_j=battery_j, reserve=0, margin=0)
        return site_of(airframe=airframe, area=(box(40, 40, 100, 80),), sensor=sensor)

    @pytest.mark.parametrize("algorithm", ["auto", "hsa"])
    def test_one_ample_battery_fills_every_sensor(self, algorithm):
        plan = cover(self.hungry(300e3), algorithm, period_s=3600).plan
        assert (len(plan.sorties), {request.target_j for request in plan.requests}) == (1, {2000})

    @pytest.mark.parametrize("algorithm", ["auto", "hsa"])
    def test_a_tight_battery_is_spent_to_the_end_and_keeps_all_alive(self, algorithm):
        site = self.hungry(130e3)
        result = cover(site, algorithm, period_s=3600)
        [sortie] = result.plan.sorties
        assert sortie.energy_j == pytest.approx(130e3, abs=2)
        assert all(380 < request.target_j < 2000 for request in result.plan.requests)
        assert live_through(site, result, 3600)[0].dead == ()

    def test_the_papers_infeasible_case_is_named_and_flown_in_several_sorties(self):
        plan = cover(replace(self.hungry(90e3), area=FIELD), "hsa", period_s=3600).plan
        assert "not enough" in plan.notes[0]
        assert len(plan.sorties) > 1
        assert len(plan.served) == 3

    def test_sensors_stay_alive_period_after_period(self):
        site = site_of(sensor={"energy_j": 900.0, "drain_w": 0.004, "request_below": 0.0})
        served = []
        for _ in range(6):
            period, site = live_through(site, cover(site, iterations=30), 86_400)
            assert period.dead == ()
            served.append(period.charges)
        assert served == [0, 0, 3, 0, 3, 0]

    def test_a_sensor_that_cannot_last_a_period_is_named(self):
        site = site_of(sensor={"drain_w": 0.02})
        result = cover(site)
        assert "Shorten the period" in result.plan.notes[-1]
        assert live_through(site, result, 86_400)[0].dead == ("s0", "s1", "s2")
