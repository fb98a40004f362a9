"""A drone that does what it is told, in the time and with the energy that `physics` gives."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from random import Random

from wrsn_planner.airspace import airspace_of
from wrsn_planner.dispatch import (
    ChargeEnded,
    DroneLost,
    DroneReported,
    Event,
    Fly,
    Operator,
    SortieEnded,
    TookOff,
)
from wrsn_planner.dispatch.fleet.track import Track
from wrsn_planner.dispatch.requests.validation import OWN_PREFIX
from wrsn_planner.model import Charge, Drone, Site
from wrsn_planner.physics import Physics
from wrsn_planner.simulation.agenda import Agenda
from wrsn_planner.simulation.field import LiveSensor
from wrsn_planner.simulation.scenario import Scenario
from wrsn_planner.simulation.tally import Tally


class Battery:
    """A drone's energy, and the time that it spends recharging."""

    def __init__(self, physics: Physics, energy_j: float, agenda: Agenda, tally: Tally) -> None:
        self.energy_j = energy_j
        self._physics, self._agenda, self._tally = physics, agenda, tally
        self._plugged: tuple[float, float, float] | None = None
        """With how much it was plugged in, when, and when it will be full."""
        self._time_s = 0.0

    def plug_in(self) -> None:
        if self._plugged is None and self.energy_j < self._physics.airframe.battery_j:
            self._time_s = now_s = self._agenda.now_s
            refill_s = self._physics.recharge_s(self.energy_j, self._physics.airframe.battery_j)
            self._plugged = self.energy_j, now_s, now_s + refill_s

    def unplug(self) -> None:
        self.catch_up()
        self._plugged = None

    def catch_up(self) -> None:
        if self._plugged is None:
            return
        (from_j, since_s, full_s), now_s = self._plugged, self._agenda.now_s
        if now_s >= full_s - 1e-6:
            energy_j, self._plugged = self._physics.airframe.battery_j, None
        else:
            energy_j = self._physics.recharged_j(from_j, now_s - since_s)
        self._tally.recharged_j += energy_j - self.energy_j
        self._tally.recharging_s += min(now_s, full_s) - self._time_s
        self.energy_j, self._time_s = energy_j, now_s

    def spend(self, energy_j: float) -> None:
        self.energy_j -= energy_j
        self._tally.spent_j += energy_j
        share = self.energy_j / self._physics.airframe.battery_j
        self._tally.lowest_battery = min(self._tally.lowest_battery, share)


class Aircraft:
    def __init__(
        self,
        site: Site,
        drone: Drone,
        scenario: Scenario,
        sensors: Mapping[str, LiveSensor],
        agenda: Agenda,
        tally: Tally,
        send: Callable[[Event], None],
    ) -> None:
        self._drone, self._scenario, self._sensors = drone, scenario, sensors
        self._agenda, self._tally, self._send = agenda, tally, send
        self._physics = Physics(drone.airframe, site.wind)
        start = airspace_of(site).start(drone)
        self._home, self._position = airspace_of(site).home(drone).position, start.place.position
        self.battery = Battery(self._physics, start.energy_j, agenda, tally)
        self._random = Random(f"{scenario.seed}/drone/{drone.id}")
        self._sound_for_s = self._draw_life_s()
        self._fly: Fly | None = None
        self._charges: list[Charge] = []
        self._charging = self._broken = False
        self._time_s = self._booked_j = self._reported_j = 0.0

    def report_recharging(self) -> None:
        if self._fly is None and not self._broken:
            self.battery.catch_up()
            if self.battery.energy_j != self._reported_j:
                self.report()

    def report(self) -> None:
        at, self._reported_j = self._position, self.battery.energy_j
        self._send(
            DroneReported(
                self._drone.id, at.x_m, at.y_m, at.elevation_m, self.battery.energy_j, False
            )
        )

    def fly(self, fly: Fly) -> None:
        if self._fly is None:
            self.battery.unplug()
            self._tally.sorties += 1
            self._send(TookOff(fly.drone_id, fly.command_id))
        else:
            self._tally.diversions += 1
            self._break_off()
        self._fly, self._charges = fly, list(fly.sortie.charges)
        self._time_s, self._booked_j = self._agenda.now_s, 0.0
        self._book()

    def catch_up(self) -> None:
        now_s = self._agenda.now_s
        if self._fly is not None:
            sortie = self._fly.sortie
            spent_j = sortie.energy_j
            if now_s < sortie.free_s:
                spent_j = Track(self._physics, sortie).spent_by_j(now_s - sortie.start_s)
            self.battery.spend(spent_j - self._booked_j)
            self._booked_j = spent_j
            self._tally.busy_s += now_s - self._time_s
            self._sound_for_s -= now_s - self._time_s
        elif self._broken:
            self._tally.broken_s += now_s - self._time_s
        self._time_s = now_s
        self.battery.catch_up()

    def stop(self) -> None:
        """The simulation is over."""
        self._break_off()

    def _book(self) -> None:
        assert self._fly is not None
        if not self._charges:
            time_s, action = self._fly.sortie.free_s, self._land
        elif self._charging:
            time_s, action = self._charges[0].start_s + self._charges[0].duration_s, self._charged
        else:
            time_s, action = self._charges[0].start_s, self._switch_on
        if self._time_s + self._sound_for_s < time_s:
            time_s, action = self._time_s + self._sound_for_s, self._fail
        self._agenda.set(self, time_s, action)

    def _switch_on(self) -> None:
        self._charging, charge = True, self._charges[0]
        unasked = charge.request_id.startswith(OWN_PREFIX)
        self._sensors[charge.sensor_id].begin_charge(self._offered_w(charge), unasked=unasked)
        self._book()

    def _offered_w(self, charge: Charge) -> float:
        return self._drone.airframe.transfer(on_ground=charge.on_ground).power_w

    def _charged(self) -> None:
        self._switch_off(complete=True)
        self._book()

    def _switch_off(self, *, complete: bool) -> None:
        assert self._fly is not None
        charge, self._charging = self._charges.pop(0), False
        if not complete:
            done_s = self._agenda.now_s - charge.start_s
            delivered_j = charge.delivered_j * done_s / charge.duration_s if done_s else 0.0
            charge = replace(charge, duration_s=done_s, delivered_j=delivered_j)
        self._tally.radiated_j += self._offered_w(charge) * charge.duration_s
        sensor = self._sensors[charge.sensor_id]
        sensor.end_charge()
        self._send(ChargeEnded(self._drone.id, self._fly.command_id, charge, complete))
        sensor.speak()

    def _break_off(self) -> None:
        self.catch_up()
        if self._charging:
            self._switch_off(complete=False)

    def _land(self) -> None:
        assert self._fly is not None
        self.catch_up()
        fly, self._fly = self._fly, None
        self._position = fly.sortie.destination.position
        self._send(
            SortieEnded(fly.drone_id, fly.command_id, "completed", None, self.battery.energy_j)
        )

    def _fail(self) -> None:
        self._break_off()
        self._fly, self._broken = None, True
        self._tally.failures += 1
        self._agenda.set(self, self._agenda.now_s + self._scenario.repair_s, self._repaired)
        self._send(DroneLost(self._drone.id, "a simulated failure"))

    def _repaired(self) -> None:
        self.catch_up()
        self._broken, self._position, self._sound_for_s = False, self._home, self._draw_life_s()
        self.report()
        self._send(Operator("resume", self._drone.id))

    def _draw_life_s(self) -> float:
        every_s = self._scenario.failure_every_s
        return math.inf if every_s is None else every_s * self._random.expovariate(1.0)
