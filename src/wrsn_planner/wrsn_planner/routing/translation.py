"""From a site, its drones and their work to the search's arrays, and back to stops."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from wrsn_planner.jit import Record, Records, records
from wrsn_planner.model import BASE_ID, Airframe, DroneState, Floats, Point, Site
from wrsn_planner.routing.routes import Routes, Stay
from wrsn_planner.routing.search.problem import TASK, VEHICLE, Problem, blank_stops, make_problem
from wrsn_planner.routing.search.results import Result
from wrsn_planner.routing.tables import Abilities, LegTable
from wrsn_planner.scheduling import Observe, Recharge, Serve, Stop, Work
from wrsn_planner.travel import Costs, costs_of

# The scheduler and the search each settle a take-off only to within some milliseconds.
_DEADLINE_MARGIN_S = 0.05
_ITEMS_PER_STOP = 7


def id_of(work: Work) -> str:
    return work.request.id if isinstance(work, Serve) else work.id


@dataclass(frozen=True)
class Allowances:
    """Set aside for what the search does not model: drones being in each other's way."""

    deadline_s: Mapping[str, float] = field(default_factory=dict)
    """By request: how much sooner it is due."""
    barred: frozenset[tuple[str, str]] = frozenset()
    """Drones, and the pads that they use only to reach a stop or to keep a deadline."""


@dataclass(frozen=True)
class Job:
    """One call's work, and the drones that may do it."""

    work: Sequence[Work]
    starts: Mapping[str, DroneState]
    optional: Mapping[str, float] = field(default_factory=dict)
    return_home: bool = True
    finish_by_s: float = math.inf
    allowances: Allowances = Allowances()


