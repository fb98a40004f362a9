"""Finding the flights in a log, second by second."""

from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wrsn_planner.calibration.log import FlightLog, LoggedFlight
from wrsn_planner.model import Floats, InputError

Flags = NDArray[np.bool_]

LEAST_S = 10
"""A shorter flight, or less time at a speed, says too little."""
LONGEST_GAP_S = 5.0
"""Nothing is assumed about a longer time without samples."""
HOVER_W_PER_KG = (50.0, 600.0)
"""Multicopters hover on 120 to 200 W a kilogram. Outside this range a figure is wrong."""

_FASTEST_MPS, _FASTEST_CLIMB_MPS = 60.0, 25.0
_MOVING_MPS, _CLIMBING_MPS = 1.5, 0.4
_LEAST_FLYING_W = 20.0
# Shares of the usual power in flight. Nothing stays up on less than the first, and nothing hovers
# on less than the second. The third is what turning motors add to the electronics' own draw.
_FALLING, _SINKING, _IDLING = 0.2, 0.65, 0.04
_PARTLY_ALOFT = 0.85
_WILD = 4.0
"""A second at more times the usual power is a false reading."""
_WANDER_M, _MOST_IDLE_W = 1.0, 300.0
"""A drone of unknown mass that drifts this far on this much power is not idling on the ground."""
_MOST_GROUND_S = 10
_SMEARED_S = 5
"""One jump in the position passes for this much motion."""
_DRIFT_M = 15.0
"""How far a barometer may stray in one flight."""


@dataclass(frozen=True, eq=False)
class Track:
    """One flight, with an entry for each second. What is not known is NaN."""

    log: FlightLog
    flight: LoggedFlight
    time_s: Floats
    xyz_m: Floats
    speed_mps: Floats
    climb_mps: Floats
    speeding_wpkg: Floats
    power_w: Floats
    piloted: Flags
    airborne: Flags

    def __getitem__(self, span: slice) -> "Track":
        arrays: dict[str, Any] = {
            field.name: value[span]
            for field in fields(self)
            if isinstance(value := getattr(self, field.name), np.ndarray)
        }
        return replace(self, **arrays)

    @cached_property
    def moving(self) -> Flags:
        return (self.speed_mps > _MOVING_MPS) | (np.abs(self.climb_mps) > _CLIMBING_MPS)

    @cached_property
    def measured(self) -> Flags:
        """The airborne seconds with both the motion and the power."""
        return self.airborne & np.isfinite(self.power_w + self.climb_mps + self.speeding_wpkg)

    @property
    def aloft(self) -> slice:
        """From lift-off to the last touchdown."""
        seconds = np.flatnonzero(self.airborne)
        return slice(int(seconds[0]), int(seconds[-1]) + 1)

    @property
    def elevation_m(self) -> float | None:
        """Of the ground above the sea. Altitudes that start near 0 may count from the take-off."""
        lowest_m = float(np.nanmin(self.xyz_m[:, 2]))
        return lowest_m if _DRIFT_M < lowest_m < 6000 else None


def spans(flags: Flags, bridged: int = 0) -> Iterator[slice]:
    """Each stretch of true flags, joined over up to `bridged` false ones."""
    indices = np.flatnonzero(flags)
    for group in np.split(indices, np.flatnonzero(np.diff(indices) > bridged + 1) + 1):
        if len(group):
            yield slice(int(group[0]), int(group[-1]) + 1)


def tracks_of(log: FlightLog, least_hover_w: float | None) -> tuple[list[Track], list[str]]:
    """The log's flights, and what was wrong with the rest of it.

    A drone that never moves counts as hovering only if its autopilot says so, or if it draws
    `least_hover_w`, which is None if nothing is known of its size.
    """
    tracks, faults = [], []
    for flight in log.flights:
        if flight.time_s[-1] - flight.time_s[0] < LEAST_S:
            faults.append(f"a recording of under {LEAST_S} s is too short to use")
            continue
        whole = _seconds(log, flight)
        if np.isnan(whole.speed_mps).all():
            faults.append(f"the positions jump, or are over {LONGEST_GAP_S:g} s apart")
            continue
        if not whole.airborne.any():
            faults.append("the drone never flew: its autopilot reports it landed throughout")
            continue
        usual_w = _usual_w(whole)
        if log.powerless or not usual_w >= _LEAST_FLYING_W:
            if not _left_the_ground(whole):
                faults.append("the drone never flew: it stays in one place, on no flying power")
                continue
            faults.append(log.powerless or _no_current(usual_w))
            if flight.armed:
                tracks.append(replace(whole, power_w=np.full(len(whole.time_s), np.nan)))
            continue
        whole, unpowered_s = _judged_by_power(whole, usual_w)
        if unpowered_s >= LEAST_S:
            faults.append(
                f"for {unpowered_s} s the drone moves on almost no current, so the sensor failed "
                "or the drone was carried"
            )
        flights = list(_flights(whole, usual_w))
        flown = [track for track in flights if _flew(track, least_hover_w)]
        tracks += flown
        if flights and not flown:
            faults.append(
                f"the drone never flew: it stays in one place on {usual_w:.0f} W"
                + (". If that was a hover, give --mass-kg" if least_hover_w is None else "")
            )
        elif not flown:
            faults.append(f"the drone never flew for {LEAST_S} s with its power and position known")
    return tracks, list(dict.fromkeys(faults))


def _no_current(usual_w: float) -> str:
    if np.isnan(usual_w):
        return "the log holds no battery current"
    return (
        f"the drone moves on only {usual_w:.1f} W, so its current sensor is dead or wrongly "
        "scaled, or it was carried"
    )


