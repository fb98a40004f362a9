"""What the dispatcher tells its driver.

Command ids rise through the whole fleet and across restarts. A drone's executor obeys the
highest that it has seen, and ignores one that it has seen before.
"""

from dataclasses import dataclass
from typing import Literal

from wrsn_planner.model import Charge, Request, Sortie
from wrsn_planner.readings import Level, Reading, Verdict

RequestStatus = Literal["waiting", "assigned", "served", "cancelled", "unserved"]


@dataclass(frozen=True, slots=True)
class Fly:
    """Fly this sortie now. If it starts in the air, it replaces the one being flown."""

    drone_id: str
    command_id: int
    sortie: Sortie
    """Its `start_s` is the moment for which the airspace was found clear."""
    requests: tuple[Request, ...]
    """Those that it serves, with the targets that it was planned for."""
    home_elevation_m: float
    """Of the place where the vehicle armed: a mission's heights count from there."""


@dataclass(frozen=True, slots=True)
class Recharge:
    """The drone stands at a station: fill it until the next `Fly`. Telemetry is the answer."""

    drone_id: str
    station_id: str


@dataclass(frozen=True, slots=True)
class Land:
    """Land straight down, or give up a take-off. `SortieEnded` with this id is the answer."""

    drone_id: str
    command_id: int
    reason: str


@dataclass(frozen=True, slots=True)
class LetGo:
    """Send the vehicle nothing more until a new `Fly` or `Land`, but keep reporting on it."""

    drone_id: str
    reason: str


@dataclass(frozen=True, slots=True)
class Acknowledge:
    """The answer to one `ChargeAsked`. Store `Dispatcher.changes()` before sending it."""

    request_id: str
    accepted: bool
    reason: str = ""
    repeat: bool = False


@dataclass(frozen=True, slots=True)
class RequestChanged:
    """ "cancelled" and "unserved" are final. So is "served", unless a reading contradicts it."""

    request_id: str
    sensor_id: str
    status: RequestStatus
    drone_id: str = ""
    reason: str = ""


@dataclass(frozen=True, slots=True)
class ChargeCounted:
    """Given once for each finished charge, however often that was reported."""

    drone_id: str
    charge: Charge


@dataclass(frozen=True, slots=True)
class ChargeRevised:
    """A charge that was counted, as the sensor's later reading shows it. It replaces the one with
    the same drone, request and start."""

    drone_id: str
    charge: Charge


@dataclass(frozen=True, slots=True)
class Notice:
    """Something that the operator should read."""

    level: Literal["info", "warning", "error"]
    message: str
    drone_id: str = ""


@dataclass(frozen=True, slots=True)
class Alert:
    """A condition that needs a person. Alerts with the same `key` are one, raised again."""

    kind: str
    """The name of the condition, such as "grounded" or "dead-pad"."""
    message: str
    sensor_id: str = ""
    drone_id: str = ""
    station_id: str = ""
    cleared: bool = False
    """The condition has ended. That means nothing if it was never raised."""

    @property
    def key(self) -> str:
        return f"{self.kind}/{self.sensor_id or self.station_id or self.drone_id}"


@dataclass(frozen=True, slots=True)
class ReadingJudged:
    """The answer to one `Reading`. Store `Dispatcher.changes()` before acknowledging it."""

    sensor_id: str
    """Empty if the site has no such sensor."""
    time_s: float
    reading: Reading
    verdict: Verdict
    reason: str = ""
    """Why it was refused."""
    measured_j: float | None = None
    """What it says on its own."""
    level: Level | None = None
    """What is believed after it."""


Command = (
    Fly
    | Recharge
    | Land
    | LetGo
    | Acknowledge
    | RequestChanged
    | ChargeCounted
    | ChargeRevised
    | Notice
    | Alert
    | ReadingJudged
)
