"""One autopilot's MAVLink messages, put together into consistent telemetry."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Mapping
from typing import Any

from wrsn_planner.firmware import PX4, firmware_numbered
from wrsn_planner.flight.link.batteries import Batteries
from wrsn_planner.flight.link.telemetry import MISSION, Telemetry
from wrsn_planner.flight.link.touchdown import Touchdown
from wrsn_planner.flight.link.warnings import Warnings

POSITION = "GLOBAL_POSITION_INT"
BEACON, NAMED_VALUE = "LANDING_TARGET", "NAMED_VALUE_FLOAT"
"""These may come from any component of the vehicle."""
_CHARGER_POWER = "CHG_W"
_FRESH_S = {BEACON: 2.0, NAMED_VALUE: 3.0}
_STATE = frozenset({"HEARTBEAT", "EXTENDED_SYS_STATE", "MISSION_CURRENT"})
MESSAGES = (
    POSITION,
    *sorted(_STATE),
    "BATTERY_STATUS",
    "SYS_STATUS",
    "GPS_RAW_INT",
    "STATUSTEXT",
    "EVENT",
    "AUTOPILOT_VERSION",
    BEACON,
    NAMED_VALUE,
)

_GAP_S = 3.0
_SILENCE_WALL_S = 0.3
_ARMED = 128
_PREARM_CHECK = 1 << 28
_ON_GROUND, _LANDING = 1, 4
_FIX_3D, FIX_RTK = 3, 6
_IN_FAILSAFE = 5
_NO_MISSION = 0xFFFF
_MOST_JUMPS = 4
_JUMP_WINDOW_S = 5.0
_FASTEST_MPS = 60.0
_DEGREE_M = 111_000.0


class Listener:
    """Messages come in on MAVSDK's thread. Everything else may be called from any."""

    def __init__(self) -> None:
        self.latest: Telemetry | None = None
        self.on_telemetry: Callable[[Telemetry], None] | None = None
        self.duplicated = False
        """Two vehicles speak under this system id. It stays set."""
        self._changed = threading.Condition()
        self._fields: dict[str, Mapping[str, Any]] = {}
        self._counts = dict.fromkeys(MESSAGES, 0)
        self._stamps_s = dict.fromkeys(_FRESH_S, -math.inf)
        self._awaited = set(_STATE)
        self._heard_s, self._place_is_old = time.monotonic(), False
        """After a silence, a new state must not be paired with the time and place before it."""
        self._furthest: int | None = None
        """The furthest item seen since the mission began. None after a gap."""
        self.touchdown = Touchdown()
        self._batteries = Batteries()
        self._warnings = Warnings()
        self._jumps_s: deque[float] = deque(maxlen=_MOST_JUMPS)

    def hear(self, name: str, fields: Mapping[str, Any]) -> None:
        with self._changed:
            wall_s = time.monotonic()
            self._place_is_old |= wall_s - self._heard_s > _SILENCE_WALL_S
            self._heard_s = wall_s
            if name == POSITION or (name == "GPS_RAW_INT" and fields["fix_type"] < _FIX_3D):
                self._place_is_old = False
            if self._accepts(name, fields):
                self._fields[name] = fields
                self._counts[name] += 1
                self._awaited.discard(name)
                if name == POSITION or name in _STATE:
                    self._publish()
                self._changed.notify_all()

    @property
    def armed(self) -> bool:
        return bool(self.fields("HEARTBEAT").get("base_mode", 0) & _ARMED)

    @property
    def missing(self) -> list[str]:
        """The messages without which there is no telemetry, and which have never come."""
        return [name for name in (POSITION, *sorted(_STATE)) if not self._counts[name]]

    def fields(self, name: str) -> Mapping[str, Any]:
        return self._fields.get(name, {})

    def count(self, name: str) -> int:
        return self._counts[name]

    def wait(self, until: Callable[[], object], seconds: float) -> bool:
        with self._changed:
            return bool(self._changed.wait_for(until, seconds))

    def warnings_since(self, wall_s: float) -> list[str]:
        with self._changed:
            return self._warnings.since(wall_s)

    def take_warnings(self, most: int) -> list[str]:
        with self._changed:
            return self._warnings.take(most)

    def _boot_s(self) -> float:
        return float(self.fields(POSITION).get("time_boot_ms", 0)) / 1000

    def _fresh(self, name: str) -> bool:
        return 0 <= self._boot_s() - self._stamps_s[name] <= _FRESH_S[name]

    def _accepts(self, name: str, fields: Mapping[str, Any]) -> bool:
        if name == POSITION:
            return self._accepts_position(fields)
        if name == NAMED_VALUE and not _is_charger_power(fields):
            return False
        if name in _FRESH_S:
            self._stamps_s[name] = self._boot_s()
        elif name == "STATUSTEXT":
            self._warnings.hear_text(fields)
        elif name == "EVENT":
            self._warnings.hear_event(fields)
        elif name in ("BATTERY_STATUS", "SYS_STATUS"):
            self._batteries.hear(name, fields, self._boot_s())
        return True

    def _accepts_position(self, fields: Mapping[str, Any]) -> bool:
        before = self.fields(POSITION)
        if not before:
            return True
        step_s = fields["time_boot_ms"] / 1000 - self._boot_s()
        moved_m = abs(fields["lat"] - before["lat"]) / 1e7 * _DEGREE_M
        turned = (abs(fields["lon"] - before["lon"]) / 1e7 + 180) % 360 - 180
        across_m = turned * _DEGREE_M * math.cos(math.radians(fields["lat"] / 1e7))
        moved_m = math.hypot(moved_m, across_m)
        if step_s < -_GAP_S or moved_m > _GAP_S + _FASTEST_MPS * abs(step_s):
            self._note_jump()
        if -_GAP_S <= step_s < 0:
            return False
        # After a gap the rest may be out of date, and nothing is told until it has come anew.
        if abs(step_s) > _GAP_S and not self._awaited:
            self._awaited, self._furthest = set(_STATE), None
        return True

    def _note_jump(self) -> None:
        """One jump of clock or place is a reboot or a new fix; many are two vehicles."""
        self._jumps_s.append(now_s := time.monotonic())
        if len(self._jumps_s) == _MOST_JUMPS and now_s - self._jumps_s[0] < _JUMP_WINDOW_S:
            self.duplicated = True

    def _unwound(self, item: int, items: int, mode: str) -> int:
        """The item that a mission had come to, on an autopilot that forgets it on disarming.

        One that has disarmed unseen and is still in Mission has done so at its landing, since a
        pilot or a failsafe would have changed the mode.
        """
        if mode != MISSION:
            self._furthest = 0
            return item
        if self._furthest is None:
            self._furthest = item if self.armed else max(0, items - 1)
        self._furthest = max(self._furthest, item)
        return self._furthest

    def _publish(self) -> None:
        position = self.fields(POSITION)
        if self._awaited or self._place_is_old or not position or self.duplicated:
            return
        heartbeat, mission = self._fields["HEARTBEAT"], self._fields["MISSION_CURRENT"]
        armed = self.armed
        health = self.fields("SYS_STATUS").get("onboard_control_sensors_health", _PREARM_CHECK)
        firmware = firmware_numbered(heartbeat.get("autopilot", 0)) or PX4
        mode = firmware.mode(heartbeat["custom_mode"])
        seq, items = (
            0 if n == _NO_MISSION else n for n in (mission["seq"], mission.get("total", 0))
        )
        item = max(0, seq - firmware.first_item)
        if firmware.rewinds_on_disarming:
            item = self._unwound(item, items, mode)
        state, height_m = (
            self._fields["EXTENDED_SYS_STATE"]["landed_state"],
            position["relative_alt"] / 1000,
        )
        aloft = armed and state != _ON_GROUND
        if firmware.misses_touchdown:
            self.touchdown.follow(self._boot_s(), height_m, aloft=aloft, landing=state == _LANDING)
        in_failsafe = armed and heartbeat.get("system_status") == _IN_FAILSAFE
        gauge, packs = self._batteries.now(self._boot_s())
        telemetry = Telemetry(
            boot_s=self._boot_s(),
            lat=position["lat"] / 1e7,
            lon=position["lon"] / 1e7,
            height_m=height_m,
            armed=armed,
            airborne=aloft and not self.touchdown.unnoticed,
            mode=mode,
            item=item,
            items=items,
            mission_id=mission.get("mission_id", 0),
            battery=gauge,
            packs=packs,
            has_fix=self.fields("GPS_RAW_INT").get("fix_type", 0) >= _FIX_3D,
            can_arm=bool(health & _PREARM_CHECK),
            failsafe=in_failsafe and mode not in firmware.stays_in_failsafe,
            has_rtk=self.fields("GPS_RAW_INT").get("fix_type") == FIX_RTK,
            sees_beacon=self._fresh(BEACON),
            charger_w=max(0.0, self._fields[NAMED_VALUE]["value"])
            if self._fresh(NAMED_VALUE)
            else None,
        )
        if telemetry != self.latest:
            self.latest = telemetry
            if self.on_telemetry is not None:
                self.on_telemetry(telemetry)


def _is_charger_power(fields: Mapping[str, Any]) -> bool:
    value = fields["value"]  # MAVSDK gives None for what is not a number.
    return fields["name"] == _CHARGER_POWER and value is not None and math.isfinite(value)
