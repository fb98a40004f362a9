"""Ways down: hops to a free spot, or to the ground beside one."""

import math
from collections.abc import Iterable, Iterator, Sequence, Set

from wrsn_planner.airspace import TRACKING_M
from wrsn_planner.dispatch.assignment import tours, work
from wrsn_planner.dispatch.commands import Alert
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.state import State
from wrsn_planner.dispatch.traffic.deconfliction import AirTraffic
from wrsn_planner.dispatch.traffic.obstacles import Obstacles
from wrsn_planner.model import Place, Request, Separation, Sortie

LOOK_AGAIN_S = 3.0


class LandingSites:
    """For one drone, from where it is now. Only hops that leave it `least_j` are offered."""

    def __init__(self, state: State, record: DroneRecord) -> None:
        self._state, self._record = state, record
        self._start = tours.present_state(state, record)

    def stations(self, least_j: float, *, dead_too: bool = False) -> list[Sortie]:
        """A hop to each station with a free spot, the cheapest first."""
        here, obstacles = self._start.place.position, Obstacles(self._state, self._record)
        places = self._state.spots.free(self._record, dead_too=dead_too).values()
        nearest = sorted(places, key=lambda place: place.position.distance_m(here))
        nearest = [place for place in nearest if not obstacles.near(place.position)]
        return sorted(self._hops(nearest[:4], least_j), key=lambda hop: hop.energy_j)

    def beside(self, spot: Place, least_j: float) -> Iterator[Sortie]:
        """To open ground next to a spot, from where the drone can hop on once it is free."""
        state = self._state
        apart_m = (state.site.limits.separation or Separation()).horizontal_m + 2 * TRACKING_M
        taken = [place.position for station in state.spots.places.values() for place in station]
        for other in state.drones.values():
            taken += [other.place.position, *(s.destination.position for s in other.tour())]
        for eighth in range(8):
            x_m = spot.position.x_m + 1.5 * apart_m * math.cos(eighth * math.tau / 8)
            y_m = spot.position.y_m + 1.5 * apart_m * math.sin(eighth * math.tau / 8)
            point = state.airspace.point(x_m, y_m)
            clear = all(point.distance_m(other) >= apart_m for other in taken)
            if clear and state.airspace.zones.refusal(point) is None:
                yield from self._hops([Place("ground", point)], least_j)

    def take(self, traffic: AirTraffic, hop: Sortie, *, urgent: bool = False) -> bool:
        """The reserve is there for an emergency, and a drone in one cannot wait for clear air."""
        state, record = self._state, self._record
        if unsound(state, hop, (), excused={"reserve"} if urgent else set()):
            return False
        clear = next((h for h in self._layers(hop) if traffic.delay_s(record, h) == 0), None)
        if clear is None:
            if not urgent:
                return False
            message = f"{record.id}'s diversion passes close to another drone."
            state.alert(Alert("conflict", message, drone_id=record.id))
        work.give(state, record, (clear or hop,), ())
        return True

    def can_wait(self, traffic: AirTraffic, hop: Sortie) -> bool:
        """Whether the air will be clear for a hop before hovering has used up the margin."""
        record, delay_s = self._record, traffic.delay_s(self._record, hop)
        physics = self._state.costs(record).physics.carrying(record.carried_kg)
        waiting_j = physics.hover_w * (delay_s + LOOK_AGAIN_S)
        return delay_s > 0 and self._left_j(hop.energy_j + waiting_j) >= record.battery.least_j

    def _left_j(self, planned_j: float) -> float:
        return self._start.energy_j - self._record.battery.drain_factor * planned_j

    def _hops(self, places: Iterable[Place], least_j: float, lift_m: float = 0.0) -> list[Sortie]:
        hops = (tours.make_hop(self._state, self._record, self._start, p, lift_m) for p in places)
        return [hop for hop in hops if hop and self._left_j(hop.energy_j) >= least_j]

    def _layers(self, hop: Sortie) -> Iterator[Sortie]:
        """The hop, and then the same above the other drones, while the battery allows."""
        yield hop
        for lift_m in self._state.airspace.lifts_m(self._record.drone)[1:]:
            if not (
                higher := self._hops([hop.destination], self._record.battery.reserve_j, lift_m)
            ):
                return
            yield from (sortie for sortie in higher if not unsound(self._state, sortie, ()))


def unsound(
    state: State, sortie: Sortie, requests: Sequence[Request], excused: Set[str] = frozenset()
) -> bool:
    """Whether the checker refuses a diversion. Unlike a planned sortie, it may end off a spot."""
    if sortie.destination.kind == "ground":
        excused = excused | {"place", "reach"}
    return any(found.rule not in excused for found in tours.objections(state, sortie, requests))
