"""The readings in rows of cells: CSV, a sheet, or a Campbell or HOBO logger's file."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import timedelta
from functools import cache
from itertools import islice, zip_longest
from typing import Any

from wrsn_planner.formats.readings import headers
from wrsn_planner.formats.readings.headers import AmountColumn
from wrsn_planner.formats.readings.messages import MOST_VOLTS, WRITTEN_UNITS, time_in
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.cells import Cell, amount, decimal_mark, is_missing, text_of
from wrsn_planner.formats.text.times import date_order, local_time, unix_time, zone_name
from wrsn_planner.formats.text.wording import listed, quoted
from wrsn_planner.model import InputError
from wrsn_planner.readings import Devices, Reading
from wrsn_planner.wording import count

Rows = Sequence[Sequence[Cell]]
DAY_S = 86400.0
MOST_UNREADABLE = 0.1
"""The share of a file's rows or messages that may be skipped. One always may."""
_SEPARATORS = ",;\t| "
_SHORT_YEAR = re.compile(r"^(\d\d?([-/.])\d\d?\2)(\d\d)(?!\d)")
_EXCEL_DAYS, _EXCEL_1970 = (20_000, 80_000), 25_569
_SAMPLE_ROWS = 2000
_SHARES = {"percent", "fraction"}
_NO_OFFSET = timedelta()


@dataclass
class Context:
    """What is needed to read one file."""

    label: str
    stem: str
    """The file's name, which may be its sensor's."""
    devices: Devices
    named: Mapping[str, str]
    zone: str | None
    notes: list[str]
    unreadable: list[str] = field(default_factory=list)

    def settle(self, noun: str, read: int) -> None:
        """A few broken rows are a logger's way. Many mean that the file is misread."""
        skipped, self.unreadable = self.unreadable, []
        if skipped and (not read or len(skipped) > max(1, MOST_UNREADABLE * read)):
            raise InputError(f"{self.label}, {skipped[0]}.")
        if skipped:
            what = count(len(skipped), noun)
            self.notes.append(f"{self.label}: skipped {what}. The first is {skipped[0]}.")


