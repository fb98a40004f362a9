"""What a Return would do from every point of every sortie."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wrsn_planner.airspace import airspace_of
from wrsn_planner.firmware import firmware_of
from wrsn_planner.missions.returns import heights, px4
from wrsn_planner.missions.returns.hazards import Flags, Hazard, Indices, Stays, crossings
from wrsn_planner.missions.returns.rally import landing_places
from wrsn_planner.missions.returns.track import Track
from wrsn_planner.model import Floats, Point, Ring, Site, Sortie
from wrsn_planner.model.places import xyz_table


@dataclass(frozen=True, slots=True)
class Stretch:
    """A part of a sortie from which a Return would meet one hazard."""

    drone_id: str
    sortie: int
    hazard: Hazard
    """The way crosses a no-fly zone, leaves the fence or the terrain model, or ends on a spot."""
    name: str
    """Of the zone, or of the drone that holds the spot."""
    start_s: float
    end_s: float
    length_m: float
    path: Ring
    landing: Point


@dataclass(frozen=True, slots=True)
class Returns:
    height_m: float
    """The least RTL_RETURN_ALT with which every Return keeps the site's clearance."""
    highest_m: float
    """The greatest height above the ground of a Return with that setting."""
    longest_m: float
    """The longest way that a Return has."""
    stretches: tuple[Stretch, ...]
    exposed_m: float
    """How much of the sorties lies in at least one stretch."""
    exposed_s: float
    flight_s: float
    most_height_m: float = math.inf
    """The greatest RTL_RETURN_ALT that lifts no Return through the floor of a zone."""


def analyse_returns(site: Site, sorties: Sequence[Sortie]) -> Returns:
    """The sorties are a plan's: by drone, then in flying order."""
    stays = Stays(site, sorties)
    stretches: list[Stretch] = []
    tracks = list(_tracks(site, sorties))
    ways = _ways(tracks)
    height_m, highest_m = heights.heights_m(site, ways)
    longest_m = exposed_m = exposed_s = flight_s = 0.0
    for track, places, _ in tracks:
        distances_m = track.distances_m(places)
        taken, exposed = px4.chosen(distances_m), np.zeros(distances_m.shape[1], dtype=bool)
        for hazard, name, flags in _hazards(site, stays, track, places, taken, height_m):
            stretches += _stretches(track, hazard, name, np.where(flags, taken, -1), places)
            exposed |= flags
        longest_m = max(longest_m, float(distances_m.min(axis=0).max()))
        exposed_m += float(_lengths_m(track.ends)[exposed].sum())
        exposed_s += float(np.diff(track.times_s)[exposed].sum())
        flight_s += track.sortie.duration_s
    stretches.sort(key=lambda stretch: (stretch.start_s, stretch.drone_id))
    exposure = tuple(stretches), exposed_m, exposed_s, flight_s
    most_m = heights.most_height_m(site, ways)
    return Returns(float(height_m), highest_m, longest_m, *exposure, most_m)


def return_height_m(site: Site, sorties: Iterable[Sortie] | None = None) -> float:
    """The least RTL_RETURN_ALT, in whole metres, with which every Return from these sorties keeps
    the site's clearance. Without sorties, one that is enough for any sortie on the site."""
    if sorties is None:
        return float(heights.any_sortie_height_m(site))
    return float(heights.heights_m(site, _ways(_tracks(site, sorties)))[0])


def return_limit_m(site: Site, sorties: Iterable[Sortie] | None = None) -> float:
    """The greatest RTL_RETURN_ALT that lifts no Return from these sorties through a zone's floor.
    Without sorties, the least height that a floor leaves anywhere on the site."""
    floors = airspace_of(site).floors
    if sorties is None or not floors.open:
        return float(np.floor(floors.lowest_m))
    return heights.most_height_m(site, _ways(_tracks(site, sorties)))


def _ways(tracks: Iterable[tuple[Track, Floats, float | None]]) -> Floats:
    return np.vstack([np.empty((0, 6)), *(heights.ways_of(*track) for track in tracks)])


def _tracks(site: Site, sorties: Iterable[Sortie]) -> Iterator[tuple[Track, Floats, float | None]]:
    """Each with its landing places, and with its home's elevation if the return height counts
    from there. A diversion keeps those of the sortie that took off."""
    on_board: dict[str, Floats] = {}
    for sortie in sorties:
        if sortie.origin.kind != "air" or sortie.drone_id not in on_board:
            on_board[sortie.drone_id] = xyz_table(landing_places(site, sortie))
        track, places = Track.of(site, sortie), on_board[sortie.drone_id]
        # To save time, leave out the rally points that are nowhere near being taken.
        distances_m = track.distances_m(places)
        counts = (distances_m <= distances_m.min(axis=0) + 2 * heights.DOUBT_M).any(axis=1)
        above_home = firmware_of(site.drone_by_id[sortie.drone_id].airframe).returns_above_home
        yield track, places[counts], float(places[0, 2]) if above_home else None


def _hazards(
    site: Site, stays: Stays, track: Track, places: Floats, taken: Indices, height_m: float
) -> Iterator[tuple[Hazard, str, Flags]]:
    yield from crossings(site, track, places[taken], height_m)
    drones, held, flags = stays.met(track, places)
    flags &= held[:, None] == taken
    for drone in np.unique(drones[flags.any(axis=1)]):
        yield "spot", site.drones[drone].id, flags[drones == drone].any(axis=0)


def _stretches(
    track: Track, hazard: Hazard, name: str, taken: Indices, places: Floats
) -> Iterator[Stretch]:
    """One for each run of pieces with the same landing place. `taken` is -1 where all is well."""
    cuts = np.flatnonzero(np.diff(taken, prepend=-1, append=-1))
    for first, after in pairwise(cuts):
        if taken[first] >= 0:
            ends = track.ends[first : after + 1]
            turns = np.abs(np.diff(ends[:, :2], n=2, axis=0)).sum(axis=1) > 1e-6
            corners = ends[np.concatenate([[True], turns, [True]]), :2].tolist()
            yield Stretch(
                track.sortie.drone_id,
                track.sortie.number,
                hazard,
                name,
                float(track.times_s[first]),
                float(track.times_s[after]),
                float(_lengths_m(ends).sum()),
                tuple((x_m, y_m) for x_m, y_m in corners),
                Point(*places[taken[first]].tolist()),
            )


def _lengths_m(ends: Floats) -> Floats:
    return np.hypot(np.diff(ends[:, 0]), np.diff(ends[:, 1]))
