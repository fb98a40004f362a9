"""What it costs a drone to get somewhere, and whether its battery allows it."""

from wrsn_planner.travel.budget import SPARE, TourBudget
from wrsn_planner.travel.costs import Costs, costs_of
from wrsn_planner.travel.fleet import DroneTravel, FleetTravel

__all__ = ["SPARE", "Costs", "DroneTravel", "FleetTravel", "TourBudget", "costs_of"]
