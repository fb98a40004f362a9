"""Which stations to visit between tasks that keep their order: a labelling search."""

import math

from wrsn_planner.jit import Record, Records, inline, kernel
from wrsn_planner.routing.search.labels import Label, holds, joins, label_of, launch, serve, store
from wrsn_planner.routing.search.problem import Problem
from wrsn_planner.routing.search.routes import splice
from wrsn_planner.routing.search.solution import (
    BEFORE,
    EPSILON,
    LABELS_PER_STEP,
    PATH,
    SEQUENCE,
    Solution,
)

WINDOW = 16  # Stations are chosen anew this many positions either side of a change.


@inline
def station_node(problem: Problem, vehicle: Record, station: int) -> int:
    return int(vehicle.home if station == 0 else problem.stations[station])


@inline
def landing_j(problem: Problem, vehicle: Record) -> float:
    """The least that one more visit to a station adds."""
    home = problem.stops[vehicle.profile, vehicle.home]
    return float(home.spend_j + home.launch_j)


@inline
def stations_between(
    problem: Problem,
    solution: Solution,
    vehicle: Record,
    origin: int,
    target: int,
    most_j: float,
    row: int,
) -> int:
    """Lists the stations on a way of at most `most_j` that no other beats on both legs."""
    count, closest_j = 0, math.inf
    last = problem.nearest_stations[vehicle.kind, target, 0]
    for rank in range(len(problem.stations)):
        station = problem.nearest_stations[vehicle.kind, origin, rank]
        node = station_node(problem, vehicle, station)
        there_j = problem.energy_j[vehicle.kind, origin, node]
        onward_j = problem.energy_in_j[vehicle.kind, target, node]
        if there_j > most_j:
            break
        if onward_j < closest_j:
            closest_j = onward_j
            if there_j + onward_j <= most_j and node != origin and node != target:
                solution.buffers[row, count] = station
                count += 1
        if station == last:
            break
    return count


@inline
def land(problem: Problem, vehicle: Record, label: Label, origin: int, node: int) -> Label:
    """After flying to a station and taking off again; a label that does not hold if it cannot."""
    stop = problem.stops[vehicle.profile, node]
    leg_s = problem.time_s[vehicle.kind, origin, node]
    label = serve(label, leg_s, problem.energy_j[vehicle.kind, origin, node], stop, vehicle, False)
    return launch(label, stop, vehicle, -1.0) if holds(label, vehicle) else label


@inline
def _dominates(one: Label, other: Label, vehicle: Record) -> bool:
    return bool(
        one.cost_j <= other.cost_j
        and one.time_s <= other.time_s
        and one.load <= other.load
        and (one.items <= other.items or vehicle.most_items == math.inf)
        and one.time_s - other.time_s <= (one.energy_j - other.energy_j) * vehicle.s_per_j
        and one.room_j >= other.room_j
        and one.time_s + one.slack_s
        >= other.time_s + min(other.slack_s, _topping_s(other, vehicle))
    )


@inline
def _topping_s(label: Label, vehicle: Record) -> float:
    """Slack is of use only as far as the battery can still be filled in it."""
    return float((label.room_j - label.energy_j) * vehicle.s_per_j)


@inline
def _make_room(steps: Records, begin: int, end: int, label: Label, vehicle: Record) -> int:
    """Drops the labels that `label` beats. The slot for it, or -1 if it is beaten itself."""
    slot = begin
    while slot < end:
        if _dominates(label_of(steps[slot]), label, vehicle):
            return -1
        if _dominates(label, label_of(steps[slot]), vehicle):
            end -= 1
            steps[slot] = steps[end]
        else:
            slot += 1
    if end - begin < LABELS_PER_STEP:
        return end
    weakest = begin
    for slot in range(begin, end):
        if steps[slot].room_j < steps[weakest].room_j:
            weakest = slot
    steps[weakest] = steps[end - 1]
    return end - 1


@inline
def _through(
    problem: Problem, vehicle: Record, label: Label, origin: int, station: int, last: int
) -> tuple[Label, int]:
    """Flies to `station` and hops on to `last`. The label and node there; node -1 if no way."""
    while station >= 0:
        node = station_node(problem, vehicle, station)
        label = land(problem, vehicle, label, origin, node)
        if not holds(label, vehicle):
            break
        if station == last:
            return label, node
        origin, station = node, problem.next_hop[vehicle.kind, station, last]
    return label, -1


@inline
def _trace(problem: Problem, solution: Solution, vehicle: Record, slot: int, count: int) -> int:
    """Writes the path that ends in a label, and returns its length; -1 if it is too long."""
    path, length = solution.buffers[PATH], 0
    for step in range(count, -1, -1):
        if length + len(problem.stations) + 1 >= len(path):
            return -1
        if step < count:
            path[length] = solution.buffers[SEQUENCE, step]
            length += 1
        station, last = solution.steps[slot].first_station, solution.steps[slot].last_station
        chain = length
        while station >= 0:
            path[length] = station_node(problem, vehicle, station)
            length += 1
            station = -1 if station == last else problem.next_hop[vehicle.kind, station, last]
        _reverse(path, chain, length - 1)
        slot = solution.steps[slot].parent
    _reverse(path, 0, length - 1)
    return length


@inline
def _reverse(values: Records, low: int, high: int) -> None:
    while low < high:
        values[low], values[high] = values[high], values[low]
        low, high = low + 1, high - 1


