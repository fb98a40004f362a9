"""What an operator can ask for."""

from wrsn_planner.dispatch.assignment import work
from wrsn_planner.dispatch.events import Operator
from wrsn_planner.dispatch.fleet import health
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.requests.validation import LONGEST_ID
from wrsn_planner.dispatch.state import State

BY_OPERATOR = "cancelled by the operator"


def on_operator(state: State, order: Operator) -> None:
    state.news = True
    if order.action == "cancel" and order.request_id is not None:
        _cancel_request(state, order.request_id)
        return
    if order.drone_id is not None and order.drone_id not in state.drones:
        known = ", ".join(state.drones)
        state.notice("warning", f"There is no drone {order.drone_id!r}; the fleet is {known}.")
        return
    named = order.drone_id is not None
    if order.action == "cancel" and not named:
        for job in list(state.ledger.jobs.rows.values()):
            state.ledger.close(job, "cancelled", BY_OPERATOR)
    for record in state.drones.values():
        if order.drone_id not in (None, record.id):
            continue
        match order.action:
            case "pause":
                record.duty.paused = True
            case "resume":
                _resume(state, record, named=named)
            case "return":
                record.duty.paused, record.duty.returning, record.duty.kept_down = True, True, False
                _recall(state, record)
            case "land":
                _land(state, record)
            case "cancel":
                _recall(state, record)


def _cancel_request(state: State, request_id: str) -> None:
    ledger = state.ledger
    entry = ledger.entries.rows.get(request_id)
    if entry is None or entry.last.status not in ("waiting", "assigned"):
        what = "unknown" if entry is None else f"already {entry.last.status}"
        state.notice("warning", f"Request {request_id[:LONGEST_ID]!r} is {what}.")
        return
    job = ledger.jobs.rows[entry.job_id]
    if ledger.withdraw(job, request_id, BY_OPERATOR) and job.drone_id:
        state.drones[job.drone_id].amend = True


def _resume(state: State, record: DroneRecord, *, named: bool) -> None:
    duty = record.duty
    duty.paused = duty.returning = duty.kept_down = record.stranded = False
    if named and duty.flight is None:
        duty.drain_factor = 1.0
    if named and duty.mode in ("piloted", "grounded", "lost"):
        if duty.mode != "grounded" and (record.report is None or record.silent):
            duty.lost_to_silence, duty.place = True, state.spots.homes[record.id]
            duty.may_be_at = tuple(place for place in duty.may_be_at if place.kind == "station")
            state.notice("info", f"{record.id} will be taken back once it is heard.", record.id)
        else:
            health.take_into_service(state, record)


def _recall(state: State, record: DroneRecord) -> None:
    _excuse(record)
    if record.duty.mode == "idle":
        work.take_back(state, record, "its drone was called back")
    elif record.duty.mode == "starting":
        work.command_landing(state, record, "called back by the operator")
    elif record.duty.mode == "flying":
        record.duty.recalled = True


def _land(state: State, record: DroneRecord) -> None:
    duty = record.duty
    duty.paused, duty.returning, duty.kept_down = True, False, True
    _excuse(record)
    if duty.mode in ("starting", "flying", "adrift"):
        work.command_landing(state, record, "ordered by the operator")


def _excuse(record: DroneRecord) -> None:
    if record.duty.flight is not None:
        record.duty.fruitless = record.duty.fruitless.excused()
