"""Solves one public instance with the search that `wrsn plan` runs, and prints its routes.

    python benchmarks/solve.py FILE --time-limit S --seed N [--recharge full|partial]

The routes hold the file's node ids, stations included, without the depot at either end. The
depot of a TSPLIB tour is its first node.
"""

import argparse
import json
import sys
import time
from pathlib import Path

import numpy as np
from routing_instances import Instance, read_instance
from scipy.spatial.distance import cdist

from wrsn_planner.jit import records
from wrsn_planner.model import Budget
from wrsn_planner.routing.search import compile_kernels, kernels_cached, solve
from wrsn_planner.routing.search.problem import TASK, VEHICLE, Problem, blank_stops, make_problem


def to_problem(instance: Instance, recharge: str) -> Problem:
    """Distance stands in for energy, so the battery is a range."""
    nodes = [*instance.customers, *instance.stations, instance.depot]
    count, depot = len(instance.customers), len(nodes) - 1
    positions = [(node.x, node.y) for node in nodes]
    distance = cdist(positions, positions)[None]
    if instance.family == "vrptw":
        distance = np.floor(distance * 10) / 10
    elif instance.family == "tsp":
        np.floor(np.add(distance, 0.5, out=distance), out=distance)

    stops = blank_stops(1, len(nodes))
    stops["load"] = [node.demand for node in nodes]
    stops["ready_s"] = [node.ready for node in nodes]
    stops["due_s"] = [node.due for node in nodes]
    stops["service_s"] = [node.service for node in nodes]
    stops["recharges"][0, count:depot] = True
    tasks = records(count, TASK)
    tasks["priority"] = 1.0

    vehicles = records(instance.vehicles, VEHICLE)
    reach = min(instance.battery / instance.consumption, distance.max() * (len(nodes) + 1))
    vehicles["battery_j"] = vehicles["start_j"] = reach
    if instance.recharge_time:
        vehicles["recharge_w"] = 1 / (instance.recharge_time * instance.consumption)
    vehicles["fills"] = recharge == "full" or not instance.recharge_time
    vehicles["capacity"], vehicles["most_items"] = instance.capacity, np.inf
    vehicles["start_s"] = instance.depot.ready
    vehicles["start"] = vehicles["end"] = depot
    vehicles["home"] = count
    vehicles["parked"] = True
    travel = distance if instance.speed == 1 else distance / instance.speed
    stations = np.arange(count, depot)
    return make_problem(travel, distance, stops, tasks, vehicles, stations, symmetric=True)


def solve_instance(
    instance: Instance, budget: Budget, seed: int, recharge: str = "partial"
) -> list[list[str | int]] | None:
    """None if no routes were found that serve every customer in time."""
    objective = "drones" if instance.family == "evrptw" else "energy"
    result = solve(to_problem(instance, recharge), budget, objective=objective, seed=seed)
    if result.late or len(result.start_s) < len(instance.customers):
        return None
    ids = [node.id for node in (*instance.customers, *instance.stations)]
    return [[ids[node] for node in route] for route in result.routes if route]


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file", type=Path)
    parser.add_argument("--time-limit", type=float, default=10.0, metavar="SECONDS")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--recharge", choices=("full", "partial"), default="partial")
    options = parser.parse_args()
    try:
        instance = read_instance(options.file)
    except (OSError, ValueError) as error:
        parser.error(f"{options.file}: {error}")
    if not kernels_cached():
        print("Compiling the search. This happens once.", file=sys.stderr)
    compile_kernels()
    budget = Budget.of_seconds(options.time_limit, time.monotonic)
    routes = solve_instance(instance, budget, options.seed, options.recharge)
    if routes is None:
        print("Found no routes that serve every customer in time.", file=sys.stderr)
        return 1
    print(json.dumps({"routes": routes}))
    return 0


if __name__ == "__main__":
    sys.exit(main())
