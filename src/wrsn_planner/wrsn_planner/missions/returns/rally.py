"""Choosing a sortie's rally points."""

import math
from dataclasses import replace
from functools import lru_cache
from itertools import compress, pairwise

import numpy as np

from wrsn_planner.airspace import Airspace, airspace_of
from wrsn_planner.missions.returns import px4
from wrsn_planner.missions.returns.hazards import Flags, Stays, crossings
from wrsn_planner.missions.returns.heights import least_height_m
from wrsn_planner.missions.returns.track import STEP_M, Track
from wrsn_planner.model import Floats, InputError, Plan, Point, Site, Sortie
from wrsn_planner.model.places import xyz_table

# A second of flight costs 1 if a Return from there would cross an obstacle or meet another drone.
_UNKNOWN_SPOT_COST = 0.25  # without a plan, another drone may be on any pad
_OUT_OF_REACH_COST = 2.0  # running out of battery on the way is worse than either
_COST_PER_MEAN_M = 1e-3  # of choices that are equally safe, take the one with shorter Returns
_COST_PER_POINT = 0.01  # and the one with less to upload
_PIECES = 60  # how finely a long sortie is cut for the choice
_MOST_WEIGHED = 12  # places, unless more are the nearest from somewhere
_HOME_WANDER_M = 1.5  # PX4's home is a measured position, so stay clear of its threshold


def rally_points(site: Site, sortie: Sortie) -> tuple[Point, ...]:
    """Those that go to the vehicle with a sortie."""
    if sortie.rally_points == "auto":
        return _choose(site, sortie, None)
    return _pads(site, sortie) if sortie.rally_points == "pads" else sortie.rally_points


def with_rally_points(site: Site, plan: Plan) -> Plan:
    """Settle the choices that are still open, knowing where the other drones will be."""
    stays = Stays(site, plan.sorties)
    sorties = (
        replace(s, rally_points=_choose(site, s, stays)) if s.rally_points == "auto" else s
        for s in plan.sorties
    )
    return replace(plan, sorties=tuple(sorties))


def landing_places(site: Site, sortie: Sortie) -> list[Point]:
    """Home, and then the rally points that PX4 heeds."""
    if sortie.origin.kind == "air":
        raise InputError(
            "A sortie that starts in the air keeps the home and the rally points of the one that "
            "took off. Give that one."
        )
    home = sortie.origin.position
    return [home, *(p for p in rally_points(site, sortie) if p.distance_m(home) > px4.NEAR_HOME_M)]


def return_destination(site: Site, sortie: Sortie, x_m: float, y_m: float) -> Point:
    """Where a Return that begins at this point of a sortie lands."""
    places, here = landing_places(site, sortie), Point(x_m, y_m)
    return places[int(px4.chosen(np.array([here.distance_m(place) for place in places])))]


def _pads(site: Site, sortie: Sortie) -> tuple[Point, ...]:
    """The pads nearest to the sortie's start, and the drone's own spot if it starts elsewhere."""
    airspace, origin = airspace_of(site), sortie.origin.position
    spots, _, first = _pad_spots(airspace)
    places = list(compress(spots, first))
    own = airspace.home(site.drone_by_id[sortie.drone_id]).position
    if own != origin:
        places.append(own)
    return tuple(sorted(places, key=origin.distance_m)[: px4.MOST_RALLY_POINTS])


@lru_cache(maxsize=4)
def _pad_spots(airspace: Airspace) -> tuple[tuple[Point, ...], Floats, Flags]:
    """The spots, their table, and which of them is the first of its pad."""
    spots, firsts = airspace.pad_spots, {airspace.spots(pad.id)[0] for pad in airspace.site.pads}
    return spots, xyz_table(spots), np.array([spot in firsts for spot in spots], dtype=bool)


