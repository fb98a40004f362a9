"""Each rule, with a plan that breaks it."""

import math
from dataclasses import replace

import numpy as np
import pytest

from tests.builders import box, make_site, plan_in_order
from wrsn_planner.checking import (
    check_flown,
    check_plan,
    check_sortie,
    least_separation,
    require_safe,
)
from wrsn_planner.missions import compile_sortie
from wrsn_planner.model import (
    Airframe,
    CheckError,
    Circle,
    Drone,
    FlownSortie,
    Limits,
    Point,
    Separation,
    Terrain,
    TrackPoint,
    Unserved,
    Wind,
    Zone,
)
from wrsn_planner.scheduling import Serve, schedule

SITE = make_site([(400, 0)], sensor={"drain_w": 0.01})
PLAN = plan_in_order(SITE)
SORTIE = PLAN.sorties[0]


def rules(site=SITE, plan=PLAN, **options):
    return {violation.rule for violation in check_plan(site, plan, **options)}


def with_sortie(plan=PLAN, index=0, **changes):
    sorties = list(plan.sorties)
    sorties[index] = replace(sorties[index], **changes)
    return replace(plan, sorties=tuple(sorties))


def with_waypoint(index, **changes):
    waypoints = list(SORTIE.waypoints)
    waypoints[index] = replace(waypoints[index], **changes)
    return with_sortie(waypoints=tuple(waypoints))


def with_airframe(site=SITE, **changes):
    drones = tuple(replace(d, airframe=replace(d.airframe, **changes)) for d in site.drones)
    return replace(site, drones=drones)


def with_sensor(**changes):
    site = replace(SITE, sensors=(replace(SITE.sensors[0], **changes),))
    return site, replace(PLAN, requests=site.requests())


def ridge(height_m):
    return Terrain(-100, -100, 100, np.tile([0, 0, 0, height_m, 0, 0, 0], (3, 1)).astype(float))


def test_the_plan_that_the_others_spoil_is_sound():
    assert rules() == set()
    assert check_sortie(SITE, SORTIE, PLAN.requests) == ()


@pytest.mark.parametrize(
    "rule, site",
    [
        ("no-fly", replace(SITE, no_fly=(box(190, -10, 210, 10),))),
        ("no-fly", replace(SITE, no_fly=(box(190, 3, 210, 30),))),
        ("no-fly", replace(SITE, no_fly=(Zone.from_circle("mast", Circle(200, 20, 18)),))),
        ("fence", replace(SITE, fence=box(-50, -50, 300, 50))),
        ("fence", replace(SITE, fence=box(-50, -3, 500, 50))),
        (
            "fence",
            replace(
                SITE, fence=replace(box(-50, -50, 500, 50), holes=(box(190, -10, 210, 10).shell,))
            ),
        ),
        ("clearance", replace(SITE, terrain=ridge(15))),
        ("ceiling", replace(SITE, terrain=ridge(-110))),
        ("terrain", replace(SITE, terrain=ridge(math.nan))),
        ("reserve", with_airframe(reserve=0.9)),
        ("battery", with_airframe(battery_j=200_000)),
        ("battery", replace(SITE, drones=(Drone("d1", start_charge=0.9),))),
        ("mission", with_airframe(max_mission_items=9)),
        (
            "mission",
            with_airframe(replace(SITE, fence=box(-50, -50, 500, 50)), max_fence_entries=3),
        ),
        ("order", replace(SITE, drones=(Drone("d1", start=Point(50, 50)),))),
        ("charge", with_airframe(charge_height_m=3)),
        ("charge", with_airframe(charge_mode="land")),
        ("charge", with_airframe(charger_efficiency=0.4)),
        ("request", replace(SITE, sensors=(replace(SITE.sensors[0], deadline_s=5),))),
        ("form", replace(SITE, drones=(Drone("other"),))),
    ],
)
def test_a_plan_is_held_to_the_site(rule, site):
    assert rules(site) == {rule}


