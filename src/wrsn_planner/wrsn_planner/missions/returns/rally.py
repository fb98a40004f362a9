"""Choosing a sortie's rally points."""

import math
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wrsn_planner.airspace import airspace_of
from wrsn_planner.missions.returns import px4
from wrsn_planner.missions.returns.hazards import Flags, Stays, crossings
from wrsn_planner.missions.returns.track import STEP_M, Track, table
from wrsn_planner.model import Floats, InputError, Plan, Point, Site, Sortie

# A second of flight costs 1 if a Return from there would cross an obstacle or meet another drone.
_UNKNOWN_SPOT_COST = 0.25  # without a plan, another drone may be on any pad
_OUT_OF_REACH_COST = 2.0  # running out of battery on the way is worse than either
_COST_PER_MEAN_M = 1e-3  # of choices that are equally safe, take the one with shorter Returns
_COST_PER_POINT = 0.01  # and the one with less to upload
_PIECES = 100  # how finely a long sortie is cut for the choice
_MOST_WEIGHED = 12  # candidates, besides those that are the nearest from somewhere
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
    allowed = set(airspace.pad_spots)
    places = [spot for pad in site.pads if (spot := airspace.spots(pad.id)[0]) in allowed]
    own = airspace.home(site.drone_by_id[sortie.drone_id]).position
    if own != origin:
        places.append(own)
    return tuple(sorted(places, key=origin.distance_m)[: px4.MOST_RALLY_POINTS])


def _choose(site: Site, sortie: Sortie, stays: Stays | None) -> tuple[Point, ...]:
    airspace, home = airspace_of(site), sortie.origin.position
    own = airspace.home(site.drone_by_id[sortie.drone_id]).position
    ours = [sortie.destination.position, own]
    spots = dict.fromkeys([*ours, *airspace.pad_spots])
    least_m = px4.NEAR_HOME_M + _HOME_WANDER_M
    candidates = [p for p in spots if p.distance_m(home) > least_m]
    if not candidates or sortie.origin.kind == "air":
        return ()

    length_m = sum(math.hypot(a.x_m - b.x_m, a.y_m - b.y_m) for a, b in pairwise(sortie.waypoints))
    step_m = max(STEP_M, length_m / _PIECES)
    track = Track.of(site, sortie, step_m)
    all_m = track.distances_m(candidates)
    nearest = {*all_m.argmin(axis=0), *all_m.min(axis=1).argsort(kind="stable")[:_MOST_WEIGHED]}
    weighed = [p for index, p in enumerate(candidates) if index in nearest or p in ours]
    places = [home, *weighed[: px4.MOST_RALLY_POINTS]]
    distances_m, pads = track.distances_m(places), _pads(site, sortie)
    costs = np.array([_costs(site, track, place, stays, place in ours) for place in places])
    # Single changes cannot drop a pad of several spots, so search from no rally point too.
    starts = ([p == home for p in places], [p == home or p in pads or p in ours for p in places])
    _, kept = min((_descend(distances_m, costs, np.array(s)) for s in starts), key=lambda r: r[0])

    # Pads that no Return from this sortie would take do no harm, and may serve a diversion.
    taken_m = distances_m[kept].min(axis=0) + step_m
    unused = [p for p, row in zip(candidates, all_m, strict=True) if (row > taken_m).all()]
    points = [place for place, keep in zip(places[1:], kept[1:], strict=True) if keep]
    return tuple(points + [place for place in pads if place in unused])[: px4.MOST_RALLY_POINTS]


def _costs(site: Site, track: Track, place: Point, stays: Stays | None, ours: bool) -> Floats:
    """For each piece, the cost of its Return going to `place`."""
    (distances_m,), seconds = track.distances_m([place]), np.diff(track.times_s)
    flags = [flags for *_, flags in crossings(site, track.xy, table([place])[:, :2])]
    risk = _OUT_OF_REACH_COST * (px4.allowance_s(distances_m) > track.endurance_s)
    if stays is not None:
        flags += stays.holders(track, place, distances_m).values()
    elif airspace_of(site).separation is not None and not ours:
        risk += _UNKNOWN_SPOT_COST
    risk += np.any(flags, axis=0)
    return np.asarray(seconds * (risk + _COST_PER_MEAN_M * distances_m / seconds.sum()))


def _descend(distances_m: Floats, costs: Floats, kept: Flags) -> tuple[float, Flags]:
    """Add or drop one rally point at a time, for as long as that lowers the cost."""
    # Home cannot be dropped, so the first column stands for no change.
    changes = np.diag(np.arange(len(kept)) > 0)
    while True:
        trials = kept[:, None] ^ changes
        taken = px4.chosen(np.where(trials[:, :, None], distances_m[:, None], np.inf))
        totals = np.take_along_axis(costs, taken, axis=0).sum(axis=1)
        totals += _COST_PER_POINT * trials.sum(axis=0)
        if (best := int(totals.argmin())) == 0:
            return float(totals[0]), kept
        kept = trials[:, best]
