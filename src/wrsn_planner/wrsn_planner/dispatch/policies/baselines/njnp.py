"""NJNP, nearest job next with preemption."""

from wrsn_planner.dispatch.assignment.draft import Draft
from wrsn_planner.dispatch.assignment.situation import Decision, Flyer, Situation
from wrsn_planner.dispatch.policies.greedy import fill, without
from wrsn_planner.model import Request


class Njnp:
    def __init__(self) -> None:
        self._seen: dict[str, set[str]] = {}
        """By drone, the requests that it has already weighed against its tour."""

    def decide(self, situation: Situation) -> Decision:
        decision, waiting = Decision(after_charges=True), situation.waiting
        for flyer in sorted(situation.flyers, key=lambda flyer: not flyer.ready):
            if flyer.ready or self._finds_nearer(flyer, waiting):
                self._seen[flyer.id] = {request.id for request in waiting + flyer.requests}
                tour = fill(flyer.draft(), flyer.requests + waiting, Draft.nearest)
                if without(tour, flyer.requests):
                    decision.tours[flyer.id] = tour
                    waiting = without(waiting, tour)
        return decision

    def _finds_nearer(self, flyer: Flyer, waiting: list[Request]) -> bool:
        if flyer.resting:
            return False
        seen = self._seen.get(flyer.id, set())
        new = [request for request in waiting if request.id not in seen]
        if not new or not flyer.divertible:
            return False
        here = flyer.now.place.position
        target = flyer.requests[0].position if flyer.requests else flyer.landed.place.position
        return any(here.distance_m(r.position) < here.distance_m(target) for r in new)
