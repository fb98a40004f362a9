"""Every sensor's level and time left, as arrays, now or at a past moment."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from wrsn_planner.dispatch.requests.drain import Belief
from wrsn_planner.model import Floats, Site

_SPANS_S = {
    "10 min": 600,
    "30 min": 1800,
    **{f"{hours} h": 3600 * hours for hours in (1, 3, 6, 12, 24)},
    **{f"{days} days": 86400 * days for days in (3, 7, 14, 30)},
}
_BAND_SHARES = (0.16, 0.4)
"""The two bands of little time left end near these shares of a typical sensor's whole life."""
_UNHEARD = 4


@dataclass(frozen=True, slots=True)
class Levels:
    """One value for each sensor of the site, in its order."""

    time_s: float
    energy_j: Floats
    drain_w: Floats
    heard: NDArray[np.bool_]
    """Where False, the other figures follow from the site file alone."""
    left_s: Floats
    """Until it reaches its minimum; infinite if it does not drain."""
    due_in_s: Floats
    """Until it falls below its threshold."""


class Gauges:
    """What is fixed about one site's sensors."""

    def __init__(self, site: Site, *, planned: bool) -> None:
        """A site that is flown to a plan has no readings, so the site file's levels are shown."""
        sensors = site.sensors
        self.ids = [sensor.id for sensor in sensors]
        self.index = {sensor_id: index for index, sensor_id in enumerate(self.ids)}
        self.capacity_j = np.array([s.capacity_j for s in sensors], dtype=float)
        self.minimum_j = np.array([s.minimum_j for s in sensors], dtype=float)
        self.target_j = np.array([s.target_j for s in sensors], dtype=float)
        thresholds_j = [min(s.request_below, s.fill_to) * s.capacity_j for s in sensors]
        self.threshold_j = np.maximum(thresholds_j, self.minimum_j)
        self._stated = [(0.0, s.energy_j, s.drain_w) for s in sensors]
        self._planned = planned

    def now(self, beliefs: Mapping[str, Belief], time_s: float) -> Levels:
        found = [beliefs.get(sensor_id) for sensor_id in self.ids]
        rows = [
            (belief.time_s, belief.energy_j, belief.drain_w) if belief else stated
            for belief, stated in zip(found, self._stated, strict=True)
        ]
        return self._levels(time_s, rows, [belief is not None for belief in found])

    def then(
        self,
        known: Sequence[tuple[float | None, float | None, float]],
        drain_w: Floats,
        time_s: float,
    ) -> Levels:
        """From each sensor's last reading and the charges since, at today's drain."""
        rows = [
            (read_s or 0.0, (stated[1] if read_j is None else read_j) + given_j, watts)
            for (read_s, read_j, given_j), stated, watts in zip(
                known, self._stated, drain_w.tolist(), strict=True
            )
        ]
        heard = [read_s is not None or given_j > 0 for read_s, _, given_j in known]
        return self._levels(time_s, rows, heard)

    def bands(self, levels: Levels) -> tuple[NDArray[np.intp], list[dict[str, object]]]:
        """Each sensor's band of time left, and the name and size of each band."""
        draining = levels.drain_w > 0
        lives_s = (self.target_j - self.minimum_j)[draining] / levels.drain_w[draining]
        life_s = float(np.median(lives_s)) if draining.any() else np.inf
        spans = list(_SPANS_S)
        short, long = (
            sum(s <= share * life_s for s in _SPANS_S.values()) for share in _BAND_SHARES
        )
        long = max(long - 1, 1)
        first, second = spans[min(max(short - 1, 0), long - 1)], spans[long]
        bands = np.searchsorted([0, _SPANS_S[first], _SPANS_S[second]], levels.left_s)
        bands[~levels.heard & (not self._planned)] = _UNHEARD
        names = ("Empty", f"Under {first}", f"Under {second}", "Longer", "Not heard")
        counts = np.bincount(bands, minlength=_UNHEARD).tolist()
        return bands, [{"name": name, "count": n} for name, n in zip(names, counts, strict=False)]

    def shown(self, levels: Levels) -> dict[str, object]:
        """For the map: one digit for each sensor, and the legend."""
        bands, legend = self.bands(levels)
        return {"bands": (bands + ord("0")).astype(np.uint8).tobytes().decode(), "legend": legend}

    def _levels(
        self, time_s: float, rows: Sequence[tuple[float, float, float]], heard: Sequence[bool]
    ) -> Levels:
        since_s, then_j, drain_w = np.array(rows, dtype=float).reshape(-1, 3).T
        energy_j = np.clip(then_j - drain_w * np.maximum(0, time_s - since_s), 0, self.capacity_j)

        def until_s(level_j: Floats) -> Floats:
            spare_j = energy_j - level_j
            seconds = np.where(spare_j > 0, np.inf, 0.0)
            np.divide(spare_j, drain_w, out=seconds, where=(spare_j > 0) & (drain_w > 0))
            return seconds

        left_s, due_in_s = until_s(self.minimum_j), until_s(self.threshold_j)
        return Levels(time_s, energy_j, drain_w, np.array(heard, dtype=bool), left_s, due_in_s)
