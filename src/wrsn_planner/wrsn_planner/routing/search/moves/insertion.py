"""Putting one task where it adds least, with the stations that it needs."""

import math

from wrsn_planner.jit import Record, inline, kernel, part, uniform
from wrsn_planner.routing.search.labels import Label, grown_s, holds, joins, label_of, serve
from wrsn_planner.routing.search.moves.stations import (
    WINDOW,
    land,
    landing_j,
    restation,
    station_node,
    stations_between,
)
from wrsn_planner.routing.search.problem import Problem
from wrsn_planner.routing.search.routes import splice
from wrsn_planner.routing.search.solution import AFTER, BEFORE, EPSILON, PATH, Solution

BLINK = 0.01  # How often a place is overlooked, so that the same ruin is not always rebuilt alike.
COMPANIONS = 30  # The places beside so many of a task's companions are tried first.
SCAN_ALL_BELOW = 70  # With fewer tasks than this, looking everywhere is as quick as looking near.
SCAN_ALL_ANYWAY = 0.02  # How often every place is tried although a near one is good.
NEAR_MISSES = 0.3  # How often a cheap place that lacks only energy gets a new choice of stations.
ATTEMPTS = 4  # How many choices exact timing may refuse before a task goes to a route's end.
STRETCH, STRETCH_RISE = 0.1, 4
"""The quick test only estimates how sensors drain, so after n refusals it asks for room for
STRETCH * (STRETCH_RISE**n - 1) more of the task's service."""
SAME_TOUR = 1.001  # A rest of a route that costs at most this times its need has no recharge.


@inline
def _later_s(
    solution: Solution, index: int, last: int, arrival_s: float, energy_j: float, vehicle: Record
) -> float:
    """How far arriving like this delays later tours, which also wait for the energy it took."""
    visit, before = solution.visits[index, last], solution.visits[index, last - 1]
    missing_j = before.energy_j - visit.leg_j - energy_j
    return float(arrival_s - before.time_s - visit.leg_s + missing_j * vehicle.s_per_j)


@inline
def _delay_j(
    solution: Solution,
    vehicle: Record,
    index: int,
    last: int,
    label: Label,
    leg_s: float,
    leg_j: float,
) -> float:
    """About what it costs the rest of a route to be reached like this."""
    visit = solution.visits[index, last]
    control, route = solution.control[0], solution.routes[index]
    energy_j = label.energy_j - leg_j
    charging_s = max(0.0, visit.need_j - energy_j) * vehicle.s_per_j
    tour_s = label.time_s + leg_s + charging_s - visit.arrival_s
    later_s = _later_s(solution, index, last, label.time_s + leg_s, energy_j, vehicle)
    cost_j = tour_s * visit.tour_price_w + later_s * visit.later_price_w
    if control.span_w > 0:
        end = solution.visits[index, route.length - 1]
        in_last_tour = end.cost_j - visit.reached_j <= visit.need_j * SAME_TOUR
        end_s = end.time_s + (tour_s if in_last_tour else later_s)
        cost_j += control.span_w * max(0.0, end_s - control.span_s)
    return float(cost_j)


@kernel
def _price(
    problem: Problem, solution: Solution, task: int, index: int, first: int, last: int
) -> bool:
    """Tries a task between two positions, alone and with a station on either side or both.

    Keeps the way as the choice if it is the cheapest yet. True if it needs no station.
    """
    vehicle, control, route = problem.vehicles[index], solution.control[0], solution.routes[index]
    kind, stop = vehicle.kind, problem.stops[vehicle.profile, task]
    late = solution.places[task].late
    start, end = solution.visits[index, first], solution.visits[index, last]
    base_j = route.opening_j + control.vehicle_j * (route.tasks == 0) - end.reached_j
    stretch_s, stretch_j = control.stretch * stop.service_s, control.stretch * stop.spend_j
    onward_j = problem.energy_j[kind, task, end.node]
    befores, before = 0, -1
    while before < befores:
        label, at = label_of(start), start.node
        if before >= 0:
            at = station_node(problem, vehicle, solution.buffers[BEFORE, before])
            label = land(problem, vehicle, label, start.node, at)
        leg_s, leg_j = problem.time_in_s[kind, task, at], problem.energy_in_j[kind, task, at]
        served = serve(label, leg_s, leg_j, stop, vehicle, late)
        fixed_j = base_j
        if late:
            start_s = served.time_s - stop.service_s + max(0.0, served.planned_s - served.held_s)
            fixed_j += control.late_w * max(0.0, start_s - stop.due_s)
        afters, after = 0, -1
        while after < afters and holds(label, vehicle) and holds(served, vehicle):
            leaving, via = served, task
            if after >= 0:
                via = station_node(problem, vehicle, solution.buffers[AFTER, after])
                leaving = land(problem, vehicle, served, task, via)
            leg_s = problem.time_s[kind, via, end.node]
            leg_j = problem.energy_j[kind, via, end.node]
            if holds(leaving, vehicle) and joins(
                leaving, leg_s + stretch_s, leg_j + stretch_j, end, vehicle
            ):
                cost_j = fixed_j + leaving.cost_j + leg_j
                cost_j += _delay_j(solution, vehicle, index, last, leaving, leg_s, leg_j)
                if cost_j < control.choice_j:
                    control.choice_j, control.choice_route = cost_j, index
                    control.choice_adds_j = leaving.cost_j + leg_j - end.reached_j
                    control.choice_first, control.choice_last = first, last
                    control.choice_before = at if before >= 0 else -1
                    control.choice_after = via if after >= 0 else -1
                if after < 0 and (before >= 0 or stop.ready_s * stop.wait_w == 0):
                    if before < 0:
                        return True
                    break
            if after < 0:
                most_j = control.choice_j - fixed_j - served.cost_j
                afters = stations_between(problem, solution, vehicle, task, end.node, most_j, AFTER)
            after += 1
        if before < 0:
            most_j = control.choice_j - base_j - start.cost_j - stop.spend_j - onward_j
            befores = stations_between(problem, solution, vehicle, start.node, task, most_j, BEFORE)
        before += 1
    return False


