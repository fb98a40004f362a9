"""Whether a sensor still reports, and whether its battery still holds its charge."""

from dataclasses import dataclass, replace

DAY_S = 86400.0
MISSED_REPORTS = 6
"""A sensor is silent after this many of its usual intervals, or two of them and a day."""
SHORTEST_SILENCE_S = 3600.0
UNKNOWN_SILENCE_S = 3 * DAY_S
"""For a sensor that has not reported often enough to have a usual interval."""
KNOWN_AFTER = 3
INTERVAL_MEMORY = 5
LONGEST_GAP = 4
"""A gap counts as no more than this many usual intervals, so an outage is soon forgotten."""

JUDGED_FALL = 0.25
"""How much of its battery a sensor must lose before the pace of that is judged."""
HEALTHY_CYCLES = 3
"""The first discharges, whose pace is taken to be that of a sound battery."""
WORN_PACE, SOUND_PACE = 2.0, 1.5
"""A battery is worn from the first multiple of that pace, and sound again below the second."""
COLLAPSE_PACE, LONGEST_BURST_S = 5.0, 2 * DAY_S
"""One fast discharge may be a burst of work, unless it is this fast or lasts this long."""


@dataclass(frozen=True, slots=True)
class Cadence:
    heard_s: float
    interval_s: float = 0.0
    gaps: int = 0

    @property
    def silent_s(self) -> float:
        """From when on it is silent, if nothing more comes."""
        if self.gaps < KNOWN_AFTER:
            return self.heard_s + max(UNKNOWN_SILENCE_S, 2 * self.interval_s + DAY_S)
        wait_s = min(MISSED_REPORTS * self.interval_s, 2 * self.interval_s + DAY_S)
        return self.heard_s + max(SHORTEST_SILENCE_S, wait_s)

    def heard(self, time_s: float) -> "Cadence":
        """Gaps weigh by their length, so that messages in pairs do not halve the interval."""
        gap_s = time_s - self.heard_s
        if gap_s <= 0:
            return self
        if self.gaps >= KNOWN_AFTER:
            gap_s = min(gap_s, max(LONGEST_GAP * self.interval_s, SHORTEST_SILENCE_S))
        weight = gap_s / (gap_s + min(self.gaps, INTERVAL_MEMORY) * self.interval_s)
        return Cadence(time_s, self.interval_s + weight * (gap_s - self.interval_s), self.gaps + 1)


@dataclass(frozen=True, slots=True)
class Wear:
    """The pace of each discharge, in batteries a second, against that of the first ones."""

    top: float
    top_s: float
    """The level and the time from which the present discharge counts."""
    pace: float = 0.0
    """0 until it can be judged."""
    healthy_pace: float = 0.0
    cycles: int = 0
    worn: bool = False
    suspect: bool = False
    """The last discharge was too fast."""

    def at(self, level: float, time_s: float, stated_pace: float) -> "Wear":
        """`stated_pace` is the site's figure. A sensor that keeps to it is never worn."""
        if level > self.top:
            return replace(self, top=level, top_s=time_s)
        if self.top - level < JUDGED_FALL or time_s <= self.top_s:
            return self
        pace = (self.top - level) / (time_s - self.top_s)
        if self.worn:
            limit = SOUND_PACE
        else:
            lasting = self.suspect or time_s - self.top_s > LONGEST_BURST_S
            limit = WORN_PACE if lasting else COLLAPSE_PACE
        worn = self.cycles > 0 and pace > limit * max(self.healthy_pace, stated_pace)
        return replace(self, pace=pace, worn=worn)

    def recharged(self, level: float, time_s: float) -> "Wear":
        healthy_pace, cycles = self.healthy_pace, self.cycles
        suspect = cycles > 0 and self.pace > WORN_PACE * healthy_pace
        if self.pace and not suspect and cycles < HEALTHY_CYCLES:
            cycles += 1
            healthy_pace += (self.pace - healthy_pace) / cycles
        return Wear(level, time_s, 0.0, healthy_pace, cycles, self.worn, suspect)
