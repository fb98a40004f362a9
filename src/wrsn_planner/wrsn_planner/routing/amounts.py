"""How much each sensor gets at its first visit, which is the one that the planners route.

The scheduler adds the later visits, each with a whole battery. So a first visit brings the odd
amount that is left over, and shares its tour with others. Where that makes sensors late, the first
visits of the urgent ones are shortened, or made in the quicker mode.
"""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

from wrsn_planner.model import Plan, Request, Site
from wrsn_planner.physics import accepted_w
from wrsn_planner.scheduling import Serve
from wrsn_planner.travel import Costs, FullVisit, FullVisits, costs_of

_SHORTEST_CHARGE_S = 10.0
_LONG_CHARGE_S = 300.0
"""A shorter charge is never divided for the sake of a deadline."""
_SPARE = 0.02
"""The share of a visit that is kept in hand, since drones differ by their spots and layers."""
_LASTING = (1.0, 1 / 2, 1 / 4, 1 / 8, 1 / 16, 1 / 32, 0.0)
"""The shares of a plan's length for which shortened first visits keep their sensors working."""


def first_visits(
    site: Site, requests: Sequence[Request], fits: Sequence[bool], drone_ids: Collection[str]
) -> list[Serve]:
    """A stop for each request. `fits` says which of them some drone can fill in one visit."""
    stops = [Serve(request) for request in requests]
    large = [index for index, whole in enumerate(fits) if not whole]
    visits: dict[int, FullVisit] = {}
    laters: dict[int, FullVisit] = {}
    for costs in _kinds(site, drone_ids) if large else ():
        full = FullVisits(costs, [requests[index] for index in large])
        for number, index in enumerate(large):
            if index not in visits and (first := full.to(number, requests[index].payload_kg)):
                visits[index], laters[index] = first, full.to(number) or first
    needs_s = {i: v.costs.charge(requests[i], 0.0).time_s for i, v in visits.items()}
    work_s = sum(needs_s[i] / visit.charge_s * visit.cycle_s for i, visit in visits.items())
    for index, visit in visits.items():
        request, physics = requests[index], visit.costs.physics
        # The sensor drains until its last visit, which may come at the very end.
        end_s = max(work_s / len(drone_ids), needs_s[index]) + visit.cycle_s
        drained_j = request.drain_w * end_s
        net_w = accepted_w(request, physics.airframe.delivered_w) - request.drain_w
        later = laters[index]
        total_s = needs_s[index] + drained_j / net_w
        odd_s = total_s - total_s // later.charge_s * (1 - _SPARE) * later.charge_s
        lasting_s = (drained_j - _usable_j(site, request)) / net_w
        charge_s = min((1 - _SPARE) * visit.charge_s, max(odd_s, lasting_s, _SHORTEST_CHARGE_S))
        stops[index] = Serve(request, _gain_j(visit.costs, request, charge_s))
    return stops


def can_hurry(site: Site, stops: Sequence[Serve], drone_ids: Collection[str]) -> bool:
    """Whether `hurried` could have anything to offer."""
    timed = [stop for stop in stops if stop.request.deadline_s is not None]
    return any(
        _is_long(costs, stop) or _quickest(costs, stop) != stop
        for costs in _kinds(site, drone_ids)[:1]
        for stop in timed
    )


def hurried(
    site: Site, stops: Sequence[Serve], drone_ids: Collection[str], plan: Plan
) -> Iterator[list[Serve]]:
    """Ever quicker first visits, at the sensors that are due before the plan's last late one."""
    costs, visits = _kinds(site, drone_ids)[0], plan.visits
    until_s = max(visits[key][0].start_s for key in plan.lateness_s)
    urgent = [
        stop.request.deadline_s is not None and stop.request.deadline_s < until_s for stop in stops
    ]
    last = list(stops)
    for lasting_s in (math.inf, *(share * plan.makespan_s for share in _LASTING)):
        quicker = [
            _quickest(costs, _shortened(costs, stop, lasting_s)) if soon else stop
            for stop, soon in zip(stops, urgent, strict=True)
        ]
        if quicker != last:
            yield (last := quicker)


def _kinds(site: Site, drone_ids: Collection[str]) -> list[Costs]:
    """A drone of each kind, the one that can charge for longest first."""
    fleet = [costs_of(site, drone) for drone in site.drones if drone.id in drone_ids]
    kinds = {costs.airframe: costs for costs in sorted(fleet, key=lambda costs: costs.height_m)}
    return sorted(kinds.values(), key=lambda c: -c.airframe.usable_j / c.physics.charging_w)


def _usable_j(site: Site, request: Request) -> float:
    sensor = site.sensor_by_id.get(request.sensor_id)
    return max(0.0, request.energy_j - (sensor.minimum_j if sensor else 0.0))


def _gain_j(costs: Costs, request: Request, seconds: float) -> float:
    return costs.physics.filled_j(request, request.energy_j, seconds) - request.energy_j


def _is_long(costs: Costs, stop: Serve) -> bool:
    return _LONG_CHARGE_S < costs.charge(stop.request, 0.0).time_s < math.inf


def _shortened(costs: Costs, stop: Serve, lasting_s: float) -> Serve:
    request = stop.request
    if lasting_s == math.inf or not _is_long(costs, stop):
        return stop
    most_j = max(request.drain_w * lasting_s, _gain_j(costs, request, _SHORTEST_CHARGE_S))
    needed_j = stop.visit.target_j - stop.visit.energy_j
    return Serve(request, most_j) if most_j < needed_j else stop


def _quickest(costs: Costs, stop: Serve) -> Serve:
    """In the mode that takes least time, where that is not the one that takes least energy."""
    visit = stop.visit
    if visit.charge_mode != "either" or costs.airframe.charge_mode != "either":
        return stop
    usual = costs.serving(visit)
    other = costs.in_mode("hover" if usual.airframe.charge_mode == "land" else "land")
    usual_s, other_s = ((c.down + c.charge(visit, 0.0) + c.up).time_s for c in (usual, other))
    refusal = other.airframe.transfer(on_ground=other.airframe.charge_mode == "land").refusal
    if refusal or other_s >= usual_s or other.charge(visit, 0.0).time_s > _LONG_CHARGE_S:
        return stop
    return replace(stop, request=replace(stop.request, charge_mode=other.airframe.charge_mode))
