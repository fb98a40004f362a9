"""Why a request cannot be taken, judged from the request and the site alone."""

import math

from wrsn_planner.airspace import airspace_of
from wrsn_planner.dispatch.events import ChargeAsked
from wrsn_planner.dispatch.settings import DAY_S
from wrsn_planner.model import Point, Sensor, Site

LONGEST_ID = 128
CLOCK_SKEW_S = 60.0
"""How far ahead of the dispatcher's clock a sensor's may run."""
OWN_PREFIX = "top-up/"
READING_PREFIX = "low-battery/"
"""Of the requests that readings open."""


class RateLimit:
    """A token bucket that holds two seconds' worth, and at least a `burst`."""

    def __init__(self, per_s: float, now_s: float, burst: int = 1) -> None:
        self._per_s = per_s
        self._tokens = self._depth = max(burst, 2 * per_s)
        self._time_s = now_s

    def admits(self, now_s: float) -> bool:
        if now_s > self._time_s:
            self._tokens = min(self._depth, self._tokens + self._per_s * (now_s - self._time_s))
            self._time_s = now_s
        if self._tokens < 1:
            return False
        self._tokens -= 1
        return True


class DailyNames:
    """A set that is emptied each day."""

    def __init__(self) -> None:
        self._names: set[str] = set()
        self._day = 0.0
        self.add = self._names.add

    def holds(self, name: str, now_s: float) -> bool:
        if now_s // DAY_S != self._day:
            self._day = now_s // DAY_S
            self._names.clear()
        return name in self._names


def reading_objection(sensor: Sensor, energy_j: float, ahead_s: float) -> str | None:
    """`ahead_s` is how far the time of the reading lies in the future."""
    if not math.isfinite(energy_j) or energy_j < 0:
        return f"energy_j is {energy_j}; it must be a number of joules, 0 or more"
    if energy_j > sensor.capacity_j * (1 + 1e-6):
        return f"energy_j is {energy_j:g}, but sensor {sensor.id} holds {sensor.capacity_j:g} J"
    return time_objection(ahead_s)


def time_objection(ahead_s: float) -> str | None:
    if not math.isfinite(ahead_s):
        return f"the time of the reading is {ahead_s}; it must be a number"
    if ahead_s > CLOCK_SKEW_S:
        return f"the reading is dated {ahead_s:.0f} s in the future; set the sender's clock"
    return None


class Validator:
    def __init__(self, site: Site, margin_m: float) -> None:
        self._site = site
        points = [s.position for s in site.sensors] + [s.position for s in site.stations]
        xs, ys = [p.x_m for p in points], [p.y_m for p in points]
        self._east_m = (min(xs) - margin_m, max(xs) + margin_m)
        self._north_m = (min(ys) - margin_m, max(ys) + margin_m)

    def objection(self, asked: ChargeAsked, now_s: float) -> str | None:
        if not 0 < len(asked.request_id) <= LONGEST_ID:
            return f"the request id must have 1 to {LONGEST_ID} characters"
        for prefix in (OWN_PREFIX, READING_PREFIX):
            if asked.request_id.startswith(prefix):
                return f"ids that start with {prefix!r} are the dispatcher's own"
        sensor = self._site.sensor_by_id.get(asked.sensor_id)
        if sensor is None:
            return f"unknown sensor {asked.sensor_id[:LONGEST_ID]!r}; add it to the site file"
        ahead_s = 0.0 if asked.measured_s is None else asked.measured_s - now_s
        return (
            reading_objection(sensor, asked.energy_j, ahead_s)
            or _wish_objection(sensor, asked)
            or (self._position_objection(*asked.position_m) if asked.position_m else None)
        )

    def _position_objection(self, x_m: float, y_m: float) -> str | None:
        if not math.isfinite(x_m + y_m):
            return f"the position is ({x_m}, {y_m}); it must be two numbers"
        (west_m, east_m), (south_m, north_m) = self._east_m, self._north_m
        if self._site.fence is None and not (west_m <= x_m <= east_m and south_m <= y_m <= north_m):
            return f"the position, {x_m:.0f} m east and {y_m:.0f} m north, is outside the site"
        refusal = airspace_of(self._site).zones.refusal(Point(x_m, y_m))
        return refusal and f"the position is outside the site's airspace: it {refusal}"


def _wish_objection(sensor: Sensor, asked: ChargeAsked) -> str | None:
    amounts = {"target_j": asked.target_j, "drain_w": asked.drain_w, "priority": asked.priority}
    for name, value in amounts.items():
        if value is not None and not (math.isfinite(value) and value >= 0):
            return f"{name} is {value}; it must be a number, 0 or more"
    if asked.deadline_s is not None and not math.isfinite(asked.deadline_s):
        return f"the deadline is {asked.deadline_s}; give a time or none"
    target_j = sensor.target_j if asked.target_j is None else asked.target_j
    if target_j > sensor.capacity_j * (1 + 1e-6):
        return f"target_j is {target_j:g}, but sensor {sensor.id} holds {sensor.capacity_j:g} J"
    if asked.energy_j >= target_j:
        return f"sensor {sensor.id} already holds its target of {target_j:g} J"
    return None
