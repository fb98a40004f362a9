"""One drone's executor, joined to its link and its journal."""

import queue
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from typing import TYPE_CHECKING, Self

from wrsn_planner.dispatch import Fly
from wrsn_planner.flight.executor.checkpoint import WARNINGS_KEPT, Memory
from wrsn_planner.flight.executor.executor import Executor
from wrsn_planner.flight.executor.phases import DIVERTING, Phase
from wrsn_planner.flight.journal.store import Journal
from wrsn_planner.flight.link.telemetry import Answer, Telemetry
from wrsn_planner.flight.messages import Order, Report
from wrsn_planner.flight.preflight.parameters import ParameterCheck, wrong_firmware
from wrsn_planner.model import FlightError, Site

if TYPE_CHECKING:
    from wrsn_planner.flight.link.link import Link

_TICK_S = 0.1
_QUIET_REPORT_S = 0.5
_SAVE_EVERY_S = 1.0
_FINISH_STEP_S = 5.0
_HALFWAY = DIVERTING | {
    Phase.ARMING,
    Phase.STARTING,
    Phase.DISARMING,
    Phase.RESUMING,
    Phase.LOWERING,
}


class Runner:
    """Use it in a `with`. Leaving that leaves the vehicle to go on with what it is doing."""

    def __init__(
        self,
        site: Site,
        drone_id: str,
        link: "Link",
        journal: Journal,
        report: Callable[[Report], None],
        *,
        reports_per_s: float = 20.0,
        new_vehicle: bool = False,
        check: ParameterCheck | None = None,
    ) -> None:
        """`new_vehicle` is for a simulator that was started after the journal's last entry.
        `check` is asked before each arming."""
        if problem := wrong_firmware(site.drone_by_id[drone_id], link):
            raise FlightError(f"{link} cannot fly as {drone_id}. {problem}")
        self.latest: Report | None = None
        self.error: BaseException | None = None
        """What stopped it, if something did."""
        self._drone_id, self._link, self._journal = drone_id, link, journal
        self._report, self._report_every_s = report, 1 / reports_per_s
        memory = journal.get("executors", drone_id, Memory) or Memory()
        link.streams.equip(site.drone_by_id[drone_id].airframe)
        self._executor = Executor(
            site,
            drone_id,
            link.kind,
            memory,
            speed=link.speed,
            new_vehicle=new_vehicle,
            objections=check.objections if check else None,
            failsafe_gauge=check.failsafe_gauge if check else None,
        )
        self._inbox: queue.SimpleQueue[Order | Telemetry | Future[Answer] | None]
        self._inbox = queue.SimpleQueue()
        self._thread = threading.Thread(target=self._guarded, name=f"wrsn-{drone_id}")
        self._talker = ThreadPoolExecutor(1, f"wrsn-{drone_id}-link")
        self._stopping = threading.Event()
        self._milestone: object = None
        self._saved_s = self._reported_s = 0.0
        self._unreported = False
        self._serial = 0
        self._order: Order | None = None

    def __enter__(self) -> Self:
        self._link.listener.on_telemetry = self._inbox.put
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._finish_step()
        self._stopping.set()
        self._inbox.put(None)
        self._thread.join()
        self._link.interrupt()
        self._talker.shutdown()

    def obey(self, order: Order) -> None:
        if self.error is None:
            self._order = order
            self._inbox.put(order)

    def _finish_step(self) -> None:
        """Calls off a take-off that has not begun. A vehicle that is left halfway through a
        diversion would hover until it is empty, so that is seen through."""
        if self._order is not None and isinstance(self._order.command, Fly):
            self.obey(replace(self._order, command=None, next_sortie=None))
        deadline_s = time.monotonic() + _FINISH_STEP_S
        while self._executor.phase in _HALFWAY and time.monotonic() < deadline_s:
            if self.error is not None or not (self.latest and self.latest.link_ok):
                return
            time.sleep(0.02)

    def _guarded(self) -> None:
        try:
            while not self._stopping.is_set():
                self._turn()
            self._publish(time.monotonic(), milestone=True, durable=True)
        except BaseException as error:  # noqa: BLE001 - the thread's owner raises it.
            self.error = error
        finally:
            self._link.listener.on_telemetry = None

    def _turn(self) -> None:
        executor = self._executor
        self._read_inbox()
        if self._link.listener.duplicated:
            raise FlightError(
                f"A second vehicle speaks as {self._link}, so wrsn commands neither. "
                "Give each a MAV_SYS_ID of its own."
            )
        for text in self._link.listener.take_warnings(WARNINGS_KEPT // 2):
            executor.hear_warning(text)
        now_s = time.monotonic()
        action = executor.step(now_s)
        milestone = executor.milestone
        arming = action is not None and action.verb == "arm"
        self._publish(now_s, milestone=milestone != self._milestone, durable=arming)
        self._milestone = milestone
        if action is not None:
            self._talker.submit(self._link.perform, action).add_done_callback(self._inbox.put)

    def _read_inbox(self) -> None:
        try:
            item = self._inbox.get(timeout=self._report_every_s if self._unreported else _TICK_S)
            while True:
                if isinstance(item, Telemetry):
                    self._executor.hear(item, time.monotonic())
                    self._unreported = True
                elif isinstance(item, Order):
                    self._executor.obey(item)
                    self._unreported |= item.skip_to_s > 0
                elif item is not None:
                    self._executor.answer(item.result(), time.monotonic())
                item = self._inbox.get_nowait()
        except queue.Empty:
            pass

    def _publish(self, now_s: float, *, milestone: bool, durable: bool) -> None:
        if self._executor.memory.seen is None:
            return
        if milestone or durable or now_s - self._saved_s >= _SAVE_EVERY_S:
            self._saved_s = now_s
            with self._journal.transaction(durable=durable):
                self._journal.put("executors", self._drone_id, self._executor.memory)
        every_s = self._report_every_s if self._unreported else _QUIET_REPORT_S
        if milestone or now_s - self._reported_s >= every_s:
            self._reported_s, self._unreported = now_s, False
            # From the calendar, so that it goes on rising after a restart.
            self._serial = max(self._serial + 1, time.time_ns())
            self.latest = self._executor.report(self._serial)
            if self.latest is not None:
                self._report(self.latest)
