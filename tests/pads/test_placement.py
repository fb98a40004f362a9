import math
from dataclasses import replace

import numpy as np
import pytest
import shapely

from tests.builders import box, make_site
from tests.pads.rule import positions, works
from wrsn_planner.model import (
    Airframe,
    Budget,
    Drone,
    InputError,
    Point,
    Rotor,
    Sensor,
    Terrain,
    Wind,
)
from wrsn_planner.pads import with_pads
from wrsn_planner.pads.placement import ALGORITHMS, PadOptions, place_pads
from wrsn_planner.pads.problem import Problem
from wrsn_planner.pads.ranges import fleet_ranges
from wrsn_planner.pads.rounds import Rates, Rounds
from wrsn_planner.travel import costs_of, refusals

BUDGET = Budget(iterations=10)
FIELD = np.random.default_rng(1).uniform(-9000, 9000, (25, 2)).tolist()


def place(site, algorithm="auto", radius_m=100.0, hop_m=200.0, **options):
    return place_pads(site, PadOptions(algorithm, radius_m, hop_m, **options), budget=BUDGET)


def out_of_reach(site):
    requests = [sensor.request() for sensor in site.sensors]
    reasons = zip(
        *(refusals(costs_of(site, drone), requests) for drone in site.drones), strict=True
    )
    return [request.id for request, why in zip(requests, reasons, strict=True) if all(why)]


def test_the_papers_drone_has_the_papers_ranges():
    airframe = Airframe(60e3, 0, 0, Rotor(), None, None, 20, charger_w=15, charger_efficiency=1)
    ranges = fleet_ranges(make_site(airframe=airframe, sensor={"capacity_j": 30, "energy_j": 0}))
    assert ranges.hop_m == pytest.approx(6730.388, abs=0.01)
    assert ranges.radius_m[0] == pytest.approx(3344.612, abs=0.01)


def ridges():
    x_m = np.arange(-12_000, 12_001, 200.0)
    return Terrain(
        -12_000, -12_000, 200.0, np.tile(250 * np.sin(x_m * math.pi / 2000) ** 2, (121, 1))
    )


@pytest.mark.parametrize(
    "site",
    [
        make_site(FIELD, drones=3),
        make_site(FIELD, wind=Wind(7, 30, 2)),
        make_site(FIELD, airframe=Airframe(charge_mode="land", cruise_height_m=100)),
        make_site(FIELD, sensor={"capacity_j": 8000, "energy_j": 100}),
        make_site([(9000, 0), (3000, 200)], no_fly=(box(1000, -6000, 1500, 6000),)),
        make_site([(10_000, 0), (-4000, 0)], terrain=ridges(), ground="terrain"),
    ],
    ids=["fleet", "wind", "landing", "large charges", "detours", "ridges"],
)
def test_auto_pads_bring_every_sensor_within_the_planners_reach(site):
    assert out_of_reach(site)
    assert not out_of_reach(with_pads(replace(site, auto_pads=True), budget=BUDGET))


def test_a_site_that_needs_no_pad_or_allows_none_is_returned_as_it_is():
    for site in (make_site(auto_pads=True), make_site([(9000, 0)])):
        assert with_pads(site, budget=BUDGET) is site


def test_hopeless_sensors_cost_no_pad_and_do_not_stop_the_rest():
    sensors = (
        Sensor("far", Point(9000, 0)),
        Sensor("in zone", Point(-9000, 0)),
        Sensor("thirsty", Point(0, 9000), drain_w=99),
        Sensor("mistyped", Point(0, -5e6)),
    )
    site = make_site(sensors=sensors, no_fly=(box(-9100, -100, -8900, 100),), auto_pads=True)
    padded = with_pads(site, budget=BUDGET)
    assert len(padded.pads) == 1
    assert out_of_reach(padded) == ["in zone", "thirsty", "mistyped"]
    reasons = [entry.reason for entry in place_pads(site, PadOptions(), budget=BUDGET).left_out]
    for words, reason in zip(("no-fly zone", "drains 99 W", "100 hops"), reasons, strict=True):
        assert words in reason


def test_a_mixed_fleet_gets_pads_for_the_drone_that_can_do_the_job():
    scout, lifter = Airframe(battery_j=900e3, payload_kg=0.1), Airframe(payload_kg=5)
    drones = (Drone("scout", scout), Drone("lifter", lifter))
    site = replace(
        make_site([(20_000, 0)], sensor={"payload_kg": 2}, auto_pads=True), drones=drones
    )
    assert not out_of_reach(with_pads(site, budget=BUDGET))


