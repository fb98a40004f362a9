"""What the dispatcher believes of each sensor, from its reports and the charges that it got."""

import math
from dataclasses import dataclass

from wrsn_planner.dispatch.table import Table
from wrsn_planner.model import Charge, Sensor, Site
from wrsn_planner.model.coils import MISS_SHARE
from wrsn_planner.physics.charging import accepted_w
from wrsn_planner.readings import Devices, Estimate, Level, Reading, Taken, estimator

SHORTEST_INTERVAL_S = 60.0
"""Readings closer together than this say more about the gauge than about the drain."""
SHORT_MEMORY = 0.1
LONG_MEMORY = 2.0
"""How far back the two drain estimates look, in batteries drained."""
ROLL_CALL_S = 600.0
"""How often all sensors are checked for silence."""
TRANSFER_MEMORY = 3
"""How many charges the transfer rate is averaged over."""
SLOW_BELOW = 0.95
"""A sensor that gets this share of the expected power is planned like any other."""


@dataclass(slots=True)
class Belief:
    energy_j: float
    time_s: float
    drain_w: float
    """Lately."""
    usual_w: float
    """In the long run."""
    anchor_j: float
    anchor_s: float
    """The reading from which the next drain is measured."""
    observed_s: float = 0.0
    """How much time the estimates rest on."""
    charged_s: float = -math.inf
    """When its last full charge ended."""
    estimate: Estimate | None = None
    """The source of its level and drain, for a sensor whose readings are not exact."""
    asked_s: float = -math.inf
    """When its readings last opened a request."""
    silent: bool = False
    reported: bool = False
    """Its level has been heard from the sensor, and not only taken from a plan."""
    transfer_share: float = 1.0
    transfers: int = 0
    """The share of the expected power that its charges have delivered, and how many show that."""
    transfer_w: float | None = None
    """The power to plan its charges with, where that is less than the fleet's."""

    def energy_at(self, time_s: float) -> float:
        return max(0.0, self.energy_j - self.drain_w * max(0.0, time_s - self.time_s))


