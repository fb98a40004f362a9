"""What planners decide: for each drone, stops in order."""

import math
from dataclasses import dataclass, replace

from wrsn_planner.model import Point, Request


@dataclass(frozen=True, slots=True)
class Serve:
    request: Request
    most_j: float = math.inf
    """The most that this visit adds to the sensor's cell. Later visits bring the rest."""

    def at(self, start_s: float) -> Request:
        """What this visit does if it starts then."""
        level_j = self.request.energy_at(start_s) + self.most_j
        if level_j >= self.request.target_j:
            return self.request
        return replace(self.request, target_j=level_j)

    @property
    def visit(self) -> Request:
        """What it does if it starts at once."""
        return self.at(self.request.time_s)

    @property
    def points(self) -> tuple[Point, ...]:
        return (self.request.position,)


@dataclass(frozen=True, slots=True)
class Observe:
    """Fly over points at cruise height, with a hold and a photo at each if asked."""

    id: str
    points: tuple[Point, ...]
    hold_s: float = 0.0
    photo: bool = False


@dataclass(frozen=True, slots=True)
class Recharge:
    """Land at a station, and take what the next tour needs or `to_j`, whichever is more."""

    station_id: str
    to_j: float | None = None


Work = Serve | Observe
Stop = Serve | Observe | Recharge
