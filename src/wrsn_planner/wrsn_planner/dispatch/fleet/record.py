"""What the dispatcher knows of each drone."""

import math
from dataclasses import dataclass, field
from typing import Literal

from wrsn_planner.dispatch.commands import Fly, Land
from wrsn_planner.dispatch.events import DroneReported, SortieEnded
from wrsn_planner.dispatch.fleet.fruitless import Fruitless
from wrsn_planner.model import Airframe, Drone, Place, Request, Sortie

Mode = Literal["idle", "starting", "flying", "landing", "adrift", "piloted", "grounded", "lost"]
""" "adrift" is in the air with no sortie, as when it has just been taken back from a pilot."""
IN_SERVICE = ("idle", "starting", "flying", "landing", "adrift")
GAUGE_STEP = 0.01
"""An autopilot reports its battery in hundredths, and may never show the last of them."""
FULL = 1 - GAUGE_STEP
TELLING = 0.25
"""A drone that has spent this share of its battery as planned drains as planned."""
LAG_S = 12.0
STILL_FOR_S = 3.0


@dataclass(frozen=True, slots=True)
class Flight:
    """A commanded sortie, and how far it has come."""

    fly: Fly
    commanded_s: float
    started_s: float
    """Until the take-off is reported, when it was commanded."""
    delayed_s: float
    """How much later than planned it was commanded."""
    took_off_from: Place
    takeoff_j: float
    planned_before_j: float = 0.0
    """What the sorties that this one replaced should have spent since the take-off."""
    ended: tuple[str, ...] = ()
    """The requests whose charges are over."""
    charging: str = ""

    @property
    def length_s(self) -> float:
        return self.fly.sortie.free_s - self.fly.sortie.start_s


@dataclass(slots=True)
class Duty:
    """The part of a drone's record that survives a restart."""

    place: Place
    """Where it stands, or last stood."""
    mode: Mode = "idle"
    flight: Flight | None = None
    replaced: Flight | None = None
    """What the drone goes on flying if it refuses a diversion."""
    replaced_end: SortieEnded | None = None
    land: Land | None = None
    landing_since_s: float = 0.0
    queue: tuple[Sortie, ...] = ()
    requests: tuple[Request, ...] = ()
    """Those of `flight` and `queue`, as they were planned."""
    on_plan: bool = False
    paused: bool = False
    returning: bool = False
    kept_down: bool = False
    """Told to land: it does not even leave for a station."""
    recalled: bool = False
    """It is to end its tour at the next station."""
    failures: int = 0
    drain_factor: float = 1.0
    """Energy really spent over energy planned."""
    next_number: int = 1
    may_be_at: tuple[Place, ...] = ()
    """Places kept for a drone that wrsn does not control or cannot hear."""
    lost_to_silence: bool = False
    """It is to be taken back as soon as it is heard."""
    why: str = ""
    """The cause of its being piloted, grounded or lost."""
    fruitless: Fruitless = field(default_factory=Fruitless)
    futile: bool = False
    """It was last grounded for making no progress."""


