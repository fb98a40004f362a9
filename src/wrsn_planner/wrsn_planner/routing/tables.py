"""What routing remembers of a site between calls: legs by position, and who can serve what."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wrsn_planner.model import BASE_ID, Floats, Point, Request, Site
from wrsn_planner.travel import Costs, costs_of

_KEPT_POINTS = 700


class LegTable:
    """The legs of one airframe. A new position costs one row and one column."""

    def __init__(self, costs: Costs) -> None:
        self._costs = costs
        self._index: dict[Point, int] = {}
        self._legs = np.empty((2, 0, 0))

    def between(self, exits: Sequence[Point], entries: Sequence[Point]) -> Floats:
        """[time or energy, exit, entry]"""
        rows, columns = ([self._index.get(p) for p in points] for points in (exits, entries))
        if None in rows or None in columns:
            self._learn(list(dict.fromkeys((*exits, *entries))))
            return self.between(exits, entries)
        legs = np.empty((2, len(rows), len(columns)))
        for known, wanted in zip(self._legs, legs, strict=True):
            # "clip" spares a buffer; no index is out of range.
            known[np.array(rows)].take(np.array(columns), axis=1, out=wanted, mode="clip")
        return legs

    def _learn(self, points: list[Point]) -> None:
        new = [point for point in points if point not in self._index]
        if len(self._index) + len(new) > self._legs.shape[1]:
            self._make_room(points, len(new))
        old = list(self._index)
        known, count = len(old), len(old) + len(new)
        self._legs[:, known:count, :count] = self._costs.table(new, old + new)
        if old:
            self._legs[:, :known, known:count] = self._costs.table(old, new)
        self._index.update(zip(new, range(known, count), strict=True))

    def _make_room(self, points: list[Point], new: int) -> None:
        """Grows the table, and forgets the positions not in use once there are many."""
        kept = list(self._index)
        if len(kept) > _KEPT_POINTS:
            kept = [point for point in points if point in self._index]
        slots = [self._index[point] for point in kept]
        size = int(1.2 * (len(kept) + new)) + 32
        legs = np.empty((2, size, size))
        legs[:, : len(kept), : len(kept)] = self._legs.take(slots, axis=1).take(slots, axis=2)
        self._legs, self._index = legs, {point: slot for slot, point in enumerate(kept)}


class Abilities:
    """Which drones can serve which requests at all."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._known: dict[Request, NDArray[np.bool_]] = {}

    def of(self, requests: Sequence[Request]) -> NDArray[np.bool_]:
        """[request, drone of the site]"""
        # A plan has one request for each sensor, but a live fleet brings new ones for ever.
        if len(self._known) > 2 * len(self._site.sensors):
            self._known.clear()
        rows = [self._known.get(request) for request in requests]
        if new := [index for index, row in enumerate(rows) if row is None]:
            for index, row in zip(new, self._ask([requests[i] for i in new]), strict=True):
                rows[index] = self._known[requests[index]] = row
        return np.array(rows, dtype=bool).reshape(len(requests), len(self._site.drones))

    def _ask(self, requests: list[Request]) -> NDArray[np.bool_]:
        """Like drones differ only by their spots, so one answers for all away from the base."""
        site = self._site
        fleet = [costs_of(site, drone) for drone in site.drones]
        spots = [costs.place(BASE_ID).position for costs in fleet]
        apart_m = site.limits.separation.horizontal_m if site.limits.separation else 0.0
        yard_m = max(site.base.position.distance_m(spot) for spot in spots) + 3 * apart_m
        near = [i for i, r in enumerate(requests) if r.position.distance_m(spots[0]) < 2 * yard_m]
        by_airframe = {
            airframe: [why is None for why in costs.refusals(requests)]
            for airframe, costs in {costs.airframe: costs for costs in fleet}.items()
        }
        able = np.array([by_airframe[costs.airframe] for costs in fleet]).T
        for column, costs in enumerate(fleet if near else ()):
            able[near, column] = [not why for why in costs.refusals([requests[i] for i in near])]
        return able
