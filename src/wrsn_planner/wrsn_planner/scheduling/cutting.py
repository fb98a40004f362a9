"""The next tour of a drone's stops that its battery, payload and autopilot can hold."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import takewhile

import numpy as np

from wrsn_planner.missions import fits_autopilot
from wrsn_planner.model import BASE_ID, DroneState, Floats, Place
from wrsn_planner.physics import FREE, Cost
from wrsn_planner.scheduling.stops import Observe, Recharge, Serve, Stop, Work
from wrsn_planner.scheduling.tour import NoWayError, TimedTour, Tour
from wrsn_planner.travel import Costs

# A tour that a planner chose may use this share of the battery margin, so that a short delay or
# another spot on a pad does not force a whole extra sortie.
LEEWAY = 0.25
_TIMING_ROUNDS = 40
_EXACT_J = 1e-6


@dataclass(frozen=True)
class Situation:
    """A drone that is ready at `state`, and what it has still to do."""

    state: DroneState
    stops: tuple[Stop, ...]
    not_before_s: float = 0.0
    wanted_j: float = 0.0


@dataclass(frozen=True)
class Cut:
    situation: Situation
    tour: Tour | None
    """None when the drone has nothing more to do, or cannot leave."""
    timed: TimedTour | None
    rest: tuple[Stop, ...]
    dropped: tuple[Work, ...]


@dataclass(frozen=True, slots=True)
class _Staging(Recharge):
    """A station chosen as the place from which to serve the next stop."""


class Cutter:
    def __init__(self, costs: Costs, photo_spacing_m: float, return_home: bool) -> None:
        self._costs = costs
        self._photo_spacing_m, self._return_home = photo_spacing_m, return_home
        self._index = {place.id: index for index, place in enumerate(costs.stations)}
        self._points = [place.position for place in costs.stations]

    def cut(self, situation: Situation) -> Cut:
        here, stops = situation.state.place, situation.stops
        dropped: list[Work] = []
        staged = False
        while True:
            head = stops[0] if stops else None
            if isinstance(head, Recharge) and (
                self._is_at(here, head.station_id) or head.station_id not in self._index
            ):
                situation = replace(situation, wanted_j=max(situation.wanted_j, head.to_j or 0.0))
                staged, stops = isinstance(head, _Staging), stops[1:]
            elif head is None or isinstance(head, Recharge):
                if found := self._hop(situation, head):
                    return Cut(situation, *found, stops, tuple(dropped))
                dropped += (stop for stop in stops if not isinstance(stop, Recharge))
                return Cut(situation, None, None, (), tuple(dropped))
            elif found := self._longest(situation, stops):
                return Cut(situation, *found, stops[len(found[0].stops) :], tuple(dropped))
            elif not staged and (station_id := self._staging(situation, head)):
                stops = (_Staging(station_id), *stops)
            else:
                dropped.append(head)
                staged, stops = False, stops[1:]

    def fit(self, situation: Situation, tour: Tour, leeway: float) -> TimedTour | None:
        """The tour at its earliest start with the energy that it needs, if it can be flown."""
        airframe, physics, state = self._costs.airframe, self._costs.physics, situation.state
        recharges = state.place.kind == "station"
        most_j = airframe.battery_j if recharges else state.energy_j
        spendable_j = most_j - airframe.floor_j + leeway * airframe.margin * airframe.battery_j
        start_s = max(state.time_s, 0.0 if state.place.kind == "air" else situation.not_before_s)
        for _ in range(_TIMING_ROUNDS):
            timed = tour.timed(start_s)
            if timed.spare_wait_s > 1e-3 and state.place.kind != "air":
                start_s += timed.spare_wait_s
                continue
            if not timed.energy_j <= spendable_j + _EXACT_J:
                return None
            needed_j = min(most_j, max(timed.energy_j + airframe.floor_j, situation.wanted_j))
            ready_s = state.time_s + physics.recharge_s(state.energy_j, needed_j - _EXACT_J)
            if ready_s <= start_s:
                break
            # Sensors drain meanwhile, so the need grows a little with each wait.
            start_s = ready_s + 1e-3
        else:
            return None
        if not all(fits_autopilot(airframe, sortie) for sortie in timed.sorties):
            return None
        if recharges and (airframe.swap_s is None or needed_j - _EXACT_J > state.energy_j):
            return timed.starting_with(physics.recharged_j(state.energy_j, start_s - state.time_s))
        return timed.starting_with(state.energy_j)

    def _try(
        self, situation: Situation, work: Sequence[Work], station_id: str, leeway: float
    ) -> tuple[Tour, TimedTour] | None:
        costs, origin = self._costs, situation.state.place
        try:
            tour = Tour(costs, origin, work, costs.place(station_id), self._photo_spacing_m)
        except NoWayError:
            return None
        timed = self.fit(situation, tour, leeway)
        return None if timed is None else (tour, timed)

    def _is_at(self, place: Place, station_id: str) -> bool:
        return place.kind == "station" and place.id == station_id

    def _from_j(self, place: Place) -> Floats:
        """The energy of the leg from a place to each station."""
        airspace = self._costs.airspace
        point = airspace.point(*airspace.zones.way_out(place.position))
        return np.asarray(self._costs.table([point], self._points)[1][0])

    def _hop(self, situation: Situation, target: Recharge | None) -> tuple[Tour, TimedTour] | None:
        """A flight with no work, to the target or to a station on the way; by default, home."""
        here = situation.state.place
        may_stay = here.kind == "station" and (here.id == BASE_ID or not self._return_home)
        if target is None and may_stay:
            return None
        station_id = BASE_ID if target is None else target.station_id
        onward_j = self._costs.hops_j[:, self._index[station_id]]
        if target is None and not self._return_home:
            onward_j = np.zeros_like(onward_j)
        total_j = self._from_j(here) + onward_j
        if here.kind == "station" and here.id in self._index:
            total_j[onward_j >= onward_j[self._index[here.id]]] = math.inf
        options = [i for i in np.argsort(total_j, kind="stable") if math.isfinite(total_j[i])]
        # Rather than strand a drone, spend the whole margin; never the reserve.
        for leeway in (LEEWAY, 1.0):
            for index in options:
                if found := self._try(situation, (), self._costs.stations[index].id, leeway):
                    return found
        return None

    def _longest(
        self, situation: Situation, stops: tuple[Stop, ...]
    ) -> tuple[Tour, TimedTour] | None:
        """All the work up to the next station if that fits, or else as much as does."""
        planned = list(takewhile(lambda stop: not isinstance(stop, Recharge), stops))
        work = self._within_limits(situation, planned)
        after = stops[len(planned)] if len(planned) < len(stops) else None
        target = after.station_id if isinstance(after, Recharge) else BASE_ID
        whole = len(work) == len(planned) and (after is not None or self._return_home)
        if (
            whole
            and target in self._index
            and (found := self._try(situation, work, target, LEEWAY))
        ):
            return found
        if not work:
            return None
        for count, index in self._endings(situation, work, planned[len(work) :], target):
            if found := self._try(situation, work[:count], self._costs.stations[index].id, 0.0):
                return found
        return None

    def _within_limits(self, situation: Situation, stops: Sequence[Stop]) -> list[Work]:
        """The first stops, as far as payload and charging alone do not rule them out."""
        costs, airframe = self._costs, self._costs.airframe
        room_kg = math.inf if airframe.payload_kg is None else airframe.payload_kg + 1e-9
        room_j = airframe.battery_j - airframe.reserve_j
        work: list[Work] = []
        for stop in stops:
            if isinstance(stop, Serve):
                room_kg -= stop.request.payload_kg
                room_j -= costs.charge(stop.request, situation.state.time_s).energy_j
            if isinstance(stop, Recharge) or room_kg < 0 or room_j < 0:
                break
            work.append(stop)
        return work

    def _endings(
        self, situation: Situation, work: list[Work], beyond: Sequence[Stop], target: str
    ) -> Iterator[tuple[int, int]]:
        """Numbers of stops, most first, each with the station at which that tour would end."""
        costs, state = self._costs, situation.state
        most_j = costs.airframe.battery_j if state.place.kind == "station" else state.energy_j
        spendable_j = most_j - costs.airframe.floor_j - costs.landing.energy_j
        spent = FREE if state.place.kind == "air" else costs.takeoff
        here = costs.airspace.point(*costs.airspace.zones.way_out(state.place.position))
        # A real tour is cheaper than this sum where it flies through corners, and a little
        # cheaper where it does not.
        doubt = 1.3 if any(isinstance(stop, Observe) for stop in work) else 1.03
        doubt = doubt if costs.airspace.ground.flat else 1.3
        spent_j: list[float] = []
        for stop in work:
            spent += costs.between(here, stop.points[0])
            spent += self._visit(stop, max(state.time_s, situation.not_before_s) + spent.time_s)
            if not spent.energy_j <= doubt * spendable_j:
                break
            spent_j.append(spent.energy_j)
            here = stop.points[-1]
        if not spent_j:
            return
        last = costs.place(target if target in self._index else BASE_ID).position
        onward = [s.points[0] for s in (*work[1:], *beyond[:1]) if not isinstance(s, Recharge)]
        out_j = costs.table([s.points[-1] for s in work[: len(spent_j)]], self._points)[1]
        back_j = costs.table(self._points, [*onward, last][: len(spent_j)])[1].T
        back_j[~np.isfinite(back_j)] = 0.0
        if not self._return_home and len(spent_j) > len(onward):
            back_j[-1] = 0.0
        for count in range(len(spent_j), 0, -1):
            if spent_j[count - 1] + out_j[count - 1].min() > doubt * spendable_j:
                continue
            total_j = out_j[count - 1] + back_j[count - 1]
            fits = spent_j[count - 1] + out_j[count - 1] <= spendable_j + _EXACT_J
            best = int(np.where(fits, total_j, math.inf).argmin())
            nearest = int(out_j[count - 1].argmin())
            yield from ((count, i) for i in dict.fromkeys([best] * bool(fits.any()) + [nearest]))

    def _visit(self, stop: Work, arrival_s: float) -> Cost:
        costs = self._costs
        if isinstance(stop, Observe):
            legs = map(costs.between, stop.points, stop.points[1:])
            return sum(legs, costs.physics.hold(stop.hold_s * len(stop.points)))
        return costs.down + costs.charge(stop.request, arrival_s + costs.down.time_s) + costs.up

    def _staging(self, situation: Situation, stop: Work) -> str | None:
        """The station from which a stop is best served, when it cannot be from here."""
        costs, here = self._costs, situation.state.place
        there_j = costs.table(self._points, stop.points[:1])[1][:, 0]
        back_j = costs.table(stop.points[-1:], self._points)[1].min()
        if here.kind == "station" and here.id in self._index:
            way_j = costs.hops_j[self._index[here.id]]
        else:
            way_j = (self._from_j(here)[:, None] + costs.hops_j).min(axis=0)
        # The sensor drains while the drone gets there, recharging on the way.
        way_s = way_j * (1 / costs.physics.hover_w + 1 / costs.airframe.recharge_w)
        visit_j = np.array([self._visit(stop, situation.state.time_s + s).energy_j for s in way_s])
        tour_j = (costs.takeoff + costs.landing).energy_j + there_j + visit_j + back_j
        if not np.isfinite(tour_j + way_j).any():
            return None
        fits = tour_j <= costs.airframe.usable_j
        best = np.where(fits, way_j + there_j, math.inf).argmin() if fits.any() else tour_j.argmin()
        station_id = costs.stations[best].id
        return None if self._is_at(here, station_id) else station_id
