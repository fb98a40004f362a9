"""What the dispatcher asks again and again: the costs between stations and sensors."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache

import numpy as np

from wrsn_planner.model import BASE_ID, ChargeMode, Floats, Place, Point, Request, Sensor, Site
from wrsn_planner.physics import Cost, accepted_w
from wrsn_planner.travel.costs import Costs, costs_of
from wrsn_planner.travel.legs import NO_WAY, LegMatrix, Legs
from wrsn_planner.travel.refusals import beyond_help, refusals

SHORTEST_VISIT_S = 5.0
"""A sensor at which a drone could not charge for this long is out of its reach."""


class DroneTravel:
    """One drone's true costs between stations and sensors, by their ids.

    A drone that may hover or land is priced as landing, except at sensors that it must hover at.
    `serving` gives its costs for one request.
    """

    def __init__(self, costs: Costs, positions: dict[str, Point], matrix: LegMatrix) -> None:
        self.costs, self.airframe, self.matrix = costs, costs.airframe, matrix
        self._positions = positions
        self.columns = {name: matrix.columns[point] for name, point in positions.items()}
        """Each sensor's column of the matrix."""
        self.shortest_visit_j = SHORTEST_VISIT_S * costs.physics.charging_w
        self._places = {station.id: costs.place(station.id) for station in costs.site.stations}
        remembered = lru_cache(64 + 4 * len(positions))
        self.exit, self.depot = remembered(self._exit), remembered(self._depot)
        self.outward = remembered(self._outward)
        self.first_hops = lru_cache(256)(costs.graph.first_hops)
        self._by_mode: dict[ChargeMode, DroneTravel] = {self.airframe.charge_mode: self}
        self._hovered: set[str] = set()
        if self.airframe.charge_mode == "either":
            for mode in self.airframe.modes:
                self._by_mode[mode] = DroneTravel(costs.in_mode(mode), positions, matrix)
            self._hovered = self._by_mode["land"]._barred

    def serving(self, request: Request) -> "DroneTravel":
        """In the mode in which the drone serves this request."""
        return self._by_mode[self.costs.serving(request).airframe.charge_mode]

    def _outward(self, station_id: str, sensor_id: str, payload_kg: float) -> Cost:
        """Until the first charge can begin."""
        if sensor_id in self._hovered:
            return self._by_mode["hover"].outward(station_id, sensor_id, payload_kg)
        if self.costs.legs.exact and not payload_kg:
            return Cost(*self._on_the_flat[station_id][0, self.columns[sensor_id]].tolist())
        loaded = self.costs.carrying(payload_kg)
        return loaded.outward(self._places[station_id], self._positions[sensor_id])

    def round_trip_j(self, station_id: str, sensor_id: str) -> float:
        took_off_m = self._places[station_id].position.elevation_m
        back = self._homeward(sensor_id, station_id, took_off_m)
        payload_kg = self.airframe.felt_kg(self.costs.site.sensor_by_id[sensor_id].payload_kg)
        return self.outward(station_id, sensor_id, payload_kg)[1] + back[1]

    def _homeward(self, sensor_id: str, station_id: str, took_off_m: float) -> Cost:
        if sensor_id in self._hovered:
            return self._by_mode["hover"]._homeward(sensor_id, station_id, took_off_m)
        if sensor_id in self._barred:
            return NO_WAY
        if self.costs.legs.exact:
            return Cost(*self._on_the_flat[station_id][1, self.columns[sensor_id]].tolist())
        goal = self._places[station_id].position
        return self.costs.homeward(self._positions[sensor_id], goal, took_off_m)

    def _exit(
        self, sensor_id: str, station_ids: tuple[str, ...], took_off_m: float
    ) -> tuple[str, Cost]:
        """The cheapest of these stations to land at after a charge, and the flight there."""
        station_id, energy_j = self._cheapest(
            sensor_id, station_ids, lambda to: self._homeward(sensor_id, to.id, took_off_m)[1]
        )
        way = self._homeward(sensor_id, station_id, took_off_m) if energy_j < math.inf else NO_WAY
        return station_id, way

    def _depot(self, sensor_id: str, station_ids: tuple[str, ...]) -> tuple[str, float]:
        """The station from which a sensor is cheapest to visit, and the flying that it takes."""
        return self._cheapest(
            sensor_id, station_ids, lambda at: self.round_trip_j(at.id, sensor_id)
        )

    def _cheapest(
        self, sensor_id: str, station_ids: tuple[str, ...], true_j: Callable[[Place], float]
    ) -> tuple[str, float]:
        places = [self._places[station_id] for station_id in station_ids]
        energy_j, place = self.costs.cheapest(self._positions[sensor_id], places, true_j)
        return BASE_ID if place is None else place.id, energy_j

    @cached_property
    def _on_the_flat(self) -> dict[str, Floats]:
        """By station, [out or back, column, time or energy]: far quicker than leg by leg."""
        costs, sensors = self.costs, list(self.matrix.columns)
        spots = [place.position for place in self._places.values()]
        out = costs.table(spots, sensors).transpose(1, 2, 0) + (costs.takeoff + costs.down)
        back = costs.table(sensors, spots).T + (costs.up + costs.landing)
        return dict(zip(self._places, np.stack([out, back], axis=1), strict=True))

    @cached_property
    def _barred(self) -> set[str]:
        """The sensors that this drone may not visit, however near a station they are."""
        visits = [_sip(s, self._positions[s.id], 0.0, 0.0) for s in self.costs.site.sensors]
        reasons = beyond_help(self.costs, visits)
        return {visit.sensor_id for visit, why in zip(visits, reasons, strict=True) if why}


