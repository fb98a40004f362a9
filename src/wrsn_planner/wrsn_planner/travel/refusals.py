"""Why a drone can never serve a request. Range is judged, and quoted, by true costs.

A reason names every cause, each with remedies of which any one removes it.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from wrsn_planner.airspace import TRACKING_M
from wrsn_planner.model import BASE_ID, Point, Request, Site
from wrsn_planner.physics import accepted_w
from wrsn_planner.travel.advice import range_refusal
from wrsn_planner.travel.costs import Costs, costs_of, xy_of

Reasons = list[str | None]
"""For each request; None where it can be served."""

LEAST_VISIT = 0.1
"""A sensor is filled in several visits only if each can spend this share of the usable battery on
charging. A `share` is such a limit on the charge that is judged; by default it is the whole."""
_LEAST_HOVER_M = 0.5
_LEVEL_M = 0.02
_CLOSE_CALL = 0.1
"""Like drones differ only by their spots at the base. One answers for all, unless a visit takes
a whole battery to within this share."""


def refusals(costs: Costs, requests: Sequence[Request], share: float = math.inf) -> Reasons:
    return _judged(costs, requests, 0.0, share)[0]


def beyond_help(costs: Costs, requests: Sequence[Request], share: float = math.inf) -> Reasons:
    """The refusals that no pad would mend."""
    points = [request.position for request in requests]
    way_j = costs.table([costs.place(BASE_ID).position], points)[1, 0].tolist()
    flying_j = [
        costs.serving(request).least_visit_j if math.isfinite(way) else way
        for request, way in zip(requests, way_j, strict=True)
    ]
    return _reasons(costs, requests, flying_j, _charges_j(costs, requests, share))


def refusals_by_drone(
    site: Site, requests: Sequence[Request], share: float = math.inf
) -> list[Reasons]:
    """For each drone of the site."""
    fleet = [costs_of(site, drone) for drone in site.drones]
    spots, apart_m = [costs.place(BASE_ID).position for costs in fleet], 0.0
    if site.limits.separation is not None:
        apart_m = site.limits.separation.horizontal_m + TRACKING_M
    base = site.base.position
    yard_m = max(map(base.distance_m, spots), default=0.0) + apart_m
    near = [i for i, request in enumerate(requests) if base.distance_m(request.position) <= yard_m]
    answers: dict[object, tuple[Reasons, list[int]]] = {}
    by_drone = []
    for costs in fleet:
        kind = costs.legs, *(place.id for place in costs.stations)
        if kind not in answers:
            answers[kind] = _judged(costs, requests, _CLOSE_CALL * costs.airframe.usable_j, share)
            by_drone.append(answers[kind][0])
            continue
        reasons, close = answers[kind]
        own = sorted({*near, *close})
        by_drone.append(list(reasons))
        for index, why in zip(own, refusals(costs, [requests[i] for i in own], share), strict=True):
            by_drone[-1][index] = why
    return by_drone


def fleet_refusals(site: Site, requests: Sequence[Request], share: float = math.inf) -> Reasons:
    """The strongest drone's reason, where no drone can serve a request."""
    usable_j = [drone.airframe.usable_j for drone in site.drones]
    by_request = zip(*refusals_by_drone(site, requests, share), strict=True)
    return [whys[usable_j.index(max(usable_j))] if all(whys) else None for whys in by_request]


def _judged(
    costs: Costs, requests: Sequence[Request], doubt_j: float, share: float
) -> tuple[Reasons, list[int]]:
    """The reasons, and the requests that fit or fail by less than `doubt_j`."""
    if not requests:
        return [], []
    points = [request.position for request in requests]
    charges_j = _charges_j(costs, requests, share)
    room_j = [costs.airframe.usable_j - charge_j for charge_j in charges_j]
    flying_j = [math.inf] * len(requests)
    if costs.legs.level:
        # Here the table is never too low, so what fits by it needs no second look.
        legs_j = costs.there_and_back_j(points)
        flying_j = (legs_j + [costs.serving(r).least_visit_j for r in requests]).tolist()
    weighs = costs.airframe.measured_mass_kg is not None
    if (weighs or not costs.legs.exact) and not costs.physics.refusal():
        for index, request in enumerate(requests):
            payload_kg = request.payload_kg
            flying_j[index] *= costs.physics.carrying(payload_kg).dearer
            if flying_j[index] >= room_j[index]:
                enough_j = room_j[index] - doubt_j
                flying_j[index] = costs.serving(request).visit_j(
                    request.position, enough_j, payload_kg
                )
    close = [i for i, room in enumerate(room_j) if abs(flying_j[i] - room) < doubt_j]
    return _reasons(costs, requests, flying_j, charges_j), close


