"""Finding the header and the rows in delimited text and in a sheet's cells."""

import csv
import io
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain, islice, zip_longest

from wrsn_planner.formats.tables.columns import position_numbers
from wrsn_planner.formats.tables.quantities import words
from wrsn_planner.formats.tables.vocabulary import UNIT_WORDS
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.cells import Cell, is_missing, text_of
from wrsn_planner.formats.text.wording import listed, quoted
from wrsn_planner.model import InputError
from wrsn_planner.wording import count

Row = tuple[int, list[Cell]]
"""Its number as a spreadsheet shows it, and its cells."""


_WIDE_GAP, _ANY_GAP = "  ", " "
_SEPARATORS = ("\t", ";", ",", "|", _WIDE_GAP, _ANY_GAP)
_COMMENT = re.compile(r"(#|//|%)(\s|#|$)")
_FOOTER = re.compile(
    r"(grand |sub)?totals?\b|(sum|count|mean|average|source|notes?|exported|generated|end)\b"
    r"|\(?\d+ (rows?|records?|sensors?)\b|[#*]|\S+ \S+ \S+ \S+",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class Table:
    label: str
    header: list[str]
    places: list[str]
    """Where each row stands, such as "row 7"."""
    rows: list[list[Cell]]
    """Each as long as the header."""
    point_is_decimal: bool = True
    """False where semicolons suggest a country in which 1.250 may be over a thousand."""


@dataclass(frozen=True)
class Heading:
    index: int
    """Among the rows that are not empty; -1 for a table without a header."""
    names: list[str]
    position: tuple[int, ...]
    merit: tuple[bool, ...]


def text_table(text: str, label: str, named: Mapping[str, str], notes: list[str]) -> Table:
    if declared := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):
        text = text[declared.end() - 1 :]
    found = []
    for separator in (declared[1],) if declared else _SEPARATORS:
        top = list(
            islice(_text_rows(text[: limits.MB], separator, label), limits.HEADER_WITHIN_ROWS)
        )
        if heading := find_heading(top, named, gaps=separator in (_WIDE_GAP, _ANY_GAP)):
            found.append((heading, separator))
    if not found:
        raise no_heading(label, text.strip().partition("\n")[0], named)
    heading, separator = max(found, key=lambda option: option[0].merit)
    widths: list[int] = []
    rows = _text_rows(text, separator, label, widths)
    return table_under(heading, rows, label, notes, separator, widths)


def _text_rows(
    text: str, separator: str, label: str, widths: list[int] | None = None
) -> Iterator[Row]:
    lines = (_short(line, label) for line in io.StringIO(text.rstrip()))
    split: Iterable[Sequence[str]]
    if separator == _ANY_GAP:
        split = ([a or b for a, b in re.findall(r'"([^"]*)"(?!\S)|(\S+)', line)] for line in lines)
    elif separator == _WIDE_GAP:
        split = (re.split(r"\s{2,}|\t", line.strip()) for line in lines)
    else:
        split = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    try:
        yield from filled_rows(split, label, widths)
    except csv.Error as error:
        raise InputError(
            f"{label} cannot be read as a table: {error}. Look for a stray quote."
        ) from None


