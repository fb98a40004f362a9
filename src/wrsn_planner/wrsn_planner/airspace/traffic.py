"""Who is where and when, and how long a take-off must wait to keep clear."""

import math
from collections.abc import Hashable, Sequence

import numpy as np
import shapely

from wrsn_planner.model import Floats, Separation
from wrsn_planner.physics import Leg

# Planned tracks keep this much more than the set distances, since drones cut corners and wander.
TRACKING_M = 2.0
_HEIGHT_TRACKING_M = 0.5
_SPARE_S = 0.5
_FIRST_HORIZON_S = 600.0
_SHORT_TRACK = 100  # legs

# The columns of a track: one row a leg.
_START, _END = slice(0, 3), slice(3, 6)
_FROM_S, _UNTIL_S, _SLACK_S = 6, 7, 8
_LOW, _HIGH = slice(9, 12), slice(12, 15)


class Traffic:
    """Booked tracks. Two with the same `owner` never conflict: they are one drone's."""

    def __init__(self, separation: Separation | None) -> None:
        self._separation = separation
        self._tracks: dict[Hashable, Floats] = {}
        self._owners: dict[Hashable, str] = {}

    def add(self, key: Hashable, legs: Sequence[Leg], start_s: float, owner: str = "") -> None:
        """Book legs that follow each other from `start_s`, in place of any under that key."""
        if self._separation is not None and legs:
            self._tracks[key] = _track(legs, start_s, self._separation)
            self._owners[key] = owner

    def remove(self, key: Hashable) -> None:
        self._tracks.pop(key, None)
        self._owners.pop(key, None)

    def forget_before(self, time_s: float) -> None:
        """Drop the tracks that can no longer meet one that starts at `time_s` or later."""
        spare_s = 0.0 if self._separation is None else self._separation.slack_s + _SPARE_S
        for key, track in list(self._tracks.items()):
            if track[-1, _UNTIL_S] + track[:, _SLACK_S].max() + spare_s < time_s:
                self.remove(key)

    def delay_s(self, legs: Sequence[Leg], start_s: float, owner: str | None = None) -> float:
        """The least delay after which the legs meet nothing; inf if something never leaves."""
        others = [key for key in self._tracks if self._owners[key] != owner]
        if self._separation is None or not others or not legs:
            return 0.0
        ours = _track(legs, start_s, self._separation)
        slack_s = ours[:, _SLACK_S].max()
        # Most delays are short, so what is booked far ahead is looked at only when one is not.
        horizon_s = _FIRST_HORIZON_S
        while True:
            span_s = start_s - slack_s, ours[-1, _UNTIL_S] + slack_s + horizon_s
            theirs = np.concatenate([self._during(key, *span_s) for key in others])
            delay_s = _first_gap_s(_barred_delays(ours, theirs, self._separation))
            if delay_s <= horizon_s or math.isinf(delay_s):
                return delay_s
            horizon_s = 4 * delay_s

    def _during(self, key: Hashable, from_s: float, until_s: float) -> Floats:
        """The legs of a track that can be under way between two times."""
        track = self._tracks[key]
        if len(track) > _SHORT_TRACK:
            begun = track[:, _FROM_S] - track[:, _SLACK_S] <= until_s
            return np.asarray(track[begun & (track[:, _UNTIL_S] + track[:, _SLACK_S] >= from_s)])
        return track


def _first_gap_s(barred: list[tuple[float, float]]) -> float:
    delay_s = 0.0
    for from_s, until_s in sorted(barred):
        if from_s > delay_s:
            break
        if until_s >= delay_s:
            delay_s = until_s + _SPARE_S
    return delay_s


def _track(legs: Sequence[Leg], start_s: float, separation: Separation) -> Floats:
    rows, time_s, airborne_s = [], start_s, 0.0
    for leg in legs:
        if leg.phase == "takeoff":
            airborne_s = 0.0
        if not leg.phase.startswith("ground"):
            airborne_s += leg.time_s
        slack_s = separation.slack_s + separation.slack_fraction * airborne_s
        rows.append((*leg.start, *leg.end, time_s, time_s + leg.time_s, slack_s))
        time_s += leg.time_s
    track = np.array(rows, dtype=float)
    ends = track[:, _START], track[:, _END]
    return np.hstack([track, np.minimum(*ends), np.maximum(*ends)])


