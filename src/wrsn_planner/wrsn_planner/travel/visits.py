"""What one visit with a whole battery can give a sensor that may need several."""

from typing import NamedTuple

from wrsn_planner.model import Request
from wrsn_planner.travel.budget import SPARE
from wrsn_planner.travel.costs import Costs


class FullVisit(NamedTuple):
    """A tour to one sensor from the best station, with all that is left spent on charging."""

    costs: Costs
    """In the mode in which the sensor is served."""
    flying_j: float
    charging_j: float
    charge_s: float
    cycle_s: float
    """About how long it is until the drone can leave again with a full battery."""


def full_visit(costs: Costs, request: Request) -> FullVisit:
    """`charging_j` is not above zero where the sensor is out of range."""
    way, airframe = costs.serving(request), costs.airframe
    flying_j = way.visit_j(request.position, payload_kg=request.payload_kg)
    charging_j = airframe.usable_j - SPARE * airframe.battery_j - flying_j
    charge_s = charging_j / way.physics.carrying(request.payload_kg).charging_w
    away_s = flying_j / way.physics.hover_w + charge_s
    recharge_s = way.physics.recharge_s(airframe.floor_j, airframe.battery_j)
    return FullVisit(way, flying_j, charging_j, charge_s, away_s + recharge_s)
