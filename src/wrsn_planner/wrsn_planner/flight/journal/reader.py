"""What was flown, read from the journal alone."""

from dataclasses import dataclass, replace

from wrsn_planner.dispatch import Alert, Fly, Land, Notice, RequestChanged
from wrsn_planner.dispatch.state import ROW_TYPES
from wrsn_planner.flight.journal.operator_queue import StoredOrder
from wrsn_planner.flight.journal.store import Journal
from wrsn_planner.flight.journal.writer import Commanded, DroneEntry, retired_sensors
from wrsn_planner.flight.messages import Progress, Report
from wrsn_planner.model import (
    Charge,
    FlownSortie,
    InputError,
    Plan,
    Request,
    Site,
    Sortie,
    TrackPoint,
)
from wrsn_planner.model.plan import MISSES

_SAME_MOMENT_S = 0.01


@dataclass(frozen=True, slots=True)
class Record:
    site: Site
    plan: Plan
    """The plan that was given; without one, the sorties that were commanded and begun."""
    flown: tuple[FlownSortie, ...]
    charges: tuple[Charge, ...]
    """Those that counted, in order."""
    requests: tuple[RequestChanged, ...]
    """The last word on each."""
    notices: tuple[tuple[float, Notice], ...]
    reports: dict[str, Report]
    """The last from each drone."""


@dataclass(frozen=True, slots=True)
class StoredAlert:
    """Raising it again makes it neither cleared nor acknowledged."""

    first_s: float
    last_s: float
    times: int
    cleared_s: float | None
    acknowledged_s: float | None
    alert: Alert
    number: int = 0


def read_record(journal: Journal) -> Record:
    with journal.snapshot():
        site, plan = journal.get("facts", "site", Site), journal.get("facts", "plan", Plan)
        if site is None or plan is None:
            raise InputError(f"{journal.path} is empty: nothing has been flown.")
        site = replace(site, sensors=site.sensors + retired_sensors(journal))
        entries = drone_entries(journal, site)
        reports = {key: entry.report for key, entry in entries.items() if entry.report}
        rows = journal.execute(
            "SELECT commands.json, progress.json FROM commands JOIN progress USING (id) ORDER BY id"
        )
        commands = [
            (journal.decode(Commanded, c).command, journal.decode(Progress, p)) for c, p in rows
        ]
        begun = [(command, entry) for command, entry in commands if entry.start_s is not None]
        rows = journal.execute("SELECT json FROM charges ORDER BY id")
        charges = tuple(journal.decode(Charge, text) for (text,) in rows)
        requests = journal.execute("SELECT json FROM requests ORDER BY id")
        notices = journal.execute("SELECT time_s, json FROM notices ORDER BY id")
        return Record(
            site,
            plan if plan.sorties or plan.requests else _as_plan(plan, [c for c, _ in begun]),
            _flown(journal, _revised(begun, charges), reports),
            charges,
            tuple(journal.decode(RequestChanged, text) for (text,) in requests),
            tuple((time_s, journal.decode(Notice, text)) for time_s, text in notices),
            reports,
        )


def drone_entries(journal: Journal, site: Site) -> dict[str, DroneEntry]:
    return {d.id: journal.get("drones", d.id, DroneEntry) or DroneEntry() for d in site.drones}


def dispatcher_rows(journal: Journal) -> dict[str, object]:
    rows = {}
    for key, text in journal.execute("SELECT key, json FROM dispatcher"):
        if (kind := ROW_TYPES.get(key.partition("/")[0])) is None:
            raise InputError(f"{journal.path} is damaged: it has the unknown row {key!r}.")
        rows[key] = journal.decode(kind, text)
    return rows


def last_command(journal: Journal, drone_id: str) -> Fly | Land | None:
    rows = journal.execute(
        "SELECT json FROM commands WHERE drone = ? ORDER BY id DESC LIMIT 1", drone_id
    )
    return journal.decode(Commanded, rows[0][0]).command if rows else None


def read_alerts(journal: Journal, *, unacknowledged: bool = False) -> list[StoredAlert]:
    """Oldest first. A journal of version 1 has none."""
    if not journal.execute("SELECT 1 FROM sqlite_master WHERE name = 'alerts'"):
        return []
    return _alerts(journal, "acknowledged_s IS NULL" if unacknowledged else "1")


def read_alert(journal: Journal, key: str) -> StoredAlert | None:
    return next(iter(_alerts(journal, "key = ?", key)), None)


def _alerts(journal: Journal, condition: str, *values: object) -> list[StoredAlert]:
    rows = journal.execute(
        "SELECT first_s, last_s, times, cleared_s, acknowledged_s, json, rowid FROM alerts "
        f"WHERE {condition} ORDER BY first_s, key",
        *values,
    )
    return [
        StoredAlert(first_s, last_s, times, cleared_s, seen_s, journal.decode(Alert, text), number)
        for first_s, last_s, times, cleared_s, seen_s, text, number in rows
    ]


def latest_orders(journal: Journal, count: int) -> list[StoredOrder]:
    """The last ones, and any earlier one whose effect is still awaited. Oldest first."""
    rows = journal.execute(
        "SELECT json FROM orders WHERE id > (SELECT max(id) FROM orders) - ? "
        "OR json_array_length(json, '$.waits_for') ORDER BY id",
        count,
    )
    return [journal.decode(StoredOrder, text) for (text,) in rows]


def read_order(journal: Journal, number: int) -> StoredOrder | None:
    rows = journal.execute("SELECT json FROM orders WHERE id = ?", number)
    return journal.decode(StoredOrder, rows[0][0]) if rows else None


