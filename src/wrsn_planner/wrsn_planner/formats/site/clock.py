"""The site's time zone, and when its plan starts."""

import time
from typing import NamedTuple

from wrsn_planner.formats.listings.records import blaming
from wrsn_planner.formats.site.schema import SiteBlock
from wrsn_planner.formats.text.times import unix_time, zone_name
from wrsn_planner.formats.text.yaml_text import Node


class Clock(NamedTuple):
    time_zone: str | None = None
    start_unix_s: float | None = None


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
