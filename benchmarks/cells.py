"""Real cells: what choosing between hover and land saves, and how long many visits take to plan.

python benchmarks/cells.py modes [--seeds N] [--iterations N]
python benchmarks/cells.py visits [--sensors N]
"""

import argparse
import json
import os
import resource
import subprocess
import sys
import time
from dataclasses import replace
from pathlib import Path
from statistics import fmean
from tempfile import TemporaryDirectory

import numpy as np

from wrsn_planner import api
from wrsn_planner.model import (
    BASE_ID,
    Airframe,
    ChargeMode,
    Drone,
    GeoPoint,
    Point,
    Sensor,
    Site,
    Station,
)

CAPACITIES_J = (60.0, 1000.0, 31_104.0)
"""A supercapacitor, a small cell, and 2,400 mAh at 3.6 V."""


def mixed_site(seed: int, sensors: int, mode: ChargeMode, hover_only: float) -> Site:
    """Equally many of each capacity, a tenth to half full, on a square kilometre."""
    random = np.random.default_rng(seed)
    made = []
    for index, xy in enumerate(random.uniform(-500, 500, (sensors, 2)).tolist()):
        capacity_j = CAPACITIES_J[index % len(CAPACITIES_J)]
        sensor = Sensor(f"s{index}", Point(*xy), capacity_j, random.uniform(0.1, 0.5) * capacity_j)
        made.append(
            replace(sensor, charge_mode="hover") if random.random() < hover_only else sensor
        )
    drones = tuple(Drone(f"d{number}", Airframe(charge_mode=mode)) for number in range(1, 4))
    return Site("mixed", GeoPoint(47.0, 8.0), Station(BASE_ID, Point(0, 0)), tuple(made), drones)


def modes(seeds: int, iterations: int) -> None:
    """A single mode counts only if it fills as many sensors as `either` does."""
    print("| Sensors | Hover only | Hover, Wh | Land, Wh | Either, Wh | Saving | Least saving |")
    for sensors in (50, 200):
        for hover_only in (0.0, 0.25):
            energies_wh: dict[ChargeMode, list[float]] = {"either": [], "hover": [], "land": []}
            for seed in range(seeds):
                served = {}
                for mode, found in energies_wh.items():
                    site = mixed_site(seed, sensors, mode, hover_only)
                    plan = api.plan(site, iterations=iterations, seed=seed).plan
                    served[mode] = len(plan.served)
                    found.append(
                        plan.energy_j / 3600 if served[mode] >= served["either"] else np.inf
                    )
            either, hover, land = map(np.array, energies_wh.values())
            savings = 1 - either / np.minimum(hover, land)
            print(
                f"| {sensors} | {hover_only:.0%} | {fmean(hover):.0f} | {fmean(land):.0f} | "
                f"{fmean(either):.0f} | {fmean(savings):.1%} | {savings.min():.1%} |",
                flush=True,
            )


def visits(sensors: int) -> None:
    """The whole of `wrsn plan` with its default time limit, from the site file to the folder."""
    random = np.random.default_rng(0)
    rows = [
        f"s{index},{x_m:.1f},{y_m:.1f},{random.uniform(25, 35):.1f}"
        for index, (x_m, y_m) in enumerate(random.uniform(-600, 600, (sensors, 2)))
    ]
    with TemporaryDirectory() as folder:
        Path(folder, "sensors.csv").write_text("\n".join(["id,x,y,energy_percent", *rows]))
        site = Path(folder, "site.yaml")
        site.write_text(
            "version: 1\ncrs: local\norigin: {lat: 47, lon: 8}\nbase: {x: 0, y: 0}\n"
            "sensors: sensors.csv\nfleet: {count: 10}\n"
            "sensor_defaults: {capacity_mah: 2400, voltage_v: 3.6, drain_mw: 1}\n"
        )
        words = [sys.executable, "-m", "wrsn_planner", "plan", site, "--out", f"{folder}/plan"]
        began_s = time.monotonic()
        done = subprocess.run([*map(str, words), "--json"], stdout=subprocess.PIPE, check=False)
        wall_s = time.monotonic() - began_s
    summary, used = json.loads(done.stdout), resource.getrusage(resource.RUSAGE_CHILDREN)
    made = sum(len(sortie["served"]) for sortie in summary["sorties"])
    print(
        f"{len(summary['served'])} of {sensors} filled in {made} visits and "
        f"{len(summary['sorties'])} sorties, {summary['energy_j'] / 3.6e6:.2f} kWh: "
        f"{wall_s:.1f} s, {used.ru_utime + used.ru_stime:.1f} s of CPU, "
        f"at a load of {os.getloadavg()[0]:.1f}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("what", choices=("modes", "visits"))
    parser.add_argument("--seeds", type=int, default=5)
    parser.add_argument("--iterations", type=int, default=2000)
    parser.add_argument("--sensors", type=int, default=1000)
    options = parser.parse_args()
    if options.what == "modes":
        modes(options.seeds, options.iterations)
    else:
        visits(options.sensors)
