"""The airspace as it is really being used."""

import math
from collections.abc import Hashable, Sequence

from wrsn_planner.airspace import Traffic
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.state import State
from wrsn_planner.dispatch.traffic.obstacles import Obstacles, column, roams_near
from wrsn_planner.dispatch.traffic.reservations import same_spot
from wrsn_planner.model import Place, Point, Sortie
from wrsn_planner.physics import Leg, parked

Booking = tuple[Hashable, float]


class AirTraffic:
    def __init__(self, state: State) -> None:
        self._state = state
        self._separation = state.site.limits.separation
        self._traffic = Traffic(self._separation)
        self._booked: dict[str, Booking | None] = {}

    def delay_s(self, record: DroneRecord, sortie: Sortie) -> float:
        """How long from now a sortie must wait to keep clear of every other drone."""
        state = self._state
        if self._separation is None or len(state.drones) == 1:
            return 0.0
        legs = state.track(record, sortie).legs
        roams = sortie.origin.kind != "air" and roams_near(state, sortie.origin.position)
        if roams or Obstacles(state, record).met_by(legs):
            return math.inf
        for other in state.drones.values():
            apart = other is record or self._in_step(record, sortie, other)
            self._update(other, None if apart else self._use(other, sortie.destination))
        return self._traffic.delay_s(legs, state.now_s)

    def _in_step(self, record: DroneRecord, sortie: Sortie, other: DroneRecord) -> bool:
        """Two drones that run equally late are kept apart by their plan, whose slack is for this.

        Asking for the whole slack afresh would hold a take-off for being one second late.
        """
        state, active = self._state, other.active
        planned = record.work.on_plan and other.work.on_plan and sortie.origin.kind != "air"
        if not planned or active is None or not other.in_service or other.mode == "landing":
            return False
        assert self._separation is not None
        its_start_s = state.now_s - state.progress_s(other)
        its_lateness_s = its_start_s - (active.fly.sortie.start_s - active.delayed_s)
        return abs(state.now_s - sortie.start_s - its_lateness_s) <= self._separation.slack_s

    def _use(self, record: DroneRecord, goal: Place) -> Booking | None:
        """What a drone is taking up, and since when. Turns on a spot are left to `turns`."""
        report, state = record.contact.aloft, self._state
        if record.mode == "lost" and record.place.kind == "station":
            return None
        if report is not None and record.mode not in ("flying", "starting"):
            return (report.x_m, report.y_m, report.altitude_m), 0.0
        if record.active is not None:
            return record.active.fly.command_id, round(state.now_s - state.progress_s(record), 1)
        return None if same_spot(record.place, goal) else (record.place.position, 0.0)

    def _update(self, record: DroneRecord, booking: Booking | None) -> None:
        if booking == self._booked.get(record.id):
            return
        self._booked[record.id] = booking
        if booking is None:
            self._traffic.remove(record.id)
        else:
            what, start_s = booking
            start_s = start_s if isinstance(what, int) else self._state.now_s
            self._traffic.add(record.id, self._legs(record, what), start_s)

    def _legs(self, record: DroneRecord, what: Hashable) -> Sequence[Leg]:
        active = record.active
        if isinstance(what, Point):
            return [parked(what, math.inf)]
        if isinstance(what, tuple):
            return [column(self._state, what)]
        assert active is not None
        legs, destination = (
            self._state.track(record, active.fly.sortie).legs,
            active.fly.sortie.destination,
        )
        if destination.kind == "station":
            return legs
        return [*legs, parked(destination.position, math.inf)]
