"""What an autopilot complains of, from its status texts and from PX4's events."""

import time
from collections import deque
from collections.abc import Mapping
from typing import Any

_WARNING = 4
"""MAV_SEVERITY, and the level of an event. Lower is worse."""
_CHUNK = 50
_SAME_NEWS_S = 1.0
_BACKLOG = 64


def _event_id(name: str) -> int:
    """PX4 numbers an event by the FNV-1a hash of its name."""
    value = 0x811C9DC5
    for byte in name.encode():
        value = (value ^ byte) * 0x01000193 % 2**32
    return 1 << 24 | value & 0xFFFFFF


_CAUSES = {
    1: "the pilot's transmitter is lost",
    2: "the link to the ground station is lost",
    3: "the battery is low",
    4: "the battery is critical",
    5: "the battery is at its emergency level",
    6: "too little flight time is left",
}
_CAUSE_AT = {"enter": 5, "enter_hold": 7, "enter_warn": 4}
_CAUSE_IS = {"low_bat": 3, "crit_bat_warn": 4, "crit_low_bat_warn": 5, "low_flight_time_warn": 6}
_CAUSE_BYTES = {_event_id(f"commander_failsafe_{name}"): at for name, at in _CAUSE_AT.items()}
_FIXED_CAUSES = {_event_id(f"commander_failsafe_enter_{name}"): n for name, n in _CAUSE_IS.items()}
_SAYS_NOTHING = {_event_id(f"commander_failsafe_enter_generic{end}") for end in ("", "_warn")}
_REPORT_BEGINS = _event_id("commander_arming_check_summary")
_REPORT_ENDS = _event_id("commander_health_summary")


class Warnings:
    """PX4 gives a failsafe's cause only as an event, whose words are in a file on the vehicle.

    So those events are known here by number. Most others come with a status text, and one that
    does not is passed on as its number. It is not safe for threads by itself.
    """

    def __init__(self) -> None:
        self._recent: deque[tuple[float, str]] = deque(maxlen=8)
        self._unread: deque[str] = deque(maxlen=_BACKLOG)
        self._parts = ""
        self._part_id = 0
        self._text_s = self._part_s = -_SAME_NEWS_S
        self._wordless: deque[tuple[float, int]] = deque(maxlen=_BACKLOG)
        self._in_report_s = -_SAME_NEWS_S

    def hear_text(self, fields: Mapping[str, Any]) -> None:
        """A long text comes in parts under one id, of which all but the last are full."""
        breach = str(fields["text"]).endswith(" breached")  # To ArduPilot that is only a notice.
        if fields["severity"] > _WARNING and not breach:
            return
        part, part_id = str(fields["text"]), fields.get("id", 0)
        self._text_s = self._part_s = time.monotonic()
        if part_id != self._part_id:
            self._flush()
        self._parts, self._part_id = self._parts + part, part_id
        if not part_id or len(part) < _CHUNK:
            self._flush()

    def hear_event(self, fields: Mapping[str, Any]) -> None:
        event, now_s = fields["id"], time.monotonic()
        if event in (_REPORT_BEGINS, _REPORT_ENDS):
            # Between these PX4 lists the checks of every mode. Those that matter come as text.
            self._in_report_s = now_s if event == _REPORT_BEGINS else -_SAME_NEWS_S
        if fields["log_levels"] & 0xF > _WARNING or event in _SAYS_NOTHING:
            return
        cause = _FIXED_CAUSES.get(event)
        if event in _CAUSE_BYTES:
            cause = fields["arguments"][_CAUSE_BYTES[event]]
        if cause in _CAUSES:
            self._add(f"Failsafe: {_CAUSES[cause]}")
        elif now_s - self._in_report_s > _SAME_NEWS_S:
            self._wordless.append((now_s, event))

    def take(self, most: int) -> list[str]:
        """The oldest of those that have not been taken."""
        settled_s = time.monotonic() - _SAME_NEWS_S
        if self._part_s < settled_s:
            self._flush()
        while self._wordless and self._wordless[0][0] < settled_s:
            at_s, event = self._wordless.popleft()
            if self._text_s < at_s - _SAME_NEWS_S:
                self._add(f"Event {event:#x}, without a text; QGroundControl or its log has one")
        return [self._unread.popleft() for _ in range(min(most, len(self._unread)))]

    def since(self, wall_s: float) -> list[str]:
        return list(dict.fromkeys(text for at_s, text in self._recent if at_s >= wall_s))

    def _flush(self) -> None:
        text = "".join(c for c in self._parts if c.isprintable()).strip()
        self._parts = ""
        if text:
            self._add(text)

    def _add(self, text: str) -> None:
        self._recent.append((time.monotonic(), text))
        if text not in self._unread:
            self._unread.append(text)
