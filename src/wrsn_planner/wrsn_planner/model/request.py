"""Sensors, and their requests for energy. Times count from the start of the plan."""

from dataclasses import dataclass, replace

from wrsn_planner.model.fleet import ChargeMode
from wrsn_planner.model.places import Point

VoltageTable = tuple[tuple[float, float], ...]
"""Rising pairs of one cell's voltage and the fraction of its energy that is then left."""


@dataclass(frozen=True, slots=True)
class Request:
    """A sensor held `energy_j` at `time_s`, and asks to be brought to `target_j`."""

    id: str
    sensor_id: str
    position: Point
    energy_j: float
    target_j: float
    drain_w: float = 0.0
    time_s: float = 0.0
    deadline_s: float | None = None
    """Charging that starts after this is late. None: it cannot be late."""
    earliest_s: float = 0.0
    priority: float = 1.0
    """What leaving it unserved or late counts for."""
    payload_kg: float = 0.0
    max_charge_w: float | None = None
    """The most power that the sensor accepts."""
    taper_j: tuple[float, float] | None = None
    """The level above which the cell takes less and less power, and its full level."""
    charge_mode: ChargeMode = "either"
    """How it may be charged."""

    def allows(self, mode: ChargeMode) -> bool:
        return self.charge_mode in (mode, "either")

    def energy_at(self, time_s: float) -> float:
        """What the sensor holds if nobody has charged it by then."""
        return max(0.0, self.energy_j - self.drain_w * max(0.0, time_s - self.time_s))

    def after(self, start_s: float, duration_s: float, delivered_j: float) -> "Request":
        """What is still asked after a visit, which met the deadline and left the payload."""
        end_s = start_s + duration_s
        return replace(
            self,
            energy_j=self.energy_at(start_s) + delivered_j - self.drain_w * duration_s,
            time_s=end_s,
            deadline_s=None,
            earliest_s=end_s,
            payload_kg=0.0,
        )

    def lateness_s(self, start_s: float) -> float:
        return 0.0 if self.deadline_s is None else max(0.0, start_s - self.deadline_s)


@dataclass(frozen=True, slots=True)
class Sensor:
    id: str
    position: Point
    capacity_j: float = 1000.0
    energy_j: float = 400.0
    drain_w: float = 0.0
    minimum_j: float = 0.0
    request_below: float = 0.5
    deadline_s: float | None = None
    """None: the moment when it drains to `minimum_j`."""
    earliest_s: float = 0.0
    priority: float = 1.0
    payload_kg: float = 0.0
    sensing_radius_m: float = 0.0
    fill_to: float = 1.0
    """The fraction of its capacity to which it is filled."""
    max_charge_w: float | None = None
    """The most power that it accepts."""
    taper_from: float = 1.0
    """The fraction of its capacity above which its cell takes less and less power."""
    charge_mode: ChargeMode = "either"
    """How it may be charged."""
    device_id: str | None = None
    """The id under which its readings come. None: its `id`."""
    chemistry: str | VoltageTable | None = None
    """None: a voltage says nothing of its charge."""
    cells: int = 1
    """In series."""

    @property
    def target_j(self) -> float:
        return self.fill_to * self.capacity_j

    @property
    def asks(self) -> bool:
        return self.energy_j < min(self.request_below, self.fill_to) * self.capacity_j

    def request(self) -> Request:
        """Its request at time 0 to be filled, under the sensor's own id."""
        deadline_s = self.deadline_s
        if deadline_s is None and self.drain_w > 0:
            deadline_s = max(0.0, self.energy_j - self.minimum_j) / self.drain_w
        taper_j = self.taper_from * self.capacity_j, self.capacity_j
        return Request(
            id=self.id,
            sensor_id=self.id,
            position=self.position,
            energy_j=self.energy_j,
            target_j=self.target_j,
            drain_w=self.drain_w,
            deadline_s=deadline_s,
            earliest_s=self.earliest_s,
            priority=self.priority,
            payload_kg=self.payload_kg,
            max_charge_w=self.max_charge_w,
            taper_j=taper_j if self.taper_from < 1 else None,
            charge_mode=self.charge_mode,
        )
