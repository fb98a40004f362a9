"""Starting from given routes, whatever state they are in."""

import math

from wrsn_planner.jit import kernel, part
from wrsn_planner.routing.search.moves.removal import remove_cut
from wrsn_planner.routing.search.moves.stations import place_stations
from wrsn_planner.routing.search.problem import Problem
from wrsn_planner.routing.search.routes import refresh, splice, touch
from wrsn_planner.routing.search.solution import EPSILON, PATH, SEQUENCE, Solution


@kernel
def clear(problem: Problem, solution: Solution, index: int) -> None:
    """Leaves a vehicle nothing to do but to reach its end."""
    vehicle, route, visits = problem.vehicles[index], solution.routes[index], solution.visits[index]
    touch(solution, index, 0, 1)
    visits[0].node, visits[1].node = vehicle.start, vehicle.end
    route.length, route.grounded = 2, False
    refresh(problem, solution, index, 0)
    if not route.feasible:
        length = place_stations(problem, solution, index, 0, 1, 0, math.inf)
        if length < 0 or not splice(problem, solution, index, 0, 1, length, False):
            route.grounded = True
            refresh(problem, solution, index, 0)


@part
def _follow(problem: Problem, solution: Solution, index: int) -> None:
    """Takes a route as given; or else its tasks in order with new stations; or else nothing."""
    given, last = solution.given[index], solution.routes[index].length - 1
    for attempt in range(3):
        count = 0
        for position in range(1, given[0] + 1):
            solution.buffers[PATH, position - 1] = given[position]
            if given[position] < len(problem.tasks):
                solution.places[given[position]].late = attempt != 1
                solution.buffers[SEQUENCE, count] = given[position]
                count += 1
        if count == 0:
            return
        length = given[0]
        if attempt > 0:
            length = place_stations(problem, solution, index, 0, last, count, math.inf)
        if length >= 0 and splice(problem, solution, index, 0, last, length, False):
            return


@part
def _settle_deadlines(problem: Problem, solution: Solution, index: int) -> None:
    """Makes the deadlines that are kept hard, and removes tasks that may not be late."""
    stops = problem.stops[problem.vehicles[index].profile]
    for position in range(1, solution.routes[index].length - 1):
        visit = solution.visits[index, position]
        if visit.node < len(problem.tasks):
            place = solution.places[visit.node]
            place.late = visit.start_s > stops[visit.node].due_s + EPSILON
            may_be_late = solution.control[0].allow_late and not problem.tasks[visit.node].optional
            place.cut = place.late and not may_be_late
    remove_cut(problem, solution, index)


@part
def load(problem: Problem, solution: Solution) -> None:
    """Builds the routes of `solution.given`. The tasks that do not fit are absent."""
    control, places = solution.control[0], solution.places
    for index in range(len(solution.routes)):
        control.absent = 0
        clear(problem, solution, index)
        if not solution.routes[index].grounded:
            _follow(problem, solution, index)
            _settle_deadlines(problem, solution, index)
        if not solution.routes[index].feasible:
            clear(problem, solution, index)
    control.absent = 0
    for task in range(len(places)):
        index, position = places[task].route, places[task].position
        if (
            index < 0
            or position >= solution.routes[index].length
            or solution.visits[index, position].node != task
        ):
            places[task].route = -1
            solution.absent[control.absent] = task
            control.absent += 1