def text_rows(text: str, context: Context) -> Rows:
    """Split at the separator that gives the widest header."""

    def split(part: str, separator: str) -> Iterator[list[str]]:
        return csv.reader(io.StringIO(part), delimiter=separator, skipinitialspace=True)

    def width(separator: str) -> int:
        top = list(islice(split(text[: limits.MB // 10], separator), limits.HEADER_WITHIN_ROWS))
        index = header_index(top, context)
        return 0 if index is None else len(top[index])

    try:
        separator = max(_SEPARATORS[:-1], key=width)
        if width(separator) < 2 and width(" ") and not re.search("[,;\t|]", text[:1000]):
            separator = " "
        limits.require_at_most(limits.READINGS, text.count("\n"), "rows", context.label)
        limits.require_at_most(4 * limits.CELLS, text.count(separator), "cells", context.label)
        return list(split(text, separator))
    except csv.Error as error:
        raise InputError(f"{context.label} cannot be read as a table: {error}.") from None


def header_index(rows: Rows, context: Context) -> int | None:
    """Of the rows above the numbers that name a battery, the one that names the most."""
    best: tuple[int, int] | None = None
    for index, row in enumerate(rows[: limits.HEADER_WITHIN_ROWS]):
        names = [text_of(cell) for cell in row]
        if names[:1] == ["TOA5"]:
            return index + 1 if len(rows) > index + 1 else None
        if best and any(re.match(r"-?\d", name) for name in names):
            break
        timed = bool(headers.time_columns(names))
        if headers.amount_columns(names, context.named) or (timed and _wide(names, context)):
            merit = timed + bool(headers.device_columns(names)) + (sum(map(bool, names)) > 1)
            best = (merit, index) if best is None or merit > best[0] else best
    return best[1] if best else None


def table_readings(rows: Rows, context: Context, title: str = "") -> list[Reading]:
    """`title` is that of the sheet."""
    table = _Table(rows, context)
    columns = headers.amount_columns(table.header, context.named)
    wide = {} if columns else _wide(table.header, context)
    if not columns and not wide:
        raise _no_battery(context, table.header)
    time_of, found = table.clock(), []
    values = [table.values(column) for column in columns or wide.values()]
    device_of = (lambda _: "") if wide else table.device([title, context.stem])
    for number, row in table.body:
        try:
            unix_s, amounts = time_of(row), [value(row) for value in values]
        except ValueError as problem:
            context.unreadable.append(f"row {number}: {problem}")
            continue
        if wide:
            pairs = zip(wide, amounts, strict=True)
            found += [Reading(name, unix_s=unix_s, **one) for name, one in pairs if one]
        else:
            merged = {key: value for one in reversed(amounts) for key, value in one.items()}
            found.append(Reading(device_of(row), unix_s=unix_s, **merged))
    context.settle("row", len(found))
    return found


def _wide(header: Sequence[str], context: Context) -> dict[str, AmountColumn]:
    """A table may have a column for each sensor."""
    known = ((name, number) for number, name in enumerate(header) if context.devices.named(name))
    return {name: AmountColumn(number, "unitless") for name, number in known}


def _no_battery(context: Context, header: Iterable[Cell]) -> InputError:
    names = [text_of(cell) for cell in header if cell]
    return InputError(
        f"{context.label}: no column holds a battery's volts, percentage or joules among "
        f"{listed(names)}. Name it, as in --readings-column voltage_v=HEADER."
    )


class _Table:
    def __init__(self, rows: Rows, context: Context) -> None:
        self._context, index = context, header_index(rows, context)
        if index is None:
            widest = sorted(rows[:5], key=len, reverse=True)[:1]
            raise _no_battery(context, (cell for row in widest for cell in row))
        names = self.header = [text_of(cell) for cell in rows[index]]
        limits.require_at_most(limits.COLUMNS, len(names), "columns", context.label)
        above = [text_of(cell) for row in rows[:index] for cell in row]
        self._own_names = [headers.serial_in(names)]
        self._own_names += [
            t.partition(":")[2].strip() for t in above if t.startswith("Plot Title")
        ]
        self._hobo, first = any(self._own_names), index + 1
        if index and text_of(next(iter(rows[index - 1]), None)) == "TOA5":
            station = [text_of(cell) for cell in rows[index - 1]]
            self._own_names, first = station[1:2] + station[3:4], index + 3
        under = [text_of(cell) for cell in rows[index + 1]] if len(rows) > index + 1 else []
        if not re.search(r"\d", "".join(under)) and not any(map(context.devices.named, under)):
            with_units = zip_longest(names, under[: len(names)], fillvalue="")
            self.header = [f"{name} {unit}".strip() for name, unit in with_units]
            first = max(first, index + 2)
        self._names, padding = names, [None] * len(names)
        self.body = [
            (number, row if len(row) >= len(names) else [*row, *padding])
            for number, row in enumerate(rows[first:], first + 1)
            if any(row) and row != rows[index] and not str(row[0]).startswith("# ")
        ]
        if not self.body:
            raise InputError(f"{context.label} has a header but no rows under it.")
        for key, name in context.named.items():
            if (number := self._number(name)) is None:
                raise InputError(f"{context.label} has no column {quoted(name)} for {key}.")
            self.header[number] = names[number]

    def device(self, other_names: list[str]) -> Callable[[Sequence[Cell]], str]:
        """From the column that names the most sensors, or else the file's own name."""
        context, sample = self._context, self.body[:_SAMPLE_ROWS]
        numbers = headers.device_columns(self.header)
        if "device_id" in context.named:
            numbers = [self._number(context.named["device_id"]) or 0]

        def known(number: int) -> int:
            names = Counter(text_of(row[number]) for _, row in sample)
            return sum(times for name, times in names.items() if context.devices.named(name))

        own = [name for name in (*self._own_names, *other_names) if name]
        own_known = next(filter(context.devices.named, own), None)
        best = max(numbers, key=known, default=None)
        if best is not None and (known(best) or not (own_known or any(self._own_names))):
            return lambda row: text_of(row[best])
        name = own_known or " or ".join(own)
        return lambda _: name

    def clock(self) -> Callable[[Sequence[Cell]], float | None]:
        context, numbers = self._context, headers.time_columns(self._names)
        if "time" in context.named:
            numbers = [self._number(context.named["time"]) or 0]
        if not numbers:
            return lambda _: None
        stated = headers.zone_in(" ".join(self.header[number] for number in numbers))
        zone = context.zone
        with suppress(ValueError):
            zone = zone_name(stated) if stated else zone

        def text(row: Sequence[Cell]) -> str:
            day, *clock = (text_of(row[number]) for number in numbers)
            day = day.removesuffix(" 00:00:00") if clock else day
            return " ".join([_SHORT_YEAR.sub(r"\g<1>20\3", day), *clock])

        order = date_order({text(row).partition(" ")[0] for _, row in self.body})
        order = order or ("month first" if self._hobo else None)

        @cache
        def instant(written: str) -> float:
            if re.fullmatch(r"\d{5}([.,]\d+)?", written):
                days = float(written.replace(",", "."))
                if _EXCEL_DAYS[0] < days < _EXCEL_DAYS[1]:
                    written = f"{local_time((days - _EXCEL_1970) * DAY_S + 0.5, None):%F %T}"
            try:
                found = time_in(written, zone, order)
            except ValueError as problem:
                if "no time zone" not in str(problem) and "does not exist" not in str(problem):
                    raise
                # A logger's clock does not go forward in spring.
                found = unix_time(written, "UTC", order=order)
                found -= (local_time(found - DAY_S, zone).utcoffset() or _NO_OFFSET).total_seconds()
                if zone is None and no_zone not in context.notes:
                    context.notes.append(no_zone)
            if found is None:
                raise ValueError("it has no time")
            return found

        no_zone = f"{context.label}: its times have no zone and were read as UTC. Set time_zone."
        return lambda row: instant(text(row))

    def values(self, column: AmountColumn) -> Callable[[Sequence[Cell]], dict[str, Any]]:
        name, cells = self.header[column.number], [row[column.number] for _, row in self.body]
        mark = decimal_mark(set(cells)) or ("," if any("," in str(c) for c in cells) else ".")

        @cache
        def read(cell: Cell) -> dict[str, Any]:
            if cell is None or is_missing(cell):
                return {}
            try:
                value, written = amount(cell, mark)
                kind = WRITTEN_UNITS[written.lower()] if written else column.field
            except (ValueError, KeyError):
                raise ValueError(f"{name} {quoted(text_of(cell))} is not a level") from None
            value *= 1.0 if written else column.factor
            if kind == "voltage_mv" or (kind == "voltage_v" and value > MOST_VOLTS):
                return {"voltage_v": value / 1000}
            return {kind: value}

        if column.field in ("percent", "unitless") and not self._context.named.keys() & _SHARES:
            self._require_real_percents(name, cells, read)
        return lambda row: read(row[column.number])

    def _require_real_percents(
        self, name: str, cells: list[Cell], read: Callable[[Cell], dict[str, Any]]
    ) -> None:
        most = 0.0
        for cell in set(cells):
            with suppress(ValueError):
                most = max([most, *read(cell).values(), 100 * ("%" in str(cell))])
        if 0 < most <= 1:
            raise InputError(
                f"{self._context.label}: no value of {quoted(name)} is above 1, so 0.4 may mean "
                "40% or 0.4%. Say which: --readings-column fraction=HEADER, or percent=HEADER."
            )

    def _number(self, name: str) -> int | None:
        return headers.named_column(self._names, name)
