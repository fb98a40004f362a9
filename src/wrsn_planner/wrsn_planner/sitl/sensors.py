"""The sensors as they really are: where they stand, and what they receive from a charger.

None of this uses the planner's formulas, so that a flight is a test of them.
"""

import cmath
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from wrsn_planner.model import Airframe, Point, Sensor, Site
from wrsn_planner.sitl.faults import Faults

_ANYWHERE_M = 5.0
"""A charger of which no reach is known delivers its best up to this far away."""
_HALVING = 2 ** (1 / 3) - 1
_TRICKLE = 0.01
"""The share of a charger's best that the receiver's own circuits take, even on a full cell."""
_TAPER_DROP = 0.9
_NEW_VISIT_S = 10.0
_MOST_STEPS = 200
_GOLDEN_ANGLE = math.pi * (3 - math.sqrt(5))
_SQUARE_M = 10.0
_NEARBY_M = 40.0


@dataclass(slots=True)
class _Cell:
    sensor: Sensor
    bearing: complex
    """The direction in which the fault `misplaced` moves it."""
    energy_j: float | None
    """None once it has been filled and left, since whoever simulates the sensor's life may drain
    it at any rate. It then takes all that it is offered."""
    time_s: float | None = 0.0
    full_s: float | None = None
    """When it was last offered power while it was full."""

    def place(self, faults: Faults) -> Point:
        moved, at = self.bearing * faults.number("misplaced", 0.0), self.sensor.position
        return Point(at.x_m + moved.real, at.y_m + moved.imag, at.elevation_m)

    def drain_to(self, now_s: float) -> None:
        if self.full_s is not None and abs(now_s - self.full_s) > _NEW_VISIT_S:
            self.energy_j = self.full_s = None
        if self.energy_j is not None and self.time_s is not None:
            used_j = self.sensor.drain_w * max(0.0, now_s - self.time_s)
            self.energy_j = max(0.0, self.energy_j - used_j)
        self.time_s = now_s if self.time_s is None else max(self.time_s, now_s)

    def takes_w(self, offered_w: float, seconds: float) -> float:
        sensor = self.sensor
        most_w = sensor.max_charge_w or offered_w
        if self.energy_j is None:
            return min(offered_w, most_w)
        limits_w = [offered_w, most_w]
        limits_w.append((sensor.capacity_j - self.energy_j) / seconds + sensor.drain_w)
        if (tapered := self.energy_j / sensor.capacity_j - sensor.taper_from) > 0:
            share = 1 - _TAPER_DROP * tapered / (1 - sensor.taper_from)
            limits_w.append(most_w * share + sensor.drain_w)
        return max(0.0, min(limits_w))

    def take(self, power_w: float, seconds: float, end_s: float) -> None:
        self.time_s = max(self.time_s or 0.0, end_s)
        if self.energy_j is not None:
            self.energy_j = max(0.0, self.energy_j + (power_w - self.sensor.drain_w) * seconds)
            if self.energy_j >= self.sensor.capacity_j - 1e-6:
                self.energy_j, self.full_s = self.sensor.capacity_j, end_s


class Receivers:
    def __init__(self, site: Site) -> None:
        self.received_j: dict[str, float] = {}
        """By each sensor, since the start."""
        self._cells: dict[str, _Cell] = {}
        self.set_sensors(site.sensors)

    def set_sensors(self, sensors: Sequence[Sensor]) -> None:
        known = {cell.sensor: cell for cell in self._cells.values()}
        self._cells = {
            s.id: known.get(s) or _Cell(s, cmath.exp(1j * _GOLDEN_ANGLE * index), s.energy_j)
            for index, s in enumerate(sensors)
        }
        self._squares: dict[tuple[int, int], list[_Cell]] = {}
        self.received_j = dict.fromkeys(self._cells, 0.0) | self.received_j

    def set_energy(self, energies_j: Mapping[str, float]) -> None:
        """What sensors hold now, from whoever simulates their life."""
        for sensor_id in energies_j.keys() & self._cells.keys():
            cell = self._cells[sensor_id]
            cell.energy_j = min(energies_j[sensor_id], cell.sensor.capacity_j)
            cell.time_s = cell.full_s = None

    def beacons(self, here: Point, faults: Faults) -> list[Point]:
        """The working ones of the sensors round about."""
        cells = (c for c in self._near(here) if not faults.strikes("no-beacon", c.sensor.id))
        return [cell.place(faults) for cell in cells]

    def charge(
        self,
        airframe: Airframe,
        here: Point,
        faults: Faults,
        span_s: tuple[float, float],
        *,
        on_ground: bool,
    ) -> float:
        """A charger has been on at its true position. Returns the watts that it would report."""
        offers = []
        for cell in self._near(here):
            place = cell.place(faults)
            gap_m = here.elevation_m - place.elevation_m - airframe.charge_height_m
            distance_m = math.hypot(here.distance_m(place), 0.0 if on_ground else gap_m)
            if not faults.strikes("dead-receiver", cell.sensor.id):
                offers.append((distance_m, _offered_w(airframe, distance_m), cell))
        if not offers or span_s[1] <= span_s[0]:
            return 0.0
        # Of sensors in one place, the one that is known to have room takes the power.
        _, offered_w, cell = min(offers, key=lambda o: (round(o[0], 2), o[2].full_s is not None))
        steps = min(_MOST_STEPS, math.ceil(span_s[1] - span_s[0]))
        step_s, power_w = (span_s[1] - span_s[0]) / steps, 0.0
        cell.drain_to(span_s[0])
        for step in range(1, steps + 1 if offered_w else 0):
            power_w = cell.takes_w(offered_w, step_s)
            cell.take(power_w, step_s, span_s[0] + step * step_s)
            self.received_j[cell.sensor.id] += power_w * step_s
        own_w = _TRICKLE * min(airframe.aligned_w, cell.sensor.max_charge_w or math.inf)
        return max(power_w, min(offered_w, own_w))

    def _near(self, here: Point) -> list[_Cell]:
        square = round(here.x_m / _SQUARE_M), round(here.y_m / _SQUARE_M)
        if square not in self._squares:
            centre = Point(square[0] * _SQUARE_M, square[1] * _SQUARE_M)
            self._squares[square] = [
                c for c in self._cells.values() if centre.distance_m(c.sensor.position) < _NEARBY_M
            ]
        return self._squares[square]


def _offered_w(airframe: Airframe, distance_m: float) -> float:
    reach, best_w = airframe.charger_reach_m, airframe.charger_w * airframe.charger_efficiency
    if reach is None:
        return best_w if distance_m <= _ANYWHERE_M else 0.0
    if not isinstance(reach, tuple):
        # The square of the field on the axis of a loop of current.
        return best_w / (1 + _HALVING * (distance_m / reach) ** 2) ** 3
    for (near_m, near), (far_m, far) in pairwise(reach):
        if distance_m <= far_m:
            return best_w * (near + (far - near) * (distance_m - near_m) / (far_m - near_m))
    return 0.0
