"""What drones report: telemetry, take-offs, charges and landings."""

import math
from dataclasses import replace

from wrsn_planner.dispatch.assignment import work
from wrsn_planner.dispatch.commands import ChargeCounted, Recharge
from wrsn_planner.dispatch.events import (
    ChargeEnded,
    ChargeStarted,
    DroneReported,
    SortieEnded,
    TookOff,
)
from wrsn_planner.dispatch.fleet.fruitless import BATTERY_SHARE, SENSOR_SHARE, Fruitless
from wrsn_planner.dispatch.fleet.record import DroneRecord, Flight
from wrsn_planner.dispatch.fleet.track import WOBBLE_M
from wrsn_planner.dispatch.requests.intake import refresh
from wrsn_planner.dispatch.state import State
from wrsn_planner.dispatch.traffic.reservations import ON_SPOT_M
from wrsn_planner.model import Place, Sortie

PARTLY_BELOW = 0.9
MOST_WITHDRAWALS = 20
"""More than this in a row is a fault after all."""


def on_telemetry(state: State, record: DroneRecord, report: DroneReported) -> None:
    measured_s = state.now_s if report.measured_s is None else min(report.measured_s, state.now_s)
    if not math.isfinite(report.x_m + report.y_m + report.altitude_m + measured_s):
        return
    if measured_s < record.measured_s:
        return
    if record.report is not None and record.report.airborne and not report.airborne:
        state.news = True
    record.report, record.measured_s, record.heard_s = report, measured_s, measured_s
    _note_energy(state, record, report.energy_j)
    if math.dist((report.x_m, report.y_m), record.still[0]) > WOBBLE_M:
        # It may have been in the way of work that can now be done.
        state.news |= record.has_stopped and record.stays
        record.still = (report.x_m, report.y_m), measured_s
    duty = record.duty
    if duty.mode == "starting" and report.airborne and duty.flight is not None:
        on_took_off(state, record, TookOff(record.id, duty.flight.fly.command_id))
    if duty.mode == "flying" and duty.flight is not None:
        track = state.track(record, duty.flight.fly.sortie)
        expected_s = state.progress_s(record) - (state.now_s - measured_s)
        position = (report.x_m, report.y_m, report.altitude_m)
        progress_s = track.progress_s(position, expected_s, duty.flight.ended)
        record.progress = (max(progress_s, record.progress[0]), measured_s)
    elif duty.mode in ("idle", "grounded") and not report.airborne:
        place = duty.place.position
        if math.hypot(report.x_m - place.x_m, report.y_m - place.y_m) > 2 * ON_SPOT_M:
            if duty.queue:
                work.take_back(state, record, "its drone is not where its sortie starts")
            settle(state, record, reported_place(state, record))


def on_took_off(state: State, record: DroneRecord, event: TookOff) -> None:
    duty, flight = record.duty, _current(record, event.command_id)
    if flight is None or duty.mode != "starting":
        return
    armed_s = state.now_s
    if event.armed_s is not None and event.armed_s < armed_s:
        armed_s = max(event.armed_s, flight.commanded_s)
    duty.mode, duty.flight = "flying", replace(flight, started_s=armed_s)
    record.progress, record.withdrawals, record.warned_of = (0.0, armed_s), 0, ""
    if len(state.site.stations) > 1:
        state.news = True


def on_charge_started(state: State, record: DroneRecord, event: ChargeStarted) -> None:
    on_took_off(state, record, TookOff(record.id, event.command_id))
    flight = _current(record, event.command_id)
    if flight is not None and event.request_id in record.pending():
        record.duty.flight = replace(flight, charging=event.request_id)


def on_charge_ended(state: State, record: DroneRecord, event: ChargeEnded) -> None:
    charge, ledger = event.charge, state.ledger
    if not math.isfinite(charge.start_s + charge.duration_s + charge.delivered_j):
        return
    flight = _current(record, event.command_id)
    if flight is not None and charge.request_id not in flight.ended:
        on_took_off(state, record, TookOff(record.id, event.command_id))
        flight = record.duty.flight or flight
        record.duty.flight = replace(flight, ended=(*flight.ended, charge.request_id), charging="")
    job = ledger.jobs.rows.get(charge.request_id)
    if job is None or job.request.sensor_id != charge.sensor_id:
        return
    if not event.complete and event.command_id in job.credited:
        return
    before_j = job.request.energy_at(charge.start_s)
    belief = state.beliefs.credit(charge, before_j, complete=event.complete)
    state.news |= state.after_charges
    _judge_charge(state, record, event, job.request.target_j, before_j, belief.energy_j)
    if not event.complete:
        job.credited = (*job.credited, event.command_id)
        refresh(state, job, belief)
        return
    if job.drone_id and (flight is None or job.drone_id != record.id):
        state.drones[job.drone_id].amend = True
    job.drone_id = record.id
    state.out.append(ChargeCounted(record.id, charge))
    target_j, reason = job.request.target_j, ""
    if belief.energy_j < PARTLY_BELOW * target_j:
        reason = f"partly: to about {belief.energy_j:.0f} J of the {target_j:.0f} J asked for"
    ledger.close(job, "served", reason)


