"""Pad placement on the sweeps of Chen and others, and on sites of 10,000 sensors.

    python benchmarks/pads.py run size count battery clusters >> pads.jsonl
    python benchmarks/pads.py run large >> pads.jsonl
    python benchmarks/pads.py run tours >> pads.jsonl
    python benchmarks/pads.py table pads.jsonl

`run` prints one JSON line for each case, so parts can be run apart and joined.
"""

import argparse
import json
import resource
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from statistics import mean, median
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from wrsn_planner import routing
from wrsn_planner.model import (
    BASE_ID,
    Airframe,
    Budget,
    Drone,
    Floats,
    GeoPoint,
    Point,
    Rotor,
    Sensor,
    Site,
    Station,
)
from wrsn_planner.pads import compile_kernels
from wrsn_planner.pads.placement import HEURISTICS, PadOptions, Placement, place_pads
from wrsn_planner.pads.ranges import fleet_ranges
from wrsn_planner.pads.search.fewest import fewest_pads
from wrsn_planner.pads.survey import survey, xy_of

Row = dict[str, Any]


class Case(NamedTuple):
    side_km: int = 16
    sensors: int = 200
    battery_kj: int = 60
    clustered: bool = False


SWEEPS = {
    "size": [Case(side_km=km) for km in (10, 15, 20, 25)],
    "count": [Case(sensors=count) for count in (100, 200, 500, 1000)],
    "battery": [Case(battery_kj=kj) for kj in (40, 50, 70, 80)],
    "clusters": [Case(16, 300, kj, clustered=True) for kj in (40, 60, 80)],
}
LARGE = [Case(side_km=km, sensors=10_000) for km in (25, 100)]


def make_site(case: Case, isolated: bool, seed: int) -> Site:
    """The paper's idealised drone: 20 m/s, no reserve, and 30 J delivered in a 2 s hover."""
    random, side_m = np.random.default_rng(seed), case.side_km * 1000.0
    xy = random.uniform(0, side_m, (case.sensors, 2))
    if case.clustered:
        xy = np.vstack(
            [random.normal(centre, random.uniform(500, 2500), (100, 2)) for centre in xy[:3]]
        )
    base = xy.min(axis=0) - 5000 if isolated else np.full(2, side_m / 2)
    airframe = Airframe(
        battery_j=case.battery_kj * 1000.0,
        reserve=0,
        margin=0,
        power=Rotor(),
        autopilot=None,
        cruise_speed_mps=20,
        max_airspeed_mps=30,
        charger_w=15,
        charger_efficiency=1,
    )
    sensors = (Sensor(f"s{i}", Point(x, y), 30, 0) for i, (x, y) in enumerate((xy - base).tolist()))
    origin, drones = GeoPoint(47, 8), (Drone("d1", airframe),)
    return Site("benchmark", origin, Station(BASE_ID, Point(0, 0)), tuple(sensors), drones)


def verify(site: Site, pads: Floats, placement: Placement) -> None:
    stations = np.vstack([[0, 0], pads])
    farthest_m = KDTree(stations).query(xy_of([s.position for s in site.sensors]))[0].max()
    parts, _ = connected_components(cdist(stations, stations) <= placement.hop_range_m + 1e-5)
    if farthest_m > placement.cover_radius_m + 1e-5 or parts > 1:
        raise SystemExit("A layout breaks the rule.")


def measure(sweep: str, case: Case, isolated: bool, seed: int, limit_s: float) -> Row:
    site, start_s = make_site(case, isolated, seed), time.monotonic()
    budget = Budget.of_seconds(limit_s, time.monotonic)
    placement = place_pads(site, PadOptions(), budget=budget, seed=seed)
    row = {
        **{"sweep": sweep, **case._asdict(), "isolated": isolated, "seed": seed},
        "seconds": time.monotonic() - start_s,
        "peak_mb": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024,
        "auto": len(placement.new_pads),
        "bound": placement.lower_bound,
        "margin": placement.margin,
    }
    verify(site, xy_of([pad.position for pad in placement.new_pads]), placement)
    problem = survey(site, fleet_ranges(site), None, None).problem
    for name in ("cdc-dsc",) if sweep == "large" else HEURISTICS:
        start_s, pads = time.monotonic(), HEURISTICS[name](problem)
        row |= {name: len(pads), f"{name} seconds": time.monotonic() - start_s}
        verify(site, pads, placement)
    return row


def measure_tours(seed: int) -> Row:
    """What the routing optimiser spends before and after the pads are moved, on a default drone."""
    site = make_site(Case(sensors=80), False, seed)
    sensors = tuple(Sensor(sensor.id, sensor.position) for sensor in site.sensors)
    site = replace(site, sensors=sensors, drones=(Drone("d1"),))
    budget = Budget(iterations=100)
    first = fewest_pads(survey(site, fleet_ranges(site), None, None).problem, budget, seed).pads
    moved = place_pads(site, PadOptions(), budget=budget, seed=seed)
    as_found = replace(site, pads=tuple(Station(f"p{i}", Point(*xy)) for i, xy in enumerate(first)))
    before, after = (
        routing.plan_routes(each, budget=Budget(iterations=3000)) for each in (as_found, moved.site)
    )
    if before.unserved or after.unserved:
        raise SystemExit("A sensor is out of reach.")
    energies = {"before_j": before.energy_j, "after_j": after.energy_j}
    return {"sweep": "tours", "seed": seed, "estimate_j": moved.round_energy_j, **energies}