def _barred_delays(
    ours: Floats, theirs: Floats, separation: Separation
) -> list[tuple[float, float]]:
    """The spans of delay that would bring one of our legs too near one of theirs."""
    across_m = separation.horizontal_m + TRACKING_M
    up_m = separation.vertical_m + _HEIGHT_TRACKING_M
    ahead = theirs[:, _UNTIL_S] + theirs[:, _SLACK_S] + ours[:, _SLACK_S].max()
    relevant = ahead >= ours[0, _FROM_S]
    for axis in (0, 1):
        low, high = _LOW.start + axis, _HIGH.start + axis
        relevant &= theirs[:, high] > ours[:, low].min() - across_m
        relevant &= theirs[:, low] < ours[:, high].max() + across_m
    if not relevant.any():
        return []
    theirs = theirs[relevant]
    near = np.ones((len(ours), len(theirs)), dtype=bool)
    for axis, reach_m in enumerate((across_m, across_m, up_m)):
        low, high = _LOW.start + axis, _HIGH.start + axis
        near &= ours[:, low, None] < theirs[:, high] + reach_m
        near &= ours[:, high, None] > theirs[:, low] - reach_m
    rows, columns = np.nonzero(near)
    if not len(rows):
        return []
    a, b = ours[rows], theirs[columns]
    times, heights = _part_near(np.concatenate([a, b]), np.concatenate([b, a]), across_m)
    a_times, b_times = times[:, : len(a)], times[:, len(a) :]
    a_heights, b_heights = heights[:, : len(a)], heights[:, len(a) :]
    meets = (
        (shapely.distance(_lines(a), _lines(b)) < across_m)
        & (a_heights.min(axis=0) < b_heights.max(axis=0) + up_m)
        & (b_heights.min(axis=0) < a_heights.max(axis=0) + up_m)
    )
    slack_s = a[:, _SLACK_S] + b[:, _SLACK_S]
    from_s, until_s = b_times[0] - a_times[1] - slack_s, b_times[1] - a_times[0] + slack_s
    return list(zip(from_s[meets].tolist(), until_s[meets].tolist(), strict=True))


def _lines(track: Floats) -> Floats:
    return np.asarray(shapely.linestrings(np.stack([track[:, 0:2], track[:, 3:5]], axis=1)))


def _part_near(a: Floats, b: Floats, reach_m: float) -> tuple[Floats, Floats]:
    """The times and altitudes at which each leg of `a` enters and leaves a box round its `b`."""
    b_step = b[:, 3:5] - b[:, 0:2]
    b_length_m = np.hypot(b_step[:, 0], b_step[:, 1])
    heading = np.arctan2(b_step[:, 1], b_step[:, 0])
    along = np.column_stack([np.cos(heading), np.sin(heading)])
    across = np.column_stack([-along[:, 1], along[:, 0]])
    offset, step = a[:, 0:2] - b[:, 0:2], a[:, 3:5] - a[:, 0:2]

    shares = np.array([np.zeros(len(a)), np.ones(len(a))])
    for axis, far_m in ((along, b_length_m + reach_m), (across, reach_m)):
        at_m, rate_m = (offset * axis).sum(axis=1), (step * axis).sum(axis=1)
        moving = np.abs(rate_m) > 1e-6
        crossings = np.array([-reach_m - at_m, far_m - at_m]) / np.where(moving, rate_m, 1.0)
        shares[0] = np.maximum(shares[0], np.where(moving, crossings.min(axis=0), 0.0))
        shares[1] = np.minimum(shares[1], np.where(moving, crossings.max(axis=0), 1.0))

    span_s = a[:, _UNTIL_S] - a[:, _FROM_S]
    times_s = a[:, _FROM_S] + shares * np.where(np.isfinite(span_s), span_s, 0.0)
    times_s[1, ~np.isfinite(span_s)] = math.inf
    return times_s, a[:, 2] + shares * (a[:, 5] - a[:, 2])
