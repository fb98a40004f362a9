"""The wind as it was last reported: whom it keeps on the ground, and what is planned with."""

import math
from dataclasses import dataclass, replace

from wrsn_planner.dispatch.table import Table
from wrsn_planner.model import Airframe, Site, Wind
from wrsn_planner.physics import Physics
from wrsn_planner.wording import duration

SAME_WIND_MPS = 0.5
"""A wind this near the one in use changes no plan, since every leg would be worked out again."""
_WEAKENING = 0.95
"""The step by which a wind that no drone may fly in is lowered, to plan their ways home."""


@dataclass(frozen=True, slots=True)
class Observed:
    wind: Wind
    measured_s: float | None
    """None for the site file's wind, which nobody has measured."""
    planned: Wind
    """The wind that sorties are planned with."""


class Weather:
    """Until a wind is reported it holds nobody, and the site's own wind stands."""

    def __init__(self, site: Site) -> None:
        self.table: Table[Observed] = Table()
        self._site = site
        self._airframes = {drone.airframe for drone in site.drones}
        self._refusals: dict[Airframe, str] = {}

    @property
    def latest(self) -> Observed | None:
        return self.table.rows.get("wind")

    @property
    def planned(self) -> Wind:
        wind = self.latest.planned if self.latest else self._site.wind
        return replace(wind, air_density_kgpm3=self._site.wind.air_density_kgpm3)

    def observe(self, wind: Wind, measured_s: float | None) -> None:
        """Take a report in, unless a later one is known."""
        last = self.latest
        known_s = last.measured_s if last else None
        if known_s is not None and (measured_s is None or measured_s < known_s):
            return
        flyable = self._flyable(wind)
        same = difference_mps(flyable, self.planned) <= SAME_WIND_MPS
        same = same and self._refused(flyable) == self._refused(self.planned)
        self.table.put("wind", Observed(wind, measured_s, self.planned if same else flyable))
        self._refusals.clear()

    def too_strong(self, airframe: Airframe) -> str:
        """Why the wind forbids this airframe to fly; empty if it does not."""
        if self.latest is None:
            return ""
        if airframe not in self._refusals:
            self._refusals[airframe] = Physics(airframe, self.latest.wind).refusal() or ""
        return self._refusals[airframe]

    def hold(self, airframe: Airframe, now_s: float) -> str:
        """Why this airframe may not take off; empty if it may."""
        last, most_s = self.latest, self._site.flying.max_weather_age_s
        if last is not None and most_s is not None:
            if last.measured_s is None:
                return "waiting for a first report of the wind"
            if now_s - last.measured_s > most_s:
                return f"the last report of the wind is over {duration(most_s)} old"
        return self.too_strong(airframe)

    def _refused(self, wind: Wind) -> set[Airframe]:
        return {airframe for airframe in self._airframes if Physics(airframe, wind).refusal()}

    def _flyable(self, wind: Wind) -> Wind:
        while wind.speed_mps + wind.gust_mps > SAME_WIND_MPS:
            if self._refused(wind) != self._airframes:
                break
            speed_mps, gust_mps = _WEAKENING * wind.speed_mps, _WEAKENING * wind.gust_mps
            wind = replace(wind, speed_mps=speed_mps, gust_mps=gust_mps)
        return wind


def difference_mps(one: Wind, other: Wind) -> float:
    """How far apart two winds are as vectors, plus the difference of their gusts."""
    turn = math.radians(one.from_deg - other.from_deg)
    along_mps = one.speed_mps * math.cos(turn) - other.speed_mps
    return math.hypot(along_mps, one.speed_mps * math.sin(turn)) + abs(
        one.gust_mps - other.gust_mps
    )
