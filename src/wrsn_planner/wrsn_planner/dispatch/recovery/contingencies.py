"""Changing the course of a drone whose tour can no longer be flown as it is."""

import math
from dataclasses import replace

from wrsn_planner.dispatch.assignment import tours, work
from wrsn_planner.dispatch.commands import Alert
from wrsn_planner.dispatch.conditions import changes
from wrsn_planner.dispatch.fleet import health
from wrsn_planner.dispatch.fleet.modes import ActiveSortie
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.recovery.landing_sites import LOOK_AGAIN_S, LandingSites
from wrsn_planner.dispatch.state import State
from wrsn_planner.dispatch.traffic import turns
from wrsn_planner.dispatch.traffic.deconfliction import AirTraffic
from wrsn_planner.dispatch.traffic.reservations import Condition
from wrsn_planner.model import BASE_ID, Place

FINISH_WITHIN_S = 3.0
"""A charge on the ground that ends this soon is not broken off."""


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
    if not tours.divertible(state, record) and not (danger and _cannot_wait(state, record, active)):
        return
    record.holds.retry_at(state.now_s + LOOK_AGAIN_S)
    if danger:
        record.attempts.because(danger)
    if work.out_of_tries(state, record) and not (record.flying and record.flying.replaced):
        if danger and _left_j(state, record, active) < record.battery.reserve_j / 2:
            _land(state, record, f"{danger}, and it refuses every diversion")
        return
    keep = [] if record.work.recalled else work.open_requests(state, record)
    tour = tours.make_tour(state, record, keep) if keep else None
    if tour and tours.may_divert(state, traffic, record, tour):
        work.give(state, record, *tour)
        if danger:
            state.notice("warning", f"{record.id} shortens its tour: {danger}.", record.id)
    elif danger:
        _escape(state, traffic, record, active, danger)
    elif tour is None:
        _turn_back(state, traffic, record)


def watch_ground_charge(state: State, record: DroneRecord) -> None:
    """Break off a long charge on the ground when the drone is called back, the charge is no longer
    wanted, or the battery has only enough left to reach a station."""
    if record.mode != "flying" or (active := record.active) is None or not active.charging:
        return
    sortie, battery = active.fly.sortie, record.battery
    charge = next((c for c in sortie.charges if c.request_id == active.charging), None)
    if charge is None or not charge.on_ground or record.contact.report is None:
        return
    if charge.sensor_id not in state.site.sensor_by_id:
        work.command_landing(state, record, "its charge was called off")
        return
    if active.length_s - state.progress_s(record) < FINISH_WITHIN_S:
        return
    on_ground = replace(state.site.sensor_by_id[charge.sensor_id].request(), charge_mode="land")
    travel, free = state.travel.drones[record.id].serving(on_ground), state.spots.usable(record)
    _, way_out = travel.exit(charge.sensor_id, free, sortie.destination.position.elevation_m)
    planned_j = active.planned_before_j + state.planned_so_far_j(record, active)
    shown = battery.drain_shown(
        active.takeoff_j - battery.energy_j, planned_j, travel.costs.physics.hover_w
    )
    left_j = battery.energy_j - max(shown, battery.drain_factor) * way_out.energy_j
    short = battery.known and -math.inf < left_j < battery.least_j
    if battery.confirms(short, record.contact.measured_s):
        reason = "its battery has only enough left to reach a station"
        state.notice("warning", f"{record.id} breaks off its charge: {reason}.", record.id)
        work.command_landing(state, record, reason)
    elif record.work.recalled or charge.request_id not in state.requests.visits.rows:
        record.attempts.excuse()
        work.command_landing(state, record, "its charge was called off")


def bring_in(state: State, traffic: AirTraffic, record: DroneRecord) -> None:
    """Fly a drone that is aloft with no sortie to a station, through clear air if it can."""
    if not record.contact.aloft:
        health.take_into_service(state, record)
        return
    if record.order == "land":
        work.command_landing(state, record, "ordered by the operator")
        return
    if record.holds.retry_s > state.now_s:
        state.wake_at(record.holds.retry_s)
        return
    sites, least_j, within = LandingSites(state, record), record.battery.reserve_j / 2, []
    if record.battery.known and not work.out_of_tries(state, record):
        within = sites.stations(least_j, dead_too=True)
        within += sites.beside(state.spots.homes[record.id], least_j)
    for hop in within:
        if sites.take(traffic, hop):
            if hop.destination.kind == "ground":
                state.notice("warning", f"{record.id} lands beside the base.", record.id)
            return
        if sites.can_wait(traffic, hop):
            record.holds.retry_at(state.now_s + LOOK_AGAIN_S)
            state.wake_at(record.holds.retry_s)
            return
    if not any(sites.take(traffic, hop, urgent=True) for hop in within):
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
    least_j = (record.battery.reserve_j + battery.least_j) / 2 - 1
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


def _cannot_wait(state: State, record: DroneRecord, active: ActiveSortie) -> bool:
    """Whether a charge or a landing that is under way has to be broken off."""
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
    energy_j = tours.present_state(state, record).energy_j
    return until_j + way_out.energy_j > record.battery.spendable_j(energy_j)


def _turn_back(state: State, traffic: AirTraffic, record: DroneRecord) -> None:
    """End a sound tour early, as soon as the way to a station is clear."""
    sites = LandingSites(state, record)
    hops = sites.stations(record.battery.least_j, dead_too=record.order == "return")
    home = [hop for hop in hops if hop.destination.id == BASE_ID]
    for hop in (home or hops)[:1]:
        bound = _already_bound_for(record, hop.destination)
        if (bound and not changes.breaks_a_zone(state, record)) or sites.take(traffic, hop):
            record.mark_outdated(False)
            record.attempts.excuse()
            work.drop_later_tours(state, record)


def _escape(
    state: State, traffic: AirTraffic, record: DroneRecord, active: ActiveSortie, danger: str
) -> None:
    """Reach a station above the reserve; failing that, on half of it; failing that, land."""
    reserve_j, blocked = record.battery.reserve_j, _spot_trouble(state, record) == "occupied"
    sites = LandingSites(state, record)
    for least_j, last_resort in ((reserve_j, False), (reserve_j / 2, True)):
        within = sites.stations(least_j)
        if state.spots.faults.rows:
            within += sites.stations(least_j, dead_too=True)
        if not within and blocked:
            within += sites.beside(record.tour()[-1].destination, least_j)
        if within and _already_bound_for(record, within[0].destination):
            return
        for hop in sorted(within, key=lambda hop: traffic.delay_s(record, hop) > 0):
            if _already_bound_for(record, hop.destination):
                return
            if sites.take(traffic, hop, urgent=True):
                where = hop.destination.id or "the ground beside it"
                message = f"{record.id} diverts to {where}: {danger}."
                alert = Alert("diverted", message, drone_id=record.id)
                state.alert(alert, "error" if last_resort else "warning")
                return
    if blocked or _left_j(state, record, active) < reserve_j / 2:
        _land(state, record, f"{danger}, and no station is within reach")


def _already_bound_for(record: DroneRecord, place: Place) -> bool:
    return not record.pending() and record.tour()[-1].destination == place


def _land(state: State, record: DroneRecord, reason: str) -> None:
    message = f"{record.id} lands where it is: {reason}."
    state.alert(Alert("forced-landing", message, drone_id=record.id))
    work.command_landing(state, record, reason)
