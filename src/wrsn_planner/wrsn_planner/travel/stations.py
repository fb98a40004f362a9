"""The hops between stations, and the cheapest chains of them."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wrsn_planner.model import Floats


def cheapest_chains(hop_j: Floats, most_j: float) -> tuple[Floats, NDArray[np.int64]]:
    """From each station to each, by hops of at most `most_j`: the least energy, and the next
    station on the way. They are inf and -1 where there is no chain."""
    if len(hop_j) == 1:
        return np.zeros((1, 1)), np.zeros((1, 1), np.int64)
    from scipy.sparse import csgraph, csr_matrix  # slow to load, and many sites have no pads

    # With every hop reversed, the station before another on a chain is the one after it.
    origins, goals = np.nonzero(np.isfinite(hop_j) & (hop_j <= most_j))
    reversed_j = csr_matrix((hop_j[origins, goals], (goals, origins)), hop_j.shape)
    total_j, before = csgraph.dijkstra(reversed_j, return_predecessors=True)
    following = np.maximum(before.T, -1).astype(np.int64)
    np.fill_diagonal(following, np.arange(len(hop_j)))
    return total_j.T, following


class StationGraph:
    """One drone's hops between a site's stations, of which the first is the base."""

    def __init__(self, station_ids: Sequence[str], hop_j: Floats) -> None:
        self._index = {station_id: index for index, station_id in enumerate(station_ids)}
        self._hop_j = hop_j

    def hop_j(self, origin: str, goal: str) -> float:
        return self._hop_j.item(self._index[origin], self._index[goal])

    def chains(self, among: Sequence[str], most_j: float) -> tuple[Floats, NDArray[np.int64]]:
        """`cheapest_chains` between just these stations."""
        indices = [self._index[station_id] for station_id in among]
        return cheapest_chains(self._hop_j[np.ix_(indices, indices)], most_j)

    def first_hops(self, origin: str, usable: Sequence[str], most_j: float) -> dict[str, str]:
        """For each station that hops can reach, cheapest first, the first hop toward it."""
        among = list(dict.fromkeys((origin, *usable)))
        total_j, following = self.chains(among, most_j)
        order = np.argsort(total_j[0], kind="stable")
        return {among[i]: among[following[0, i]] for i in order if math.isfinite(total_j[0, i])}
