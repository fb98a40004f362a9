"""Who hears whom, and how many messages each node handles on the way to a sink."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components, shortest_path
from scipy.spatial import KDTree

from wrsn_planner.airspace.geometry import spanning_tree
from wrsn_planner.model import Floats, InputError
from wrsn_planner.wording import some

Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Network:
    """Nodes that hear each other within `range_m`. Every node can reach every other."""

    ids: Sequence[str]
    xy: Floats = field(repr=False)
    range_m: float

    def __post_init__(self) -> None:
        if not len(self.ids):
            raise InputError("The network has no sensors.")
        count, part = connected_components(self.links, directed=False)
        if count > 1:
            cut_off = np.array(self.ids)[part != np.bincount(part).argmax()].tolist()
            linking_m = spanning_tree(self.xy)[1].max()
            raise InputError(
                f"A radio range of {self.range_m:g} m cuts off {some(cut_off, 8)} "
                f"from the rest. A range of {np.ceil(linking_m):g} m links them all."
            )

    @staticmethod
    def grid(rows: int, columns: int) -> "Network":
        """Each node hears the four beside it."""
        cells = [(column, row) for row in range(rows) for column in range(columns)]
        return Network([f"r{y + 1}c{x + 1}" for x, y in cells], np.array(cells, float), 1.0)

    def __len__(self) -> int:
        return len(self.ids)

    @cached_property
    def links(self) -> csr_matrix:
        a, b = KDTree(self.xy).query_pairs(self.range_m + 1e-6, output_type="ndarray").T
        both_ways = (np.concatenate([a, b]), np.concatenate([b, a]))
        return csr_matrix((np.ones(2 * len(a), bool), both_ways), shape=(len(self), len(self)))

    def neighbours(self, node: int) -> Indices:
        found: Indices = self.links.indices[self.links.indptr[node] : self.links.indptr[node + 1]]
        return found

    def hops_to(self, node: int) -> Indices:
        hops: Indices = shortest_path(self.links, unweighted=True, indices=node).astype(np.intp)
        return hops

    def carried(self, sink: int) -> Floats:
        """How many messages each node sends when all make one: its own and those it relays.

        A node passes to the neighbour that is nearest the sink among those a hop closer. On a
        grid that is plain geographic routing; elsewhere it cannot stall at the edge of a hole.
        """
        hops = self.hops_to(sink)
        senders = np.repeat(np.arange(len(self)), np.diff(self.links.indptr))
        closer = hops[self.links.indices] < hops[senders]
        senders, receivers = senders[closer], self.links.indices[closer]
        to_sink_m = np.hypot(*(self.xy - self.xy[sink]).T).round(6)
        order = np.lexsort((receivers, to_sink_m[receivers], senders))
        senders, first = np.unique(senders[order], return_index=True)
        parents = receivers[order][first]
        carried = np.ones(len(self))
        for depth in range(int(hops.max()), 0, -1):
            ring = hops[senders] == depth
            np.add.at(carried, parents[ring], carried[senders[ring]])
        return carried

    def drains(self, sink: int, send: float, receive: float) -> Floats:
        """Each node's energy for one round of messages. The sink passes them all on as well."""
        carried = self.carried(sink)
        return send * carried + receive * (carried - 1)
