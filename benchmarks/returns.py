"""How much of a plan a Return would meet a hazard from, with each choice of rally points.

    python -m benchmarks.returns [--data DIR] [--sites N]

Each site is planned once, and then analysed with the nearest pads as rally points, with the choice
that a live sortie gets, and with the choice that knows the plan.
"""

import argparse
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.routing_sites import field_site
from wrsn_planner import api
from wrsn_planner.examples import ORCHARD
from wrsn_planner.formats import load_site
from wrsn_planner.missions import analyse_returns
from wrsn_planner.model import Airframe, Circle, Point, Site, Zone

ITERATIONS = 2000
RULES = ("pads", "auto", "plan")


def random_site(seed: int, airframe: Airframe) -> Site:
    """60 sensors, 4 drones, 4 pads of two spots, and 5 round zones clear of them all."""
    site, random = field_site(seed, 60, 4), np.random.default_rng([seed, 1])
    zones: list[Zone] = []
    while len(zones) < 5:
        centre, radius_m = Point(*random.uniform(-900, 900, 2)), random.uniform(40, 120)
        if min(map(centre.distance_m, site.positions)) > radius_m + 40:
            circle = Circle(centre.x_m, centre.y_m, radius_m)
            zones.append(Zone.from_circle(f"zone {len(zones)}", circle))
    drones = tuple(replace(drone, airframe=airframe) for drone in site.drones)
    return replace(site, no_fly=tuple(zones), drones=drones)


def groups(data: Path, count: int) -> Iterator[tuple[str, list[Site]]]:
    yield "Example orchard", [load_site(ORCHARD).site]
    yield "Farm", [load_site(data / "sites/cook-farm.yaml").site]
    for mode in ("hover", "land"):
        airframe = Airframe(recharge_w=600, charge_mode=mode)
        yield f"{count} random, `{mode}`", [random_site(seed, airframe) for seed in range(count)]


def figures(site: Site) -> list[tuple[float, float, float, float]]:
    """For each rule: the seconds and metres in stretches, the flight time, the longest Return."""
    planned, rows = api.plan(site, iterations=ITERATIONS), []
    for rule in RULES:
        sorties = planned.plan.sorties
        if rule != "plan":
            sorties = tuple(replace(sortie, rally_points=rule) for sortie in sorties)
        found = analyse_returns(planned.site, sorties)
        rows.append((found.exposed_s, found.exposed_m, found.flight_s, found.longest_m))
    return rows


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--sites", type=int, default=10)
    options = parser.parse_args()
    print("| Site | Nearest pads | Live | With the plan |\n|---|---|---|---|")
    for name, sites in groups(options.data, options.sites):
        cells = (
            f"{exposed_s / flight_s:.1%}, {exposed_m:,.0f} m; longest Return {longest_m:,.0f} m"
            for exposed_s, exposed_m, flight_s, longest_m in np.mean(
                [figures(site) for site in sites], axis=0
            )
        )
        print(f"| {name} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
