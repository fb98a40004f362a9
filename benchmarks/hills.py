"""Legs on random mountain sites against a fine grid search, and the time to plan and simulate.

    python -m benchmarks.hills [legs] [plan] [simulate] [--sites N]

The grid search is Dijkstra's in three dimensions, between the cruise height and the ceiling. It
knows nothing of corners, so its path is then thinned to waypoints in several ways and flown by
the product's physics, and the cheapest counts.
"""

import argparse
import heapq
import math
import os
import time
from dataclasses import replace

import numpy as np
import shapely

from wrsn_planner import api
from wrsn_planner.airspace import airspace_of, terrain_elevations
from wrsn_planner.checking import check_plan
from wrsn_planner.jit import allocating
from wrsn_planner.model import (
    BASE_ID,
    Airframe,
    Drone,
    Floats,
    GeoPoint,
    Point,
    Sensor,
    Site,
    Station,
    Terrain,
)
from wrsn_planner.simulation import Scenario, simulate
from wrsn_planner.travel import costs_of

HALF_M, STEP_M, SENSORS_WITHIN_M = 1800.0, 10.0, 1200.0
FIRST_SEED = 200
"""The search was developed on the first eight sites."""
CELL_M, LEVEL_M = 20.0, 2.88
"""The grid. A drone descends one level while it crosses one cell."""
THINNINGS_M = (5, 10, 20, 30, 45, 65, 90, 130, 200, 400)
MOVES = tuple((u, v) for u in range(-2, 3) for v in range(-2, 3) if math.gcd(u, v) == 1)


def mountains(seed: int) -> Terrain:
    """Rough ground with 100 to 500 m of relief, and on it steep hills, ridges and quarries."""
    random = np.random.default_rng([seed, 16])
    axis_m = np.arange(-HALF_M, HALF_M + 1, STEP_M)
    waves = np.hypot(*np.meshgrid(*[np.fft.fftfreq(len(axis_m), STEP_M)] * 2))
    spectrum = np.fft.fft2(random.normal(size=waves.shape)) * (waves**2 + 2500.0**-2) ** -1.2
    rough = np.fft.ifft2(spectrum).real
    ground_m = 1000 + rough / np.ptp(rough) * random.uniform(100, 500)
    places = axis_m[None] + 1j * axis_m[:, None]
    for _ in range(8):
        own = (places - complex(*random.uniform(-1200, 1200, 2))) * np.exp(6j * random.random())
        away = np.hypot(own.real / random.uniform(80, 250), own.imag / random.uniform(100, 600))
        ground_m += random.choice([1, 1, -0.7]) * random.uniform(100, 350) * np.exp(-(away**2))
    return Terrain(-HALF_M, -HALF_M, STEP_M, ground_m)


def mountain_site(seed: int, sensors: int, drones: int = 1) -> Site:
    terrain, random = mountains(seed), np.random.default_rng([seed, 17])
    xy = random.uniform(-SENSORS_WITHIN_M, SENSORS_WITHIN_M, (2 * sensors + 5, 2)).round()
    xy = np.vstack([[0.0, 0.0], xy[np.hypot(*xy.T) > 60][:sensors]])
    base, *points = map(Point, *xy.T.tolist(), terrain_elevations(terrain, *xy.T).tolist())
    airframe = Airframe(battery_j=160 * 3600, recharge_w=600)
    return Site(
        f"mountains {seed}",
        GeoPoint(46.3, 7.2),
        Station(BASE_ID, base),
        tuple(Sensor(f"s{i}", point, drain_w=0.005) for i, point in enumerate(points)),
        tuple(Drone(f"d{i + 1}", airframe) for i in range(drones)),
        terrain=terrain,
        ground="terrain",
    )


