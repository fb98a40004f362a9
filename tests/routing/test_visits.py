"""Sensors that take several visits, and drones that choose between hovering and landing."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest

from tests.builders import box, make_site, plan_in_order
from wrsn_planner import api
from wrsn_planner.checking import check_plan
from wrsn_planner.coverage import plan_coverage
from wrsn_planner.coverage.periods import live_through
from wrsn_planner.model import Airframe, Budget, Drone, Limits, Point, Sensor
from wrsn_planner.routing import ALGORITHMS, plan_routes
from wrsn_planner.scheduling import running_out

CELL = {"capacity_j": 31_104.0, "energy_j": 6000.0}
"""2,400 mAh at 3.6 V. One hover with a whole battery gives it about 9 kJ."""
POINTS = [(0, 140), (150, 10), (-50, -120)]
EITHER = Airframe(charge_mode="either")


def planned(site, **options):
    plan = plan_routes(site, budget=Budget(200), **options)
    assert check_plan(site, plan) == ()
    return plan


def with_sensors(site, *fields):
    changed = (replace(s, **own) for s, own in zip(site.sensors, fields, strict=True))
    return replace(site, sensors=tuple(changed))


def given_j(plan):
    return {key: sum(c.delivered_j for c in made) for key, made in plan.visits.items()}


def runs_out(plan):
    return any("runs out" in note for note in plan.notes)


@pytest.mark.parametrize("drones", [1, 3])
@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_every_algorithm_fills_ordinary_cells_in_the_fewest_visits(algorithm, drones):
    plan = planned(make_site(POINTS, drones, sensor=CELL), algorithm=algorithm)
    assert (sorted(plan.served), plan.unserved) == (["s0", "s1", "s2"], ())
    assert list(given_j(plan).values()) == pytest.approx([25_104] * 3)
    assert len(plan.charges) == 9


def test_the_odd_amounts_of_neighbours_share_one_tour():
    site = make_site(
        [(300, 0), (310, 0), (300, 10)], sensor=CELL | {"energy_j": 20_500.0, "request_below": 1}
    )
    assert [len(sortie.charges) for sortie in planned(site).sorties] == [3, 1, 1, 1]


def test_several_drones_take_turns_at_one_sensor_even_where_they_need_not_keep_apart():
    site = make_site([(100, 0)], 3, sensor=CELL, limits=Limits(separation=None))
    plan = planned(site)
    assert len({sortie.drone_id for sortie in plan.sorties}) == 3
    assert all(a.start_s + a.duration_s <= b.start_s for a, b in pairwise(plan.visits["s0"]))
    assert len({s.drone_id for s in planned(site, objective="drones").sorties}) == 1


@pytest.mark.parametrize("mode", ["hover", "land"])
def test_first_visits_are_shortened_to_meet_the_deadlines(mode):
    sensor = CELL | {"energy_j": 9.0, "drain_w": 0.01}  # Each has a quarter of an hour left.
    plan = planned(make_site(POINTS, airframe=Airframe(charge_mode=mode), sensor=sensor))
    assert (len(plan.served), plan.late, runs_out(plan)) == (3, (), False)


def test_fill_to_the_power_limit_and_the_taper_set_the_amount_and_the_time():
    site = make_site(POINTS, airframe=EITHER, sensor=CELL)
    plan = planned(with_sensors(site, {"fill_to": 0.5}, {"max_charge_w": 5}, {"taper_from": 0.8}))
    assert given_j(plan) == pytest.approx({"s0": 9552, "s1": 25_104, "s2": 25_104})
    seconds = {key: sum(c.duration_s for c in made) for key, made in plan.visits.items()}
    tapered_s = (24_883.2 - 6000) / 15 + 6220.8 / 0.9 / 15 * np.log(10)
    assert seconds == pytest.approx({"s0": 9552 / 15, "s1": 25_104 / 5, "s2": tapered_s})


def test_a_sensor_that_cannot_be_filled_is_reported_and_does_not_starve_the_others():
    site = make_site(POINTS, sensor=CELL)
    plan = planned(with_sensors(site, {"drain_w": 6.0}, {"drain_w": 1.0}, {"drain_w": 0.5}))
    assert sorted(plan.served) == ["s1", "s2"]
    [left] = plan.unserved
    assert (
        f"gets {given_j(plan)['s0'] / 3600:.1f} Wh in {len(plan.visits['s0'])} vis" in left.reason
    )
    assert "drains about as fast" in left.reason
    found = (r.energy_at(c.start_s) for c, r in plan.visit_requests.items() if r.id != "s0")
    assert min(found) > 0


def test_a_sensor_that_would_run_out_is_revisited_before_first_visits_that_can_wait():
    site = make_site([(100 + 20 * i, 0) for i in range(7)], sensor=CELL | {"energy_j": 13_500.0})
    plan = planned(with_sensors(site, {"energy_j": 1000.0, "drain_w": 1.5}, *[{}] * 6))
    assert (len(plan.served), plan.late, runs_out(plan)) == (7, (), False)


def test_a_far_sensor_is_filled_from_its_pad_without_flying_home_between_visits():
    plan = planned(make_site([(6300, 0)], pads=[(6000, 0)], sensor=CELL))
    assert plan.served == ("s0",)
    assert sum(sortie.destination.id == "base" for sortie in plan.sorties) <= 2


def test_a_cell_that_drains_until_its_window_opens_is_filled_after_that():
    plan = planned(make_site(sensor=CELL | {"drain_w": 1.0, "earliest_s": 3000.0}))
    assert (plan.served, plan.charges[0].start_s) == (("s0",), pytest.approx(3000, abs=0.01))


def test_a_payload_is_carried_on_the_first_visit_only():
    airframe = Airframe(payload_kg=0.5, measured_mass_kg=2.0)
    plan = planned(make_site(airframe=airframe, sensor=CELL | {"payload_kg": 0.4}))
    assert [sortie.carried_kg for sortie in plan.sorties] == [0.4, 0, 0]


def test_the_scheduler_alone_divides_a_charge_that_does_not_fit():
    site = make_site(POINTS, 2, sensor=CELL)
    plan = plan_in_order(site)
    assert (len(plan.served), check_plan(site, plan)) == (3, ())


def test_pads_are_placed_for_sensors_that_take_several_visits():
    site = make_site([(5000, 0), (5200, 300), (4900, -300)], sensor=CELL, auto_pads=True)
    result = api.plan(site, iterations=50)
    assert (len(result.plan.served), len(result.site.pads)) == (3, 1)


@pytest.mark.parametrize("algorithm", ["auto", "gbsa"])
def test_a_coverage_fleet_charges_ordinary_cells(algorithm):
    airframe = Airframe(sensing_radius_m=60, sensing_w=20)
    sensor = CELL | {"energy_j": 3000.0, "drain_w": 0.1}
    site = make_site(POINTS, 2, airframe, sensor=sensor, area=(box(-100, -100, 100, 100),))
    plan = plan_coverage(site, algorithm=algorithm, budget=Budget(200)).plan
    assert (len(plan.served), plan.unserved, check_plan(site, plan)) == (3, (), ())
    assert len(plan.charges) > 3


def test_either_hovers_for_a_sip_lands_for_a_cell_and_heeds_the_sensor():
    sip = {"capacity_j": 20.0, "energy_j": 5.0}
    site = make_site([*POINTS, (90, 90)], airframe=replace(EITHER, measured_mass_kg=2.0))
    fields = (
        sip | {"payload_kg": 0.1},
        CELL,
        sip | {"charge_mode": "land"},
        {"charge_mode": "hover"},
    )
    plan = planned(with_sensors(site, *fields))
    landed = {charge.sensor_id: charge.on_ground for charge in plan.charges}
    assert landed == {"s0": False, "s1": True, "s2": True, "s3": False}


def test_either_hovers_where_landing_would_make_a_sensor_late():
    site = make_site([(50 * i, 0) for i in range(1, 6)], airframe=EITHER)
    hovering = planned(replace(site, drones=(Drone("d1"),)), algorithm="greedy-tsp")
    site = with_sensors(site, *({"deadline_s": c.start_s + 20} for c in hovering.charges))
    assert planned(replace(site, drones=(Drone("d1", Airframe(charge_mode="land")),))).late
    assert planned(site).late == ()


@pytest.mark.parametrize("seed", range(4))
def test_either_never_costs_more_than_a_single_mode(seed):
    random = np.random.default_rng(seed)
    sensors = tuple(
        Sensor(f"s{i}", Point(*random.uniform(-900, 900, 2)), random.uniform(20, 300), 5.0)
        for i in range(30)
    )
    hover_j, land_j, either_j = (
        planned(make_site(sensors=sensors, airframe=Airframe(charge_mode=mode))).energy_j
        for mode in ("hover", "land", "either")
    )
    assert either_j <= min(hover_j, land_j)


def test_later_visits_are_left_to_the_kind_of_drone_that_wastes_least():
    drones = Drone("hovers"), Drone("lands", Airframe(charge_mode="land"))
    site = replace(make_site(POINTS, sensor={"capacity_j": 2e5, "energy_j": 0.0}), drones=drones)
    plan = planned(site)
    later = [charge for made in plan.visits.values() for charge in made[1:]]
    assert (len(plan.served), {charge.on_ground for charge in later}) == (3, {True})


def test_an_overloaded_fleet_keeps_the_light_sensors_working_and_names_the_others():
    points = [(100 + 30 * i, 50) for i in range(5)]
    site = make_site(points, sensor=CELL)
    plan = planned(with_sensors(site, *({"drain_w": w} for w in (0.3, 0.4, 0.5, 2.0, 2.5))))
    assert (len(plan.served), runs_out(plan)) == (5, True)
    assert {*running_out(site, plan), *plan.late} <= {"s3", "s4"}


def test_a_period_counts_every_visit():
    airframe = Airframe(sensing_radius_m=60)
    site = make_site(POINTS[:1], 2, airframe, sensor=CELL, area=(box(-50, -50, 50, 50),))
    result = plan_coverage(site, budget=Budget(50))
    _, after = live_through(site, result, 86_400)
    assert (len(result.plan.charges), after.sensors[0].energy_j) == (3, pytest.approx(31_104))
