"""The places in a table or a map file, read through its chosen columns."""

import dataclasses
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TypeVar

from wrsn_planner.formats.geo.crs import LOCAL, WGS84, is_planar, metres_per_unit, system_of_xy
from wrsn_planner.formats.listings.records import Record, blaming, read_amount, read_angle
from wrsn_planner.formats.listings.source import Feature, Layer, Source
from wrsn_planner.formats.listings.tags import Tags, cell_count, chemistry_named
from wrsn_planner.formats.tables.columns import POSITIONS, Chooser, Column, header_words
from wrsn_planner.formats.tables.quantities import DATED, LENGTH, QUANTITIES, UNITS, Amount, Role
from wrsn_planner.formats.tables.rows import Table
from wrsn_planner.formats.tables.vocabulary import LATITUDE, LONGITUDE, TAG_HEADERS
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.cells import Cell, decimal_mark, is_missing, pair, text_of
from wrsn_planner.formats.text.times import LOCAL_TIME, TIME_OF_DAY, date_order
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.model import InputError
from wrsn_planner.wording import count

T = TypeVar("T")

_NOT_SOUTH = re.compile(
    r"(?<=[a-z])(['\u2019]s\b|(?-i:\(s\)))|(?<![a-z])(m(in[a-z]*)?[\W_]*s|sec[a-z]*)(?![a-z])", re.I
)
"""The s of a possessive, of a plural and of seconds."""


@dataclass(frozen=True)
class Listing:
    records: list[Record]
    columns: dict[str, str] = dataclasses.field(default_factory=dict)
    """The header that each field came from."""
    unused: list[str] = dataclasses.field(default_factory=list)
    histories: tuple[Path, ...] = ()
    """The files that hold their sensors' readings too."""