def on_sortie_ended(state: State, record: DroneRecord, event: SortieEnded) -> None:
    duty = record.duty
    if duty.land is not None and event.command_id == duty.land.command_id:
        reason = duty.land.reason
        work.take_back(state, record, f"its drone was told to land: {reason}")
        _arrive(state, record, event, None)
        if duty.failures >= state.settings.max_attempts:
            work.ground(state, record, reason)
    elif duty.replaced is not None and event.command_id == duty.replaced.fly.command_id:
        duty.replaced_end = event
    elif (flight := _current(record, event.command_id)) is not None:
        if event.outcome == "completed":
            _completed(state, record, flight, event)
        elif event.outcome == "failed":
            _failed(state, record, event)
        elif flight.fly.sortie.origin.kind == "air":
            _diversion_not_taken(state, record, event)
        elif event.outcome == "withdrawn":
            _withdrawn(state, record, flight, event)
        else:
            _refused(state, record, flight, event)


def reported_place(state: State, record: DroneRecord) -> Place:
    """The ground under a drone's last report."""
    if record.report is None:
        return record.duty.place
    return state.spots.locate(state.airspace.point(record.report.x_m, record.report.y_m))


def settle(state: State, record: DroneRecord, place: Place) -> None:
    """The drone stands here now."""
    record.duty.place, record.duty.may_be_at = place, ()
    record.charge_mark, record.stranded, record.landed_s = None, False, state.now_s
    state.news = True
    if place.kind == "station":
        state.out.append(Recharge(record.id, place.id))


def _judge_charge(
    state: State,
    record: DroneRecord,
    event: ChargeEnded,
    target_j: float,
    before_j: float,
    after_j: float,
) -> None:
    """A whole charge is progress, unless a fast drain has whittled it down to nearly nothing."""
    duty, airframe = record.duty, record.airframe
    charging_w = state.travel.drones[record.id].costs.physics.charging_w
    battery_gives_j = airframe.battery_j * airframe.delivered_w / charging_w
    enough_j = min(SENSOR_SHARE * target_j, BATTERY_SHARE * battery_gives_j)
    whole = event.complete and (duty.drain_factor <= 1 or after_j >= PARTLY_BELOW * target_j)
    if whole or after_j - before_j >= enough_j:
        duty.fruitless = Fruitless()
    else:
        gain = f"{event.charge.sensor_id} gained only {max(0.0, after_j - before_j):.0f} J"
        duty.fruitless = duty.fruitless.because(gain)


def _judge_landing(state: State, record: DroneRecord, sortie: Sortie) -> None:
    """A sortie that was meant to charge nobody is excused if it got where it should."""
    duty = record.duty
    if duty.place != sortie.destination:
        duty.fruitless = duty.fruitless.because("it landed in the wrong place")
    elif sortie.charges or sortie.origin.kind == "air":
        return
    elif duty.on_plan or duty.returning or sortie.origin.kind != "station":
        duty.fruitless = duty.fruitless.excused()
    else:
        duty.fruitless = duty.fruitless.hopped(sortie, state.ledger.turnover)


def _current(record: DroneRecord, command_id: int) -> Flight | None:
    flight = record.duty.flight
    return flight if flight is not None and flight.fly.command_id == command_id else None


def _note_energy(state: State, record: DroneRecord, energy_j: float | None) -> None:
    known = energy_j is not None and math.isfinite(energy_j) and energy_j >= 0
    if known != record.energy_known:
        record.energy_known, state.news = known, True
    if known and energy_j is not None:
        was_full = record.full
        record.energy_j = min(energy_j, record.airframe.battery_j)
        if record.energy_j > record.most_j:
            record.plateau_j = None
        if record.full and not was_full:
            state.news = True


def _arrive(state: State, record: DroneRecord, event: SortieEnded, aim: Place | None) -> None:
    duty = record.duty
    duty.mode = "idle"
    duty.flight = duty.replaced = duty.replaced_end = duty.land = None
    position = event.position
    if position is None or not math.isfinite(position.x_m + position.y_m):
        place = aim or reported_place(state, record)
    elif aim is not None and aim.position.distance_m(position) <= ON_SPOT_M:
        place = aim
    else:
        place = state.spots.locate(state.airspace.point(position.x_m, position.y_m))
    # Telemetry from before the landing may still be on its way.
    record.report, record.measured_s = None, max(record.measured_s, state.now_s)
    if event.energy_j is not None:
        _note_energy(state, record, event.energy_j)
    if aim is not None and place != aim:
        work.take_back(state, record, "its drone landed in the wrong place")
    settle(state, record, place)


