"""The integer program of Rahman, Akter and Yoon (2022): one tour per drone, on one battery.

The paper's deadlines are hard, which leaves most of its own instances without a solution. Here
each arc comes twice, arriving on time and arriving late, and the aims are minimised one after
another in the optimiser's order. Time flows along the arcs, which also rules out subtours and
bounds far better than the paper's ordering variables.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from wrsn_planner.jit import Record
from wrsn_planner.model import Budget, Floats, InputError
from wrsn_planner.routing.program import Program, Terms
from wrsn_planner.routing.search.problem import Problem

MOST_REQUESTS = 50
_LEAST_STOP_S = 1e-3  # so that time passes round every cycle


@dataclass(frozen=True)
class _Arc:
    """A leg that drones like `vehicle` may fly, and the stop at its end."""

    vehicle: int
    origin: int
    target: int
    late: bool
    used: int
    """The variable that says whether it is flown."""
    start_s: int
    """The variable for the start of service at the target; 0 unless it is flown."""
    service_s: Terms
    spent_kj: Terms


@dataclass(frozen=True)
class ExactResult:
    routes: list[list[int]]
    note: str
    """What was proved."""
    complete: bool
    """Whether it is proved that no more requests fit."""


def refuse_too_many(requests: int) -> None:
    if requests > MOST_REQUESTS:
        raise InputError(
            f"--algorithm exact takes at most {MOST_REQUESTS} requests, and there are "
            f"{requests}. Use --algorithm auto."
        )


def solve_exactly(problem: Problem, objective: str, budget: Budget) -> ExactResult:
    model = _Model(problem)
    if not model.arcs:
        return ExactResult([[] for _ in problem.vehicles], "exact: nothing fits in one tour.", True)
    values, findings, proofs = None, [], []
    aims = list(model.aims(objective))
    for number, (name, unit, terms, offset) in enumerate(aims):
        share = budget if number == len(aims) - 1 else budget.share(0.5)
        outcome = model.program.minimise(terms, share)
        while outcome.values is not None and model.tighten(outcome.values):
            outcome = model.program.minimise(terms, share)
        if outcome.values is None:
            findings.append(f"{name}: not settled in time")
            break
        values = outcome.values
        proofs.append(outcome.proved)
        value, bound = (max(0.0, round(x + offset, 3)) for x in (outcome.objective, outcome.bound))
        proof = "optimal" if outcome.proved else f"lower bound {bound:g}{unit}"
        findings.append(f"{name} {value:g}{unit} ({proof})")
        model.program.require(terms, high=outcome.objective + (1e-2 if unit else 1e-6))
    if values is None:
        raise InputError(
            "--algorithm exact found no routes in the time given. Raise --time-limit, or use "
            "--algorithm auto."
        )
    note = f"exact, one tour per drone: {'; '.join(findings)}."
    return ExactResult(model.routes(values), note, proofs[:2] == [True, True])


class _Model:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._count = problem, len(problem.tasks)
        self.program = Program()
        self.arcs: list[_Arc] = []
        self._into: dict[tuple[int, int], list[_Arc]] = defaultdict(list)
        self._out_of: dict[tuple[int, int], list[_Arc]] = defaultdict(list)
        self._alike = _alike(problem)
        self._limited: set[str] = set()
        for index, drones in self._alike.items():
            self._add_arcs(index)
            leaving = self._out_of[index, problem.vehicles[index].start]
            self.program.require([(arc.used, 1) for arc in leaving], high=len(drones))
            for task in range(self._count):
                self._pass_through(index, task)
        for task in range(self._count):
            self.program.require([(a.used, 1) for a in self.arcs if a.target == task], high=1)

    def aims(self, objective: str) -> Iterator[tuple[str, str, Terms, float]]:
        """Each aim's name, unit, terms and constant."""
        problem, priority = self._problem, self._problem.tasks["priority"]
        serving = [arc for arc in self.arcs if arc.target < self._count]
        ending = [arc for arc in self.arcs if arc.target >= self._count]
        on_time = [(arc.used, -priority[arc.target]) for arc in serving if not arc.late]
        yield "priority late or unserved", "", on_time, priority.sum()
        yield "unserved", "", [(arc.used, -1.0) for arc in serving], self._count
        if late := [arc for arc in serving if arc.late]:
            due: Terms = [(arc.used, -problem.stops[0, arc.target].due_s) for arc in late]
            yield "lateness", " s", [(arc.start_s, 1.0) for arc in late] + due, 0.0
        if objective == "drones":
            yield "drones", "", [(arc.used, 1.0) for arc in ending], 0.0
        if objective == "makespan":
            makespan_s = self.program.variable()
            for arc in ending:
                self.program.require([(makespan_s, 1), (arc.start_s, -1)], low=0)
            yield "makespan", " s", [(makespan_s, 1.0)], 0.0
        yield "energy", " kJ", [term for arc in self.arcs for term in arc.spent_kj], 0.0

    def tighten(self, values: Floats) -> bool:
        """Adds the limits per tour that a solution breaks. They seldom bind, and slow the proof."""
        added = False
        for name, (amount, limit) in self._resources().items():
            broken = any(
                sum(values[v] * factor for arc in tour for v, factor in amount(arc))
                > limit(self._problem.vehicles[tour[0].vehicle]) + 1e-6
                for tour in self._tours(values)
            )
            if broken and name not in self._limited:
                self._limited.add(name)
                self._add_flow(amount, limit)
                added = True
        return added

    def routes(self, values: Floats) -> list[list[int]]:
        routes: list[list[int]] = [[] for _ in self._problem.vehicles]
        idle = {index: iter(drones) for index, drones in self._alike.items()}
        for tour in self._tours(values):
            routes[next(idle[tour[0].vehicle])] = [arc.target for arc in tour[:-1]]
        return routes

    def _tours(self, values: Floats) -> Iterator[list[_Arc]]:
        flown = [arc for arc in self.arcs if values[arc.used] > 0.5]
        following = {arc.origin: arc for arc in flown}
        for first in flown:
            if first.origin >= self._count:
                tour = [first]
                while tour[-1].target < self._count:
                    tour.append(following[tour[-1].target])
                yield tour

    def _stop(self, arc: _Arc) -> Record:
        return self._problem.stops[self._problem.vehicles[arc.vehicle].profile, arc.target]

    def _resources(self) -> dict[str, tuple[Callable[[_Arc], Terms], Callable[[Record], float]]]:
        return {
            "energy": (lambda arc: arc.spent_kj, lambda vehicle: vehicle.start_j / 1000),
            "load": (lambda arc: [(arc.used, self._stop(arc).load)], lambda v: v.capacity),
            "items": (lambda arc: [(arc.used, self._stop(arc).items)], lambda v: v.most_items),
        }

    def _add_flow(self, amount: Callable[[_Arc], Terms], limit: Callable[[Record], float]) -> None:
        """What a tour has used up flows along its arcs, and stays within the limit."""
        total = {arc.used: self.program.variable() for arc in self.arcs}
        for arc in self.arcs:
            most = min(1e6, limit(self._problem.vehicles[arc.vehicle]))
            self.program.require([(total[arc.used], 1), (arc.used, -most)], high=0)
        for key, leaving in self._out_of.items():
            groups = [leaving] if key[1] < self._count else [[arc] for arc in leaving]
            for group in groups:
                terms = [(total[arc.used], -1.0) for arc in group]
                terms += [term for arc in group for term in amount(arc)]
                self.program.require(terms + [(total[a.used], 1) for a in self._into[key]], 0, 0)

    def _add_arcs(self, index: int) -> None:
        problem, vehicle = self._problem, self._problem.vehicles[index]
        stops, time_s = problem.stops[vehicle.profile], problem.time_s[vehicle.kind]
        tasks = np.flatnonzero(stops["spend_j"][: self._count] <= vehicle.start_j).tolist()
        left_s = vehicle.start_s + stops[vehicle.start].launch_s
        soonest_s = np.maximum(
            stops["ready_s"], left_s + time_s[vehicle.start] + stops["approach_s"]
        )
        free_s = soonest_s + stops["service_s"]
        free_s[vehicle.start] = left_s
        horizon_s = _horizon_s(problem, vehicle, tasks)
        for origin in (vehicle.start, *tasks):
            for target in tasks if origin == vehicle.start else (*tasks, vehicle.end):
                stop = stops[target]
                low_s = max(stop.ready_s, free_s[origin] + time_s[origin, target] + stop.approach_s)
                at_once = origin == vehicle.start and (
                    vehicle.airborne or not stops["ready_s"].any()
                )
                high_s = low_s if at_once else horizon_s
                if origin == target or not math.isfinite(low_s):
                    continue
                if low_s <= stop.due_s:
                    self._add_arc(index, origin, target, False, low_s, min(high_s, stop.due_s))
                if high_s > stop.due_s:
                    self._add_arc(index, origin, target, True, max(low_s, stop.due_s), high_s)

    def _add_arc(
        self, index: int, origin: int, target: int, late: bool, low_s: float, high_s: float
    ) -> None:
        problem, vehicle = self._problem, self._problem.vehicles[index]
        stops = problem.stops[vehicle.profile]
        stop = stops[target]
        used, start_s = self.program.variable(binary=True), self.program.variable()
        self.program.require([(start_s, 1), (used, -low_s)], low=0)
        self.program.require([(start_s, 1), (used, -high_s)], high=0)
        # An empty sensor drains no further. An arc that spans that moment errs on the long side.
        grown: Terms = [(used, stop.growth * max(0.0, stop.grows_until_s - stop.grows_from_s))]
        if stop.growth > 0 and low_s < stop.grows_until_s:
            grown = [(start_s, stop.growth), (used, -stop.growth * min(low_s, stop.grows_from_s))]
        fixed_j = stops[origin].launch_j + problem.energy_j[vehicle.kind, origin, target]
        spent_kj = [(variable, factor * stop.power_w / 1000) for variable, factor in grown]
        spent_kj.append((used, (fixed_j + stop.spend_j) / 1000))
        service_s = [*grown, (used, max(_LEAST_STOP_S, stop.service_s))]
        arc = _Arc(index, origin, target, late, used, start_s, service_s, spent_kj)
        self.arcs.append(arc)
        self._into[index, target].append(arc)
        self._out_of[index, origin].append(arc)

    def _pass_through(self, index: int, task: int) -> None:
        """Whoever comes leaves again, and starts at the next stop when it can."""
        time_s = self._problem.time_s[self._problem.vehicles[index].kind]
        coming, leaving = self._into[index, task], self._out_of[index, task]
        self.program.require([(a.used, 1) for a in coming] + [(a.used, -1) for a in leaving], 0, 0)
        timing: Terms = [term for arc in coming for term in ((arc.start_s, 1.0), *arc.service_s)]
        for arc in leaving:
            stop = self._stop(arc)
            timing += [(arc.start_s, -1), (arc.used, time_s[task, arc.target] + stop.approach_s)]
            if stop.ready_s > 0:
                wait_s = self.program.variable()
                self.program.require([(wait_s, 1), (arc.used, -stop.ready_s)], high=0)
                timing.append((wait_s, 1))
                arc.spent_kj.append((wait_s, stop.wait_w / 1000))
        self.program.require(timing, 0, 0)


