"""Deadlines on the fleet: silence, lost commands, take-offs that never come, dead pads."""

from wrsn_planner.dispatch.assignment import work
from wrsn_planner.dispatch.commands import LetGo
from wrsn_planner.dispatch.events import DroneLost, PadChanged, PilotTookOver, SortieEnded
from wrsn_planner.dispatch.fleet import telemetry
from wrsn_planner.dispatch.fleet.fruitless import Fruitless
from wrsn_planner.dispatch.fleet.record import GAUGE_STEP, DroneRecord
from wrsn_planner.dispatch.state import State
from wrsn_planner.model import Place

RESEND_AFTER_S = 5.0
LOW_M = 5.0
NOTICEABLE_GAIN = 0.03
TAPERS_ABOVE = 0.95
"""A battery that stops above this is as full as it gets, and its pad is not to blame."""


def on_drone_lost(state: State, record: DroneRecord, event: DroneLost) -> None:
    duty = record.duty
    if duty.mode == "lost" and not duty.lost_to_silence:
        return
    standing = (duty.place,) if duty.mode in ("idle", "starting", "grounded") else ()
    _write_off(state, record, event.reason or "reported lost")
    duty.may_be_at, duty.lost_to_silence = standing, False
    # It comes back only when somebody has mended or replaced it.
    duty.fruitless = Fruitless()


def on_pilot_took_over(state: State, record: DroneRecord, event: PilotTookOver) -> None:
    duty = record.duty
    if duty.mode == "piloted":
        return
    duty.may_be_at = _where_it_may_end(record)
    work.take_back(state, record, "a pilot or a failsafe took over its drone")
    duty.mode, duty.why = "piloted", event.reason or "a pilot or a failsafe took over"
    duty.lost_to_silence, duty.fruitless = False, duty.fruitless.because(duty.why)
    state.out.append(LetGo(record.id, duty.why))
    advice = f"wrsn leaves it alone until you resume {record.id} by name."
    state.notice("warning", f"{record.id} is no longer ours: {duty.why}. {advice}", record.id)


def on_pad_changed(state: State, event: PadChanged) -> None:
    places = state.spots.places.get(event.station_id, [])
    places = [place for place in places if event.spot in (None, place.spot)]
    if not places:
        state.notice(
            "warning", f"Ignored a report on {event.station_id!r}: no such station or spot."
        )
    for place in places:
        state.spots.mark(place, None if event.condition == "ok" else event.condition)
    for record in state.drones.values():
        record.charge_mark = None
        if event.condition == "ok" and record.duty.mode == "lost":
            record.duty.may_be_at = tuple(p for p in record.duty.may_be_at if p not in places)
    state.news = True


def watch(state: State, record: DroneRecord) -> None:
    """Only for drivers that send regular telemetry."""
    _watch_link(state, record)
    duty = record.duty
    _watch_fitness(state, record)
    if record.silent:
        return
    if duty.mode == "idle":
        _watch_pad(state, record)
    elif duty.mode in ("piloted", "lost"):
        _follow(state, record)
    elif duty.mode != "grounded":
        _watch_command(state, record)


def watch_progress(state: State, record: DroneRecord) -> None:
    """Ground an idle drone that gets nowhere. Away from a station it may try once to reach one."""
    duty = record.duty
    over = duty.fruitless.count - state.settings.max_fruitless_sorties
    if over > 0 or (over == 0 and duty.place.kind == "station"):
        work.ground(state, record, duty.fruitless.cause, futile=True)
    elif over == 0 and record.pending():
        work.take_back(state, record, "its drone makes no progress")


def take_into_service(state: State, record: DroneRecord) -> None:
    duty, report = record.duty, record.report
    duty.why, duty.lost_to_silence, duty.failures = "", False, 0
    record.retry_s, state.news = state.now_s, True
    if report is not None and report.airborne:
        duty.mode = "adrift"
    else:
        duty.mode = "idle"
        telemetry.settle(state, record, telemetry.reported_place(state, record))


def _watch_link(state: State, record: DroneRecord) -> None:
    duty, settings = record.duty, state.settings
    assert settings.silent_after_s is not None
    silent_from_s = record.heard_s + settings.silent_after_s
    if state.now_s < silent_from_s:
        state.wake_at(silent_from_s)
        if record.silent:
            record.silent, record.charge_mark, state.news = False, None, True
            state.notice("info", f"{record.id} is heard again.", record.id)
            if duty.mode in ("idle", "starting", "flying"):
                duty.may_be_at = ()
        return
    due_s = duty.flight.started_s + duty.flight.length_s if duty.flight else record.heard_s
    lost_s = max(due_s, record.heard_s) + settings.lost_after_s
    if not record.silent:
        record.silent, state.news = True, True
        if duty.mode not in ("piloted", "lost"):
            duty.may_be_at = _where_it_may_end(record)
            kept = f"What it holds is kept for {max(0.0, lost_s - state.now_s):.0f} s."
            state.notice("warning", f"{record.id} has gone silent. {kept}", record.id)
    if duty.mode in ("piloted", "grounded", "lost"):
        return
    state.wake_at(lost_s)
    if state.now_s >= lost_s:
        _write_off(state, record, f"not heard for {state.now_s - record.heard_s:.0f} s")
        duty.lost_to_silence = True
        if sensors := [place.id for place in duty.may_be_at if place.kind == "sensor"]:
            advice = f"No drone goes there until you have looked, and reported {record.id} lost."
            message = f"{record.id} may stand at {' or '.join(sensors)}. {advice}"
            state.notice("warning", message, record.id)


