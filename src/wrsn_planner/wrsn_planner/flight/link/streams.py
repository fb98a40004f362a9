"""Which messages a vehicle streams to wrsn.

PX4 slows all the streams of a port alike until they fit MAV_0_RATE, so asking for more of one
means fewer positions. wrsn therefore turns off whatever it hears and does not need, and only then
asks for more. Each interval is read before it is changed, so that it can be given back, and after,
because an acknowledgement does not say which stream it is for.
"""

import math
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from wrsn_planner.model import Airframe
from wrsn_planner.packets import mavlink

_POSITION = mavlink.MAVLINK_MSG_ID_GLOBAL_POSITION_INT
_NEEDED_HZ = {
    mavlink.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 2.0,
    mavlink.MAVLINK_MSG_ID_BATTERY_STATUS: 1.0,
    mavlink.MAVLINK_MSG_ID_GPS_RAW_INT: 1.0,
    mavlink.MAVLINK_MSG_ID_SYS_STATUS: 1.0,
}
_EXTRA_HZ = 2.0
_LEFT_ALONE = {
    getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
    for name in (
        *("HEARTBEAT", "STATUSTEXT", "MISSION_CURRENT", "MISSION_ITEM_REACHED"),
        *("COMMAND_ACK", "MESSAGE_INTERVAL", "AUTOPILOT_VERSION", "PARAM_VALUE"),
        *("MISSION_ACK", "MISSION_COUNT", "MISSION_REQUEST_INT", "MISSION_ITEM_INT"),
    )
}
"""Needed as they come, or answers."""
_INSTRUMENTS = {
    getattr(mavlink, f"MAVLINK_MSG_ID_{name}")
    for name in (
        *("ATTITUDE", "ATTITUDE_QUATERNION", "ALTITUDE", "VFR_HUD", "HOME_POSITION"),
        *("LOCAL_POSITION_NED", "NAV_CONTROLLER_OUTPUT", "RC_CHANNELS", "ESTIMATOR_STATUS"),
    )
}
"""What a ground station shows. A wrsn that was killed may have left these off."""
_OFF, _DEFAULT = -1.0, 0.0
"""Intervals, as SET_MESSAGE_INTERVAL has them. All others are in microseconds."""
_WINDOW = 6
"""Streams whose answers may be awaited at once."""
_PACE_S = 0.02
"""Between two streams, since PX4 queues only a few acknowledgements."""
_IDLE_S = 0.2
_RECHECK_S = 30.0
_SILENT_S = 3.0
_LEAVING_S = 8.0

_Steps = dict[int, float | None]
"""The interval to set for each stream that is not as it should be, or None to read it first."""


