"""What an executor must not forget when its process dies."""

from dataclasses import dataclass, field, replace
from typing import Any

from wrsn_planner.flight.executor.phases import Phase
from wrsn_planner.flight.messages import Outcome, Progress
from wrsn_planner.flight.tracking.alignment import Alignment
from wrsn_planner.flight.tracking.hovers import Watch
from wrsn_planner.flight.tracking.meter import Meter
from wrsn_planner.flight.tracking.observer import Seen
from wrsn_planner.model import Charge, Sortie

_COMMANDS_KEPT = 4
WARNINGS_KEPT = 8


@dataclass(slots=True)
class Job:
    """One command being carried out."""

    # What was commanded.
    command_id: int
    sortie: Sortie | None
    """None for an order to land."""
    home_elevation_m: float = 0.0

    # What the state machine has done about it.
    held: bool = False
    """The vehicle holds this mission, so its item numbers say how far it has come."""
    problem: str = ""
    withdrawn: bool = False
    told_to_land: bool = False

    # What telemetry has shown, in this order. Only the progress tracker writes these.
    began_s: float | None = None
    """When it was armed or turned; at first, when that was asked for."""
    seen_armed: bool = False
    lifted: bool = False
    watch: Watch = field(default_factory=Watch)
    landed_s: float | None = None
    disarmed_s: float | None = None
    charging_since_s: float | None = None
    meter: Meter = field(default_factory=Meter)
    """Of the charge that is under way."""
    alignment: Alignment = field(default_factory=Alignment)

    def withdraw(self, reason: str) -> None:
        self.withdrawn, self.problem = True, reason

    def note_problem(self, problem: str) -> None:
        self.problem = problem


@dataclass(slots=True)
class Memory:
    phase: str = Phase.IDLE.value
    seen: Seen | None = None
    job: Job | None = None
    diversion: Job | None = None
    """It replaces `job` once the vehicle flies it."""
    command_id: int = 0
    progress: tuple[Progress, ...] = ()
    takeovers: int = 0
    charger_may_be_on: bool = False
    arming_unanswered: bool = False
    """wrsn gave up on an arming that the vehicle may still obey."""
    note: str = ""
    warnings: tuple[str, ...] = ()
    warning_count: int = 0

    def warn(self, text: str) -> None:
        self.warnings = (*self.warnings, text)[-WARNINGS_KEPT:]
        self.warning_count += 1

    def release(self, reason: str, handed_back: int = 0) -> None:
        self.takeovers = max(self.takeovers, handed_back) + 1
        self.phase, self.note = Phase.RELEASED.value, reason

    def suspect_charger(self) -> None:
        self.charger_may_be_on = True

    def accept(self, command_id: int) -> None:
        self.command_id = command_id
        running = {job.command_id for job in (self.job, self.diversion) if job is not None}
        recent = len(self.progress) - _COMMANDS_KEPT
        kept = (p for i, p in enumerate(self.progress) if i > recent or p.command_id in running)
        self.progress = (*kept, Progress(command_id))

    def progress_of(self, command_id: int) -> Progress:
        return next(entry for entry in self.progress if entry.command_id == command_id)

    def change(self, command_id: int, **changes: Any) -> None:
        self.progress = tuple(
            replace(entry, **changes) if entry.command_id == command_id else entry
            for entry in self.progress
        )

    def credit(self, command_id: int, charge: Charge) -> None:
        entry = self.progress_of(command_id)
        if charge.ending in ("planned", "full"):
            self.change(command_id, charging="", charges=(*entry.charges, charge))
        else:
            self.change(command_id, charging="", cut_short=(*entry.cut_short, charge))

    def end(self, job: Job, outcome: Outcome, reason: str = "", end_s: float | None = None) -> None:
        self.change(job.command_id, outcome=outcome, reason=reason, end_s=end_s, charging="")
        if job is self.job:
            self.job = None
        elif job is self.diversion:
            self.diversion = None

    def forget_vehicle(self) -> None:
        """The simulated vehicle ended with the process, and a new one stands in for it."""
        end_s = self.seen.time_s if self.seen else None
        for job in (self.diversion, self.job):
            if job is not None:
                self.end(job, "withdrawn", "the simulator was stopped", end_s)
        self.phase, self.seen = Phase.IDLE.value, None
        self.charger_may_be_on = self.arming_unanswered = False
