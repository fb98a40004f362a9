"""What the launcher tells the process that runs the vehicles."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from wrsn_planner.model import Site
from wrsn_planner.sitl.faults import Fault

STANDARD_PORT = 14540
Transport = Literal["udp", "tcp", "serial"]


@dataclass(frozen=True)
class Settings:
    site: Site
    indices: tuple[int, ...]
    """Which of the site's drones to run. Drone i has system id i + 1."""
    programs: Mapping[str, Path]
    """Each firmware's own simulator. With none, the vehicles are built-in."""
    speed: float
    port: int | None
    transport: Transport
    mirror: int | None
    faults: tuple[Fault, ...]
    seed: int
    record: Path | None
    parameters: Mapping[str, float]
    """For every vehicle, in place of those that it would start with."""

    def track(self, index: int) -> Path | None:
        return self.record and self.record / f"{self.site.drones[index].id}.csv"

    def on_radio(self, index: int) -> bool:
        """Whether the fault `radio` is to strike this drone, at whatever time."""
        drone_id = self.site.drones[index].id
        return any(f.kind == "radio" and f.drone in (None, drone_id) for f in self.faults)
