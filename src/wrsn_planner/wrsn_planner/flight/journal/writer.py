"""The controller's entries in the journal. They are gathered, and stored all or none."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from wrsn_planner.dispatch import (
    Alert,
    ChargeCounted,
    ChargeRevised,
    Fly,
    Land,
    Notice,
    ReadingJudged,
    RequestChanged,
)
from wrsn_planner.flight.journal.operator_queue import StoredOrder
from wrsn_planner.flight.journal.store import Journal, encode
from wrsn_planner.flight.messages import Progress, Report
from wrsn_planner.formats import plan_id
from wrsn_planner.model import InputError, Plan, Sensor, Site, TrackPoint

News = RequestChanged | ChargeCounted | ChargeRevised | Notice | Alert
NO_PLAN = Plan((), (), purpose="live")
_RAISE_ALERT = """
    INSERT INTO alerts VALUES (?, ?, ?, 1, NULL, NULL, ?) ON CONFLICT (key) DO UPDATE SET
    first_s = iif(cleared_s IS NULL, first_s, excluded.first_s), last_s = excluded.last_s,
    times = times + 1, cleared_s = NULL, acknowledged_s = NULL, json = excluded.json"""
_REVISE_CHARGE = """
    UPDATE charges SET json = ? WHERE id = (
        SELECT id FROM charges WHERE drone = ? AND json_extract(json, '$.request_id') = ?
        AND abs(json_extract(json, '$.start_s') - ?) < 0.001 ORDER BY id DESC LIMIT 1)"""
_REPEAT_WITHIN_S = 60.0
_ADD_LATE_READING = """
    INSERT OR IGNORE INTO readings SELECT ?1, ?2, ?3, ?4, NULL, NULL, 'late' WHERE NOT EXISTS (
        SELECT 1 FROM readings WHERE sensor = ?1 AND time_s BETWEEN ?2 - ?5 AND ?2 + ?5
        AND energy_j = ?3 AND voltage_v IS ?4)"""
_CLEAR_ALERT = "UPDATE alerts SET cleared_s = ? WHERE key = ? AND cleared_s IS NULL"


@dataclass(frozen=True, slots=True)
class Commanded:
    command: Fly | Land


@dataclass(frozen=True, slots=True)
class DroneEntry:
    """A drone's last report, and how many of its take-overs the operator has ended."""

    report: Report | None = None
    handed_back: int = 0


def require_same_flight(journal: Journal, site: Site, plan: Plan) -> None:
    """An empty journal becomes this flight's."""
    identity, stored = plan_id(site, plan), journal.get("facts", "id", str)
    if stored is None:
        with journal.transaction():
            for key, fact in {"id": identity, "site": site, "plan": plan}.items():
                journal.put("facts", key, fact)
    elif stored != identity:
        raise InputError(
            f"{journal.path} is the journal of another site or plan. "
            "Bring that one back to resume it, or start a new journal."
        )


def retired_sensors(journal: Journal) -> tuple[Sensor, ...]:
    """Those that the site once had, to which old charges may belong."""
    return journal.get("facts", "retired", tuple[Sensor, ...]) or ()


