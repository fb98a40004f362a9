"""The bookkeeping of one phase: its tries, its answer and its deadline."""

from dataclasses import dataclass

from wrsn_planner.flight.executor.phases import Rule
from wrsn_planner.flight.link.telemetry import Answer

_LEAST_WALL_S = 3.0
"""On a fast simulator a deadline would otherwise pass in one hiccup of a busy machine."""
_RETRY_AFTER_S = 0.5
_TRIES_IF_REFUSED = 3


@dataclass(slots=True)
class Exchange:
    boot_s: float
    wall_s: float
    """When the wait began, on both clocks."""
    tolerated_mode: str | None = None
    """The pilot's mode, in which the vehicle was handed back."""
    tries: int = 0
    waiting: bool = False
    answer: Answer | None = None
    maybe_obeyed: bool = False
    """Whether any try was met with something other than a refusal."""

    @property
    def succeeded(self) -> bool:
        return self.answer is not None and not self.answer.problem

    def ask(self) -> None:
        self.tries, self.waiting = self.tries + 1, True

    def settle(self, answer: Answer, boot_s: float, wall_s: float) -> None:
        self.answer, self.waiting, self.boot_s, self.wall_s = answer, False, boot_s, wall_s
        self.maybe_obeyed |= not answer.refused

    def may_ask(self, rule: Rule, wall_s: float) -> bool:
        if self.waiting or self.succeeded or self._spent(rule):
            return False
        return self.answer is None or wall_s - self.wall_s >= _RETRY_AFTER_S

    def failure(self, rule: Rule, extra_s: float, boot_s: float, wall_s: float) -> str | None:
        """Why the phase must be given up, once it must."""
        if self.waiting:
            return None
        within_s = rule.within_s + extra_s
        overdue = boot_s - self.boot_s > within_s and wall_s - self.wall_s > _LEAST_WALL_S
        if rule.ask is None or self.succeeded:
            return f"could not {rule.goal} within {within_s:.0f} s" if overdue else None
        if self.answer is None or not self._spent(rule):
            return None
        # Only the answer may have been lost, and telemetry would show that in a moment.
        if self.answer.refused or wall_s - self.wall_s > _LEAST_WALL_S:
            return f"could not {rule.goal}: {self.answer.problem}"
        return None

    def _spent(self, rule: Rule) -> bool:
        refused = self.answer is not None and self.answer.refused
        return self.tries >= (min(rule.tries, _TRIES_IF_REFUSED) if refused else rule.tries)