@inline
def _least_station_j(
    problem: Problem, vehicle: Record, origin: int, task: int, end: Record
) -> float:
    """The least that a station just before or just after the task adds."""
    stops = problem.stops[vehicle.profile]
    before_j = stops[origin].station_j - problem.energy_in_j[vehicle.kind, task, origin]
    after_j = stops[end.node].station_j - problem.energy_j[vehicle.kind, task, end.node]
    detour_j = max(0.0, stops[task].station_j + min(before_j, after_j))
    return float(detour_j + landing_j(problem, vehicle))


@part
def _consider(
    problem: Problem, solution: Solution, task: int, index: int, first: int, last: int
) -> None:
    """Rules a place out by cheap bounds, and prices it if they do not."""
    vehicle, control = problem.vehicles[index], solution.control[0]
    kind, stop = vehicle.kind, problem.stops[vehicle.profile, task]
    start, end = solution.visits[index, first], solution.visits[index, last]
    if stop.ready_s + stop.service_s > end.latest_s + EPSILON:
        return
    spent_j = problem.energy_in_j[kind, task, start.node] + problem.energy_j[kind, task, end.node]
    spent_j += stop.spend_j
    least_j = spent_j + start.cost_j - end.reached_j
    if least_j >= control.choice_j:
        return
    start_s = start.time_s + problem.time_in_s[kind, task, start.node] + stop.approach_s
    start_s = max(start_s, stop.ready_s)
    extra_s = grown_s(stop, start_s)
    arrival_s = start_s + stop.service_s + extra_s + problem.time_s[kind, task, end.node]
    late_s = max(0.0, start_s - stop.due_s)
    if (
        arrival_s > end.latest_s + EPSILON
        or (late_s > EPSILON and not solution.places[task].late)
        or (not vehicle.reloads and start.load + stop.load + end.load_ahead > vehicle.capacity)
    ):
        return
    spent_j += extra_s * stop.power_w
    least_j += extra_s * stop.power_w + late_s * control.late_w
    least_j += control.vehicle_j * (solution.routes[index].tasks == 0)
    if end.tour_price_w + end.later_price_w > 0:
        later_s = _later_s(solution, index, last, arrival_s, start.energy_j - spent_j, vehicle)
        least_j += later_s * end.later_price_w + (arrival_s - end.arrival_s) * end.tour_price_w
    if least_j >= control.choice_j or uniform(control) < BLINK:
        return
    fits = False
    if spent_j + end.need_j <= start.room_j + EPSILON or (
        least_j + _least_station_j(problem, vehicle, start.node, task, end) < control.choice_j
    ):
        fits = _price(problem, solution, task, index, first, last)
    if not fits and least_j < control.near_miss_j:
        control.near_miss_j, control.near_miss_route, control.near_miss_at = least_j, index, first


@inline
def _consider_span(
    problem: Problem, solution: Solution, task: int, index: int, low: int, high: int
) -> None:
    """Considers the legs that leave positions `low` to `high`, and replacing their stations."""
    visits, vehicle = solution.visits[index], problem.vehicles[index]
    stop, end = problem.stops[vehicle.profile, task], solution.routes[index].length - 1
    if not vehicle.reloads and solution.routes[index].load + stop.load > vehicle.capacity:
        return
    due_s = math.inf if solution.places[task].late else stop.due_s + EPSILON
    first, last = low, low + 1
    while first <= high and visits[first].time_s <= due_s:
        _consider(problem, solution, task, index, first, last)
        if last == first + 1 and last < end and visits[last].node >= len(problem.tasks):
            last += 1
        else:
            first, last = first + 1, first + 2


@inline
def _may_open(problem: Problem, solution: Solution, index: int, tried_profile: int) -> bool:
    control = solution.control[0]
    return bool(
        control.used < control.most_vehicles
        and problem.vehicles[index].profile != tried_profile
        and not solution.routes[index].grounded
    )


