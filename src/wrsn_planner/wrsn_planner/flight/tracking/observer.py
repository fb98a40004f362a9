"""Telemetry turned into a drone's time, place and energy on the site."""

import math
from dataclasses import dataclass

from wrsn_planner.airspace import airspace_of
from wrsn_planner.battery import Estimate, Estimator, Learned, Sample
from wrsn_planner.firmware import firmware_of
from wrsn_planner.flight.link.telemetry import HOLD, Telemetry
from wrsn_planner.flight.messages import EnergySource, VehicleKind
from wrsn_planner.model import Drone, Point, Site, TrackPoint, Wind
from wrsn_planner.physics import Physics

AT_PLACE_M = 3.0
"""How far from a spot or a sensor a drone may be, and still be there."""
WANDER_M = 6.0
"""How far the satellite position of a parked drone may stray from where it stands."""
BESIDE_M = 10.0
"""How far from its spot a drone may come down because something stands there."""

_TRACK_STEP_S = 0.45
_IDLE_SHARE = 0.1
"""Of the hover power, for motors that turn on the ground before the mission starts."""
_GRAVITY_MPS2 = 9.81
_TRIAL_CLIMB_M = 10.0


@dataclass(slots=True)
class Seen:
    """The drone as it was last heard."""

    telemetry: Telemetry
    offset_s: float
    """The plan's clock less the autopilot's."""
    x_m: float
    y_m: float
    altitude_m: float
    home_elevation_m: float
    energy_j: float
    speed_mps: float = 0.0
    parked_s: float = 0.0
    battery: Estimate | None = None
    """None until the vehicle has reported a battery that means something."""

    @property
    def time_s(self) -> float:
        return self.telemetry.boot_s + self.offset_s

    def distance_m(self, place: Point) -> float:
        return math.hypot(self.x_m - place.x_m, self.y_m - place.y_m)


