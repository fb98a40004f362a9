from dataclasses import replace

import numpy as np
import pytest

from tests.builders import box, make_site, plan_in_order
from wrsn_planner.airspace import airspace_of
from wrsn_planner.checking import check_plan
from wrsn_planner.missions import compile_sortie
from wrsn_planner.model import (
    Airframe,
    Drone,
    DroneState,
    InputError,
    Limits,
    Place,
    Point,
    Sensor,
    Separation,
    Station,
    Terrain,
    Wind,
)
from wrsn_planner.scheduling import Recharge, Serve, schedule
from wrsn_planner.travel import costs_of

SMALL = Airframe(battery_j=30 * 3600)


def checked(site, plan=None, **options):
    plan = plan or plan_in_order(site, **options)
    assert check_plan(site, plan, starts=options.get("starts")) == ()
    return plan


def test_a_tour_costs_what_planners_are_told():
    site = make_site([(300, 0), (300, 400)], wind=Wind(5, 30, 1))
    costs = costs_of(site, site.drones[0])
    points = [site.base.position, *(s.position for s in site.sensors), site.base.position]
    energy_j = np.diagonal(costs.table(points, points)[1], offset=1).sum()
    energy_j += (costs.takeoff + costs.landing).energy_j
    energy_j += sum((costs.down + costs.charge(r, 0) + costs.up).energy_j for r in site.requests())
    assert checked(site).energy_j == pytest.approx(energy_j)


def test_a_drone_recharges_only_what_its_next_tour_needs():
    plan = checked(make_site([(200, 30 * i) for i in range(4)], airframe=SMALL))
    first, second = plan.sorties
    assert second.start_energy_j < SMALL.battery_j
    assert second.end_energy_j == pytest.approx(SMALL.floor_j, abs=1)
    recharge_s = (second.start_energy_j - first.end_energy_j) / SMALL.recharge_w
    assert second.start_s == pytest.approx(first.end_s + 10 + recharge_s, abs=0.1)


def test_a_swap_gives_a_full_battery_in_its_fixed_time():
    site = make_site([(200, 30 * i) for i in range(4)], airframe=replace(SMALL, swap_s=120))
    first, second = checked(site).sorties
    assert second.start_energy_j == SMALL.battery_j
    assert second.start_s - first.end_s == pytest.approx(130, abs=0.1)


def test_a_far_sensor_is_reached_by_hops():
    site = make_site([(7200, 0)], airframe=SMALL, pads=[(2300, 0), (4600, 0), (6900, 0)])
    plan = checked(site)
    assert plan.served == ("s0",)
    assert [s.destination.id for s in plan.sorties] == ["p0", "p1", "p2", "p2", "p1", "p0", "base"]


@pytest.mark.parametrize("spots", [1, 2])
def test_drones_queue_for_a_pad_unless_it_has_room(spots):
    pads = (Station("p0", Point(2300, 0), spots),)
    site = replace(make_site([(2700, 200), (2700, -200)], 2, SMALL), pads=pads)
    plan = checked(site)
    assert len(plan.served) == 2
    arrivals = sorted(plan.sorties_of(drone.id)[0].end_s for drone in site.drones)
    assert (arrivals[1] - arrivals[0] > 300) == (spots == 1)


def test_in_land_mode_each_landing_ends_a_sortie_and_one_serves_a_shared_place():
    site = make_site([(100, 0), (100, 0), (200, 0)], airframe=Airframe(charge_mode="land"))
    plan = checked(site)
    assert [(s.destination.id, len(s.charges)) for s in plan.sorties] == [
        ("s0", 2),
        ("s2", 1),
        ("base", 0),
    ]


def test_an_earliest_time_is_waited_for_on_the_ground():
    plan = checked(make_site(sensor={"earliest_s": 900}))
    assert plan.charges[0].start_s == pytest.approx(900)
    assert plan.energy_j == pytest.approx(checked(make_site()).energy_j)


def test_it_is_waited_for_in_the_air_where_a_deadline_leaves_no_choice():
    sensors = (
        Sensor("a", Point(100, 0), deadline_s=60),
        Sensor("b", Point(200, 0), earliest_s=300),
    )
    plan = checked(make_site(sensors=sensors))
    assert plan.late == ()
    assert plan.charges[1].start_s == pytest.approx(300)


def test_tours_are_cut_to_the_payload_and_to_the_item_limit():
    points = [(50 + 20 * i, 0) for i in range(5)]
    loaded = make_site(points, airframe=Airframe(payload_kg=2), sensor={"payload_kg": 1})
    assert [len(s.charges) for s in checked(loaded).sorties] == [2, 2, 1]
    cramped = make_site(points, airframe=Airframe(max_mission_items=23))
    assert [len(compile_sortie(cramped, s).items) for s in checked(cramped).sorties] == [22, 16]


def test_a_leg_climbs_over_a_ridge():
    grid = np.tile(60 * np.exp(-(((np.arange(71) * 10 - 350) / 60) ** 2)), (21, 1)).round(1)
    site = make_site([(500, 0)], terrain=Terrain(-100, -100, 10, grid), ground="terrain")
    plan = checked(site)
    assert max(w.altitude_m for w in plan.sorties[0].waypoints) > 70
    assert plan.energy_j > checked(make_site([(500, 0)])).energy_j + 2 * 9.8 * 50


