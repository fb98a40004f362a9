"""Requests and readings from sensors, on their way into the request store."""

from dataclasses import replace

from wrsn_planner.dispatch.commands import Acknowledge, RequestChanged
from wrsn_planner.dispatch.events import ChargeAsked, SensorReported
from wrsn_planner.dispatch.requests import proof
from wrsn_planner.dispatch.requests.drain import Belief
from wrsn_planner.dispatch.requests.store import Visit
from wrsn_planner.dispatch.requests.validation import LONGEST_ID, reading_objection
from wrsn_planner.dispatch.state import State
from wrsn_planner.model import Point, Request, Sensor
from wrsn_planner.physics.charging import accepted_w

SAME_PLACE_M = 3.0
"""A position this near the known one is the noise of a satellite receiver."""
LEAST_OVER_DRAIN = 2.0
"""However slow its charges have been, the next is planned at this many times a sensor's drain."""


def on_charge_asked(state: State, asked: ChargeAsked) -> None:
    known = state.requests.entries.rows.get(asked.request_id)
    if known is not None and known.last.sensor_id == asked.sensor_id:
        state.out.append(Acknowledge(asked.request_id, True, repeat=True))
        return
    if known is not None or (asked.request_id in state.requests.visits.rows):
        refusal: str | None = "this id belongs to another request; give each an id of its own"
    else:
        refusal = _overload(state) or state.validator.objection(asked, state.now_s)
    if refusal is None:
        sensor = state.site.sensor_by_id[asked.sensor_id]
        position = _position(state, sensor, asked)
        drain_w = sensor.drain_w if asked.drain_w is None else asked.drain_w
        refusal = state.refusal(sensor, position, drain_w)
    state.out.append(Acknowledge(asked.request_id, refusal is None, refusal or ""))
    if refusal is None:
        _admit(state, sensor, position, asked)


def on_sensor_reported(state: State, report: SensorReported) -> None:
    sensor = state.site.sensor_by_id.get(report.sensor_id)
    measured_s = state.now_s if report.measured_s is None else report.measured_s
    objection = (
        reading_objection(sensor, report.energy_j, measured_s - state.now_s)
        if sensor
        else "the site has no such sensor"
    )
    if sensor is None or objection:
        if state.complaints.admits(state.now_s):
            name = report.sensor_id[:LONGEST_ID]
            state.notice("warning", f"Ignored a reading from sensor {name!r}: {objection}.")
        return
    belief = state.beliefs.observe(sensor, report.energy_j, time_s := min(measured_s, state.now_s))
    if belief.time_s == time_s:
        proof.weigh_reading(state, sensor)
    if visit := state.requests.visit_of_sensor(sensor.id):
        refresh(state, visit, belief)


def ask_for(state: State, sensor: Sensor, belief: Belief, request_id: str) -> None:
    """Open a request on behalf of a sensor that has none, and whose readings show it low."""
    position = state.travel.position(sensor.id)
    given_up = state.receivers.refusal(sensor.id, state.now_s)
    if refusal := given_up or state.travel.refusal(sensor, position, belief.drain_w):
        state.requests.record(RequestChanged(request_id, sensor.id, "unserved", "", refusal))
        return
    request = request_from(request_id, sensor, belief, position, sensor.target_j, sensor.priority)
    state.requests.open(visit := Visit(request, state.now_s))
    state.tell_policy_of(visit)


def refresh(state: State, visit: Visit, belief: Belief) -> None:
    """Bring a visit up to date with what is now believed of its sensor."""
    old = visit.request
    sensor = state.site.sensor_by_id[old.sensor_id]
    request = request_from(
        old.id, sensor, belief, old.position, old.target_j, old.priority, visit.fixed_deadline_s
    )
    if request.payload_kg != old.payload_kg:
        request = replace(request, payload_kg=old.payload_kg)
    state.tell_policy_of(state.requests.revise(visit, request, visit.fixed_deadline_s))


def request_from(
    request_id: str,
    sensor: Sensor,
    belief: Belief,
    position: Point,
    target_j: float,
    priority: float,
    deadline_s: float | None = None,
) -> Request:
    if deadline_s is None and belief.drain_w > 0:
        deadline_s = belief.time_s + max(0.0, belief.energy_j - sensor.minimum_j) / belief.drain_w
    request = sensor.request()
    if belief.transfer_w is not None:
        slowest_w = max(belief.transfer_w, LEAST_OVER_DRAIN * belief.drain_w)
        request = replace(request, max_charge_w=accepted_w(request, slowest_w))
    return replace(
        request,
        id=request_id,
        position=position,
        energy_j=belief.energy_j,
        target_j=target_j,
        drain_w=belief.drain_w,
        time_s=belief.time_s,
        deadline_s=deadline_s,
        priority=priority,
    )


def _overload(state: State) -> str | None:
    settings = state.settings
    if not state.rate.admits(state.now_s):
        return f"more than {settings.max_requests_per_s:g} requests a second; ask again later"
    if state.requests.open_count >= settings.max_open_requests:
        return f"the queue is full at {settings.max_open_requests} requests; ask again later"
    return None


def _position(state: State, sensor: Sensor, asked: ChargeAsked) -> Point:
    known = state.travel.position(sensor.id)
    if asked.position_m is None or known.distance_m(Point(*asked.position_m)) <= SAME_PLACE_M:
        return known
    return state.airspace.point(*asked.position_m)


def _admit(state: State, sensor: Sensor, position: Point, asked: ChargeAsked) -> None:
    store = state.requests
    measured_s = state.now_s if asked.measured_s is None else min(asked.measured_s, state.now_s)
    belief = state.beliefs.observe(sensor, asked.energy_j, measured_s, asked.drain_w)
    if belief.time_s == measured_s:
        proof.weigh_reading(state, sensor, asking=True)
    if given_up := state.receivers.refusal(sensor.id, state.now_s):
        store.record(RequestChanged(asked.request_id, sensor.id, "unserved", "", given_up))
        return
    if measured_s < belief.charged_s:
        reason = "the sensor has been charged since this reading"
        store.record(RequestChanged(asked.request_id, sensor.id, "served", "", reason))
        return
    target_j = sensor.target_j if asked.target_j is None else asked.target_j
    priority = sensor.priority if asked.priority is None else asked.priority
    visit, deadline_s = store.visit_of_sensor(sensor.id), asked.deadline_s
    if visit is not None:
        target_j = max(target_j, visit.request.target_j)
        priority = max(priority, visit.request.priority)
        stated = [s for s in (deadline_s, visit.fixed_deadline_s) if s is not None]
        deadline_s = min(stated, default=None)
    visit_id = visit.request.id if visit else asked.request_id
    request = request_from(visit_id, sensor, belief, position, target_j, priority, deadline_s)
    state.travel.move(sensor.id, position)
    if visit is None:
        visit = Visit(request, state.now_s, deadline_s)
        store.open(visit)
    else:
        if visit.drone_id and position != visit.request.position:
            state.drones[visit.drone_id].mark_outdated()
        visit = store.revise(visit, request, deadline_s)
        store.join(visit, asked.request_id)
    state.tell_policy_of(visit)
