"""How fast the aircraft flies: its cruise speed, and the timing that its moves bear out."""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace

import numpy as np

from wrsn_planner.calibration import timing
from wrsn_planner.calibration.log import FlightLog
from wrsn_planner.calibration.moves import runs_in
from wrsn_planner.calibration.runs import Run, runs_of
from wrsn_planner.calibration.tracks import LEAST_S, Track
from wrsn_planner.firmware import FIRMWARES
from wrsn_planner.missions.parameters import TIMING_PARAMETERS
from wrsn_planner.model import Airframe, Autopilot, InputError

_LEAST_MOVES = 3
_LONG_LEG_S = 25.0
_FALLS_SHORT = 0.93
_POOR_FIT = 0.15
_CRUISING_MPS = 2.0


@dataclass(frozen=True)
class Motion:
    autopilot: Autopilot
    configured: Autopilot
    """As the log's parameters have it."""
    cruise_speed_mps: float | None
    runs: Mapping[Track, Sequence[Run]]
    """What the timing was fitted to; empty if it was not."""
    unfitted: str | None = None
    """Why the timing was not fitted."""

    @property
    def all_runs(self) -> list[Run]:
        return [run for runs in self.runs.values() for run in runs]


def fit(tracks: Sequence[Track], notes: list[str]) -> Motion:
    logs = [track.log for track in tracks if track.log.autopilot]
    configured = _shared_settings(logs)
    by_track = {track: _runs(track, configured) for track in tracks}
    runs = [run for each in by_track.values() for run in each]
    commanded = all(track.flight.setpoints is not None for track in tracks)
    speeds_mps = np.concatenate([track.speed_mps[track.airborne] for track in tracks])
    speeds_mps = np.sort(speeds_mps[speeds_mps > _CRUISING_MPS])
    top_mps = round(float(speeds_mps[-LEAST_S]), 1) if len(speeds_mps) >= LEAST_S else None

    start, cruise_mps = configured, None
    if commanded:
        cruise_mps, longest_s = _usual_speed(runs, configured)
        reached_mps = top_mps if longest_s > _LONG_LEG_S else None
        if cruise_mps and reached_mps and reached_mps < _FALLS_SHORT * cruise_mps:
            start = replace(configured, max_speed_mps=reached_mps)
            notes.append(f"The aircraft kept up {top_mps} m/s where {cruise_mps:g} m/s was asked.")
    elif top_mps and top_mps > start.max_speed_mps:
        start = configured = replace(configured, max_speed_mps=float(math.ceil(top_mps)))
    if cruise_mps is None and top_mps:
        # A high speed among those flown, so that the power curve is seldom extrapolated.
        cruise_mps = round(2 * float(np.percentile(speeds_mps, 85))) / 2
    if cruise_mps:
        cruise_mps = min(cruise_mps, start.max_speed_mps, Airframe().max_airspeed_mps)

    if logs and (firmware := FIRMWARES[logs[0].firmware]).tracks_exactly:
        why = f"{firmware.title} paces each leg by its parameters"
        return Motion(configured, configured, cruise_mps, {}, why)
    if (moves := len(timing.flown_s(runs))) < _LEAST_MOVES:
        why = next((log.untimed for log in logs if log.untimed), None) or (
            f"found {moves} moves flown in a mission, and a fit needs {_LEAST_MOVES}. Log a "
            "mission with a take-off, a long leg and a landing"
        )
        return Motion(configured, configured, cruise_mps, {}, why)
    if not commanded:
        start = _with_ground_times(start, tracks)
    fitted = timing.fit(start, runs, timing.OF_PX4 if commanded else timing.OF_OTHERS)
    if (error := timing.error(fitted, runs)) > _POOR_FIT:
        why = (
            f"no settings explain the times of the {moves} moves to better than {error:.0%}. "
            "Obstacle avoidance, a pilot, strong wind and waits for a heading can each cause that"
        )
        return Motion(configured, configured, cruise_mps, {}, why)
    if not logs:
        notes.append("The timing assumes that an autopilot flew these tracks, and not a pilot.")
    return Motion(fitted, configured, cruise_mps, by_track)


def _runs(track: Track, autopilot: Autopilot) -> list[Run]:
    if track.flight.setpoints is None:
        return list(runs_in(track))
    return list(runs_of(track.flight, autopilot.acceptance_radius_m, track.log.default_speed_mps))


def _shared_settings(logs: Sequence[FlightLog]) -> Autopilot:
    settings = [asdict(log.autopilot or Autopilot()) for log in logs]
    for log, other in zip(logs, settings, strict=True):
        for field, names in TIMING_PARAMETERS.items():
            if other[field] != settings[0][field]:
                px4 = log.flights[0].setpoints is not None
                raise InputError(
                    f"{logs[0].name} and {log.name} differ in "
                    f"{' or '.join(names) if px4 else f'the parameter for {field}'}. "
                    "Calibrate from logs of one airframe with one set of parameters."
                )
    return Autopilot(**settings[0]) if logs else Autopilot()


def _with_ground_times(start: Autopilot, tracks: Sequence[Track]) -> Autopilot:
    """The idling is measured and not fitted, because it costs less than the rest of a move."""
    idling_s = {
        "spool_up_s": [track.aloft.start for track in tracks],
        "disarm_delay_s": [len(track.time_s) - track.aloft.stop for track in tracks],
    }
    return replace(start, **{key: round(float(np.mean(s)), 1) for key, s in idling_s.items()})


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
