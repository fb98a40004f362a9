"""What it costs a drone to get somewhere, and whether its battery allows it.

An estimate may order candidates. Only a true cost may refuse a request or be quoted.
"""

from wrsn_planner.travel.budget import SPARE, TourBudget, cheapest_split, spendable_j
from wrsn_planner.travel.costs import ITEMS_PER_STOP, Costs, costs_of, xy_of
from wrsn_planner.travel.fleet import FleetTravel
from wrsn_planner.travel.legs import LegMatrix
from wrsn_planner.travel.refusals import (
    LEAST_VISIT,
    beyond_help,
    fleet_refusals,
    refusals,
    refusals_by_drone,
)
from wrsn_planner.travel.stations import cheapest_chains
from wrsn_planner.travel.visits import FullVisit, FullVisits

__all__ = [
    "ITEMS_PER_STOP",
    "LEAST_VISIT",
    "SPARE",
    "Costs",
    "FleetTravel",
    "FullVisit",
    "FullVisits",
    "LegMatrix",
    "TourBudget",
    "beyond_help",
    "cheapest_chains",
    "cheapest_split",
    "costs_of",
    "fleet_refusals",
    "refusals",
    "refusals_by_drone",
    "spendable_j",
    "xy_of",
]
