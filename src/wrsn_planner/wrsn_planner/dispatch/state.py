"""Everything that the dispatcher's parts share."""

import math
from collections import deque
from dataclasses import dataclass
from typing import Literal

from wrsn_planner.airspace import airspace_of
from wrsn_planner.dispatch.commands import Command, Notice
from wrsn_planner.dispatch.fleet.record import DroneRecord, Duty
from wrsn_planner.dispatch.fleet.track import Track
from wrsn_planner.dispatch.requests.drain import Beliefs
from wrsn_planner.dispatch.requests.store import Job, Ledger
from wrsn_planner.dispatch.requests.validation import RateLimit, Validator
from wrsn_planner.dispatch.settings import Settings
from wrsn_planner.dispatch.traffic.reservations import Spots
from wrsn_planner.model import Site, Sortie
from wrsn_planner.travel import FleetTravel

_COMPLAINTS_PER_S = 1 / 60


@dataclass(slots=True)
class Counters:
    command_id: int = 0
    top_ups: int = 0
    version: int = 1
    """Of the journal rows."""


class State:
    def __init__(self, site: Site, settings: Settings, now_s: float) -> None:
        self.site = site
        self.settings = settings
        self.now_s = now_s
        self.airspace = airspace_of(site)
        self.out: list[Command] = []
        self.counters = Counters()
        self.drones: dict[str, DroneRecord] = {}
        for drone in site.drones:
            start = self.airspace.start(drone)
            record = DroneRecord(drone, Duty(start.place), start.energy_j, now_s, fit_s=now_s)
            self.drones[drone.id] = record
        self.ledger = Ledger(self.out, settings.remembered_requests)
        self.beliefs = Beliefs(site)
        self.spots = Spots(site, self.drones)
        self.travel = FleetTravel(site)
        self.validator = Validator(site, settings.site_margin_m)
        self.rate = RateLimit(settings.max_requests_per_s, now_s)
        self.complaints = RateLimit(_COMPLAINTS_PER_S, now_s, burst=10)
        """About bad readings, or one broken sensor would fill the journal."""
        self.news = True
        """Something has happened that the policy has not seen."""
        self.alarm_s, self.after_charges = math.inf, False
        """What the policy last said that it wants to hear of."""
        self.wake_s = math.inf
        self.site_with_obstacles = site
        """The last that was made, since the ways across a site are worked out once for each."""
        self._tracks: dict[str, deque[Track]] = {}

    def notice(
        self, level: Literal["info", "warning", "error"], message: str, drone_id: str = ""
    ) -> None:
        self.out.append(Notice(level, message, drone_id))

    def tell_policy_of(self, job: Job) -> None:
        deadline_s = job.request.deadline_s
        if not job.drone_id and (math.inf if deadline_s is None else deadline_s) <= self.alarm_s:
            self.news = True

    def wake_at(self, time_s: float) -> None:
        if self.now_s < time_s < self.wake_s:
            self.wake_s = time_s

    def new_command_id(self) -> int:
        self.counters.command_id += 1
        return self.counters.command_id

    def flying_ends_s(self) -> float:
        hours = self.settings.hours
        return math.inf if hours is None else self.now_s + hours.left_s(self.now_s)

    def recharged_s(self, record: DroneRecord, energy_j: float) -> float:
        """When a drone on a station should hold this much; soon, if that is overdue."""
        swap_s = record.airframe.swap_s
        if swap_s is not None:
            return max(record.landed_s + swap_s, self.now_s + 1.0)
        physics = self.travel.drones[record.id].costs.physics
        return self.now_s + max(1.0, physics.recharge_s(record.energy_j, energy_j))

    def track(self, record: DroneRecord, sortie: Sortie) -> Track:
        """Remembered for the drone's last two sorties, however they have been moved in time."""
        known = self._tracks.setdefault(record.id, deque(maxlen=2))
        for track in known:
            if track.sortie.waypoints is sortie.waypoints:
                return track
        known.append(Track(self.travel.drones[record.id].costs.physics, sortie))
        return known[-1]

    def progress_s(self, record: DroneRecord) -> float:
        """How much of its sortie a drone has done: as last seen, and on time since then."""
        flight = record.duty.flight
        if flight is None or record.duty.mode == "starting":
            return 0.0
        done_s, seen_s = record.progress
        if seen_s < flight.started_s:
            return self.now_s - flight.started_s
        return done_s + self.now_s - seen_s