def test_built_pads_stay_and_are_used():
    site = make_site([(650, 0)], pads=[(400, 0)])
    placement = place(site)
    assert placement.site.pads[0] == site.pads[0]
    assert len(placement.new_pads) == 2
    assert placement.proved_least
    assert works([(650, 0)], positions(placement.site.stations), 100, 200)


@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_pads_keep_off_barred_ground_and_hops_go_round_zones(algorithm):
    wall, pond = box(80, -300, 120, 300), box(250, -60, 400, 60)
    sensors = [(200, 0), (330, 0), (330, 150)]
    placement = place(make_site(sensors, no_fly=(wall,), no_pad=(pond,)), algorithm)
    pads = positions(placement.new_pads)
    assert not placement.left_out
    assert not shapely.multipoints(pads).intersects(
        shapely.Polygon(wall.shell) | shapely.Polygon(pond.shell)
    )
    assert works(sensors, [(0, 0), *pads], 100, 200)
    assert len(pads) >= 4  # two would do through the wall; the way round is over 700 m
    assert any(abs(y_m) > 110 and x_m < 120 for x_m, y_m in pads)


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"no_pad": (box(100, -9000, 400, 9000),)}, "too wide"),
        ({"no_pad": (box(450, -150, 750, 150),)}, "no pad may stand within"),
        ({"pad_places": (Point(150, 0), Point(550, 0))}, "too far apart"),
        (
            {"no_fly": (replace(box(450, -99, 750, 99), holes=(box(550, -50, 650, 50).shell,)),)},
            "corridor",
        ),
    ],
)
def test_a_sensor_that_cannot_be_linked_is_named_with_the_cause(fields, cause):
    (entry,) = place(make_site([(50, 0), (600, 0)], **fields)).left_out
    assert entry.request_id == "s1"
    assert cause in entry.reason


def test_a_limit_on_pads_follows_priority_and_names_the_rest():
    sensors = (
        Sensor("a", Point(250, 0)),
        Sensor("b", Point(250, 30)),
        Sensor("vital", Point(-250, 0), priority=5),
    )
    placement = place(make_site(sensors=sensors), max_pads=1)
    assert [entry.request_id for entry in placement.left_out] == ["a", "b"]
    assert (len(placement.new_pads), placement.lower_bound) == (1, 2)
    assert not placement.proved_least


def test_a_pad_moves_toward_its_sensors_but_keeps_the_margin_and_stays_off_them():
    (pad,) = place(make_site([(260, 0)]), margin=0.1).new_pads
    assert 166 - 1e-6 <= pad.position.distance_m(Point(0, 0)) <= 180 + 1e-6
    assert pad.position.distance_m(Point(260, 0)) <= 90 + 1e-6
    cluster = [(300 + dx, dy) for dx in (-20, 0, 20) for dy in (-20, 0, 20)]
    site = make_site(cluster, sensor={"capacity_j": 9000, "energy_j": 0})
    (pad,) = place(site, hop_m=400).new_pads
    assert pad.position.distance_m(Point(300, 0)) < 40  # it could stand 70 m off
    assert min(math.dist(sensor, *positions([pad])) for sensor in cluster) >= 15


def test_the_curve_gains_sensors_up_to_the_fewest_pads_and_saves_energy_after():
    points = np.random.default_rng(2).uniform(-8000, 8000, (60, 2))
    placement = place_pads(make_site(points), PadOptions(curve=True), budget=BUDGET)
    short = [p for p in placement.curve if p.new_pads < len(placement.new_pads)]
    full = placement.curve[len(short) :]
    assert short[0].sensors < short[-1].sensors < 60
    assert [point.sensors for point in full] == [60] * 4
    assert full[-1].round_energy_j < full[0].round_energy_j == placement.round_energy_j


def test_a_round_worked_out_by_hand():
    # Hop out 200, two sorties of 2 x 90 because one cannot hold both visits, and hop home 200.
    problem = Problem(np.array([[200.0, 90], [200, -90]]), np.full(2, 100.0), 200, np.zeros((1, 2)))
    rounds = Rounds(problem, Rates(1.0, 10.0, np.full(2, 50.0), 260.0))
    flown = rounds.flown(np.array([[200.0, 0.0]]))
    assert flown.energy_j == pytest.approx(760 + 4 * 10 + 2 * 50, abs=0.01)


def test_ranges_that_are_absurdly_short_are_refused():
    grid = [(x, y) for x in range(60) for y in range(60)]
    with pytest.raises(InputError, match="Check the units"):
        place(make_site(grid), radius_m=0.1, hop_m=2.0)
