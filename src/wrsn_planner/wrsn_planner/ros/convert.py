"""The model's words to ROS messages and back."""

import math
from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any, Literal, get_args

from geometry_msgs.msg import Point as PointMessage
from wrsn_msgs import msg

from wrsn_planner.airspace import Projection
from wrsn_planner.dispatch import Alert, ChargeAsked, RequestChanged, SensorReported
from wrsn_planner.model import (
    Charge,
    InputError,
    Place,
    Plan,
    Point,
    Request,
    Site,
    Sortie,
    Unserved,
    Waypoint,
)
from wrsn_planner.model.plan import Ending, Evidence

_PLACE_KINDS: dict[int, Literal["station", "sensor", "ground", "air"]] = {
    msg.Place.STATION: "station",
    msg.Place.SENSOR: "sensor",
    msg.Place.GROUND: "ground",
    msg.Place.AIR: "air",
}
_PLACE_CODES = {kind: code for code, kind in _PLACE_KINDS.items()}


def numbers(source: object, *names: str) -> dict[str, Any]:
    """Those fields as plain floats: a message aborts the process on an int or a numpy scalar."""
    return {name: float(getattr(source, name)) for name in names}


def or_nan(value: float | None) -> float:
    return math.nan if value is None else float(value)


def or_none(value: float) -> float | None:
    return None if math.isnan(value) else value


def xyz(x_m: float, y_m: float, z_m: float) -> Any:
    return PointMessage(x=float(x_m), y=float(y_m), z=float(z_m))


def _point_message(point: Point) -> Any:
    return xyz(point.x_m, point.y_m, point.elevation_m)


def _point_from(message: Any) -> Point:
    return Point(message.x, message.y, message.z)


def _place_message(place: Place) -> Any:
    return msg.Place(
        kind=_PLACE_CODES[place.kind],
        position=_point_message(place.position),
        id=place.id,
        spot=int(place.spot),
        height_m=float(place.height_m),
    )


def _place_from(message: Any) -> Place:
    kind = _PLACE_KINDS.get(message.kind, "ground")
    return Place(kind, _point_from(message.position), message.id, message.spot, message.height_m)


def _waypoint_message(waypoint: Waypoint) -> Any:
    return msg.Waypoint(
        position=xyz(waypoint.x_m, waypoint.y_m, waypoint.altitude_m),
        request_id=waypoint.request_id or "",
        photo=bool(waypoint.photo),
        **numbers(waypoint, "speed_mps", "hold_s"),
    )


def _waypoint_from(message: Any) -> Waypoint:
    at = message.position
    request_id = message.request_id or None
    return Waypoint(at.x, at.y, at.z, message.speed_mps, message.hold_s, request_id, message.photo)


_CHARGE_NUMBERS = ("start_s", "duration_s", "delivered_j", "unloaded_kg")


def charge_message(charge: Charge) -> Any:
    return msg.Charge(
        request_id=charge.request_id,
        sensor_id=charge.sensor_id,
        on_ground=bool(charge.on_ground),
        **numbers(charge, *_CHARGE_NUMBERS),
    )


def charges_from(messages: Iterable[Any]) -> tuple[Charge, ...]:
    return tuple(
        Charge(m.request_id, m.sensor_id, on_ground=m.on_ground, **numbers(m, *_CHARGE_NUMBERS))
        for m in messages
    )


_SORTIE_NUMBERS = (
    *("start_s", "duration_s", "start_energy_j", "energy_j"),
    *("photo_spacing_m", "carried_kg"),
)


_RALLY_CODES: dict[Literal["pads", "auto"], int] = {
    "pads": msg.Sortie.RALLY_PADS,
    "auto": msg.Sortie.RALLY_AUTO,
}
_RALLY_RULES = {code: rule for rule, code in _RALLY_CODES.items()}


def sortie_message(sortie: Sortie) -> Any:
    rally = sortie.rally_points
    return msg.Sortie(
        drone_id=sortie.drone_id,
        number=int(sortie.number),
        origin=_place_message(sortie.origin),
        destination=_place_message(sortie.destination),
        waypoints=[_waypoint_message(waypoint) for waypoint in sortie.waypoints],
        charges=[charge_message(charge) for charge in sortie.charges],
        rally=_RALLY_CODES[rally] if isinstance(rally, str) else msg.Sortie.RALLY_GIVEN,
        rally_points=[] if isinstance(rally, str) else list(map(_point_message, rally)),
        **numbers(sortie, *_SORTIE_NUMBERS),
    )


def sortie_from(message: Any) -> Sortie:
    return Sortie(
        drone_id=message.drone_id,
        number=message.number,
        origin=_place_from(message.origin),
        destination=_place_from(message.destination),
        waypoints=tuple(_waypoint_from(waypoint) for waypoint in message.waypoints),
        charges=charges_from(message.charges),
        rally_points=_RALLY_RULES.get(message.rally, tuple(map(_point_from, message.rally_points))),
        **numbers(message, *_SORTIE_NUMBERS),
    )


