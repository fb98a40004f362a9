"""The optimiser: ruin and recreate over a problem given as arrays."""

from collections.abc import Sequence

import numpy as np

from wrsn_planner.jit import is_cached, records
from wrsn_planner.model import Budget, Progress
from wrsn_planner.routing.search.moves.annealing import anneal
from wrsn_planner.routing.search.problem import TASK, VEHICLE, Problem, blank_stops, make_problem
from wrsn_planner.routing.search.results import Result
from wrsn_planner.routing.search.scores import is_better
from wrsn_planner.routing.search.solution import make_solution
from wrsn_planner.routing.search.stages import StagedAnnealer
from wrsn_planner.routing.search.threads import MOST_THREADS, cores, in_threads
from wrsn_planner.routing.search.tours import make_tour, untangle

OBJECTIVES = ("energy", "makespan", "drones")
THREADS_FROM_S = 0.25
"""A shorter budget would go into starting the other searches."""


def kernels_cached() -> bool:
    """False if the first search will have to compile them."""
    return is_cached(anneal) and is_cached(untangle)


def compile_kernels() -> None:
    """Compiles the kernels, or loads them from the cache, so that no search pays for it."""
    legs, stations = np.ones((1, 3, 3)), np.zeros(0, np.int64)
    vehicles = records(1, VEHICLE)
    vehicles["start"] = vehicles["end"] = 2
    problem = make_problem(legs, legs, blank_stops(1, 3), records(2, TASK), vehicles, stations)
    anneal(problem, make_solution(problem, 0), 0)
    untangle(make_tour(problem, 0, np.array([2, 0, 1]), 1), 0)


def solve(
    problem: Problem,
    budget: Budget,
    *,
    objective: str = "energy",
    seed: int = 0,
    warm: Sequence[Sequence[int]] = (),
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """The best routes that the budget finds, starting from the `warm` ones.

    A timed budget runs one search on each core. An iteration budget runs a single one, so that
    its result is the same on every machine.
    """
    total_s = budget.remaining_s()
    if budget.iterations is not None or total_s is None or total_s < THREADS_FROM_S:
        threads = 1

    def run(number: int, budget: Budget) -> Result:
        def tick() -> None:
            if progress and number == 0:
                timed = 1 - (budget.remaining_s() or 0.0) / total_s if total_s else 0.0
                counted = search.iterations / budget.iterations if budget.iterations else 0.0
                progress(min(1.0, max(timed, counted)), "searching for routes")

        search = StagedAnnealer(problem, objective, seed * MOST_THREADS + number, tick)
        search.start(warm)
        if len(problem.tasks):
            search.improve(budget, warm=2 * sum(map(len, warm)) > len(problem.tasks))
        return search.result()

    threads = threads or cores()
    best, *others = in_threads(run, threads, threads, budget)
    for result in others:
        best = result if is_better(result.rank, best.rank) else best
    return best
