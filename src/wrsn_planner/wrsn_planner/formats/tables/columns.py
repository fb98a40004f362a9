"""Which column holds what, from headers in any case or wording."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from wrsn_planner.formats.tables.quantities import (
    CHARGE_MODES,
    DATED,
    QUANTITIES,
    SHARE,
    UNITS,
    Role,
    keys_of,
    words,
)
from wrsn_planner.formats.tables.vocabulary import (
    COMMON,
    DATUMS,
    ID_WORDS,
    KNOWN,
    OF_A_BATTERY,
    RULES,
    SOIL_WORDS,
    TAG_HEADERS,
    THINGS,
    UNIT_WORDS,
    ZONE_WORDS,
)
from wrsn_planner.formats.text.cells import Cell, amount, is_missing, text_of
from wrsn_planner.formats.text.wording import listed, quoted, suggestion
from wrsn_planner.model import InputError

POSITIONS: tuple[tuple[str, ...], ...] = (("lat", "lon"), ("x", "y"), ("position",))
"""The ways to give a position, the preferred first."""
_IGNORE = "none"
_NOT_AN_ID = 9
_HIGHEST_MOUNT_M = 100
_HEIGHT_WORDS = frozenset(["height", "hohe", "hoehe"])
_MOUNTED = THINGS - {"station", "point", "waypoint", "pad"}


class Column(NamedTuple):
    number: int
    unit: str | None = ""
    """None where the header does not say."""
    named: bool = False
    """Whether the user chose it."""
    unit_assumed: bool = False


def parse_columns(options: Iterable[str]) -> dict[str, str]:
    """The --column options, each FIELD=HEADER."""
    columns = {}
    for option in options:
        field, _, header = option.partition("=")
        if not header.strip():
            raise InputError(f"--column {quoted(option)}: write FIELD=HEADER, such as id=Station.")
        columns[field.strip()] = header.strip()
    return columns


@lru_cache(maxsize=4096)
def header_words(header: str) -> tuple[str, ...]:
    return tuple(part for word in words(header) for part in _halves(word))


def _halves(word: str) -> tuple[str, ...]:
    """Takes SOURCEID and xcoord apart."""
    if word not in KNOWN and (len(word) > 4 or word.startswith(("utm", "pos"))):
        for cut in range(len(word) - 1, 0, -1):
            if word[:cut] in KNOWN and word[cut:] in KNOWN:
                return word[:cut], word[cut:]
    return (word,)


def _column(field: str, header: Sequence[str], number: int, *, named: bool = False) -> Column:
    """A header with two units, such as "Elevation (ft/m)", gives none."""
    stated = UNITS.get(field, {}).keys() & header_words(header[number])
    if not stated:
        return Column(number, RULES[field].default_unit, named, unit_assumed=True)
    return Column(number, stated.pop() if len(stated) == 1 else None, named)


def _candidates(field: str, header: Sequence[str]) -> list[tuple[int, Column]]:
    """The columns that may hold a field, those with the fewest strange words first."""
    rule, units, found = RULES[field], UNITS.get(field, {}), []
    for number, name in enumerate(header):
        present = set(header_words(name))
        strange = len(present - rule.words - COMMON - units.keys())
        has_unit = not present.isdisjoint(units)
        if not rule.fits(present, plain=not strange, has_unit=has_unit):
            continue
        if not has_unit and units and (present & UNIT_WORDS) - rule.words - {"deg"}:
            continue
        rank = strange + 9 * bool(present & rule.last_resort)
        found.append((rank, _column(field, header, number)))
    return sorted(found, key=lambda candidate: candidate[0])


def _named_number(header: Sequence[str], name: str) -> int | None:
    for same in (str, str.casefold):
        for number, cell in enumerate(header):
            if same(cell) == same(text_of(name)):
                return number
    in_range = name.isdecimal() and len(name) < 5 and 0 < int(name) <= len(header)
    return int(name) - 1 if in_range else None


def _ways(named: Mapping[str, str]) -> list[tuple[str, ...]]:
    fields = {key.partition("_")[0] for key, name in named.items() if name != _IGNORE}
    ways = [way for way in POSITIONS if not any(named.get(field) == _IGNORE for field in way)]
    return [way for way in ways if fields & set(way)] or ways


def position_numbers(header: Sequence[str], named: Mapping[str, str]) -> tuple[int, ...]:
    """Where the position would be if this row were the header; empty if it cannot be one."""
    names = {key.partition("_")[0]: name for key, name in named.items()}
    for way in _ways(named):
        numbers = [
            _named_number(header, names[field])
            if field in names
            else next((column.number for _, column in _candidates(field, header)), None)
            for field in way
        ]
        if None not in numbers and len(set(numbers)) == len(numbers):
            return tuple(number for number in numbers if number is not None)
    return ()


@dataclass
class Chooser:
    """Chooses the columns of one table."""

    label: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    named: Mapping[str, str]
    notes: list[str]

    def choose(self, role: Role, *, with_position: bool) -> dict[str, Column]:
        chosen, ignored = self._named_columns(role)
        taken = {column.number for column in chosen.values()}
        fields = [*(self._way() if with_position else ()), *QUANTITIES[role]]
        options = {}
        for field in (field for field in fields if field not in {*chosen, *ignored}):
            options[field] = [
                (rank, column)
                for rank, column in _candidates(field, self.header)
                if column.number not in taken and self._may_hold(role, field, column)
            ]
            taken |= {column.number for _, column in options[field]}
        self._tell_battery_from_charge(options)
        chosen |= {field: self._best(field, found) for field, found in options.items() if found}
        if "id" not in {*chosen, *ignored} and (number := self._id_number(role, taken)) is not None:
            chosen["id"] = Column(number)
        if role == "sensor":
            chosen |= self._tag_columns({*chosen, *ignored})
        return chosen

    def _tag_columns(self, settled: set[str]) -> dict[str, Column]:
        joined = ["".join(header_words(name)) for name in self.header]
        return {
            field: Column(joined.index(name))
            for field in TAG_HEADERS.keys() - settled
            for name in reversed(TAG_HEADERS[field])
            if name in joined
        }

    def _way(self) -> tuple[str, ...]:
        fields = {key.partition("_")[0] for key in self.named}
        ways = [
            way
            for way in _ways(self.named)
            if all(field in fields or _candidates(field, self.header) for field in way)
        ]
        # A template may have columns for both kinds of position, with one kind filled in.
        filled = (w for w in ways if any(self._cells(c) for _, c in _candidates(w[0], self.header)))
        return next(filled, ways[0])

    def _named_columns(self, role: Role) -> tuple[dict[str, Column], set[str]]:
        keys: dict[str, tuple[str, str | None]] = {q: (q, None) for q in QUANTITIES[role]}
        keys |= {field: (field, "") for field in ("id", "lat", "lon", "position")}
        keys |= {field: (field, "") for field in TAG_HEADERS if role == "sensor"}
        keys |= keys_of(("x", "y", *QUANTITIES[role]))
        chosen, ignored = {}, set()
        for key, name in self.named.items():
            if key not in keys:
                raise InputError(f"{self.label}: no field {quoted(key)}. {suggestion(key, keys)}")
            field, unit = keys[key]
            if (number := _named_number(self.header, name)) is not None:
                if unit is None:
                    chosen[field] = _column(field, self.header, number, named=True)
                else:
                    chosen[field] = Column(number, unit, named=True)
            elif name == _IGNORE:
                ignored.add(field)
            else:
                raise InputError(
                    f"{self.label} has no column {quoted(name)} for {key}. "
                    + suggestion(name, self.header)
                )
        return chosen, ignored

    def _cells(self, column: Column) -> list[Cell]:
        return [row[column.number] for row in self.rows if not is_missing(row[column.number])]

    def _may_hold(self, role: Role, field: str, column: Column) -> bool:
        """A column called Battery may hold "AA", and one called Height may be empty."""
        if any(field in way for way in POSITIONS):
            return True
        cells = self._cells(column)
        if field == "charge_mode":  # A solar controller has a charge mode too.
            return any(text_of(cell).lower() in CHARGE_MODES for cell in cells)
        if field == "max_charge" and column.unit is None:  # It may be a capacity.
            return any(UNITS[field].keys() & words(text_of(cell)) for cell in cells)
        name = quoted(self.header[column.number])
        # A log needs each of its columns, so text in one is a mistake to be named.
        if not cells or field in DATED or role == "log":
            return bool(cells)
        has_numbers = any(_is_amount(cell) for cell in cells)
        if has_numbers and (doubt := self._doubt(field, column, cells)):
            self.notes.append(
                f"{self.label}: the column {name} {doubt}, and is not used. "
                f"--column {field}=HEADER takes it."
            )
            return False
        # Under a header that states its unit, text is a mistake to be named.
        stated = column.unit is not None and not column.unit_assumed
        if has_numbers or field == "radius" or (stated and self._is_plain(field, column)):
            return True
        self.notes.append(f"{self.label}: the column {name} holds no numbers and is not used.")
        return False

    def _is_plain(self, field: str, column: Column) -> bool:
        found = header_words(self.header[column.number])
        present = set(found)
        if "above" in found and (datums := [n for n, word in enumerate(found) if word in DATUMS]):
            present -= set(found[found.index("above") : datums[-1]])  # These name the datum.
        if "geoid" in found and "above" not in found and _HEIGHT_WORDS & present:
            return False  # The geoid's own height, as a receiver logs it.
        return not RULES[field].must_be_plain or present <= RULES[field].words | COMMON | UNIT_WORDS

    def _doubt(self, field: str, column: Column, cells: list[Cell]) -> str | None:
        """Why a column of numbers may hold something else than its header suggests."""
        present = set(header_words(self.header[column.number]))
        if field == "elevation" and _is_mounting_height(present, column, cells):
            return "looks like a height above the ground"
        if not self._is_plain(field, column):
            meaning = (
                "the elevation of the ground" if field == "elevation" else "a battery's charge"
            )
            return f"may hold something other than {meaning}"
        if field == "energy" and "soc" in present and not present & OF_A_BATTERY:
            if any(SOIL_WORDS.intersection(header_words(name)) for name in self.header):
                return "may hold soil organic carbon"
            self.notes.append(
                f"{self.label}: the column {quoted(self.header[column.number])} is taken as the "
                "battery's state of charge. If it is not, give --column energy=none."
            )
        return None

    def _tell_battery_from_charge(self, options: dict[str, list[tuple[int, Column]]]) -> None:
        """Beside "Charge (%)", "Battery (mAh)" is the capacity."""
        if options.get("capacity") != [] or len(options.get("energy", ())) != 2:
            return
        for option in options["energy"]:
            present = set(header_words(self.header[option[1].number])) - UNIT_WORDS
            if present <= {"battery", "batt", "bat"} and option[1].unit not in (None, *SHARE):
                options["energy"].remove(option)
                options["capacity"].append(option)
                return

    def _best(self, field: str, found: list[tuple[int, Column]]) -> Column:
        (rank, best), *others = found
        names = [self.header[column.number] for _, column in found]
        in_minutes = ["min" in header_words(name) for name in names]
        if field in ("lat", "lon") and any(in_minutes) and not all(in_minutes):
            raise InputError(
                f"{self.label}: {listed(names)} seem to split the {field} into degrees and "
                f"minutes. Join them in one column, or choose one with --column {field}=HEADER."
            )
        if others and others[0][0] == rank:
            raise InputError(
                f"{self.label}: each of the columns {listed(names)} may hold the {field}. Choose "
                f"one by name or number: --column {field}={best.number + 1}, or `columns` in the "
                "site file."
            )
        if others:
            self.notes.append(
                f"{self.label}: the {field} comes from {quoted(names[0])}, not "
                f"{listed(names[1:])}. --column {field}=HEADER changes that."
            )
        return best

    def _id_number(self, role: Role, taken: set[int]) -> int | None:
        ranked = sorted(
            (_id_rank(set(header_words(name)), role), number)
            for number, name in enumerate(self.header)
            if number not in taken and any(text_of(row[number]) for row in self.rows)
        )
        named = [number for rank, number in ranked if rank <= 2]
        if named and (ranked[0][0] == 0 or role == "zone"):
            return named[0]
        # A column called Sensor may hold the make, and one called Plot ID may repeat.
        vague = [n for rank, n in ranked if rank < _NOT_AN_ID or (n == 0 and self._is_names(n))]
        unique = (number for number in named or vague if self._is_unique(number))
        return next(unique, named[0] if named else None)

    def _is_unique(self, number: int) -> bool:
        return len({text_of(row[number]) for row in self.rows}) == len(self.rows)

    def _is_names(self, number: int) -> bool:
        texts = [text_of(row[number]) for row in self.rows]
        return all(text.isdecimal() or (text and not _is_amount(text)) for text in texts)


def _is_mounting_height(present: set[str], column: Column, cells: list[Cell]) -> bool:
    if present & DATUMS - {"gps", "gnss", "rtk"}:
        return False
    if "above" in present and present & {"ground", "surface", "terrain", "land"}:
        return True
    if not present & _HEIGHT_WORDS or present & DATUMS:
        return False
    values = (abs(amount(cell)[0]) for cell in cells if cell is not None and _is_amount(cell))
    highest_m = max(values) * UNITS["elevation"][column.unit or "m"]
    return bool(present & _MOUNTED) or highest_m <= _HIGHEST_MOUNT_M


def _is_amount(cell: Cell) -> bool:
    try:
        return cell is not None and amount(cell) is not None
    except ValueError:
        return False


def _id_rank(present: set[str], role: Role) -> int:
    if role == "zone":
        kinds = (ZONE_WORDS, {"name"}, {"id"})
        return next((rank for rank, kind in enumerate(kinds) if present & kind), _NOT_AN_ID)
    if present & {"id", "identifier"} and present <= THINGS | {"id", "identifier", "source"}:
        return 0
    if present & THINGS and present <= THINGS | ID_WORDS:
        return 1
    if present and present <= {"name", "label", "nom", "nombre", "title"}:
        return 2
    if present & {"id", "name", "serial", "code", "tag"}:
        return 3
    return 4 if present and present <= ID_WORDS else _NOT_AN_ID
