"""The dispatcher joined to the journal. It owns no vehicle: reports go in, orders come out."""

import math
import queue
import threading
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial

from wrsn_planner.dispatch import (
    Acknowledge,
    Alert,
    ChargeAsked,
    Command,
    Dispatcher,
    DroneLost,
    DroneStatus,
    Fly,
    Land,
    Notice,
    Operator,
    Reading,
    ReadingJudged,
    RequestChanged,
    SensorReported,
    Settings,
    WindReported,
)
from wrsn_planner.dispatch.events import Instruction
from wrsn_planner.dispatch.settings import Window
from wrsn_planner.flight.controller.board import Board
from wrsn_planner.flight.controller.calendar import Calendar
from wrsn_planner.flight.controller.clock import FleetClock, patient
from wrsn_planner.flight.controller.orders import OrderBook
from wrsn_planner.flight.controller.reports import new_progress, to_events
from wrsn_planner.flight.journal import operator_queue
from wrsn_planner.flight.journal.operator_queue import StoredOrder
from wrsn_planner.flight.journal.reader import (
    StoredAlert,
    dispatcher_rows,
    drone_entries,
    last_command,
)
from wrsn_planner.flight.journal.store import Journal
from wrsn_planner.flight.journal.writer import DroneEntry, JournalWriter, News
from wrsn_planner.flight.messages import Order, Report
from wrsn_planner.formats.text.times import local_time
from wrsn_planner.model import InputError, Plan, Request, Site, Wind
from wrsn_planner.wording import some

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
        calendar: Callable[[], float] | None = None,
    ) -> None:
        """It goes on from what `journal` holds. `speed` is that of simulated vehicles.

        `calendar` gives the seconds since 1970. With one, the clock also counts the time for which
        no controller ran, and drones fly only within the site's flying hours.
        """
        self.site, self.speed = site, speed
        self._journal, self._skip_idle = journal, skip_idle
        self._listener, self._wall = listener, wall
        self._writer = JournalWriter(journal, site, plan)
        settings = patient(settings or Settings(), speed)
        self._clock = FleetClock(journal.get("facts", "clock_s", float) or 0.0, speed, settings)
        self._lock, self._turn = threading.Lock(), threading.Lock()
        self._keeps_calendar, unix = calendar is not None, calendar or time.time
        epoch_s = journal.get("facts", "epoch_s", float) if calendar else None
        self._calendar = Calendar(unix() - self.now_s if epoch_s is None else epoch_s, speed, unix)
        if calendar is not None:
            self._writer.add_fact("epoch_s", self.epoch_s)
        self._catch_up()
        self._make_dispatcher = partial(
            Dispatcher,
            policy=policy,
            plan=plan,
            settings=settings,
            seed=seed,
            thinking=self._unlocked,
        )
        rows = dispatcher_rows(journal)
        self.board = Board(journal, rows)
        self._orders = OrderBook(journal, self._writer)
        self.site_version = 0
        self._begin(site, rows)
        self._inbox: queue.SimpleQueue[Report] = queue.SimpleQueue()
        self._woken = threading.Event()
        self._news: list[News] = []
        self._unstored: list[News] = []
        self._changes: dict[str, object] = {}
        self._heard_s: dict[str, float] = {}
        self._missing = set(self.reports)
        self._muster_until_s: float | None = None
        self._mail_s = self._saved_s = -math.inf
        self._decided = False

    @property
    def now_s(self) -> float:
        return self._clock.now_s

    @property
    def epoch_s(self) -> float:
        """The seconds since 1970 at which the clock read 0."""
        return self._calendar.epoch_s

    @property
    def orders(self) -> tuple[StoredOrder, ...]:
        """The latest, as they are stored."""
        return self._orders.shown

    def clock_at(self, unix_s: float) -> float:
        return self._calendar.clock_at(unix_s, self.now_s)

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
            self.board.hear(report, self._wall())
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

    def take_readings(self, readings: Sequence[Reading]) -> list[ReadingJudged]:
        """Returns once they are stored. It does not wait for the policy."""
        with self._lock:
            commands: list[Command] = []
            for reading in readings:
                if reading.unix_s is not None:
                    reading = replace(reading, measured_s=self.clock_at(reading.unix_s))
                commands += self._dispatcher.handle(reading, self.now_s)
            self._take(commands)
            self._commit()
            self.board.readings += len(readings)
        return [command for command in commands if isinstance(command, ReadingJudged)]

    def set_wind(self, wind: Wind, measured_s: float | None) -> None:
        """Returns once it is stored."""
        with self._turn, self._lock:
            self._take(self._dispatcher.handle(WindReported(wind, measured_s), self.now_s))
            self._commit()
            self._show_drones()
        self._woken.set()

    def tell(self, event: Instruction | SensorReported, by: str = "wrsn") -> None:
        """Returns once it is stored. InputError names a drone, station or request that is not."""
        if isinstance(event, SensorReported):
            with self._lock:
                self._take_report(event)
                self._commit()
        elif refusal := self.give(event, by).reason:
            raise InputError(refusal)

    def give(self, order: Instruction, by: str) -> StoredOrder:
        """Returns once it is stored, with who gave it, even if it is refused."""
        with self._turn, self._lock:
            stored = self._instruct(order, by)
            self._commit()
            self._show_drones()
        self._woken.set()
        return stored

    def announce(self, news: Sequence[Notice | Alert]) -> None:
        """Stores news from outside the dispatcher, which the listener then hears too."""
        with self._lock:
            self._take(news)
            self._commit()

    def acknowledge(self, alerts: Sequence[StoredAlert], by: str) -> None:
        with self._lock:
            for stored in alerts:
                self._writer.add_acknowledgement(stored.alert.key, self.now_s)
            keys = [stored.alert.key for stored in alerts]
            self._take([Notice("info", f"{by} acknowledged {some(keys, 5)}.")] if keys else [])
            self._commit()
            for key in keys:
                self.board.reread_alert(key)

    def change_site(self, site: Site) -> None:
        """Go on with the same journal for a site with the same origin, and no drone or station
        less. There must be no plan. Executors need restarting."""
        with self._turn, self._lock:
            self._read_reports()
            self._take(self._dispatcher.leave_for(site))
            self._writer.add_site(self.site, site)
            self._commit()
            self._begin(site, dispatcher_rows(self._journal))

    def run(self, send: Callable[[Order], None], stop: threading.Event) -> None:
        self._catch_up()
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
            self._show_drones()

    def step(self) -> list[Order]:
        """One turn of `run`."""
        with self._turn, self._lock:
            self._read_reports()
            self._clock.tick(wall_s := self._wall())
            self._keep_to_the_calendar()
            if wall_s - self._mail_s >= _READ_MAIL_S:
                self._mail_s = wall_s
                self._read_mail()
            if mustered := self._mustered(wall_s):
                self._take(self._dispatcher.decide(self.now_s))
                self._decided = True
            self.board.count_turn(wall_s, self._wall())
            drones = self._dispatcher.drones()
            self._orders.follow(drones, self.reports, self._commands, self.now_s)
            if self._writer.urgent or wall_s - self._saved_s >= _SAVE_EVERY_S:
                self._commit()
            self._show_drones(drones)
            if self._skip_idle and mustered:
                self._skip()
            orders = [self._order(status) for status in self._drones]
            news, self._news = self._news, []
        for item in news:
            self._listener(item)
        return orders

    def _begin(self, site: Site, rows: Mapping[str, object]) -> None:
        self._dispatcher = self._make_dispatcher(site, saved=rows, now_s=self.now_s)
        self._entries = drone_entries(self._journal, site)
        self._commands = {drone.id: last_command(self._journal, drone.id) for drone in site.drones}
        self.site, self.site_version = site, self.site_version + 1
        self._window: Window | None = None
        self._look_up_hours()
        self._show_drones()

    def _catch_up(self) -> None:
        if self._keeps_calendar:
            self._clock.catch_up(self._calendar.due_s)

    def _keep_to_the_calendar(self) -> None:
        if corrected := self._calendar.follow(self.now_s) and self._keeps_calendar:
            self._writer.add_fact("epoch_s", self.epoch_s)
        if self._window and (corrected or self.now_s >= self._window.closes_s):
            self._look_up_hours()

    def _look_up_hours(self) -> None:
        if self._keeps_calendar and (window := self._calendar.window(self.site, self.now_s)):
            self._window = window
            self._dispatcher.set_hours(window)

    def _show_drones(self, drones: tuple[DroneStatus, ...] | None = None) -> None:
        self._drones, closed = drones or self._dispatcher.drones(), ""
        if self._window and not self._window.left_s(self.now_s):
            opens = local_time(self.epoch_s + self._window.opens_s, self.site.time_zone)
            closed = f"outside flying hours, until {opens:%Y-%m-%d %H:%M %Z}"
        holds = self._dispatcher.weather_holds()
        self.board.holds = {drone_id: closed or why for drone_id, why in holds.items()}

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
            by = operator_queue.sender(self._journal, number)
            self._writer.add_answer(number, self._instruct(instruction, by).reason)

    def _take_report(self, report: SensorReported) -> None:
        before = self._dispatcher.level(report.sensor_id)
        self._take(self._dispatcher.handle(report, self.now_s))
        if (level := self._dispatcher.level(report.sensor_id)) and level != before:
            reading = Reading(report.sensor_id, report.energy_j, exact=True)
            self._writer.add_reading(
                ReadingJudged(
                    level.sensor_id, level.time_s, reading, "taken", "", report.energy_j, level
                )
            )

    def _instruct(self, event: Instruction, by: str) -> StoredOrder:
        refusal = self._dispatcher.objection(event) or ""
        stored = self._orders.add(event, by, refusal, self._dispatcher.drones(), self.now_s)
        if refusal:
            return stored
        if isinstance(event, Operator) and event.action == "resume" and event.drone_id:
            if report := self._entries[event.drone_id].report:
                self._entries[event.drone_id] = DroneEntry(report, handed_back=report.takeovers)
        elif isinstance(event, DroneLost):
            self._missing.discard(event.drone_id)
        self._take(self._dispatcher.handle(event, self.now_s))
        return stored

    def _take(self, commands: Iterable[Command]) -> None:
        for command in commands:
            if isinstance(command, Fly | Land):
                self._commands[command.drone_id] = command
                self._writer.add_command(command)
            elif isinstance(command, ReadingJudged):
                self._writer.add_reading(command)
            elif isinstance(command, News):
                self._unstored.append(command)
                self._writer.add_news(command, self.now_s)

    def _commit(self) -> None:
        self._saved_s = self._wall()
        # If the journal fails now, the next commit must not succeed without these rows.
        self._changes |= self._dispatcher.changes()
        self._writer.commit(self._changes, self._entries, self.now_s)
        changes, self._changes = self._changes, {}
        self.board.store(changes, self._unstored)
        self._orders.publish()
        self._news, self._unstored = self._news + self._unstored, []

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
            None if self._dispatcher.wind == self.site.wind else self._dispatcher.wind,
        )
