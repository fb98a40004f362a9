"""From each drone's stops to a plan in which no two drones meet."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from typing import Literal

from wrsn_planner.airspace import Traffic, airspace_of
from wrsn_planner.missions import fences_fit
from wrsn_planner.model import BASE_ID, Drone, DroneState, Plan, Request, Site, Sortie, Unserved
from wrsn_planner.physics import parked, replay
from wrsn_planner.scheduling.cautions import cautions, outages
from wrsn_planner.scheduling.cutting import Cutter, Situation
from wrsn_planner.scheduling.filling import Filling
from wrsn_planner.scheduling.stops import Recharge, Serve, Stop, is_filled
from wrsn_planner.scheduling.tour import NoWayError, Tour
from wrsn_planner.scheduling.trips import Trip, TripMaker
from wrsn_planner.travel import LEAST_VISIT, Costs, costs_of, fleet_refusals, refusals
from wrsn_planner.wording import count, energy

_NO_TOUR = (
    "by the time a drone could come, no tour to it fits the battery; add a pad nearer to it, "
    "more drones or a larger battery"
)
_BLOCKED = (
    "a drone that cannot leave is standing in the way; move that drone, or give the pad more spots"
)
_TOO_MANY_ZONES = (
    "the zones along the way to it do not fit the autopilot's fence, even simplified; raise "
    "fleet.max_fence_entries if the vehicle holds more, or merge the zones"
)
_OUTPACED = (
    "it drains about as fast as the drones can refill it; lower its fill_to, add drones, or charge "
    "them faster"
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
    fillers: Collection[str] | None = None,
) -> Plan:
    """Time the stops of each drone in `routes`, in their order.

    Station visits are added where a tour does not fit, and take-offs are put off or legs raised
    where drones would meet each other or the `busy` sorties. The `fillers`, by default all the
    drones in `routes`, make the further visits that sensors need. A request that is not filled is
    listed as unserved, with its reason from `unserved` or with one found here.
    """
    requests = site.requests() if requests is None else tuple(requests)
    reasons = {entry.request_id: entry.reason for entry in unserved}
    fillers = routes.keys() if fillers is None else fillers
    filling = Filling(site, requests, [costs_of(site, d) for d in site.drones if d.id in fillers])
    timetable = _Timetable(site, photo_spacing_m, return_home, filling, fillers)
    for sortie in busy:
        timetable.book(sortie)
    flying = {sortie.drone_id for sortie in busy}
    taken: set[str] = set()
    refused: dict[str, str] = {}
    for drone in site.drones:
        state = (starts or {}).get(drone.id)
        if drone.id in routes or state is not None or drone.id not in flying:
            stops = _servable(site, drone, routes.get(drone.id, ()), taken, refused, filling)
            state = state or airspace_of(site).start(drone)
            timetable.enter(drone, state, stops, may_fly=drone.id in routes or starts is None)
    sorties = timetable.fill()

    plan = Plan(sorties, tuple(requests), (), purpose, algorithm)
    visits = plan.visits
    left = [r for r in requests if r.id not in visits or not is_filled(filling.rest(r.id))]
    unexplained = [request for request in left if request.id not in reasons]
    for request, why in zip(
        unexplained, fleet_refusals(site, unexplained, LEAST_VISIT), strict=True
    ):
        otherwise = _BLOCKED if request.id in timetable.blocked else _NO_TOUR
        if why is None and site.no_fly and _overfills_fence(site, request):
            otherwise = _TOO_MANY_ZONES
        if made := visits.get(request.id):
            why = _OUTPACED if request.id in filling.outpaced else otherwise
            level_j = filling.rest(request.id).energy_j
            why = (
                f"it gets {energy(sum(charge.delivered_j for charge in made))} in "
                f"{count(len(made), 'visit')} and is left with {energy(level_j)} "
                f"of {energy(request.target_j)}: {why}"
            )
        reasons[request.id] = why or refused.get(request.id, otherwise)
    listed = tuple(Unserved(request.id, reasons[request.id]) for request in left)
    return replace(plan, unserved=listed, notes=(*cautions(site, sorties), *outages(site, plan)))


def _overfills_fence(site: Site, request: Request) -> bool:
    """Whether no drone could carry the fence for a flight from the base to it and back."""
    for drone in site.drones:
        costs = costs_of(site, drone)
        home = costs.place(BASE_ID)
        try:
            sorties = Tour(costs, home, [Serve(request)], home).timed(0.0).sorties
        except NoWayError:
            return False
        if all(fences_fit(site, sortie) for sortie in sorties):
            return False
    return True


def _servable(
    site: Site,
    drone: Drone,
    stops: Sequence[Stop],
    taken: set[str],
    refused: dict[str, str],
    filling: Filling,
) -> tuple[Stop, ...]:
    """The stops less the requests that this drone can never serve, or that are already taken."""
    if not stops:
        return ()
    costs = costs_of(site, drone)
    reasons = iter(refusals(costs, [stop.visit for stop in stops if isinstance(stop, Serve)]))
    kept = []
    for stop in stops:
        if isinstance(stop, Serve):
            if why := next(reasons):
                refused[stop.request.id] = f"it was given to {drone.id}, for which {why}"
            if stop.request.id in taken:
                continue
            if why:
                if filling.adopt(costs, stop.request):
                    taken.add(stop.request.id)
                continue
            taken.add(stop.request.id)
        kept.append(stop)
    return tuple(kept)


class _Timetable:
    """Books whole trips, one at a time, for whichever drone is ready first."""

    def __init__(
        self,
        site: Site,
        photo_spacing_m: float,
        return_home: bool,
        filling: Filling,
        fillers: Collection[str],
    ) -> None:
        self._filling, self._fillers = filling, fillers
        self._site, self._photo_spacing_m, self._return_home = site, photo_spacing_m, return_home
        self._traffic = Traffic(airspace_of(site).separation)
        self._waiting: dict[str, Situation] = {}
        self._idle: dict[str, DroneState] = {}
        """The fillers that stand at the base with nothing to do."""
        self._unvisited: dict[str, dict[str, Request]] = {}
        """By drone, those of its own stops that have had no charge."""
        self._now_s = 0.0
        """The traffic before this time is forgotten."""
        self._makers: dict[str, TripMaker] = {}
        self._sorties: dict[str, list[Sortie]] = {drone.id: [] for drone in site.drones}
        self.blocked: set[str] = set()
        """Requests given up because a parked drone was in the way."""

    def book(self, sortie: Sortie) -> None:
        physics = self._costs(sortie.drone_id).physics
        stay_s = physics.recharge_s(sortie.end_energy_j, physics.airframe.battery_j)
        legs = (*replay(physics, sortie), parked(sortie.destination.position, stay_s))
        self._traffic.add(object(), legs, sortie.start_s, sortie.drone_id)

    def enter(
        self, drone: Drone, state: DroneState, stops: tuple[Stop, ...], may_fly: bool
    ) -> None:
        at_home = _at_home(state)
        if not at_home and state.place.kind != "air":
            self._park(drone.id, state, math.inf)
        if may_fly and (stops or not at_home or drone.id in self._fillers):
            costs = costs_of(self._site, drone)
            if costs.physics.refusal() is None:
                cutter = Cutter(costs, self._photo_spacing_m, self._return_home)
                self._makers[drone.id] = TripMaker(costs, cutter, self._traffic)
                serves = (stop for stop in stops if isinstance(stop, Serve))
                self._unvisited[drone.id] = {stop.request.id: stop.request for stop in serves}
                if stops or not at_home:
                    self._waiting[drone.id] = Situation(state, stops)
                else:
                    self._idle[drone.id] = state

    def fill(self) -> tuple[Sortie, ...]:
        self._wake()
        while self._waiting:
            self._now_s = max(self._now_s, min(s.state.time_s for s in self._waiting.values()))
            self._traffic.forget_before(self._now_s)
            order = sorted(self._waiting, key=lambda name: _turn(self._waiting[name]))
            if not any(self._advance(drone_id) for drone_id in order):
                self._break_deadlock(order)
            if not self._waiting and self._filling.thrifty:
                self._filling.thrifty = False  # The more efficient drones have done what they can.
                self._wake()
        return tuple(
            replace(sortie, number=number)
            for sorties in self._sorties.values()
            for number, sortie in enumerate(sorties, start=1)
        )

    def _advance(self, drone_id: str) -> bool:
        """Books a drone's next trip, or lets it rest. False while another stands in its way."""
        situation, maker = self._waiting[drone_id], self._makers[drone_id]
        if drone_id in self._fillers and _at_home(situation.state):
            if self._filling.has_work and self._try_filling(drone_id):
                return True
            if not situation.stops:
                self._idle[drone_id] = self._waiting.pop(drone_id).state
                return True
        if (trip := maker.make(situation)) is not None:
            self._accept(drone_id, trip)
        return trip is not None

    def _try_filling(self, drone_id: str) -> bool:
        situation = self._waiting[drone_id]
        while stops := self._filling.propose(self._costs(drone_id), situation):
            trip = self._makers[drone_id].make(replace(situation, stops=stops))
            if trip and trip.after and any(sortie.charges for sortie in trip.sorties):
                after = replace(trip.after, stops=situation.stops)
                self._accept(drone_id, replace(trip, after=after))
                return True
            if trip is None:
                if not all(_at_home(other.state) for other in self._waiting.values()):
                    break  # The drone that is in the way may yet leave.
                self.blocked.update(stop.request.id for stop in stops if isinstance(stop, Serve))
            self._filling.reject(drone_id, stops, for_good=trip is None)
        return False

    def _wake(self) -> None:
        if self._filling.has_work:
            for drone_id, state in self._idle.items():
                self._waiting[drone_id] = Situation(state, (), self._now_s)
            self._idle.clear()

    def _costs(self, drone_id: str) -> Costs:
        return costs_of(self._site, self._site.drone_by_id[drone_id])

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
        costs, unvisited = self._costs(drone_id), self._unvisited[drone_id]
        charges = [charge for sortie in trip.sorties for charge in sortie.charges]
        self._filling.record(costs, charges)
        for charge in charges:
            unvisited.pop(charge.request_id, None)
        if trip.after is not None and trip.after.stops:
            self._waiting[drone_id] = trip.after
        else:
            unmoved = None if trip.sorties else state
            self._retire(drone_id, trip.after.state if trip.after else unmoved)
        self._wake()

    def _retire(self, drone_id: str, state: DroneState | None) -> None:
        """The drone has no more stops of its own. Those that did not fit may yet be divided."""
        unvisited = self._unvisited[drone_id]
        for request in (
            request for request in unvisited.values() if request.id not in self.blocked
        ):
            self._filling.adopt(self._costs(drone_id), request)
        unvisited.clear()
        if state is not None and _at_home(state) and drone_id in self._fillers:
            self._idle[drone_id] = state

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


def _at_home(state: DroneState) -> bool:
    return state.place.kind == "station" and state.place.id == BASE_ID


def _turn(situation: Situation) -> tuple[bool, float, float]:
    """Those in the air choose first, then those ready first, then the most urgent."""
    deadlines_s = (
        stop.request.deadline_s
        for stop in situation.stops[:_URGENCY_STOPS]
        if isinstance(stop, Serve) and stop.request.deadline_s is not None
    )
    state = situation.state
    return state.place.kind != "air", state.time_s, min(deadlines_s, default=math.inf)
