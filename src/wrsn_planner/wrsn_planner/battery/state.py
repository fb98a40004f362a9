"""What the estimator is told, and what it remembers. A level is a share of the real capacity."""

from dataclasses import dataclass, field
from typing import Literal

Evidence = Literal["gauge", "resting voltage", "current", "loaded voltage", "model"]
"""What an estimate last rested on."""


@dataclass(frozen=True, slots=True)
class Pack:
    volts: float
    amps: float | None = None
    """None where there is no current sensor."""


@dataclass(frozen=True, slots=True)
class Sample:
    """One report, and what has happened since the one before."""

    packs: tuple[Pack, ...]
    gauge: float | None
    """The autopilot's own level; the lowest, if it has several."""
    armed: bool = False
    airborne: bool = False
    at_charger: bool = False
    elapsed_s: float = 0.0
    modelled_j: float = 0.0
    """What wrsn's model says that the drone has spent."""
    rebooted: bool = False


@dataclass(frozen=True, slots=True)
class Learned:
    """What one drone's own flights have shown."""

    flights: int = 0
    per_counted: float = 1.0
    """The level falls by this much for each label capacity that the current sensor counts. It
    holds both a weak pack and the sensor's error, which no measurement on board can tell apart."""
    per_modelled: float = 1.0
    """The same, for each label capacity that the model spends."""
    sag_v: float | None = None
    """By how much hovering lowers a cell's voltage."""
    gauge_shortfall: float = 0.0
    """How far the autopilot's gauge sags below the true level, late in a flight."""

    @property
    def capacity(self) -> float:
        """Of the label, in the current sensor's joules."""
        return 1 / self.per_counted

    @property
    def power(self) -> float:
        """Of the model's, in the current sensor's watts."""
        return self.per_modelled / self.per_counted


@dataclass(slots=True)
class Discharge:
    """What has been drawn since the level was last known from the battery itself."""

    from_level: float
    counted_j: float = 0.0
    modelled_j: float = 0.0
    unwatched: bool = False
    """Part of it fell into a long silence, so it teaches nothing."""


@dataclass(slots=True)
class UnderLoad:
    """The voltage in the present flight."""

    cell_v: float
    load: float
    """Both are smoothed alike. The load is in hovers."""
    aloft_s: float = 0.0
    sag_v: float = 0.0
    failing: bool = False
    """The voltage has shown less than was counted, and is believed until the landing."""

    @property
    def open_v(self) -> float:
        return self.cell_v + self.sag_v * self.load


@dataclass(slots=True)
class Estimate:
    level: float
    spread: float
    """One standard deviation of `level`."""
    evidence: Evidence
    discharge: Discharge
    flight: UnderLoad | None = None
    cells: tuple[int, ...] = ()
    """Of each pack."""
    rested_s: float = 0.0
    gauge_behind: float = 0.0
    """How far the gauge was below the level at rest, as one is that misses a recharge."""
    learned: Learned = field(default_factory=Learned)
    giving: bool = False
    """At the last sample it stood on the ground and charged a sensor."""
