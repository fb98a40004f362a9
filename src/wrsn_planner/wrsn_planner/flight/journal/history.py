"""The journal by period and by sensor, for the console. Every query follows an index."""

import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from wrsn_planner.dispatch import Fly, Notice
from wrsn_planner.flight.journal.store import Journal
from wrsn_planner.flight.journal.writer import Commanded
from wrsn_planner.model import Charge, Sortie, TrackPoint

# SQLite uses the indexes of schema.sql only for exactly these expressions.
_ENDED_S = "coalesce(json_extract(progress.json, '$.end_s'), 1e18)"
_CHARGED = "json_extract(charges.json, '$.sensor_id')"
_CHARGED_S = "json_extract(charges.json, '$.start_s')"
_CUT_SHORT_SEARCHED = 2000
"""How many of the latest sorties with a charge that was cut short are searched for a sensor."""


@dataclass(frozen=True, slots=True)
class Attempt:
    """A command to fly or to land, and what came of it."""

    command_id: int
    drone_id: str
    number: int | None
    planned_start_s: float | None
    planned_s: float | None
    """These three are None for a command to land."""
    ground_charge: tuple[str, float] | None
    """The sensor that it is to charge after landing, and for how long."""
    start_s: float | None
    end_s: float | None
    outcome: str | None
    reason: str
    charges: tuple[tuple[str, float, float], ...]
    """The sensor, the start and the end of each, those that were cut short included."""


def attempts_between(journal: Journal, from_s: float, to_s: float, most: int) -> list[Attempt]:
    """The last `most` of them, oldest first."""
    rows = journal.execute(
        f"""SELECT id, drone, progress.json, json_extract(commands.json,
            '$.command.sortie.number', '$.command.sortie.start_s', '$.command.sortie.duration_s',
            '$.command.sortie.charges[#-1]')
        FROM progress CROSS JOIN commands USING (id)
        WHERE {_ENDED_S} >= ? AND coalesce(json_extract(progress.json, '$.start_s'),
            json_extract(commands.json, '$.command.sortie.start_s')) BETWEEN
            iif(json_extract(progress.json, '$.start_s') IS NULL, ?, 0) AND ?
        ORDER BY {_ENDED_S} DESC LIMIT ?""",
        from_s,
        from_s,
        to_s,
        most,
    )
    return [_attempt(*row) for row in sorted(rows)]


def _attempt(command_id: int, drone_id: str, progress: str, planned: str) -> Attempt:
    """From plain JSON, which is some twenty times quicker than decoding the classes."""
    entry = json.loads(progress)
    number, planned_start_s, planned_s, last = json.loads(planned)
    charges = (*entry["charges"], *entry["cut_short"])
    return Attempt(
        command_id,
        drone_id,
        number,
        planned_start_s,
        planned_s,
        (last["sensor_id"], last["duration_s"]) if last and last["on_ground"] else None,
        entry["start_s"],
        entry["end_s"],
        entry["outcome"],
        entry["reason"],
        tuple((c["sensor_id"], c["start_s"], c["start_s"] + c["duration_s"]) for c in charges),
    )


def commanded_sortie(journal: Journal, command_id: int) -> Sortie | None:
    rows = journal.execute("SELECT json FROM commands WHERE id = ?", command_id)
    command = journal.decode(Commanded, rows[0][0]).command if rows else None
    return command.sortie if isinstance(command, Fly) else None


def track_until(journal: Journal, drone_id: str, at_s: float, span_s: float) -> list[TrackPoint]:
    """The last `span_s` up to a moment; if the drone did not move then, its last point before."""
    rows = journal.execute(
        """SELECT time_s, x_m, y_m, altitude_m, energy_j FROM track
        WHERE drone = ?1 AND time_s <= ?2 AND time_s >= min(?3,
            (SELECT max(time_s) FROM track WHERE drone = ?1 AND time_s <= ?2))
        ORDER BY time_s""",
        drone_id,
        at_s,
        at_s - span_s,
    )
    return [TrackPoint(*row) for row in rows]


def readings_of(journal: Journal, sensor_id: str, from_s: float) -> list[tuple[float, float]]:
    """The time and the energy of each that was not taken for an outlier."""
    return journal.execute(
        "SELECT time_s, energy_j FROM readings "
        "WHERE sensor = ? AND time_s >= ? AND verdict != 'doubted' ORDER BY time_s",
        sensor_id,
        from_s,
    )


def last_reading_s(journal: Journal, sensor_id: str) -> float | None:
    [(time_s,)] = journal.execute("SELECT max(time_s) FROM readings WHERE sensor = ?", sensor_id)
    return None if time_s is None else float(time_s)


def charges_of(journal: Journal, sensor_id: str, most: int) -> list[tuple[str, Charge]]:
    """The last ones, newest first, each with its drone. Some may have missed or been cut short."""
    rows = journal.execute(
        f"SELECT drone, json FROM charges WHERE {_CHARGED} = ? ORDER BY {_CHARGED_S} DESC LIMIT ?",
        sensor_id,
        most,
    )
    rows += journal.execute(
        """SELECT drone, cut.value FROM (
            SELECT id, json FROM progress WHERE json_array_length(json, '$.cut_short') > 0
            ORDER BY id DESC LIMIT ?) AS entry
        CROSS JOIN json_each(entry.json, '$.cut_short') AS cut
        CROSS JOIN commands ON commands.id = entry.id
        WHERE json_extract(cut.value, '$.sensor_id') = ?""",
        _CUT_SHORT_SEARCHED,
        sensor_id,
    )
    charges = [(drone_id, journal.decode(Charge, text)) for drone_id, text in rows]
    return sorted(charges, key=lambda one: one[1].start_s, reverse=True)[:most]


def known_at(
    journal: Journal, sensor_ids: Sequence[str], at_s: float
) -> list[tuple[float | None, float | None, float]]:
    """For each sensor: the time and energy of its last reading, and what it was given since."""
    return journal.execute(
        f"""SELECT time_s, coalesce(level_j, energy_j), (
            SELECT total(json_extract(charges.json, '$.delivered_j')) FROM charges
            WHERE {_CHARGED} = +value AND {_CHARGED_S} BETWEEN coalesce(+time_s, 0) AND ?2
            AND {_CHARGED_S} + json_extract(charges.json, '$.duration_s') <= ?2)
        FROM json_each(?1) LEFT JOIN readings ON sensor = value AND time_s = (
            SELECT time_s FROM readings WHERE sensor = value AND time_s <= ?2
            AND verdict IN ('taken', 'step') ORDER BY time_s DESC LIMIT 1)
        ORDER BY key""",
        json.dumps(sensor_ids),
        at_s,
    )


def notices_until(journal: Journal, at_s: float, most: int) -> list[tuple[float, Notice]]:
    """Newest first."""
    rows = journal.execute(
        "SELECT time_s, json FROM notices WHERE time_s <= ? ORDER BY time_s DESC LIMIT ?",
        at_s,
        most,
    )
    return [(time_s, journal.decode(Notice, text)) for time_s, text in rows]


def spot_faults(journal: Journal) -> Counter[tuple[str, str]]:
    """How many spots of each station are in each condition that is not in order."""
    rows = journal.execute("SELECT key, json FROM dispatcher WHERE key GLOB 'spot/*' ORDER BY key")
    return Counter((key.split("/", 2)[2], json.loads(text)) for key, text in rows)
