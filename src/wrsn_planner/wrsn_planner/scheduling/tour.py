"""One tour's stops as waypoints, and then as timed sorties.

The shape is worked out once. The timing is worked out for each start that is tried, because a
sensor that is reached later takes longer to fill.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from wrsn_planner.model import (
    Charge,
    Drone,
    DroneState,
    InputError,
    Place,
    Point,
    Request,
    Site,
    Sortie,
    Waypoint,
)
from wrsn_planner.physics import SAME_PLACE_M, Leg, camera_stays_on, fly, parked
from wrsn_planner.scheduling.stops import Observe, Serve, Work
from wrsn_planner.travel import Costs, costs_of


class NoWayError(InputError):
    """Zones or the fence lie between two stops of a tour."""


@dataclass
class _Flight:
    """A sortie whose charges have no length yet."""

    origin: Place
    waypoints: list[Waypoint]
    destination: Place
    on_ground: list[Request] = field(default_factory=list)
    legs: tuple[Leg, ...] = ()
    filming: bool = False
    carried_kg: float = 0.0


@dataclass(frozen=True)
class TimedTour:
    sorties: tuple[Sortie, ...]
    legs: tuple[Leg, ...]
    """Of all the sorties and the stays between them."""
    spare_wait_s: float
    """How much later it could start and only wait less, with no charge made late or later."""
    lateness_s: float

    @property
    def start_s(self) -> float:
        return self.sorties[0].start_s

    @property
    def energy_j(self) -> float:
        return sum(sortie.energy_j for sortie in self.sorties)

    def starting_with(self, energy_j: float) -> "TimedTour":
        sorties = []
        for sortie in self.sorties:
            sorties.append(replace(sortie, start_energy_j=energy_j))
            energy_j -= sortie.energy_j
        return replace(self, sorties=tuple(sorties))


class Tour:
    """From one place to another without recharging. `lift_m` raises its first and last legs.

    It starts with the payloads of all its stops, or with `carried_kg` if that is more.
    """

    def __init__(
        self,
        costs: Costs,
        origin: Place,
        stops: Sequence[Work],
        destination: Place,
        photo_spacing_m: float = 0.0,
        lift_m: float = 0.0,
        carried_kg: float = 0.0,
    ) -> None:
        self.costs, self.origin, self.stops, self.destination = costs, origin, stops, destination
        self.photo_spacing_m, self.lift_m = photo_spacing_m, lift_m
        self._serves = {stop.request.id: stop for stop in stops if isinstance(stop, Serve)}
        felt_kg = costs.airframe.felt_kg
        self._unloaded_kg = {key: felt_kg(s.request.payload_kg) for key, s in self._serves.items()}
        self._carried_kg = max(felt_kg(carried_kg), sum(self._unloaded_kg.values()))
        self._flights: list[_Flight] = []
        self._grounded: Place | None = origin
        self._here = origin.position
        self._trace()

    @property
    def is_partial(self) -> bool:
        """Whether it may leave a sensor unfilled."""
        return any(stop.most_j < math.inf for stop in self._serves.values())

    def varied(self, destination: Place, lift_m: float) -> "Tour":
        way = self.costs, self.origin, self.stops, destination
        return Tour(*way, self.photo_spacing_m, lift_m, self._carried_kg)

    def timed(self, start_s: float) -> TimedTour:
        """Its sorties count from 1 and start with no energy; see `starting_with`."""
        clock = _Clock(self.costs, start_s, self._carried_kg)
        sorties: list[Sortie] = []
        for flight in self._flights:
            if sorties:
                clock.add(parked(flight.origin.position, self.costs.physics.turnaround_s))
            sorties.append(self._sortie(flight, len(sorties) + 1, clock))
        spare_wait_s = min(clock.waited_s, clock.may_slip_s)
        return TimedTour(tuple(sorties), tuple(clock.legs), spare_wait_s, clock.lateness_s)

    def _sortie(self, flight: _Flight, number: int, clock: "_Clock") -> Sortie:
        start_s, spent_j = clock.time_s, clock.energy_j
        clock.camera_w = self.costs.airframe.sensing_w if flight.filming else 0.0
        charges, replaced = [], {}
        for leg in flight.legs:
            if leg.request_id is None:
                clock.add(leg)
                continue
            wait_s, charge = clock.serve(self._serves[leg.request_id], leg, on_ground=False)
            place = (*leg.end, flight.waypoints[leg.waypoint].speed_mps)
            waits = [Waypoint(*place, wait_s)] if wait_s else []
            replaced[leg.waypoint] = [*waits, Waypoint(*place, charge.duration_s, leg.request_id)]
            charges.append(charge)
        duration_s = clock.time_s - start_s
        for request in flight.on_ground:
            stay = parked(flight.destination.position, 0.0)
            charges.append(clock.serve(self._serves[request.id], stay, on_ground=True)[1])
        return Sortie(
            drone_id=self.costs.drone.id,
            number=number,
            origin=flight.origin,
            destination=flight.destination,
            waypoints=tuple(
                w for i, old in enumerate(flight.waypoints) for w in replaced.get(i, (old,))
            ),
            charges=tuple(charges),
            start_s=start_s,
            duration_s=duration_s,
            start_energy_j=0.0,
            energy_j=clock.energy_j - spent_j,
            photo_spacing_m=self.photo_spacing_m,
            carried_kg=flight.carried_kg,
            rally_points="auto",
        )

    def _trace(self) -> None:
        lift_m = self.lift_m
        for stop in self.stops:
            if isinstance(stop, Observe):
                self._observe(stop, lift_m)
            elif self.costs.serving(stop.visit).airframe.charge_mode == "land":
                self._land_at(stop.request, lift_m)
            else:
                self._hover_at(stop.request, lift_m)
            lift_m = 0.0
        if not self._flights or self._grounded != self.destination:
            self._go(self.destination.position, self.lift_m)
            self._flights[-1].destination = self.destination
        physics = self.costs.physics.carrying(self._carried_kg)
        for flight in self._flights:
            waypoints, landing = flight.waypoints, flight.destination.position
            flight.filming = camera_stays_on(physics, waypoints, self.photo_spacing_m)
            flight.carried_kg, unloaded_kg = physics.payload_kg, self._unloaded_kg
            flight.legs = fly(
                physics, flight.origin, waypoints, landing, flight.filming, unloaded_kg
            )
            hovered = (waypoint.request_id for waypoint in waypoints if waypoint.request_id)
            left_kg = sum(unloaded_kg[key] for key in (*hovered, *(r.id for r in flight.on_ground)))
            physics = physics.carrying(physics.payload_kg - left_kg)

    def _observe(self, stop: Observe, lift_m: float) -> None:
        for point in stop.points:
            waypoints = self._go(point, lift_m)
            if lift_m:
                self._rise(0.0)
            held_s = waypoints[-1].hold_s + stop.hold_s
            waypoints[-1] = replace(waypoints[-1], hold_s=held_s, photo=stop.photo)
            lift_m = 0.0

    def _hover_at(self, request: Request, lift_m: float) -> None:
        point = request.position
        if self._grounded is not None or self._here.distance_m(point) > SAME_PLACE_M:
            self._go(point, lift_m)
        waypoints = self._flights[-1].waypoints
        altitude_m = point.elevation_m + self.costs.airframe.charge_height_m
        speed_mps = waypoints[-1].speed_mps
        waypoints.append(Waypoint(point.x_m, point.y_m, altitude_m, speed_mps, 0.0, request.id))

    def _land_at(self, request: Request, lift_m: float) -> None:
        point = request.position
        landed_here = self._flights and self._grounded is not None
        if not (landed_here and self._here.distance_m(point) <= SAME_PLACE_M):
            self._go(point, lift_m)
            self._grounded = self._flights[-1].destination = Place(
                "sensor", point, request.sensor_id
            )
        self._flights[-1].on_ground.append(request)

    def _go(self, point: Point, lift_m: float) -> list[Waypoint]:
        """Take off or climb, and fly to above a point."""
        if self._grounded is not None:
            self._here = self.costs.start_point(self._grounded)
            self._flights.append(_Flight(self._grounded, [], self.destination))
            self._grounded = None
        track = self.costs.legs.track(self._here, point, lift_m)
        if track is None:
            raise NoWayError(
                f"No-fly zones or the fence leave {self.costs.drone.id} no way to "
                f"({point.x_m:.0f} m east, {point.y_m:.0f} m north)."
            )
        self._rise(lift_m, track[0].speed_mps if track else None)
        self._here = point
        self._flights[-1].waypoints += track
        return self._flights[-1].waypoints

    def _rise(self, lift_m: float, speed_mps: float | None = None) -> None:
        """Go straight up or down to the height for cruising, unless already there."""
        waypoints, here = self._flights[-1].waypoints, self._here
        altitude_m = self.costs.legs.altitude_m(here, lift_m)
        if waypoints:
            if abs(waypoints[-1].altitude_m - altitude_m) < 1e-6:
                return
            speed_mps = waypoints[-1].speed_mps
        speed_mps = speed_mps or self.costs.physics.ground_speed_mps(0.0, 0.0)
        waypoints.append(Waypoint(here.x_m, here.y_m, altitude_m, speed_mps))


class _Clock:
    """Time, energy and legs as they add up along a tour."""

    def __init__(self, costs: Costs, start_s: float, carried_kg: float) -> None:
        self._physics, self._airframe = costs.physics.carrying(carried_kg), costs.airframe
        self.camera_w = 0.0
        self.time_s, self.energy_j = start_s, 0.0
        self.legs: list[Leg] = []
        self.waited_s, self.may_slip_s, self.lateness_s = 0.0, math.inf, 0.0

    def add(self, leg: Leg) -> None:
        self.legs.append(leg)
        self.time_s += leg.time_s
        self.energy_j += leg.energy_j

    def serve(self, stop: Serve, stay: Leg, on_ground: bool) -> tuple[float, Charge]:
        """Wait for a request's earliest time and charge it. Gives the wait and the charge."""
        request, physics = stop.request, self._physics
        if self._airframe.charge_mode == "either":
            physics = physics.in_mode("land" if on_ground else "hover")
        staying_w = 0.0 if on_ground else physics.hover_w + self.camera_w
        wait_s = request.earliest_s - self.time_s
        if wait_s > 1e-6:
            phase = stay.phase if on_ground else "hold"
            self.add(Leg(phase, stay.start, stay.end, wait_s, wait_s * staying_w))
            self.waited_s += wait_s
        else:
            wait_s = 0.0
        if request.deadline_s is not None:
            spare_s = max(0.0, request.deadline_s - self.time_s)
            self.may_slip_s = min(self.may_slip_s, self.waited_s + spare_s)
            self.lateness_s += request.lateness_s(self.time_s)
        start_s, charge_s = self.time_s, physics.charge_s(stop.at(self.time_s), self.time_s)
        energy_j = charge_s * (staying_w + self._airframe.charger_w)
        phase = "ground-charge" if on_ground else "charge"
        self.add(Leg(phase, stay.start, stay.end, charge_s, energy_j, request.id))
        delivered_j = physics.taken_j(request, request.energy_at(start_s), charge_s)
        unloaded_kg = self._airframe.felt_kg(request.payload_kg)
        self._physics = self._physics.carrying(self._physics.payload_kg - unloaded_kg)
        return wait_s, Charge(
            request.id, request.sensor_id, start_s, charge_s, delivered_j, on_ground, unloaded_kg
        )


def build_tour(
    site: Site,
    drone: Drone,
    state: DroneState,
    stops: Sequence[Work],
    destination: Place,
    *,
    start_s: float | None = None,
    lift_m: float = 0.0,
) -> tuple[Sortie, ...]:
    """The stops as given, with no regard to the battery or to other drones."""
    costs = costs_of(site, drone)
    tour = Tour(costs, state.place, stops, destination, lift_m=lift_m, carried_kg=state.carried_kg)
    timed = tour.timed(state.time_s if start_s is None else start_s)
    return timed.starting_with(state.energy_j).sorties
