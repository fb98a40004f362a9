"""Giving a drone sorties, and taking them away again."""

from collections.abc import Sequence
from dataclasses import replace

from wrsn_planner.dispatch.commands import Fly, Land
from wrsn_planner.dispatch.fleet.fruitless import Fruitless
from wrsn_planner.dispatch.fleet.record import DroneRecord, Flight
from wrsn_planner.dispatch.requests.store import Job
from wrsn_planner.dispatch.state import State
from wrsn_planner.model import Request, Sortie


def give(
    state: State, record: DroneRecord, sorties: Sequence[Sortie], requests: Sequence[Request]
) -> None:
    """Make a tour the drone's only work. One that starts in the air is commanded at once."""
    duty, ledger = record.duty, state.ledger
    keep = {request.id for request in requests}
    _release(state, record, keep, "its drone was given other work")
    _leave_plan(state, record)
    for request in requests:
        if request.id not in ledger.jobs.rows:
            state.counters.top_ups += 1
            ledger.open(Job(request, state.now_s, top_up=True))
        ledger.assign(ledger.jobs.rows[request.id], record.id)
    duty.queue = tuple(replace(s, number=duty.next_number + i) for i, s in enumerate(sorties))
    duty.next_number += len(sorties)
    duty.requests = tuple(requests)
    record.amend, record.held_since_s = False, None
    if sorties[0].origin.kind == "air":
        command_next(state, record)


def command_next(state: State, record: DroneRecord) -> None:
    """Send the first sortie of the queue."""
    duty, now_s = record.duty, state.now_s
    delayed_s = now_s - duty.queue[0].start_s
    sortie, duty.queue = shifted(duty.queue[0], delayed_s), duty.queue[1:]
    served = {charge.request_id for charge in sortie.charges}
    requests = tuple(request for request in duty.requests if request.id in served)
    before = duty.flight if sortie.origin.kind == "air" else None
    home = before.took_off_from if before else duty.place
    fly = Fly(record.id, state.new_command_id(), sortie, requests, home.position.elevation_m)
    flight = Flight(fly, now_s, now_s, delayed_s, home, record.energy_j)
    if before is not None:
        spent_j = state.track(record, before.fly.sortie).spent_by_j(state.progress_s(record))
        planned_j = before.planned_before_j + spent_j
        flight = replace(flight, takeoff_j=before.takeoff_j, planned_before_j=planned_j)
    duty.flight, duty.replaced, duty.replaced_end, duty.land = flight, before, None, None
    duty.mode = "flying" if sortie.origin.kind == "air" else "starting"
    if sortie.origin.kind != "air":
        duty.fruitless = duty.fruitless.launched()
    record.progress, record.resent_s = (0.0, now_s), now_s
    record.held_since_s, record.charge_mark, record.note = None, None, ""
    state.out.append(fly)


def command_landing(state: State, record: DroneRecord, reason: str) -> None:
    """Its requests stay its own until it is down, since a charge may yet be reported."""
    duty = record.duty
    if duty.mode == "starting":
        duty.may_be_at = (duty.place,)
    duty.fruitless = duty.fruitless.because(reason)
    duty.mode, duty.land = "landing", Land(record.id, state.new_command_id(), reason)
    record.resent_s = duty.landing_since_s = state.now_s
    state.out.append(duty.land)


def take_back(state: State, record: DroneRecord, reason: str) -> None:
    """Leave a drone no work; the policy will find others for it."""
    duty = record.duty
    _release(state, record, set(), reason)
    _leave_plan(state, record)
    duty.flight = duty.replaced = duty.replaced_end = duty.land = None
    duty.queue, duty.requests, duty.recalled = (), (), False
    record.amend, record.held_since_s, record.note = False, None, ""
    state.news = True


def drop_later_tours(state: State, record: DroneRecord) -> None:
    """Keep only the sortie that is being flown."""
    if record.duty.queue:
        _release(state, record, set(), "its drone was called back")
        _leave_plan(state, record)
        record.duty.queue, record.duty.requests = (), ()


def blame(state: State, request_id: str, reason: str) -> None:
    """Count a failed attempt at a request, and give it up after too many."""
    job = state.ledger.jobs.rows.get(request_id)
    if job is None:
        return
    job.attempts += 1
    state.ledger.save(job)
    if job.attempts >= state.settings.max_attempts:
        state.ledger.close(job, "unserved", f"{job.attempts} attempts failed; the last: {reason}")


def count_failure(state: State, record: DroneRecord) -> bool:
    """Make the drone wait before its next try. True if it has had all its tries."""
    record.duty.failures += 1
    wait_s = state.settings.retry_after_s * 2 ** min(record.duty.failures - 1, 6)
    record.retry_s = state.now_s + wait_s
    return record.duty.failures >= state.settings.max_attempts


def ground(state: State, record: DroneRecord, reason: str, *, futile: bool = False) -> None:
    take_back(state, record, "its drone was grounded")
    duty = record.duty
    if futile:
        duty.why = f"{duty.fruitless.count} sorties made no progress; the last: {reason}"
    else:
        duty.why = f"{duty.failures} sorties in a row failed: {reason}"
    duty.mode, duty.futile, duty.fruitless = "grounded", futile, Fruitless()
    advice = f"Mend it, then resume {record.id} by name."
    state.notice("error", f"{record.id} is grounded: {duty.why}. {advice}", record.id)


def shifted(sortie: Sortie, by_s: float) -> Sortie:
    if by_s == 0:
        return sortie
    charges = tuple(replace(c, start_s=c.start_s + by_s) for c in sortie.charges)
    return replace(sortie, start_s=sortie.start_s + by_s, charges=charges)


def open_requests(state: State, record: DroneRecord) -> list[Request]:
    """What its tour has still to serve, with the latest that is known of each sensor."""
    planned = {request.id: request for request in record.duty.requests}
    found = []
    for request_id in record.pending():
        job = state.ledger.jobs.rows.get(request_id)
        if job is not None and job.drone_id == record.id:
            target_j = planned.get(request_id, job.request).target_j
            same = target_j == job.request.target_j
            found.append(job.request if same else replace(job.request, target_j=target_j))
    return found


def _release(state: State, record: DroneRecord, keep: set[str], reason: str) -> None:
    for request in record.duty.requests:
        job = state.ledger.jobs.rows.get(request.id)
        if job is not None and job.drone_id == record.id and request.id not in keep:
            state.ledger.release(job, reason)
            state.news = True


def _leave_plan(state: State, record: DroneRecord) -> None:
    duty = record.duty
    if duty.on_plan and (duty.queue or duty.flight):
        message = f"{record.id} has left the plan. Its requests go to the policy"
        sorties = (duty.flight.fly.sortie, *duty.queue) if duty.flight else duty.queue
        if any(sortie.takes_photos for sortie in sorties):
            message += ", but nobody will take its remaining photos"
        state.notice("warning", message + ".", record.id)
    duty.on_plan = False
