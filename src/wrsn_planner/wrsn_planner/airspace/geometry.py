"""Plane geometry on arrays of points, which several planners share."""

import numpy as np
import shapely
from numpy.typing import NDArray

from wrsn_planner.model import Floats


def spanning_tree(xy: Floats, apart_m: Floats | None = None) -> tuple[NDArray[np.intp], Floats]:
    """Each point's parent in the shortest tree, and how far it is. Point 0 is its own parent.

    Distances are straight unless `apart_m` gives them. This is Prim's algorithm: scipy's version
    needs all distances at once, and reads that of coincident points as no edge.
    """
    parent, gap_m = np.zeros(len(xy), np.intp), np.full(len(xy), np.inf)
    node, outside, gap_m[0] = 0, np.arange(1, len(xy)), 0.0
    while len(outside):
        to_m = np.hypot(*(xy[outside] - xy[node]).T) if apart_m is None else apart_m[node, outside]
        closer = to_m < gap_m[outside]
        gap_m[outside[closer]], parent[outside[closer]] = to_m[closer], node
        node = int(outside[gap_m[outside].argmin()])
        outside = outside[outside != node]
    return parent, gap_m


def thinned(xy: Floats, step_m: float) -> Floats:
    """The first point in each cell of a grid."""
    cells = np.floor(xy / step_m).astype(np.int64)
    return xy[np.unique(cells[:, 0] * 2**32 + cells[:, 1], return_index=True)[1]]


def outline_edges(shapes: shapely.Geometry | list[shapely.Geometry] | None) -> Floats:
    """The edges of polygons and of their holes, as rows of x0, y0, x1, y1."""
    rings = map(shapely.get_coordinates, shapely.get_rings(shapely.get_parts(shapes)))
    return np.vstack([np.empty((0, 4)), *(np.hstack([ring[:-1], ring[1:]]) for ring in rings)])
