"""What the controller has stored and heard, for readers that must not wait for it."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from copy import copy

from wrsn_planner.dispatch import Alert, ChargeCounted, ChargeRevised, RequestChanged
from wrsn_planner.dispatch.conditions.weather import Observed
from wrsn_planner.dispatch.requests.drain import Belief
from wrsn_planner.dispatch.requests.store import OPEN, Entry, Visit
from wrsn_planner.flight.journal import reader
from wrsn_planner.flight.journal.store import Journal
from wrsn_planner.flight.journal.writer import News
from wrsn_planner.flight.messages import Report

CLOSED_REQUESTS = 200
"""How many of the requests that closed last are shown."""


class Board:
    """Only the controller writes it, and never changes a value that it has put here.

    Any thread may read it without a lock, if it takes a `copy()` of what it iterates over.
    """

    def __init__(self, journal: Journal, rows: Mapping[str, object]) -> None:
        self._journal = journal
        self.reports: dict[str, Report] = {}
        """As they arrive, so they stay fresh while the policy thinks."""
        self.heard_wall_s: dict[str, float] = {}
        """When each vehicle's telemetry last advanced, on the controller's wall clock."""
        self.beliefs: dict[str, Belief] = {}
        """By sensor."""
        self.visits: dict[str, Visit] = {}
        """By the id of their first request."""
        self.open: dict[str, Entry] = {}
        self.closed: deque[RequestChanged] = deque(maxlen=CLOSED_REQUESTS)
        self.weather: Observed | None = None
        self.holds: dict[str, str] = {}
        """By drone, why the hours or the weather keep it on the ground; empty if they do not."""
        self.alerts = {a.alert.key: a for a in reader.read_alerts(journal, unacknowledged=True)}
        self.served = dict.fromkeys(reader.charged_sensors(journal))
        self.charges = reader.count_charges(journal)
        self.readings = self.turns = 0
        self.deciding_s = 0.0
        """These three count from the start of the process."""
        self.turned_wall_s = -math.inf
        self.store(rows, ())
        self.closed.clear()
        latest = reader.latest_statuses(journal, CLOSED_REQUESTS)
        self.closed.extend(change for change in latest if change.status not in OPEN)

    def hear(self, report: Report, wall_s: float) -> None:
        before = self.reports.get(report.drone_id)
        if before is None or report.serial > before.serial or report.time_s > before.time_s:
            self.reports[report.drone_id] = report
            if report.link_ok and (before is None or report.time_s > before.time_s):
                self.heard_wall_s[report.drone_id] = wall_s

    def store(self, changes: Mapping[str, object], news: Iterable[News]) -> None:
        """After each commit, with the dispatcher's rows and the news that it stored."""
        for key, row in changes.items():
            kind, _, name = key.partition("/")
            if isinstance(row, Belief):
                self.beliefs[name] = copy(row)
            elif isinstance(row, Visit):
                self.visits[name] = row
            elif isinstance(row, Observed):
                self.weather = row
            elif isinstance(row, Entry) and row.last.status in OPEN:
                self.open[name] = row
            elif isinstance(row, Entry):
                self.closed.append(row.last)
                self.open.pop(name, None)
            elif row is None and kind in ("sensor", "visit", "request"):
                tables = {"sensor": self.beliefs, "visit": self.visits, "request": self.open}
                tables[kind].pop(name, None)  # type: ignore[attr-defined]
        for item in news:
            if isinstance(item, ChargeCounted):
                self.served[item.charge.sensor_id] = None
                self.charges += 1
            elif isinstance(item, ChargeRevised) and item.charge.ending == "nothing-delivered":
                self.served.pop(item.charge.sensor_id, None)
            elif isinstance(item, Alert):
                self.reread_alert(item.key)

    def count_turn(self, began_wall_s: float, ended_wall_s: float) -> None:
        self.turns, self.turned_wall_s = self.turns + 1, ended_wall_s
        self.deciding_s += ended_wall_s - began_wall_s

    def reread_alert(self, key: str) -> None:
        stored = reader.read_alert(self._journal, key)
        if stored is None or stored.acknowledged_s is not None:
            self.alerts.pop(key, None)
        else:
            self.alerts[key] = stored