class Translation:
    """Nodes are the work that can be done; the pads; then the drones' homes, starts and ends."""

    def __init__(
        self, site: Site, job: Job, tables: dict[Airframe, LegTable], abilities: Abilities
    ) -> None:
        self._job, self._tables = job, tables
        columns = [i for i, drone in enumerate(site.drones) if drone.id in job.starts]
        self._fleet = [costs_of(site, site.drones[column]) for column in columns]
        self.drone_ids = [costs.drone.id for costs in self._fleet]
        self._kinds = list({costs.airframe: costs for costs in self._fleet}.values())

        able = np.ones((len(job.work), len(columns)), dtype=bool)
        serves = {i: w.request for i, w in enumerate(job.work) if isinstance(w, Serve)}
        able[list(serves)] = abilities.of(list(serves.values()))[:, columns]
        able[:, [costs.physics.refusal() is not None for costs in self._fleet]] = False
        doable = np.flatnonzero(able.any(axis=1))
        self._able = able[doable]
        self.work = [job.work[index] for index in doable.tolist()]
        self._pads = list({p.id: p for c in self._kinds for p in c.stations[1:]}.values())
        self._homes = len(self.work) + len(self._pads)
        self._starts = self._homes + len(columns)
        self._ends = self._starts + len(columns)

    @cached_property
    def problem(self) -> Problem:
        by_kind = [self._legs(costs) for costs in self._kinds]
        legs = by_kind[0][:, None] if len(by_kind) == 1 else np.stack(by_kind, axis=1)
        rows = {costs.airframe: self._stops_of_kind(costs) for costs in self._kinds}
        stops = blank_stops(len(self._fleet), self._ends + len(self._fleet))
        vehicles = records(len(self._fleet), VEHICLE)
        for index, costs in enumerate(self._fleet):
            stops[index] = rows[costs.airframe]
            self._describe_vehicle(index, vehicles[index], stops[index])
            self._describe_start(index, vehicles[index], stops[index, self._starts + index])
        tasks = records(len(self.work), TASK)
        tasks["priority"] = [w.request.priority if isinstance(w, Serve) else 1 for w in self.work]
        if optional := self._job.optional:
            tasks["optional"] = [id_of(work) in optional for work in self.work]
            # Sums of worths are compared, so "any price" is a price that no stop can reach.
            most_j = 10 * (1 + len(self._pads)) * vehicles["battery_j"].max()
            tasks["worth_j"] = [min(most_j, optional.get(id_of(work), 0.0)) for work in self.work]
        stations = np.array([self._homes, *range(len(self.work), self._homes)], dtype=np.int64)
        return make_problem(legs[0], legs[1], stops, tasks, vehicles, stations)

    def to_nodes(self, routes: Mapping[str, Sequence[Stop]]) -> list[list[int]]:
        """Leaves out what is no longer to be done, and what is listed twice."""
        tasks = {id_of(work): node for node, work in enumerate(self.work)}
        stations = {pad.id: len(self.work) + slot for slot, pad in enumerate(self._pads)}
        by_drone = []
        for index, drone_id in enumerate(self.drone_ids):
            stations[BASE_ID] = self._homes + index
            nodes = (
                stations.get(stop.station_id)
                if isinstance(stop, Recharge)
                else tasks.pop(id_of(stop), None)
                for stop in routes.get(drone_id, ())
            )
            by_drone.append([node for node in nodes if node is not None])
        return by_drone

    def to_stops(self, routes: Sequence[Sequence[int]]) -> dict[str, tuple[Stop, ...]]:
        stops: list[Stop] = [*self.work, *(Recharge(pad.id) for pad in self._pads)]
        stops += [Recharge(BASE_ID)] * len(self._fleet)
        return {
            drone_id: tuple(stops[node] for node in route)
            for drone_id, route in zip(self.drone_ids, routes, strict=True)
        }

    def to_routes(self, result: Result) -> Routes:
        start_s = {id_of(self.work[task]): time_s for task, time_s in result.start_s.items()}
        return Routes(
            stops=self.to_stops(result.routes),
            left_out=tuple(name for name in map(id_of, self._job.work) if name not in start_s),
            start_s=start_s,
            late=tuple(id_of(self.work[task]) for task in sorted(result.late)),
            energy_j=result.energy_j,
            end_s=dict(zip(self.drone_ids, result.end_s, strict=True)),
            stays=tuple(
                Stay(self.drone_ids[vehicle], self._pads[node - len(self.work)].id, *times_s)
                for vehicle, node, *times_s in result.stays
                if node < self._homes
            ),
        )

    def _legs(self, kind: Costs) -> Floats:
        homes = [costs.place(BASE_ID).position for costs in self._fleet]
        others = [*(pad.position for pad in self._pads), *homes]
        others += [self._start_point(costs) for costs in self._fleet] + homes
        if kind.airframe not in self._tables:
            self._tables[kind.airframe] = LegTable(kind)
        legs = self._tables[kind.airframe].between(
            [work.points[-1] for work in self.work] + others,
            [work.points[0] for work in self.work] + others,
        )
        if not self._job.return_home:
            linked = {place.id for place in kind.stations}
            pads = [len(self.work) + i for i, pad in enumerate(self._pads) if pad.id in linked]
            for index in range(len(self._fleet)):
                options = legs[:, :, [self._homes + index, *pads]]
                nearest = options[1].argmin(axis=1)
                legs[:, :, self._ends + index] = options[:, np.arange(len(nearest)), nearest]
        return legs

    def _start_point(self, costs: Costs) -> Point:
        place = self._job.starts[costs.drone.id].place
        if place.kind != "air":
            return place.position
        return costs.airspace.point(*costs.airspace.zones.way_out(place.position))

    def _stops_of_kind(self, costs: Costs) -> Records:
        stops = blank_stops(1, self._ends + len(self._fleet))[0]
        self._describe_serves(costs, stops)
        for node, work in enumerate(self.work):
            if isinstance(work, Observe):
                _describe_observe(costs, work, stops[node])
        stations, ends = stops[len(self.work) : self._starts], stops[self._ends :]
        stations["recharges"] = True
        stations["service_s"] = costs.landing.time_s + (costs.airframe.swap_s or 0.0)
        stations["launch_s"], stations["launch_j"] = costs.takeoff
        stations["spend_j"] = ends["spend_j"] = costs.landing.energy_j
        ends["approach_s"] = costs.landing.time_s - costs.physics.turnaround_s
        ends["due_s"] = self._job.finish_by_s
        linked = {place.id for place in costs.stations}
        unlinked = [slot for slot, pad in enumerate(self._pads) if pad.id not in linked]
        stations["spend_j"][unlinked] = 2 * costs.airframe.battery_j
        return stops

    def _describe_serves(self, costs: Costs, stops: Records) -> None:
        nodes = [node for node, work in enumerate(self.work) if isinstance(work, Serve)]
        held_j, target_j, drain_w, asked_s, ready_s, due_s, payload_kg = self._request_columns
        physics, serves = costs.physics, stops[nodes]
        # A drone that cannot outpace the drain is barred later, whatever stands here.
        net_w = np.maximum(1e-9, costs.airframe.delivered_w - drain_w)
        charge_s = np.maximum(0.0, target_j - held_j) / net_w
        drain_or_one_w = np.where(drain_w > 0, drain_w, 1.0)
        serves["approach_s"] = costs.down.time_s
        serves["service_s"] = charge_s + costs.up.time_s
        serves["spend_j"] = (costs.down + costs.up).energy_j + charge_s * physics.charging_w
        serves["ready_s"], serves["due_s"] = ready_s, due_s
        serves["wait_w"] = physics.hover_w if costs.airframe.charge_mode == "hover" else 0.0
        serves["growth"], serves["power_w"] = drain_w / net_w, physics.charging_w
        serves["grows_from_s"] = asked_s + np.maximum(0.0, held_j - target_j) / drain_or_one_w
        serves["grows_until_s"] = asked_s + held_j / drain_or_one_w
        serves["load"], serves["items"] = payload_kg, costs.airframe.charge_mode == "hover"
        stops[nodes] = serves

    @cached_property
    def _request_columns(self) -> Floats:
        sooner_s = self._job.allowances.deadline_s
        rows = [
            (
                r.energy_j,
                r.target_j,
                r.drain_w,
                r.time_s,
                r.earliest_s,
                math.inf if r.deadline_s is None else r.deadline_s,
                sooner_s.get(r.id, 0.0) + _DEADLINE_MARGIN_S,
                r.payload_kg,
            )
            for r in (work.request for work in self.work if isinstance(work, Serve))
        ]
        *columns, ready_s, due_s, margin_s, payload_kg = np.array(rows, float).reshape(-1, 8).T
        # A margin must not close a window that is open.
        due_s = np.maximum(due_s - margin_s, np.minimum(due_s, ready_s))
        return np.array([*columns, ready_s, due_s, payload_kg])

    def _describe_vehicle(self, index: int, vehicle: Record, stops: Records) -> None:
        costs, count = self._fleet[index], len(self.work)
        airframe = costs.airframe
        vehicle.kind = [kind.airframe for kind in self._kinds].index(airframe)
        vehicle.profile, vehicle.home = index, self._homes + index
        vehicle.start, vehicle.end = self._starts + index, self._ends + index
        vehicle.battery_j, vehicle.fills = airframe.usable_j, airframe.swap_s is not None
        vehicle.recharge_w = 0.0 if vehicle.fills else airframe.recharge_w
        vehicle.capacity = math.inf if airframe.payload_kg is None else airframe.payload_kg
        vehicle.reloads = True
        if vehicle.capacity == math.inf:
            stops["load"] = 0.0
        least_j = stops["spend_j"][:count] / np.maximum(stops["items"][:count], 1e-9)
        may_bind = count and costs.max_stops * least_j.min() < airframe.usable_j
        vehicle.most_items = costs.max_stops if may_bind else math.inf
        barred = np.flatnonzero(~self._able[:, index])
        stops["spend_j"][barred], stops["growth"][barred] = 2 * airframe.battery_j, 0.0
        for slot, pad in enumerate(self._pads):
            if (costs.drone.id, pad.id) in self._job.allowances.barred:
                stops[count + slot].toll_j = airframe.usable_j

    def _describe_start(self, index: int, vehicle: Record, stop: Record) -> None:
        costs = self._fleet[index]
        airframe, state = costs.airframe, self._job.starts[costs.drone.id]
        place = state.place
        vehicle.start_s = state.time_s
        vehicle.start_j = min(state.energy_j, airframe.battery_j) - airframe.floor_j
        vehicle.airborne, stop.recharges = place.kind == "air", place.kind == "station"
        vehicle.parked = stop.recharges and (place.id == BASE_ID or not self._job.return_home)
        stop.launch_s, stop.launch_j = costs.takeoff
        if vehicle.airborne:
            rise_m = costs.height_m - place.height_m
            physics = costs.physics
            move = physics.climb(rise_m) if rise_m > 0 else physics.descent(-rise_m)
            stop.launch_s, stop.launch_j = move
        if stop.recharges and airframe.swap_s is not None:
            # The choice is made here, for the search cannot: swap unless it is all but full.
            stop.recharges = False
            if vehicle.start_j < 0.95 * airframe.usable_j:
                vehicle.start_s, vehicle.start_j = (
                    vehicle.start_s + airframe.swap_s,
                    airframe.usable_j,
                )


def _describe_observe(costs: Costs, observe: Observe, stop: Record) -> None:
    legs = map(costs.between, observe.points, observe.points[1:])
    flight = sum(legs, costs.physics.hold(observe.hold_s * len(observe.points)))
    stop.service_s, stop.spend_j = flight
    if not math.isfinite(flight.energy_j):
        stop.service_s, stop.spend_j = 0.0, 2 * costs.airframe.battery_j
    items = len(observe.points) * (2 + observe.photo)  # a waypoint, and perhaps a new speed
    stop.items = min(costs.max_stops, items / _ITEMS_PER_STOP)
