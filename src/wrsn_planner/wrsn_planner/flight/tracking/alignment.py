"""Whether a drone had the RTK fix or the beacon that its charger needs."""

from dataclasses import dataclass

from wrsn_planner.flight.tracking.meter import GAP_S
from wrsn_planner.flight.tracking.observer import Seen
from wrsn_planner.model import Sortie

_OUTAGE_S = 3.0
"""A shorter loss of the fix or of the beacon does no harm."""
_FIRST_SIGHTING_S = 1.0
_DESCENDING_M = 2.0
_BLIND_BELOW_M = 3.0
"""A camera may lose its beacon this near to the ground."""


@dataclass(slots=True)
class Alignment:
    unfixed_s: float = 0.0
    """For how long it has flown without an RTK fix."""
    sighted: bool = False
    unsighted_s: float = 0.0
    beacon_lost: bool = False
    """PX4 does not go back to a beacon once it has begun to land without it."""

    @property
    def fix_lost(self) -> bool:
        return self.unfixed_s >= _OUTAGE_S

    def follow_fix(self, seen: Seen, elapsed_s: float) -> None:
        if seen.telemetry.airborne:
            unfixed_s = self.unfixed_s + min(elapsed_s, GAP_S)
            self.unfixed_s = 0.0 if seen.telemetry.has_rtk else unfixed_s

    def follow_landing(self, sortie: Sortie, seen: Seen, elapsed_s: float) -> None:
        low_m = sortie.destination.position.elevation_m + _BLIND_BELOW_M
        descends = low_m < seen.altitude_m < sortie.waypoints[-1].altitude_m - _DESCENDING_M
        if seen.telemetry.sees_beacon:
            self.sighted, self.unsighted_s = True, 0.0
        elif descends and elapsed_s <= GAP_S:
            self.unsighted_s += elapsed_s
        self.beacon_lost |= self.unsighted_s > (_OUTAGE_S if self.sighted else _FIRST_SIGHTING_S)