@allocating
def grid_search(floors, levels, steps_j, row, column):
    """The node before each. `floors` is the lowest level at the nodes and halfway between."""
    size = (len(floors) + 1) // 2
    spent_j = np.full(size * size * levels, np.inf)
    before = np.full(len(spent_j), -1)
    queue = [(0.0, (row * size + column) * levels)]
    spent_j[queue[0][1]] = 0.0
    while queue:
        here_j, node = heapq.heappop(queue)
        if here_j > spent_j[node]:
            continue
        row, column = divmod(node // levels, size)
        level = floors[2 * row, 2 * column] + node % levels
        for move in range(len(MOVES) + 1):
            du, dv = MOVES[move] if move < len(MOVES) else (0, 0)
            if not (0 <= row + du < size and 0 <= column + dv < size):
                continue
            for rise in range(-3, 6):
                above = level + rise - floors[2 * (row + du), 2 * (column + dv)]
                halfway = level + rise / 2 - floors[2 * row + du, 2 * column + dv]
                if 0 <= above < levels and -1 <= halfway <= levels:
                    there = ((row + du) * size + column + dv) * levels + above
                    there_j = here_j + steps_j[move, rise + 3]
                    if there_j < spent_j[there]:
                        spent_j[there], before[there] = there_j, node
                        heapq.heappush(queue, (there_j, there))
    return before


def against_the_grid(seed: int, goals: int = 40) -> Floats:
    """For each leg from one sensor: its energy, the grid search's, and the straight leg's."""
    site = mountain_site(seed, goals + 1)
    costs, airspace = costs_of(site, site.drones[0]), airspace_of(site)
    axis_m = np.arange(-HALF_M + CELL_M, HALF_M - CELL_M + 1, CELL_M / 2)
    floors = np.rint(airspace.ground.elevation_m(*np.meshgrid(axis_m, axis_m)) / LEVEL_M)
    levels, size = int((airspace.band_m[1] - costs.height_m) / LEVEL_M), (len(axis_m) + 1) // 2
    north_m, east_m = CELL_M * np.array([*MOVES, (0, 0)], float).T[..., None]
    long = 1e4  # Steps so long that starting and stopping count for nothing.
    steps_j = costs.physics.legs(long * east_m, long * north_m, long * LEVEL_M * np.arange(-3, 6))[
        1
    ]

    def cell(point: Point) -> tuple[int, int]:
        return round((point.y_m - axis_m[0]) / CELL_M), round((point.x_m - axis_m[0]) / CELL_M)

    a, *others = (sensor.position for sensor in site.sensors)
    before, rows = grid_search(floors.astype(int), levels, steps_j / long, *cell(a)), []
    for b in others:
        nodes = [(cell(b)[0] * size + cell(b)[1]) * levels]
        while before[nodes[-1]] >= 0:
            nodes.append(before[nodes[-1]])
        xy = axis_m[0] + CELL_M * np.column_stack(np.divmod(np.array(nodes) // levels, size))
        ends = [(a.x_m, a.y_m), (b.x_m, b.y_m)]
        line = shapely.LineString([ends[0], *xy[-2:0:-1, ::-1], ends[1]])
        paths = [list(line.simplify(by_m).coords) for by_m in THINNINGS_M]
        *thinned_j, straight_j = (costs.legs.along(a, b, p).energy_j for p in (*paths, ends))
        rows.append((costs.between(a, b).energy_j, min(*thinned_j, straight_j), straight_j))
    return np.array(rows)


def legs(sites: int) -> None:
    ours, grid, straight = np.vstack(
        [against_the_grid(seed) for seed in range(FIRST_SEED, FIRST_SEED + sites)]
    ).T
    for name, over in (("These legs", ours / grid - 1), ("Straight legs", straight / grid - 1)):
        print(
            f"{name}, {len(over)}, over the grid search: mean {over.mean():+.1%}, best "
            f"{over.min():+.1%}, worst {over.max():+.1%}, {(over > 0.05).sum()} above 5%"
        )


def plan(sites: int) -> None:
    api.plan(mountain_site(sites, 5), iterations=10)  # compiles the kernels
    for seed in range(FIRST_SEED, FIRST_SEED + sites):
        site, start_s, cpu_s = mountain_site(seed, 200, 4), time.monotonic(), time.process_time()
        result = api.plan(site)
        print(
            f"{site.name}: {len(result.plan.served)} of {len(site.sensors)} served with "
            f"{result.plan.energy_j / 1e6:.2f} MJ in {time.monotonic() - start_s:.1f} s "
            f"({time.process_time() - cpu_s:.1f} s of CPU), "
            f"{len(check_plan(result.site, result.plan))} violations"
        )


def level(site: Site) -> Site:
    def lowered(place):
        return replace(place, position=replace(place.position, elevation_m=0.0))

    sensors = tuple(map(lowered, site.sensors))
    return replace(site, base=lowered(site.base), sensors=sensors, terrain=None, ground="flat")


def simulation(_: int) -> None:
    simulate(mountain_site(1, 5), Scenario(days=0.5))
    site = mountain_site(0, 100, 3)
    grounds = {"flat": level(site), "points": replace(site, terrain=None), "terrain": site}
    for name, each in grounds.items():
        for policy in ("auto", "njnp"):
            cpu_s = time.process_time()
            simulate(replace(each), Scenario(days=3, policy=policy))
            print(f"Three days, {name}, {policy}: {time.process_time() - cpu_s:.1f} s of CPU")


def main() -> None:
    parts = {"legs": legs, "plan": plan, "simulate": simulation}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="|".join(parts))
    parser.add_argument("--sites", type=int, default=8)
    options = parser.parse_args()
    for name in options.parts or parts:
        parts[name](options.sites)
    print(f"Load: {os.getloadavg()[0]:.1f}")


if __name__ == "__main__":
    main()
