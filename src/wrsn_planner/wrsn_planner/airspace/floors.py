"""Flying under zones: where there is room, and how high a drone may be there.

No drone flies over a zone, since a failsafe could bring it down into it. So a zone holds from its
floor upwards, wherever its ceiling is above the ground.
"""

import math
from itertools import pairwise

import numpy as np
import shapely
from numpy.typing import ArrayLike

from wrsn_planner.airspace.ground import Ground
from wrsn_planner.airspace.outlines import GROWTH_M, cells_shape, polygon, with_margin, zone_text
from wrsn_planner.model import Floats, Level, Point, Site, Zone
from wrsn_planner.model.places import xyz_table

# Over uneven ground a drone needs this much room between its least height and a floor, and keeps
# up to this much under the floor, or each bump would take a waypoint.
_LEAST_ROOM_M = 2.0
_SLACK_M = 3.0
_BESIDE_AN_EDGE_M = 0.01
# The map of where the ground is too high for a floor has cells of this size, or this many a side.
_CELL_M = 5.0
_MOST_CELLS = 400
_BEYOND_THE_PLACES_M = 500.0  # how far that map reaches without a terrain model


class Floors:
    def __init__(self, site: Site, ground: Ground, least_m: float, sampling_m: float) -> None:
        """A cruising drone needs `least_m` above the ground, which is known to `sampling_m`."""
        self._site, self._ground, self._least_m = site, ground, least_m
        self._margin_m, self._sampling_m = site.limits.floor_margin_m, sampling_m
        self._slack_m = 0.0 if ground.flat else _SLACK_M
        self._needed_m = least_m + (0.0 if ground.flat else _LEAST_ROOM_M)
        self.lowest_ground_m, self._highest_ground_m = _known_elevations(site)
        self.closed: list[tuple[Zone, shapely.Geometry | None]] = []
        """Each zone that leaves no room under it, with None or the part of the map where not."""
        self.open: list[Zone] = []
        """The zones that leave room under some or all of their outline."""
        for zone in site.no_fly:
            self._sort(zone)
        self._shapes = with_margin(site, [polygon(zone) for zone in self.open])
        shapely.prepare(self._shapes)
        self._tree = shapely.STRtree(self._shapes)
        self.lowest_m = min(map(self._least_headroom_m, self.open), default=math.inf)
        """The least height above the ground to which a floor holds a drone anywhere."""

    def outlines(self) -> list[tuple[Zone, shapely.Geometry]]:
        """Where no drone may be at any height, with no margin."""
        shapes = ((z, polygon(z) if part is None else polygon(z) & part) for z, part in self.closed)
        return [(zone, shape) for zone, shape in shapes if shape.area > 0]

    def altitude_m(self, zone: Zone, ground_m: Floats) -> Floats:
        """Of a zone's floor over ground of this elevation; inf where the ground is above it all."""
        floor = zone.floor or Level(0.0)
        floor_m = floor.height_m + (ground_m if floor.above == "ground" else 0.0)
        return np.where(ground_m >= self._buried_m(zone), np.inf, floor_m)

    def most_m(self, x_m: ArrayLike, y_m: ArrayLike) -> Floats:
        """The greatest altitude that a plan may use at each place; inf under no floor."""
        xs, ys = np.atleast_1d(np.asarray(x_m, float)), np.atleast_1d(np.asarray(y_m, float))
        most_m = np.full(len(xs), np.inf)
        if len(near := self._tree.query(shapely.box(xs.min(), ys.min(), xs.max(), ys.max()))):
            ground_m = self._ground.elevation_m(xs, ys)
            for index in near:
                within = shapely.intersects_xy(self._shapes[index], xs, ys)
                most_m = np.where(within, np.fmin(most_m, self._most_m(index, ground_m)), most_m)
        return most_m

    def lowered_m(self, x_m: float, y_m: float, altitude_m: float) -> float:
        """The altitude for cruising above a place, if the one wanted is too near a floor."""
        if not self.open:
            return altitude_m
        ground_m = self._ground.elevation_m(x_m, y_m)
        return min(altitude_m, float(self._easy_m(self.most_m(x_m, y_m), ground_m)[0]))

    def under(self, line: Floats, low_m: float) -> Floats | None:
        """A line of x, y and altitude, lowered to pass under every floor and with the points that
        this takes. It stays `low_m` above the ground where it can. None if there is no room."""
        if not self.open or not len(self._met(line)):
            return line
        pieces = [self._piece(start, end, low_m) for start, end in pairwise(line)]
        kept = [piece for piece in pieces if piece is not None]
        if len(kept) < len(pieces):
            return None
        return np.vstack([kept[0][:1], *(piece[1:] for piece in kept)])

    def height_under_m(self, region: shapely.Geometry) -> float:
        """A height above the ground that no floor lowers anywhere in a region."""
        over = (self.open[index] for index in self._tree.query(region, predicate="intersects"))
        most_m = min(map(self._least_headroom_m, over), default=math.inf)
        return float(self._easy_m(np.array(most_m), np.array(0.0)))

    def refusal(self, point: Point, above_m: float) -> str | None:
        """Why no drone may be so high above a point, as words to follow its name."""
        altitude_m = point.elevation_m + above_m
        if self.lowered_m(point.x_m, point.y_m, altitude_m) >= altitude_m:
            return None
        ground_m = self._ground.elevation_m([point.x_m], [point.y_m])
        over = self._tree.query(shapely.Point(point.x_m, point.y_m), predicate="intersects")
        zone = self.open[min(over, key=lambda index: float(self._most_m(index, ground_m)[0]))]
        return (
            f"stands too high under the no-fly zone '{zone.name}' ({zone_text(zone)}) for a drone "
            "to get above it; move it, or check its elevation"
        )

    def _met(self, line: Floats) -> list[int]:
        path = shapely.LineString(line[:, :2])
        return [i for i in self._tree.query(path) if self._shapes[i].intersects(path)]

    def _most_m(self, index: int, ground_m: Floats) -> Floats:
        zone = self.open[index]
        doubt_m = self._sampling_m if zone.floor and zone.floor.above == "ground" else 0.0
        return self.altitude_m(zone, ground_m) - self._margin_m - doubt_m

    def _easy_m(self, most_m: Floats, ground_m: Floats) -> Floats:
        halfway_m = (most_m + ground_m + self._least_m) / 2
        return np.minimum(most_m, np.fmax(most_m - self._slack_m, halfway_m))

    def _piece(self, start: Floats, end: Floats, low_m: float) -> Floats | None:
        """One straight leg as several, each of which runs between the ground and the floors."""
        ends = np.array([start, end])
        if not (met := self._met(ends)):
            return ends
        line = start + self._shares(ends, met)[:, None] * (end - start)
        line[-1] = end
        ground_m, most_m = self._ground.elevation_m(*line.T[:2]), self.most_m(*line.T[:2])
        if (most_m < ground_m + self._site.limits.clearance_m + self._sampling_m).any():
            return None
        line[:, 2] = np.minimum(line[:, 2], self._easy_m(most_m, ground_m))
        least_m = np.minimum(ground_m + low_m, line[:, 2])
        along_m = np.hypot(*(line[:, :2] - start[:2]).T)
        return line[_corners(along_m, line[:, 2], least_m, most_m)]

    def _shares(self, ends: Floats, met: list[int]) -> Floats:
        """How far along a leg to look: on both sides of each edge, and closely if not flat."""
        length_m = math.dist(*ends[:, :2])
        if length_m == 0:
            return np.array([0.0, 1.0])
        edges = shapely.intersection(self._shapes[met], shapely.LineString(ends[:, :2]))
        edges_m = np.hypot(*(shapely.get_coordinates(edges) - ends[0, :2]).T)
        beside_m = np.concatenate([edges_m - _BESIDE_AN_EDGE_M, edges_m + _BESIDE_AN_EDGE_M])
        steps = 1 if self._ground.flat else math.ceil(length_m / self._ground.step_m)
        shares = np.concatenate([np.linspace(0, 1, steps + 1), beside_m / length_m])
        return np.unique(np.clip(shares, 0, 1))

    def _buried_m(self, zone: Zone) -> float:
        """The elevation from which the ground rises out of a zone."""
        if zone.ceiling is None or zone.ceiling.above == "ground":
            return math.inf
        return zone.ceiling.height_m + self._margin_m + self._sampling_m

    def _cramped_m(self, zone: Zone) -> float:
        """The elevation above which the ground leaves no room under a zone."""
        if zone.floor is None:
            return -math.inf
        room_m = zone.floor.height_m - self._margin_m - self._needed_m
        if zone.floor.above == "sea":
            return room_m
        return math.inf if room_m >= self._sampling_m else -math.inf

    def _least_headroom_m(self, zone: Zone) -> float:
        floor = zone.floor or Level(0.0)
        ground_m = self._highest_ground_m if floor.above == "sea" else self._sampling_m
        return max(self._needed_m, floor.height_m - self._margin_m - ground_m)

    def _sort(self, zone: Zone) -> None:
        lowest_m, highest_m = self.lowest_ground_m, self._highest_ground_m
        cramped_m, buried_m = self._cramped_m(zone), self._buried_m(zone)
        if lowest_m >= buried_m:
            return
        if lowest_m > cramped_m and highest_m < buried_m:
            self.closed.append((zone, None))
            return
        if cramped_m >= lowest_m:
            self.open.append(zone)
        if highest_m > cramped_m:
            part = self._ground_between(zone, cramped_m, buried_m)
            self.closed += [] if part.is_empty else [(zone, part)]

    def _ground_between(self, zone: Zone, low_m: float, high_m: float) -> shapely.Geometry:
        """All of the map round a zone but the cells whose ground is surely outside a range."""
        (around,) = with_margin(self._site, [polygon(zone)])
        west, south, step_m, x_m, y_m = self._grid(around)
        if min(len(x_m), len(y_m)) < 2:
            return around
        nodes_m = self._ground.elevation_m(*np.meshgrid(x_m, y_m))
        corners_m = np.array(
            [nodes_m[1:, 1:], nodes_m[1:, :-1], nodes_m[:-1, 1:], nodes_m[:-1, :-1]]
        )
        free = (corners_m.max(axis=0) <= low_m) | (corners_m.min(axis=0) >= high_m)
        cells = cells_shape(free, west, south, step_m)
        # The cells' edge is a staircase; smooth it, or every step becomes a corner to route by.
        smooth = cells.buffer(-step_m - GROWTH_M, join_style="mitre").simplify(step_m)
        return around.difference(smooth)

    def _grid(self, shape: shapely.Geometry) -> tuple[float, float, float, Floats, Floats]:
        """Over a shape. It has every node of a terrain model, since the peaks are there."""
        if (terrain := self._site.terrain) is None:
            places = xyz_table(self._site.positions)[:, :2]
            corner, unit_m = places.min(axis=0) - _BEYOND_THE_PLACES_M, 0.0
            far = places.max(axis=0) + _BEYOND_THE_PLACES_M
        else:
            corner, unit_m = np.array([terrain.x_m, terrain.y_m]), terrain.step_m
            far = corner + unit_m * (np.array(terrain.elevations_m.shape[::-1]) - 1)
        low = np.maximum(corner, np.array(shape.bounds[:2]))
        high = np.minimum(far, np.array(shape.bounds[2:]))
        step_m = max(_CELL_M, float((high - low).max()) / _MOST_CELLS)
        if unit_m:
            step_m = unit_m / max(1, int(unit_m / step_m))
        # Three cells more all round, since the smoothing takes some off.
        low = corner + step_m * np.maximum(0, np.floor((low - corner) / step_m) - 3)
        high = np.minimum(far, high + 4 * step_m)
        x_m, y_m = (np.arange(a, b, step_m) for a, b in zip(low, high, strict=True))
        return float(low[0]), float(low[1]), step_m, x_m, y_m


