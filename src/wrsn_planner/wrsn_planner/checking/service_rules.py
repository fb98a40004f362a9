"""Whether requests are really served: at the sensor, not too early, and for long enough."""

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import fields
from typing import Any

import numpy as np

from wrsn_planner.checking.flight_rules import same_point
from wrsn_planner.checking.replayed import CLOSE_J, CLOSE_KG, CLOSE_S, Replayed
from wrsn_planner.checking.violation import Violation
from wrsn_planner.model import Charge, Plan, Point, Request, Site
from wrsn_planner.physics import Leg

UNSEEN_AREA_ID = "area"
"""Under this id a coverage plan admits to ground that it cannot observe."""


def check_charges(flight: Replayed, requests: Mapping[str, Request]) -> Iterator[Violation]:
    made = [(start_s, leg) for start_s, leg in flight.timed_legs() if leg.request_id is not None]
    claimed = flight.sortie.charges
    if [leg.request_id for _, leg in made] != [charge.request_id for charge in claimed]:
        yield flight.broke("charge", "Its list of charges is not what its waypoints do.")
        return
    for (start_s, leg), charge in zip(made, claimed, strict=True):
        request = requests.get(charge.request_id)
        if request is None:
            yield flight.broke("request", f"It serves '{charge.request_id}', which nobody asked.")
        elif why := _why_not_served(flight, request, charge, start_s, leg):
            yield flight.broke("charge", f"The charge of '{request.sensor_id}' {why}.")


def _why_not_served(
    flight: Replayed, request: Request, charge: Charge, start_s: float, leg: Leg
) -> str | None:
    airframe = flight.airframe
    if charge.on_ground != (airframe.charge_mode == "land"):
        return f"is not made in the airframe's charge_mode, {airframe.charge_mode}"
    x_m, y_m, altitude_m = leg.end
    # One landing serves all the sensors at a place, whatever their elevations.
    level_m = request.position.elevation_m
    below = Point(x_m, y_m, level_m if charge.on_ground else altitude_m - airframe.charge_height_m)
    if charge.sensor_id != request.sensor_id or not same_point(below, request.position):
        return "is not made at the sensor, at charging height"
    delivered_j = leg.time_s * airframe.delivered_w
    if (
        abs(charge.start_s - start_s) > CLOSE_S
        or abs(charge.duration_s - leg.time_s) > CLOSE_S
        or abs(charge.delivered_j - delivered_j) > CLOSE_J
    ):
        return (
            f"is claimed at {charge.start_s:.1f} s for {charge.delivered_j:.0f} J, and happens at "
            f"{start_s:.1f} s for {delivered_j:.0f} J"
        )
    if abs(charge.unloaded_kg - airframe.felt_kg(request.payload_kg)) > CLOSE_KG:
        return f"unloads {charge.unloaded_kg:g} kg, and its payload is {request.payload_kg:g} kg"
    if start_s < request.earliest_s - CLOSE_S:
        return f"starts at {start_s:.1f} s, before its earliest time of {request.earliest_s:g} s"
    after_j = request.energy_at(start_s) + delivered_j - request.drain_w * leg.time_s
    if not after_j >= request.target_j - CLOSE_S * airframe.delivered_w:
        return f"leaves it with {after_j:.0f} J of the {request.target_j:.0f} J asked for"
    return None


def check_requests(site: Site, plan: Plan) -> Iterator[Violation]:
    """Each request is the site's, and is either served once or listed once with a reason."""
    asked = {request.id: request for request in plan.requests}
    if plan.purpose == "charge":
        for request in site.requests():
            if request.id not in asked or not _same_request(asked[request.id], request):
                yield Violation("request", f"The request of '{request.id}' is missing or altered.")
    for request in plan.requests:
        sensor = site.sensor_by_id.get(request.sensor_id)
        if sensor is None or not same_point(sensor.position, request.position):
            yield Violation("request", f"The site has no sensor '{request.sensor_id}' there.")

    answers = Counter(charge.request_id for charge in plan.charges)
    answers.update(entry.request_id for entry in plan.unserved)
    for request_id in asked:
        if answers[request_id] == 0:
            yield Violation("request", f"'{request_id}' is neither served nor listed as unserved.")
        elif answers[request_id] > 1 + (plan.purpose == "cover" and request_id == UNSEEN_AREA_ID):
            yield Violation("request", f"'{request_id}' is served or listed more than once.")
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
