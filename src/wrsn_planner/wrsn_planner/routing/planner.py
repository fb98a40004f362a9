"""A site's requests in, a plan out, by whichever algorithm is asked for."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from wrsn_planner.model import (
    BASE_ID,
    Budget,
    DroneState,
    InputError,
    Plan,
    Progress,
    Request,
    Site,
    Unserved,
)
from wrsn_planner.routing.amounts import can_hurry, first_visits, hurried
from wrsn_planner.routing.exact import refuse_too_many, solve_exactly
from wrsn_planner.routing.feedback import Optimiser, StopsByDrone, rank
from wrsn_planner.routing.heuristics import HEURISTICS, heuristic_routes
from wrsn_planner.routing.payloads import heavy_first
from wrsn_planner.routing.router import Router, refuse_unknown
from wrsn_planner.routing.search import OBJECTIVES
from wrsn_planner.routing.translation import Job, id_of
from wrsn_planner.scheduling import Recharge, Serve, Stop, running_out, schedule
from wrsn_planner.travel import Costs, costs_of

ALGORITHMS = ("auto", *HEURISTICS, "exact")

_FIRST_TRY_SHARE = 0.5  # Of the time, where quicker first visits may have to be tried next.
_HALF_THE_TIME_AT = 300  # So many sensors that take several visits halve the search.
_DRAFT_SHARE = 0.04  # Of the budget, to judge one choice of first visits.
_LUCK = 0.1  # Two searches seldom differ by this share of a plan's energy.

_NOT_IN_ONE_TOUR = (
    "--algorithm exact flies one tour per drone, and it fits in none; use --algorithm auto, which "
    "also recharges"
)
_NOT_IN_TIME = (
    "--algorithm exact found no place for it in the time given; raise --time-limit, or use "
    "--algorithm auto"
)


def plan_routes(
    site: Site,
    *,
    algorithm: str = "auto",
    objective: str = "energy",
    budget: Budget,
    seed: int = 0,
    requests: Sequence[Request] | None = None,
    starts: Mapping[str, DroneState] | None = None,
    warm_start: Plan | None = None,
    alpha: float = 0.1,
    progress: Progress | None = None,
) -> Plan:
    """A plan for the requests, by default the site's own, flown by the drones in `starts`.

    Only "auto" starts from `warm_start`, and only "ugreedy-uf1" reads `alpha`. The published
    heuristics have no objective.
    """
    refuse_unknown("algorithm", algorithm, ALGORITHMS)
    refuse_unknown("objective", objective, OBJECTIVES)
    if not 0 <= alpha <= 1:
        raise InputError(f"alpha is {alpha:g}, but it must lie between 0 and 1.")
    asked = site.requests() if requests is None else tuple(requests)
    planner = _Planner(site, asked, starts, algorithm, objective, seed, alpha, warm_start, progress)
    plan = planner.plan(budget)
    for single in _rivals(site, asked, plan) if algorithm == "auto" else ():
        if not budget.out_of_time():
            rival = replace(planner, site=single, progress=None).plan(budget)
            plan = min(plan, rival, key=lambda plan: rank(plan, objective))
    return plan


def _rivals(site: Site, requests: Sequence[Request], plan: Plan) -> Iterator[Site]:
    """The site with its drones held to a single mode, wherever that might give a better plan.

    Each stop is made in its cheaper mode, but the search may be luckier with the dearer one.
    """
    choosing = [drone for drone in site.drones if drone.airframe.charge_mode == "either"]
    if not choosing:
        return
    costs = costs_of(site, choosing[0])

    def stop_j(way: Costs, request: Request) -> float:
        return (way.down + way.charge(request, request.time_s) + way.up).energy_j

    for mode in costs.airframe.modes:
        held = costs.in_mode(mode)
        saved_j = sum(stop_j(held, r) - stop_j(costs.serving(r), r) for r in requests)
        same = mode == "land" and saved_j == 0  # The search has just solved that very problem.
        if all(r.allows(mode) for r in requests) and saved_j < _LUCK * plan.energy_j and not same:
            drones = tuple(
                replace(drone, airframe=drone.airframe.in_mode(mode))
                if drone in choosing
                else drone
                for drone in site.drones
            )
            yield replace(site, drones=drones)


@dataclass(frozen=True)
class _Planner:
    site: Site
    asked: tuple[Request, ...]
    starts: Mapping[str, DroneState] | None
    algorithm: str
    objective: str
    seed: int
    alpha: float
    warm_start: Plan | None
    progress: Progress | None

    def plan(self, budget: Budget) -> Plan:
        """With the cheapest first visits, or with quicker ones if fewer sensors are then late."""
        site, states = self.site, self._states
        if not self.asked or not states:
            return self._schedule(dict.fromkeys(states, ()))
        fits = [bool(drones.any()) for drones in self._able(self.asked)]
        stops = first_visits(site, self.asked, fits, states)
        budget = _less_for_filling(budget, stops)
        # The published algorithms divide a charge only where they must.
        divides = self.algorithm == "auto" or any(stop.most_j < math.inf for stop in stops)
        if not (divides and can_hurry(site, stops, states)):
            return self._route(stops, budget)
        tight = self.algorithm != "auto" or self._draft(stops, Budget(0)) > 0
        plan = self._route(stops, _part_of_the_time(budget) if tight else budget)
        if not plan.late:
            return plan
        options = hurried(site, stops, states, plan)
        if self.algorithm == "auto":
            options = self._first_on_time(options, budget)
        for quicker in options:
            share = budget if self.algorithm == "auto" else _part_of_the_time(budget)
            other = self._route(quicker, share)
            plan = min(plan, other, key=self._harm)
            if not plan.late or budget.out_of_time():
                break
        return plan

    @cached_property
    def _router(self) -> Router:
        return Router(self.site)

    @cached_property
    def _states(self) -> Mapping[str, DroneState]:
        return self._router.starts(self.starts)

    def _able(self, requests: Sequence[Request]) -> NDArray[np.bool_]:
        states, fleet = self._states, (costs_of(self.site, drone) for drone in self.site.drones)
        free = [c.drone.id in states and bool(c.at_a_station(states[c.drone.id])) for c in fleet]
        return self._router.able(requests) & free

    def _harm(self, plan: Plan) -> tuple[float, int, int]:
        """A short first visit is no gain if the sensor then runs out before the next."""
        failed = {*plan.lateness_s, *running_out(self.site, plan)}
        failed.update(entry.request_id for entry in plan.unserved)
        priority = sum(request.priority for request in self.asked if request.id in failed)
        return priority, len(plan.unserved), len(plan.late)

    def _draft(self, stops: Sequence[Serve], budget: Budget) -> float:
        """The priority that a short search leaves late."""
        routes = self._router.route(stops, budget=budget, starts=self._states, seed=self.seed)
        late = set(routes.late)
        return sum(stop.request.priority for stop in stops if stop.request.id in late)

    def _first_on_time(
        self, options: Iterable[list[Serve]], budget: Budget
    ) -> Iterator[list[Serve]]:
        """The first of the options that leaves least late, if there is any."""
        best, least = None, math.inf
        for stops in options:
            if (late := self._draft(stops, budget.share(_DRAFT_SHARE))) < least:
                best, least = stops, late
            if not late:
                break
        if best is not None:
            yield best

    def _schedule(self, routes: StopsByDrone, unserved: Sequence[Unserved] = ()) -> Plan:
        sparing = self.objective == "drones" and self.algorithm not in HEURISTICS
        make = partial(
            schedule,
            self.site,
            routes,
            requests=self.asked,
            unserved=unserved,
            starts=self.starts,
            algorithm=self.algorithm,
        )
        if not sparing:
            return make()
        plan = make(fillers=[name for name, stops in routes.items() if stops])
        if plan.visits.keys().isdisjoint(entry.request_id for entry in plan.unserved):
            return plan
        return min(plan, make(), key=lambda plan: rank(plan, self.objective))

    def _route(self, stops: Sequence[Serve], budget: Budget) -> Plan:
        site, states = self.site, self._states
        able = self._able([stop.visit for stop in stops])
        if self.algorithm in HEURISTICS:
            return self._schedule(
                heuristic_routes(site, self.algorithm, stops, states, able, self.alpha, self.seed)
            )
        if self.algorithm == "exact":
            return self._route_exactly(stops, able, budget)
        heaviest_kg = max(request.payload_kg for request in self.asked)

        def to_plan(routes: StopsByDrone) -> Plan:
            """The search goes by estimates, so the scheduler also tries what it has left out."""
            whole = _completed(site, routes, stops, able)
            if not any(drone.airframe.felt_kg(heaviest_kg) for drone in site.drones):
                return self._schedule(whole)
            plans = self._schedule(whole), self._schedule(heavy_first(site, states, whole))
            return min(plans, key=lambda plan: rank(plan, self.objective))

        warm = _stops_of(self.warm_start, self.asked) if self.warm_start else {}
        job, router = Job(stops, states), self._router
        optimiser = Optimiser(site, router, job, to_plan, self.objective, self.seed, self.progress)
        return optimiser.plan(budget, warm)

    def _route_exactly(
        self, stops: Sequence[Serve], able: NDArray[np.bool_], budget: Budget
    ) -> Plan:
        refuse_too_many(len(stops))
        site, states, visits = self.site, self._states, [stop.visit for stop in stops]
        starts = {
            drone.id: _charged_for(costs_of(site, drone), states[drone.id], compress(visits, can))
            for drone, can in zip(site.drones, self._router.able(visits).T, strict=True)
            if drone.id in states
        }
        translation = self._router.translate(Job(stops, starts, true_legs=True))
        result = solve_exactly(translation.problem, self.objective, budget)
        routes: StopsByDrone = translation.to_stops(result.routes)
        notes = [result.note]
        # Where some sensor takes several visits, one tour for each drone cannot be enough.
        if any(stop.most_j < math.inf for stop in stops):
            ended = {name: (*route, Recharge(BASE_ID)) for name, route in routes.items() if route}
            plan = self._schedule(_completed(site, {**routes, **ended}, stops, able))
            notes.append("That is for each drone's first tour; the later ones are not proved best.")
        else:
            routed = {task for route in result.routes for task in route}
            left = [id_of(work) for task, work in enumerate(translation.work) if task not in routed]
            why = _NOT_IN_ONE_TOUR if result.complete else _NOT_IN_TIME
            plan = self._schedule(routes, [Unserved(name, why) for name in left])
        if any(sortie.carried_kg for sortie in plan.sorties):
            notes.append(
                "That is by an upper bound on what payloads cost; a cheaper plan may exist."
            )
        return replace(plan, notes=(*plan.notes, *notes))


def _part_of_the_time(budget: Budget, share: float = _FIRST_TRY_SHARE) -> Budget:
    """With all the iterations."""
    return replace(budget.share(share), iterations=budget.iterations)


def _less_for_filling(budget: Budget, stops: Sequence[Serve]) -> Budget:
    """The search routes only first visits. Scheduling many later ones needs time too."""
    divided = sum(stop.most_j < math.inf for stop in stops)
    return _part_of_the_time(budget, 1 / (1 + divided / _HALF_THE_TIME_AT)) if divided else budget


def _completed(
    site: Site, routes: StopsByDrone, stops: Sequence[Serve], able: NDArray[np.bool_]
) -> dict[str, list[Stop]]:
    """The routes, with each stop that they lack given to the strongest drone that can make it."""
    routed = {s.request.id for route in routes.values() for s in route if isinstance(s, Serve)}
    whole = {drone_id: list(route) for drone_id, route in routes.items()}
    for stop, drones in zip(stops, able, strict=True):
        if stop.request.id not in routed and drones.any():
            names = (site.drones[column].id for column in drones.nonzero()[0])
            whole[max(names, key=lambda n: site.drone_by_id[n].airframe.usable_j)].append(stop)
    return whole


def _charged_for(costs: Costs, state: DroneState, requests: Iterable[Request]) -> DroneState:
    """The exact model cannot recharge, so a drone that is too low for one of its requests is
    first filled at a station."""
    airframe, home = costs.airframe, costs.place(BASE_ID).position

    def alone_j(request: Request) -> float:
        way = costs.serving(request)
        out = way.carrying(request.payload_kg).outward(state.place, request.position)
        back = way.homeward(request.position, home, state.place.position.elevation_m)
        return (out + costs.charge(request, state.time_s + out.time_s) + back).energy_j

    landed = costs.at_a_station(state)
    if landed is None or all(alone_j(r) <= state.energy_j - airframe.floor_j for r in requests):
        return state
    full_s = landed.time_s + costs.physics.recharge_s(landed.energy_j, airframe.battery_j)
    return DroneState(landed.place, airframe.battery_j, full_s)


def _stops_of(plan: Plan, requests: Sequence[Request]) -> dict[str, list[Stop]]:
    """The order in which a plan first visits those of the requests that it knows."""
    by_id = {request.id: request for request in requests}
    firsts = {made[0] for made in plan.visits.values()}
    routes: dict[str, list[Stop]] = {}
    for sortie in plan.sorties:
        stops = routes.setdefault(sortie.drone_id, [])
        if sortie.number > 1 and sortie.origin.kind == "station":
            stops.append(Recharge(sortie.origin.id))
        known = (c for c in sortie.charges if c in firsts and c.request_id in by_id)
        stops += [Serve(by_id[charge.request_id]) for charge in known]
    return routes
