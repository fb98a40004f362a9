"""Flights that serve nobody: to a station, toward distant work, and home."""

import math
from collections.abc import Sequence

from wrsn_planner.dispatch.assignment import tours, work
from wrsn_planner.dispatch.commands import Alert
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.recovery.landing_sites import LandingSites
from wrsn_planner.dispatch.requests.store import due_s
from wrsn_planner.dispatch.state import State
from wrsn_planner.dispatch.traffic.obstacles import neighbour
from wrsn_planner.model import BASE_ID, Place, Request
from wrsn_planner.travel import SPARE


class Reach:
    """What one drone can get to from the station where it is, or is bound for."""

    def __init__(self, state: State, record: DroneRecord, origin: str) -> None:
        self.record, self.origin = record, origin
        self._travel = state.travel.drones[record.id]
        battery_j = record.battery.most_j
        spendable_j = record.battery.spendable_j(battery_j)
        self._tour_j = spendable_j - SPARE * battery_j
        self.first_hops = self._travel.first_hops(origin, state.spots.usable(record), spendable_j)

    def station_for(self, request: Request) -> str | None:
        """Its own station if it can fill the sensor from there, or else the best that it can."""
        travel, sensor_id = self._travel.serving(request), request.sensor_id
        if not request.allows(travel.airframe.charge_mode):
            return None
        physics = travel.costs.physics
        charge_j = physics.fill_s(request, 0.0, request.target_j) * physics.charging_w
        if math.isinf(charge_j):
            return None
        if travel.round_trip_j(self.origin, sensor_id) + charge_j <= self._tour_j:
            return self.origin
        station_id, flying_j = travel.depot(sensor_id, tuple(self.first_hops))
        return station_id if flying_j + travel.shortest_visit_j / 2 <= self._tour_j else None

    def rank(self, station_id: str) -> float:
        graph = self._travel.costs.graph
        return 0.0 if station_id == self.origin else graph.hop_j(self.origin, station_id)


def reaches(state: State) -> list[Reach]:
    """Of the drones that are, or will be, able to take new work."""
    found = []
    for record in state.drones.values():
        tour = record.tour()
        origin = tour[-1].destination if tour else record.place
        if record.in_service and not record.holds.stranded and state.spots.charges(origin):
            found.append(Reach(state, record, origin.id))
    return found


def reposition(state: State, waiting: Sequence[Request]) -> None:
    """Before the policy, so that near requests cannot starve the distant ones."""
    resting = [r for r in state.drones.values() if r.resting and r.order != "land"]
    for record in resting:
        if other := neighbour(state, record):
            _strand(state, record, f"{other} stands too near for a safe take-off; move one of them")
        elif not state.spots.charges(record.place):
            _seek_station(state, record)
        else:
            record.holds.unstrand()
    away = any(record.place != state.spots.homes[record.id] for record in resting)
    if not resting or not (away or state.site.pads):
        return
    fleet = reaches(state)
    goals = _goals([reach for reach in fleet if not reach.record.paused], waiting)
    hops = {}
    for reach in fleet:
        record = reach.record
        if record.resting and record.order in ("resume", "return"):
            goal = goals.get(record.id) or _idle_goal(reach, waiting)
            hops[reach] = reach.first_hops.get(goal, reach.origin)
    for reach, hop in hops.items():
        # Two drones that each want the other's pad would wait for ever: the inner one gives way.
        facing = any(h == reach.origin and r.origin == hop != h for r, h in hops.items())
        free = state.spots.free(reach.record)
        if facing and hop not in free:
            hop = reach.first_hops.get(BASE_ID, hop)
        spot = free.get(hop)
        if spot is not None and spot != reach.record.place:
            _hop(state, reach.record, spot)


def _goals(fleet: list[Reach], waiting: Sequence[Request]) -> dict[str, str]:
    """The most pressing requests each claim the nearest unclaimed drone."""
    goals: dict[str, str] = {}
    for request in sorted(waiting, key=lambda request: (due_s(request), request.time_s)):
        if len(goals) == len(fleet):
            break
        options = [(reach, s) for reach in fleet if (s := reach.station_for(request))]
        unclaimed = [(reach, s) for reach, s in options if reach.record.id not in goals]
        covered = any(goals.get(reach.record.id) == s for reach, s in options)
        if unclaimed:
            reach, station_id = min(unclaimed, key=lambda o: (o[0].rank(o[1]), o[0].record.resting))
            if station_id == reach.origin or not covered:
                goals[reach.record.id] = station_id
    return goals


def _idle_goal(reach: Reach, waiting: Sequence[Request]) -> str:
    """A drone leaves a pad as soon as there is nothing for it to do there."""
    useful = not reach.record.paused and reach.origin != BASE_ID
    if useful and any(reach.station_for(request) == reach.origin for request in waiting):
        return reach.origin
    return BASE_ID


def _hop(state: State, record: DroneRecord, spot: Place) -> None:
    sortie = tours.make_hop(state, record, tours.present_state(state, record), spot)
    if sortie is not None and record.battery.need_j(sortie.energy_j) <= record.battery.most_j:
        work.give(state, record, (sortie,), ())


def _seek_station(state: State, record: DroneRecord) -> None:
    if record.order == "pause" and record.place.kind == "station":
        return
    if hops := LandingSites(state, record).stations(record.battery.reserve_j):
        record.holds.unstrand()
        work.give(state, record, hops[:1], ())
    else:
        _strand(state, record, "no free, working spot is within reach")


def _strand(state: State, record: DroneRecord, why: str) -> None:
    if not record.holds.stranded:
        record.holds.strand(f"stranded: {why}")
        place = record.place
        where = place.id or f"{place.position.x_m:.0f} m east, {place.position.y_m:.0f} m north"
        message = f"{record.id} is stranded at {where}: {why}."
        state.alert(Alert("stranded", message, drone_id=record.id))
