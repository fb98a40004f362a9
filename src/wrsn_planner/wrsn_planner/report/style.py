"""Colours and ticks."""

INK = "#1c2430"
MUTED = "#66717f"
GRID = "#e3e7ec"
GOOD = "#1a7f4b"
WARN = "#b86200"
BAD = "#c62832"

MOST_IN_KEY = 12
"""With more drones than this, a legend leaves them out."""

# Red and green are left out: they mean "bad" and "good".
_SERIES = (
    "#1f6fd0", "#e08214", "#8e4bbf", "#0e9aa7", "#d4559b",
    "#7a6a1c", "#27357e", "#8c5340", "#5fa8e8", "#5d6b7a",
)  # fmt: skip


def colour(index: int) -> str:
    """The colour of a drone or a series."""
    return _SERIES[index % len(_SERIES)]


def time_ticks(end_s: float, most: int = 7) -> tuple[list[float], float, str]:
    """Round moments from 0 to `end_s`, the seconds in their unit, and the unit's name."""
    units = ((86400.0, "days"), (3600.0, "h"), (60.0, "min"))
    unit_s, name = next((unit for unit in units if end_s >= 3 * unit[0]), (1.0, "s"))
    steps = (factor * 10**power * unit_s for power in range(12) for factor in (1, 2, 5))
    step_s = next(step for step in steps if end_s / step <= most)
    return [step_s * tick for tick in range(int(end_s / step_s) + 1)], unit_s, name
