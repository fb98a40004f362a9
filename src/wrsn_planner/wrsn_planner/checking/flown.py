"""The rules, applied to tracks that were really flown. Margins are there to be used, so these
hold a flight to the zones, the reserve and the set distances themselves."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from wrsn_planner.airspace import airspace_of
from wrsn_planner.checking.airspace_rules import zone_breaches
from wrsn_planner.checking.violation import Violation
from wrsn_planner.model import Floats, FlownSortie, Separation, Site

_STEP_S = 0.25
# Faster than this across the ground, a drone is cruising and not drifting in a hover.
_CRUISING_MPS = 3.0
# An autopilot holds its height to about this much.
_HEIGHT_ERROR_M = 1.5

Gaps = Mapping[str, Sequence[tuple[float, float]]]
"""By drone, the spans of time in which nobody knows where it was."""


class Encounter(NamedTuple):
    drones: tuple[str, str]
    time_s: float
    horizontal_m: float
    vertical_m: float
    ratio: float
    """The larger of the two distances over its limit. Under 1 is a conflict."""


def check_flown(
    site: Site, flown: Sequence[FlownSortie], gaps: Gaps | None = None
) -> tuple[Violation, ...]:
    violations = [
        Violation(rule, message, sortie.drone_id, sortie.number)
        for sortie in flown
        if sortie.track
        for rule, message in _breaches(site, sortie)
    ]
    if site.limits.separation is not None:
        violations += (
            Violation(
                "separation",
                f"At {met.time_s:.0f} s it was {met.horizontal_m:.1f} m across and "
                f"{met.vertical_m:.1f} m in height from {met.drones[1]}.",
                met.drones[0],
            )
            for met in _encounters(site.limits.separation, flown, gaps or {})
            if met.ratio < 1
        )
    return tuple(violations)


def least_separation(
    site: Site, flown: Sequence[FlownSortie], gaps: Gaps | None = None
) -> Encounter | None:
    """The moment nearest to a conflict, parked drones included; None with under two drones."""
    encounters = _encounters(site.limits.separation or Separation(), flown, gaps or {})
    return min(encounters, key=lambda met: met.ratio, default=None)


def _table(sorties: Sequence[FlownSortie]) -> Floats:
    rows = [(p.time_s, p.x_m, p.y_m, p.altitude_m, p.energy_j) for s in sorties for p in s.track]
    return np.array(sorted(rows))


def _breaches(site: Site, sortie: FlownSortie) -> Iterator[tuple[str, str]]:
    airspace, limits, track = airspace_of(site), site.limits, _table([sortie])
    time_s, x_m, y_m, altitude_m, energy_j = track.T
    yield from zone_breaches(airspace, track[:, 1:4], 0.0, 0.0)
    heights_m = altitude_m - airspace.ground.elevation_m(x_m, y_m)
    if (heights_m > limits.ceiling_m + _HEIGHT_ERROR_M).any():
        yield "ceiling", f"It flew {np.nanmax(heights_m):.1f} m above the ground."
    fast = np.hypot(np.diff(x_m), np.diff(y_m)) > _CRUISING_MPS * np.maximum(np.diff(time_s), 0.1)
    # Between two fast steps, so that a gap in the track does not make a hover count as cruising.
    cruising_m = heights_m[1:-1][fast[:-1] & fast[1:]]
    if (cruising_m < limits.clearance_m - _HEIGHT_ERROR_M).any():
        yield "clearance", f"It cruised {np.nanmin(cruising_m):.1f} m above the ground."
    airframe = site.drone_by_id[sortie.drone_id].airframe
    if (energy_j < airframe.reserve_j).any():
        yield (
            "reserve",
            f"Its battery fell to {np.nanmin(energy_j) / airframe.battery_j:.1%} "
            f"({sortie.energy_source}), and the reserve is {airframe.reserve:.1%}.",
        )


def _encounters(
    separation: Separation, flown: Sequence[FlownSortie], gaps: Gaps
) -> Iterator[Encounter]:
    """The nearest moment of each pair of drones."""
    ids = sorted({sortie.drone_id for sortie in flown if sortie.track})
    tracks = {i: _table([sortie for sortie in flown if sortie.drone_id == i]) for i in ids}
    spans = [
        (s.drone_id, np.arange(s.track[0].time_s, s.track[-1].time_s + _STEP_S, _STEP_S))
        for s in flown
        if s.track
    ]
    for pair in combinations(ids, 2):
        time_s = np.concatenate([times for drone_id, times in spans if drone_id in pair])
        for from_s, until_s in (gap for drone_id in pair for gap in gaps.get(drone_id, ())):
            time_s = time_s[(time_s <= from_s) | (time_s >= until_s)]
        if not len(time_s):
            continue
        a, b = (
            np.array([np.interp(time_s, tracks[i][:, 0], tracks[i][:, c]) for c in (1, 2, 3)])
            for i in pair
        )
        across_m, up_m = np.hypot(*(a - b)[:2]), np.abs(a - b)[2]
        ratio = np.maximum(across_m / separation.horizontal_m, up_m / separation.vertical_m)
        at = int(ratio.argmin())
        yield Encounter(pair, *(float(values[at]) for values in (time_s, across_m, up_m, ratio)))
