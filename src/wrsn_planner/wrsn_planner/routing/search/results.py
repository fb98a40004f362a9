"""What a search hands back."""

from dataclasses import dataclass

from wrsn_planner.routing.search.problem import Problem
from wrsn_planner.routing.search.scores import TIE, Rank, rank_of
from wrsn_planner.routing.search.solution import CURRENT, Solution


@dataclass(frozen=True)
class Result:
    routes: tuple[tuple[int, ...], ...]  # For each vehicle the nodes between its start and its end.
    start_s: dict[int, float]  # By task; those that are left out are missing.
    late: frozenset[int]  # The tasks that start after they are due.
    energy_j: float  # Without tolls.
    end_s: tuple[float, ...]  # By vehicle.
    stays: tuple[tuple[int, int, float, float], ...]
    """Each visit to a station: the vehicle, the node, when it arrives and when it has left."""
    rank: Rank
    """Lower is better: priority missed, tasks left out, lateness, the objective, energy."""
    iterations: int


def read_result(problem: Problem, solution: Solution, iterations: int) -> Result:
    """The current solution."""
    tasks = len(problem.tasks)
    routes, late, tolls_j = [], set(), 0.0
    start_s: dict[int, float] = {}
    stays: list[tuple[int, int, float, float]] = []
    for index, length in enumerate(solution.routes["length"]):
        visits = solution.visits[index, 1 : length - 1]
        routes.append(tuple(visits["node"].tolist()))
        following = solution.visits[index, 2:length]
        left_s = following["arrival_s"] - following["leg_s"]
        landed = visits["node"] >= tasks
        nodes, from_s = visits["node"][landed].tolist(), visits["arrival_s"][landed].tolist()
        stays += zip([index] * len(nodes), nodes, from_s, left_s[landed].tolist(), strict=True)
        served = visits[visits["node"] < tasks]
        start_s.update(zip(served["node"].tolist(), served["start_s"].tolist(), strict=True))
        stops = problem.stops[problem.vehicles[index].profile]
        due_s = stops["due_s"]
        tolls_j += float(stops["toll_j"][visits["node"]].sum())
        late.update(served["node"][served["start_s"] > due_s[served["node"]] + TIE].tolist())
    return Result(
        routes=tuple(routes),
        start_s=start_s,
        late=frozenset(late),
        energy_j=float(solution.routes["cost_j"].sum()) - tolls_j,
        end_s=tuple(solution.routes["end_s"].tolist()),
        stays=tuple(stays),
        rank=tuple(map(float, rank_of(solution.scores[CURRENT]))),
        iterations=iterations,
    )
