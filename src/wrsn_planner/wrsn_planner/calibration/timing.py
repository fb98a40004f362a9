"""The autopilot settings with which the planner's physics takes as long as the aircraft did."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from wrsn_planner.calibration.runs import LANDING, TAKEOFF, Run
from wrsn_planner.missions.parameters import TIMING_PARAMETERS
from wrsn_planner.model import Airframe, Autopilot, Floats
from wrsn_planner.physics import Physics, fly

FITTED = (
    "acceleration_mps2",
    "takeoff_speed_mps",
    "climb_speed_mps",
    "descent_speed_mps",
    "land_speed_mps",
    "spool_up_s",
)
# A setting is expected within about a quarter of its parameter, and a move to scatter by a second
# and 3%. So a setting that few moves speak of stays near its parameter.
_SETTING_SPREAD = 0.25
_SCATTER_S, _SCATTER_SHARE = 1.0, 0.03
_WIDEST_FACTOR = 4.0


def configured(parameters: Mapping[str, float]) -> Autopilot:
    """As the log's parameters say, and PX4's default where it has none that can be used."""
    values = {
        field: sum(parameters[name] for name in names)
        for field, names in TIMING_PARAMETERS.items()
        if all(0 <= parameters.get(name, -1) < np.inf for name in names)
    }
    autopilot = Autopilot(**{field: round(value, 3) for field, value in values.items() if value})
    high_m = max(autopilot.slow_from_height_m, autopilot.slow_below_height_m)
    return replace(autopilot, slow_from_height_m=high_m)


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


def fit(start: Autopilot, runs: Sequence[Run]) -> Autopilot:
    from scipy.optimize import least_squares  # slow to load

    flown = flown_s(runs)
    scatter_s = _SCATTER_S + _SCATTER_SHARE * flown

    def scaled(log_factors: Floats) -> dict[str, float]:
        factors = zip(FITTED, np.exp(log_factors), strict=True)
        return {field: float(getattr(start, field) * factor) for field, factor in factors}

    def residuals(log_factors: Floats) -> Floats:
        misses = (modelled_s(replace(start, **scaled(log_factors)), runs) - flown) / scatter_s
        return np.concatenate((misses, log_factors / _SETTING_SPREAD))

    # The soft loss keeps one gust or one wait for the heading from steering the fit.
    bound = np.log(_WIDEST_FACTOR)
    best = least_squares(residuals, np.zeros(len(FITTED)), bounds=(-bound, bound), loss="soft_l1")
    return replace(start, **{field: round(value, 2) for field, value in scaled(best.x).items()})