@kernel
def _scan_routes(problem: Problem, solution: Solution, task: int, in_use: bool) -> None:
    """Considers the idle vehicles, and if `in_use`, every place in the others' routes too."""
    tried = -1
    for index in range(len(solution.routes)):
        route = solution.routes[index]
        if route.tasks == 0:
            if not _may_open(problem, solution, index, tried):
                continue
            tried = problem.vehicles[index].profile
        elif not in_use:
            continue
        _consider_span(problem, solution, task, index, 0, route.length - 2)


@kernel
def _scan_near(problem: Problem, solution: Solution, task: int) -> None:
    """Considers the places just before and after the task's companions."""
    for rank in range(min(COMPANIONS, problem.companions.shape[1])):
        place = solution.places[problem.companions[task, rank]]
        if place.route >= 0:
            _consider_span(problem, solution, task, place.route, place.position - 1, place.position)


@part
def _choose(problem: Problem, solution: Solution, task: int, limit_j: float) -> None:
    control = solution.control[0]
    control.choice_j, control.choice_route = limit_j, -1
    control.near_miss_j, control.near_miss_route = math.inf, -1
    everywhere = len(problem.tasks) < SCAN_ALL_BELOW or solution.places[task].late
    if not everywhere:
        _scan_near(problem, solution, task)
        vehicle = problem.vehicles[max(0, control.choice_route)]
        base = vehicle.end
        if len(problem.stations):
            base = station_node(problem, vehicle, problem.nearest_stations[vehicle.kind, task, 0])
        # A place that costs about as much as a tour of its own may well be beaten far away.
        stop = problem.stops[vehicle.profile, task]
        far_j = (
            stop.spend_j + grown_s(stop, stop.due_s) * stop.power_w + landing_j(problem, vehicle)
        )
        far_j += 2 * problem.energy_j[vehicle.kind, task, base]
        everywhere = control.choice_route < 0 or control.choice_adds_j > far_j
        everywhere = everywhere or uniform(control) < SCAN_ALL_ANYWAY
    if everywhere or control.grows or control.span_w > 0:
        _scan_routes(problem, solution, task, everywhere)


@part
def _apply_choice(problem: Problem, solution: Solution, task: int) -> bool:
    control, count = solution.control[0], 0
    for node in (control.choice_before, task, control.choice_after):
        if node >= 0:
            solution.buffers[PATH, count] = node
            count += 1
    index, first, last = control.choice_route, control.choice_first, control.choice_last
    return splice(problem, solution, index, first, last, count, False)


@part
def _append(problem: Problem, solution: Solution, task: int, limit_j: float) -> bool:
    """The last resort, and the way to far tasks: hops at the end of the route that ends first."""
    vehicles, tried = len(solution.routes), -1
    soonest = 0
    for index in range(vehicles):
        if solution.routes[index].end_s < solution.routes[soonest].end_s:
            soonest = index
    for offset in range(vehicles):
        index = (soonest + offset) % vehicles
        route, vehicle = solution.routes[index], problem.vehicles[index]
        if route.tasks == 0:
            if not _may_open(problem, solution, index, tried):
                continue
            tried = vehicle.profile
        last = first = route.length - 1
        while first > 0 and solution.visits[index, first].node >= len(problem.tasks):
            first -= 1
        due_s = problem.stops[vehicle.profile, task].due_s
        if solution.visits[index, first].time_s > due_s and not solution.places[task].late:
            continue
        if restation(problem, solution, index, first, last, task, first, limit_j):
            return True
    return False


@kernel
def _insert_as_flagged(problem: Problem, solution: Solution, task: int) -> bool:
    control = solution.control[0]
    limit_j = problem.tasks[task].worth_j if problem.tasks[task].optional else math.inf
    for attempt in range(ATTEMPTS):
        control.stretch = STRETCH * (STRETCH_RISE**attempt - 1)
        _choose(problem, solution, task, limit_j)
        found, index, at = control.choice_route >= 0, control.near_miss_route, control.near_miss_at
        if index >= 0 and len(problem.stations) and control.near_miss_j < control.choice_j:
            opens = found and solution.routes[control.choice_route].tasks == 0
            if not found or opens or (control.credit > 0 and uniform(control) < NEAR_MISSES):
                most_j = control.choice_j - solution.routes[index].opening_j
                most_j -= control.vehicle_j * (solution.routes[index].tasks == 0)
                if restation(problem, solution, index, at - WINDOW, at + WINDOW, task, at, most_j):
                    return True
        if not found:
            break
        if _apply_choice(problem, solution, task):
            return True
    # Where no place even passed the bounds, no choice of stations will help.
    hopeful = control.near_miss_route >= 0 or control.choice_route >= 0 or not control.by_absence
    return hopeful and len(problem.stations) > 0 and _append(problem, solution, task, limit_j)


@part
def insert(problem: Problem, solution: Solution, task: int) -> bool:
    """Inserts a task on time if it can, otherwise late if that is allowed."""
    place = solution.places[task]
    may_be_late = solution.control[0].allow_late and not problem.tasks[task].optional
    for attempt in range(2 if may_be_late else 1):
        place.late = attempt == 1
        if _insert_as_flagged(problem, solution, task):
            return True
    place.route = -1
    return False
