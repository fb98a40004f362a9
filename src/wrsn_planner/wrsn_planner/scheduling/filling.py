"""The later visits to sensors that their first visit did not fill.

They are chosen as the drones come free, from the levels that the booked visits leave. A drone
finishes the sensor that drains fastest, unless another would run out meanwhile. Where the fleet
cannot keep them all working, it keeps those that take least of its time.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from wrsn_planner.model import BASE_ID, Charge, Request, Site
from wrsn_planner.scheduling.cutting import LEEWAY, Situation
from wrsn_planner.scheduling.stops import Recharge, Serve, Stop, is_filled
from wrsn_planner.travel import LEAST_VISIT, Costs, FullVisit, FullVisits, xy_of

Slots = NDArray[np.intp]

_BUSIEST = 0.8
"""Making up for the sensors' drain may take this share of the fleet's time."""
_WARNING_CYCLES = 2.0
"""A sensor is at risk if it would run out within so many cycles of its turn."""
_MOST_EFFORT = 10.0
"""A sensor is given up after so many times the batteries that it would need without a drain."""
_WASTEFUL = 0.5
"""A drone leaves a sensor to another kind if it has under this share of that one's efficiency."""
_NEIGHBOURS = 8
_FERRYING = 0.1
"""A trip to a pad makes enough visits that the way there takes only this share of its energy."""
_RETRY_SHARE, _MOST_RETRIES = 0.9, 6
"""A visit that turns out not to fit is tried again with this share of its charge."""


