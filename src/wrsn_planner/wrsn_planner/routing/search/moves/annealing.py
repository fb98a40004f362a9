"""One iteration ruins a part of the solution, recreates it, and keeps or drops the result."""

import math

from wrsn_planner.jit import Record, below, entry, inline, kernel, part, uniform
from wrsn_planner.routing.search.moves.insertion import insert
from wrsn_planner.routing.search.moves.loading import clear, load
from wrsn_planner.routing.search.moves.removal import ruin
from wrsn_planner.routing.search.moves.stations import WINDOW, restation, tidy_stations
from wrsn_planner.routing.search.problem import Problem
from wrsn_planner.routing.search.routes import commit, refresh, roll_back, touch, value_j
from wrsn_planner.routing.search.scores import TIE, count_absent, keep_if_best, rate
from wrsn_planner.routing.search.solution import CANDIDATE, CURRENT, EPSILON, Solution

AT_RANDOM, LARGE_FIRST, FAR_FIRST, NEAR_FIRST, TIGHT_FIRST = 0.4, 0.55, 0.72, 0.8, 0.9
URGENT_FIRST = 0.95
"""A draw from 0 to 1 picks the first order of insertion that it is below, or else urgent last."""
BY_DEADLINE = 0.92  # The draw for a first solution: urgent first.
SIZE_NOISE = 0.5  # The most that chance adds to a task's size when the large go first.
RETRIED = 6  # How many tasks that were already absent get another try in one iteration.
RETRIED_PRESSING = 18  # The same while absent tasks are being pressed in.
RUIN_AT_ABSENT = 0.5  # How often the ruin centres on one of those, to make room for it.
TIDY_FIRST = 0.7  # How often spare stations are dropped before recreating, and not only after.
SPAN_SQUEEZE = 0.05  # Insertions aim at a makespan up to this share below the present one.
LABELS = 250  # How many labels an iteration may spend, on average, on better stations.
MOST_DEBT, MOST_CREDIT = 100 * LABELS, 10 * LABELS  # How far that account may swing.


@inline
def _order_key(problem: Problem, control: Record, task: int, rule: float) -> float:
    """Tasks are inserted by rising key. Those without a deadline follow those with one."""
    vehicle = problem.vehicles[0]
    stop = problem.stops[vehicle.profile, task]
    away_j = problem.energy_j[vehicle.kind, task, vehicle.end]
    if rule < AT_RANDOM:
        return uniform(control)
    if rule < LARGE_FIRST:
        return float(
            -problem.tasks[task].priority * (1 + stop.load) - SIZE_NOISE * uniform(control)
        )
    if rule < FAR_FIRST:
        return float(-away_j)
    if rule < NEAR_FIRST:
        return float(away_j)
    if stop.due_s == math.inf:
        return 1e12 * (1 + uniform(control))
    if rule < TIGHT_FIRST:
        return float(stop.due_s - stop.ready_s + uniform(control))
    return float(stop.due_s if rule < URGENT_FIRST else -stop.due_s)


@inline
def _sort_absent(problem: Problem, solution: Solution, first: int, rule: float) -> None:
    """Orders the absent tasks from `first` on by one of several rules, optional ones last."""
    control, absent, places = solution.control[0], solution.absent, solution.places
    for slot in range(first, control.absent):
        task = absent[slot]
        places[task].order = _order_key(problem, control, task, rule)
        if problem.tasks[task].optional:
            places[task].order = 1e13 * (1 + uniform(control))
        while slot > first and places[absent[slot - 1]].order > places[task].order:
            absent[slot] = absent[slot - 1]
            slot -= 1
        absent[slot] = task


@inline
def _verdict(solution: Solution, threshold_j: float) -> bool:
    """Whether the candidate may replace the current solution."""
    candidate, current = solution.scores[CANDIDATE], solution.scores[CURRENT]
    if solution.control[0].by_absence:
        if candidate.missed < current.missed - TIE:
            return True
        if abs(candidate.absences - current.absences) > TIE:
            return bool(candidate.absences < current.absences)
    elif abs(candidate.missed - current.missed) > TIE:
        return bool(candidate.missed < current.missed)
    elif candidate.unserved != current.unserved and solution.control[0].allow_late:
        return bool(candidate.unserved < current.unserved)
    return bool(candidate.value_j < threshold_j)


@inline
def _touched_totals(solution: Solution) -> tuple[float, float]:
    total_j = missed = 0.0
    for slot in range(solution.control[0].touched):
        index = solution.touched[slot]
        route, saved = solution.routes[index], solution.saved_routes[index]
        total_j += value_j(route, solution.control[0]) - value_j(saved, solution.control[0])
        missed += route.missed - saved.missed
    return total_j, missed


@kernel
def _recreate(
    problem: Problem, solution: Solution, first: int, rule: float, threshold_j: float
) -> bool:
    """Inserts the absent tasks from `first` on. Gives up, with False, once it cannot pay off."""
    control, candidate = solution.control[0], solution.scores[CANDIDATE]
    _sort_absent(problem, solution, first, rule)
    rate(problem, solution, first)
    end, control.absent = control.absent, first
    for slot in range(first, end):
        task = solution.absent[slot]
        before_j, before_missed = _touched_totals(solution)
        if insert(problem, solution, task):
            after_j, after_missed = _touched_totals(solution)
            candidate.value_j += after_j - before_j
            candidate.missed += after_missed - before_missed
            control.span_s = max(control.span_s, solution.routes[solution.places[task].route].end_s)
        else:
            solution.absent[control.absent] = task
            control.absent += 1
            count_absent(problem, solution, task, candidate)
        if threshold_j < math.inf and not _verdict(solution, threshold_j):
            return False
    return True