@pytest.mark.parametrize(
    "rule, plan",
    [
        ("form", with_waypoint(1, altitude_m=math.nan)),
        ("form", with_waypoint(1, speed_mps=0)),
        ("form", with_waypoint(2, hold_s=-1)),
        ("form", with_sortie(waypoints=())),
        ("figures", with_sortie(duration_s=SORTIE.duration_s - 1)),
        ("figures", with_sortie(energy_j=SORTIE.energy_j - 100)),
        ("order", with_sortie(number=2)),
        ("place", with_waypoint(0, y_m=30)),
        ("place", with_waypoint(-1, y_m=30)),
        ("place", with_sortie(destination=replace(SORTIE.destination, id="nowhere"))),
        ("place", with_sortie(destination=replace(SORTIE.destination, kind="ground"))),
        ("speed", with_waypoint(1, speed_mps=12)),
        ("clearance", with_waypoint(1, altitude_m=4)),
        ("clearance", with_waypoint(2, altitude_m=-1)),
        ("charge", with_waypoint(2, y_m=5)),
        ("charge", with_waypoint(2, request_id=None)),
        ("charge", with_sortie(charges=(replace(SORTIE.charges[0], start_s=1),))),
        ("request", replace(PLAN, sorties=())),
        ("request", replace(PLAN, sorties=(), requests=())),
        ("request", replace(PLAN, sorties=(), unserved=(Unserved("s0", " "),))),
        ("request", replace(PLAN, unserved=(Unserved("s0", "twice"),))),
        ("request", replace(PLAN, unserved=(Unserved("stranger", "who?"),))),
    ],
)
def test_a_tampered_plan_is_caught(rule, plan):
    assert rule in rules(plan=plan)


def test_wind_is_held_to_the_airframes_limits():
    assert "wind" in rules(replace(SITE, wind=Wind(9, gust_mps=2)))
    assert "speed" in rules(with_airframe(replace(SITE, wind=Wind(8, 90)), max_airspeed_mps=14))


def test_a_charge_must_fill_the_sensor_after_its_earliest_time():
    assert rules(*with_sensor(drain_w=0.5)) == {"charge"}
    assert rules(*with_sensor(earliest_s=500)) == {"charge"}


def test_a_tour_is_held_to_its_payload():
    site, plan = with_sensor(payload_kg=3)
    assert rules(with_airframe(site, payload_kg=2), plan) == {"payload"}


def test_a_recharge_takes_its_time():
    site = make_site([(200, 30 * i) for i in range(4)], airframe=Airframe(battery_j=108_000))
    plan = plan_in_order(site)
    assert "battery" in rules(site, with_sortie(plan, 1, start_s=plan.sorties[1].start_s - 30))
    assert "order" in rules(site, with_sortie(plan, 1, start_s=plan.sorties[0].end_s - 5))


def test_a_drone_may_not_be_left_where_no_station_is_within_reach():
    site = make_site([(3000, 0)], airframe=Airframe(charge_mode="land"))
    plan = plan_in_order(site)
    one_way = replace(plan, sorties=plan.sorties[:1])
    assert rules(site, one_way) == set()
    assert rules(with_airframe(site, reserve=0.5), one_way) == {"reach"}


def planned_blind(site, routes):
    """Scheduled as if the drones could pass through each other, from the same spots."""
    blind = replace(site, limits=Limits(separation=Separation(8, -100)))
    return schedule(blind, routes)


def test_crossing_drones_are_caught_and_so_is_too_little_slack():
    site = make_site([(500, 300), (-500, 300)], drones=2)
    east, west = map(Serve, site.requests())
    routes = {"d1": [east], "d2": [west]}
    assert rules(site, planned_blind(site, routes)) == {"separation"}
    plan = schedule(site, routes)
    assert rules(site, plan) == set()
    wary = Limits(separation=Separation(slack_s=120))
    assert rules(replace(site, limits=wary), plan) == {"separation"}


def test_two_drones_on_one_spot_of_a_pad_are_caught():
    site = make_site([(2700, 200), (2700, -200)], 2, Airframe(battery_j=108_000), [(2300, 0)])
    routes = {d.id: [Serve(r)] for d, r in zip(site.drones, site.requests(), strict=True)}
    assert "pad" in rules(site, planned_blind(site, routes))


