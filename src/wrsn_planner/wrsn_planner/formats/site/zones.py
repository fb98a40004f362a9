"""Areas, no-fly zones and fences, from files and from the site file."""

import gc
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely

from wrsn_planner.airspace import polygon
from wrsn_planner.formats.geo.crs import LOCAL, is_planar
from wrsn_planner.formats.geo.locator import Locator
from wrsn_planner.formats.geo.outlines import Outline, item_outlines, outlines_of, require_few
from wrsn_planner.formats.site.no_fly import Published, waive
from wrsn_planner.formats.site.places import names_file
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.cells import text_of
from wrsn_planner.formats.text.wording import listed
from wrsn_planner.formats.text.yaml_text import Node
from wrsn_planner.formats.zones import nearness
from wrsn_planner.formats.zones.terms import Terms, is_grid_cell, terms_of
from wrsn_planner.model import Circle, Floats, InputError, Limits, Ring, Zone
from wrsn_planner.wording import count

# An edge that is straight on the user's map bends on ours: by 0.4 m over 2 km at 78 degrees.
_LONGEST_EDGE_M = 2000.0
_CLOSED_WITHIN_M = 1.0
_CIRCLE_ERROR_M = 1.0
"""A published circle may be miles across. Its polygon stays this near to it."""
_SLIP_SHARE = 0.01
"""A loop this small beside its polygon is a slip of the hand, not a doubt about the shape."""


@dataclass(frozen=True)
class SiteZones:
    area: tuple[Zone, ...]
    no_fly: tuple[Zone, ...]
    """Those that may have to be flown round, as far as that is known before the ground is."""
    no_pad: tuple[Zone, ...]
    fence: Zone | None
    published: tuple[Published, ...]
    """Every no-fly zone near the site."""
    known: Zone | None


def read_zones(
    site: Node, crs: str | None, locator: Locator, places: Floats, bounds: Limits, notes: list[str]
) -> SiteZones:
    """`places` are the x and y of everything that drones fly to."""
    zones: dict[str, list[Zone]] = {"area": [], "no_fly": [], "no_pad": [], "fence": []}
    plan_fences: list[Zone] = []
    published: list[Published] = []
    near = _Near([], [], None)
    for key in zones:
        if key == "no_fly":
            shapes = [shapely.multipoints(places), *map(polygon, zones["area"])]
            near = _near(
                site[key], crs, locator, shapely.GeometryCollection(shapes).convex_hull, notes
            )
        doubts: list[str] = []
        for outline in near.outlines if key == "no_fly" else outlines_of(site[key], crs, notes):
            if (use := _use(key, outline)) is None:
                continue
            made = _Maker(outline, use, locator, notes).zones()
            (plan_fences if outline.keep_in and use == "fence" else zones[use]).extend(made)
            if use == "no_fly":
                terms = terms_of(outline.properties, outline.where, doubts)
                names = frozenset(name.casefold() for name in _names(outline))
                published += [Published(zone, terms, names) for zone in made]
        if doubts:
            notes.append(
                f"The zones' {listed(list(dict.fromkeys(doubts)))} is not used, for lack of a unit "
                "and AGL or AMSL. If drones may fly up to that height above the ground, write "
                "columns: {floor_m: HEADER} or {floor_ft: HEADER} for the file."
            )
        given = zones[key] or (key == "no_fly" and near.names)
        if site[key].value and not given and not (plan_fences and key in ("fence", "no_fly")):
            raise InputError(f"{site[key].where} gives no polygon or circle to use as {key}.")
    every = [zone for group in zones.values() for zone in group]
    limits.require_at_most(limits.ZONES, len(every), "zones", site.path)
    if plan_fences and site["fence"].value is None:
        notes.append("The keep-in fence of the QGroundControl plan is used as the site's fence.")
    published = waive(published, site, near.names)
    return SiteZones(
        tuple(zones["area"]),
        tuple(each.zone for each in published if each.binds and _is_low(each.terms, bounds)),
        tuple(zones["no_pad"]),
        _one_fence(zones["fence"], list(dict.fromkeys(plan_fences)), site["fence"].where),
        tuple(published),
        _zone("known zones", near.region) if near.region else None,
    )


class _Near(NamedTuple):
    outlines: list[Outline]
    names: list[str]
    """Of all zones, the far ones too."""
    region: shapely.Polygon | None
    """If any is left out, where none is."""


