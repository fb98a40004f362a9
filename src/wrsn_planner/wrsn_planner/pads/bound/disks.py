"""A finite set of points that is as good as the whole plane for lying in disks.

Disks that share a point share a convex region. It has a corner, where two circles cross, or it
is one whole disk, which holds its own centre. So whichever disks a point lies in, some crossing
or centre lies in all of them too. Where some ground is barred, the region is either wholly
allowed or meets the outline, along a stretch that ends at a vertex or on one of the circles.
"""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.spatial import KDTree

from wrsn_planner.jit import allocating
from wrsn_planner.model import Floats
from wrsn_planner.pads.problem import Indices, Land, Mask

Bits = NDArray[np.uint64]

TOLERANCE_M = 1e-3
"""Disks are taken this much larger, so that rounding can only lower a bound."""
_LARGE = 1.5  # A disk of more than so many median radii is paired with all others.


def corners(centres: Floats, radii_m: Floats) -> Floats:
    """The centres, and every point where two of the circles cross or touch."""
    # Very large disks would make every pair a neighbour, so they are paired separately.
    usual_m = _LARGE * float(np.median(radii_m))
    large = radii_m > usual_m
    pairs = KDTree(centres).query_pairs(2 * usual_m + TOLERANCE_M, output_type="ndarray")
    a, b = np.nonzero(np.ones((int(large.sum()), len(centres)), bool))
    a, b = np.vstack([pairs[~large[pairs].any(axis=1)], np.c_[np.flatnonzero(large)[a], b]]).T
    apart_m = np.hypot(*(centres[b] - centres[a]).T)
    cross = (apart_m <= radii_m[a] + radii_m[b] + TOLERANCE_M) & (
        apart_m > abs(radii_m[a] - radii_m[b])
    )
    a, b, apart_m = a[cross], b[cross], apart_m[cross]
    along = (centres[b] - centres[a]) / apart_m[:, None]
    foot_m = apart_m / 2 + (radii_m[a] - radii_m[b]) * (radii_m[a] + radii_m[b]) / (2 * apart_m)
    side_m = np.sqrt(np.maximum(0.0, radii_m[a] ** 2 - foot_m**2))
    foot = centres[a] + along * foot_m[:, None]
    side = along[:, ::-1] * [-1, 1] * side_m[:, None]
    return np.vstack([centres, foot + side, foot - side])


def _on_outline(edges: Floats, centres: Floats, radii_m: Floats) -> Floats:
    """For each edge that enters a disk, the two ends of its stretch inside."""
    ends = [np.empty((0, 2))]
    for block in np.array_split(edges, len(edges) // 200 + 1):
        start, way = block[:, None, :2], (block[:, 2:] - block[:, :2])[:, None]
        length_m = np.maximum(np.hypot(way[..., 0], way[..., 1]), 1e-9)
        along = way / length_m[..., None]
        foot_m = ((centres - start) * along).sum(axis=2)
        off_m = np.linalg.norm(start + along * foot_m[..., None] - centres, axis=2)
        half_m = np.sqrt(np.maximum(0.0, radii_m**2 - off_m**2))
        enters = (off_m <= radii_m + TOLERANCE_M) & (
            abs(foot_m - length_m / 2) <= length_m / 2 + half_m + TOLERANCE_M
        )
        for end_m in (foot_m - half_m, foot_m + half_m):
            ends.append((start + along * np.clip(end_m, 0, length_m)[..., None])[enters])
    return np.unique(np.vstack(ends), axis=0)


def best_points(centres: Floats, radii_m: Floats, land: Land) -> tuple[Floats, csr_matrix]:
    """One point for each largest set of disks that meet, and which they are: disks by points."""
    points = corners(centres, radii_m)
    points = np.vstack([points[land.allows(points)], _on_outline(land.edges, centres, radii_m)])
    bits, sizes = _memberships(points, centres, radii_m + TOLERANCE_M)
    kept = _undominated(bits, np.argsort(-sizes, kind="stable"))
    members: Mask = np.unpackbits(
        bits[kept].view(np.uint8), axis=1, count=len(centres), bitorder="little"
    ).view(bool)
    return points[kept], csr_matrix(csr_matrix(members).T, dtype=float)


@allocating
def _memberships(points: Floats, centres: Floats, radii_m: Floats) -> tuple[Bits, Indices]:
    bits = np.zeros((len(points), (len(centres) + 63) // 64), np.uint64)
    sizes = np.zeros(len(points), np.intp)
    for point in range(len(points)):
        x, y = points[point, 0], points[point, 1]
        for disk in range(len(centres)):
            if (x - centres[disk, 0]) ** 2 + (y - centres[disk, 1]) ** 2 <= radii_m[disk] ** 2:
                bits[point, disk // 64] |= np.uint64(1) << np.uint64(disk % 64)
                sizes[point] += 1
    return bits, sizes


@allocating
def _undominated(bits: Bits, largest_first: Indices) -> Indices:
    kept = np.empty(len(bits), np.intp)
    kept_bits = np.empty((bits.shape[1], len(bits)), np.uint64)
    count = 0
    for row in largest_first:
        if not _is_contained(bits[row], kept_bits, count):
            kept[count] = row
            for word in range(bits.shape[1]):
                kept_bits[word, count] = bits[row, word]
            count += 1
    return kept[:count]


@allocating
def _is_contained(members: Bits, kept_bits: Bits, count: int) -> bool:
    first = 0
    while first < len(members) - 1 and members[first] == 0:
        first += 1
    for other in range(count):
        word = first
        while word < len(members) and members[word] & kept_bits[word, other] == members[word]:
            word += 1
        if word == len(members):
            return True
    return False
