"""Whether a track keeps out of zones, within the fence, off the ground and under the ceiling.

Distances are taken to the user's own outlines, not to the grown ones that planners route by.
"""

import math
from collections.abc import Iterator
from functools import lru_cache

import numpy as np
import shapely

from wrsn_planner.airspace import Airspace, airspace_of, polygon, zone_margin_m, zone_text
from wrsn_planner.checking.replayed import CLOSE_M, Replayed
from wrsn_planner.checking.violation import Violation
from wrsn_planner.model import Floats, Zone
from wrsn_planner.physics import Leg

_LEAST_HOVER_M = 0.5
_MOST_SAMPLES = 200_000


def zone_breaches(
    airspace: Airspace, xyz: Floats, margin_m: float, under_m: float
) -> Iterator[tuple[str, str]]:
    """The rule and the words for each zone or fence that a line of x, y and altitude comes too
    near. It may pass a zone by `margin_m` at the side, or by `under_m` below its floor."""
    (zones, fence), site, xy = true_outlines(airspace), airspace.site, xyz[:, :2]
    if not zones.geometries.size and fence is None and site.zones_known is None:
        return
    track = shapely.LineString(xy) if np.ptp(xy, axis=0).any() else shapely.Point(xy[0])
    least_m = max(0.0, margin_m - CLOSE_M)
    for index in sorted(zones.query(track, predicate="dwithin", distance=least_m)):
        zone, outline = site.no_fly[index], zones.geometries[index]
        if zone.floor is not None or (zone.ceiling and zone.ceiling.above == "sea"):
            gap_m = _under_floor_m(airspace, zone, _beside(airspace, outline, xyz, least_m))
            if gap_m >= under_m - CLOSE_M:
                continue
            if zone.floor is not None:
                how = (
                    f"passes only {gap_m:.1f} m under" if gap_m > 0 else f"is {-gap_m:.1f} m above"
                )
                yield "no-fly", f"It {how} the floor of '{zone.name}' ({zone_text(zone)})."
                continue
        gap_m = outline.distance(track)
        how = f"passes {gap_m:.1f} m from" if gap_m > 0 else "enters"
        margin = f", whose margin is {margin_m:g} m" if gap_m > 0 else ""
        yield "no-fly", f"It {how} the no-fly zone '{zone.name}'{margin}."
    if site.zones_known is not None and not polygon(site.zones_known).covers(track):
        yield "no-fly", "It leaves the region whose no-fly zones were read."
    if fence is None:
        return
    if not fence.covers(track):
        yield "fence", "It leaves the fence."
    elif (gap_m := fence.boundary.distance(track)) < least_m:
        yield "fence", f"It passes {gap_m:.1f} m from the fence, whose margin is {margin_m:g} m."


def _beside(airspace: Airspace, outline: shapely.Polygon, xyz: Floats, within_m: float) -> Floats:
    """Points of a line that are within a distance of an outline, and where it gets so near."""
    near, points = outline.buffer(within_m) if within_m else outline, [np.empty((0, 3))]
    shapely.prepare(near)
    ends = np.stack([xyz[:-1], xyz[1:]], axis=1)
    for start, end in ends[shapely.intersects(near, shapely.linestrings(ends[..., :2]))]:
        if (length_m := math.dist(start[:2], end[:2])) == 0:
            continue
        for part in shapely.get_parts(near.intersection(shapely.LineString([start[:2], end[:2]]))):
            along_m = np.hypot(*(shapely.get_coordinates(part) - start[:2]).T)
            if len(along_m):
                count = min(_MOST_SAMPLES, 2 + int(2 * np.ptp(along_m) / airspace.ground.step_m))
                shares = np.linspace(along_m.min(), along_m.max(), count) / length_m
                points.append(start + shares[:, None] * (end - start))
    return np.vstack([*points, xyz[shapely.intersects_xy(near, xyz[:, 0], xyz[:, 1])]])


