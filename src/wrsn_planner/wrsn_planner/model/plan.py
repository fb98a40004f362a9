"""Plans: each drone's sorties. The time between two of them is spent on the ground."""

from dataclasses import dataclass, replace
from typing import Literal

from wrsn_planner.model.places import Point
from wrsn_planner.model.request import Request

Evidence = Literal["position", "charger", "reading"]
"""What a flown charge's energy is known from: only the time that the drone spent at the sensor,
the charger's own report, or a later reading of the sensor."""
Ending = Literal["planned", "full", "interrupted", "nothing-delivered", "no-beacon", "no-rtk-fix"]
"""Why a flown charge ended. "planned" is when its time was up."""
MISSES: tuple[Ending, ...] = ("nothing-delivered", "no-beacon", "no-rtk-fix")


@dataclass(frozen=True, slots=True)
class Place:
    """Where a sortie starts or ends."""

    kind: Literal["station", "sensor", "ground", "air"]
    position: Point
    id: str = ""
    """The station's or the sensor's."""
    spot: int = 0
    height_m: float = 0.0
    """Above `position`; only for "air", where a diverted drone starts."""


@dataclass(frozen=True, slots=True)
class DroneState:
    """Where a drone is when it becomes free, and with how much energy."""

    place: Place
    energy_j: float
    time_s: float = 0.0
    carried_kg: float = 0.0
    """Payload that is on board, and stays there until it is delivered or a station takes it."""


@dataclass(frozen=True, slots=True)
class Waypoint:
    """The end of one straight leg."""

    x_m: float
    y_m: float
    altitude_m: float
    """On the datum of the site's elevations."""
    speed_mps: float
    """The ground speed set for the leg that ends here."""
    hold_s: float = 0.0
    request_id: str | None = None
    """When set, the charger is on for the hold."""
    photo: bool = False


@dataclass(frozen=True, slots=True)
class Charge:
    """One visit to a sensor. A request that takes several visits has a charge for each."""

    request_id: str
    sensor_id: str
    start_s: float
    duration_s: float
    delivered_j: float
    """What the sensor takes: its cell's gain, and what it uses meanwhile."""
    on_ground: bool = False
    """True after the sortie's landing at the sensor; False in a hover."""
    unloaded_kg: float = 0.0
    """The part of the sortie's `carried_kg` that is left here when the charge ends."""
    planned_j: float | None = None
    """What a flown charge was to deliver. None in a plan, and in a journal of version 1."""
    evidence: Evidence = "position"
    ending: Ending = "planned"


@dataclass(frozen=True, slots=True)
class Sortie:
    """One take-off to one landing, and exactly one autopilot mission.

    The drone climbs to the first waypoint, which is above `origin`, and lands from the last,
    which is above `destination`.
    """

    drone_id: str
    number: int
    """From 1, in the drone's flying order."""
    origin: Place
    destination: Place
    waypoints: tuple[Waypoint, ...]
    charges: tuple[Charge, ...]
    start_s: float
    duration_s: float
    """Arming to disarming."""
    start_energy_j: float
    """What the battery must hold at take-off."""
    energy_j: float
    """What the sortie spends, any charging after its landing included."""
    photo_spacing_m: float = 0.0
    """When above 0, the camera takes a photo each time the drone has moved this far."""
    rally_points: tuple[Point, ...] | Literal["auto", "pads"] = "pads"
    """Where a Return may land, besides `origin`. Planners say "auto", which chooses them when the
    plan is finished or else when the mission is compiled. "pads" takes the nearest pads and the
    drone's own spot, and is what a sortie that was stored without this field was flown with."""
    carried_kg: float = 0.0
    """The payload on board at the start; 0 for an airframe whose power does not depend on it."""

    @property
    def end_s(self) -> float:
        return self.start_s + self.duration_s

    @property
    def free_s(self) -> float:
        """When the drone has landed and finished any charging on the ground."""
        return max((self.end_s, *(c.start_s + c.duration_s for c in self.charges)))

    @property
    def takes_photos(self) -> bool:
        return self.photo_spacing_m > 0 or any(waypoint.photo for waypoint in self.waypoints)

    @property
    def end_carried_kg(self) -> float:
        return max(0.0, self.carried_kg - sum(charge.unloaded_kg for charge in self.charges))

    @property
    def end_energy_j(self) -> float:
        return self.start_energy_j - self.energy_j


@dataclass(frozen=True, slots=True)
class Unserved:
    """A request that is not filled. It may still have charges, and its reason then says so."""

    request_id: str
    reason: str
    """A sentence that the user can act on."""


@dataclass(frozen=True, slots=True)
class Plan:
    sorties: tuple[Sortie, ...]
    """By drone, then in flying order."""
    requests: tuple[Request, ...]
    unserved: tuple[Unserved, ...] = ()
    purpose: Literal["charge", "cover", "live"] = "charge"
    """ "charge" answers the site's own requests; the others bring theirs."""
    algorithm: str = "auto"
    notes: tuple[str, ...] = ()
    """What the user should know, such as a bound that was proved."""

    def sorties_of(self, drone_id: str) -> tuple[Sortie, ...]:
        return tuple(sortie for sortie in self.sorties if sortie.drone_id == drone_id)

    @property
    def charges(self) -> tuple[Charge, ...]:
        return tuple(charge for sortie in self.sorties for charge in sortie.charges)

    @property
    def visits(self) -> dict[str, tuple[Charge, ...]]:
        """By request id, its charges in the order of time."""
        found: dict[str, list[Charge]] = {}
        for charge in self.charges:
            found.setdefault(charge.request_id, []).append(charge)
        return {key: tuple(sorted(made, key=lambda c: c.start_s)) for key, made in found.items()}

    @property
    def visit_requests(self) -> dict[Charge, Request]:
        """Each charge as a request, from the level that it finds to the one that it leaves."""
        requests, found = {request.id: request for request in self.requests}, {}
        for key, made in self.visits.items():
            if (request := requests.get(key)) is None:
                continue
            for charge in made:
                rest = request.after(charge.start_s, charge.duration_s, charge.delivered_j)
                found[charge] = replace(request, target_j=rest.energy_j)
                request = rest
        return found

    @property
    def served(self) -> tuple[str, ...]:
        """The id of each sensor that is filled, once, the late ones too."""
        left = {entry.request_id for entry in self.unserved}
        return tuple(made[0].sensor_id for key, made in self.visits.items() if key not in left)

    @property
    def lateness_s(self) -> dict[str, float]:
        """By request id, for those whose first visit is late."""
        requests = {request.id: request for request in self.requests}
        late = {key: requests[key].lateness_s(made[0].start_s) for key, made in self.visits.items()}
        return {request_id: by_s for request_id, by_s in late.items() if by_s > 1e-6}

    @property
    def late(self) -> tuple[str, ...]:
        """Sensor ids."""
        lateness_s = self.lateness_s
        return tuple(made[0].sensor_id for key, made in self.visits.items() if key in lateness_s)

    @property
    def energy_j(self) -> float:
        return sum(sortie.energy_j for sortie in self.sorties)

    @property
    def makespan_s(self) -> float:
        return max((sortie.free_s for sortie in self.sorties), default=0.0)
