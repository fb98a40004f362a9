"""Areas, no-fly zones and fences, from files and from the site file."""

import re
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import shapely

from wrsn_planner.airspace import polygon
from wrsn_planner.formats.geo.crs import LOCAL, is_planar
from wrsn_planner.formats.geo.locator import Locator
from wrsn_planner.formats.geo.outlines import Outline, outlines_of
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.yaml_text import Node
from wrsn_planner.model import Circle, Floats, InputError, Ring, Zone

# An edge that is straight on the user's map bends on ours: by 0.4 m over 2 km at 78 degrees.
_LONGEST_EDGE_M = 2000.0
_CLOSED_WITHIN_M = 1.0
_SLIP_SHARE = 0.01
"""A loop this small beside its polygon is a slip of the hand, not a doubt about the shape."""


@dataclass(frozen=True)
class SiteZones:
    area: tuple[Zone, ...]
    no_fly: tuple[Zone, ...]
    no_pad: tuple[Zone, ...]
    fence: Zone | None


def read_zones(site: Node, crs: str | None, locator: Locator, notes: list[str]) -> SiteZones:
    zones: dict[str, list[Zone]] = {"area": [], "no_fly": [], "no_pad": [], "fence": []}
    plan_fences: list[Zone] = []
    for key in zones:
        for outline in outlines_of(site[key], crs, notes):
            use = _use(key, outline)
            if use is not None:
                made = _Maker(outline, use, locator, notes).zones()
                (plan_fences if outline.keep_in and use == "fence" else zones[use]).extend(made)
        if site[key].value and not zones[key] and not (plan_fences and key in ("fence", "no_fly")):
            raise InputError(f"{site[key].where} gives no polygon or circle to use as {key}.")
    every = [zone for group in zones.values() for zone in group]
    limits.require_at_most(limits.ZONES, len(every), "zones", site.path)
    if plan_fences and site["fence"].value is None:
        notes.append("The keep-in fence of the QGroundControl plan is used as the site's fence.")
    return SiteZones(
        tuple(zones["area"]),
        tuple(dict.fromkeys(zones["no_fly"])),
        tuple(zones["no_pad"]),
        _one_fence(zones["fence"], list(dict.fromkeys(plan_fences)), site["fence"].where),
    )


def _use(key: str, outline: Outline) -> str | None:
    """Both kinds of fence in a QGroundControl plan hold, whichever of the two keys names it."""
    if outline.keep_in is None:
        return key
    if key in ("fence", "no_fly"):
        return "fence" if outline.keep_in else "no_fly"
    return key if outline.keep_in == (key == "area") else None


def _one_fence(parts: list[Zone], plan_fences: list[Zone], where: str) -> Zone | None:
    """The parts of a drawn fence add up. An autopilot may hold a vehicle to each of a plan's."""
    if len(every := parts + plan_fences) <= 1:
        return every[0] if every else None
    shapes = [polygon(zone) for zone in plan_fences]
    if parts:
        # The growth closes the seam of a fence that was cut at the 180th meridian.
        whole = shapely.union_all(
            [polygon(zone).buffer(0.01, join_style="mitre") for zone in parts]
        )
        shapes.append(whole.buffer(-0.01, join_style="mitre"))
    fence = shapely.intersection_all(shapes)
    if fence.is_empty or fence.geom_type != "Polygon":
        raise InputError(
            f"{where}: its {len(every)} parts do not make one connected fence. Draw one."
        )
    return _zone("fence", fence)


def _zone(name: str, shape: shapely.Polygon) -> Zone:
    def ring(line: shapely.LinearRing) -> Ring:
        return tuple((x, y) for x, y in line.coords[:-1])

    return Zone(name, ring(shape.exterior), tuple(ring(hole) for hole in shape.interiors))


