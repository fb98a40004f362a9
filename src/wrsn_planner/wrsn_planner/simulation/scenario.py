"""What one simulation is to assume."""

import math
from dataclasses import dataclass

from wrsn_planner.dispatch import POLICIES, Hours
from wrsn_planner.dispatch.settings import DAY_S
from wrsn_planner.model import InputError

SIMULATED_POLICIES = (*POLICIES, "pushwait")
BASELINES = ("kmeans", "mts", "njnp", "edf", "pushwait")
LONGEST_DAYS = 36_500


@dataclass(frozen=True, slots=True)
class Scenario:
    days: float = 7.0
    policy: str = "auto"
    seed: int = 0
    drain_spread: float = 0.3
    """The deviation of the logarithm of a sensor's true mean drain from the site's figure."""
    bursts_per_day: float = 1.0
    burst_factor: float = 4.0
    burst_s: float = 3600.0
    """Bursts and the calm between them last a random time. The mean drain stays as it was."""
    failure_every_s: float | None = None
    """The mean time in the air between two failures of a drone."""
    repair_s: float = DAY_S
    hours: Hours | None = None
    max_wait_s: float = math.inf
    wait_for_all: bool = False
    """The baselines fly in rounds, as their papers have them."""
    check_sorties: bool = False
    voltage_noise: float | None = None
    """If given, sensors only report their voltage each hour, with this share of it as noise."""

    def __post_init__(self) -> None:
        if self.policy not in SIMULATED_POLICIES:
            known = ", ".join(SIMULATED_POLICIES)
            raise InputError(f"There is no policy {self.policy!r}. Choose one of: {known}.")
        _require(0 < self.days <= LONGEST_DAYS, "days", self.days, f"above 0, up to {LONGEST_DAYS}")
        _require(0 <= self.drain_spread <= 3, "drain spread", self.drain_spread, "from 0 to 3")
        _require(1 <= self.burst_factor <= 1000, "burst factor", self.burst_factor, "1 to 1000")
        _require(60 <= self.burst_s < math.inf, "burst length", self.burst_s, "60 s or more")
        bursty = 0 <= self.burst_share < 1
        _require(bursty, "bursts per day", self.bursts_per_day, "0 or more, and leave some calm")
        every_s = self.failure_every_s
        _require(every_s is None or every_s > 0, "time between failures", every_s, "above 0")
        _require(self.repair_s >= 0, "repair time", self.repair_s, "0 or more")
        _require(self.max_wait_s >= 0, "longest wait", self.max_wait_s, "0 or more")
        if (noise := self.voltage_noise) is not None:
            _require(0 <= noise <= 0.1, "voltage noise", 100 * noise, "from 0 to 10 percent")
            if self.policy == "pushwait":
                raise InputError("pushwait needs exact requests, so it cannot run on voltages.")

    @property
    def end_s(self) -> float:
        return self.days * DAY_S

    @property
    def burst_share(self) -> float:
        return self.bursts_per_day * self.burst_s / DAY_S


def _require(holds: bool, name: str, value: float | None, wanted: str) -> None:
    if not holds:
        raise InputError(f"The {name} cannot be {value}: it must be {wanted}.")