_REQUEST_NUMBERS = ("energy_j", "target_j", "drain_w", "time_s", "earliest_s")


def request_message(request: Request) -> Any:
    return msg.PlannedRequest(
        id=request.id,
        sensor_id=request.sensor_id,
        position=_point_message(request.position),
        deadline_s=math.inf if request.deadline_s is None else float(request.deadline_s),
        **numbers(request, *_REQUEST_NUMBERS, "priority", "payload_kg"),
    )


def request_from(message: Any) -> Request:
    return Request(
        id=message.id,
        sensor_id=message.sensor_id,
        position=_point_from(message.position),
        deadline_s=None if message.deadline_s == math.inf else message.deadline_s,
        **numbers(message, *_REQUEST_NUMBERS, "priority", "payload_kg"),
    )


def unserved_messages(unserved: Iterable[Unserved]) -> list[Any]:
    return [msg.Unserved(id=left.request_id, reason=left.reason) for left in unserved]


def plan_message(site: Site, plan: Plan, header: Any) -> Any:
    served = {charge.request_id for charge in plan.charges}
    return msg.Plan(
        header=header,
        origin_latitude_deg=float(site.origin.lat),
        origin_longitude_deg=float(site.origin.lon),
        algorithm=plan.algorithm,
        sorties=[sortie_message(sortie) for sortie in plan.sorties],
        requests=[request_message(request) for request in plan.requests if request.id in served],
        unserved=unserved_messages(plan.unserved),
        **numbers(plan, "energy_j", "makespan_s"),
    )


def pad_messages(site: Site, built: Collection[str]) -> list[Any]:
    """Every station of the site; those whose id is not in `built` are proposals."""
    projection = Projection(site.origin)
    places = [(station, projection.geo(station.position)) for station in site.stations]
    return [
        msg.Pad(
            id=station.id,
            latitude_deg=float(geo.lat),
            longitude_deg=float(geo.lon),
            position=_point_message(station.position),
            spots=len(site.drones) if station is site.base else int(station.spots),
            proposed=station.id not in built,
        )
        for station, geo in places
    ]


def asked_from(message: Any, now_s: float, projection: Projection) -> ChargeAsked:
    """Zero means "not given". NaN and negative values pass, for the dispatcher to refuse."""
    position_m = None
    if message.has_position:
        lat, lon = message.latitude_deg, message.longitude_deg
        if not (abs(lat) <= 90 and abs(lon) <= 180):
            raise InputError(
                f"the position is latitude {lat}, longitude {lon}; give WGS 84 degrees, "
                "within 90 and 180 of 0"
            )
        x_m, y_m = projection.to_local(lat, lon)
        position_m = (float(x_m), float(y_m))
    return ChargeAsked(
        request_id=message.id,
        sensor_id=message.sensor_id,
        energy_j=message.energy_j,
        measured_s=now_s - message.age_s,
        target_j=message.target_j or None,
        drain_w=message.drain_w or None,
        deadline_s=now_s + message.time_left_s if message.time_left_s else None,
        priority=message.priority or None,
        position_m=position_m,
    )


def reading_from(message: Any, now_s: float) -> SensorReported:
    return SensorReported(message.sensor_id, message.energy_j, now_s - message.age_s)


def status_message(change: RequestChanged) -> Any:
    return msg.RequestStatus(
        request_id=change.request_id,
        sensor_id=change.sensor_id,
        status=getattr(msg.RequestStatus, change.status.upper()),
        drone_id=change.drone_id,
        reason=change.reason,
    )


_EVIDENCE: dict[int, Evidence] = {
    getattr(msg.ChargeResult, name.upper()): name for name in get_args(Evidence)
}
_ENDINGS: dict[int, Ending] = {
    getattr(msg.ChargeResult, name.upper().replace("-", "_")): name for name in get_args(Ending)
}
_RESULT_CODES = {name: code for code, name in (*_EVIDENCE.items(), *_ENDINGS.items())}


def result_message(drone_id: str, charge: Charge) -> Any:
    return msg.ChargeResult(
        drone_id=drone_id,
        charge=charge_message(charge),
        planned_j=or_nan(charge.planned_j),
        evidence=_RESULT_CODES[charge.evidence],
        ending=_RESULT_CODES[charge.ending],
    )


def result_from(message: Any) -> Charge:
    return replace(
        charges_from([message.charge])[0],
        planned_j=or_none(message.planned_j),
        evidence=_EVIDENCE.get(message.evidence, "position"),
        ending=_ENDINGS.get(message.ending, "interrupted"),
    )


def alert_message(alert: Alert, time_s: float) -> Any:
    names = ("key", "kind", "message", "sensor_id", "drone_id", "station_id", "cleared")
    return msg.Alert(time_s=float(time_s), **{name: getattr(alert, name) for name in names})
