"""PX4's failsafes, as its parameters set them. Each acts once, so a pilot can overrule it."""

import math
from collections.abc import Iterator, Mapping
from enum import Enum
from typing import NamedTuple

from wrsn_planner.sitl.vehicle.modes import Mode

_ON_LOSS = {1: Mode.HOLD, 2: Mode.RETURN, 3: Mode.LAND}
_ON_BREACH = {2: Mode.HOLD, 3: Mode.RETURN, 5: Mode.LAND}
_ON_CRITICAL = {1: Mode.RETURN, 2: Mode.LAND, 3: Mode.RETURN}
_ON_EMERGENCY = {1: Mode.RETURN, 2: Mode.LAND, 3: Mode.LAND}
_EXCEPTION_BITS = {Mode.MISSION: 1, Mode.HOLD: 2}
_SEVERITY = (None, Mode.HOLD, Mode.RETURN, Mode.LAND)
_STICKS_DISABLED = 4
_RETURN_TIME_FACTOR, _RETURN_TIME_MARGIN_S = 1.1, 100.0


class Cause(Enum):
    """The value is what the vehicle then says."""

    TRANSMITTER = "Manual control lost"
    LINK = "Connection to ground station lost"
    BATTERY_LOW = "Low battery"
    BATTERY_CRITICAL = "Critical battery"
    BATTERY_EMERGENCY = "Emergency battery level"
    TIME_LEFT = "Remaining flight time low"
    TIME_FLOWN = "Maximum flight time reached"
    FENCE = "Geofence breached"


class Condition(NamedTuple):
    """What the failsafes look at."""

    mode: Mode
    gauge: float
    outside_fence: bool
    from_home_m: float
    height_m: float
    transmitter_lost: bool
    link_lost: bool
    flown_s: float
    time_left_s: float
    """Infinite where the autopilot does not know its battery's capacity."""
    way_back_s: float


class Failsafes:
    """For one arming."""

    def __init__(self) -> None:
        self.active: Mode | None = None
        """What a failsafe has the vehicle do, or will after its delay in Hold."""
        self._acts_s = math.inf
        self._causes: set[Cause] = set()
        self._link_s = self._transmitter_s = 0.0

    def overrule(self) -> None:
        self.active, self._acts_s = None, math.inf

    def check(
        self, now: Condition, parameters: Mapping[str, float]
    ) -> tuple[list[Cause], Mode | None]:
        """The causes that have just arisen, and the mode to change to."""
        self._link_s = self._link_s if now.link_lost else now.flown_s
        self._transmitter_s = self._transmitter_s if now.transmitter_lost else now.flown_s
        actions = dict(self._losses(now, parameters)) | dict(_limits(now, parameters))
        arisen = [cause for cause in actions if cause not in self._causes]
        self._causes = set(actions)
        worst = max((actions[cause] for cause in arisen), key=_SEVERITY.index, default=None)
        under_way = now.mode if now.mode in (Mode.RETURN, Mode.LAND) else self.active
        if _SEVERITY.index(worst) > max(map(_SEVERITY.index, (self.active, under_way))):
            first, self.active = self.active is None, worst
            waits = first and worst is not Mode.HOLD and parameters["COM_FAIL_ACT_T"] > 0
            self._acts_s = now.flown_s + parameters["COM_FAIL_ACT_T"] if waits else math.inf
            return arisen, Mode.HOLD if waits else worst
        if now.flown_s >= self._acts_s:
            self._acts_s = math.inf
            return arisen, self.active
        return arisen, None

    def _losses(
        self, now: Condition, parameters: Mapping[str, float]
    ) -> Iterator[tuple[Cause, Mode | None]]:
        def action(name: str, exceptions: str) -> Mode | None:
            excepted = int(parameters[exceptions]) & _EXCEPTION_BITS.get(now.mode, 0)
            return None if excepted else _ON_LOSS.get(int(parameters[name]))

        listens = parameters["COM_RC_IN_MODE"] != _STICKS_DISABLED
        if listens and now.flown_s - self._transmitter_s > parameters["COM_RC_LOSS_T"]:
            yield Cause.TRANSMITTER, action("NAV_RCL_ACT", "COM_RCL_EXCEPT")
        if now.flown_s - self._link_s > parameters["COM_DL_LOSS_T"]:
            yield Cause.LINK, action("NAV_DLL_ACT", "COM_DLL_EXCEPT")


def _limits(now: Condition, parameters: Mapping[str, float]) -> Iterator[tuple[Cause, Mode | None]]:
    on_battery = int(parameters["COM_LOW_BAT_ACT"])
    if now.gauge < parameters["BAT_EMERGEN_THR"]:
        yield Cause.BATTERY_EMERGENCY, _ON_EMERGENCY.get(on_battery)
    elif now.gauge < parameters["BAT_CRIT_THR"]:
        yield Cause.BATTERY_CRITICAL, _ON_CRITICAL.get(on_battery)
    elif now.gauge < parameters["BAT_LOW_THR"]:
        yield Cause.BATTERY_LOW, None
    if now.time_left_s < _RETURN_TIME_FACTOR * now.way_back_s + _RETURN_TIME_MARGIN_S:
        yield Cause.TIME_LEFT, Mode.RETURN if parameters["COM_FLTT_LOW_ACT"] == 3 else None
    if 0 < parameters["COM_FLT_TIME_MAX"] < now.flown_s:
        yield Cause.TIME_FLOWN, Mode.RETURN
    too_far = 0 < parameters["GF_MAX_HOR_DIST"] < now.from_home_m
    if now.outside_fence or too_far or 0 < parameters["GF_MAX_VER_DIST"] < now.height_m:
        yield Cause.FENCE, _ON_BREACH.get(int(parameters["GF_ACTION"]))
