"""From a site, its drones and their work to the search's arrays, and back to stops."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import permutations

import numpy as np
from numpy.typing import NDArray

from wrsn_planner.jit import Record, Records, records
from wrsn_planner.model import BASE_ID, Airframe, DroneState, Floats, Place, Request, Site
from wrsn_planner.physics import accepted_w
from wrsn_planner.routing.routes import Routes, Stay
from wrsn_planner.routing.search.problem import TASK, VEHICLE, Problem, blank_stops, make_problem
from wrsn_planner.routing.search.results import Result
from wrsn_planner.scheduling import Observe, Recharge, Serve, Stop, Work
from wrsn_planner.travel import ITEMS_PER_STOP, Costs, LegMatrix, costs_of, spendable_j

# The scheduler and the search each settle a take-off only to within some milliseconds.
_DEADLINE_MARGIN_S = 0.05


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
    true_legs: bool = False
    """Work out every leg, which only a small job can afford."""


class Translation:
    """Nodes are the work that can be done; the pads; then the drones' homes, starts and ends."""

    def __init__(
        self, site: Site, job: Job, matrices: dict[Airframe, LegMatrix], serving: NDArray[np.bool_]
    ) -> None:
        """`serving` says, by request and drone of the site, who can serve what."""
        self._job, self._matrices = job, matrices
        columns = [i for i, drone in enumerate(site.drones) if drone.id in job.starts]
        self._fleet = [costs_of(site, site.drones[column]) for column in columns]
        self.drone_ids = [costs.drone.id for costs in self._fleet]
        self._states = [_first_state(c, job.starts[c.drone.id]) for c in self._fleet]
        self._kinds = list({costs.airframe: costs for costs in self._fleet}.values())

        able = np.ones((len(job.work), len(columns)), dtype=bool)
        able[[isinstance(work, Serve) for work in job.work]] = serving[:, columns]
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
        rows = {costs.airframe: self._stops_of_kind(costs) for costs in self._kinds}
        by_kind = [self._legs(costs, rows[costs.airframe]) for costs in self._kinds]
        for costs, (_, legs_j) in zip(self._kinds, by_kind, strict=True):
            if costs.airframe.measured_mass_kg is not None:
                self._bound_payloads(costs, legs_j, rows[costs.airframe])
        legs = by_kind[0][:, None] if len(by_kind) == 1 else np.stack(by_kind, axis=1)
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

    def _legs(self, kind: Costs, stops: Records) -> Floats:
        homes = [costs.place(BASE_ID) for costs in self._fleet]
        places = [*self._pads, *homes, *(state.place for state in self._states), *homes]
        others = [kind.start_point(place) for place in places]
        exits = [work.points[-1] for work in self.work] + others
        entries = [work.points[0] for work in self.work] + others
        if kind.airframe not in self._matrices:
            self._matrices[kind.airframe] = LegMatrix(kind.legs)
        legs = self._matrices[kind.airframe].table(exits, entries)
        if not kind.legs.exact:
            if self._job.true_legs:
                legs = np.array([[kind.between(a, b) for b in entries] for a in exits])
                legs = np.ascontiguousarray(legs.transpose(2, 0, 1))
            self._correct(kind, legs[1], stops, places)
        if not self._job.return_home:
            linked = {place.id for place in kind.stations}
            pads = [len(self.work) + i for i, pad in enumerate(self._pads) if pad.id in linked]
            for index in range(len(self._fleet)):
                options = legs[:, :, [self._homes + index, *pads]]
                nearest = options[1].argmin(axis=1)
                legs[:, :, self._ends + index] = options[:, np.arange(len(nearest)), nearest]
        return legs

    def _correct(self, kind: Costs, legs_j: Floats, stops: Records, places: list[Place]) -> None:
        """Puts true costs wherever an estimate could rule out a hop, or a tour to one sensor.

        The search adds the usual take-off, stop and landing to a leg, so these are taken off.
        """
        count, usable_j = len(self.work), kind.airframe.usable_j
        nodes = {
            station: [count + i for i, place in enumerate(places) if _is_at(place, station)]
            for station in kind.stations
        }
        takeoff_j, landing_j = kind.takeoff.energy_j, kind.landing.energy_j
        for a, b in permutations(kind.stations, 2):
            hop_j = kind.graph.hop_j(a.id, b.id)
            legs_j[np.ix_(nodes[a], nodes[b])] = hop_j - takeoff_j - landing_j

        stations, tasks = [group[0] for group in nodes.values()], stops[:count]
        drained_s = tasks["growth"] * np.maximum(
            0.0, tasks["grows_until_s"] - tasks["grows_from_s"]
        )
        alone_j = takeoff_j + tasks["spend_j"] + drained_s * tasks["power_w"] + landing_j
        alone_j += (legs_j[stations, :count].T + legs_j[:count, stations]).min(axis=1)
        for node in np.flatnonzero((alone_j > usable_j) | self._job.true_legs).tolist():
            if not isinstance(work := self.work[node], Serve):
                continue
            sensor, way = work.request.position, kind.serving(work.visit)
            for station, group in nodes.items():
                if kind.legs.least_j(station.position, sensor) <= usable_j:
                    out = way.outward(station, sensor)
                    back = way.homeward(sensor, station.position, station.position.elevation_m)
                    legs_j[group, node] = out.energy_j - takeoff_j - way.down.energy_j
                    legs_j[node, group] = back.energy_j - way.up.energy_j - landing_j

    def _bound_payloads(self, kind: Costs, legs_j: Floats, stops: Records) -> None:
        """Each stop pays for its payload as if that were on board for a whole battery.

        This is enough for several payloads too, since the shares of the battery that they take
        add up to more than the share of their sum. Where it would rule out a tour to that sensor
        alone, the stop leaves only as much as that tour truly has to spare.
        """
        count, usable_j = len(self.work), kind.airframe.usable_j
        stations = slice(count, self._starts)
        alone_j = (kind.takeoff + kind.landing).energy_j + stops["spend_j"][:count]
        alone_j += legs_j[stations, :count].min(axis=0) + legs_j[:count, stations].min(axis=1)
        for node, work in enumerate(self.work):
            if isinstance(work, Serve) and (request := work.visit).payload_kg:
                dearer = kind.physics.carrying(request.payload_kg).dearer
                burden_j, spare_j = usable_j * (1 - 1 / dearer), usable_j - alone_j[node]
                if burden_j > spare_j > 0:
                    true_j = kind.serving(request).visit_j(
                        request.position, 0.0, request.payload_kg
                    )
                    true_j += kind.charge(request, request.time_s).energy_j
                    burden_j = min(burden_j, max(0.0, spare_j - (usable_j - true_j) / dearer))
                stops["spend_j"][node] += burden_j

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
        held_j, target_j, drain_w, asked_s, ready_s, due_s, payload_kg, whole = (
            self._request_columns
        )
        rows = [_way_row(costs, work.visit) for work in self.work if isinstance(work, Serve)]
        down_s, up_s, stop_j, charge_s, net_w, charging_w, hovers = np.reshape(rows, (-1, 7)).T
        serves, drain_or_one_w = stops[nodes], np.where(drain_w > 0, drain_w, 1.0)
        serves["approach_s"] = down_s
        serves["service_s"] = charge_s + up_s
        serves["spend_j"] = stop_j + charge_s * charging_w
        serves["ready_s"], serves["due_s"] = ready_s, due_s
        serves["wait_w"] = hovers * costs.physics.hover_w
        # A partial visit gives the same amount whenever it starts.
        serves["growth"], serves["power_w"] = whole * drain_w / net_w, charging_w
        serves["grows_from_s"] = asked_s + np.maximum(0.0, held_j - target_j) / drain_or_one_w
        serves["grows_until_s"] = asked_s + held_j / drain_or_one_w
        serves["load"], serves["items"] = payload_kg, hovers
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
        whole = [work.most_j == math.inf for work in self.work if isinstance(work, Serve)]
        return np.array([*columns, ready_s, due_s, payload_kg, whole])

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
        airframe, state = costs.airframe, self._states[index]
        place = state.place
        vehicle.start_s = state.time_s
        vehicle.start_j = min(state.energy_j, airframe.battery_j) - airframe.floor_j
        vehicle.airborne, stop.recharges = place.kind == "air", place.kind == "station"
        vehicle.parked = stop.recharges and (place.id == BASE_ID or not self._job.return_home)
        stop.launch_s, stop.launch_j = costs.launch(place) if vehicle.airborne else costs.takeoff
        if stop.recharges and airframe.swap_s is not None:
            # The choice is made here, for the search cannot: swap unless it is all but full.
            stop.recharges = False
            if vehicle.start_j < 0.95 * airframe.usable_j:
                vehicle.start_s, vehicle.start_j = (
                    vehicle.start_s + airframe.swap_s,
                    airframe.usable_j,
                )


