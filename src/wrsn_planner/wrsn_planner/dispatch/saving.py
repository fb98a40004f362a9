"""The dispatcher's state as rows of JSON, so that a journal need store only what has changed."""

from collections.abc import Mapping
from copy import copy
from typing import Any

from pydantic import ConfigDict, TypeAdapter, ValidationError

from wrsn_planner.dispatch.fleet.record import Duty
from wrsn_planner.dispatch.requests.drain import Belief
from wrsn_planner.dispatch.requests.store import Entry, Job
from wrsn_planner.dispatch.state import Counters, State
from wrsn_planner.dispatch.table import Table
from wrsn_planner.model import InputError

# Each row is a list of one, since pydantic takes no settings for a bare dataclass.
_CONFIG = ConfigDict(ser_json_inf_nan="constants")
_ROWS: dict[str, TypeAdapter[Any]] = {
    "counters": TypeAdapter(list[Counters], config=_CONFIG),
    "drone": TypeAdapter(list[Duty], config=_CONFIG),
    "job": TypeAdapter(list[Job], config=_CONFIG),
    "request": TypeAdapter(list[Entry], config=_CONFIG),
    "sensor": TypeAdapter(list[Belief], config=_CONFIG),
    "spot": TypeAdapter(list[str], config=_CONFIG),
}


class Saver:
    def __init__(self, state: State) -> None:
        self._state = state
        self._tables: dict[str, Table[Any]] = {
            "job": state.ledger.jobs,
            "request": state.ledger.entries,
            "sensor": state.beliefs.table,
            "spot": state.spots.faults,
        }
        self._stored: dict[str, Duty | Counters] = {}

    def changes(self) -> dict[str, str | None]:
        rows: dict[str, str | None] = {}
        for kind, table in self._tables.items():
            for name, row in table.take_changes():
                rows[f"{kind}/{name}"] = None if row is None else _encode(kind, row)
        records: dict[str, Duty | Counters] = {"counters/": self._state.counters}
        records.update((f"drone/{r.id}", r.duty) for r in self._state.drones.values())
        for key, record in records.items():
            if self._stored.get(key) != record:
                self._stored[key] = copy(record)
                rows[key] = _encode(key.partition("/")[0], record)
        return rows

    def load(self, rows: Mapping[str, str]) -> None:
        state = self._state
        state.counters = _decode("counters/", rows.get("counters/", ""))
        if state.counters.version != Counters().version:
            raise InputError(
                f"The journal holds dispatcher state of version {state.counters.version}, and "
                f"this wrsn reads version {Counters().version}. Use the wrsn that wrote it."
            )
        for key, text in rows.items():
            kind, _, name = key.partition("/")
            row = _decode(key, text)
            sensor_id = row.request.sensor_id if kind == "job" else name
            if kind in ("job", "sensor") and sensor_id not in state.site.sensor_by_id:
                raise _other_site("sensor", sensor_id)
            if kind == "drone":
                if name not in state.drones:
                    raise _other_site("drone", name)
                state.drones[name].duty = row
            elif kind in self._tables:
                self._tables[kind].load(name, row)
        state.ledger.reindex()
        for job in state.ledger.jobs.rows.values():
            state.travel.move(job.request.sensor_id, job.request.position)
        for record in state.drones.values():
            ended = record.duty.flight.ended if record.duty.flight else ()
            planned = (r.id for r in record.duty.requests if r.id not in ended)
            record.amend = any(request_id not in state.ledger.jobs.rows for request_id in planned)


def _encode(kind: str, row: object) -> str:
    return _ROWS[kind].dump_json([row]).decode()[1:-1]


def _decode(key: str, text: str) -> Any:
    try:
        (row,) = _ROWS[key.partition("/")[0]].validate_json(f"[{text}]")
    except (KeyError, ValueError, ValidationError) as error:
        raise InputError(
            f"The journal's row {key!r} cannot be read. Move the journal away to start afresh."
        ) from error
    return row


def _other_site(kind: str, name: str) -> InputError:
    return InputError(
        f"The journal knows a {kind} {name!r} that the site does not have. Use the site that it "
        "was written for, or move the journal away to start afresh."
    )
