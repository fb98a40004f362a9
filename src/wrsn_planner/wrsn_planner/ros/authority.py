"""Who commands a drone: one planner, or the FlySortie action, and never two at once.

Command ids and the clock mean something only under one commander, so the drone keeps a journal
for each. It changes commanders only while it is parked.
"""

import re
import time
from collections.abc import Callable
from contextlib import ExitStack
from functools import partial
from pathlib import Path

from wrsn_planner.flight.executor.checkpoint import Memory
from wrsn_planner.flight.executor.phases import PARKED, Phase
from wrsn_planner.flight.executor.runner import Runner
from wrsn_planner.flight.journal.store import Journal
from wrsn_planner.flight.link.link import Link
from wrsn_planner.flight.messages import Order, Report
from wrsn_planner.flight.preflight.parameters import ParameterCheck
from wrsn_planner.formats import write_atomically
from wrsn_planner.model import Site
from wrsn_planner.ros.parameters import DroneParameters

ACTION = ""
"""The commander of a drone that no planner has."""
_PLANNER = re.compile(r"[0-9a-f]{32}")


class Seat:
    """For the executor's thread only."""

    runner: Runner

    def __init__(
        self,
        site: Site,
        drone_id: str,
        link: Link,
        check: ParameterCheck,
        folder: Path,
        parameters: DroneParameters,
        publish: Callable[[str, Report], None],
    ) -> None:
        self.drone_id = drone_id
        self.goal_running = False
        self._site = site
        self._link = link
        self._check = check
        self._folder = folder
        self._parameters = parameters
        self._publish = publish
        self._open = ExitStack()
        self._record = folder / "commander"
        saved = self._record.read_text().strip() if self._record.exists() else ACTION
        self._sit(saved if _PLANNER.fullmatch(saved) else ACTION)
        if self.commander != ACTION and not self._carry_on():
            self.close()
            self._sit(ACTION)

    def close(self) -> None:
        self._open.close()

    @property
    def silent_s(self) -> float:
        """Since the commander's last order."""
        return time.monotonic() - self._heard_at

    def claim(self, commander: str) -> str | None:
        """Gives it the drone, or says why it cannot have it."""
        if commander != self.commander:
            if refusal := self._refusal(commander):
                return refusal
            last = self.runner.latest
            self.close()
            self._sit(commander, last.note if last and last.phase == Phase.RELEASED else None)
        self._heard_at = time.monotonic()
        return None

    def _refusal(self, commander: str) -> str | None:
        report = self.runner.latest
        if commander != ACTION and not _PLANNER.fullmatch(commander):
            return "the order does not name a planner's journal"
        if self.commander != ACTION and self.silent_s < self._parameters.commander_timeout_s:
            return "a planner commands this drone"
        if self.goal_running:
            return "it is flying a FlySortie goal"
        if report is None or not report.link_ok:
            return "the vehicle has not been heard"
        if report.armed or report.phase not in (*PARKED, Phase.RELEASED):
            return f"the vehicle is not parked, but {report.phase}"
        return None

    def _sit(self, commander: str, takeover: str | None = None) -> None:
        """With a `takeover`, the drone stays its pilot's until this commander asks for it."""
        write_atomically(self._record, commander)
        journal = self._open.enter_context(Journal(self._folder / f"{commander or 'own'}.sqlite"))
        self._memory = journal.get("executors", self.drone_id, Memory)
        if takeover is not None:
            self._memory = memory = self._memory or Memory()
            memory.release(takeover)
            with journal.transaction():
                journal.put("executors", self.drone_id, memory)
        self.commander = commander
        self._heard_at = time.monotonic()
        self.runner: Runner = Runner(
            self._site,
            self.drone_id,
            self._link,
            journal,
            partial(self._publish, commander),
            reports_per_s=self._parameters.state_rate_hz,
            check=self._check,
        )
        self._open.enter_context(self.runner)
        if commander == ACTION and not self._carry_on():
            self.runner.obey(Order(self.drone_id, 0.0))

    def _carry_on(self) -> bool:
        """A runner does nothing before its first order, and its planner may be out of reach or
        gone. So it is told to go on as its journal left off, if that has anything to say."""
        memory = self._memory
        if memory is None or memory.seen is None:
            return False
        handed_back = memory.takeovers - (memory.phase == Phase.RELEASED)
        self.runner.obey(Order(self.drone_id, memory.seen.time_s, handed_back=max(0, handed_back)))
        return True
