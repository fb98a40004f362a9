"""A zone as a shape and in words."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from wrsn_planner.model import Level, Site, Zone

Shapes = NDArray[Any]
"""An array of shapely's geometries."""

# Outlines are thinned by up to this much, and grown by a little more to make up for it.
THINNING_M = 0.2
GROWTH_M = 0.25

_KINDS = {
    "prohibited": "prohibited",
    "authorisation": "needs authorisation",
    "information": "information only",
}


def polygon(zone: Zone) -> shapely.Polygon:
    return shapely.Polygon(np.array(zone.shell), zone.holes or None)


def zone_margin_m(site: Site) -> float:
    """The site's margin, but no less than the corners that its autopilots cut."""
    autopilots = (drone.airframe.autopilot for drone in site.drones)
    return max([site.limits.zone_margin_m, *(a.acceptance_radius_m for a in autopilots if a)])


def grown(shape: shapely.Geometry, by_m: float) -> shapely.Geometry:
    """With pointed corners, which cost a detour one waypoint each."""
    return shapely.buffer(shape, by_m, join_style="mitre", mitre_limit=2.0)


def with_margin(site: Site, shapes: Sequence[shapely.Geometry]) -> Shapes:
    """The shapes as planners see them."""
    wider = grown(np.array(shapes, dtype=object), zone_margin_m(site) + GROWTH_M)
    return np.asarray(shapely.simplify(wider, THINNING_M))


def cells_shape(
    cells: NDArray[np.bool_], x_m: float, y_m: float, step_m: float
) -> shapely.Geometry:
    """The marked cells of a grid whose first row and column begin at x and y."""
    edges = np.diff(np.pad(cells, ((0, 0), (1, 1))).astype(np.int8), axis=1)
    (row, first), (_, after) = np.nonzero(edges == 1), np.nonzero(edges == -1)
    runs = shapely.union_all(shapely.box(first, row, after, row + 1))
    return shapely.transform(runs, lambda xy: xy * step_m + (x_m, y_m))


def zone_text(zone: Zone) -> str:
    """Its kind and its limits, such as "needs authorisation, 50 m AGL to 150 m AGL"."""
    words = [_KINDS[zone.kind] if zone.waived != "authorised" else "authorised"]
    if zone.floor or zone.ceiling:
        floor = _level_text(zone.floor) if zone.floor else "ground"
        words.append(f"{floor} to {_level_text(zone.ceiling)}" if zone.ceiling else f"from {floor}")
    if zone.waived == "inactive":
        words.append("inactive")
    elif zone.part_time:
        words.append("part-time, taken as active")
    return ", ".join(words)


def _level_text(level: Level) -> str:
    return level.text or f"{level.height_m:g} m {'AGL' if level.above == 'ground' else 'AMSL'}"
