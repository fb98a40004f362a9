"""What drones report: telemetry, take-offs, charges and landings."""

import math

from wrsn_planner.dispatch import events as ev
from wrsn_planner.dispatch.assignment import work
from wrsn_planner.dispatch.commands import Recharge
from wrsn_planner.dispatch.fleet import charges
from wrsn_planner.dispatch.fleet.modes import ActiveSortie, Flying, Landing
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.state import State
from wrsn_planner.dispatch.traffic.reservations import ON_SPOT_M
from wrsn_planner.model import Place, Sortie

MOST_WITHDRAWALS = 20
"""More than this in a row is a fault after all."""


def on_telemetry(state: State, record: DroneRecord, report: ev.DroneReported) -> None:
    measured_s = state.now_s if report.measured_s is None else min(report.measured_s, state.now_s)
    sound = math.isfinite(report.x_m + report.y_m + report.altitude_m + measured_s)
    if not sound or measured_s < record.contact.measured_s:
        return
    came_down = record.contact.aloft is not None and not report.airborne
    # One that moves on may have been in the way of work that can now be done.
    made_way = record.contact.hear(report, measured_s) and record.stays
    state.tell_policy(record.battery.read(report.energy_j) or came_down or made_way)
    if report.airborne and record.active:
        on_took_off(state, record, record.active.fly.command_id)
    if record.mode == "flying" and (active := record.active):
        track = state.track(record, active.fly.sortie)
        expected_s = state.progress_s(record) - (state.now_s - measured_s)
        position = (report.x_m, report.y_m, report.altitude_m)
        # It stays in a hover whose charge has ended early, until it is told to leave.
        behind = active.ended[:-1] if record.airframe.may_end_early else active.ended
        record.advance(track.progress_s(position, expected_s, behind), measured_s)
    elif record.mode in ("idle", "grounded") and not report.airborne:
        place = record.place.position
        if math.hypot(report.x_m - place.x_m, report.y_m - place.y_m) > 2 * ON_SPOT_M:
            if record.work.queue:
                work.take_back(state, record, "its drone is not where its sortie starts")
            record.move(reported_place(state, record), state.now_s)
            announce_place(state, record)


def on_battery_learned(state: State, record: DroneRecord, event: ev.BatteryLearned) -> None:
    battery, airframe = record.battery, record.airframe
    was_limit = battery.reserve_j > airframe.reserve_j
    if math.isfinite(event.drain_factor + event.failsafe_j):
        state.tell_policy(battery.take_limits(event.drain_factor, event.failsafe_j))
    if battery.reserve_j > airframe.reserve_j and not was_limit:
        left = battery.reserve_j / airframe.battery_j
        message = (
            f"The gauge of {record.id} would start a failsafe with {left:.0%} truly left. That, "
            f"and not the reserve of {airframe.reserve:.0%}, now limits its tours. Lower "
            "BAT_CRIT_THR, or mend the gauge; with BAT1_CAPACITY, reboot after each recharge."
        )
        state.notice("warning", message, record.id)


def on_took_off(
    state: State, record: DroneRecord, command_id: int, armed_s: float | None = None
) -> None:
    if record.mode == "starting" and (active := _current(record, command_id)):
        armed_s = state.now_s if armed_s is None else min(state.now_s, armed_s)
        record.take_off(max(armed_s, active.commanded_s))
        state.tell_policy(len(state.site.stations) > 1)


def on_charge_started(state: State, record: DroneRecord, event: ev.ChargeStarted) -> None:
    on_took_off(state, record, event.command_id)
    if _current(record, event.command_id) and event.request_id in record.pending():
        record.note_charging(event.request_id)


def on_charge_ended(state: State, record: DroneRecord, event: ev.ChargeEnded) -> None:
    charge = event.charge
    if not math.isfinite(charge.start_s + charge.duration_s + charge.delivered_j):
        return
    active = _current(record, event.command_id)
    if active is not None and charge.request_id not in active.ended:
        on_took_off(state, record, event.command_id)
        record.note_charged(charge.request_id)
        planned = (c for c in active.fly.sortie.charges if c.request_id == charge.request_id)
        if record.airframe.may_end_early and any(charge.duration_s < c.duration_s for c in planned):
            record.note_ahead()
    charges.count(state, record, event)


def on_sortie_ended(state: State, record: DroneRecord, event: ev.SortieEnded) -> None:
    data, flying = record.mode_data, record.flying
    if isinstance(data, Landing) and event.command_id == data.land.command_id:
        work.take_back(state, record, f"its drone was told to land: {data.land.reason}")
        _arrive(state, record, event, None)
        work.ground_if_out_of_tries(state, record, data.land.reason)
    elif flying and flying.replaced and event.command_id == flying.replaced.fly.command_id:
        record.note_replaced_end(event)
    elif (active := _current(record, event.command_id)) is not None:
        if event.outcome == "completed":
            _completed(state, record, active, event)
        elif event.outcome == "failed":
            _failed(state, record, event)
        elif flying and active.fly.sortie.origin.kind == "air":
            _diversion_not_taken(state, record, flying, event)
        else:
            _not_flown(state, record, active, event)


