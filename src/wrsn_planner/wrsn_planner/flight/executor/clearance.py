"""Whether a command that was safe when it was given still is."""

from dataclasses import replace

from wrsn_planner.airspace import airspace_of
from wrsn_planner.flight.messages import Progress
from wrsn_planner.flight.tracking.observer import Seen
from wrsn_planner.model import Point, Site, Sortie

_LATENCY_S = 0.1
"""Of our time, which a fast simulator multiplies: from a decision to its command."""
_LEAST_SLACK_S = 1.0
_SLACK_ALONE_S = 120.0
_SAME_HOLD_S = 0.5
_FARTHEST_REJOIN_M = 100.0
_UNHEARD_S = 300.0
"""The dispatcher knew of any charge that ended this long before it diverted the drone."""


def late_takeoff(site: Site, sortie: Sortie, now_s: float, speed: float) -> str | None:
    """Drones are kept apart for a take-off within the slack of the commanded time."""
    separation = airspace_of(site).separation
    slack_s = _SLACK_ALONE_S if separation is None else separation.slack_s
    late_s = now_s - sortie.start_s
    if late_s <= max(slack_s, _LEAST_SLACK_S, _LATENCY_S * speed):
        return None
    return f"it was ready {late_s:.0f} s after the moment for a safe take-off"


def stale_diversion(
    site: Site, sortie: Sortie, seen: Seen, progress: tuple[Progress, ...]
) -> str | None:
    charges = (charge for entry in progress for charge in entry.charges)
    since_s = sortie.start_s - _UNHEARD_S
    charged = {c.request_id for c in charges if c.start_s + c.duration_s > since_s}
    if any(charge.request_id in charged for charge in sortie.charges):
        return "it has since charged a sensor of the diversion"
    start = sortie.origin.position
    if (away_m := seen.distance_m(start)) > _FARTHEST_REJOIN_M:
        return f"it has since flown {away_m:.0f} m from where the diversion starts"
    way = airspace_of(site).detours.path(Point(seen.x_m, seen.y_m), start)
    if way is not None and len(way) > 2:
        return "a no-fly zone lies between it and the start of the diversion"
    return None


def same_mission(uploaded: Sortie, sortie: Sortie) -> bool:
    """A sortie that is commanded later than planned may hover a moment longer."""
    if len(uploaded.waypoints) != len(sortie.waypoints):
        return False
    return all(
        abs(a.hold_s - b.hold_s) <= _SAME_HOLD_S and replace(a, hold_s=b.hold_s) == b
        for a, b in zip(uploaded.waypoints, sortie.waypoints, strict=True)
    ) and _rest(uploaded) == _rest(sortie)


def _rest(sortie: Sortie) -> tuple[object, ...]:
    return sortie.origin.position, sortie.destination.position, sortie.photo_spacing_m
