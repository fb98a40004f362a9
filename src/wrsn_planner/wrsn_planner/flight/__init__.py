"""Flying: a controller for the fleet, and a runner for each drone.

MAVSDK is loaded only by `flight.connection` and `flight.link`.
"""

from wrsn_planner.flight.controller.controller import Controller
from wrsn_planner.flight.executor.phases import Phase
from wrsn_planner.flight.executor.runner import Runner
from wrsn_planner.flight.journal.reader import Record, read_record
from wrsn_planner.flight.journal.store import Journal
from wrsn_planner.flight.link.address import Address, parse_address
from wrsn_planner.flight.messages import Order, Progress, Report
from wrsn_planner.flight.review import Review, review

__all__ = [
    "Address",
    "Controller",
    "Journal",
    "Order",
    "Phase",
    "Progress",
    "Record",
    "Report",
    "Review",
    "Runner",
    "parse_address",
    "read_record",
    "review",
]
