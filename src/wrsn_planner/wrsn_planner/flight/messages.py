"""What passes between the controller and each drone's runner.

Both messages carry whole state, never a change, so either may be lost, repeated or late:
the next one makes up for it. Times are on the plan's clock.
"""

from dataclasses import dataclass
from typing import Literal

from wrsn_planner.dispatch import Fly, Land
from wrsn_planner.model import Charge, Sortie, TrackPoint, Wind

VehicleKind = Literal["built-in", "px4-sitl", "external", "ardupilot-sitl"]
EnergySource = Literal["telemetry", "modelled"]
Outcome = Literal["completed", "diverted", "withdrawn", "refused", "failed"]
""" "withdrawn" is nobody's fault: the moment for the take-off passed, or the simulator was
restarted. "refused" never began; "failed" began, and did not end as commanded."""


def can_skip(vehicle: VehicleKind, source: EnergySource) -> bool:
    """Whether the clock may jump over a wait on the ground. A real battery takes its time."""
    return vehicle == "built-in" or source == "modelled"


@dataclass(frozen=True, slots=True)
class Order:
    """All that the controller wants of one drone."""

    drone_id: str
    now_s: float
    """A drone on the ground whose clock is behind this catches up."""
    command: Fly | Land | None = None
    """The latest one, while it stands. A runner acts on each command id once."""
    next_sortie: Sortie | None = None
    """To upload ahead, so that the take-off is prompt."""
    handed_back: int = 0
    """The drone stays its pilot's while `Report.takeovers` is above this."""
    skip_to_s: float = 0.0
    """A simulated vehicle that idles on the ground jumps to this time."""
    wind: Wind | None = None
    """The one that sorties are planned with, if that is no longer the site's."""


@dataclass(frozen=True, slots=True)
class Progress:
    """How far one command has come."""

    command_id: int
    start_s: float | None = None
    """When it armed, or turned onto a diversion. None: it has not left the ground."""
    end_s: float | None = None
    """When it disarmed, or was diverted."""
    charging: str = ""
    """The request that is being charged now."""
    charges: tuple[Charge, ...] = ()
    cut_short: tuple[Charge, ...] = ()
    outcome: Outcome | None = None
    """None while it runs."""
    reason: str = ""


@dataclass(frozen=True, slots=True)
class BatteryReport:
    """What is behind a report's `energy_j`, which is the state of charge times the label."""

    evidence: str
    spread_j: float
    """One standard deviation."""
    capacity_j: float
    """What its flights have shown the battery to hold."""
    drain_factor: float
    """How fast the state of charge falls, against the model."""
    failsafe_j: float
    """The energy at which the autopilot's own gauge would start a failsafe."""


@dataclass(frozen=True, slots=True)
class Report:
    """All that a runner knows of its drone."""

    drone_id: str
    serial: int
    """Rises with each report, across restarts too."""
    time_s: float
    phase: str
    """A value of `phases.Phase`."""
    link_ok: bool
    """False: the vehicle is silent, and what follows is how it was last heard."""
    x_m: float
    y_m: float
    altitude_m: float
    energy_j: float | None
    energy_source: EnergySource
    vehicle: VehicleKind
    armed: bool
    airborne: bool
    mode: str
    item: int
    items: int
    """The autopilot's current mission item, and how many there are."""
    command_id: int
    """The highest received; 0 for none."""
    progress: tuple[Progress, ...]
    """Of the last few commands, oldest first."""
    takeovers: int
    note: str
    """Why it waits or who has it, if there is anything to say."""
    track: tuple[TrackPoint, ...] = ()
    """Flown since the last report. The one part that a later report does not repeat."""
    battery: BatteryReport | None = None
    warnings: tuple[str, ...] = ()
    """The last few warnings and errors of its autopilot, oldest first."""
    warning_count: int = 0
    """How many there have been in all."""

    @property
    def charges(self) -> list[Charge]:
        """All that have ended in `progress`, whole or not."""
        return [charge for entry in self.progress for charge in (*entry.charges, *entry.cut_short)]

    def warnings_after(self, before: "Report | None") -> tuple[str, ...]:
        """Those that an earlier report did not have. A lower count is a new executor's."""
        known = before.warning_count if before and before.warning_count <= self.warning_count else 0
        return self.warnings[max(0, len(self.warnings) - (self.warning_count - known)) :]