class Filling:
    """What each request still asks, and which visit a free drone should make next."""

    def __init__(self, site: Site, requests: Sequence[Request], fleet: Sequence[Costs]) -> None:
        self._site, self._requests, self._drones = site, requests, max(1, len(fleet))
        self._kinds = list({costs.airframe: costs for costs in fleet}.values())
        self.thrifty = len(self._kinds) > 1
        """Whether a drone leaves a sensor that is not at risk to a far more efficient one."""
        self._slots = {request.id: slot for slot, request in enumerate(requests)}
        self._rests = list(requests)
        self._xy = xy_of([request.position for request in requests])
        self._drain_w = np.array([request.drain_w for request in requests], float)
        self._priority = np.array([request.priority for request in requests], float)
        self._open = np.zeros(len(requests), bool)
        self._runs_out_s, self._free_s, self._busy_s, self._load = np.zeros((4, len(requests)))
        """`_busy_s` is the drone's time that the next visit takes, and `_load` the number of
        drones that the sensor's drain keeps busy."""
        self._allowance_s: dict[int, float] = {}
        self._peak_j: dict[int, float] = {}
        self._stalls: dict[int, list[str]] = {}
        """The drones whose visits have left a sensor no fuller than it has been."""
        self._retries: Counter[tuple[str, int]] = Counter()
        self._barred: dict[str, NDArray[np.bool_]] = defaultdict(lambda: np.zeros_like(self._open))
        self._wasted: dict[str, NDArray[np.bool_]] = defaultdict(lambda: np.zeros_like(self._open))
        self._visits: dict[str, FullVisits] = {}
        self.outpaced: set[str] = set()
        """The requests that were found to drain about as fast as they are filled."""

    @property
    def has_work(self) -> bool:
        return bool(self._open.any())

    def rest(self, request_id: str) -> Request:
        return self._rests[self._slots[request_id]]

    def adopt(self, costs: Costs, request: Request) -> bool:
        """Takes on a request that its drone could not fill at once, if its charge is a long one."""
        empty = replace(request, energy_j=0.0)
        long = costs.charge(empty, 0.0).energy_j > LEAST_VISIT * costs.airframe.usable_j
        if adopted := long and request.id in self._slots:
            self._update(costs, self._slots[request.id])
        return adopted

    def record(self, costs: Costs, charges: Iterable[Charge]) -> None:
        """Visits must be recorded in their order of time at each sensor."""
        for charge in charges:
            if (slot := self._slots.get(charge.request_id)) is None:
                continue
            rest = self._rests[slot].after(charge.start_s, charge.duration_s, charge.delivered_j)
            self._rests[slot], self._open[slot] = rest, False
            if not is_filled(rest):
                self._update(costs, slot)
                self._judge_progress(costs.drone.id, slot, charge)

    def reject(self, drone_id: str, stops: Sequence[Stop], *, for_good: bool) -> None:
        """The visits that `propose` gave could not be flown."""
        slot = next(self._slots[stop.request.id] for stop in stops if isinstance(stop, Serve))
        self._retries[drone_id, slot] += 1
        self._barred[drone_id][slot] = for_good or self._retries[drone_id, slot] > _MOST_RETRIES

    def propose(self, costs: Costs, situation: Situation) -> tuple[Stop, ...]:
        """For a drone at the base. One that has stops of its own is asked only to save a sensor."""
        barred, wasted = self._barred[costs.drone.id], self._wasted[costs.drone.id]
        state, airframe = situation.state, costs.airframe
        now_s = max(state.time_s, situation.not_before_s)
        full_s = state.time_s + costs.physics.recharge_s(state.energy_j, airframe.battery_j)
        leaves_s = max(now_s, full_s)
        while len(slots := self._kept(np.flatnonzero(self._open & ~barred))):
            free = slots[self._free_s[slots] <= max(leaves_s, self._free_s[slots].min())]
            slot, spare_s = self._next(free, leaves_s)
            if self.thrifty and spare_s > 0:
                if not len(free := free[~wasted[free]]):
                    break
                slot = self._next(free, leaves_s)[0]
            if situation.stops and (spare_s > 0 or self._free_s[slot] > leaves_s):
                break
            if (visit := self._visit(costs, slot)) is None:
                barred[slot] = True
                continue
            if self.thrifty and spare_s > 0 and self._is_wasteful(visit, slot):
                wasted[slot] = True
                continue
            if situation.stops and not _can_wait(costs, situation.stops, leaves_s + visit.cycle_s):
                break
            share = _RETRY_SHARE ** self._retries[costs.drone.id, slot]
            away_m = np.hypot(*(self._xy[free] - self._xy[slot]).T)
            near = [other for other in free[away_m.argsort(kind="stable")] if other != slot]
            station_id, count = _stay(visit, self._rests[slot], spare_s)
            if count == 1:
                return self._tour(costs, slot, near[:_NEIGHBOURS], share, now_s)
            visits = islice(self._from_pad(costs, [slot, *near[:count]], station_id, share), count)
            return tuple(stop for serve in visits for stop in (Recharge(station_id), serve))
        return ()

    def _update(self, costs: Costs, slot: int) -> None:
        rest, visit = self._rests[slot], self._visit(costs, slot)
        sensor = self._site.sensor_by_id.get(rest.sensor_id)
        usable_j = max(0.0, rest.energy_j - (sensor.minimum_j if sensor else 0.0))
        self._runs_out_s[slot] = rest.time_s + usable_j / rest.drain_w if rest.drain_w else math.inf
        if rest.deadline_s is not None:
            self._runs_out_s[slot] = rest.deadline_s
        self._open[slot], self._free_s[slot] = True, rest.earliest_s
        if visit is not None:
            physics = visit.costs.physics
            need_s = physics.charge_s(rest, rest.time_s)
            self._busy_s[slot] = visit.cycle_s * min(1.0, need_s / visit.charge_s)
            gain_j = physics.taken_j(rest, 0.0, visit.charge_s)
            self._load[slot] = rest.drain_w * visit.cycle_s / gain_j
            self._allowance_s.setdefault(slot, _MOST_EFFORT * max(need_s, visit.charge_s))

    def _judge_progress(self, drone_id: str, slot: int, charge: Charge) -> None:
        """Drones that work on one sensor alone and get it no fuller never will."""
        rest = self._rests[slot]
        if rest.energy_j > self._peak_j.get(slot, -1.0) + LEAST_VISIT * charge.delivered_j:
            self._peak_j[slot], self._stalls[slot] = rest.energy_j, []
        elif self._kept(np.flatnonzero(self._open & ~self._barred[drone_id])).tolist() == [slot]:
            self._stalls.setdefault(slot, []).append(drone_id)
        if slot in self._allowance_s:
            self._allowance_s[slot] -= charge.duration_s
        if len(self._stalls.get(slot, ())) > self._drones:
            for name in self._stalls.pop(slot):
                self._barred[name][slot] = True
            self.outpaced.add(rest.id)
        if self._allowance_s.get(slot, 0.0) < 0:
            self._open[slot] = False
            self.outpaced.add(rest.id)

    def _kept(self, slots: Slots) -> Slots:
        """As many of these as the fleet can keep working, and at least one."""
        if self._load[slots].sum() <= _BUSIEST * self._drones:
            return slots
        slots = slots[np.argsort(self._load[slots] / self._priority[slots], kind="stable")]
        count = np.searchsorted(np.cumsum(self._load[slots]), _BUSIEST * self._drones)
        return slots[: max(1, int(count))]

    def _next(self, slots: Slots, now_s: float) -> tuple[int, float]:
        """The sensor to visit, and the time that the others can spare.

        Keeping a sensor working comes before restarting one that has stopped.
        """
        slots = slots[np.argsort(self._runs_out_s[slots], kind="stable")]
        working, spare_s = slots[self._runs_out_s[slots] >= now_s], math.inf
        if len(working):
            busy_s = self._busy_s[working]
            turn_s = now_s + (np.cumsum(busy_s) - busy_s) / self._drones
            spare_s = (self._runs_out_s[working] - turn_s).min() - _WARNING_CYCLES * busy_s.max()
        if spare_s <= 0:
            return int(working[0]), 0.0
        if len(working) < len(slots):
            return int(slots[0]), 0.0
        return int(slots[self._drain_w[slots].argmax()]), float(spare_s)

    def _visit(self, costs: Costs, slot: int) -> FullVisit | None:
        """None where this drone cannot charge the sensor."""
        if costs.drone.id not in self._visits:
            self._visits[costs.drone.id] = FullVisits(costs, self._requests)
        return self._visits[costs.drone.id].to(slot, self._rests[slot].payload_kg)

    def _is_wasteful(self, own: FullVisit, slot: int) -> bool:
        def efficiency(visit: FullVisit) -> float:
            taken_j = visit.costs.physics.taken_j(self._rests[slot], 0.0, visit.charge_s)
            return taken_j / (visit.flying_j + visit.charging_j)

        others = filter(None, (self._visit(costs, slot) for costs in self._kinds))
        return efficiency(own) < _WASTEFUL * max(map(efficiency, others), default=0.0)

    def _tour(
        self, costs: Costs, slot: int, near: Sequence[int], share: float, now_s: float
    ) -> tuple[Stop, ...]:
        """The sensor, and with what it leaves, any neighbours to which that saves a visit."""
        visit = self._visit(costs, slot)
        assert visit is not None
        rest, left_j = self._rests[slot], share * visit.charging_j
        later_s, airframe = now_s + visit.cycle_s, costs.airframe
        need_j = visit.costs.charge(rest, later_s).energy_j
        # The scheduler's leeway spares a further visit for the last few joules.
        leeway_j = LEEWAY * airframe.margin * airframe.battery_j
        stops = [_serve(visit, rest, left_j + leeway_j * (need_j <= left_j + leeway_j), now_s)]
        left_j -= need_j
        for other in near:
            if left_j < LEAST_VISIT * visit.charging_j:
                break
            request = self._rests[other]
            if request.payload_kg or (own := self._visit(costs, other)) is None:
                continue
            way, need_j = own.costs, own.costs.charge(request, later_s).energy_j
            added_j = costs.between(rest.position, request.position).energy_j
            added_j += (way.down + way.up).energy_j + (own.flying_j - visit.flying_j) / 2
            if added_j < own.flying_j and need_j % own.charging_j <= left_j - added_j:
                stops.append(_serve(own, request, left_j - added_j, now_s))
                rest, visit, left_j = request, own, left_j - added_j - need_j
        return tuple(stops)

    def _from_pad(
        self, costs: Costs, slots: Sequence[int], pad_id: str, share: float
    ) -> Iterator[Serve]:
        """All the visits that those of these sensors need which are served from the pad."""
        for slot in slots:
            rest, visit = self._rests[slot], self._visit(costs, slot)
            if visit is None or _nearest_station(costs, rest) != pad_id:
                continue
            fuller = rest
            while not is_filled(fuller):
                serve = _serve(visit, fuller, share * visit.charging_j, fuller.time_s)
                yield replace(serve, request=replace(serve.request, energy_j=rest.energy_j))
                fuller = replace(fuller, energy_j=fuller.energy_j + serve.most_j)


