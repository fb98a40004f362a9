"""Keeping a journal bounded over months. Requests, charges and orders are never removed."""

from collections.abc import Iterator

import numpy as np

from wrsn_planner.dispatch.settings import DAY_S
from wrsn_planner.flight.journal.store import Journal
from wrsn_planner.model import Floats, Site

WHOLE_TRACK_S = 2 * DAY_S
"""Older tracks keep only the points that hold them within `TRACK_ERROR_M` at every moment."""
TRACK_ERROR_M = 1.0
TRACK_KEPT_S = 90 * DAY_S
LATEST_READINGS = 200
"""Of each sensor. Before those, one is kept for each `READING_STEP_S`."""
READING_STEP_S = 6 * 3600.0
READINGS_KEPT_S = 90 * DAY_S
LOG_KEPT_S = 365 * DAY_S
"""Of commands, notices and acknowledged alerts."""
MOST_NOTICES = 100_000
_ROWS_AT_ONCE = 2000
_SENSORS_AT_ONCE = 20
_COMMANDS_AT_ONCE = 200
_NEW_FLIGHT_S = 5.0
"""A longer gap in a track is kept as one."""

_THIN_READINGS = """
    DELETE FROM readings WHERE sensor = ?1
    AND time_s < (SELECT time_s FROM readings WHERE sensor = ?1
                  ORDER BY time_s DESC LIMIT 1 OFFSET ?2)
    AND (time_s < ?3 OR time_s NOT IN (SELECT min(time_s) FROM readings WHERE sensor = ?1
                                       GROUP BY CAST(time_s / ?4 AS INTEGER)))"""
_DROP_TRACK = """
    DELETE FROM track WHERE drone = ?1 AND time_s IN
    (SELECT time_s FROM track WHERE drone = ?1 AND time_s < ?2 ORDER BY time_s LIMIT ?3)
    RETURNING 1"""
_OLD_COMMANDS = """
    SELECT id FROM (SELECT id, json FROM commands ORDER BY id LIMIT ?)
    WHERE json_extract(json, '$.command.sortie.start_s') < ? ORDER BY id DESC LIMIT 1"""


def thin(journal: Journal, site: Site, now_s: float) -> Iterator[None]:
    """One pass. It yields between short transactions, so that nobody waits long for the file."""
    for drone in site.drones:
        while _thin_track(journal, drone.id, now_s - WHOLE_TRACK_S):
            yield
        while journal.execute(_DROP_TRACK, drone.id, now_s - TRACK_KEPT_S, _ROWS_AT_ONCE):
            yield
    for first in range(0, len(site.sensors), _SENSORS_AT_ONCE):
        rest = (LATEST_READINGS - 1, now_s - READINGS_KEPT_S, READING_STEP_S)
        with journal.transaction(durable=False):
            sensors = site.sensors[first : first + _SENSORS_AT_ONCE]
            journal.execute_many(_THIN_READINGS, [(sensor.id, *rest) for sensor in sensors])
        yield
    _drop_old_log(journal, now_s - LOG_KEPT_S)


def _thin_track(journal: Journal, drone_id: str, until_s: float) -> bool:
    """The next stretch that has not been thinned. True if more is left."""
    fact = f"thinned_s/{drone_id}"
    rows = journal.execute(
        "SELECT time_s, x_m, y_m, altitude_m FROM track "
        "WHERE drone = ? AND time_s >= ? AND time_s < ? ORDER BY time_s LIMIT ?",
        *(drone_id, journal.get("facts", fact, float) or 0.0, until_s, _ROWS_AT_ONCE),
    )
    if len(rows) < 2:
        return False
    points = np.array(rows)
    flights = np.split(points, np.flatnonzero(np.diff(points[:, 0]) > _NEW_FLIGHT_S) + 1)
    needless = [(drone_id, time_s) for flight in flights for time_s in _needless_s(flight)]
    with journal.transaction(durable=False):
        journal.execute_many("DELETE FROM track WHERE drone = ? AND time_s = ?", needless)
        journal.put("facts", fact, rows[-1][0])
    return len(rows) == _ROWS_AT_ONCE


def _needless_s(points: Floats) -> Iterator[float]:
    """Douglas and Peucker's method, with each point compared to the chord at the same time."""
    stretches = [points]
    while stretches:
        if len(stretch := stretches.pop()) < 3:
            continue
        share = (stretch[:, :1] - stretch[0, 0]) / (stretch[-1, 0] - stretch[0, 0])
        errors_m = np.linalg.norm(stretch - stretch[0] - share * (stretch[-1] - stretch[0]), axis=1)
        if errors_m[worst := int(errors_m.argmax())] <= TRACK_ERROR_M:
            yield from stretch[1:-1, 0].tolist()
        else:
            stretches += [stretch[: worst + 1], stretch[worst:]]


def _drop_old_log(journal: Journal, until_s: float) -> None:
    with journal.transaction(durable=False):
        for (last,) in journal.execute(_OLD_COMMANDS, _COMMANDS_AT_ONCE, until_s):
            journal.execute("DELETE FROM progress WHERE id <= ?", last)
            journal.execute("DELETE FROM commands WHERE id <= ?", last)
        journal.execute(
            "DELETE FROM notices WHERE id IN (SELECT id FROM notices ORDER BY id LIMIT ?) "
            "AND (time_s < ? OR id <= (SELECT max(id) FROM notices) - ?)",
            *(_ROWS_AT_ONCE, until_s, MOST_NOTICES),
        )
        journal.execute("DELETE FROM alerts WHERE acknowledged_s < ?", until_s)
