"""Projection, ground, zones, detours and separation."""

from wrsn_planner.airspace.airspace import Airspace, airspace_of
from wrsn_planner.airspace.ground import interpolate_elevations, terrain_elevations
from wrsn_planner.airspace.outlines import grown, polygon, zone_margin_m, zone_text
from wrsn_planner.airspace.projection import Projection
from wrsn_planner.airspace.traffic import TRACKING_M, Traffic

__all__ = [
    "TRACKING_M",
    "Airspace",
    "Projection",
    "Traffic",
    "airspace_of",
    "grown",
    "interpolate_elevations",
    "polygon",
    "terrain_elevations",
    "zone_margin_m",
    "zone_text",
]
