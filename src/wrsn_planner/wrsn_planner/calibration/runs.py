"""Cutting a flight into the moves that the planner's physics also times."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median

import numpy as np

from wrsn_planner.calibration.log import LoggedFlight, Setpoint
from wrsn_planner.model import Place, Point, Waypoint

TAKEOFF, LANDING = -1, -2
"""Keys of `Run.took_s`, beside the indices of waypoints."""

# PX4 nudges a setpoint's altitude whenever it corrects its home, by up to two metres or so.
_NUDGE_M = 2.8
_NEAR_ALTITUDE_M = 1.5
LINGERS_S = 4.0
"""A shorter pause is part of a move, and a longer one is a hold."""
_LEAST_MOVE_M = 3.0


@dataclass(frozen=True)
class Run:
    """A stretch of a mission that nothing interrupted."""

    origin: Place
    waypoints: tuple[Waypoint, ...]
    destination: Point | None
    took_s: dict[int, float]


@dataclass(frozen=True, slots=True)
class _Goal:
    setpoint: Setpoint
    until_s: float


def runs_of(flight: LoggedFlight, radius_m: float, default_speed_mps: float) -> Iterator[Run]:
    for in_mission, goals in itertools.groupby(
        _goals(flight), lambda goal: goal.setpoint.kind != "other"
    ):
        run = _run(flight, list(goals), radius_m, default_speed_mps) if in_mission else None
        if run and run.took_s:
            yield run


def _goals(flight: LoggedFlight) -> Iterator[_Goal]:
    groups: list[list[Setpoint]] = []
    for setpoint in flight.setpoints or ():
        if groups and _same(groups[-1][-1], setpoint):
            groups[-1].append(setpoint)
        else:
            groups.append([setpoint])
    ends_s = [group[0].time_s for group in groups[1:]] + [flight.disarmed_s or flight.time_s[-1]]
    for group, until_s in zip(groups, ends_s, strict=False):
        altitude_m = median(setpoint.altitude_m for setpoint in group)
        yield _Goal(
            replace(group[0], altitude_m=altitude_m, speed_mps=group[-1].speed_mps), until_s
        )


def _same(a: Setpoint, b: Setpoint) -> bool:
    level = a.kind == "land" or abs(a.altitude_m - b.altitude_m) < _NUDGE_M
    return a.kind == b.kind and level and abs(a.x_m - b.x_m) + abs(a.y_m - b.y_m) < 0.5


def _run(
    flight: LoggedFlight, goals: Sequence[_Goal], radius_m: float, default_speed_mps: float
) -> Run | None:
    home_m = float(flight.altitude_m[0])
    waypoints: list[Waypoint] = []
    took_s: dict[int, float] = {}
    destination = None
    for goal in goals:
        point = goal.setpoint
        if point.kind == "land":
            # A landing counts only if the mission saw it through to the disarming.
            if waypoints and goal.until_s == flight.disarmed_s:
                destination = Point(waypoints[-1].x_m, waypoints[-1].y_m, flight.altitude_m[-1])
                took_s[LANDING] = goal.until_s - point.time_s
            break
        arrived_s = _arrival_s(flight, goal, radius_m)
        if arrived_s is None:
            break
        speed_mps = point.speed_mps or default_speed_mps
        hold_s = goal.until_s - arrived_s
        waypoint = Waypoint(point.x_m, point.y_m, point.altitude_m, speed_mps, hold_s)
        if waypoints and _moved_m(waypoints[-1], waypoint) >= _LEAST_MOVE_M:
            took_s[len(waypoints)] = arrived_s - point.time_s
        elif not waypoints and point.kind == "takeoff":
            took_s[TAKEOFF] = arrived_s - point.time_s
        waypoints.append(waypoint)
    if not waypoints:
        return None
    ground = Point(waypoints[0].x_m, waypoints[0].y_m, home_m)
    origin = Place("ground", ground)
    if TAKEOFF not in took_s:
        origin = Place("air", ground, height_m=waypoints[0].altitude_m - home_m)
    return Run(origin, tuple(waypoints), destination, took_s)


def _arrival_s(flight: LoggedFlight, goal: _Goal, radius_m: float) -> float | None:
    """When the mission moved on or, if the vehicle waited there, when it came."""
    point = goal.setpoint
    first, last = np.searchsorted(flight.time_s, (point.time_s, goal.until_s))
    span = slice(first, last + 1)
    off_m = np.hypot(flight.x_m[span] - point.x_m, flight.y_m[span] - point.y_m)
    level = np.abs(flight.altitude_m[span] - point.altitude_m) <= _NEAR_ALTITUDE_M
    near_s = flight.time_s[span][(off_m <= radius_m + 1) & level]
    if not len(near_s):
        return None
    return goal.until_s if goal.until_s - near_s[0] < LINGERS_S else float(near_s[0])


def _moved_m(a: Waypoint, b: Waypoint) -> float:
    return float(np.linalg.norm((a.x_m - b.x_m, a.y_m - b.y_m, a.altitude_m - b.altitude_m)))
