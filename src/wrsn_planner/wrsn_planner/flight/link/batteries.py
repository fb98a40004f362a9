"""The batteries that an autopilot reports, however many there are."""

import time
from collections.abc import Mapping
from typing import Any, NamedTuple

from wrsn_planner.battery import Pack

_STALE_S = 15.0
_STALE_WALL_S = 2.0
_NO_VOLTAGE = 0xFFFF
_LEAST_V = 2.5
"""An input with nothing on it reads less."""
_OTHER_FUNCTIONS = (3, 4)
"""MAV_BATTERY_FUNCTION: for the avionics or the payload, and not for the motors."""
_SUMMARY = -1
"""The id under which SYS_STATUS is kept. It counts only where no battery reports for itself."""


class _Report(NamedTuple):
    boot_s: float
    wall_s: float
    percent: int
    pack: Pack | None


class Batteries:
    def __init__(self) -> None:
        self._reports: dict[int, _Report] = {}

    def hear(self, name: str, fields: Mapping[str, Any], boot_s: float) -> None:
        if name == "SYS_STATUS":
            key, millivolts = _SUMMARY, [fields.get("voltage_battery", _NO_VOLTAGE)]
        elif fields.get("battery_function") in _OTHER_FUNCTIONS:
            return
        else:
            key = fields["id"]
            millivolts = [*fields.get("voltages", ()), *fields.get("voltages_ext", ())]
        volts = sum(value for value in millivolts if value != _NO_VOLTAGE) / 1000
        centiamps, percent = fields.get("current_battery", -1), fields.get("battery_remaining", -1)
        pack = Pack(volts, centiamps / 100 if centiamps >= 0 else None)
        self._reports[key] = _Report(
            boot_s, time.monotonic(), percent, pack if volts >= _LEAST_V else None
        )

    def now(self, boot_s: float) -> tuple[float | None, tuple[Pack, ...]]:
        """The lowest gauge, which is the one that failsafes go by, and each pack."""
        own = [report for key, report in sorted(self._reports.items()) if key != _SUMMARY]
        wall_s = time.monotonic()
        # On both clocks, since a simulator's may jump.
        fresh = [
            report
            for report in own or self._reports.values()
            if abs(boot_s - report.boot_s) <= _STALE_S or wall_s - report.wall_s <= _STALE_WALL_S
        ]
        fresh = [report for report in fresh if report.pack] or fresh
        percent = min((r.percent for r in fresh if 0 <= r.percent <= 100), default=None)
        packs = tuple(report.pack for report in fresh if report.pack)
        return None if percent is None else percent / 100, packs
