"""Changing a route, timing it exactly, and taking the change back."""

import math

from wrsn_planner.jit import Record, Records, inline, kernel, part
from wrsn_planner.routing.search.labels import (
    grown_s,
    holds,
    label_of,
    launch,
    serve,
    set_out,
    store,
)
from wrsn_planner.routing.search.problem import Problem
from wrsn_planner.routing.search.solution import EPSILON, PATH, UNDO, Solution

SETTLED_S = 0.005
"""A tour's take-off and its service times depend on each other; this close, they agree."""
MOST_ROUNDS = 40


@part
def _time_forward(problem: Problem, solution: Solution, index: int, first: int) -> bool:
    """Labels the visits after `first`. False if the route breaks a limit."""
    vehicle, visits = problem.vehicles[index], solution.visits[index]
    stops, tasks = problem.stops[vehicle.profile], len(problem.tasks)
    last = solution.routes[index].length - 1
    while solution.control[0].grows and visits[first].node < tasks:
        first -= 1
    if first == 0:
        store(set_out(stops[vehicle.start], vehicle, visits[0].planned_s), visits[0])
    label = label_of(visits[first])
    feasible, growth, rounds = True, 0.0, 0
    position = first
    while position < last:
        position += 1
        visit, before = visits[position], visits[position - 1].node
        stop = stops[visit.node]
        visit.leg_s = problem.time_s[vehicle.kind, before, visit.node]
        visit.leg_j = problem.energy_j[vehicle.kind, before, visit.node]
        visit.reached_j = label.cost_j + visit.leg_j
        visit.late = visit.node < tasks and solution.places[visit.node].late
        label = serve(label, visit.leg_s, visit.leg_j, stop, vehicle, visit.late)
        growth += stop.growth
        if visit.node >= tasks:
            if growth * abs(label.held_s - label.planned_s) > SETTLED_S and rounds < MOST_ROUNDS:
                visits[first].planned_s = min(label.held_s, 1e9)
                position, label = first, label_of(visits[first])
                growth, rounds = 0.0, rounds + 1
                continue
            feasible = feasible and holds(label, vehicle) and rounds < MOST_ROUNDS
            visit.tour_hold_s = label.held_s
            first, growth, rounds = position, 0.0, 0
            if position < last:
                label = launch(label, stop, vehicle, visit.planned_s)
        store(label, visit)
    return feasible


@inline
def _damped(limit_s: float, now_s: float, growth: float) -> float:
    """A limit on delay, seen from before a stop that makes every delay grow."""
    return now_s + (limit_s - now_s) / (1 + growth)


@part
def _time_backward(problem: Problem, solution: Solution, index: int) -> None:
    """Works out what each rest of the route asks for, and the route's lateness."""
    vehicle, visits, route = problem.vehicles[index], solution.visits[index], solution.routes[index]
    stops, tasks = problem.stops[vehicle.profile], len(problem.tasks)
    s_per_j, late_w = vehicle.s_per_j, solution.control[0].late_w
    need_j = load = items = creep_w = tour_w = later_w = hold_s = lateness_s = missed = 0.0
    latest_s = empty_s = math.inf
    count = 0
    for position in range(route.length - 1, 0, -1):
        visit, before = visits[position], visits[position - 1]
        stop = stops[visit.node]
        if visit.node >= tasks:
            if position < route.length - 1:
                need_j += stop.launch_j
                if creep_w > 0:  # any later, and the sensors ask for more than the battery holds
                    spare_s = (vehicle.battery_j - need_j) / creep_w
                    latest_s = min(latest_s, visit.time_s + hold_s + spare_s)
                latest_s -= stop.launch_s
                empty_s -= stop.launch_s + stop.launch_j * s_per_j
                charged_j = vehicle.battery_j if vehicle.fills else need_j
                empty_s = min(empty_s, latest_s - charged_j * s_per_j)
                later_w += tour_w
                need_j = items = creep_w = tour_w = 0.0
                load = 0.0 if vehicle.reloads else load
            hold_s = visit.tour_hold_s
        visit.arrival_s = before.time_s + visit.leg_s + hold_s - before.held_s
        visit.start_s = max(stop.ready_s, visit.arrival_s + stop.approach_s)
        service_s, spent_j = stop.service_s, stop.spend_j
        if stop.growth > 0:
            service_s += grown_s(stop, visit.start_s)
            spent_j += (service_s - stop.service_s) * stop.power_w
            if visit.start_s < stop.grows_until_s:
                creep_w += stop.growth * stop.power_w
                tour_w += stop.growth * stop.power_w
                latest_s = _damped(latest_s, visit.start_s + service_s, stop.growth)
                growth = stop.growth * (1 + stop.power_w * s_per_j)
                empty_s = _damped(empty_s, visit.time_s - visit.energy_j * s_per_j, growth)
        need_j += spent_j
        latest_s -= service_s
        empty_s -= service_s + spent_j * s_per_j
        if not visit.late:
            latest_s = min(latest_s, stop.due_s)
        elif visit.start_s > stop.due_s + EPSILON:
            lateness_s += visit.start_s - stop.due_s
            missed += problem.tasks[visit.node].priority
            tour_w += late_w
        if stop.ready_s > empty_s:  # the wait here must be used for charging
            need_j = max(need_j, (stop.ready_s - empty_s) * vehicle.recharge_w)
        latest_s -= stop.approach_s
        empty_s -= stop.approach_s
        load += stop.load
        items += stop.items
        visit.need_j, visit.latest_s, visit.latest_empty_s = need_j, latest_s, empty_s
        visit.load_ahead, visit.items_ahead = load, items
        visit.tour_price_w, visit.later_price_w = tour_w, later_w
        need_j += visit.leg_j
        latest_s -= visit.leg_s
        empty_s -= visit.leg_s + visit.leg_j * s_per_j
        if visit.node < tasks:
            solution.places[visit.node].route = index
            solution.places[visit.node].position = position
            count += 1
    solution.control[0].used += min(count, 1) - min(route.tasks, 1)
    route.tasks, route.lateness_s, route.missed = count, lateness_s, missed