def _sip(sensor: Sensor, position: Point, target_j: float, drain_w: float) -> Request:
    """A visit that brings the sensor from empty to that level."""
    return replace(
        sensor.request(), position=position, energy_j=0.0, target_j=target_j, drain_w=drain_w
    )


class FleetTravel:
    """Every drone's travel, with each sensor where it was last reported."""

    def __init__(self, site: Site, positions: dict[str, Point] | None = None) -> None:
        self._site = site
        self._positions = dict(positions or {sensor.id: sensor.position for sensor in site.sensors})
        self.drones = self._drones()

    def on(self, site: Site) -> "FleetTravel":
        """The same sensors, on the site with another wind."""
        return FleetTravel(site, self._positions)

    def position(self, sensor_id: str) -> Point:
        return self._positions[sensor_id]

    def move(self, sensor_id: str, position: Point) -> None:
        if position != self.position(sensor_id):
            self._positions[sensor_id] = position
            self.drones = self._drones()

    def refusal(self, sensor: Sensor, position: Point, drain_w: float) -> str | None:
        """Why no drone of the fleet could ever charge the sensor there."""
        moved = position != self.position(sensor.id)
        reason = "the site has no drone"
        for travel in self.drones.values():
            long = _sip(sensor, position, sensor.capacity_j, drain_w)
            if moved and "hover" in travel.airframe.modes and long.allows("hover"):
                long = replace(long, charge_mode="hover")
            airframe = travel.serving(long).airframe
            net_w = accepted_w(long, airframe.delivered_w) - drain_w
            if not moved and net_w > 0:
                linked = tuple(place.id for place in travel.costs.stations)
                if (
                    travel.depot(sensor.id, linked)[1] + travel.shortest_visit_j
                    <= airframe.usable_j
                ):
                    return None
            if moved and airframe.charge_mode == "land":
                reason = "drones land only where the site file has a sensor; correct it there"
                continue
            sip = replace(long, target_j=SHORTEST_VISIT_S * max(0.0, net_w))
            [objection] = refusals(travel.costs, [sip])
            if objection is None and moved:
                return None
            reason = objection or "it is out of reach of every station; add a pad near it"
        return f"no drone can charge sensor {sensor.id}: {reason}"

    def _drones(self) -> dict[str, DroneTravel]:
        fleet = [costs_of(self._site, drone) for drone in self._site.drones]
        points = list(self._positions.values())
        matrices: dict[Legs, LegMatrix] = {c.legs: LegMatrix(c.legs, points) for c in fleet}
        return {c.drone.id: DroneTravel(c, self._positions, matrices[c.legs]) for c in fleet}
