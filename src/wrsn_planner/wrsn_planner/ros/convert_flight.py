"""What passes between the controller and a drone's runner, as ROS messages and back."""

from typing import Any, get_args

from wrsn_msgs import msg

from wrsn_planner.dispatch import Fly, Land
from wrsn_planner.flight.messages import (
    BatteryReport,
    Order,
    Outcome,
    Progress,
    Report,
    VehicleKind,
)
from wrsn_planner.model import TrackPoint
from wrsn_planner.ros import convert
from wrsn_planner.ros.convert import numbers, or_nan, or_none

_OUTCOMES: dict[int, Outcome] = {
    getattr(msg.SortieProgress, outcome.upper()): outcome for outcome in get_args(Outcome)
}
_VEHICLES: dict[int, VehicleKind] = {
    getattr(msg.DroneState, kind.upper().replace("-", "_")): kind for kind in get_args(VehicleKind)
}
_VEHICLE_CODES = {kind: code for code, kind in _VEHICLES.items()}
_BATTERY_NUMBERS = ("spread_j", "capacity_j", "drain_factor", "failsafe_j")
_TRACK_NUMBERS = ("time_s", "x_m", "y_m", "altitude_m", "energy_j")


def order_message(order: Order, commander: str, site_id: str) -> Any:
    message = msg.DroneOrder(
        commander=commander,
        site_id=site_id,
        time_s=float(order.now_s),
        next_sortie=[convert.sortie_message(order.next_sortie)] if order.next_sortie else [],
        handed_back=order.handed_back,
        skip_to_s=float(order.skip_to_s),
    )
    if isinstance(order.command, Fly):
        message.command = msg.DroneOrder.FLY
        message.sortie = [convert.sortie_message(order.command.sortie)]
        message.requests = [convert.request_message(request) for request in order.command.requests]
        message.home_elevation_m = float(order.command.home_elevation_m)
    elif isinstance(order.command, Land):
        message.command = msg.DroneOrder.LAND
        message.reason = order.command.reason
    message.command_id = order.command.command_id if order.command else 0
    return message


def order_from(message: Any, drone_id: str) -> Order:
    command: Fly | Land | None = None
    if message.command == msg.DroneOrder.FLY and message.sortie:
        command = Fly(
            drone_id,
            message.command_id,
            convert.sortie_from(message.sortie[0]),
            tuple(convert.request_from(request) for request in message.requests),
            message.home_elevation_m,
        )
    elif message.command == msg.DroneOrder.LAND:
        command = Land(drone_id, message.command_id, message.reason)
    return Order(
        drone_id=drone_id,
        now_s=message.time_s,
        command=command,
        next_sortie=convert.sortie_from(message.next_sortie[0]) if message.next_sortie else None,
        handed_back=message.handed_back,
        skip_to_s=message.skip_to_s,
    )


def _progress_message(progress: Progress) -> Any:
    return msg.SortieProgress(
        command_id=progress.command_id,
        outcome=getattr(msg.SortieProgress, (progress.outcome or "running").upper()),
        reason=progress.reason,
        start_s=or_nan(progress.start_s),
        end_s=or_nan(progress.end_s),
        charging=progress.charging,
        charges=[convert.charge_message(charge) for charge in progress.charges],
        cut_short=[convert.charge_message(charge) for charge in progress.cut_short],
    )


def _progress_from(message: Any) -> Progress:
    return Progress(
        command_id=message.command_id,
        start_s=or_none(message.start_s),
        end_s=or_none(message.end_s),
        charging=message.charging,
        charges=convert.charges_from(message.charges),
        cut_short=convert.charges_from(message.cut_short),
        outcome=_OUTCOMES.get(message.outcome),
        reason=message.reason,
    )


def _battery_message(battery: BatteryReport) -> Any:
    return msg.BatteryEstimate(evidence=battery.evidence, **numbers(battery, *_BATTERY_NUMBERS))


def _battery_from(message: Any) -> BatteryReport:
    return BatteryReport(message.evidence, **numbers(message, *_BATTERY_NUMBERS))


def state_message(report: Report, commander: str, header: Any) -> Any:
    return msg.DroneState(
        header=header,
        drone_id=report.drone_id,
        commander=commander,
        serial=report.serial,
        time_s=float(report.time_s),
        vehicle=_VEHICLE_CODES[report.vehicle],
        link_ok=bool(report.link_ok),
        phase=str(report.phase),
        mode=str(report.mode),
        armed=bool(report.armed),
        airborne=bool(report.airborne),
        position=convert.xyz(report.x_m, report.y_m, report.altitude_m),
        energy_j=or_nan(report.energy_j),
        energy_modelled=report.energy_source == "modelled",
        item=int(report.item),
        items=int(report.items),
        command_id=report.command_id,
        progress=[_progress_message(progress) for progress in report.progress],
        takeovers=report.takeovers,
        note=report.note,
        battery=[_battery_message(report.battery)] if report.battery else [],
        warnings=list(report.warnings),
        warning_count=report.warning_count,
        track=[msg.TrackPoint(**numbers(point, *_TRACK_NUMBERS)) for point in report.track],
    )


def report_from(message: Any) -> Report:
    return Report(
        drone_id=message.drone_id,
        serial=message.serial,
        time_s=message.time_s,
        phase=message.phase,
        link_ok=message.link_ok,
        x_m=message.position.x,
        y_m=message.position.y,
        altitude_m=message.position.z,
        energy_j=or_none(message.energy_j),
        energy_source="modelled" if message.energy_modelled else "telemetry",
        vehicle=_VEHICLES.get(message.vehicle, "external"),
        armed=message.armed,
        airborne=message.airborne,
        mode=message.mode,
        item=message.item,
        items=message.items,
        command_id=message.command_id,
        progress=tuple(_progress_from(progress) for progress in message.progress),
        takeovers=message.takeovers,
        note=message.note,
        battery=next(map(_battery_from, message.battery), None),
        warnings=tuple(message.warnings),
        warning_count=message.warning_count,
        track=tuple(TrackPoint(**numbers(point, *_TRACK_NUMBERS)) for point in message.track),
    )
