"""Where a planner may send a drone."""

import numpy as np
import shapely
from numpy.typing import ArrayLike, NDArray

from wrsn_planner.airspace.floors import Floors
from wrsn_planner.airspace.outlines import (
    GROWTH_M,
    THINNING_M,
    grown,
    polygon,
    with_margin,
    zone_margin_m,
    zone_text,
)
from wrsn_planner.model import Point, Site, Terrain, Zone
from wrsn_planner.wording import some

_FARTHEST_WAY_OUT_M = 1000.0
_MOST_NAMED = 5


class Zones:
    def __init__(self, site: Site, floors: Floors) -> None:
        self._margin_m = zone_margin_m(site)
        self._closed = floors.closed
        self._no_fly = with_margin(site, [part or polygon(zone) for zone, part in floors.closed])
        self.forbidden = shapely.union_all(self._no_fly)
        """The no-fly zones with their margin, but for the parts that can be flown under."""
        self._fenced = None
        if site.fence is not None:
            reach_m = self._margin_m + GROWTH_M
            self._fenced = grown(polygon(site.fence), -reach_m).simplify(THINNING_M)
        self.known_ground = None if site.terrain is None else _known_ground(site.terrain)
        self._known = grown(polygon(site.zones_known), -GROWTH_M) if site.zones_known else None
        bounds = [s for s in (self._fenced, self.known_ground, self._known) if s is not None]
        self.inside = shapely.intersection_all(bounds) if bounds else None
        """Within the fence, over known ground and among known zones; None if all is."""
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
        free = around.difference(self.forbidden).buffer(-GROWTH_M)
        if free.is_empty:
            return point.x_m, point.y_m
        x_m, y_m = shapely.shortest_line(free, place).coords[0]
        return x_m, y_m

    def refusal(self, point: Point) -> str | None:
        """Why no drone may be at a point, as words to follow its name."""
        if self.allows(point.x_m, point.y_m):
            return None
        place = shapely.Point(point.x_m, point.y_m)
        met = [self._closed[i] for i in np.flatnonzero(shapely.intersects(self._no_fly, place))]
        if within := [zone for zone, _ in met if polygon(zone).intersects(place)]:
            zone = max(within, key=lambda zone: zone.kind == "prohibited")
            others = list(dict.fromkeys(f"'{z.name}'" for z in within if z.name != zone.name))
            also = f", and inside {some(others, _MOST_NAMED)}" * bool(others)
            return f"lies inside the no-fly zone {_named(zone)}{also}; {_remedy(zone)}"
        for zone, _ in met[:1]:
            return (
                f"lies within the {self._margin_m:g} m margin of the no-fly zone "
                f"{_named(zone)}; move it, or change the zone or its margin"
            )
        if self._known is not None and not self._known.contains(place):
            return "lies too far from the site for its no-fly zones to be known; add it to the site"
        if self._fenced is not None and not self._fenced.contains(place):
            return (
                f"lies outside the fence, or within its {self._margin_m:g} m margin; "
                "move it or widen the fence"
            )
        return "lies where the terrain model has no elevations; give a model that covers it"


def _named(zone: Zone) -> str:
    plain = zone.kind == "prohibited" and not (zone.floor or zone.ceiling or zone.part_time)
    return f"'{zone.name}'" if plain else f"'{zone.name}' ({zone_text(zone)})"


def _remedy(zone: Zone) -> str:
    room = "there is no room under its floor, so " if zone.floor else ""
    if zone.kind == "authorisation":
        return f"{room}move it, or list the zone under `authorisations` once the crew holds one"
    return f"{room}move it or change the zone"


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
        return grown(known, -GROWTH_M)
    # A gap's edge is a staircase; smooth it, or every step becomes a corner to route by.
    return grown(known, -1.1 * terrain.step_m).simplify(terrain.step_m)
