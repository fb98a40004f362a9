"""Every acknowledged request, from waiting to its final status. Only the store changes one."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass, replace

from wrsn_planner.dispatch.commands import Alert, Command, RequestChanged, RequestStatus
from wrsn_planner.dispatch.requests.validation import LONGEST_ID
from wrsn_planner.dispatch.table import IllegalTransition, Table
from wrsn_planner.model import Request

OPEN: set[RequestStatus] = {"waiting", "assigned"}
FINAL: set[RequestStatus] = {"served", "cancelled", "unserved"}
TRANSITIONS: dict[RequestStatus | None, set[RequestStatus]] = {
    None: OPEN | {"served", "unserved"},
    "waiting": OPEN | FINAL,
    "assigned": OPEN | FINAL,
    **{status: set() for status in FINAL},
}
"""None is a request that has only just been accepted. Only `reopen` undoes "served"."""
FILLED = 0.98
"""A sensor that holds this share of its target is not worth another visit."""
NEARLY_FILLED = 0.9
MOSTLY_GIVEN = 0.75
"""Nor is one that was meant to be filled, holds the first share of its target, and has got the
second share of what it lacked."""


def due_s(request: Request) -> float:
    return math.inf if request.deadline_s is None else request.deadline_s


def is_nearly_filled(level_j: float, target_j: float, got_j: float) -> bool:
    mostly_given = got_j >= MOSTLY_GIVEN * (got_j + target_j - level_j)
    return level_j >= (NEARLY_FILLED if mostly_given else FILLED) * target_j


@dataclass(frozen=True, slots=True)
class Visit:
    """The filling that a sensor is owed, in one charge or several. Later requests join it."""

    request: Request
    """Under the first request's id, with the latest that is known of the sensor."""
    asked_s: float
    fixed_deadline_s: float | None = None
    """One that was stated, and so does not move with the battery."""
    top_up: bool = False
    """The policy's own idea: nobody has asked."""
    drone_id: str = ""
    attempts: int = 0
    credited: tuple[int, ...] = ()
    """The commands whose cut-short charges have been counted."""
    settled: tuple[int, ...] = ()
    """The commands whose whole or missed charges have been counted."""
    got_j: float = 0.0
    reached_j: float = 0.0
    """What its charges have delivered so far, and the level after the last whole one."""
    shortfall: str = ""
    """Why a plan that charges the sensor does not fill it."""


@dataclass(frozen=True, slots=True)
class Entry:
    """One request id."""

    visit_id: str
    last: RequestChanged


