"""QGroundControl's .plan files."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError
from pydantic.alias_generators import to_camel

from wrsn_planner.firmware import PX4, Firmware
from wrsn_planner.formats.missions.items import file_params, geo_point, mission_item, settled
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.output import json_text
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.missions.commands import POSITIONED
from wrsn_planner.missions.estimate import DEFAULT_SPEED_MPS
from wrsn_planner.model import (
    FenceCircle,
    FencePolygon,
    Frame,
    InputError,
    Mission,
    MissionItem,
    RallyPoint,
)

SIGNATURE = '"createdBy": "wrsn"'
"""In every file that wrsn wrote. QGroundControl drops it when it saves the file again."""

_QUADROTOR = 2
_OTHER_VEHICLES = {1: "a fixed-wing aircraft", 7: "an airship", 10: "a rover", 11: "a boat"}
_OTHER_VEHICLES |= {12: "a submarine"} | dict.fromkeys(range(19, 26), "a VTOL aircraft")
_FENCE_KEYS = ("polygons", "circles", "polygon", "breachReturn")
_PATTERNS = {
    "StructureScan": "a structure scan (StructureScan)",
    "fwLandingPattern": "a fixed-wing landing pattern",
    "vtolLandingPattern": "a VTOL landing pattern",
}


class _Part(BaseModel):
    model_config = ConfigDict(alias_generator=to_camel, allow_inf_nan=False, defer_build=True)


_Position = Annotated[list[float], Field(min_length=2, max_length=3)]
Part = TypeVar("Part", bound=_Part)


class _SimpleItem(_Part):
    command: int
    frame: int
    params: list[float | None]
    coordinate: list[float | None] = []
    """Older files keep the last three parameters here."""
    auto_continue: bool = True
    do_jump_id: int | None = None


class _Mission(_Part):
    items: list[dict[str, Any]]
    planned_home_position: list[float | None] = []
    hover_speed: float | None = None
    vehicle_type: int = _QUADROTOR
    complex_items: list[Any] = []
    """Version 1 kept its surveys apart from the items."""


class _Polygon(_Part):
    polygon: list[_Position]
    inclusion: bool = True


class _Disc(_Part):
    center: _Position
    radius: float = Field(gt=0)


class _Circle(_Part):
    circle: _Disc
    inclusion: bool = True


class _Fence(_Part):
    polygons: list[_Polygon] = []
    circles: list[_Circle] = []
    polygon: list[_Position] = []
    """Version 1 had one keep-in polygon."""


class _Rally(_Part):
    points: list[_Position] = []


class _Plan(_Part):
    file_type: Literal["Plan"]
    version: int = Field(default=1, ge=1, le=1)
    mission: _Mission
    geo_fence: _Fence | None = None
    rally_points: _Rally | None = None


def is_qgc_plan(document: Any) -> bool:
    return isinstance(document, dict) and "fileType" in document


def mission_from_plan(document: Any, path: Path) -> Mission:
    mission = _validated(_Plan, document, path).mission
    if vehicle := _OTHER_VEHICLES.get(mission.vehicle_type):
        raise InputError(f"{path} is a mission for {vehicle}. wrsn handles only multicopters.")
    if mission.complex_items:
        raise InputError(
            f"{path} keeps patterns under complexItems, which wrsn does not read. Open it in "
            "QGroundControl and save it again."
        )
    items: list[MissionItem] = []
    index_of = {}
    for raw, where in _simple_items(mission.items, path):
        limits.require_at_most(limits.MISSION_ITEMS, len(items) + 1, "mission items", path)
        item = _validated(_SimpleItem, raw, where)
        params = item.params if len(item.params) == 7 else item.params + item.coordinate
        if len(params) != 7:
            raise InputError(f"{where} has {len(params)} parameters instead of 7.")
        index_of[len(items) + 1 if item.do_jump_id is None else item.do_jump_id] = len(items)
        items.append(mission_item(item.command, item.frame, params, item.auto_continue, where))
    lat, lon, elevation_m = (*mission.planned_home_position, None, None, None)[:3]
    home = geo_point(lat or 0.0, lon or 0.0, f"{path}, home") if lat or lon else None
    return replace(
        fences_from_plan(document, path),
        items=settled(items, home, index_of, path),
        home=home,
        home_elevation_m=elevation_m or 0.0,
        speed_mps=mission.hover_speed,
    )


def fences_from_plan(document: Any, path: Path) -> Mission:
    """Only the fences and rally points, whatever vehicle the plan is for."""
    plan = _validated(_Plan, document, path)
    fence, rally = plan.geo_fence or _Fence(), plan.rally_points or _Rally()
    for key, value in (document.get("geoFence") or {}).items():
        if key not in _FENCE_KEYS and value and isinstance(value, (list, dict)):
            raise InputError(
                f"{path}: its fence has {quoted(key)}, which wrsn does not know. Draw the fence "
                "with polygons and circles."
            )
    where = f"{path}, fence or rally point"
    rings = [(p.polygon, p.inclusion) for p in fence.polygons] + [(fence.polygon, True)]
    return Mission(
        items=(),
        fence_polygons=tuple(
            FencePolygon(tuple(geo_point(v[0], v[1], where) for v in ring), inclusion)
            for ring, inclusion in rings
            if ring
        ),
        fence_circles=tuple(
            FenceCircle(
                geo_point(c.circle.center[0], c.circle.center[1], where),
                c.circle.radius,
                c.inclusion,
            )
            for c in fence.circles
        ),
        rally_points=tuple(
            RallyPoint(geo_point(p[0], p[1], where), p[2] if len(p) == 3 else 0.0)
            for p in rally.points
        ),
    )


def _validated(kind: type[Part], data: Any, where: object) -> Part:
    try:
        return kind.model_validate(data)
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"])) or "the content"
        raise InputError(
            f"{where} is not as QGroundControl writes it: {key}: {first['msg']}."
        ) from None


def _simple_items(items: list[dict[str, Any]], path: Path) -> Iterator[tuple[Any, str]]:
    """Surveys and corridor scans store the waypoints that they stand for; other patterns do not."""
    for number, item in enumerate(items, 1):
        where = f"{path}, item {number}"
        if item.get("type") != "ComplexItem":
            yield item, where
            continue
        transects = item.get("TransectStyleComplexItem")
        stored = transects.get("Items") if isinstance(transects, dict) else None
        if not stored or not isinstance(stored, list):
            kind = str(item.get("complexItemType"))
            raise InputError(
                f"{where} is {_PATTERNS.get(kind, 'the pattern ' + quoted(kind))}, whose waypoints "
                "the file does not hold. Upload it with QGroundControl, download it again and "
                "save that."
            )
        for part, simple in enumerate(stored, 1):
            yield simple, f"{where}.{part}"


def plan_text(mission: Mission, firmware: Firmware = PX4) -> str:
    """MAVSDK's importer needs the fence and rally sections even when empty, and null for NaN."""
    home = (mission.home.lat, mission.home.lon) if mission.home else (0.0, 0.0)
    speed_mps = mission.speed_mps or DEFAULT_SPEED_MPS
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "QGroundControl",
        "createdBy": "wrsn",
        "mission": {
            "version": 2,
            "firmwareType": firmware.number,
            "vehicleType": _QUADROTOR,
            "cruiseSpeed": speed_mps,
            "hoverSpeed": speed_mps,
            "globalPlanAltitudeMode": int(all(i.frame != Frame.GLOBAL for i in mission.items)),
            "plannedHomePosition": [*home, mission.home_elevation_m],
            "items": [_item_json(item, number) for number, item in enumerate(mission.items, 1)],
        },
        "geoFence": {
            "version": 2,
            "polygons": [
                {
                    "version": 1,
                    "inclusion": polygon.inclusion,
                    "polygon": [[vertex.lat, vertex.lon] for vertex in polygon.vertices],
                }
                for polygon in mission.fence_polygons
            ],
            "circles": [
                {
                    "version": 1,
                    "inclusion": c.inclusion,
                    "circle": {"center": [c.centre.lat, c.centre.lon], "radius": c.radius_m},
                }
                for c in mission.fence_circles
            ],
        },
        "rallyPoints": {
            "version": 2,
            "points": [[p.position.lat, p.position.lon, p.height_m] for p in mission.rally_points],
        },
    }
    return json_text(document, depth=3)


def _item_json(item: MissionItem, number: int) -> dict[str, Any]:
    members: dict[str, Any] = {
        "type": "SimpleItem",
        "doJumpId": number,
        "command": int(item.command),
        "frame": int(item.frame),
        "params": list(file_params(item)),
        "autoContinue": True,
    }
    if item.command in POSITIONED and item.frame in (Frame.GLOBAL, Frame.RELATIVE):
        members["Altitude"] = item.params[6]
        members["AltitudeMode"] = 1 if item.frame == Frame.RELATIVE else 2
        members["AMSLAltAboveTerrain"] = None
    return members
