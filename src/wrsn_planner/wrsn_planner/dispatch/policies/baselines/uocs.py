"""UOCS (Shan, Wang, Zhao, Zou, Sun): a waiting queue, SPKM, urgent insertion, greedy paths."""

import math
from bisect import bisect_left, bisect_right
from random import Random

from wrsn_planner.dispatch.assignment.situation import AvailableDrone, Decision, Situation
from wrsn_planner.dispatch.policies.baselines import spkm
from wrsn_planner.dispatch.policies.baselines.queue import fills_the_fleet
from wrsn_planner.dispatch.policies.greedy import fill, xy
from wrsn_planner.dispatch.requests.store import due_s
from wrsn_planner.model import Request
from wrsn_planner.travel import TourBudget


def _next_request(budget: TourBudget, requests: list[Request]) -> Request:
    """Algorithm 3: those about to die, then the dead, then the nearest. They come by deadline."""
    alive = bisect_right(requests, budget.time_s, key=due_s)
    candidate = budget.nearest(requests[:alive] or requests)
    dying = requests[alive : bisect_left(requests, budget.end_s(candidate), key=due_s)]
    return budget.nearest(dying) if dying else candidate


def path(budget: TourBudget, requests: list[Request]) -> list[Request]:
    return fill(budget, sorted(requests, key=due_s), _next_request)


class Uocs:
    """With `alpha` 1 and no insertion, this is the paper's plain K-means baseline."""

    def __init__(self, seed: int, *, alpha: float = 0.5, inserts: bool = True) -> None:
        self._random = Random(seed)
        self._alpha, self._inserts = alpha, inserts
        self._centres: dict[str, spkm.Xy] = {}
        self._marked: set[str] = set()

    def decide(self, situation: Situation) -> Decision:
        decision = Decision()
        if ready := [drone for drone in situation.drones if drone.ready]:
            release_s = _release_s(situation, ready)
            if release_s <= situation.now_s:
                self._release(situation, ready, decision)
            else:
                decision.wake_s = release_s
        elif self._inserts and situation.drones:
            self._insert_urgent(situation, decision)
        else:
            decision.alarm_s = -math.inf
        return decision

    def _release(
        self, situation: Situation, ready: list[AvailableDrone], decision: Decision
    ) -> None:
        budgets = {drone.id: drone.tour_budget() for drone in ready}
        waiting = situation.waiting
        if situation.site.pads:
            waiting = [r for r in waiting if any(budget.fits(r) for budget in budgets.values())]
        if not waiting:
            return
        points = [xy(request.position) for request in waiting]
        demands_j = [r.target_j - r.energy_at(situation.now_s) for r in waiting]
        centres = spkm.random_centres(points, len(ready), self._random)
        clusters = spkm.partition(points, demands_j, centres, self._alpha)
        for cluster in sorted(clusters, key=lambda cluster: -cluster.demand_j):
            members = [waiting[index] for index in cluster.members]
            able = [i for i, budget in budgets.items() if any(map(budget.fits, members))]
            if able:
                drone_id = min(
                    able, key=lambda i: math.dist(xy(budgets[i].position), cluster.centre)
                )
                decision.tours[drone_id] = path(budgets.pop(drone_id), members)
                self._centres[drone_id] = cluster.centre
        self._marked &= {request.id for request in situation.waiting}

    def _insert_urgent(self, situation: Situation, decision: Decision) -> None:
        """Equation 14. A request that has been tried once is marked, and not tried again."""
        decision.alarm_s = relief_s = min(drone.full_s for drone in situation.drones)
        urgent = [r for r in situation.waiting if r.id not in self._marked and due_s(r) < relief_s]
        out = [f for f in situation.drones if urgent and f.id in self._centres and f.requests]
        inserted: dict[AvailableDrone, list[Request]] = {}
        for request in urgent if out else ():
            drone = min(out, key=lambda f: math.dist(self._centres[f.id], xy(request.position)))
            inserted.setdefault(drone, []).append(request)
        for drone, requests in inserted.items():
            if not drone.divertible:
                decision.after_charges = True
                continue
            tour = path(drone.tour_budget(), drone.requests + requests)
            taken = {request.id for request in tour}
            self._marked.update(r.id for r in drone.requests + requests if r.id not in taken)
            if any(request.id in taken for request in requests):
                decision.tours[drone.id] = tour


def _release_s(situation: Situation, ready: list[AvailableDrone]) -> float:
    """Now if the queue fills the drones; else when a sensor could not outlast one more tour.

    One that would die in the night is served in the last tours of the day.
    """
    waiting, now_s = situation.waiting, situation.now_s
    costs, airframe = ready[0].costs, ready[0].airframe
    tour_s = airframe.usable_j / min(costs.physics.charging_w, costs.physics.hover_w)
    latest_s = min(min(map(due_s, waiting)) - tour_s, situation.wait_ends_s)
    if situation.hours and latest_s < situation.hours.next_opening_s(now_s):
        latest_s = min(latest_s, situation.flying_ends_s - 4 * tour_s)
    if latest_s <= now_s:
        return now_s
    full = fills_the_fleet(
        xy(ready[0].now.place.position),
        [xy(request.position) for request in waiting],
        sum(costs.charge(request, now_s).energy_j for request in waiting),
        stop_j=costs.down.energy_j + costs.up.energy_j,
        move_jpm=costs.physics.power_w(airframe.cruise_speed_mps) / airframe.cruise_speed_mps,
        fleet_j=sum(drone.spendable_j(drone.now.energy_j) for drone in ready),
    )
    return now_s if full else latest_s
