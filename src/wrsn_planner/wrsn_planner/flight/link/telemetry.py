"""What the executor hears from a vehicle, and what it may ask of one."""

from dataclasses import dataclass
from typing import Literal

from wrsn_planner.battery import Pack
from wrsn_planner.firmware.interface import HOLD, LAND, MISSION, STICK_MODES
from wrsn_planner.model import Mission

__all__ = ["HOLD", "LAND", "MISSION", "STICK_MODES", "Action", "Answer", "Telemetry", "Verb"]


Verb = Literal[
    "hold", "upload", "verify", "compare", "arm", "start", "land", "disarm", "switch", "skip"
]


@dataclass(frozen=True, slots=True)
class Telemetry:
    boot_s: float
    """The autopilot's clock."""
    lat: float
    lon: float
    height_m: float
    """Above where it armed."""
    armed: bool
    airborne: bool
    mode: str
    item: int
    items: int
    mission_id: int = 0
    """Changes when the mission does, on autopilots that say so."""
    battery: float | None = None
    """The autopilot's gauge, from 0 to 1 in whole percent. None is unknown or stale."""
    has_fix: bool = True
    can_arm: bool = True
    packs: tuple[Pack, ...] = ()
    failsafe: bool = False
    """A failsafe has chosen the mode. It may be a mode that wrsn had asked for too."""
    has_rtk: bool = False
    """The fix is an RTK fix with its ambiguities resolved."""
    sees_beacon: bool = False
    charger_w: float | None = None
    """What the charger has lately said that the sensor receives."""


@dataclass(frozen=True, slots=True)
class Action:
    """One exchange with the vehicle. The executor waits for its `Answer` before the next."""

    verb: Verb
    mission: Mission | None = None
    """For upload, verify (read back, compare, go to item 0) and compare (only read back)."""
    command: int = 0
    params: tuple[float | None, ...] = ()
    """For switch, with `command`. For skip, the boot time to jump to, and for how many seconds to
    run in real time."""


@dataclass(frozen=True, slots=True)
class Answer:
    problem: str = ""
    """Empty for success."""
    refused: bool = False
    """The vehicle said no. After any other problem it may or may not have obeyed."""
