"""What a driver tells the dispatcher. Times are seconds on the driver's one clock."""

from dataclasses import dataclass
from typing import Literal

from wrsn_planner.model import Charge, Point, Wind
from wrsn_planner.readings import Reading


@dataclass(frozen=True, slots=True)
class ChargeAsked:
    """A request as it arrived, not yet validated. What is None comes from the site."""

    request_id: str
    sensor_id: str
    energy_j: float
    measured_s: float | None = None
    """When the sensor held `energy_j`. None: now."""
    target_j: float | None = None
    drain_w: float | None = None
    deadline_s: float | None = None
    priority: float | None = None
    position_m: tuple[float, float] | None = None
    """East and north, if the sensor is no longer where the site has it."""


@dataclass(frozen=True, slots=True)
class SensorReported:
    """A battery reading that asks for nothing."""

    sensor_id: str
    energy_j: float
    measured_s: float | None = None


@dataclass(frozen=True, slots=True)
class WindReported:
    """The wind at the site. From the first one on, it can hold take-offs."""

    wind: Wind
    measured_s: float | None
    """None for the site file's wind, which stands until one is measured."""


@dataclass(frozen=True, slots=True)
class DroneReported:
    """Telemetry, and the sign of life of a drone. About one a second is enough."""

    drone_id: str
    x_m: float
    y_m: float
    altitude_m: float
    """On the datum of the site's elevations."""
    energy_j: float | None
    """None is unknown, which blocks a launch."""
    airborne: bool
    measured_s: float | None = None
    command_id: int | None = None
    """The last command that the drone's executor received; 0 for none, None if it cannot say."""


@dataclass(frozen=True, slots=True)
class BatteryLearned:
    """What a drone's own flights have shown of its battery."""

    drone_id: str
    drain_factor: float
    failsafe_j: float
    """The energy at which its autopilot's own gauge would start a failsafe."""


@dataclass(frozen=True, slots=True)
class TookOff:
    drone_id: str
    command_id: int
    armed_s: float | None = None
    """When the sortie's clock started. None: now."""


@dataclass(frozen=True, slots=True)
class ChargeStarted:
    drone_id: str
    command_id: int
    request_id: str


@dataclass(frozen=True, slots=True)
class ChargeEnded:
    """What telemetry showed of one charge. It counts whichever command it belonged to."""

    drone_id: str
    command_id: int
    charge: Charge
    complete: bool = True
    """False when it was cut short: the energy is credited and the request stays open."""


@dataclass(frozen=True, slots=True)
class SortieEnded:
    """The drone is on the ground and disarmed, with any charging there done.

    "refused" never left the ground; "failed" did, but did not end as commanded. A drone in the
    air that refuses a new sortie reports "refused" too, and keeps flying the one before.
    "withdrawn" is nobody's fault: the moment to take off had passed, or a simulator restarted.
    """

    drone_id: str
    command_id: int
    outcome: Literal["completed", "refused", "failed", "withdrawn"]
    position: Point | None = None
    """Where it stands. None: where the outcome implies, or else where it last reported."""
    energy_j: float | None = None
    reason: str = ""


@dataclass(frozen=True, slots=True)
class PadChanged:
    """ "occupied" is by something that is not of the fleet; "dead" does not charge."""

    station_id: str
    condition: Literal["ok", "occupied", "dead"]
    spot: int | None = None
    """None: all of them."""


@dataclass(frozen=True, slots=True)
class DroneLost:
    """The drone will not come back."""

    drone_id: str
    reason: str = ""


@dataclass(frozen=True, slots=True)
class PilotTookOver:
    """A pilot or a failsafe has the vehicle."""

    drone_id: str
    reason: str = ""


@dataclass(frozen=True, slots=True)
class Operator:
    """An order from a person, for one drone or, with no `drone_id`, for all.

    pause: start no further tour; those in the air are finished.
    resume: undo pause, return and land. Only when it names a drone does it take that drone back
        from its pilot, or back into service after it was lost or grounded. With no drone,
        sensors that were given up for their misses may be tried again.
    return: fly to the base now, by way of pads if need be, and pause.
    land: land on the spot, and pause.
    cancel: drop the request `request_id`. Without one, end the drone's sortie at a station and
        give its requests to others; without a drone either, do so for all and drop every request.
    """

    action: Literal["pause", "resume", "return", "land", "cancel"]
    drone_id: str | None = None
    request_id: str | None = None


DroneEvent = (
    DroneReported
    | BatteryLearned
    | TookOff
    | ChargeStarted
    | ChargeEnded
    | SortieEnded
    | DroneLost
    | PilotTookOver
)
Instruction = Operator | PadChanged | DroneLost
"""What a person can tell the dispatcher."""
Event = ChargeAsked | SensorReported | Reading | WindReported | DroneEvent | PadChanged | Operator
