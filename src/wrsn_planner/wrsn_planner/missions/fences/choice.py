"""Which zones a sortie carries as fences, and in what detail.

An autopilot's fence has no heights, so the parts of zones that can be flown under are left out.
"""

from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import groupby

import numpy as np
import shapely

from wrsn_planner.airspace import Airspace, airspace_of, grown, polygon, zone_margin_m
from wrsn_planner.missions.fences.entries import (
    Fences,
    as_given,
    fence_entries,
    placed,
    without_holes,
)
from wrsn_planner.missions.fences.simplifying import Shape, entries, loop_of, simplified
from wrsn_planner.model import Floats, Point, Site, Sortie, Zone
from wrsn_planner.model.places import xyz_table

Way = tuple[tuple[float, float], ...]

_NEAR_M = (500.0, 100.0, 30.0)
"""How far round a sortie and its Returns zones are carried: the first of these that fits."""
_RETURN_STEP_M = 40.0
_MOST_RETURNS = 40
# Detailed outlines are first grown by twice this much and thinned by this much.
_THINNING_M = 0.5
_DETAILED = 24  # corners
_ROUNDING_M = 0.03
_ROUND_M = 2000.0  # how far a way round an obstacle may lead from the site's places
_ENTRIES_PER_SHAPE = 5
_ENTRIES_PER_CLOSE_TURN = 2
_SHAPES_PER_ENTRY = 0.5  # with more, a smaller part of the map in more detail serves better


def sortie_fences(site: Site, sortie: Sortie) -> Fences:
    """More entries than the vehicle holds only if no simplification fits."""
    airspace, most = airspace_of(site), site.drone_by_id[sortie.drone_id].airframe.max_fence_entries
    if (shared := shared_fences(site, sortie)) is not None:
        return shared
    way, ends = _way(sortie), _ends(airspace, sortie)
    fences = _own_fences(airspace, most, way, ends)
    # Planners shorten such a sortie, but a diversion must fly: it carries the zones along its way.
    return fences if fence_entries(fences) <= most else _own_fences(airspace, most, way, ())


def shared_fences(site: Site, sortie: Sortie) -> Fences | None:
    """If all that is near the site fits as it is, every sortie there carries it. It is then
    uploaded once, and serves any diversion."""
    airspace, most = airspace_of(site), site.drone_by_id[sortie.drone_id].airframe.max_fence_entries
    fences, region = _shared(airspace, most)
    return fences if region is None or shapely.intersects_xy(region, _way(sortie)).all() else None


def least_fence_entries(site: Site, most: int) -> int:
    """What even a drone that only hovers over the base must carry, if it is more than `most`."""
    airspace, base = airspace_of(site), site.base.position
    hover = ((base.x_m, base.y_m),) * 2
    if _shared(airspace, most)[0] is not None or _has_room(airspace, most, hover, (base,)):
        return 0
    return fence_entries(_own_fences(airspace, most, hover, (base,)))


def fences_fit(site: Site, sortie: Sortie) -> bool:
    """Whether the zones near a sortie are few enough, so that a shorter one need not be tried."""
    airspace, most = airspace_of(site), site.drone_by_id[sortie.drone_id].airframe.max_fence_entries
    if shared_fences(site, sortie) is not None:
        return True
    asked = airspace, most, _way(sortie), _ends(airspace, sortie)
    return _has_room(*asked) or fence_entries(_own_fences(*asked)) <= most


def _has_room(airspace: Airspace, most: int, way: Way, ends: Sequence[Point]) -> bool:
    """A generous estimate, which spares most trial sorties the search. The checker counts."""
    points, inside = shapely.points([*way, *_xy(ends)]), airspace.zones.inside
    tree, near_m = _closed(airspace)[1], _NEAR_M[-1]
    shapes = len(tree.query(shapely.multipoints(points).convex_hull, "dwithin", near_m))
    close = len(set(tree.query(points, "dwithin", near_m)[0]))
    if airspace.site.fence is not None and inside is not None:
        shapes += 1 + len(airspace.site.fence.holes)
        close += int(shapely.dwithin(inside.boundary, points, near_m).sum())
    return _ENTRIES_PER_SHAPE * shapes + _ENTRIES_PER_CLOSE_TURN * close <= most


