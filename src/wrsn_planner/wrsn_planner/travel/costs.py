"""What a planner needs to know of one drone on one site."""

import math
from collections.abc import Sequence
from functools import cached_property, lru_cache

import numpy as np

from wrsn_planner.airspace import TRACKING_M, Airspace, airspace_of
from wrsn_planner.model import BASE_ID, Airframe, Drone, Floats, Place, Point, Request, Site
from wrsn_planner.physics import Cost
from wrsn_planner.travel.legs import Legs

_ITEMS_PER_STOP = 7  # six, and one to spare for detours and changes of speed
_ITEMS_PER_SORTIE = 6
_LEAST_HOVER_M = 0.5
_LEVEL_M = 0.02


class Costs:
    """A tour costs `takeoff`; a leg, `down`, the charge and `up` for each sensor; a last leg;
    and `landing`."""

    def __init__(self, site: Site, drone: Drone) -> None:
        self.site, self.drone, self.airframe = site, drone, drone.airframe
        self.airspace = airspace_of(site)
        self.height_m = self.airspace.height_m(drone)
        self.legs = _legs(self.airspace, drone.airframe, self.height_m)
        self.physics = physics = self.legs.physics
        self.table, self.between = self.legs.table, self.legs.between

        turnaround = Cost(physics.turnaround_s, 0.0)
        self.takeoff = physics.takeoff(self.height_m)
        # The slowest landing that the site's ground allows, since any may come up.
        touchdown = physics.landing(self.height_m, self._landing_drop_m())
        self.landing = touchdown + turnaround
        """Until the drone can recharge or leave again."""
        if self.airframe.charge_mode == "land":
            self.down, self.up = touchdown, turnaround + self.takeoff
            self.max_stops = max(1, len(site.sensors))
        else:
            drop_m = self.height_m - self.airframe.charge_height_m
            self.down, self.up = physics.descent(drop_m), physics.climb(drop_m)
            spare_items = self.airframe.max_mission_items - _ITEMS_PER_SORTIE
            self.max_stops = max(1, spare_items // _ITEMS_PER_STOP)

    def place(self, station_id: str) -> Place:
        """The drone's own spot at the base, or a pad's first."""
        if station_id == BASE_ID:
            return self.airspace.home(self.drone)
        return self.airspace.place(station_id)

    @cached_property
    def stations(self) -> tuple[Place, ...]:
        """The base, then the pads that the drone can hop to from there and come back from."""
        return tuple(self._places[i] for i in self._linked)

    @cached_property
    def hops_j(self) -> Floats:
        """The least energy from each of `stations` to each, by any number of hops."""
        return self._all_hops_j[np.ix_(self._linked, self._linked)]

    def charge(self, request: Request, start_s: float) -> Cost:
        charge_s = self.physics.charge_s(request, max(start_s, request.earliest_s))
        return Cost(charge_s, charge_s * self.physics.charging_w)

    def refusal(self, request: Request) -> str | None:
        """Why this drone can never serve a request. For many, `refusals` is far quicker."""
        return self.refusals([request])[0]

    def refusals(self, requests: Sequence[Request]) -> list[str | None]:
        if grounded := self.physics.refusal():
            return [grounded] * len(requests)
        if not requests:
            return []
        points = [request.position for request in requests]
        stations = [place.position for place in self.stations]
        x_m, y_m = np.array([(point.x_m, point.y_m) for point in points]).T
        travel_j = self.table(stations, points)[1].min(axis=0)
        travel_j += self.table(points, stations)[1].min(axis=1)
        travel_j += (self.takeoff + self.down + self.up + self.landing).energy_j
        ground_m = self.airspace.ground.elevation_m(x_m, y_m)
        crowded = self._beside_another_spot(x_m, y_m)
        return [
            self._place_refusal(request.position, math.isfinite(travel), ground, beside)
            or self._work_refusal(request, travel)
            for request, travel, ground, beside in zip(
                requests, travel_j.tolist(), ground_m.tolist(), crowded, strict=True
            )
        ]

    def _landing_drop_m(self) -> float:
        """The most by which a landing can lie below its take-off."""
        if self.airspace.ground.flat:
            return 0.0
        points = self.site.positions
        if self.airframe.charge_mode == "hover":
            points = points[: len(self.site.stations)]
        elevations_m = [point.elevation_m for point in points]
        return max(elevations_m) - min(elevations_m)

    def _place_refusal(
        self, point: Point, has_way: bool, ground_m: float, crowded: bool
    ) -> str | None:
        if not has_way:
            if why := self.airspace.zones.refusal(point):
                return f"it {why}"
            return "no-fly zones or the fence cut it off from the base; leave a corridor to it"
        above_m = point.elevation_m - ground_m
        if above_m + self.airframe.charge_height_m + _LEVEL_M < min(
            _LEAST_HOVER_M, self.airframe.charge_height_m
        ):
            return (
                f"its elevation is {-above_m:.1f} m below the ground there; give sensors and "
                "terrain on one datum, or leave the sensor's elevation out"
            )
        if above_m + self.height_m > self.airspace.band_m[1] + _LEVEL_M:
            return (
                f"its elevation is {above_m:.1f} m above the ground there, too high to fly over "
                "under the ceiling; give sensors and terrain on one datum"
            )
        if crowded:
            return "it is too near another drone's spot at the base; move that spot"
        return None

    def _work_refusal(self, request: Request, travel_j: float) -> str | None:
        airframe = self.airframe
        if request.drain_w >= airframe.delivered_w:
            return (
                f"it drains {request.drain_w:g} W and the charger delivers only "
                f"{airframe.delivered_w:g} W; use a stronger charger"
            )
        if airframe.payload_kg is not None and request.payload_kg > airframe.payload_kg:
            return (
                f"its payload of {request.payload_kg:g} kg is above the drone's "
                f"{airframe.payload_kg:g} kg"
            )
        charge_j = self.charge(request, request.time_s).energy_j
        if travel_j + charge_j <= airframe.usable_j:
            return None
        on_the_spot_j = (self.takeoff + self.down + self.up + self.landing).energy_j + charge_j
        if on_the_spot_j > airframe.usable_j:
            return (
                f"one visit to fill it takes {on_the_spot_j / 1000:.1f} kJ even from beside it, "
                f"and the drone can spend {airframe.usable_j / 1000:.1f} kJ; use a stronger "
                "charger, a larger battery, or charge_mode: land"
            )
        return (
            f"it is out of range: from the nearest usable station it takes "
            f"{(travel_j + charge_j) / 1000:.1f} kJ, and the drone can spend "
            f"{airframe.usable_j / 1000:.1f} kJ; add a pad nearer to it, or set pads: auto"
        )

    def _beside_another_spot(self, x_m: Floats, y_m: Floats) -> list[bool]:
        if (separation := self.airspace.separation) is None:
            return [False] * len(x_m)
        east_m, north_m = self._other_spots.T
        distances_m = np.hypot(x_m[:, None] - east_m, y_m[:, None] - north_m)
        return list((distances_m < separation.horizontal_m + TRACKING_M).any(axis=1).tolist())

    @cached_property
    def _other_spots(self) -> Floats:
        spots = self.airspace.spots(BASE_ID)[: len(self.site.drones)]
        return np.delete([(spot.x_m, spot.y_m) for spot in spots], self.place(BASE_ID).spot, axis=0)

    def _may_land(self, spots: Sequence[Point]) -> bool:
        x_m, y_m = np.array([(spot.x_m, spot.y_m) for spot in spots]).T
        allowed = bool(self.airspace.zones.allows(x_m, y_m).all())
        return allowed and not any(self._beside_another_spot(x_m, y_m))

    @cached_property
    def _places(self) -> list[Place]:
        pads = [pad.id for pad in self.site.pads if self._may_land(self.airspace.spots(pad.id))]
        return [self.place(station_id) for station_id in (BASE_ID, *pads)]

    @cached_property
    def _linked(self) -> list[int]:
        both_ways = np.isfinite(self._all_hops_j[0] + self._all_hops_j[:, 0])
        return [int(index) for index in np.flatnonzero(both_ways)]

    @cached_property
    def _all_hops_j(self) -> Floats:
        points = [place.position for place in self._places]
        ends_j, usable_j = (self.takeoff + self.landing).energy_j, self.airframe.usable_j
        hops_j = self.table(points)[1] + ends_j
        if not self.airspace.ground.flat:
            # A way home must be sure, so the table's estimate does not settle a close call.
            for i, j in zip(*np.nonzero(abs(hops_j / usable_j - 1) < 0.3), strict=True):
                hops_j[i, j] = self.between(points[i], points[j]).energy_j + ends_j
        hops_j[hops_j > usable_j] = math.inf
        np.fill_diagonal(hops_j, 0.0)
        for via in range(len(points)):
            np.minimum(hops_j, hops_j[:, via, None] + hops_j[via], out=hops_j)
        return hops_j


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
