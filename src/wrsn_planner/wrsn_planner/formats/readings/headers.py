"""Which columns of a table of readings hold the device, the time and the battery."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from wrsn_planner.formats.tables.columns import header_words
from wrsn_planner.formats.tables.quantities import ENERGY
from wrsn_planner.formats.tables.vocabulary import THINGS


def _set(text: str) -> frozenset[str]:
    return frozenset(text.split())


_VOLTS = _set("v mv voltage spannung vbat vbatt battv batv vdd")
_BATTERY = _set("battery batt bat akku batterie batterylevel vbat vbatt battv batv vdd soc")
_STORED = _set("charge energy supply")
_BARE = _VOLTS | THINGS | _set("percent avg mean min smp cell level state of remaining value")
_NOT_A_LEVEL = _set(
    "solar panel pv tmn tmx time date temp temperature current capacity type chemistry cells "
    "lithium status low threshold nominal rated unavailable drain used ma mah std sd id"
)
_DEVICE = THINGS | _set("id identifier eui deveui name serial devid site tag unit")
_TIME = _set("time timestamp datetime date zeit datum ts utc received at epoch unix")
_NOT_A_TIME = _set("zone up air on of since deadline due earliest install installed elapsed")
_HOBO_SERIAL = re.compile(r"\s*\([^()]*S/N: ?(\d+)[^()]*\)")
_OFFSET = re.compile(r"(?:GMT|UTC)(?: ?[+-]\d\d?(?::?\d\d)?)?", re.IGNORECASE)


@dataclass(frozen=True)
class AmountColumn:
    number: int
    field: str
    """Of a `Reading`."""
    factor: float = 1.0


def serial_in(header: Sequence[str]) -> str:
    """A HOBO logger writes its serial number into each header."""
    return next((found[1] for name in header if (found := _HOBO_SERIAL.search(name))), "")


def zone_in(name: str) -> str | None:
    """As in "Date Time, GMT-08:00"."""
    found = _OFFSET.search(name)
    return found[0] if found else None


def named_column(header: Sequence[str], name: str) -> int | None:
    for number, cell in enumerate(header):
        if name.casefold() in (cell.casefold(), _HOBO_SERIAL.sub("", cell).casefold()):
            return number
    return (
        int(name) - 1 if re.fullmatch(r"[1-9]\d?\d?", name) and int(name) <= len(header) else None
    )


def amount_columns(header: Sequence[str], named: Mapping[str, str]) -> list[AmountColumn]:
    """The best column for each kind of amount, or else those that the user has named."""
    units = {"voltage_v": 1.0, "voltage_mv": 1e-3, "percent": 1.0, "fraction": 100, "energy_j": 1.0}
    if asked := [key for key in units if key in named]:
        fields = {"voltage_mv": "voltage_v", "fraction": "percent"}
        numbers = {key: named_column(header, named[key]) for key in asked}
        return [
            AmountColumn(number, fields.get(key, key), units[key])
            for key, number in numbers.items()
            if number is not None
        ]
    ranked = sorted(
        (_BATTERY.isdisjoint(present), "max" in present, "min" in present, number, *kind)
        for number, name in enumerate(header)
        if (kind := _amount_kind(present := _words(name)))
    )
    best: dict[str, AmountColumn] = {}
    for *_, number, field, factor in ranked:
        best.setdefault(field, AmountColumn(number, field, factor))
    return list(best.values())


def device_columns(header: Sequence[str]) -> list[int]:
    """Those that may name a device. Their cells decide between them."""
    return [number for number, name in enumerate(header) if _words(name) & _DEVICE]


def time_columns(header: Sequence[str]) -> list[int]:
    """One column, or a date's and a time's, or none."""
    every = [(_words(_OFFSET.sub(" utc ", name)), number) for number, name in enumerate(header)]
    found = [
        (present, number)
        for present, number in every
        if present & (_TIME - {"at", "utc"}) or present == {"utc"} or "at" in present
        if present.isdisjoint(_NOT_A_TIME | _BATTERY)
    ]
    found.sort(key=lambda option: len(option[0] - _TIME))
    dates = [n for present, n in found if present - {"utc", "local"} in ({"date"}, {"datum"})]
    clocks = [n for present, n in found if present - {"utc", "local"} in ({"time"}, {"zeit"})]
    return [dates[0], clocks[0]] if dates and clocks else [number for _, number in found[:1]]


def _words(name: str) -> set[str]:
    return set(header_words(_HOBO_SERIAL.sub("", name)))


def _amount_kind(present: set[str]) -> tuple[str, float] | None:
    others = present - _STORED - _BARE - ENERGY.keys() - {"fraction"}
    if present & _NOT_A_LEVEL or (others and not present & _BATTERY):
        return None
    if present & _VOLTS:
        return "voltage_v", 1e-3 if "mv" in present else 1.0
    if present & {"percent", "fraction", "soc"} and present != {"level", "percent"}:
        return "percent", 100.0 if "fraction" in present else 1.0
    if units := present & ENERGY.keys():
        return "energy_j", ENERGY[min(units)]
    return ("unitless", 1.0) if present & _BATTERY else None