@lru_cache(maxsize=8)
def _shared(airspace: Airspace, most: int) -> tuple[Fences | None, shapely.Geometry | None]:
    """The fences if they fit, and the region that they serve if any zone is left out."""
    site, (zones, tree) = airspace.site, _closed(airspace)
    hull = _site_hull(airspace) if zones else shapely.Polygon()
    near = sorted(tree.query(hull, "dwithin", _NEAR_M[0]))
    parts = [(zones[i], tree.geometries[i], False) for i in near]
    parts += [] if site.fence is None else [(site.fence, polygon(site.fence), True)]
    if len(parts) > most or fence_entries(fences := as_given(airspace, parts)) > most:
        return None, None
    return fences, None if len(near) == len(zones) else hull.buffer(_NEAR_M[0] - _NEAR_M[1])


@lru_cache(maxsize=4)
def _closed(airspace: Airspace) -> tuple[list[Zone], shapely.STRtree]:
    """A zone keeps its circle only if all of it is closed."""
    whole = {id(zone) for zone, part in airspace.floors.closed if part is None}
    found = [
        (zone if id(zone) in whole else Zone(zone.name, zone.shell), part)
        for zone, shape in airspace.floors.outlines()
        for part in _polygons(shape)
    ]
    return [zone for zone, _ in found], shapely.STRtree([part for _, part in found])


def _site_hull(airspace: Airspace) -> shapely.Geometry:
    site = airspace.site
    places = site.positions + [spot for s in site.stations for spot in s.layout]
    places += [drone.start for drone in site.drones if drone.start is not None]
    shapes = [shapely.multipoints(_xy(places)), *map(polygon, site.area)]
    hull = shapely.GeometryCollection(shapes).convex_hull
    # Ways lead round the obstacles among the places.
    obstacles = airspace.detours.obstacles
    met = shapely.intersection(
        obstacles[shapely.intersects(obstacles, hull)], hull.buffer(_ROUND_M)
    )
    return shapely.GeometryCollection([hull, *met]).convex_hull


def _way(sortie: Sortie) -> Way:
    start, end = sortie.origin.position, sortie.destination.position
    way = [(start.x_m, start.y_m), *((w.x_m, w.y_m) for w in sortie.waypoints)]
    return (*(xy for xy, _ in groupby(way)), (end.x_m, end.y_m))


def _ends(airspace: Airspace, sortie: Sortie) -> tuple[Point, ...]:
    """Where a Return may land, whichever rally points are chosen: home, and any place that is
    nearer than home to some part of the way."""
    home, own = sortie.origin.position, airspace.home(airspace.site.drone_by_id[sortie.drone_id])
    places = list(
        dict.fromkeys([home, sortie.destination.position, own.position, *airspace.pad_spots])
    )
    apart_m = np.linalg.norm(_xy(places)[:, None] - np.array(_way(sortie)), axis=2)
    # A diversion does not know its home, and is given the places nearer than its destination.
    usual = places.index(sortie.destination.position) if sortie.origin.kind == "air" else 0
    taken = (apart_m <= apart_m[usual]).any(axis=1)
    return tuple(place for place, may in zip(places, taken, strict=True) if may)


def _xy(points: Sequence[Point]) -> Floats:
    return xyz_table(points)[:, :2]


