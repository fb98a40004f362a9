"""Flies random sorties on real ArduCopter SITL, and compares their time and energy with plans.

python -m benchmarks.ardupilot --ardupilot PATH [--seed N] [--count N] [--winds 0,4,7] [--out DIR]

Each wind has sorties of its own, with one height and speed. The airframe is calibrated from the
sorties of seed 0, in calm air. Times and energies come from ArduCopter's own logs.
"""

import argparse
import cmath
import json
import math
import random
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from statistics import fmean

import numpy as np
import yaml
from pymavlink import DFReader

from tests.flight.live import flying
from tests.flight.sites import plan_of, quick_site
from wrsn_planner.formats import load_site
from wrsn_planner.model import Plan, Site, Wind
from wrsn_planner.physics import Physics, replay
from wrsn_planner.scheduling import Recharge
from wrsn_planner.sitl import start_fleet
from wrsn_planner.sitl.ardupilot.install import TOP_AIRSPEED_MPS

ARMED, DISARMED = 10, 11


def drawn(seed: int, count: int, wind_mps: float) -> tuple[Site, Plan]:
    """Sorties from the base to one or two sensors, up to 300 m away."""
    rng = random.Random(seed)
    points, stops = [], []
    for _ in range(count):
        for _ in range(rng.randint(1, 2)):
            place = cmath.rect(rng.uniform(20, rng.choice((80, 300))), rng.uniform(0, math.tau))
            stops.append(f"s{len(points)}")
            points.append((place.real, place.imag))
        stops.append(Recharge("base"))
    site = quick_site(
        points,
        firmware="ardupilot",
        battery_j=200 * 3600.0,
        recharge_w=50_000.0,
        cruise_height_m=float(rng.randint(12, 30)),
        cruise_speed_mps=float(rng.randint(6, 10)),
        max_airspeed_mps=TOP_AIRSPEED_MPS,
    )
    site = replace(site, wind=Wind(wind_mps, 250.0))
    return site, plan_of(site, d1=stops[:-1])


def fly(site: Site, plan: Plan, program: Path, speed: float, folder: Path) -> list[Path]:
    if not (folder / "done").exists():
        shutil.rmtree(folder, ignore_errors=True)
        with (
            start_fleet(site, ardupilot=program, speed=speed, record=folder) as fleet,
            flying(site, plan, fleet) as flight,
        ):
            outcomes = [sortie.outcome for sortie in flight.finish().record.flown]
        assert outcomes == ["completed"] * len(plan.sorties), outcomes
        (folder / "done").touch()
    return sorted(folder.rglob("*.BIN"))


def measured(logs: list[Path]) -> list[tuple[float, float]]:
    """Each flight's seconds and joules."""
    flights, rows, armed_s = [], [], None
    for log in logs:
        reader = DFReader.DFReader_binary(str(log))
        while message := reader.recv_match(type=["EV", "BAT"]):
            time_s = message.TimeUS / 1e6
            if message.get_type() == "BAT":
                rows.append((time_s, message.Volt * message.Curr))
            elif message.Id == ARMED:
                rows, armed_s = [], time_s
            elif message.Id == DISARMED and armed_s is not None:
                times_s, watts = np.array(rows).T
                flights.append((time_s - armed_s, float(watts[1:] @ np.diff(times_s))))
                armed_s = None
    return flights


def calibrated(logs: list[Path], folder: Path) -> Site:
    """What a user would do: `wrsn calibrate`, and its block in a site file."""
    wrsn = [sys.executable, "-m", "wrsn_planner", "calibrate", "--mass-kg", "3", "--json"]
    done = subprocess.run([*wrsn, *logs], check=True, stdout=subprocess.PIPE)
    fleet = json.loads(done.stdout)["fleet"] | {"count": 1, "battery_wh": 200}
    place = {"lat": 47.0, "lon": 8.0}
    document = {"version": 1, "base": place, "sensors": [place | {"id": "s", "lat": 47.001}]}
    (folder / "site.yaml").write_text(yaml.safe_dump(document | {"fleet": fleet}))
    return load_site(folder / "site.yaml").site


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--ardupilot", type=Path, required=True)
    parser.add_argument("--seed", type=int, default=100)
    parser.add_argument("--count", type=int, default=6)
    parser.add_argument("--winds", default="0,4,7")
    parser.add_argument("--speed", type=float, default=20)
    parser.add_argument("--out", type=Path, default=Path("out/ardupilot"))
    options = parser.parse_args()

    def flown(seed: int, wind_mps: float) -> tuple[Site, Plan, list[Path]]:
        site, plan = drawn(seed, options.count, wind_mps)
        folder = options.out / f"{seed}-{options.count}-{wind_mps:g}"
        return site, plan, fly(site, plan, options.ardupilot, options.speed, folder)

    airframe = calibrated(flown(0, 0.0)[2], options.out).drones[0].airframe
    # ArduCopter's battery does not feed the charger.
    airframe = replace(airframe, charger_w=0.0, max_airspeed_mps=TOP_AIRSPEED_MPS)
    print("| Wind | Time, mean | Time, worst | Energy, mean | Energy, bias |")
    for seed, wind_mps in enumerate(map(float, options.winds.split(",")), options.seed):
        site, plan, logs = flown(seed, wind_mps)
        late, over = [], []
        for sortie, (time_s, energy_j) in zip(plan.sorties, measured(logs), strict=True):
            legs = replay(Physics(airframe, site.wind), sortie)
            late.append(sortie.duration_s / time_s - 1)
            over.append(sum(leg.energy_j for leg in legs) / energy_j - 1)
        errors = (fmean(map(abs, late)), max(map(abs, late)), fmean(map(abs, over)))
        print(
            f"| {wind_mps:g} m/s", *(f"{e:.1%}" for e in errors), f"{fmean(over):+.1%} |", sep=" | "
        )


if __name__ == "__main__":
    main()
