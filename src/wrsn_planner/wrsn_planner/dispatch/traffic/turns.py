"""Taking turns on one pad spot.

Only a plan says when a drone will leave a spot again, so only drones that follow a plan can
hold bookings of one spot for different times. Any other booking lasts until its drone has gone.
"""

import math

from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.state import State
from wrsn_planner.dispatch.traffic.reservations import same_spot
from wrsn_planner.model import Place, Sortie

ALWAYS = (-math.inf, math.inf)


def wait_for_spot_s(state: State, record: DroneRecord, place: Place) -> float:
    """How long a drone must put off its tour for the spot at its end to be free."""
    if any(_is_ahead(other, record, place) for other in state.drones.values()):
        return math.inf
    rivals = state.spots.rivals(record, place)
    if not rivals:
        return 0.0
    arrives_s, leaves_s = _visit_s(state, record)
    gap_s, wait_s = 2 * _slack_s(state), 0.0
    for from_s, until_s in sorted(_stay_s(state, rival, place) for rival in rivals):
        if (
            from_s < leaves_s + wait_s + gap_s - 1e-3
            and arrives_s + wait_s + 1e-3 < until_s + gap_s
        ):
            wait_s = until_s + gap_s - arrives_s
    return wait_s


def would_find_taken(state: State, record: DroneRecord, place: Place) -> bool:
    """Whether another drone will be on the spot when this one, which is under way, gets there."""
    rivals = state.spots.rivals(record, place)
    if not rivals:
        return False
    arrives_s = _visit_s(state, record)[0]
    stays = (_stay_s(state, rival, place) for rival in rivals)
    return any(start <= arrives_s < end + _slack_s(state) - 1e-3 for start, end in stays)


def _is_ahead(other: DroneRecord, record: DroneRecord, place: Place) -> bool:
    """By the plan it should have left for the spot first. Overtaking it would cost it a turn."""
    if not (
        record.work.on_plan and other.work.on_plan and other.mode == "idle" and other.sorties()
    ):
        return False
    theirs, ours = other.tour(), record.tour()
    earlier = theirs[0].start_s < ours[0].start_s and theirs[-1].end_s < ours[-1].end_s
    able = other.seen_on_the_ground and not other.paused
    begun = record.place.kind != "station"
    return earlier and able and not begun and same_spot(theirs[-1].destination, place)


def _slack_s(state: State) -> float:
    separation = state.site.limits.separation
    return separation.slack_s if separation else 0.0


def _stay_s(state: State, record: DroneRecord, place: Place) -> tuple[float, float]:
    tour = record.tour()
    if not record.in_service or not tour or record.mode == "landing":
        return ALWAYS
    if record.mode == "flying" or not same_spot(record.place, place):
        return _visit_s(state, record)
    if record.mode == "starting" and not same_spot(tour[-1].destination, place):
        return -math.inf, state.now_s
    if not record.work.on_plan or record.paused or same_spot(tour[-1].destination, place):
        return ALWAYS
    ready_s = state.now_s + _refill_s(state, record, record.battery.energy_j, tour[0])
    return -math.inf, max(ready_s, tour[0].start_s, record.holds.retry_s)


def _visit_s(state: State, record: DroneRecord) -> tuple[float, float]:
    """When it will be above the spot at the end of its tour, and when it will take off again."""
    tour = record.tour()
    left_s = sum(sortie.free_s - sortie.start_s for sortie in tour) - state.progress_s(record)
    down_s = state.now_s + max(0.0, left_s)
    landing_s = state.costs(record).landing.time_s if _slack_s(state) else 0.0
    later = record.work.queue[len(tour) - (record.active is not None) :]
    stays = later and same_spot(later[0].destination, tour[-1].destination)
    if not record.work.on_plan or record.paused or not later or stays:
        return down_s - landing_s, math.inf
    ready_s = down_s + _refill_s(state, record, tour[-1].end_energy_j, later[0])
    return down_s - landing_s, max(ready_s, later[0].start_s)


def _refill_s(state: State, record: DroneRecord, energy_j: float, sortie: Sortie) -> float:
    need_j = record.battery.need_j(sortie.energy_j)
    physics = state.costs(record).physics
    return physics.recharge_s(energy_j, need_j) if need_j > energy_j else 0.0
