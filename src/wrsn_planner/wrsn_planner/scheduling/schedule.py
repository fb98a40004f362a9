"""From each drone's stops to a plan in which no two drones meet."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal

from wrsn_planner.airspace import Traffic, airspace_of
from wrsn_planner.model import BASE_ID, Drone, DroneState, Plan, Request, Site, Sortie, Unserved
from wrsn_planner.physics import parked, replay
from wrsn_planner.scheduling.cautions import cautions
from wrsn_planner.scheduling.cutting import Cutter, Situation
from wrsn_planner.scheduling.stops import Recharge, Serve, Stop
from wrsn_planner.scheduling.trips import Trip, TripMaker
from wrsn_planner.travel import costs_of, fleet_refusals, refusals

_NO_TOUR = (
    "by the time a drone could come, no tour to it fits the battery; add a pad nearer to it, "
    "more drones or a larger battery"
)
_BLOCKED = (
    "a drone that cannot leave is standing in the way; move that drone, or give the pad more spots"
)
_URGENCY_STOPS = 20


def schedule(
    site: Site,
    routes: Mapping[str, Sequence[Stop]],
    *,
    requests: Sequence[Request] | None = None,
    unserved: Sequence[Unserved] = (),
    starts: Mapping[str, DroneState] | None = None,
    algorithm: str = "auto",
    purpose: Literal["charge", "cover", "live"] = "charge",
    photo_spacing_m: float = 0.0,
    busy: Sequence[Sortie] = (),
    return_home: bool = True,
) -> Plan:
    """Time the stops of each drone in `routes`, in their order.

    Station visits are added where a tour does not fit, and take-offs are put off or legs raised
    where drones would meet each other or the `busy` sorties. A request that ends up in no sortie
    is listed as unserved, with its reason from `unserved` or with one found here.
    """
    requests = site.requests() if requests is None else tuple(requests)
    reasons = {entry.request_id: entry.reason for entry in unserved}
    timetable = _Timetable(site, photo_spacing_m, return_home)
    for sortie in busy:
        timetable.book(sortie)
    flying = {sortie.drone_id for sortie in busy}
    taken: set[str] = set()
    refused: dict[str, str] = {}
    for drone in site.drones:
        state = (starts or {}).get(drone.id)
        if drone.id in routes or state is not None or drone.id not in flying:
            stops = _servable(site, drone, routes.get(drone.id, ()), taken, refused)
            state = state or airspace_of(site).start(drone)
            timetable.enter(drone, state, stops, may_fly=drone.id in routes or starts is None)
    sorties = timetable.fill()

    served = {charge.request_id for sortie in sorties for charge in sortie.charges}
    left = [request for request in requests if request.id not in served]
    unexplained = [request for request in left if request.id not in reasons]
    for request, why in zip(unexplained, fleet_refusals(site, unexplained), strict=True):
        otherwise = _BLOCKED if request.id in timetable.blocked else _NO_TOUR
        reasons[request.id] = why or refused.get(request.id, otherwise)
    listed = tuple(Unserved(request.id, reasons[request.id]) for request in left)
    return Plan(
        sorties, tuple(requests), listed, purpose, algorithm, tuple(cautions(site, sorties))
    )


def _servable(
    site: Site, drone: Drone, stops: Sequence[Stop], taken: set[str], refused: dict[str, str]
) -> tuple[Stop, ...]:
    """The stops less the requests that this drone can never serve, or that are already taken."""
    if not stops:
        return ()
    asked = [stop.request for stop in stops if isinstance(stop, Serve)]
    reasons = iter(refusals(costs_of(site, drone), asked))
    kept = []
    for stop in stops:
        if isinstance(stop, Serve):
            if why := next(reasons):
                refused[stop.request.id] = f"it was given to {drone.id}, for which {why}"
            if why or stop.request.id in taken:
                continue
            taken.add(stop.request.id)
        kept.append(stop)
    return tuple(kept)


class _Timetable:
    """Books whole trips, one at a time, for whichever drone is ready first."""

    def __init__(self, site: Site, photo_spacing_m: float, return_home: bool) -> None:
        self._site, self._photo_spacing_m, self._return_home = site, photo_spacing_m, return_home
        self._traffic = Traffic(airspace_of(site).separation)
        self._waiting: dict[str, Situation] = {}
        self._makers: dict[str, TripMaker] = {}
        self._sorties: dict[str, list[Sortie]] = {drone.id: [] for drone in site.drones}
        self.blocked: set[str] = set()
        """Requests given up because a parked drone was in the way."""

    def book(self, sortie: Sortie) -> None:
        physics = costs_of(self._site, self._site.drone_by_id[sortie.drone_id]).physics
        stay_s = physics.recharge_s(sortie.end_energy_j, physics.airframe.battery_j)
        legs = (*replay(physics, sortie), parked(sortie.destination.position, stay_s))
        self._traffic.add(object(), legs, sortie.start_s, sortie.drone_id)

    def enter(
        self, drone: Drone, state: DroneState, stops: tuple[Stop, ...], may_fly: bool
    ) -> None:
        at_home = state.place.kind == "station" and state.place.id == BASE_ID
        if not at_home and state.place.kind != "air":
            self._park(drone.id, state, math.inf)
        if may_fly and (stops or not at_home):
            costs = costs_of(self._site, drone)
            if costs.physics.refusal() is None:
                cutter = Cutter(costs, self._photo_spacing_m, self._return_home)
                self._makers[drone.id] = TripMaker(costs, cutter, self._traffic)
                self._waiting[drone.id] = Situation(state, stops)

    def fill(self) -> tuple[Sortie, ...]:
        while self._waiting:
            self._traffic.forget_before(min(s.state.time_s for s in self._waiting.values()))
            order = sorted(self._waiting, key=lambda name: _turn(self._waiting[name]))
            for drone_id in order:
                if (trip := self._makers[drone_id].make(self._waiting[drone_id])) is not None:
                    self._accept(drone_id, trip)
                    break
            else:
                self._break_deadlock(order)
        return tuple(
            replace(sortie, number=number)
            for sorties in self._sorties.values()
            for number, sortie in enumerate(sorties, start=1)
        )

    def _park(self, drone_id: str, state: DroneState, until_s: float) -> None:
        stay = parked(state.place.position, until_s - state.time_s)
        self._traffic.add(("start", drone_id), (stay,), state.time_s, drone_id)

    def _accept(self, drone_id: str, trip: Trip) -> None:
        state = self._waiting.pop(drone_id).state
        if trip.sorties:
            start_s = trip.sorties[0].start_s
            if not self._sorties[drone_id] and state.place.kind != "air":
                self._park(drone_id, state, start_s)
            self._traffic.add(object(), trip.legs, start_s, drone_id)
            self._sorties[drone_id] += trip.sorties
        if trip.after is not None and trip.after.stops:
            self._waiting[drone_id] = trip.after

    def _break_deadlock(self, order: list[str]) -> None:
        """Every waiting drone is in another's way: send one home first, or give up stops."""
        for drone_id in order:
            situation = self._waiting[drone_id]
            trip = self._makers[drone_id].make(replace(situation, stops=()))
            if trip is not None and trip.after is not None:
                self._accept(
                    drone_id, replace(trip, after=replace(trip.after, stops=situation.stops))
                )
                return
        for drone_id in order:
            situation = self._waiting[drone_id]
            if barred := [stop for stop in situation.stops if self._is_barred(drone_id, stop)]:
                self._give_up(drone_id, barred)
                return
        if self._waiting[order[-1]].stops:
            self._give_up(order[-1], self._waiting[order[-1]].stops[:1])
        else:
            del self._waiting[order[-1]]

    def _is_barred(self, drone_id: str, stop: Stop) -> bool:
        """Whether another drone stands at a stop, with no departure booked."""
        if isinstance(stop, Serve):
            point = stop.request.position
        elif isinstance(stop, Recharge) and stop.station_id != BASE_ID:
            point = airspace_of(self._site).spots(stop.station_id)[0]
        else:
            return False
        return math.isinf(self._traffic.delay_s([parked(point, 1.0)], 0.0, drone_id))

    def _give_up(self, drone_id: str, stops: Sequence[Stop]) -> None:
        self.blocked.update(stop.request.id for stop in stops if isinstance(stop, Serve))
        situation = self._waiting[drone_id]
        kept = tuple(stop for stop in situation.stops if not any(stop is gone for gone in stops))
        self._waiting[drone_id] = replace(situation, stops=kept)


def _turn(situation: Situation) -> tuple[bool, float, float]:
    """Those in the air choose first, then those ready first, then the most urgent."""
    deadlines_s = (
        stop.request.deadline_s
        for stop in situation.stops[:_URGENCY_STOPS]
        if isinstance(stop, Serve) and stop.request.deadline_s is not None
    )
    state = situation.state
    return state.place.kind != "air", state.time_s, min(deadlines_s, default=math.inf)
