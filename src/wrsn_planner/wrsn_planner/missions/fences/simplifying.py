"""Fewer fence entries, by steps that only ever add to the forbidden side."""

import heapq
import itertools
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np
import shapely

from wrsn_planner.airspace import polygon
from wrsn_planner.model import Circle, Zone

Xy = tuple[float, float]

# A square metre that is given up counts less with its distance from the flight, beyond this.
_CLOSE_M = 15.0
_CIRCLE_SPARE_M = 0.05  # a fence is rounded to a centimetre
_LONGEST_SPIKE = 3.0  # of a new corner from the edge that it replaces, in lengths of that edge
_NEIGHBOURS = 4  # how many shapes each is tried with, to merge them


@dataclass(eq=False)
class Loop:
    """A polygon whose forbidden side is on the left of its edges."""

    corners: list[Xy]
    keeps_in: bool = False


Shape = Loop | Circle
"""A circle here is one to keep out of."""


def entries(shapes: Sequence[Shape]) -> int:
    return sum(1 if isinstance(shape, Circle) else len(shape.corners) for shape in shapes)


def simplified(
    shapes: Sequence[Shape], most: int, flight: shapely.Geometry, clear_m: float
) -> list[Shape]:
    """Down to `most` entries if that can be done, with nothing added within `clear_m` of `flight`.

    The step that gives up least for each entry that it saves is taken first.
    """
    shapely.prepare(flight)
    search = _Search(flight, clear_m)
    done = search.run(shapes, most)
    while entries(done) > most and (fewer := search.merged(done, most)) is not None:
        done = search.run(fewer, most)
    return done


@dataclass(eq=False)
class _Corner:
    xy: Xy
    loop: Loop
    before: "_Corner" = field(init=False)
    after: "_Corner" = field(init=False)
    gone: bool = False


@dataclass(frozen=True)
class _Step:
    """A run of corners gives way to a straight edge, or to one new corner."""

    run: tuple[_Corner, ...]
    """With the corner that stays on either side."""
    new: Xy | None
    triangle: tuple[Xy, Xy, Xy]
    """What becomes forbidden."""


