"""What the dispatcher asks again and again: the costs between stations and sensors."""

import math
from functools import cached_property, lru_cache

import numpy as np

from wrsn_planner.model import BASE_ID, Floats, Place, Point, Request, Sensor, Site
from wrsn_planner.physics import Cost
from wrsn_planner.travel.costs import Costs, costs_of
from wrsn_planner.travel.legs import NO_WAY, LegMatrix, Legs
from wrsn_planner.travel.refusals import beyond_help, refusals

SHORTEST_VISIT_S = 5.0
"""A sensor at which a drone could not charge for this long is out of its reach."""


class DroneTravel:
    """One drone's true costs between stations and sensors, by their ids."""

    def __init__(self, costs: Costs, positions: dict[str, Point], matrix: LegMatrix) -> None:
        self.costs, self.airframe, self.matrix = costs, costs.airframe, matrix
        self._positions = positions
        self.columns = {name: matrix.columns[point] for name, point in positions.items()}
        """Each sensor's column of the matrix."""
        self.shortest_visit_j = SHORTEST_VISIT_S * costs.physics.charging_w
        remembered = lru_cache(64 + 4 * len(positions))
        self.outward, self.exit = remembered(self._outward), remembered(self._exit)
        self.depot = remembered(self._depot)
        self.first_hops = lru_cache(256)(costs.graph.first_hops)

    def round_trip_j(self, station_id: str, sensor_id: str) -> float:
        return self.depot(sensor_id, (station_id,))[1]

    def _outward(self, station_id: str, sensor_id: str) -> Cost:
        origin = self.costs.place(station_id)
        leg = self._table_leg(0, station_id, sensor_id)
        return self.costs.outward(origin, self._positions[sensor_id], leg)

    def _exit(
        self, sensor_id: str, station_ids: tuple[str, ...], took_off_m: float
    ) -> tuple[str, Cost]:
        """The cheapest of these stations to land at after a charge, and the flight there."""
        costs, sensor = self.costs, self._positions[sensor_id]

        def homeward(goal: Place) -> Cost:
            leg = self._table_leg(1, goal.id, sensor_id)
            return costs.homeward(sensor, goal.position, took_off_m, leg)

        goals = () if sensor_id in self._barred else map(costs.place, station_ids)
        _, goal = costs.cheapest(sensor, goals, lambda goal: homeward(goal).energy_j)
        return (BASE_ID, NO_WAY) if goal is None else (goal.id, homeward(goal))

    def _depot(self, sensor_id: str, station_ids: tuple[str, ...]) -> tuple[str, float]:
        """The station from which a sensor is cheapest to visit, and the flying that it takes."""

        def round_trip_j(place: Place) -> float:
            _, back = self.exit(sensor_id, (place.id,), place.position.elevation_m)
            return self.outward(place.id, sensor_id).energy_j + back.energy_j

        places = map(self.costs.place, station_ids)
        flying_j, place = self.costs.cheapest(self._positions[sensor_id], places, round_trip_j)
        return (BASE_ID, math.inf) if place is None else (place.id, flying_j)

    def _table_leg(self, way: int, station_id: str, sensor_id: str) -> Cost | None:
        """Out (0) or back (1), where the table is exact: it is far quicker than leg by leg."""
        if not self.costs.legs.exact:
            return None
        return Cost(*self._station_legs[station_id][way, :, self.columns[sensor_id]].tolist())

    @cached_property
    def _station_legs(self) -> dict[str, Floats]:
        costs, sensors = self.costs, list(self.matrix.columns)
        spots = [costs.place(station.id).position for station in costs.site.stations]
        legs = np.stack([costs.table(spots, sensors), costs.table(sensors, spots).swapaxes(1, 2)])
        return {station.id: legs[:, :, i] for i, station in enumerate(costs.site.stations)}

    @cached_property
    def _barred(self) -> set[str]:
        """The sensors that this drone may not visit, however near a station they are."""
        visits = [
            Request("", s.id, self._positions[s.id], 0.0, 0.0, payload_kg=s.payload_kg)
            for s in self.costs.site.sensors
        ]
        reasons = beyond_help(self.costs, visits)
        return {visit.sensor_id for visit, why in zip(visits, reasons, strict=True) if why}


class FleetTravel:
    """Every drone's travel, with each sensor where it was last reported."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._positions = {sensor.id: sensor.position for sensor in site.sensors}
        self.drones = self._drones()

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
            airframe = travel.airframe
            if not moved and drain_w < airframe.delivered_w:
                linked = tuple(place.id for place in travel.costs.stations)
                if (
                    travel.depot(sensor.id, linked)[1] + travel.shortest_visit_j
                    <= airframe.usable_j
                ):
                    return None
            if moved and airframe.charge_mode == "land":
                reason = "drones land only where the site file has a sensor; correct it there"
                continue
            sip_j = SHORTEST_VISIT_S * max(0.0, airframe.delivered_w - drain_w)
            sip = Request("", sensor.id, position, 0, sip_j, drain_w, payload_kg=sensor.payload_kg)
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
