"""A drone's reports, turned into the dispatcher's events."""

from collections.abc import Iterator

from wrsn_planner.dispatch import (
    BatteryLearned,
    ChargeEnded,
    ChargeStarted,
    DroneReported,
    Event,
    Fly,
    Land,
    PadChanged,
    PilotTookOver,
    SortieEnded,
    TookOff,
)
from wrsn_planner.flight.messages import Progress, Report
from wrsn_planner.flight.tracking.observer import AT_PLACE_M, BESIDE_M
from wrsn_planner.model import Point


def new_progress(before: Report | None, report: Report) -> list[Progress]:
    known = before.progress if before else ()
    return [] if known is report.progress else [p for p in report.progress if p not in known]


def to_events(before: Report | None, report: Report, command: Fly | Land | None) -> Iterator[Event]:
    """What has happened between two reports."""
    drone_id, changed = report.drone_id, new_progress(before, report)
    known = {entry.command_id: entry for entry in before.progress} if before and changed else {}
    for entry in changed:
        yield from _under_way(drone_id, known.get(entry.command_id, Progress(0)), entry)
    if report.takeovers > (before.takeovers if before else 0):
        yield PilotTookOver(drone_id, report.note)
    for entry in changed:
        if entry.outcome is not None and entry.outcome != "diverted":
            if isinstance(command, Fly) and command.command_id == entry.command_id:
                yield from _blocked_spot(report, entry, command)
            where = Point(report.x_m, report.y_m, report.altitude_m)
            yield SortieEnded(
                drone_id, entry.command_id, entry.outcome, where, report.energy_j, entry.reason
            )
    if report.link_ok and (before is None or changed or report.time_s > before.time_s):
        position = (report.x_m, report.y_m, report.altitude_m)
        if battery := report.battery:
            yield BatteryLearned(drone_id, battery.drain_factor, battery.failsafe_j)
        yield DroneReported(
            drone_id, *position, report.energy_j, report.airborne, command_id=report.command_id
        )


def _under_way(drone_id: str, before: Progress, entry: Progress) -> Iterator[Event]:
    if entry.start_s is not None and before.start_s is None:
        yield TookOff(drone_id, entry.command_id, entry.start_s)
    for charge in entry.cut_short[len(before.cut_short) :]:
        yield ChargeEnded(drone_id, entry.command_id, charge, complete=False)
    for charge in entry.charges[len(before.charges) :]:
        yield ChargeEnded(drone_id, entry.command_id, charge)
    if entry.charging and entry.charging != before.charging:
        yield ChargeStarted(drone_id, entry.command_id, entry.charging)


def _blocked_spot(report: Report, entry: Progress, fly: Fly) -> Iterator[PadChanged]:
    """A drone that flew its whole mission and came down beside its spot met something there."""
    spot = fly.sortie.destination
    aside_m = spot.position.distance_m(Point(report.x_m, report.y_m))
    whole = entry.outcome == "failed" and report.item == report.items - 1 and not report.armed
    if whole and spot.kind == "station" and AT_PLACE_M < aside_m < BESIDE_M:
        yield PadChanged(spot.id, "occupied", spot.spot)
