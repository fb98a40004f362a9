"""The dispatcher's limits and patience."""

import math
from dataclasses import dataclass

from wrsn_planner.model import InputError

DAY_S = 86400.0


@dataclass(frozen=True, slots=True)
class Hours:
    """The part of each day in which drones may be in the air. It may span midnight."""

    opens_s: float
    closes_s: float
    """Both count from the time of day at which the clock reads 0."""

    def __post_init__(self) -> None:
        if not (math.isfinite(self.opens_s + self.closes_s) and self.length_s > 0):
            raise InputError("Flying hours must open and close at two different times of day.")

    @property
    def length_s(self) -> float:
        return (self.closes_s - self.opens_s) % DAY_S

    def left_s(self, now_s: float) -> float:
        """How long flying may go on; 0 outside the hours."""
        return max(0.0, self.length_s - (now_s - self.opens_s) % DAY_S)

    def next_opening_s(self, now_s: float) -> float:
        return self.opens_s + DAY_S * (math.floor((now_s - self.opens_s) / DAY_S) + 1)


@dataclass(frozen=True, slots=True)
class Window(Hours):
    """One opening by the calendar, the present or the next, in the clock's own seconds.

    Its driver replaces it once it has closed. A policy takes later days to be like it.
    """

    def __post_init__(self) -> None:
        if not self.opens_s < self.closes_s:
            raise InputError("Flying hours must open before they close.")

    @property
    def length_s(self) -> float:
        return min(DAY_S, self.closes_s - self.opens_s)

    def left_s(self, now_s: float) -> float:
        return max(0.0, self.closes_s - now_s) if now_s >= self.opens_s else 0.0

    def next_opening_s(self, now_s: float) -> float:
        return self.opens_s if now_s < self.opens_s else Hours.next_opening_s(self, now_s)


@dataclass(frozen=True, slots=True)
class Settings:
    max_open_requests: int = 20_000
    max_requests_per_s: float = 500.0
    """Sustained; two seconds' worth may come at once."""
    remembered_requests: int = 20_000
    """How many closed requests are still recognised by their id."""
    site_margin_m: float = 100.0
    """Without a fence, the site ends this far beyond the box round its sensors and stations."""
    silent_after_s: float | None = 30.0
    """Without a report for this long a drone is silent. None: the driver sends no regular
    telemetry, and a drone is taken to be where its sortie has it."""
    lost_after_s: float = 300.0
    """A silent drone keeps its requests, airspace and pad until this long after its sortie
    should have ended."""
    takeoff_within_s: float = 180.0
    """A commanded sortie that has not begun by then is called off."""
    max_attempts: int = 3
    """Failed sorties in a row that ground a drone, and failed visits that give up a request."""
    max_fruitless_sorties: int = 4
    """Launches without progress, whatever their cause, that ground a drone."""
    retry_after_s: float = 10.0
    """Doubles with each failure in a row."""
    max_hold_s: float = 900.0
    """A take-off that is held for longer gives its work back to the policy."""
    pad_dead_after_s: float = 180.0
    """A spot is dead when it has added no energy for this long, and should have added 3%."""
    max_wait_s: float = 30.0
    """How long a policy may keep a free drone on the ground to gather more requests."""
    hours: Hours | None = None
    check_sorties: bool = True
    """Only a simulation may turn the checker off."""