class Cells:
    """A table read through its chosen columns."""

    def __init__(
        self, table: Table, source: Source, role: Role, notes: list[str], *, with_position: bool
    ) -> None:
        self.table, self._crs, self._role, self._notes = table, source.crs, role, notes
        chooser = Chooser(table.label, table.header, table.rows, source.columns, notes)
        self.chosen = chooser.choose(role, with_position=with_position)
        self._drop_tag_columns()

    @property
    def headers(self) -> dict[str, str]:
        order = ("id", *(field for way in POSITIONS for field in way), *QUANTITIES[self._role])
        return {
            f"{field}_{column.unit or ''}".rstrip("_"): self.table.header[column.number]
            for field in (*order, *TAG_HEADERS)
            if (column := self.chosen.get(field))
        }

    @property
    def unused(self) -> list[str]:
        used = {column.number for column in self.chosen.values()}
        return [
            name for number, name in enumerate(self.table.header) if name and number not in used
        ]

    def cells(self, field: str) -> list[Cell]:
        column = self.chosen.get(field)
        return [row[column.number] if column else None for row in self.table.rows]

    def ids(self) -> list[str]:
        return [text_of(cell) for cell in self.cells("id")]

    def tags(self) -> list[Tags]:
        headers = {field: self.table.header[column.number] for field, column in self.chosen.items()}
        blank = [None] * len(self.table.rows)
        devices = ["" if is_missing(cell) else text_of(cell) for cell in self.cells("device_id")]
        kinds = self._each("chemistry", _chemistry) if "chemistry" in headers else blank
        counts = self._each("cells", _cell_count) if "cells" in headers else blank
        return [Tags(*row, headers) for row in zip(devices, kinds, counts, strict=True)]

    def _drop_tag_columns(self) -> None:
        """A column that was only recognised by its header may mean something else."""
        if self.chosen.get("device_id") == self.chosen.get("id"):
            self.chosen.pop("device_id", None)
        for field, read in (("chemistry", _chemistry), ("cells", _cell_count)):
            if (column := self.chosen.get(field)) and not column.named:
                try:
                    self._each(field, read)
                except InputError as problem:
                    del self.chosen[field]
                    self._notes.append(f"{problem} The column is not used.")

    def amounts(self) -> list[dict[str, Amount]]:
        found: list[dict[str, Amount]] = [{} for _ in self.table.rows]
        for quantity in (q for q in QUANTITIES[self._role] if q in self.chosen):
            column = self._amounts_of(quantity)
            self._require_real_percents(quantity, column)
            for amounts, value in zip(found, column, strict=True):
                if value is not None:
                    amounts[quantity] = value
        return found

    def positions(self) -> tuple[str, list[float], list[float]]:
        """The system, and each row's east and north."""
        for name in (field for way in POSITIONS for field in way if field in self.chosen):
            for place, cell in zip(self.table.places, self.cells(name), strict=True):
                if is_missing(cell):
                    header = quoted(self.table.header[self.chosen[name].number])
                    raise InputError(
                        f"{self.table.label}, {place} has no position: {header} has no value. "
                        "Fill it in, or remove the row."
                    )
        if "lat" in self.chosen:
            return WGS84, self._angles("lon"), self._angles("lat")
        if "position" in self.chosen:
            return self._pairs()
        if self._crs is not None and not is_planar(self._crs):
            return self._crs, self._angles("lon", "x"), self._angles("lat", "y")
        east, north = self._planar("x"), self._planar("y")
        return system_of_xy(east, north, self._crs, self.table.label, self._notes), east, north

    def _planar(self, axis: str) -> list[float]:
        values = [value for value in self._amounts_of(axis) if value]
        if self._crs == LOCAL:
            return [value * UNITS[axis][unit] for value, unit in values]
        own_m = metres_per_unit(self._crs)
        for unit in {value.unit for value in values} - {""}:
            # The foot and the survey foot both go by "ft". The crs says which.
            if self._crs and not math.isclose(LENGTH[unit], own_m, rel_tol=1e-4):
                raise InputError(
                    f"{self.table.label}: {axis} is in {unit}, but {self._crs} counts in "
                    f"{'metres' if own_m == 1 else 'feet'}. Give the EPSG code of these numbers."
                )
        return [value for value, _ in values]

    def _each(self, field: str, read: Callable[[int, str | float], T]) -> list[T | None]:
        name = self.table.header[self.chosen[field].number]
        values: list[T | None] = []
        for index, cell in enumerate(self.cells(field)):
            if cell is None or is_missing(cell):
                values.append(None)
                continue
            with blaming(f"{self.table.label}, {self.table.places[index]}", name, cell):
                values.append(read(index, cell))
        return values

    @cached_property
    def _table_mark(self) -> str | None:
        return decimal_mark(c for field in self.chosen if field != "id" for c in self.cells(field))

    def _amounts_of(self, quantity: str) -> list[Amount | None]:
        cells, column = self.cells(quantity), self.chosen[quantity]
        # Where x and y are in feet, an elevation is as likely to be in feet as in metres.
        doubtful = quantity == "elevation" and metres_per_unit(self._crs) != 1
        unit = None if doubtful and column.unit_assumed else column.unit
        mark = decimal_mark(cells) or self._table_mark
        if (
            mark is None
            and self.table.point_is_decimal
            and not any("," in text_of(c) for c in cells)
        ):
            mark = "."
        if quantity not in DATED:
            return self._each(quantity, lambda _, cell: read_amount(cell, quantity, unit, mark))
        order = date_order(cell for dated in DATED for cell in self.cells(dated))
        in_utc = not {"utc", "gmt"}.isdisjoint(
            header_words(header := self.table.header[column.number])
        )
        stated = re.search(r"(?i)(utc|gmt) ?[-+][\d:]+", header)

        def read(_: int, cell: str | float) -> Amount:
            found = read_amount(cell, quantity, unit, mark, order)
            if in_utc and found.unit in (LOCAL_TIME, TIME_OF_DAY):
                return read_amount(
                    f"{cell} {stated[0] if stated else 'UTC'}", quantity, unit, mark, order
                )
            return found

        return self._each(quantity, read)

    def _require_real_percents(self, quantity: str, values: list[Amount | None]) -> None:
        column = self.chosen[quantity]
        if column.named or column.unit != "percent" or "%" in str(self.cells(quantity)):
            return
        if 0 < max(value.value for value in values if value) <= 1:
            raise InputError(
                f"{self.table.label}: no value of {quoted(self.table.header[column.number])} is "
                f"above 1, so 0.4 may mean 40% or 0.4%. Say which: --column "
                f"{quantity}_fraction=HEADER or --column {quantity}_percent=HEADER."
            )

    def _angles(self, axis: str, field: str | None = None) -> list[float]:
        sides = self._sides(axis, self.chosen[field or axis])
        read = self._each(field or axis, lambda index, cell: read_angle(cell, axis, sides[index]))
        return [degrees for degrees in read if degrees is not None]

    def _sides(self, axis: str, column: Column) -> list[str]:
        """Each row's hemisphere, where a column of letters or the header gives it."""
        names = {"lat": ("north", "south"), "lon": ("east", "west")}[axis]
        letters = {word: name[0].upper() for name in names for word in (name, name[0])}
        marks = (LATITUDE if axis == "lat" else LONGITUDE) | {"hemisphere", "hem", "ns", "ew"}
        for number, header in enumerate(self.table.header):
            present = set(header_words(header))
            beside = number == column.number + 1 and present <= {"dir", "direction", "ref"}
            if beside or present & marks or present == {name[0] for name in names}:
                sides = [letters.get(text_of(row[number]).lower(), "") for row in self.table.rows]
                if any(sides):
                    return sides
        header = self.table.header[column.number]
        stated = {letters[w] for w in header_words(_NOT_SOUTH.sub(" ", header)) if w in letters}
        side = stated.pop() if len(stated) == 1 else ""
        if side in ("S", "W"):
            self._notes.append(f"{self.table.label}: {quoted(header)} was read as {names[1]}.")
        return [side] * len(self.table.rows)

    def _pairs(self) -> tuple[str, list[float], list[float]]:
        """A column that holds both coordinates: WKT, or latitude first unless it says otherwise."""
        header = "".join(header_words(self.table.header[self.chosen["position"].number]))
        is_wkt = text_of(self.cells("position")[0]).upper().startswith("POINT")
        east_first = is_wkt or re.search("(lon|lng).*lat", header) is not None

        def read(_: int, cell: str | float) -> tuple[float, float]:
            first, second = pair(re.sub(r"(?i)^point ?z? ?", "", text_of(cell)))[:2]
            east, north = (first, second) if east_first else (second, first)
            return read_angle(east, "lon"), read_angle(north, "lat")

        east, north = map(list, zip(*filter(None, self._each("position", read)), strict=True))
        if not is_wkt:
            return WGS84, east, north
        return system_of_xy(east, north, self._crs, self.table.label, self._notes), east, north


