"""One drone's sorties as a state machine without I/O. The table is in `phases`.

Orders, telemetry, answers and the wall time go in; actions and reports come out. Its driver
stores `memory` before it carries out an action.
"""

from collections.abc import Callable
from dataclasses import replace

from wrsn_planner.flight.executor import phases
from wrsn_planner.flight.executor.checkpoint import Memory
from wrsn_planner.flight.executor.exchange import Exchange
from wrsn_planner.flight.executor.interruptions import interrupt
from wrsn_planner.flight.executor.machine import SILENT_AFTER_S, Machine
from wrsn_planner.flight.executor.pacing import Pacer
from wrsn_planner.flight.executor.phases import RULES, Phase
from wrsn_planner.flight.executor.repeats import Repeats
from wrsn_planner.flight.executor.waits import pursue
from wrsn_planner.flight.link.telemetry import Action, Answer, Telemetry
from wrsn_planner.flight.messages import BatteryReport, Order, Report, VehicleKind
from wrsn_planner.flight.tracking.observer import Seen
from wrsn_planner.missions import shared_fences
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
        failsafe_gauge: Callable[[], float] | None = None,
    ) -> None:
        """`new_vehicle` says that it is not the one that `memory` is about. `objections` says what
        its parameters hold against arming it for a sortie, and `failsafe_gauge` at which reading of
        its gauge the autopilot takes over."""
        self._failsafe_gauge = failsafe_gauge or (lambda: 0.0)
        self.memory = memory
        self._replaced = memory.seen if new_vehicle else None
        if self._replaced is not None:
            memory.forget_vehicle()
        drone = site.drone_by_id[drone_id]
        self._machine = Machine(site, drone, vehicle, memory, speed, objections or (lambda _: []))
        self._vehicle = vehicle
        self._pacer = Pacer(vehicle)
        self._repeats = Repeats()
        self._asked: tuple[Action, Exchange | None] | None = None
        """The action that awaits its answer, and the phase's exchange if it is one of those."""
        self._switch_tries = 0

    @property
    def phase(self) -> Phase:
        return self._machine.phase

    @property
    def milestone(self) -> object:
        """When this changes, `memory` must be stored and a report sent."""
        memory = self.memory
        flags = (memory.charger_may_be_on, memory.arming_unanswered)
        return self.phase, memory.progress, memory.takeovers, memory.warning_count, flags

    def obey(self, order: Order) -> None:
        self._machine.obey(order)

    def hear(self, telemetry: Telemetry, wall_s: float) -> None:
        self._machine.hear(telemetry, wall_s, self._replaced)
        if self.phase is not Phase.IDENTIFYING:
            self._advance()

    def hear_warning(self, text: str) -> None:
        now_s = self.memory.seen.time_s if self.memory.seen else 0.0
        if passed := self._repeats.passes(text, now_s):
            self.memory.warn(f'Its autopilot says "{passed}"')

    def answer(self, answer: Answer, wall_s: float) -> None:
        assert self._asked is not None
        (action, exchange), self._asked = self._asked, None
        self._machine.tick(wall_s, busy=False)
        if exchange is not None:
            exchange.settle(answer, self._machine.latest.boot_s, wall_s)
        elif action.verb == "skip":
            self._pacer.answered(action, answer, wall_s)
        elif not answer.problem or self._switch_tries >= _SWITCH_TRIES:
            self._switch_tries = 0
            self._machine.charger_switched_off(answer.problem)

    def step(self, wall_s: float) -> Action | None:
        """Call it after each batch of inputs, and a few times a second without any."""
        machine = self._machine
        machine.tick(wall_s, busy=self._asked is not None)
        if machine.phase is Phase.IDENTIFYING:
            return None
        self._advance()
        if self._asked is not None or machine.silent_s > SILENT_AFTER_S:
            return None
        rule = RULES.get(machine.phase)
        if (pacing := self._pacer.action(machine)) is not None:
            self._asked = (pacing, None)
        elif rule is not None and rule.ask and machine.exchange.may_ask(rule, wall_s):
            machine.exchange.ask()
            self._asked = (self._action(Action(rule.ask)), machine.exchange)
        elif (switch := self._switch_off()) is not None:
            self._asked = (switch, None)
        else:
            return None
        if self._asked[0].verb == "start":
            self._repeats.reset()
        machine.tick(wall_s, busy=True)
        return self._asked[0]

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
            energy_source=observer.source(seen),
            battery=self._battery(seen),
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
            warnings=memory.warnings,
            warning_count=memory.warning_count,
        )

    def _battery(self, seen: Seen) -> BatteryReport | None:
        if (estimate := seen.battery) is None:
            return None
        machine, learned, threshold = self._machine, estimate.learned, self._failsafe_gauge()
        battery_j, lowest = machine.drone.airframe.battery_j, 0.0
        if threshold > 0:
            lowest = machine.follower.observer.estimator.failsafe_level(estimate, threshold)
        return BatteryReport(
            estimate.evidence,
            estimate.spread * battery_j,
            learned.capacity * battery_j,
            learned.per_modelled,
            lowest * battery_j,
        )

    def _advance(self) -> None:
        machine = self._machine
        for _ in Phase:  # No pass comes by a phase more often than there are phases.
            before = (machine.phase, self.memory.command_id)
            if not interrupt(machine):
                pursue(machine)
            if before == (machine.phase, self.memory.command_id):
                return

    def _action(self, action: Action) -> Action:
        machine = self._machine
        memory = self.memory
        if action.verb == "switch":
            switch = machine.drone.airframe.charger_switch
            return replace(action, command=switch.command, params=switch.on)
        if action.verb not in ("upload", "verify", "compare"):
            return action
        if machine.prepared is not None:
            return replace(action, mission=machine.prepared.compiled.mission)
        job = machine.job if action.verb == "compare" else memory.diversion
        assert job is not None
        mission = machine.follower.mission_of(job).mission
        bare = replace(mission, rally_points=())
        # In the air every exchange costs energy, and the fence is on board already. But one that
        # was simplified for the sortie may lie across the diversion, which then brings its own.
        if action.verb == "compare" or not job.sortie or shared_fences(machine.site, job.sortie):
            bare = replace(bare, fence_polygons=(), fence_circles=())
        return replace(action, mission=bare)

    def _switch_off(self) -> Action | None:
        """Once the phase has nothing to ask. It is all that is sent after a takeover."""
        machine, job = self._machine, self.memory.job
        if machine.phase in (Phase.ATTACHING, *phases.AT_SENSOR):
            return None
        if not self.memory.charger_may_be_on or (job and job.watch.began_s is not None):
            return None
        self._switch_tries += 1
        switch = machine.drone.airframe.charger_switch
        return Action("switch", command=switch.command, params=switch.off)
