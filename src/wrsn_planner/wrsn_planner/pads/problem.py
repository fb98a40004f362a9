"""The placement rule as geometry. A layout is a (k, 2) array of new pads, in site metres.

Every sensor lies within its cover radius of a station, and every pad is linked to the base by
hops. Both distances are measured along the way that a drone would fly.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import shapely
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from wrsn_planner.airspace.geometry import outline_edges, spanning_tree
from wrsn_planner.model import Floats

Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]

NO_PADS: Floats = np.empty((0, 2))
ROUNDING_M = 1e-6
"""Keeps a point that is computed to lie on a circle from counting as outside it."""


@dataclass(frozen=True, eq=False)
class Detours:
    obstacles: shapely.Geometry
    lengths: Callable[[Floats, Floats], Floats]
    """Round the obstacles, from each of some points to each of others. It is slow."""

    def blocked(self, a: Floats, b: Floats, straight_m: Floats, asked: Mask) -> Mask:
        """Which of the lines that are asked about meet an obstacle."""
        clear_m = []
        for xy, used in ((a, asked.any(axis=1)), (b, asked.any(axis=0))):
            clear_m.append(np.zeros(len(xy)))
            clear_m[-1][used] = shapely.distance(self.obstacles, shapely.points(xy[used]))
        blocked = asked & (straight_m >= clear_m[0][:, None] + clear_m[1])
        rows, columns = np.nonzero(blocked)
        shapely.prepare(self.obstacles)
        lines = shapely.linestrings(np.stack([a[rows], b[columns]], axis=1))
        blocked[rows, columns] = shapely.intersects(self.obstacles, lines)
        return np.asarray(blocked)


@dataclass(frozen=True, eq=False)
class Land:
    """Where a new pad may stand, and how far it is from one point to another."""

    barred: shapely.Geometry | None = None
    detours: Detours | None = None
    """None where every way is straight."""
    places: Floats | None = None
    """If set, the only places for new pads."""

    @property
    def is_open(self) -> bool:
        return self.barred is None and self.detours is None and self.places is None

    def allows(self, xy: Floats) -> Mask:
        allowed = np.ones(len(xy), bool)
        if self.barred is not None:
            shapely.prepare(self.barred)
            allowed &= ~shapely.intersects_xy(self.barred, xy[:, 0], xy[:, 1])
        if self.places is not None:
            allowed &= cdist(xy, self.places).min(axis=1, initial=np.inf) <= ROUNDING_M
        return allowed

    def lengths(self, a: Floats, b: Floats, limit_m: Floats | float = np.inf) -> Floats:
        """From each of `a` to each of `b`. A length above the limit (one for each of `b`) may be
        understated, but stays above the limit: its detour is not worked out."""
        lengths_m: Floats = cdist(a, b)
        if self.detours is not None:
            blocked = self.detours.blocked(a, b, lengths_m, lengths_m <= limit_m + ROUNDING_M)
            rows, columns = blocked.any(axis=1), blocked.any(axis=0)
            if rows.any():
                lengths_m[np.ix_(rows, columns)] = self.detours.lengths(a[rows], b[columns])
        return lengths_m

    def within(self, a: Floats, b: Floats, limit_m: Floats | float) -> Mask:
        return self.lengths(a, b, limit_m) <= limit_m + ROUNDING_M

    @cached_property
    def edges(self) -> Floats:
        """The outline of the barred ground as rows of x1, y1, x2, y2."""
        return outline_edges(self.barred)


@dataclass(frozen=True, eq=False)
class Problem:
    sensors: Floats = field(repr=False)
    radius_m: Floats = field(repr=False)
    """For each sensor, since one that takes more charge leaves less for the flight."""
    hop_m: float
    built: Floats = field(repr=False)
    """The base, then the pads that stand already."""
    land: Land = field(default_factory=Land)
    stepping_stones: Floats = field(default_factory=NO_PADS.copy, repr=False)
    """On restricted land, a layout that is known to work, for searches to fall back on."""

    def stations(self, pads: Floats) -> Floats:
        return np.vstack([self.built, pads])

    def only(self, sensors: Mask | Indices) -> "Problem":
        return replace(self, sensors=self.sensors[sensors], radius_m=self.radius_m[sensors])

    def shrunk(self, margin: float) -> "Problem":
        """With that fraction of every range left unused."""
        keep = 1 - margin
        return replace(self, radius_m=self.radius_m * keep, hop_m=self.hop_m * keep)

    def covers(self, points: Floats) -> Mask:
        """Points by sensors."""
        return self.land.within(points, self.sensors, self.radius_m)

    def links(self, a: Floats, b: Floats) -> Mask:
        return self.land.within(a, b, self.hop_m)

    def linked(self, pads: Floats) -> Mask:
        """Which stations, the built ones first, have a chain of hops to the base."""
        stations = self.stations(pads)
        return joined_to_first(self.links(stations, stations))

    def hop_tree(self, stations: Floats) -> tuple[Indices, Floats]:
        """Each station's first hop toward the base in the shortest tree, and its length."""
        return spanning_tree(stations, self.land.lengths(stations, stations, self.hop_m))

    def served(self, pads: Floats) -> Mask:
        """Which sensors a linked station covers."""
        return np.asarray(self.covers(self.stations(pads)[self.linked(pads)]).any(axis=0))

    def works(self, pads: Floats) -> bool:
        return bool(
            self.land.allows(pads).all()
            and self.linked(pads).all()
            and self.covers(self.stations(pads)).any(axis=0).all()
        )

    @cached_property
    def unserved(self) -> "Problem":
        """The same, without the sensors that a built station covers."""
        return self.only(~np.asarray(self.covers(self.built).any(axis=0)))

    def relying_on(self, pads: Floats, leaving: Sequence[int]) -> "Problem":
        """The same, with only the sensors that lose their cover when those pads leave."""
        theirs = self.only(np.asarray(self.covers(pads[list(leaving)]).any(axis=0)))
        staying = self.stations(np.delete(pads, leaving, axis=0))
        return theirs.only(~np.asarray(theirs.covers(staying).any(axis=0)))

    def can_replace(self, pads: Floats, leaving: Sequence[int], points: Floats) -> Mask:
        """At which of the points one pad would do all the work of those that leave."""
        fits = self.land.allows(points) & self.relying_on(pads, leaving).covers(points).all(axis=1)
        staying = self.stations(np.delete(pads, leaving, axis=0))
        part, reaches = parts(self.links(staying, staying)), self.links(points[fits], staying)
        fits[fits] = np.all([reaches[:, part == p].any(axis=1) for p in np.unique(part)], axis=0)
        return np.asarray(fits)

    def pruned(self, pads: Floats) -> Floats:
        """A working layout less the pads that it can do without."""
        stations, first = self.stations(pads), len(self.built)
        links = csr_matrix(self.links(stations, stations))
        return pads[needed(self.covers(stations), links, first)[first:]]


