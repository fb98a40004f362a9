"""The algorithms and baselines of Lin, Guo, Du, Deng, Wang and Wu, as one drone's stops."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import shapely
from shapely import Geometry

from wrsn_planner.checking.coverage import disks, polygons
from wrsn_planner.coverage.stops import Observations, xy
from wrsn_planner.coverage.survey import Survey
from wrsn_planner.coverage.sweeps import boustrophedon, convex_pieces
from wrsn_planner.coverage.tours import ordering
from wrsn_planner.coverage.viewpoints import (
    View,
    Xy,
    enclosing_circle,
    hexagon_pieces,
    viewpoints,
    views_of,
)
from wrsn_planner.model import BASE_ID, Request
from wrsn_planner.scheduling import Serve, Work

_LOOKAHEAD = 30
"""How many of the remaining stops are ordered anew when a viewpoint moves."""
_MOVED_M = 1e-3  # A viewpoint that would move less than this stays.


@dataclass(eq=False)
class _Visit:
    """A sensor, or a viewpoint with the ground that is still its to see."""

    place: Xy
    request: Request | None = None
    range_m: float = 0.0
    piece: Geometry | None = None


def hsa(survey: Survey, requests: Sequence[Request], make: Observations, seed: int) -> list[Work]:
    """Algorithm 1. What one viewpoint sees of the later ones' pieces moves their centres."""
    home = _home(survey)
    pieces = hexagon_pieces(survey.ground, survey.radius_m)
    centred, from_edges = views_of(pieces, survey.flyable, survey.radius_m)
    cells = [_Visit(place, None, range_m, piece) for (place, range_m), piece in centred]
    index = shapely.STRtree([cell.piece for cell in cells])
    queue = cells + [_Visit(place, None, range_m) for place, range_m in from_edges]
    queue += [_Visit(xy(request.position), request) for request in requests]
    queue = [queue[i] for i, _ in ordering.shortest(home, _ends(queue), home, seed)]
    stops: list[Work] = []
    while queue:
        visit = queue.pop(0)
        if visit.request is not None:
            stops.append(Serve(visit.request))
            continue
        stops.append(make.at((visit.place, visit.range_m)))
        visit.piece = None
        seen = disks([visit.place], visit.range_m)
        moved = sum(_recentre(cells[i], seen, survey) for i in index.query(seen))
        if moved:
            queue = [later for later in queue if later.piece is None or not later.piece.is_empty]
            ahead = queue[:_LOOKAHEAD]
            finish = queue[_LOOKAHEAD].place if len(queue) > _LOOKAHEAD else home
            order = ordering.shortest(
                visit.place, _ends(ahead), finish, seed, warm=True, moves_per_node=60
            )
            queue[:_LOOKAHEAD] = [ahead[i] for i, _ in order]
    return stops


def gbsa(survey: Survey, requests: Sequence[Request], make: Observations, seed: int) -> list[Work]:
    """Algorithm 2. A hexagon's piece grows to its hull, which turns sensors' arcs into chords."""
    pieces = shapely.get_parts(hexagon_pieces(survey.ground, survey.radius_m))
    hulls = shapely.buffer(shapely.convex_hull(pieces), 1e-4, join_style="mitre")
    regions = polygons(shapely.make_valid(shapely.union_all(hulls).simplify(1e-5)))
    paths: list[Sequence[Xy]] = []
    for region in regions.geoms:
        convex = convex_pieces(region, 2 * survey.reach_m)
        sweeps = [boustrophedon(piece, survey.reach_m, survey.flyable) for piece in convex]
        if any(sweeps):
            paths.append(ordering.joined([sweep for sweep in sweeps if sweep], seed))
    paths += [[place] for place, _ in _beside_zones(survey, paths)]
    ends = [(path[0], path[-1]) for path in paths]
    ends += [(xy(request.position),) * 2 for request in requests]
    stops: list[Work] = []
    for index, backwards in ordering.shortest(_home(survey), ends, _home(survey), seed):
        if index < len(paths):
            stops += make.along(paths[index][:: -1 if backwards else 1])
        else:
            stops.append(Serve(requests[index - len(paths)]))
    return stops


def mst(survey: Survey, requests: Sequence[Request], make: Observations, _: int) -> list[Work]:
    """The hexagons' viewpoints and the sensors, along their minimum spanning tree."""
    stops = _unordered(survey, requests, make)
    return [stops[i] for i in ordering.tree_walk(_home(survey), [xy(s.points[0]) for s in stops])]


def njnp(survey: Survey, requests: Sequence[Request], make: Observations, _: int) -> list[Work]:
    """The same stops, the nearest next. Nothing arrives within a period, so nothing pre-empts."""
    stops = _unordered(survey, requests, make)
    ends = [(xy(stop.points[0]),) * 2 for stop in stops]
    return [stops[i] for i, _ in ordering.nearest_next(_home(survey), ends)]


PUBLISHED: dict[str, Callable[[Survey, Sequence[Request], Observations, int], list[Work]]] = {
    "hsa": hsa,
    "gbsa": gbsa,
    "mst": mst,
    "njnp": njnp,
}


def _home(survey: Survey) -> Xy:
    return xy(survey.costs.place(BASE_ID).position)


def _ends(visits: Sequence[_Visit]) -> list[tuple[Xy, Xy]]:
    return [(visit.place, visit.place) for visit in visits]


def _unordered(survey: Survey, requests: Sequence[Request], make: Observations) -> list[Work]:
    views = viewpoints(survey.ground, survey.flyable, survey.radius_m)
    return [*map(Serve, requests), *map(make.at, views)]


def _recentre(cell: _Visit, seen: Geometry, survey: Survey) -> bool:
    """Takes what was seen from a later viewpoint's piece; whether the viewpoint moved or went."""
    if cell.piece is None or cell.piece.is_empty:
        return False
    cell.piece = polygons(cell.piece.difference(seen))
    if cell.piece.is_empty:
        return True
    place, range_m = enclosing_circle(cell.piece)
    if math.dist(place, cell.place) < _MOVED_M or not shapely.contains_xy(survey.flyable, *place):
        return False
    cell.place, cell.range_m = place, range_m
    return True


def _beside_zones(survey: Survey, paths: Sequence[Sequence[Xy]]) -> list[View]:
    """The paper knows no zones. Where one cuts a lane short, viewpoints see the rest."""
    near_zones = survey.ground.difference(survey.flyable.buffer(-2 * survey.reach_m))
    if near_zones.is_empty:
        return []
    airspace = survey.costs.airspace
    legs = [
        shapely.LineString(airspace.detours.path(airspace.point(*a), airspace.point(*b)) or [a, a])
        for path in paths
        for a, b in zip(path, [*path[1:], path[-1]], strict=True)
    ]
    swept = shapely.union_all(shapely.buffer(legs, 1.005 * survey.reach_m))
    return viewpoints(polygons(near_zones.difference(swept)), survey.flyable, survey.radius_m)
