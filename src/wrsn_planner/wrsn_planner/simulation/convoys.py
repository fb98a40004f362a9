"""A simulated fleet that flies PushWait convoys from the base."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise

from wrsn_planner.dispatch import ChargeAsked, Event, SensorReported
from wrsn_planner.dispatch.requests.drain import Beliefs
from wrsn_planner.dispatch.requests.intake import request_from
from wrsn_planner.dispatch.requests.store import FILLED, due_s
from wrsn_planner.model import InputError, Request, Site
from wrsn_planner.simulation.agenda import Agenda
from wrsn_planner.simulation.aircraft import Battery
from wrsn_planner.simulation.field import LiveSensor
from wrsn_planner.simulation.pushwait import Stretch, longest_convoy
from wrsn_planner.simulation.scenario import Scenario
from wrsn_planner.simulation.tally import Tally
from wrsn_planner.travel import SPARE, costs_of

LONGEST_LINE = 40


@dataclass(eq=False)
class _Convoy:
    batteries: list[Battery]
    steps: Iterator[float] = field(init=False)
    """Each step acts, and gives the time of the next."""
    charging: tuple[LiveSensor, float, float] | None = None
    """The sensor, since when, and with what power."""


class ConvoyFleet:
    """In fairness, whichever drones are full leave as a convoy, and only as many as it needs."""

    def __init__(
        self,
        site: Site,
        scenario: Scenario,
        sensors: Mapping[str, LiveSensor],
        agenda: Agenda,
        tally: Tally,
    ) -> None:
        if len({drone.airframe for drone in site.drones}) > 1 or scenario.failure_every_s:
            raise InputError(
                "pushwait needs drones of one kind that do not fail. Choose another policy."
            )
        self._site, self._scenario, self._sensors = site, scenario, sensors
        self._agenda, self._tally = agenda, tally
        self._costs = costs_of(site, site.drones[0])
        self._airframe = airframe = site.drones[0].airframe
        self._batteries = [
            Battery(self._costs.physics, d.start_charge * airframe.battery_j, agenda, tally)
            for d in site.drones
        ]
        for battery in self._batteries:
            battery.plug_in()
        self._beliefs = Beliefs(site)
        self._waiting: set[str] = set()
        self._convoys: list[_Convoy] = []
        self._time_s, self._news = 0.0, False
        ends = self._costs.takeoff + self._costs.landing
        self._spendable_j = airframe.usable_j - ends.energy_j

    @property
    def energy_j(self) -> float:
        return sum(battery.energy_j for battery in self._batteries)

    def send(self, event: Event) -> None:
        if isinstance(event, ChargeAsked | SensorReported):
            sensor = self._site.sensor_by_id[event.sensor_id]
            self._beliefs.observe(sensor, event.energy_j, self._agenda.now_s)
        if isinstance(event, ChargeAsked):
            self._waiting.add(event.sensor_id)
            self._news = True

    def act(self) -> None:
        if not self._news:
            return
        self._news, now_s, hours = False, self._agenda.now_s, self._scenario.hours
        self.catch_up()
        away = [battery for convoy in self._convoys for battery in convoy.batteries]
        home = [battery for battery in self._batteries if battery not in away]
        ready = [battery for battery in home if battery.energy_j >= self._airframe.battery_j]
        enough = len(ready) >= (len(self._batteries) if self._scenario.wait_for_all else 1)
        to_launch = enough and (hours is None or hours.left_s(now_s) > 0)
        while to_launch and self._waiting:
            to_launch = not self._launch(ready)
        physics, full_j = self._costs.physics, self._airframe.battery_j
        wakes_s = [
            now_s + max(1.0, physics.recharge_s(b.energy_j, full_j)) for b in home if b not in ready
        ]
        wakes_s.append(hours.next_opening_s(now_s) if hours else math.inf)
        self._agenda.set(self, min(wakes_s), self._wake)

    def catch_up(self) -> None:
        away = sum(len(convoy.batteries) for convoy in self._convoys)
        self._tally.busy_s += away * (self._agenda.now_s - self._time_s)
        self._time_s = self._agenda.now_s
        for battery in self._batteries:
            battery.catch_up()

    def stop(self) -> None:
        self.catch_up()
        for convoy in self._convoys:
            self._switch_off(convoy)

    def _wake(self) -> None:
        self._news = True

    def _launch(self, ready: list[Battery]) -> bool:
        """False if no convoy can serve the most pressing request, which is then dropped."""
        costs, now_s = self._costs, self._agenda.now_s
        line = self._line()
        places = [self._site.base.position, *(request.position for request in line)]
        legs = [costs.between(a, b) for a, b in pairwise(places)]
        line[0] = self._within_one_tour(line[0], legs[0].energy_j)
        needs_j = [self._stop_j(r) + costs.charge(r, now_s).energy_j for r in line]
        along_j = list(accumulate(leg.energy_j for leg in legs))
        # All but the farthest land once more, to wait.
        waiting_j = self._airframe.usable_j - self._spendable_j if len(ready) > 1 else 0.0
        stretches = longest_convoy(along_j, needs_j, self._spendable_j - waiting_j, 1.0, len(ready))
        stretches = stretches or longest_convoy(along_j, needs_j, self._spendable_j, 1.0, 1)
        if not stretches:
            self._waiting.discard(line[0].sensor_id)
            return False
        served = line[: stretches[0].sensors.stop]
        self._waiting -= {request.sensor_id for request in served}
        convoy = _Convoy(ready[: len(stretches)])
        convoy.steps = self._fly(convoy, stretches, served, [leg.time_s for leg in legs])
        self._convoys.append(convoy)
        self._tally.sorties += len(stretches)
        self._step(convoy)
        return True

    def _stop_j(self, request: Request) -> float:
        costs = self._costs.serving(request)
        return costs.down.energy_j + costs.up.energy_j

    def _within_one_tour(self, request: Request, way_j: float) -> Request:
        """A cell that one drone could not fill even at the base gets what that drone has."""
        physics, now_s = self._costs.physics.serving(request), self._agenda.now_s
        spare_j = self._spendable_j - self._stop_j(request)
        if self._costs.charge(request, now_s).energy_j <= spare_j or spare_j <= 2 * way_j:
            return request
        charge_s = (1 - SPARE) * (spare_j - 2 * way_j) / physics.charging_w
        level_j = physics.filled_j(request, request.energy_at(now_s), charge_s)
        return replace(request, target_j=level_j)

    def _line(self) -> list[Request]:
        """The most pressing requests, each followed by its nearest."""
        left = []
        for sensor in (self._site.sensor_by_id[name] for name in sorted(self._waiting)):
            belief = self._beliefs.table.rows[sensor.id]
            left.append(
                request_from(sensor.id, sensor, belief, sensor.position, sensor.target_j, 1.0)
            )
        left, here = sorted(left, key=due_s)[:LONGEST_LINE], self._site.base.position
        line: list[Request] = []
        while left:
            distances_m = [here.distance_m(request.position) for request in left]
            line.append(left.pop(distances_m.index(min(distances_m)) if line else 0))
            here = line[-1].position
        return line

    def _fly(
        self, convoy: _Convoy, stretches: list[Stretch], line: list[Request], legs_s: list[float]
    ) -> Iterator[float]:
        costs, agenda, start_s = self._costs, self._agenda, self._agenda.now_s
        ends_j = self._airframe.usable_j - self._spendable_j
        for rank, (battery, stretch) in enumerate(zip(convoy.batteries, stretches, strict=True)):
            battery.spend(stretch.spent_j + ends_j * (2 if rank else 1))
        yield agenda.now_s + costs.takeoff.time_s
        for request, leg_s in zip(line, legs_s, strict=False):
            stop, sensor = costs.serving(request), self._sensors[request.sensor_id]
            yield agenda.now_s + leg_s + stop.down.time_s
            sensor.begin_charge(stop.airframe.delivered_w, unasked=False)
            convoy.charging = sensor, agenda.now_s, stop.airframe.delivered_w
            yield agenda.now_s + costs.charge(request, start_s).time_s
            self._switch_off(convoy)
            if request.target_j < FILLED * sensor.sensor.target_j:
                self._waiting.add(request.sensor_id)
            yield agenda.now_s + stop.up.time_s
        yield agenda.now_s + sum(legs_s[: len(line)]) + costs.landing.time_s

    def _step(self, convoy: _Convoy) -> None:
        next_s = next(convoy.steps, None)
        if next_s is not None:
            self._agenda.set(convoy.batteries[0], next_s, lambda: self._step(convoy))
            return
        self.catch_up()
        self._convoys.remove(convoy)
        for battery in convoy.batteries:
            battery.plug_in()
        self._news = True

    def _switch_off(self, convoy: _Convoy) -> None:
        if convoy.charging is not None:
            (sensor, since_s, power_w), convoy.charging = convoy.charging, None
            self._tally.radiated_j += (self._agenda.now_s - since_s) * power_w
            sensor.end_charge()
            sensor.speak()
