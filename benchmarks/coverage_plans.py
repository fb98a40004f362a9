"""Period-area coverage: the setting of Lin and others, and a farm beside one ten times as large.

python benchmarks/coverage_plans.py paper [--seeds 20] [--only default "50 sensors"]
python benchmarks/coverage_plans.py farm [--data DIR] [--algorithms auto hsa]
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import shapely
import yaml
from shapely import affinity

from wrsn_planner import formats
from wrsn_planner.airspace import Projection, polygon
from wrsn_planner.checking import require_safe
from wrsn_planner.coverage import ALGORITHMS, plan_coverage
from wrsn_planner.model import (
    BASE_ID,
    Airframe,
    Budget,
    Drone,
    GeoPoint,
    MeasuredPower,
    Plan,
    Point,
    Sensor,
    Site,
    Station,
    Zone,
)
from wrsn_planner.physics import Physics, replay


@dataclass(frozen=True)
class Setting:
    sensors: int = 75
    minimum_j: float = 125.0
    battery_j: float = 75_000.0
    speed_mps: float = 5.0
    period_h: float = 3.0
    radius_m: float = 10.0


SETTINGS = {
    "default": Setting(),
    "50 sensors": Setting(sensors=50),
    "100 sensors": Setting(sensors=100),
    "minimum 100 J": Setting(minimum_j=100),
    "minimum 150 J": Setting(minimum_j=150),
    "battery 50 kJ": Setting(battery_j=50_000),
    "battery 100 kJ": Setting(battery_j=100_000),
    "3 m/s": Setting(speed_mps=3),
    "8 m/s": Setting(speed_mps=8),
    "period 10 h": Setting(period_h=10),
    "radius 6 m": Setting(radius_m=6),
}


def paper_site(setting: Setting, seed: int) -> Site:
    rng = np.random.default_rng(seed)
    sensors = tuple(
        Sensor(
            f"s{number}",
            Point(*rng.uniform(0, 100, 2).tolist()),
            capacity_j=2000.0,
            energy_j=rng.uniform(300, 2000),
            drain_w=rng.uniform(200, 300) / 3600,
            minimum_j=setting.minimum_j,
            request_below=0.0,
            sensing_radius_m=setting.radius_m,
        )
        for number in range(setting.sensors)
    )
    airframe = Airframe(
        battery_j=setting.battery_j,
        reserve=0.0,
        margin=0.0,
        power=MeasuredPower(hover_w=50.0, cruise_w=50.0),
        autopilot=None,
        cruise_speed_mps=setting.speed_mps,
        charger_w=200.0,
        charger_efficiency=0.9,
        swap_s=60.0,
        sensing_radius_m=setting.radius_m,
        sensing_w=5.0,
        max_mission_items=10_000,
    )
    square = Zone("field", ((0.0, 0.0), (100.0, 0.0), (100.0, 100.0), (0.0, 100.0)))
    base = Station(BASE_ID, Point(0.0, 0.0))
    return Site("Lin", GeoPoint(0, 0), base, sensors, (Drone("uav", airframe),), area=(square,))


def moving(site: Site, plan: Plan) -> tuple[float, float]:
    """The energy spent while no sensor is being charged, and the distance flown."""
    physics = Physics(site.drones[0].airframe, site.wind)
    legs = [leg for sortie in plan.sorties for leg in replay(physics, sortie)]
    energy_j = sum(leg.energy_j for leg in legs if leg.request_id is None)
    return energy_j, sum(math.dist(leg.start[:2], leg.end[:2]) for leg in legs)


def measure(setting: Setting, seed: int, algorithm: str, iterations: int) -> tuple[float, ...]:
    site = paper_site(setting, seed)
    result = plan_coverage(
        site,
        algorithm=algorithm,
        period_s=3600 * setting.period_h,
        budget=Budget(iterations),
        seed=seed,
    )
    require_safe(site, result.plan)
    if result.covered_fraction < 1 or result.plan.unserved:
        raise SystemExit(f"{algorithm} is incomplete on seed {seed} of {setting}")
    charging_w = Physics(site.drones[0].airframe).charging_w
    charging_j = charging_w * sum(charge.duration_s for charge in result.plan.charges)
    # Unlike `moving`, this counts a camera that stays on while its drone charges a sensor.
    with_idle_j = result.plan.energy_j - charging_j
    # As on an aircraft, where the camera is on for the whole sortie under every algorithm.
    unlit_s = sum(
        sortie.duration_s - sum(w.hold_s for w in sortie.waypoints if w.photo)
        for sortie in result.plan.sorties
        if not sortie.photo_spacing_m
    )
    always_on_j = with_idle_j + unlit_s * site.drones[0].airframe.sensing_w
    return (*moving(site, result.plan), with_idle_j, always_on_j, result.efficiency)


def paper(arguments: argparse.Namespace) -> None:
    headers = ["Setting", *(f"{name}, kJ" for name in ALGORITHMS), "auto saves", "worst seed"]
    headers += ["in distance", "with idle camera", "all cameras on"]
    print(row(headers), row(["---"] * len(headers)), sep="\n")
    efficiencies = {}
    for name in arguments.only or SETTINGS:
        runs = np.array(
            [
                [measure(SETTINGS[name], seed, a, arguments.iterations) for a in ALGORITHMS]
                for seed in range(arguments.seeds)
            ]
        )
        # Against whichever of hsa and gbsa is better on each seed.
        ours, theirs = runs[:, 0, :-1], runs[:, 1:3, :-1].min(axis=1)
        saved_j, *others = 1 - ours.sum(axis=0) / theirs.sum(axis=0)
        savings = (saved_j, (1 - ours / theirs)[:, 0].min(), *others)
        means_kj = (f"{energy_j / 1000:.2f}" for energy_j in runs[:, :, 0].mean(axis=0))
        print(row([name, *means_kj, *(f"{share:.1%}" for share in savings)]), flush=True)
        efficiencies[name] = runs[:, :, -1].mean(axis=0)
    headers = ["Setting", *ALGORITHMS, "hsa over mst", "hsa over njnp"]
    print("", row(headers), row(["---"] * len(headers)), sep="\n")
    for name, means in efficiencies.items():
        gains = (f"{means[1] / baseline - 1:.1%}" for baseline in means[3:])
        print(row([name, *(f"{mean:.3f}" for mean in means), *gains]))


def enlarged(farm: Path, times: int, folder: Path) -> Path:
    """The farm's outline and zone grown about the base, with sensors at random, as dense."""
    site = formats.load_site(farm).site
    projection, base = Projection(site.origin), site.base.position

    def grown(zone: Zone) -> shapely.Polygon:
        return affinity.scale(polygon(zone), times**0.5, times**0.5, origin=(base.x_m, base.y_m))

    def degrees(xy: np.ndarray) -> np.ndarray:
        return np.column_stack(projection.to_geo(*xy.T)[::-1])

    document = yaml.safe_load(farm.read_text())
    area, zone = grown(site.area[0]), grown(site.no_fly[0])
    for key, shape in (("area", area), ("no_fly", zone)):
        document[key] = f"{key}.geojson"
        (folder / document[key]).write_text(shapely.to_geojson(shapely.transform(shape, degrees)))
    xy = np.random.default_rng(0).uniform(area.bounds[:2], area.bounds[2:], (1000 * times, 2))
    xy = xy[shapely.contains_xy(area.difference(zone.buffer(20)), *xy.T)]
    places = degrees(xy[: times * len(site.sensors)]).tolist()
    document["sensors"] = [{"id": f"s{i}", "lat": y, "lon": x} for i, (x, y) in enumerate(places)]
    (folder / "site.yaml").write_text(yaml.safe_dump(document))
    return folder / "site.yaml"