def _chemistry(_: int, cell: str | float) -> str:
    return chemistry_named(cell)


def _cell_count(_: int, cell: str | float) -> int:
    return cell_count(cell)


def table_listing(cells: Cells) -> Listing:
    crs, east, north = cells.positions()
    rows = zip(
        cells.table.places, east, north, cells.ids(), cells.amounts(), cells.tags(), strict=True
    )
    return Listing(
        [Record(cells.table.label, row[0], crs, *row[1:]) for row in rows],
        cells.headers,
        cells.unused,
    )


def property_cells(
    layer: Layer, features: Sequence[Feature], source: Source, role: Role, notes: list[str]
) -> Cells:
    keys = list(dict.fromkeys(key for feature in features for key in feature.properties))
    limits.require_at_most(limits.COLUMNS, len(keys), "properties", layer.label)
    limits.require_at_most(limits.CELLS, len(keys) * len(features), "cells", layer.label)
    rows = [[feature.properties.get(key) for key in keys] for feature in features]
    table = Table(layer.label, list(map(text_of, keys)), [f.place for f in features], rows)
    return Cells(table, source, role, notes, with_position=False)


def layer_crs(layer: Layer, source: Source, notes: list[str]) -> str:
    """GeoJSON is in degrees by its standard, but GIS programs also write other numbers into it."""
    if layer.crs is not None:
        return layer.crs
    vertices = [vertex for feature in layer.features for ring in feature.rings for vertex in ring]
    east, north = [vertex[0] for vertex in vertices], [vertex[1] for vertex in vertices]
    in_range = sum(abs(x) <= 360 and abs(y) <= 360 for x, y in zip(east, north, strict=True))
    spread = max(north, default=0) - min(north, default=0)
    if 2 * in_range >= len(vertices) and not (source.crs == LOCAL and spread > 2):
        return WGS84
    return system_of_xy(east, north, source.crs, layer.label, notes)


def layer_listing(layer: Layer, source: Source, role: Role, notes: list[str]) -> Listing:
    for feature in layer.features:
        if feature.kind == "nothing":
            raise InputError(
                f"{layer.label}, {feature.place} has no position. Give it one, or remove it."
            )
    points = [feature for feature in layer.features if feature.kind == "point"]
    if not points:
        raise InputError(f"{layer.label} holds no points, and each {role} must be one.")
    if others := len(layer.features) - len(points):
        notes.append(
            f"{layer.label}: skipped {count(others, 'shape')}, as only points can be {role}s."
        )
    crs = layer_crs(replace(layer, features=points), source, notes)
    cells = property_cells(layer, points, replace(source, crs=crs), role, notes)
    # Many writers fill the third coordinate with zeros when they know no elevation.
    has_z = any(point.rings[0][0][2] for point in points) and "elevation" not in source.columns
    records = []
    rows = zip(points, cells.ids(), cells.amounts(), cells.tags(), strict=True)
    for point, name, amounts, tags in rows:
        east, north, up = point.rings[0][0]
        if has_z and up is not None and "elevation" not in amounts:
            if metres_per_unit(crs) != 1:
                raise InputError(
                    f"{layer.label}, {point.place}: its third coordinate may be in metres, or in "
                    f"the feet of {crs}. Give an elevation_m or elevation_ft property, or leave "
                    "it out with --column elevation=none."
                )
            amounts["elevation"] = Amount(up, "m")
        records.append(Record(layer.label, point.place, crs, east, north, name, amounts, tags))
    from_geometry = {"position": "(geometry)"}
    if has_z and "elevation" not in cells.chosen:
        from_geometry["elevation_m"] = "(geometry)"
    return Listing(records, cells.headers | from_geometry, cells.unused)