def _short(line: str, label: str) -> str:
    limits.require_at_most(limits.MB // 2, len(line), "characters in one line", label)
    return line


def filled_rows(
    rows: Iterable[Sequence[Cell]], label: str, widths: list[int] | None = None
) -> Iterator[Row]:
    """Numbers the rows, and drops the empty ones and the empty cells at their ends. `widths` is
    given the number of cells that each row had."""
    seen = filled = 0
    for number, row in enumerate(rows, 1):
        seen += len(row) or 1
        if widths is not None:
            widths.append(len(row))
        limits.require_at_most(limits.CELLS, seen, "cells", label)
        cells = [cell.strip() or None if isinstance(cell, str) else cell for cell in row]
        while cells and cells[-1] is None:
            cells.pop()
        if cells:
            filled += 1
            limits.require_at_most(limits.ROWS, filled - 1, "rows", label)
            limits.require_at_most(limits.COLUMNS, len(cells), "columns", f"{label}, row {number}")
            yield number, cells


def find_heading(
    top: Sequence[Row], named: Mapping[str, str], *, gaps: bool = False
) -> Heading | None:
    """The row that names a position and has numbers under it; a title may do only the first."""
    found: list[Heading] = []
    for index, (_, cells) in enumerate(top):
        if found and _has_numbers(cells, found[-1].position):
            break
        names = [text_of(cell) for cell in cells]
        if gaps and names[0] in ("#", "%", "//") and len(names) > len(top[-1][1]):
            names = names[1:]
        if not (position := position_numbers(names, named)):
            continue
        if _has_numbers(cells, position):
            names = [str(n + 1) for n in range(max(len(row) for _, row in top))]
            index -= 1
        elif index and top[index - 1][0] == top[index][0] - 1 and len(top[index - 1][1]) > 2:
            # In a header of two rows, a cell that is merged downwards has its text in the upper.
            upper = map(text_of, top[index - 1][1])
            names = names if gaps else [a or b for a, b in zip_longest(names, upper, fillvalue="")]
        below = [row for _, row in top[index + 1 : index + 4] if _has_numbers(row, position)]
        next_is_data = any(_has_numbers(row, position) for _, row in top[index + 1 : index + 2])
        fits = bool(below) and len(below[0]) == len(names)
        merit = (bool(below), len(position) == 2, next_is_data, fits, len(names) > 1)
        found.append(Heading(index, names, position, merit))
    return max(found, key=lambda heading: heading.merit, default=None)


def _has_numbers(cells: Sequence[Cell], numbers: tuple[int, ...]) -> bool:
    start = r"[NSEW(]? ?[-+\u2212.]?\d|(POINT|POLYGON|MULTIPOLYGON)\b"
    return all(n < len(cells) and re.match(start, text_of(cells[n]), re.I) for n in numbers)


def no_heading(label: str, first_row: str, named: Mapping[str, str]) -> InputError:
    asked = f" The columns asked for are {listed(list(named.values()))}." if named else ""
    return InputError(
        f"{label}: no header row names a position, as lat and lon or as x and y. The first row is "
        f"{quoted(first_row)}.{asked} Add a header, or name the columns by header or number: "
        "--column lat=2 --column lon=3 (or x and y), or `columns` in the site file."
    )


def table_under(
    heading: Heading,
    rows: Iterator[Row],
    label: str,
    notes: list[str],
    separator: str = "",
    widths: Sequence[int] = (),
) -> Table:
    top = list(islice(rows, heading.index + 1))
    for number, cells in top[:-1]:
        if len(heading.position) == 2 and _has_numbers(cells, heading.position):
            raise InputError(
                f"{label}, row {number} looks like a position, but stands above the header. "
                "Move it below the header, or remove it."
            )
    header, body = list(heading.names), list(rows)
    if body and _is_units(body[0][1], heading.position):
        units = chain(body.pop(0)[1], [None] * len(header))
        header = [
            f"{name} {text_of(unit)}".strip() for name, unit in zip(header, units, strict=False)
        ]
    body = [row for row in body if not _is_decoration(row[1], heading)]
    remarks = [row for row in body if _is_comment(row[1], heading.position)]
    body = [row for row in body if not _is_comment(row[1], heading.position)]
    while body and _is_footer(body[-1][1], heading.position):
        remarks.append(body.pop())
    if remarks:
        numbers = ", ".join(str(number) for number, _ in sorted(remarks)[:8])
        notes.append(f"{label}: skipped {count(len(remarks), 'row')} of remarks (row {numbers}).")
    if not body:
        raise InputError(f"{label} has a header but no rows under it.")
    if top and widths:
        header += [""] * _unnamed_columns(len(header), widths[top[-1][0] - 1], body, widths)
    if separator:
        for number, cells in body:
            _require_shape(cells, len(header), separator, f"{label}, row {number}")
    limits.require_at_most(limits.CELLS, len(body) * len(header), "cells", label)
    padding: list[Cell] = [None] * len(header)
    return Table(
        label,
        header,
        [f"row {number}" for number, _ in body],
        [(cells + padding)[: len(header)] for _, cells in body],
        point_is_decimal=separator != ";",
    )


def _unnamed_columns(named: int, width: int, body: Sequence[Row], widths: Sequence[int]) -> int:
    """How many columns at the end have values but no name. A stray separator fills one too, but
    makes its row longer than the others."""
    longer = [(number, cells) for number, cells in body if len(cells) > named]
    if not longer or any(widths[number - 1] > width for number, _ in longer):
        return 0
    even = all(widths[number - 1] == width for number, _ in body)
    remarks = not any(re.match(r"[-+.]?\d", text_of(cells[named])) for _, cells in longer)
    return width - named if remarks or (even and len(longer) < len(body)) else 0


def _is_units(cells: list[Cell], position: tuple[int, ...]) -> bool:
    units = UNIT_WORDS | {"deg", "decimal", "dd", "n", "e", "north", "east", "west", "south"}
    if any(re.search(r"\d", text_of(cell)) for cell in cells):
        return False
    under_position = {
        word for n in position for cell in cells[n : n + 1] for word in words(text_of(cell))
    }
    return under_position <= units and any(units.intersection(words(text_of(c))) for c in cells)


def _is_decoration(cells: list[Cell], heading: Heading) -> bool:
    """A repeated header, or a ruled line."""
    if _has_numbers(cells, heading.position):
        return False
    texts = [text_of(cell) for cell in cells]
    return texts == heading.names or not "".join(texts).strip("-=_+:| ")


def _is_comment(cells: list[Cell], position: tuple[int, ...]) -> bool:
    """With a position, "#12" is an id."""
    first = text_of(cells[0])
    return bool(_COMMENT.match(first)) or (first[:1] == "#" and not _has_numbers(cells, position))


def _is_footer(cells: list[Cell], position: tuple[int, ...]) -> bool:
    texts = [text_of(cell) for cell in cells if not is_missing(cell)]
    if texts and texts[0].lower().rstrip(":") in ("total", "totals", "sum", "average", "mean"):
        return True
    return bool(texts and _FOOTER.match(texts[0])) and not _has_numbers(cells, position)


def _require_shape(cells: list[Cell], width: int, separator: str, where: str) -> None:
    """A cell too many or too few shifts the others into the wrong columns."""
    gaps = separator.isspace() and separator != "\t"
    if len(cells) > width or (gaps and len(cells) < width):
        raise InputError(
            f"{where} has {len(cells)} values, but the header has {width}. Give every column a "
            "header, and put quotes round any value with a separator or a decimal comma in it."
        )
    for cell in cells:
        if isinstance(cell, str) and cell.partition("\n")[2].count(separator) >= max(2, width - 1):
            raise InputError(f"{where} opens a quote that swallows the next rows. Close it.")
