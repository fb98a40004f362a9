"""What a drone's work asks of its autopilot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

from wrsn_planner.airspace import Airspace, airspace_of
from wrsn_planner.missions.returns.analysis import return_height_m, return_limit_m
from wrsn_planner.model import Airframe, Drone, Site, Sortie


@dataclass(frozen=True, slots=True)
class Demands:
    site: Site
    airframe: Airframe
    planned: bool
    """False when only the site is known. The last three are then 0."""
    charges: bool
    photos: bool
    return_height_m: float
    longest_s: float = 0.0
    farthest_m: float = 0.0
    highest_m: float = 0.0
    """Like `farthest_m`, from the place of a sortie's take-off, which is PX4's home."""
    return_limit_m: float = math.inf
    """A Return that is set higher climbs through the floor of a zone."""

    @staticmethod
    def of(site: Site, drone: Drone, sorties: Sequence[Sortie] | None = None) -> "Demands":
        """`sorties` may be the whole fleet's. Any drone may be given another's charges."""
        airframe = drone.airframe
        if sorties is None:
            photos = bool(airframe.camera or airframe.sensing_radius_m)
            height_m = _any_return_height_m(airspace_of(site))
            charges, limit_m = bool(site.sensors), return_limit_m(site)
            return Demands(site, airframe, False, charges, photos, height_m, return_limit_m=limit_m)
        own = [sortie for sortie in sorties if sortie.drone_id == drone.id]
        legs = [(sortie.origin.position, end) for sortie in own for end in sortie.waypoints]
        return Demands(
            site,
            airframe,
            planned=True,
            charges=any(sortie.charges for sortie in sorties),
            photos=any(sortie.takes_photos for sortie in own),
            return_height_m=return_height_m(site, own),
            longest_s=max((sortie.duration_s for sortie in own), default=0.0),
            farthest_m=max((math.hypot(b.x_m - a.x_m, b.y_m - a.y_m) for a, b in legs), default=0),
            highest_m=max((b.altitude_m - a.elevation_m for a, b in legs), default=0.0),
            return_limit_m=return_limit_m(site, own),
        )


@lru_cache(maxsize=4)
def _any_return_height_m(airspace: Airspace) -> float:
    """It is the same for every drone, and slow on a large terrain model."""
    return return_height_m(airspace.site)
