"""Covering programs on HiGHS: the fewest columns such that each row meets its demand."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import LinearConstraint, linprog, milp
from scipy.sparse import csr_matrix

from wrsn_planner.model import Budget, Floats

_NODES_WITHOUT_CLOCK = 300  # The most branching nodes where no time limit ends the program.


class Fractional(NamedTuple):
    value: float
    amounts: Floats
    prices: Floats
    """For each row. No column's rows add up to more than 1, so `value` is a bound by itself."""


class Whole(NamedTuple):
    bound: int
    amounts: Floats | None
    """The best choice found, if any is below the ceiling."""


def round_up(value: float) -> int:
    return math.ceil(value - 1e-6)


def _time_limit(budget: Budget) -> dict[str, float]:
    remaining_s = budget.remaining_s()
    return {} if remaining_s is None else {"time_limit": max(remaining_s, 0.01)}


def solve_fractional(rows: csr_matrix, demand: Floats, budget: Budget) -> Fractional | None:
    """The linear relaxation; None if time ran out."""
    result = linprog(
        np.ones(rows.shape[1]),
        -rows,
        -demand,
        method="highs-ipm" if rows.shape[0] > 300 else "highs-ds",
        options={"presolve": False, **_time_limit(budget)},
    )
    if result.status != 0:
        return None
    # Scaled to exact feasibility, so that the bound does not rest on the solver's tolerances.
    prices = np.maximum(0.0, -result.ineqlin.marginals)
    prices /= max(1.0, (rows.T @ prices).max())
    return Fractional(float(prices @ demand), result.x, prices)


def solve_whole(
    rows: csr_matrix, demand: Floats, fractional: Fractional, ceiling: int, budget: Budget
) -> Whole:
    """Looks for a choice of fewer than `ceiling` columns, or proves that there is none."""
    # A column whose reduced cost takes the total past the ceiling is in no such choice.
    useful = fractional.value + 1 - rows.T @ fractional.prices <= ceiling - 1 + 1e-6
    count = int(useful.sum())
    if count == 0:
        return Whole(ceiling, None)
    result = milp(
        np.ones(count),
        integrality=1,
        bounds=(0, demand.max()),
        constraints=[
            LinearConstraint(rows[:, useful], lb=demand),
            LinearConstraint(np.ones(count), ub=ceiling - 1),
        ],
        options=_time_limit(budget) or {"node_limit": _NODES_WITHOUT_CLOCK},
    )
    if result.status == 2:
        return Whole(ceiling, None)
    proved = result.mip_dual_bound
    proved = proved if proved is not None and math.isfinite(proved) else 0.0
    bound = min(ceiling, round_up(max(fractional.value, proved)))
    if result.x is None:
        return Whole(bound, None)
    amounts = np.zeros(rows.shape[1])
    amounts[useful] = result.x.round()
    return Whole(bound, amounts)
