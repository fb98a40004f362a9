"""Dates, times and time zones as people type them. Whatever cannot be read raises ValueError."""

import re
from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from functools import cache
from typing import Literal, NamedTuple
from zoneinfo import ZoneInfo, available_timezones

from wrsn_planner.formats.text.cells import Cell, text_of

Order = Literal["day first", "month first"]

INSTANT, LOCAL_TIME, DAY, TIME_OF_DAY = KINDS = "instant", "local time", "day", "time of day"

_NO_DATE = "has no date. Write it as 2027-05-14 09:30"
_MONTHS = "january february march april may june july august september october november december"
_OFFSET = r"(?:utc|gmt)? ?(?P<sign>[+-])(?P<hours>\d\d?)(?::?(?P<minutes>[0-5]\d))?"
_CLOCK = re.compile(
    r"(?:^|(?<=\d)t|,? (?:at )?)(?P<hour>\d\d?)(?=:| ?[ap]\.?m)"
    r"(?::(?P<minute>\d\d)(?::(?P<second>\d\d(?:[.,]\d+)?))?)? ?(?:(?P<half>[ap])\.?m\.?)?"
    rf" ?(?P<zone>z|utc|gmt|{_OFFSET})?$"
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? ")
_YEAR_FIRST = re.compile(r"(\d{4})[-/.](\d\d?)[-/.](\d\d?)")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.]) ?(\d\d?)\2 ?(\d{4})")
_DAY_AND_NAME = re.compile(r"(\d\d?)(?:st|nd|rd|th|\.)?[ -]([a-z]{3,})\.?,?[ -](\d{4})")
_NAME_AND_DAY = re.compile(r"([a-z]{3,})\.? (\d\d?)(?:st|nd|rd|th)?,? (\d{4})")
_LOOKS_DATED = re.compile(r"\d[-/:]\d|\d\. ?\d\d?\. ?\d|\d ?[ap]\.?m\b|[a-z]{3}.*\b\d{4}\b")
_EXAMPLE = "is not a date and time, such as 2027-05-14 09:30"
_YEARS = range(1971, 2200)


def zone_name(text: str) -> str:
    """The name under which a site keeps a time zone: Europe/Zurich, UTC or UTC+02:00."""
    typed = text_of(text).lower().replace("\u2212", "-")
    if match := re.fullmatch(_OFFSET, typed):
        return str(_fixed(match))
    names = _zone_names()
    name = names.get(typed.replace(" ", "_"))
    # An abbreviation such as EST or CET does not say whether the clocks change in summer.
    if name is None or ("/" not in name and name not in ("UTC", "GMT")):
        cities = [name for key, name in names.items() if key.endswith(f"/{typed}")]
        example = cities[0] if cities else "Europe/Zurich"
        raise ValueError(f"is not a time zone, such as {example} or UTC+02:00")
    return name


def zone_of(name: str) -> tzinfo:
    """The zone with a name that `zone_name` gave."""
    match = re.fullmatch(_OFFSET, name.lower())
    return _fixed(match) if match else ZoneInfo(name)


def local_time(unix_s: float, zone: str | None) -> datetime:
    """What the site's clocks show at an instant. Without a zone they show UTC."""
    return datetime.fromtimestamp(unix_s, zone_of(zone) if zone else UTC)


def looks_dated(cell: Cell) -> bool:
    """Whether a cell is meant as a date or a time of day, even if it is not a valid one."""
    return isinstance(cell, str) and _LOOKS_DATED.search(cell[:100].lower()) is not None


def date_order(cells: Iterable[Cell]) -> Order | None:
    """The order of day and month, if some dates in a column fit only that and none the other."""
    orders = set[Order]()
    for cell in cells:
        if isinstance(cell, str) and (match := _YEAR_LAST.search(cell[:100])):
            if int(match[1]) > 12:
                orders.add("day first")
            if int(match[3]) > 12:
                orders.add("month first")
    return orders.pop() if len(orders) == 1 else None


class Written(NamedTuple):
    """A date or a time as it was written, before a zone is known."""

    seconds: float
    """Since 1970 on the clock that it was written by; for a time of day, since midnight."""
    kind: str
    """One of `KINDS`."""