@inline
def _bound(problem: Problem, solution: Solution, vehicle: Record, count: int) -> None:
    """The least that the sequence costs from arriving at each of its nodes."""
    sequence = solution.buffers[SEQUENCE]
    solution.bounds_j[count] = 0.0
    for step in range(count - 1, -1, -1):
        leg_j = problem.energy_j[vehicle.kind, sequence[step], sequence[step + 1]]
        spend_j = problem.stops[vehicle.profile, sequence[step]].spend_j
        solution.bounds_j[step] = solution.bounds_j[step + 1] + leg_j + spend_j


@inline
def _cheapest_j(steps: Records, begin: int, end: int) -> float:
    cheapest_j = math.inf
    for slot in range(begin, end):
        cheapest_j = min(cheapest_j, steps[slot].cost_j)
    return cheapest_j


@kernel
def place_stations(
    problem: Problem,
    solution: Solution,
    index: int,
    first: int,
    last: int,
    count: int,
    limit_j: float,
) -> int:
    """Finds the cheapest way between two positions through the `count` tasks of the sequence.

    Writes it to the path and returns its length, or -1 if none adds less than `limit_j`.
    """
    vehicle, steps, end = problem.vehicles[index], solution.steps, solution.visits[index, last]
    options, origin = solution.buffers[BEFORE], solution.visits[index, first].node
    solution.buffers[SEQUENCE, count] = end.node
    _bound(problem, solution, vehicle, count)
    store(label_of(solution.visits[index, first]), steps[0])
    most_j, begin, stop = end.reached_j + limit_j, 0, 1
    for step in range(count + 1):
        target, top = solution.buffers[SEQUENCE, step], stop
        spare_j = most_j - _cheapest_j(steps, begin, stop) - solution.bounds_j[step]
        found = stations_between(problem, solution, vehicle, origin, target, spare_j, BEFORE)
        for parent in range(begin, stop):
            # Each pair of options in order, and last of all no station.
            for pair in range(found * found + 1):
                entry, leave, label, at = -1, -1, label_of(steps[parent]), origin
                if pair < found * found:
                    if pair // found > pair % found:
                        continue
                    entry, leave = options[pair // found], options[pair % found]
                    label, at = _through(problem, vehicle, label, origin, entry, leave)
                if at < 0:
                    continue
                solution.control[0].credit -= 1
                leg_s = problem.time_in_s[vehicle.kind, target, at]
                leg_j = problem.energy_in_j[vehicle.kind, target, at]
                ahead_j = leg_j + solution.bounds_j[step]
                if ahead_j + end.need_j > label.room_j + EPSILON:
                    ahead_j += landing_j(problem, vehicle)
                if label.cost_j + ahead_j >= most_j:
                    continue
                slot = -1
                if step < count:
                    task = problem.stops[vehicle.profile, target]
                    label = serve(label, leg_s, leg_j, task, vehicle, solution.places[target].late)
                    if holds(label, vehicle):
                        slot = _make_room(steps, stop, top, label, vehicle)
                elif joins(label, leg_s, leg_j, end, vehicle):
                    slot, most_j = stop, label.cost_j + leg_j
                if slot >= 0:
                    store(label, steps[slot])
                    steps[slot].parent, top = parent, slot + 1
                    steps[slot].first_station, steps[slot].last_station = entry, leave
        if top == stop:
            return -1
        origin, begin, stop = target, stop, top
    return _trace(problem, solution, vehicle, begin, count)


@kernel
def restation(
    problem: Problem,
    solution: Solution,
    index: int,
    first: int,
    last: int,
    task: int,
    after: int,
    limit_j: float,
) -> bool:
    """Chooses the stations between two positions anew, with `task` (or -1) put in after a third."""
    first, last = max(0, first), min(solution.routes[index].length - 1, last)
    count = 0
    for position in range(first, last):
        node = solution.visits[index, position].node
        if position > first and node < len(problem.tasks):
            solution.buffers[SEQUENCE, count] = node
            count += 1
        if position == after and task >= 0:
            solution.buffers[SEQUENCE, count] = task
            count += 1
    length = place_stations(problem, solution, index, first, last, count, limit_j)
    return length >= 0 and splice(problem, solution, index, first, last, length, task < 0)


@kernel
def tidy_stations(problem: Problem, solution: Solution, index: int) -> None:
    """Near a route's changes, drops each station that is not needed or takes a cheaper one."""
    vehicle, route, visits = problem.vehicles[index], solution.routes[index], solution.visits[index]
    if route.tasks == 0 and vehicle.parked and route.length > 2:
        splice(problem, solution, index, 0, route.length - 1, 0, False)
    lowest = max(1, route.changed_from - WINDOW)
    for position in range(min(route.length - 2, route.changed_to + WINDOW), lowest - 1, -1):
        if visits[position].node < len(problem.tasks):
            continue
        before, after = visits[position - 1], visits[position + 1]
        leg_s = problem.time_s[vehicle.kind, before.node, after.node]
        leg_j = problem.energy_j[vehicle.kind, before.node, after.node]
        if joins(label_of(before), leg_s, leg_j, after, vehicle):
            splice(problem, solution, index, position - 1, position + 1, 0, True)
        elif len(problem.stations) > 1:
            restation(problem, solution, index, position - 1, position + 1, -1, -1, -EPSILON)