def _choose(site: Site, sortie: Sortie, stays: Stays | None) -> tuple[Point, ...]:
    airspace, home = airspace_of(site), sortie.origin.position
    own = airspace.home(site.drone_by_id[sortie.drone_id]).position
    spots, spot_table, first = _pad_spots(airspace)
    # Home comes first, and then the other places at which this drone is expected.
    ours = list(dict.fromkeys([home, sortie.destination.position, own]))
    points, places = [*ours, *spots], np.vstack([xyz_table(ours), spot_table])
    from_home_m = np.hypot(*(places[:, :2] - places[0, :2]).T)
    usable = from_home_m > px4.NEAR_HOME_M + _HOME_WANDER_M
    usable[len(ours) :] &= (spot_table[:, None] != places[: len(ours)]).any(axis=2).all(axis=1)
    if sortie.origin.kind == "air" or not usable.any():
        return ()
    usable[0] = True
    main = np.concatenate([np.ones(len(ours), dtype=bool), first])

    length_m = sum(math.hypot(a.x_m - b.x_m, a.y_m - b.y_m) for a, b in pairwise(sortie.waypoints))
    step_m = max(STEP_M, length_m / _PIECES)
    track = Track.of(site, sortie, step_m)
    distances_m = np.where(usable[:, None], track.distances_m(places), np.inf)
    # The spots that are weighed are those that come closest to being the nearest somewhere.
    behind_m = (distances_m - distances_m.min(axis=0)).min(axis=1)
    behind_m[: len(ours)] = -1.0
    most = min(max(_MOST_WEIGHED, int((behind_m <= 0).sum())), px4.MOST_RALLY_POINTS)
    weighed = np.argsort(behind_m, kind="stable")[:most]
    weighed = weighed[usable[weighed]]

    costs = _costs(site, track, places[weighed], stays, weighed < len(ours))
    # Single changes can stall, so search both from no rally point and from one at each pad.
    starts = (weighed == 0, main[weighed])
    _, kept = min((_descend(distances_m[weighed], costs, s) for s in starts), key=lambda r: r[0])

    # Pads that no Return from this sortie would take do no harm, and may serve a diversion.
    taken_m = distances_m[weighed[kept]].min(axis=0) + step_m
    (spare,) = np.nonzero(usable & main & (distances_m > taken_m).all(axis=1))
    order = [*weighed[kept][1:], *spare[np.argsort(from_home_m[spare], kind="stable")]]
    return tuple(points[index] for index in order[: px4.MOST_RALLY_POINTS])


def _costs(site: Site, track: Track, places: Floats, stays: Stays | None, ours: Flags) -> Floats:
    """For each place and each piece, the cost of a Return from the one to the other."""
    distances_m, seconds = track.distances_m(places), np.diff(track.times_s)
    hazardous = np.zeros(distances_m.shape, dtype=bool)
    for *_, flags in crossings(site, track, places[:, None], least_height_m(site)):
        hazardous |= flags
    risk = _OUT_OF_REACH_COST * (px4.allowance_s(distances_m) > track.endurance_s)
    if stays is not None:
        for place, flags in zip(*stays.met(track, places)[1:], strict=True):
            hazardous[place] |= flags
    elif airspace_of(site).separation is not None:
        risk[~ours] += _UNKNOWN_SPOT_COST
    return np.asarray(seconds * (risk + hazardous + _COST_PER_MEAN_M * distances_m / seconds.sum()))


def _descend(distances_m: Floats, costs: Floats, kept: Flags) -> tuple[float, Flags]:
    """Add or drop one rally point at a time, for as long as that lowers the cost.

    Here a Return takes the nearest place. The analysis applies PX4's thresholds.
    """
    pieces, before = np.arange(costs.shape[1]), (math.inf, kept)
    while True:
        kept_m = np.where(kept[:, None], distances_m, np.inf)
        taken = kept_m.argmin(axis=0)
        now = costs[taken, pieces]
        if (total := float(now.sum() + _COST_PER_POINT * kept.sum())) >= before[0]:
            return before
        if_added = ((costs - now) * (distances_m < kept_m[taken, pieces])).sum(axis=1)
        kept_m[taken, pieces] = np.inf
        if_dropped = np.bincount(taken, costs[kept_m.argmin(axis=0), pieces] - now, len(kept))
        changes = np.where(kept, if_dropped - _COST_PER_POINT, if_added + _COST_PER_POINT)
        best = 1 + int(changes[1:].argmin())  # home cannot be dropped
        if changes[best] >= 0:
            return total, kept
        before, kept = (total, kept), kept ^ (np.arange(len(kept)) == best)