def _known_elevations(site: Site) -> tuple[float, float]:
    """The lowest and the highest ground."""
    if site.terrain is not None and any(zone.floor or zone.ceiling for zone in site.no_fly):
        grid_m = site.terrain.elevations_m
        return float(np.nanmin(grid_m)), float(np.nanmax(grid_m))
    places = site.positions + [spot for station in site.stations for spot in station.layout]
    places += [drone.start for drone in site.drones if drone.start is not None]
    elevations_m = [place.elevation_m for place in places]
    return min(elevations_m), max(elevations_m)


def _corners(along_m: Floats, wanted_m: Floats, least_m: Floats, most_m: Floats) -> list[int]:
    """Few samples to join by straight lines at the altitudes wanted, within the two bounds."""

    def worst(first: int, last: int) -> int | None:
        span = slice(first + 1, last)
        line_m = np.interp(along_m[span], along_m[[first, last]], wanted_m[[first, last]])
        excess_m = np.maximum(line_m - most_m[span], least_m[span] - line_m)
        return first + 1 + int(excess_m.argmax()) if excess_m.max(initial=0) > 1e-6 else None

    kept, spans = [0], [(0, len(along_m) - 1)]
    while spans:
        first, last = spans.pop()
        if (split := worst(first, last)) is not None:
            spans += [(split, last), (first, split)]
        elif len(kept) > 1 and worst(kept[-2], last) is None:
            kept[-1] = last
        else:
            kept.append(last)
    return kept
