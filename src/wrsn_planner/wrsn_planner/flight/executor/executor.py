"""One drone's sorties as a state machine without I/O. The table is in `phases`.

Orders, telemetry, answers and the wall time go in; actions and reports come out. Its driver
stores `memory` before it carries out an action.
"""

from collections.abc import Callable
from dataclasses import replace

from wrsn_planner.flight.executor import phases
from wrsn_planner.flight.executor.checkpoint import Memory
from wrsn_planner.flight.executor.commands import take_command
from wrsn_planner.flight.executor.machine import SILENT_AFTER_S, Machine
from wrsn_planner.flight.executor.pacing import Pacer
from wrsn_planner.flight.executor.phases import RULES, Phase
from wrsn_planner.flight.executor.waits import identify, pursue
from wrsn_planner.flight.link.telemetry import Action, Answer, Telemetry
from wrsn_planner.flight.messages import Order, Report, VehicleKind
from wrsn_planner.flight.tracking.observer import Seen
from wrsn_planner.model import Site, Sortie

_SWITCH_TRIES = 5


class Executor:
    def __init__(
        self,
        site: Site,
        drone_id: str,
        vehicle: VehicleKind,
        memory: Memory,
        *,
        speed: float = 1.0,
        new_vehicle: bool = False,
        objections: Callable[[Sortie], list[str]] | None = None,
    ) -> None:
        """`new_vehicle` says that it is not the one that `memory` is about. `objections` says what
        its parameters hold against arming it for a sortie."""
        self.memory = memory
        self._machine = Machine(
            site, site.drone_by_id[drone_id], vehicle, memory, speed, objections
        )
        self._vehicle = vehicle
        self._replaced: Seen | None = None
        if new_vehicle and memory.seen is not None:
            memory.forget_vehicle()
            self._replaced, memory.seen = memory.seen, None
        self._pacer = Pacer(vehicle)
        self._switch_tries = 0

    @property
    def phase(self) -> Phase:
        return self._machine.phase

    @property
    def milestone(self) -> object:
        """When this changes, `memory` must be stored and a report sent."""
        memory = self.memory
        return self.phase, memory.progress, memory.takeovers, memory.charger_may_be_on

    def obey(self, order: Order) -> None:
        self._machine.order = order

    def hear(self, telemetry: Telemetry, wall_s: float) -> None:
        machine = self._machine
        machine.latest, machine.wall_s, machine.heard_s = telemetry, wall_s, wall_s
        if machine.order is None:
            return
        if machine.phase is Phase.IDENTIFYING:
            identify(machine, telemetry, machine.order, self._replaced)
        elif machine.phase is not Phase.ATTACHING:
            machine.follower.follow(machine.seen, telemetry)
        self._advance()

    def answer(self, answer: Answer, wall_s: float) -> None:
        machine = self._machine
        assert machine.asked is not None and machine.latest is not None
        (action, exchange), machine.asked, machine.wall_s = machine.asked, None, wall_s
        if exchange is not None:
            exchange.settle(answer, machine.latest.boot_s, wall_s)
        elif action.verb == "skip":
            self._pacer.answered(action, answer, wall_s)
        elif not answer.problem or self._switch_tries >= _SWITCH_TRIES:
            self.memory.charger_may_be_on, self._switch_tries = False, 0
            if answer.problem:
                self.memory.note = f"could not switch the charger off: {answer.problem}"

    def step(self, wall_s: float) -> Action | None:
        """Call it after each batch of inputs, and a few times a second without any."""
        machine = self._machine
        machine.wall_s = wall_s
        if machine.phase is Phase.IDENTIFYING:
            return None
        self._advance()
        if machine.asked is not None or machine.silent_s > SILENT_AFTER_S:
            return None
        rule = RULES.get(machine.phase)
        if (pacing := self._pacer.action(machine)) is not None:
            machine.asked = (pacing, None)
        elif rule is not None and rule.ask and machine.exchange.may_ask(rule, wall_s):
            machine.exchange.tries += 1
            machine.exchange.waiting = True
            machine.asked = (self._action(Action(rule.ask)), machine.exchange)
        elif (switch := self._switch_off()) is not None:
            machine.asked = (switch, None)
        return machine.asked[0] if machine.asked else None

    def report(self, serial: int) -> Report | None:
        machine = self._machine
        memory, seen, observer = self.memory, self.memory.seen, machine.follower.observer
        if seen is None:
            return None
        attached = machine.phase not in (Phase.IDENTIFYING, Phase.ATTACHING)
        return Report(
            drone_id=machine.drone.id,
            serial=serial,
            time_s=seen.time_s,
            phase=machine.phase.value,
            link_ok=attached and machine.silent_s <= SILENT_AFTER_S,
            x_m=seen.x_m,
            y_m=seen.y_m,
            altitude_m=seen.altitude_m,
            energy_j=observer.energy_j(seen),
            energy_source=observer.source,
            vehicle=self._vehicle,
            armed=seen.telemetry.armed,
            airborne=seen.telemetry.airborne,
            mode=seen.telemetry.mode,
            item=seen.telemetry.item,
            items=seen.telemetry.items,
            command_id=memory.command_id,
            progress=memory.progress,
            takeovers=memory.takeovers,
            note=memory.note,
            track=observer.take_track(),
        )

    def _advance(self) -> None:
        machine = self._machine
        for _ in Phase:  # No pass comes by a phase more often than there are phases.
            before = (machine.phase, self.memory.command_id)
            if not self._interrupted():
                pursue(machine)
            if before == (machine.phase, self.memory.command_id):
                return

    def _interrupted(self) -> bool:
        machine = self._machine
        if machine.phase is Phase.ATTACHING:
            return False
        job, telemetry = self.memory.job, machine.seen.telemetry
        if machine.phase in phases.UNDER_WAY and job is not None and job.disarmed_s is not None:
            machine.on_ground(job)
        elif (
            telemetry.armed and machine.phase is not Phase.RELEASED and not self._expects(telemetry)
        ):
            ours = machine.phase in phases.UNDER_WAY
            machine.let_go(
                f"it went into {telemetry.mode} mode" if ours else "it was armed by others"
            )
        else:
            return machine.phase not in phases.UNINTERRUPTIBLE and take_command(machine)
        return True

    def _expects(self, telemetry: Telemetry) -> bool:
        machine = self._machine
        if machine.phase not in phases.UNDER_WAY:
            return False
        if machine.job.landed_s is not None:
            return True
        return telemetry.mode in (*RULES[machine.phase].modes, machine.exchange.tolerated_mode)

    def _action(self, action: Action) -> Action:
        machine = self._machine
        memory = self.memory
        if action.verb == "switch":
            switch = machine.drone.airframe.charger_switch
            return replace(action, command=switch.command, params=switch.on)
        if action.verb not in ("upload", "verify", "compare"):
            return action
        if machine.prepared is not None:
            return replace(action, mission=machine.prepared.mission)
        job = machine.job if action.verb == "compare" else memory.diversion
        assert job is not None
        mission = machine.follower.mission_of(job).mission
        # In the air every exchange costs energy, and the fence is on board already.
        bare = replace(mission, fence_polygons=(), fence_circles=(), rally_points=())
        return replace(action, mission=bare)

    def _switch_off(self) -> Action | None:
        """For a charge that was cut short, once the phase has nothing to ask."""
        machine, job = self._machine, self.memory.job
        if machine.phase in (Phase.RELEASED, Phase.ATTACHING, *phases.AT_SENSOR):
            return None
        if not self.memory.charger_may_be_on or (job and job.watch.began_s is not None):
            return None
        self._switch_tries += 1
        switch = machine.drone.airframe.charger_switch
        return Action("switch", command=switch.command, params=switch.off)