class JournalWriter:
    def __init__(self, journal: Journal, site: Site, plan: Plan | None) -> None:
        self._journal = journal
        self._entries: list[tuple[str, tuple[object, ...]]] = []
        self._track: list[tuple[object, ...]] = []
        self._readings: list[tuple[object, ...]] = []
        self._late: list[tuple[object, ...]] = []
        self._read_s: dict[str, float] = {}
        self._stored: dict[str, DroneEntry] = {}
        require_same_flight(journal, site, plan or NO_PLAN)

    @property
    def urgent(self) -> bool:
        """Whether something waits that must be stored before anyone acts on it."""
        return bool(self._entries)

    def add_command(self, command: Fly | Land) -> None:
        row = (command.command_id, command.drone_id, encode(Commanded(command)))
        self._entries.append(("INSERT OR IGNORE INTO commands VALUES (?, ?, ?)", row))

    def add_progress(self, entry: Progress) -> None:
        row = (entry.command_id, encode(entry))
        self._entries.append(("REPLACE INTO progress VALUES (?, ?)", row))

    def add_answer(self, number: int, answer: str) -> None:
        self._entries.append(("UPDATE mail SET answer = ? WHERE id = ?", (answer, number)))

    def add_order(self, order: StoredOrder) -> None:
        row = (order.number, order.stored_s, encode(order))
        self._entries.append(("REPLACE INTO orders VALUES (?, ?, ?)", row))

    def add_reading(self, judged: ReadingJudged) -> None:
        """One that gives no level, or repeats another, is not kept."""
        if judged.measured_j is None:
            return
        said, level = (judged.measured_j, judged.reading.voltage_v), judged.level
        believed = (level.energy_j, level.uncertainty_j) if level else (None, None)
        sensor_id, time_s = judged.sensor_id, judged.time_s
        if judged.verdict == "late":
            self._late.append((sensor_id, time_s, *said, _REPEAT_WITHIN_S))
            return
        # The clock moves in steps, and two readings within one must not take the same key.
        last_s = self._read_s.get(sensor_id, -math.inf)
        self._read_s[sensor_id] = time_s = max(time_s, math.nextafter(last_s, math.inf))
        self._readings.append((sensor_id, time_s, *said, *believed, judged.verdict))

    def add_acknowledgement(self, alert_key: str, now_s: float) -> None:
        statement = "UPDATE alerts SET acknowledged_s = ? WHERE key = ?"
        self._entries.append((statement, (now_s, alert_key)))

    def add_fact(self, key: str, fact: object) -> None:
        self._entries.append(("REPLACE INTO facts VALUES (?, ?)", (key, encode(fact))))

    def add_site(self, old: Site, site: Site) -> None:
        """The journal goes on as that of the changed site."""
        known = {sensor.id: sensor for sensor in (*retired_sensors(self._journal), *old.sensors)}
        self.add_fact("retired", [s for s in known.values() if s.id not in site.sensor_by_id])
        self.add_fact("site", site)
        self.add_fact("id", plan_id(site, NO_PLAN))

    def add_news(self, news: News, now_s: float) -> None:
        row: tuple[object, ...]
        if isinstance(news, RequestChanged):
            statement, row = "REPLACE INTO requests VALUES (?, ?)", (news.request_id, encode(news))
        elif isinstance(news, ChargeCounted):
            statement = "INSERT INTO charges VALUES (NULL, ?, ?)"
            row = (news.drone_id, encode(news.charge))
        elif isinstance(news, ChargeRevised):
            statement, charge = _REVISE_CHARGE, news.charge
            row = (encode(charge), news.drone_id, charge.request_id, charge.start_s)
        elif isinstance(news, Alert) and news.cleared:
            statement, row = _CLEAR_ALERT, (now_s, news.key)
        elif isinstance(news, Alert):
            statement, row = _RAISE_ALERT, (news.key, now_s, now_s, encode(news))
        else:
            statement, row = "INSERT INTO notices VALUES (NULL, ?, ?)", (now_s, encode(news))
        self._entries.append((statement, row))

    def add_track(self, drone_id: str, track: Sequence[TrackPoint]) -> None:
        self._track += [(drone_id, p.time_s, p.x_m, p.y_m, p.altitude_m, p.energy_j) for p in track]

    def commit(
        self, changes: Mapping[str, object], drones: Mapping[str, DroneEntry], now_s: float
    ) -> None:
        journal = self._journal
        rows = [(key, encode(change)) for key, change in changes.items() if change is not None]
        entries = [(k, encode(e)) for k, e in drones.items() if self._stored.get(k) is not e]
        with journal.transaction():
            for statement, row in self._entries:
                journal.execute(statement, *row)
            for key, change in changes.items():
                if change is None:
                    journal.execute("DELETE FROM dispatcher WHERE key = ?", key)
            journal.replace_rows("dispatcher", rows)
            journal.replace_rows("track", self._track)
            journal.replace_rows("readings", self._readings)
            if self._late:
                journal.execute_many(_ADD_LATE_READING, self._late)
            journal.replace_rows("drones", entries)
            journal.put("facts", "clock_s", now_s)
        self._entries, self._track, self._stored = [], [], dict(drones)
        self._readings, self._late = [], []
