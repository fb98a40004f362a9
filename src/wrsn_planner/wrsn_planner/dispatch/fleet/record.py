"""What the dispatcher knows of each drone. Only the record's own methods change it."""

import math
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from typing import Any, Literal

from wrsn_planner.dispatch.commands import Fly, Land
from wrsn_planner.dispatch.events import SortieEnded
from wrsn_planner.dispatch.fleet import modes
from wrsn_planner.dispatch.fleet.attempts import Attempts
from wrsn_planner.dispatch.fleet.battery import Battery
from wrsn_planner.dispatch.fleet.contact import Contact
from wrsn_planner.dispatch.fleet.holds import Holds, Interval
from wrsn_planner.dispatch.fleet.modes import IN_SERVICE, TRANSITIONS, ActiveSortie, Mode, ModeData
from wrsn_planner.dispatch.table import IllegalTransition
from wrsn_planner.model import Charge, Drone, Place, Request, Sortie

StandingOrder = Literal["resume", "pause", "return", "land"]
"""The operator's last word. Under "land" a drone does not even leave for a station."""


@dataclass(frozen=True, slots=True)
class Work:
    queue: tuple[Sortie, ...] = ()
    requests: tuple[Request, ...] = ()
    """One for each charge of the active sortie and the queue, in order, as it was planned."""
    on_plan: bool = False
    recalled: bool = False
    """It is to end its tour at the next station."""
    outdated: bool = False
    """It holds a request that has since been closed or moved."""
    ahead: bool = False
    """A charge of its present tour has ended early."""


@dataclass(frozen=True, slots=True)
class StoredDrone:
    """The part of a record that survives a restart."""

    mode: ModeData
    place: Place
    may_be_at: tuple[Place, ...]
    work: Work
    next_number: int
    order: StandingOrder
    attempts: Attempts
    drain_factor: float
    carried_kg: float = 0.0


