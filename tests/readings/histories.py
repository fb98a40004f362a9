"""Readings of a battery whose true level is known."""

import math
from random import Random

from wrsn_planner.model import Point, Sensor
from wrsn_planner.readings import Reading, level_of, take, voltage_curve

HOUR_S, DAY_S = 3600.0, 86400.0


def make_sensor(chemistry="li-ion", **fields):
    return Sensor("s", Point(0.0, 0.0), capacity_j=DAY_S, chemistry=chemistry, **fields)


class History:
    """The sensor holds a day of one watt, so a drain in watts is also in batteries a day."""

    def __init__(self, sensor=None, level=0.95, seed=0):
        self.sensor, self.true, self.random = sensor or make_sensor(), level, Random(seed)
        self.estimate, self.now_s, self.verdicts = None, 0.0, []

    @property
    def level(self):
        return level_of(self.sensor, self.estimate)

    @property
    def share(self):
        return self.level.energy_j / self.sensor.capacity_j

    def say(self, after_s=HOUR_S, **amounts):
        self.now_s += after_s
        reading = Reading("s", **{"measured_s": self.now_s} | amounts)
        taken = take(self.sensor, self.estimate, reading, reading.measured_s or self.now_s)
        self.estimate = taken.estimate
        self.verdicts.append(taken.verdict)
        return taken

    def run(self, days, per_day, noise_v=0.01, swing_v=0.0, outliers=0.0, lost=0.0, every_s=HOUR_S):
        curve, random = voltage_curve(self.sensor), self.random
        for _ in range(round(days * DAY_S / every_s)):
            self.true = min(1.0, max(0.0, self.true - per_day * every_s / DAY_S))
            self.now_s += every_s
            volts = curve.value(self.true) + random.gauss(0, noise_v)
            volts += swing_v * math.sin(math.tau * self.now_s / DAY_S + 1)
            if random.random() < outliers:
                volts = random.choice([0.0, random.uniform(0.5, 1.6) * volts])
            if random.random() >= lost:
                self.say(0.0, voltage_v=volts)
        return self
