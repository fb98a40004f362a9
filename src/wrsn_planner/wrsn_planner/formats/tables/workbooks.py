"""Excel workbooks."""

import io
import re
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import datetime, timedelta
from itertools import chain, islice
from pathlib import Path
from typing import Any

from wrsn_planner.formats.listings.source import Source
from wrsn_planner.formats.tables.rows import (
    Table,
    filled_rows,
    find_heading,
    no_heading,
    table_under,
)
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.cells import Cell, text_of
from wrsn_planner.formats.text.documents import xml_nodes
from wrsn_planner.formats.text.wording import listed, quoted, suggestion
from wrsn_planner.model import InputError

# Sheets and strings are streamed. Every other part becomes objects, at a far higher cost a tag.
_STREAMED = re.compile(r"xl/(worksheets/[^/]+|sharedStrings\.xml|calcChain\.xml)")
_OTHER_NODES = 500_000


def workbook_table(
    data: bytes, members: Mapping[str, bytes], source: Source, subject: str, notes: list[str]
) -> Table:
    """From the sheet asked for, else one named after `subject`, else the first that fits."""
    with _worksheets(data, members, source.path) as sheets:
        return _table(sheets, source, subject, notes)


def sheet_rows(
    data: bytes, members: Mapping[str, bytes], path: Path
) -> dict[str, list[list[Cell]]]:
    """Every sheet's cells, by its title."""
    found: dict[str, list[list[Cell]]] = {}
    cells = 0
    with _worksheets(data, members, path) as sheets:
        for sheet in sheets:
            rows = found[sheet.title] = []
            for row in _rows(sheet):
                cells += len(row) or 1
                limits.require_at_most(limits.CELLS, cells, "cells", path)
                rows.append(row)
    return found


@contextmanager
def _worksheets(data: bytes, members: Mapping[str, bytes], path: Path) -> Iterator[list[Any]]:
    import openpyxl

    _require_small(members, path)
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(
                io.BytesIO(data), read_only=True, data_only=True, keep_links=False
            )
            yield book.worksheets
    except InputError:
        raise
    except Exception as error:  # openpyxl has no error type of its own for a damaged file
        raise InputError(
            f"{path} is not a workbook that can be read ({quoted(error)}). "
            "Save it again as .xlsx or CSV."
        ) from error


def _require_small(members: Mapping[str, bytes], path: Path) -> None:
    nodes = {True: 0, False: 0}
    for name, part in members.items():
        if b"<!DOCTYPE" in part or b"<!ENTITY" in part:
            raise InputError(f"{path} defines XML entities, which no spreadsheet program writes.")
        if name.startswith("xl/worksheets/"):
            # A row is built whole before its cells can be counted.
            widest = max(row.count(b"<") for row in re.split(rb"<(?:\w+:)?row\b", part))
            limits.require_at_most(_OTHER_NODES // 5, widest, "XML tags in one row", path)
        if not name.startswith("xl/media/"):
            nodes[bool(_STREAMED.fullmatch(name))] += xml_nodes(part)
    limits.require_at_most(limits.XML_NODES, nodes[True], "XML tags and attributes", path)
    limits.require_at_most(_OTHER_NODES, nodes[False], "XML tags of formatting", path)


def _table(sheets: list[Any], source: Source, subject: str, notes: list[str]) -> Table:
    titles = [sheet.title for sheet in sheets]
    if source.layer is not None and source.layer not in titles:
        raise InputError(
            f"{source.path} has no sheet {quoted(source.layer)}. {suggestion(source.layer, titles)}"
        )
    found, first_row = [], ""
    for sheet in sorted(
        (sheet for sheet in sheets if source.layer in (None, sheet.title)),
        key=lambda sheet: (subject not in sheet.title.lower(), sheet.sheet_state != "visible"),
    ):
        label = f"{source.path}, sheet {quoted(sheet.title)}" if titles[1:] else str(source.path)
        rows = filled_rows(_rows(sheet), label)
        top = list(islice(rows, limits.HEADER_WITHIN_ROWS))
        if top and not first_row:
            first_row = ", ".join(map(text_of, top[0][1]))
        if heading := find_heading(top, source.columns):
            found.append((sheet.title, label, heading, chain(top, rows)))
    if not found:
        raise no_heading(str(source.path), first_row, source.columns)
    found.sort(key=lambda option: not option[2].merit[0])
    (_, label, heading, all_rows), *others = found
    if others:
        notes.append(
            f"{label} was read. {listed([other[0] for other in others])} also holds positions; "
            "`layer` in the site file chooses a sheet."
        )
    return table_under(heading, all_rows, label, notes)


def _rows(sheet: Any) -> Iterator[list[Cell]]:
    sheet.reset_dimensions()  # Many writers state a wrong size, which would hide rows.
    for row in sheet.iter_rows():
        yield [_cell(cell) for cell in row]


def _cell(cell: Any) -> Cell:
    """The value as the sheet shows it, where its format changes the meaning."""
    value = cell.value
    if value is None or isinstance(value, str):
        return value
    if isinstance(value, timedelta):
        return f"{value.total_seconds():.4f} s"
    if isinstance(value, datetime) and str(value).endswith(" 00:00:00"):
        return str(value if "h" in (cell.number_format or "").lower() else value.date())
    if isinstance(value, bool) or not isinstance(value, (int, float)):
        return str(value)
    shown = cell.number_format or ""
    if "%" in re.sub(r'"[^"]*"|\\.', "", shown):
        return f"{100 * value:.10f}%"
    if re.fullmatch("00+", shown) and value == int(value):
        return f"{int(value):0{len(shown)}d}"
    return str(value) if isinstance(value, int) and abs(value) > 2**53 else float(value)
