"""Simulated vehicles: the built-in one, and the launcher that runs it or real PX4 SITL."""

from wrsn_planner.sitl.faults import Fault
from wrsn_planner.sitl.fleet import Fleet, start_fleet
from wrsn_planner.sitl.px4.install import container_files
from wrsn_planner.sitl.settings import STANDARD_PORT
from wrsn_planner.sitl.vehicle import Mode, Truth, Vehicle, World

__all__ = [
    "STANDARD_PORT",
    "Fault",
    "Fleet",
    "Mode",
    "Truth",
    "Vehicle",
    "World",
    "container_files",
    "start_fleet",
]
