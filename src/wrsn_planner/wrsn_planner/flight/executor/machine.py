"""An executor's state. This is the only place where its phase changes."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from wrsn_planner.dispatch import Fly, Land
from wrsn_planner.flight.executor import clearance, phases
from wrsn_planner.flight.executor.checkpoint import Job, Memory
from wrsn_planner.flight.executor.exchange import Exchange
from wrsn_planner.flight.executor.phases import RULES, Phase, Trigger
from wrsn_planner.flight.link.telemetry import MISSION, Telemetry
from wrsn_planner.flight.messages import Order, Outcome, VehicleKind
from wrsn_planner.flight.tracking.observer import Seen
from wrsn_planner.flight.tracking.progress import Compiled, Follower
from wrsn_planner.model import Drone, Site, Sortie

SILENT_AFTER_S = 3.0
"""Of wall time without telemetry. Nothing is asked of a silent vehicle."""

BEHIND_S = 2.0
"""A parked drone's clock may lag the fleet's by this much."""


@dataclass(frozen=True, slots=True)
class Prepared:
    """The sortie that is being uploaded on the ground, or has been."""

    compiled: Compiled
    mission_id: int = 0
    """The vehicle's own id for it, once it has been read back."""


class Machine:
    """Others read it and call it. A test holds that they assign nothing in it."""

    def __init__(
        self,
        site: Site,
        drone: Drone,
        vehicle: VehicleKind,
        memory: Memory,
        speed: float,
        objections: Callable[[Sortie], list[str]],
    ) -> None:
        self.parameter_objections = objections
        self.site, self.drone, self.memory, self.speed = site, drone, memory, speed
        self.follower = Follower(site, drone, vehicle, memory)
        # What has come in.
        self._order: Order | None = None
        self._latest: Telemetry | None = None
        self.wall_s, self._heard_s = 0.0, -math.inf
        # Where it stands.
        self.phase = Phase.IDENTIFYING
        self.exchange = Exchange(0.0, 0.0)
        self.busy = False
        """An action awaits its answer."""
        self.prepared: Prepared | None = None
        self.tried_ahead: Sortie | None = None
        self._held_before_rerouting = False
        self._overrules_failsafe = False

    @property
    def order(self) -> Order:
        assert self._order is not None
        return self._order

    @property
    def latest(self) -> Telemetry:
        """Newer than `seen` until the vehicle is known to be the one remembered."""
        assert self._latest is not None
        return self._latest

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
        return self.wall_s - self._heard_s

    @property
    def pilot_has_it(self) -> bool:
        return self.memory.takeovers > self.order.handed_back

    @property
    def failsafe_has_it(self) -> bool:
        """Not so for a failsafe out of which an operator has taken the drone."""
        return self.seen.telemetry.failsafe and not self._overrules_failsafe

    def new_command(self) -> Fly | Land | None:
        command = self.order.command
        return command if command and command.command_id > self.memory.command_id else None

    def stale(self, sortie: Sortie) -> str | None:
        return clearance.stale_diversion(self.site, sortie, self.seen, self.memory.progress)

    # Inputs.

    def obey(self, order: Order) -> None:
        self._order = order
        self.follower.observer.feel(order.wind or self.site.wind)

    def tick(self, wall_s: float, *, busy: bool) -> None:
        self.wall_s, self.busy = wall_s, busy

    def hear(self, telemetry: Telemetry, wall_s: float, replaced: Seen | None) -> None:
        """`replaced` is the last that was seen of a simulator that this vehicle takes over from."""
        self._latest, self.wall_s, self._heard_s = telemetry, wall_s, wall_s
        self._overrules_failsafe &= telemetry.failsafe
        if self.phase is Phase.IDENTIFYING and self._order is not None:
            self._identify(replaced)
        elif self.phase not in (Phase.IDENTIFYING, Phase.ATTACHING):
            self.follower.follow(self.seen, telemetry)

    def say(self, note: str) -> None:
        self.memory.note = note

    def charger_switched_off(self, problem: str) -> None:
        self.memory.charger_may_be_on = False
        if problem:
            self.say(f"could not switch the charger off: {problem}")

    # Changes of phase.

    def move(self, trigger: Trigger, tolerated_mode: str | None = None) -> None:
        self._enter(phases.after(self.phase, trigger), tolerated_mode)

    def succeed(self) -> None:
        """The phase has reached its goal."""
        memory, seen, then = self.memory, self.seen, RULES[self.phase].then
        memory.arming_unanswered &= self.phase is not Phase.ARMING
        if self.phase is Phase.VERIFYING and self.prepared is not None:
            self.prepared = replace(self.prepared, mission_id=seen.telemetry.mission_id)
        elif self.phase is Phase.ARMING and self.new_command() is not None:
            self.job.withdraw("it was called off")
            return self.move(Trigger.TAKEOFF_ABANDONED)
        elif self.phase is Phase.SWITCHING:
            self.follower.begin_ground_charge(self.job, seen)
        elif self.phase is Phase.BRAKING and not self._may_reroute():
            return self.move(Trigger.DIVERSION_OUTDATED)
        elif self.phase is Phase.TURNING and (diversion := memory.diversion) is not None:
            diversion.held = True
            self._take_up(diversion)
        self._enter(then)

    def fail(self, problem: str) -> None:
        """The phase cannot reach its goal."""
        memory, job, otherwise = self.memory, self.memory.job, RULES[self.phase].otherwise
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
                job.problem = problem
                return self.move(Trigger.MUST_LAND)
        elif job is not None:
            job.problem = job.problem or problem
            memory.arming_unanswered |= self.phase is Phase.ARMING and self.exchange.maybe_obeyed
            if self.phase in phases.AT_SENSOR:
                self.follower.conclude(job, self.seen)
                memory.suspect_charger()
            elif self.phase is Phase.LIFTING and not self.seen.telemetry.airborne:
                return self.move(Trigger.TAKEOFF_ABANDONED)
        if otherwise is Phase.RELEASED:
            return self.let_go(f"wrsn {problem}")
        self._enter(otherwise)

    def attach(self, problem: str | None) -> None:
        """After a restart, goes on in the stored phase. `problem` says why the vehicle does not
        hold the mission that it was given."""
        job, stored = self.job, Phase(self.memory.phase)
        if problem is not None:
            job.held, job.problem = False, problem
        self._enter(stored)
        self.follower.follow(self.seen, self.latest)
        if problem is not None and self.latest.armed:
            self.let_go("it flies a mission that wrsn did not give it")
        elif stored in (Phase.ARMING, Phase.STARTING):
            if job.lifted or (self.latest.armed and self.latest.mode == MISSION):
                return self.move(Trigger.TAKEOFF_BEGUN)
            job.withdraw("wrsn was restarted before the take-off")
            self.memory.arming_unanswered |= not self.latest.armed
            self.move(Trigger.TAKEOFF_ABANDONED)

    def prepare(self, compiled: Compiled, *, ahead: bool) -> None:
        self.tried_ahead = compiled.sortie if ahead else self.tried_ahead
        self.move(Trigger.SORTIE_KNOWN)
        self.prepared = Prepared(compiled)

    def arm(self, uploaded: Sortie) -> None:
        job = self.job
        assert job.sortie is not None
        job.sortie, job.held = replace(job.sortie, waypoints=uploaded.waypoints), True
        self.follower.begin(job, self.seen, in_air=False)
        self.tried_ahead, self.memory.note = None, ""
        self.move(Trigger.CLEARED)

    def undo_late_arming(self) -> None:
        memory = self.memory
        memory.warn("It obeyed an arming late, after wrsn had given up on it. wrsn disarms it")
        if memory.job is not None:
            memory.end(memory.job, "withdrawn", "an earlier arming took effect late")
        memory.arming_unanswered, memory.job = False, Job(0, None)
        self.follower.begin(memory.job, self.seen, in_air=False)
        self.move(Trigger.TAKEOFF_ABANDONED)

    def left_the_ground(self) -> None:
        """It took off although wrsn had called that off."""
        self.job.withdrawn = False
        flies_ours = self.job.held and self.seen.telemetry.mode == MISSION
        self.move(Trigger.TAKEOFF_BEGUN if flies_ours else Trigger.MUST_LAND)

    def on_ground(self) -> None:
        job, seen = self.job, self.seen
        if self.memory.diversion is not None:
            self.memory.end(self.memory.diversion, "withdrawn", "it had landed")
        whole = job.lifted and not self.follower.fault(job, seen)
        if whole:
            self.follower.forgo_misaligned(job, seen)
        if whole and self.follower.ground_charge(job) is not None:
            job.problem = ""
            return self.move(Trigger.LANDED_AT_SENSOR)
        self.follower.conclude(job, seen)
        self.move(Trigger.SORTIE_ENDED)
        # Someone may be standing over it, so it must not be armed again unasked.
        if job.lifted and not (job.told_to_land or self.follower.arrived(job, seen)):
            self.memory.suspect_charger()
            self.let_go(job.problem or "a pilot or a failsafe brought it down unseen")

    def let_go(self, reason: str) -> None:
        memory = self.memory
        if memory.diversion is not None:
            memory.end(memory.diversion, "withdrawn", reason)
        if (job := memory.job) is not None:
            job.problem = f"taken over: {reason}"
            if job.began_s is not None:
                # Whatever was seen: the mission may have switched it on in a gap.
                memory.suspect_charger()
                self.follower.leave_mission(job, self.seen)
            if job.began_s is None or job.disarmed_s is not None:
                self.follower.conclude(job, self.seen)
        memory.arming_unanswered = False
        self.move(Trigger.TAKEN_OVER)
        memory.release(reason, self.order.handed_back)

    def accept(self, job: Job, objection: tuple[Outcome, str] | None) -> None:
        """Takes up a new command, or records why it does not."""
        memory, telemetry = self.memory, self.seen.telemetry
        memory.accept(job.command_id)
        if objection is not None:
            return memory.end(job, *objection)
        memory.note = ""
        if memory.diversion is not None:
            memory.end(memory.diversion, "withdrawn", "another command came")
        tolerated = None
        if self.phase is Phase.RELEASED:
            tolerated, self._overrules_failsafe = telemetry.mode, telemetry.failsafe
        if not telemetry.armed:
            self._begin_on_ground(job)
        elif job.sortie is None:
            self._take_up(job)
            self.move(Trigger.MUST_LAND, tolerated)
        else:
            memory.diversion = job
            if memory.job is None:
                memory.job = Job(0, None)
                self.follower.begin(memory.job, self.seen, in_air=True)
            self.move(Trigger.DIVERTED, tolerated or telemetry.mode)

    def _identify(self, replaced: Seen | None) -> None:
        memory, stored = self.memory, Phase(self.memory.phase)
        if memory.seen is None:
            memory.seen = self.follower.observer.first(self.latest, self.order.now_s, replaced)
        if memory.job is not None and memory.job.held:
            return self._enter(Phase.ATTACHING)
        self._enter(Phase.IDLE if stored in phases.PARKED else stored)
        self.follower.follow(memory.seen, self.latest)

    def _enter(self, phase: Phase, tolerated_mode: str | None = None) -> None:
        self.phase = phase
        if phase is not Phase.ATTACHING:
            self.memory.phase = phase.value
        if phase is Phase.LOWERING:
            self.job.told_to_land = True
        if phase is Phase.IDLE or phase not in phases.PARKED:
            self.prepared = None
        self.exchange = Exchange(self.latest.boot_s, self.wall_s, tolerated_mode)

    def _begin_on_ground(self, job: Job) -> None:
        memory = self.memory
        if (before := memory.job) is not None:
            before.withdraw("it was called off")
            self.follower.conclude(before, self.seen)
        if job.sortie is None:
            memory.end(job, "completed")
        else:
            memory.job = job
        uploaded = self.prepared and self.prepared.compiled.sortie
        if not (job.sortie and uploaded and clearance.same_mission(uploaded, job.sortie)):
            self.move(Trigger.MISSION_OUTDATED)

    def _take_up(self, job: Job) -> None:
        """`job` replaces whatever the armed vehicle was doing."""
        memory, seen = self.memory, self.seen
        if (before := memory.job) is not None:
            self.follower.leave_mission(before, seen)
            memory.end(before, "diverted", end_s=seen.time_s)
        self.follower.begin(job, seen, in_air=True)
        memory.job, memory.diversion = job, None
        memory.change(job.command_id, start_s=seen.time_s)

    def _may_reroute(self) -> bool:
        diversion, job = self.memory.diversion, self.job
        assert diversion is not None and diversion.sortie is not None
        self.follower.leave_mission(job, self.seen)
        if job.held and (stale := self.stale(diversion.sortie)):
            self.memory.end(diversion, "withdrawn", stale)
            return False
        # From here on the vehicle may hold either mission.
        self._held_before_rerouting, job.held = job.held, False
        return True