class Observer:
    """Energy is the estimator's. PX4 SITL's own battery is a timer, so there it is the model's
    along the flown track."""

    def __init__(
        self, site: Site, drone: Drone, vehicle: VehicleKind, last: Seen | None = None
    ) -> None:
        self._simulated = vehicle == firmware_of(drone.airframe).simulator.kind
        self._drone = drone
        self._airspace = airspace_of(site)
        self._physics = Physics(drone.airframe, site.wind)
        self.estimator = Estimator(drone.airframe, self._physics.hover_w)
        self._learned = Learned()
        self._spots = [spot for s in site.stations for spot in self._airspace.spots(s.id)]
        climb = self._physics.climb(_TRIAL_CLIMB_M)
        self._lift_jpm = (climb.energy_j - climb.time_s * self._physics.hover_w) / _TRIAL_CLIMB_M
        self._track: list[TrackPoint] = []
        self._tracked_s = -math.inf
        self._ground = Point(math.inf, math.inf)
        self._on_spot = False
        self._wander_m = BESIDE_M if drone.airframe.positions_by("beacon") else WANDER_M
        self._home = self._airspace.home(drone).position
        self._stood = (drone.start or self._home) if last is None else Point(last.x_m, last.y_m)

    def parked_at(self, telemetry: Telemetry) -> Point:
        """Where a parked drone stands: where it came down or on its own spot, while its wandering
        position is near enough to that, and no nearer to another spot."""
        here = Point(*self._airspace.projection.to_local(telemetry.lat, telemetry.lon))
        own = min(self._stood, self._home, key=here.distance_m)
        others = (spot for spot in self._spots if spot.distance_m(own) > AT_PLACE_M)
        limit_m = min((self._wander_m, *map(here.distance_m, others)))
        return own if own.distance_m(here) <= limit_m else here

    def first(self, telemetry: Telemetry, now_s: float, replaced: Seen | None = None) -> Seen:
        """`replaced` is the last that was seen of a simulator that this vehicle takes over from."""
        x_m, y_m = self._position(telemetry, parked=not telemetry.armed)
        ground_m = self._stand(x_m, y_m)
        energy_j = self._drone.start_charge * self._drone.airframe.battery_j
        if replaced is not None:
            # Tracks are told apart by time, so the two vehicles must not share a moment.
            now_s, energy_j = max(now_s, replaced.time_s) + 1.0, replaced.energy_j
            self._learned = replaced.battery.learned if replaced.battery else self._learned
        altitude_m = ground_m + (telemetry.height_m if telemetry.airborne else 0.0)
        seen = Seen(telemetry, now_s - telemetry.boot_s, x_m, y_m, altitude_m, ground_m, energy_j)
        self._estimate(seen, self._sample(telemetry), None)
        return seen

    def update(
        self,
        seen: Seen,
        telemetry: Telemetry,
        *,
        charger_s: float,
        flown_s: float,
        rebooted: bool = False,
    ) -> None:
        """Since it was last heard, the charger was on for `charger_s`, and the motors ran for
        `flown_s`."""
        was_armed, before_j = seen.telemetry.armed, seen.energy_j
        elapsed_s = telemetry.boot_s - seen.telemetry.boot_s
        x_m, y_m = self._position(
            telemetry, parked=not (telemetry.armed or was_armed or flown_s > 0)
        )
        if flown_s > 0 or was_armed:
            self._stood = Point(x_m, y_m)
        if telemetry.airborne:
            altitude_m = seen.home_elevation_m + telemetry.height_m
        else:
            altitude_m = self._stand(x_m, y_m)
        if flown_s > 0:
            step = (x_m - seen.x_m, y_m - seen.y_m, altitude_m - seen.altitude_m)
            idling = not (telemetry.airborne or seen.telemetry.airborne) and telemetry.mode == HOLD
            seen.energy_j -= self._flight_j(seen, step, flown_s) * (_IDLE_SHARE if idling else 1)
            seen.parked_s = 0.0
        seen.energy_j -= charger_s * self._drone.airframe.charger_w
        seen.telemetry, seen.x_m, seen.y_m, seen.altitude_m = telemetry, x_m, y_m, altitude_m
        since = (max(0.0, elapsed_s), before_j - seen.energy_j, rebooted)
        if not telemetry.armed:
            seen.home_elevation_m = altitude_m
            self._stand_for(seen, elapsed_s - flown_s)
        self._estimate(seen, self._sample(telemetry, *since), before_j)
        changed = telemetry.armed != was_armed
        if changed or (telemetry.armed and seen.time_s - self._tracked_s >= _TRACK_STEP_S):
            self._tracked_s = seen.time_s
            self._track.append(TrackPoint(seen.time_s, x_m, y_m, altitude_m, seen.energy_j))

    def _stand_for(self, seen: Seen, seconds: float) -> None:
        """Time passes on the ground."""
        seen.parked_s += seconds
        if self._on_spot:
            swaps = self._drone.airframe.swap_s is not None
            waited_s = seen.parked_s if swaps else seconds
            seen.energy_j = self._physics.recharged_j(seen.energy_j, waited_s)

    def stand_on_beacon(self, seen: Seen, place: Point) -> None:
        """A beacon says better where a drone has landed than its satellite position does."""
        if seen.distance_m(place) <= BESIDE_M:
            self._stood, seen.x_m, seen.y_m = place, place.x_m, place.y_m
            seen.altitude_m = seen.home_elevation_m = self._stand(place.x_m, place.y_m)

    def feel(self, wind: Wind) -> None:
        if wind != self._physics.wind:
            self._physics = Physics(self._physics.airframe, wind, self._physics.payload_kg)

    def carry(self, payload_kg: float) -> None:
        self._physics = self._physics.carrying(payload_kg)

    def skip(self, seen: Seen, to_s: float) -> None:
        """The plan's clock jumps ahead of a parked autopilot's."""
        self._stand_for(seen, to_s - seen.time_s)
        seen.offset_s += to_s - seen.time_s

    def source(self, seen: Seen) -> EnergySource:
        return "modelled" if self._simulated and seen.battery is None else "telemetry"

    def energy_j(self, seen: Seen) -> float | None:
        unknown = self.source(seen) == "telemetry" and seen.telemetry.battery is None
        return None if unknown else seen.energy_j

    def take_track(self) -> tuple[TrackPoint, ...]:
        track, self._track = tuple(self._track), []
        return track

    def _position(self, telemetry: Telemetry, *, parked: bool) -> tuple[float, float]:
        if not parked:
            return self._airspace.projection.to_local(telemetry.lat, telemetry.lon)
        place = self.parked_at(telemetry)
        return place.x_m, place.y_m

    def _stand(self, x_m: float, y_m: float) -> float:
        """The elevation of the ground. Satellite altitude can be metres off, so it is not used."""
        if self._ground.distance_m(here := Point(x_m, y_m)) > 0.2:
            spot = min(self._spots, key=here.distance_m)
            self._on_spot = spot.distance_m(here) <= AT_PLACE_M
            ground = spot if self._on_spot else self._airspace.point(x_m, y_m)
            self._ground = Point(x_m, y_m, ground.elevation_m)
        return self._ground.elevation_m

    def _flight_j(self, seen: Seen, step_m: tuple[float, float, float], seconds: float) -> float:
        east_mps, north_mps = step_m[0] / seconds, step_m[1] / seconds
        speed_mps = math.hypot(east_mps, north_mps)
        # Halfway to the new speed, so that noise in the positions does not pass for speeding up.
        speed_mps = (speed_mps + seen.speed_mps) / 2
        gained_m = max(0.0, speed_mps**2 - seen.speed_mps**2) / (2 * _GRAVITY_MPS2)
        seen.speed_mps = speed_mps
        wind_mps, source = self._physics.wind.speed_mps, math.radians(self._physics.wind.from_deg)
        air_mps = math.hypot(
            east_mps + wind_mps * math.sin(source), north_mps + wind_mps * math.cos(source)
        )
        raised_j = (max(0.0, step_m[2]) + gained_m) * self._lift_jpm
        return self._physics.power_w(air_mps) * seconds + raised_j

    def _sample(
        self,
        telemetry: Telemetry,
        elapsed_s: float = 0.0,
        modelled_j: float = 0.0,
        rebooted: bool = False,
    ) -> Sample:
        state = (telemetry.armed, telemetry.airborne, self._on_spot and not telemetry.armed)
        return Sample(telemetry.packs, telemetry.battery, *state, elapsed_s, modelled_j, rebooted)

    def _estimate(self, seen: Seen, sample: Sample, before_j: float | None) -> None:
        battery_j = self._drone.airframe.battery_j
        timer = self._simulated and all(pack.amps is None for pack in sample.packs)
        if seen.battery is not None:
            self.estimator.update(seen.battery, sample)
        elif sample.gauge is not None and not timer:
            level = None if before_j is None else before_j / battery_j
            seen.battery = self.estimator.start(sample, self._learned, level)
        seen.energy_j = seen.battery.level * battery_j if seen.battery else max(0.0, seen.energy_j)
