"""Flight costs between the site's fixed points, worked out once and only when needed."""

import heapq
from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache

import numpy as np

from wrsn_planner.airspace import airspace_of
from wrsn_planner.model import BASE_ID, Airframe, Drone, Floats, Point, Request, Sensor, Site
from wrsn_planner.travel.costs import costs_of

CACHED_LEGS = 4_000_000
"""Per airframe; 64 MB."""
SHORTEST_VISIT_S = 5.0
"""A sensor at which a drone could not charge for this long is out of its reach."""

Row = tuple[Floats, Floats]
"""Seconds and joules, by node."""


class DroneTravel:
    """One drone's costs. Its nodes are the sensors, then the pads, then every drone's home."""

    def __init__(
        self,
        site: Site,
        drone: Drone,
        points: list[Point],
        station_nodes: dict[str, int],
        rows: Callable[[int], Row] | None,
    ) -> None:
        self.costs = costs_of(site, drone)
        self.airframe = drone.airframe
        self.points = points
        self.station_nodes = station_nodes
        self.row = rows or lru_cache(max(16, CACHED_LEGS // len(points)))(self._row)
        self.column = lru_cache(None)(self._column)
        self.round_trips_j = lru_cache(None)(self._round_trips_j)
        self.exits = lru_cache(64)(self._exits)
        self.routes = lru_cache(256)(self._routes)
        self.stop_j = self.costs.down.energy_j + self.costs.up.energy_j
        self.shortest_visit_j = SHORTEST_VISIT_S * self.costs.physics.charging_w

    def row_from(self, point: Point) -> Row:
        time_s, energy_j = self.costs.table([point], self.points)
        return time_s[0], energy_j[0]

    def depot(self, node: int, stations: Iterable[str]) -> tuple[str, float]:
        """The station from which a node is cheapest to visit, and the flying that it takes."""
        return min(((s, self.round_trips_j(s).item(node)) for s in stations), key=lambda x: x[1])

    def _row(self, node: int) -> Row:
        return self.row_from(self.points[node])

    def _column(self, station_id: str) -> Row:
        """From every node to the ground at a station."""
        goal = self.points[self.station_nodes[station_id]]
        time_s, energy_j = self.costs.table(self.points, [goal])
        landing = self.costs.landing
        return time_s[:, 0] + landing.time_s, energy_j[:, 0] + landing.energy_j + self._barred

    @cached_property
    def _barred(self) -> Floats:
        """Infinite at the sensors that this drone may not visit, and otherwise 0."""
        sensors = zip(self.costs.site.sensors, self.points, strict=False)
        visits = [Request("", s.id, at, 0.0, 0.0, payload_kg=s.payload_kg) for s, at in sensors]
        barred = np.zeros(len(self.points))
        barred[: len(visits)] = [np.inf if why else 0.0 for why in self.costs.refusals(visits)]
        return barred

    def _round_trips_j(self, station_id: str) -> Floats:
        out_j = self.row(self.station_nodes[station_id])[1]
        return out_j + self.column(station_id)[1] + self.costs.takeoff.energy_j + self.stop_j

    def _exits(self, station_ids: tuple[str, ...]) -> Row:
        """From every node to the ground at the cheapest of these stations."""
        time_s, energy_j = np.full(len(self.points), np.inf), np.full(len(self.points), np.inf)
        for station_id in station_ids:
            to_s, to_j = self.column(station_id)
            time_s, energy_j = np.where(to_j < energy_j, to_s, time_s), np.minimum(to_j, energy_j)
        return time_s, energy_j

    def _routes(self, origin: str, usable: tuple[str, ...], spendable_j: float) -> dict[str, str]:
        """For each station that hops can reach, cheapest first, the first hop toward it."""
        first: dict[str, str] = {}
        frontier = [(0.0, origin, origin)]
        while frontier:
            spent_j, here, hop = heapq.heappop(frontier)
            if here in first:
                continue
            first[here] = hop
            for there in usable:
                hop_j = self.hop_j(here, there)
                if there not in first and hop_j <= spendable_j:
                    step = there if here == origin else hop
                    heapq.heappush(frontier, (spent_j + hop_j, there, step))
        return first

    def hop_j(self, origin: str, destination: str) -> float:
        flight_j = self.column(destination)[1].item(self.station_nodes[origin])
        return self.costs.takeoff.energy_j + flight_j


class FleetTravel:
    """The charts of the whole fleet."""

    def __init__(self, site: Site) -> None:
        self._site = site
        airspace = airspace_of(site)
        self.nodes = {sensor.id: node for node, sensor in enumerate(site.sensors)}
        self._points = [sensor.position for sensor in site.sensors]
        self._points += [airspace.spots(pad.id)[0] for pad in site.pads]
        self._points += [airspace.home(drone).position for drone in site.drones]
        self._station_ids = tuple(station.id for station in site.stations)
        self.drones = self._draw()

    def position(self, sensor_id: str) -> Point:
        return self._points[self.nodes[sensor_id]]

    def move(self, sensor_id: str, position: Point) -> None:
        if position != self.position(sensor_id):
            self._points[self.nodes[sensor_id]] = position
            self.drones = self._draw()

    def refusal(self, sensor: Sensor, position: Point, drain_w: float) -> str | None:
        """Why no drone of the fleet could ever charge the sensor there."""
        moved = position != self.position(sensor.id)
        reason = "the site has no drone"
        for drone_travel in self.drones.values():
            if not moved and self._reaches(drone_travel, sensor, drain_w):
                return None
            if moved and drone_travel.airframe.charge_mode == "land":
                reason = "drones land only where the site file has a sensor; correct it there"
                continue
            sip_j = SHORTEST_VISIT_S * max(0.0, drone_travel.airframe.delivered_w - drain_w)
            sip = Request("", sensor.id, position, 0, sip_j, drain_w, payload_kg=sensor.payload_kg)
            objection = drone_travel.costs.refusal(sip)
            if objection is None and moved:
                return None
            reason = objection or "it is out of reach of every station; add a pad near it"
        return f"no drone can charge sensor {sensor.id}: {reason}"

    def _reaches(self, drone_travel: DroneTravel, sensor: Sensor, drain_w: float) -> bool:
        airframe = drone_travel.airframe
        linked = drone_travel.routes(BASE_ID, self._station_ids, airframe.usable_j)
        flying_j = drone_travel.depot(self.nodes[sensor.id], linked)[1]
        fits = flying_j + drone_travel.shortest_visit_j <= airframe.usable_j
        return fits and drain_w < airframe.delivered_w

    def _draw(self) -> dict[str, DroneTravel]:
        site, charts = self._site, {}
        pads = {pad.id: len(site.sensors) + index for index, pad in enumerate(site.pads)}
        rows: dict[Airframe, Callable[[int], Row]] = {}
        for index, drone in enumerate(site.drones):
            nodes = {BASE_ID: len(site.sensors) + len(pads) + index, **pads}
            charts[drone.id] = DroneTravel(
                site, drone, self._points, nodes, rows.get(drone.airframe)
            )
            rows[drone.airframe] = charts[drone.id].row
        return charts