class DroneRecord:
    def __init__(self, drone: Drone, place: Place, energy_j: float, now_s: float) -> None:
        self.drone, self.id, self.airframe = drone, drone.id, drone.airframe
        self._set(modes.Idle())
        self.place = place
        """Where it stands, or last stood."""
        self.may_be_at: tuple[Place, ...] = ()
        """Places kept for a drone that wrsn does not control or cannot hear."""
        self.landed_s = 0.0
        self.carried_kg = 0.0
        """The payload on board, as its sorties count it."""
        self.progress = (0.0, -math.inf)
        """Seconds of its sortie done, and when."""
        self.work, self._next_number = Work(), 1
        self.order: StandingOrder = "resume"
        self.attempts, self.battery = Attempts(), Battery(drone.airframe, energy_j)
        self.contact, self.holds = Contact(now_s), Holds(now_s)
        self.resend, self.lookout, self._warned_of = Interval(), Interval(), ""

    def stored(self) -> StoredDrone:
        where = self._data, self.place, self.may_be_at
        history = copy(self.attempts), self.battery.drain_factor
        return StoredDrone(
            *where, self.work, self._next_number, self.order, *history, carried_kg=self.carried_kg
        )

    def restore(self, stored: StoredDrone) -> None:
        self._set(stored.mode)
        self.place, self.may_be_at, self.order = stored.place, stored.may_be_at, stored.order
        self.work, self._next_number = stored.work, stored.next_number
        self.attempts, self.carried_kg = copy(stored.attempts), stored.carried_kg
        self.battery.learn(stored.drain_factor)

    # The mode.

    @property
    def mode_data(self) -> ModeData:
        return self._data

    @property
    def mode(self) -> Mode:
        return self._data.name

    @property
    def active(self) -> ActiveSortie | None:
        return self._active

    @property
    def flying(self) -> modes.Flying | None:
        """Also while it lands from that."""
        data = self._data.was if isinstance(self._data, modes.Landing) else self._data
        return data if isinstance(data, modes.Flying) else None

    def start(self, active: ActiveSortie) -> None:
        """Begin the first sortie of the queue: a take-off, or in the air a diversion."""
        if active.fly.sortie.origin.kind == "air":
            self._enter(modes.Flying(active, self._active))
        else:
            self._enter(modes.Starting(active))
            self.attempts.count_launch()
        self.work = replace(self.work, queue=self.work.queue[1:])
        self.progress = (0.0, active.commanded_s)
        self.carried_kg = active.fly.sortie.carried_kg
        self.holds.wait()

    def take_off(self, armed_s: float) -> None:
        if not isinstance(self._data, modes.Starting):
            raise IllegalTransition(f"{self.id} cannot take off while it is {self.mode}")
        self._enter(modes.Flying(replace(self._data.active, started_s=armed_s)))
        self.progress, self._warned_of = (0.0, armed_s), ""
        self.attempts.clear_withdrawals()

    def land(self, land: Land, now_s: float) -> None:
        was = self._data
        if not isinstance(was, modes.Starting | modes.Flying | modes.Adrift):
            raise IllegalTransition(f"{self.id} cannot be told to land while it is {self.mode}")
        self._enter(modes.Landing(land, now_s, was))
        self.may_be_at = (self.place,) if was.name == "starting" else self.may_be_at
        self.attempts.because(land.reason)

    def stand(self, place: Place, now_s: float) -> None:
        """It has landed here, or has been found or taken back here."""
        if self.mode != "idle":
            self._enter(modes.Idle())
        self.move(place, now_s)

    def drift(self) -> None:
        self._enter(modes.Adrift())

    def ground(self, why: str, *, futile: bool) -> None:
        self._enter(modes.Grounded(why, futile))
        self.attempts = Attempts()

    def release(self, data: modes.Released, place: Place, may_be_at: tuple[Place, ...]) -> None:
        self._enter(data)
        self.place, self.may_be_at = place, may_be_at
        self.attempts.because(data.why)

    def expect_back(self, home: Place) -> None:
        """A released drone that is not heard is taken to have been carried home."""
        if isinstance(self._data, modes.Released):
            self._set(replace(self._data, back_when_heard=True))
            self.keep((place for place in self.may_be_at if place.kind == "station"), home)

    def note_charging(self, request_id: str) -> None:
        self._amend(active=replace(self._under_way(), charging=request_id))

    def note_charged(self, request_id: str) -> None:
        active = self._under_way()
        if request_id not in active.ended:
            left = (c.unloaded_kg for c in active.fly.sortie.charges if c.request_id == request_id)
            self.carried_kg = max(0.0, self.carried_kg - sum(left))
        self._amend(active=replace(active, ended=(*active.ended, request_id), charging=""))

    def note_replaced_end(self, end: SortieEnded) -> None:
        self._amend(replaced_end=end)

    def undo_diversion(self, before: ActiveSortie, *, recalled: bool) -> None:
        self._amend(active=before, replaced=None, replaced_end=None)
        self.work = Work(requests=before.fly.requests, recalled=recalled)
        self.progress = (0.0, -math.inf)

    def _under_way(self) -> ActiveSortie:
        if self._active is None:
            raise IllegalTransition(f"{self.id} has no sortie while it is {self.mode}")
        return self._active

    def _amend(self, **changes: Any) -> None:
        """Change what is known of its sortie, within the same mode."""
        data = self._data
        if isinstance(data, modes.Landing):
            self._set(replace(data, was=replace(data.was, **changes)))
        else:
            self._set(replace(data, **changes))

    def _enter(self, data: ModeData) -> None:
        if data.name not in TRANSITIONS[self.mode]:
            raise IllegalTransition(f"{self.id} cannot go from {self.mode} to {data.name}")
        if data.name not in IN_SERVICE and self.work != Work():
            raise IllegalTransition(f"{self.id} cannot be {data.name} while it has work")
        self._set(data)

    def _set(self, data: ModeData) -> None:
        inner = data.was if isinstance(data, modes.Landing) else data
        self._data = data
        self._active = inner.active if isinstance(inner, modes.Starting | modes.Flying) else None

    # Where it is.

    def move(self, place: Place, now_s: float) -> None:
        self.place, self.may_be_at, self.landed_s = place, (), now_s
        if place.kind == "station":
            self.carried_kg = 0.0
        self.battery.drop_mark()
        self.holds.unstrand()

    def keep(self, places: Iterable[Place], at: Place | None = None) -> None:
        self.may_be_at, self.place = tuple(places), at or self.place

    def advance(self, done_s: float, measured_s: float) -> None:
        self.progress = (max(done_s, self.progress[0]), measured_s)

    def first_warning_of(self, drone_id: str) -> bool:
        first, self._warned_of = drone_id != self._warned_of, drone_id
        return first

    # Its work and orders.

    def follow_plan(self, sorties: tuple[Sortie, ...], requests: tuple[Request, ...]) -> None:
        self.work = Work(sorties, requests, on_plan=True)
        self._next_number = 1 + max((sortie.number for sortie in sorties), default=0)

    def assign(self, sorties: Sequence[Sortie], requests: Sequence[Request]) -> None:
        if self.mode not in IN_SERVICE:
            raise IllegalTransition(f"{self.id} cannot be given work while it is {self.mode}")
        queue = tuple(replace(s, number=self._next_number + i) for i, s in enumerate(sorties))
        self.work = Work(queue, tuple(requests), recalled=self.work.recalled)
        self._next_number += len(queue)
        self.holds.wait()

    def drop_work(self) -> None:
        self.work = Work()
        self.holds.wait()

    def put_back(self, sortie: Sortie) -> None:
        """It never began. Such sorties have limits of their own, and are not fruitless."""
        self.work = replace(self.work, queue=(sortie, *self.work.queue))
        self.attempts.excuse()

    def complete(self, sortie: Sortie) -> None:
        done = self.planned_for(sortie)
        requests = tuple(r for r in self.work.requests if not any(r is other for other in done))
        recalled = self.work.recalled and sortie.destination.kind != "station"
        ahead = self.work.ahead and sortie.destination.kind != "station"
        self.work = replace(self.work, requests=requests, recalled=recalled, ahead=ahead)
        self.attempts.clear_failures()

    def note_ahead(self) -> None:
        self.work = replace(self.work, ahead=True)

    def shorten(self, rest: Sortie) -> None:
        """Queue what is left of the active sortie, to be flown in its place."""
        left = self.planned_for(rest)
        done = [r for r in self.planned_for(self._under_way().fly.sortie) if r not in left]
        requests = tuple(r for r in self.work.requests if not any(r is other for other in done))
        self.work = replace(self.work, queue=(rest, *self.work.queue), requests=requests)

    def recall(self) -> None:
        self.work = replace(self.work, recalled=True)

    def mark_outdated(self, outdated: bool = True) -> None:
        self.work = replace(self.work, outdated=outdated)

    def obey(self, order: StandingOrder) -> None:
        """Return and land already include a pause."""
        if order != "pause" or not self.paused:
            self.order = order

    # What follows from all that.

    @property
    def paused(self) -> bool:
        return self.order != "resume"

    @property
    def in_service(self) -> bool:
        return self.mode in IN_SERVICE and not self.contact.silent

    @property
    def stays(self) -> bool:
        """wrsn cannot, or may not, fly it out of another's way."""
        held = bool(self.holds.stranded) or self.order == "land"
        return held or self.mode not in ("idle", "starting", "flying")

    @property
    def resting(self) -> bool:
        """On the ground with nothing to do, and fit to be given something."""
        return self.mode == "idle" and not self.work.queue and self.seen_on_the_ground

    @property
    def seen_on_the_ground(self) -> bool:
        return self.battery.known and not self.contact.silent and not self.contact.aloft

    def sorties(self) -> tuple[Sortie, ...]:
        return (self._active.fly.sortie, *self.work.queue) if self._active else self.work.queue

    def tour(self) -> list[Sortie]:
        """Its sorties up to the next landing at a station, the one being flown included."""
        sorties = []
        for sortie in self.sorties():
            sorties.append(sortie)
            if sortie.destination.kind == "station":
                break
        return sorties

    def planned(self, request_id: str) -> Request | None:
        """The request as its next charge was planned. A plan may hold later visits to it."""
        return next((r for r in self.work.requests if r.id == request_id), None)

    def planned_for(self, sortie: Sortie) -> tuple[Request, ...]:
        """The requests of its active or next sortie."""
        found = (self.planned(charge.request_id) for charge in sortie.charges)
        return tuple(request for request in found if request is not None)

    def charges_ahead(self) -> list[Charge]:
        """All that it has still to make, in later tours too."""
        ahead = [charge for sortie in self.work.queue for charge in sortie.charges]
        if (active := self._active) is None:
            return ahead
        return [c for c in active.fly.sortie.charges if c.request_id not in active.ended] + ahead

    def pending(self) -> list[str]:
        """The requests that its tour has still to serve, in order."""
        ended = self._active.ended if self._active else ()
        return [c.request_id for s in self.tour() for c in s.charges if c.request_id not in ended]

    def status(self) -> "DroneStatus":
        data = self._data
        why = data.why if isinstance(data, modes.Grounded | modes.Released) else ""
        return DroneStatus(
            self.id,
            "silent" if self.contact.silent and self.mode in IN_SERVICE else self.mode,
            self.paused,
            self.place,
            self.battery.energy_j,
            self._active.fly if self._active else None,
            self.work.queue,
            tuple(self.pending()),
            why or self.holds.stranded or self.holds.note,
            bool(self.holds.stranded),
            isinstance(data, modes.Grounded) and data.futile,
        )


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
