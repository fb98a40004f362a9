"""A site whose sensors hold what their readings say."""

import statistics
import time
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from wrsn_planner.formats.readings.files import file_readings
from wrsn_planner.formats.readings.messages import FIELDS
from wrsn_planner.formats.readings.tables import DAY_S, Context
from wrsn_planner.formats.text.times import local_time
from wrsn_planner.formats.text.wording import listed, quoted, suggestion
from wrsn_planner.model import InputError, Sensor, Site
from wrsn_planner.readings import Devices, Level, Reading, level_of, take
from wrsn_planner.wording import count, duration, some

NEWEST, OLDER = 200, 1000
"""Of a long history, the newest readings all count, and so many of the others, evenly spread."""
CLOCK_SKEW_S = 300.0
_LISTED = 5


@dataclass(frozen=True)
class SensorHistory:
    """What one sensor's readings came to."""

    level: Level
    """Its times are Unix times."""
    readings: int
    age_s: float | None
    """Of its last level, now or at the site's start time. None if the file gives no times."""
    silent: bool


def join_readings(
    site: Site, paths: Sequence[Path], named: Mapping[str, str], notes: list[str]
) -> tuple[Site, dict[str, SensorHistory]]:
    """Levels are brought to the site's start time, or else to that of the newest reading."""
    for key in sorted(named.keys() - {*FIELDS, "fraction"}):
        raise InputError(f"Readings have no field {quoted(key)}. {suggestion(key, FIELDS)}")
    by_sensor, now_s = _by_sensor(site, paths, named, notes), site.start_unix_s or time.time()
    times = [r.unix_s for readings in by_sensor.values() for r in readings if r.unix_s is not None]
    last_s = now_s + CLOCK_SKEW_S
    if site.start_unix_s is None:
        # One row from a clock that has run away must not age all the others.
        usual_s = statistics.median(times or [now_s])
        last_s = now_s + DAY_S if usual_s <= now_s else usual_s + 365 * DAY_S
    start_s = site.start_unix_s or max((t for t in times if t <= last_s), default=now_s)
    if later := sum(time_s > last_s for time_s in times):
        why = "after the site's start_time" if site.start_unix_s else "in the future"
        if later == len(times):
            raise InputError(f"Every reading is dated {why}.")
        notes.append(f"Left out {count(later, 'reading')} dated {why}.")
    histories, problems = {}, defaultdict[str, list[str]](list)
    for sensor_id, readings in by_sensor.items():
        usable = [r for r in readings if r.unix_s is None or r.unix_s <= last_s]
        history, problem = _history(site.sensor_by_id[sensor_id], usable, start_s, now_s)
        if history:
            histories[sensor_id] = history
        if problem:
            problems[problem].append(sensor_id)
    notes += [f"{some(ids, _LISTED)}: {why}." for why, ids in list(problems.items())[:_LISTED]]
    sensors = tuple(_updated(sensor, histories.get(sensor.id), start_s) for sensor in site.sensors)
    notes += _summary(site, histories, start_s if times else None, now_s)
    return replace(site, sensors=sensors), histories


def _by_sensor(
    site: Site, paths: Sequence[Path], named: Mapping[str, str], notes: list[str]
) -> dict[str, list[Reading]]:
    devices, found = Devices(site.sensors), defaultdict(list)
    for path in paths:
        stem = path.name.removesuffix(".gz").rpartition(".")[0] or path.name
        context = Context(str(path), stem, devices, named, site.time_zone, notes)
        readings, strangers = file_readings(path, context), Counter[str]()
        for reading in readings:
            if sensor := devices.find(reading):
                found[sensor.id].append(reading)
            else:
                strangers[reading.device_id] += 1
        names = listed(list(strangers))
        if strangers:
            notes.append(f"{path}: left out {names}, which is no sensor's id or device_id.")
    if not found:
        ids = listed([sensor.device_id or sensor.id for sensor in site.sensors])
        raise InputError(
            f"{path}: no reading is of a sensor of the site. They are from {names}"
            f", and the site has {ids}. Set each sensor's device_id, or name the column with "
            "--readings-column device_id=HEADER."
        )
    return found


def _history(
    sensor: Sensor, readings: list[Reading], start_s: float, now_s: float
) -> tuple[SensorHistory | None, str]:
    """And what the user should know of its readings, if anything."""
    dated = sorted((r for r in readings if r.unix_s is not None), key=lambda r: r.unix_s or 0.0)
    levels = [r for r in dated if r.voltage_v or r.percent or r.energy_j or r.unitless]
    older = levels[:-NEWEST]
    kept = [*older[:: len(older) // OLDER + 1], *levels[-NEWEST:], *dated[-1:]]
    estimate, verdicts, reason, doubted = None, Counter[str](), "", False
    # Readings without times cannot be a history, so the last that is usable stands alone.
    for reading in (*kept, *(r for r in readings if r.unix_s is None)):
        undated = reading.unix_s is None
        taken = take(sensor, None if undated else estimate, reading, reading.unix_s or start_s)
        estimate, reason = taken.estimate or estimate, reason or taken.reason
        verdicts[taken.verdict] += 1
        doubted = taken.verdict == "doubted" or (doubted and taken.verdict not in ("taken", "step"))
    if estimate is None:
        if sensor.chemistry is None and "chemistry" in reason:
            reason = "its readings are volts, and the site gives it no chemistry"
        return None, f"the site's charge stands, since {reason or 'no reading holds a level'}"
    level, problem = level_of(sensor, estimate), ""
    if doubted:
        problem = "its last level is far from its history, and counts only once another agrees"
    elif verdicts["refused"] > verdicts["taken"]:
        problem = f"most readings were left out, as in: {reason}"
    age_s = None if estimate.unix_s is None else max(0.0, now_s - level.time_s)
    return SensorHistory(level, len(readings), age_s, start_s >= estimate.cadence.silent_s), problem


def _updated(sensor: Sensor, history: SensorHistory | None, start_s: float) -> Sensor:
    if history is None:
        return sensor
    level = history.level
    return replace(sensor, energy_j=level.energy_at(start_s), drain_w=max(0.0, level.drain_w))


def _summary(
    site: Site, histories: Mapping[str, SensorHistory], start_s: float | None, now_s: float
) -> list[str]:
    learned = sum(history.level.drain_learned for history in histories.values())
    notes = [
        f"Readings give the charge of {len(histories):,} of {count(len(site.sensors), 'sensor')} "
        f"and the drain of {learned:,}, in place of what the site says or was assumed."
    ]
    if histories and start_s is not None and now_s - start_s > DAY_S:
        notes.append(
            f"Levels are those of {local_time(start_s, site.time_zone):%F %H:%M %Z}, the newest "
            f"reading, {duration(now_s - start_s)} ago. `start_time: now` brings them up to date."
        )
    groups = {
        "No level was read for": [s.id for s in site.sensors if s.id not in histories],
        "Fallen silent:": [name for name, history in histories.items() if history.silent],
        "No longer holding their charge:": [n for n, h in histories.items() if h.level.worn],
    }
    return notes + [f"{words} {some(ids, _LISTED)}." for words, ids in groups.items() if ids]
