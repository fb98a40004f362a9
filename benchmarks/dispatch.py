"""On-demand policies against each other, and the speed and memory of the simulator.

    python benchmarks/dispatch.py quality --seeds 0:20 >> dispatch.jsonl
    python benchmarks/dispatch.py quality --policies mts pushwait --wait-for-all >> dispatch.jsonl
    python benchmarks/dispatch.py rush --seeds 0:5 >> dispatch.jsonl
    python benchmarks/dispatch.py table dispatch.jsonl
    python benchmarks/dispatch.py decisions auto
    python benchmarks/dispatch.py month uocs --load-w 11.8

`quality` and `rush` print one JSON line for each run, so parts can be run apart and joined.
"""

import argparse
import gc
import json
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from random import Random
from statistics import mean
from typing import Any

import numpy as np
import psutil

from wrsn_planner.airspace import airspace_of
from wrsn_planner.dispatch import ChargeAsked, Dispatcher, DroneReported, Settings
from wrsn_planner.model import BASE_ID, Drone, GeoPoint, Point, Sensor, Site, Station
from wrsn_planner.simulation import SIMULATED_POLICIES, Scenario, simulate

DAYS = 3
FIRST_SEED = 1000
"""Lower seeds were used to tune the policy."""
SIZES = {100: (2, 4.1, 4.6), 300: (3, 6.7, 7.3), 500: (5, 11.2, 12.1)}
"""Drones, and the whole field's drain in watts at the first and the twentieth seed."""
Row = dict[str, Any]


def field(
    sensors: int, drones: int, load_w: float, seed: int, held: tuple[float, float] = (300, 1000)
) -> Site:
    """A square kilometre with the base in the middle, and the default airframe."""
    random, base, placed = Random(seed), Point(0.0, 0.0), list[Sensor]()
    while len(placed) < sensors:
        point = Point(random.uniform(-500, 500), random.uniform(-500, 500))
        drain_w = load_w / sensors * random.uniform(0.8, 1.2)
        if point.distance_m(base) > 35:
            placed.append(Sensor(f"s{len(placed)}", point, 1000.0, random.uniform(*held), drain_w))
    fleet = tuple(Drone(f"d{index}") for index in range(drones))
    return Site("benchmark", GeoPoint(47.0, 8.0), Station(BASE_ID, base), tuple(placed), fleet)


def quality(
    seeds: range, sizes: list[int], policies: list[str], *, wait_for_all: bool
) -> Iterator[Row]:
    for seed in seeds:
        for sensors in sizes:
            drones, low_w, high_w = SIZES[sensors]
            load_w = low_w + (high_w - low_w) * (seed * 7 % 20) / 19
            site = field(sensors, drones, load_w, FIRST_SEED + seed)
            for policy in policies:
                scenario = Scenario(DAYS, policy, FIRST_SEED + seed, wait_for_all=wait_for_all)
                name = policy + " in rounds" * wait_for_all
                yield simulate(site, scenario).summary() | {
                    "case": f"{sensors} sensors",
                    "policy": name,
                }


def rush(seeds: range) -> Iterator[Row]:
    """A fleet that is large enough in the long run, and sensors that all start nearly empty."""
    for seed in seeds:
        site = field(200, 2, 2.8, FIRST_SEED + seed, held=(150, 300))
        for policy in SIMULATED_POLICIES:
            yield simulate(site, Scenario(2, policy, FIRST_SEED + seed)).summary() | {
                "case": "rush"
            }


def table(path: Path) -> None:
    cases: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row in map(json.loads, path.read_text().splitlines()):
        cases[row["case"]][row["policy"]].append(row)
    for case, runs in cases.items():
        print(f"\n{case}\n\n| Policy | Seeds | Dead sensor hours | In time | Efficiency |")
        print("|---|---:|---:|---:|---:|")
        for policy, rows in runs.items():
            dead_h, success, efficiency = (
                mean(r[key] for r in rows)
                for key in ("dead_sensor_s", "success_rate", "efficiency")
            )
            print(
                f"| `{policy}` | {len(rows)} | "
                f"{dead_h / 3600:.1f} | {success:.1%} | {efficiency:.3%} |"
            )
        if {"auto", "uocs"} <= runs.keys():
            _against_the_best(runs)


