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
from wrsn_planner.model import Floats, Site, Sortie, Zone
from wrsn_planner.model.places import xyz_table

Hazard = Literal["no-fly", "fence", "terrain", "spot"]
Flags = NDArray[np.bool_]
Indices = NDArray[np.intp]

_CLIMB_AND_LAND_S = 90.0  # what a Return may take besides its level flight
_CLEARING_S = 15.0  # from arming until a drone is well above its spot
_BEYOND_M = 1e4  # how far outside the fence a way may be followed
_FLOOR_STEP_M = 10.0  # how closely the ground under a floor is sampled along a way
_MOST_FLOOR_SAMPLES = 100


def crossings(
    site: Site, track: Track, places: Floats, height_m: float
) -> Iterator[tuple[Hazard, str, Flags]]:
    """Each obstacle that a Return meets, with its name and which of the Returns meet it.

    `places` broadcast against the track's pieces, and `height_m` is RTL_RETURN_ALT.
    """
    named, tree = _obstacles(airspace := airspace_of(site))
    if not named and not airspace.floors.open:
        return
    ends = np.stack(np.broadcast_arrays(track.xy, places[..., :2]), axis=-2)
    near = sorted(tree.query(_swept(ends), predicate="intersects"))
    ways = shapely.linestrings(ends) if near else ()
    for index in near:
        yield *named[index], shapely.intersects(tree.geometries[index], ways)
    if airspace.floors.open:
        lengths_m = np.linalg.norm(ends[..., 1, :] - ends[..., 0, :], axis=-1)
        altitude_m = px4.altitude_m(track.highest_m, places[..., 2], lengths_m, height_m)
        for zone, floor_m in floors_over(site, ends, float(altitude_m.max())):
            yield "no-fly", zone.name, altitude_m > floor_m


def floors_over(site: Site, ends: Floats, below_m: float) -> Iterator[tuple[Zone, Floats]]:
    """Each zone whose floor may be under an altitude, and the greatest altitude at which each
    straight way passes under it; inf for a way that does not meet it."""
    airspace = airspace_of(site)
    floors, tree = airspace.floors, _floored(airspace)
    spare_m = site.limits.floor_margin_m / 2
    for index in sorted(tree.query(_swept(ends), predicate="intersects")):
        zone, shape = floors.open[index], tree.geometries[index]
        if floors.altitude_m(zone, np.array(floors.lowest_ground_m)) - spare_m >= below_m:
            continue
        meets = shapely.intersects(shape, shapely.linestrings(ends))
        start, step = ends[meets][:, :1], np.diff(ends[meets], axis=1)
        count = 2 + int(np.linalg.norm(step, axis=-1).max(initial=0) / _FLOOR_STEP_M)
        xy = start + step * np.linspace(0, 1, min(count, _MOST_FLOOR_SAMPLES))[:, None]
        under = shapely.intersects_xy(shape, xy[..., 0], xy[..., 1])
        under |= ~under.any(axis=1, keepdims=True)  # a way may clip a corner between two samples
        over_m = floors.altitude_m(zone, airspace.ground.elevation_m(xy[..., 0], xy[..., 1]))
        floor_m = np.full(meets.shape, np.inf)
        floor_m[meets] = np.fmin.reduce(over_m, axis=1, where=under, initial=np.inf) - spare_m
        yield zone, floor_m


def _swept(ends: Floats) -> shapely.Geometry:
    return shapely.convex_hull(shapely.linestrings(ends.reshape(-1, 2)))


def _spare_m(site: Site) -> float:
    """Outlines are widened a little, since a drone strays from its line."""
    return min(TRACKING_M, site.limits.zone_margin_m / 2)


@lru_cache(maxsize=4)
def _floored(airspace: Airspace) -> shapely.STRtree:
    shapes = [grown(polygon(zone), _spare_m(airspace.site)) for zone in airspace.floors.open]
    shapely.prepare(shapes)
    return shapely.STRtree(shapes)


@lru_cache(maxsize=4)
def _obstacles(airspace: Airspace) -> tuple[list[tuple[Hazard, str]], shapely.STRtree]:
    """All that is in the way at any height."""
    site, spare_m = airspace.site, _spare_m(airspace.site)
    floored = set(map(id, airspace.floors.open))
    closed = [pair for pair in airspace.floors.outlines() if id(pair[0]) not in floored]
    named: list[tuple[Hazard, str]] = [("no-fly", zone.name) for zone, _ in closed]
    shapes = [grown(shape, spare_m) for _, shape in closed]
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
