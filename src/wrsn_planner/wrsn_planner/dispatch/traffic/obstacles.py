"""Drones that stay where they are, and that wrsn cannot move.

Nobody can steer round one that its pilot is flying about, since its way is not known.
"""

import math
from collections.abc import Iterator, Sequence

from wrsn_planner.airspace import Traffic, zone_margin_m
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.state import State
from wrsn_planner.model import Circle, Point, Site, Zone
from wrsn_planner.physics import Leg, Xyz, parked

SPARE_M = 2.0
"""A way round a hovering drone is still good after that drone has strayed this far."""
ROAMING_M = 200.0
"""From this far, a drone that is on the move can arrive during a take-off."""


class Obstacles:
    """As they are at this moment, to every drone but `mover`."""

    def __init__(
        self, state: State, mover: DroneRecord | None = None, *, waiting_too: bool = False
    ) -> None:
        """`waiting_too` adds those that stand off a spot, and are only expected to leave."""
        self._state, self._separation = state, state.airspace.separation
        self._reach_m = state.spots.apart_m
        self._legs: list[tuple[str, Leg]] = []
        if self._separation is not None:
            others = (r for r in state.drones.values() if r is not mover)
            there = (r for r in others if r.stays or (waiting_too and _waits(r)))
            self._legs = [(r.id, leg) for r in there for leg in _taken_up(state, r)]

    def __bool__(self) -> bool:
        return bool(self._legs)

    def near(self, point: Point) -> str | None:
        """The drone that is so near that no other may come down there."""
        for drone_id, leg in self._legs:
            if point.distance_m(Point(*leg.end)) < self._reach_m + 2 * SPARE_M * _hovers(leg):
                return drone_id
        return None

    def met_by(self, legs: Sequence[Leg]) -> str | None:
        """The drone that these legs come too near."""
        for drone_id, leg in self._legs:
            traffic = Traffic(self._separation)
            traffic.add(drone_id, [leg], 0.0)
            if traffic.delay_s(legs, 0.0) > 0:
                return drone_id
        return None

    def site(self) -> Site:
        """With a no-fly zone round each that hovers. Those on the ground are flown over."""
        state, site = self._state, self._state.site
        hovering = [(drone_id, leg.start) for drone_id, leg in self._legs if _hovers(leg)]
        if not hovering:
            return site
        radius_m = max(1.0, self._reach_m + SPARE_M - zone_margin_m(site))
        zones = tuple(Zone.from_circle(i, Circle(x, y, radius_m)) for i, (x, y, _) in hovering)
        return state.site_with(zones)


def column(state: State, position: Xyz) -> Leg:
    """A drone in the air without a sortie: it may go straight down at any time."""
    return parked(state.airspace.point(*position[:2]), math.inf)._replace(start=position)


def neighbour(state: State, record: DroneRecord) -> str | None:
    """A drone on the ground so near this one that neither of them may take off."""
    place = record.place
    for other in state.drones.values():
        aloft = other.active or other.contact.aloft
        if other is record or aloft or other.place.kind == place.kind == "station":
            continue
        unknown = other.mode == "lost" and other.place.kind == "station"
        if not unknown and other.place.position.distance_m(place.position) < state.spots.apart_m:
            return other.id
    return None


def roams_near(state: State, point: Point) -> bool:
    """Whether a drone that flies no mission of wrsn's is on the move round there."""
    for record in state.drones.values():
        report = record.contact.aloft
        moves = record.stays and not (record.contact.has_stopped or record.contact.silent)
        if moves and report and point.distance_m(Point(report.x_m, report.y_m)) < ROAMING_M:
            return True
    return False


def _waits(record: DroneRecord) -> bool:
    return record.mode in ("idle", "starting")


def _hovers(leg: Leg) -> bool:
    return leg.start != leg.end


def _taken_up(state: State, record: DroneRecord) -> Iterator[Leg]:
    """Spots are left out: they are apart from each other, and taken in turns."""
    if report := record.contact.aloft:
        if record.contact.has_stopped:
            yield column(state, (*record.contact.still_at, report.altitude_m))
        if not record.contact.silent:
            return
    for place in dict.fromkeys((record.place, *record.may_be_at)):
        if place.kind != "station":
            yield parked(place.position, math.inf)
