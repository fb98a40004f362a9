"""What calibration needs from an autopilot's log."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from wrsn_planner.model import Floats


@dataclass(frozen=True, slots=True)
class Setpoint:
    """Where the mission sent the vehicle from `time_s` on."""

    time_s: float
    kind: Literal["takeoff", "fly", "land", "other"]
    """ "other" is whatever is not a mission: a pilot, a failsafe or a pause."""
    x_m: float = 0.0
    y_m: float = 0.0
    altitude_m: float = 0.0
    speed_mps: float | None = None


@dataclass(frozen=True, eq=False)
class LoggedFlight:
    """One arming. The arrays are of one length."""

    time_s: Floats
    x_m: Floats
    y_m: Floats
    altitude_m: Floats
    power_w: Floats
    """NaN where it was not measured, or where a payload was switched on."""
    setpoints: tuple[Setpoint, ...]
    disarmed_s: float | None
    """None if the log ends before that."""


@dataclass(frozen=True)
class FlightLog:
    name: str
    parameters: Mapping[str, float]
    flights: tuple[LoggedFlight, ...]
    simulated: bool = False
