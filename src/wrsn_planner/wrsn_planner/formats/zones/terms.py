"""A zone's kind and limits, from its properties in a file of any format."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal, NamedTuple

from wrsn_planner.formats.tables.quantities import LENGTH
from wrsn_planner.formats.text.cells import Cell, is_missing, text_of
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.model import InputError
from wrsn_planner.model.places import ZoneKind

Reference = Literal["ground", "sea", "ellipsoid", "pressure"]
Side = Literal["floor", "ceiling"]

OWN_KEYS = ("floor", "floor_m", "floor_ft", "ceiling", "ceiling_m", "ceiling_ft")
"""As the site file gives limits. With a unit in the key, they are above the ground."""
FORMAT, PROBLEM = "published as", "not understood"
"""The properties in which a reader names its format, and what it could not read of a zone."""
STATED = "stated "
"""Goes before an own key, for a limit that the site file gives or whose column it names."""
UNSTATED = "UNSTATED"
"""The reference of a ceiling that names none. It counts from the ground, which is the higher."""

KINDS: Mapping[str, ZoneKind] = {
    "PROHIBITED": "prohibited",
    "REQ_AUTHORISATION": "authorisation",
    "REQ_AUTHORIZATION": "authorisation",
    "CONDITIONAL": "authorisation",
    "USPACE": "authorisation",
    "NO_RESTRICTION": "information",
}
_REFERENCES: Mapping[str, Reference] = {
    **dict.fromkeys(("AGL", "AGND", "ASFC", "SFC", "GND", UNSTATED), "ground"),
    **dict.fromkeys(("AMSL", "MSL", "ASL", "ALT"), "sea"),
    "WGS84": "ellipsoid",
    "STD": "pressure",
}
_SHOWN = {"ground": "AGL", "sea": "AMSL", "ellipsoid": "WGS84", "pressure": "STD"}
_UNITS = {
    **dict.fromkeys(("M", "METER", "METERS", "METRE", "METRES"), "m"),
    **dict.fromkeys(("FT", "F", "FEET", "FOOT", "'"), "ft"),
    "FL": "FL",
}
_NO_LIMIT = {"floor": "GND|SFC|SURFACE|GROUND", "ceiling": "UNL|UNLIM|UNLIMITED|UNLTD"}
_LIMIT = re.compile(
    r"(-?\d{1,3}(?:,\d{3})+|-?\d+(?:\.\d+)?) ?"
    rf"(?:({'|'.join(_UNITS)})\.?)? ?({'|'.join(_REFERENCES)})?"
)
_FEET_PER_FLIGHT_LEVEL = 100

# Property names, in lower case without punctuation. A Shapefile cuts them to ten characters.
_NAMES = {"floor": ("lower", "floor"), "ceiling": ("upper", "ceiling")}
_VALUES = ("limit", "val", "", "m", "ft")
_REFERENCE_ENDS = ("verticalreference", "verti", "reference", "refer", "ref", "code")
_UNIT_KEYS = ("uomdimensions", "uomdimensi", "uom", "unit", "units")
_GRID_KEYS = frozenset(("apt1faaid", "apt1icao", "apt1name", "apt1laanc", "mapeff"))


class Limit(NamedTuple):
    height_m: float
    reference: Reference
    text: str


@dataclass(frozen=True)
class Terms:
    floor: Limit | None = None
    ceiling: Limit | None = None
    kind: ZoneKind = "prohibited"
    permanent: bool | None = None
    """None where the file does not say."""


@lru_cache(maxsize=2000)
def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.lower())


def is_grid_cell(properties: Mapping[str, Cell]) -> bool:
    """In the FAA's facility maps, CEILING is the greatest height at which one may fly."""
    keys = {_key(name) for name in properties}
    if "ceiling" not in keys or any(key.startswith((*_NAMES["floor"], "stated")) for key in keys):
        return False
    return bool(keys & _GRID_KEYS) or properties.keys() >= {"CEILING", "UNIT"}


def grid_cell_name(properties: Mapping[str, Cell], otherwise: str) -> str:
    given = {_key(name): text_of(value) for name, value in properties.items()}
    airport = given.get("apt1icao") or given.get("apt1faaid") or "grid"
    return f"{airport} cell {given['objectid']}" if given.get("objectid") else otherwise


