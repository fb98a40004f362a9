"""When a request cannot wait for a full drone: divert one, or launch one part-charged."""

from wrsn_planner.dispatch.assignment.situation import AvailableDrone, Decision, Situation
from wrsn_planner.dispatch.policies.auto.outlook import cycle_s
from wrsn_planner.dispatch.policies.greedy import without
from wrsn_planner.dispatch.requests.store import due_s
from wrsn_planner.model import DroneState, Request

WORTHWHILE_S = 30.0
"""Getting there sooner by less than this does not pay for a change of course."""
LOOK_AGAIN_S = 20.0


def hurry(situation: Situation, decision: Decision, *, busy: bool) -> None:
    """In a `busy` fleet a detour costs other sensors more life than it saves, so there only a
    deadline that somebody has stated is worth one."""
    relief = min(situation.drones, key=lambda drone: drone.full_s)
    decision.alarm_s = horizon_s = relief.full_s + cycle_s(relief) / 4
    urgent = [r for r in situation.waiting if due_s(r) < horizon_s]
    if busy:
        urgent = [request for request in urgent if _is_stated(situation, request)]
    if not urgent:
        return
    full = DroneState(relief.landed.place, relief.airframe.battery_j, relief.full_s)
    from_the_ground = relief.tour_budget(full)
    urgent = [request for request in urgent if due_s(request) < from_the_ground.start_s(request)]
    if not urgent:
        return
    request = min(urgent, key=lambda r: (-r.priority, due_s(r) < situation.now_s, due_s(r)))
    by_s = from_the_ground.start_s(request) - WORTHWHILE_S
    able = [f for f in situation.drones if f.divertible or (f.resting and not f.ready)]
    tours = [(f, *found) for f in able if (found := _serving_first(f, request, horizon_s))]
    decision.after_charges = True
    if any(not drone.resting and not drone.divertible for drone in situation.drones):
        decision.wake_s = situation.now_s + LOOK_AGAIN_S
    if tours:
        drone, start_s, tour = min(tours, key=lambda found: found[1])
        if start_s <= by_s:
            decision.tours[drone.id], decision.wake_s = tour, situation.now_s + 1.0
            situation.waiting = without(situation.waiting, [request])


def _serving_first(
    drone: AvailableDrone, request: Request, horizon_s: float
) -> tuple[float, list[Request]] | None:
    """When the request would be reached, and the new tour, unless that fails an equal."""
    budget = drone.tour_budget()
    start_s = budget.start_s(request)
    if not budget.add(request):
        return None
    for other in drone.requests:
        pressing = due_s(other) <= horizon_s and other.priority >= request.priority
        in_time = budget.start_s(other) <= due_s(other)
        if not (budget.add(other) and in_time) and pressing:
            return None
    return start_s, budget.requests


def _is_stated(situation: Situation, request: Request) -> bool:
    """Whether its deadline was set by someone, and not by its battery."""
    sensor = situation.site.sensor_by_id[request.sensor_id]
    return request.energy_at(due_s(request)) > sensor.minimum_j + 0.01 * sensor.capacity_j
