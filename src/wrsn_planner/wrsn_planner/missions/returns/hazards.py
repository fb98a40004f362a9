"""What can be wrong with a Return: something on its way, or another drone at its end."""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from typing import Literal

import numpy as np
import shapely
from numpy.typing import NDArray

from wrsn_planner.airspace import TRACKING_M, Airspace, airspace_of, grown, polygon
from wrsn_planner.missions.returns import px4
from wrsn_planner.missions.returns.track import Track
from wrsn_planner.model import Floats, Site, Sortie
from wrsn_planner.model.places import xyz_table

Hazard = Literal["no-fly", "fence", "terrain", "spot"]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

_CLIMB_AND_LAND_S = 90.0  # what a Return may take besides its level flight
_CLEARING_S = 15.0  # from arming until a drone is well above its spot
_BEYOND_M = 1e4  # how far outside the fence a way may be followed


def crossings(site: Site, xy: Floats, to_xy: Floats) -> Iterator[tuple[Hazard, str, Flags]]:
    """Each obstacle that a straight way meets, with its name and which of the ways meet it."""
    named, tree = _obstacles(airspace_of(site))
    if not named:
        return
    ends = np.stack(np.broadcast_arrays(xy, to_xy), axis=-2)
    swept = shapely.convex_hull(shapely.linestrings(ends.reshape(-1, 2)))
    near = sorted(tree.query(swept, predicate="intersects"))
    ways = shapely.linestrings(ends) if near else ()
    for index in near:
        yield *named[index], shapely.intersects(tree.geometries[index], ways)


@lru_cache(maxsize=4)
def _obstacles(airspace: Airspace) -> tuple[list[tuple[Hazard, str]], shapely.STRtree]:
    """The outlines, widened a little since a drone strays from its line."""
    site = airspace.site
    spare_m = min(TRACKING_M, site.limits.zone_margin_m / 2)
    named: list[tuple[Hazard, str]] = [("no-fly", zone.name) for zone in site.no_fly]
    shapes = [grown(polygon(zone), spare_m) for zone in site.no_fly]
    within: dict[Hazard, shapely.Geometry | None] = {
        "fence": site.fence and grown(polygon(site.fence), -spare_m),
        "terrain": airspace.zones.known_ground,
    }
    for hazard, inside in within.items():
        if inside is not None:
            named.append((hazard, ""))
            shapes.append(grown(inside.envelope, _BEYOND_M).difference(inside))
    shapely.prepare(shapes)
    return named, shapely.STRtree(shapes)


class Stays:
    """Where and when the drones of a plan stand on the ground."""

    def __init__(self, site: Site, sorties: Sequence[Sortie]) -> None:
        airspace = airspace_of(site)
        self._separation = airspace.separation
        self._index = {drone.id: index for index, drone in enumerate(site.drones)}
        since = {d.id: (airspace.start(d).place.position, 0.0) for d in site.drones}
        stays = []
        for sortie in sorties:
            drone_id, origin = sortie.drone_id, sortie.origin
            if origin.kind != "air":
                until_s = sortie.start_s + self._slack_s(0.0) + _CLEARING_S
                stays.append((drone_id, origin.position, since[drone_id][1], until_s))
            landed_s = sortie.end_s - self._slack_s(sortie.duration_s)
            since[drone_id] = sortie.destination.position, landed_s
        stays += [(drone_id, *last, math.inf) for drone_id, last in since.items()]
        self._drones = np.array([self._index[stay[0]] for stay in stays])
        self._spans_s = np.array([stay[2:] for stay in stays]).T
        self._xy = xyz_table([stay[1] for stay in stays])[:, :2]

    def met(self, track: Track, places: Floats) -> tuple[Indices, Indices, Flags]:
        """Each stay of another drone at one of the places: the index of that drone and of the
        place, and the pieces from which a Return to there would land during the stay."""
        sortie, (from_s, until_s) = track.sortie, self._spans_s
        # A Return is given any speed between its own and the mission's.
        fastest_mps = max(px4.SPEED_MPS, *(waypoint.speed_mps for waypoint in sortie.waypoints))
        slack_s, distances_m = self._slack_s(sortie.duration_s), track.distances_m(places)
        first_s = track.times_s[:-1] - slack_s + distances_m / fastest_mps
        last_s = track.times_s[1:] + slack_s + distances_m / px4.SPEED_MPS + _CLIMB_AND_LAND_S
        others = self._drones != self._index[sortie.drone_id]
        (stays,) = np.nonzero(others & (from_s < last_s.max()) & (until_s > first_s.min()))
        apart_m2 = ((self._xy[stays] - places[:, None, :2]) ** 2).sum(axis=2)
        reach_m = self._separation.horizontal_m if self._separation else 0.0
        place, near = np.nonzero(apart_m2 < reach_m**2)
        stays = stays[near]
        flags = (from_s[stays, None] < last_s[place]) & (until_s[stays, None] > first_s[place])
        return self._drones[stays], place, flags

    def _slack_s(self, flown_s: float) -> float:
        separation = self._separation
        return separation.slack_s + separation.slack_fraction * flown_s if separation else 0.0