def _under_floor_m(airspace: Airspace, zone: Zone, xyz: Floats) -> float:
    """The least by which points are below a zone's floor. Being over the zone does not help,
    unless its ceiling is under the ground there."""
    ground_m = airspace.ground.elevation_m(xyz[:, 0], xyz[:, 1])
    if zone.floor is None:
        gaps_m = np.full(len(xyz), -np.inf)
    else:
        gaps_m = zone.floor.height_m + (ground_m if zone.floor.above == "ground" else 0) - xyz[:, 2]
    if zone.ceiling is not None and zone.ceiling.above == "sea":
        gaps_m = gaps_m[~(ground_m > zone.ceiling.height_m)]
    # Unknown ground breaks another rule.
    return float(np.fmin.reduce(gaps_m, initial=np.inf))


def check_zones(flight: Replayed) -> Iterator[Violation]:
    airspace, margin_m = airspace_of(flight.site), zone_margin_m(flight.site)
    under_m = flight.site.limits.floor_margin_m
    xyz = np.array([flight.legs[0].start, *(leg.end for leg in flight.legs)])
    parts = [(xyz, margin_m, under_m)]
    if flight.sortie.origin.kind == "air":
        # A diverted drone may have drifted into a margin, and its first leg takes it out.
        parts = [(xyz[:2], 0.0, 0.0), (xyz[1:], margin_m, under_m)]
    for part in parts:
        for rule, message in zone_breaches(airspace, *part):
            yield flight.broke(rule, message)


def check_heights(flight: Replayed) -> Iterator[Violation]:
    """Clearance holds between stops. A drone may go lower only straight down, to charge or land."""
    limits = flight.site.limits
    hover_m = min(_LEAST_HOVER_M, flight.airframe.charge_height_m)
    found: dict[str, str] = {}
    for index, leg in enumerate(flight.legs):
        if leg.phase.startswith("ground"):
            continue
        low_m, high_m = _heights_m(airspace_of(flight.site), leg)
        where = f"waypoint {leg.waypoint}" if leg.waypoint >= 0 else "its landing"
        least_m = limits.clearance_m if leg.phase == "cruise" else hover_m
        if index == 0 and flight.sortie.origin.kind == "air":
            # A diversion starts wherever the drone is, but must not take it lower still.
            start_m, _ = _heights_m(airspace_of(flight.site), leg._replace(end=leg.start))
            least_m = min(least_m, start_m - _LEAST_HOVER_M)
        if math.isnan(low_m):
            found.setdefault("terrain", f"The terrain model lacks the ground before {where}.")
        elif low_m < least_m - CLOSE_M and leg.phase not in ("takeoff", "land"):
            found.setdefault(
                "clearance",
                f"It comes down to {low_m:.1f} m above the ground on the way to {where}, and "
                f"{least_m:g} m is the least.",
            )
        if high_m > limits.ceiling_m + CLOSE_M:
            found.setdefault(
                "ceiling",
                f"It reaches {high_m:.1f} m above the ground on the way to {where}, and the "
                f"ceiling is {limits.ceiling_m:g} m.",
            )
    yield from (flight.broke(rule, message) for rule, message in found.items())


def _heights_m(airspace: Airspace, leg: Leg) -> tuple[float, float]:
    """The least and greatest height above the ground along a leg."""
    if airspace.ground.flat:
        level_m = airspace.site.base.position.elevation_m
        return min(leg.start[2], leg.end[2]) - level_m, max(leg.start[2], leg.end[2]) - level_m
    length_m = math.dist(leg.start[:2], leg.end[:2])
    count = min(_MOST_SAMPLES, 2 + math.ceil(2 * length_m / airspace.ground.step_m))
    x_m, y_m, altitude_m = np.linspace(leg.start, leg.end, count).T
    heights_m = altitude_m - airspace.ground.elevation_m(x_m, y_m)
    return float(heights_m.min()), float(heights_m.max())


@lru_cache(maxsize=4)
def true_outlines(airspace: Airspace) -> tuple[shapely.STRtree, shapely.Polygon | None]:
    site = airspace.site
    fence = None if site.fence is None else polygon(site.fence)
    return shapely.STRtree([polygon(zone) for zone in site.no_fly]), fence
