"""Published limits on the datum of a site's elevations, on the safe side of every doubt."""

from dataclasses import dataclass
from typing import Literal

from wrsn_planner.formats.zones.terms import Limit
from wrsn_planner.model import GeoPoint, Level

Stated = Literal["sea", "ellipsoid", "local"]

# How far the sea lies above the WGS 84 ellipsoid, at the least and the most: anywhere, and
# throughout a box round Europe.
_GEOID_M = (-107.0, 86.0)
_EUROPE_GEOID_M = (0.0, 70.0)
_EUROPE_LAT, _EUROPE_LON = (36.0, 72.0), (-25.0, 35.0)
# A flight level is this much lower at 950 hPa and higher at 1050 hPa. Air that is 30 K colder or
# warmer than standard moves it by this share too.
_LOW_PRESSURE_M, _HIGH_PRESSURE_M = 550.0, 310.0
_TEMPERATURE_SHARE = 0.12


@dataclass(frozen=True)
class Datum:
    stated: Stated | None
    """What the site's elevations count from; None for the sea or the ellipsoid."""
    origin: GeoPoint
    shift_m: float = 0.0
    """By which the terrain model was moved, which leaves it open which of the two is right."""

    @property
    def doubt_m(self) -> float:
        """By how much a floor above the sea is lowered."""
        return -self._zero_m("sea")[0]

    def floor(self, limit: Limit | None) -> Level | None:
        if limit is None or limit.reference == "ground":
            return limit and Level(limit.height_m, "ground", limit.text)
        if self.stated == "local":
            return Level(0.0, "ground", f"{limit.text} (taken as the ground: elevation unknown)")
        height_m = limit.height_m
        if limit.reference == "pressure":
            height_m = (1 - _TEMPERATURE_SHARE) * height_m - _LOW_PRESSURE_M
        height_m += self._zero_m(limit.reference)[0]
        lowered = limit.height_m - height_m >= 1
        text = limit.text + f" (taken as an elevation of {height_m:.0f} m)" * lowered
        return Level(height_m, "sea", text)

    def ceiling(self, limit: Limit | None) -> Level | None:
        if limit is None:
            return None
        # A ceiling that counts from the ground is never under it, so its zone holds everywhere.
        if limit.reference == "ground" or self.stated == "local":
            return Level(limit.height_m, "ground", limit.text)
        height_m = limit.height_m
        if limit.reference == "pressure":
            height_m = (1 + _TEMPERATURE_SHARE) * height_m + _HIGH_PRESSURE_M
        return Level(height_m + self._zero_m(limit.reference)[1], "sea", limit.text)

    def _zero_m(self, reference: str) -> tuple[float, float]:
        """The least and the most that the sea, or the ellipsoid, may be on the site's datum."""
        lat, lon = self.origin.lat, self.origin.lon
        in_europe = (
            _EUROPE_LAT[0] <= lat <= _EUROPE_LAT[1] and _EUROPE_LON[0] <= lon <= _EUROPE_LON[1]
        )
        low_m, high_m = _EUROPE_GEOID_M if in_europe else _GEOID_M
        own = "ellipsoid" if reference == "ellipsoid" else "sea"
        other_m = (-high_m, -low_m) if own == "ellipsoid" else (low_m, high_m)
        if self.stated is not None:
            return (0.0, 0.0) if self.stated == own else other_m
        return min(0.0, other_m[0]) + min(0.0, self.shift_m), max(0.0, other_m[1]) + max(
            0.0, self.shift_m
        )
