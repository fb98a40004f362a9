"""What one visit with a whole battery can give a sensor that may need several."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from wrsn_planner.model import Floats, Request
from wrsn_planner.travel.budget import SPARE
from wrsn_planner.travel.costs import Costs
from wrsn_planner.travel.refusals import LEAST_VISIT, Reasons, refusals


class FullVisit(NamedTuple):
    """A tour to one sensor from the best station, with all that is left spent on charging."""

    costs: Costs
    """In the mode in which the sensor is served."""
    flying_j: float
    charging_j: float
    charge_s: float
    cycle_s: float
    """About how long it is until the drone can leave again with a full battery."""


class FullVisits:
    """One drone's, to each of some requests. Each is worked out when it is first asked for."""

    def __init__(self, costs: Costs, requests: Sequence[Request]) -> None:
        self._costs, self._requests = costs, requests
        self._known: dict[tuple[int, float], FullVisit | None] = {}

    def to(self, index: int, payload_kg: float = 0.0) -> FullVisit | None:
        """None where the drone cannot make a visit that is worth its flight."""
        if (index, payload_kg) not in self._known:
            self._known[index, payload_kg] = self._visit(index, payload_kg)
        return self._known[index, payload_kg]

    def _visit(self, index: int, payload_kg: float) -> FullVisit | None:
        costs, airframe, request = self._costs, self._costs.airframe, self._requests[index]
        loaded = replace(request, payload_kg=payload_kg)
        if refusals(costs, [loaded], LEAST_VISIT)[0] if payload_kg else self._refusals[index]:
            return None
        way = costs.serving(replace(request, energy_j=0.0))
        if costs.legs.exact and not payload_kg:
            flying_j = way.least_visit_j + self._legs_j.item(index)
        else:
            flying_j = way.visit_j(request.position, payload_kg=payload_kg)
        charging_j = airframe.usable_j - SPARE * airframe.battery_j - flying_j
        charge_s = charging_j / way.physics.carrying(payload_kg).charging_w
        recharge_s = way.physics.recharge_s(airframe.floor_j, airframe.battery_j)
        cycle_s = flying_j / way.physics.hover_w + charge_s + recharge_s
        return FullVisit(way, flying_j, charging_j, charge_s, cycle_s) if charging_j > 0 else None

    @cached_property
    def _refusals(self) -> Reasons:
        unloaded = [replace(r, payload_kg=0.0) if r.payload_kg else r for r in self._requests]
        return refusals(self._costs, unloaded, LEAST_VISIT)

    @cached_property
    def _legs_j(self) -> Floats:
        return self._costs.there_and_back_j([request.position for request in self._requests])