@pytest.mark.parametrize(
    "fields, words",
    [
        ({"no_fly": (box(80, -20, 120, 20, "barn"),)}, "inside the no-fly zone 'barn'"),
        ({"no_fly": (box(103, -20, 120, 20),)}, "margin"),
        ({"fence": box(-50, -50, 50, 50)}, "outside the fence"),
        ({"points": [(20_000, 0)]}, "add a pad"),
        ({"sensor": {"drain_w": 20}}, "drains 20 W"),
        ({"airframe": Airframe(battery_j=20_000)}, "larger battery"),
        ({"sensor": {"charge_mode": "land"}}, "charge_mode: either"),
        ({"sensor": {"drain_w": 2, "max_charge_w": 1}}, "accepts only 1 W"),
        ({"wind": Wind(12)}, "wind"),
        (
            {"terrain": Terrain(-50, -50, 100, np.array([[0.0, 0, 60], [0, 0, 60]]))},
            "below the ground",
        ),
    ],
)
def test_what_cannot_be_served_gets_its_reason(fields, words):
    plan = checked(make_site(**fields))
    assert plan.sorties == ()
    assert words in plan.unserved[0].reason


def test_a_drone_in_the_air_inside_a_margin_is_led_out_and_home():
    site = make_site([(100, 200)], no_fly=(box(50, -50, 150, 50),))
    starts = {"d1": DroneState(Place("air", Point(100, 53), height_m=20), 150_000, 40)}
    (sortie,) = checked(site, starts=starts).sorties
    assert (sortie.start_s, len(sortie.charges), sortie.destination.id) == (40, 1, "base")


def test_two_drones_that_want_each_others_pads_both_get_through():
    pads = [(600, 0), (0, 600)]
    drones = tuple(Drone(f"d{i + 1}", start=Point(*map(float, p))) for i, p in enumerate(pads))
    site = replace(make_site([(700, 0), (0, 700)], pads=pads), drones=drones)
    east, north = map(Serve, site.requests())
    routes = {"d1": [Recharge("p1"), north], "d2": [Recharge("p0"), east]}
    assert len(checked(site, schedule(site, routes)).served) == 2


def test_a_higher_layer_is_used_where_it_saves_a_long_wait():
    site = make_site([(2500, 0), (2600, 0)], drones=2)
    plan = checked(site)
    assert {max(w.altitude_m for w in s.waypoints) for s in plan.sorties} <= {20, 25, 30, 35}
    head_on = {"d1": [Serve(site.requests()[0])]}
    first = schedule(site, head_on).sorties
    state = DroneState(
        airspace_of(site).home(site.drones[1]), site.drones[1].airframe.battery_j, 200
    )
    second = schedule(site, {"d2": [Serve(site.requests()[1])]}, starts={"d2": state}, busy=first)
    assert second.sorties[0].start_s < 260
    assert second.sorties[0].waypoints[0].altitude_m > 20


def slope(points, **fields):
    return make_site([(x, y, 0.15 * x) for x, y in points], ground="points", **fields)


UPHILL = [(40 + 37.7 * (i % 6), 41.3 * (i // 6) - 60) for i in range(20)]


def test_spots_on_a_slope_are_never_taken_to_be_higher_than_they_are():
    site = slope(UPHILL, drones=7)
    assert all(s.elevation_m <= 0.15 * s.x_m + 1e-6 for s in airspace_of(site).spots("base"))
    assert any("estimated" in note for note in checked(site).notes)


@pytest.mark.parametrize(
    "fields",
    [
        {"airframe": Airframe(charge_height_m=0.5)},
        {"limits": Limits(ceiling_m=20)},
        {"drones": 3, "limits": Limits(separation=Separation(50, 20))},
    ],
)
def test_a_slope_is_served_at_the_edge_of_the_limits(fields):
    assert checked(slope(UPHILL, **fields)).unserved == ()


def test_limits_that_leave_no_room_to_cruise_are_refused():
    with pytest.raises(InputError, match="no room to cruise"):
        plan_in_order(slope(UPHILL, limits=Limits(ceiling_m=12)))


def test_a_stranded_drone_bars_only_the_sensor_beside_it():
    drones = (Drone("a"), Drone("b", start=Point(-100, 5), start_charge=0.2))
    site = replace(make_site([(100, 0), (0, 100), (-100, 0), (100, 100)]), drones=drones)
    plan = checked(site, schedule(site, {"a": list(map(Serve, site.requests()))}))
    assert [entry.request_id for entry in plan.unserved] == ["s2"]
    assert plan.notes == ("Left standing away from the base: b.",)


def test_spots_make_way_for_a_drone_that_starts_beside_the_base():
    drones = (Drone("a"), Drone("b", start=Point(5, 0)))
    assert len(checked(replace(make_site([(100, 0), (0, 100)]), drones=drones)).served) == 2


def test_one_landing_serves_sensors_stacked_at_a_place():
    site = make_site([(100, 0, 5), (100, 0, 5.3)], airframe=Airframe(charge_mode="land"))
    assert len(checked(site).served) == 2


def test_a_low_hover_and_an_uphill_landing_carry_cautions():
    assert checked(make_site()).notes == ()
    assert "hover 1 m above" in checked(make_site(airframe=Airframe(charge_height_m=1))).notes[0]
    uphill = slope([(100, 0)], airframe=Airframe(charge_mode="land"))
    assert "15 m above their take-off" in checked(uphill).notes[0]
