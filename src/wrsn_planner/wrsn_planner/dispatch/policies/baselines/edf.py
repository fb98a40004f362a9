"""Earliest deadline first: the simplest policy."""

from wrsn_planner.dispatch.assignment.situation import Decision, Situation
from wrsn_planner.dispatch.policies.greedy import alarm_s, fill, without
from wrsn_planner.dispatch.requests.store import due_s
from wrsn_planner.model import Request
from wrsn_planner.travel import TourBudget


class EarliestDeadline:
    """Each full drone takes the most pressing requests that fit, the nearer of two equal ones."""

    def decide(self, situation: Situation) -> Decision:
        decision, waiting = Decision(alarm_s=alarm_s(situation)), situation.waiting
        for drone in situation.drones:
            if drone.ready and (tour := fill(drone.tour_budget(), waiting, _most_pressing)):
                decision.tours[drone.id] = tour
                waiting = without(waiting, tour)
        return decision


def _most_pressing(budget: TourBudget, requests: list[Request]) -> Request:
    return min(requests, key=lambda request: (due_s(request), budget.flight_s(request)))
