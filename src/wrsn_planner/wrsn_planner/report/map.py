"""A map in the site's metres, as SVG whose lines and dots keep their size under zoom."""

import math
from collections.abc import Sequence

import numpy as np
import shapely
from contourpy import contour_generator
from markupsafe import Markup
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike
from shapely import Geometry

from wrsn_planner.airspace import airspace_of, polygon, zone_text
from wrsn_planner.model import BASE_ID, Floats, Point, Site, Station, Terrain
from wrsn_planner.model.places import xyz_table
from wrsn_planner.report.page import block
from wrsn_planner.report.style import BAD, INK, MUTED

_FIELD = "#7fae6b"
_ROOFED = "#b3541e"
_ADVISORY = "#4a6fa5"
_CONTOUR = "#c9b99b"
_MOST_NAMES = 400
CROWD = 500
"""From this many dots on, they are drawn small."""


class SiteMap:
    """Layers are drawn in the order in which they are added."""

    def __init__(self, site: Site | None) -> None:
        self._layers: list[Markup] = []
        self._key: dict[str, tuple[str, str, str]] = {}
        self._low, self._high = np.full(2, np.inf), np.full(2, -np.inf)
        self._wind = site.wind if site and site.wind.speed_mps > 0 else None
        if site is not None:
            self._add_site(site)

    def shapes(
        self,
        geometry: Geometry,
        colour: str,
        label: str = "",
        *,
        opacity: float = 0.15,
        dashed: bool = False,
        tip: str = "",
        framed: bool = True,
    ) -> None:
        """Polygons. Those that are not `framed` may lie outside the first view."""
        rings = shapely.get_rings(shapely.get_parts(geometry))
        if not len(rings):
            return
        outlines = [shapely.get_coordinates(ring) for ring in rings]
        if framed:
            self._frame(np.vstack(outlines))
        path = "".join(_path(outline[:-1]) + "z" for outline in outlines)
        kind = "area" if opacity else "dash" if dashed else "line"
        self._add(
            "map_shapes", label, colour, kind, path=path, opacity=opacity, dashed=dashed, tip=tip
        )

    def disks(self, points: Sequence[Point], radius_m: float, colour: str, label: str = "") -> None:
        """The ground within `radius_m` of any of the points."""
        disks = shapely.buffer(shapely.points(xyz_table(points)[:, :2]), radius_m, quad_segs=16)
        self.shapes(shapely.union_all(disks), colour, label, opacity=0.1, framed=False)

    def circles(self, rows: Floats, colour: str) -> None:
        """Faint outlines, from rows of x, y and radius."""
        self._add("map_circles", "", colour, "", rows=rows.tolist())

    def lines(
        self,
        lines: Sequence[ArrayLike],
        colour: str,
        label: str = "",
        *,
        dashed: bool = False,
        width: float = 2,
        drone: int | None = None,
        tips: Sequence[str] | None = None,
        framed: bool = True,
    ) -> None:
        """Each line is a list of (x, y). `drone` is the index of the drone that flies them."""
        arrays = [np.asarray(line, dtype=float).reshape(-1, 2) for line in lines]
        if not any(len(line) for line in arrays):
            return
        if framed:
            self._frame(np.vstack(arrays))
        self._add(
            "map_lines",
            label,
            colour,
            "dash" if dashed else "line",
            paths=_with_tips([_path(line) for line in arrays], tips),
            dashed=dashed,
            width=width,
            drone=drone,
        )

    def dots(
        self,
        points: Sequence[Point],
        colour: str,
        label: str = "",
        *,
        tips: Sequence[str] | None = None,
        names: Sequence[str] | None = None,
        size: float | None = None,
    ) -> None:
        """`names` appear once the view is close enough for them to be read."""
        if not points:
            return
        xy = xyz_table(points)[:, :2]
        self._frame(xy)
        marks = [f"M{x:.1f} {-y:.1f}h0" for x, y in xy.tolist()]
        named = names if names and len(names) <= _MOST_NAMES else ()
        self._add(
            "map_dots",
            label,
            colour,
            "dot",
            paths=_with_tips(marks, tips),
            size=size or (8 if len(points) < CROWD else 3.5),
            names=list(zip(named, points, strict=False)),
        )

    def stations(self, stations: Sequence[Station]) -> None:
        self._frame(xyz_table([station.position for station in stations])[:, :2])
        for label, colour, group in (
            ("Pad", "#fff", [station for station in stations if station.id != BASE_ID]),
            ("Base", INK, [station for station in stations if station.id == BASE_ID]),
        ):
            if group:
                self._add("map_stations", label, colour, "station", stations=group)

    def render(self, title: str = "Map") -> Markup:
        low, high = (self._low, self._high) if self._low[0] < np.inf else (np.zeros(2), np.zeros(2))
        spans_m = np.maximum(high - low, 20.0) * 1.14
        shape = float(np.clip(spans_m[0] / spans_m[1], 1.0, 2.2))
        width_m = float(max(spans_m[0], spans_m[1] * shape))
        height_m = width_m / shape
        x_m, y_m = (low + high) / 2
        scale_m = _round_down(width_m / 5)
        return block(
            "map",
            title=title,
            view=f"{x_m - width_m / 2:.1f} {-y_m - height_m / 2:.1f} {width_m:.1f} {height_m:.1f}",
            shape=shape,
            width_m=width_m,
            scale_m=scale_m,
            wind=self._wind,
            layers=self._layers,
            key=list(self._key.values()),
        )

    def _add(self, macro: str, label: str, colour: str, kind: str, **values: object) -> None:
        self._layers.append(block(macro, colour=colour, **values))
        if label:
            self._key.setdefault(label, (label, colour, kind))

    def _frame(self, xy: Floats) -> None:
        if len(xy):
            self._low = np.minimum(self._low, xy.min(axis=0))
            self._high = np.maximum(self._high, xy.max(axis=0))

    def _add_site(self, site: Site) -> None:
        if site.terrain is not None:
            self._add_contours(site.terrain)
        for zone in site.area:
            self.shapes(polygon(zone), _FIELD, "Area", opacity=0.1)
        if site.fence is not None:
            self.shapes(polygon(site.fence), INK, "Fence", opacity=0, dashed=True)
        for zone in site.no_pad:
            self.shapes(polygon(zone), MUTED, "No pad", dashed=True, tip=zone.name, framed=False)
        walls = {id(zone) for zone, part in airspace_of(site).floors.closed if part is None}
        for zone in site.advisory:
            tip, label = f"{zone.name}: {zone_text(zone)}", "Zone that drones may enter"
            self.shapes(
                polygon(zone), _ADVISORY, label, opacity=0, dashed=True, tip=tip, framed=False
            )
        for zone in (zone for zone in site.no_fly if id(zone) not in walls):
            tip, label = f"{zone.name}: {zone_text(zone)}", "Zone to stay under"
            self.shapes(
                polygon(zone), _ROOFED, label, opacity=0.08, dashed=True, tip=tip, framed=False
            )
        for zone, shape in airspace_of(site).floors.outlines():
            tip = f"No-fly zone: {zone.name} ({zone_text(zone)})"
            self.shapes(shape, BAD, "No-fly zone", opacity=0.18, tip=tip, framed=False)

    def _add_contours(self, terrain: Terrain) -> None:
        stride = max(1, max(terrain.elevations_m.shape) // 150)
        grid_m = np.ma.masked_invalid(terrain.elevations_m[::stride, ::stride])
        if min(grid_m.shape) < 2 or not grid_m.count() or grid_m.max() - grid_m.min() < 1:
            return
        levels_m = MaxNLocator(12, steps=[1, 2, 5]).tick_values(grid_m.min(), grid_m.max())
        tracer = contour_generator(z=grid_m, line_type="Separate")
        lines, tips = [], []
        for level_m in levels_m:
            for cells in tracer.lines(level_m):
                corner = (terrain.x_m, terrain.y_m)
                lines.append(np.asarray(cells) * stride * terrain.step_m + corner)
                tips.append(f"Ground at {level_m:g} m")
        label = f"Contours, every {levels_m[1] - levels_m[0]:g} m"
        self.lines(lines, _CONTOUR, label, width=0.8, tips=tips, framed=False)


def _path(xy: Floats) -> str:
    """SVG path data, to a decimetre. SVG's y runs down."""
    pairs = [f"{x:.1f} {-y:.1f}" for x, y in xy.tolist()]
    moves = [pair for pair, before in zip(pairs, ["", *pairs], strict=False) if pair != before]
    return "M" + " ".join(moves) if moves else ""


def _with_tips(paths: Sequence[str], tips: Sequence[str] | None) -> list[tuple[str, str]]:
    return [("".join(paths), "")] if tips is None else list(zip(paths, tips, strict=True))


def _round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value))
    return max(step * power for step in (1, 2, 5) if step == 1 or step * power <= value)
