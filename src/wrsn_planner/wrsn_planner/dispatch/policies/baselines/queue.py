"""The waiting queue of Shan and others: when it is worth flying, and how many drones it takes."""

import math
from collections.abc import Sequence

import numpy as np

from wrsn_planner.dispatch.policies.baselines.spkm import Xy


def spanning_tree_m(points: Sequence[Xy]) -> float:
    """Prim's algorithm. scipy's would take two sensors on one spot for unconnected."""
    places = np.array([complex(*point) for point in points])
    apart_m = np.abs(places[:, None] - places)
    nearest_m, total_m, newest = np.full(len(points), np.inf), 0.0, 0
    for _ in range(len(points) - 1):
        apart_m[:, newest] = nearest_m[newest] = np.inf
        np.minimum(nearest_m, apart_m[newest], out=nearest_m)
        newest = int(nearest_m.argmin())
        total_m += nearest_m.item(newest)
    return total_m


def fills_the_fleet(
    base: Xy,
    points: Sequence[Xy],
    charging_j: float,
    *,
    stop_j: float,
    move_jpm: float,
    fleet_j: float,
) -> bool:
    """Equation 13: charging, stopping and the spanning tree would empty the drones at the base."""
    standing_j = charging_j + stop_j * len(points)
    return (
        standing_j >= fleet_j or standing_j + move_jpm * spanning_tree_m([base, *points]) >= fleet_j
    )


def least_fleet(drain_w: float, stored_j: float, horizon_s: float, per_drone_w: float) -> int:
    """Equation 5: fewer drones than this cannot make up what the sensors spend.

    `per_drone_w` is the most that one drone delivers over a long time.
    """
    return math.ceil(max(0.0, drain_w - stored_j / horizon_s) / per_drone_w - 1e-9)
