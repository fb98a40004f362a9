"""A month on noisy hourly volts against the same month on exact joules, and the estimator's speed.

python benchmarks/readings.py month --seeds 0:5
python benchmarks/readings.py month --site cook-farm.yaml --chemistry lifepo4
python benchmarks/readings.py speed
"""

import argparse
import os
import time
from dataclasses import replace
from pathlib import Path
from random import Random

from wrsn_planner.dispatch import Dispatcher, Reading
from wrsn_planner.formats import load_site, to_json
from wrsn_planner.model import BASE_ID, Drone, GeoPoint, Point, Sensor, Site, Station
from wrsn_planner.simulation import Scenario, simulate

DAYS = 30
FIRST_SEED = 1000
"""Lower seeds were used to tune the estimator."""


def field(sensors: int, life_days: float, seed: int) -> Site:
    """One drone in the middle of a square kilometre of 1,000 J sensors."""
    random, placed = Random(seed), list[Sensor]()
    while len(placed) < sensors:
        point = Point(random.uniform(-500, 500), random.uniform(-500, 500))
        drain_w = 1000 / (life_days * 86400) * random.uniform(0.8, 1.2)
        if point.distance_m(Point(0, 0)) > 35:
            placed.append(Sensor(f"s{len(placed)}", point, 1e3, random.uniform(300, 1e3), drain_w))
    return Site(
        "field", GeoPoint(47, 8), Station(BASE_ID, Point(0, 0)), tuple(placed), (Drone("d"),)
    )


def month(given: argparse.Namespace) -> None:
    first, last = map(int, given.seeds.split(":"))
    totals = [[0.0, 0.0, 0.0], [0.0, 0.0, 0.0]]
    for seed in range(FIRST_SEED + first, FIRST_SEED + last):
        if given.site:
            site = load_site(given.site).site
        else:
            site = field(given.sensors, given.life_days, seed)
        sensors = tuple(replace(sensor, chemistry=given.chemistry) for sensor in site.sensors)
        for total, noise in zip(totals, (None, given.noise / 100), strict=True):
            scenario = Scenario(DAYS, given.policy, seed, voltage_noise=noise)
            outcome = simulate(replace(site, sensors=sensors), scenario)
            figures = (outcome.dead_sensor_s / 3600, outcome.energy.spent_j / 3600, outcome.sorties)
            total[:] = (a + b / (last - first) for a, b in zip(total, figures, strict=True))
    for name, (dead_h, spent_wh, sorties) in zip(("joules", "volts"), totals, strict=True):
        print(f"{name:6} {dead_h:8.1f} dead sensor hours {spent_wh:9.0f} Wh {sorties:7.1f} sorties")
    print(f"Flying with volts: {totals[1][1] / totals[0][1] - 1:+.1%} of the energy")


def speed(_: argparse.Namespace) -> None:
    site = field(10_000, 10, FIRST_SEED)
    site = replace(site, sensors=tuple(replace(s, chemistry="li-ion") for s in site.sensors))
    dispatcher, random, rounds = Dispatcher(site, policy="edf"), Random(0), 3
    began_s = time.process_time()
    for hour in range(rounds):
        for sensor in site.sensors:
            dispatcher.handle(Reading(sensor.id, voltage_v=random.gauss(4, 0.02)), 3600.0 * hour)
    each_ms = 1000 * (time.process_time() - began_s) / rounds / len(site.sensors)
    row = to_json(dispatcher.changes()["sensor/s0"])
    print(f"{each_ms:.2f} ms of CPU for a reading; {len(str(row))} bytes for a sensor")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("month", "speed"))
    parser.add_argument("--site", type=Path)
    parser.add_argument("--sensors", type=int, default=40)
    parser.add_argument("--life-days", type=float, default=5.0)
    parser.add_argument("--chemistry", default="li-ion")
    parser.add_argument("--noise", type=float, default=0.5, help="in percent of the voltage")
    parser.add_argument("--policy", default="auto")
    parser.add_argument("--seeds", default="0:3")
    arguments = parser.parse_args()
    {"month": month, "speed": speed}[arguments.what](arguments)
    print(f"{time.process_time():.0f} s of CPU, at a load of {os.getloadavg()[0]:.1f}")
