"""The .waypoints text format ("QGC WPL 110") of Mission Planner and QGroundControl."""

import re
from pathlib import Path

from wrsn_planner.formats.missions.items import file_params, geo_point, mission_item, settled
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.model import Command, Frame, InputError, Mission, MissionItem

_HEADER = re.compile(r"\s*(?:#.*\n\s*)*+\"?QGC\s+WPL\s+(\d+)", re.IGNORECASE)
_ABSOLUTE_FRAMES = (Frame.GLOBAL, 5)


def is_waypoints(text: str) -> bool:
    return _HEADER.match(text) is not None


def mission_from_waypoints(text: str, path: Path) -> Mission:
    """Row 0 is the home position when it is a plain point above sea level; otherwise an item."""
    limits.require_at_most(2 * limits.MISSION_ITEMS, text.count("\n"), "lines", path)
    lines = [
        (number, line.partition("#")[0].strip()) for number, line in enumerate(text.split("\n"), 1)
    ]
    (_, header), *rows = [(number, line) for number, line in lines if line.strip(',;\t "')]
    limits.require_at_most(limits.MISSION_ITEMS, len(rows), "mission items", path)
    version = _HEADER.findall(header)[0]
    if version not in ("110", "120"):
        raise InputError(f"{path} is of version {version}. wrsn reads QGC WPL 110 and 120.")
    home, home_elevation_m = None, 0.0
    items: list[MissionItem] = []
    index_of: dict[int, int] = {}
    previous = None
    for number, line in rows:
        where = f"{path}, line {number}"
        (sequence, _, frame, command), params, continues = _row(line, where)
        if previous is not None and sequence != previous + 1:
            raise InputError(
                f"{where} is item {sequence}, but follows item {previous}. "
                "Rows are missing or out of order; number them in flying order."
            )
        previous = sequence
        plain = command in (0, Command.WAYPOINT) and frame in _ABSOLUTE_FRAMES
        if sequence == 0 and plain and version == "110":
            if params[4] or params[5]:
                home = geo_point(params[4], params[5], where)
                home_elevation_m = params[6] if abs(params[6]) < 1e5 else 0.0
        else:
            index_of[sequence] = len(items)
            items.append(mission_item(command, frame, params, continues, where))
    return Mission(settled(items, home, index_of, path), home, home_elevation_m)


def _row(line: str, where: str) -> tuple[list[int], list[float], bool]:
    cells = line.replace('"', "").replace(";", " ").split(maxsplit=50)
    if len(cells) == 1 or cells[0].endswith(","):
        cells = line.replace('"', "").rstrip(",").split(",", 50)
    if len(cells) != 12:
        raise InputError(f"{where} has {len(cells)} values instead of 12: {quoted(line)}.")
    try:
        values = [float(cell.replace(",", ".")) for cell in cells]
        whole = [int(value) for value in values[:4]]
    except (ValueError, OverflowError):
        raise InputError(f"{where} holds something that is not a number: {quoted(line)}.") from None
    return whole, values[4:11], values[11] != 0


def waypoints_text(mission: Mission) -> str:
    """Row 0 is the home position. The format has no place for fences or rally points."""
    home = (mission.home.lat, mission.home.lon) if mission.home else (0.0, 0.0)
    first = MissionItem(
        Command.WAYPOINT, Frame.GLOBAL, (0, 0, 0, 0, *home, mission.home_elevation_m)
    )
    lines = ["QGC WPL 110"]
    for sequence, item in enumerate((first, *mission.items)):
        params = ("NaN" if value is None else f"{value:.8f}" for value in file_params(item))
        cells = (sequence, int(sequence == 0), int(item.frame), int(item.command), *params, 1)
        lines.append("\t".join(map(str, cells)))
    return "\n".join(lines) + "\n"
