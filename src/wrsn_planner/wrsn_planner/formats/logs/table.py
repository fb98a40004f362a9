"""A flight as a table of time, position, voltage and current."""

import re
from collections.abc import Mapping
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from wrsn_planner.calibration import FlightLog, LoggedFlight
from wrsn_planner.calibration.tracks import LONGEST_GAP_S
from wrsn_planner.formats.logs.batteries import Battery, total_power
from wrsn_planner.formats.logs.series import Recording, Series
from wrsn_planner.formats.tables.columns import Chooser, Column, header_words
from wrsn_planner.formats.tables.quantities import QUANTITIES, UNITS, words
from wrsn_planner.formats.tables.rows import Table, text_table
from wrsn_planner.formats.text.cells import amount, angle, decimal_mark, is_missing, text_of
from wrsn_planner.formats.text.decoding import decode
from wrsn_planner.formats.text.wording import listed, quoted
from wrsn_planner.model import Floats, InputError
from wrsn_planner.wording import count

_CLOCK = re.compile(r"(?<![\d:])(?:(\d\d?):)?(\d\d?):(\d\d(?:[.,]\d+)?)(?: ?([ap])\.?m)?", re.I)
_DAY_S = 86_400
_UNSTATED_TIME_UNITS = (("ns", 2e7), ("us", 2e4), ("ms", 20.0))
"""With the least step between two rows that suggests each."""
_MOST_VOLTS, _MOST_AMPERES = 150.0, 600.0
_DEGREES_A_SECOND = 1e-3
"""About 100 m/s. Positions in metres change faster, if only by their noise."""
_UPSIDE_DOWN_M = 10.0
_MARK_CELLS = 200


def read_table(data: bytes, path: Path, named: Mapping[str, str]) -> FlightLog:
    name, notes = str(path), list[str]()
    named = dict(named)
    # current=A+B adds the currents of parallel packs.
    key = next((key for key in named if key.partition("_")[0] == "current"), "current")
    first, *more = named.get(key, "").split("+")
    table = text_table(decode(data, path, notes), name, named, notes)
    if more and named[key] not in table.header:
        named[key] = first.strip()
    else:
        more = []
    reader = _Reader(table, named, notes)
    time_s = reader.time_s()
    places, in_metres = reader.places(time_s)
    voltage_v = reader.within("voltage", _MOST_VOLTS, "V")
    current_a = reader.within("current", _MOST_AMPERES, "A")
    for header in more:
        other = _Reader(table, named | {key: header.strip()}, [])
        current_a = current_a + other.within("current", _MOST_AMPERES, "A")

    flights: list[LoggedFlight] = []
    faults = []
    for rows in _recordings(time_s, name):
        stamps_s = _spread_s(time_s[rows])
        # Where sensors take turns to write a row, each reading holds until the next.
        volts, amperes = (_held(stamps_s, values[rows]) for values in (voltage_v, current_a))
        power_w, fault = total_power([Battery(1, stamps_s, volts, amperes)], (), name, notes)
        faults.append(fault)
        recording = Recording(Series(stamps_s, places[rows]), power_w, in_metres=in_metres)
        flights += [flight for flight, _ in recording.flights()]
    if not flights:
        raise InputError(f"{name} holds no three rows with a time and a position that has a fix.")
    _require_upright(flights, name)
    remarks = tuple(note.removeprefix(f"{name}: ") for note in notes)
    return FlightLog(name, tuple(flights), None, faults[0] if all(faults) else None, remarks)


