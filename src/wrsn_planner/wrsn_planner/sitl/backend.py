"""What the host asks of a running vehicle, and how a built-in one answers."""

from pathlib import Path
from typing import Protocol

from wrsn_planner.sitl.faults import Fault, Faults
from wrsn_planner.sitl.mavlink import Server
from wrsn_planner.sitl.track import TrackFile
from wrsn_planner.sitl.vehicle import Truth, Vehicle


class Backend(Protocol):
    faults: Faults

    @property
    def time_s(self) -> float: ...
    @property
    def ready(self) -> bool: ...
    def descriptors(self) -> list[int]:
        """What to wait on for the vehicle's packets."""

    def waits(self, wall_s: float) -> bool:
        """Whether the fleet's clock should drop to real time for this vehicle."""

    def run(self, fleet_s: float, wall_s: float) -> list[bytes]:
        """The packets that the vehicle has sent since the last call."""

    def receive(self, packet: bytes, wall_s: float) -> None: ...
    def inject(self, fault: Fault) -> None: ...
    def clear(self, kind: str) -> None: ...
    def truth(self) -> Truth: ...
    def close(self) -> None: ...


class BuiltIn(Server):
    """A built-in vehicle behind its MAVLink server, which may record its true track."""

    ready = True

    def __init__(self, vehicle: Vehicle, system_id: int, track: Path | None) -> None:
        super().__init__(vehicle, system_id)
        self.faults = vehicle.faults
        self._track = track and TrackFile(track)

    @property
    def time_s(self) -> float:
        return self.vehicle.time_s

    def descriptors(self) -> list[int]:
        return []

    def inject(self, fault: Fault) -> None:
        self.vehicle.inject(fault)

    def clear(self, kind: str) -> None:
        self.vehicle.clear(kind)

    def truth(self) -> Truth:
        return self.vehicle.truth()

    def close(self) -> None:
        if self._track:
            self._track.close()

    def advance(self, to_s: float) -> None:
        super().advance(to_s)
        if self._track:
            self._track.add(self.truth())
