"""The parameters that a plan depends on: the values that it wants, and what others would do.

One table for each firmware serves the preflight, the exported parameter files and the simulators.
"""

from wrsn_planner.missions.parameters.demands import Demands
from wrsn_planner.missions.parameters.judging import (
    findings,
    names_to_read,
    table_of,
    wanted_values,
)
from wrsn_planner.missions.parameters.outputs import charger_functions
from wrsn_planner.missions.parameters.px4 import TIMING_PARAMETERS
from wrsn_planner.missions.parameters.rule import Finding, Values

__all__ = [
    "TIMING_PARAMETERS",
    "Demands",
    "Finding",
    "Values",
    "charger_functions",
    "findings",
    "names_to_read",
    "table_of",
    "wanted_values",
]
