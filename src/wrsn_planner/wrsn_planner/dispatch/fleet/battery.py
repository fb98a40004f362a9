"""Whether a flying drone's battery will last, judged from its telemetry."""

from wrsn_planner.dispatch.assignment import tours
from wrsn_planner.dispatch.fleet.record import DroneRecord, Flight
from wrsn_planner.dispatch.state import State

REPORTS_TO_BELIEVE = 3
"""One stray reading must not turn a drone round."""


def shortage(state: State, record: DroneRecord, flight: Flight) -> str | None:
    """Why its tour would take it too near the reserve. This also learns its drain factor."""
    report, duty = record.report, record.duty
    if report is None or not report.airborne or not record.energy_known:
        return None
    track = state.track(record, flight.fly.sortie)
    planned_j = flight.planned_before_j + track.spent_by_j(record.progress[0])
    hover_w = state.travel.drones[record.id].costs.physics.hover_w
    factor = record.drain_shown(flight.takeoff_j - record.energy_j, planned_j, hover_w)
    least_j = (record.airframe.reserve_j + record.least_j) / 2 - 1
    short = left_j(state, record, flight, factor) < least_j
    count, counted_s = record.doubts
    if not short:
        record.doubts = 0, record.measured_s
    elif record.measured_s > counted_s:
        record.doubts = count + 1, record.measured_s
    if record.doubts[0] < REPORTS_TO_BELIEVE:
        return None
    duty.drain_factor = factor
    if factor > 1:
        return f"its battery drains {factor - 1:.0%} faster than planned"
    return "its battery holds less than planned"


def left_j(state: State, record: DroneRecord, flight: Flight, factor: float | None = None) -> float:
    """What the battery will hold at the end of the tour."""
    done_j = state.track(record, flight.fly.sortie).spent_by_j(state.progress_s(record))
    ahead_j = sum(sortie.energy_j for sortie in record.tour()) - done_j
    energy_j = tours.present_state(state, record).energy_j
    return energy_j - (factor or record.duty.drain_factor) * ahead_j
