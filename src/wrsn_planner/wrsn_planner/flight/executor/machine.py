"""An executor's state, and its moves from one phase to the next."""

import math
from collections.abc import Callable

from wrsn_planner.dispatch import Fly, Land
from wrsn_planner.flight.executor import clearance, phases
from wrsn_planner.flight.executor.checkpoint import Job, Memory
from wrsn_planner.flight.executor.exchange import Exchange
from wrsn_planner.flight.executor.phases import Phase
from wrsn_planner.flight.link.telemetry import Action, Telemetry
from wrsn_planner.flight.messages import Order, VehicleKind
from wrsn_planner.flight.tracking.observer import Seen
from wrsn_planner.flight.tracking.progress import Compiled, Follower
from wrsn_planner.model import Drone, Site, Sortie

SILENT_AFTER_S = 3.0
"""Of wall time without telemetry. Nothing is asked of a silent vehicle."""

BEHIND_S = 2.0
"""A parked drone's clock may lag the fleet's by this much."""


class Machine:
    def __init__(
        self,
        site: Site,
        drone: Drone,
        vehicle: VehicleKind,
        memory: Memory,
        speed: float,
        objections: Callable[[Sortie], list[str]] | None,
    ) -> None:
        self.parameter_objections = objections or (lambda _: [])
        self.site, self.drone, self.memory, self.speed = site, drone, memory, speed
        self.follower = Follower(site, drone, vehicle, memory)
        self.phase = Phase.IDENTIFYING
        self.order: Order | None = None
        self.latest: Telemetry | None = None
        """Newer than `seen` until the vehicle is known to be the one remembered."""
        self.wall_s, self.heard_s = 0.0, -math.inf
        self.exchange = Exchange(0.0, 0.0)
        self.asked: tuple[Action, Exchange | None] | None = None
        """The action that awaits its answer, and the phase's exchange if it is one of those."""
        self.prepared: Compiled | None = None
        """The sortie that is being uploaded on the ground, or has been."""
        self.prepared_id = 0
        self.tried_ahead: Sortie | None = None
        self._held_before_rerouting = False

    @property
    def seen(self) -> Seen:
        assert self.memory.seen is not None
        return self.memory.seen

    @property
    def job(self) -> Job:
        assert self.memory.job is not None
        return self.memory.job

    @property
    def silent_s(self) -> float:
        return self.wall_s - self.heard_s

    @property
    def pilot_has_it(self) -> bool:
        handed_back = self.order.handed_back if self.order else 0
        return self.memory.takeovers > handed_back

    def new_command(self) -> Fly | Land | None:
        command = self.order.command if self.order else None
        return command if command and command.command_id > self.memory.command_id else None

    def stale(self, sortie: Sortie) -> str | None:
        return clearance.stale_diversion(self.site, sortie, self.seen, self.memory.progress)

    def enter(self, phase: Phase, tolerated_mode: str | None = None) -> None:
        assert self.latest is not None
        self.phase = phase
        if phase is not Phase.ATTACHING:
            self.memory.phase = phase.value
        if phase is Phase.LOWERING:
            self.job.told_to_land = True
        if phase is Phase.IDLE or phase not in phases.PARKED:
            self.prepared = None
        self.exchange = Exchange(self.latest.boot_s, self.wall_s, tolerated_mode)

    def succeed(self, then: Phase) -> None:
        memory, seen = self.memory, self.seen
        if self.phase is Phase.VERIFYING:
            self.prepared_id = seen.telemetry.mission_id
        elif self.phase is Phase.ARMING and self.new_command() is not None:
            self.job.withdrawn, self.job.problem = True, "it was called off"
            then = Phase.DISARMING
        elif self.phase is Phase.SWITCHING and (charge := self.follower.ground_charge(self.job)):
            self.job.charging_since_s = seen.time_s
            memory.change(self.job.command_id, charging=charge.request_id)
        elif self.phase is Phase.BRAKING:
            then = self._stopped()
        elif self.phase is Phase.TURNING and (diversion := memory.diversion) is not None:
            diversion.held = True
            self.take_up(diversion)
        self.enter(then)

    def fail(self, problem: str, otherwise: Phase) -> None:
        memory, job = self.memory, self.memory.job
        memory.note = problem
        if self.phase in phases.PREPARING:
            if job is not None:
                memory.end(job, "refused", problem)
        elif memory.diversion is not None:
            assert job is not None
            if self.phase is Phase.REROUTING and not self.exchange.maybe_obeyed:
                job.held = self._held_before_rerouting
            memory.end(memory.diversion, "refused", problem)
            if not job.held or otherwise is not Phase.RESUMING:
                job.problem, otherwise = problem, Phase.LOWERING
        elif job is not None:
            job.problem = job.problem or problem
            if self.phase in phases.AT_SENSOR:
                self.follower.conclude(job, self.seen)
            elif self.phase is Phase.LIFTING and not self.seen.telemetry.airborne:
                otherwise = Phase.DISARMING
        if otherwise is Phase.RELEASED:
            self.let_go(f"wrsn {problem}")
        else:
            self.enter(otherwise)

    def let_go(self, reason: str) -> None:
        memory = self.memory
        assert self.order is not None
        memory.takeovers = max(memory.takeovers, self.order.handed_back) + 1
        memory.note = reason
        if memory.diversion is not None:
            memory.end(memory.diversion, "withdrawn", reason)
        if (job := memory.job) is not None:
            job.problem = f"taken over: {reason}"
            if job.began_s is None or job.disarmed_s is not None:
                self.follower.conclude(job, self.seen)
        self.enter(Phase.RELEASED)

    def on_ground(self, job: Job) -> None:
        if self.memory.diversion is not None:
            self.memory.end(self.memory.diversion, "withdrawn", "it had landed")
        whole = job.lifted and not self.follower.fault(job, self.seen)
        if whole and self.follower.ground_charge(job) is not None:
            job.problem = ""
            self.enter(Phase.SWITCHING)
        else:
            self.follower.conclude(job, self.seen)
            self.enter(Phase.IDLE)
            # Someone may be standing over it, so it must not be armed again unasked.
            if job.lifted and not (job.told_to_land or self.follower.arrived(job, self.seen)):
                self.let_go(job.problem or "a pilot or a failsafe brought it down unseen")

    def take_up(self, job: Job) -> None:
        """`job` replaces whatever the armed vehicle was doing."""
        memory, seen = self.memory, self.seen
        if (before := memory.job) is not None:
            self.follower.leave_mission(before, seen)
            memory.end(before, "diverted", end_s=seen.time_s)
        job.began_s, job.seen_armed, job.lifted = seen.time_s, True, True
        memory.job, memory.diversion = job, None
        memory.change(job.command_id, start_s=seen.time_s)

    def _stopped(self) -> Phase:
        diversion, job = self.memory.diversion, self.job
        assert diversion is not None and diversion.sortie is not None
        self.follower.leave_mission(job, self.seen)
        if job.held and (stale := self.stale(diversion.sortie)):
            self.memory.end(diversion, "withdrawn", stale)
            return Phase.RESUMING
        # From here on the vehicle may hold either mission.
        self._held_before_rerouting, job.held = job.held, False
        return Phase.REROUTING