def _charges_j(costs: Costs, requests: Sequence[Request], share: float) -> list[float]:
    most_j = share * costs.airframe.usable_j
    return [min(most_j, costs.charge(request, request.time_s).energy_j) for request in requests]


def _reasons(
    costs: Costs, requests: Sequence[Request], flying_j: list[float], charges_j: list[float]
) -> Reasons:
    if grounded := costs.physics.refusal():
        return [grounded] * len(requests)
    x_m, y_m = xy_of([request.position for request in requests]).T
    ground_m = costs.airspace.ground.elevation_m(x_m, y_m).tolist()
    crowded = costs.beside_another_spot(x_m, y_m)
    reasons: Reasons = []
    for request, flying, charge, ground, beside in zip(
        requests, flying_j, charges_j, ground_m, crowded, strict=True
    ):
        way = costs.serving(request)
        causes = [
            *_place_refusals(costs, request.position, math.isfinite(flying), ground, beside),
            *_work_refusals(way, request),
        ]
        if math.isfinite(flying + charge) and flying + charge > way.airframe.usable_j:
            causes.append(range_refusal(way, request, flying, charge))
        reasons.append("; also, ".join(causes) or None)
    return reasons


def _place_refusals(
    costs: Costs, point: Point, has_way: bool, ground_m: float, crowded: bool
) -> Iterator[str]:
    if not has_way:
        why = costs.airspace.zones.refusal(point)
        yield f"it {why}" if why else _cut_off(costs.site)
    above_m, hover_m = point.elevation_m - ground_m, costs.airframe.charge_height_m
    if above_m + hover_m + _LEVEL_M < min(_LEAST_HOVER_M, hover_m):
        # A model's own elevation is low too, beside a peak that the grid was raised for.
        yield (
            f"its elevation is {-above_m:.1f} m below the ground there; check the datums and look "
            f"for trees, and if the ground is right set its elevation_m to {ground_m:.1f}"
        )
    elif above_m + costs.height_m > costs.airspace.band_m[1] + _LEVEL_M:
        ceiling_m = (
            costs.site.limits.ceiling_m + above_m + costs.height_m - costs.airspace.band_m[1]
        )
        ceiling_m += max(0.0, costs.airframe.cruise_height_m - costs.height_m)
        yield (
            f"its elevation is {above_m:.1f} m above the ground there, too high to fly over "
            f"under the ceiling; if it is on the ground set its elevation_m to {ground_m:.1f}, or "
            f"else raise limits.ceiling_m to {math.ceil(ceiling_m)} where that is allowed"
        )
    elif has_way and (why := costs.airspace.floors.refusal(point, hover_m)):
        yield f"it {why}"
    if crowded:
        yield "it is too near another drone's spot at the base; move that spot"


def _cut_off(site: Site) -> str:
    causes, remedies = [], []
    if site.no_fly or site.fence or site.terrain is None:
        causes.append("no-fly zones or the fence")
        remedies.append("leave a corridor to it")
    if site.terrain is not None and (not causes or np.isnan(site.terrain.elevations_m).any()):
        causes.append("gaps in the terrain model")
        remedies.append("give a model that covers the way")
    return f"{', or '.join(causes)} cut it off from the base; {', and '.join(remedies)}"


def _work_refusals(costs: Costs, request: Request) -> Iterator[str]:
    airframe = costs.airframe
    if not request.allows(airframe.charge_mode):
        yield (
            f"its charge_mode is {request.charge_mode}, and the drone's is {airframe.charge_mode}; "
            "give the fleet charge_mode: either"
        )
    elif refusal := airframe.transfer(on_ground=airframe.charge_mode != "hover").refusal:
        yield refusal
    elif request.drain_w >= airframe.delivered_w:
        yield (
            f"it drains {request.drain_w:g} W and the charger delivers only "
            f"{airframe.delivered_w:g} W; use a stronger charger"
        )
    if request.drain_w > 0 and request.drain_w >= accepted_w(request, math.inf):
        yield (
            f"it drains {request.drain_w:g} W and accepts only {request.max_charge_w:g} W; "
            "correct its drain_w or its max_charge_w"
        )
    if airframe.payload_kg is not None and request.payload_kg > airframe.payload_kg:
        yield (
            f"its payload of {request.payload_kg:g} kg is above the drone's "
            f"{airframe.payload_kg:g} kg; use a drone with a payload_kg of {request.payload_kg:g}"
        )
