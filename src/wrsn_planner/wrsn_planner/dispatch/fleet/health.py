"""Deadlines on the fleet: silence, lost commands, take-offs that never come, dead pads."""

from wrsn_planner.dispatch.assignment import work
from wrsn_planner.dispatch.commands import Alert, Fly, Land, LetGo
from wrsn_planner.dispatch.events import DroneLost, PadChanged, PilotTookOver, SortieEnded
from wrsn_planner.dispatch.fleet import telemetry
from wrsn_planner.dispatch.fleet.modes import Landing, Released
from wrsn_planner.dispatch.fleet.record import DroneRecord
from wrsn_planner.dispatch.state import State
from wrsn_planner.model import Place

RESEND_AFTER_S = 5.0
LOW_M = 5.0
NOTICEABLE_GAIN = 0.03
TAPERS_ABOVE = 0.8
"""A battery that stops above this is as full as it gets, and its pad is not to blame. Many
chargers stop at 4.1 V a cell."""


def on_drone_lost(state: State, record: DroneRecord, event: DroneLost) -> None:
    if record.mode == "lost" and not _back_when_heard(record):
        return
    standing = (record.place,) if record.mode in ("idle", "starting", "grounded") else ()
    _write_off(state, record, Released("lost", event.reason or "reported lost"), standing)
    # It comes back only when somebody has mended or replaced it.
    record.attempts.clear_fruitless()


def on_pilot_took_over(state: State, record: DroneRecord, event: PilotTookOver) -> None:
    if record.mode == "piloted":
        return
    why, ends = event.reason or "a pilot or a failsafe took over", _where_it_may_end(record)
    work.take_back(state, record, "a pilot or a failsafe took over its drone")
    record.release(Released("piloted", why), record.place, ends)
    state.out.append(LetGo(record.id, why))
    advice = f"wrsn leaves it alone until you resume {record.id} by name."
    message = f"{record.id} is no longer ours: {why}. {advice}"
    state.alert(Alert("piloted", message, drone_id=record.id), "warning")


def on_pad_changed(state: State, event: PadChanged) -> None:
    places = state.spots.places.get(event.station_id, [])
    places = [place for place in places if event.spot in (None, place.spot)]
    if not places:
        state.notice(
            "warning", f"Ignored a report on {event.station_id!r}: no such station or spot."
        )
    was_dead = _dead_spots(state, event.station_id)
    for place in places:
        state.spots.mark(place, None if event.condition == "ok" else event.condition)
    if (dead := _dead_spots(state, event.station_id)) > was_dead:
        message = f"{event.station_id} does not charge at {dead} of its spots."
        state.out.append(Alert("dead-pad", message, station_id=event.station_id))
    elif was_dead and not dead:
        state.alert(Alert("dead-pad", "", station_id=event.station_id, cleared=True))
    for record in state.drones.values():
        record.battery.drop_mark()
        if event.condition == "ok" and record.mode == "lost":
            record.keep(place for place in record.may_be_at if place not in places)
    state.tell_policy()


def watch(state: State, record: DroneRecord) -> None:
    """Only for drivers that send regular telemetry."""
    _watch_link(state, record)
    _watch_fitness(state, record)
    if record.contact.silent:
        return
    if record.mode == "idle":
        _watch_pad(state, record)
    elif record.mode in ("piloted", "lost"):
        _follow(state, record)
    elif record.mode != "grounded":
        _watch_command(state, record)


def watch_progress(state: State, record: DroneRecord) -> None:
    """Ground an idle drone that gets nowhere. Away from a station it may try once to reach one."""
    causes = record.attempts.fruitless
    over = len(causes) - state.settings.max_fruitless_sorties
    if over > 0 or (over == 0 and record.place.kind == "station"):
        why = f"{len(causes)} sorties made no progress; the last: {causes[-1]}"
        work.ground(state, record, why, futile=True)
    elif over == 0 and record.pending():
        work.take_back(state, record, "its drone makes no progress")


def take_into_service(state: State, record: DroneRecord) -> None:
    for kind in ("grounded", "lost", "piloted", "stranded"):
        state.alert(Alert(kind, "", drone_id=record.id, cleared=True))
    record.attempts.clear_failures()
    record.holds.retry_at(state.now_s)
    if record.contact.aloft:
        record.drift()
        state.tell_policy()
    else:
        record.stand(telemetry.reported_place(state, record), state.now_s)
        telemetry.announce_place(state, record)


def _dead_spots(state: State, station_id: str) -> int:
    places = state.spots.places.get(station_id, [])
    return sum(state.spots.fault(place) == "dead" for place in places)


def _watch_link(state: State, record: DroneRecord) -> None:
    contact, active, settings = record.contact, record.active, state.settings
    assert settings.silent_after_s is not None
    silent_from_s = contact.heard_s + settings.silent_after_s
    changed = contact.set_silent(state.now_s >= silent_from_s)
    state.tell_policy(changed)
    if not contact.silent:
        state.wake_at(silent_from_s)
        if changed:
            record.battery.drop_mark()
            state.notice("info", f"{record.id} is heard again.", record.id)
            if record.mode in ("idle", "starting", "flying"):
                record.keep(())
        return
    due_s = active.started_s + active.length_s if active else contact.heard_s
    lost_s = max(due_s, contact.heard_s) + settings.lost_after_s
    if changed and record.mode not in ("piloted", "lost"):
        record.keep(_where_it_may_end(record))
        kept = f"What it holds is kept for {max(0.0, lost_s - state.now_s):.0f} s."
        state.notice("warning", f"{record.id} has gone silent. {kept}", record.id)
    if record.mode in ("piloted", "grounded", "lost"):
        return
    state.wake_at(lost_s)
    if state.now_s >= lost_s:
        why = f"not heard for {state.now_s - contact.heard_s:.0f} s"
        _write_off(state, record, Released("lost", why, back_when_heard=True), record.may_be_at)
        if sensors := [place.id for place in record.may_be_at if place.kind == "sensor"]:
            advice = f"No drone goes there until you have looked, and reported {record.id} lost."
            message = f"{record.id} may stand at {' or '.join(sensors)}. {advice}"
            state.notice("warning", message, record.id)


