"""The site's time zone, when its plan starts, and its flying hours."""

import re
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from wrsn_planner.formats.listings.records import Record, blaming
from wrsn_planner.formats.site.schema import SiteBlock
from wrsn_planner.formats.tables.quantities import DATED, TIME, Amount
from wrsn_planner.formats.text.times import DAY, KINDS, Written, instant, unix_time, zone_name
from wrsn_planner.formats.text.yaml_text import Node
from wrsn_planner.model import Flying, InputError

_HOUR_S = 3600.0


class Clock(NamedTuple):
    time_zone: str | None = None
    start_unix_s: float | None = None

    def dated(self, record: Record, notes: list[str]) -> Record:
        if record.amounts.keys().isdisjoint(DATED):
            return record
        return replace(record, amounts=self.counted(record.amounts, record.where, notes))

    def counted(
        self, amounts: Mapping[str, Amount], where: str, notes: list[str]
    ) -> dict[str, Amount]:
        """With each date and time as seconds from the start."""
        counted = dict(amounts)
        for quantity in (q for q in DATED if q in amounts and amounts[q].unit in KINDS):
            if self.start_unix_s is None:
                raise InputError(
                    f"{where}: its {quantity} is a date or a time of day. Set start_time and "
                    "time_zone in the site file, or give the time from the start of the plan, such "
                    f"as '36 h', or leave the column out with --column {quantity}=none."
                )
            seconds, kind = amounts[quantity]
            if kind == DAY and quantity == "deadline":
                seconds += TIME["d"]
                notes.append("A deadline with no time of day is taken as the end of that day.")
            try:
                later = quantity == "earliest"
                unix_s = instant(
                    Written(seconds, kind), self.time_zone, self.start_unix_s, later=later
                )
            except ValueError as problem:
                raise InputError(f"{where}: its {quantity} {problem}.") from None
            if unix_s < self.start_unix_s and quantity == "deadline":
                notes.append("A deadline that lies before start_time is taken as due at the start.")
            counted[quantity] = Amount(max(0.0, unix_s - self.start_unix_s), "s")
        return counted


def read_clock(root: Node, block: SiteBlock) -> Clock:
    zone = None
    if block.time_zone is not None:
        with blaming(root["time_zone"].line, "time_zone", block.time_zone):
            zone = zone_name(block.time_zone)
    if block.start_time is None:
        return Clock(zone)
    if block.start_time.strip().lower() == "now":
        return Clock(zone, float(round(time.time())))
    with blaming(root["start_time"].line, "start_time", block.start_time):
        return Clock(zone, unix_time(block.start_time, zone))


def read_flying(root: Node, block: SiteBlock) -> Flying:
    if (given := block.flying) is None:
        return Flying()
    hours_s, node = None, root["flying"]["hours"]
    if given.hours is not None:
        with blaming(node.line, "flying.hours", given.hours):
            hours_s = part_of_day_s(given.hours)
    if hours_s is not None and block.time_zone is None:
        raise InputError(f"{node.where} needs the site's time_zone, such as Europe/Zurich.")
    return Flying(hours_s, bool(given.daylight), given.max_weather_age_s)


def part_of_day_s(text: str) -> tuple[float, float] | None:
    """The seconds after midnight of "6:30-20". None is the whole day."""
    match = re.fullmatch(r"\s*(\d\d?)(?::([0-5]\d))?\s*-\s*(\d\d?)(?::([0-5]\d))?\s*", text)
    times_h = [int(match[i]) + int(match[i + 1] or 0) / 60 for i in (1, 3)] if match else []
    if not times_h or max(times_h) > 24 or times_h[0] == times_h[1] or times_h == [24, 0]:
        raise ValueError("is not two different times of day, such as 6:30-20")
    return None if times_h == [0, 24] else (times_h[0] * _HOUR_S, times_h[1] * _HOUR_S)
