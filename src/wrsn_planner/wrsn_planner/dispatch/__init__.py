"""One dispatcher without I/O: events and the time go in, commands come out."""

from wrsn_planner.dispatch.assignment.situation import AvailableDrone, Decision, Policy, Situation
from wrsn_planner.dispatch.commands import (
    Acknowledge,
    Alert,
    ChargeCounted,
    ChargeRevised,
    Command,
    Fly,
    Land,
    LetGo,
    Notice,
    ReadingJudged,
    Recharge,
    RequestChanged,
    RequestStatus,
)
from wrsn_planner.dispatch.dispatcher import Dispatcher
from wrsn_planner.dispatch.events import (
    BatteryLearned,
    ChargeAsked,
    ChargeEnded,
    ChargeStarted,
    DroneLost,
    DroneReported,
    Event,
    Operator,
    PadChanged,
    PilotTookOver,
    SensorReported,
    SortieEnded,
    TookOff,
    WindReported,
)
from wrsn_planner.dispatch.fleet.record import DroneStatus
from wrsn_planner.dispatch.policies import POLICIES
from wrsn_planner.dispatch.settings import Hours, Settings
from wrsn_planner.readings import Reading

__all__ = [
    "POLICIES",
    "Acknowledge",
    "Alert",
    "AvailableDrone",
    "BatteryLearned",
    "ChargeAsked",
    "ChargeCounted",
    "ChargeEnded",
    "ChargeRevised",
    "ChargeStarted",
    "Command",
    "Decision",
    "Dispatcher",
    "DroneLost",
    "DroneReported",
    "DroneStatus",
    "Event",
    "Fly",
    "Hours",
    "Land",
    "LetGo",
    "Notice",
    "Operator",
    "PadChanged",
    "PilotTookOver",
    "Policy",
    "Reading",
    "ReadingJudged",
    "Recharge",
    "RequestChanged",
    "RequestStatus",
    "SensorReported",
    "Settings",
    "Situation",
    "SortieEnded",
    "TookOff",
    "WindReported",
]
