"""Keeping a parked drone's clock with the fleet's, and a fast simulator from running away."""

import math

from wrsn_planner.flight.executor import phases
from wrsn_planner.flight.executor.machine import BEHIND_S, Machine
from wrsn_planner.flight.executor.phases import Phase
from wrsn_planner.flight.link.telemetry import Action, Answer
from wrsn_planner.flight.messages import VehicleKind, can_skip

# All of these are wall time.
_PARKED_REPORT_S = 0.3
_UPLOAD_S = 1.0
_REAL_TIME_S = 1.5
_RENEW_AFTER_S = 0.5


class Pacer:
    """The built-in vehicle jumps or slows down when asked to. For any other, only the offset
    between its clock and the plan's can move."""

    def __init__(self, vehicle: VehicleKind) -> None:
        self._vehicle = vehicle
        self._skipped_to_s = 0.0
        self._slowed_s = -math.inf
        self._slowed_for_id = 0

    def action(self, machine: Machine) -> Action | None:
        seen, target_s = machine.seen, self._target_s(machine)
        if self._vehicle != "built-in":
            if target_s is not None:
                machine.follower.observer.skip(seen, target_s)
            return None
        slows = self._must_slow(machine)
        if target_s is None and not slows:
            return None
        boot_s = 0.0 if target_s is None else target_s - seen.offset_s
        return Action("skip", params=(boot_s, _REAL_TIME_S if slows else 0.0))

    def answered(self, action: Action, answer: Answer, wall_s: float) -> None:
        if action.params[1]:
            # Counted from the answer, or on a slow link renewals would leave no time for all else.
            self._slowed_s = wall_s
        if answer.problem and not answer.refused:
            self._skipped_to_s = 0.0

    def _target_s(self, machine: Machine) -> float | None:
        order, seen = machine.order, machine.seen
        if seen.telemetry.armed or machine.phase not in (Phase.IDLE, Phase.READY, Phase.RELEASED):
            return None
        source = machine.follower.observer.source(seen)
        target_s = order.skip_to_s if can_skip(self._vehicle, source) else 0.0
        # A parked simulator reports seldom, and so always seems a little behind.
        behind_s = BEHIND_S + (0.0 if machine.memory.job else _PARKED_REPORT_S * machine.speed)
        if order.now_s - seen.time_s > behind_s:
            target_s = max(target_s, order.now_s)
        if target_s <= max(seen.time_s, self._skipped_to_s):
            return None
        self._skipped_to_s = target_s
        return target_s

    def _must_slow(self, machine: Machine) -> bool:
        """While a command is handed over, or its latency would be multiplied by the speed."""
        memory, ahead = machine.memory, machine.order.next_sortie
        if machine.phase not in (*phases.PARKED, Phase.FLYING):
            return False
        came_late = bool(memory.progress) and memory.progress[-1].outcome == "withdrawn"
        if came_late and self._slowed_for_id != memory.command_id:
            self._slowed_for_id = memory.command_id
        else:
            commanded = memory.job is not None and machine.phase in phases.PARKED
            soon = ahead and ahead.start_s < machine.seen.time_s + _UPLOAD_S * machine.speed
            due = commanded or (soon and machine.phase in phases.PREPARING)
            if not due or machine.speed <= 1 or machine.wall_s - self._slowed_s < _RENEW_AFTER_S:
                return False
        return True
