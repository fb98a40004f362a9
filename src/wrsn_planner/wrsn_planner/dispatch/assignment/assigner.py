"""Asking the policy, and turning its answer into work."""

import math
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import replace

from wrsn_planner.dispatch.assignment import precedence, repositioning, tours, work
from wrsn_planner.dispatch.assignment.situation import Policy, Situation
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.requests.validation import OWN_PREFIX
from wrsn_planner.dispatch.state import State
from wrsn_planner.dispatch.traffic.deconfliction import AirTraffic
from wrsn_planner.dispatch.traffic.obstacles import Obstacles
from wrsn_planner.model import Request

Thinking = Callable[[], AbstractContextManager[object]]
LOOK_AGAIN_S = 5.0


class Assigner:
    def __init__(
        self, state: State, traffic: AirTraffic, policy: Policy, thinking: Thinking, *, plain: bool
    ) -> None:
        self._state, self._traffic, self._policy, self._thinking = state, traffic, policy, thinking
        self._plain = plain
        self._wake_s = math.inf
        self._last_opening_s = max((s.earliest_s for s in state.site.sensors), default=0.0)

    def assign(self) -> None:
        state = self._state
        if state.news or state.now_s >= self._wake_s:
            self._wake_s = math.inf
            state.take_news()
            waiting = self.approachable()
            if len(waiting) < len(state.requests.waiting):
                self._explain_the_rest()
            repositioning.reposition(state, waiting)
            if state.now_s < self._last_opening_s:
                waiting = self._without_the_early(waiting)
            self._consult(waiting)
        state.wake_at(self._wake_s)

    def approachable(self) -> list[Request]:
        """The waiting requests, less those next to which a drone is stuck."""
        waiting = [visit.request for visit in self._state.requests.waiting.values()]
        if obstacles := Obstacles(self._state):
            return [request for request in waiting if not obstacles.near(request.position)]
        return waiting

    def _explain_the_rest(self) -> None:
        store, obstacles = self._state.requests, Obstacles(self._state)
        for visit in store.waiting.values():
            if drone_id := obstacles.near(visit.request.position):
                store.explain(
                    visit, f"{drone_id} is, or may be, at the sensor, and cannot be moved"
                )

    def _without_the_early(self, waiting: list[Request]) -> list[Request]:
        for request in waiting:
            self._wake_at(request.earliest_s)
        return [request for request in waiting if request.earliest_s <= self._state.now_s]

    def _wake_at(self, time_s: float) -> None:
        if time_s > self._state.now_s:
            self._wake_s = min(self._wake_s, time_s)

    def _consult(self, waiting: list[Request]) -> None:
        state, hours = self._state, self._state.settings.hours
        if not waiting:
            return
        if hours is not None:
            self._wake_at(hours.next_opening_s(state.now_s))
            if hours.left_s(state.now_s) == 0:
                return
        situation = Situation(state, waiting, plain=self._plain)
        offered, changes_s = precedence.offer(state, situation)
        situation.show(offered)
        self._wake_at(changes_s)
        recharging = [drone for drone in situation.drones if drone.resting and not drone.ready]
        with self._thinking():
            decision = self._policy.decide(situation)
        self._wake_at(decision.wake_s)
        self._wake_at(situation.wait_ends_s)
        saw_all = not state.site.pads and len(offered) == len(state.requests.waiting)
        state.set_alarm(decision.alarm_s if saw_all else math.inf, decision.after_charges)
        for drone_id, requests in decision.tours.items():
            self._give(state.drones[drone_id], requests)
        # What was held back may now be for another drone.
        given = any(state.drones[drone_id].work.requests for drone_id in decision.tours)
        state.tell_policy(given and len(offered) < len(waiting))
        for drone in recharging:
            self._wake_at(drone.full_s)
        for record in state.drones.values():
            if record.resting:
                self._wake_at(record.holds.retry_s)

    def _give(self, record: DroneRecord, requests: Sequence[Request]) -> None:
        state = self._state
        flying = not record.resting
        if flying and not tours.divertible(state, record):
            return
        wanted = [r for request in requests if (r := self._still_wanted(record, request))]
        if (tour := tours.make_tour(state, record, wanted)) is None:
            return
        if flying and not tours.may_divert(state, self._traffic, record, tour):
            self._wake_at(state.now_s + LOOK_AGAIN_S)
        else:
            work.give(state, record, *tour)

    def _still_wanted(self, record: DroneRecord, request: Request) -> Request | None:
        """Requests may have come in while the policy was thinking."""
        store = self._state.requests
        visit = store.visits.rows.get(request.id) or store.visit_of_sensor(request.sensor_id)
        if visit is None:
            return request if request.id.startswith(OWN_PREFIX) else None
        if visit.drone_id not in ("", record.id):
            return None
        if visit.request is request:
            return request
        return replace(visit.request, target_j=min(request.target_j, visit.request.target_j))
