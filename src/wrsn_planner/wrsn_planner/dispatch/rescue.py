"""Changing the course of a drone whose tour can no longer be flown as it is."""

import math
from collections.abc import Iterator, Sequence, Set
from itertools import chain

from wrsn_planner.airspace import TRACKING_M
from wrsn_planner.dispatch import battery, health, tours, turns, work
from wrsn_planner.dispatch.fleet import DroneRecord, Flight
from wrsn_planner.dispatch.obstacles import Obstacles
from wrsn_planner.dispatch.sky import Sky
from wrsn_planner.dispatch.spots import Condition
from wrsn_planner.dispatch.state import State
from wrsn_planner.model import BASE_ID, DroneState, Place, Request, Separation, Sortie

LOOK_AGAIN_S = 3.0


def watch_flight(state: State, sky: Sky, record: DroneRecord, flight: Flight) -> None:
    """Divert a drone that is short of energy, has lost its pad, or has been told to."""
    duty = record.duty
    shortage, trouble = battery.shortage(state, record, flight), _spot_trouble(state, record)
    danger = shortage or (
        trouble and f"its spot at {record.tour()[-1].destination.id} is {trouble}"
    )
    turned_back = flight.fly.sortie.origin.kind == "air" and not duty.requests and not duty.queue
    if not (danger or record.amend or (duty.recalled and not turned_back)):
        return
    state.wake_at(state.now_s + LOOK_AGAIN_S)
    if record.retry_s > state.now_s or not tours.in_the_air(state, record):
        return
    start = tours.present_state(state, record)
    if not tours.divertible(state, record) and not (danger and _cannot_wait(state, record, start)):
        return
    record.retry_s = state.now_s + LOOK_AGAIN_S
    if duty.failures >= state.settings.max_attempts and duty.replaced is None:
        if danger and battery.left_j(state, record, flight) < record.airframe.reserve_j / 2:
            _land(state, record, f"{danger}, and it refuses every diversion")
        return
    keep = [] if duty.recalled else work.open_requests(state, record)
    tour = tours.make_tour(state, record, start, keep) if keep else None
    if (
        tour
        and sky.delay_s(record, tour[0][0]) == 0
        and not tours.objections(state, tour[0][0], tour[1])
    ):
        work.give(state, record, *tour)
        if danger:
            state.notice("warning", f"{record.id} shortens its tour: {danger}.", record.id)
    elif danger:
        _escape(state, sky, record, flight, start, danger)
    elif tour is None:
        _turn_back(state, sky, record, start)


def bring_in(state: State, sky: Sky, record: DroneRecord) -> None:
    """Fly a drone that is aloft with no sortie to a station, through clear air if it can."""
    start = tours.present_state(state, record)
    if start.place.kind != "air":
        health.take_into_service(state, record)
        return
    if record.duty.kept_down:
        work.command_landing(state, record, "ordered by the operator")
        return
    if record.retry_s > state.now_s:
        state.wake_at(record.retry_s)
        return
    may_fly = record.energy_known and record.duty.failures < state.settings.max_attempts
    beside = hops_beside(state, record, start, state.spots.homes[record.id])
    hops = chain(havens(state, record, start, dead_too=True), beside) if may_fly else ()
    within = [h for h in hops if arrives_with_j(record, start, h) >= record.airframe.reserve_j / 2]
    for hop in within:
        if _take(state, sky, record, hop):
            return
        if _can_wait(state, sky, record, start, hop):
            record.retry_s = state.now_s + LOOK_AGAIN_S
            state.wake_at(record.retry_s)
            return
    if not any(_take(state, sky, record, hop, urgent=True) for hop in within):
        _land(state, record, "it cannot be flown to a station")


def havens(state: State, record: DroneRecord, start: DroneState, *, dead_too: bool) -> list[Sortie]:
    """A hop to each station with a free spot, the cheapest first."""
    places = state.spots.free(record, dead_too=dead_too).values()
    nearest = sorted(places, key=lambda place: place.position.distance_m(start.place.position))
    obstacles = Obstacles(state, record)
    nearest = [place for place in nearest if not obstacles.near(place.position)]
    hops = (tours.make_hop(state, record, start, place) for place in nearest[:4])
    return sorted((hop for hop in hops if hop), key=lambda hop: hop.energy_j)


def arrives_with_j(record: DroneRecord, start: DroneState, sortie: Sortie) -> float:
    return start.energy_j - record.duty.drain_factor * sortie.energy_j


def unsound(
    state: State, sortie: Sortie, requests: Sequence[Request], excused: Set[str] = frozenset()
) -> bool:
    """Whether the checker refuses a diversion. Unlike a planned sortie, it may end off a spot."""
    if sortie.destination.kind == "ground":
        excused = excused | {"place", "reach"}
    return any(found.rule not in excused for found in tours.objections(state, sortie, requests))


def _spot_trouble(state: State, record: DroneRecord) -> Condition | None:
    """What is wrong with the spot at the end of its tour."""
    if not (state.site.pads or state.spots.faults.rows):
        return None
    place = record.tour()[-1].destination
    if place.kind != "station":
        return None
    fault = state.spots.fault(place)
    if fault == "occupied" or turns.would_find_taken(state, record, place):
        return "occupied"
    return None if record.duty.returning else fault