class RequestStore:
    def __init__(self, out: list[Command], remembered: int) -> None:
        self.visits: Table[Visit] = Table()
        self.entries: Table[Entry] = Table()
        self.waiting: dict[str, Visit] = {}
        self.open_count = 0
        self.turnover = 0
        """Rises whenever a visit is opened or closed."""
        self._out = out
        self._remembered = remembered
        self._askers: dict[str, list[str]] = {}
        self._visit_of_sensor: dict[str, str] = {}
        self._closed: deque[str] = deque()

    def reindex(self) -> None:
        """After the tables have been loaded."""
        for visit in self.visits.rows.values():
            self._index(visit)
        for request_id, entry in self.entries.rows.items():
            if entry.last.status in OPEN:
                self._askers[entry.visit_id].append(request_id)
                self.open_count += 1
            else:
                self._closed.append(request_id)

    def visit_of_sensor(self, sensor_id: str) -> Visit | None:
        return self.visits.rows.get(self._visit_of_sensor.get(sensor_id, ""))

    def held_by(self, drone_id: str, request_ids: Iterable[str]) -> list[Visit]:
        """Those of these visits that are still open and assigned to the drone."""
        visits = map(self.visits.rows.get, dict.fromkeys(request_ids))
        return [visit for visit in visits if visit and visit.drone_id == drone_id]

    def objection_to_cancel(self, request_id: str) -> str | None:
        entry = self.entries.rows.get(request_id)
        if entry is not None and entry.last.status in OPEN:
            return None
        what = "unknown" if entry is None else f"already {entry.last.status}"
        return f"Request {request_id[:LONGEST_ID]!r} is {what}."

    def open(self, visit: Visit) -> None:
        self.turnover += 1
        self._index(self._put(visit))
        if not visit.top_up:
            self.join(visit, visit.request.id)

    def join(self, visit: Visit, request_id: str, reason: str = "") -> None:
        if visit.top_up:
            self._put(replace(visit, top_up=False))
        self._askers[visit.request.id].append(request_id)
        self._tell(visit, request_id, "assigned" if visit.drone_id else "waiting", reason)

    def revise(self, visit: Visit, request: Request, fixed_deadline_s: float | None) -> Visit:
        return self._put(replace(visit, request=request, fixed_deadline_s=fixed_deadline_s))

    def credit(self, visit: Visit, command_id: int, got_j: float) -> Visit:
        credited = (*visit.credited, command_id)
        return self._put(replace(visit, credited=credited, got_j=visit.got_j + got_j))

    def settle(self, visit: Visit, command_id: int) -> Visit:
        return self._put(replace(visit, settled=(*visit.settled, command_id)))

    def advance(
        self, visit: Visit, command_id: int, got_j: float, level_j: float, *, stalled: bool
    ) -> Visit:
        """Count a whole charge. It has met any deadline that was stated, and left the payload."""
        attempts = visit.attempts if stalled else 0
        visit = replace(visit, request=replace(visit.request, payload_kg=0.0))
        visit = replace(visit, fixed_deadline_s=None, attempts=attempts, reached_j=level_j)
        return self.settle(replace(visit, got_j=visit.got_j + got_j), command_id)

    def discount(self, visit: Visit, lost_j: float, level_j: float) -> None:
        """Take back what a reading shows not to have arrived."""
        got_j = max(0.0, visit.got_j - lost_j)
        self._put(replace(visit, got_j=got_j, reached_j=min(visit.reached_j, level_j)))

    def reopen(self, served: Visit, askers: tuple[str, ...], reason: str) -> Visit:
        """Owe a sensor its filling again, under the requests that were served."""
        if (visit := self.visit_of_sensor(served.request.sensor_id)) is None:
            self.turnover += 1
            visit = self._put(replace(served, drone_id="", top_up=False))
            self._index(visit)
        for request_id in askers:
            entry = self.entries.rows.get(request_id)
            if entry is not None and entry.last.status == "served":
                self._closed.remove(request_id)
                self.entries.drop(request_id)
            if request_id not in self.entries.rows:
                self.join(visit, request_id, f"reopened: {reason}")
        return self.visits.rows[visit.request.id]

    def askers(self, visit: Visit) -> tuple[str, ...]:
        return tuple(self._askers[visit.request.id])

    def blame(self, request_id: str, reason: str, most_attempts: int) -> None:
        """Count a failed attempt at a visit, and give it up after too many."""
        if visit := self.visits.rows.get(request_id):
            visit = self._put(replace(visit, attempts=visit.attempts + 1))
            if visit.attempts >= most_attempts:
                reason = f"{visit.attempts} attempts failed; the last: {reason}"
                self.close(visit, "unserved", reason)

    def assign(self, visit: Visit, drone_id: str, reason: str = "") -> None:
        if visit.drone_id != drone_id or reason:
            self._announce(self._put(replace(visit, drone_id=drone_id)), "assigned", reason)

    def release(self, visit: Visit, reason: str) -> None:
        """Put it back for any drone to take."""
        if visit.top_up:
            self.close(visit, "cancelled", reason)
        else:
            self._announce(self._put(replace(visit, drone_id="")), "waiting", reason)

    def explain(self, visit: Visit, reason: str) -> None:
        """Say why it waits, unless that has been said."""
        if self.entries.rows[self._askers[visit.request.id][0]].last.reason != reason:
            self._announce(visit, "waiting", reason)

    def close(self, visit: Visit, status: RequestStatus, reason: str = "") -> None:
        visit_id = visit.request.id
        self.turnover += 1
        if status != "served" and visit.got_j >= 1 and reason != visit.shortfall:
            reason = f"{reason} (it got {visit.got_j:.0f} J)"
        self._announce(visit, status, reason)
        self.visits.drop(visit_id)
        self.waiting.pop(visit_id, None)
        if self._visit_of_sensor.get(visit.request.sensor_id) == visit_id:
            del self._visit_of_sensor[visit.request.sensor_id]
        del self._askers[visit_id]

    def withdraw(self, visit: Visit, request_id: str, reason: str) -> bool:
        """Cancel one request. True if that closed the visit, since nobody else had asked."""
        askers = self._askers[visit.request.id]
        if askers == [request_id]:
            self.close(visit, "cancelled", reason)
            return True
        askers.remove(request_id)
        self._tell(visit, request_id, "cancelled", reason)
        return False

    def record(self, change: RequestChanged, visit_id: str = "") -> None:
        """Every change of status passes here. A request that closes at once needs no visit."""
        entry = self.entries.rows.get(change.request_id)
        before = entry.last.status if entry else None
        if change.status not in TRANSITIONS[before]:
            raise IllegalTransition(
                f"{change.request_id} cannot go from {before} to {change.status}"
            )
        self.entries.put(change.request_id, Entry(visit_id, change))
        self._out.append(change)
        if change.status == "unserved":
            message = f"Sensor {change.sensor_id} is unserved: {change.reason}"
            self._out.append(Alert("unserved", message, change.sensor_id))
        self.open_count += (change.status in OPEN) - (before in OPEN)
        if change.status in FINAL:
            self._closed.append(change.request_id)
            while len(self._closed) > self._remembered:
                self.entries.drop(self._closed.popleft())

    def _put(self, visit: Visit) -> Visit:
        self.visits.put(visit.request.id, visit)
        if visit.drone_id:
            self.waiting.pop(visit.request.id, None)
        else:
            self.waiting[visit.request.id] = visit
        return visit

    def _index(self, visit: Visit) -> None:
        self._askers[visit.request.id] = []
        self._visit_of_sensor[visit.request.sensor_id] = visit.request.id
        if not visit.drone_id:
            self.waiting[visit.request.id] = visit

    def _announce(self, visit: Visit, status: RequestStatus, reason: str) -> None:
        for request_id in self._askers[visit.request.id]:
            self._tell(visit, request_id, status, reason)

    def _tell(self, visit: Visit, request_id: str, status: RequestStatus, reason: str) -> None:
        change = RequestChanged(request_id, visit.request.sensor_id, status, visit.drone_id, reason)
        self.record(change, visit.request.id)
