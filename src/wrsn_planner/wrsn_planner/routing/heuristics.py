"""The heuristics of Rahman, Akter and Yoon (2022): K-means groups, then one order per group.

They order by straight-line distance and know nothing of batteries; the scheduler adds stations.
"""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import linear_sum_assignment
from scipy.spatial import ConvexHull
from scipy.spatial.distance import cdist, pdist

from wrsn_planner.model import DroneState, Floats, Request, Site
from wrsn_planner.routing.ordering import Indices, nearest_first, two_opt
from wrsn_planner.scheduling import Serve
from wrsn_planner.travel import xy_of

HEURISTICS = ("ugreedy-uf1", "ugreedy-uf2", "greedy-tsp", "two-opt")


def heuristic_routes(
    site: Site,
    algorithm: str,
    stops: Sequence[Serve],
    starts: Mapping[str, DroneState],
    able: NDArray[np.bool_],
    alpha: float,
    seed: int,
) -> dict[str, list[Serve]]:
    """`able` says, by request and drone of the site, who can serve what."""
    columns = [index for index, drone in enumerate(site.drones) if drone.id in starts]
    drones = [site.drones[column] for column in columns]
    doable = able[:, columns].any(axis=1)
    stops = [stops[index] for index in np.flatnonzero(doable).tolist()]
    requests = [stop.request for stop in stops]
    if not requests:
        return {drone.id: [] for drone in drones}
    points = xy_of([request.position for request in requests])
    origins = xy_of([starts[drone.id].place.position for drone in drones])
    owners = _groups(points, origins, able[doable][:, columns], seed)
    deadlines_s, widest_m = _deadlines_s(requests), _widest_m(points)
    home = xy_of([site.base.position])

    routes = {}
    for index, drone in enumerate(drones):
        # The utilities are reciprocals of these sums, so the highest is the least sum.
        per_m, per_s = {
            "ugreedy-uf1": (alpha / widest_m, (1 - alpha) / max(1e-9, deadlines_s.max())),
            "ugreedy-uf2": (1 / drone.airframe.cruise_speed_mps, 1.0),
        }.get(algorithm, (1.0, 0.0))
        group = np.flatnonzero(owners == index)
        xy = np.vstack([origins[index], points[group], home])
        path = nearest_first(xy[:-1], float(per_m), np.append(0.0, per_s * deadlines_s[group]))
        if algorithm == "two-opt":
            path = two_opt(xy, np.append(path, len(path)))[:-1]
        routes[drone.id] = [stops[member] for member in group[path[1:] - 1]]
    return routes


def _groups(points: Floats, origins: Floats, able: NDArray[np.bool_], seed: int) -> Indices:
    """The drone of each point. One that a group's drone cannot serve joins the nearest who can."""
    # scikit-learn takes most of a second to import, and the optimiser does not need it.
    from sklearn.cluster import KMeans

    clusters = min(len(origins), len(np.unique(points, axis=0)))
    means = KMeans(clusters, n_init=10, random_state=seed % 2**32).fit(points)
    refused = np.array([(~able[means.labels_ == group]).sum(axis=0) for group in range(clusters)])
    away_m = cdist(means.cluster_centers_, origins)
    _, drones = linear_sum_assignment(away_m + refused * (1 + away_m.sum()))
    centres = origins.copy()
    centres[drones] = means.cluster_centers_
    owners = drones[means.labels_]
    nearest_able = np.where(able, cdist(points, centres), np.inf).argmin(axis=1)
    return np.asarray(np.where(able[np.arange(len(points)), owners], owners, nearest_able))


def _deadlines_s(requests: Sequence[Request]) -> Floats:
    """A request without a deadline counts as due with the last."""
    last_s = max((r.deadline_s for r in requests if r.deadline_s is not None), default=0.0)
    return np.array([last_s if r.deadline_s is None else r.deadline_s for r in requests], float)


def _widest_m(points: Floats) -> float:
    if len(points) > 500:
        points = points[ConvexHull(points, qhull_options="QJ").vertices]
    return float(pdist(points).max(initial=1e-9))
