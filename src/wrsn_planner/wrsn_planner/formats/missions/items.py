"""What the two mission formats share: making rows of numbers into items that PX4 understands."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from wrsn_planner.missions.commands import JUMP, POSITIONED, TERRAIN_FRAME
from wrsn_planner.model import Command, Frame, GeoPoint, InputError, MissionItem

_PLAIN_FRAMES = {5: Frame.GLOBAL.value, 6: Frame.RELATIVE.value, 11: TERRAIN_FRAME}
_VTOL = {84: "a VTOL take-off", 85: "a VTOL landing", 3000: "a VTOL transition"}
# Mission Planner gives these a global frame, in which PX4 refuses them.
_WITHOUT_POSITION = frozenset({
    20, 93, 112, 115, 177, 178, 181, 183, 187, 197, 203, 205, 206, 211, 530, 1000, 2000, 2001, 2500,
    2501,
})  # fmt: skip


def mission_item(
    command: int, frame: int, params: Sequence[float | None], continues: bool, where: str
) -> MissionItem:
    if command in _VTOL:
        raise InputError(
            f"{where} is {_VTOL[command]} (command {command}). wrsn handles only multicopters."
        )
    if not continues:
        raise InputError(
            f"{where} has autocontinue off, so the vehicle would wait there for the pilot. "
            "wrsn handles only missions that run by themselves."
        )
    if not (0 <= command <= 0xFFFF and 0 <= frame <= 0xFF):
        raise InputError(f"{where}: command {command} in frame {frame} is not MAVLink.")
    values = tuple(None if value is None or math.isnan(value) else value for value in params)
    if any(value is not None and abs(value) > 3e38 for value in values):
        raise InputError(f"{where} has a parameter too large for MAVLink.")
    frame = _PLAIN_FRAMES.get(frame, frame)
    if command in POSITIONED:
        if frame not in (Frame.GLOBAL, Frame.RELATIVE, TERRAIN_FRAME):
            raise InputError(
                f"{where} has a position in frame {frame}. wrsn handles only latitude and "
                "longitude."
            )
        if None in values[4:6] and any(values[4:6]):
            raise InputError(f"{where} has only one of latitude and longitude. Give both.")
        geo_point(values[4] or 0.0, values[5] or 0.0, where)
    elif command in _WITHOUT_POSITION and frame != Frame.MISSION:
        frame = Frame.MISSION.value
        if command == Command.RETURN:
            values = (*values[:4], 0.0, 0.0, 0.0)
    return MissionItem(command, frame, values)


def geo_point(lat: float, lon: float, where: object) -> GeoPoint:
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError(f"{where}: latitude {lat:g}, longitude {lon:g} is not on the Earth.")
    return GeoPoint(lat, lon)


def settled(
    items: Sequence[MissionItem], home: GeoPoint | None, index_of: Mapping[int, int], where: object
) -> tuple[MissionItem, ...]:
    """Points jumps at indexes, given those of the file's own numbers, and fills in positions.

    ArduPilot reads latitude 0, longitude 0 as "where the vehicle is". PX4 would fly there.
    """
    if not items:
        raise InputError(f"{where} holds no mission items.")
    places = (i.params[4:6] for i in items if i.command in POSITIONED and any(i.params[4:6]))
    here = next(places, None) if home is None else (home.lat, home.lon)
    result = []
    for number, item in enumerate(items, 1):
        if item.command == JUMP:
            target = index_of.get(int(item.params[0] or 0))
            if target is None:
                raise InputError(f"{where}: item {number} is a jump to an item that is not there.")
            item = replace(item, params=(float(target), *item.params[1:]))
        elif item.command in POSITIONED:
            if any(item.params[4:6]):
                here = item.params[4:6]
            elif here is None:
                raise InputError(f"{where} gives no position at all, not even a home. Add one.")
            else:
                item = replace(item, params=(*item.params[:4], *here, item.params[6]))
        result.append(item)
    return tuple(result)


def file_params(item: MissionItem) -> tuple[float | None, ...]:
    """As both formats store them: their items count from 1, after the home position."""
    if item.command == JUMP:
        return ((item.params[0] or 0.0) + 1, *item.params[1:])
    return item.params
