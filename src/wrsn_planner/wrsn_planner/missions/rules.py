"""What PX4 would hold against a mission.

It accepts most of these on upload and refuses only the start, which leaves the vehicle armed.
"""

from wrsn_planner.missions.fences.entries import straddles_date_line
from wrsn_planner.model import Command, Mission

_MOVES = (Command.WAYPOINT, Command.LOITER_TIME, Command.TAKEOFF, Command.LAND)


def autopilot_objections(
    mission: Mission, max_items: int = 500, max_fence_entries: int = 64, airborne: bool = False
) -> list[str]:
    """Each objection as a sentence. Items count from 0."""
    objections = []
    if not mission.items:
        objections.append("The mission has no items.")
    if len(mission.items) > max_items:
        objections.append(
            f"The mission has {len(mission.items)} items and the vehicle holds {max_items} "
            "(max_mission_items)."
        )
    if mission.fence_entries > max_fence_entries:
        objections.append(
            f"The zones and fence take {mission.fence_entries} fence entries and the vehicle holds "
            f"{max_fence_entries}. Simplify them, or raise max_fence_entries if it holds more."
        )
    if any(straddles_date_line(polygon.vertices) for polygon in mission.fence_polygons):
        objections.append(
            "A fence polygon crosses the 180th meridian, and PX4 would turn it inside out. "
            "Cut it there, or use a circle."
        )
    moves = [(i, item.command) for i, item in enumerate(mission.items) if item.command in _MOVES]
    for order, (index, command) in enumerate(moves):
        if command == Command.TAKEOFF and (order > 0 or airborne):
            objections.append(
                f"Item {index} is a take-off while already flying; PX4 would arm and then refuse "
                "to start. Use one mission for each take-off."
            )
        if command == Command.LAND and order < len(moves) - 1:
            objections.append(
                f"Item {index} lands before the end; PX4 would stay armed on the ground. "
                "Use one mission for each landing."
            )
    return objections