@dataclass(slots=True)
class DroneRecord:
    drone: Drone
    duty: Duty
    energy_j: float
    heard_s: float
    report: DroneReported | None = None
    """The newest since its last landing."""
    measured_s: float = -math.inf
    landed_s: float = 0.0
    energy_known: bool = False
    silent: bool = False
    stranded: bool = False
    """It cannot leave where it stands, or can reach nowhere that it could charge."""
    fit_s: float = 0.0
    """When it was last known to be fit to be given work."""
    amend: bool = False
    """Its work holds a request that has since been closed or moved."""
    plateau_j: float | None = None
    """Where its battery has stopped taking charge, a little short of full."""
    withdrawals: int = 0
    doubts: tuple[int, float] = (0, -math.inf)
    """How many reports in a row have shown too little energy, and when the last was made."""
    retry_s: float = -math.inf
    resent_s: float = -math.inf
    held_since_s: float | None = None
    held_until_s: float = 0.0
    note: str = ""
    progress: tuple[float, float] = (0.0, -math.inf)
    """Seconds of its sortie done, and when."""
    charge_mark: tuple[float, float] | None = None
    """The energy and time from which its pad's charging is judged."""
    still: tuple[tuple[float, float], float] = ((math.inf, math.inf), 0.0)
    """The point that it has stayed over, and since when."""
    looked_s: float = -math.inf
    """When its way was last searched for drones that have stopped."""
    warned_of: str = ""

    @property
    def id(self) -> str:
        return self.drone.id

    @property
    def airframe(self) -> Airframe:
        return self.drone.airframe

    @property
    def in_service(self) -> bool:
        return self.duty.mode in IN_SERVICE and not self.silent

    @property
    def stays(self) -> bool:
        """wrsn cannot, or may not, fly it out of another's way."""
        held = self.stranded or self.duty.kept_down
        return held or self.duty.mode in ("landing", "adrift", "piloted", "grounded", "lost")

    @property
    def has_stopped(self) -> bool:
        return self.measured_s - self.still[1] >= STILL_FOR_S

    @property
    def resting(self) -> bool:
        """On the ground with nothing to do, and fit to be given something."""
        duty = self.duty
        return duty.mode == "idle" and not duty.queue and self.seen_on_the_ground

    @property
    def seen_on_the_ground(self) -> bool:
        airborne = self.report is not None and self.report.airborne
        return self.energy_known and not self.silent and not airborne

    @property
    def least_j(self) -> float:
        """A tour that is known to cost more than planned may use half of the margin."""
        airframe = self.drone.airframe
        return (airframe.reserve_j + airframe.floor_j) / 2

    @property
    def full(self) -> bool:
        return self.energy_j >= FULL * self.most_j

    @property
    def most_j(self) -> float:
        return self.plateau_j or self.drone.airframe.battery_j

    def drain_shown(self, spent_j: float, planned_j: float, hover_w: float) -> float:
        """The drain factor that a flight so far shows, or the known one if it shows none.

        Neither the gauge's steps nor a few seconds lost at take-off are a rate.
        """
        battery_j = self.drone.airframe.battery_j
        noise_j = max(2 * GAUGE_STEP * battery_j, LAG_S * hover_w)
        if planned_j >= 2.5 * noise_j and spent_j - planned_j > noise_j:
            return round(min(spent_j, battery_j) / planned_j, 2)
        cleared = planned_j >= TELLING * battery_j and math.isfinite(spent_j)
        return 1.0 if cleared else self.duty.drain_factor

    def spendable_j(self, energy_j: float) -> float:
        """The planned energy that a battery with this much in it is good for."""
        spendable_j = energy_j - self.drone.airframe.floor_j
        if self.duty.drain_factor > 1:
            return min(spendable_j, (energy_j - self.least_j) / self.duty.drain_factor)
        return spendable_j

    def need_j(self, planned_j: float) -> float:
        """What the gauge must show at a station for a tour that is planned to take this much."""
        airframe = self.drone.airframe
        floor_j = max(self.least_j, airframe.floor_j - GAUGE_STEP * airframe.battery_j)
        return max(floor_j + planned_j, self.least_j + planned_j * self.duty.drain_factor) - 1e-6

    def tour(self) -> list[Sortie]:
        """Its sorties up to the next landing at a station, the one being flown included."""
        duty = self.duty
        sorties = []
        for sortie in (duty.flight.fly.sortie, *duty.queue) if duty.flight else duty.queue:
            sorties.append(sortie)
            if sortie.destination.kind == "station":
                break
        return sorties

    def pending(self) -> list[str]:
        """The requests that its tour has still to serve, in order."""
        ended = self.duty.flight.ended if self.duty.flight else ()
        return [c.request_id for s in self.tour() for c in s.charges if c.request_id not in ended]


@dataclass(frozen=True, slots=True)
class DroneStatus:
    drone_id: str
    mode: Mode | Literal["silent"]
    paused: bool
    place: Place
    """Where it stands, or last stood."""
    energy_j: float
    command: Fly | None
    queued: tuple[Sortie, ...]
    pending: tuple[str, ...]
    """The requests that its present tour has still to serve."""
    note: str
    """Why it is held or out of service."""
    stranded: bool = False
    futile: bool = False
    """It is grounded because its sorties made no progress."""

    @staticmethod
    def of(record: DroneRecord) -> "DroneStatus":
        duty = record.duty
        return DroneStatus(
            record.id,
            "silent" if record.silent and duty.mode in IN_SERVICE else duty.mode,
            duty.paused,
            duty.place,
            record.energy_j,
            duty.flight.fly if duty.flight else None,
            duty.queue,
            tuple(record.pending()),
            duty.why or record.note,
            record.stranded,
            duty.mode == "grounded" and duty.futile,
        )