class Streams:
    def __init__(
        self,
        command: Callable[[int, tuple[float, ...]], None],
        alone: Callable[[], bool | None],
        position_hz: float,
    ) -> None:
        """`command` sends one message and does not wait. The position is never slowed."""
        self.relieved = threading.Event()
        """Set once nothing more is to be turned off."""
        self._command, self._alone = command, alone
        self._needed = {k: 1e6 / hz for k, hz in (_NEEDED_HZ | {_POSITION: position_hz}).items()}
        self._changed = threading.Condition()
        self._leave_by_s = math.inf
        self._heard_s = time.monotonic()
        self._needed_heard_s = dict.fromkeys(self._needed, self._heard_s)
        self._counts: Counter[int] = Counter()
        """Of the messages that are not needed."""
        self._intervals: dict[int, float] = {}
        """As last read. One that is missing must be read."""
        self._asked_s: dict[int, float] = {}
        """When each question that is still open was last put."""
        self._originals: dict[int, float] = {}
        """The intervals to give back."""
        self._defaults: Counter[int] = Counter()
        """How many more times to ask for the port's default, which may be that it stays off."""

    def equip(self, airframe: Airframe) -> None:
        """Also keeps the charger's reports and the sightings of beacons, where there are any."""
        wanted = {
            mavlink.MAVLINK_MSG_ID_NAMED_VALUE_FLOAT: airframe.charger_feedback,
            mavlink.MAVLINK_MSG_ID_LANDING_TARGET: airframe.positions_by("beacon"),
        }
        for id_ in filter(wanted.get, wanted):
            self.need(id_)

    def need(self, message_id: int) -> None:
        with self._changed:
            self._needed_heard_s[message_id], self._needed[message_id] = -math.inf, 1e6 / _EXTRA_HZ
            self._changed.notify_all()

    def hear(self, message_id: int) -> None:
        self._heard_s = time.monotonic()
        if message_id in self._needed:
            self._needed_heard_s[message_id] = self._heard_s
        elif message_id not in _LEFT_ALONE:
            with self._changed:
                self._counts[message_id] += 1
                if message_id in self._originals and self._intervals.get(message_id) == _OFF:
                    self._intervals.clear()  # It is on again, so the vehicle has rebooted.

    def hear_interval(self, message_id: int, interval_us: int) -> None:
        """PX4 gives 0 or -1, by version, for a stream that is off or is not sent by the clock."""
        with self._changed:
            self._intervals[message_id] = interval_us if interval_us > 0 else _OFF
            self._asked_s.pop(message_id, None)
            self._changed.notify_all()

    @contextmanager
    def kept(self, patience_s: Callable[[], float]) -> Iterator[None]:
        """Keeps the streams as wrsn needs them, and at the end gives them back."""
        thread = threading.Thread(None, self._run, "wrsn-streams", [patience_s], daemon=True)
        thread.start()
        try:
            yield
        finally:
            self.leave()
            thread.join()

    def leave(self) -> None:
        """Begins to give the streams back, without waiting for that."""
        with self._changed:
            self._leave_by_s = min(self._leave_by_s, time.monotonic() + _LEAVING_S)
            self._changed.notify_all()

    def _run(self, patience_s: Callable[[], float]) -> None:
        was_alone, checked_s = None, time.monotonic()
        while (now_s := time.monotonic()) < self._leave_by_s:
            with self._changed:
                leaving, alone = self._leave_by_s < math.inf, self._alone()
                if was_alone and not alone:
                    self._defaults = Counter(dict.fromkeys(_INSTRUMENTS - self._counts.keys(), 3))
                elif alone and was_alone is False:
                    self._intervals.clear()
                was_alone = alone
                if now_s > checked_s + _RECHECK_S:  # For a reboot that turns nothing on.
                    checked_s = now_s
                    for id_ in self._needed:
                        self._intervals.pop(id_, None)
                steps = self._take_over() if alone and not leaving else self._give_back()
                silent = now_s > self._heard_s + _SILENT_S
                if leaving and (silent or not self._originals):
                    return
                if alone is not None and steps.keys() <= self._needed.keys():
                    self.relieved.set()
                since_s = now_s - patience_s()
                awaited = {id_ for id_, at_s in self._asked_s.items() if at_s > since_s}
                id_ = next((id_ for id_ in steps if id_ not in awaited), None)
                if id_ is None or silent or len(awaited) >= _WINDOW:
                    self._changed.wait(_IDLE_S)
                    continue
                self._note(id_, steps[id_], now_s)
            if (goal := steps[id_]) is not None:
                self._command(mavlink.MAV_CMD_SET_MESSAGE_INTERVAL, (id_, goal))
            self._command(mavlink.MAV_CMD_GET_MESSAGE_INTERVAL, (id_,))
            time.sleep(_PACE_S)

    def _note(self, id_: int, goal: float | None, now_s: float) -> None:
        self._asked_s[id_] = now_s
        before = self._intervals.pop(id_, _OFF)
        if goal == _DEFAULT:
            self._defaults[id_] -= 1
        elif before != _OFF:
            self._originals.setdefault(id_, before)

    def _take_over(self) -> _Steps:
        """The busiest streams go first."""
        goals = {id_: _OFF for id_, _ in self._counts.most_common()} | self._needed
        if (position := self._intervals.get(_POSITION, _OFF)) != _OFF:
            goals[_POSITION] = min(position, goals[_POSITION])
        steps = self._steps(goals)
        making_room = any(id_ not in self._needed for id_ in steps)
        return {
            id_: goal
            for id_, goal in steps.items()
            if not (making_room and goal is not None and 0 < goal < self._intervals[id_])
        }

    def _give_back(self) -> _Steps:
        """The busiest streams go last. Nothing else is touched, but a needed stream that is off."""
        goals = dict(sorted(self._originals.items(), key=lambda item: -item[1]))
        for id_ in self._originals.keys() - self._steps(goals).keys():
            del self._originals[id_]
        now_s = time.monotonic()
        absent = {
            id_: interval
            for id_, interval in self._needed.items()
            if now_s > self._needed_heard_s[id_] + _SILENT_S
        } | dict.fromkeys(+self._defaults, _DEFAULT)
        off = {id_: goal for id_, goal in absent.items() if self._intervals.get(id_, _OFF) == _OFF}
        return self._steps(goals) | self._steps({k: v for k, v in off.items() if k not in goals})

    def _steps(self, goals: dict[int, float]) -> _Steps:
        held = self._intervals
        return {
            id_: goal if id_ in held else None
            for id_, goal in goals.items()
            if id_ not in held or not math.isclose(goal, held[id_], rel_tol=0.01)
        }
