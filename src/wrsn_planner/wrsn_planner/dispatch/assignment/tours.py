"""From a drone's present state and an order of requests to sorties."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

from wrsn_planner.checking import Violation, check_sortie
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.state import State
from wrsn_planner.dispatch.traffic.deconfliction import AirTraffic
from wrsn_planner.dispatch.traffic.obstacles import Obstacles
from wrsn_planner.model import BASE_ID, DroneState, InputError, Place, Request, Sortie
from wrsn_planner.scheduling import Serve, build_tour
from wrsn_planner.travel import TourBudget

ABOUT_TO_CHARGE_S = 2.0

Tour = tuple[tuple[Sortie, ...], list[Request]]


def present_state(state: State, record: DroneRecord) -> DroneState:
    """By telemetry where there is any, and otherwise by its sortie."""
    active, report = record.active, record.contact.aloft
    energy_j = record.battery.energy_j
    if report is not None:
        x_m, y_m, altitude_m = report.x_m, report.y_m, report.altitude_m
    elif active is not None:
        x_m, y_m, altitude_m = state.track(record, active.fly.sortie).position(
            state.progress_s(record)
        )
    else:
        return DroneState(record.place, energy_j, state.now_s, record.carried_kg)
    if active is not None and not (report and record.battery.known):
        planned_j = active.planned_before_j + state.planned_so_far_j(record, active)
        energy_j = active.takeoff_j - record.battery.drain_factor * planned_j
    below = state.airspace.point(x_m, y_m)
    place = Place("air", below, height_m=max(0.0, altitude_m - below.elevation_m))
    return DroneState(place, energy_j, state.now_s, record.carried_kg)


def in_the_air(state: State, record: DroneRecord) -> bool:
    active = record.active
    if active is None or record.mode != "flying" or record.contact.silent:
        return False
    if record.contact.report is not None:
        return record.contact.report.airborne
    return state.progress_s(record) < active.fly.sortie.duration_s


def divertible(state: State, record: DroneRecord) -> bool:
    """In the air, and neither charging a sensor nor taking off nor landing."""
    active = record.active
    if active is None or active.charging or record.holds.retry_s > state.now_s:
        return False
    sortie, costs = active.fly.sortie, state.costs(record)
    progress_s = state.progress_s(record)
    if sortie.origin.kind != "air" and progress_s < costs.takeoff.time_s:
        return False
    if progress_s > sortie.duration_s - costs.landing.time_s - ABOUT_TO_CHARGE_S:
        return False
    return in_the_air(state, record) and not any(
        progress_s > charge.start_s - sortie.start_s - ABOUT_TO_CHARGE_S
        for charge in sortie.charges
        if charge.request_id not in active.ended
    )


def tour_budget(state: State, record: DroneRecord, start: DroneState) -> TourBudget:
    travel, free = state.travel.drones[record.id], tuple(state.spots.free(record))
    spendable_j = record.battery.spendable_j(start.energy_j)
    usable = partial(state.spots.usable, record)
    return TourBudget(travel, start, spendable_j, free, state.flying_ends_s(), usable)


def make_tour(state: State, record: DroneRecord, requests: Sequence[Request]) -> Tour | None:
    """Those of the requests that fit, in their order. None if none does."""
    start = present_state(state, record)
    budget = tour_budget(state, record, start)
    for request in requests:
        budget.add(request)
    chosen, spendable_j = budget.requests, record.battery.spendable_j(start.energy_j)
    while chosen:
        stops = [Serve(request) for request in chosen]
        for destination in _destinations(state, record, start, chosen):
            sorties = _build(state, record, start, stops, destination)
            fits = sorties and sum(sortie.energy_j for sortie in sorties) <= spendable_j
            if fits and sorties[-1].end_s <= state.flying_ends_s():
                return sorties, chosen
        chosen = chosen[:-1]
    return None


def make_hop(
    state: State, record: DroneRecord, start: DroneState, destination: Place, lift_m: float = 0.0
) -> Sortie | None:
    """A sortie that only moves the drone, after any recharging. None where there is no way."""
    if not (sorties := _build(state, record, start, (), destination, lift_m)):
        return None
    (sortie,) = sorties
    if state.spots.charges(start.place):
        need_j = record.airframe.floor_j + sortie.energy_j
        return replace(
            sortie, start_energy_j=max(start.energy_j, min(need_j, record.airframe.battery_j))
        )
    return sortie


def objections(state: State, sortie: Sortie, requests: Sequence[Request]) -> list[Violation]:
    if not state.settings.check_sorties:
        return []
    served = {charge.request_id for charge in sortie.charges}
    return list(check_sortie(state.site, sortie, [r for r in requests if r.id in served]))


def may_divert(state: State, traffic: AirTraffic, record: DroneRecord, tour: Tour) -> bool:
    (sortie, *_), requests = tour
    return traffic.delay_s(record, sortie) == 0 and not objections(state, sortie, requests)


def _build(
    state: State,
    record: DroneRecord,
    start: DroneState,
    stops: Sequence[Serve],
    end: Place,
    lift_m: float = 0.0,
) -> tuple[Sortie, ...]:
    """Round the zones, and round the drones that hover in the way. Empty where there is no way."""
    try:
        site = Obstacles(state, record).site()
        return build_tour(site, record.drone, start, stops, end, lift_m=lift_m)
    except InputError:
        return ()


def _destinations(
    state: State, record: DroneRecord, start: DroneState, chosen: list[Request]
) -> list[Place]:
    """The nearest free station, unless that is a pad near which there is nothing more to do."""
    free = state.spots.free(record)
    if len(free) < 2:
        return list(free.values())
    travel = state.travel.drones[record.id]
    nearest, _ = travel.exit(chosen[-1].sensor_id, tuple(free), start.place.position.elevation_m)
    if nearest == BASE_ID or BASE_ID not in free:
        return [free[nearest]] if nearest in free else []
    taken = {request.id for request in chosen}
    waiting = state.requests.waiting.items()
    others = (visit.request.sensor_id for key, visit in waiting if key not in taken)
    if any(travel.round_trip_j(nearest, s) < travel.round_trip_j(BASE_ID, s) for s in others):
        return [free[nearest]]
    return [free[BASE_ID], free[nearest]]
