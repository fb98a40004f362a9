"""An operator's orders: what each means, and how far each has come."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from wrsn_planner.dispatch import DroneLost, DroneStatus, Fly, Land, Operator, PadChanged
from wrsn_planner.dispatch.events import Instruction
from wrsn_planner.flight.journal.operator_queue import StoredOrder
from wrsn_planner.flight.journal.reader import latest_orders
from wrsn_planner.flight.journal.store import Journal
from wrsn_planner.flight.journal.writer import JournalWriter
from wrsn_planner.flight.messages import Report
from wrsn_planner.formats import from_json
from wrsn_planner.model import BASE_ID, InputError

SHOWN_ORDERS = 50
EFFECTS = {
    "pause": "No further tour starts. Tours in the air are finished.",
    "resume": "Flying goes on.",
    "cancel": "Cancelled.",
    "return": "Returning to the base, to stay there until resumed.",
    "land": "Landing on the spot, to stay there until resumed.",
    "lost": "Its requests go to the other drones.",
    "pad-occupied": "No drone will land there.",
    "pad-dead": "No drone will count on recharging there.",
    "pad-ok": "It is in use again.",
}
_FORESEEN = {
    "pause": "{who} finishes the tour that it is on, and starts no other until it is resumed.",
    "resume": "{who} takes off again as soon as there is work for it.",
    "return": "{who} finishes a charge that is under way, flies a checked way to the base, by pads "
    "if need be, and stays there until it is resumed.",
    "land": "{who} lands at once on whatever is below it, even another drone, and stays there "
    "until it is resumed.",
    "lost": "The requests of {who} go to the other drones, which may then fly and land where it "
    "might be.",
}
_TAKEN_BACK = "If a pilot has it, or it is grounded or lost, wrsn takes it back."
_NOT_OURS = {"piloted": "is with its pilot", "lost": "is lost"}
_UNDER_WAY = ("starting", "flying", "landing", "adrift", "silent")


def instruction(
    action: str, drone: str | None, request: str | None, pad: str | None, dashes: str = ""
) -> Instruction:
    """`dashes` go before the names of the arguments in an error."""
    about_pad = action.startswith("pad-")
    if request is not None and (action != "cancel" or drone is not None):
        raise InputError(f"{dashes}request goes with cancel, and without {dashes}drone.")
    if about_pad != (pad is not None) or (about_pad and drone is not None):
        raise InputError(
            f"pad-occupied, pad-dead and pad-ok need {dashes}pad, and only they take it."
        )
    if about_pad:
        return from_json(PadChanged, {"station_id": pad, "condition": action.removeprefix("pad-")})
    if action != "lost":
        return from_json(Operator, {"action": action, "drone_id": drone, "request_id": request})
    if drone is None:
        raise InputError(f"lost needs {dashes}drone.")
    return DroneLost(drone, "the operator says so")


def arguments(order: Instruction) -> tuple[str, str | None, str | None, str | None]:
    """The action, drone, request and pad that `instruction` took."""
    if isinstance(order, PadChanged):
        return f"pad-{order.condition}", None, None, order.station_id
    if isinstance(order, DroneLost):
        return "lost", order.drone_id, None, None
    return order.action, order.drone_id, order.request_id, None


def effect(order: Instruction) -> str:
    """What it will do, for someone who has yet to confirm it."""
    action, drone, request, _ = arguments(order)
    if action != "cancel":
        sentence = _FORESEEN.get(action, EFFECTS[action]).format(who=drone or "Each drone")
        return f"{sentence} {_TAKEN_BACK}" if action == "resume" and drone else sentence
    if request is not None:
        return "The request is dropped, and a drone that is on its way there changes course."
    if drone is not None:
        return "It ends its sortie at a station, and its requests go to any drone."
    return "Every open request is dropped, and every sortie ends at a station."


def concerned(order: Instruction, drones: Sequence[DroneStatus]) -> list[str]:
    """The drones that an order can move."""
    action, drone, request, pad = arguments(order)
    if request is not None:
        return [status.drone_id for status in drones if request in status.pending]
    if action in ("pad-occupied", "pad-dead"):
        return [s.drone_id for s in drones if s.command and s.command.sortie.destination.id == pad]
    if action not in ("resume", "cancel", "return", "land"):
        return []
    return [s.drone_id for s in drones if s.drone_id == drone or (not drone and s.mode != "lost")]


class OrderBook:
    """Follows each order until telemetry shows its effect. Any thread may read `shown`."""

    def __init__(self, journal: Journal, writer: JournalWriter) -> None:
        self._writer = writer
        self._orders = {order.number: order for order in latest_orders(journal, SHOWN_ORDERS)}
        self._open = {number for number, order in self._orders.items() if order.waits_for}
        self._last = max(self._orders, default=0)
        self.shown: tuple[StoredOrder, ...] = ()
        self.publish()

    def add(
        self, order: Instruction, by: str, refusal: str, drones: Sequence[DroneStatus], now_s: float
    ) -> StoredOrder:
        self._last += 1
        stored = StoredOrder(self._last, order, by, now_s)
        if refusal:
            return self._put(replace(stored, stage="refused", reason=refusal))
        action, _, request, _ = arguments(order)
        moved = concerned(order, drones)
        if action in ("resume", "return", "land"):
            self._overtake(moved, f"a later order, {action}, came first", now_s)
        if action not in ("cancel", "return", "land") or request is not None or not moved:
            return self._put(replace(stored, stage="done", sent_s=now_s, done_s=now_s))
        return self._put(replace(stored, waits_for=tuple(moved)))

    def follow(
        self,
        drones: Sequence[DroneStatus],
        reports: Mapping[str, Report],
        commands: Mapping[str, Fly | Land | None],
        now_s: float,
    ) -> None:
        for order in [self._orders[number] for number in self._open]:
            action, left, sent, reason = arguments(order.instruction)[0], [], True, order.reason
            for status in (s for s in drones if s.drone_id in order.waits_for):
                report, command = reports.get(status.drone_id), commands[status.drone_id]
                if status.mode in _NOT_OURS:
                    reason = f"{status.drone_id} {_NOT_OURS[status.mode]}"
                elif report is None or not _is_done(action, status, report, order.stored_s):
                    left.append(status.drone_id)
                    sent &= report is not None and _is_sent(action, status, report, command)
            self._advance(order, left, reason, now_s, sent=sent)

    def publish(self) -> None:
        """Once what has changed is stored."""
        for number in [n for n in self._orders if n <= self._last - SHOWN_ORDERS]:
            if number not in self._open:
                del self._orders[number]
        self.shown = tuple(self._orders.values())

    def _overtake(self, drone_ids: Sequence[str], reason: str, now_s: float) -> None:
        for order in [self._orders[number] for number in self._open]:
            left = [drone_id for drone_id in order.waits_for if drone_id not in drone_ids]
            if len(left) < len(order.waits_for):
                self._advance(order, left, reason, now_s, sent=False)

    def _advance(
        self, order: StoredOrder, left: list[str], reason: str, now_s: float, *, sent: bool
    ) -> None:
        new = replace(order, waits_for=tuple(left), reason=reason)
        if not left and reason:
            new = replace(new, stage="overtaken")
        elif sent and order.sent_s is None:
            new = replace(new, stage="sent", sent_s=now_s)
        if not left and not reason:
            new = replace(new, stage="done", done_s=now_s)
        if new != order:
            self._put(new)

    def _put(self, order: StoredOrder) -> StoredOrder:
        self._orders[order.number] = order
        (self._open.add if order.waits_for else self._open.discard)(order.number)
        self._writer.add_order(order)
        return order


def _is_done(action: str, status: DroneStatus, report: Report, stored_s: float) -> bool:
    if not report.link_ok or report.armed:
        return False
    at_station = status.place.kind == "station"
    if action == "cancel" and status.mode == "starting" and status.command is not None:
        # It is not paused, so it may be given new work in the turn in which it lands.
        return at_station and status.command.sortie.start_s >= stored_s
    if status.mode in _UNDER_WAY:
        return False
    return action == "land" or (at_station and (action == "cancel" or status.place.id == BASE_ID))


def _is_sent(action: str, status: DroneStatus, report: Report, command: Fly | Land | None) -> bool:
    """Whether the vehicle has taken a command that carries the order out."""
    if command is None or not report.link_ok or status.mode == "idle":
        return False
    if isinstance(command, Land):
        return status.mode == "landing" and report.mode == "land"
    begun = {entry.command_id for entry in report.progress if entry.start_s is not None}
    return action != "land" and not status.pending and command.command_id in begun
