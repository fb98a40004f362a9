"""What calibration needs from an autopilot's log."""

from dataclasses import dataclass
from typing import Literal

from wrsn_planner.model import Autopilot, Floats
from wrsn_planner.model.fleet import FirmwareName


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
    """One arming, or one unbroken recording. The arrays are of one length, in order of time."""

    time_s: Floats
    x_m: Floats
    y_m: Floats
    altitude_m: Floats
    power_w: Floats
    """NaN where it was not measured, or where a payload was switched on."""
    landed: Floats
    """The autopilot's own verdict as 1 or 0, and NaN where the log has none."""
    piloted: Floats
    """1 where the log says that the autopilot was not following a mission."""
    armed: bool
    """False if the log does not say when the motors ran, so that the power must show it."""
    setpoints: tuple[Setpoint, ...] | None = None
    """None if the log's kind has none, so that the moves must be found in the track."""
    disarmed_s: float | None = None
    """None if the log ends before that."""


@dataclass(frozen=True)
class FlightLog:
    name: str
    flights: tuple[LoggedFlight, ...]
    autopilot: Autopilot | None = None
    """As the log's parameters have it, if it has any."""
    powerless: str | None = None
    """Why the log's power cannot be used, if its reader knows of a reason."""
    notes: tuple[str, ...] = ()
    untimed: str | None = None
    """Why its setpoints were left out, if they were."""
    default_speed_mps: float = 5.0
    """What the autopilot flies where a mission sets no speed."""
    firmware: FirmwareName = "px4"
    """Whose timing `autopilot` is for."""
