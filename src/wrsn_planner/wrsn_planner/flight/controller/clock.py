"""The fleet's clock, which is the autopilots' own, so that any speed of simulation works."""

import math
from collections.abc import Collection
from dataclasses import replace

from wrsn_planner.dispatch import Settings
from wrsn_planner.flight.executor.machine import SILENT_AFTER_S
from wrsn_planner.flight.executor.phases import Phase
from wrsn_planner.flight.messages import Report, can_skip

_LONGEST_SKIP_S = 60.0
_LOST_AFTER_WALL_S = 20.0
_STALL_S = 0.5


class FleetClock:
    def __init__(self, now_s: float, speed: float, settings: Settings) -> None:
        self.now_s = now_s
        self.skip_to_s = 0.0
        self._speed = speed
        # Half of it, so that the first drone to jump does not make the others seem silent.
        self._skip_s = min(_LONGEST_SKIP_S, (settings.silent_after_s or math.inf) / 2)
        self._heard_s: float | None = None
        self._ticked_s: float | None = None

    def hear(self, report: Report, wall_s: float) -> None:
        if report.link_ok:
            self.now_s, self._heard_s = max(self.now_s, report.time_s), wall_s

    def catch_up(self, time_s: float) -> None:
        self.now_s = max(self.now_s, time_s)

    def tick(self, wall_s: float) -> None:
        """While every vehicle is silent it runs by itself, so that deadlines still pass."""
        elapsed_s = 0.0 if self._ticked_s is None else wall_s - self._ticked_s
        self._ticked_s = wall_s
        if self._heard_s is None:
            self.now_s += elapsed_s
        elif wall_s - self._heard_s > SILENT_AFTER_S:
            # A stall of this process is not multiplied: the vehicles probably stalled too.
            self.now_s += max(elapsed_s, min(elapsed_s, _STALL_S) * self._speed)

    def skip(self, reports: Collection[Report], wake_s: float) -> None:
        """Jumps towards `wake_s` once all drones are simulated, parked and up to date."""
        heard = [report for report in reports if report.link_ok]
        if (
            heard
            and all(can_skip(r.vehicle, r.energy_source) for r in reports)
            and all(_rests(r) and r.time_s >= self.skip_to_s - 0.01 for r in heard)
        ):
            self.skip_to_s = min(wake_s + 0.01, self.now_s + self._skip_s)


def _rests(report: Report) -> bool:
    return report.phase in (Phase.IDLE, Phase.READY, Phase.RELEASED) and not report.armed


def patient(settings: Settings, speed: float) -> Settings:
    """A link and a busy machine take wall time, of which a fast simulator makes much more."""
    if settings.silent_after_s is None:
        return settings
    return replace(
        settings,
        silent_after_s=max(settings.silent_after_s, (SILENT_AFTER_S + 1) * speed),
        lost_after_s=max(settings.lost_after_s, _LOST_AFTER_WALL_S * speed),
        takeoff_within_s=settings.takeoff_within_s * max(1.0, speed),
    )
