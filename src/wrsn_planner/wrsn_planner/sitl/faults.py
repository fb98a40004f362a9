"""What can be made to go wrong, and when."""

import difflib
import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

from wrsn_planner.model import InputError

Setting = float | str
EVERYWHERE = "*"


class Kind(NamedTuple):
    default: Setting | None
    """None where a value must be given."""
    limits: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    on_px4: bool = False
    places: tuple[Literal["station", "sensor"], ...] = ()
    """What its value may name."""


_COUNTED = Kind(math.inf, (1, math.inf))
KINDS = {
    "loss": Kind(0.2, (0, 1), on_px4=True),
    "delay": Kind(0.3, (0, 60), on_px4=True),
    "link-down": Kind("", on_px4=True),
    "upload-cut": Kind(1, (0, 65535), on_px4=True),
    "radio": Kind(57600, (9600, 3_000_000), on_px4=True),
    "unplug": Kind("", on_px4=True),
    "old-firmware": Kind(""),
    "signing": Kind(""),
    "system-id": Kind(None, (1, 255)),
    "pilot": Kind("position", choices=("position", "hold", "return", "land"), on_px4=True),
    "failsafe": Kind("return", choices=("return", "land")),
    "rc-loss": Kind("", on_px4=True),
    "low-battery": Kind("", on_px4=True),
    "fence-breach": Kind("", on_px4=True),
    "late-arm": Kind(20.0, (0, 3600)),
    "refuse-arm": _COUNTED,
    "refuse-mission": _COUNTED,
    "failed-takeoff": _COUNTED,
    "reboot": Kind(""),
    "lost": Kind(""),
    "drain": Kind(1.3, (0.01, 100)),
    "gauge": Kind("sag", choices=("sag", "counted", "exact"), on_px4=True),
    "weak-pack": Kind(0.8, (0.05, 1), on_px4=True),
    "current-error": Kind(1.1, (0, 10), on_px4=True),
    "two-packs": Kind(""),
    "dead-pad": Kind(EVERYWHERE, places=("station",)),
    "occupied-pad": Kind(EVERYWHERE, places=("station",)),
    "dead-receiver": Kind(EVERYWHERE, on_px4=True, places=("sensor",)),
    "no-beacon": Kind(EVERYWHERE, on_px4=True, places=("sensor", "station")),
    "misplaced": Kind(3.0, (0, 20), on_px4=True),
    "no-rtk": Kind("", on_px4=True),
    "position-error": Kind(1.5, (0, 20)),
    "altitude-error": Kind(3.0, (-100, 100)),
    "wander": Kind(4.0, (0, 100)),
    "no-fix": Kind(""),
    "unknown-battery": Kind(""),
    "timer-battery": Kind(""),
}
TIGHTENED: dict[str, dict[str, float]] = {
    "low-battery": {"BAT_LOW_THR": 1.2, "BAT_CRIT_THR": 1.1},
    "fence-breach": {"GF_MAX_HOR_DIST": 4.0},
}
"""These faults move a limit of the autopilot past the vehicle, until it disarms. The failsafe
that follows is then the autopilot's own, as its parameters have it."""
UNGUARDED: dict[str, float] = {"BAT_LOW_THR": 0.0, "BAT_CRIT_THR": 0.0, "BAT_EMERGEN_THR": 0.0}
"""Set with `gauge=counted`. PX4 would otherwise refuse to arm once its count had run down."""
_TIMES = {"at": "at_s", "airborne": "airborne_s", "for": "for_s"}
_FORM = "write KIND[=VALUE][,drone=ID][,at=S][,airborne=S][,for=S]"


@dataclass(frozen=True, slots=True)
class Fault:
    """One fault. Times are seconds on the vehicle's clock."""

    kind: str
    value: Setting | None = None
    drone: str | None = None
    """None is every drone."""
    at_s: float | None = None
    """It begins no earlier than this."""
    airborne_s: float | None = None
    """It begins once the vehicle has been in the air for this long."""
    for_s: float | None = None

    def __post_init__(self) -> None:
        if self.kind not in KINDS:
            near = difflib.get_close_matches(self.kind, KINDS, n=1)
            advice = f"did you mean {near[0]}?" if near else f"use one of {', '.join(KINDS)}"
            raise InputError(f"unknown fault {self.kind!r}; {advice}")
        _check_value(self.kind, self.value)
        for key, name in _TIMES.items():
            seconds = getattr(self, name)
            if seconds is not None and not 0 <= seconds < math.inf:
                raise InputError(f"fault {self.kind}: {key}={seconds:g} must be 0 s or more")

    @property
    def setting(self) -> Setting:
        """The value, or the kind's default."""
        setting = KINDS[self.kind].default if self.value is None else self.value
        assert setting is not None
        return setting

    @staticmethod
    def parse(text: str) -> "Fault":
        """Read `KIND[=VALUE][,drone=ID][,at=S][,airborne=S][,for=S]`."""
        head, *options = (part.strip() for part in text.split(","))
        kind, given, word = head.partition("=")
        value: Setting | None = word if given else None
        if given and kind in KINDS and KINDS[kind].limits:
            value = _number(text, word)
        drone, times = None, {}
        for option in options:
            key, _, word = option.partition("=")
            if key == "drone" and word:
                drone = word
            elif key in _TIMES:
                times[_TIMES[key]] = _number(text, word)
            else:
                raise InputError(f"fault {text!r}: cannot read {option!r}; {_FORM}")
        return Fault(kind, value, drone, **times)


