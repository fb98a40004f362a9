"""Reading a mission, whichever of the two formats it is in."""

from pathlib import Path

from wrsn_planner.formats.missions.qgc import is_qgc_plan, mission_from_plan
from wrsn_planner.formats.missions.waypoints import is_waypoints, mission_from_waypoints
from wrsn_planner.formats.text.decoding import decode, read_bytes
from wrsn_planner.formats.text.documents import parse_json
from wrsn_planner.model import InputError, Mission


def read_mission(path: Path | str) -> Mission:
    """A multicopter's .plan or .waypoints. A jump's first parameter becomes an index of `items`."""
    path = Path(path)
    text = decode(read_bytes(path), path, notes=[])
    if is_waypoints(text):
        return mission_from_waypoints(text, path)
    if path.suffix.lower() == ".plan" or text.lstrip().startswith("{"):
        document = parse_json(text, path)
        if is_qgc_plan(document):
            return mission_from_plan(document, path)
    raise InputError(
        f"{path} is not a mission. Give a QGroundControl .plan, such as missions/<drone>/001.plan "
        'in a plan folder, or a .waypoints file that starts with "QGC WPL 110".'
    )
