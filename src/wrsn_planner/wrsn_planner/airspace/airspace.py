"""A site's ground, zones, spots and height layers, worked out once."""

from collections import deque
from functools import cached_property

import numpy as np

from wrsn_planner.airspace.detours import Detours
from wrsn_planner.airspace.floors import Floors
from wrsn_planner.airspace.ground import Ground
from wrsn_planner.airspace.projection import Projection
from wrsn_planner.airspace.spots import AT_A_SPOT_M, Spots
from wrsn_planner.airspace.traffic import TRACKING_M
from wrsn_planner.airspace.zones import Zones
from wrsn_planner.model import BASE_ID, Drone, DroneState, InputError, Place, Point, Site
from wrsn_planner.model.places import xyz_table

# Each layer up costs a longer climb and descent, so past a few it is cheaper to wait.
_MOST_LAYERS = 4
_LAYER_SPARE_M = 1.0
# Uneven ground is sampled, and may stand this much higher or lower between two samples.
_SAMPLING_M = 1.5


class Airspace:
    def __init__(self, site: Site) -> None:
        self.site = site
        self.separation = site.limits.separation if len(site.drones) > 1 else None
        """None where there is nobody to keep apart from."""
        self._index = {drone.id: index for index, drone in enumerate(site.drones)}

    @cached_property
    def projection(self) -> Projection:
        return Projection(self.site.origin)

    @cached_property
    def ground(self) -> Ground:
        return Ground(self.site)

    @cached_property
    def floors(self) -> Floors:
        spare_m = 0.0 if self.ground.flat else _SAMPLING_M
        over_parked_m = self.separation.vertical_m + _LAYER_SPARE_M if self.separation else 0.0
        least_m = max(self.site.limits.clearance_m, over_parked_m) + spare_m
        return Floors(self.site, self.ground, least_m, spare_m)

    @cached_property
    def zones(self) -> Zones:
        return Zones(self.site, self.floors)

    @cached_property
    def detours(self) -> Detours:
        return Detours(self.zones, self.ground, xyz_table(self.site.positions)[:, :2])

    @cached_property
    def layout(self) -> Spots:
        return Spots(self.site, self.separation, self.zones, self.ground)

    def point(self, x_m: float, y_m: float) -> Point:
        return Point(x_m, y_m, float(self.ground.elevation_m(x_m, y_m)))

    def spots(self, station_id: str) -> tuple[Point, ...]:
        return self.layout.of(station_id)

    @cached_property
    def pad_spots(self) -> tuple[Point, ...]:
        """Those of every pad that no zone bars."""
        spots = (spot for pad in self.site.pads for spot in self.spots(pad.id))
        return tuple(spot for spot in spots if self.zones.allows(spot.x_m, spot.y_m))

    def home(self, drone: Drone) -> Place:
        return self.place(BASE_ID, self._index[drone.id])

    def place(self, station_id: str, spot: int = 0) -> Place:
        return Place("station", self.spots(station_id)[spot], station_id, spot)

    def start(self, drone: Drone) -> DroneState:
        """Where the site says that a drone is at time 0."""
        energy_j = drone.start_charge * drone.airframe.battery_j
        if drone.start is None:
            return DroneState(self.home(drone), energy_j)
        pad_spots = (self.place(p.id, i) for p in self.site.pads for i in range(p.spots))
        for place in (self.home(drone), *pad_spots):
            if place.position.distance_m(drone.start) <= AT_A_SPOT_M:
                return DroneState(place, energy_j)
        return DroneState(Place("ground", drone.start), energy_j)

    @cached_property
    def band_m(self) -> tuple[float, float]:
        """The heights above the ground between which planners keep a cruising drone."""
        limits, spare_m = self.site.limits, 0.0 if self.ground.flat else _SAMPLING_M
        low_m = max(limits.clearance_m, self._over_parked_m()) + spare_m
        if low_m > limits.ceiling_m - spare_m:
            raise InputError(
                f"The ceiling of {limits.ceiling_m:g} m leaves no room to cruise: the clearance, "
                f"the vertical separation and the ground need {low_m + spare_m:.1f} m. Raise "
                "limits.ceiling_m, or lower clearance_m or separation.vertical_m."
            )
        return low_m, limits.ceiling_m - spare_m

    def height_m(self, drone: Drone) -> float:
        """The height above the ground at which a drone cruises."""
        low_m, high_m = self.band_m
        return min(max(drone.airframe.cruise_height_m, low_m), high_m)

    def lifts_m(self, drone: Drone) -> list[float]:
        """How far above its cruise height a drone may fly, to pass over others; 0 first."""
        if self.separation is None:
            return [0.0]
        gap_m = self.separation.vertical_m + _LAYER_SPARE_M
        room_m = max(0.0, self.band_m[1] - self.height_m(drone) - self._tallest_m)
        return [layer * gap_m for layer in range(min(_MOST_LAYERS, 1 + int(room_m / gap_m)))]

    @cached_property
    def _tallest_m(self) -> float:
        """The most by which a sensor or a station stands above the ground."""
        if self.ground.flat:
            return 0.0
        x_m, y_m, elevation_m = xyz_table(self.site.positions).T
        return float(np.nanmax([0.0, *(elevation_m - self.ground.elevation_m(x_m, y_m))]))

    def _over_parked_m(self) -> float:
        """The least height at which a drone clears those at the base, from their downhill side."""
        if self.separation is None:
            return 0.0
        relief_m = 0.0
        if not self.ground.flat:
            ring = (self.separation.horizontal_m + TRACKING_M) * np.exp(1j * np.arange(25) / 4)
            for spot in self.spots(BASE_ID):
                around_m = self.ground.elevation_m(spot.x_m + ring.real, spot.y_m + ring.imag)
                relief_m = float(np.nanmax([relief_m, *(spot.elevation_m - around_m)]))
        return self.separation.vertical_m + _LAYER_SPARE_M + relief_m


_recent: deque[Airspace] = deque(maxlen=4)


def airspace_of(site: Site) -> Airspace:
    """Shared between callers, by the site's identity: hashing a large site is slow."""
    for airspace in tuple(_recent):
        if airspace.site is site:
            return airspace
    _recent.append(airspace := Airspace(site))
    return airspace