def _watch_fitness(state: State, record: DroneRecord) -> None:
    """A drone that is heard, but will not say what it holds, cannot keep its work for ever."""
    overdue = state.now_s - record.fit_s > state.settings.max_hold_s
    if record.duty.mode != "idle" or record.seen_on_the_ground or record.silent:
        if overdue and record.stranded:
            record.stranded, record.note, state.news = False, "", True
        record.fit_s = state.now_s
    elif overdue and not record.stranded:
        work.take_back(state, record, "its drone could not be launched")
        record.stranded = True
        record.note = "it is in the air" if record.energy_known else "its battery is unknown"
        state.notice("error", f"{record.id} cannot be launched: {record.note}.", record.id)


def _where_it_may_end(record: DroneRecord) -> tuple[Place, ...]:
    """A failsafe brings a drone back to where it armed."""
    duty = record.duty
    if duty.flight is None:
        return duty.may_be_at or (duty.place,)
    ends = duty.flight.fly.sortie.destination, record.tour()[-1].destination
    return tuple(dict.fromkeys((duty.flight.took_off_from, *ends)))


def _write_off(state: State, record: DroneRecord, why: str) -> None:
    work.take_back(state, record, "its drone was lost")
    duty, below = record.duty, telemetry.reported_place(state, record)
    if record.report and record.report.altitude_m < below.position.elevation_m + LOW_M:
        # It may well lie there, and no other drone must be sent down on top of it.
        duty.place = below
    elif duty.mode not in ("idle", "lost"):
        duty.place = state.spots.homes[record.id]
    duty.mode, duty.why, record.report = "lost", why, None
    duty.fruitless = duty.fruitless.because(why)
    state.notice("error", f"{record.id} is lost: {why}. Its requests go to others.", record.id)


def _follow(state: State, record: DroneRecord) -> None:
    """Keep track of a drone that is not ours to command."""
    duty, report = record.duty, record.report
    if report is None:
        return
    if duty.lost_to_silence:
        take_into_service(state, record)
    elif not report.airborne:
        place = telemetry.reported_place(state, record)
        if place.position.distance_m(duty.place.position) > 1 or duty.may_be_at != (duty.place,):
            duty.place, duty.may_be_at, state.news = place, (place,), True


def _watch_command(state: State, record: DroneRecord) -> None:
    duty, report, now_s = record.duty, record.report, state.now_s
    flight, patience_s = duty.flight, state.settings.takeoff_within_s
    command = duty.land or (flight.fly if flight else None)
    if report is None or command is None:
        return
    unheard = report.command_id is not None and report.command_id < command.command_id
    if unheard and now_s >= record.resent_s + RESEND_AFTER_S:
        record.resent_s = now_s
        state.out.append(command)
    if duty.land is not None:
        overdue = now_s > duty.landing_since_s + patience_s
    elif flight is not None and duty.mode == "starting":
        overdue = False
        if now_s >= flight.commanded_s + patience_s:
            work.count_failure(state, record)
            work.command_landing(state, record, f"it did not take off within {patience_s:.0f} s")
    else:
        overdue = (
            flight is not None and now_s > flight.started_s + 1.5 * flight.length_s + patience_s
        )
    if overdue and not report.airborne:
        reason = "it is on the ground, and its sortie's end was never reported"
        ended = SortieEnded(record.id, command.command_id, "failed", reason=reason)
        telemetry.on_sortie_ended(state, record, ended)


def _watch_pad(state: State, record: DroneRecord) -> None:
    place, battery_j, now_s = record.duty.place, record.airframe.battery_j, state.now_s
    if place.kind != "station" or not record.energy_known:
        return
    mark_j, mark_s = record.charge_mark or (record.energy_j, now_s)
    if record.energy_j >= mark_j + GAUGE_STEP * battery_j * 0.9:
        if state.spots.fault(place) == "dead":
            state.notice("info", f"The spot of {record.id} at {place.id} charges again.", record.id)
            on_pad_changed(state, PadChanged(place.id, "ok", place.spot))
        mark_j, mark_s = record.energy_j, now_s
    record.charge_mark = (min(mark_j, record.energy_j), mark_s)
    waited_s = record.measured_s - mark_s - state.settings.pad_dead_after_s
    if waited_s < 0 or record.full or state.spots.fault(place):
        return
    if record.energy_j >= TAPERS_ABOVE * battery_j:
        record.plateau_j, state.news = record.energy_j, True
        return
    physics = state.travel.drones[record.id].costs.physics
    charging_s = waited_s + state.settings.pad_dead_after_s / 2
    if physics.recharged_j(mark_j, charging_s) - mark_j >= NOTICEABLE_GAIN * battery_j:
        state.notice("error", f"The spot of {record.id} at {place.id} does not charge.", record.id)
        on_pad_changed(state, PadChanged(place.id, "dead", place.spot))
