"""Counting charges from telemetry: the drone was at the sensor, for that long."""

import math
from dataclasses import dataclass, replace

from wrsn_planner.flight.tracking.observer import AT_PLACE_M, Seen
from wrsn_planner.model import Charge, Command, Mission, Sortie, Waypoint
from wrsn_planner.model.plan import Ending

_AT_HEIGHT_M = 2.5
"""PX4 SITL reports over a metre of wobble in a hover."""
_SHORT_BY_S = 1.0
_LEAD_IN_ITEMS = 2
"""The descent and the switch. The report of the hover item itself may have been lost."""


@dataclass(frozen=True, slots=True)
class Hover:
    item: int
    waypoint: Waypoint
    charge: Charge


@dataclass(slots=True)
class Watch:
    """The next hover of the mission, and what has been seen of it."""

    index: int = 0
    item: int = 0
    there: bool = False
    began_s: float | None = None
    seen_s: float = 0.0
    """Seen at the sensor with the charger on."""
    possible_s: float = 0.0
    """That, and the time for which it may have been there unseen."""


def hovers_of(sortie: Sortie, mission: Mission) -> tuple[Hover, ...]:
    holds = [i for i, item in enumerate(mission.items) if item.command == Command.LOITER_TIME]
    stops = [w for w in sortie.waypoints if w.hold_s > 0 or w.request_id is not None]
    charges = {charge.request_id: charge for charge in sortie.charges}
    return tuple(
        Hover(item, waypoint, charges[waypoint.request_id])
        for item, waypoint in zip(holds, stops, strict=True)
        if waypoint.request_id is not None
    )


def follow(watch: Watch, hovers: tuple[Hover, ...], seen: Seen, elapsed_s: float) -> list[Charge]:
    """The hovers that ended in the last `elapsed_s`.

    One that fell into a gap in the telemetry is whole if the autopilot has passed its item and
    the gap was long enough, since an autopilot passes it only by holding there.
    """
    ended = []
    item, before = seen.telemetry.item, watch.item
    watch.item = item
    while watch.index < len(hovers):
        hover = hovers[watch.index]
        there = item >= hover.item - _LEAD_IN_ITEMS and _is_at(seen, hover.waypoint)
        if there or watch.there or before < hover.item < item:
            watch.possible_s += elapsed_s
        if there and watch.there and watch.began_s is not None:
            watch.seen_s += elapsed_s
        watch.there = there
        if item == hover.item and watch.began_s is None:
            watch.began_s = seen.time_s
        if item <= hover.item:
            break
        elapsed_s = max(0.0, elapsed_s - hover.waypoint.hold_s)
        ended.append(_close(watch, hover, seen.time_s - elapsed_s, passed=True))
    return ended


def cut_short(watch: Watch, hovers: tuple[Hover, ...], now_s: float) -> list[Charge]:
    """The mission was left; what a hover under way had delivered.

    If the mission goes on, the rest of that hover is flown with the charger off, and is no charge.
    """
    if watch.began_s is None:
        return []
    return [_close(watch, hovers[watch.index], now_s, passed=False)]


def approached(watch: Watch, hovers: tuple[Hover, ...]) -> Hover | None:
    """The hover that the drone is in, or is descending to."""
    ahead = hovers[watch.index :]
    return ahead[0] if ahead and watch.item >= ahead[0].item - _LEAD_IN_ITEMS else None


def give_up(watch: Watch, hover: Hover, now_s: float, ending: Ending) -> Charge:
    """Ends the charge of the `approached` hover. The mission itself goes on holding there."""
    return replace(_close(watch, hover, now_s, passed=False), ending=ending)


def part_of(charge: Charge, start_s: float, seconds: float, ending: Ending) -> Charge:
    """A planned charge as it was flown, going by its time alone."""
    share = min(1.0, seconds / charge.duration_s) if charge.duration_s > 0 else 1.0
    return replace(
        charge,
        start_s=start_s,
        duration_s=seconds,
        delivered_j=share * charge.delivered_j,
        planned_j=charge.delivered_j,
        ending=ending,
    )


def _close(watch: Watch, hover: Hover, end_s: float, *, passed: bool) -> Charge:
    hold_s = hover.waypoint.hold_s
    if passed:
        whole = watch.possible_s > 0 and watch.possible_s >= hold_s - _SHORT_BY_S
    else:
        whole = watch.seen_s >= hold_s
    seconds = max(watch.seen_s, hover.charge.duration_s) if whole else watch.seen_s
    start_s = end_s - seconds if watch.began_s is None else watch.began_s
    watch.index += 1
    watch.there, watch.began_s, watch.seen_s, watch.possible_s = False, None, 0.0, 0.0
    return part_of(hover.charge, start_s, seconds, "planned" if whole else "interrupted")


def _is_at(seen: Seen, waypoint: Waypoint) -> bool:
    aside_m = math.hypot(seen.x_m - waypoint.x_m, seen.y_m - waypoint.y_m)
    return aside_m <= AT_PLACE_M and abs(seen.altitude_m - waypoint.altitude_m) <= _AT_HEIGHT_M
