"""A parameter file, as QGroundControl saves and loads them."""

from collections.abc import Iterable, Mapping

PARAMETERS_SIGNATURE = "Written by wrsn export."
_AUTOPILOT = 1
_INT32, _REAL32 = 6, 9


def parameters_text(system_id: int, values: Mapping[str, float], remarks: Iterable[str]) -> str:
    """QGroundControl takes only lines of five fields between tabs, and skips those after a #."""
    header = (PARAMETERS_SIGNATURE, *remarks, "Vehicle-Id Component-Id Name Value Type")
    lines = [f"# {remark}" for remark in header]
    for name, value in values.items():
        text, kind = (str(value), _INT32) if isinstance(value, int) else (f"{value:g}", _REAL32)
        lines.append(f"{system_id}\t{_AUTOPILOT}\t{name}\t{text}\t{kind}")
    return "\n".join(lines) + "\n"