def reported_place(state: State, record: DroneRecord) -> Place:
    """The ground under a drone's last report."""
    if (report := record.contact.report) is None:
        return record.place
    return state.spots.locate(state.airspace.point(report.x_m, report.y_m))


def announce_place(state: State, record: DroneRecord) -> None:
    state.tell_policy()
    if record.place.kind == "station":
        state.out.append(Recharge(record.id, record.place.id))


def _judge_landing(state: State, record: DroneRecord, sortie: Sortie) -> None:
    """A sortie that was meant to charge nobody is excused if it got where it should."""
    if record.place != sortie.destination:
        record.attempts.because("it landed in the wrong place")
    elif sortie.charges or sortie.origin.kind == "air":
        return
    elif record.work.on_plan or record.order == "return" or sortie.origin.kind != "station":
        record.attempts.excuse()
    else:
        record.attempts.judge_hop(sortie, state.requests.turnover)


def _current(record: DroneRecord, command_id: int) -> ActiveSortie | None:
    active = record.active
    return active if active is not None and active.fly.command_id == command_id else None


def _arrive(state: State, record: DroneRecord, event: ev.SortieEnded, aim: Place | None) -> None:
    position = event.position
    if position is None or not math.isfinite(position.x_m + position.y_m):
        place = aim or reported_place(state, record)
    elif aim is not None and aim.position.distance_m(position) <= ON_SPOT_M:
        place = aim
    else:
        place = state.spots.locate(state.airspace.point(position.x_m, position.y_m))
    record.stand(place, state.now_s)
    # Telemetry from before the landing may still be on its way.
    record.contact.forget(state.now_s)
    if event.energy_j is not None:
        record.battery.read(event.energy_j)
    if aim is not None and place != aim:
        work.take_back(state, record, "its drone landed in the wrong place")
    announce_place(state, record)


def _completed(
    state: State, record: DroneRecord, active: ActiveSortie, event: ev.SortieEnded
) -> None:
    sortie, battery = active.fly.sortie, record.battery
    if event.energy_j is not None:
        planned_j = active.planned_before_j + sortie.energy_j
        hover_w = state.costs(record).physics.hover_w
        battery.learn(battery.drain_shown(active.takeoff_j - event.energy_j, planned_j, hover_w))
    for visit in state.requests.held_by(record.id, (c.request_id for c in sortie.charges)):
        if active.fly.command_id in visit.settled:
            continue
        reason = "the sortie ended without telemetry showing the whole charge"
        state.requests.release(visit, reason)
        work.blame(state, [visit.request.id], reason)
        record.attempts.because(reason)
    record.complete(sortie)
    _arrive(state, record, event, sortie.destination)
    _judge_landing(state, record, sortie)


def _failed(state: State, record: DroneRecord, event: ev.SortieEnded) -> None:
    reason, heading_for = event.reason or "no reason was given", record.pending()[:1]
    state.notice("warning", f"{record.id}'s sortie failed: {reason}", record.id)
    record.attempts.because(reason)
    work.take_back(state, record, f"its sortie failed: {reason}")
    work.blame(state, heading_for, reason)
    _arrive(state, record, event, None)
    work.count_failure(state, record)
    work.ground_if_out_of_tries(state, record, reason)


def _is_blameless(record: DroneRecord, event: ev.SortieEnded) -> bool:
    if event.outcome == "withdrawn":
        record.attempts.count_withdrawal()
    return event.outcome == "withdrawn" and record.attempts.withdrawals <= MOST_WITHDRAWALS


def _not_flown(
    state: State, record: DroneRecord, active: ActiveSortie, event: ev.SortieEnded
) -> None:
    reason, blameless = event.reason or "no reason was given", _is_blameless(record, event)
    if event.outcome == "withdrawn" and record.mode != "starting":
        record.attempts.because(f"it was withdrawn after arming: {reason}")
        work.take_back(state, record, "its sortie was withdrawn")
        _arrive(state, record, event, None)
        return
    record.put_back(work.shifted(active.fly.sortie, -active.delayed_s))
    _arrive(state, record, event, active.took_off_from)
    if not blameless:
        state.notice("warning", f"{record.id} did not take off: {reason}", record.id)
        work.count_failure(state, record)
        work.ground_if_out_of_tries(state, record, reason)


def _diversion_not_taken(
    state: State, record: DroneRecord, flying: Flying, event: ev.SortieEnded
) -> None:
    """The drone flies on as before, so whatever called for the diversion calls again."""
    before, its_end, recalled = flying.replaced, flying.replaced_end, record.work.recalled
    work.take_back(state, record, "its drone did not take a diversion")
    if _is_blameless(record, event):
        record.holds.retry_at(state.now_s)
    else:
        state.notice("warning", f"{record.id} refused a diversion: {event.reason}", record.id)
        work.count_failure(state, record)
    if its_end is None and record.contact.report and not record.contact.aloft:
        _arrive(state, record, event, None)
    elif before is None or (its_end is not None and its_end.outcome in ("refused", "withdrawn")):
        record.drift()
    else:
        record.undo_diversion(before, recalled=recalled)
        for request_id in record.pending():
            if visit := state.requests.waiting.get(request_id):
                state.requests.assign(visit, record.id)
            else:
                record.mark_outdated()
        if its_end is not None:
            on_sortie_ended(state, record, its_end)
