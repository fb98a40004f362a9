"""What a policy is shown, and what it answers."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Protocol

from wrsn_planner.dispatch.assignment import tours, work
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.requests.drain import Belief
from wrsn_planner.dispatch.requests.intake import request_from
from wrsn_planner.dispatch.requests.validation import OWN_PREFIX
from wrsn_planner.dispatch.state import State
from wrsn_planner.model import DroneState, Request, Sensor
from wrsn_planner.travel import TourBudget


class AvailableDrone:
    """A drone that is in service and not bound to a plan."""

    def __init__(self, state: State, record: DroneRecord) -> None:
        self._state, self._record = state, record
        self.id = record.id
        self.airframe = record.airframe
        self.resting = record.resting
        """On the ground at a station, with no work."""
        self.ready = self.resting and record.battery.full
        self.costs = state.costs(record)

    @cached_property
    def divertible(self) -> bool:
        return not self._record.work.recalled and tours.divertible(self._state, self._record)

    @cached_property
    def now(self) -> DroneState:
        return tours.present_state(self._state, self._record)

    @cached_property
    def landed(self) -> DroneState:
        """At the end of its present tour; for a resting drone, now."""
        state, record = self._state, self._record
        tour = record.tour()
        if not tour:
            return self.now
        left_s = sum(s.free_s - s.start_s for s in tour) - state.progress_s(record)
        return DroneState(tour[-1].destination, tour[-1].end_energy_j, state.now_s + max(0, left_s))

    @cached_property
    def full_s(self) -> float:
        """When it will next stand at a station with a full battery."""
        if self.resting:
            return self.ready_with_s(self.airframe.battery_j)
        battery_j = self.airframe.battery_j
        return self.landed.time_s + self.costs.physics.recharge_s(self.landed.energy_j, battery_j)

    @cached_property
    def requests(self) -> list[Request]:
        """What its tour has still to serve."""
        return work.open_requests(self._state, self._record)

    def ready_with_s(self, energy_j: float) -> float:
        """When a resting drone will hold this much."""
        if self.ready or energy_j <= self._record.battery.energy_j:
            return self._state.now_s
        return self._state.recharged_s(self._record, energy_j)

    def spendable_j(self, energy_j: float) -> float:
        return self._record.battery.spendable_j(energy_j)

    def tour_budget(self, start: DroneState | None = None) -> TourBudget:
        """An empty tour, from where it is now unless another start is given."""
        return tours.tour_budget(self._state, self._record, start or self.now)


class Situation:
    """Only what has been reported: a policy never sees a simulator's truth."""

    def __init__(self, state: State, waiting: list[Request], *, plain: bool) -> None:
        self._state = state
        self.site = state.site
        self.now_s = state.now_s
        self.waiting = waiting
        self.drones = [
            AvailableDrone(state, record)
            for record in state.drones.values()
            if _offered(state, record)
        ]
        self.plain = plain
        """Finish what was asked, in full and at once, and nothing more: a plan is being mended."""
        self.wait_ends_s = state.now_s if plain else _wait_ends_s(state)
        """From then on a policy must not keep a drone waiting for more requests."""
        self.flying_ends_s = state.flying_ends_s()
        self.hours = state.settings.hours

    def show(self, waiting: list[Request]) -> None:
        self.waiting = waiting

    def belief(self, sensor_id: str) -> Belief | None:
        return self._state.beliefs.table.rows.get(sensor_id)

    def quiet_sensors(self) -> Iterator[tuple[Sensor, Belief]]:
        """Those that have been heard from and have no open request, nor a miss to their name."""
        state = self._state
        for sensor_id, belief in list(state.beliefs.table.rows.items()):
            missed = state.receivers.of(sensor_id).misses
            if not missed and state.requests.visit_of_sensor(sensor_id) is None:
                yield state.site.sensor_by_id[sensor_id], belief

    def top_up(self, sensor: Sensor, belief: Belief) -> Request:
        """A request on behalf of a sensor that has not asked."""
        state = self._state
        request_id = f"{OWN_PREFIX}{state.counted('top_ups')}/{sensor.id}"
        position = state.travel.position(sensor.id)
        return request_from(request_id, sensor, belief, position, sensor.target_j, sensor.priority)


@dataclass(slots=True)
class Decision:
    tours: dict[str, Sequence[Request]] = field(default_factory=dict)
    """By drone, the requests to serve next, in order. For a flying drone this is a diversion.
    The dispatcher leaves out what does not fit, and a request may carry a lowered target."""
    wake_s: float = math.inf
    """When to be asked again if nothing happens before."""
    alarm_s: float = math.inf
    """Until something happens to the fleet, only a request that is due by then is news."""
    after_charges: bool = False
    """Ask again whenever a drone ends a charge, since it can then be diverted."""


class Policy(Protocol):
    def decide(self, situation: Situation) -> Decision: ...


def _wait_ends_s(state: State) -> float:
    if state.settings.max_wait_s == math.inf:
        return math.inf
    return (
        min(visit.asked_s for visit in state.requests.waiting.values()) + state.settings.max_wait_s
    )


def _offered(state: State, record: DroneRecord) -> bool:
    if not record.in_service or record.stays or record.paused:
        return False
    if state.weather.hold(record.airframe, state.now_s):
        return False
    if record.active or record.work.queue:
        return not record.work.on_plan
    return (
        record.resting and record.holds.retry_s <= state.now_s and state.spots.charges(record.place)
    )
