"""One search: rounds of stages, each of which steers the kernels towards one of the aims."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import count, pairwise

import numpy as np

from wrsn_planner.jit import specialised
from wrsn_planner.model import Budget
from wrsn_planner.routing.search import estimates
from wrsn_planner.routing.search.moves.annealing import anneal
from wrsn_planner.routing.search.problem import Problem
from wrsn_planner.routing.search.results import Result, read_result
from wrsn_planner.routing.search.scores import TIE, Rank, is_better, rank_of
from wrsn_planner.routing.search.solution import BEST, CURRENT, make_solution
from wrsn_planner.routing.search.tours import make_tour, order_from, untangle

HOT, COLD = 1.0, 0.03  # The temperature at either end of the cooling, in mean legs.
LATE_PRICE, LATE_RISE = 2, 500
"""When hot, a second of lateness costs so many seconds of flight. Cooling multiplies that by the
rise, so that the search crosses late solutions at first and obeys the order of aims at last."""
SPAN_PRICE, SPAN_RISE = 0.5, 40  # The same for makespan, in seconds of the whole fleet's flight.
VEHICLE_PRICE = 100  # In mean legs for each task: more than any routes can save.

# Points in the cooling, from 0 (hot) to 1 (cold).
WARM_START = 0.55  # The hottest start after a warm start, which is to be refined and not melted.
SHORT_START, START_SLOPE = 0.6, 0.13
"""A very short stage starts here. It starts hotter by the slope for each factor of e in its
iterations per task."""
PRESSING, LOADING = 0.3, 0.5  # Where absent tasks are pressed in, and given routes are loaded.
DESCENT_FROM = 0.95  # From here on, 3-opt keeps no worse tour.

FIRST_ROUND, PER_TASK_CUBED = 1500, 0.7  # The first round's iterations: fixed, and by size.
ROUND_GROWTH = 1.3  # Each round is so many times as long as the one before.
SMALL = 25  # Up to this many tasks, every other round starts from nothing.
PATIENCE, SMALL_PATIENCE = 2, 6  # The search ends after so many rounds in a row without a gain.
FEW_MISSED = 8  # Late tasks are pressed in only up to this summed priority.
LONG_TOUR = 60  # A round trip of so many tasks is left mostly to 3-opt.
DEADLINE_SHARE, PRESS_SHARE, FLEET_SHARE, TOUR_SHARE = 0.4, 0.3, 0.4, 0.9
"""What each stage may take of the rest of a round. 3-opt has its share only if all tasks are in
long tours."""

STEPS = 60  # A stage looks at the clock, and cools, at least this often.
FIRST_STEP, STEP_GROWTH = 10, 4  # The iterations of a first timed step, and its fastest growth.
SHORTEST_STEP_S, LONGEST_STEP_S = 0.002, 0.1  # These bound the overhead, and the overrun.


class StagedAnnealer:
    """One search for routes. At any time after `start`, `result` gives the best so far."""

    def __init__(self, problem: Problem, objective: str, seed: int, tick: Callable[[], None]):
        self._problem, self._objective, self._tick = problem, objective, tick
        self._solution = make_solution(problem, seed)
        compiled = specialised(anneal, problem, self._solution, 0)
        self._anneal = partial(compiled, problem, self._solution)
        self._control = self._solution.control[0]
        self._control.scale_j, self._power_w = estimates.scales(problem)
        self._control.count_vehicles = objective == "drones"
        self._control.fewest_vehicles = estimates.fewest_vehicles(problem)
        self._control.hopeless = estimates.hopeless(problem)
        self._fresh, self._coolest_start = False, 0.0
        self.iterations = 0

    def start(self, routes: Sequence[Sequence[int]]) -> None:
        """Repairs the given routes and inserts every other task."""
        self._load(routes, allow_late=True)

    def improve(self, budget: Budget, *, warm: bool) -> None:
        """Runs longer and longer rounds, until the budget ends or several bring nothing."""
        tasks = len(self._problem.tasks)
        self._control.scale_j = self._mean_leg_j() or self._control.scale_j
        length, stalled = FIRST_ROUND + PER_TASK_CUBED * tasks**3, 0
        end = math.inf if budget.iterations is None else self.iterations + budget.iterations
        for number in count():
            if stalled == (SMALL_PATIENCE if tasks <= SMALL else PATIENCE):
                return
            if self.iterations >= end or budget.out_of_time():
                return
            before, began = self._rank(), self.iterations
            self._coolest_start = WARM_START if warm and number == 0 else 0.0
            self._fresh = tasks <= SMALL and number % 2 == 1
            if self._fresh:
                self.start([])
            self._round(replace(budget, iterations=int(min(length, end - began))))
            self._fresh = False
            self.iterations = max(self.iterations, began + 1)
            stalled = 0 if is_better(self._rank(), before) else stalled + 1
            length *= ROUND_GROWTH

    def result(self) -> Result:
        self._restart(allow_late=True)
        return read_result(self._problem, self._solution, self.iterations)

    def _round(self, budget: Budget) -> None:
        end = self.iterations + (budget.iterations or 0)

        def share(fraction: float) -> Budget:
            return replace(budget, iterations=end - self.iterations).share(fraction)

        if self._missed() > 0:
            self._restart(allow_late=False)
            self._cool(share(DEADLINE_SHARE))
            if 0 < self._missed() <= FEW_MISSED:
                self._press(share(PRESS_SHARE), shrink=False)
        if self._objective == "drones" and self._missed() == 0:
            self._restart(allow_late=False)
            self._press(share(FLEET_SHARE), shrink=True)
        self._restart(allow_late=True)
        in_tours = sum(last - first for _, first, last in self._long_tours())
        self._cool(share(1 - TOUR_SHARE * min(1.0, in_tours / len(self._problem.tasks))))
        if in_tours:
            self._untangle(share(1.0))

    def _cool(self, budget: Budget) -> None:
        """Annealing, which starts the cooler the fewer iterations there will be for each task."""
        began = self.iterations
        for done, iterations in self._steps(budget):
            expected = (self.iterations - began + iterations / 2) / done
            per_task = expected / len(self._problem.tasks)
            start = max(self._coolest_start, SHORT_START - START_SLOPE * math.log1p(per_task))
            self._weigh(start + (1 - start) * done)
            self._anneal(iterations)
            if self._control.finished:
                return

    def _press(self, budget: Budget, *, shrink: bool) -> None:
        """Presses absent tasks in, by making those that stay out weigh more and more."""
        self._control.by_absence, self._control.shrink = True, shrink
        self._weigh(PRESSING)
        for _, iterations in self._steps(budget):
            self._anneal(iterations)
            if self._control.finished:
                break
        self._control.by_absence = self._control.shrink = False

    def _untangle(self, budget: Budget) -> None:
        self._restart(allow_late=True)
        routes, tours = self._best_routes(), list(self._long_tours())
        left = sum(last - first for _, first, last in tours)
        for index, first, last in tours:
            nodes = self._solution.visits[index, first:last]["node"].copy()
            kind = int(self._problem.vehicles[index].kind)
            tour = make_tour(self._problem, kind, nodes, int(self._control.random))
            share = budget.share((last - first) / left)
            for done, kicks in self._steps(share):
                tour.state["tolerance_j"] = self._control.scale_j * max(0.0, DESCENT_FROM - done)
                untangle(tour, kicks)
            left -= last - first
            routes[index][first : last - 1] = order_from(tour, nodes[0])
        self.start(routes)

    def _long_tours(self) -> Iterator[tuple[int, int, int]]:
        """The route and end positions of each long round trip that no window constrains."""
        problem = self._problem
        for index in np.flatnonzero(self._solution.routes["tasks"] >= LONG_TOUR):
            vehicle = problem.vehicles[index]
            visits = self._solution.visits[index, : self._solution.routes[index].length]
            nodes = visits["node"]
            stops = problem.stops[vehicle.profile, nodes]
            for first, last in pairwise(np.flatnonzero(nodes >= len(problem.tasks)).tolist()):
                inner = stops[first + 1 : last]
                if (
                    len(inner) >= LONG_TOUR
                    and problem.energy_j[vehicle.kind, nodes[first], nodes[last]] < TIE
                    and inner["ready_s"].max() <= visits[first].time_s
                    and inner["due_s"].min() >= visits[last].start_s
                ):
                    yield int(index), first, last

    def _steps(self, budget: Budget) -> Iterator[tuple[float, int]]:
        """Cuts a budget into steps: the fraction that is done, and the iterations to run now."""
        total, total_s = budget.iterations or 1, budget.remaining_s()
        longest = max(FIRST_STEP, total // STEPS)
        run, step = 0, longest if total_s is None else FIRST_STEP
        while run < total and (left_s := budget.remaining_s()) != 0.0:
            timed = 0.0 if left_s is None or not total_s else 1 - left_s / total_s
            step = min(step, total - run)
            yield max(timed, (run + step / 2) / total), step
            run += step
            self.iterations += step
            self._tick()
            if left_s is not None and total_s is not None:
                took_s = max(1e-6, left_s - (budget.remaining_s() or 0.0))
                wanted_s = min(LONGEST_STEP_S, max(SHORTEST_STEP_S, total_s / STEPS))
                step = max(1, min(longest, STEP_GROWTH * step, int(step * wanted_s / took_s)))

    def _weigh(self, done: float) -> None:
        """Lateness and makespan weigh more as it cools, until they rule."""
        control, fleet = self._control, len(self._problem.vehicles)
        control.temperature_j = control.scale_j * HOT * (COLD / HOT) ** done
        control.late_w = self._power_w * LATE_PRICE * LATE_RISE**done
        if self._objective == "makespan":
            control.span_w = self._power_w * fleet * SPAN_PRICE * SPAN_RISE**done
        if self._objective == "drones":
            control.vehicle_j = VEHICLE_PRICE * control.scale_j * len(self._problem.tasks)

    def _restart(self, *, allow_late: bool) -> None:
        """Goes on from the best routes, or in a fresh round from its own."""
        if not self._fresh:
            self._load(self._best_routes(), allow_late=allow_late)
            return
        visits, lengths = self._solution.visits, self._solution.routes["length"]
        routes = [visits[index, 1 : n - 1]["node"].tolist() for index, n in enumerate(lengths)]
        self._load(routes, allow_late=allow_late)

    def _load(self, routes: Sequence[Sequence[int]], *, allow_late: bool) -> None:
        control, given = self._control, self._solution.given
        given[:, 0] = 0
        for index, route in enumerate(routes):
            if len(route) < given.shape[1] - 2:
                given[index, : len(route) + 1] = (len(route), *route)
        control.reload, control.allow_late, control.finished = True, allow_late, False
        control.most_vehicles = len(self._problem.vehicles)
        self._weigh(LOADING)
        self._anneal(0)

    def _mean_leg_j(self) -> float:
        routes, visits = self._solution.routes, self._solution.visits
        used = np.flatnonzero(routes["tasks"])
        legs_j = [visits[index, 1 : routes[index].length]["leg_j"] for index in used]
        return float(np.concatenate(legs_j).mean()) if legs_j else 0.0

    def _best_routes(self) -> list[list[int]]:
        return [row[1 : row[0] + 1].tolist() for row in self._solution.best]

    def _rank(self, which: int = BEST) -> Rank:
        return tuple(map(float, rank_of(self._solution.scores[which])))

    def _missed(self) -> float:
        """The priority that is late or unserved, and might not have to be."""
        missed = self._rank(CURRENT if self._fresh else BEST)[0] - self._control.hopeless
        return float(missed) if missed > TIE else 0.0
