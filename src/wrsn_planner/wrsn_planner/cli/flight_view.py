"""What `wrsn fly` shows while the fleet is in the air, and says when it leaves."""

import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.live import Live
from rich.table import Table
from rich.text import Text

from wrsn_planner.airspace import airspace_of
from wrsn_planner.cli.common import say
from wrsn_planner.cli.flight_setup import PreparedFlight
from wrsn_planner.dispatch import DroneStatus
from wrsn_planner.flight import Phase, Report
from wrsn_planner.flight.controller.session import Session, open_session
from wrsn_planner.flight.executor import phases
from wrsn_planner.flight.journal.reader import count_charges
from wrsn_planner.wording import duration

_REFRESH_S = 0.2
_LOG_EVERY_S = 10.0
_HEADERS = ("Drone", "State", "Sortie", "Item", "Height", "Battery", "Note")


def fly(flight: PreparedFlight, hand_back_s: float) -> bool:
    """Returns whether a signal stopped it."""
    controller, journal = flight.controller, flight.journal
    journal.put("facts", "finished", False)
    with stop_signals() as stop:
        try:
            with (
                open_session(
                    flight.site,
                    journal,
                    controller,
                    flight.links,
                    new_vehicles=flight.own_vehicles,
                    checks=flight.checks,
                ) as session,
                _display(flight) as show,
            ):
                _watch(session, show, stop, hand_back_s)
        finally:
            for line in parting_words(flight):
                say(line)
    if stop.is_set():
        say("Stopped. The same command resumes the flight.")
    elif not controller.open_requests() and all(
        status.mode == "idle" and not status.stranded
        for status in controller.drones()
        if status.drone_id in controller.reports
    ):
        journal.put("facts", "finished", True)
    return stop.is_set()


def _watch(
    session: Session, show: Callable[[], None], stop: threading.Event, hand_back_s: float
) -> None:
    controller, busy_s = session.controller, time.monotonic()
    while not stop.wait(_REFRESH_S):
        session.check()
        show()
        piloted = [status.drone_id for status in controller.drones() if status.mode == "piloted"]
        if not controller.done:
            busy_s = time.monotonic()
        elif time.monotonic() - busy_s >= hand_back_s or not any(
            controller.open_requests() or controller.reports[drone_id].armed for drone_id in piloted
        ):
            return


@contextmanager
def stop_signals() -> Iterator[threading.Event]:
    """Ctrl-C sets an event, so that it never lands in the middle of a call into MAVSDK."""
    stop = threading.Event()
    main = threading.current_thread() is threading.main_thread()
    numbers = (signal.SIGINT, signal.SIGTERM) if main else ()
    # From a thread of its own: the handler may run while this one holds the event's lock.
    before = {
        number: signal.signal(number, lambda *_: threading.Thread(target=stop.set).start())
        for number in numbers
    }
    try:
        yield stop
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)


@contextmanager
def _display(flight: PreparedFlight) -> Iterator[Callable[[], None]]:
    """A live table on a terminal. In a log, the same every ten seconds."""
    if sys.stderr.isatty():
        console = Console(file=sys.stderr)
        with Live(
            console=console, auto_refresh=False, transient=True, redirect_stdout=False
        ) as live:
            yield lambda: live.update(_table(flight), refresh=True)
        return
    said_s = time.monotonic()

    def log() -> None:
        nonlocal said_s
        if time.monotonic() - said_s >= _LOG_EVERY_S:
            said_s = time.monotonic()
            states = (f"{row[0]} {row[1]} {row[5]}" for row in _rows(flight))
            say(f"{_headline(flight)}: {', '.join(states)}")

    yield log


def _headline(flight: PreparedFlight) -> str:
    clock = duration(flight.controller.now_s)
    return f"{clock}, {count_charges(flight.journal)} of {len(flight.plan.charges)} charged"


def _table(flight: PreparedFlight) -> Table:
    table = Table(*_HEADERS, title=_headline(flight), title_justify="left", box=None)
    for row in _rows(flight):
        table.add_row(*map(Text, row))
    return table


def _rows(flight: PreparedFlight) -> Iterator[tuple[str, ...]]:
    reports, ground = flight.controller.reports, airspace_of(flight.site).ground
    for status in flight.controller.drones():
        drone_id, report = status.drone_id, reports.get(status.drone_id)
        if report is None:
            yield drone_id, "not heard", "", "", "", "", status.note
            continue
        battery_j = flight.site.drone_by_id[drone_id].airframe.battery_j
        height_m = report.altitude_m - float(ground.elevation_m(report.x_m, report.y_m))
        sortie = status.command.sortie if status.command else None
        yield (
            drone_id,
            _state(status, report),
            f"{sortie.number} to {sortie.destination.id or 'the ground'}" if sortie else "",
            f"{report.item + 1}/{report.items}" if report.armed else "",
            f"{height_m:.0f} m" if report.airborne else "",
            "?" if report.energy_j is None else f"{report.energy_j / battery_j:.0%}",
            report.note or status.note.removeprefix("paused"),
        )


def _state(status: DroneStatus, report: Report) -> str:
    if status.mode in ("silent", "piloted", "grounded", "lost"):
        return status.mode
    if not report.link_ok and report.phase != Phase.ATTACHING:
        return "no link"
    charging = next((entry.charging for entry in report.progress if entry.charging), "")
    if charging:
        return f"charging {charging}"
    if report.phase in (Phase.IDLE, Phase.READY):
        return "paused" if status.paused else f"at {status.place.id or 'rest'}"
    return report.phase


def parting_words(flight: PreparedFlight) -> Iterator[str]:
    """What each drone that is not at rest will do without wrsn."""
    reports = flight.controller.reports
    for status in flight.controller.drones():
        drone_id, report = status.drone_id, reports.get(status.drone_id)
        if report is None or not (report.armed or report.phase in phases.AT_SENSOR):
            continue
        if flight.own_vehicles:
            yield (
                f"{drone_id} is simulated, and stops with wrsn. "
                "On resuming it stands where it last took off."
            )
            continue
        yield f"{drone_id} {_outlook(status, report)}"
        check = flight.checks.get(drone_id)
        if report.armed and check and (action := check.on_link_loss):
            yield f"  Unless another ground station is connected, its link failsafe acts: {action}."


def _outlook(status: DroneStatus, report: Report) -> str:
    if report.phase in phases.AT_SENSOR:
        return "stays on the ground at its sensor, with its charger on."
    if not report.link_ok:
        return f"is not heard. It was last seen armed, in {report.mode} mode."
    if report.phase == Phase.RELEASED:
        return f"is with its pilot or a failsafe, in {report.mode} mode."
    if not report.airborne and report.mode != "mission":
        return "is armed on the ground, and will disarm by itself."
    if report.mode == "land":
        return "is landing where it is."
    if report.mode != "mission" or status.command is None:
        return f"is in the air in {report.mode} mode, and will not come down by itself: take over."
    sortie = status.command.sortie
    left = duration(max(0.0, sortie.end_s - report.time_s))
    where = sortie.destination.id or "the end of its mission"
    return f"goes on with its mission, and lands at {where} in about {left}."
