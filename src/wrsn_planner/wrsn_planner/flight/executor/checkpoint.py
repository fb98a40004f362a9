"""What an executor must not forget when its process dies."""

from dataclasses import dataclass, field, replace
from typing import Any

from wrsn_planner.flight.executor.phases import Phase
from wrsn_planner.flight.messages import Outcome, Progress
from wrsn_planner.flight.tracking.hovers import Watch
from wrsn_planner.flight.tracking.observer import Seen
from wrsn_planner.model import Charge, Sortie

_COMMANDS_KEPT = 4


@dataclass(slots=True)
class Job:
    """One command being carried out."""

    command_id: int
    sortie: Sortie | None
    """None for an order to land."""
    home_elevation_m: float = 0.0
    watch: Watch = field(default_factory=Watch)
    held: bool = False
    """The vehicle holds this mission, so its item numbers say how far it has come."""
    began_s: float | None = None
    """When it was armed or turned; at first, when that was asked for."""
    seen_armed: bool = False
    lifted: bool = False
    landed_s: float | None = None
    disarmed_s: float | None = None
    charging_since_s: float | None = None
    problem: str = ""
    withdrawn: bool = False
    told_to_land: bool = False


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
    note: str = ""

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

    def credit(self, command_id: int, charge: Charge, whole: bool) -> None:
        entry = self.progress_of(command_id)
        if whole:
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
        self.phase, self.charger_may_be_on = Phase.IDLE.value, False