@kernel
def refresh(problem: Problem, solution: Solution, index: int, first: int) -> None:
    """Times a route that is unchanged up to position `first`."""
    route = solution.routes[index]
    route.feasible = _time_forward(problem, solution, index, first)
    _time_backward(problem, solution, index)
    end = solution.visits[index, route.length - 1]
    route.cost_j, route.opening_j, route.end_s = end.cost_j, 0.0, end.time_s
    route.load = end.load
    if route.tasks == 0 and (problem.vehicles[index].parked or route.grounded):
        route.cost_j, route.opening_j, route.end_s = 0.0, end.cost_j, 0.0
        route.feasible = True


@inline
def value_j(route: Record, control: Record) -> float:
    """What a route adds to the annealed value, the makespan apart."""
    return float(
        route.cost_j + control.late_w * route.lateness_s + control.vehicle_j * (route.tasks > 0)
    )


@inline
def touch(solution: Solution, index: int, first: int, last: int) -> None:
    """Notes that these positions of a route are about to change."""
    route, control = solution.routes[index], solution.control[0]
    if route.touched:
        first, last = min(first, route.changed_from), max(last, route.changed_to + 1)
    else:
        route.touched = True
        solution.touched[control.touched] = index
        control.touched += 1
    route.changed_from, route.changed_to = first, last


@inline
def _write(solution: Solution, index: int, first: int, last: int, row: int, count: int) -> None:
    """Puts `count` nodes of a buffer in place of those between two positions."""
    route, visits = solution.routes[index], solution.visits[index]
    shift = count - (last - first - 1)
    for step in range(route.length - last if shift else 0):
        position = route.length - 1 - step if shift > 0 else last + step
        visits[position + shift].node = visits[position].node
        visits[position + shift].planned_s = visits[position].planned_s
    for offset in range(count):
        visits[first + 1 + offset].node = solution.buffers[row, offset]
        visits[first + 1 + offset].planned_s = 0.0
    route.length += shift


@kernel
def splice(
    problem: Problem,
    solution: Solution,
    index: int,
    first: int,
    last: int,
    count: int,
    must_gain: bool,
) -> bool:
    """Puts the first `count` nodes of the path between two positions, if exact timing agrees."""
    route, control = solution.routes[index], solution.control[0]
    replaced = last - first - 1
    if route.length + count - replaced >= solution.visits.shape[1]:
        return False
    for offset in range(replaced):
        solution.buffers[UNDO, offset] = solution.visits[index, first + 1 + offset].node
    old_j, old_missed = value_j(route, control), route.missed
    touch(solution, index, first, last)
    _write(solution, index, first, last, PATH, count)
    refresh(problem, solution, index, first)
    gains = route.missed <= old_missed and value_j(route, control) <= old_j + EPSILON
    if route.feasible and (gains or not must_gain):
        return True
    _write(solution, index, first, first + count + 1, UNDO, replaced)
    refresh(problem, solution, index, first)
    return False


@inline
def _copy(source: Records, target: Records, count: int) -> None:
    for position in range(count):
        target[position] = source[position]


@kernel
def commit(solution: Solution) -> None:
    """Makes the present state the one that `roll_back` returns to."""
    control = solution.control[0]
    for slot in range(control.touched):
        index = solution.touched[slot]
        solution.routes[index].touched = False
        solution.saved_routes[index] = solution.routes[index]
        _copy(solution.visits[index], solution.saved_visits[index], solution.routes[index].length)
    _copy(solution.absent, solution.saved_absent, control.absent)
    control.touched, control.saved_absent = 0, control.absent


@kernel
def roll_back(solution: Solution) -> None:
    control = solution.control[0]
    for slot in range(control.touched):
        index = solution.touched[slot]
        saved = solution.saved_routes[index]
        control.used += min(saved.tasks, 1) - min(solution.routes[index].tasks, 1)
        solution.routes[index] = saved
        _copy(solution.saved_visits[index], solution.visits[index], saved.length)
        for position in range(1, saved.length - 1):
            visit = solution.visits[index, position]
            if visit.node < len(solution.places):
                place = solution.places[visit.node]
                place.route, place.position, place.late = index, position, visit.late
    control.touched, control.absent = 0, control.saved_absent
    for slot in range(control.absent):
        solution.absent[slot] = solution.saved_absent[slot]
        solution.places[solution.absent[slot]].route = -1
