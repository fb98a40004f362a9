"""What a list of places or a flight log may say, and in which units."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Literal, NamedTuple, get_args

from wrsn_planner.model import ChargeMode

Role = Literal["sensor", "pad", "place", "zone", "log"]


class Amount(NamedTuple):
    value: float
    unit: str


ENERGY = {"j": 1.0, "kj": 1e3, "wh": 3600.0, "mwh": 3.6, "kwh": 3.6e6}
CHARGE = {"mah": 3.6, "ah": 3600.0}
SHARE = {"percent": 0.01, "fraction": 1.0}
POWER = {"w": 1.0, "mw": 1e-3, "uw": 1e-6}
POWER |= {f"{unit}_per_h": joules / 3600 for unit, joules in ENERGY.items()}
POWER |= {f"{unit}_per_d": joules / 86400 for unit, joules in ENERGY.items()}
CURRENT = {"ma": 1e-3, "ua": 1e-6, "mah_per_d": 3.6 / 86400}
SHARE_RATE = {"percent_per_h": 0.01 / 3600, "percent_per_d": 0.01 / 86400}
LENGTH = {"m": 1.0, "km": 1e3, "cm": 0.01, "mm": 1e-3}
LENGTH |= {"ft": 0.3048, "yd": 0.9144, "mi": 1609.344, "nm": 1852.0}
TIME = {"s": 1.0, "min": 60.0, "h": 3600.0, "d": 86400.0}

LOG_UNITS: Mapping[str, Mapping[str, float]] = {
    "time": {"s": 1.0, "min": 60.0, "h": 3600.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9},
    "altitude": LENGTH,
    "current": {"a": 1.0, "ma": 1e-3, "ca": 0.01},
}
"""Of the quantities that only a flight log has."""

UNITS: Mapping[str, Mapping[str, float]] = {
    **LOG_UNITS,
    "x": {"": 1.0} | LENGTH,
    "y": {"": 1.0} | LENGTH,
    "elevation": LENGTH,
    "capacity": ENERGY | CHARGE,
    "energy": ENERGY | CHARGE | SHARE,
    "minimum": ENERGY | CHARGE | SHARE,
    "voltage": {"v": 1.0, "mv": 1e-3, "cv": 0.01},
    "drain": POWER | CURRENT | SHARE_RATE,
    "request_below": {"": 1.0} | SHARE,
    "deadline": TIME,
    "earliest": TIME,
    "priority": {"": 1.0},
    "payload": {"kg": 1.0, "g": 1e-3},
    "sensing_radius": LENGTH,
    "fill_to": {"": 1.0} | SHARE,
    "taper_from": {"": 1.0} | SHARE,
    "max_charge": {"w": 1.0, "mw": 1e-3, "ma": 1e-3},
    "charge_mode": {"": 1.0},
    "spots": {"": 1.0},
    "radius": LENGTH,
}
"""Factors to SI. Charges and currents need a voltage too, and shares a capacity."""

CHARGE_MODES: tuple[ChargeMode, ...] = get_args(ChargeMode)
"""The amount of a `charge_mode` is its place in this list."""

DATED = ("deadline", "earliest")
"""These may be dates and times too. The unit of such an amount is one of `times.KINDS`."""
SENSOR_QUANTITIES = (
    *("fill_to", "taper_from", "max_charge", "charge_mode"),
    *("deadline", "earliest", "request_below", "minimum", "capacity", "voltage", "drain"),
    *("energy", "priority", "payload", "sensing_radius"),
)
QUANTITIES: Mapping[Role, tuple[str, ...]] = {
    "sensor": ("elevation", *SENSOR_QUANTITIES),
    "pad": ("elevation", "spots"),
    "place": ("elevation",),
    "zone": ("radius",),
    "log": ("time", "altitude", "voltage", "current"),
}

_SPELLINGS = {
    spelling: unit
    for unit, spellings in {
        "j": "joule joules",
        "w": "watt watts",
        "mw": "milliwatt milliwatts",
        "v": "volt volts",
        "mv": "millivolt millivolts",
        "m": "meter meters metre metres masl",
        "km": "kilometer kilometers kilometre kilometres",
        "cm": "centimeter centimeters centimetre centimetres",
        "mm": "millimeter millimeters millimetre millimetres",
        "ft": "feet foot usft ftus sft ift fasl famsl",
        "yd": "yds yard yards",
        "mi": "mile miles",
        "nm": "nmi",
        "s": "sec secs second seconds",
        "ms": "msec millis millisecond milliseconds",
        "us": "usec micros microsecond microseconds",
        "ns": "nsec nanosecond nanoseconds",
        "a": "amp amps ampere amperes",
        "min": "mins minute minutes",
        "h": "hr hrs hour hours",
        "d": "day days",
        "percent": "pct pc perc percentage",
        "fraction": "frac",
        "deg": "degree degrees",
    }.items()
    for spelling in spellings.split()
}
_MIXED_CASE = re.compile(r"(?<![A-Z])(mAh|[mk]Wh|[mu][WAV]|c[AV]|kJ|SoC)(?![a-z])")
_SEA_LEVEL = re.compile(r"(?<![a-z])(a\. ?m|[am])\. ?s\. ?l(?![a-z])", re.IGNORECASE)
_SIGNS = str.maketrans({"%": " percent ", "°": " deg ", "#": " no ", "\u03bc": "u", "ß": "ss"})


def words(text: str) -> list[str]:
    """The lower-case words of a header or a unit, with each unit in one spelling."""
    text = unicodedata.normalize("NFKD", text[:200]).translate(_SIGNS)
    text = "".join(c for c in text if not unicodedata.combining(c) and c not in "\u200c\u200d")
    text = _SEA_LEVEL.sub(" amsl ", text)
    text = _MIXED_CASE.sub(lambda unit: f" {unit[0].lower()} ", text)
    text = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text).lower()
    found = [_SPELLINGS.get(word, word) for word in re.findall(r"[^\W\d_]+|/", text)]
    # A prefix stays on its unit, so that mJ is an unknown unit rather than joules.
    joined = re.sub(r"\b([kmnu]) (wh?|j|ah?|v)\b", r"\1\2", " ".join(found))
    joined = re.sub(r"\bnautical mi\b", "nm", joined)
    joined = re.sub(r"(\w+) (?:/|per) ([hd])\b", r"\1_per_\2", joined)
    joined = joined.replace("j / s", "w").replace("per cent", "percent").replace("w h ", "wh ")
    return joined.replace("/", " ").split()


def keys_of(quantities: tuple[str, ...]) -> dict[str, tuple[str, str]]:
    """Each key that names a quantity with its unit, such as energy_wh, and the two apart."""
    return {
        f"{quantity}_{unit}".rstrip("_"): (quantity, unit)
        for quantity in quantities
        for unit in UNITS[quantity]
    }
