"""Whether requests are really served: at the sensor, not too early, and for long enough."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import fields, replace
from typing import Any

import numpy as np

from wrsn_planner.checking.flight_rules import same_point
from wrsn_planner.checking.replayed import CLOSE_J, CLOSE_KG, CLOSE_S, Replayed
from wrsn_planner.checking.violation import Violation
from wrsn_planner.model import Charge, ChargeMode, Plan, Point, Request, Site
from wrsn_planner.physics import Leg, filled_j

_SAME_J = 1e-3
UNSEEN_AREA_ID = "area"
"""Under this id a coverage plan admits to ground that it cannot observe."""


def check_charges(flight: Replayed, visits: Mapping[Charge, Request]) -> Iterator[Violation]:
    """`visits` has the request of each charge, with the level at which earlier ones left it."""
    made = [(start_s, leg) for start_s, leg in flight.timed_legs() if leg.request_id is not None]
    claimed = flight.sortie.charges
    if [leg.request_id for _, leg in made] != [charge.request_id for charge in claimed]:
        yield flight.broke("charge", "Its list of charges is not what its waypoints do.")
        return
    for (start_s, leg), charge in zip(made, claimed, strict=True):
        request = visits.get(charge)
        if request is None:
            yield flight.broke("request", f"It serves '{charge.request_id}', which nobody asked.")
        elif why := _why_not_allowed(flight, request, charge, leg) or _why_not_true(
            flight, request, charge, start_s, leg
        ):
            yield flight.broke("charge", f"The charge of '{request.sensor_id}' {why}.")


def _why_not_allowed(flight: Replayed, request: Request, charge: Charge, leg: Leg) -> str | None:
    airframe, mode = flight.airframe, _mode(charge)
    if mode not in airframe.modes:
        return f"is not made in the airframe's charge_mode, {airframe.charge_mode}"
    if not request.allows(mode):
        return f"is not made in the sensor's charge_mode, {request.charge_mode}"
    if refusal := airframe.transfer(on_ground=charge.on_ground).refusal:
        return f"cannot be made: {refusal}"
    x_m, y_m, altitude_m = leg.end
    # One landing serves all the sensors at a place, whatever their elevations.
    level_m = request.position.elevation_m
    below = Point(x_m, y_m, level_m if charge.on_ground else altitude_m - airframe.charge_height_m)
    if charge.sensor_id != request.sensor_id or not same_point(below, request.position):
        return "is not made at the sensor, at charging height"
    if abs(charge.unloaded_kg - airframe.felt_kg(request.payload_kg)) > CLOSE_KG:
        return f"unloads {charge.unloaded_kg:g} kg, and its payload is {request.payload_kg:g} kg"
    return None


def _why_not_true(
    flight: Replayed, request: Request, charge: Charge, start_s: float, leg: Leg
) -> str | None:
    physics = flight.physics.in_mode(_mode(charge))
    offered_j = leg.time_s * physics.airframe.delivered_w
    taken_j = physics.taken_j(request, request.energy_at(start_s), leg.time_s)
    if taken_j + CLOSE_J < charge.delivered_j <= offered_j + CLOSE_J:
        limited = charge.delivered_j > leg.time_s * (request.max_charge_w or math.inf) + CLOSE_J
        return (
            f"is claimed to deliver {charge.delivered_j:.0f} J, and the sensor's "
            f"{'max_charge_w' if limited else 'taper'} lets it take {taken_j:.0f} J"
        )
    # A sortie checked by itself may find a tapered cell fuller than its request says.
    least_j = taken_j if request.taper_j is None else 0.0
    if (
        abs(charge.start_s - start_s) > CLOSE_S
        or abs(charge.duration_s - leg.time_s) > CLOSE_S
        or not least_j - CLOSE_J <= charge.delivered_j <= taken_j + CLOSE_J
    ):
        return (
            f"is claimed at {charge.start_s:.1f} s for {charge.delivered_j:.0f} J, and happens at "
            f"{start_s:.1f} s for {taken_j:.0f} J"
        )
    if start_s < request.earliest_s - CLOSE_S:
        return f"starts at {start_s:.1f} s, before its earliest time of {request.earliest_s:g} s"
    return None


def _mode(charge: Charge) -> ChargeMode:
    return "land" if charge.on_ground else "hover"


def check_levels(site: Site, plan: Plan) -> Iterator[Violation]:
    """A sensor is charged by one drone at a time, up to its target, and no further."""
    sortie_of = {charge: sortie for sortie in plan.sorties for charge in sortie.charges}
    left, visits = {entry.request_id for entry in plan.unserved}, plan.visits
    for asked in (request for request in plan.requests if request.id in visits):
        request, why, close_j = asked, None, 0.0
        for charge in visits[asked.id]:
            sortie = sortie_of[charge]
            airframe = site.drone_by_id[sortie.drone_id].airframe
            offered_w = airframe.transfer(on_ground=charge.on_ground).power_w
            close_j, found_j = CLOSE_S * offered_w, request.energy_at(charge.start_s)
            if request is not asked and charge.start_s < request.time_s - CLOSE_S:
                why = f"starts {request.time_s - charge.start_s:.1f} s before the last one ends"
                break
            level_j = filled_j(request, offered_w, found_j, charge.duration_s)
            if level_j > max(asked.target_j, found_j) + close_j:
                why = f"overfills it, to {level_j:.0f} J where {asked.target_j:.0f} J is asked for"
                break
            end_s = charge.start_s + charge.duration_s
            request = replace(request, energy_j=level_j, time_s=end_s)
        filled = request.energy_j >= asked.target_j - close_j
        if not (why or filled or asked.id in left):
            why = f"leaves it with {request.energy_j:.0f} J of the {asked.target_j:.0f} J asked for"
        if why:
            message = f"The charge of '{asked.sensor_id}' {why}."
            yield Violation("charge", message, sortie.drone_id, sortie.number)
        elif asked.id in left and request.energy_j > asked.target_j - _SAME_J:
            yield Violation("request", f"'{asked.id}' is filled, and listed as unserved.")


def check_requests(site: Site, plan: Plan) -> Iterator[Violation]:
    """Each request is the site's, and is either charged or listed once with a reason."""
    asked = {request.id: request for request in plan.requests}
    if plan.purpose == "charge":
        for request in site.requests():
            if request.id not in asked or not _same_request(asked[request.id], request):
                yield Violation("request", f"The request of '{request.id}' is missing or altered.")
    for request in plan.requests:
        sensor = site.sensor_by_id.get(request.sensor_id)
        if sensor is None or not same_point(sensor.position, request.position):
            yield Violation("request", f"The site has no sensor '{request.sensor_id}' there.")

    charged = {charge.request_id for charge in plan.charges}
    listings = Counter(entry.request_id for entry in plan.unserved)
    for request_id in asked:
        if request_id not in charged and not listings[request_id]:
            yield Violation("request", f"'{request_id}' is neither served nor listed as unserved.")
        elif listings[request_id] > 1 + (plan.purpose == "cover" and request_id == UNSEEN_AREA_ID):
            yield Violation("request", f"'{request_id}' is listed more than once.")
    for entry in plan.unserved:
        is_area = plan.purpose == "cover" and entry.request_id == UNSEEN_AREA_ID
        if entry.request_id not in asked and not is_area:
            yield Violation("request", f"'{entry.request_id}' is listed, and nobody asked it.")
        elif not entry.reason.strip():
            yield Violation("request", f"'{entry.request_id}' is unserved with no reason.")


def _same_request(a: Request, b: Request) -> bool:
    names = (field.name for field in fields(Request) if field.name != "position")
    return a == b or all(_alike(getattr(a, name), getattr(b, name)) for name in names)


def _alike(ours: Any, theirs: Any) -> bool:
    if ours is None or theirs is None or isinstance(ours, str):
        return bool(ours == theirs)
    return bool(np.allclose(ours, theirs, rtol=0, atol=1e-3))