def _watch_fitness(state: State, record: DroneRecord) -> None:
    """A drone that is heard, but will not say what it holds, cannot keep its work for ever."""
    holds = record.holds
    overdue = state.now_s - holds.fit_s > state.settings.max_hold_s
    if record.mode != "idle" or record.seen_on_the_ground or record.contact.silent:
        if overdue and holds.stranded:
            holds.unstrand()
            state.tell_policy()
        holds.found_fit(state.now_s)
    elif overdue and not holds.stranded:
        work.take_back(state, record, "its drone could not be launched")
        holds.strand("it is in the air" if record.battery.known else "its battery is unknown")
        message = f"{record.id} cannot be launched: {holds.stranded}."
        state.alert(Alert("stranded", message, drone_id=record.id))


def _where_it_may_end(record: DroneRecord) -> tuple[Place, ...]:
    """A failsafe brings a drone back to where it armed."""
    if record.active is None:
        return record.may_be_at or (record.place,)
    ends = record.active.fly.sortie.destination, record.tour()[-1].destination
    return tuple(dict.fromkeys((record.active.took_off_from, *ends)))


def _back_when_heard(record: DroneRecord) -> bool:
    return isinstance(record.mode_data, Released) and record.mode_data.back_when_heard


def _write_off(state: State, record: DroneRecord, lost: Released, kept: tuple[Place, ...]) -> None:
    work.take_back(state, record, "its drone was lost")
    report, place = record.contact.report, telemetry.reported_place(state, record)
    # One that was last seen low may well lie there, and no other must be sent down on top of it.
    if not (report and report.altitude_m < place.position.elevation_m + LOW_M):
        place = record.place if record.mode in ("idle", "lost") else state.spots.homes[record.id]
    record.release(lost, place, kept)
    record.contact.forget()
    message = f"{record.id} is lost: {lost.why}. Its requests go to others."
    state.alert(Alert("lost", message, drone_id=record.id))


def _follow(state: State, record: DroneRecord) -> None:
    """Keep track of a drone that is not ours to command."""
    if record.contact.report is None:
        return
    if _back_when_heard(record):
        take_into_service(state, record)
    elif not record.contact.aloft:
        place, known = telemetry.reported_place(state, record), record.place
        if place.position.distance_m(known.position) > 1 or record.may_be_at != (known,):
            record.keep((place,), at=place)
            state.tell_policy()


def _watch_command(state: State, record: DroneRecord) -> None:
    data, active, report = record.mode_data, record.active, record.contact.report
    now_s, patience_s = state.now_s, state.settings.takeoff_within_s
    command: Fly | Land
    if report and isinstance(data, Landing):
        command, sent_s, due_s = data.land, data.since_s, data.since_s
    elif report and active:
        command, sent_s = active.fly, active.commanded_s
        due_s = active.started_s + 1.5 * active.length_s
    else:
        return
    unheard = report.command_id is not None and report.command_id < command.command_id
    if unheard and record.resend.due(now_s, RESEND_AFTER_S, sent_s):
        state.out.append(command)
    if record.mode == "starting":
        if now_s >= sent_s + patience_s:
            work.count_failure(state, record)
            work.command_landing(state, record, f"it did not take off within {patience_s:.0f} s")
    elif now_s > due_s + patience_s and not report.airborne:
        reason = "it is on the ground, and its sortie's end was never reported"
        ended = SortieEnded(record.id, command.command_id, "failed", reason=reason)
        telemetry.on_sortie_ended(state, record, ended)


def _watch_pad(state: State, record: DroneRecord) -> None:
    place, battery, battery_j = record.place, record.battery, record.airframe.battery_j
    if place.kind != "station" or not battery.known:
        return
    if battery.move_mark(state.now_s) and state.spots.fault(place) == "dead":
        state.notice("info", f"The spot of {record.id} at {place.id} charges again.", record.id)
        on_pad_changed(state, PadChanged(place.id, "ok", place.spot))
    if battery.mark is None or battery.full or state.spots.fault(place):
        return
    mark_j, mark_s = battery.mark
    waited_s = record.contact.measured_s - mark_s - state.settings.pad_dead_after_s
    if waited_s < 0:
        return
    charging_s = waited_s + state.settings.pad_dead_after_s / 2
    expected_j = state.costs(record).physics.recharged_j(mark_j, charging_s) - mark_j
    if battery.energy_j >= TAPERS_ABOVE * battery_j:
        battery.count_as_full()
        state.tell_policy()
    elif expected_j >= NOTICEABLE_GAIN * battery_j:
        state.notice("error", f"The spot of {record.id} at {place.id} does not charge.", record.id)
        on_pad_changed(state, PadChanged(place.id, "dead", place.spot))