@dataclass(frozen=True)
class _Maker:
    outline: Outline
    use: str
    locator: Locator
    notes: list[str]

    def zones(self) -> list[Zone]:
        outline, name = self.outline, self.outline.name
        rings = [self._local(np.array(ring).reshape(-1, 2)) for ring in outline.rings]
        if outline.radius_m is not None and outline.kind != "polygon":
            if not 0 < outline.radius_m <= limits.SITE_RADIUS_M:
                raise InputError(f"{outline.where}: a radius of {outline.radius_m:g} m is no zone.")
            if len(rings[0]) == 1:
                circle = Circle(float(rings[0][0, 0]), float(rings[0][0, 1]), outline.radius_m)
                return [Zone.from_circle(name, circle, inside=self.use == "fence")]
            line = shapely.LineString(rings[0])
            return [
                _zone(name, line.buffer(outline.radius_m, cap_style="square", join_style="mitre"))
            ]
        if any(len(np.unique(ring, axis=0)) < 3 for ring in rings):
            raise InputError(
                f"{outline.where} has fewer than 3 corners. Draw a polygon, or give it a radius_m."
            )
        if outline.kind != "polygon":
            self._require_closed(rings[0])
        return [_zone(name, part) for part in self._sound(shapely.Polygon(rings[0], rings[1:]))]

    def _local(self, given: Floats) -> Floats:
        outline = self.outline
        if len(given) == 0:
            raise InputError(f"{outline.where} has no coordinates.")
        if outline.kind == "polygon":
            given = np.vstack([given, given[:1]])
        xy = self.locator.convert(outline.crs, given, lambda _: outline.where)
        pieces = np.ceil(np.hypot(*np.diff(xy, axis=0).T) / _LONGEST_EDGE_M).astype(int)
        if not is_planar(outline.crs) and (pieces > 1).any():
            limits.require_at_most(limits.VERTICES, int(pieces.sum()), "vertices", outline.where)
            given = np.column_stack([np.unwrap(given[:, 0], period=360), given[:, 1]])
            edges = zip(pairwise(given), pieces, strict=True)
            dense = [np.linspace(a, b, count, endpoint=False) for (a, b), count in edges]
            xy = self.locator.convert(
                outline.crs, np.vstack([*dense, given[-1:]]), lambda _: outline.where
            )
        moved = np.hypot(*np.diff(xy, axis=0).T) > 0
        return np.compress([True, *moved], xy, axis=0)

    def _require_closed(self, line: Floats) -> None:
        gap_m = float(np.hypot(*(line[-1] - line[0])))
        if gap_m <= _CLOSED_WITHIN_M:
            return
        if self.outline.kind == "line":
            raise InputError(
                f"{self.outline.where} is an open line whose ends are {gap_m:.0f} m apart. Close "
                "it, or give it a radius_m to make a strip of it."
            )
        self.notes.append(f"{self.outline.where} was closed by a straight edge of {gap_m:.0f} m.")

    def _sound(self, shape: shapely.Polygon) -> list[shapely.Polygon]:
        where = self.outline.where
        if shape.convex_hull.area < 1e-4 * shape.length:
            raise InputError(f"{where} encloses nothing: its corners lie on one line.")
        if shape.is_valid:
            return [shape]
        repaired = shapely.make_valid(shape, method="structure", keep_collapsed=False)
        parts = sorted(shapely.get_parts(repaired), key=lambda part: -part.area)
        trouble = f"{where} crosses itself{self._near(shapely.is_valid_reason(shape))}"
        slip = sum(part.area for part in parts[1:]) <= _SLIP_SHARE * repaired.area
        if repaired.is_empty or not (slip or self.use == "area"):
            raise InputError(
                f"{trouble}, so it is unclear what it encloses. Put its corners in order round it."
            )
        self.notes.append(f"{trouble}, and was repaired. Check its shape in the report.")
        return parts[:1] if self.use == "fence" else parts

    def _near(self, reason: str) -> str:
        found = re.search(r"\[(\S+) (\S+)\]", reason)
        if found is None:
            return ""
        x_m, y_m = float(found[1]), float(found[2])
        if self.outline.crs == LOCAL:
            return f" at x {x_m:.1f}, y {y_m:.1f}"
        lat, lon = self.locator.projection.to_geo(x_m, y_m)
        return f" at latitude {lat:.6f}, longitude {lon:.6f}"
