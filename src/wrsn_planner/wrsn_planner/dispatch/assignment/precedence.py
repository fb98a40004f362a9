"""Which requests a policy is shown when cells are large, so that most sensors live longest.

Every policy gets the same choice: first visits before later ones, and a short first visit where a
long one would make another sensor wait past its deadline.
"""

import math
from dataclasses import replace

from wrsn_planner.dispatch.assignment.situation import AvailableDrone, Situation
from wrsn_planner.dispatch.requests.store import due_s
from wrsn_planner.dispatch.settings import DAY_S
from wrsn_planner.dispatch.state import State
from wrsn_planner.model import Request

SOON_S = DAY_S
"""A later visit may go before the first ones if it is due sooner than they, and within this."""
LARGE_ABOVE = 0.6
"""A request is large if its charge takes more than this share of a battery."""
CHARGING_SHARES = (0.6, 0.45, 0.3, 0.2, 0.1)
"""Short visits divide the first of these shares of a battery that leaves enough for flying."""
MOST_SHORT_VISITS = 6
"""In one tour."""


def offer(state: State, situation: Situation) -> tuple[list[Request], float]:
    """The requests to show, and when that choice changes if nothing else does."""
    waiting, visits = situation.waiting, state.requests.waiting
    ready = [drone for drone in situation.drones if drone.ready]
    if not ready:
        return waiting, math.inf
    begun = (request for request in waiting if visits[request.id].reached_j)
    later = [request for request in begun if takes_several_tours(state, ready[0].id, request)]
    later_ids = {request.id for request in later}
    first = [request for request in waiting if request.id not in later_ids]
    short = _shortened(situation, ready[0], first)
    if not later:
        return short, math.inf
    budgets = [drone.tour_budget() for drone in ready]
    in_reach = (r for r in sorted(first, key=due_s) if any(budget.fits(r) for budget in budgets))
    if (pressing := next(in_reach, None)) is None:
        return waiting, math.inf
    sooner = [request for request in later if due_s(request) < due_s(pressing)]
    soon_s = state.now_s + SOON_S
    changes_s = min((due_s(r) - SOON_S for r in sooner if due_s(r) > soon_s), default=math.inf)
    return short + [request for request in sooner if due_s(request) <= soon_s], changes_s


def takes_several_tours(state: State, drone_id: str, request: Request) -> bool:
    """Whether the drone could not fill it from empty in one tour from the nearest station."""
    travel = state.travel.drones[drone_id].serving(request)
    physics, stations = travel.costs.physics, tuple(place.id for place in travel.costs.stations)
    charge_j = physics.fill_s(request, 0.0, request.target_j) * physics.charging_w
    return charge_j + travel.depot(request.sensor_id, stations)[1] > travel.airframe.usable_j


def _batteries(drone: AvailableDrone, request: Request, now_s: float) -> float:
    return drone.costs.charge(request, now_s).energy_j / drone.airframe.usable_j


def _shortened(situation: Situation, drone: AvailableDrone, first: list[Request]) -> list[Request]:
    now_s, airframe = situation.now_s, drone.airframe
    large = {r.id for r in first if _batteries(drone, r, now_s) > LARGE_ABOVE}
    if not large or not _someone_would_be_late(situation, drone, first, large):
        return first
    per_tour = min(math.ceil(len(first) / len(situation.drones)), MOST_SHORT_VISITS)

    def short(request: Request, share: float) -> Request:
        if request.id not in large:
            return request
        physics = drone.costs.physics.serving(request)
        charge_s = share * airframe.usable_j / per_tour / physics.charging_w
        level_j = physics.filled_j(request, request.energy_at(now_s), charge_s)
        return replace(request, target_j=min(request.target_j, level_j))

    def fitting(share: float) -> int:
        budget = drone.tour_budget()
        return sum(budget.add(short(r, share)) for r in sorted(first, key=due_s)[:per_tour])

    share = max(CHARGING_SHARES, key=fitting)
    return [short(request, share) for request in first]


def _someone_would_be_late(
    situation: Situation, drone: AvailableDrone, first: list[Request], large: set[str]
) -> bool:
    """If they were served in order of need, and each large one took a whole tour."""
    airframe, physics, now_s = drone.airframe, drone.costs.physics, situation.now_s
    recharge_s = physics.recharge_s(airframe.floor_j, airframe.battery_j)
    free_s = [other.full_s for other in situation.drones]
    after_a_long_one = False
    for request in sorted(first, key=due_s):
        start_s = min(free_s)
        if after_a_long_one and start_s > max(now_s, due_s(request)):
            return True
        after_a_long_one |= request.id in large
        share = 1.0 if request.id in large else _batteries(drone, request, now_s)
        tour_s = airframe.usable_j / physics.serving(request).charging_w + recharge_s
        free_s[free_s.index(start_s)] += share * tour_s
    return False
