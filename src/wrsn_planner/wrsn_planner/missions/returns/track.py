"""A sortie cut into short pieces, from each of which a Return is worked out."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from wrsn_planner.model import Floats, Site, Sortie
from wrsn_planner.physics import physics_of, replay

STEP_M = 4.0
"""The length of a piece, and so how exactly a stretch's ends are known."""


@dataclass(frozen=True)
class Track:
    """The arrays have a row for each piece. A climb, a hover or a descent is one piece."""

    sortie: Sortie
    ends: Floats
    """x, y and altitude of each piece's start, and in a last row those of the landing."""
    times_s: Floats
    """At `ends`."""
    endurance_s: Floats
    """For how long the battery could still hover at the piece's end, its reserve included."""

    @staticmethod
    def of(site: Site, sortie: Sortie, step_m: float = STEP_M) -> "Track":
        physics = physics_of(site.drone_by_id[sortie.drone_id].airframe, site.wind)
        legs = [leg for leg in replay(physics, sortie) if not leg.phase.startswith("ground")]
        rows = np.array(
            [(*legs[0].start, sortie.start_s, sortie.start_energy_j)]
            + [(*leg.end, leg.time_s, -leg.energy_j) for leg in legs]
        )
        rows[:, 3:] = rows[:, 3:].cumsum(axis=0)
        steps = np.diff(rows, axis=0)
        counts = np.maximum(1, np.ceil(np.hypot(steps[:, 0], steps[:, 1]) / step_m)).astype(int)
        pieces = np.repeat(steps / counts[:, None], counts, axis=0)
        ends = np.vstack([rows[:1], pieces]).cumsum(axis=0)
        hover_w = physics.carrying(sortie.carried_kg).hover_w
        return Track(sortie, ends[:, :3], ends[:, 3], ends[1:, 4] / hover_w)

    @cached_property
    def xy(self) -> Floats:
        """The middle of each piece."""
        return (self.ends[:-1, :2] + self.ends[1:, :2]) / 2

    @property
    def lowest_m(self) -> Floats:
        return np.minimum(self.ends[:-1, 2], self.ends[1:, 2])

    @property
    def highest_m(self) -> Floats:
        return np.maximum(self.ends[:-1, 2], self.ends[1:, 2])

    def distances_m(self, places: Floats) -> Floats:
        """A row for each place of an `xyz_table`, and a column for each piece."""
        east_m, north_m = places[:, :1] - self.xy[:, 0], places[:, 1:2] - self.xy[:, 1]
        return np.asarray(np.sqrt(east_m**2 + north_m**2))
