"""Ordered stops in, a timed and separated plan out. Every planner ends here."""

from wrsn_planner.scheduling.schedule import schedule
from wrsn_planner.scheduling.stops import Observe, Recharge, Serve, Stop, Work
from wrsn_planner.scheduling.tour import NoWayError, build_tour
from wrsn_planner.travel.costs import Costs, costs_of

__all__ = [
    "Costs",
    "NoWayError",
    "Observe",
    "Recharge",
    "Serve",
    "Stop",
    "Work",
    "build_tour",
    "costs_of",
    "schedule",
]