@contextmanager
def _without_collecting() -> Iterator[None]:
    """A national file is a million small lists, which the collector would walk again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


@_without_collecting()
def _near(
    node: Node, crs: str | None, locator: Locator, hull: shapely.Geometry, notes: list[str]
) -> _Near:
    """A zone that the site file itself draws is never left out."""
    outlines: list[Outline] = []
    apart_m: list[float] = []
    for item in node.each():
        found = item_outlines(item, crs, notes, no_fly=True)
        from_file = found and names_file(item) and found[0].keep_in is None
        each_m = nearness.distances_m(found, hull, locator) if from_file else np.zeros(len(found))
        if len(found) and each_m.min() > limits.SITE_RADIUS_M:
            notes.append(
                f"{item.where}: its nearest zone is {each_m.min() / 1000:,.0f} km away. Check that "
                "it is the file for this site, and in the right crs."
            )
        if any(is_grid_cell(outline.properties) for outline in found[:1]):
            notes.append(
                f"{item.where}: read as a grid of ceilings, under which drones stay. In the FAA's "
                "grids, a flight below the ceiling still needs an authorisation."
            )
        outlines, apart_m = outlines + found, apart_m + each_m.tolist()
        limits.require_at_most(limits.ROWS, len(outlines), "zones", node.where)
    reach_m = nearness.reach_m(np.array(apart_m))
    near = [outline for outline, m in zip(outlines, apart_m, strict=True) if m <= reach_m]
    require_few(near, node.where)
    if far := len(outlines) - len(near):
        notes.append(
            f"Left out {count(far, 'no-fly zone')} of {len(outlines):,}, more than "
            f"{reach_m / 1000:.1f} km from the site. No drone is sent that far."
        )
    names = [name for outline in outlines for name in _names(outline)]
    return _Near(near, names, hull.buffer(reach_m, quad_segs=3) if far else None)


def _names(outline: Outline) -> list[str]:
    identifier = text_of(outline.properties.get("identifier"))
    return [outline.name, identifier] if identifier else [outline.name]


def _is_low(terms: Terms, bounds: Limits) -> bool:
    floor, least_m = terms.floor, bounds.clearance_m + bounds.floor_margin_m
    return floor is None or (floor.reference == "ground" and floor.height_m < least_m)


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
            most_m = limits.ZONE_RADIUS_M if outline.is_published else limits.SITE_RADIUS_M
            if not 0 < outline.radius_m <= most_m:
                raise InputError(f"{outline.where}: a radius of {outline.radius_m:g} m is no zone.")
            if len(rings[0]) == 1:
                circle = Circle(float(rings[0][0, 0]), float(rings[0][0, 1]), outline.radius_m)
                half_side = math.acos(circle.radius_m / (circle.radius_m + _CIRCLE_ERROR_M))
                sides = max(32, math.ceil(math.pi / half_side) if outline.is_published else 0)
                return [Zone.from_circle(name, circle, inside=self.use == "fence", sides=sides)]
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
        parts = self._sound(shapely.Polygon(rings[0], rings[1:]))
        if outline.is_published and self.use == "no_fly" and len(parts) == len(rings) == 1:
            parts = [self._either_way(parts[0])]
        return [_zone(name, part) for part in parts]

    def _either_way(self, shape: shapely.Polygon) -> shapely.Polygon:
        """A long edge may be meant as straight in degrees, or as the shortest line. Both hold."""
        corners = self.outline.rings[0]
        if len(shape.exterior.coords) <= len(corners) + 1:
            return shape
        direct = shapely.Polygon(self._converted(np.array(corners)))
        both = shape.union(direct) if direct.is_valid else shape
        return shapely.Polygon(both.exterior) if both.geom_type == "Polygon" else shape

    def _converted(self, given: Floats) -> Floats:
        """A no-fly zone may reach far beyond the site. But a lone corner out there is a slip."""
        crs, where = self.outline.crs, self.outline.where
        if self.use == "no_fly":
            xy = self.locator.convert(crs, given, lambda _: where, within_m=np.inf)
            nearest_m, edges_m = np.hypot(*xy.T).min(), np.hypot(*np.diff(xy, axis=0).T)
            if self.outline.is_published or max([nearest_m, *edges_m]) < limits.SITE_RADIUS_M:
                return xy
        return self.locator.convert(crs, given, lambda _: where)

    def _local(self, given: Floats) -> Floats:
        outline = self.outline
        if len(given) == 0:
            raise InputError(f"{outline.where} has no coordinates.")
        if outline.kind == "polygon":
            given = np.vstack([given, given[:1]])
        xy = self._converted(given)
        pieces = np.ceil(np.hypot(*np.diff(xy, axis=0).T) / _LONGEST_EDGE_M).astype(int)
        if not is_planar(outline.crs) and (pieces > 1).any():
            limits.require_at_most(limits.VERTICES, int(pieces.sum()), "vertices", outline.where)
            given = np.column_stack([np.unwrap(given[:, 0], period=360), given[:, 1]])
            edges = zip(pairwise(given), pieces, strict=True)
            dense = [np.linspace(a, b, count, endpoint=False) for (a, b), count in edges]
            xy = self._converted(np.vstack([*dense, given[-1:]]))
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
