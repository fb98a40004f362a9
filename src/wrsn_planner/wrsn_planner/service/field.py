"""Simulated sensors: they drain on the fleet's clock, take what reaches them, and report."""

import queue
from collections.abc import Mapping

import numpy as np

from wrsn_planner.dispatch import Reading
from wrsn_planner.flight import Controller
from wrsn_planner.readings import voltage_curve

REPORT_EVERY_S = 900.0
REPORT_AFTER_CHARGE_S = 60.0
VOLTAGE_NOISE = 0.002
"""One standard deviation, as a share of the voltage."""
MOST_AT_ONCE = 500
"""Further readings wait for the next step, so that a large field does not hold the journal."""


class Field:
    """A sensor with a chemistry reports noisy volts, and any other its exact joules.

    After a restart each begins at the level that the journal has for it.
    """

    def __init__(self, controller: Controller, seed: int) -> None:
        self._controller, self._random = controller, np.random.default_rng(seed)
        self._told: queue.SimpleQueue[tuple[str, float]] = queue.SimpleQueue()
        self._received_j: Mapping[str, float] = {}
        self._time_s = controller.now_s
        self._rows: dict[str, int] = {}
        self._energy_j = self._report_s = np.empty(0)
        self._lay_out()

    def energy_j(self, sensor_id: str) -> float:
        return float(self._energy_j[self._rows[sensor_id]])

    def overhear(self, sensor_id: str, energy_j: float) -> None:
        """Somebody says what a sensor holds, and so it does. Any thread may call this."""
        self._told.put((sensor_id, energy_j))

    def step(self, received_j: Mapping[str, float]) -> None:
        """`received_j` is all that has reached each sensor since the vehicles were started."""
        if self._site is not self._controller.site:
            self._lay_out()
        now_s, energy_j = self._controller.now_s, self._energy_j
        energy_j -= self._drain_w * (now_s - self._time_s)
        np.maximum(energy_j, 0.0, out=energy_j)
        for sensor_id, total_j in received_j.items():
            gained_j = total_j - self._received_j.get(sensor_id, 0.0)
            if gained_j > 0 and (row := self._rows.get(sensor_id)) is not None:
                energy_j[row] = min(energy_j[row] + gained_j, self._site.sensors[row].capacity_j)
                self._report_s[row] = now_s + REPORT_AFTER_CHARGE_S
        for sensor_id, told_j in (self._told.get() for _ in range(self._told.qsize())):
            if (row := self._rows.get(sensor_id)) is not None:
                energy_j[row] = told_j
        self._time_s, self._received_j = now_s, received_j
        due = np.flatnonzero(self._report_s <= now_s)
        due = due[np.argsort(self._report_s[due], kind="stable")][:MOST_AT_ONCE]
        if len(due):
            self._report_s[due] = now_s + REPORT_EVERY_S * self._random.uniform(0.9, 1.1, len(due))
            self._controller.take_readings([self._reading(row) for row in due.tolist()])

    def _reading(self, row: int) -> Reading:
        sensor, energy_j = self._site.sensors[row], float(self._energy_j[row])
        if (curve := voltage_curve(sensor)) is None:
            return Reading(sensor.id, min(energy_j, sensor.capacity_j), exact=True)
        volts = curve.value(energy_j / sensor.capacity_j)
        return Reading(sensor.id, voltage_v=volts * self._random.normal(1.0, VOLTAGE_NOISE))

    def _lay_out(self) -> None:
        self._site = site = self._controller.site
        beliefs, energies_j = self._controller.board.beliefs, []
        for sensor in site.sensors:
            if sensor.id in self._rows:
                energies_j.append(self.energy_j(sensor.id))
            elif belief := beliefs.get(sensor.id):
                energies_j.append(belief.energy_at(self._time_s))
            else:
                energies_j.append(sensor.energy_j)
        self._rows = {sensor.id: row for row, sensor in enumerate(site.sensors)}
        self._energy_j = np.array(energies_j, dtype=float)
        self._drain_w = np.array([sensor.drain_w for sensor in site.sensors], dtype=float)
        self._report_s = np.zeros(len(site.sensors))
