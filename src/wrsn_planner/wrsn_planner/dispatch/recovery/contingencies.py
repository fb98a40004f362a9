"""Changing the course of a drone whose tour can no longer be flown as it is."""

from itertools import chain

from wrsn_planner.dispatch.assignment import tours, work
from wrsn_planner.dispatch.fleet import health
from wrsn_planner.dispatch.fleet.modes import ActiveSortie
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.recovery import landing_sites
from wrsn_planner.dispatch.recovery.landing_sites import LOOK_AGAIN_S, arrives_with_j
from wrsn_planner.dispatch.state import State
from wrsn_planner.dispatch.traffic import turns
from wrsn_planner.dispatch.traffic.deconfliction import AirTraffic
from wrsn_planner.dispatch.traffic.reservations import Condition
from wrsn_planner.model import BASE_ID, DroneState, Place


def watch_flight(
    state: State, traffic: AirTraffic, record: DroneRecord, active: ActiveSortie
) -> None:
    """Divert a drone that is short of energy, has lost its pad, or has been told to."""
    shortage, trouble = _shortage(state, record, active), _spot_trouble(state, record)
    danger = shortage or (
        trouble and f"its spot at {record.tour()[-1].destination.id} is {trouble}"
    )
    has_work = record.work.requests or record.work.queue
    turned_back = active.fly.sortie.origin.kind == "air" and not has_work
    if not (danger or record.work.outdated or (record.work.recalled and not turned_back)):
        return
    state.wake_at(state.now_s + LOOK_AGAIN_S)
    if record.holds.retry_s > state.now_s or not tours.in_the_air(state, record):
        return
    start = tours.present_state(state, record)
    if not tours.divertible(state, record) and not (danger and _cannot_wait(state, record, start)):
        return
    record.holds.retry_at(state.now_s + LOOK_AGAIN_S)
    if danger:
        record.attempts.because(danger)
    if work.out_of_tries(state, record) and not (record.flying and record.flying.replaced):
        if danger and _left_j(state, record, active) < record.airframe.reserve_j / 2:
            _land(state, record, f"{danger}, and it refuses every diversion")
        return
    keep = [] if record.work.recalled else work.open_requests(state, record)
    tour = tours.make_tour(state, record, start, keep) if keep else None
    if (
        tour
        and traffic.delay_s(record, tour[0][0]) == 0
        and not tours.objections(state, tour[0][0], tour[1])
    ):
        work.give(state, record, *tour)
        if danger:
            state.notice("warning", f"{record.id} shortens its tour: {danger}.", record.id)
    elif danger:
        _escape(state, traffic, record, active, start, danger)
    elif tour is None:
        _turn_back(state, traffic, record, start)


def bring_in(state: State, traffic: AirTraffic, record: DroneRecord) -> None:
    """Fly a drone that is aloft with no sortie to a station, through clear air if it can."""
    start = tours.present_state(state, record)
    if start.place.kind != "air":
        health.take_into_service(state, record)
        return
    if record.order == "land":
        work.command_landing(state, record, "ordered by the operator")
        return
    if record.holds.retry_s > state.now_s:
        state.wake_at(record.holds.retry_s)
        return
    may_fly = record.battery.known and not work.out_of_tries(state, record)
    beside = landing_sites.beside(state, record, start, state.spots.homes[record.id])
    hops = (
        chain(landing_sites.to_stations(state, record, start, dead_too=True), beside)
        if may_fly
        else ()
    )
    within = [h for h in hops if arrives_with_j(record, start, h) >= record.airframe.reserve_j / 2]
    for hop in within:
        if landing_sites.take(state, traffic, record, hop):
            if hop.destination.kind == "ground":
                state.notice("warning", f"{record.id} lands beside the base.", record.id)
            return
        if landing_sites.can_wait(state, traffic, record, start, hop):
            record.holds.retry_at(state.now_s + LOOK_AGAIN_S)
            state.wake_at(record.holds.retry_s)
            return
    if not any(landing_sites.take(state, traffic, record, hop, urgent=True) for hop in within):
        _land(state, record, "it cannot be flown to a station")


