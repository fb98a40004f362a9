"""Giving a drone sorties and taking them away again, with the request store kept in step."""

from collections.abc import Container, Sequence
from dataclasses import replace

from wrsn_planner.dispatch.commands import Alert, Fly, Land
from wrsn_planner.dispatch.fleet.modes import ActiveSortie
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.requests import proof
from wrsn_planner.dispatch.requests.store import Visit
from wrsn_planner.dispatch.state import State
from wrsn_planner.model import Request, Sortie


def give(
    state: State, record: DroneRecord, sorties: Sequence[Sortie], requests: Sequence[Request]
) -> None:
    """Make a tour the drone's only work. One that starts in the air is commanded at once."""
    store = state.requests
    _release(state, record, "its drone was given other work", {r.id for r in requests})
    for request in requests:
        if request.id not in store.visits.rows:
            state.counted("top_ups", more=1)
            store.open(Visit(request, state.now_s, top_up=True))
        store.assign(store.visits.rows[request.id], record.id)
    record.assign(sorties, requests)
    state.planned_in_other_wind.discard(record.id)
    if sorties[0].origin.kind == "air":
        command_next(state, record)


def command_next(state: State, record: DroneRecord) -> None:
    """Send the first sortie of the queue."""
    now_s, before = state.now_s, record.active
    delayed_s = now_s - record.work.queue[0].start_s
    sortie = shifted(record.work.queue[0], delayed_s)
    requests = record.planned_for(sortie)
    for request in requests:
        proof.expect(state, request)
    home = before.took_off_from if before else record.place
    command_id = state.counted("command_id", more=1)
    fly = Fly(record.id, command_id, sortie, requests, home.position.elevation_m)
    active = ActiveSortie(fly, now_s, now_s, delayed_s, home, record.battery.energy_j)
    if before is not None:
        planned_j = before.planned_before_j + state.planned_so_far_j(record, before)
        active = replace(active, takeoff_j=before.takeoff_j, planned_before_j=planned_j)
    record.start(active)
    state.out.append(fly)


def command_landing(state: State, record: DroneRecord, reason: str) -> None:
    """Its requests stay its own until it is down, since a charge may yet be reported."""
    land = Land(record.id, state.counted("command_id", more=1), reason)
    record.land(land, state.now_s)
    state.out.append(land)


def take_back(state: State, record: DroneRecord, reason: str) -> None:
    """Leave a drone no work; the policy will find others for it."""
    _release(state, record, reason)
    record.drop_work()
    state.tell_policy()


def drop_later_tours(state: State, record: DroneRecord) -> None:
    """Keep only the sortie that is being flown."""
    if record.work.queue:
        _release(state, record, "its drone was called back")
        record.assign((), ())


def pass_on(state: State, visit: Visit, reason: str, without: DroneRecord | None = None) -> None:
    """To the drone that the plan sends there next, or else to the policy. A first visit has a
    deadline, and so never waits for a later one of the plan."""
    heir = next_on_plan(state, visit.request.id, without) if visit.got_j else None
    if heir is None:
        state.requests.release(visit, reason)
        state.tell_policy()
    else:
        state.requests.assign(visit, heir.id, reason)


def next_on_plan(
    state: State, request_id: str, without: DroneRecord | None = None
) -> DroneRecord | None:
    coming = [
        (charge.start_s, record.id)
        for record in state.drones.values()
        if record.work.on_plan and record is not without and record.planned(request_id)
        for charge in record.charges_ahead()
        if charge.request_id == request_id
    ]
    return state.drones[min(coming)[1]] if coming else None


def blame(state: State, request_ids: Sequence[str], reason: str) -> None:
    for request_id in request_ids:
        state.requests.blame(request_id, reason, state.settings.max_attempts)


def count_failure(state: State, record: DroneRecord) -> None:
    """Make the drone wait before its next try."""
    wait_s = state.settings.retry_after_s * 2 ** min(record.attempts.failures, 6)
    record.attempts.count_failure()
    record.holds.retry_at(state.now_s + wait_s)


def out_of_tries(state: State, record: DroneRecord) -> bool:
    return record.attempts.failures >= state.settings.max_attempts


def ground_if_out_of_tries(state: State, record: DroneRecord, reason: str) -> None:
    if out_of_tries(state, record):
        ground(state, record, f"{record.attempts.failures} sorties in a row failed: {reason}")


def ground(state: State, record: DroneRecord, why: str, *, futile: bool = False) -> None:
    take_back(state, record, "its drone was grounded")
    record.ground(why, futile=futile)
    advice = f"Mend it, then resume {record.id} by name."
    state.alert(Alert("grounded", f"{record.id} is grounded: {why}. {advice}", drone_id=record.id))


def shifted(sortie: Sortie, by_s: float) -> Sortie:
    if by_s == 0:
        return sortie
    charges = tuple(replace(c, start_s=c.start_s + by_s) for c in sortie.charges)
    return replace(sortie, start_s=sortie.start_s + by_s, charges=charges)


def open_requests(state: State, record: DroneRecord) -> list[Request]:
    """What its tour has still to serve, with the latest that is known of each sensor."""
    found = []
    for visit in state.requests.held_by(record.id, record.pending()):
        latest, planned = visit.request, record.planned(visit.request.id) or visit.request
        if (planned.target_j, planned.charge_mode) != (latest.target_j, latest.charge_mode):
            latest = replace(latest, target_j=planned.target_j, charge_mode=planned.charge_mode)
        found.append(latest)
    return found


def _release(state: State, record: DroneRecord, reason: str, keep: Container[str] = ()) -> None:
    dropped = (request.id for request in record.work.requests if request.id not in keep)
    for visit in state.requests.held_by(record.id, dropped):
        pass_on(state, visit, reason, without=record)
    if record.work.on_plan and record.sorties():
        message = f"{record.id} has left the plan. Its requests go to the policy"
        if any(sortie.takes_photos for sortie in record.sorties()):
            message += ", but nobody will take its remaining photos"
        state.notice("warning", message + ".", record.id)
