"""What the dispatcher believes of each sensor, from its reports and the charges that it got."""

import math
from dataclasses import dataclass

from wrsn_planner.dispatch.table import Table
from wrsn_planner.model import Charge, Sensor, Site

SHORTEST_INTERVAL_S = 60.0
"""Readings closer together than this say more about the gauge than about the drain."""
SHORT_MEMORY = 0.1
LONG_MEMORY = 2.0
"""How far back the two drain estimates look, in batteries drained."""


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

    def energy_at(self, time_s: float) -> float:
        return max(0.0, self.energy_j - self.drain_w * max(0.0, time_s - self.time_s))


class Beliefs:
    """Only sensors that have been heard from, or charged, are in the table."""

    def __init__(self, site: Site) -> None:
        self.table: Table[Belief] = Table()
        self._sensors = site.sensor_by_id
        # A wild pair of readings must not make a sensor look impossible to fill.
        self._most_w = 0.5 * max((d.airframe.delivered_w for d in site.drones), default=0.0)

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
        if drain_w is not None:
            belief.drain_w = drain_w
        self.table.put(sensor.id, belief)
        return belief

    def credit(self, charge: Charge, before_j: float, *, complete: bool) -> Belief:
        """Add a charge to the `before_j` that the sensor held when it began."""
        sensor = self._sensors[charge.sensor_id]
        end_s = charge.start_s + charge.duration_s
        belief = self.table.rows.get(sensor.id) or self.observe(sensor, before_j, charge.start_s)
        if belief.time_s <= end_s:
            gained_j = charge.delivered_j - belief.drain_w * charge.duration_s
            belief.energy_j = min(sensor.capacity_j, max(0.0, before_j + gained_j))
            belief.time_s = end_s
        belief.anchor_j, belief.anchor_s = belief.energy_j, belief.time_s
        if complete:
            belief.charged_s = max(belief.charged_s, end_s)
        self.table.put(sensor.id, belief)
        return belief

    def _learn(self, sensor: Sensor, belief: Belief, energy_j: float, time_s: float) -> None:
        interval_s, drop_j = time_s - belief.anchor_s, belief.anchor_j - energy_j
        if interval_s > 0 and drop_j >= 0:
            if interval_s < SHORTEST_INTERVAL_S:
                return
            measured_w = min(drop_j / interval_s, max(self._most_w, sensor.drain_w))
            # A sensor that has died stopped draining at some unknown time in between.
            if energy_j > sensor.minimum_j or measured_w > belief.drain_w:
                _blend(belief, measured_w, interval_s, sensor.capacity_j)
        belief.anchor_j, belief.anchor_s = energy_j, time_s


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
