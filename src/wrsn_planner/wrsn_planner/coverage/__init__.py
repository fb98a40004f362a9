"""Period-area coverage: flights that charge the sensors and observe what they cannot."""

from wrsn_planner.coverage.periods import Period, live_through
from wrsn_planner.coverage.planner import (
    ALGORITHMS,
    DEFAULT_PERIOD_S,
    CoveragePlan,
    plan_coverage,
    require_options,
)
from wrsn_planner.coverage.reach import with_coverage_pads
from wrsn_planner.coverage.survey import default_time_limit_s
from wrsn_planner.coverage.tours.ordering import compile_kernels

__all__ = [
    "ALGORITHMS",
    "DEFAULT_PERIOD_S",
    "CoveragePlan",
    "Period",
    "compile_kernels",
    "default_time_limit_s",
    "live_through",
    "plan_coverage",
    "require_options",
    "with_coverage_pads",
]
