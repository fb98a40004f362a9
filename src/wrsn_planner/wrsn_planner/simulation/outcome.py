"""What a simulation found."""

from dataclasses import dataclass

from wrsn_planner.simulation.scenario import Scenario


@dataclass(frozen=True, slots=True)
class Sample:
    """The state at one moment, and the totals up to it."""

    time_s: float
    dead: int
    waiting: int
    requests: int
    missed: int
    answered: int
    latency_s: float
    dead_s: float
    received_j: float
    spent_j: float
    idle_s: float


@dataclass(frozen=True, slots=True)
class EnergyAccount:
    """Joules. Each battery ends with what it began with, plus what came in, less what left."""

    sensors_before_j: float
    sensors_after_j: float
    received_j: float
    consumed_j: float
    spilt_j: float
    """What reached a sensor that was full, or was more than it accepts."""
    radiated_j: float
    """What the chargers sent, less their losses."""
    drones_before_j: float
    drones_after_j: float
    recharged_j: float
    spent_j: float


@dataclass(frozen=True, slots=True)
class Outcome:
    scenario: Scenario
    sensors: int
    drones: int
    requests: int
    missed: int
    """Requests whose sensor died, or whose stated deadline passed, before charging began."""
    deaths: int
    dead_sensor_s: float
    dead_s_by_sensor: dict[str, float]
    """Only those that ever died."""
    charges: int
    top_ups: int
    sorties: int
    diversions: int
    failures: int
    mean_latency_s: float | None
    p95_latency_s: float | None
    """From asking to the start of charging; None when no request was answered."""
    idle_s: float
    """Summed over the drones: sound, on the ground and not recharging."""
    lowest_battery: float
    energy: EnergyAccount
    samples: tuple[Sample, ...]
    notes: tuple[str, ...]

    @property
    def success_rate(self) -> float:
        return 1 - self.missed / self.requests if self.requests else 1.0

    @property
    def uptime(self) -> float:
        return 1 - self.dead_sensor_s / (self.sensors * self.scenario.end_s)

    @property
    def efficiency(self) -> float:
        """What the sensors received, over all that the drones spent."""
        return self.energy.received_j / self.energy.spent_j if self.energy.spent_j else 0.0

    @property
    def idle_fraction(self) -> float:
        return self.idle_s / (self.drones * self.scenario.end_s)

    def summary(self) -> dict[str, object]:
        """The figures under the keys of `wrsn simulate --json`."""
        names = (
            *("sensors", "drones", "requests", "missed", "success_rate", "efficiency", "deaths"),
            *("dead_sensor_s", "uptime", "mean_latency_s", "p95_latency_s", "idle_s"),
            *("idle_fraction", "charges", "top_ups", "diversions", "failures"),
        )
        scenario = self.scenario
        return {
            "policy": scenario.policy,
            "days": scenario.days,
            "seed": scenario.seed,
            **{name: getattr(self, name) for name in names},
            "sortie_count": self.sorties,
            "least_battery": self.lowest_battery,
            "delivered_j": self.energy.received_j,
            "energy_j": self.energy.spent_j,
            "notes": list(self.notes),
        }
