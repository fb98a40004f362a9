"""Sorties as autopilot missions."""

from wrsn_planner.missions.compile import compile_route, compile_sortie
from wrsn_planner.missions.fences.choice import (
    fences_fit,
    least_fence_entries,
    shared_fences,
    sortie_fences,
)
from wrsn_planner.missions.items import fits_autopilot
from wrsn_planner.missions.returns.analysis import (
    Returns,
    Stretch,
    analyse_returns,
    return_height_m,
)
from wrsn_planner.missions.returns.rally import return_destination, with_rally_points
from wrsn_planner.missions.rules import autopilot_objections

__all__ = [
    "Returns",
    "Stretch",
    "analyse_returns",
    "autopilot_objections",
    "compile_route",
    "compile_sortie",
    "fences_fit",
    "fits_autopilot",
    "least_fence_entries",
    "return_destination",
    "return_height_m",
    "shared_fences",
    "sortie_fences",
    "with_rally_points",
]
