"""The PX4 parameters that a plan depends on: the values that it wants, and what others would do.

One table serves the preflight, the exported parameter files and the simulators.
"""

from wrsn_planner.missions.parameters.demands import Demands
from wrsn_planner.missions.parameters.outputs import charger_functions
from wrsn_planner.missions.parameters.rule import Finding, Values
from wrsn_planner.missions.parameters.table import (
    TIMING_PARAMETERS,
    findings,
    names_to_read,
    wanted_values,
)

__all__ = [
    "TIMING_PARAMETERS",
    "Demands",
    "Finding",
    "Values",
    "charger_functions",
    "findings",
    "names_to_read",
    "wanted_values",
]
