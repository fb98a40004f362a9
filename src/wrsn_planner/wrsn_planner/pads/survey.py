"""From a site to a problem that can be solved, and the reasons for whatever is left out of it."""

import math
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np
import shapely
from scipy.spatial import KDTree

from wrsn_planner.airspace import airspace_of, polygon
from wrsn_planner.model import Floats, InputError, Site, Station
from wrsn_planner.pads.graph import Graph, candidates
from wrsn_planner.pads.problem import NO_PADS, Detours, Indices, Land, Problem
from wrsn_planner.pads.ranges import Ranges
from wrsn_planner.travel import fleet_refusals, xy_of

MOST_HOPS = 100
_EDGE_M = 1.0
"""New pads keep this far from barred ground, so that rounding a position cannot put one on it."""


@dataclass(frozen=True, eq=False)
class Survey:
    problem: Problem
    sensors: Indices
    """Which of the site's sensors the problem holds."""
    built: tuple[Station, ...]
    """Those of the site's stations that it holds."""
    left_out: dict[int, str]
    """By the sensor's index in the site."""
    notes: tuple[str, ...]


def survey(site: Site, ranges: Ranges, cover_radius_m: float | None, hop_m: float | None) -> Survey:
    """A range that is given takes the place of the fleet's."""
    zones = airspace_of(site).zones
    if why := zones.refusal(site.base.position):
        raise InputError(f"The base {why}.")
    whole = Problem(
        xy_of([sensor.position for sensor in site.sensors]),
        ranges.radius_m if cover_radius_m is None else np.full(len(site.sensors), cover_radius_m),
        ranges.hop_m if hop_m is None else hop_m,
        xy_of([station.position for station in site.stations]),
        _land(site, ranges.corner_m if cover_radius_m is None or hop_m is None else 0.0),
    )
    if cover_radius_m is None:
        left_out = {index: why for index, why in enumerate(ranges.obstacles) if why}
    else:
        hopeless = np.flatnonzero(~zones.allows(*whole.sensors.T)).tolist()
        left_out = {i: f"it {zones.refusal(site.sensors[i].position)}" for i in hopeless}

    kept = np.setdiff1d(np.arange(len(site.sensors)), list(left_out))
    near = np.hypot(*(whole.built - whole.built[0]).T) <= MOST_HOPS * whole.hop_m
    near |= whole.linked(NO_PADS)
    problem = replace(whole, built=whole.built[near])
    too_far = _too_far(problem.only(kept))
    left_out |= {int(kept[index]): why for index, why in too_far.items()}
    kept = np.delete(kept, list(too_far))
    problem, built = problem.only(kept), np.flatnonzero(near)

    if not problem.land.is_open and not problem.works(NO_PADS):
        graph = Graph.of(problem, candidates(problem))
        cut_off = _cut_off(graph)
        left_out |= {int(kept[index]): why for index, why in cut_off.items()}
        kept, built = np.delete(kept, list(cut_off)), built[graph.reachable[graph.built]]
        stones = graph.pads(graph.grown(graph.joined(graph.built), np.ones(len(problem.sensors))))
        problem = replace(whole.only(kept), built=whole.built[built], stepping_stones=stones)
    if cover_radius_m is None:
        # The ranges are estimates, for one kind of drone. The fleet may serve a sensor as it is.
        judged = [index for index in left_out if hop_m is None or ranges.obstacles[index]]
        reasons = fleet_refusals(site, [ranges.requests[index] for index in judged], ranges.share)
        for index in compress(judged, [why is None for why in reasons]):
            del left_out[index]
    notes = tuple(
        f"The pad '{pad.id}' is not counted on: "
        + (
            f"it {why}."
            if (why := zones.refusal(pad.position))
            else "no chain of hops can link it."
        )
        for index, pad in enumerate(site.stations)
        if index not in built
    )
    notes += tuple(
        f"The pad '{site.stations[index].id}' is more than a hop from the linked stations; "
        "linking it counts toward the pads needed."
        for index in built[~problem.linked(NO_PADS)]
    )
    return Survey(problem, kept, tuple(site.stations[i] for i in built), left_out, notes)


def _land(site: Site, corner_m: float) -> Land:
    airspace = airspace_of(site)
    zones = airspace.zones
    obstacles = zones.forbidden
    if zones.inside is not None:
        obstacles = obstacles.union(shapely.box(-2e7, -2e7, 2e7, 2e7).difference(zones.inside))
    ground = shapely.union_all([obstacles, *(polygon(zone) for zone in site.no_pad)])
    if not site.pad_places:
        ground = shapely.buffer(ground, _EDGE_M, join_style="mitre")

    def leg_m(steps: Floats) -> Floats:
        return np.asarray(np.hypot(steps[..., 0], steps[..., 1])[None] + corner_m)

    def lengths_m(a: Floats, b: Floats) -> Floats:
        a, b = (np.column_stack([xy, np.zeros(len(xy))]) for xy in (a, b))
        return np.asarray(airspace.detours.totals(a, b, leg_m)[0] - corner_m)

    return Land(
        None if ground.is_empty else ground,
        None if obstacles.is_empty else Detours(obstacles, lengths_m),
        xy_of(site.pad_places) if site.pad_places else None,
    )


def _too_far(problem: Problem) -> dict[int, str]:
    away_m = KDTree(problem.built).query(problem.sensors)[0]
    return {
        index: f"it is {away_m[index] / 1000:,.1f} km from the nearest station, more than "
        f"{MOST_HOPS} hops of {problem.hop_m:,.0f} m; check its position and the ranges"
        for index in np.flatnonzero(away_m - problem.radius_m > MOST_HOPS * problem.hop_m).tolist()
    }


def _cut_off(graph: Graph) -> dict[int, str]:
    problem = graph.problem
    listed = problem.land.places is not None
    advice = "allow a place" if listed else "free some ground for a pad"
    has_place = graph.covered(np.ones(len(graph.points), bool))
    reasons = {}
    for index in np.flatnonzero(~graph.covered(graph.reachable)).tolist():
        if has_place[index]:
            reasons[index] = (
                f"no chain of hops of at most {problem.hop_m:,.0f} m leads from the base to a "
                f"place that covers it, since {_in_the_way(graph, index)}"
            )
        else:
            reasons[index] = (
                f"no pad may stand within its cover radius of {problem.radius_m[index]:,.0f} m; "
                f"{advice} nearer to it"
            )
    return reasons


def _in_the_way(graph: Graph, sensor: int) -> str:
    problem = graph.problem
    if math.isinf(problem.land.lengths(problem.built[:1], problem.sensors[[sensor]])[0, 0]):
        return "no-fly zones or the fence cut it off; leave a corridor to it"
    if problem.land.places is not None:
        return "the allowed places are too far apart; allow more of them on the way"
    return "the no-pad or no-fly ground on the way is too wide; free some of it for a relay"
