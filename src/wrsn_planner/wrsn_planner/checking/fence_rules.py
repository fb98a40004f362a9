"""Whether a fence that was simplified for one sortie is on the safe side, and out of its way."""

import math
from collections.abc import Iterator

import numpy as np
import shapely

from wrsn_planner.airspace import Airspace, airspace_of
from wrsn_planner.checking.airspace_rules import true_outlines
from wrsn_planner.checking.replayed import Replayed
from wrsn_planner.checking.violation import Violation
from wrsn_planner.missions import shared_fences
from wrsn_planner.model import GeoPoint, Mission

_NEAR_M = 25.0  # the autopilot must know every zone this near to the way
_ROUNDING_M = 0.1
_CIRCLE_ERROR_M = 0.02


def check_geofence(flight: Replayed, mission: Mission) -> Iterator[Violation]:
    site, airspace = flight.site, airspace_of(flight.site)
    if shared_fences(site, flight.sortie) is not None:
        return  # These are the outlines themselves.
    way = shapely.LineString([flight.legs[0].start[:2], *(leg.end[:2] for leg in flight.legs)])
    allowed = way.buffer(_NEAR_M, quad_segs=2)
    for shape, keeps_in in _shapes(airspace, mission):
        allowed = allowed & shape if keeps_in else allowed - shape
    if not allowed.covers(way):
        yield flight.broke("mission", "Its autopilot's fence lies across its way.")
    allowed = allowed.buffer(-_ROUNDING_M)
    outlines, fence = true_outlines(airspace)
    for index in sorted(outlines.query(allowed, predicate="intersects")):
        zone = site.no_fly[index]
        # A circle's outline is a polygon round it.
        if (circle := zone.circle) and (
            allowed.distance(shapely.Point(circle.x_m, circle.y_m)) > circle.radius_m
        ):
            continue
        if zone.floor is None and (zone.ceiling is None or zone.ceiling.above == "ground"):
            yield flight.broke("mission", f"Its autopilot's fence leaves out '{zone.name}'.")
    keeps_in = any(shape.inclusion for shape in mission.fence_polygons)
    if fence is not None and keeps_in and not (allowed.is_empty or fence.covers(allowed)):
        yield flight.broke("mission", "Its autopilot's fence reaches beyond the site's.")


def _shapes(airspace: Airspace, mission: Mission) -> Iterator[tuple[shapely.Geometry, bool]]:
    def local(*points: GeoPoint) -> np.ndarray:
        return np.array([airspace.projection.to_local(point.lat, point.lon) for point in points])

    for shape in mission.fence_polygons:
        yield shapely.make_valid(shapely.Polygon(local(*shape.vertices))), shape.inclusion
    for circle in mission.fence_circles:
        sides = math.ceil(math.sqrt(circle.radius_m / _CIRCLE_ERROR_M))  # for each quarter
        yield shapely.Point(*local(circle.centre)).buffer(circle.radius_m, sides), circle.inclusion
