"""The dispatcher joined to the journal. It owns no vehicle: reports go in, orders come out."""

import math
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

from wrsn_planner.dispatch import (
    Acknowledge,
    ChargeAsked,
    Command,
    Dispatcher,
    DroneLost,
    DroneStatus,
    Fly,
    Land,
    Notice,
    Operator,
    RequestChanged,
    SensorReported,
    Settings,
)
from wrsn_planner.dispatch.events import Instruction
from wrsn_planner.flight.controller.clock import FleetClock, patient
from wrsn_planner.flight.controller.reports import new_progress, to_events
from wrsn_planner.flight.journal import operator_queue
from wrsn_planner.flight.journal.reader import dispatcher_rows, drone_entries, last_command
from wrsn_planner.flight.journal.store import Journal
from wrsn_planner.flight.journal.writer import DroneEntry, JournalWriter, News
from wrsn_planner.flight.messages import Order, Report
from wrsn_planner.model import InputError, Plan, Request, Site

_TICK_S = 0.05
_REPEAT_ORDERS_S = 0.25
_READ_MAIL_S = 0.1
_SAVE_EVERY_S = 1.0
_MUSTER_S = 20.0
_DOUBT_SERIAL_S = 10.0
_UNDER_COMMAND = ("starting", "flying", "landing", "silent")