def _shortage(state: State, record: DroneRecord, active: ActiveSortie) -> str | None:
    """Why its tour would take it too near the reserve. This also learns its drain factor."""
    battery = record.battery
    if not record.contact.aloft or not battery.known:
        return None
    track = state.track(record, active.fly.sortie)
    planned_j = active.planned_before_j + track.spent_by_j(record.progress[0])
    hover_w = state.costs(record).physics.hover_w
    factor = battery.drain_shown(active.takeoff_j - battery.energy_j, planned_j, hover_w)
    least_j = (record.airframe.reserve_j + battery.least_j) / 2 - 1
    short = _left_j(state, record, active, factor) < least_j
    if not battery.confirms(short, record.contact.measured_s):
        return None
    battery.learn(factor)
    if factor > 1:
        return f"its battery drains {factor - 1:.0%} faster than planned"
    return "its battery holds less than planned"


def _left_j(state: State, record: DroneRecord, active: ActiveSortie, factor: float = 0.0) -> float:
    """What the battery will hold at the end of the tour."""
    ahead_j = sum(s.energy_j for s in record.tour()) - state.planned_so_far_j(record, active)
    energy_j = tours.present_state(state, record).energy_j
    return energy_j - (factor or record.battery.drain_factor) * ahead_j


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
    return None if record.order == "return" else fault


def _cannot_wait(state: State, record: DroneRecord, start: DroneState) -> bool:
    """Whether a charge or a landing that is under way has to be broken off."""
    active = record.active
    assert active is not None
    pending, progress_s = record.pending(), state.progress_s(record)
    if not pending:
        return _spot_trouble(state, record) == "occupied"
    track = state.track(record, active.fly.sortie)
    if not any(leg.request_id == pending[0] for leg in track.legs):
        return False
    until_j = track.spent_by_j(track.charge_span_s(pending[0])[1]) - track.spent_by_j(progress_s)
    charge = next(c for c in active.fly.sortie.charges if c.request_id == pending[0])
    free = tuple(state.spots.free(record))
    took_off_m = active.fly.sortie.origin.position.elevation_m
    _, way_out = state.travel.drones[record.id].exit(charge.sensor_id, free, took_off_m)
    return until_j + way_out.energy_j > record.battery.spendable_j(start.energy_j)


def _turn_back(state: State, traffic: AirTraffic, record: DroneRecord, start: DroneState) -> None:
    """End a sound tour early, as soon as the way to a station is clear."""
    hops = landing_sites.to_stations(state, record, start, dead_too=record.order == "return")
    hops = [hop for hop in hops if arrives_with_j(record, start, hop) >= record.battery.least_j]
    home = [hop for hop in hops if hop.destination.id == BASE_ID]
    for hop in (home or hops)[:1]:
        if _already_bound_for(record, hop.destination) or landing_sites.take(
            state, traffic, record, hop
        ):
            record.mark_outdated(False)
            record.attempts.excuse()
            work.drop_later_tours(state, record)


def _escape(
    state: State,
    traffic: AirTraffic,
    record: DroneRecord,
    active: ActiveSortie,
    start: DroneState,
    danger: str,
) -> None:
    """Reach a station above the reserve; failing that, on half of it; failing that, land."""
    reserve_j, blocked = record.airframe.reserve_j, _spot_trouble(state, record) == "occupied"
    hops = landing_sites.to_stations(state, record, start, dead_too=False)
    hops += (
        landing_sites.to_stations(state, record, start, dead_too=True)
        if state.spots.faults.rows
        else []
    )
    for least_j, last_resort in ((reserve_j, False), (reserve_j / 2, True)):
        within = [hop for hop in hops if arrives_with_j(record, start, hop) >= least_j]
        if not within and blocked:
            beside = landing_sites.beside(state, record, start, record.tour()[-1].destination)
            within = [h for h in beside if arrives_with_j(record, start, h) >= least_j]
        if within and _already_bound_for(record, within[0].destination):
            return
        for hop in sorted(within, key=lambda hop: traffic.delay_s(record, hop) > 0):
            if _already_bound_for(record, hop.destination):
                return
            if landing_sites.take(state, traffic, record, hop, urgent=True):
                where = hop.destination.id or "the ground beside it"
                message = f"{record.id} diverts to {where}: {danger}."
                state.notice("error" if last_resort else "warning", message, record.id)
                return
    if blocked or _left_j(state, record, active) < reserve_j / 2:
        _land(state, record, f"{danger}, and no station is within reach")


def _already_bound_for(record: DroneRecord, place: Place) -> bool:
    return not record.pending() and record.tour()[-1].destination == place


def _land(state: State, record: DroneRecord, reason: str) -> None:
    state.notice("error", f"{record.id} lands where it is: {reason}.", record.id)
    work.command_landing(state, record, reason)
