"""SPKM: K-means that also evens out the work (Shan and others, equations 15 to 19)."""

from collections.abc import Sequence
from dataclasses import dataclass
from random import Random

import numpy as np

MOST_ROUNDS = 20
"""The energy term can make the rounds cycle, so they are cut off."""

Xy = tuple[float, float]


@dataclass(slots=True)
class Cluster:
    centre: Xy
    members: list[int]
    demand_j: float = 0.0


def energy_offsets_j(
    clusters: Sequence[Cluster], demand_j: float, mean_j: float, mean_count: float
) -> list[float]:
    """How far from the mean demand each cluster would end up with this request in it."""
    offsets_j = []
    for cluster in clusters:
        total_j = cluster.demand_j + demand_j
        if total_j >= mean_j:
            offsets_j.append(total_j - mean_j)
        else:
            offsets_j.append(abs(mean_count * total_j / (len(cluster.members) + 1) - mean_j))
    return offsets_j


def partition(
    points: Sequence[Xy], demands_j: Sequence[float], centres: Sequence[Xy], alpha: float
) -> list[Cluster]:
    """`alpha` weighs distance against energy offset; 1 is plain K-means.

    Each of the two is divided by its sum over the clusters, which is a reconstruction.
    """
    if len(centres) == 1:
        return [Cluster(_middle(points), list(range(len(points))), sum(demands_j))]
    mean_j, mean_count = sum(demands_j) / len(centres), len(points) / len(centres)
    places = np.array(points, dtype=float)
    for _ in range(MOST_ROUNDS):
        clusters = [Cluster(centre, []) for centre in centres]
        apart_m = np.linalg.norm(places[:, None] - np.array(centres), axis=2)
        shares = alpha * apart_m / np.maximum(apart_m.sum(axis=1, keepdims=True), 1e-12)
        for index, (scores, demand_j) in enumerate(zip(shares.tolist(), demands_j, strict=True)):
            if alpha < 1:
                offsets_j = energy_offsets_j(clusters, demand_j, mean_j, mean_count)
                per_j = (1 - alpha) / (sum(offsets_j) or 1)
                for rank, offset_j in enumerate(offsets_j):
                    scores[rank] += per_j * offset_j
            best = clusters[scores.index(min(scores))]
            best.members.append(index)
            best.demand_j += demand_j
        for cluster in clusters:
            if cluster.members:
                cluster.centre = _middle([points[index] for index in cluster.members])
        before, centres = centres, [cluster.centre for cluster in clusters]
        if list(before) == centres:
            break
    return clusters


def _middle(points: Sequence[Xy]) -> Xy:
    xs, ys = zip(*points, strict=True)
    return sum(xs) / len(xs), sum(ys) / len(ys)


def random_centres(points: Sequence[Xy], count: int, random: Random) -> list[Xy]:
    return random.sample(list(points), min(count, len(points)))
