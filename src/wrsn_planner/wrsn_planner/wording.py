"""Quantities and lists as people read them, on the terminal, on pages and in messages."""

import math
from collections import Counter
from collections.abc import Sequence

GROUND_WORDS = {
    "flat": "assumed flat",
    "points": "from the elevations of sensors and stations",
    "terrain": "from the terrain model",
}


def duration(seconds: float) -> str:
    sign, whole = ("-" if seconds <= -0.5 else ""), round(abs(seconds))
    if whole < 60:
        return f"{sign}{whole} s"
    if whole < 3600:
        return f"{sign}{whole // 60} min {whole % 60:02} s"
    minutes = round(whole / 60)
    if minutes < 48 * 60:
        return f"{sign}{minutes // 60} h {minutes % 60:02} min"
    hours = round(whole / 3600)
    return f"{sign}{hours // 24:,} d {hours % 24} h"


def energy(joules: float) -> str:
    """In joules on a sensor's scale, and in watt-hours on a drone's."""
    watt_hours = joules / 3600
    if abs(watt_hours) < 1:
        return f"{joules:,.0f} J"
    return f"{watt_hours:.1f} Wh" if abs(watt_hours) < 1000 else f"{watt_hours / 1000:,.2f} kWh"


def distance(metres: float) -> str:
    if abs(metres) < 100:
        return f"{metres:.1f}".removesuffix(".0") + " m"
    return f"{metres:.0f} m" if abs(metres) < 1000 else f"{metres / 1000:,.2f} km"


def area(square_metres: float) -> str:
    return f"{square_metres:,.0f} m²" if square_metres >= 10 else f"{square_metres:.2g} m²"


def percent(fraction: float) -> str:
    """Rounded down, so that only the whole is 100%."""
    return f"{math.floor(fraction * 1000 + 1e-9) / 10:g}%"


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def visits(landed: Sequence[bool]) -> str:
    """Such as "2 hovers and 1 landing", from whether each visit is a landing."""
    kinds = ((landed.count(False), "hover"), (landed.count(True), "landing"))
    return " and ".join(count(number, noun) for number, noun in kinds if number)


def some(names: Sequence[str], most: int) -> str:
    """The first few, and how many more there are."""
    return ", ".join(names[:most]) + (f" and {len(names) - most} more" if names[most:] else "")


EVIDENCE = {
    "position": "position only",
    "charger": "the charger's report",
    "reading": "a later reading",
}
"""What a flown charge's energy is known from."""
ENDINGS = {
    "planned": "as planned",
    "full": "sensor full",
    "interrupted": "cut short",
    "nothing-delivered": "nothing delivered",
    "no-beacon": "beacon not found",
    "no-rtk-fix": "no RTK fix",
}


def evidence(kinds: Sequence[str]) -> str:
    """Of several charges, as "3 by position only and 1 by a later reading"."""
    counts = Counter(kinds)
    return " and ".join(
        f"{counts[kind]:,} by {text}" for kind, text in EVIDENCE.items() if counts[kind]
    )
