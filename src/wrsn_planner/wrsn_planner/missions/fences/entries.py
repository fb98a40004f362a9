"""Shapes as the entries of an autopilot's geofence."""

from collections.abc import Iterator, Sequence
from functools import lru_cache

import shapely

from wrsn_planner.airspace import Airspace, polygon, zone_margin_m
from wrsn_planner.missions.fences.simplifying import Loop, Shape
from wrsn_planner.model import Circle, FenceCircle, FencePolygon, GeoPoint, Zone

Fences = tuple[tuple[FencePolygon, ...], tuple[FenceCircle, ...]]
Part = tuple[Zone, shapely.Polygon, bool]
"""A zone, its outline or a part of that, and whether it keeps drones in."""


def as_given(airspace: Airspace, parts: Sequence[Part]) -> Fences:
    polygons = (
        piece
        for zone, shape, inclusion in parts
        if zone.circle is None
        for ring, keeps_in in _rings(shape, inclusion)
        for piece in _polygon(airspace, ring.coords[:-1], keeps_in)
    )
    circles = (_circle(airspace, z.circle, keeps_in) for z, _, keeps_in in parts if z.circle)
    return tuple(polygons), tuple(circles)


def placed(airspace: Airspace, shapes: Sequence[Shape], keep_in: Circle | None) -> Fences:
    loops = (shape for shape in shapes if isinstance(shape, Loop))
    polygons = (piece for s in loops for piece in _polygon(airspace, s.corners, s.keeps_in))
    circles = [_circle(airspace, s, False) for s in shapes if isinstance(s, Circle)]
    return tuple(polygons), (*circles, *([_circle(airspace, keep_in, True)] if keep_in else []))


@lru_cache(maxsize=4)
def version_1_fences(airspace: Airspace, max_entries: int) -> Fences:
    """As the mission files of a plan of version 1 have them: every zone, and thinned within half
    the margin if they did not fit."""
    site = airspace.site
    zones = [(zone, False) for zone in site.no_fly] + ([(site.fence, True)] if site.fence else [])
    for share in (0.0, 0.05, 0.15, 0.5):
        by_m = share * zone_margin_m(site)
        parts = [(z, polygon(z).simplify(by_m) if by_m else polygon(z), keep) for z, keep in zones]
        if fence_entries(fences := as_given(airspace, parts)) <= max_entries:
            break
    return fences


def fence_entries(fences: Fences) -> int:
    return len(fences[1]) + sum(len(polygon.vertices) for polygon in fences[0])


def _geo(airspace: Airspace, x_m: float, y_m: float) -> GeoPoint:
    return GeoPoint(*(round(degrees, 7) for degrees in airspace.projection.to_geo(x_m, y_m)))


def _circle(airspace: Airspace, circle: Circle, keeps_in: bool) -> FenceCircle:
    return FenceCircle(_geo(airspace, circle.x_m, circle.y_m), circle.radius_m, keeps_in)


def _polygon(
    airspace: Airspace, corners: Sequence[tuple[float, float]], keeps_in: bool
) -> Iterator[FencePolygon]:
    return _on_each_side(FencePolygon(tuple(_geo(airspace, *xy) for xy in corners), keeps_in))


def straddles_date_line(vertices: Sequence[GeoPoint]) -> bool:
    return max(v.lon for v in vertices) - min(v.lon for v in vertices) > 180


def _on_each_side(fence: FencePolygon) -> Iterator[FencePolygon]:
    """PX4 compares raw longitudes, which turns a polygon across the 180th meridian inside out.

    A zone is cut there. A keep-in fence cannot be, as the vehicle would have to be in both parts.
    """
    if not straddles_date_line(fence.vertices):
        yield fence
    elif not fence.inclusion:
        whole = shapely.Polygon([(vertex.lon % 360, vertex.lat) for vertex in fence.vertices])
        for west, shift in ((0, 0), (180, -360)):
            for part in shapely.get_parts(
                whole.intersection(shapely.box(west, -90, west + 180, 90))
            ):
                if part.area > 0:
                    corners = part.exterior.coords[:-1]
                    vertices = (GeoPoint(round(y, 7), round(x + shift, 7)) for x, y in corners)
                    yield FencePolygon(tuple(vertices), inclusion=False)


def _rings(shape: shapely.Polygon, inclusion: bool) -> Iterator[tuple[shapely.LinearRing, bool]]:
    if inclusion:
        yield shape.exterior, True
        yield from ((hole, False) for hole in shape.interiors)
    else:
        yield from ((part.exterior, False) for part in without_holes(shape))


def without_holes(shape: shapely.Polygon) -> Iterator[shapely.Polygon]:
    """An autopilot's polygons have no holes, so cut through each."""
    if not shape.interiors:
        yield shape
        return
    west, south, east, north = shape.bounds
    cut_m = shapely.Polygon(shape.interiors[0]).representative_point().x
    for half in (shapely.box(west, south, cut_m, north), shapely.box(cut_m, south, east, north)):
        for part in shapely.get_parts(shape.intersection(half)):
            if part.area > 0:
                yield from without_holes(part)
