"""Changing a route, timing it exactly, and taking the change back."""

import math

from wrsn_planner.jit import Record, Records, inline, kernel, part
from wrsn_planner.routing.search import demands
from wrsn_planner.routing.search.labels import Label, holds, label_of, launch, serve, set_out, store
from wrsn_planner.routing.search.problem import Problem
from wrsn_planner.routing.search.solution import EPSILON, PATH, UNDO, Solution

SETTLED_S = 0.005
"""A tour's take-off and its service times depend on each other; this close, they agree."""
MOST_ROUNDS = 40  # A tour whose take-off has not settled after so many passes is infeasible.


@inline
def _label_tour(
    problem: Problem, solution: Solution, index: int, position: int
) -> tuple[int, Label, float]:
    """Labels the tasks after a position. Gives the next landing, its label, and their growth."""
    vehicle, visits = problem.vehicles[index], solution.visits[index]
    label, growth = label_of(visits[position]), 0.0
    while True:
        position += 1
        visit, before = visits[position], visits[position - 1].node
        stop, is_task = problem.stops[vehicle.profile, visit.node], visit.node < len(problem.tasks)
        visit.leg_s = problem.time_s[vehicle.kind, before, visit.node]
        visit.leg_j = problem.energy_j[vehicle.kind, before, visit.node]
        visit.reached_j = label.cost_j + visit.leg_j
        visit.late = is_task and solution.places[visit.node].late
        label = serve(label, visit.leg_s, visit.leg_j, stop, vehicle, visit.late)
        growth += stop.growth
        if not is_task:
            return position, label, growth
        store(label, visit)


@part
def _time_forward(problem: Problem, solution: Solution, index: int, first: int) -> bool:
    """Labels the visits after `first`, tour by tour. False if the route breaks a limit."""
    vehicle, visits = problem.vehicles[index], solution.visits[index]
    stops, last = problem.stops[vehicle.profile], solution.routes[index].length - 1
    while solution.control[0].grows and visits[first].node < len(problem.tasks):
        first -= 1
    if first == 0:
        store(set_out(stops[vehicle.start], vehicle, visits[0].planned_s), visits[0])
    feasible, rounds = True, 0
    while first < last:
        landing, label, growth = _label_tour(problem, solution, index, first)
        if growth * abs(label.held_s - label.planned_s) > SETTLED_S and rounds < MOST_ROUNDS:
            visits[first].planned_s, rounds = min(label.held_s, 1e9), rounds + 1
            continue
        feasible = feasible and holds(label, vehicle) and rounds < MOST_ROUNDS
        first, rounds, visit = landing, 0, visits[landing]
        visit.tour_hold_s = label.held_s
        if landing < last:
            label = launch(label, stops[visit.node], vehicle, visit.planned_s)
        store(label, visit)
    return feasible


@part
def _time_backward(problem: Problem, solution: Solution, index: int) -> None:
    """Works out what each rest of the route demands, and the route's lateness."""
    vehicle, visits, route = problem.vehicles[index], solution.visits[index], solution.routes[index]
    stops, control = problem.stops[vehicle.profile], solution.control[0]
    demand, ahead = demands.Demand(0.0, math.inf, math.inf), demands.Ahead(0.0, 0.0, 0.0, 0.0, 0.0)
    hold_s, tasks = 0.0, 0
    route.lateness_s = route.missed = 0.0
    for position in range(route.length - 1, 0, -1):
        visit, before = visits[position], visits[position - 1]
        stop, creep_w, late_w = stops[visit.node], 0.0, 0.0
        if visit.node < len(problem.tasks):
            place, tasks = solution.places[visit.node], tasks + 1
            place.route, place.position = index, position
        else:
            if position < route.length - 1:
                left_s = visit.time_s + hold_s
                demand = demands.before_launch(demand, stop, vehicle, left_s, ahead.creep_w)
                ahead = demands.ahead_of_launch(ahead, vehicle)
            hold_s = visit.tour_hold_s
        visit.arrival_s = before.time_s + visit.leg_s + hold_s - before.held_s
        visit.start_s = max(stop.ready_s, visit.arrival_s + stop.approach_s)
        if stop.growth > 0 and visit.start_s < stop.grows_until_s:
            demand = demands.before_growth(demand, stop, vehicle, visit)
            creep_w = stop.growth * stop.power_w
        if visit.late and visit.start_s > stop.due_s + EPSILON:
            route.lateness_s += visit.start_s - stop.due_s
            route.missed += problem.tasks[visit.node].priority
            late_w = control.late_w
        demand = demands.before_stop(demand, stop, vehicle, visit.start_s, visit.late)
        ahead = demands.ahead_of_stop(ahead, stop, creep_w, late_w)
        visit.need_j, visit.latest_s, visit.latest_empty_s = demand
        visit.load_ahead, visit.items_ahead, _, visit.tour_price_w, visit.later_price_w = ahead
        demand = demands.before_spending(demand, visit.leg_s, visit.leg_j, vehicle)
    control.used += min(tasks, 1) - min(route.tasks, 1)
    route.tasks = tasks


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
