"""CDC&DSC of Chen, Gu, Li and Lin (arXiv 2105.11701), reconstructed where steps are lost."""

import math

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from wrsn_planner.model import Floats
from wrsn_planner.pads.problem import NO_PADS, Problem
from wrsn_planner.pads.repair import completed

CLUSTERS_PER_ISOLATED = 0.3  # Clusters for each sensor that is more isolated than the mean.
SHIFT_STEP_M = 30.0  # How far a pad shifts at a time.


def cdc(problem: Problem) -> Floats:
    """Clustering with double constraints: cluster, then mend coverage, then connectivity."""
    return completed(problem, cluster_centres(problem.unserved.sensors))


def cdc_dsc(problem: Problem) -> Floats:
    """CDC, then disks-shift-combining: delete, shift, merge."""
    return merged(problem, shifted(problem, problem.pruned(cdc(problem))))


def cluster_centres(sensors: Floats) -> Floats:
    """K-means that starts from the most isolated sensors."""
    from sklearn.cluster import KMeans  # takes a second to load, and only this baseline needs it

    if len(sensors) < 2:
        return NO_PADS
    isolation_m = KDTree(sensors).query(sensors, k=2)[0][:, 1]
    count = math.floor(CLUSTERS_PER_ISOLATED * (isolation_m > isolation_m.mean()).sum())
    if count == 0:
        return NO_PADS
    starts = sensors[np.argsort(-isolation_m, kind="stable")[:count]]
    return np.asarray(KMeans(count, init=starts, n_init=1).fit(sensors).cluster_centers_)


def shifted(problem: Problem, pads: Floats) -> Floats:
    """Each pad steps toward its nearest station for as long as the layout works."""
    pads = pads.copy()
    alone = [len(problem.relying_on(pads, [pad]).sensors) for pad in range(len(pads))]
    for pad in np.argsort(alone, kind="stable").tolist():
        ways = problem.stations(np.delete(pads, pad, axis=0)) - pads[pad]
        way = ways[np.hypot(*ways.T).argmin()]
        length_m = math.hypot(*way)
        shares = np.arange(SHIFT_STEP_M, length_m, SHIFT_STEP_M) / length_m
        steps = pads[pad] + shares[:, None] * way
        taken = int(problem.can_replace(pads, [pad], steps).cumprod().sum())
        if taken:
            pads[pad] = steps[taken - 1]
    return pads


def merged(problem: Problem, pads: Floats) -> Floats:
    """Replaces two pads by one wherever that works, the nearest pair first."""
    failed: set[bytes] = set()
    while True:
        apart_m = cdist(pads, pads)
        pairs = np.argwhere(np.triu(apart_m <= problem.hop_m, 1))
        for pair in pairs[np.argsort(apart_m[tuple(pairs.T)], kind="stable")].tolist():
            if pads[pair].tobytes() in failed:
                continue
            points = merge_points(problem.relying_on(pads, pair).sensors, pads[pair])
            fits = problem.can_replace(pads, pair, points)
            if fits.any():
                pads = np.vstack([np.delete(pads, pair, axis=0), points[fits.argmax()]])
                # The new pad may take over sensors that held its neighbours apart.
                failed = {key for key in failed if _is_far(key, pads[-1], 2 * problem.hop_m)}
                break
            failed.add(pads[pair].tobytes())
        else:
            return pads


def _is_far(pair: bytes, pad: Floats, limit_m: float) -> bool:
    return bool(np.hypot(*(np.frombuffer(pair).reshape(2, 2) - pad).T).min() > limit_m)


def merge_points(sensors: Floats, pair: Floats) -> Floats:
    """The midpoint of the two farthest sensors, then their circumcentre with the third."""
    if not len(sensors):
        return np.asarray(pair.mean(axis=0, keepdims=True))
    a, b = sensors[list(divmod(int(cdist(sensors, sensors).argmax()), len(sensors)))]
    middle = (a + b) / 2
    c = sensors[np.hypot(*(sensors - middle).T).argmax()]
    sides = np.array([b - a, c - a])
    if abs(np.linalg.det(sides)) < 1e-6:  # collinear points lie on no circle
        return np.array([middle])
    return np.array([middle, a + np.linalg.solve(2 * sides, (sides**2).sum(axis=1))])
