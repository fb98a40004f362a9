"""What a tour may spend, and what it has left as stops are added."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from wrsn_planner.model import Airframe, DroneState, Floats, Request
from wrsn_planner.physics import Cost
from wrsn_planner.travel.fleet import DroneTravel

_MOST_STOPS = 200
NEARLY_FULL = 0.94
SPARE = 0.002
"""The share of a battery kept for what the tables leave out, such as which spot of a pad."""
WORTHWHILE_PART_S = 1800.0
"""A charge that would outlast the flying hours is shortened, if at least this much remains."""
_SPARE_S = 300.0
"""Such a tour is to end this long before the hours do, in case its take-off is held."""


def spendable_j(airframe: Airframe, start: DroneState, leeway: float = 0.0) -> float:
    """What a planned tour may spend, with that share of the margin; with 1, all but the reserve.
    At a station it can first recharge."""
    most_j = airframe.battery_j if start.place.kind == "station" else start.energy_j
    if leeway >= 1:
        return most_j - airframe.reserve_j
    return most_j - airframe.floor_j + leeway * airframe.margin * airframe.battery_j


def cheapest_split(
    step_j: Floats, visit_j: Floats, station_j: Floats, opening_j: Floats, room_j: float
) -> tuple[float, list[tuple[int, int]]]:
    """Cuts stops that keep their order into tours of at most `room_j`, as cheaply as possible.

    For each stop it is given the leg from the one before, the visit, the leg to or from its
    station, and what else it costs to begin a tour there. It gives the energy, and each tour's
    first and last stop.
    """
    through_j = np.cumsum(step_j + visit_j)
    # A tour from stop i to stop j takes head_j[i] + tail_j[j].
    head_j, tail_j = station_j + visit_j - through_j, through_j + station_j
    start_j = head_j + opening_j
    first = np.zeros(len(step_j), np.intp)
    best_j = 0.0
    for last in range(len(step_j)):
        start_j[last] += best_j
        starts = slice(max(0, last - _MOST_STOPS), last + 1)
        fits = head_j[starts] <= room_j - tail_j[last]
        first[last] = starts.start + np.where(fits, start_j[starts], np.inf).argmin()
        best_j = start_j[first[last]] + tail_j[last]
    cuts = [len(step_j)]
    while cuts[-1]:
        cuts.append(int(first[cuts[-1] - 1]))
    return float(best_j), [(start, end - 1) for start, end in pairwise(cuts[::-1])]


class TourBudget:
    """It takes a request only if the drone can still land at a free station afterwards.

    The flights from and to stations are true. Those between sensors are estimates, which can
    leave a request to a later tour but never refuse it. So is the energy of several payloads, which
    errs on the high side. Where the drone may hover or land, `requests` name the mode of each stop.
    """

    def __init__(
        self,
        travel: DroneTravel,
        start: DroneState,
        spendable_j: float,
        free: tuple[str, ...],
        until_s: float,
        usable: Callable[[], tuple[str, ...]],
    ) -> None:
        self.requests: list[Request] = []
        self._travel, self._start, self._until_s = travel, start, until_s
        self._free, self._usable, self._columns = free, usable, travel.columns
        self.position = start.place.position
        self._row = travel.matrix.row(self.position)
        self._rise = travel.costs.launch(start.place)
        """From the start, or from the last charge, to cruise height."""
        self.time_s = start.time_s + self._rise.time_s
        self._spendable_j, self._spent_j, self._charging_j = spendable_j, 0.0, 0.0
        payload_kg = travel.airframe.payload_kg
        self._left_kg = math.inf if payload_kg is None else payload_kg
        self._weighs = travel.airframe.measured_mass_kg is not None
        if self._weighs and start.place.kind == "air":
            self._left_kg = min(self._left_kg, start.carried_kg + 1e-9)
        self._stages_j = [0.0]
        """What it will have spent by the end of each charge, but for the payloads."""

    def flight_s(self, request: Request) -> float:
        """From the last stop to above the sensor."""
        return self._row.item(0, self._columns[request.sensor_id])

    def nearest(self, requests: list[Request]) -> Request:
        return requests[self._row[0, [self._columns[r.sensor_id] for r in requests]].argmin()]

    def start_s(self, request: Request) -> float:
        """When its charging would begin, were it next."""
        return (
            self.time_s + self.flight_s(request) + self._travel.costs.serving(request).down.time_s
        )

    def end_s(self, request: Request) -> float:
        start_s = self.start_s(request)
        return start_s + self._travel.costs.physics.charge_s(request, start_s)

    @property
    def flying_j(self) -> float:
        """All that it will have spent by its landing, but for the charging."""
        return self._spent_j + self._exit(self.requests[-1]).energy_j - self._charging_j

    def detours_j(self, request: Request, sensor_ids: Sequence[str]) -> Floats:
        """What passing over each of these sensors would add to the way to a request."""
        columns = [self._columns[name] for name in sensor_ids]
        via_j: Floats = (
            self._row[1, columns] + self._travel.matrix.row(request.position)[1, columns]
        )
        return via_j - self._row.item(1, self._columns[request.sensor_id])

    def fits(self, request: Request) -> bool:
        return self._visit(request) is not None

    def fits_whole(self, request: Request) -> bool:
        """Whether it fits without a lower target."""
        visit = self._visit(request)
        return visit is not None and visit[0].target_j == request.target_j

    def add(self, request: Request) -> bool:
        visit = self._visit(request)
        if visit is None:
            return False
        request, end_s, self._spent_j, charging_j = visit
        self.requests.append(request)
        self._stages_j.append(self._spent_j)
        self.position, self._rise = request.position, self._travel.costs.serving(request).up
        self._row = self._travel.matrix.row(self.position)
        self.time_s = end_s + self._rise.time_s
        self._charging_j += charging_j
        self._left_kg -= request.payload_kg
        return True

    def _approach(self, request: Request) -> tuple[float, float]:
        """When its charging would begin, and what the tour would have spent by then."""
        travel, start = self._travel.serving(request), self._start
        if not self.requests and start.place.kind == "station":
            time_s, energy_j = travel.outward(start.place.id, request.sensor_id, 0.0)
            return start.time_s + time_s, energy_j
        leg_j = self._row.item(1, self._columns[request.sensor_id])
        spent_j = self._spent_j + self._rise.energy_j + leg_j + travel.costs.down.energy_j
        return self.start_s(request), spent_j

    def _exit(self, request: Request) -> Cost:
        took_off_m = self._start.place.position.elevation_m
        return self._travel.serving(request).exit(request.sensor_id, self._free, took_off_m)[1]

    def _burden(self, request: Request, spent_j: float, exit_j: float) -> tuple[float, float]:
        """What the payloads add to a tour that ends with this request, without its charge, and
        the power during that charge."""
        travel, start = self._travel.serving(request), self._start
        physics = travel.costs.physics
        loads_kg = [each.payload_kg for each in (*self.requests, request)]
        aboard_kg = max(0.0, start.carried_kg - sum(loads_kg))
        charging_w = physics.carrying(aboard_kg + request.payload_kg).charging_w
        if not (self.requests or aboard_kg) and start.place.kind == "station":
            outward = travel.outward(start.place.id, request.sensor_id, request.payload_kg)
            return outward.energy_j - spent_j, charging_w
        added_j = exit_j * (physics.carrying(aboard_kg).dearer - 1)
        stages_j = [*pairwise([*self._stages_j, spent_j])]
        for (from_j, to_j), load_kg in zip(stages_j[::-1], loads_kg[::-1], strict=True):
            aboard_kg += load_kg
            added_j += (to_j - from_j) * (physics.carrying(aboard_kg).dearer - 1)
        return added_j, charging_w

    def _visit(self, request: Request) -> tuple[Request, float, float, float] | None:
        """The request as it would be served, the time and spending after it, and its charging."""
        costs = self._travel.costs.serving(request)
        airframe = costs.airframe
        if not request.allows(airframe.charge_mode):
            return None
        if self._travel.airframe.charge_mode == "either":
            request = replace(request, charge_mode=airframe.charge_mode)
        start_s, spent_j = self._approach(request)
        spare_j = self._spendable_j - SPARE * airframe.battery_j - spent_j
        charge_s = costs.physics.charge_s(request, start_s)
        most_stops = self._travel.costs.max_stops
        full = request.payload_kg > self._left_kg or len(self.requests) >= most_stops
        if spare_j < 0 or charge_s == math.inf or full:
            return None
        exit_s, exit_j = self._exit(request)
        spare_j -= exit_j
        held_j, charging_w = request.energy_at(start_s), costs.physics.charging_w
        if self._weighs and spare_j >= 0:
            burden_j, charging_w = self._burden(request, spent_j, exit_j)
            spare_j -= burden_j
        most_s = spare_j / charging_w
        if (in_time_s := self._until_s - start_s - exit_s - _SPARE_S) >= WORTHWHILE_PART_S:
            most_s = min(most_s, in_time_s)
        if charge_s > most_s:
            if self.requests or spare_j <= 0 or not self._is_its_best_chance(request):
                return None
            charge_s = most_s
            request = replace(request, target_j=costs.physics.filled_j(request, held_j, charge_s))
        if start_s + charge_s + exit_s > self._until_s:
            return None
        charging_j = charge_s * costs.physics.charging_w
        return request, start_s + charge_s, spent_j + charging_j, charging_j

    def _is_its_best_chance(self, request: Request) -> bool:
        """A sensor that no tour can fill gets what a full drone from the nearest station has."""
        travel, place = self._travel.serving(request), self._start.place
        if (
            place.kind != "station"
            or self._start.energy_j < NEARLY_FULL * travel.airframe.battery_j
        ):
            return False
        return travel.depot(request.sensor_id, (place.id, *self._usable()))[0] == place.id
