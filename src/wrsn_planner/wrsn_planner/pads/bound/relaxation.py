"""A lower bound on the count of pads, wherever in the plane they stand.

The crossings of the sensors' circles are enough to find the least cover, but not the least
*linked* cover, whose pads may need to stand elsewhere. So links are never imposed on those
points. Instead the rule is relaxed to demands that every working layout meets, each of the form
"this disk holds at least so many new pads":

- one within a sensor's radius, unless a built station covers it;
- j + 1 within the radius plus j hops, while no built station is that near: its chain home;
- j within j hops of the base, up to the longest chain, if the base is the only built station.

For demands on disks the crossings are enough again (see `disks`). Straight lines are never
longer than detours, so the bound holds among no-fly zones too. Any subset of the demands gives a
bound, so they are taken in as they turn out to matter.
"""

import numpy as np
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from wrsn_planner.model import Budget, Floats
from wrsn_planner.pads.bound.cover_program import (
    Fractional,
    round_up,
    solve_fractional,
    solve_whole,
)
from wrsn_planner.pads.bound.disks import TOLERANCE_M, best_points
from wrsn_planner.pads.problem import Indices, Problem, spread_out

_ALL_AT_ONCE = 250  # The most demands for a single pad in the first program.
_MOST_ROWS = 6000  # The bound stops rising once its program has more demands than this.
_CHAINS_AT_ONCE = 12  # The most demands for several pads that one step takes in.
_LEAST_BATCH = 60  # The fewest demands for a single pad that one step may take in.
_LOOSE = 0.15  # A large program drops the demands that are met with this much to spare.
_POOL, _CHAIN_POOL = 4, 20  # New demands are spread over so many times as many of the worst.


def demands(problem: Problem) -> tuple[Floats, Floats, Floats]:
    """The disks' centres, radii and demands."""
    bare, hop_m = problem.unserved, problem.hop_m
    centres, radii_m = bare.sensors, bare.radius_m
    if len(problem.built) > 1:  # a built pad with no other in range needs a new one, like a sensor
        lone = problem.links(problem.built, problem.built).sum(axis=1) == 1
        lone_m = KDTree(problem.built).query(problem.built[lone], k=2)[0][:, 1]
        home_m = np.concatenate([KDTree(problem.built).query(centres)[0], lone_m])
        centres = np.vstack([centres, problem.built[lone]])
        radii_m = np.concatenate([radii_m, np.full(len(lone_m), hop_m)])
    else:
        home_m = np.hypot(*(centres - problem.built[0]).T)
    chain = np.maximum(1, np.ceil((home_m - radii_m - TOLERANCE_M) / hop_m)).astype(np.intp)
    owner = np.repeat(np.arange(len(chain)), chain)
    hops = np.arange(len(owner)) - np.repeat(chain.cumsum() - chain, chain)
    rings = np.arange(1, chain.max(initial=0) + 1 if len(problem.built) == 1 else 0)
    return (
        np.vstack([centres[owner], np.repeat(problem.built[:1], len(rings), axis=0)]),
        np.concatenate([radii_m[owner] + hops * hop_m, rings * hop_m]),
        np.concatenate([hops + 1.0, rings]),
    )


class Relaxation:
    """Each step raises `bound` or takes in more demands, until `spent`."""

    def __init__(self, problem: Problem, ceiling: int) -> None:
        centres, radii_m, demand = demands(problem)
        # Circles that all but coincide cross at points that rounding decides.
        _, distinct = np.unique(np.c_[centres, radii_m].round(2), axis=0, return_index=True)
        self._centres, self._radii_m = centres[distinct], radii_m[distinct]
        self._demand, self._land = demand[distinct], problem.land
        self.bound = int(demand.max(initial=0))
        self.spent = not len(demand)
        self._active = np.empty(0, np.intp)
        self._batch = max(_LEAST_BATCH, 2 * ceiling)
        self._solved: tuple[Floats, csr_matrix, Fractional] | None = None
        self._take_in(np.arange(len(distinct)), _ALL_AT_ONCE)

    @property
    def fractional_done(self) -> bool:
        """Whether the next step is an integer program, which may take long."""
        return self._solved is not None

    def step(self, ceiling: int, budget: Budget) -> Floats | None:
        """Gives fewer than `ceiling` points that meet the demands so far, if it finds such."""
        if self._solved is None:
            self._fractional_step(budget)
            return None
        (points, rows, fractional), self._solved = self._solved, None
        whole = solve_whole(rows, self._demand[self._active], fractional, ceiling, budget)
        self.bound = max(self.bound, whole.bound)
        if whole.amounts is None:
            self.spent = True
            return None
        self.spent = not self._take_in(self._unmet(points, whole.amounts), self._batch // 2)
        return np.repeat(points, whole.amounts.astype(np.intp), axis=0)

    def _fractional_step(self, budget: Budget) -> None:
        active = self._active
        points, rows = best_points(self._centres[active], self._radii_m[active], self._land)
        fractional = solve_fractional(rows, self._demand[active], budget)
        if fractional is None:
            self.spent = True
            return
        self.bound = max(self.bound, round_up(fractional.value))
        unmet = self._unmet(points, fractional.amounts)
        if not len(unmet):
            self._solved = points, rows, fractional
            return
        if len(active) > 2 * _ALL_AT_ONCE:  # the work grows with the square of the rows
            self._active = active[rows @ fractional.amounts < self._demand[active] + _LOOSE]
        self.spent = not self._take_in(unmet, self._batch)

    def _unmet(self, points: Floats, amounts: Floats) -> Indices:
        """The demands that these amounts of pad leave unmet, the worst first."""
        short = self._demand.copy()
        for block in np.array_split(np.flatnonzero(amounts > 1e-9), len(amounts) // 2000 + 1):
            inside = cdist(points[block], self._centres) <= self._radii_m + 2 * TOLERANCE_M
            short -= amounts[block] @ inside
        short[self._active] = 0
        return np.argsort(-short, kind="stable")[: (short > 1e-4).sum()]

    def _take_in(self, rows: Indices, most: int) -> bool:
        """Makes a spread of the first of `rows` active, and says whether there were any."""
        chains = rows[self._demand[rows] > 1] if len(self._active) else rows[:0]
        singles = rows[self._demand[rows] == 1]
        if len(self._active):
            singles, chains = singles[: _POOL * most], chains[: _CHAIN_POOL * _CHAINS_AT_ONCE]
        before = len(self._active)
        for group, count in ((singles, max(most, self._batch // 2)), (chains, _CHAINS_AT_ONCE)):
            if len(group) > count:
                group = group[spread_out(self._centres[group], count)]
            self._active = np.union1d(self._active, group)
        return before < len(self._active) <= _MOST_ROWS
