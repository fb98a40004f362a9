"""The next tour of a drone's stops that its battery, payload and autopilot can hold."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from wrsn_planner.missions import fences_fit, fits_autopilot
from wrsn_planner.model import BASE_ID, DroneState, Floats, Place, Point
from wrsn_planner.physics import SAME_PLACE_M
from wrsn_planner.scheduling.stops import Recharge, Serve, Stop, Work
from wrsn_planner.scheduling.tour import NoWayError, TimedTour, Tour
from wrsn_planner.travel import Costs, spendable_j

# A tour that a planner chose may use this share of the battery margin, so that a short delay or
# another spot on a pad does not force a whole extra sortie.
LEEWAY = 0.25
_TIMING_ROUNDS = 40
_EXACT_J = 1e-6
_MUCH_LATER_S = 1e15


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
                    return Cut(situation, *found, stops)
                return Cut(situation, None, None, ())
            elif found := self._longest(situation, stops):
                return Cut(situation, *found, stops[len(found[0].stops) :])
            elif not staged and (station_id := self._staging(situation, head)):
                stops = (_Staging(station_id), *stops)
            else:
                staged, stops = False, stops[1:]

    def fit(self, situation: Situation, tour: Tour, leeway: float) -> TimedTour | None:
        """The tour at its earliest start with the energy that it needs, if it can be flown."""
        airframe, physics, state = self._costs.airframe, self._costs.physics, situation.state
        recharges = state.place.kind == "station"
        most_j = airframe.battery_j if recharges else state.energy_j
        start_s = max(state.time_s, 0.0 if state.place.kind == "air" else situation.not_before_s)
        for _ in range(_TIMING_ROUNDS):
            timed = tour.timed(start_s)
            if timed.spare_wait_s > 1e-3 and state.place.kind != "air":
                start_s += timed.spare_wait_s
                continue
            if not timed.energy_j <= spendable_j(airframe, state, leeway) + _EXACT_J:
                return None
            needed_j = min(most_j, max(timed.energy_j + airframe.floor_j, situation.wanted_j))
            ready_s = state.time_s + physics.recharge_s(state.energy_j, needed_j - _EXACT_J)
            if ready_s <= start_s:
                break
            # Sensors drain meanwhile, so the need grows a little with each wait.
            start_s = ready_s + 1e-3
        else:
            return None
        site = self._costs.site
        if not all(fits_autopilot(airframe, s) and fences_fit(site, s) for s in timed.sorties):
            return None
        if recharges and (airframe.swap_s is None or needed_j - _EXACT_J > state.energy_j):
            return timed.starting_with(physics.recharged_j(state.energy_j, start_s - state.time_s))
        return timed.starting_with(state.energy_j)

    def _try(
        self, situation: Situation, work: Sequence[Work], station_id: str, leeway: float
    ) -> tuple[Tour, TimedTour] | None:
        costs, state = self._costs, situation.state
        try:
            way = state.place, work, costs.place(station_id)
            tour = Tour(costs, *way, self._photo_spacing_m, carried_kg=state.carried_kg)
        except NoWayError:
            return None
        timed = self.fit(situation, tour, leeway)
        return None if timed is None else (tour, timed)

    def _is_at(self, place: Place, station_id: str) -> bool:
        return place.kind == "station" and place.id == station_id

    def _from_j(self, place: Place) -> Floats:
        """The energy of the leg from a place to each station."""
        return np.asarray(self._costs.table([self._costs.start_point(place)], self._points)[1, 0])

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
        work = self._within_limits(situation, stops)
        target = next((s.station_id for s in stops if isinstance(s, Recharge)), BASE_ID)
        after = stops[len(work)] if len(work) < len(stops) else None
        whole = self._return_home if after is None else isinstance(after, Recharge)
        if (
            whole
            and target in self._index
            and (found := self._try(situation, work, target, LEEWAY))
        ):
            return found

        @cache
        def first(count: int) -> tuple[Tour, TimedTour] | None:
            return self._to_the_nearest(situation, work[:count])

        # The limits leave few stops too many, so the search steps back from the end.
        count, too_many, step = len(work), len(work) + 1, 1
        while count and not first(count):
            count, too_many, step = max(0, count - step), count, 2 * step
        count += bisect_left(range(count + 1, too_many), True, key=lambda more: not first(more))
        if not count or not (found := first(count)):
            return None
        if count < len(stops) and not isinstance(following := stops[count], Recharge):
            return self._toward(situation, found, following.points[0])
        if not self._return_home:
            return found
        goal = self._costs.place(target if target in self._index else BASE_ID)
        return self._toward(situation, found, goal.position)

    def _within_limits(self, situation: Situation, stops: Sequence[Stop]) -> list[Work]:
        """The first stops, as far as the payload and a lower bound on the energy allow."""
        costs, airframe, state = self._costs, self._costs.airframe, situation.state
        room_kg = math.inf if airframe.payload_kg is None else airframe.payload_kg + 1e-9
        room_j, here = spendable_j(airframe, state, LEEWAY) + _EXACT_J, state.place.position
        work: list[Work] = []
        for stop in stops:
            if isinstance(stop, Recharge):
                break
            room_j -= costs.legs.least_j(here, stop.points[0])
            if isinstance(stop, Serve):
                room_kg -= stop.request.payload_kg
                way = costs.serving(stop.visit)
                # A partial visit is quickest at the lowest level, below any taper.
                start_s = state.time_s if stop.most_j == math.inf else _MUCH_LATER_S
                room_j -= way.charge(stop.at(start_s), start_s).energy_j
                if here.distance_m(stop.points[0]) > SAME_PLACE_M:
                    room_j -= way.least_stop_j
            if room_kg < 0 or room_j < 0:
                break
            work.append(stop)
            here = stop.points[-1]
        return work

    def _to_the_nearest(
        self, situation: Situation, work: Sequence[Work]
    ) -> tuple[Tour, TimedTour] | None:
        """The tour that ends where that is cheapest, if it fits."""
        costs, last = self._costs, work[-1].points[-1]
        way = costs.serving(work[-1].visit) if isinstance(work[-1], Serve) else costs
        took_off_m = situation.state.place.position.elevation_m
        _, goal = costs.cheapest(
            last, costs.stations, lambda to: way.homeward(last, to.position, took_off_m).energy_j
        )
        return None if goal is None else self._try(situation, work, goal.id, 0.0)

    def _toward(
        self, situation: Situation, found: tuple[Tour, TimedTour], onward: Point
    ) -> tuple[Tour, TimedTour]:
        """The same stops, ending at the station within range that is least out of the way."""
        costs, (tour, timed) = self._costs, found
        out_j = costs.table(tour.stops[-1].points[-1:], self._points)[1, 0]
        on_j = np.nan_to_num(costs.table(self._points, [onward])[1, :, 0], posinf=0.0)
        nearest = self._index[tour.destination.id]
        room_j = spendable_j(costs.airframe, situation.state) - timed.energy_j + out_j[nearest]
        best = np.where(out_j <= room_j + _EXACT_J, out_j + on_j, math.inf).argmin()
        if best == nearest:
            return found
        return self._try(situation, tour.stops, costs.stations[best].id, 0.0) or found

    def _staging(self, situation: Situation, stop: Work) -> str | None:
        """The station from which a stop is best served, when it cannot be from here."""
        costs, state, here = self._costs, situation.state, situation.state.place
        if here.kind == "station" and here.id in self._index:
            way_j = costs.hops_j[self._index[here.id]]
        else:
            way_j = (self._from_j(here)[:, None] + costs.hops_j).min(axis=0)
        total_j = way_j + costs.table(self._points, stop.points[:1])[1, :, 0]
        options = [
            index
            for index in map(int, np.argsort(total_j, kind="stable"))
            if math.isfinite(total_j[index])
            and not self._is_at(here, costs.stations[index].id)
            and costs.legs.least_j(self._points[index], stop.points[0]) <= costs.airframe.usable_j
        ]
        # The sensor drains while the drone gets there, recharging on the way. That time is a
        # generous estimate, so a station from which the stop fits only now is the second choice.
        for s_per_j in (1 / costs.physics.hover_w + 1 / costs.airframe.recharge_w, 0.0):
            for index in options:
                place, time_s = costs.stations[index], state.time_s + way_j[index] * s_per_j
                there = Situation(DroneState(place, costs.airframe.battery_j, time_s), ())
                if self._to_the_nearest(there, [stop]):
                    return place.id
        return None