class Controller:
    """Nothing leaves it, order, news or acknowledgement, before the journal holds its cause."""

    def __init__(
        self,
        site: Site,
        journal: Journal,
        *,
        plan: Plan | None = None,
        policy: str = "auto",
        settings: Settings | None = None,
        seed: int = 0,
        speed: float = 1.0,
        skip_idle: bool = False,
        listener: Callable[[News], None] = lambda _: None,
        wall: Callable[[], float] = time.monotonic,
    ) -> None:
        """It goes on from what `journal` holds. `speed` is that of simulated vehicles."""
        self._site, self._journal, self._skip_idle = site, journal, skip_idle
        self._listener, self._wall = listener, wall
        self._writer = JournalWriter(journal, site, plan)
        settings = patient(settings or Settings(), speed)
        self._clock = FleetClock(journal.get("facts", "clock_s", float) or 0.0, speed, settings)
        self._lock, self._turn = threading.Lock(), threading.Lock()
        self._dispatcher = Dispatcher(
            site,
            policy=policy,
            plan=plan,
            settings=settings,
            seed=seed,
            saved=dispatcher_rows(journal),
            now_s=self.now_s,
            thinking=self._unlocked,
        )
        self._entries = drone_entries(journal, site)
        self._commands = {drone.id: last_command(journal, drone.id) for drone in site.drones}
        self._inbox: queue.SimpleQueue[Report] = queue.SimpleQueue()
        self._woken = threading.Event()
        self._news: list[News] = []
        self._heard_s: dict[str, float] = {}
        self._missing = set(self.reports)
        self._muster_until_s: float | None = None
        self._mail_s = self._saved_s = -math.inf
        self._drones = self._dispatcher.drones()
        self._decided = False

    @property
    def now_s(self) -> float:
        return self._clock.now_s

    @property
    def done(self) -> bool:
        """No drone has work, and none in service could serve what is still open."""
        with self._turn, self._lock:
            return self._decided and self._dispatcher.done

    @property
    def reports(self) -> dict[str, Report]:
        return {key: entry.report for key, entry in self._entries.items() if entry.report}

    def drones(self) -> tuple[DroneStatus, ...]:
        return self._drones

    def status(self, request_id: str) -> RequestChanged | None:
        with self._lock:
            return self._dispatcher.status(request_id)

    def open_requests(self) -> tuple[Request, ...]:
        with self._lock:
            return self._dispatcher.open_requests()

    def hear(self, report: Report) -> None:
        if report.drone_id in self._entries:
            self._inbox.put(report)
            self._woken.set()

    def submit(self, asked: Sequence[ChargeAsked]) -> list[Acknowledge]:
        """Returns once the requests are stored. It does not wait for the policy."""
        with self._lock:
            commands = [c for one in asked for c in self._dispatcher.handle(one, self.now_s)]
            self._take(commands)
            self._commit()
        self._woken.set()
        return [command for command in commands if isinstance(command, Acknowledge)]

    def tell(self, event: Instruction | SensorReported) -> None:
        """Returns once it is stored. InputError names a drone, station or request that is not."""
        with self._turn, self._lock:
            self._instruct(event)
            self._commit()
        self._woken.set()

    def run(self, send: Callable[[Order], None], stop: threading.Event) -> None:
        sent: dict[str, tuple[object, float]] = {}
        while not stop.is_set():
            self._woken.wait(_TICK_S)
            self._woken.clear()
            for order in self.step():
                gist = (order.command, order.next_sortie, order.handed_back, order.skip_to_s)
                last, sent_s = sent.get(order.drone_id, (None, 0.0))
                if gist != last or self._wall() - sent_s >= _REPEAT_ORDERS_S:
                    sent[order.drone_id] = (gist, self._wall())
                    send(order)
        self.flush()

    def flush(self) -> None:
        """Stores all that has been heard, and decides nothing."""
        with self._turn, self._lock:
            self._read_reports()
            self._commit()
            self._drones = self._dispatcher.drones()

    def step(self) -> list[Order]:
        """One turn of `run`."""
        with self._turn, self._lock:
            self._read_reports()
            self._clock.tick(wall_s := self._wall())
            if wall_s - self._mail_s >= _READ_MAIL_S:
                self._mail_s = wall_s
                self._read_mail()
            if mustered := self._mustered(wall_s):
                self._take(self._dispatcher.decide(self.now_s))
                self._decided = True
            if self._writer.urgent or wall_s - self._saved_s >= _SAVE_EVERY_S:
                self._commit()
            self._drones = self._dispatcher.drones()
            if self._skip_idle and mustered:
                self._skip()
            orders = [self._order(status) for status in self._drones]
            news, self._news = self._news, []
        for item in news:
            self._listener(item)
        return orders

    @contextmanager
    def _unlocked(self) -> Iterator[None]:
        self._lock.release()
        try:
            yield
        finally:
            self._lock.acquire()

    def _mustered(self, wall_s: float) -> bool:
        """After a restart, the first drone to report moves the clock on. The others get time to
        say what they have done, or their work would be handed out again."""
        if self._missing and self._muster_until_s is None:
            self._muster_until_s = wall_s + _MUSTER_S
        elif self._muster_until_s is not None and wall_s > self._muster_until_s:
            self._missing.clear()
        return not self._missing

    def _read_reports(self) -> None:
        for _ in range(self._inbox.qsize()):
            report, wall_s = self._inbox.get(), self._wall()
            drone_id, before = report.drone_id, self._entries[report.drone_id].report
            self._writer.add_track(drone_id, report.track)
            # A runner whose calendar was set back would otherwise never be heard again.
            recent = wall_s - self._heard_s.get(drone_id, wall_s) < _DOUBT_SERIAL_S
            self._heard_s.setdefault(drone_id, wall_s)
            if before and report.serial <= before.serial and recent:
                continue
            self._heard_s[drone_id] = wall_s
            self._clock.hear(report, wall_s)
            if report.link_ok:
                self._missing.discard(drone_id)
            latest = replace(report, track=())
            self._entries[drone_id] = replace(self._entries[drone_id], report=latest)
            for text in report.warnings_after(before):
                self._take([Notice("warning", f"{drone_id}: {text}.", drone_id)])
            for entry in new_progress(before, report):
                self._writer.add_progress(entry)
            for event in to_events(before, report, self._commands[drone_id]):
                self._take(self._dispatcher.handle(event, self.now_s))

    def _read_mail(self) -> None:
        for number, instruction in operator_queue.unread(self._journal):
            try:
                self._instruct(instruction)
                self._writer.add_answer(number, "")
            except InputError as error:
                self._writer.add_answer(number, str(error))

    def _instruct(self, event: Instruction | SensorReported) -> None:
        if not isinstance(event, SensorReported) and (problem := self._dispatcher.objection(event)):
            raise InputError(problem)
        if isinstance(event, Operator) and event.action == "resume" and event.drone_id:
            if report := self._entries[event.drone_id].report:
                self._entries[event.drone_id] = DroneEntry(report, handed_back=report.takeovers)
        elif isinstance(event, DroneLost):
            self._missing.discard(event.drone_id)
        self._take(self._dispatcher.handle(event, self.now_s))

    def _take(self, commands: Iterable[Command]) -> None:
        for command in commands:
            if isinstance(command, Fly | Land):
                self._commands[command.drone_id] = command
                self._writer.add_command(command)
            elif isinstance(command, News):
                self._news.append(command)
                self._writer.add_news(command, self.now_s)

    def _commit(self) -> None:
        self._saved_s = self._wall()
        self._writer.commit(self._dispatcher.changes(), self._entries, self.now_s)

    def _skip(self) -> None:
        if any(status.command or status.mode == "landing" for status in self._drones):
            return
        free = any(status.mode == "idle" and not status.paused for status in self._drones)
        if free and not self._dispatcher.done:
            self._clock.skip(self.reports.values(), self._dispatcher.wake_s)

    def _order(self, status: DroneStatus) -> Order:
        drone_id = status.drone_id
        ahead = status.queued[0] if status.queued and status.mode == "idle" else None
        return Order(
            drone_id,
            self.now_s,
            self._commands[drone_id] if status.mode in _UNDER_COMMAND else None,
            None if status.paused else ahead,
            self._entries[drone_id].handed_back,
            self._clock.skip_to_s,
        )
