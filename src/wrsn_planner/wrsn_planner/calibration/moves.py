"""Recovering the mission from a track, for logs that hold no setpoints."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from wrsn_planner.calibration.runs import LANDING, LINGERS_S, TAKEOFF, Run
from wrsn_planner.calibration.tracks import Track, spans
from wrsn_planner.model import Floats, Place, Point, Waypoint

_LEVEL_MPS, _UPRIGHT_MPS = 1.0, 0.3
_LEAST_LEG_M, _LEAST_RISE_M = 10.0, 2.0
_STRAIGHT_WITHIN_M = 5.0
_DRIFT_M = 5.0
"""A leg that changes its altitude by less is level."""
_SAME_GROUND_M = 15.0
_NEAR_END_S = 10
_PLATEAU = 0.85


class _Move(NamedTuple):
    start: int
    stop: int
    rise: int
    """1 straight up, -1 straight down, and 0 for a leg."""


def runs_in(track: Track) -> Iterator[Run]:
    aloft = track.aloft
    usable = track.airborne & ~track.piloted & np.isfinite(track.speed_mps)
    for span in spans(usable, bridged=2):
        moves = [
            _Move(span.start + start, span.start + stop, rise)
            for start, stop, rise in _moves(track[span])
        ]
        if not moves:
            continue
        first, last = moves[0], moves[-1]
        takes_off = first.rise > 0 and first.start - aloft.start <= _NEAR_END_S
        lands = last.rise < 0 and aloft.stop - last.stop <= _NEAR_END_S
        # A recording may begin or end in the middle of a move.
        takes_off &= span.start == aloft.start and (aloft.start > 0 or first.start > 0)
        lands &= span.stop == aloft.stop and (aloft.stop < len(usable) or last.stop < aloft.stop)
        if len(moves) > 1 and (run := _run(track, moves, takes_off, lands)).took_s:
            yield run


def _moves(track: Track) -> list[_Move]:
    level = track.speed_mps > _LEVEL_MPS
    moves = []
    for span in spans(level):
        xy_m = track.xyz_m[span, :2]
        if np.ptp(xy_m, axis=0).max() < _LEAST_LEG_M:
            level[span] = False
            continue
        cuts = [span.start, *(span.start + index for index in _corners(xy_m)), span.stop]
        moves += [_Move(start, stop, 0) for start, stop in itertools.pairwise(cuts)]
    for rise, still in itertools.product((1, -1), spans(~level)):
        climb_mps = rise * track.climb_mps[still]
        for span in spans(climb_mps > _UPRIGHT_MPS, bridged=int(LINGERS_S)):
            if climb_mps[span].sum() >= _LEAST_RISE_M:
                moves.append(_Move(still.start + span.start, still.start + span.stop, rise))
    return sorted(moves)


def _corners(xy_m: Floats) -> list[int]:
    import shapely

    line = shapely.LineString(np.column_stack((xy_m, np.arange(len(xy_m)))))
    simple = line.simplify(_STRAIGHT_WITHIN_M, preserve_topology=False)
    return [round(index) for _, _, index in simple.coords[1:-1]]


def _run(track: Track, moves: list[_Move], takes_off: bool, lands: bool) -> Run:
    ground = Point(*track.xyz_m[track.aloft.start if takes_off else moves[0].start])
    waypoints: list[Waypoint] = []
    took_s: dict[int, float] = {}
    for move, following in itertools.pairwise(moves):
        pause_s = following.start - move.stop
        hold_s = pause_s if pause_s > LINGERS_S else 0
        x_m, y_m, altitude_m = track.xyz_m[move.stop]
        here = Waypoint(x_m, y_m, altitude_m, _set_speed_mps(track, move), hold_s)
        if not waypoints:
            if takes_off:
                took_s[TAKEOFF] = following.start - hold_s
        else:
            last = waypoints[-1]
            if move.rise:
                here = replace(here, x_m=last.x_m, y_m=last.y_m)
            elif abs(altitude_m - last.altitude_m) < _DRIFT_M:
                here = replace(here, altitude_m=last.altitude_m)
            if (here.x_m, here.y_m, here.altitude_m) != (last.x_m, last.y_m, last.altitude_m):
                took_s[len(waypoints)] = following.start - hold_s - move.start
        waypoints.append(here)
    first, last = waypoints[0], waypoints[-1]
    below = Point(first.x_m, first.y_m, ground.elevation_m)
    origin = Place("ground", below)
    if not takes_off:
        origin = Place("air", below, height_m=first.altitude_m - ground.elevation_m)
    destination = None
    if lands:
        down = Point(*track.xyz_m[track.aloft.stop - 1])
        # Back at the take-off, another altitude is the barometer's drift.
        returned = takes_off and down.distance_m(ground) < _SAME_GROUND_M
        destination = Point(last.x_m, last.y_m, (ground if returned else down).elevation_m)
        if not takes_off:
            height_m = first.altitude_m - down.elevation_m
            origin = Place("air", replace(below, elevation_m=down.elevation_m), height_m=height_m)
        took_s[LANDING] = len(track.time_s) - moves[-1].start
    return Run(origin, tuple(waypoints), destination, took_s)


def _set_speed_mps(track: Track, move: _Move) -> float:
    """The speed that a leg levels out at."""
    if move.rise:
        return track.log.default_speed_mps
    speeds_mps = track.speed_mps[move.start : move.stop]
    return float(np.median(speeds_mps[speeds_mps >= _PLATEAU * np.percentile(speeds_mps, 90)]))