class _Search:
    def __init__(self, flight: shapely.Geometry, clear_m: float) -> None:
        self._flight, self._clear_m = flight, clear_m
        self._heap: list[tuple[float, int, _Step | tuple[Loop, Circle, int]]] = []
        self._order = itertools.count()
        self._corners: dict[Loop, list[_Corner]] = {}

    def run(self, shapes: Sequence[Shape], most: int) -> list[Shape]:
        circles = [shape for shape in shapes if isinstance(shape, Circle)]
        self._heap, self._corners = [], {}
        for shape in shapes:
            if isinstance(shape, Loop):
                self._add(shape)
        count = entries(shapes)
        while count > most and self._heap:
            step = heapq.heappop(self._heap)[2]
            if isinstance(step, _Step):
                count -= self._take(step)
            elif step[0] in self._corners:
                loop, circle, size = step
                if len(self._corners[loop]) == size:
                    circles.append(circle)
                    count -= len(self._corners.pop(loop)) - 1
                else:
                    self._offer_circle(loop, circle)
        loops = (Loop([c.xy for c in ring], loop.keeps_in) for loop, ring in self._corners.items())
        return [*loops, *circles]

    def merged(self, shapes: Sequence[Shape], most: int) -> list[Shape] | None:
        """With neighbours joined in pairs, each into a circle or a hull. None if none can be."""
        out = [s for s in shapes if isinstance(s, Circle) or not s.keeps_in]
        outlines = [_outline(shape) for shape in out]
        middles = shapely.get_coordinates(shapely.centroid(outlines))
        offers = []
        for i, middle in enumerate(middles):
            for j in np.argsort(np.hypot(*(middles - middle).T))[: _NEIGHBOURS + 1].tolist():
                if i != j and (offer := self._joined(outlines[i], outlines[j])):
                    offers.append((offer[0], i, j, offer[1]))
        used: set[int] = set()
        joined: list[Shape] = []
        count = entries(shapes)
        for _, i, j, shape in sorted(offers, key=lambda offer: offer[:3]):
            if count > most and not {i, j} & used:
                used |= {i, j}
                joined.append(shape)
                count -= max(1, entries([out[i], out[j]]) - entries([shape]))
        kept = [shape for i, shape in enumerate(out) if i not in used]
        fence = [s for s in shapes if isinstance(s, Loop) and s.keeps_in]
        return [*fence, *kept, *joined] if joined else None

    def _joined(self, *outlines: shapely.Geometry) -> tuple[float, Shape] | None:
        hull = shapely.GeometryCollection(outlines).convex_hull
        circle = _circle_round(hull)
        if (gap_m := self._gap_m(circle)) > self._clear_m:
            return _cost(math.pi * circle.radius_m**2, gap_m), circle
        # A hull may take more entries than the two did, until later steps join it with others.
        gap_m = hull.distance(self._flight)
        return (_cost(hull.area, gap_m), loop_of(hull.exterior)) if gap_m > self._clear_m else None

    def _add(self, loop: Loop) -> None:
        ring = self._corners[loop] = [_Corner(xy, loop) for xy in loop.corners]
        for before, after in zip(ring, ring[1:] + ring[:1], strict=True):
            before.after, after.before = after, before
        self._offer(ring)
        if not loop.keeps_in:
            self._offer_circle(loop, _circle_round(shapely.Polygon(loop.corners)))

    def _offer_circle(self, loop: Loop, circle: Circle) -> None:
        if (gap_m := self._gap_m(circle)) > self._clear_m:
            ring = self._corners[loop]
            area_m2 = math.pi * circle.radius_m**2 - shapely.Polygon([c.xy for c in ring]).area
            cost = _cost(area_m2, gap_m) / (len(ring) - 1)
            heapq.heappush(self._heap, (cost, next(self._order), (loop, circle, len(ring))))

    def _offer(self, corners: Sequence[_Corner]) -> None:
        steps = [step for corner in corners for step in _steps(corner)]
        if steps:
            triangles = shapely.polygons(np.array([step.triangle for step in steps]))
            gaps_m = shapely.distance(triangles, self._flight).tolist()
            for step, area_m2, gap_m in zip(steps, shapely.area(triangles), gaps_m, strict=True):
                if gap_m > self._clear_m or area_m2 == 0:
                    heapq.heappush(self._heap, (_cost(area_m2, gap_m), next(self._order), step))

    def _take(self, step: _Step) -> bool:
        first, *middle, last = step.run
        ring = self._corners.get(first.loop, [])
        if len(ring) <= 3 or any(
            a.gone or a.after is not b for a, b in itertools.pairwise(step.run)
        ):
            return False
        new = [] if step.new is None else [_Corner(step.new, first.loop)]
        at = ring.index(last)
        changed = [c for c in ring[at:] + ring[:at] if c not in middle] + new
        if not shapely.is_simple(shapely.linearrings([c.xy for c in changed])):
            return False
        for corner in middle:
            corner.gone = True
        for before, after in itertools.pairwise([first, *new, last]):
            before.after, after.before = after, before
        self._corners[first.loop] = changed
        self._offer([first.before, first, *new, last])
        return True

    def _gap_m(self, circle: Circle) -> float:
        return float(shapely.Point(circle.x_m, circle.y_m).distance(self._flight) - circle.radius_m)


def loop_of(ring: shapely.LinearRing, keeps_in: bool = False) -> Loop:
    corners = [(x_m, y_m) for x_m, y_m in ring.coords[:-1]]
    return Loop(corners if ring.is_ccw != keeps_in else corners[::-1], keeps_in)


def _steps(corner: _Corner) -> Iterator[_Step]:
    """A hollow corner can be bridged, and the edge between two that jut out can become a point."""
    run = corner.before, corner, corner.after, corner.after.after
    a, b, c, d = (each.xy for each in run)
    if _cross(a, b, b, c) <= 0:
        yield _Step(run[:3], None, (a, b, c))
    elif _cross(b, c, c, d) > 0 and (meeting := _cross(a, b, c, d)) > 0:
        share = _cross(b, c, c, d) / meeting
        new = b[0] + share * (b[0] - a[0]), b[1] + share * (b[1] - a[1])
        if math.dist(new, b) <= _LONGEST_SPIKE * math.dist(b, c):
            yield _Step(run, new, (b, new, c))


def _cross(a: Xy, b: Xy, c: Xy, d: Xy) -> float:
    """Positive if the direction from `c` to `d` turns left from that from `a` to `b`."""
    return (b[0] - a[0]) * (d[1] - c[1]) - (b[1] - a[1]) * (d[0] - c[0])


def _cost(area_m2: float, gap_m: float) -> float:
    return area_m2 / (_CLOSE_M + gap_m) ** 2


def _outline(shape: Shape) -> shapely.Polygon:
    if isinstance(shape, Loop):
        return shapely.Polygon(shape.corners)
    return polygon(Zone.from_circle("", shape, sides=8))


def _circle_round(shape: shapely.Geometry) -> Circle:
    middle = shapely.minimum_bounding_circle(shape).centroid
    reach_m = np.hypot(*(shapely.get_coordinates(shape) - (middle.x, middle.y)).T).max()
    return Circle(middle.x, middle.y, math.ceil(100 * (reach_m + _CIRCLE_SPARE_M)) / 100)
