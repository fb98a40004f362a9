"""Ordered stops in, a timed and separated plan out. Every planner ends here."""

from wrsn_planner.scheduling.cautions import running_out
from wrsn_planner.scheduling.schedule import schedule
from wrsn_planner.scheduling.stops import Observe, Recharge, Serve, Stop, Work
from wrsn_planner.scheduling.tour import NoWayError, build_tour

__all__ = [
    "NoWayError",
    "Observe",
    "Recharge",
    "Serve",
    "Stop",
    "Work",
    "build_tour",
    "running_out",
    "schedule",
]
