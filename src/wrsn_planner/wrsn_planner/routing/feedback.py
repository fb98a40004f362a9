"""The optimiser and the scheduler in turn.

The search routes each drone as if it were alone. The scheduler then makes drones wait for each
other, in the air and for spots on pads. What that costs is handed back to the search as
allowances, and the plan that is best as scheduled is kept.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean

from wrsn_planner.airspace import airspace_of
from wrsn_planner.model import Budget, Plan, Progress, Request, Site
from wrsn_planner.routing.router import Router
from wrsn_planner.routing.routes import Routes
from wrsn_planner.routing.search.scores import Rank, is_better
from wrsn_planner.routing.sectors import LARGEST_PART
from wrsn_planner.routing.sharing import barred_pads, overflow_s, shared_out
from wrsn_planner.routing.translation import Allowances, Job
from wrsn_planner.scheduling import Serve, Stop

StopsByDrone = Mapping[str, Sequence[Stop]]

_USUAL_DELAY = 0.03
"""Before anything is scheduled: the share of its time that a drone is expected to lose."""
_CROWDED = 0.02
"""Pads are crowded when drones find them full for this share of the plan's time."""
_MOST_ROUNDS, _MOST_LARGE_ROUNDS = 6, 2  # Turns of the scheduler, which is slow on a large site.
_DRAFT_SHARE, _FIRST_SHARE, _TURN_SHARE = 0.05, 0.75, 0.3  # Each of the time that is left.
_TURN_DIVISOR = 25  # A later turn gets the budget's iterations divided by this.
_SLOW = 1.02  # Waits that stretch the makespan by this factor are worth another turn.
_SETTLED_S = 0.1  # Delays below this are not.
_TURN_COST = 1.5  # A turn needs so many times the time that scheduling took.
_DELAY_FACTOR = 1.2  # A deadline is brought forward by so many times its measured delay.
_EVEN = 0.8  # Work is spread well enough if the mean drone flies for this share of the makespan.
_SHARING_GAIN = 0.9  # Spreading it must cut the makespan to this share.
_SHARING_PRICE = 1.005
"""Spreading the tours over idle drones may raise the energy by this factor."""


def rank(plan: Plan, objective: str = "energy") -> Rank:
    """Lower is better: priority late or unserved, unserved, lateness, the objective, energy."""
    lateness_s = plan.lateness_s
    missed = lateness_s.keys() | {entry.request_id for entry in plan.unserved}
    aims = {"makespan": plan.makespan_s, "drones": len({s.drone_id for s in plan.sorties})}
    return (
        sum(request.priority for request in plan.requests if request.id in missed),
        len(plan.unserved),
        sum(lateness_s.values()),
        aims.get(objective, 0.0),
        plan.energy_j,
    )


@dataclass(frozen=True)
class Optimiser:
    site: Site
    router: Router
    job: Job
    to_plan: Callable[[StopsByDrone], Plan]
    objective: str
    seed: int
    progress: Progress | None

    def plan(self, budget: Budget, warm: StopsByDrone) -> Plan:
        timed = [request for request in self._requests if request.deadline_s is not None]
        meet = airspace_of(self.site).separation is not None and len(self.job.starts) > 1
        if not meet or not (timed or self.objective == "makespan"):
            routes = self._search(budget, warm, Allowances(), 0, 1)
            return self.to_plan(self._shared(routes, Allowances()).stops)

        now_s = min(state.time_s for state in self.job.starts.values())
        usual_s = {r.id: _USUAL_DELAY * max(0.0, (r.deadline_s or 0.0) - now_s) for r in timed}
        allowances = Allowances(deadline_s=usual_s)
        if any(pad.spots < len(self.job.starts) for pad in self.site.pads):
            draft = self._search(budget.share(_DRAFT_SHARE), warm, allowances, 0, 0.05)
            if overflow_s(self.site, draft) > _CROWDED * (draft.makespan_s - now_s):
                allowances = replace(allowances, barred=barred_pads(self.site, draft))
        routes = self._search(budget.share(_FIRST_SHARE), warm, allowances, 0.05, 0.8)
        return self._reconcile(routes, allowances, budget)

    def _reconcile(self, routes: Routes, allowances: Allowances, budget: Budget) -> Plan:
        """Schedules the routes, and searches again while drones make each other late."""
        best: Plan | None = None
        measured_s: dict[str, float] = {}
        rounds = _MOST_ROUNDS if len(self.job.work) <= LARGEST_PART else _MOST_LARGE_ROUNDS
        for number in range(rounds):
            routes, before_s = self._shared(routes, allowances), budget.remaining_s()
            plan = self.to_plan(routes.stops)
            if best is None or is_better(rank(plan, self.objective), rank(best, self.objective)):
                best = plan
            delays_s = {
                name: made[0].start_s - routes.start_s[name]
                for name, made in plan.visits.items()
                if name in routes.start_s
            }
            slow = self.objective == "makespan" and plan.makespan_s > _SLOW * routes.makespan_s
            settled = number > 0 and max(delays_s.values(), default=0.0) < _SETTLED_S
            left_s = budget.remaining_s()
            scheduling_s = (before_s or 0.0) - (left_s or 0.0)
            no_time = left_s is not None and left_s < _TURN_COST * scheduling_s
            if settled or no_time or number == rounds - 1 or not (plan.late or slow):
                break
            if not allowances.barred and (number or slow) and overflow_s(self.site, routes):
                allowances = replace(allowances, barred=barred_pads(self.site, routes))
            else:
                for name, delay_s in delays_s.items():
                    measured_s[name] = max(measured_s.get(name, 0.0), _DELAY_FACTOR * delay_s)
                allowances = replace(allowances, deadline_s=dict(measured_s))
            share = replace(budget, end_s=budget.end_s - scheduling_s).share(_TURN_SHARE)
            if budget.iterations is not None:
                share = replace(share, iterations=budget.iterations // _TURN_DIVISOR)
            done = 0.8 + 0.2 * number / _MOST_ROUNDS
            routes = self._search(share, routes.stops, allowances, done, done + 0.2 / _MOST_ROUNDS)
        assert best is not None
        return best

    def _shared(self, routes: Routes, allowances: Allowances) -> Routes:
        """Least energy does not care which of like drones flies a tour, but their users do."""
        even = fmean(routes.end_s.values()) > _EVEN * routes.makespan_s
        if self.objective != "energy" or even or routes.late or len(self.job.work) > LARGEST_PART:
            return routes
        stops = shared_out(self.site, self.job.starts, routes)
        if stops is None or (allowances.barred and routes.stays):
            return routes
        shared = self._search(Budget(0), stops, allowances, 1, 1)
        better = (
            not shared.late
            and len(shared.left_out) <= len(routes.left_out)
            and shared.energy_j <= routes.energy_j * _SHARING_PRICE
            and shared.makespan_s < routes.makespan_s * _SHARING_GAIN
            and overflow_s(self.site, shared) <= overflow_s(self.site, routes)
        )
        return shared if better else routes

    def _search(
        self, budget: Budget, warm: StopsByDrone, allowances: Allowances, low: float, high: float
    ) -> Routes:
        """`low` and `high` are the fractions of the whole at which this search begins and ends."""

        def report(done: float, words: str) -> None:
            if self.progress:
                self.progress(low + done * (high - low), words)

        return self.router.route(
            self.job.work,
            budget=budget,
            starts=self.job.starts,
            warm=warm,
            objective=self.objective,
            seed=self.seed,
            allowances=allowances,
            progress=report,
        )

    @property
    def _requests(self) -> list[Request]:
        return [work.request for work in self.job.work if isinstance(work, Serve)]
