"""What the sensors will need, set against what the fleet can do."""

import math
from dataclasses import replace

import numpy as np

from wrsn_planner.dispatch.assignment.situation import AvailableDrone, Situation
from wrsn_planner.dispatch.requests.drain import Belief
from wrsn_planner.dispatch.requests.store import due_s
from wrsn_planner.dispatch.settings import DAY_S
from wrsn_planner.model import Floats, Request, Sensor

TRUST = (0.45, 0.85)
"""The share of its estimated life that a sensor is trusted to last, in a quiet fleet and in a
busy one: caution costs flying, which only a quiet fleet has to spare."""
CAUTION, UNSEEN_REPORTS = 0.35, 4
"""Where a level is estimated, that margin is reckoned on at least this share of the battery and
the drain between so many reports, since a burst shows late."""
DEPTH = 0.75
"""The share of its battery that a well-timed visit gives a sensor."""
BUSY = 0.85
"""Above this load a wasted joule is one that some sensor goes without."""
QUIET = 0.3


def cycle_s(drone: AvailableDrone) -> float:
    """From one take-off to the next, when it spends a whole battery."""
    airframe, physics = drone.airframe, drone.costs.physics
    flying_s = airframe.usable_j / physics.hover_w
    return flying_s + physics.recharge_s(airframe.floor_j, airframe.battery_j)


class Outlook:
    """One row for each waiting request, then one for each sensor that has yet to ask."""

    def __init__(self, situation: Situation, overhead_j: float | None) -> None:
        self._situation = situation
        now_s = situation.now_s
        self.quiet = (
            [] if situation.plain else [q for q in situation.quiet_sensors() if q[1].drain_w]
        )
        self.asking = len(situation.waiting)
        self.sensor_ids = [r.sensor_id for r in situation.waiting] + [s.id for s, _ in self.quiet]
        rows = [_asking_row(situation, request) for request in situation.waiting]
        rows += [_quiet_row(sensor, belief, now_s) for sensor, belief in self.quiet]
        energy_j, time_s, drain_w, self.usual_w, minimum_j, target_j, deadline_s = np.array(rows).T
        self.room_j = np.maximum(target_j - minimum_j, 1e-9)
        # Guessing too low only leaves a sensor short of full; too high, and energy is spilt.
        held_j = energy_j - np.minimum(drain_w, self.usual_w) * (now_s - time_s)
        self.need_j = target_j - np.maximum(minimum_j, held_j)
        self.open = np.ones(len(rows), dtype=bool)
        """False once a tour of this decision has taken it."""

        first = situation.drones[0]
        self.cycle_s, costs = cycle_s(first), first.costs
        self.overhead_j = overhead_j or 1.5 * (costs.takeoff + costs.down + costs.up).energy_j
        self.charge_cost = first.costs.physics.charging_w / first.airframe.delivered_w
        """The drone's joules for one of the sensor's."""
        self.fleet_w = sum(f.airframe.usable_j / cycle_s(f) for f in situation.drones)
        self._visit_j = self.overhead_j + self.charge_cost * DEPTH * self.room_j
        visits_per_s = self.usual_w / (DEPTH * self.room_j)
        heard = len(rows) / max(1, len(rows) + sum(len(f.requests) for f in situation.drones))
        open_share = situation.hours.length_s / DAY_S if situation.hours else 1.0
        self.load = float(visits_per_s @ self._visit_j) / (heard * self.fleet_w * open_share)
        """The share of the fleet that the sensors need in the long run."""

        with np.errstate(divide="ignore", invalid="ignore"):
            life_s = (energy_j - minimum_j) / np.maximum(drain_w, self.usual_w)
        trust = np.interp(self.load, (QUIET, BUSY), TRUST)
        below_j = np.array([_caution_j(situation, name) for name in self.sensor_ids]) - energy_j
        pace_w = np.maximum(drain_w, self.usual_w)
        early_s = np.maximum(below_j, 0.0) / np.where(pace_w > 0, pace_w, np.inf)
        self.due_s = np.fmin(deadline_s, time_s + trust * life_s - (1 - trust) * early_s)
        self.spare_s = self._flying_time_until(self.due_s)

    def slack_s(self) -> float:
        """How long the fleet could rest, and still reach every sensor in order of need."""
        spare_s = self.spare_s[self.open]
        order = np.argsort(spare_s)
        done_s = np.cumsum(self._visit_j[self.open][order]) / self.fleet_w
        return float(np.min(spare_s[order] - done_s, initial=math.inf)) - self.cycle_s

    def is_behind(self) -> bool:
        """More falls due than can be filled in time."""
        return self.slack_s() < -2 * self.cycle_s

    def is_rush(self) -> bool:
        """Behind, in a fleet that will catch up later."""
        return self.load < BUSY and self.is_behind()

    def request(self, row: int) -> Request:
        if row < self.asking:
            return self._situation.waiting[row]
        sensor, belief = self.quiet[row - self.asking]
        held_j, now_s = sensor.target_j - self.need_j.item(row), self._situation.now_s
        guess = replace(belief, energy_j=held_j, time_s=now_s, drain_w=belief.usual_w)
        return self._situation.top_up(sensor, guess)

    def _flying_time_until(self, times_s: Floats) -> Floats:
        now_s, hours = self._situation.now_s, self._situation.hours
        if hours is None:
            return times_s - now_s
        days, into_s = np.divmod(np.clip(times_s, now_s, now_s + 1e9) - hours.opens_s, DAY_S)
        today, now_into_s = divmod(now_s - hours.opens_s, DAY_S)
        open_s = (days - today) * hours.length_s + np.minimum(into_s, hours.length_s)
        flyable_s: Floats = open_s - min(now_into_s, hours.length_s)
        return np.where(times_s < now_s, times_s - now_s, flyable_s)


def _asking_row(situation: Situation, request: Request) -> tuple[float, ...]:
    belief = situation.belief(request.sensor_id)
    return (
        request.energy_j,
        request.time_s,
        request.drain_w,
        belief.usual_w if belief else request.drain_w,
        situation.site.sensor_by_id[request.sensor_id].minimum_j,
        request.target_j,
        due_s(request),
    )


def _caution_j(situation: Situation, sensor_id: str) -> float:
    """Below this level a sensor's margin shrinks no further. Without it, each of its regular
    readings would put its visit off again, until it was all but empty."""
    belief, sensor = situation.belief(sensor_id), situation.site.sensor_by_id[sensor_id]
    if belief is None or belief.estimate is None:
        return 0.0
    room_j = sensor.target_j - sensor.minimum_j
    unseen_j = UNSEEN_REPORTS * belief.estimate.cadence.interval_s * belief.drain_w
    return sensor.minimum_j + min(CAUTION * room_j + unseen_j, DEPTH * room_j)


def _quiet_row(sensor: Sensor, belief: Belief, now_s: float) -> tuple[float, ...]:
    """Silence is news too: the sensor is still above the level at which it would ask."""
    asks_j = min(belief.energy_j, sensor.request_below * sensor.capacity_j)
    held_j = max(asks_j, belief.energy_j - belief.usual_w * (now_s - belief.time_s))
    usual_w = belief.usual_w
    return held_j, now_s, usual_w, usual_w, sensor.minimum_j, sensor.target_j, math.inf