def _completed(state: State, record: DroneRecord, flight: Flight, event: SortieEnded) -> None:
    duty, sortie, ledger = record.duty, flight.fly.sortie, state.ledger
    planned_j = flight.planned_before_j + sortie.energy_j
    if event.energy_j is not None:
        hover_w = state.travel.drones[record.id].costs.physics.hover_w
        spent_j = flight.takeoff_j - event.energy_j
        duty.drain_factor = record.drain_shown(spent_j, planned_j, hover_w)
    for charge in sortie.charges:
        job = ledger.jobs.rows.get(charge.request_id)
        if job is not None and job.drone_id == record.id:
            reason = "the sortie ended without telemetry showing the whole charge"
            ledger.release(job, reason)
            work.blame(state, charge.request_id, reason)
            duty.fruitless = duty.fruitless.because(reason)
    served = {charge.request_id for charge in sortie.charges}
    duty.requests = tuple(request for request in duty.requests if request.id not in served)
    duty.failures = 0
    if sortie.destination.kind == "station":
        duty.recalled = False
    _arrive(state, record, event, sortie.destination)
    _judge_landing(state, record, sortie)


def _failed(state: State, record: DroneRecord, event: SortieEnded) -> None:
    reason = event.reason or "no reason was given"
    state.notice("warning", f"{record.id}'s sortie failed: {reason}", record.id)
    record.duty.fruitless = record.duty.fruitless.because(reason)
    heading_for = record.pending()[:1]
    work.take_back(state, record, f"its sortie failed: {reason}")
    for request_id in heading_for:
        work.blame(state, request_id, reason)
    _arrive(state, record, event, None)
    if work.count_failure(state, record):
        work.ground(state, record, reason)


def _refused(state: State, record: DroneRecord, flight: Flight, event: SortieEnded) -> None:
    reason = event.reason or "no reason was given"
    state.notice("warning", f"{record.id} did not take off: {reason}", record.id)
    _put_back(state, record, flight, event)
    if work.count_failure(state, record):
        work.ground(state, record, reason)


def _withdrawn(state: State, record: DroneRecord, flight: Flight, event: SortieEnded) -> None:
    record.withdrawals += 1
    if record.duty.mode != "starting":
        work.take_back(state, record, "its sortie was withdrawn")
        cause = f"it was withdrawn after arming: {event.reason or 'no reason was given'}"
        record.duty.fruitless = record.duty.fruitless.because(cause)
        _arrive(state, record, event, None)
    elif record.withdrawals > MOST_WITHDRAWALS:
        _refused(state, record, flight, event)
    else:
        _put_back(state, record, flight, event)


def _put_back(state: State, record: DroneRecord, flight: Flight, event: SortieEnded) -> None:
    # Sorties that never begin have limits of their own.
    record.duty.fruitless = record.duty.fruitless.excused()
    record.duty.queue = (work.shifted(flight.fly.sortie, -flight.delayed_s), *record.duty.queue)
    _arrive(state, record, event, flight.took_off_from)


def _diversion_not_taken(state: State, record: DroneRecord, event: SortieEnded) -> None:
    """The drone flies on as before, so whatever called for the diversion calls again."""
    duty, report = record.duty, record.report
    before, its_end, recalled = duty.replaced, duty.replaced_end, duty.recalled
    record.withdrawals += 1
    blameless = event.outcome == "withdrawn" and record.withdrawals <= MOST_WITHDRAWALS
    work.take_back(state, record, "its drone did not take a diversion")
    if blameless:
        record.retry_s = state.now_s
    else:
        state.notice("warning", f"{record.id} refused a diversion: {event.reason}", record.id)
        work.count_failure(state, record)
    if its_end is None and report is not None and not report.airborne:
        _arrive(state, record, event, None)
    elif before is None or (its_end is not None and its_end.outcome in ("refused", "withdrawn")):
        duty.mode = "adrift"
    else:
        duty.flight, duty.requests, duty.recalled = before, before.fly.requests, recalled
        record.progress = (0.0, -math.inf)
        _reclaim(state, record)
        if its_end is not None:
            on_sortie_ended(state, record, its_end)


def _reclaim(state: State, record: DroneRecord) -> None:
    for request_id in record.pending():
        job = state.ledger.jobs.rows.get(request_id)
        if job is not None and not job.drone_id:
            state.ledger.assign(job, record.id)
        else:
            record.amend = True
