"""Paths and viewpoints as the stops that routing and scheduling take."""

import math
from collections.abc import Iterator, Sequence
from itertools import count, pairwise

import numpy as np

from wrsn_planner.coverage.survey import Survey
from wrsn_planner.coverage.viewpoints import View, Xy
from wrsn_planner.model import Point
from wrsn_planner.scheduling import Observe

PIECES_PER_SORTIE = 12
"""A path is cut this finely, so that sorties can end almost anywhere along it."""
_ITEMS_PER_CORNER = 3  # The mission items that are set aside for each corner of a path.
_FULL_RANGE_S = 1.0
"""How long a viewpoint takes at the full sensing range. A smaller range takes less, by area."""


def xy(point: Point) -> Xy:
    return point.x_m, point.y_m


class Observations:
    """Makes `Observe` stops, each with an id of its own."""

    def __init__(self, survey: Survey) -> None:
        self._survey, self._numbers = survey, count(1)
        airframe = survey.costs.airframe
        piece_j = min(drone.airframe.usable_j for drone in survey.drones) / PIECES_PER_SORTIE
        self._corner_m = 3 * airframe.cruise_speed_mps if airframe.autopilot else 0.0
        self._piece_m = 1000 * piece_j / survey.costs.physics.leg(1000.0, 0.0).energy_j
        items = min(drone.airframe.max_mission_items for drone in survey.drones)
        self._corners = max(2, items // (_ITEMS_PER_CORNER * PIECES_PER_SORTIE))

    def at(self, view: View) -> Observe:
        """A halt and one photo."""
        place, range_m = view
        hold_s = _FULL_RANGE_S * min(1.0, range_m / self._survey.radius_m) ** 2
        return self._observe([place], round(hold_s, 2))

    def along(self, path: Sequence[Xy]) -> list[Observe]:
        """Pieces that each start where the one before ends."""
        pieces, length_m = [[path[0]]], 0.0
        for place in self._short_legs(path):
            leg_m = math.dist(pieces[-1][-1], place) + self._corner_m
            full = length_m + leg_m > self._piece_m or len(pieces[-1]) >= self._corners
            if full and len(pieces[-1]) > 1:
                pieces.append([pieces[-1][-1]])
                length_m = 0.0
            pieces[-1].append(place)
            length_m += leg_m
        return [self._observe(piece, 0.0) for piece in pieces]

    def _short_legs(self, path: Sequence[Xy]) -> Iterator[Xy]:
        allows = self._survey.costs.airspace.zones.allows
        for start, end in pairwise(path):
            parts = math.ceil(math.dist(start, end) / self._piece_m)
            between = np.linspace(start, end, parts + 1)[1:-1].tolist()
            yield from ((x_m, y_m) for x_m, y_m in between if allows(x_m, y_m))
            if parts:
                yield end

    def _observe(self, path: Sequence[Xy], hold_s: float) -> Observe:
        points = tuple(self._survey.costs.airspace.point(*place) for place in path)
        # No sensor's id can hold a line break.
        return Observe(f"view\n{next(self._numbers)}", points, hold_s, photo=True)
