"""Ways down: hops to a free spot, or to the ground beside one."""

import math
from collections.abc import Iterator, Sequence, Set

from wrsn_planner.airspace import TRACKING_M
from wrsn_planner.dispatch.assignment import tours, work
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.state import State
from wrsn_planner.dispatch.traffic.deconfliction import AirTraffic
from wrsn_planner.dispatch.traffic.obstacles import Obstacles
from wrsn_planner.model import DroneState, Place, Request, Separation, Sortie

LOOK_AGAIN_S = 3.0


def to_stations(
    state: State, record: DroneRecord, start: DroneState, *, dead_too: bool
) -> list[Sortie]:
    """A hop to each station with a free spot, the cheapest first."""
    places = state.spots.free(record, dead_too=dead_too).values()
    nearest = sorted(places, key=lambda place: place.position.distance_m(start.place.position))
    obstacles = Obstacles(state, record)
    nearest = [place for place in nearest if not obstacles.near(place.position)]
    hops = (tours.make_hop(state, record, start, place) for place in nearest[:4])
    return sorted((hop for hop in hops if hop), key=lambda hop: hop.energy_j)


def beside(state: State, record: DroneRecord, start: DroneState, spot: Place) -> Iterator[Sortie]:
    """To open ground next to a spot, from where the drone can hop on once it is free."""
    apart_m = (state.site.limits.separation or Separation()).horizontal_m + 2 * TRACKING_M
    taken = [place.position for station in state.spots.places.values() for place in station]
    for other in state.drones.values():
        taken += [other.place.position, *(s.destination.position for s in other.tour())]
    for eighth in range(8):
        x_m = spot.position.x_m + 1.5 * apart_m * math.cos(eighth * math.tau / 8)
        y_m = spot.position.y_m + 1.5 * apart_m * math.sin(eighth * math.tau / 8)
        point = state.airspace.point(x_m, y_m)
        clear = all(point.distance_m(other) >= apart_m for other in taken)
        allowed = clear and state.airspace.zones.refusal(point) is None
        if allowed and (hop := tours.make_hop(state, record, start, Place("ground", point))):
            yield hop


def arrives_with_j(record: DroneRecord, start: DroneState, sortie: Sortie) -> float:
    return start.energy_j - record.battery.drain_factor * sortie.energy_j


def unsound(
    state: State, sortie: Sortie, requests: Sequence[Request], excused: Set[str] = frozenset()
) -> bool:
    """Whether the checker refuses a diversion. Unlike a planned sortie, it may end off a spot."""
    if sortie.destination.kind == "ground":
        excused = excused | {"place", "reach"}
    return any(found.rule not in excused for found in tours.objections(state, sortie, requests))


def take(
    state: State, traffic: AirTraffic, record: DroneRecord, hop: Sortie, *, urgent: bool = False
) -> bool:
    """The reserve is there for an emergency, and a drone in one cannot wait for clear air."""
    if unsound(state, hop, (), excused={"reserve"} if urgent else set()):
        return False
    clear = next((h for h in _layers(state, record, hop) if traffic.delay_s(record, h) == 0), None)
    if clear is None:
        if not urgent:
            return False
        state.notice("error", f"{record.id}'s diversion passes close to another drone.", record.id)
    work.give(state, record, (clear or hop,), ())
    return True


def _layers(state: State, record: DroneRecord, hop: Sortie) -> Iterator[Sortie]:
    """The hop, and then the same above the other drones, while the battery allows."""
    yield hop
    start = tours.present_state(state, record)
    for lift_m in state.airspace.lifts_m(record.drone)[1:]:
        higher = tours.make_hop(state, record, start, hop.destination, lift_m)
        if higher is None or arrives_with_j(record, start, higher) < record.airframe.reserve_j:
            return
        if not unsound(state, higher, ()):
            yield higher


def can_wait(
    state: State, traffic: AirTraffic, record: DroneRecord, start: DroneState, hop: Sortie
) -> bool:
    """Whether the air will be clear for a hop before hovering has used up the margin."""
    hover_w = state.costs(record).physics.hover_w
    delay_s = traffic.delay_s(record, hop)
    waiting_j = record.battery.drain_factor * hover_w * (delay_s + LOOK_AGAIN_S)
    return delay_s > 0 and arrives_with_j(record, start, hop) - waiting_j >= record.battery.least_j
