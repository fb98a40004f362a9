"""Bringing the fleet's work into line with a new wind or a changed site."""

from dataclasses import replace

from wrsn_planner.dispatch.assignment import tours, work
from wrsn_planner.dispatch.conditions.weather import difference_mps
from wrsn_planner.dispatch.events import WindReported
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.state import State
from wrsn_planner.model import Site

REPLAN_IN_FLIGHT_MPS = 2.0
"""A tour that is being flown is planned again when the wind changes by more than this."""
RETIRED = "its sensor is no longer in the site"
_ZONE_RULES = {"no-fly", "fence"}


def on_wind_reported(state: State, event: WindReported) -> None:
    before = state.site.wind
    measured_s = None if event.measured_s is None else min(event.measured_s, state.now_s)
    held = [state.weather.hold(r.airframe, state.now_s) for r in state.drones.values()]
    state.weather.observe(event.wind, measured_s)
    state.plan_with(state.weather.planned)
    state.tell_policy(state.site.wind != before)
    for record, was_held in zip(state.drones.values(), held, strict=True):
        state.tell_policy(bool(was_held) and not state.weather.hold(record.airframe, state.now_s))
        why = state.weather.too_strong(record.airframe)
        if why and record.mode == "idle" and record.work.requests:
            work.take_back(state, record, "the wind is too strong for its drone")
        if record.mode not in ("starting", "flying") or record.work.recalled:
            continue
        if why:
            state.notice("warning", f"{record.id} is called back: {why}.", record.id)
            record.attempts.excuse()
            if record.mode == "starting":
                work.command_landing(state, record, "the wind is too strong")
            else:
                record.recall()
        elif record.pending() and difference_mps(before, state.site.wind) > REPLAN_IN_FLIGHT_MPS:
            record.mark_outdated()


def still_fits_the_wind(state: State, record: DroneRecord) -> bool:
    """Before a take-off: a tour that was planned in another wind is made again, or given up."""
    if record.id not in state.planned_in_other_wind or record.work.outdated:
        return True
    requests = work.open_requests(state, record)
    tour = tours.make_tour(state, record, requests) if requests else None
    if tour is None:
        work.take_back(state, record, "the wind has changed")
    else:
        work.give(state, record, *tour)
    return tour is not None


def leave_for(state: State, site: Site) -> None:
    """Change the rows so that a dispatcher for `site` can go on from them."""
    old, store = state.site, state.requests
    new_zones = (old.no_fly, old.fence, old.limits) != (site.no_fly, site.fence, site.limits)
    changed = {
        record.id
        for record in state.drones.values()
        if new_zones
        or record.airframe != site.drone_by_id[record.id].airframe
        or (record.mode == "idle" and record.place.kind == "station")
    }
    for visit in list(store.visits.rows.values()):
        request = visit.request
        sensor = site.sensor_by_id.get(request.sensor_id)
        if sensor is None:
            store.close(visit, "cancelled", RETIRED)
        elif sensor.position != old.sensor_by_id[sensor.id].position:
            store.revise(visit, replace(request, position=sensor.position), visit.fixed_deadline_s)
        elif request.target_j > sensor.capacity_j:
            held_j = min(request.energy_j, sensor.capacity_j)
            smaller = replace(request, energy_j=held_j, target_j=sensor.capacity_j)
            store.revise(visit, smaller, visit.fixed_deadline_s)
        else:
            continue
        changed.add(visit.drone_id)
    for sensor_id in old.sensor_by_id.keys() - site.sensor_by_id.keys():
        state.forget_sensor(sensor_id)
    for record in state.drones.values():
        if record.id not in changed or not record.sorties():
            continue
        if record.mode == "idle":
            work.take_back(state, record, "the site has changed")
            continue
        record.mark_outdated()
        if record.mode == "starting":
            record.attempts.excuse()
            work.command_landing(state, record, "the site has changed")


def breaks_a_zone(state: State, record: DroneRecord) -> bool:
    """Whether the sortie that it flies was planned before a zone that it crosses."""
    if record.active is None or not record.work.outdated:
        return False
    fly = record.active.fly
    return any(v.rule in _ZONE_RULES for v in tours.objections(state, fly.sortie, fly.requests))
