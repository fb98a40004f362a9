"""The main thread of `wrsn serve`: it flies, reloads the site, and thins the journal."""

import ctypes
import gc
import queue
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import ExitStack, contextmanager

from wrsn_planner.cli import flight_setup, flight_view
from wrsn_planner.cli.common import say
from wrsn_planner.cli.flight_setup import PreparedFlight
from wrsn_planner.dispatch import Alert, Notice
from wrsn_planner.flight import Controller, Journal
from wrsn_planner.flight.controller.session import Session, open_session
from wrsn_planner.flight.journal.thinning import thin
from wrsn_planner.flight.journal.writer import NO_PLAN
from wrsn_planner.flight.link.link import Link
from wrsn_planner.flight.preflight.parameters import ParameterCheck, check_fleet
from wrsn_planner.missions.fences.choice import forget_fences
from wrsn_planner.model import FlightError, InputError, Site
from wrsn_planner.physics.replay import forget_replays
from wrsn_planner.service import sites
from wrsn_planner.service.field import Field
from wrsn_planner.sitl import Fleet

BROKER_LOST_AFTER_S = 60.0
_TICK_S = 0.1
_READY_WITHIN_S = 10.0
"""It says that it is ready by then, even if a drone or the broker has yet to answer."""
_THIN_EVERY_S = 600.0
_THIN_FAST_EVERY_S = 30.0
"""With vehicles that run faster than real time."""
_SITE_ALERT = "site-file"


