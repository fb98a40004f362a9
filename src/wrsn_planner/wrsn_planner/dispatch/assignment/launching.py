"""The last gate before a take-off: time, energy, a spot to land on, clear air, the checker."""

import math

from wrsn_planner.dispatch.assignment import tours, work
from wrsn_planner.dispatch.commands import Alert
from wrsn_planner.dispatch.conditions import changes
from wrsn_planner.dispatch.fleet.battery import FULL
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.recovery import avoidance, early_leave
from wrsn_planner.dispatch.settings import Window
from wrsn_planner.dispatch.state import State
from wrsn_planner.dispatch.traffic import turns
from wrsn_planner.dispatch.traffic.deconfliction import AirTraffic
from wrsn_planner.dispatch.traffic.obstacles import Obstacles, neighbour
from wrsn_planner.dispatch.traffic.reservations import ON_SPOT_M

FOR_CLEAR_AIR = "waiting for clear air"
LOOK_AGAIN_S = 3.0
"""The longest that a held take-off goes unexamined, since what holds it may change."""


def try_launch(state: State, traffic: AirTraffic, record: DroneRecord) -> None:
    """For an idle drone with a sortie in its queue."""
    if hold := state.weather.hold(record.airframe, state.now_s):
        record.holds.wait(hold)
        return
    if not changes.still_fits_the_wind(state, record):
        return
    if reason := _obsolete(state, record):
        work.take_back(state, record, reason)
        return
    note, ready_s = _not_ready(state, traffic, record)
    if note:
        record.holds.wait(note)
        state.wake_at(ready_s)
        return
    if (held := record.holds.traffic_s) and state.now_s < held[1]:
        state.wake_at(held[1])
        return
    sortie, spot = record.work.queue[0], record.tour()[-1].destination
    note, wait_s = f"waiting for its spot at {spot.id}", turns.wait_for_spot_s(state, record, spot)
    if wait_s == 0:
        note, wait_s = FOR_CLEAR_AIR, traffic.delay_s(record, sortie)
    if wait_s > 0:
        _hold(state, record, note, wait_s)
        if note == FOR_CLEAR_AIR and math.isinf(wait_s):
            avoidance.plan_round(state, record)
    elif violations := tours.objections(state, sortie, record.planned_for(sortie)):
        _reject(state, record, violations[0].message)
    else:
        work.command_next(state, record)


def _obsolete(state: State, record: DroneRecord) -> str | None:
    """Why its work can no longer be flown."""
    tour, battery = record.tour(), record.battery
    planned_j = sum(sortie.energy_j for sortie in tour)
    closed = any(request_id not in state.requests.visits.rows for request_id in record.pending())
    if closed or record.work.outdated or record.work.recalled:
        return "its drone's tour was changed"
    if tour[0].origin.position.distance_m(record.place.position) > 2 * ON_SPOT_M:
        return "its drone is not where its sortie starts"
    if neighbour(state, record):
        return "another drone stands too near its drone"
    obstacles = Obstacles(state, record)
    if obstacles and any(obstacles.near(r.position) for r in work.open_requests(state, record)):
        return "a drone that cannot be moved is at a sensor of its tour"
    fault = state.spots.fault(tour[-1].destination)
    if fault == "occupied" or (fault == "dead" and record.order != "return"):
        return f"the spot at {tour[-1].destination.id} is {fault}"
    if state.spots.charges(record.place):
        short = battery.need_j(planned_j) > battery.most_j
    else:
        left_j = battery.energy_j - battery.drain_factor * planned_j
        least_j = battery.least_j if any(s.charges for s in tour) else record.battery.reserve_j
        short = battery.known and left_j < least_j - 1
    return "its drone has too little energy for the tour" if short else None


def _not_ready(state: State, traffic: AirTraffic, record: DroneRecord) -> tuple[str, float]:
    """What the drone itself is waiting for, and until when."""
    now_s, tour = state.now_s, record.tour()
    at_station = record.place.kind == "station"
    if not record.seen_on_the_ground:
        return "waiting for its position and battery", math.inf
    if record.order == "land" or (record.order == "pause" and at_station):
        return "paused", math.inf
    if record.holds.retry_s > now_s:
        return "waiting to try again", record.holds.retry_s
    battery_j = record.battery.most_j
    need_j = min(record.battery.need_j(sum(sortie.energy_j for sortie in tour)), battery_j)
    if record.airframe.margin >= 1 - FULL:
        need_j = min(need_j, FULL * battery_j)
    if state.spots.charges(record.place) and record.battery.energy_j < need_j:
        return "recharging", state.recharged_s(record, need_j)
    early = record.work.on_plan and tour[0].start_s > now_s + 1e-6
    if early and not early_leave.may_take_off(state, traffic, record):
        return "waiting for its time", tour[0].start_s
    hours = state.settings.hours
    # By the calendar, even a drone at a sensor stays there once the hours have closed.
    bound = at_station or (isinstance(hours, Window) and not hours.left_s(now_s))
    if hours and bound and hours.left_s(now_s) < sum(s.free_s - s.start_s for s in tour):
        return "outside flying hours", hours.next_opening_s(now_s)
    return "", now_s


def _hold(state: State, record: DroneRecord, note: str, wait_s: float) -> None:
    since_s = record.holds.traffic_s[0] if record.holds.traffic_s else state.now_s
    if state.now_s - since_s > state.settings.max_hold_s:
        if record.work.requests:
            state.notice("warning", f"{record.id} gives its work back after {note}.", record.id)
        first = record.pending()[:1]
        work.take_back(state, record, f"its drone was too long {note}")
        if note == FOR_CLEAR_AIR:
            work.blame(state, first, "another drone stays in the way")
        return
    # Without telemetry nothing changes unforeseen, so a simulation need not look in between.
    foreseen = state.settings.silent_after_s is None and math.isfinite(wait_s)
    until_s = state.now_s + (wait_s if foreseen else min(wait_s, LOOK_AGAIN_S))
    record.holds.wait(note, (since_s, until_s))
    state.wake_at(until_s)


def _reject(state: State, record: DroneRecord, message: str) -> None:
    reason = f"the checker refused its sortie: {message}"
    state.alert(Alert("checker", f"{record.id} stays on the ground: {reason}", drone_id=record.id))
    served = [charge.request_id for charge in record.work.queue[0].charges]
    named = [request_id for request_id in served if request_id in message]
    work.take_back(state, record, reason)
    work.blame(state, named or served[:1], reason)
    if served:
        record.holds.retry_at(state.now_s + state.settings.retry_after_s)
    else:
        work.count_failure(state, record)
        work.ground_if_out_of_tries(state, record, reason)
