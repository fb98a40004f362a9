"""A tour being put together, one request at a time."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from wrsn_planner.model import DroneState, Floats, Request
from wrsn_planner.travel.fleet import DroneTravel, Row

NEARLY_FULL = 0.94
SPARE = 0.002
"""The share of a battery kept for what the tables leave out, such as which spot of a pad."""


class TourBudget:
    """It takes a request only if the drone can still land at a station afterwards."""

    def __init__(
        self,
        drone_travel: DroneTravel,
        nodes: dict[str, int],
        start: DroneState,
        spendable_j: float,
        exits: Row,
        until_s: float,
        usable: Callable[[], Iterable[str]],
    ) -> None:
        self.requests: list[Request] = []
        self._drone_travel, self._nodes, self._exits, self._until_s = (
            drone_travel,
            nodes,
            exits,
            until_s,
        )
        self._start, self._spendable_j, self._charging_j = start, spendable_j, 0.0
        self._usable = usable
        costs, place = drone_travel.costs, start.place
        if place.kind == "air":
            rise = costs.physics.climb(max(0.0, costs.height_m - place.height_m))
        else:
            rise = costs.takeoff
        self.node = drone_travel.station_nodes.get(place.id) if place.kind == "station" else None
        self._row = (
            drone_travel.row_from(place.position)
            if self.node is None
            else drone_travel.row(self.node)
        )
        self.position = place.position
        self.time_s = start.time_s + rise.time_s
        self.left_j = spendable_j - rise.energy_j - SPARE * drone_travel.airframe.battery_j
        payload_kg = drone_travel.airframe.payload_kg
        self._left_kg = math.inf if payload_kg is None else payload_kg

    def flight_s(self, request: Request) -> float:
        """From the last stop to above the sensor."""
        return self._row[0].item(self._nodes[request.sensor_id])

    def nearest(self, requests: list[Request]) -> Request:
        nodes = self._nodes
        return requests[self._row[0][[nodes[r.sensor_id] for r in requests]].argmin()]

    def start_s(self, request: Request) -> float:
        """When its charging would begin, were it next."""
        return self.time_s + self.flight_s(request) + self._drone_travel.costs.down.time_s

    def end_s(self, request: Request) -> float:
        start_s = self.start_s(request)
        return start_s + self._drone_travel.costs.physics.charge_s(request, start_s)

    @property
    def flying_j(self) -> float:
        """All that it will have spent by its landing, but for the charging."""
        exit_j = 0.0 if self.node is None else self._exits[1].item(self.node)
        return self._spendable_j - self.left_j + exit_j - self._charging_j

    def detours_j(self, request: Request, sensor_ids: Sequence[str]) -> Floats:
        """What passing over each of these sensors would add to the way to a request."""
        nodes, goal = [self._nodes[name] for name in sensor_ids], self._nodes[request.sensor_id]
        via_j: Floats = self._row[1][nodes] + self._drone_travel.row(goal)[1][nodes]
        return via_j - self._row[1].item(goal)

    def fits(self, request: Request) -> bool:
        return self._visit(request) is not None

    def add(self, request: Request) -> bool:
        visit = self._visit(request)
        if visit is None:
            return False
        request, self.time_s, self.left_j, charging_j = visit
        self._charging_j += charging_j
        self.requests.append(request)
        self.node, self.position = self._nodes[request.sensor_id], request.position
        self._row = self._drone_travel.row(self.node)
        self._left_kg -= request.payload_kg
        return True

    def _visit(self, request: Request) -> tuple[Request, float, float, float] | None:
        """The request as it would be served, the time and energy after it, and its charging."""
        drone_travel, costs, node = (
            self._drone_travel,
            self._drone_travel.costs,
            self._nodes[request.sensor_id],
        )
        there_j = self.left_j - self._row[1].item(node) - drone_travel.stop_j
        spare_j = there_j - self._exits[1].item(node)
        net_w = drone_travel.airframe.delivered_w - request.drain_w
        if spare_j < 0 or net_w <= 0 or request.payload_kg > self._left_kg:
            return None
        start_s = self.time_s + self._row[0].item(node) + costs.down.time_s
        held_j, charging_w = request.energy_at(start_s), costs.physics.charging_w
        charge_s = max(0.0, request.target_j - held_j) / net_w
        if charge_s * charging_w > spare_j:
            if self.requests or not self._is_its_best_chance(node, spare_j):
                return None
            charge_s = spare_j / charging_w
            request = replace(request, target_j=held_j + charge_s * net_w)
        end_s = start_s + charge_s + costs.up.time_s
        if end_s + self._exits[0].item(node) > self._until_s:
            return None
        if len(self.requests) >= costs.max_stops:
            return None
        return request, end_s, there_j - charge_s * charging_w, charge_s * charging_w

    def _is_its_best_chance(self, node: int, spare_j: float) -> bool:
        """A sensor that no tour can fill gets what a full drone from the nearest station has."""
        drone_travel, start = self._drone_travel, self._start
        if (
            start.place.kind != "station"
            or start.energy_j < NEARLY_FULL * drone_travel.airframe.battery_j
        ):
            return False
        return (
            spare_j > 0
            and drone_travel.depot(node, (start.place.id, *self._usable()))[0] == start.place.id
        )