def read_status(journal: Journal, request_id: str) -> RequestChanged | None:
    rows = journal.execute("SELECT json FROM requests WHERE id = ?", request_id)
    return journal.decode(RequestChanged, rows[0][0]) if rows else None


def charged_sensors(journal: Journal) -> list[str]:
    """Each once, in the order of their first charges, but for those that a reading has undone."""
    rows = journal.execute(
        "SELECT json_extract(json, '$.sensor_id') AS sensor FROM charges "
        "WHERE json_extract(json, '$.ending') IS NOT 'nothing-delivered' "
        "GROUP BY sensor ORDER BY min(id)"
    )
    return [sensor_id for (sensor_id,) in rows]


def count_readings(journal: Journal) -> int:
    return int(journal.execute("SELECT count(*) FROM readings")[0][0])


def has_begun(journal: Journal) -> bool:
    return bool(journal.execute("SELECT 1 FROM commands LIMIT 1"))


def count_charges(journal: Journal) -> int:
    return int(journal.execute("SELECT count(*) FROM charges")[0][0])


def latest_statuses(journal: Journal, count: int) -> list[RequestChanged]:
    """Of the requests that changed last, oldest first."""
    rows = journal.execute("SELECT json FROM requests ORDER BY rowid DESC LIMIT ?", count)
    return [journal.decode(RequestChanged, text) for (text,) in reversed(rows)]


def _as_plan(empty: Plan, commands: list[Fly | Land]) -> Plan:
    flights = sorted((c for c in commands if isinstance(c, Fly)), key=lambda fly: fly.drone_id)
    requests: dict[str, Request] = {}
    for fly in sorted(flights, key=lambda fly: fly.command_id):
        for request in fly.requests:
            # The first visit has the deadline, and the last one the target.
            first = requests.get(request.id, request)
            requests[request.id] = replace(first, target_j=request.target_j)
    sorties = [
        fly.sortie
        for before, fly in zip([None, *flights], flights, strict=False)
        if not (before and _continues(fly, before.sortie))
    ]
    return replace(empty, sorties=tuple(sorties), requests=tuple(requests.values()))


def _continues(fly: Fly, before: Sortie | FlownSortie) -> bool:
    """A drone that leaves a hover early is sent the rest of its sortie, under the same number."""
    same = (before.drone_id, before.number) == (fly.drone_id, fly.sortie.number)
    return same and fly.sortie.origin.kind == "air"


def _revised(
    begun: list[tuple[Fly | Land, Progress]], counted: tuple[Charge, ...]
) -> list[tuple[Fly | Land, Progress]]:
    """With each charge as the sensor's later reading has shown it to be."""
    latest = {(charge.request_id, charge.start_s): charge for charge in counted}

    def revised(entry: Progress) -> Progress:
        charges = [latest.get((c.request_id, c.start_s), c) for c in entry.charges]
        # A journal of version 1 does not say why a charge ended.
        missed = [
            replace(c, ending="interrupted") if c.ending == "planned" else c
            for c in entry.cut_short
        ]
        return replace(
            entry,
            charges=tuple(charge for charge in charges if charge.ending not in MISSES),
            cut_short=(*missed, *(charge for charge in charges if charge.ending in MISSES)),
        )

    return [(command, revised(entry)) for command, entry in begun]


def _flown(
    journal: Journal, begun: list[tuple[Fly | Land, Progress]], reports: dict[str, Report]
) -> tuple[FlownSortie, ...]:
    flown: list[FlownSortie] = []
    last: dict[str, int] = {}
    for command, entry in begun:
        drone_id, report = command.drone_id, reports[command.drone_id]
        assert entry.start_s is not None
        end_s = report.time_s if entry.end_s is None else entry.end_s
        track = _track(journal, drone_id, entry.start_s, end_s)
        cut = flown[last[drone_id]] if drone_id in last else None
        if isinstance(command, Fly) and not (cut and _continues(command, cut)):
            last[drone_id] = len(flown)
            flown.append(
                FlownSortie(
                    drone_id,
                    command.sortie.number,
                    command.sortie.duration_s,
                    entry.start_s,
                    end_s - entry.start_s,
                    _outcome(entry),
                    entry.charges,
                    track,
                    report.energy_source,
                    report.vehicle,
                    entry.cut_short,
                )
            )
        elif cut is not None:
            flown[last[drone_id]] = replace(
                cut,
                flown_s=end_s - cut.start_s,
                outcome=f"told to land: {command.reason}"
                if isinstance(command, Land)
                else _outcome(entry),
                charges=cut.charges + entry.charges,
                missed=cut.missed + entry.cut_short,
                track=tuple(dict.fromkeys((*cut.track, *track))),
            )
    return tuple(flown)


def _outcome(entry: Progress) -> str:
    if entry.outcome is None:
        return "not seen to end"
    if entry.outcome == "withdrawn":
        return f"interrupted: {entry.reason}"
    return f"{entry.outcome}: {entry.reason}" if entry.reason else entry.outcome


def _track(journal: Journal, drone_id: str, start_s: float, end_s: float) -> tuple[TrackPoint, ...]:
    rows = journal.execute(
        "SELECT time_s, x_m, y_m, altitude_m, energy_j FROM track "
        "WHERE drone = ? AND time_s BETWEEN ? AND ? ORDER BY time_s",
        drone_id,
        start_s - _SAME_MOMENT_S,
        end_s + _SAME_MOMENT_S,
    )
    return tuple(TrackPoint(*row) for row in rows)
