"""A vehicle's true track, as a CSV file."""

import csv
from pathlib import Path

from wrsn_planner.sitl.vehicle import Truth

_RECORD_S = 0.5


class TrackFile:
    """It has a row twice a second in flight, and one for each change of state."""

    def __init__(self, path: Path) -> None:
        self._file = path.open("w", newline="", buffering=1)
        self._rows = csv.writer(self._file)
        self._rows.writerow(Truth._fields)
        self._last: Truth | None = None

    def add(self, now: Truth) -> None:
        last = self._last
        if (
            last is None
            or (now.armed and now.time_s >= last.time_s + _RECORD_S - 1e-6)
            or (now.armed, now.charger_on, now.mode) != (last.armed, last.charger_on, last.mode)
        ):
            self._last = now
            self._rows.writerow(round(v, 2) if isinstance(v, float) else v for v in now)

    def close(self) -> None:
        self._file.close()
