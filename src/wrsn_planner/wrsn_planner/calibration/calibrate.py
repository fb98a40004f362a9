"""From logs to the figures of a fleet block."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from wrsn_planner.calibration import timing
from wrsn_planner.calibration.log import FlightLog
from wrsn_planner.calibration.runs import Run, runs_of
from wrsn_planner.calibration.steady import LEAST_S, Steady
from wrsn_planner.missions.parameters import TIMING_PARAMETERS
from wrsn_planner.model import Autopilot, InputError

_LEAST_MOVES = 3
_DEFAULT_SPEED_MPS = 5.0
_LONG_LEG_S = 25.0
_FALLS_SHORT = 0.93
_POOR_FIT = 0.15


@dataclass(frozen=True)
class Calibration:
    autopilot: Autopilot
    configured: Autopilot
    """As the log's parameters have it."""
    cruise_speed_mps: float | None
    hover_w: float | None
    cruise_w: float | None
    flights: int
    moves: int
    error_before: float
    """The sizes of the moves' timing errors over the time flown, with `configured`."""
    error_after: float
    notes: tuple[str, ...]


def calibrate(logs: Sequence[FlightLog]) -> Calibration:
    """Fit one airframe to its logs, which must share their autopilot settings."""
    configured = _shared_settings(logs)
    flights = [flight for log in logs for flight in log.flights]
    runs = [
        run
        for log in logs
        for flight in log.flights
        for run in runs_of(
            flight,
            configured.acceptance_radius_m,
            log.parameters.get("MPC_XY_CRUISE", _DEFAULT_SPEED_MPS),
        )
    ]
    flown_s = timing.flown_s(runs)
    if len(flown_s) < _LEAST_MOVES:
        raise InputError(
            f"{', '.join(log.name for log in logs)}: found {len(flown_s)} moves flown in Mission "
            f"mode, and a fit needs {_LEAST_MOVES}. Log a mission with a take-off, a long leg, a "
            "descent to a timed hover, a climb and a landing."
        )
    steady, notes = Steady(flights), list[str]()
    asked_mps, longest_s = _usual_speed(runs, configured)
    start, top_mps = configured, steady.top_speed_mps()
    if asked_mps and top_mps and longest_s > _LONG_LEG_S and top_mps < _FALLS_SHORT * asked_mps:
        start = replace(configured, max_speed_mps=max(1.0, round(top_mps, 1)))
        notes.append(f"The aircraft kept up {top_mps:.1f} m/s where {asked_mps:g} m/s was asked.")
    cruise_mps = asked_mps and min(asked_mps, start.max_speed_mps)
    fitted = timing.fit(start, runs)
    before, after = (
        float(np.abs(timing.modelled_s(autopilot, runs) - flown_s).sum() / flown_s.sum())
        for autopilot in (configured, fitted)
    )
    if after > _POOR_FIT:
        notes.append(
            "The fit is poor. Fly in calm air, with no waits for a heading, and log again."
        )
    hover_w, cruise_w = _power(logs, steady, cruise_mps, notes)
    figures = (cruise_mps, hover_w, cruise_w, len(flights), len(flown_s), before, after)
    return Calibration(fitted, configured, *figures, tuple(notes))


def _shared_settings(logs: Sequence[FlightLog]) -> Autopilot:
    first = timing.configured(logs[0].parameters)
    for log in logs[1:]:
        other = timing.configured(log.parameters)
        for field, names in TIMING_PARAMETERS.items():
            if getattr(other, field) != getattr(first, field):
                raise InputError(
                    f"{logs[0].name} and {log.name} differ in {' or '.join(names)}. "
                    "Calibrate from logs of one airframe with one set of parameters."
                )
    return first


def _usual_speed(runs: Sequence[Run], autopilot: Autopilot) -> tuple[float | None, float]:
    """The speed at which most of the way was to be flown, and the longest leg's time at it."""
    legs = [
        (min(to.speed_mps, autopilot.max_speed_mps), math.hypot(to.x_m - at.x_m, to.y_m - at.y_m))
        for run in runs
        for at, to in zip(run.waypoints, run.waypoints[1:], strict=False)
    ]
    way_m: dict[float, float] = defaultdict(float)
    for speed_mps, length_m in legs:
        way_m[speed_mps] += length_m
    if sum(way_m.values()) < 10 * autopilot.acceptance_radius_m:
        return None, 0.0
    usual_mps = max(way_m, key=way_m.__getitem__)
    longest_m = max(length_m for speed_mps, length_m in legs if speed_mps == usual_mps)
    return round(usual_mps, 2), longest_m / usual_mps


def _power(
    logs: Sequence[FlightLog], steady: Steady, cruise_mps: float | None, notes: list[str]
) -> tuple[float | None, float | None]:
    if any(log.simulated for log in logs):
        notes.append("Power was not fitted: a simulator's battery is only a timer.")
        return None, None
    if not any(np.isfinite(flight.power_w).any() for log in logs for flight in log.flights):
        notes.append("Power was not fitted: the log holds no battery current.")
        return None, None
    hover_w = steady.power_w(0.0)
    if hover_w is None:
        notes.append(
            f"Power was not fitted: that needs {LEAST_S:g} s of hover with the charger off."
        )
        return None, None
    cruise_w = steady.power_w(cruise_mps) if cruise_mps else None
    if cruise_w is None:
        notes.append(f"cruise_w was not fitted: that needs {LEAST_S:g} s at the cruise speed.")
    return round(hover_w, 1), cruise_w and round(cruise_w, 1)
