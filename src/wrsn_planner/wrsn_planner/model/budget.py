"""How long a search may run. The core owns no clock, so the caller lends it one."""

from collections.abc import Callable
from dataclasses import dataclass, replace

Progress = Callable[[float, str], None]
"""Told the fraction done and a few words. It may be called from any thread."""


@dataclass(frozen=True, slots=True)
class Budget:
    """A search stops at whichever limit comes first. Without a clock it is repeatable."""

    iterations: int | None = None
    clock: Callable[[], float] | None = None
    end_s: float = 0.0
    """On `clock`."""

    @staticmethod
    def of_seconds(
        seconds: float | None, clock: Callable[[], float], iterations: int | None = None
    ) -> "Budget":
        """A budget that starts to run now. Without `seconds`, time does not count."""
        if seconds is None:
            return Budget(iterations)
        return Budget(iterations, clock, clock() + seconds)

    def remaining_s(self) -> float | None:
        """None where time does not count."""
        return None if self.clock is None else max(0.0, self.end_s - self.clock())

    def out_of_time(self) -> bool:
        return self.remaining_s() == 0.0

    def share(self, fraction: float) -> "Budget":
        """That fraction of the iterations, and of the time that is left."""
        return replace(
            self,
            iterations=None if self.iterations is None else max(1, int(self.iterations * fraction)),
            end_s=self.end_s - (1 - fraction) * (self.remaining_s() or 0.0),
        )
