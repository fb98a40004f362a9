"""The mission items of a sortie, with positions still in the site's metres."""

from collections.abc import Iterator

from wrsn_planner.firmware import firmware_of
from wrsn_planner.model import Airframe, Command, Frame, MissionItem, Sortie, Waypoint
from wrsn_planner.physics import SAME_PLACE_M

_GROUND_SPEED = 1.0
_UNCHANGED = -1.0
_OPPORTUNISTIC_PRECISION = 1.0
"""Without a beacon PX4 then lands as usual. If one were required, it would search at a height
above its take-off, which may be under the ground here."""
_MOST_ITEMS_PER_WAYPOINT = 6
_MOST_OTHER_ITEMS = 3


def local_items(airframe: Airframe, sortie: Sortie) -> list[MissionItem]:
    """Positions are x, y and altitude where a mission has latitude, longitude and height."""
    switch, spacing_m = airframe.charger_switch, sortie.photo_spacing_m
    airborne = sortie.origin.kind == "air"
    first = sortie.waypoints[0]
    # A diversion can come in the middle of a charge.
    items = [_action(switch.command, *switch.off) if airborne else _at(Command.TAKEOFF, first)]
    speed_mps, before = None, None if airborne else first
    for index, waypoint in enumerate(sortie.waypoints):
        if waypoint.speed_mps != speed_mps:
            speed_mps = waypoint.speed_mps
            items.append(_action(Command.CHANGE_SPEED, _GROUND_SPEED, speed_mps, _UNCHANGED))
        items += _visit(airframe, before, waypoint)
        if spacing_m > 0 and (index == 0 or _apart(before, waypoint)):
            # PX4 takes a photo at once and counts its distance afresh, so every photo's place
            # follows from the mission.
            items.append(_action(Command.CAMERA_DISTANCE, spacing_m, 0.0, 1.0))
        elif waypoint.photo and spacing_m == 0:
            items.append(_action(Command.IMAGE_CAPTURE, 0.0, 0.0, 1.0))
        before = waypoint
    if spacing_m > 0:
        items.append(_action(Command.CAMERA_DISTANCE, 0.0, 0.0, 1.0))
    ground = sortie.destination.position
    precise = airframe.precision_landing or airframe.positions_by("beacon")
    precision = _OPPORTUNISTIC_PRECISION if precise else 0.0
    place = (ground.x_m, ground.y_m, ground.elevation_m)
    items.append(MissionItem(Command.LAND, Frame.RELATIVE, (0.0, precision, 0.0, None, *place)))
    return list(map(firmware_of(airframe).item, items))


def fits_autopilot(airframe: Airframe, sortie: Sortie) -> bool:
    most_items = _MOST_ITEMS_PER_WAYPOINT * len(sortie.waypoints) + _MOST_OTHER_ITEMS
    limit = airframe.max_mission_items
    return most_items <= limit or len(local_items(airframe, sortie)) <= limit


def _visit(
    airframe: Airframe, before: Waypoint | None, waypoint: Waypoint
) -> Iterator[MissionItem]:
    moves = before is None or _apart(before, waypoint) or before.altitude_m != waypoint.altitude_m
    if waypoint.request_id is not None:
        # Arrive first, so that the charger is on only while the drone is in place.
        if moves:
            yield _at(Command.WAYPOINT, waypoint)
        switch = airframe.charger_switch
        yield _action(switch.command, *switch.on)
        yield _at(Command.LOITER_TIME, waypoint, waypoint.hold_s)
        yield _action(switch.command, *switch.off)
    elif waypoint.hold_s > 0:
        yield _at(Command.LOITER_TIME, waypoint, waypoint.hold_s)
    elif moves:
        yield _at(Command.WAYPOINT, waypoint)


def _apart(a: Waypoint | None, b: Waypoint) -> bool:
    return a is None or max(abs(a.x_m - b.x_m), abs(a.y_m - b.y_m)) > SAME_PLACE_M


def _at(command: Command, waypoint: Waypoint, hold_s: float = 0.0) -> MissionItem:
    place = (waypoint.x_m, waypoint.y_m, waypoint.altitude_m)
    return MissionItem(command, Frame.RELATIVE, (hold_s, 0.0, 0.0, None, *place))


def _action(command: int, *params: float | None) -> MissionItem:
    return MissionItem(command, Frame.MISSION, (*params, *[0.0] * (7 - len(params))))
