"""OpenAir, with the records that its version 2 adds."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyproj

from wrsn_planner.formats.geo.crs import WGS84
from wrsn_planner.formats.listings.source import Feature, Layer, Vertex
from wrsn_planner.formats.tables.quantities import LENGTH
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.cells import Cell, text_of
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.formats.zones.terms import FORMAT, PROBLEM, UNSTATED
from wrsn_planner.model import InputError

_ARC_ERROR_M = 0.5  # by which an arc's chords may stray from it
_WIDEST_STEP_DEG = 10.0
_RADII_DIFFER = 0.2  # by more than this share, the ends of an arc are not on one circle

_PROHIBITED = {"P", "PROHIBITED"}
_FOR_INFORMATION = {"FIR", "UIR", "FIS", "ACCSEC"}
"""These span whole regions. Every other class and type needs an authorisation."""
_DESCRIBING = {"AC", "AY", "AN", "AI", "AL", "AH"}
_IGNORED = {"AT", "AF", "AG", "AX", "SP", "SB"}
"""Labels, radio and transponder settings, and colours."""
_TERRAIN = {"TO", "TC"}

_ANGLE = r"(\d{1,3}(?:\.\d+)?)(?: ?: ?(\d{1,2}(?:\.\d+)?))?(?: ?: ?(\d{1,2}(?:\.\d+)?))? ?"
_POSITION = re.compile(rf"{_ANGLE}([NS])[ ,]*{_ANGLE}([EW])[ ,]*")
_RECORD = re.compile(r"([A-Za-z]{1,2})(?:\s+|$)(.*)")


def is_openair(text: str) -> bool:
    starts = (r"^[ \t]*(AC|AN)[ \t]+\S", r"^[ \t]*(D[PABCY][ \t]+\d|V[ \t]+X[ \t]*=|A[LH][ \t])")
    lines = text[: limits.MB].replace("\r", "\n")
    return all(re.search(start, lines, re.MULTILINE | re.IGNORECASE) for start in starts)


def openair_layer(text: str, path: Path) -> Layer:
    features: list[Feature] = []
    geod, zone, vertices = pyproj.Geod(ellps="WGS84"), None, 0
    for number, line in enumerate(text.splitlines(), 1):
        if not (line := " ".join(line.partition("*")[0].strip("\x1a").split())):
            continue
        record = _RECORD.fullmatch(line)
        key, value = (record[1].upper(), record[2]) if record else ("", "")
        if key == "AC":
            features += zone.features() if zone else ()
            zone = _Zone(geod, f"line {number}")
        try:
            if zone is not None:
                vertices += zone.read(key, value)
            elif key not in _IGNORED:
                raise ValueError("comes before the first AC, which begins a zone")
        except ValueError as problem:
            name = f" ({quoted(zone.about['AN'])})" if zone and "AN" in zone.about else ""
            raise InputError(
                f"{path}, line {number}{name}: {quoted(line)} {problem}. Correct it, or remove "
                "the zone."
            ) from None
        limits.require_at_most(limits.ZONE_FILE_VERTICES, vertices, "vertices", path)
    return Layer(str(path), [*features, *(zone.features() if zone else ())], WGS84)


@dataclass
class _Zone:
    geod: pyproj.Geod
    place: str
    about: dict[str, str] = field(default_factory=dict)
    ring: list[Vertex] = field(default_factory=list)
    airway: list[Vertex] = field(default_factory=list)
    circles: list[tuple[Vertex, float]] = field(default_factory=list)
    centre: Vertex | None = None
    clockwise: bool = True
    width_m: float = 0.0
    problem: str | None = None
    """One that leaves it known where the zone is, and so matters only near the site."""

    def read(self, key: str, value: str) -> int:
        """Gives the number of vertices that the record adds."""
        before = len(self.ring)
        if key in _DESCRIBING:
            if key in self.about and self.about[key] != value:
                raise ValueError(f"is the zone's second {key}")
            self.about[key] = value
        elif key == "AA":
            self.about[key] = value
        elif key == "V":
            self._set(*(part.strip().upper() for part in value.partition("=")[::2]))
        elif key in ("DP", "DY"):
            if key == "DY" and not self.width_m:
                raise ValueError("needs the airway's width before it, as V W=")
            (self.ring if key == "DP" else self.airway).extend(_positions(value, 1))
        elif key in ("DA", "DB", "DC"):
            self._curve(key, value)
        elif key in _TERRAIN and (self.ring or self.circles):
            raise ValueError("begins an outline of terrain, which is not airspace")
        elif key not in _IGNORED | _TERRAIN:
            raise ValueError("is no OpenAir record")
        return max(1, len(self.ring) - before)

    def features(self) -> Iterator[Feature]:
        about = self.about
        classes = {about.get(key, "").upper() for key in ("AC", "AY")}
        kind = "NO_RESTRICTION" if classes & _FOR_INFORMATION else "REQ_AUTHORISATION"
        properties: dict[str, Cell] = {
            FORMAT: "OpenAir",
            "name": text_of(about.get("AN")),
            "identifier": text_of(about.get("AI")),
            "restriction": "PROHIBITED" if classes & _PROHIBITED else kind,
            "lowerLimit": about.get("AL"),
            "upperLimit": about.get("AH"),
            # A bare number is in feet. On the safe side, a floor counts from the sea.
            "uom": "ft",
            "lowerReference": "AMSL",
            "upperReference": UNSTATED,
            "permanent": "NO" if "AA" in about else None,
        }
        if self.problem:
            properties[PROBLEM] = self.problem
        for centre, radius_m in self.circles:
            yield Feature(self.place, "point", [[centre]], properties | {"radius_m": radius_m})
        if self.airway:
            strip = properties | {"radius_m": self.width_m / 2}
            yield Feature(self.place, "line", [self.airway], strip)
        if self.ring:
            yield Feature(self.place, "polygon", [self.ring], properties)
        if not (self.ring or self.airway or self.circles):
            yield Feature(self.place, "nothing", [], properties)

    def _set(self, name: str, value: str) -> None:
        if name == "X":
            (self.centre,) = _positions(value, 1)
        elif name == "D" and value in ("+", "-"):
            self.clockwise = value == "+"
        elif name == "W":
            self.width_m = max(self.width_m, _length_m(value))
        elif name != "Z":  # the zoom at which a map shows the zone
            raise ValueError("sets neither a centre (X), a direction (D=+ or D=-) nor a width (W)")

    def _curve(self, key: str, value: str) -> None:
        if (centre := self.centre) is None:
            raise ValueError("needs its centre before it, as V X=")
        if key == "DC":
            self.circles.append((centre, _length_m(value)))
        elif key == "DA":
            parts = value.split(",")
            if len(parts) != 3 or not all(re.fullmatch(r" ?-?\d+(\.\d*)? ?", p) for p in parts[1:]):
                raise ValueError("is not a radius and two bearings")
            self._arc(centre, *((float(bearing), _length_m(parts[0])) for bearing in parts[1:]))
        else:
            ends = [self.geod.inv(*centre[:2], *end[:2])[::2] for end in _positions(value, 2)]
            near_m, far_m = sorted(radius_m for _, radius_m in ends)
            if far_m - near_m > _RADII_DIFFER * far_m:
                self.problem = f"an arc's ends are {near_m:.0f} and {far_m:.0f} m from its centre"
            self._arc(centre, *ends)

    def _arc(self, centre: Vertex, *ends: tuple[float, float]) -> None:
        """Each end is a bearing and a radius. Equal bearings make a whole turn."""
        (first_deg, first_m), (last_deg, last_m) = ends
        sign = 1 if self.clockwise else -1
        turn_deg = (sign * (last_deg - first_deg)) % 360 or 360
        step_deg = math.degrees(math.sqrt(8 * _ARC_ERROR_M / max(first_m, last_m, _ARC_ERROR_M)))
        shares = np.linspace(0, 1, 1 + math.ceil(turn_deg / min(step_deg, _WIDEST_STEP_DEG)))
        lon, lat, _ = self.geod.fwd(
            np.full(len(shares), centre[0]),
            np.full(len(shares), centre[1]),
            first_deg + sign * turn_deg * shares,
            first_m + (last_m - first_m) * shares,
        )
        self.ring += [
            (east, north, None) for east, north in zip(lon.tolist(), lat.tolist(), strict=True)
        ]


def _length_m(text: str) -> float:
    match = re.fullmatch(r"(\d+\.?\d*|\.\d+) ?(NM)?", text.strip().upper())
    if match is None or not 0 < float(match[1]) * LENGTH["nm"] <= limits.ZONE_RADIUS_M:
        raise ValueError("has no length in nautical miles")
    return float(match[1]) * LENGTH["nm"]


def _positions(text: str, count: int) -> list[Vertex]:
    found: list[Vertex] = []
    rest = text.upper()
    while match := _POSITION.match(rest):
        parts, rest = match.groups(), rest[match.end() :]
        found.append((_degrees(parts[4:], 180), _degrees(parts[:4], 90), None))
    if rest or len(found) != count:
        what = "two positions" if count > 1 else "a position"
        raise ValueError(f"is not {what} such as 46:30:15 N 007:45:00 E")
    return found


def _degrees(parts: tuple[str | None, ...], most: float) -> float:
    whole, minutes, seconds = (float(part or 0) for part in parts[:3])
    degrees = whole + minutes / 60 + seconds / 3600
    if max(minutes, seconds) > 60 or degrees > most:
        raise ValueError("has an angle that is out of range")
    return -degrees if parts[3] in ("S", "W") else degrees
