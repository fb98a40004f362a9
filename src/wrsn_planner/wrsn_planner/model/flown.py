"""What really happened in flight, as telemetry showed it."""

from dataclasses import dataclass
from typing import Literal

from wrsn_planner.model.plan import Charge

VEHICLE_NAMES = {
    "built-in": "built-in vehicles",
    "px4-sitl": "PX4 SITL",
    "ardupilot-sitl": "ArduCopter SITL",
    "external": "real aircraft",
}


@dataclass(frozen=True, slots=True)
class TrackPoint:
    time_s: float
    """On the plan's clock."""
    x_m: float
    y_m: float
    altitude_m: float
    energy_j: float


@dataclass(frozen=True, slots=True)
class FlownSortie:
    drone_id: str
    number: int
    planned_s: float
    start_s: float
    flown_s: float
    """Arming to disarming, on the autopilot's clock."""
    outcome: str
    """ "completed", or what happened instead."""
    charges: tuple[Charge, ...]
    track: tuple[TrackPoint, ...]
    energy_source: Literal["telemetry", "modelled"]
    vehicle: Literal["built-in", "px4-sitl", "external", "ardupilot-sitl"]
    missed: tuple[Charge, ...] = ()
    """The charges that did not count: misses, and those that were cut short."""

    @property
    def attempts(self) -> list[Charge]:
        """All of its charges, in order."""
        return sorted((*self.charges, *self.missed), key=lambda charge: charge.start_s)