def _cannot_wait(state: State, record: DroneRecord, start: DroneState) -> bool:
    """Whether a charge or a landing that is under way has to be broken off."""
    flight = record.duty.flight
    assert flight is not None
    pending, progress_s = record.pending(), state.progress_s(record)
    if not pending:
        return _spot_trouble(state, record) == "occupied"
    track = state.track(record, flight.fly.sortie)
    if not any(leg.request_id == pending[0] for leg in track.legs):
        return False
    until_j = track.spent_by_j(track.charge_span_s(pending[0])[1]) - track.spent_by_j(progress_s)
    chart = state.atlas.charts[record.id]
    charge = next(c for c in flight.fly.sortie.charges if c.request_id == pending[0])
    exit_j = chart.exits(tuple(state.spots.free(record)))[1][state.atlas.nodes[charge.sensor_id]]
    return bool(until_j + chart.costs.up.energy_j + exit_j > record.spendable_j(start.energy_j))


def _turn_back(state: State, sky: Sky, record: DroneRecord, start: DroneState) -> None:
    """End a sound tour early, as soon as the way to a station is clear."""
    hops = havens(state, record, start, dead_too=record.duty.returning)
    hops = [hop for hop in hops if arrives_with_j(record, start, hop) >= record.least_j]
    home = [hop for hop in hops if hop.destination.id == BASE_ID]
    for hop in (home or hops)[:1]:
        if _already_bound_for(record, hop.destination) or _take(state, sky, record, hop):
            record.amend = False
            work.drop_later_tours(state, record)


def _escape(
    state: State, sky: Sky, record: DroneRecord, flight: Flight, start: DroneState, danger: str
) -> None:
    """Reach a station above the reserve; failing that, on half of it; failing that, land."""
    reserve_j, blocked = record.airframe.reserve_j, _spot_trouble(state, record) == "occupied"
    hops = havens(state, record, start, dead_too=False)
    hops += havens(state, record, start, dead_too=True) if state.spots.faults.rows else []
    for least_j, last_resort in ((reserve_j, False), (reserve_j / 2, True)):
        within = [hop for hop in hops if arrives_with_j(record, start, hop) >= least_j]
        if not within and blocked:
            beside = hops_beside(state, record, start, record.tour()[-1].destination)
            within = [h for h in beside if arrives_with_j(record, start, h) >= least_j]
        if within and _already_bound_for(record, within[0].destination):
            return
        for hop in sorted(within, key=lambda hop: sky.delay_s(record, hop) > 0):
            if _already_bound_for(record, hop.destination):
                return
            if _take(state, sky, record, hop, urgent=True):
                where = hop.destination.id or "the ground beside it"
                message = f"{record.id} diverts to {where}: {danger}."
                state.notice("error" if last_resort else "warning", message, record.id)
                return
    if blocked or battery.left_j(state, record, flight) < reserve_j / 2:
        _land(state, record, f"{danger}, and no station is within reach")


def _already_bound_for(record: DroneRecord, place: Place) -> bool:
    return not record.pending() and record.tour()[-1].destination == place


def _take(
    state: State, sky: Sky, record: DroneRecord, hop: Sortie, *, urgent: bool = False
) -> bool:
    """The reserve is there for an emergency, and a drone in one cannot wait for the sky."""
    if unsound(state, hop, (), excused={"reserve"} if urgent else set()):
        return False
    clear = next((h for h in _layers(state, record, hop) if sky.delay_s(record, h) == 0), None)
    if clear is None:
        if not urgent:
            return False
        state.notice("error", f"{record.id}'s diversion passes close to another drone.", record.id)
    work.give(state, record, (clear or hop,), ())
    return True


def _layers(state: State, record: DroneRecord, hop: Sortie) -> Iterator[Sortie]:
    """The hop, and then the same above the other drones, while the battery allows."""
    yield hop
    start = tours.present_state(state, record)
    for lift_m in state.airspace.lifts_m(record.drone)[1:]:
        higher = tours.make_hop(state, record, start, hop.destination, lift_m)
        if higher is None or arrives_with_j(record, start, higher) < record.airframe.reserve_j:
            return
        if not unsound(state, higher, ()):
            yield higher


def _can_wait(state: State, sky: Sky, record: DroneRecord, start: DroneState, hop: Sortie) -> bool:
    """Whether the air will be clear for a hop before hovering has used up the margin."""
    hover_w = state.atlas.charts[record.id].costs.physics.hover_w
    delay_s = sky.delay_s(record, hop)
    waiting_j = record.duty.drain_factor * hover_w * (delay_s + LOOK_AGAIN_S)
    return delay_s > 0 and arrives_with_j(record, start, hop) - waiting_j >= record.least_j


def _land(state: State, record: DroneRecord, reason: str) -> None:
    state.notice("error", f"{record.id} lands where it is: {reason}.", record.id)
    work.command_landing(state, record, reason)


def hops_beside(
    state: State, record: DroneRecord, start: DroneState, spot: Place
) -> Iterator[Sortie]:
    """To open ground next to a spot, from where the drone can hop on once it is free."""
    apart_m = (state.site.limits.separation or Separation()).horizontal_m + 2 * TRACKING_M
    taken = [place.position for station in state.spots.places.values() for place in station]
    for other in state.drones.values():
        taken += [other.duty.place.position, *(s.destination.position for s in other.tour())]
    for eighth in range(8):
        x_m = spot.position.x_m + 1.5 * apart_m * math.cos(eighth * math.tau / 8)
        y_m = spot.position.y_m + 1.5 * apart_m * math.sin(eighth * math.tau / 8)
        point = state.airspace.point(x_m, y_m)
        clear = all(point.distance_m(other) >= apart_m for other in taken)
        allowed = clear and state.airspace.zones.refusal(point) is None
        if allowed and (hop := tours.make_hop(state, record, start, Place("ground", point))):
            yield hop
