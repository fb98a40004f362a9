"""Building a tour by choosing one next request after another."""

import math
from collections.abc import Callable, Iterable

from wrsn_planner.dispatch.assignment.situation import Situation
from wrsn_planner.model import Point, Request
from wrsn_planner.travel import TourBudget

Chooser = Callable[[TourBudget, list[Request]], Request]


def alarm_s(situation: Situation) -> float:
    """For a policy that never diverts, a request is news only while some drone is ready."""
    return math.inf if any(drone.ready for drone in situation.drones) else -math.inf


def xy(point: Point) -> tuple[float, float]:
    return point.x_m, point.y_m


def fill(budget: TourBudget, requests: Iterable[Request], choose: Chooser) -> list[Request]:
    """Add what `choose` picks from those that still fit, until none does."""
    left = list(requests)
    while left:
        chosen = choose(budget, left)
        left = [request for request in left if request is not chosen]
        if not budget.add(chosen):
            left = [request for request in left if budget.fits(request)]
    return budget.requests


def without(requests: Iterable[Request], taken: Iterable[Request]) -> list[Request]:
    ids = {request.id for request in taken}
    return [request for request in requests if request.id not in ids]
