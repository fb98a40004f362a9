"""Back-and-forth sweeps, and the convex decomposition of least width that precedes them."""

import math

import numpy as np
import shapely
from shapely import Geometry, affinity
from shapely.ops import split

from wrsn_planner.checking.coverage import polygons
from wrsn_planner.coverage.viewpoints import Xy
from wrsn_planner.model import Floats

Lane = tuple[Xy, Xy]
_MOST_CORNERS, _MOST_DIRECTIONS = 16, 8  # The deepest corners and longest edges tried for a cut.
_ANGLES = np.linspace(0, math.pi, 36, endpoint=False)  # The directions in which a width is taken.
_ACROSS = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])


def least_width(shape: Geometry) -> tuple[float, float]:
    """The width of its hull, and the angle in radians along which that is narrowest."""
    hull = shapely.get_coordinates(shape.convex_hull)
    edges = np.diff(hull, axis=0)
    angles = np.arctan2(edges[:, 1], edges[:, 0])
    widths_m = np.ptp(hull @ np.array([-np.sin(angles), np.cos(angles)]), axis=0)
    return float(widths_m.min()), float(angles[widths_m.argmin()])


def lanes(ground: Geometry, angle: float, reach_m: float, flyable: Geometry) -> list[Lane]:
    """Parallel lanes that see `reach_m` to each side, row by row, each from its low end."""
    level = affinity.rotate(ground, -angle, origin=(0, 0), use_radians=True)
    west, south, east, north = level.bounds
    edges_m = np.linspace(south, north, math.ceil((north - south) / (2 * reach_m) - 1e-9) + 1)
    turn = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    found: list[Lane] = []
    # Rounding in the rotation can make an outline touch itself.
    strips = shapely.box(west, edges_m[:-1], east, edges_m[1:])
    for strip in shapely.intersection(shapely.make_valid(level), strips):
        if (strip := polygons(strip)).is_empty:
            continue
        y_m = (strip.bounds[1] + strip.bounds[3]) / 2
        for from_m, to_m in _spans(strip, y_m, reach_m):
            found += _flyable_parts(np.array([(from_m, y_m), (to_m, y_m)]) @ turn, flyable)
    return found


def boustrophedon(piece: Geometry, reach_m: float, flyable: Geometry) -> list[Xy]:
    """One path over a convex piece, with the fewest turns."""
    path: list[Xy] = []
    for number, lane in enumerate(lanes(piece, least_width(piece)[1], reach_m, flyable)):
        path += dict.fromkeys(lane[::-1] if number % 2 else lane)
    return path


def convex_pieces(polygon: Geometry, lane_m: float) -> list[Geometry]:
    """Cuts at concave corners, each time for the least sum of widths.

    A piece that one lane spans is left whole, since cutting it can only add turns.
    """
    pending, pieces = [polygon], []
    while pending:
        piece = pending.pop()
        halves = []
        if least_width(piece)[0] > lane_m and piece.area < piece.convex_hull.area * (1 - 1e-6):
            cut = _through_a_hole(piece) if piece.interiors else _best_cut(piece)
            halves = [] if cut is None else list(polygons(split(piece, cut)).geoms)
        if len(halves) > 1:
            pending += halves
        else:
            pieces.append(piece)
    return pieces


def _spans(strip: Geometry, y_m: float, reach_m: float) -> list[tuple[float, float]]:
    """The shortest stretches of the line at `y_m` that see each part, joined across small gaps."""
    needs = []
    for part in strip.geoms:
        x_m, off_m = (shapely.get_coordinates(part.exterior) - (0, y_m)).T
        ahead_m = np.sqrt(np.maximum(reach_m**2 - off_m**2, 0.0))
        from_m, to_m = (x_m + ahead_m).min(), (x_m - ahead_m).max()
        needs.append((from_m, to_m) if from_m < to_m else ((from_m + to_m) / 2,) * 2)
    spans: list[tuple[float, float]] = []
    for from_m, to_m in sorted(needs):
        if spans and from_m - spans[-1][1] < 2 * reach_m:
            spans[-1] = (spans[-1][0], max(spans[-1][1], to_m))
        else:
            spans.append((from_m, to_m))
    return spans