def _seconds(log: FlightLog, flight: LoggedFlight) -> Track:
    from scipy.ndimage import uniform_filter1d  # slow to load

    stamps_s = flight.time_s
    edges_s = np.arange(stamps_s[0], stamps_s[-1], 1.0)
    time_s = edges_s[:-1] + 0.5
    before = np.searchsorted(stamps_s, time_s, side="right") - 1
    in_gap = np.diff(stamps_s)[before] > LONGEST_GAP_S

    def mean(values: Floats) -> Floats:
        areas = np.diff(stamps_s) * (values[:-1] + values[1:]) / 2
        totals: Floats = np.interp(edges_s, stamps_s, np.append(0.0, np.cumsum(areas)))
        return np.diff(totals)

    xyz_m = np.column_stack([mean(axis) for axis in (flight.x_m, flight.y_m, flight.altitude_m)])
    power_w = mean(np.nan_to_num(flight.power_w))
    power_w[in_gap | (mean(np.isnan(flight.power_w).astype(float)) > 1e-6)] = np.nan
    velocity = np.gradient(xyz_m, axis=0)
    jumps = _jumps(log, velocity)
    # Noise must not pass for climbing and braking, whose costs do not cancel.
    velocity = uniform_filter1d(velocity, 3, axis=0, mode="nearest")
    unknown = np.convolve(in_gap | jumps, np.ones(_SMEARED_S), "same") > 0
    velocity[unknown], xyz_m[in_gap | jumps] = np.nan, np.nan
    speed_mps = np.hypot(velocity[:, 0], velocity[:, 1])
    motion = (speed_mps, velocity[:, 2], speed_mps * np.gradient(speed_mps))
    flags = (flight.piloted[before] == 1, flight.landed[before] != 1)
    return Track(log, flight, time_s, xyz_m, *motion, power_w, *flags)


def _jumps(log: FlightLog, velocity: Floats) -> Flags:
    """The seconds in which the position jumps. Many of them mean a wrong unit."""
    level = np.hypot(velocity[:, 0], velocity[:, 1]) > _FASTEST_MPS
    upright = np.abs(velocity[:, 2]) > _FASTEST_CLIMB_MPS
    for jumps, what in ((level, "position"), (upright, "altitude")):
        if jumps.sum() > max(6, 0.1 * len(jumps)):
            raise InputError(
                f"{log.name}: for {jumps.sum()} s the {what} changes faster than a multicopter "
                f"flies. Check the units of the {what} and the time."
            )
    return np.asarray(level | upright)


def _usual_w(track: Track) -> float:
    """The median power in motion, weighted by energy so that time on the ground counts little."""
    known = track.airborne & np.isfinite(track.power_w)
    if (known & track.moving).sum() >= LEAST_S:
        known &= track.moving
    power_w = np.sort(np.maximum(track.power_w[known], 0.0))
    if len(power_w) < 3:
        return np.nan
    energy_j = np.cumsum(np.minimum(power_w, power_w[-3]))  # A wild reading gets no more weight.
    return float(power_w[np.searchsorted(energy_j, energy_j[-1] / 2)])


def _judged_by_power(track: Track, usual_w: float) -> tuple[Track, int]:
    """With the seconds on the ground found, and how many moved fast without the power to."""
    power_w = np.where(track.power_w > _WILD * usual_w, np.nan, track.power_w)
    falling = power_w < _FALLING * usual_w
    altitude_m = track.xyz_m[:, 2]
    low = altitude_m < altitude_m[np.isfinite(altitude_m)][[0, -1]].max() + _DRIFT_M
    resting = falling | ((power_w < _SINKING * usual_w) & low & ~track.moving)
    unpowered = falling & (np.hypot(track.speed_mps / 3, track.climb_mps) > 1)
    power_w[unpowered] = np.nan
    airborne = track.airborne & ~resting
    # The second of a lift-off or a touchdown is partly on the ground.
    beside_ground = np.convolve(~airborne, np.ones(3), "same") > 0
    airborne &= ~(beside_ground & (power_w < _PARTLY_ALOFT * usual_w))
    return replace(track, power_w=power_w, airborne=airborne), int(unpowered.sum())


def _flights(whole: Track, usual_w: float) -> Iterator[Track]:
    """Each with its few seconds of idling before and after."""
    if whole.flight.armed:
        found = spans(whole.airborne, bridged=len(whole.airborne))
        idling = np.ones(len(whole.airborne), dtype=bool)
    else:
        found = spans(whole.airborne, bridged=3)
        least_w = np.nanmin(whole.power_w)
        idling = whole.power_w > min(least_w, _FALLING * usual_w) + _IDLING * usual_w
    idling &= ~whole.airborne
    for span in found:
        lead, trail = (
            int(np.cumprod(side[:_MOST_GROUND_S]).sum())
            for side in (idling[: span.start][::-1], idling[span.stop :])
        )
        track = whole[span.start - lead : span.stop + trail]
        if track.measured.sum() >= LEAST_S:
            yield track


def _left_the_ground(track: Track) -> bool:
    moving_s = (track.moving & track.airborne).sum()
    return bool(moving_s > _SMEARED_S or (track.flight.landed == 0).any())


def _flew(track: Track, least_hover_w: float | None) -> bool:
    if _left_the_ground(track):
        return True
    if least_hover_w is None:
        wanders = np.ptp(track.xyz_m[track.measured], axis=0).max() >= _WANDER_M
        least_hover_w = _MOST_IDLE_W if wanders else np.inf
    return bool(track.power_w[track.measured].mean() >= least_hover_w)