def _way_row(costs: Costs, request: Request) -> tuple[float, ...]:
    """What depends on the mode in which a request is served."""
    way = costs.serving(request)
    net_w = accepted_w(request, way.airframe.delivered_w) - request.drain_w
    # A drone that cannot outpace the drain is barred later, whatever stands here.
    charge_s = way.physics.charge_s(request, request.time_s) if net_w > 0 else 0.0
    return (
        way.down.time_s,
        way.up.time_s,
        way.down.energy_j + way.up.energy_j,
        charge_s,
        max(1e-9, net_w),
        way.physics.charging_w,
        way.airframe.charge_mode == "hover",
    )


def _is_at(place: Place, station: Place) -> bool:
    return place.kind == "station" and place.id == station.id


def _first_state(costs: Costs, state: DroneState) -> DroneState:
    """The search never plans on the margin, so a drone that needs it to reach a station, or that
    an estimate would strand, is routed from there. The scheduler adds the hop."""
    if state.place.kind == "station":
        return state
    landed = costs.at_a_station(state)
    if landed is None:
        return state
    leg_j = costs.table([costs.start_point(state.place)], [landed.place.position]).item(1)
    hop_j = costs.launch(state.place).energy_j + leg_j + costs.landing.energy_j
    fits = max(hop_j, state.energy_j - landed.energy_j) <= spendable_j(costs.airframe, state)
    return state if fits else landed


def _describe_observe(costs: Costs, observe: Observe, stop: Record) -> None:
    legs = map(costs.between, observe.points, observe.points[1:])
    flight = sum(legs, costs.physics.hold(observe.hold_s * len(observe.points)))
    stop.service_s, stop.spend_j = flight
    if not math.isfinite(flight.energy_j):
        stop.service_s, stop.spend_j = 0.0, 2 * costs.airframe.battery_j
    items = len(observe.points) * (2 + observe.photo)  # a waypoint, and perhaps a new speed
    stop.items = min(costs.max_stops, items / ITEMS_PER_STOP)
