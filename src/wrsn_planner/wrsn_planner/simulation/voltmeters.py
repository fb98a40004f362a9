"""Sensors that ask for nothing, and only report a voltage each hour, as real ones do."""

import math
from collections.abc import Callable
from dataclasses import replace
from random import Random

from wrsn_planner.dispatch import Reading
from wrsn_planner.dispatch.settings import DAY_S
from wrsn_planner.model import Site
from wrsn_planner.readings import voltage_curve
from wrsn_planner.simulation.agenda import Agenda
from wrsn_planner.simulation.field import LiveSensor

REPORT_EVERY_S = 3600.0
SWING, OFFSET = 1.5, 0.5
"""The daily swing, and the deviation of each sensor's lasting error, in units of the noise."""
LOST, UNKNOWN, WILD = 0.1, 0.01, 0.01
"""The shares of the reports that never arrive, that say 0, and that are up to 50% off."""


def with_chemistry(site: Site) -> Site:
    """A sensor that has none gets one Li-ion cell."""
    sensors = (s if s.chemistry else replace(s, chemistry="li-ion") for s in site.sensors)
    return replace(site, sensors=tuple(sensors))


class Voltmeter:
    """`noise` is one standard deviation, as a share of the full battery's voltage."""

    def __init__(
        self,
        live: LiveSensor,
        noise: float,
        seed: int,
        agenda: Agenda,
        send: Callable[[Reading], None],
    ) -> None:
        curve = voltage_curve(live.sensor)
        assert curve is not None
        self._live, self._curve, self._agenda, self._send = live, curve, agenda, send
        self._random = Random(f"{seed}/volts/{live.sensor.id}")
        self._noise_v = noise * curve.values[-1]
        self._offset = self._random.gauss(0, OFFSET)
        agenda.set(self, self._random.uniform(0, REPORT_EVERY_S), self._report)

    def _report(self) -> None:
        live, random, now_s = self._live, self._random, self._agenda.now_s
        live.catch_up()
        error = self._offset - SWING * math.cos(math.tau * now_s / DAY_S) + random.gauss()
        volts = self._curve.value(live.energy_j / live.sensor.capacity_j) + error * self._noise_v
        luck, factor = random.random(), random.uniform(0.5, 1.5)
        if luck < UNKNOWN + WILD:
            volts *= 0.0 if luck < UNKNOWN else factor
        if luck < 1 - LOST and not live.dead:
            self._send(Reading(live.sensor.id, voltage_v=volts))
        self._agenda.set(self, now_s + REPORT_EVERY_S, self._report)