def test_a_drone_keeps_to_its_own_spot():
    site = make_site(drones=2)
    plan = plan_in_order(site)
    assert "place" in rules(site, with_sortie(plan, drone_id="d2"))


def test_mission_files_must_be_the_plans_own():
    mission = compile_sortie(SITE, SORTIE)
    lower = replace(mission.items[2], params=(*mission.items[2].params[:6], 5.0))
    edited = replace(mission, items=(*mission.items[:2], lower, *mission.items[3:]))
    assert rules(missions={("d1", 1): mission}) == set()
    for missions in ({}, {("d1", 1): edited}, {("d1", 1): mission, ("d1", 2): mission}):
        assert rules(missions=missions) == {"mission"}


def test_require_safe_names_the_rule_and_the_sortie():
    with pytest.raises(CheckError, match=r"reserve \(d1, sortie 1\)"):
        require_safe(with_airframe(reserve=0.9), PLAN)


def flown(drone_id, y_m, altitude_m=20.0, energy_j=200_000.0):
    track = tuple(TrackPoint(t, 10.0 * t, y_m, altitude_m, energy_j) for t in range(30))
    return FlownSortie(drone_id, 1, 30, 0, 30, "completed", (), track, "telemetry", "built-in")


@pytest.mark.parametrize(
    "expected, second",
    [
        (set(), flown("d2", 9)),
        (set(), flown("d2", 0, altitude_m=25)),
        ({"separation"}, flown("d2", 7)),
        ({"no-fly"}, flown("d2", 100)),
        ({"clearance"}, flown("d2", 50, altitude_m=5)),
        ({"ceiling"}, flown("d2", 50, altitude_m=130)),
        ({"reserve"}, flown("d2", 50, energy_j=50_000)),
    ],
)
def test_flown_tracks_are_held_to_the_rules(expected, second):
    site = make_site(drones=2, no_fly=(box(100, 90, 120, 110),))
    assert {v.rule for v in check_flown(site, [flown("d1", 0), second])} == expected


def test_the_least_separation_is_measured():
    met = least_separation(make_site(drones=3), [flown("d1", 0), flown("d2", 40), flown("d3", 52)])
    assert (met.drones, met.horizontal_m, met.ratio) == (("d2", "d3"), 12, 1.5)


CELL_SITE = make_site(drones=2, sensor={"capacity_j": 20_000, "energy_j": 4000})
CELL_PLAN = plan_in_order(CELL_SITE)


def cell_complaints(plan=CELL_PLAN, **fields):
    """About a plan of two visits, on a site whose sensor differs from the one planned for."""
    site = replace(CELL_SITE, sensors=(replace(CELL_SITE.sensors[0], **fields),))
    return " ".join(map(str, check_plan(site, replace(plan, requests=site.requests()))))


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"max_charge_w": 10}, "max_charge_w lets it take"),
        ({"taper_from": 0.8}, "taper lets it take"),
        ({"charge_mode": "land"}, "not made in the sensor's charge_mode, land"),
        ({"fill_to": 0.9}, "overfills it, to 20000 J where 18000 J is asked for"),
        ({"energy_j": 3000}, "leaves it with 19000 J of the 20000 J asked for"),
    ],
)
def test_the_visits_must_suit_the_cell(fields, words):
    assert (len(CELL_PLAN.charges), cell_complaints()) == (2, "")
    assert words in cell_complaints(**fields)


def test_a_sensor_that_is_left_unfilled_must_be_listed():
    first = min(CELL_PLAN.sorties, key=lambda sortie: sortie.start_s)
    short = replace(CELL_PLAN, sorties=(first,))
    assert "leaves it with" in cell_complaints(short)
    assert cell_complaints(replace(short, unserved=(Unserved("s0", "no time"),))) == ""


def test_two_drones_may_not_charge_one_sensor_at_once():
    first, second = sorted(CELL_PLAN.sorties, key=lambda sortie: sortie.start_s)
    charge = replace(second.charges[0], start_s=second.charges[0].start_s - 300)
    early = replace(second, start_s=second.start_s - 300, charges=(charge,))
    assert "before the last one ends" in cell_complaints(replace(CELL_PLAN, sorties=(first, early)))