@lru_cache(maxsize=256)
def _own_fences(airspace: Airspace, most: int, way: Way, ends: tuple[Point, ...]) -> Fences:
    """Without `ends`, only what is near the way itself."""
    site, clear_m = airspace.site, zone_margin_m(airspace.site) / 2
    track = [shapely.LineString(way), *shapely.points(_xy(ends))]
    flown = shapely.GeometryCollection(track)
    # A larger fence must not stop a Return that the true outlines let through, if that can be had.
    with_returns = shapely.GeometryCollection(
        [*track, *(_returns(airspace, way, ends) if ends else ())]
    )
    swept = flown.convex_hull if ends else flown
    circle = site.fence.circle if site.fence else None
    room = most - (circle is not None)
    shapes: list[Shape] = []
    for near_m, free in (*((m, with_returns) for m in _NEAR_M), (_NEAR_M[-1], flown)):
        found = list(_shapes_near(airspace, flown, swept, near_m, min(_THINNING_M, clear_m / 4)))
        if len(found) > _SHAPES_PER_ENTRY * room and near_m > _NEAR_M[-1]:
            continue
        if entries(shapes := simplified(found, room, free, clear_m)) <= room:
            break
    return placed(airspace, shapes, circle)


def _returns(airspace: Airspace, way: Way, ends: Sequence[Point]) -> list[shapely.Geometry]:
    """A sample of the straight ways to home and to the nearest place that meet no zone."""
    line, places = shapely.LineString(way), _xy(ends)
    count = min(_MOST_RETURNS, 2 + int(line.length / _RETURN_STEP_M))
    along = shapely.line_interpolate_point(line, np.linspace(0, line.length, count))
    starts = np.vstack([shapely.get_coordinates(along)] * 2)
    goals = np.linalg.norm(starts[:, None] - places, axis=2).argmin(axis=1)
    goals[:count] = 0
    lines = shapely.linestrings(np.unique(np.stack([starts, places[goals]], axis=1), axis=0))
    zones = airspace.zones
    clear = ~shapely.intersects(zones.forbidden, lines) & (shapely.length(lines) > 0)
    return list(
        lines[clear if zones.inside is None else clear & shapely.covers(zones.inside, lines)]
    )


def _shapes_near(
    airspace: Airspace,
    flown: shapely.Geometry,
    swept: shapely.Geometry,
    near_m: float,
    thinning_m: float,
) -> Iterator[Shape]:
    fence, (zones, tree) = airspace.site.fence, _closed(airspace)
    near = sorted(tree.query(swept, "dwithin", near_m))
    if not near and fence is None:
        # A vehicle keeps its last fence until it is given another, and that may be in the way.
        near = [tree.nearest(flown)]
        near_m += tree.geometries[near[0]].distance(flown)
    yield from (circle for i in near if (circle := zones[i].circle))
    window = grown(flown.convex_hull, near_m).envelope
    keep_out = [tree.geometries[i] for i in near if zones[i].circle is None]
    if fence is not None and fence.circle is None:
        inside = _thinned(shapely.Polygon(fence.shell), -thinning_m)
        part = min(_polygons(inside), key=flown.distance, default=shapely.Polygon(fence.shell))
        yield loop_of(part.exterior, keeps_in=True)
        keep_out += [shapely.Polygon(hole) for hole in fence.holes]
    for whole in _polygons(shapely.union_all(keep_out)):
        for part in _polygons(_thinned(whole & window, thinning_m)):
            holes = [hole for hole in part.interiors if shapely.Polygon(hole).intersects(flown)]
            cut = without_holes(shapely.Polygon(part.exterior, holes))
            yield from (loop_of(piece.exterior) for piece in cut)


def _thinned(shape: shapely.Geometry, by_m: float) -> shapely.Geometry:
    """Outwards, or inwards for a negative distance."""
    if shapely.get_num_coordinates(shape) <= _DETAILED:
        by_m = float(np.clip(by_m, -_ROUNDING_M, _ROUNDING_M))
    return grown(shape, 2 * by_m).simplify(abs(by_m))


def _polygons(shape: shapely.Geometry) -> list[shapely.Polygon]:
    return [part for part in shapely.get_parts(shape) if part.area > 0]


forget_fences = _own_fences.cache_clear