class _Reader:
    """A table's columns as numbers in SI units. An empty cell is NaN."""

    def __init__(self, table: Table, named: Mapping[str, str], notes: list[str]) -> None:
        self._table, self._notes = table, notes
        chooser = Chooser(table.label, table.header, table.rows, named, notes)
        self._columns = chooser.choose("log", with_position=True)
        if "position" in self._columns:
            raise InputError(f"{table.label}: give latitude and longitude in two columns.")
        for field in QUANTITIES["log"]:
            if field not in self._columns:
                raise InputError(
                    f"{table.label}: no column with values seems to hold the {field}. The columns "
                    f"are {listed(table.header, 30)}. Name it: --column {field}=HEADER."
                )
        sample = table.rows[:: 1 + len(table.rows) // _MARK_CELLS]
        cells = (row[column.number] for row in sample for column in self._columns.values())
        self._mark = decimal_mark(cells) or ("." if table.point_is_decimal else None)

    def time_s(self) -> Floats:
        column = self._columns["time"]
        cells = (row[column.number] for row in self._table.rows)
        if ":" in next((text_of(cell) for cell in cells if not is_missing(cell)), ""):
            time_s = self._numbers("time", clock=True)
            known = np.isfinite(time_s)
            time_s[known] = np.unwrap(time_s[known], period=_DAY_S)
        else:
            time_s = self._numbers("time")
        if untimed := int(np.isnan(time_s).sum()):
            self._notes.append(f"Skipped {count(untimed, 'row')} without a time.")
        steps = np.abs(np.diff(time_s[np.isfinite(time_s)]))
        if not steps.any():
            raise InputError(
                f"{self._table.label}: the time in {self._header(column)} stands still."
            )
        step_s = float(np.median(steps[steps > 0]))
        unit = next((unit for unit, least in _UNSTATED_TIME_UNITS if step_s >= least), None)
        if unit and column.unit_assumed and ":" not in text_of(self._table.rows[0][column.number]):
            self._notes.append(f"Assumed that {self._header(column)} is in {unit}, by its steps.")
            time_s, step_s = time_s * UNITS["time"][unit], step_s * UNITS["time"][unit]
        if step_s > LONGEST_GAP_S:
            raise InputError(
                f"{self._table.label}: the times in {self._header(column)} are {step_s:g} s apart, "
                f"and a fit needs one at least every {LONGEST_GAP_S:g} s. If they are in another "
                "unit, say so, as in --column time_ms=HEADER."
            )
        return time_s

    def places(self, time_s: Floats) -> tuple[Floats, bool]:
        """Rows as a `Recording` takes them, and whether they are in metres."""
        altitude_m = self._numbers("altitude")
        if "lat" not in self._columns:
            x, y = self._numbers("x"), self._numbers("y")
            with np.errstate(all="ignore"):
                rates = np.hypot(np.diff(x), np.diff(y)) / np.abs(np.diff(time_s))
            rates = rates[np.isfinite(rates) & (rates > 0)]
            stated = not self._columns["x"].unit_assumed
            if stated or not len(rates) or np.percentile(rates, 90) > _DEGREES_A_SECOND:
                return np.column_stack((x, y, altitude_m)), True
            self._notes.append("Took x for the longitude and y for the latitude, by their steps.")
            lat, lon = y, x
        else:
            lat, lon = self._numbers("lat"), self._numbers("lon")
        if _typical(lat) > 1e5:
            lat, lon = lat / 1e7, lon / 1e7  # as MAVLink has them
        if _typical(lat) > 90:
            raise InputError(
                f"{self._table.label}: the latitudes are about {_typical(lat):.0f}, which is over "
                "90 degrees. Check --column lat and lon."
            )
        return np.column_stack((lat, lon, altitude_m)), False

    def within(self, field: str, most: float, unit: str) -> Floats:
        values, column = self._numbers(field), self._columns[field]
        if (typical := _typical(values)) > most:
            raise InputError(
                f"{self._table.label}: {self._header(column)} gives a {field} of {typical:.0f} "
                f"{unit}, which no drone's battery does. Give its unit, as in --column "
                f"{field}_m{unit.lower()}=HEADER or {field}_c{unit.lower()}=HEADER."
            )
        return values

    def _header(self, column: Column) -> str:
        return quoted(self._table.header[column.number])

    def _numbers(self, field: str, *, clock: bool = False) -> Floats:
        column, table = self._columns[field], self._table
        named = header_words(table.header[column.number])
        if column.unit is None and field in ("voltage", "current") and named[-1] in UNITS[field]:
            column = column._replace(unit=named[-1])  # The V of "VBat (mV)" is no unit.
        if column.unit is None:
            raise InputError(f"{table.label}: {self._header(column)} names two units. Keep one.")
        units = UNITS.get(field, {"": 1.0})
        flipped = {"s", "south", "w", "west"} & set(named)
        values = np.full(len(table.rows), np.nan)
        for index, row in enumerate(table.rows):
            cell = row[column.number]
            if cell is None or is_missing(cell):
                continue
            try:
                if clock:
                    values[index] = _clock_s(text_of(cell))
                elif field in ("lat", "lon"):
                    degrees = angle(cell)[0]
                    values[index] = -abs(degrees) if flipped else degrees
                else:
                    number, written = amount(cell, self._mark)
                    unit = "".join(words(written)) if written else column.unit
                    if unit not in units:
                        raise ValueError(f"is not in a unit of {field}")
                    values[index] = number * units[unit]
            except ValueError as error:
                raise InputError(
                    f"{table.label}, {table.places[index]}: the {field} {quoted(cell)} {error}."
                ) from None
        return values


def _clock_s(text: str) -> float:
    """The time of day. The date is of no use, so it need not be understood."""
    if not (match := _CLOCK.search(text)):
        raise ValueError("is not a time of day, such as 14:05:09.2")
    hours, minutes, seconds, half = match.groups()
    hour = int(hours or 0) if half is None else int(hours or 0) % 12 + 12 * (half in "pP")
    return 3600 * hour + 60 * int(minutes) + float(seconds.replace(",", "."))


def _typical(values: Floats) -> float:
    """The size of the larger values, but for a few wild ones."""
    sizes = np.abs(values[np.isfinite(values)])
    return float(np.percentile(sizes, 90)) if len(sizes) else 0.0


def _recordings(time_s: Floats, name: str) -> list[NDArray[np.intp]]:
    """The rows of each, in order of time. A clock that jumps back starts another recording."""
    rows = np.flatnonzero(np.isfinite(time_s))
    if np.sign(np.diff(time_s[rows])).sum() < 0:
        rows = rows[::-1]
    starts = np.flatnonzero(np.diff(time_s[rows]) < -LONGEST_GAP_S) + 1
    if len(starts) > len(rows) / 10:
        if len(np.unique(time_s[rows])) < 0.9 * len(rows):
            raise InputError(f"{name}: the rows are out of order. Sort them by flight and time.")
        starts = starts[:0]
    return [part[np.argsort(time_s[part], kind="stable")] for part in np.split(rows, starts)]


def _spread_s(time_s: Floats) -> Floats:
    """Rows that share a coarse time stamp, spread evenly up to the next."""
    stamps_s, first = np.unique(time_s, return_index=True)
    step_s = float(np.median(np.diff(stamps_s))) if len(stamps_s) > 1 else 0.0
    counts = np.diff(first, append=len(time_s))
    share = (np.arange(len(time_s)) - np.repeat(first, counts)) / np.repeat(counts, counts)
    room_s = np.minimum(np.diff(stamps_s, append=np.inf), step_s)
    return np.asarray(time_s + share * np.repeat(room_s, counts))


def _held(time_s: Floats, values: Floats) -> Floats:
    known = np.isfinite(values)
    age_s = time_s - Series(time_s[known], time_s[known]).at(time_s)
    return np.where(age_s <= LONGEST_GAP_S, Series(time_s[known], values[known]).at(time_s), np.nan)


def _require_upright(flights: list[LoggedFlight], name: str) -> None:
    depths_m = [min(f.altitude_m[0], f.altitude_m[-1]) - np.median(f.altitude_m) for f in flights]
    if min(depths_m) > _UPSIDE_DOWN_M:
        raise InputError(
            f"{name}: the drone flies {min(depths_m):.0f} m below where it starts and ends, so the "
            "altitude seems to count downwards. Give one that counts up: --column altitude=HEADER."
        )
