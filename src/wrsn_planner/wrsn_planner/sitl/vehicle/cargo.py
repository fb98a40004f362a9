"""What a vehicle takes to the sensors.

Its crew knows only the mission that is to be flown. So a drone that lands to charge carries the
payload of its next stop, and not those of the rest of its tour.
"""

from collections.abc import Sequence

from wrsn_planner.model import Airframe, Command, MissionItem, Point, Sensor
from wrsn_planner.sitl.vehicle.world import World

_SAME_PLACE_M = 0.5
_WITHIN_REACH_M = 5.0


class Cargo:
    def __init__(self, airframe: Airframe, world: World) -> None:
        self._world = world
        self._visits = [
            Command.LAND if mode == "land" else Command.LOITER_TIME for mode in airframe.modes
        ]
        self._awaited = [sensor for sensor in world.site.sensors if sensor.payload_kg > 0]
        self._for: list[Sensor] = []
        self.mass_kg = 0.0

    def load(self, items: Sequence[MissionItem]) -> None:
        """For every sensor at which the mission stops to charge."""
        stops = [
            Point(*self._world.to_local(item.params[4] or 0.0, item.params[5] or 0.0))
            for item in (items if self._awaited else ())
            if item.command in self._visits
        ]
        self._hold(
            [
                s
                for s in self._awaited
                if any(s.position.distance_m(p) < _SAME_PLACE_M for p in stops)
            ]
        )

    def deliver(self, here: Point) -> None:
        """A charge has ended."""
        nearest = min(self._for, key=lambda sensor: sensor.position.distance_m(here), default=None)
        if nearest is not None and nearest.position.distance_m(here) < _WITHIN_REACH_M:
            self._hold([sensor for sensor in self._for if sensor is not nearest])

    def _hold(self, sensors: list[Sensor]) -> None:
        self._for, self.mass_kg = sensors, sum(sensor.payload_kg for sensor in sensors)