def terms_of(properties: Mapping[str, Cell], where: str, doubts: list[str]) -> Terms:
    """`doubts` is given the name of each property that may be a limit and was not used."""
    if PROBLEM in properties:
        raise InputError(f"{where}: {properties[PROBLEM]}. Correct it, or remove the zone.")
    given = {_key(name): value for name, value in properties.items() if not is_missing(value)}
    if is_grid_cell(properties):
        value, unit = given.get("ceiling", "nothing"), text_of(given.get("unit", "ft"))
        return Terms(_read(value, "floor", unit, "AGL", where), kind="authorisation")
    floor, ceiling = (_limit(given, side, where, doubts) for side in ("floor", "ceiling"))
    if floor and ceiling and floor.reference == ceiling.reference and floor[0] > ceiling[0]:
        raise InputError(
            f"{where}: its floor, {floor.text}, is above its ceiling, {ceiling.text}. Correct them."
        )
    permanent = {"YES": True, "NO": False}.get(text_of(given.get("permanent")).upper())
    return Terms(floor, ceiling, _kind(given, where), permanent)


def _kind(given: Mapping[str, Cell], where: str) -> ZoneKind:
    """A word of the user's own, in a file of theirs, leaves a zone prohibited."""
    code = given.get("restriction") or given.get("restrictio") or given.get("type")
    if (kind := KINDS.get(text_of(code))) is not None:
        return kind
    if _key(FORMAT) in given and "restriction" in given:
        raise InputError(
            f"{where}: its kind, {quoted(given['restriction'])}, is none of {', '.join(KINDS)}. "
            "Correct it, or remove the zone."
        )
    return "prohibited"


def _limit(given: Mapping[str, Cell], side: Side, where: str, doubts: list[str]) -> Limit | None:
    for unit in ("", "m", "ft"):
        if (key := _key(STATED + side + unit)) in given:
            return _read(given[key], side, unit, "AGL" if unit else "", where)
    for name in _NAMES[side]:
        for end in (end for end in _VALUES if name + end in given):
            units = [end] if end in ("m", "ft") else []
            units += [text_of(given[k]) for k in (name + "uom", *_UNIT_KEYS) if k in given]
            references = [text_of(given[name + e]) for e in _REFERENCE_ENDS if name + e in given]
            try:
                return _read(given[name + end], side, [*units, ""][0], [*references, ""][0], where)
            except InputError:
                if _key(FORMAT) in given or references:
                    raise
                doubts.append(name + f"_{end}" * bool(end))
    return None


def _read(value: Cell, side: Side, unit: str, reference: str, where: str) -> Limit | None:
    try:
        return read_limit(value, side, unit, reference)
    except ValueError as problem:
        shown = quoted(" ".join(filter(None, (text_of(value), unit, reference))))
        raise InputError(
            f"{where}: its {side}, {shown}, {problem}. Write it as 120 m AGL, 1500 ft AMSL or FL65."
        ) from None


def read_limit(value: Cell, side: Side, unit: str = "", reference: str = "") -> Limit | None:
    """None is the ground, or no ceiling. What the value itself says counts before the others."""
    text, unit, reference = text_of(value).upper(), unit.upper(), reference.upper()
    if re.fullmatch(_NO_LIMIT[side], text) or re.fullmatch(_NO_LIMIT["ceiling"], reference):
        return None
    if level := re.fullmatch(r"FL ?(\d+)(?: STD)?", text):
        text, unit = level[1], "FL"
    if (match := _LIMIT.fullmatch(text)) is None:
        raise ValueError("is not a height")
    if isinstance(value, str) and re.fullmatch(r"[1-9]\d?\.\d{3}", match[1]):
        raise ValueError("may have a point between its thousands")
    number = float(match[1].replace(",", ""))
    # Such a ceiling stands for one that is unknown.
    if number <= 0:
        return None
    if (known_unit := _UNITS.get(match[2] or unit)) is None:
        raise ValueError("is neither in metres nor in feet")
    if known_unit == "FL":
        return Limit(number * _FEET_PER_FLIGHT_LEVEL * LENGTH["ft"], "pressure", f"FL{number:g}")
    if (above := _REFERENCES.get(match[3] or reference)) is None:
        raise ValueError("is neither above the ground nor above the sea")
    shown = f" {_SHOWN[above]}" * ((match[3] or reference) != UNSTATED)
    return Limit(number * LENGTH[known_unit], above, f"{number:g} {known_unit}{shown}")