def timed_cover(site: Path, algorithm: str, out: Path) -> tuple[float, float, dict]:
    """The whole command: seconds, peak megabytes, and its JSON."""
    command = ["-m", "wrsn_planner", "cover", site, "--out", out, "--algorithm", algorithm]
    start_s = time.monotonic()
    process = subprocess.Popen([sys.executable, *command, "--json"], stdout=subprocess.PIPE)
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"wrsn cover failed on {site} with {algorithm}")
    return time.monotonic() - start_s, usage.ru_maxrss / 1024, json.loads(output)


def farm(arguments: argparse.Namespace) -> None:
    headers = ["Field", "Algorithm", "Time, s", "Memory, MB", "Covered", "Sorties", "Flown, km"]
    print(row([*headers, "Not charging, kJ", "In all, kJ"]), row(["---"] * 9), sep="\n")
    small = arguments.data / "sites" / "cook-farm.yaml"
    with tempfile.TemporaryDirectory() as name:
        out = Path(name) / "plan"
        timed_cover(small, "mst", out)  # so that the kernels are compiled
        for field, site in (("farm", small), ("ten times", enlarged(small, 10, Path(name)))):
            for algorithm in arguments.algorithms:
                seconds, megabytes, result = timed_cover(site, algorithm, out)
                energy_j, length_m = moving(*formats.read_plan_folder(out))
                cells = [field, algorithm, f"{seconds:.1f}", f"{megabytes:.0f}"]
                cells += [f"{result['covered_fraction']:.2%}", str(len(result["sorties"]))]
                cells += [f"{value / 1000:,.1f}" for value in (length_m, energy_j)]
                print(row([*cells, f"{result['energy_j'] / 1000:,.1f}"]), flush=True)


def row(cells: list[str]) -> str:
    return f"| {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parts = parser.add_subparsers(required=True)
    part = parts.add_parser("paper")
    part.add_argument("--seeds", type=int, default=20)
    part.add_argument("--iterations", type=int, default=5000)
    part.add_argument("--only", nargs="+", choices=SETTINGS)
    part.set_defaults(run=paper)
    part = parts.add_parser("farm")
    part.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared" / "data")
    part.add_argument("--algorithms", nargs="+", choices=ALGORITHMS, default=ALGORITHMS[:3])
    part.set_defaults(run=farm)
    arguments = parser.parse_args()
    arguments.run(arguments)


if __name__ == "__main__":
    main()
