"""How good a solution is, and the best one so far."""

from wrsn_planner.jit import Record, inline, kernel
from wrsn_planner.routing.search.problem import Problem
from wrsn_planner.routing.search.routes import value_j
from wrsn_planner.routing.search.solution import BEST, CANDIDATE, Solution

Rank = tuple[float, ...]
TIE = 1e-6  # Scores that differ by less than this are equal.


@inline
def count_absent(problem: Problem, solution: Solution, task: int, score: Record) -> None:
    details = problem.tasks[task]
    if details.optional:
        score.cost_j += details.worth_j
        score.value_j += details.worth_j
    else:
        score.missed += details.priority
        score.unserved += 1
        score.absences += details.priority * (1 + solution.places[task].absences)


@kernel
def rate(problem: Problem, solution: Solution, absent: int) -> bool:
    """Scores the routes and so many absent tasks as the candidate. False if infeasible."""
    control, score = solution.control[0], solution.scores[CANDIDATE]
    missed = lateness_s = cost_j = total_j = end_s = 0.0
    feasible = True
    for index in range(len(solution.routes)):
        route = solution.routes[index]
        feasible = feasible and route.feasible
        missed += route.missed
        lateness_s += route.lateness_s
        cost_j += route.cost_j
        total_j += value_j(route, control)
        end_s = max(end_s, route.end_s)
    score.missed, score.lateness_s, score.cost_j, score.end_s = missed, lateness_s, cost_j, end_s
    score.value_j = total_j + control.span_w * end_s
    score.unserved = score.absences = 0.0
    score.aim = control.used if control.count_vehicles else end_s if control.span_w > 0 else 0.0
    for slot in range(absent):
        count_absent(problem, solution, solution.absent[slot], score)
    return feasible


@inline
def rank_of(score: Record) -> Rank:
    return score.missed, score.unserved, score.lateness_s, score.aim, score.cost_j


@inline
def is_better(one: Rank, other: Rank) -> bool:
    for aim in range(len(one)):
        if abs(one[aim] - other[aim]) > TIE:
            return bool(one[aim] < other[aim])
    return False


@inline
def keep_if_best(solution: Solution) -> None:
    if is_better(rank_of(solution.scores[CANDIDATE]), rank_of(solution.scores[BEST])):
        solution.scores[BEST] = solution.scores[CANDIDATE]
        for index in range(len(solution.routes)):
            count = solution.routes[index].length - 2
            solution.best[index, 0] = count
            for position in range(1, count + 1):
                solution.best[index, position] = solution.visits[index, position].node
