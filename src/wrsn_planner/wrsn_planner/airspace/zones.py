"""Where a planner may send a drone."""

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from wrsn_planner.model import Point, Site, Terrain, Zone

# Outlines are thinned by up to this much, and grown by a little more to make up for it.
_THINNING_M = 0.2
_GROWTH_M = 0.25
_FARTHEST_WAY_OUT_M = 1000.0


def polygon(zone: Zone) -> shapely.Polygon:
    return shapely.Polygon(zone.shell, zone.holes)


def zone_margin_m(site: Site) -> float:
    """The site's margin, but no less than the corners that its autopilots cut."""
    autopilots = (drone.airframe.autopilot for drone in site.drones)
    return max([site.limits.zone_margin_m, *(a.acceptance_radius_m for a in autopilots if a)])


def grown(shape: shapely.Geometry, by_m: float) -> shapely.Geometry:
    """With pointed corners, which cost a detour one waypoint each."""
    return shapely.buffer(shape, by_m, join_style="mitre", mitre_limit=2.0)


class Zones:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._margin_m = zone_margin_m(site)
        reach_m = self._margin_m + _GROWTH_M
        self._no_fly = [grown(polygon(z), reach_m).simplify(_THINNING_M) for z in site.no_fly]
        self.forbidden = shapely.union_all(self._no_fly)
        """The no-fly zones with their margin."""
        self._fenced = None
        if site.fence is not None:
            self._fenced = grown(polygon(site.fence), -reach_m).simplify(_THINNING_M)
        self.known_ground = None if site.terrain is None else _known_ground(site.terrain)
        bounds = [shape for shape in (self._fenced, self.known_ground) if shape is not None]
        self.inside = shapely.intersection_all(bounds) if bounds else None
        """Within the fence and over known ground; None where nothing bounds the site."""
        shapely.prepare([self.forbidden, self.inside])

    def allows(self, x_m: ArrayLike, y_m: ArrayLike) -> NDArray[np.bool_]:
        allowed = ~np.asarray(shapely.intersects_xy(self.forbidden, x_m, y_m))
        if self.inside is not None:
            allowed = allowed & shapely.contains_xy(self.inside, x_m, y_m)
        return np.asarray(allowed)

    def way_out(self, point: Point) -> tuple[float, float]:
        """The nearest allowed place, for a drone that has drifted into a margin."""
        if self.allows(point.x_m, point.y_m):
            return point.x_m, point.y_m
        place = shapely.Point(point.x_m, point.y_m)
        around = place.buffer(_FARTHEST_WAY_OUT_M) if self.inside is None else self.inside
        free = around.difference(self.forbidden).buffer(-_GROWTH_M)
        if free.is_empty:
            return point.x_m, point.y_m
        x_m, y_m = shapely.shortest_line(free, place).coords[0]
        return x_m, y_m

    def refusal(self, point: Point) -> str | None:
        """Why no drone may be at a point, as words to follow its name."""
        if self.allows(point.x_m, point.y_m):
            return None
        place = shapely.Point(point.x_m, point.y_m)
        for zone, with_margin in zip(self._site.no_fly, self._no_fly, strict=True):
            if polygon(zone).intersects(place):
                return f"lies inside the no-fly zone '{zone.name}'; move it or change the zone"
            if with_margin.intersects(place):
                return (
                    f"lies within the {self._margin_m:g} m margin of the no-fly zone "
                    f"'{zone.name}'; move it, or change the zone or its margin"
                )
        if self._fenced is not None and not self._fenced.contains(place):
            return (
                f"lies outside the fence, or within its {self._margin_m:g} m margin; "
                "move it or widen the fence"
            )
        return "lies where the terrain model has no elevations; give a model that covers it"


def _known_ground(terrain: Terrain) -> shapely.Geometry:
    rows, columns = terrain.elevations_m.shape
    # Each run of unknown grid points in a row spoils the cells all round it.
    unknown = np.pad(np.isnan(terrain.elevations_m), ((0, 0), (1, 1))).astype(np.int8)
    edges = np.diff(unknown, axis=1)
    (row, first), (_, after) = np.nonzero(edges == 1), np.nonzero(edges == -1)
    gaps = shapely.union_all(shapely.box(first - 1, row - 1, after, row + 1))
    cells = shapely.box(0, 0, columns - 1, rows - 1).difference(gaps)
    known = shapely.transform(cells, lambda xy: xy * terrain.step_m + (terrain.x_m, terrain.y_m))
    if gaps.is_empty:
        return grown(known, -_GROWTH_M)
    # A gap's edge is a staircase; smooth it, or every step becomes a corner to route by.
    return grown(known, -1.1 * terrain.step_m).simplify(terrain.step_m)
