"""A site's requests in, a plan out, by whichever algorithm is asked for."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import compress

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
from wrsn_planner.routing.exact import refuse_too_many, solve_exactly
from wrsn_planner.routing.feedback import Optimiser, rank
from wrsn_planner.routing.heuristics import HEURISTICS, heuristic_routes
from wrsn_planner.routing.payloads import heavy_first
from wrsn_planner.routing.router import Router, refuse_unknown
from wrsn_planner.routing.search import OBJECTIVES
from wrsn_planner.routing.translation import Job, id_of
from wrsn_planner.scheduling import Recharge, Serve, Stop, schedule
from wrsn_planner.travel import Costs, costs_of

ALGORITHMS = ("auto", *HEURISTICS, "exact")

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
    router = Router(site)
    states = router.starts(starts)

    def to_plan(routes: Mapping[str, Sequence[Stop]], unserved: Sequence[Unserved] = ()) -> Plan:
        return schedule(
            site, routes, requests=asked, unserved=unserved, starts=starts, algorithm=algorithm
        )

    job = Job([Serve(request) for request in asked], states)
    if not asked or not states:
        return to_plan(dict.fromkeys(states, ()))
    fleet = [costs_of(site, drone) for drone in site.drones]
    free = [c.drone.id in states and bool(c.at_a_station(states[c.drone.id])) for c in fleet]
    able = router.able(asked) & free
    if algorithm in HEURISTICS:
        return to_plan(heuristic_routes(site, algorithm, asked, states, able, alpha, seed))
    if algorithm == "exact":
        return _plan_exactly(site, router, job, objective, budget, to_plan)

    heaviest_kg = max(request.payload_kg for request in asked)

    def to_whole_plan(routes: Mapping[str, Sequence[Stop]]) -> Plan:
        """The search goes by estimates, so the scheduler also tries what it has left out."""
        routed = {s.request.id for stops in routes.values() for s in stops if isinstance(s, Serve)}
        whole = {drone_id: list(stops) for drone_id, stops in routes.items()}
        for request, drones in zip(asked, able, strict=True):
            if request.id not in routed and drones.any():
                names = (site.drones[column].id for column in drones.nonzero()[0])
                strongest = max(names, key=lambda name: site.drone_by_id[name].airframe.usable_j)
                whole[strongest].append(Serve(request))
        if not any(costs.airframe.felt_kg(heaviest_kg) for costs in fleet):
            return to_plan(whole)
        plans = to_plan(whole), to_plan(heavy_first(site, states, whole))
        return min(plans, key=lambda plan: rank(plan, objective))

    warm = _stops_of(warm_start, asked) if warm_start else {}
    return Optimiser(site, router, job, to_whole_plan, objective, seed, progress).plan(budget, warm)


def _plan_exactly(
    site: Site,
    router: Router,
    job: Job,
    objective: str,
    budget: Budget,
    to_plan: Callable[[Mapping[str, Sequence[Stop]], Sequence[Unserved]], Plan],
) -> Plan:
    refuse_too_many(len(job.work))
    requests = [work.request for work in job.work if isinstance(work, Serve)]
    starts = {
        drone.id: _charged_for(
            costs_of(site, drone), job.starts[drone.id], compress(requests, able)
        )
        for drone, able in zip(site.drones, router.able(requests).T, strict=True)
        if drone.id in job.starts
    }
    translation = router.translate(replace(job, starts=starts, true_legs=True))
    result = solve_exactly(translation.problem, objective, budget)
    routed = {task for route in result.routes for task in route}
    left = [id_of(work) for task, work in enumerate(translation.work) if task not in routed]
    why = _NOT_IN_ONE_TOUR if result.complete else _NOT_IN_TIME
    plan = to_plan(translation.to_stops(result.routes), [Unserved(name, why) for name in left])
    notes = [result.note]
    if any(sortie.carried_kg for sortie in plan.sorties):
        notes.append("That is by an upper bound on what payloads cost; a cheaper plan may exist.")
    return replace(plan, notes=(*plan.notes, *notes))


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
    """The order in which a plan serves those of the requests that it knows."""
    by_id = {request.id: request for request in requests}
    routes: dict[str, list[Stop]] = {}
    for sortie in plan.sorties:
        stops = routes.setdefault(sortie.drone_id, [])
        if sortie.number > 1 and sortie.origin.kind == "station":
            stops.append(Recharge(sortie.origin.id))
        stops += [Serve(by_id[c.request_id]) for c in sortie.charges if c.request_id in by_id]
    return routes
