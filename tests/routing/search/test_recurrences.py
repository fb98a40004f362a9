"""The recurrences of docs/algorithms/routing.md, on cases that can be worked out on paper.

Unless a test says otherwise, the battery holds 100 J and charges at 2 W.
"""

from math import inf

import numpy as np
import pytest

from wrsn_planner.jit import records
from wrsn_planner.routing.search import demands
from wrsn_planner.routing.search.demands import Ahead, Demand
from wrsn_planner.routing.search.labels import Label, holds, joins, launch, serve, set_out
from wrsn_planner.routing.search.problem import STOP, TASK, VEHICLE, blank_stops, make_problem
from wrsn_planner.routing.search.routes import refresh
from wrsn_planner.routing.search.solution import VISIT, make_solution

DRONE = {"battery_j": 100, "recharge_w": 2, "s_per_j": 0.5, "capacity": inf, "most_items": inf}


def record(kind, **fields):
    made = records(1, kind)
    for name, value in fields.items():
        made[name] = value
    return made[0]


def drone(**fields):
    return record(VEHICLE, **DRONE | fields)


def stop(**fields):
    return record(STOP, **{"due_s": inf} | fields)


def leaving(energy_j=30.0, **fields):
    """On taking off from a station at time 0."""
    return Label(0.0, energy_j, 100.0, inf, inf, 0.0, 0.0, 0.0, 0.0, 0.0)._replace(**fields)


class TestForward:
    def test_a_stop_adds_its_leg_approach_and_service(self):
        task = stop(approach_s=2, service_s=3, spend_j=5, due_s=20, load=1, items=4)
        after = serve(leaving(), 10, 15, task, drone(), False)
        assert after == leaving(
            time_s=15, energy_j=10, room_j=80, slack_s=8, patience_s=8, load=1, items=4, cost_j=20
        )

    def test_missing_energy_puts_the_take_off_back(self):
        after = serve(leaving(), 10, 50, stop(due_s=25), drone(), False)
        assert (after.time_s, after.energy_j, after.held_s, after.slack_s) == (20, 0, 10, 5)

    @pytest.mark.parametrize(
        ("leg_j", "due_s", "fits"), [(100, 45, True), (101, inf, False), (100, 44, False)]
    )
    def test_the_battery_and_the_deadline_both_limit_a_tour(self, leg_j, due_s, fits):
        assert (
            holds(serve(leaving(), 10, leg_j, stop(due_s=due_s), drone(), False), drone()) is fits
        )

    def test_a_soft_deadline_allows_charging_but_no_waiting(self):
        after = serve(leaving(), 10, 0, stop(due_s=4), drone(), True)
        assert (after.slack_s, after.patience_s) == (inf, -6)

    def test_a_wait_is_spent_on_charge_until_the_battery_is_full(self):
        early = serve(leaving(), 10, 15, stop(ready_s=30, wait_w=3), drone(), False)
        assert (early.time_s, early.held_s, early.energy_j, early.cost_j) == (30, 20, 55, 15)
        assert serve(leaving(), 10, 15, stop(ready_s=300), drone(), False).energy_j == 85

    def test_the_wait_that_an_earlier_deadline_forbids_is_a_hover(self):
        before = leaving(slack_s=15, patience_s=15)
        after = serve(before, 10, 15, stop(ready_s=30, wait_w=3), drone(), False)
        assert (after.held_s, after.slack_s, after.cost_j, after.energy_j) == (15, 0, 30, 30)

    @pytest.mark.parametrize(("planned_s", "extra_s"), [(0, 3), (4, 5), (100, 8)])
    def test_a_sensor_drains_until_the_planned_start_or_until_empty(self, planned_s, extra_s):
        task = stop(growth=0.5, power_w=2, grows_from_s=4, grows_until_s=20)
        after = serve(leaving(planned_s=planned_s), 10, 0, task, drone(), False)
        assert (after.time_s, after.cost_j) == (10 + extra_s, 2 * extra_s)

    @pytest.mark.parametrize(("fills", "time_s", "energy_j"), [(False, 52, 26), (True, 87, 96)])
    def test_a_station_begins_a_new_tour(self, fills, time_s, energy_j):
        landed = leaving(time_s=50, room_j=1, slack_s=1, held_s=9, load=3, items=7, cost_j=60)
        after = launch(landed, stop(launch_s=2, launch_j=4, toll_j=10), drone(fills=fills), 0.0)
        assert after == leaving(energy_j, time_s=time_s, room_j=96, load=3, cost_j=74)

    def test_a_drone_in_the_air_can_neither_charge_nor_wait(self):
        label = set_out(stop(), drone(start_j=30, airborne=True), 0.0)
        assert (label.room_j, label.slack_s, label.patience_s) == (30, 0, 0)