def run(sweep: str, seeds: range, limit_s: float | None) -> Iterator[Row]:
    if sweep == "tours":
        yield from map(measure_tours, seeds)
    elif sweep == "large":
        yield from (measure(sweep, case, False, seeds[0], limit_s or 50) for case in LARGE)
    else:
        for case in SWEEPS[sweep]:
            for isolated in (False, True):
                yield from (measure(sweep, case, isolated, seed, limit_s or 5) for seed in seeds)


def print_sweeps(rows: list[Row]) -> None:
    names = ("auto", "bound", "cdc-dsc", *(name for name in HEURISTICS if name != "cdc-dsc"))
    print(
        f"| Case | Base | {' | '.join(names)} | Proved | Longest s |\n"
        + "|---" * (len(names) + 4)
        + "|"
    )
    groups = defaultdict(list)
    for row in rows:
        kind = (
            "three clusters"
            if row["clustered"]
            else f"{row['side_km']} km, {row['sensors']} sensors"
        )
        groups[f"{kind}, {row['battery_kj']} kJ", row["isolated"]].append(row)
    for (label, isolated), group in groups.items():
        counts = " | ".join(f"{mean(row[name] for row in group):.1f}" for name in names)
        proved = sum(row["auto"] == row["bound"] for row in group)
        print(
            f"| {label} | {'isolated' if isolated else 'central'} | {counts} | "
            f"{proved}/{len(group)} | {max(row['seconds'] for row in group):.1f} |"
        )
    easy = [row for row in rows if row["sensors"] <= 200 and not row["isolated"]]
    saved = [1 - row["auto"] / row["cdc-dsc"] for row in rows]
    gaps = [row["auto"] - row["bound"] for row in rows]
    slower = median(row["seconds"] / row["cdc-dsc seconds"] for row in rows)
    margins = [row["margin"] for row in rows]
    print(f"\n{len(rows)} cases; more pads than cdc-dsc in {sum(s < 0 for s in saved)}")
    possible = mean(1 - row["bound"] / row["cdc-dsc"] for row in rows)
    in_all = 1 - sum(row["auto"] for row in rows) / sum(row["cdc-dsc"] for row in rows)
    print(f"Fewer than cdc-dsc by {mean(saved):.2%} on average, {in_all:.2%} in all")
    print(f"The bounds allow at most {possible:.2%} on average")
    print(f"Proved least in {gaps.count(0)}; the widest gap is {max(gaps)}")
    print(
        f"Central, uniform, up to 200 sensors: {sum(r['auto'] == r['bound'] for r in easy)} of "
        f"{len(easy)} proved, in at most {max((r['seconds'] for r in easy), default=0):.1f} s"
    )
    print(f"Median time {median(r['seconds'] for r in rows):.2f} s, {slower:.0f} times cdc-dsc's")
    print(f"Median margin {median(margins):.1%}; under 0.5% in {sum(m < 0.005 for m in margins)}")


def print_tables(rows: list[Row]) -> None:
    if swept := [row for row in rows if row["sweep"] in SWEEPS]:
        print_sweeps(swept)
    for row in (row for row in rows if row["sweep"] == "large"):
        print(
            f"10,000 sensors on {row['side_km']} km: {row['auto']} pads, bound {row['bound']}, "
            f"{row['seconds']:.0f} s, {row['peak_mb']:.0f} MB; "
            f"cdc-dsc {row['cdc-dsc']} in {row['cdc-dsc seconds']:.0f} s"
        )
    if tours := [row for row in rows if row["sweep"] == "tours"]:
        for label, a, b in (
            ("After over before", "after_j", "before_j"),
            ("Estimate over plan", "estimate_j", "after_j"),
        ):
            ratios = [row[a] / row[b] for row in tours]
            print(f"{label}: mean {mean(ratios):.3f}, {min(ratios):.3f} to {max(ratios):.3f}")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    commands = parser.add_subparsers(dest="command", required=True)
    running = commands.add_parser("run")
    running.add_argument("sweeps", nargs="+", choices=[*SWEEPS, "large", "tours"])
    running.add_argument("--seeds", type=int, default=10)
    running.add_argument("--time-limit", type=float, help="5 s for a case; 50 s for a large one")
    commands.add_parser("table").add_argument("results", type=Path)
    arguments = parser.parse_args()
    if arguments.command == "table":
        lines = arguments.results.read_text().splitlines()
        # HiGHS sometimes prints a line of its own.
        print_tables([json.loads(line[line.index("{") :]) for line in lines if "{" in line])
        return
    compile_kernels()
    for sweep in arguments.sweeps:
        for row in run(sweep, range(arguments.seeds), arguments.time_limit):
            print(json.dumps(row), flush=True)


if __name__ == "__main__":
    main()
