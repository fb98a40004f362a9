"""Missions, fences and rally points as MAVLink carries them."""

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from wrsn_planner.firmware import PX4, Firmware
from wrsn_planner.model import Command, Frame, GeoPoint, Mission, MissionItem

_INTEGER_FRAMES = {Frame.GLOBAL.value: 5, Frame.RELATIVE.value: 6, 10: 11}
_VERTEX = {True: 5001, False: 5002}
_CIRCLE = {True: 5003, False: 5004}
_RALLY = 5100
_KEEPS_FIRST_PARAMETER = {
    Command.WAYPOINT,
    Command.LOITER_TIME,
    *_VERTEX.values(),
    *_CIRCLE.values(),
}
_JUMP = 177


class WireItem(NamedTuple):
    frame: int
    command: int
    params: tuple[float, ...]
    """The first four."""
    x: int
    y: int
    z: float


def mission_items(mission: Mission, firmware: Firmware = PX4) -> tuple[WireItem, ...]:
    """An autopilot that keeps its home in the first place overwrites whatever is sent there."""
    home = _placed(Frame.GLOBAL, Command.WAYPOINT, 0.0, mission.home or GeoPoint(0.0, 0.0))
    items = (_wire_item(firmware.item(item), firmware.first_item) for item in mission.items)
    return (*[home] * firmware.first_item, *items)


def fence_items(mission: Mission) -> tuple[WireItem, ...]:
    vertices = (
        _placed(Frame.GLOBAL, _VERTEX[polygon.inclusion], len(polygon.vertices), vertex)
        for polygon in mission.fence_polygons
        for vertex in polygon.vertices
    )
    circles = (
        _placed(Frame.GLOBAL, _CIRCLE[circle.inclusion], circle.radius_m, circle.centre)
        for circle in mission.fence_circles
    )
    return (*vertices, *circles)


def rally_items(mission: Mission) -> tuple[WireItem, ...]:
    return returnable(
        _placed(Frame.RELATIVE, _RALLY, 0.0, point.position, point.height_m)
        for point in mission.rally_points
    )


def returnable(rally: Iterable[WireItem]) -> tuple[WireItem, ...]:
    """Rally points in frames 0 and 3, and not in the integer twins that all other items use.

    Before 2026, PX4's Return knows only these two, and with any other it flies to latitude 0,
    longitude 0. A read-back cannot show that, since PX4 reports the twin whichever it was sent.
    """
    plain = {integer: frame for frame, integer in _INTEGER_FRAMES.items()}
    return tuple(item._replace(frame=plain.get(item.frame, item.frame)) for item in rally)


def difference(
    sent: Sequence[WireItem], held: Sequence[WireItem], firmware: Firmware = PX4
) -> str | None:
    """How what a vehicle holds differs from what it was sent, in all that an autopilot keeps."""
    if len(sent) != len(held):
        return f"it holds {len(held)} items, not {len(sent)}"
    for index, (ours, theirs) in enumerate(zip(sent, held, strict=True)):
        if not _same(ours, theirs, firmware):
            return f"item {index} came back as {_text(theirs)}, not {_text(ours)}"
    return None


def _wire_item(item: MissionItem, first_item: int = 0) -> WireItem:
    params = [math.nan if value is None else value for value in item.params]
    params[0] += first_item * (item.command == _JUMP)
    scale = 1.0 if item.frame == Frame.MISSION else 1e7
    # x and y are integers and cannot be NaN. PX4 takes MAVLink's INT32_MAX for a value, so 0.
    x, y = (0 if math.isnan(value) else round(value * scale) for value in params[4:6])
    frame = _INTEGER_FRAMES.get(item.frame, item.frame)
    return WireItem(frame, item.command, tuple(params[:4]), x, y, params[6])


def _placed(frame: int, command: int, first: float, at: GeoPoint, z_m: float = 0.0) -> WireItem:
    return _wire_item(MissionItem(command, frame, (first, 0.0, 0.0, 0.0, at.lat, at.lon, z_m)))


def _same(sent: WireItem, held: WireItem, firmware: Firmware) -> bool:
    if sent.frame == Frame.MISSION and not firmware.keeps_action_frames:
        held = held._replace(frame=sent.frame)
    step_m = firmware.rally_height_step_m if sent.command == _RALLY else firmware.height_step_m
    if abs(sent.z - held.z) < 1.1 * step_m:
        held = held._replace(z=sent.z)
    frames = {_INTEGER_FRAMES.get(item.frame, item.frame) for item in (sent, held)}
    if sent.command != held.command or len(frames) > 1:
        return False
    if sent.frame == Frame.MISSION:
        kept = 2 if sent.command == _JUMP else 4
    else:
        kept = int(sent.command in _KEEPS_FIRST_PARAMETER)
        if abs(sent.x - held.x) > 1 or abs(sent.y - held.y) > 1 or not _close(sent.z, held.z):
            return False
    return all(map(_close, sent.params[:kept], held.params))


def _close(sent: float, held: float) -> bool:
    if math.isnan(sent):
        return math.isnan(held)
    return math.isclose(sent, held, rel_tol=1e-6, abs_tol=1e-3)


def _text(item: WireItem) -> str:
    numbers = ", ".join(f"{value:.10g}" for value in (*item.params, item.x, item.y, item.z))
    return f"command {item.command} in frame {item.frame} ({numbers})"
