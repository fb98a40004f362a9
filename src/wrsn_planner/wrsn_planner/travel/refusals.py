"""Why a drone can never serve a request. Range is judged, and quoted, by true costs."""

import math
from collections.abc import Sequence

from wrsn_planner.airspace import TRACKING_M
from wrsn_planner.model import BASE_ID, Point, Request, Site
from wrsn_planner.physics import accepted_w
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
    return [
        _place_refusal(costs, request.position, math.isfinite(flying), ground, beside)
        or _work_refusal(costs.serving(request), request, flying, charge)
        for request, flying, charge, ground, beside in zip(
            requests, flying_j, charges_j, ground_m, crowded, strict=True
        )
    ]


def _place_refusal(
    costs: Costs, point: Point, has_way: bool, ground_m: float, crowded: bool
) -> str | None:
    if not has_way:
        if why := costs.airspace.zones.refusal(point):
            return f"it {why}"
        return "no-fly zones or the fence cut it off from the base; leave a corridor to it"
    above_m = point.elevation_m - ground_m
    if above_m + costs.airframe.charge_height_m + _LEVEL_M < min(
        _LEAST_HOVER_M, costs.airframe.charge_height_m
    ):
        return (
            f"its elevation is {-above_m:.1f} m below the ground there; give sensors and "
            "terrain on one datum, or leave the sensor's elevation out"
        )
    if above_m + costs.height_m > costs.airspace.band_m[1] + _LEVEL_M:
        return (
            f"its elevation is {above_m:.1f} m above the ground there, too high to fly over "
            "under the ceiling; give sensors and terrain on one datum"
        )
    if why := costs.airspace.floors.refusal(point, costs.airframe.charge_height_m):
        return f"it {why}"
    if crowded:
        return "it is too near another drone's spot at the base; move that spot"
    return None


def _work_refusal(costs: Costs, request: Request, flying_j: float, charge_j: float) -> str | None:
    airframe = costs.airframe
    if not request.allows(airframe.charge_mode):
        return (
            f"its charge_mode is {request.charge_mode}, and the drone's is {airframe.charge_mode}; "
            "give the fleet charge_mode: either"
        )
    if refusal := airframe.transfer(on_ground=airframe.charge_mode != "hover").refusal:
        return refusal
    if request.drain_w >= airframe.delivered_w:
        return (
            f"it drains {request.drain_w:g} W and the charger delivers only "
            f"{airframe.delivered_w:g} W; use a stronger charger"
        )
    if request.drain_w >= accepted_w(request, airframe.delivered_w):
        return (
            f"it drains {request.drain_w:g} W and accepts only {request.max_charge_w:g} W; "
            "correct its drain_w or its max_charge_w"
        )
    if airframe.payload_kg is not None and request.payload_kg > airframe.payload_kg:
        return (
            f"its payload of {request.payload_kg:g} kg is above the drone's "
            f"{airframe.payload_kg:g} kg"
        )
    if flying_j + charge_j <= airframe.usable_j:
        return None
    on_the_spot_j = costs.least_visit_j + charge_j
    if on_the_spot_j > airframe.usable_j:
        return (
            f"one visit takes {on_the_spot_j / 1000:.1f} kJ even from beside it, and the drone "
            f"can spend {airframe.usable_j / 1000:.1f} kJ; use a larger battery, or cruise lower"
        )
    return (
        f"it is out of range: from the nearest usable station it takes "
        f"{(flying_j + charge_j) / 1000:.1f} kJ, and the drone can spend "
        f"{airframe.usable_j / 1000:.1f} kJ; add a pad nearer to it, or set pads: auto"
    )