def _alike(problem: Problem) -> dict[int, list[int]]:
    """The drones that are interchangeable, under the first of them. They share their arcs."""
    groups: dict[tuple[object, ...], list[int]] = defaultdict(list)
    count = len(problem.tasks)
    for index, v in enumerate(problem.vehicles):
        stops, time_s = problem.stops[v.profile], problem.time_s[v.kind]
        arrays = time_s[v.start, :count], time_s[:count, v.end], stops["spend_j"][:count]
        state = v.kind, v.start_s, v.start_j, v.airborne, stops[v.start].launch_s
        groups[*state, *(array.tobytes() for array in arrays)].append(index)
    return {drones[0]: drones for drones in groups.values()}


def _horizon_s(problem: Problem, vehicle: Record, tasks: list[int]) -> float:
    """No tour ends later."""
    nodes = [vehicle.start, *tasks, vehicle.end]
    stops = problem.stops[vehicle.profile, nodes]
    time_s = problem.time_s[vehicle.kind][np.ix_(nodes, nodes)]
    energy_j = problem.energy_j[vehicle.kind][np.ix_(nodes, nodes)]
    real = np.isfinite(time_s) & (energy_j > 0)
    flight_s = np.where(real, time_s, 0.0).max(axis=1).sum()
    if real.any():
        flight_s = min(flight_s, vehicle.start_j * (time_s[real] / energy_j[real]).max())
    stay_s = stops["approach_s"] + stops["service_s"] + stops["launch_s"] + _LEAST_STOP_S
    stay_s += stops["growth"] * stops["grows_until_s"]
    return float(max(vehicle.start_s, stops["ready_s"].max()) + flight_s + stay_s.sum())
