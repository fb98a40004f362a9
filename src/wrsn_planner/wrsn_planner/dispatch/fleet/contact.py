"""What has been heard from a drone, and when."""

import math

from wrsn_planner.dispatch.events import DroneReported
from wrsn_planner.dispatch.fleet.track import WOBBLE_M

STILL_FOR_S = 3.0


class Contact:
    def __init__(self, now_s: float) -> None:
        self.report: DroneReported | None = None
        """The newest since its last landing."""
        self.aloft: DroneReported | None = None
        """The same, if it was made in the air."""
        self.measured_s, self.heard_s, self.silent = -math.inf, now_s, False
        self.still_at, self._still_since_s = (math.inf, math.inf), 0.0
        """The point that it has stayed over, and since when."""

    @property
    def has_stopped(self) -> bool:
        return self.measured_s - self._still_since_s >= STILL_FOR_S

    def hear(self, report: DroneReported, measured_s: float) -> bool:
        """True if it had stopped, and has moved again."""
        self.report, self.aloft = report, report if report.airborne else None
        self.measured_s = self.heard_s = measured_s
        if math.dist((report.x_m, report.y_m), self.still_at) <= WOBBLE_M:
            return False
        had_stopped = self.has_stopped
        self.still_at, self._still_since_s = (report.x_m, report.y_m), measured_s
        return had_stopped

    def forget(self, until_s: float = -math.inf) -> None:
        """Drop the last report, and ignore any that were made before `until_s`."""
        self.report, self.aloft, self.measured_s = None, None, max(self.measured_s, until_s)

    def set_silent(self, silent: bool) -> bool:
        """True if that is a change."""
        changed, self.silent = silent != self.silent, silent
        return changed
