"""NJNP, nearest job next with preemption."""

from wrsn_planner.dispatch.assignment.situation import AvailableDrone, Decision, Situation
from wrsn_planner.dispatch.policies.greedy import fill, without
from wrsn_planner.model import Request
from wrsn_planner.travel import TourBudget


class Njnp:
    def __init__(self) -> None:
        self._seen: dict[str, set[str]] = {}
        """By drone, the requests that it has already weighed against its tour."""

    def decide(self, situation: Situation) -> Decision:
        decision, waiting = Decision(after_charges=True), situation.waiting
        for drone in sorted(situation.drones, key=lambda drone: not drone.ready):
            if drone.ready or self._finds_nearer(drone, waiting):
                self._seen[drone.id] = {request.id for request in waiting + drone.requests}
                tour = fill(drone.tour_budget(), drone.requests + waiting, TourBudget.nearest)
                if without(tour, drone.requests):
                    decision.tours[drone.id] = tour
                    waiting = without(waiting, tour)
        return decision

    def _finds_nearer(self, drone: AvailableDrone, waiting: list[Request]) -> bool:
        if drone.resting:
            return False
        seen = self._seen.get(drone.id, set())
        new = [request for request in waiting if request.id not in seen]
        if not new or not drone.divertible:
            return False
        here = drone.now.place.position
        target = drone.requests[0].position if drone.requests else drone.landed.place.position
        return any(here.distance_m(r.position) < here.distance_m(target) for r in new)
