"""A plan's id, by which its journal and its flight sheet know it."""

import dataclasses
import hashlib
import json
from typing import Any

from wrsn_planner.formats.text.codec import to_json
from wrsn_planner.model import Plan, Site

_FIELDS_OF_VERSION_1 = {
    "Site": 17, "GeoPoint": 2, "Station": 4, "Point": 3, "Sensor": 12, "Drone": 4, "Airframe": 24,
    "MeasuredPower": 2, "Rotor": 11, "Autopilot": 12, "ChargerSwitch": 3, "Camera": 3, "Zone": 4,
    "Circle": 3, "Limits": 4, "Separation": 4, "Wind": 3, "Terrain": 4, "Plan": 6, "Sortie": 11,
    "Place": 5, "Waypoint": 7, "Charge": 6, "Request": 11, "Unserved": 2,
}  # fmt: skip
"""How many fields each class had. A later one counts only where it differs from its default, so
that adding a field at the end of a class changes no stored plan's id."""


def plan_id(site: Site, plan: Plan) -> str:
    """Twelve characters that differ between plans, and survive writing and reading."""
    text = json.dumps({"site": _counted(site), "plan": _counted(plan)})
    return hashlib.sha256(text.encode()).hexdigest()[:12]


def _counted(value: Any) -> Any:
    if isinstance(value, tuple | list):
        return [_counted(item) for item in value]
    if type(value) is float or not dataclasses.is_dataclass(value):
        return to_json(value)
    released = _FIELDS_OF_VERSION_1.get(type(value).__name__, 0)
    return {
        field.name: _counted(getattr(value, field.name))
        for index, field in enumerate(dataclasses.fields(value))
        if index < released or getattr(value, field.name) != field.default
    }