def read_time(cell: str, order: Order | None = None) -> Written:
    text = _WEEKDAY.sub("", text_of(cell)[:100].lower().replace("\u2212", "-"))
    clock = _CLOCK.search(text)
    if clock and clock.start() == 0:
        if clock["zone"]:
            raise ValueError(_NO_DATE)
        return Written(_since_midnight(clock).total_seconds(), TIME_OF_DAY)
    day = _day(text[: clock.start()] if clock else text, order)
    if clock is None:
        return Written(datetime.combine(day, time(), UTC).timestamp(), DAY)
    midnight = datetime.combine(day, time(), _fixed(clock) if clock["sign"] else UTC)
    return Written(
        (midnight + _since_midnight(clock)).timestamp(), INSTANT if clock["zone"] else LOCAL_TIME
    )


def instant(
    written: Written, zone: str | None, today_s: float | None = None, *, later: bool = False
) -> float:
    """Seconds since 1970. A date alone is the start of that day, and a time alone is on the day of
    `today_s`. An hour that comes twice as the clocks go back is the first of them, or the `later`.
    """
    seconds, kind = written
    if kind == INSTANT:
        return seconds
    if kind == TIME_OF_DAY:
        if today_s is None:
            raise ValueError(_NO_DATE)
        seconds += datetime.combine(local_time(today_s, zone).date(), time(), UTC).timestamp()
    if zone is None:
        raise ValueError("has no time zone. Set time_zone in the site file, or add one as +02:00")
    shown = datetime.fromtimestamp(seconds, UTC).replace(tzinfo=zone_of(zone), fold=later)
    if kind != DAY and local_time(shown.timestamp(), zone).time() != shown.time():
        raise ValueError(f"does not exist in {zone}, where the clocks go forward then")
    return shown.timestamp()


def unix_time(
    cell: str,
    zone: str | None,
    *,
    order: Order | None = None,
    today_s: float | None = None,
    later: bool = False,
) -> float:
    """The `instant` of a date and time, which is in `zone` unless it has its own offset."""
    return instant(read_time(cell, order), zone, today_s, later=later)


@cache
def _zone_names() -> dict[str, str]:
    return {name.lower(): name for name in sorted(available_timezones())}


def _fixed(match: re.Match[str]) -> timezone:
    offset = timedelta(hours=int(match["hours"]), minutes=int(match["minutes"] or 0))
    if offset > timedelta(hours=14):
        raise ValueError("is more than 14 hours from UTC")
    return timezone(-offset if match["sign"] == "-" else offset)


def _day(text: str, order: Order | None) -> date:
    if match := _YEAR_FIRST.fullmatch(text):
        year, month, day = map(int, match.groups())
    elif match := _YEAR_LAST.fullmatch(text):
        day, month, year = int(match[1]), int(match[3]), int(match[4])
        # Dates with points have the day first wherever they are written.
        order = "day first" if match[2] == "." else date_order([text]) or order
        if order is None and day != month:
            raise ValueError("may have the day or the month first. Write it as year-month-day")
        if order == "month first":
            day, month = month, day
    elif match := _DAY_AND_NAME.fullmatch(text):
        day, month, year = int(match[1]), _month(match[2]), int(match[3])
    elif match := _NAME_AND_DAY.fullmatch(text):
        day, month, year = int(match[2]), _month(match[1]), int(match[3])
    else:
        raise ValueError(_EXAMPLE)
    if year not in _YEARS:
        raise ValueError(f"is not between the years {_YEARS[0]} and {_YEARS[-1]}")
    try:
        return date(year, month, day)
    except ValueError:
        raise ValueError("is not a day of the calendar") from None


def _month(name: str) -> int:
    for number, month in enumerate(_MONTHS.split(), 1):
        if month.startswith(name):
            return number
    raise ValueError(_EXAMPLE)


def _since_midnight(clock: re.Match[str]) -> timedelta:
    hour, minute = int(clock["hour"]), int(clock["minute"] or 0)
    second = float((clock["second"] or "0").replace(",", "."))
    fits = minute < 60 and second < 61 and (1 <= hour <= 12 or not clock["half"])
    if clock["half"]:
        hour = hour % 12 + 12 * (clock["half"] == "p")
    since = timedelta(hours=hour, minutes=minute, seconds=second)
    if not fits or since > timedelta(days=1):
        raise ValueError("is not a time of day")
    return since
