"""What a simulation counts as it runs. Its size does not depend on the days simulated."""

import math
from dataclasses import dataclass, field

import numpy as np

BUCKETS_PER_DOUBLING = 16


class Latencies:
    """A histogram whose buckets are 4.4% wide."""

    def __init__(self) -> None:
        self._counts = [0] * (40 * BUCKETS_PER_DOUBLING)
        self.count, self.total_s, self.longest_s = 0, 0.0, 0.0

    def add(self, latency_s: float) -> None:
        self._counts[int(BUCKETS_PER_DOUBLING * math.log2(max(latency_s, 1.0)))] += 1
        self.count += 1
        self.total_s += latency_s
        self.longest_s = max(self.longest_s, latency_s)

    def percentile_s(self, share: float) -> float:
        bucket = int(np.searchsorted(np.cumsum(self._counts), share * self.count))
        return min(self.longest_s, math.pow(2, (bucket + 1) / BUCKETS_PER_DOUBLING))


@dataclass(slots=True)
class Tally:
    requests: int = 0
    missed: int = 0
    deaths: int = 0
    charges: int = 0
    top_ups: int = 0
    sorties: int = 0
    diversions: int = 0
    failures: int = 0
    dead_s: float = 0.0
    consumed_j: float = 0.0
    """By the sensors."""
    received_j: float = 0.0
    spilt_j: float = 0.0
    """What reached a sensor that was full, or was more than it accepts."""
    spent_j: float = 0.0
    """By the drones, their chargers included."""
    radiated_j: float = 0.0
    """What the chargers sent toward sensors, less their losses."""
    recharged_j: float = 0.0
    busy_s: float = 0.0
    recharging_s: float = 0.0
    broken_s: float = 0.0
    lowest_battery: float = 1.0
    latencies: Latencies = field(default_factory=Latencies)
