"""What planners decide: for each drone, stops in order."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from wrsn_planner.model import Charge, Point, Request

_FILLED_WITHIN_J = 2e-3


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
        """What it does if it starts as soon as it may."""
        if self.most_j == math.inf:
            return self.request
        time_s = max(self.request.time_s, self.request.earliest_s)
        return replace(self.at(time_s), energy_j=self.request.energy_at(time_s), time_s=time_s)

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


def is_filled(request: Request) -> bool:
    return request.energy_j >= request.target_j - _FILLED_WITHIN_J


def after_charges(stops: Sequence[Stop], charges: Iterable[Charge]) -> tuple[Stop, ...]:
    """The stops, with any further visit to a charged sensor starting from its new level."""
    made = {charge.request_id: charge for charge in charges}
    kept: list[Stop] = []
    for stop in stops:
        if isinstance(stop, Serve) and (charge := made.get(stop.request.id)):
            rest = stop.request.after(charge.start_s, charge.duration_s, charge.delivered_j)
            kept += [] if is_filled(rest) else [replace(stop, request=rest)]
        else:
            kept.append(stop)
    return tuple(kept)