def _against_the_best(runs: dict[str, list[Row]]) -> None:
    def column(policy: str, key: str) -> Any:
        return np.array([row[key] for row in sorted(runs[policy], key=lambda row: row["seed"])])

    rivals = [p for p in runs if p != "auto" and len(runs[p]) == len(runs["auto"])]
    best = min(rivals, key=lambda policy: column(policy, "dead_sensor_s").mean())
    thrifty = max(rivals, key=lambda policy: column(policy, "efficiency").mean())
    ours, theirs = column("auto", "dead_sensor_s"), column(best, "dead_sensor_s")
    draws = np.random.default_rng(0).integers(len(ours), size=(10_000, len(ours)))
    low, high = np.percentile(ours[draws].sum(axis=1) / theirs[draws].sum(axis=1), (2.5, 97.5))
    success = column("uocs", "success_rate")
    within = (success >= 0.7) & (success <= 0.99)
    print(
        f"\nuocs in time: {success.min():.1%} to {success.max():.1%}; "
        f"{within.sum()} seeds in 70-99%"
    )
    print(
        f"dead time, auto over {best}: {ours.sum() / theirs.sum():.3f} ({low:.2f} to {high:.2f});"
    )
    print(f"  on those seeds {ours[within].sum() / max(1, theirs[within].sum()):.3f};", end=" ")
    print(f"at most half on {(ours <= theirs / 2).sum()} of {len(ours)} seeds")
    for rival in dict.fromkeys((best, thrifty)):
        ratio = column("auto", "efficiency").mean() / column(rival, "efficiency").mean()
        print(f"efficiency, auto over {rival}: {ratio:.4f}")


def decisions(policy: str) -> None:
    """Whole calls of `decide`, checker included, with 500 requests waiting and 5 full drones."""
    site, took_s = field(500, 5, 11.5, FIRST_SEED), []
    for seed in range(201):
        dispatcher = Dispatcher(site, policy=policy, seed=seed, settings=Settings(max_wait_s=0))
        random = Random(seed)
        for sensor in site.sensors:
            dispatcher.handle(ChargeAsked(sensor.id, sensor.id, random.uniform(0, 500)), 0.0)
        for drone in site.drones:
            home, full_j = airspace_of(site).home(drone).position, drone.airframe.battery_j
            dispatcher.handle(DroneReported(drone.id, home.x_m, home.y_m, 0, full_j, False), 0.0)
        gc.collect()  # the dispatchers of the earlier rounds
        start_s = time.perf_counter()
        dispatcher.decide(0.0)
        took_s.append(1000 * (time.perf_counter() - start_s))
    median, p99, most = np.percentile(took_s[1:], (50, 99, 100))
    print(f"{policy}: first {took_s[0]:.0f} ms, then median {median:.0f} ms,", end=" ")
    print(f"99th percentile {p99:.0f} ms, most {most:.0f} ms")


def month(policy: str, load_w: float) -> None:
    megabytes: list[float] = []

    def note_memory(_done: float, _words: str) -> None:
        megabytes.append(psutil.Process().memory_info().rss / 2**20)

    site, start_s = field(500, 5, load_w, FIRST_SEED), time.perf_counter()
    outcome = simulate(site, Scenario(30, policy, FIRST_SEED), progress=note_memory)
    print(
        f"{policy} at {load_w} W: {time.perf_counter() - start_s:.1f} s, "
        f"{outcome.sorties} sorties, {outcome.requests} requests, "
        f"{outcome.success_rate:.1%} in time, "
        f"{outcome.dead_sensor_s / 3600:.0f} dead hours, efficiency {outcome.efficiency:.3%}; MB:",
        {f"day {day}": round(megabytes[len(megabytes) * day // 30 - 1], 1) for day in (10, 20, 30)},
    )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("part", choices=("quality", "rush", "table", "decisions", "month"))
    parser.add_argument(
        "name", nargs="?", help="the file for table, or the policy for month and decisions"
    )
    parser.add_argument(
        "--seeds", default="0:20", type=lambda text: range(*map(int, text.split(":")))
    )
    parser.add_argument("--sensors", type=int, nargs="+", choices=SIZES, default=list(SIZES))
    parser.add_argument("--policies", nargs="+", default=list(SIMULATED_POLICIES))
    parser.add_argument("--wait-for-all", action="store_true")
    parser.add_argument("--load-w", type=float, default=11.8)
    options = parser.parse_args()
    match options.part:
        case "quality" | "rush":
            rows = quality(
                options.seeds, options.sensors, options.policies, wait_for_all=options.wait_for_all
            )
            for row in rows if options.part == "quality" else rush(options.seeds):
                print(json.dumps(row), flush=True)
        case "table":
            table(Path(options.name))
        case "decisions":
            decisions(options.name or "auto")
        case "month":
            month(options.name or "uocs", options.load_w)


if __name__ == "__main__":
    main()
