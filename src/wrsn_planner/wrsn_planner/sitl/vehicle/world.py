"""What a site's vehicles share: the ground, the wind, the stations and the sensors."""

import math
from dataclasses import dataclass

from wrsn_planner.airspace import airspace_of
from wrsn_planner.model import Drone, Point, Site
from wrsn_planner.sitl.faults import Faults
from wrsn_planner.sitl.sensors import Receivers

_CONTACT_M = 2.0
"""A vehicle this near to a spot stands on it."""
_BEACON_M = 8.0
"""A beacon is seen from any height, up to this far aside."""


@dataclass(eq=False, slots=True)
class Spot:
    station_id: str
    position: Point
    taken: bool = False


class World:
    def __init__(self, site: Site, seed: int = 0) -> None:
        self.site, self.seed = site, seed
        self.receivers = Receivers(site)
        self._airspace = airspace_of(site)
        self._flat_m = site.base.position.elevation_m if self._airspace.ground.flat else None
        self._spots = [
            Spot(station.id, position)
            for station in site.stations
            for position in self._airspace.spots(station.id)
        ]
        self._pads_unknown = site.auto_pads and not site.pads
        towards = math.radians(site.wind.from_deg + 180)
        self.wind_x_mps = site.wind.speed_mps * math.sin(towards)
        self.wind_y_mps = site.wind.speed_mps * math.cos(towards)
        self.pad_conflicts = 0
        """How often a vehicle came down on a spot that another stood on."""

    def start_of(self, drone: Drone) -> Point:
        return drone.start or self._airspace.home(drone).position

    def ground_m(self, x_m: float, y_m: float) -> float:
        if self._flat_m is not None:
            return self._flat_m
        return float(self._airspace.ground.elevation_m(x_m, y_m))

    def spot_at(self, x_m: float, y_m: float) -> Spot | None:
        here = Point(x_m, y_m)
        nearest = min(self._spots, key=lambda spot: here.distance_m(spot.position))
        return nearest if here.distance_m(nearest.position) <= _CONTACT_M else None

    def beacon_seen(self, here: Point, faults: Faults) -> Point | None:
        """Every sensor and every spot has one. What stands on a spot hides it."""
        beacons = self.receivers.beacons(here, faults) + [
            spot.position
            for spot in self._spots
            if not spot.taken
            and not any(faults.strikes(f, spot.station_id) for f in ("no-beacon", "occupied-pad"))
        ]
        seen = (beacon for beacon in beacons if here.distance_m(beacon) <= _BEACON_M)
        return min(seen, key=here.distance_m, default=None)

    def expect_landing(self, x_m: float, y_m: float, *, at_sensors: bool) -> None:
        """While a site's pads are still to be placed, one is wherever a mission lands.

        That leaves out the sensors, for a drone that lands `at_sensors` to charge them."""
        if not self._pads_unknown or self.spot_at(x_m, y_m):
            return
        here = Point(x_m, y_m)
        if not (at_sensors and any(here.distance_m(s.position) < 0.5 for s in self.site.sensors)):
            self._spots.append(Spot("", here))

    def to_local(self, lat: float, lon: float) -> tuple[float, float]:
        x_m, y_m = self._airspace.projection.to_local(lat, lon)
        return float(x_m), float(y_m)

    def to_geo(self, x_m: float, y_m: float) -> tuple[float, float]:
        lat, lon = self._airspace.projection.to_geo(x_m, y_m)
        return float(lat), float(lon)
