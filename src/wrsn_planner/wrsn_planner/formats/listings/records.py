"""A place with its amounts, as a table, a map file or the site file gives it."""

import dataclasses
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from wrsn_planner.formats.listings.tags import Tags
from wrsn_planner.formats.tables.quantities import CHARGE_MODES, DATED, LENGTH, UNITS, Amount, words
from wrsn_planner.formats.text.cells import Cell, amount, angle, text_of
from wrsn_planner.formats.text.times import TIME_OF_DAY, Order, looks_dated, read_time
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.model import BASE_ID, InputError


@dataclass(frozen=True, eq=False)
class Record:
    """One place as its file gives it."""

    label: str
    place: str
    crs: str
    east: float
    north: float
    id: str = ""
    amounts: Mapping[str, Amount] = dataclasses.field(default_factory=dict)
    tags: Tags = dataclasses.field(default_factory=Tags)

    @property
    def where(self) -> str:
        where = f"{self.label}, {self.place}" if self.place else self.label
        return where if self.id in ("", BASE_ID) else f"{where} ({quoted(self.id)})"

    @property
    def elevation_m(self) -> float | None:
        given = self.amounts.get("elevation")
        return None if given is None else given.value * LENGTH[given.unit]


@contextmanager
def blaming(where: str, name: str, cell: Cell) -> Iterator[None]:
    try:
        yield
    except ValueError as problem:
        raise InputError(f"{where}: {name} {quoted(text_of(cell))} {problem}.") from None


def read_amount(
    cell: str | float, quantity: str, unit: str | None, mark: str | None, order: Order | None = None
) -> Amount:
    """A unit in the cell itself counts before the column's."""
    if quantity == "charge_mode":
        if (mode := text_of(cell).lower()) not in CHARGE_MODES:
            raise ValueError("should be hover, land or either")
        return Amount(CHARGE_MODES.index(mode), "")
    if quantity in DATED and looks_dated(cell):
        dated = Amount(*read_time(str(cell), order))
        if unit and dated.unit == TIME_OF_DAY:
            raise ValueError(
                f"may be a time of day or a duration. Write a number of {unit}, or add the date"
            )
        return dated
    value, written = amount(cell, mark)
    if written:
        unit = "_".join(words(written))
        if not unit or unit not in UNITS[quantity]:
            raise ValueError(f"is not a number in a unit of {quantity.replace('_', ' ')}")
    if unit is None:
        units = ", ".join(f"{quantity}_{name}" for name in list(UNITS[quantity])[:9])
        raise ValueError(
            "has no unit. Put one in the header, or give --column FIELD=HEADER with one of "
            f"{units}; --column {quantity}=none leaves the column out"
        )
    return Amount(value, unit)


def read_angle(cell: str | float, axis: str, side: str = "") -> float:
    """`side` is a hemisphere that the header or another column gives."""
    degrees, letter = angle(cell)
    if letter and letter not in {"lat": "NS", "lon": "EW"}[axis]:
        raise ValueError(f"is marked {letter}, so latitude and longitude are probably swapped")
    return -abs(degrees) if side in ("S", "W") and not letter else degrees
