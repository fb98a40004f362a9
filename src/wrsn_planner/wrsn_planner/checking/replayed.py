"""A sortie as the site's own physics flies it, whatever the plan claims."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from wrsn_planner.checking.violation import Violation
from wrsn_planner.model import Airframe, Site, Sortie
from wrsn_planner.physics import Leg, Physics, physics_of, replay

# Stored plans are rounded, and sums are added in another order.
CLOSE_M = 0.05
CLOSE_S = 0.05
CLOSE_J = 1.0
CLOSE_KG = 1e-6
_LEAST_SPEED_MPS = 0.05


@dataclass(frozen=True)
class Replayed:
    site: Site
    sortie: Sortie

    @cached_property
    def airframe(self) -> Airframe:
        return self.site.drone_by_id[self.sortie.drone_id].airframe

    @cached_property
    def physics(self) -> Physics:
        return physics_of(self.airframe, self.site.wind)

    @cached_property
    def legs(self) -> tuple[Leg, ...]:
        return replay(self.physics, self.sortie)

    @cached_property
    def flight_s(self) -> float:
        return sum(leg.time_s for leg in self.legs if not leg.phase.startswith("ground"))

    @cached_property
    def free_s(self) -> float:
        return self.sortie.start_s + sum(leg.time_s for leg in self.legs)

    @cached_property
    def end_energy_j(self) -> float:
        return self.sortie.start_energy_j - sum(leg.energy_j for leg in self.legs)

    def timed_legs(self) -> Iterator[tuple[float, Leg]]:
        """Each leg with the time at which it starts."""
        time_s = self.sortie.start_s
        for leg in self.legs:
            yield time_s, leg
            time_s += leg.time_s

    def broke(self, rule: str, message: str) -> Violation:
        return Violation(rule, message, self.sortie.drone_id, self.sortie.number)


def why_not_replayable(site: Site, sortie: Sortie) -> str | None:
    """NaN passes every comparison, so it is ruled out before any rule runs."""
    if sortie.drone_id not in site.drone_by_id:
        return "The site has no such drone."
    if not sortie.waypoints:
        return "It has no waypoints."
    amounts = [sortie.start_s, sortie.duration_s, sortie.energy_j, sortie.photo_spacing_m]
    amounts += [sortie.carried_kg, *(charge.unloaded_kg for charge in sortie.charges)]
    amounts += [waypoint.hold_s for waypoint in sortie.waypoints]
    amounts += [v for c in sortie.charges for v in (c.start_s, c.duration_s, c.delivered_j)]
    values = [sortie.start_energy_j, sortie.origin.height_m, *amounts]
    values += [v for w in sortie.waypoints for v in (w.x_m, w.y_m, w.altitude_m, w.speed_mps)]
    rally_points = () if isinstance(sortie.rally_points, str) else sortie.rally_points
    for point in (sortie.origin.position, sortie.destination.position, *rally_points):
        values += [point.x_m, point.y_m, point.elevation_m]
    if not all(math.isfinite(value) for value in values):
        return "It holds a number that is not finite."
    if min(amounts) < 0:
        return "It holds a negative time, energy, mass or distance."
    if min(waypoint.speed_mps for waypoint in sortie.waypoints) < _LEAST_SPEED_MPS:
        return f"A waypoint's speed is under {_LEAST_SPEED_MPS:g} m/s."
    return None