def needed(covers: Mask, links: csr_matrix, built: int) -> Mask:
    """Which stations stay when spare pads are dropped, those that cover least first."""
    covering, keep = covers.sum(axis=0), np.ones(len(covers), bool)
    order = built + np.argsort(covers[built:].sum(axis=1), kind="stable")
    dropped = True
    while dropped:  # a relay is spare only once the pads beyond it have gone
        dropped = False
        for pad in order[keep[order]]:
            if (covering[covers[pad]] < 2).any():
                continue
            keep[pad] = False
            if joined_to_first(links[keep][:, keep]).all():
                covering -= covers[pad]
                dropped = True
            else:
                keep[pad] = True
    return keep


def parts(links: Mask | csr_matrix) -> Indices:
    """A label for each node, shared by those that are joined."""
    return np.asarray(connected_components(csr_matrix(links), directed=False)[1], np.intp)


def joined_to_first(links: Mask | csr_matrix) -> Mask:
    labels = parts(links)
    return np.asarray(labels == labels[0])


def spread_out(points: Floats, count: int) -> Indices:
    """Up to `count` distinct points, each the farthest from those before it."""
    gap_m = np.hypot(*(points - points.mean(axis=0)).T)
    chosen = [int(gap_m.argmax())]
    gap_m = np.full(len(points), np.inf)
    while len(chosen) < count:
        gap_m = np.minimum(gap_m, np.hypot(*(points - points[chosen[-1]]).T))
        if gap_m.max() == 0:
            break
        chosen.append(int(gap_m.argmax()))
    return np.array(chosen, np.intp)
