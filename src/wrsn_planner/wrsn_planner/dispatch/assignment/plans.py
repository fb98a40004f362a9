"""Taking a plan on: each drone's sorties, and the requests that they serve."""

from dataclasses import replace

from wrsn_planner.dispatch.commands import RequestChanged
from wrsn_planner.dispatch.requests.store import Visit
from wrsn_planner.dispatch.state import State
from wrsn_planner.model import Plan


def adopt(state: State, plan: Plan) -> None:
    requests, visits = {request.id: request for request in plan.requests}, plan.visits
    reasons = {entry.request_id: entry.reason for entry in plan.unserved}
    for request_id, reason in reasons.items():
        if request_id in requests and request_id not in visits:
            sensor_id = requests[request_id].sensor_id
            state.requests.record(RequestChanged(request_id, sensor_id, "unserved", "", reason))
    planned = plan.visit_requests
    for record in state.drones.values():
        queue = plan.sorties_of(record.id)
        charges = tuple(charge for sortie in queue for charge in sortie.charges)
        record.follow_plan(queue, tuple(planned[charge] for charge in charges))
        for charge in (c for c in charges if c is visits[c.request_id][0]):
            request = requests[charge.request_id]
            visit = Visit(request, state.now_s, request.deadline_s, drone_id=record.id)
            state.requests.open(replace(visit, shortfall=reasons.get(request.id, "")))
