"""The autopilot settings with which the planner's physics takes as long as the aircraft did."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wrsn_planner.calibration.runs import LANDING, TAKEOFF, Run
from wrsn_planner.missions.parameters import TIMING_PARAMETERS
from wrsn_planner.model import Airframe, Autopilot, Floats
from wrsn_planner.physics import Physics, fly

_SPEEDS = (
    "acceleration_mps2",
    "takeoff_speed_mps",
    "climb_speed_mps",
    "descent_speed_mps",
    "land_speed_mps",
)
# A setting is expected within about a quarter of PX4's parameter, and a move to scatter by a
# second and 3%. So a setting that few moves speak of stays near its parameter.
OF_PX4 = dict.fromkeys((*_SPEEDS, "spool_up_s"), 0.25)
"""The fields that are fitted, with the spread of each one's logarithm before the fit."""
OF_OTHERS = dict.fromkeys((*_SPEEDS, "jerk_mps3", "slow_from_height_m", "slow_below_height_m"), 0.7)
"""Another autopilot brakes and lands in its own way, which these fields have to imitate."""
_SCATTER_S, _SCATTER_SHARE = 1.0, 0.03
_WIDEST_SPREADS = 5.5
_SETTING_RANGE = (0.1, 100.0)
_FORMER_NAMES = {"MPC_Z_V_AUTO_UP": "MPC_Z_VEL_MAX_UP", "MPC_Z_V_AUTO_DN": "MPC_Z_VEL_MAX_DN"}


def configured(parameters: Mapping[str, float]) -> Autopilot:
    """As PX4's parameters say, and its default where there is none that can be used."""
    parameters = {
        **{new: parameters[old] for new, old in _FORMER_NAMES.items() if old in parameters},
        **parameters,
    }
    values = {
        field: sum(parameters[name] for name in names)
        for field, names in TIMING_PARAMETERS.items()
        if all(0 <= parameters.get(name, -1) < np.inf for name in names)
    }
    return _in_order(Autopilot(**{key: round(value, 3) for key, value in values.items() if value}))


def flown_s(runs: Sequence[Run]) -> Floats:
    return np.array([seconds for run in runs for seconds in run.took_s.values()])


def modelled_s(autopilot: Autopilot, runs: Sequence[Run]) -> Floats:
    physics, times_s = Physics(Airframe(autopilot=autopilot)), []
    for run in runs:
        legs = fly(physics, run.origin, run.waypoints, run.destination)
        by_key = {
            {"takeoff": TAKEOFF, "land": LANDING}.get(leg.phase, leg.waypoint): leg.time_s
            for leg in legs
            if leg.phase != "hold"
        }
        times_s += [by_key[key] for key in run.took_s]
    return np.array(times_s)


def error(autopilot: Autopilot, runs: Sequence[Run]) -> float:
    """The sizes of the moves' timing errors over the time flown."""
    flown = flown_s(runs)
    return float(np.abs(modelled_s(autopilot, runs) - flown).sum() / flown.sum())


def fit(start: Autopilot, runs: Sequence[Run], spreads: Mapping[str, float]) -> Autopilot:
    from scipy.optimize import least_squares  # slow to load

    flown = flown_s(runs)
    scatter_s = _SCATTER_S + _SCATTER_SHARE * flown

    def moved(steps: Floats) -> Autopilot:
        values = {
            field: float(np.clip(getattr(start, field) * np.exp(step * spread), *_SETTING_RANGE))
            for (field, spread), step in zip(spreads.items(), steps, strict=True)
        }
        return _in_order(replace(start, **values))

    def residuals(steps: Floats) -> Floats:
        return np.concatenate(((modelled_s(moved(steps), runs) - flown) / scatter_s, steps))

    # The soft loss keeps one gust or one wait for the heading from steering the fit.
    best = least_squares(
        residuals,
        np.zeros(len(spreads)),
        bounds=(-_WIDEST_SPREADS, _WIDEST_SPREADS),
        loss="soft_l1",
        ftol=1e-4,
    )
    fitted = moved(best.x)
    return replace(fitted, **{field: round(getattr(fitted, field), 2) for field in spreads})


def _in_order(autopilot: Autopilot) -> Autopilot:
    high_m = max(autopilot.slow_from_height_m, autopilot.slow_below_height_m)
    return replace(autopilot, slow_from_height_m=high_m)