class Beliefs:
    """Only sensors that have been heard from, or charged, are in the table."""

    def __init__(self, site: Site) -> None:
        self.table: Table[Belief] = Table()
        self._sensors = site.sensor_by_id
        self.devices = Devices(site.sensors)
        self.roll_call_s = -math.inf
        """When `newly_silent` next looks."""
        # A wild pair of readings must not make a sensor look impossible to fill.
        self._best_w = max((d.airframe.delivered_w for d in site.drones), default=0.0)
        self._most_w = 0.5 * self._best_w

    def observe(
        self, sensor: Sensor, energy_j: float, time_s: float, drain_w: float | None = None
    ) -> Belief:
        """Take a reading in, unless a later one is known."""
        belief = self.table.rows.get(sensor.id)
        if belief is None:
            belief = Belief(energy_j, time_s, sensor.drain_w, sensor.drain_w, energy_j, time_s)
        elif time_s < belief.time_s:
            return belief
        else:
            self._learn(sensor, belief, energy_j, time_s)
            belief.energy_j, belief.time_s = energy_j, time_s
            _pin_estimate(sensor, belief)
        belief.reported = True
        if drain_w is not None:
            belief.drain_w = drain_w
        self.table.put(sensor.id, belief)
        return belief

    def take(self, sensor: Sensor, reading: Reading, time_s: float) -> Taken:
        """Take a raw reading in, if the estimator believes it."""
        belief = self.table.rows.get(sensor.id)
        estimate = belief.estimate if belief else None
        dated = reading.measured_s is not None
        if belief and estimate is None and dated and time_s < belief.time_s:
            said_j = estimator.take(sensor, None, reading, time_s).measured_j
            return Taken(None, "late", "", said_j)
        if reading.exact and reading.energy_j is not None:
            if belief and time_s < belief.time_s:
                return Taken(None, "late", "", reading.energy_j)
            self.observe(sensor, reading.energy_j, time_s)
            return Taken(None, "taken", "", reading.energy_j)
        taken = estimator.take(sensor, estimate, reading, time_s)
        if taken.estimate is None or taken.estimate is estimate:
            return taken
        belief = belief or self.observe(sensor, 0.0, time_s)
        belief.estimate = taken.estimate
        self.roll_call_s = min(self.roll_call_s, time_s + ROLL_CALL_S)
        if taken.verdict in ("taken", "step"):
            level = estimator.level_of(sensor, taken.estimate)
            belief.energy_j = belief.anchor_j = level.energy_j
            belief.time_s = belief.anchor_s = level.time_s
            belief.drain_w = belief.usual_w = self._credible_w(sensor, max(0.0, level.drain_w))
        self.table.put(sensor.id, belief)
        return taken

    def level(self, sensor_id: str) -> Level | None:
        belief = self.table.rows.get(sensor_id)
        return level_from(self._sensors[sensor_id], belief) if belief else None

    def mark_asked(self, sensor_id: str, time_s: float) -> None:
        belief = self.table.rows[sensor_id]
        belief.asked_s = time_s
        self.table.put(sensor_id, belief)

    def mark_silent(self, sensor_id: str, *, silent: bool) -> None:
        belief = self.table.rows[sensor_id]
        belief.silent = silent
        self.table.put(sensor_id, belief)

    def newly_silent(self, now_s: float) -> list[tuple[Sensor, Belief]]:
        """Each is given once, until it is marked as heard again."""
        if now_s < self.roll_call_s:
            return []
        rows = [(key, b, b.estimate) for key, b in self.table.rows.items() if b.estimate]
        self.roll_call_s = now_s + ROLL_CALL_S if rows else math.inf
        found = [(key, b) for key, b, e in rows if not b.silent and now_s >= e.cadence.silent_s]
        for sensor_id, _ in found:
            self.mark_silent(sensor_id, silent=True)
        return [(self._sensors[sensor_id], belief) for sensor_id, belief in found]

    def credit(self, charge: Charge, before_j: float) -> Belief:
        """Add a charge to the `before_j` that the sensor held when it began."""
        sensor = self._sensors[charge.sensor_id]
        end_s = charge.start_s + charge.duration_s
        if (belief := self.table.rows.get(sensor.id)) is None:
            belief = self.observe(sensor, before_j, charge.start_s)
            belief.reported = False
        if belief.time_s <= end_s:
            gained_j = charge.delivered_j - belief.drain_w * charge.duration_s
            belief.energy_j = min(sensor.capacity_j, max(0.0, before_j + gained_j))
            belief.time_s = end_s
            _pin_estimate(sensor, belief)
        belief.anchor_j, belief.anchor_s = belief.energy_j, belief.time_s
        self.table.put(sensor.id, belief)
        return belief

    def mark_filled(self, sensor_id: str, time_s: float) -> None:
        belief = self.table.rows[sensor_id]
        belief.charged_s = max(belief.charged_s, time_s)
        self.table.put(sensor_id, belief)

    def unlearn(self, sensor_id: str, drain_w: float, usual_w: float, observed_s: float) -> None:
        """The fall from the level that a charge was counted to was its shortfall, and no drain."""
        belief = self.table.rows[sensor_id]
        belief.drain_w, belief.usual_w, belief.observed_s = drain_w, usual_w, observed_s
        belief.anchor_j, belief.anchor_s = belief.energy_j, belief.time_s
        self.table.put(sensor_id, belief)

    def mark_unfilled(self, sensor_id: str) -> None:
        belief = self.table.rows[sensor_id]
        belief.charged_s = -math.inf
        self.table.put(sensor_id, belief)

    def learn_transfer(self, sensor: Sensor, share: float, *, at_least: bool) -> None:
        """A charge that filled the cell shows only that the share is `at_least` this."""
        belief = self.table.rows.get(sensor.id)
        if belief is None or (at_least and share <= belief.transfer_share):
            return
        belief.transfers += 1
        weight = 1 / min(belief.transfers, TRANSFER_MEMORY)
        belief.transfer_share += weight * (max(share, MISS_SHARE) - belief.transfer_share)
        expected_w = accepted_w(sensor.request(), self._best_w)
        slow = belief.transfer_share < SLOW_BELOW
        belief.transfer_w = belief.transfer_share * expected_w if slow else None
        self.table.put(sensor.id, belief)

    def _credible_w(self, sensor: Sensor, drain_w: float) -> float:
        return min(drain_w, max(self._most_w, sensor.drain_w))

    def _learn(self, sensor: Sensor, belief: Belief, energy_j: float, time_s: float) -> None:
        interval_s, drop_j = time_s - belief.anchor_s, belief.anchor_j - energy_j
        if interval_s > 0 and drop_j >= 0:
            if interval_s < SHORTEST_INTERVAL_S:
                return
            measured_w = self._credible_w(sensor, drop_j / interval_s)
            # A sensor that has died stopped draining at some unknown time in between.
            if energy_j > sensor.minimum_j or measured_w > belief.drain_w:
                _blend(belief, measured_w, interval_s, sensor.capacity_j)
        belief.anchor_j, belief.anchor_s = energy_j, time_s


def level_from(sensor: Sensor, belief: Belief) -> Level:
    """A stored row as people and programs read it."""
    if belief.estimate is not None:
        return estimator.level_of(sensor, belief.estimate)
    time_s, energy_j, drain_w = belief.time_s, belief.energy_j, belief.drain_w
    empty_s = estimator.empty_s(sensor, energy_j, time_s, drain_w)
    return Level(sensor.id, time_s, energy_j, 0.0, drain_w, belief.observed_s > 0, time_s, empty_s)


def _pin_estimate(sensor: Sensor, belief: Belief) -> None:
    """The level has come from elsewhere, and the next raw readings are judged against it."""
    if belief.estimate is not None:
        belief.estimate = estimator.charged(sensor, belief.estimate, belief.energy_j, belief.time_s)


def _blend(belief: Belief, measured_w: float, interval_s: float, capacity_j: float) -> None:
    """Move both estimates toward a measurement, the further the longer it took."""
    batteries = interval_s * max(measured_w, belief.drain_w) / capacity_j
    belief.observed_s += interval_s
    share = interval_s / belief.observed_s
    belief.drain_w += max(share, 1 - math.exp(-batteries / SHORT_MEMORY)) * (
        measured_w - belief.drain_w
    )
    belief.usual_w += max(share, 1 - math.exp(-batteries / LONG_MEMORY)) * (
        measured_w - belief.usual_w
    )