class Loop:
    def __init__(
        self,
        controller: Controller,
        journal: Journal,
        field: Field | None,
        read_site: Callable[[], Site],
    ) -> None:
        self._controller, self._journal, self._field = controller, journal, field
        self._read_site = read_site
        self._wanted = controller.site
        """The site as its file has it. Part of that may not be in force yet."""
        self._reloads: queue.SimpleQueue[Future[None]] = queue.SimpleQueue()
        self._in_progress: list[Future[None]] = []
        self._last_command_id = 0
        self._connected: Callable[[], bool] = lambda: True
        self._connected_s = time.monotonic()
        self._broker_lost: bool | None = None
        self._stopped = threading.Event()
        self._thinning = self._thin_for_ever()

    def reload(self) -> None:
        """From any other thread. It returns once the file is read and the change is stored."""
        self._reloads.put(done := Future[None]())
        while not self._stopped.is_set():
            try:
                return done.result(_TICK_S)
            except TimeoutError:
                continue
        raise FlightError("wrsn is stopping.")

    def change_site(self, site: Site) -> None:
        """While no executor runs."""
        controller, old, self._wanted = self._controller, self._controller.site, site
        now = sites.in_force(old, site, controller.drones())
        if now != old:
            controller.change_site(now)
            message = f"The site has changed: {sites.differences(old, now)}."
            later = "" if now is site else " The rest follows when the drones are back."
            controller.announce([Notice("info", message + later)])
        if now is site:
            self._wanted = controller.site
        controller.set_wind(site.wind, None)

    def run(
        self,
        links: dict[str, Link],
        fleet: Fleet | None,
        *,
        new_vehicles: bool,
        connected: Callable[[], bool],
        on_ready: Callable[[], None],
    ) -> None:
        """Until SIGTERM or Ctrl-C. Each change of the site restarts the executors.

        `connected` says whether the broker is, if there is one."""
        controller, self._connected = self._controller, connected
        checks = check_fleet(controller.site, None, links)
        flight_setup.introduce({} if fleet else links, checks)
        with flight_view.stop_signals() as stop, self._hang_ups():
            try:
                with self._flying(links, checks, new_vehicles=new_vehicles) as session:
                    self._await(session, stop, lambda: connected() and self._hears(links))
                    self._tend(fleet)
                    on_ready()
                    self._watch(session, fleet, stop)
                while not stop.is_set():
                    self.change_site(self._wanted)
                    if fleet is not None:
                        fleet.set_sensors(controller.site.sensors)
                    self._answer_reloads()
                    checks = check_fleet(controller.site, None, links)
                    with self._flying(links, checks, new_vehicles=False) as session:
                        self._watch(session, fleet, stop)
            finally:
                self._stopped.set()
                own, journal = fleet is not None, self._journal
                flight = PreparedFlight(
                    controller.site, NO_PLAN, journal, controller, links, own, checks
                )
                for line in flight_view.parting_words(flight):
                    say(line)

    @contextmanager
    def _flying(
        self, links: dict[str, Link], checks: dict[str, ParameterCheck], *, new_vehicles: bool
    ) -> Iterator[Session]:
        controller, journal = self._controller, self._journal
        with ExitStack() as stack:
            for check in checks.values():
                stack.enter_context(check.watching())
            yield stack.enter_context(
                open_session(
                    controller.site,
                    journal,
                    controller,
                    links,
                    new_vehicles=new_vehicles,
                    checks=checks,
                )
            )

    def _watch(self, session: Session, fleet: Fleet | None, stop: threading.Event) -> None:
        while not stop.wait(_TICK_S) and not self._site_changes():
            session.check()
            self._tend(fleet)

    def _await(self, session: Session, stop: threading.Event, ready: Callable[[], bool]) -> None:
        until_s = time.monotonic() + _READY_WITHIN_S
        while not (ready() or time.monotonic() > until_s or stop.wait(_TICK_S / 2)):
            session.check()

    def _hears(self, links: dict[str, Link]) -> bool:
        board = self._controller.board
        return board.turns > 0 and all(drone_id in board.heard_wall_s for drone_id in links)

    def _tend(self, fleet: Fleet | None) -> None:
        if fleet is not None:
            if self._field is not None:
                self._field.step(fleet.received_j())
            fleet.set_sensor_energy(self._energies_j())  # It also raises if they have stopped.
        self._watch_broker()
        next(self._thinning)

    def _watch_broker(self) -> None:
        now_s = time.monotonic()
        self._connected_s = now_s if self._connected() else self._connected_s
        if (lost := now_s - self._connected_s > BROKER_LOST_AFTER_S) != self._broker_lost:
            message = "The MQTT broker is not connected, so no sensor is heard." if lost else ""
            self._controller.announce([Alert("broker", message, cleared=not lost)])
        self._broker_lost = lost

    def _energies_j(self) -> dict[str, float]:
        """Of the sensors of each new sortie, so that a full one takes no more."""
        controller = self._controller
        flights = [status.command for status in controller.drones() if status.command]
        new = [fly for fly in flights if fly.command_id > self._last_command_id]
        self._last_command_id = max((fly.command_id for fly in new), default=self._last_command_id)
        requests = [request for fly in new for request in fly.requests]
        if self._field is None:
            return {r.sensor_id: r.energy_at(controller.now_s) for r in requests}
        return {r.sensor_id: self._field.energy_j(r.sensor_id) for r in requests}

    def _site_changes(self) -> bool:
        controller = self._controller
        if not self._reloads.empty():
            self._in_progress = [self._reloads.get() for _ in range(self._reloads.qsize())]
            try:
                if (site := self._read_site()).drones != controller.site.drones:
                    raise InputError("the fleet has changed, which takes a restart.")
                self._wanted = site
            except (InputError, OSError) as error:
                message = f"The site was not reloaded, and stays as it was: {error}"
                controller.announce([Notice("error", message), Alert(_SITE_ALERT, message)])
                self._answer_reloads(InputError(message))
                return False
            controller.announce([Alert(_SITE_ALERT, "", cleared=True)])
        if self._wanted is controller.site:
            return False
        now = sites.in_force(controller.site, self._wanted, controller.drones())
        if now != controller.site:
            return True
        self._wanted = controller.site if now is self._wanted else self._wanted
        self._answer_reloads()
        return False

    def _answer_reloads(self, error: InputError | None = None) -> None:
        while self._in_progress:
            done = self._in_progress.pop()
            done.set_exception(error) if error else done.set_result(None)

    def _thin_for_ever(self) -> Iterator[None]:
        controller = self._controller
        while True:
            yield from thin(self._journal, controller.site, controller.now_s)
            # These serve a planner's trials. Here they would fill with sorties long since flown.
            forget_replays()
            forget_fences()
            # Cycles of few objects hold large arrays, and Python collects by the count of objects.
            gc.collect()
            _give_memory_back()
            rest_s = _THIN_EVERY_S if controller.speed == 1 else _THIN_FAST_EVERY_S
            until_s = time.monotonic() + rest_s
            while time.monotonic() < until_s:
                yield

    @contextmanager
    def _hang_ups(self) -> Iterator[None]:
        """SIGHUP reads the site again. A SimpleQueue may be used from a signal handler."""
        if threading.current_thread() is not threading.main_thread():
            yield
            return
        before = signal.signal(signal.SIGHUP, lambda *_: self._reloads.put(Future()))
        try:
            yield
        finally:
            signal.signal(signal.SIGHUP, before)


def _give_memory_back() -> None:
    """glibc keeps what each thread has freed, unless it is asked."""
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
