"""Bringing an older journal up to date. A change to a stored row needs a new step here.

Steps work on plain JSON, never on today's classes. Only the process that controls a journal
migrates it. Readers take it as it is, which works while steps change only the dispatcher's rows.
"""

import json
import sqlite3
from typing import Any

_NEW_TABLES_2 = (
    """CREATE TABLE readings (
        sensor TEXT NOT NULL, time_s REAL NOT NULL, energy_j REAL NOT NULL, voltage_v REAL,
        level_j REAL, uncertainty_j REAL, verdict TEXT NOT NULL, PRIMARY KEY (sensor, time_s)
    ) WITHOUT ROWID""",
    "CREATE TABLE orders (id INTEGER PRIMARY KEY, time_s REAL NOT NULL, json TEXT NOT NULL)",
    """CREATE TABLE alerts (
        key TEXT PRIMARY KEY, first_s REAL NOT NULL, last_s REAL NOT NULL, times INTEGER NOT NULL,
        cleared_s REAL, acknowledged_s REAL, json TEXT NOT NULL
    )""",
    "CREATE INDEX progress_by_end ON progress (coalesce(json_extract(json, '$.end_s'), 1e18))",
    """CREATE INDEX progress_cut_short
        ON progress (id) WHERE json_array_length(json, '$.cut_short') > 0""",
    """CREATE INDEX charges_by_sensor
        ON charges (json_extract(json, '$.sensor_id'), json_extract(json, '$.start_s'))""",
    "CREATE INDEX notices_by_time ON notices (time_s)",
)


def migrate(db: sqlite3.Connection, version: int) -> None:
    """All steps are stored, or none."""
    with db:
        db.execute("BEGIN IMMEDIATE")
        for step in _STEPS[version - 1 :]:
            step(db)
        db.execute(f"PRAGMA user_version = {VERSION}")


def _to_version_2(db: sqlite3.Connection) -> None:
    """A drone's fields are grouped by mode and concern, and a job is called a visit."""
    for statement in _NEW_TABLES_2:
        db.execute(statement)
    rows = {key: json.loads(text) for key, text in db.execute("SELECT key, json FROM dispatcher")}
    db.execute("DELETE FROM dispatcher")
    for key, row in rows.items():
        kind, _, name = key.partition("/")
        changed = {f"visit/{name}" if kind == "job" else key: row}
        if kind == "counters":
            changed = {f"counter/{counter}": row[counter] for counter in ("command_id", "top_ups")}
        elif kind == "request":
            changed = {key: {"visit_id": row["job_id"], "last": row["last"]}}
        elif kind == "drone":
            changed = {key: _drone_2(row, rows)}
        values = ((new_key, json.dumps(value)) for new_key, value in changed.items())
        db.executemany("INSERT INTO dispatcher VALUES (?, ?)", values)


def _drone_2(old: Any, rows: dict[str, Any]) -> Any:
    ended = old["flight"]["ended"] if old["flight"] else ()
    outdated = any(r["id"] not in ended and f"job/{r['id']}" not in rows for r in old["requests"])
    orders = {"kept_down": "land", "returning": "return", "paused": "pause"}
    work = {key: old[key] for key in ("queue", "requests", "on_plan", "recalled")}
    return {key: old[key] for key in ("place", "may_be_at", "next_number", "drain_factor")} | {
        "mode": _mode_2(old),
        "work": work | {"outdated": outdated},
        "order": next((order for flag, order in orders.items() if old[flag]), "resume"),
        "attempts": {"failures": old["failures"]},
    }


def _mode_2(old: Any) -> Any:
    name, active = old["mode"], old["flight"]
    flying = {"active": active, "replaced": old["replaced"], "replaced_end": old["replaced_end"]}
    aloft = {"name": "flying", **flying} if active else {"name": "adrift"}
    if name == "landing" and old["land"]:
        return {"name": name, "land": old["land"], "since_s": old["landing_since_s"], "was": aloft}
    if name in ("flying", "landing", "adrift"):
        return aloft
    if name in ("piloted", "lost"):
        return {"name": name, "why": old["why"], "back_when_heard": old["lost_to_silence"]}
    data = {"idle": {}, "starting": {"active": active}, "grounded": {"why": old["why"]}}
    return {"name": name, **data[name]}


_STEPS = (_to_version_2,)
VERSION = 1 + len(_STEPS)