def _flyable_parts(ends: Floats, flyable: Geometry) -> list[Lane]:
    start, end = (tuple(xy) for xy in ends.tolist())
    line = shapely.Point(start) if start == end else shapely.LineString(ends)
    if flyable.contains(line):
        return [(start, end)]
    parts = [part for part in shapely.get_parts(line.intersection(flyable)) if part.length > 0]
    return sorted(
        ((part.coords[0], part.coords[-1]) for part in parts),
        key=lambda lane: math.dist(start, lane[0]),
    )


def _through_a_hole(piece: Geometry) -> Geometry:
    """A cut from side to side, along the piece's length, through its middle hole."""
    angle = least_width(piece)[1]
    along = np.array([math.cos(angle), math.sin(angle)])
    holes = [shapely.Polygon(ring).representative_point() for ring in piece.interiors]
    centres = shapely.get_coordinates(holes)
    centre = centres[np.argsort(centres @ (-along[1], along[0]))[len(centres) // 2]]
    return shapely.LineString([centre - piece.length * along, centre + piece.length * along])


def _best_cut(piece: Geometry) -> Geometry | None:
    """From one of the deepest concave corners, parallel to one of the longest edges."""
    ring = shapely.get_coordinates(shapely.orient_polygons(piece))[:-1]
    edges = np.roll(ring, -1, axis=0) - ring
    lengths_m = np.hypot(*edges.T) + 1e-12
    headings = edges / lengths_m[:, None]
    concave = np.flatnonzero(_cross(np.roll(headings, 1, axis=0), headings) < -1e-6)
    depths_m = shapely.distance(piece.convex_hull.exterior, shapely.points(ring[concave]))
    longest = headings[np.argsort(-lengths_m)[:_MOST_DIRECTIONS]]
    best_m, best = math.inf, None
    for corner in concave[np.argsort(-depths_m)[:_MOST_CORNERS]]:
        # Carrying on either of the corner's own edges always removes it.
        own = [headings[corner - 1], -headings[corner]]
        rays = np.vstack([longest, -longest, own])
        inward = (_cross(own[0], rays) > -1e-9) & (_cross(headings[corner], rays) > -1e-9)
        width_m, end = _best_ray(np.roll(ring, -corner, axis=0), rays[inward])
        if width_m < best_m:
            best_m, best = width_m, shapely.LineString([ring[corner], end])
    return best


def _best_ray(ring: Floats, rays: Floats) -> tuple[float, Floats]:
    """Of the rays from the ring's first corner: the least sum of the two sides' widths, and a
    point just past where that ray leaves."""
    starts, edges = ring[1:-1] - ring[0], np.diff(ring[1:], axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        skew = _cross(rays[:, None], edges)
        reach_m, share = _cross(starts, edges) / skew, _cross(starts, rays[:, None]) / skew
    reach_m = np.where((reach_m > 1e-6) & (share >= 0) & (share <= 1), reach_m, np.inf)
    hits, reach_m = reach_m.argmin(axis=1) + 1, reach_m.min(axis=1)
    if not np.isfinite(reach_m).any():
        return math.inf, ring[0]
    rays, hits, reach_m = (values[np.isfinite(reach_m)] for values in (rays, hits, reach_m))
    ends = (ring[0] + rays * reach_m[:, None]) @ _ACROSS
    across = np.vstack([ring, ring[:1]]) @ _ACROSS
    widths_m = np.zeros(len(rays))
    for side, last in ((across, hits), (across[::-1], len(ring) - hits - 1)):
        high = np.maximum(np.maximum.accumulate(side)[last], ends)
        widths_m += (high - np.minimum(np.minimum.accumulate(side)[last], ends)).min(axis=1)
    best = widths_m.argmin()
    return float(widths_m[best]), ring[0] + rays[best] * (reach_m[best] + 1e-6)


def _cross(a: Floats, b: Floats) -> Floats:
    return np.asarray(a[..., 0] * b[..., 1] - a[..., 1] * b[..., 0])
