"""What each part of a tour costs one drone on one site."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, lru_cache, partial

import numpy as np

from wrsn_planner.airspace import TRACKING_M, Airspace, airspace_of
from wrsn_planner.model import (
    BASE_ID,
    Airframe,
    ChargeMode,
    Drone,
    DroneState,
    Floats,
    Place,
    Point,
    Request,
    Site,
)
from wrsn_planner.physics import Cost
from wrsn_planner.travel.legs import Legs
from wrsn_planner.travel.stations import StationGraph

ITEMS_PER_STOP = 7  # six, and one to spare for detours and changes of speed
_ITEMS_PER_SORTIE = 6
_KEPT_PAYLOADS = 16


class Costs:
    """A tour costs `takeoff`; a leg, `down`, the charge and `up` for each sensor; a last leg;
    and `landing`. These four hold on flat ground, and are estimates on any other. The methods
    that take a point give the true cost there. All but `charge` are for `payload_kg`.

    A drone that may hover or land is priced as landing. `serving` gives its costs for one stop.
    """

    def __init__(
        self, site: Site, drone: Drone, payload_kg: float = 0.0, mode: ChargeMode | None = None
    ) -> None:
        mode = mode or drone.airframe.charge_mode
        self.site, self.drone, self.airframe = site, drone, drone.airframe.in_mode(mode)
        self.airspace = airspace_of(site)
        self.height_m = self.airspace.height_m(drone)
        way = self.airspace, drone.airframe, self.height_m
        self.legs = Legs(*way, payload_kg, _legs(*way)) if payload_kg else _legs(*way)
        self._loaded = lru_cache(_KEPT_PAYLOADS)(partial(Costs, site, drone, mode=mode))
        self.physics = physics = self.legs.physics.in_mode(mode)
        self._by_mode = {
            way: self if way == mode else Costs(site, drone, payload_kg, way)
            for way in self.airframe.modes
        }
        self.table, self.between = self.legs.table, self.legs.between
        self._lands = mode != "hover"

        self._turnaround = Cost(physics.turnaround_s, 0.0)
        self.takeoff = physics.takeoff(self.height_m)
        # The slowest landing that the site's ground allows, since any may come up.
        touchdown = physics.landing(self.height_m, self._landing_drop_m())
        self.landing = touchdown + self._turnaround
        """Until the drone can recharge or leave again."""
        level_j = physics.landing(self.height_m).energy_j
        if self._lands:
            self.down, self.up = touchdown, self._turnaround + self.takeoff
        else:
            drop_m = self.height_m - self.airframe.charge_height_m
            self.down, self.up = physics.descent(drop_m), physics.climb(drop_m)
        most_hovers = (self.airframe.max_mission_items - _ITEMS_PER_SORTIE) // ITEMS_PER_STOP
        self.max_stops = max(1, len(site.sensors) if mode == "land" else most_hovers)
        self.least_stop_j = (level_j if self._lands else self.down.energy_j) + self.up.energy_j
        self.least_visit_j = self.takeoff.energy_j + self.least_stop_j + level_j
        """A tour to one sensor beside a station, without its charge."""

    def place(self, station_id: str) -> Place:
        """The drone's own spot at the base, or a pad's first."""
        if station_id == BASE_ID:
            return self.airspace.home(self.drone)
        return self.airspace.place(station_id)

    def carrying(self, payload_kg: float) -> "Costs":
        felt_kg = self.airframe.felt_kg(payload_kg)
        return self if felt_kg == self.physics.payload_kg else self._loaded(felt_kg)

    def in_mode(self, mode: ChargeMode) -> "Costs":
        """For a drone held to one of its airframe's `modes`."""
        return self._by_mode[mode]

    def serving(self, request: Request) -> "Costs":
        """In the mode in which the drone serves this request."""
        return self._by_mode[self.physics.serving(request).airframe.charge_mode]

    def charge(self, request: Request, start_s: float) -> Cost:
        """With the request's own payload on board."""
        physics = self.physics.serving(request)
        charge_s = physics.charge_s(request, max(start_s, request.earliest_s))
        return Cost(charge_s, charge_s * physics.carrying(request.payload_kg).charging_w)

    def start_point(self, place: Place) -> Point:
        """Where the first leg begins. A drone in the air may first have to leave a margin."""
        if place.kind != "air":
            return place.position
        return self.airspace.point(*self.airspace.zones.way_out(place.position))

    def launch(self, place: Place) -> Cost:
        """From the ground or the air to cruise height."""
        if place.kind == "air":
            dip_m = self.legs.dip_m(place.position)
            return self.physics.climb(self.height_m - dip_m - place.height_m)
        return self.physics.takeoff(self._rise_m(place.position))

    def hop(self, origin: Place, goal: Point) -> Cost:
        """A flight with no stop."""
        leg = self.between(self.start_point(origin), goal)
        return self.launch(origin) + leg + self._landing_at(goal, origin.position.elevation_m)

    def outward(self, origin: Place, sensor: Point) -> Cost:
        """Until the first charge can begin."""
        leg = self.between(self.start_point(origin), sensor)
        return self.launch(origin) + leg + self._down_at(sensor, origin.position.elevation_m)

    def homeward(self, sensor: Point, goal: Point, took_off_m: float) -> Cost:
        """From the end of the last charge, on a tour that began at that elevation."""
        landing = self._landing_at(goal, sensor.elevation_m if self._lands else took_off_m)
        return self._up_at(sensor) + self.between(sensor, goal) + landing

    def cheapest(
        self,
        point: Point,
        places: Iterable[Place],
        true_j: Callable[[Place], float],
        enough_j: float = 0.0,
    ) -> tuple[float, Place | None]:
        """The least `true_j`, which includes a leg between the point and the place, or the first
        that is low enough. Places that are too far away to win are not worked out."""
        best: tuple[float, Place | None] = math.inf, None
        for place in sorted(places, key=lambda place: place.position.distance_m(point)):
            if best[0] <= max(enough_j, self.legs.least_j(point, place.position)):
                break
            if (energy_j := true_j(place)) < best[0]:
                best = energy_j, place
        return best

    def visit_j(self, sensor: Point, enough_j: float = 0.0, payload_kg: float = 0.0) -> float:
        """The flying in the cheapest tour to one sensor, or in one that is cheap enough."""
        loaded = self.carrying(payload_kg)

        def from_j(origin: Place) -> float:
            out_j, took_off_m = loaded.outward(origin, sensor).energy_j, origin.position.elevation_m

            def to_j(goal: Place) -> float:
                return out_j + self.homeward(sensor, goal.position, took_off_m).energy_j

            return self.cheapest(sensor, self.stations, to_j, enough_j)[0]

        return self.cheapest(sensor, self.stations, from_j, enough_j)[0]

    def there_and_back_j(self, points: Sequence[Point]) -> Floats:
        """By the table: the cheapest leg from a station to each point, and the cheapest back."""
        stations = [place.position for place in self.stations]
        out_j: Floats = self.table(stations, points)[1].min(axis=0)
        back_j: Floats = self.table(points, stations)[1].min(axis=1)
        return out_j + back_j

    def at_a_station(self, state: DroneState) -> DroneState | None:
        """After the cheapest hop to one of `stations`, which may take the whole margin but never
        the reserve. None for a drone that is stranded."""
        place = state.place
        if place.kind == "station" and any(place.id == other.id for other in self.stations):
            return state
        hop = self.carrying(state.carried_kg).hop
        hop_j, goal = self.cheapest(
            place.position, self.stations, lambda goal: hop(place, goal.position).energy_j
        )
        held_j = self.airframe.battery_j if place.kind == "station" else state.energy_j
        if goal is None or held_j - hop_j < self.airframe.reserve_j:
            return None
        return DroneState(goal, held_j - hop_j, state.time_s + hop(place, goal.position).time_s)

    @cached_property
    def graph(self) -> StationGraph:
        """A hop is true wherever an estimate could decide whether it fits the battery."""
        places = [self.place(station.id) for station in self.site.stations]
        points, usable_j = [place.position for place in places], self.airframe.usable_j
        hop_j = self.table(points, points)[1] + (self.takeoff + self.landing).energy_j
        if not self.legs.exact:
            for i, j in np.argwhere((hop_j > usable_j) | (not self.legs.level)):
                if self.legs.least_j(points[i], points[j]) <= usable_j:
                    hop_j[i, j] = self.hop(places[i], points[j]).energy_j
        return StationGraph([place.id for place in places], hop_j)

    @cached_property
    def stations(self) -> tuple[Place, ...]:
        """The base, then the pads that the drone can hop to from there and come back from."""
        names = [BASE_ID, *(pad.id for pad in self.site.pads if self._may_land(pad.id))]
        total_j, _ = self.graph.chains(names, self.airframe.usable_j)
        linked = np.flatnonzero(np.isfinite(total_j[0] + total_j[:, 0]))
        return tuple(self.place(names[index]) for index in linked)

    @cached_property
    def hops_j(self) -> Floats:
        """The least energy from each of `stations` to each, by any number of hops."""
        return self.graph.chains([place.id for place in self.stations], self.airframe.usable_j)[0]

    def beside_another_spot(self, x_m: Floats, y_m: Floats) -> list[bool]:
        if (separation := self.airspace.separation) is None:
            return [False] * len(x_m)
        east_m, north_m = self._other_spots.T
        distances_m = np.hypot(x_m[:, None] - east_m, y_m[:, None] - north_m)
        return list((distances_m < separation.horizontal_m + TRACKING_M).any(axis=1).tolist())

    @cached_property
    def _other_spots(self) -> Floats:
        spots = self.airspace.spots(BASE_ID)[: len(self.site.drones)]
        return np.delete(xy_of(spots), self.place(BASE_ID).spot, axis=0)

    def _may_land(self, pad_id: str) -> bool:
        x_m, y_m = xy_of(self.airspace.spots(pad_id)).T
        allowed = bool(self.airspace.zones.allows(x_m, y_m).all())
        return allowed and not any(self.beside_another_spot(x_m, y_m))

    def _landing_at(self, point: Point, took_off_m: float) -> Cost:
        """PX4 lands slowly below the elevation at which it took off."""
        below_m = took_off_m - point.elevation_m
        return self.physics.landing(self._rise_m(point), below_m) + self._turnaround

    def _down_at(self, sensor: Point, took_off_m: float) -> Cost:
        rise_m = self._rise_m(sensor)
        if self._lands:
            return self.physics.landing(rise_m, took_off_m - sensor.elevation_m)
        if rise_m == self.height_m:
            return self.down
        return self.physics.descent(rise_m - self.airframe.charge_height_m)

    def _up_at(self, sensor: Point) -> Cost:
        if (rise_m := self._rise_m(sensor)) == self.height_m:
            return self.up
        if self._lands:
            return self._turnaround + self.physics.takeoff(rise_m)
        return self.physics.climb(rise_m - self.airframe.charge_height_m)

    def _rise_m(self, point: Point) -> float:
        above_m = self.legs.top(point).elevation_m - point.elevation_m
        return self.height_m + above_m - self.legs.dip_m(point)

    def _landing_drop_m(self) -> float:
        """The most by which a landing can lie below its take-off."""
        if self.airspace.ground.flat:
            return 0.0
        points = self.site.positions[: None if self._lands else len(self.site.stations)]
        return float(np.ptp([point.elevation_m for point in points]))


def xy_of(points: Sequence[Point]) -> Floats:
    return np.array([(point.x_m, point.y_m) for point in points], float).reshape(-1, 2)


def costs_of(site: Site, drone: Drone) -> Costs:
    """Shared between callers, so that legs are worked out once."""
    known = _costs(airspace_of(site))
    if drone not in known:
        known[drone] = Costs(site, drone)
    return known[drone]


@lru_cache(maxsize=4)
def _costs(_: Airspace) -> dict[Drone, Costs]:
    return {}


@lru_cache(maxsize=8)
def _legs(airspace: Airspace, airframe: Airframe, height_m: float) -> Legs:
    return Legs(airspace, airframe, height_m)