def _serve(visit: FullVisit, request: Request, charging_j: float, now_s: float) -> Serve:
    """A stop that spends at most that much on charging, if it comes no sooner than `now_s`."""
    level_j, costs = request.energy_at(now_s), visit.costs
    seconds = visit.charge_s * charging_j / visit.charging_j
    most_j = costs.physics.filled_j(request, level_j, seconds) - level_j
    return Serve(replace(request, charge_mode=costs.airframe.charge_mode), most_j)


def _nearest_station(costs: Costs, request: Request) -> str:
    if len(costs.stations) == 1:
        return BASE_ID
    legs_j = costs.table([place.position for place in costs.stations], [request.position])
    return costs.stations[int(legs_j[1].argmin())].id


def _stay(visit: FullVisit, request: Request, spare_s: float) -> tuple[str, int]:
    """The station from which a sensor is served, and how many visits to make while there."""
    costs = visit.costs
    if (station_id := _nearest_station(costs, request)) == BASE_ID:
        return station_id, 1
    there = [place.id for place in costs.stations].index(station_id)
    ferry_j = costs.hops_j[0, there] + costs.hops_j[there, 0]
    worthwhile = ferry_j / (_FERRYING * costs.airframe.usable_j)
    return station_id, max(1, math.ceil(min(worthwhile, max(0.0, spare_s) / visit.cycle_s)))


def _can_wait(costs: Costs, stops: Sequence[Stop], from_s: float) -> bool:
    """Whether the stops would be on time if they began then, even with a tour for each."""
    physics, home, time_s = costs.physics, costs.place(BASE_ID).position, from_s
    for request in (stop.visit for stop in stops if isinstance(stop, Serve)):
        leg = costs.between(home, request.position)
        tour = costs.takeoff + leg + costs.down + costs.charge(request, time_s)
        tour += costs.up + leg + costs.landing
        time_s += tour.time_s + physics.recharge_s(0.0, tour.energy_j)
        if request.lateness_s(time_s):
            return False
    return True
