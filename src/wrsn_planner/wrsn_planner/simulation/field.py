"""The sensors as they really are. Only their reports leave this module."""

import math
from collections.abc import Callable
from dataclasses import replace
from random import Random

from wrsn_planner.dispatch import ChargeAsked, SensorReported
from wrsn_planner.dispatch.settings import DAY_S
from wrsn_planner.model import Sensor
from wrsn_planner.physics.charging import accepted_w, filled_j
from wrsn_planner.simulation.agenda import Agenda
from wrsn_planner.simulation.scenario import Scenario
from wrsn_planner.simulation.tally import Tally

Send = Callable[[ChargeAsked | SensorReported], None]
TINY_J = 1e-6


class LiveSensor:
    """It asks at its threshold, reports half-way from there and when it dies, and is read by
    the drone after each charge. Its drain does not depend on the policy, so runs with one seed
    can be compared pair by pair."""

    def __init__(
        self, sensor: Sensor, scenario: Scenario, agenda: Agenda, tally: Tally, send: Send
    ) -> None:
        self.sensor, self.energy_j, self.dead_s = sensor, sensor.energy_j, 0.0
        self._scenario, self._agenda, self._tally, self._send = scenario, agenda, tally, send
        self._random = Random(f"{scenario.seed}/{sensor.id}")
        spread, share = scenario.drain_spread, scenario.burst_share
        mean_w = sensor.drain_w * self._random.lognormvariate(-(spread**2) / 2, spread)
        self._calm_w = mean_w / (1 + share * (scenario.burst_factor - 1))
        self._bursting = self._random.random() >= share
        self._drain_w = self._changes_s = self._time_s = self._supply_w = 0.0
        self._change_pace()
        self._ask_j = max(
            sensor.minimum_j, min(sensor.request_below, 0.99 * sensor.fill_to) * sensor.capacity_j
        )
        self._low_j = (self._ask_j + sensor.minimum_j) / 2
        self.dead = self._warned = self._counted_missed = False
        self.asked_s: float | None = None
        self._due_s = math.inf
        self._requests = 0

    def start(self) -> None:
        if self.sensor.asks:
            self._ask(self.sensor.deadline_s)
        else:
            self._report()
        self._wake()

    def catch_up(self) -> None:
        elapsed_s, tally = self._agenda.now_s - self._time_s, self._tally
        self._time_s = self._agenda.now_s
        if self.dead:
            self.dead_s += elapsed_s
            tally.dead_s += elapsed_s
            return
        offered_j = self._supply_w * elapsed_s
        supplied_j = self._accepted_j(elapsed_s) if offered_j else 0.0
        drained_j = min(
            self._drain_w * elapsed_s, max(0.0, self.energy_j + supplied_j - self.sensor.minimum_j)
        )
        spilt_j = max(0.0, self.energy_j + supplied_j - drained_j - self.sensor.capacity_j)
        self.energy_j += supplied_j - drained_j - spilt_j
        tally.consumed_j += drained_j
        tally.received_j += supplied_j - spilt_j
        tally.spilt_j += spilt_j + offered_j - supplied_j

    def begin_charge(self, supply_w: float, *, unasked: bool = True) -> None:
        """`unasked` is False for a later visit to a request that has had its first."""
        self.catch_up()
        now_s = self._agenda.now_s
        if self.asked_s is None:
            self._tally.top_ups += unasked
        else:
            self._tally.latencies.add(now_s - self.asked_s)
            self.count_if_late()
        self.asked_s, self.dead, self._supply_w = None, False, supply_w
        self._tally.charges += 1
        self._book()

    def end_charge(self) -> None:
        """Follow it with `speak`, once the dispatcher has heard of the charge."""
        self.catch_up()
        self._supply_w, self._warned = 0.0, False

    def speak(self) -> None:
        if self.energy_j > self._ask_j + TINY_J:
            self._report()
        self._wake()

    def count_if_late(self) -> None:
        late = self.dead or self._agenda.now_s > self._due_s
        if late and self.asked_s is not None and not self._counted_missed:
            self._counted_missed = True
            self._tally.missed += 1

    def _accepted_j(self, seconds: float) -> float:
        """What its power limit and its taper let in, whether or not the cell has room."""
        request = replace(self.sensor.request(), drain_w=self._drain_w)
        most_j = accepted_w(request, self._supply_w) * seconds
        if request.taper_j is None:
            return most_j
        level_j = filled_j(request, self._supply_w, self.energy_j, seconds)
        return min(most_j, level_j - self.energy_j + self._drain_w * seconds)

    def _wake(self) -> None:
        self.catch_up()
        if self._time_s >= self._changes_s:
            self._change_pace()
        if not self._supply_w and not self.dead and self._drain_w > 0:
            self._look_at_battery()
        self._book()

    def _look_at_battery(self) -> None:
        energy_j = self.energy_j - TINY_J
        if self.asked_s is None and energy_j <= self._ask_j:
            self._ask(None)
            self._warned = energy_j <= self._low_j
        if energy_j <= self.sensor.minimum_j:
            self.dead = True
            self._tally.deaths += 1
            self.count_if_late()
            self._report()
        elif energy_j <= self._low_j and not self._warned:
            self._warned = True
            self._report()

    def _book(self) -> None:
        wake_s = self._changes_s
        if not self._supply_w and not self.dead and self._drain_w > 0:
            if self.asked_s is None:
                level_j = self._ask_j
            else:
                level_j = self.sensor.minimum_j if self._warned else self._low_j
            wait_s = max(1e-3, (self.energy_j - level_j) / self._drain_w)
            wake_s = min(wake_s, self._time_s + wait_s)
        self._agenda.set(self, wake_s, self._wake)

    def _change_pace(self) -> None:
        scenario = self._scenario
        self._bursting = not self._bursting
        self._drain_w = self._calm_w * (scenario.burst_factor if self._bursting else 1.0)
        if scenario.bursts_per_day == 0:
            self._changes_s = math.inf
            return
        calm_s = DAY_S / scenario.bursts_per_day - scenario.burst_s
        self._changes_s += self._random.expovariate(
            1 / (scenario.burst_s if self._bursting else calm_s)
        )

    def _ask(self, deadline_s: float | None) -> None:
        self._requests += 1
        self._tally.requests += 1
        self.asked_s, self._counted_missed = self._time_s, False
        self._due_s = math.inf if deadline_s is None else deadline_s
        request_id = f"{self._requests}/{self.sensor.id}"
        self._send(
            ChargeAsked(request_id, self.sensor.id, max(0.0, self.energy_j), deadline_s=deadline_s)
        )

    def _report(self) -> None:
        self._send(SensorReported(self.sensor.id, max(0.0, self.energy_j)))