@part
def _tidy(problem: Problem, solution: Solution) -> None:
    for slot in range(solution.control[0].touched if len(problem.stations) else 0):
        tidy_stations(problem, solution, solution.touched[slot])


@part
def _choose_stations(problem: Problem, solution: Solution) -> None:
    control = solution.control[0]
    for slot in range(control.touched):
        index = solution.touched[slot]
        route = solution.routes[index]
        if route.length > route.tasks + 2 or problem.stops[0, 0].wait_w > 0:
            at = route.changed_from + below(control, route.changed_to - route.changed_from)
            at = max(WINDOW, min(at, route.length - 1 - WINDOW))
            restation(problem, solution, index, at - WINDOW, at + WINDOW, -1, -1, -EPSILON)


@inline
def _pick_retries(solution: Solution) -> int:
    """Moves a few absent tasks to the end of their list, and returns where those begin."""
    control, absent = solution.control[0], solution.absent
    first = control.absent
    for _ in range(min(first, RETRIED_PRESSING if control.by_absence else RETRIED)):
        slot = below(control, first)
        first -= 1
        absent[slot], absent[first] = absent[first], absent[slot]
    return int(first)


@part
def _iterate(problem: Problem, solution: Solution) -> None:
    control, current = solution.control[0], solution.scores[CURRENT]
    threshold_j = current.value_j - control.temperature_j * math.log(uniform(control))
    # Better stations may yet save about a leg.
    hopeful_j = threshold_j + (control.scale_j if len(problem.stations) else 0.0)
    control.span_s = current.end_s * (1 - SPAN_SQUEEZE * uniform(control))
    control.credit = min(max(control.credit, -MOST_DEBT) + LABELS, MOST_CREDIT)
    first = _pick_retries(solution)
    seed = below(control, len(problem.tasks))
    if first < control.absent and uniform(control) < RUIN_AT_ABSENT:
        seed = solution.absent[first]
    ruin(problem, solution, seed)
    if uniform(control) < TIDY_FIRST:
        _tidy(problem, solution)
    if _recreate(problem, solution, first, uniform(control), hopeful_j):
        _tidy(problem, solution)
        feasible = rate(problem, solution, control.absent)
        changed = abs(solution.scores[CANDIDATE].value_j - current.value_j) > TIE
        if len(problem.stations) and changed and control.credit > 0:
            _choose_stations(problem, solution)
            feasible = rate(problem, solution, control.absent)
        if feasible:
            keep_if_best(solution)
            if _verdict(solution, threshold_j):
                solution.scores[CURRENT] = solution.scores[CANDIDATE]
                commit(solution)
                return
    roll_back(solution)


@part
def _adopt(problem: Problem, solution: Solution) -> None:
    """Makes the routes as they stand the current solution."""
    commit(solution)
    if rate(problem, solution, solution.control[0].absent):
        keep_if_best(solution)
    solution.scores[CURRENT] = solution.scores[CANDIDATE]


@inline
def _count_absences(problem: Problem, solution: Solution) -> None:
    """Tasks that stay absent weigh more and more, until others give way to them."""
    for slot in range(solution.control[0].absent):
        task = solution.absent[slot]
        if not problem.tasks[task].optional:
            solution.places[task].absences += 1
            solution.scores[CURRENT].absences += problem.tasks[task].priority


@part
def _retire_vehicle(problem: Problem, solution: Solution) -> None:
    """Empties a route with few tasks, and forbids opening another."""
    control, chosen, least = solution.control[0], 0, math.inf
    for index in range(len(solution.routes)):
        size = solution.routes[index].tasks * (1 + uniform(control))
        if 0 < size < least:
            chosen, least = index, size
    for position in range(solution.routes[chosen].length):
        node = solution.visits[chosen, position].node
        if node < len(problem.tasks):
            solution.places[node].route = -1
            solution.absent[control.absent] = node
            control.absent += 1
    clear(problem, solution, chosen)
    control.most_vehicles = control.used


@entry
def anneal(problem: Problem, solution: Solution, iterations: int) -> None:
    """Runs iterations under the control's settings, after loading the given routes if it says so.

    Sets `finished` when a search for fewer misses, or fewer vehicles, has nothing left to gain.
    """
    control = solution.control[0]
    if control.reload:
        control.reload, control.span_s = False, 0.0
        load(problem, solution)
        _recreate(problem, solution, 0, BY_DEADLINE, math.inf)
        _tidy(problem, solution)
    elif solution.scores[CURRENT].lateness_s > 0:  # the price of delay follows the weights
        for index in range(len(solution.routes)):
            touch(solution, index, 0, 1)
            refresh(problem, solution, index, 0)
    _adopt(problem, solution)
    for _ in range(iterations):
        if not control.allow_late and solution.scores[CURRENT].missed <= control.hopeless + TIE:
            control.finished = not control.shrink or control.used <= control.fewest_vehicles
            if control.finished:
                return
            _retire_vehicle(problem, solution)
            _adopt(problem, solution)
        _iterate(problem, solution)
        if control.by_absence:
            _count_absences(problem, solution)
