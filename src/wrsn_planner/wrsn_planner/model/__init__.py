"""The words of the product as frozen dataclasses, in SI units."""

from wrsn_planner.model.budget import Budget, Progress
from wrsn_planner.model.coils import Positioning
from wrsn_planner.model.errors import CheckError, FlightError, InputError, WrsnError
from wrsn_planner.model.fleet import (
    Airframe,
    Autopilot,
    Camera,
    ChargeMode,
    ChargerSwitch,
    Drone,
    MeasuredPower,
    Rotor,
)
from wrsn_planner.model.flown import FlownSortie, TrackPoint
from wrsn_planner.model.mission import (
    Command,
    FenceCircle,
    FencePolygon,
    Frame,
    Mission,
    MissionItem,
    RallyPoint,
)
from wrsn_planner.model.places import Circle, Floats, GeoPoint, Level, Point, Ring, Terrain, Zone
from wrsn_planner.model.plan import Charge, DroneState, Place, Plan, Sortie, Unserved, Waypoint
from wrsn_planner.model.request import Request, Sensor
from wrsn_planner.model.site import BASE_ID, Flying, Limits, Separation, Site, Station, Wind

__all__ = [
    "BASE_ID",
    "Airframe",
    "Autopilot",
    "Budget",
    "Camera",
    "Charge",
    "ChargeMode",
    "ChargerSwitch",
    "CheckError",
    "Circle",
    "Command",
    "Drone",
    "DroneState",
    "FenceCircle",
    "FencePolygon",
    "FlightError",
    "Floats",
    "FlownSortie",
    "Flying",
    "Frame",
    "GeoPoint",
    "InputError",
    "Level",
    "Limits",
    "MeasuredPower",
    "Mission",
    "MissionItem",
    "Place",
    "Plan",
    "Point",
    "Positioning",
    "Progress",
    "RallyPoint",
    "Request",
    "Ring",
    "Rotor",
    "Sensor",
    "Separation",
    "Site",
    "Sortie",
    "Station",
    "Terrain",
    "TrackPoint",
    "Unserved",
    "Waypoint",
    "Wind",
    "WrsnError",
    "Zone",
]
