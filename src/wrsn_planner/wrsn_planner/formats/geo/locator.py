"""Bringing positions into the site's metres, and saying why when one does not belong there."""

from collections.abc import Callable, Sequence

import numpy as np

from wrsn_planner.airspace import Projection
from wrsn_planner.formats.geo.crs import LOCAL, WGS84, is_planar, to_degrees
from wrsn_planner.formats.listings.records import Record
from wrsn_planner.formats.text.limits import SITE_RADIUS_M
from wrsn_planner.formats.text.wording import listed
from wrsn_planner.model import Floats, GeoPoint, InputError

STAND_IN_ORIGIN = GeoPoint(47.397742, 8.545594)
"""Where PX4's simulator starts; a local site with no origin is put there."""

_STRAY_M = 5000.0


class Locator:
    """The site's frame, centred on its sensors unless the user's own metres have an origin."""

    def __init__(self, sensors: Sequence[Record], origin: Record | None) -> None:
        self._on_the_map = origin is not None or all(record.crs != LOCAL for record in sensors)
        self._has_local = origin is not None or not self._on_the_map
        if self._on_the_map:
            self.origin = _middle([origin] if origin else sensors)
        else:
            self.origin = STAND_IN_ORIGIN
        self.projection = Projection(self.origin)

    def place(self, records: Sequence[Record]) -> Floats:
        """x and y, a row for each."""
        xy = np.empty((len(records), 2))
        for crs in dict.fromkeys(record.crs for record in records):
            rows = [row for row, record in enumerate(records) if record.crs == crs]
            xy[rows] = self._place_alike([records[row] for row in rows])
        return xy

    def _place_alike(self, records: list[Record]) -> Floats:
        given = np.array([(record.east, record.north) for record in records])
        return self.convert(records[0].crs, given, lambda row: records[row].where)

    def convert(
        self, crs: str, given: Floats, where: Callable[[int], str], within_m: float = SITE_RADIUS_M
    ) -> Floats:
        """`given` holds east and north in `crs`; `where` names a row of it."""
        if not (self._has_local if crs == LOCAL else self._on_the_map):
            raise InputError(
                f"{where(0)}: the site mixes local metres with positions on the map, but has no "
                "origin. Add `origin: {lat: ..., lon: ...}` to the site file: where x and y are 0."
            )
        xy = self._local(crs, given)
        for index in np.flatnonzero(~(np.hypot(*xy.T) < within_m))[:1]:
            raise InputError(f"{where(index)}: {self._diagnosis(crs, *given[index])}")
        return xy

    def mended(self, crs: str, given: Floats) -> Floats:
        """Where each position would lie if it were swapped, or if either sign were changed."""
        tries = np.vstack([given[:, ::-1], given * (-1, 1), given * (1, -1)])
        return np.nan_to_num(self._local(crs, tries), nan=1e9, posinf=1e9).reshape(3, -1, 2)

    def _local(self, crs: str, given: Floats) -> Floats:
        if crs == LOCAL:
            return given
        lat, lon = to_degrees(crs, given[:, 0], given[:, 1])
        # Lists, since pyproj takes an array of one for a scalar.
        return np.column_stack(self.projection.to_local(lat.tolist(), lon.tolist()))

    def _diagnosis(self, crs: str, east: float, north: float) -> str:
        tries = np.array([(east, north), (north, east), (-east, north), (east, -north)])
        as_given, swapped, *mirrored = np.hypot(*self._local(crs, tries).T)
        if not np.isfinite(as_given):
            return _nonsense(crs, east, north, swapped <= SITE_RADIUS_M)
        pair = "x and y" if is_planar(crs) else "latitude and longitude"
        if swapped <= SITE_RADIUS_M:
            advice = f"Its {pair}, or theirs, are probably swapped."
        elif min(mirrored) <= SITE_RADIUS_M:
            advice = "A minus sign is probably missing: south and west are negative."
        else:
            advice = (
                f"A site reaches {SITE_RADIUS_M / 1000:g} km at most. Correct it, or remove it."
            )
        centre = "the origin" if self._has_local else "the rest of the site's sensors"
        return f"{_shown(crs, east, north)} is {as_given / 1000:,.0f} km from {centre}. {advice}"


def _shown(crs: str, east: float, north: float) -> str:
    if is_planar(crs):
        return f"x {east:.10g}, y {north:.10g}"
    return f"latitude {north:.10g}, longitude {east:.10g}"


def _nonsense(crs: str, east: float, north: float, swapped: bool) -> str:
    shown = _shown(crs, east, north)
    if is_planar(crs):
        advice = "x and y are probably swapped." if swapped else "Check the crs and the numbers."
        return f"{shown} lies outside the region of {crs}. {advice}"
    if min(abs(east), abs(north)) > 360:
        return f"{shown} are not degrees. If projected, call them x and y and give the crs."
    if abs(north) <= 90:
        return f"longitude {east:.10g} is not between -180 and 180. Correct it."
    advice = "Latitude and longitude are probably swapped." if swapped else "Correct it."
    return f"latitude {north:.10g} is not between -90 and 90. {advice}"


def _middle(records: Sequence[Record]) -> GeoPoint:
    """The one nearest to their median, which neither a stray nor the 180th meridian moves."""
    crs = next(record.crs for record in records if record.crs != LOCAL)
    group = sorted(
        (record for record in records if record.crs == crs), key=lambda r: (r.north, r.east)
    )
    east, north = np.array([(record.east, record.north) for record in group]).T
    lat, lon = to_degrees(crs, east, north)
    if np.isnan(lat).all():
        first = next(record for record in records if record.crs == crs)
        swapped = not np.isnan(to_degrees(crs, north, east)[0]).any()
        raise InputError(f"{first.where}: {_nonsense(crs, first.east, first.north, swapped)}")
    phi, lam = np.radians(lat), np.radians(lon)
    vectors = np.column_stack([np.cos(phi) * np.cos(lam), np.cos(phi) * np.sin(lam), np.sin(phi)])
    off = np.linalg.norm(vectors - np.nanmedian(vectors, axis=0), axis=1)
    best = np.nanargmin(off.round(10))
    east_deg = float(lon[best])
    if crs == WGS84 and abs(east_deg) > 180:
        east_deg = (east_deg + 180) % 360 - 180
    return GeoPoint(float(lat[best]), east_deg)


def note_strays(records: Sequence[Record], xy: Floats, notes: list[str]) -> None:
    """A mistyped digit may leave a sensor within the site's limit, but far from all others."""
    off_m = np.hypot(*(xy - np.median(xy, axis=0)).T)
    strays = np.flatnonzero(off_m > max(_STRAY_M, 10 * float(np.quantile(off_m, 0.75))))
    if len(strays):
        notes.append(
            f"Check the position of {listed([records[i].id for i in strays.tolist()])}: up to "
            f"{off_m.max() / 1000:.1f} km from the other sensors."
        )