class TestBackward:
    def test_a_leg_costs_its_time_and_the_time_to_charge_its_energy(self):
        assert demands.before_spending(Demand(20, 100, 90), 10, 30, drone()) == (50, 90, 65)

    @pytest.mark.parametrize(("late", "latest_s"), [(False, 58), (True, 93)])
    def test_only_a_hard_deadline_limits_the_arrival(self, late, latest_s):
        task = stop(approach_s=2, service_s=5, spend_j=10, due_s=60)
        before = demands.before_stop(Demand(20, 100, 90), task, drone(), 0.0, late)
        assert before == (30, latest_s, 78)

    def test_a_late_window_needs_the_energy_that_cannot_be_charged_after_it(self):
        before = demands.before_stop(Demand(5, inf, 40), stop(ready_s=55), drone(), 55.0, False)
        assert before.need_j == 30

    @pytest.mark.parametrize(("fills", "empty_s"), [(False, 76), (True, 48)])
    def test_a_station_turns_a_need_into_time(self, fills, empty_s):
        station = stop(launch_s=2, launch_j=4)
        before = demands.before_launch(Demand(40, 100, inf), station, drone(fills=fills), 0.0, 0.0)
        assert before == (0, 98, empty_s)

    def test_a_tour_must_leave_before_its_sensors_outgrow_the_battery(self):
        assert demands.before_launch(Demand(40, inf, inf), stop(), drone(), 7, 2).latest_s == 37

    def test_a_draining_sensor_shrinks_the_room_for_delay(self):
        task = stop(service_s=10, growth=1, power_w=2, grows_from_s=20, grows_until_s=inf)
        visit = record(VISIT, start_s=20, time_s=30, energy_j=20)
        # A second of delay becomes 2 s, or 3 s with the charging of its 2 J.
        assert demands.before_growth(Demand(5, 90, 80), task, drone(), visit) == (5, 60, 40)

    def test_the_sums_start_again_at_a_station(self):
        ahead = demands.ahead_of_stop(Ahead(1, 2, 3, 4, 5), stop(load=10, items=20), 30, 100)
        assert ahead == (11, 22, 33, 134, 5)
        assert demands.ahead_of_launch(ahead, drone()) == (11, 0, 0, 0, 139)
        assert demands.ahead_of_launch(ahead, drone(reloads=True)).load == 0


def timed_route(start_j=40.0, start_s=0.0):
    """The example of the manual: start, A, pad, B, end. Each leg takes 10 s and 20 J."""
    time_s = 10.0 * (1 - np.eye(4))[None]
    stops, vehicles = blank_stops(1, 4), records(1, VEHICLE)
    stops["due_s"][0, 1] = 60
    stops["recharges"][0, 2:] = True
    vehicles[0] = drone(start=3, end=3, home=2, start_j=start_j, start_s=start_s)
    problem = make_problem(time_s, 2 * time_s, stops, records(2, TASK), vehicles, np.array([2]))
    solution = make_solution(problem, 0)
    solution.visits[0, :5]["node"], solution.routes["length"] = [3, 0, 2, 1, 3], 5
    refresh(problem, solution, 0, 0)
    return solution.routes[0], solution.visits[0, :5]


def test_a_route_is_timed_in_both_directions():
    route, visits = timed_route()
    assert (route.feasible, route.cost_j, route.end_s, route.tasks) == (True, 80, 60, 2)
    assert visits["start_s"][1:].tolist() == [10, 20, 50, 60]
    assert visits["need_j"][1:].tolist() == [20, 0, 20, 0]
    assert visits["latest_s"][1:].tolist() == [40, 50, 60, inf]
    assert visits["latest_empty_s"][1:].tolist() == [10, 30, inf, inf]


def test_the_quick_test_agrees_with_timing_the_whole_route():
    _, visits = timed_route()
    verdicts = {}
    for start_s in range(0, 50, 5):
        for start_j in range(0, 101, 10):
            quick = joins(leaving(start_j, time_s=start_s), 10, 20, visits[1], drone())
            verdicts[start_s, start_j] = quick
            assert quick == timed_route(start_j, start_s)[0].feasible, (start_s, start_j)
    assert (verdicts[10, 40], verdicts[15, 40], verdicts[15, 50]) == (True, False, True)
