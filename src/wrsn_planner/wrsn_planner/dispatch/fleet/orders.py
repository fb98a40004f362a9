"""What an operator can ask for or report."""

from wrsn_planner.dispatch.assignment import work
from wrsn_planner.dispatch.events import Instruction, Operator, PadChanged
from wrsn_planner.dispatch.fleet import health
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.state import State
from wrsn_planner.model import Site

BY_OPERATOR = "cancelled by the operator"


def objection(site: Site, order: Instruction) -> str | None:
    """Which drone or station it names that the site does not have."""
    if isinstance(order, PadChanged):
        if order.station_id not in site.station_by_id:
            known = ", ".join(site.station_by_id)
            return f"There is no station {order.station_id!r}; the stations are {known}."
    elif order.drone_id not in (None, *site.drone_by_id):
        return f"There is no drone {order.drone_id!r}; the fleet is {', '.join(site.drone_by_id)}."
    return None


def on_operator(state: State, order: Operator) -> None:
    state.tell_policy()
    if order.action == "cancel" and order.request_id is not None:
        _cancel_request(state, order.request_id)
    elif problem := objection(state.site, order):
        state.notice("warning", problem)
    elif order.drone_id is not None:
        _obey(state, state.drones[order.drone_id], order)
    else:
        if order.action == "resume":
            state.receivers.end_pauses()
        if order.action == "cancel":
            for visit in list(state.requests.visits.rows.values()):
                state.requests.close(visit, "cancelled", BY_OPERATOR)
        for record in state.drones.values():
            _obey(state, record, order)


def _cancel_request(state: State, request_id: str) -> None:
    store = state.requests
    if problem := store.objection_to_cancel(request_id):
        state.notice("warning", problem)
        return
    visit = store.visits.rows[store.entries.rows[request_id].visit_id]
    if store.withdraw(visit, request_id, BY_OPERATOR) and visit.drone_id:
        state.drones[visit.drone_id].mark_outdated()


def _obey(state: State, record: DroneRecord, order: Operator) -> None:
    if order.action != "cancel":
        record.obey(order.action)
    if order.action in ("return", "land", "cancel") and record.active:
        record.attempts.excuse()
    match order.action, record.mode:
        case "resume", _:
            _resume(state, record, named=order.drone_id is not None)
        case "land", "starting" | "flying" | "adrift":
            work.command_landing(state, record, "ordered by the operator")
        case "return" | "cancel", "idle":
            work.take_back(state, record, "its drone was called back")
        case "return" | "cancel", "starting":
            work.command_landing(state, record, "called back by the operator")
        case "return" | "cancel", "flying":
            record.recall()


def _resume(state: State, record: DroneRecord, *, named: bool) -> None:
    record.holds.unstrand()
    if named and record.active is None:
        record.battery.learn(1.0)
    if named and record.mode in ("piloted", "grounded", "lost"):
        if record.mode != "grounded" and (record.contact.report is None or record.contact.silent):
            record.expect_back(state.spots.homes[record.id])
            state.notice("info", f"{record.id} will be taken back once it is heard.", record.id)
        else:
            health.take_into_service(state, record)
