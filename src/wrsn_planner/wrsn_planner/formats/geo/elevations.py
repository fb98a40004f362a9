"""An elevation for every place: the user's, else the terrain model's, else the neighbours'."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import shapely

from wrsn_planner.airspace import Projection, interpolate_elevations, polygon
from wrsn_planner.formats.geo.crs import parse_crs
from wrsn_planner.formats.listings.records import Record
from wrsn_planner.formats.site.schema import TerrainBlock, validated
from wrsn_planner.formats.site.zones import SiteZones
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.wording import listed
from wrsn_planner.formats.text.yaml_text import Node
from wrsn_planner.model import Floats, InputError, Point, Terrain
from wrsn_planner.wording import count

_BORDER_M = 200.0
_LONGEST_DETOUR_M = 3000.0
_DATUM_M = 120.0
"""No two vertical datums differ by more."""
_AGREES_M = 1.0
_MODEL_ERROR_M = 5.0
_USUAL_SLOPE = 0.3
_MOUNTS_M = 30.0
"""Elevations up to this may be heights above the ground."""
_PIT_M = 30.0
_PIT_NEIGHBOURS = 4
_OR_A_MODEL = "If the ground really is so, give a terrain model."


@dataclass(frozen=True)
class Relief:
    points: list[Point]
    ground: Literal["flat", "points", "terrain"]
    terrain: Terrain | None = None
    offset_m: float = 0.0
    """By which the terrain model was moved."""


def find_relief(
    records: Sequence[Record],
    xy: Floats,
    terrain: Node,
    projection: Projection,
    zones: SiteZones,
    notes: list[str],
    landings: int = 1,
) -> Relief:
    """The first record is the base, and drones take off from the first `landings`."""
    given = np.array([record.elevation_m for record in records], dtype=float)
    lowest_m, highest_m = limits.ELEVATIONS_M
    for index in np.flatnonzero((given < lowest_m) | (given > highest_m))[:1].tolist():
        raise InputError(
            f"{records[index].where}: an elevation of {given[index]:g} m is not on the Earth. "
            "Correct it, or leave it empty."
        )
    if terrain.value is not None:
        return _on_terrain(
            records, xy, given, terrain, projection, _bounds(xy, zones), notes, landings
        )
    known = ~np.isnan(given)
    if not known.all() and len(set(given[known])) <= 1:
        level_m = float(given[known][0]) if known.any() else 0.0
        notes.append(flat_ground_note(level_m))
        return Relief(_points(xy, np.full(len(xy), level_m)), "flat")
    _check_steps(
        [records[index] for index in np.flatnonzero(known).tolist()], xy[known], given[known], notes
    )
    _require_on_the_ground(records, xy, given, landings)
    if not known.all():
        given[~known] = interpolate_elevations(_points(xy[known], given[known]), *xy[~known].T)
        names = [
            records[index].id or records[index].label for index in np.flatnonzero(~known).tolist()
        ]
        notes.append(f"No elevation is given for {listed(names)}: interpolated from those around.")
    if not known[0]:
        notes.append(
            f"The base is assumed to be at {given[0]:.1f} m. Every height counts from there, so "
            "measure it before a real flight."
        )
    notes.append(
        "No terrain model: the ground is assumed to run straight between the known elevations."
    )
    return Relief(_points(xy, given), "points")


def flat_ground_note(level_m: float) -> str:
    return (
        f"Flat ground is assumed, at {level_m:g} m. On a slope a drone would hover too high or "
        "hit the ground: give an elevation_m for the base and each sensor, or a terrain model."
    )


def _points(xy: Floats, elevations_m: Floats) -> list[Point]:
    return [Point(*row) for row in np.column_stack([xy, elevations_m]).tolist()]


def _check_steps(records: Sequence[Record], xy: Floats, given: Floats, notes: list[str]) -> None:
    """A cliff between neighbours is most often a slip of unit, datum or typing."""
    points = shapely.points(xy)
    (first, second), apart_m = shapely.STRtree(points).query_nearest(
        points, exclusive=True, return_distance=True, all_matches=False
    )
    step_m = np.abs(given[first] - given[second])
    steepness = step_m / (_MODEL_ERROR_M + _USUAL_SLOPE * apart_m)
    if len(first) == 0 or steepness.max() <= 1:
        return
    worst = steepness.argmax()
    a, b = first[worst], second[worst]
    finding = (
        f"{records[a].where} is at {given[a]:g} m, but {records[b].where} is at {given[b]:g} m, "
        f"only {apart_m[worst]:.0f} m away. Check that all elevations are in metres on one datum."
    )
    if step_m[worst] > _DATUM_M + apart_m[worst]:
        raise InputError(finding)
    notes.append(finding)


def _require_on_the_ground(
    records: Sequence[Record], xy: Floats, given: Floats, landings: int
) -> None:
    """With no terrain model, an elevation that is too low would put a hover under the ground."""
    known = np.flatnonzero(~np.isnan(given))
    others, stations = known[known >= landings], known[known < landings]
    if not len(others):
        return
    if len(stations) and given[stations].min() > 2 * _MOUNTS_M >= 2 * np.abs(given[others]).max():
        raise InputError(
            f"{records[others[0]].where} is at {given[others[0]]:g} m and no sensor is above "
            f"{given[others].max():g} m, but {records[stations[0]].where} is at "
            f"{given[stations[0]]:g} m. If those are heights above the ground, leave them out with "
            f"--column elevation=none. {_OR_A_MODEL}"
        )
    zeros, rest = others[given[others] == 0], known[given[known] != 0]
    if len(zeros) and given[0] != 0 and len(rest) and given[rest].min() > 2 * _MOUNTS_M:
        raise InputError(
            f"{records[zeros[0]].where} is at 0 m, but the places with other elevations are all "
            f"above {given[rest].min():g} m. Leave an unknown elevation empty. {_OR_A_MODEL}"
        )
    if len(known) <= _PIT_NEIGHBOURS or not np.ptp(given[known]) > _PIT_M:
        return
    from scipy.spatial import KDTree  # slow to load

    apart_m, nearest = KDTree(xy[known]).query(xy[others], _PIT_NEIGHBOURS + 1)
    around_m = given[known[nearest[:, 1:]]]
    depth_m = around_m - given[others, None]
    sunk = (depth_m > _PIT_M + _USUAL_SLOPE * apart_m[:, 1:]).all(axis=1)
    # The sides of a valley differ among themselves; the neighbours of a slip of the pen do not.
    for row in np.flatnonzero(sunk & (2 * np.ptp(around_m, axis=1) < depth_m.min(axis=1)))[:1]:
        raise InputError(
            f"{records[others[row]].where} is at {given[others[row]]:g} m, which is "
            f"{depth_m[row].min():.0f} m below all the places round it. Correct it, or leave it "
            f"empty. {_OR_A_MODEL}"
        )


def _bounds(xy: Floats, zones: SiteZones) -> tuple[float, ...]:
    """All that a drone may fly over: the places, the area, and the way round zones among them."""
    core = shapely.GeometryCollection([shapely.multipoints(xy), *map(polygon, zones.area)]).envelope
    reach = core.buffer(_LONGEST_DETOUR_M)
    near = core.buffer(_BORDER_M)
    obstacles = [shape & reach for shape in map(polygon, zones.no_fly) if shape.intersects(near)]
    if zones.fence is not None:
        obstacles.append(polygon(zones.fence) & reach)
    west, south, east, north = shapely.total_bounds([core, *obstacles]).tolist()
    return west - _BORDER_M, south - _BORDER_M, east + _BORDER_M, north + _BORDER_M


def _on_terrain(
    records: Sequence[Record],
    xy: Floats,
    given: Floats,
    node: Node,
    projection: Projection,
    bounds: tuple[float, ...],
    notes: list[str],
    landings: int,
) -> Relief:
    # rasterio is slow to load.
    from wrsn_planner.formats.geo.rasters import tile_paths
    from wrsn_planner.formats.geo.terrain import TerrainReader

    is_block = isinstance(node.value, dict)
    block = validated(TerrainBlock, node) if is_block else TerrainBlock(file=node.value)
    names = (node["file"] if is_block else node).each()
    if not names or not all(isinstance(name.value, str) for name in names):
        raise InputError(
            f"{node.where} must be a file, a list of files, or one block with either as its `file`."
        )
    crs = None if block.crs is None else parse_crs(block.crs, node["crs"].where)
    paths = tile_paths([name.file(name.value) for name in names])
    reader = TerrainReader(paths, projection, block.elevation_unit, crs, bool(block.trusted))
    findings: list[str] = []
    terrain, modelled = reader.read(bounds, xy, findings)
    notes += findings
    for index in np.flatnonzero(np.isnan(modelled))[:1].tolist():
        lacking = count(int(np.isnan(modelled).sum()), "place")
        raise InputError(
            f"{reader.name} has no elevation at {lacking}, such as {records[index].where}. "
            + " ".join(["Give a model that covers the site, with its voids filled.", *findings[:1]])
        )
    above_m = given - modelled
    offset_m = _offset_m(above_m, node, notes) if block.offset_m is None else block.offset_m
    # A station that is said to be too high lowers every flight from it.
    for index in np.flatnonzero(above_m[:landings] - offset_m > _MODEL_ERROR_M)[:1].tolist():
        finding = (
            f"{records[index].where} is {above_m[index] - offset_m:.0f} m above the terrain model. "
            "If it is on the ground, every flight from it would be that much too low."
        )
        if block.offset_m is None:
            raise InputError(
                f"{finding} Leave its elevation out, or, if it does stand that high, write "
                f"terrain: {{file: ..., offset_m: {offset_m:.1f}}}."
            )
        notes.append(finding)
    if len(sunk := np.flatnonzero(above_m - offset_m < -_MODEL_ERROR_M).tolist()):
        notes.append(
            f"The elevation of {listed([records[i].id or records[i].label for i in sunk])} is up "
            f"to {offset_m - np.nanmin(above_m):.0f} m below the terrain model. Check it, and look "
            "for trees."
        )
    points = _points(xy, np.where(np.isnan(given), modelled + offset_m, given))
    moved = replace(terrain, elevations_m=terrain.elevations_m + offset_m)
    return Relief(points, "terrain", moved, offset_m)


def _offset_m(above_m: Floats, node: Node, notes: list[str]) -> float:
    """Heights count from the base, so the model is moved onto the datum of its elevation."""
    base_m, others_m = float(above_m[0]), above_m[1:][~np.isnan(above_m[1:])]
    offset_m, tolerance_m = (0.0, _AGREES_M) if np.isnan(base_m) else (base_m, _MODEL_ERROR_M)
    if abs(offset_m) > _DATUM_M:
        raise InputError(
            f"{node.where}: the base's elevation is {offset_m:+.0f} m from the model's. Check that "
            "both are in metres, or leave the base's out."
        )
    if len(others_m) and abs((typical_m := float(np.median(others_m))) - offset_m) > tolerance_m:
        raise InputError(
            f"{node.where}: the elevations given are typically {typical_m:+.1f} m from the "
            "model's, and the base's does not confirm that. Give the base an elevation_m on their "
            f"datum, or write terrain: {{file: ..., offset_m: {typical_m:.1f}}} if only the datums "
            "differ, or offset_m: 0 if the sensors really stand that high."
        )
    if abs(offset_m) > _AGREES_M:
        notes.append(
            f"The terrain model was moved by {offset_m:+.1f} m to agree with the base's elevation."
        )
    return offset_m