def _number(text: str, word: str) -> float:
    try:
        return float(word)
    except ValueError:
        raise InputError(f"fault {text!r}: {word!r} is not a number; {_FORM}") from None


def _check_value(name: str, value: Setting | None) -> None:
    kind = KINDS[name]
    if value is None:
        if kind.default is None:
            raise InputError(f"fault {name} needs a value, as in {name}=1")
    elif kind.limits:
        low, high = kind.limits
        if isinstance(value, str) or not low <= value <= high:
            raise InputError(f"fault {name}: {value!r} must be a number from {low:g} to {high:g}")
    elif kind.choices and value not in kind.choices:
        raise InputError(f"fault {name}: {value!r} must be one of {', '.join(kind.choices)}")
    elif kind.default == "":
        raise InputError(f"fault {name} takes no value, but was given {value!r}")


@dataclass(slots=True)
class _Active:
    fault: Fault
    setting: Setting
    until_s: float


class Faults:
    """One vehicle's faults: those that wait for their time, and those in force."""

    def __init__(self) -> None:
        self._waiting: list[Fault] = []
        self._active: list[_Active] = []
        self.next_change_s = math.inf
        """When `update` next has something to do."""

    def add(self, fault: Fault) -> None:
        self._waiting.append(fault)

    def clear(self, kind: str) -> None:
        self._waiting = [fault for fault in self._waiting if fault.kind != kind]
        self.end(kind)

    def end(self, kind: str) -> None:
        """End those in force. Any that wait for their time still come."""
        self._active = [active for active in self._active if active.fault.kind != kind]

    def update(self, now_s: float, liftoff_s: float | None) -> list[Fault]:
        """Begin and end what is due. Returns the faults that have just begun."""
        begun = [fault for fault in self._waiting if _start_s(fault, liftoff_s) <= now_s]
        for fault in begun:
            self._waiting.remove(fault)
            # A cut lasts from the upload that it strikes, however long it waits for one.
            endless = fault.for_s is None or fault.kind == "upload-cut"
            until_s = math.inf if endless else now_s + (fault.for_s or 0.0)
            self._active.append(_Active(fault, fault.setting, until_s))
        self._active = [active for active in self._active if active.until_s > now_s]
        times = [_start_s(fault, liftoff_s) for fault in self._waiting]
        self.next_change_s = min(times + [each.until_s for each in self._active], default=math.inf)
        return begun

    def value(self, kind: str) -> Setting | None:
        """The setting of the latest such fault in force, if there is one."""
        active = self._latest(kind)
        return None if active is None else active.setting

    def has(self, kind: str) -> bool:
        return self._latest(kind) is not None

    def number(self, kind: str, otherwise: float) -> float:
        active = self._latest(kind)
        return otherwise if active is None else float(active.setting)

    def strikes(self, kind: str, place_id: str) -> bool:
        """Whether a fault of stations or sensors is in force at this one."""
        return any(
            active.fault.kind == kind and active.setting in (place_id, EVERYWHERE)
            for active in self._active
        )

    def use(self, kind: str) -> bool:
        """Spend one occurrence of a counted fault; False if there is none."""
        active = self._latest(kind)
        if active is None:
            return False
        active.setting = float(active.setting) - 1
        if active.setting <= 0:
            self._active.remove(active)
        return True

    def follow(self, kind: str, sequel: str, now_s: float) -> None:
        """Replace a fault in force with `sequel`, which lasts as long as it was to last."""
        active = self._latest(kind)
        if active is not None:
            self._active.remove(active)
            for_s = active.fault.for_s
            until_s = math.inf if for_s is None else now_s + for_s
            self._active.append(_Active(Fault(sequel), "", until_s))
            self.next_change_s = min(self.next_change_s, until_s)

    def _latest(self, kind: str) -> _Active | None:
        for active in reversed(self._active):
            if active.fault.kind == kind:
                return active
        return None


def _start_s(fault: Fault, liftoff_s: float | None) -> float:
    start_s = fault.at_s or 0.0
    if fault.airborne_s is None:
        return start_s
    return math.inf if liftoff_s is None else max(start_s, liftoff_s + fault.airborne_s)
