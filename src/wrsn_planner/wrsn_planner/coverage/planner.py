"""One period's plan: from the survey to a schedule whose missions are measured."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from wrsn_planner import routing
from wrsn_planner.checking.coverage import (
    CRUMB_M2,
    Coverage,
    describe,
    measure_coverage,
)
from wrsn_planner.checking.service_rules import UNSEEN_AREA_ID
from wrsn_planner.coverage.charging import Allocation, allocate, requests_for, round_s
from wrsn_planner.coverage.published import PUBLISHED
from wrsn_planner.coverage.stops import Observations
from wrsn_planner.coverage.survey import survey_of, within_range
from wrsn_planner.coverage.tours import drafting
from wrsn_planner.coverage.tours.annealing import Annealer
from wrsn_planner.coverage.viewpoints import viewpoints
from wrsn_planner.missions import compile_route
from wrsn_planner.model import Budget, InputError, Plan, Progress, Site, Unserved
from wrsn_planner.routing.amounts import first_visits
from wrsn_planner.routing.sharing import shared_out
from wrsn_planner.scheduling import Recharge, Serve, Stop, Work, schedule
from wrsn_planner.travel import costs_of, refusals

ALGORITHMS = ("auto", *PUBLISHED)
DEFAULT_PERIOD_S = 24 * 3600.0
Routes = Mapping[str, Sequence[Stop]]

_COLD_HEAT, _DRAFT_HEAT, _POLISH_HEAT = 0.02, 0.3, 0.2
"""The first temperature of each pass of annealing, in legs one reach long."""
_COLD_SHARE, _DRAFT_SHARE, _ROUTING_SHARE = 0.08, 0.45, 0.15  # Each of the budget that is left.
_POLISH_ALONE, _POLISH_FLEET = 0.45, 0.35  # The last pass's share of the iterations.
_MENDING_ROUNDS = 3  # How often a drone may be sent back for ground that the missions miss.
_SHUTTER_ON_THE_MOVE = ("auto", "gbsa")


@dataclass(frozen=True, eq=False)
class CoveragePlan:
    plan: Plan
    coverage: Coverage
    """As the checker measures it, from the missions."""

    @property
    def covered_fraction(self) -> float:
        return self.coverage.covered_fraction

    @property
    def unseen_m2(self) -> float:
        return self.coverage.unseen_m2

    @property
    def efficiency(self) -> float:
        """Lin's equation 2: the share of the drones' energy that reaches the sensors."""
        delivered_j = sum(charge.delivered_j for charge in self.plan.charges)
        return delivered_j / self.plan.energy_j if delivered_j else 0.0


def plan_coverage(
    site: Site,
    *,
    algorithm: str = "auto",
    period_s: float | None = None,
    objective: str = "energy",
    budget: Budget,
    seed: int = 0,
    progress: Progress | None = None,
) -> CoveragePlan:
    """Observes the site's area once, and charges the sensors that would not last the period.

    Ground that is out of range, or a round that outlasts the period, is listed in the plan's
    `unserved` under `UNSEEN_AREA_ID`. Only `auto` heeds `objective` and `budget`.
    """
    period_s = DEFAULT_PERIOD_S if period_s is None else period_s
    require_options(algorithm, objective, period_s)
    planner = _Planner(site, algorithm, period_s, objective, seed, progress or (lambda *_: None))
    return planner.finish(planner.auto(budget) if algorithm == "auto" else planner.published())


def require_options(algorithm: str, objective: str, period_s: float) -> None:
    for kind, name, known in (
        ("algorithm", algorithm, ALGORITHMS),
        ("objective", objective, routing.OBJECTIVES),
    ):
        if name not in known:
            raise InputError(f"Coverage has no {kind} '{name}'. Use one of: {', '.join(known)}.")
    if not 0 < period_s < np.inf:
        raise InputError(f"The period is {period_s:g} s. It must be above zero, and finite.")


def _rest(budget: Budget, fraction: float) -> Budget:
    """All the time that is left, but only that fraction of the iterations."""
    return replace(budget, iterations=budget.share(fraction).iterations)


class _Planner:
    def __init__(
        self,
        site: Site,
        algorithm: str,
        period_s: float,
        objective: str,
        seed: int,
        progress: Progress,
    ) -> None:
        self._site, self._algorithm, self._period_s = site, algorithm, period_s
        self._objective, self._seed, self._progress = objective, seed, progress
        self._horizon_s = period_s + min(period_s, round_s(site))
        self._asked = requests_for(site, self._horizon_s)
        self._survey = survey = within_range(survey_of(site, len(self._asked)))
        fleet = [costs_of(survey.site, drone) for drone in survey.drones]
        fits = [
            not all(why) for why in zip(*(refusals(c, self._asked) for c in fleet), strict=True)
        ]
        stops = first_visits(survey.site, self._asked, fits, [d.id for d in survey.drones])
        self._partial = {stop.request: stop for stop in stops if stop.most_j < np.inf}
        """The first visits to the sensors that take several."""
        by_drone = (refusals(costs, [stop.visit for stop in stops]) for costs in fleet)
        self._refusals = {r.id: why for r, *why in zip(self._asked, *by_drone, strict=True)}
        self._requests = [r for r in self._asked if not all(self._refusals[r.id])]
        self._spacing_m = survey.spacing_m if algorithm in _SHUTTER_ON_THE_MOVE else 0.0
        self._make, self._router = Observations(survey), routing.Router(survey.site)
        self._starts = {d.id: survey.costs.airspace.start(d) for d in survey.drones}
        self._notes = list(survey.notes)

    def published(self) -> Routes:
        survey = self._survey
        stops = PUBLISHED[self._algorithm](survey, self._requests, self._make, self._seed)
        allocation = self._allocate(stops)
        if allocation.case != "infeasible":
            return self._handed_over(self._alone(allocation))
        self._notes.append(
            "The paper's one drone and one sortie are not enough here, even for the least "
            "charging. The same order is flown in several sorties, and the sensors are filled."
        )
        sorties = min(len(survey.drones), 1 + allocation.least_j / survey.costs.airframe.usable_j)
        shares = np.array_split(np.arange(len(stops)), int(sorties))
        routes = {
            drone.id: [stops[index] for index in share]
            for drone, share in zip(survey.drones, shares, strict=False)
        }
        return self._handed_over(routes)

    def auto(self, budget: Budget) -> Routes:
        """Anneals one long tour, has it routed into sorties, and anneals those."""
        survey, requests = self._survey, self._requests
        self._progress(0.0, "choosing viewpoints and sweeps")
        annealer = Annealer(survey, self._seed)
        tours = drafting.first_tour(survey, requests, self._seed)
        self._progress(0.1, "shortening the path")
        for share, heat in ((_COLD_SHARE, _COLD_HEAT), (_DRAFT_SHARE, _DRAFT_HEAT)):
            # Heat can ruin the neat sweeps of an open field, so the cold result is kept in hand.
            shorter = annealer.improve(tours, budget.share(share), heat)
            tours = min(tours, shorter, key=annealer.energy_j)
        [stops] = drafting.stops_of(tours, annealer, requests, self._make)
        if len(self._site.drones) == 1 and self._shares_a_battery(stops):
            shorter = annealer.improve(tours, _rest(budget, _POLISH_ALONE), _POLISH_HEAT)
            tours = min(tours, shorter, key=annealer.energy_j)
            [stops] = drafting.stops_of(tours, annealer, requests, self._make)
            return self._alone(self._allocate(stops))

        self._progress(0.5, "routing the fleet")
        routes, plan = self._for_the_fleet(stops, budget)
        if not plan.sorties:
            return routes

        self._progress(0.6, "shortening the sorties")
        routed = self._schedule(routes, fillers=()) if self._partial else plan
        tours, landings = drafting.tours_in(survey, routed, requests)
        if self._objective == "makespan":
            tours = replace(tours, room_j=np.minimum(tours.room_j, 0.0))
        shorter = annealer.improve(tours, _rest(budget, _POLISH_FLEET), _POLISH_HEAT)
        if annealer.energy_j(shorter) > annealer.energy_j(tours):
            return routes
        polished = drafting.routes_of(
            drafting.stops_of(shorter, annealer, requests, self._make), landings
        )
        return polished if self._rank(self._schedule(polished)) <= self._rank(plan) else routes

    def finish(self, routes: Routes) -> CoveragePlan:
        """Measures the missions, and sends a drone back for whatever they miss."""
        self._progress(0.95, "measuring the coverage")
        survey = self._survey
        result = self._measure(routes)
        for _ in range(_MENDING_ROUNDS):
            missed = result.coverage.missed
            if missed.area < CRUMB_M2 / 10:
                break
            stops = [s for route in routes.values() for s in route if not isinstance(s, Recharge)]
            stops += map(self._make.at, viewpoints(missed, survey.flyable, survey.radius_m))
            routes = self._route(stops, routes, Budget(iterations=0)).stops
            mended = self._measure(routes)
            if mended.coverage.missed.area > missed.area - CRUMB_M2 / 100:
                break
            result = mended
        return replace(result, plan=self._explained(result))

    def _allocate(self, stops: Sequence[Work]) -> Allocation:
        return allocate(self._survey, stops, self._spacing_m, self._horizon_s)

    def _shares_a_battery(self, stops: Sequence[Work]) -> bool:
        allocation = self._allocate(stops)
        route = {self._survey.drones[0].id: allocation.stops}
        return allocation.case == "shared" and not self._schedule(route).late

    def _alone(self, allocation: Allocation) -> Routes:
        if allocation.case == "shared":
            self._notes.append(
                "One battery cannot fill every sensor. Each gets enough for the period, and "
                "the rest is shared in proportion to their drain."
            )
        return {self._survey.drones[0].id: allocation.stops}

    def _handed_over(self, routes: Routes) -> Routes:
        """A sensor that its drone cannot charge goes to the first drone that can."""
        names = [drone.id for drone in self._survey.drones]
        handed: dict[str, list[Stop]] = {}
        for name, route in routes.items():
            for stop in route:
                why = self._refusals[stop.request.id] if isinstance(stop, Serve) else None
                able = names[why.index(None)] if why and why[names.index(name)] else name
                handed.setdefault(able, []).append(stop)
        return {**dict.fromkeys(routes, ()), **handed}

    def _for_the_fleet(self, stops: Sequence[Work], budget: Budget) -> tuple[Routes, Plan]:
        warm = {self._survey.drones[0].id: stops}
        found = self._route(stops, warm, budget.share(_ROUTING_SHARE))
        options: list[Routes] = [found.stops]
        # The search starts with every sortie on one drone. Least energy has no reason to change
        # that, and least makespan may lack the time.
        if self._objective != "drones" and (
            even := shared_out(self._survey.site, self._starts, found)
        ):
            options.insert(0, even)
        best = min(((r, self._schedule(r)) for r in options), key=lambda pair: self._rank(pair[1]))
        if best[1].makespan_s > self._period_s and self._objective != "makespan":
            self._objective = "makespan"
            hurried = self._for_the_fleet(stops, budget)
            return min(hurried, best, key=lambda pair: self._rank(pair[1]))
        return best

    def _route(self, stops: Sequence[Work], warm: Routes, budget: Budget) -> routing.Routes:
        return self._router.route(
            [self._first_visit(stop) for stop in stops],
            budget=budget,
            starts=self._starts,
            warm=warm,
            objective=self._objective,
            seed=self._seed,
        )

    def _first_visit(self, stop: Work) -> Work:
        return self._partial.get(stop.request, stop) if isinstance(stop, Serve) else stop

    def _schedule(self, routes: Routes, fillers: Sequence[str] | None = None) -> Plan:
        if self._partial:
            routes = {
                name: [s if isinstance(s, Recharge) else self._first_visit(s) for s in route]
                for name, route in {**dict.fromkeys(self._starts, ()), **routes}.items()
            }
        stops = (stop for route in routes.values() for stop in route)
        trimmed = {stop.request.id: stop.request for stop in stops if isinstance(stop, Serve)}
        return schedule(
            self._survey.site,
            routes,
            requests=[trimmed.get(request.id, request) for request in self._asked],
            unserved=self._left_to_the_blind(),
            algorithm=self._algorithm,
            purpose="cover",
            photo_spacing_m=self._spacing_m,
            fillers=fillers,
        )

    def _left_to_the_blind(self) -> list[Unserved]:
        """The scheduler would judge these by the whole fleet, though only observers are flown."""
        if len(self._survey.drones) == len(self._site.drones):
            return []
        return [
            Unserved(name, f"no drone that observes can charge it: {why[0]}")
            for name, why in self._refusals.items()
            if all(why)
        ]

    def _rank(self, plan: Plan) -> tuple[int, int, float, float]:
        """What annealing does not see, and so must not have made worse."""
        overrun_s = max(0.0, plan.makespan_s - self._period_s)
        aim = plan.makespan_s if self._objective == "makespan" else len(plan.sorties)
        return len(plan.unserved), len(plan.late), overrun_s, aim

    def _measure(self, routes: Routes) -> CoveragePlan:
        plan, site = self._schedule(routes), self._site
        missions = [(sortie, compile_route(site, sortie)) for sortie in plan.sorties]
        return CoveragePlan(plan, measure_coverage(site, missions))

    def _explained(self, result: CoveragePlan) -> Plan:
        plan, coverage, notes = result.plan, result.coverage, self._notes
        reasons = []
        if coverage.missed.area >= CRUMB_M2:
            why = self._survey.costs.physics.refusal() or (
                "no sortie reaches it; add a pad nearer to it, or set pads: auto"
            )
            reasons.append(f"{describe(self._site, coverage.missed)} is not observed: {why}")
        if plan.makespan_s > self._period_s:
            reasons.append(
                f"the round takes {plan.makespan_s / 3600:.3g} h, and the period is "
                f"{self._period_s / 3600:.3g} h; add drones, recharge faster or lengthen the period"
            )
        if coverage.hidden.area >= CRUMB_M2:
            notes.append(
                f"{describe(self._site, coverage.hidden)} cannot be seen from where drones may "
                "fly, and does not count as covered."
            )
        if short := [
            s.id
            for s in self._site.sensors
            if s.target_j - s.minimum_j < s.drain_w * self._period_s
        ]:
            notes.append(
                f"Even a full battery does not last one period in {len(short)} of the sensors, "
                f"such as '{short[0]}'. Shorten the period."
            )
        unserved = (Unserved(UNSEEN_AREA_ID, "; also, ".join(reasons)),) if reasons else ()
        return replace(plan, unserved=plan.unserved + unserved, notes=(*plan.notes, *notes))
