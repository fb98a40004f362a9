"""What every kind of log holds: values against time, and the flights that they make."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from wrsn_planner.airspace import Projection
from wrsn_planner.calibration import LoggedFlight
from wrsn_planner.model import Floats, GeoPoint, InputError

_LONGEST_FLIGHT_S = 86_400.0
_BREAK_S = 120.0
"""A recording that stops for longer is two recordings."""


class Series(NamedTuple):
    """In order of time."""

    time_s: Floats
    values: Floats

    @staticmethod
    def of(time_s: ArrayLike, values: ArrayLike) -> "Series":
        times_s = np.asarray(time_s, dtype=float)
        order = np.argsort(times_s, kind="stable")
        return Series(times_s[order], np.asarray(values, dtype=float)[order])

    def at(self, time_s: Floats) -> Floats:
        """The last value by each time; NaN before the first."""
        index = np.searchsorted(self.time_s, time_s, side="right")
        return np.concatenate(([np.nan], self.values))[index]


NOTHING = Series.of([], [])


@dataclass(frozen=True, eq=False)
class Recording:
    position: Series
    """Rows of latitude, longitude and altitude; or of x, y and altitude if `in_metres`."""
    power_w: Series
    armed: Series = NOTHING
    landed: Series = NOTHING
    piloted: Series = NOTHING
    in_metres: bool = False

    def flights(self) -> Iterator[tuple[LoggedFlight, Projection]]:
        """Each arming. Without any word of arming, each unbroken stretch."""
        time_s, places = self.position
        places = places.reshape(-1, 3)
        fixed = np.isfinite(time_s + places.sum(axis=1)) & (np.abs(places) < 1e8).all(axis=1)
        if not self.in_metres:
            # A receiver without a fix reports latitude 0, longitude 0.
            fixed &= (np.abs(places[:, 0]) <= 90) & places[:, :2].any(axis=1)
        time_s, first = np.unique(time_s[fixed], return_index=True)
        places = places[fixed][first]
        for start_s, end_s in self._armings():
            kept = np.flatnonzero((time_s >= start_s) & (time_s <= end_s))
            for rows in np.split(kept, np.flatnonzero(np.diff(time_s[kept]) > _BREAK_S) + 1):
                if len(rows) >= 3:
                    rows = rows[time_s[rows] <= time_s[rows[0]] + _LONGEST_FLIGHT_S]
                    yield self._flight(time_s[rows], places[rows], end_s)

    def _armings(self) -> Iterator[tuple[float, float]]:
        if not len(self.armed.time_s):
            yield -np.inf, np.inf
        armed_s = None
        for time_s, armed in zip(*self.armed, strict=True):
            if armed and armed_s is None:
                armed_s = float(time_s)
            elif not armed and armed_s is not None:
                yield armed_s, float(time_s)
                armed_s = None
        if armed_s is not None:
            yield armed_s, np.inf

    def _flight(
        self, time_s: Floats, places: Floats, end_s: float
    ) -> tuple[LoggedFlight, Projection]:
        if self.in_metres:
            projection, (x_m, y_m) = Projection(GeoPoint(0.0, 0.0)), places.T[:2]
        else:
            lat, lon = places[len(places) // 2, :2]
            projection = Projection(GeoPoint(float(lat), (float(lon) + 180) % 360 - 180))
            x_m, y_m = np.nan_to_num(projection.to_local(places[:, 0], places[:, 1]), posinf=1e8)
        states = (series.at(time_s) for series in (self.power_w, self.landed, self.piloted))
        power_w, landed, piloted = states
        armed, disarmed_s = len(self.armed.time_s) > 0, end_s if end_s < np.inf else None
        flight = LoggedFlight(
            time_s, x_m, y_m, places[:, 2], power_w, landed, piloted, armed, None, disarmed_s
        )
        return flight, projection

    def require_flights(self, name: str) -> list[tuple[LoggedFlight, Projection]]:
        if len(self.armed.time_s) and not self.armed.values.any():
            raise InputError(f"{name} holds no flight: the vehicle was never armed.")
        if not (flights := list(self.flights())):
            raise InputError(
                f"{name} holds no position from a flight. Fly outdoors, with a satellite fix."
            )
        return flights


def not_a_multicopter(name: str) -> InputError:
    return InputError(f"{name} is not a multicopter's log, and wrsn models no other vehicle.")
