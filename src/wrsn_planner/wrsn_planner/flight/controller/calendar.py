"""The fleet's clock as dates, and the site's flying hours on that clock."""

import math
from bisect import bisect
from collections import deque
from collections.abc import Callable, Iterator
from datetime import UTC, date, datetime, time, timedelta

from wrsn_planner.dispatch.settings import DAY_S, Window
from wrsn_planner.formats.text.times import zone_of
from wrsn_planner.model import InputError, Site

Span = tuple[float, float]

LAND_BEFORE_S = 120.0
"""Tours are planned to end this long before the hours close, since a sortie may run late."""
_DRIFT_S = 3.0
"""How far the fleet's clock may stray from the calendar before its date of 0 is corrected."""
_SUNRISE_DEG = -0.833
"""The height of the sun's centre as its upper edge meets the horizon, with refraction."""
_DAYS_AHEAD = 370
_LONGEST_WINDOW_S = 3 * DAY_S
"""Under the midnight sun, flying hours are looked up again this often."""
_PRECISION_S = 1.0
_RECENT_TURNS = 4096


class Calendar:
    """The time in seconds since 1970 is `epoch_s` plus the fleet's clock.

    Simulated vehicles that run faster than real time live on a calendar that runs ahead.
    """

    def __init__(self, epoch_s: float, speed: float, unix: Callable[[], float]) -> None:
        self.epoch_s = epoch_s
        self._speed, self._unix = speed, unix
        self._recent = deque([(-math.inf, -math.inf)], maxlen=_RECENT_TURNS)
        """Instants, each with what the fleet's clock read then."""

    @property
    def due_s(self) -> float:
        """What the fleet's clock would read if it had never stopped."""
        return self._unix() - self.epoch_s

    def follow(self, now_s: float) -> bool:
        """True if the epoch was corrected, as an autopilot's drift or a set clock needs."""
        if now_s > self._recent[-1][1]:
            self._recent.append((self._unix(), now_s))
        ahead_s = now_s - self.due_s
        if self._speed != 1 or abs(ahead_s) <= _DRIFT_S:
            return False
        self.epoch_s -= ahead_s
        if ahead_s > 0:  # The machine's clock may have been set back.
            self._recent = deque([(self._unix(), now_s)], maxlen=_RECENT_TURNS)
        return True

    def clock_at(self, unix_s: float, now_s: float) -> float:
        """What the fleet's clock read at a real instant. A message that was sent after the
        controller had seen a charge end is never dated before that end."""
        later = bisect(self._recent, (unix_s, math.inf))
        least_s = self._recent[later - 1][1] if later else -math.inf
        return max(least_s, self._estimate_s(unix_s, now_s))

    def _estimate_s(self, unix_s: float, now_s: float) -> float:
        if self._speed == 1:
            return unix_s - self.epoch_s
        age_s = self._unix() - unix_s
        if age_s <= 0:
            return now_s - age_s
        return min(now_s, max(unix_s - self.epoch_s, now_s - age_s * self._speed))

    def window(self, site: Site, now_s: float) -> Window | None:
        """The flying hours that are open, or open next. None if the site sets none."""
        if site.flying.hours_s is None and not site.flying.daylight:
            return None
        for opens_s, closes_s in _joined(_openings(site, self.epoch_s + now_s)):
            opens_s, closes_s = opens_s - self.epoch_s, closes_s - self.epoch_s - LAND_BEFORE_S
            if closes_s > max(now_s, opens_s):
                return Window(opens_s, closes_s)
        raise InputError("flying.hours never fall in daylight at this site. Change one of them.")


def _openings(site: Site, from_s: float) -> Iterator[Span]:
    first = datetime.fromtimestamp(from_s, UTC).date() - timedelta(days=2)
    for day in (first + timedelta(days=n) for n in range(_DAYS_AHEAD)):
        if not site.flying.daylight:
            yield _hours(site, day)
        elif site.flying.hours_s is None:
            yield _daylight(site, day)
        else:
            opens_s, closes_s = _hours(site, day)
            for days in (-1, 0, 1, 2):
                rises_s, sets_s = _daylight(site, day + timedelta(days=days))
                yield max(opens_s, rises_s), min(closes_s, sets_s)


def _joined(spans: Iterator[Span]) -> Iterator[Span]:
    """Each span that is not empty, lengthened by those that follow it without a gap."""
    held: list[Span] = []
    for span in (span for span in spans if span[0] < span[1]):
        if held and span[0] > held[-1][1] + _PRECISION_S:
            yield held[0][0], held[-1][1]
            held = []
        held.append(span)
        if span[1] - held[0][0] > _LONGEST_WINDOW_S + 2 * DAY_S:
            yield held[0][0], span[1]
            held = [span]


def _hours(site: Site, day: date) -> Span:
    """By the site's clocks, so that they follow summer time."""
    assert site.flying.hours_s is not None
    opens_s, closes_s = site.flying.hours_s
    midnight = datetime.combine(day, time(), zone_of(site.time_zone or "UTC"))
    closes_s += DAY_S if closes_s <= opens_s else 0.0
    return (
        (midnight + timedelta(seconds=opens_s)).timestamp(),
        (midnight + timedelta(seconds=closes_s)).timestamp(),
    )


def _daylight(site: Site, day: date) -> Span:
    """Between two solar midnights: all of it under the midnight sun, none in the polar night.

    Astral's own sunrise raises on such days, and on days whose sunset falls after midnight."""
    from astral import Observer, sun

    here = Observer(site.origin.lat, site.origin.lon)

    def is_up(unix_s: float) -> bool:
        when = datetime.fromtimestamp(unix_s, UTC)
        return sun.elevation(here, when, with_refraction=False) > _SUNRISE_DEG

    def edge_s(dark_s: float, light_s: float) -> float:
        if is_up(dark_s):
            return dark_s
        while abs(light_s - dark_s) > _PRECISION_S:
            middle_s = (dark_s + light_s) / 2
            dark_s, light_s = (dark_s, middle_s) if is_up(middle_s) else (middle_s, light_s)
        return light_s

    midnight_s = datetime.combine(day, time(), UTC).timestamp() - DAY_S * site.origin.lon / 360
    noon_s = midnight_s + DAY_S / 2
    if not is_up(noon_s):
        return noon_s, noon_s
    return edge_s(midnight_s, noon_s), edge_s(midnight_s + DAY_S, noon_s)
