"""Orders in which to fly stretches, each of which may be flown from either end."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse.csgraph import depth_first_order, minimum_spanning_tree
from scipy.spatial import KDTree

from wrsn_planner.coverage.tours import moves
from wrsn_planner.coverage.tours.annealing import Tours, new_workspace
from wrsn_planner.coverage.tours.sample_points import samples_at
from wrsn_planner.coverage.viewpoints import Xy
from wrsn_planner.model import Floats

Order = list[tuple[int, bool]]
"""Each stretch's index, and whether it is flown backwards."""
_HOT, _COLD, _COOLING_STEPS = 0.4, 0.01, 20  # The temperatures are in median legs.


def nearest_next(start: Xy, ends: Sequence[tuple[Xy, Xy]]) -> Order:
    tips = np.reshape(ends, (-1, 2)).astype(float)
    order, here = [], np.array(start)
    for _ in ends:
        tip = int(((tips - here) ** 2).sum(axis=1).argmin())
        order.append((tip // 2, bool(tip % 2)))
        here = tips[tip ^ 1].copy()
        tips[[tip, tip ^ 1]] = np.inf
    return order


def tree_walk(start: Xy, places: Sequence[Xy]) -> list[int]:
    """Depth first through the minimum spanning tree."""
    tree = KDTree([start, *places])
    reach_m = 4 * float(np.ptp(tree.data, axis=0).max() + 1) / len(tree.data) ** 0.5
    while True:
        # Once the pairs within some reach link everything, they hold the whole tree.
        lengths_m = tree.sparse_distance_matrix(tree, reach_m, output_type="coo_matrix")
        lengths_m.data += 1.0  # A length of zero would mean no edge.
        walk, _ = depth_first_order(minimum_spanning_tree(lengths_m), 0, directed=False)
        if len(walk) == len(tree.data):
            return [int(node) - 1 for node in walk[1:]]
        reach_m *= 2


def shortest(
    start: Xy,
    ends: Sequence[tuple[Xy, Xy]],
    finish: Xy,
    seed: int,
    *,
    warm: bool = False,
    moves_per_node: int = 2000,
) -> Order:
    """A short path by annealing; with `warm`, by descent from the order given."""
    order = [(index, False) for index in range(len(ends))] if warm else nearest_next(start, ends)
    if not order:
        return order
    rows = [(*start, moves.STATION, -1, 0, 0)]
    for index, backwards in order:
        tips = ends[index][::-1] if backwards else ends[index]
        rows += [(*tip, moves.STOP, index, 0, 0) for tip in dict.fromkeys(tips)]
    tours = Tours(np.array([*rows, (*finish, moves.STATION, -1, 0, 0)], dtype=float))
    nothing: Floats = np.empty((0, 2))
    blind = samples_at(nothing, np.empty(0), 1.0, 1.0)
    work = new_workspace(tours, np.array([0.0, 1.0]), 1.0, blind, np.empty((0, 4)), seed)
    hop_m = float(np.median(np.hypot(*(tours.legs[:, 2:] - tours.legs[:, :2]).T)))
    heats_m = [0.0] if warm else hop_m * np.geomspace(_HOT, _COLD, _COOLING_STEPS)
    for heat_m in heats_m:
        moves.anneal(work, moves_per_node * len(rows) // len(heats_m), float(heat_m))
    entries: dict[int, Xy] = {}
    for x_m, y_m, _, tag, _, _ in work.nodes[1 : work.size[0] - 1].tolist():
        entries.setdefault(int(tag), (x_m, y_m))
    return [(index, entry != tuple(ends[index][0])) for index, entry in entries.items()]


def joined(paths: Sequence[Sequence[Xy]], seed: int) -> list[Xy]:
    """One open path through all of `paths`: a short loop, less its longest link."""
    if len(paths) == 1:
        return list(paths[0])
    first, others = paths[0], paths[1:]
    order = shortest(first[-1], [(path[0], path[-1]) for path in others], first[0], seed)
    loop = [first, *(others[index][:: -1 if back else 1] for index, back in order)]
    links_m = [np.hypot(*np.subtract(loop[i - 1][-1], loop[i][0])) for i in range(len(loop))]
    cut = int(np.argmax(links_m))
    return [place for path in (*loop[cut:], *loop[:cut]) for place in path]


def compile_kernels() -> None:
    """Compiles the search, or loads it from the cache, so that no time limit pays for that."""
    shortest((0.0, 0.0), [((1.0, 0.0), (1.0, 1.0))], (0.0, 0.0), seed=0, moves_per_node=1)
