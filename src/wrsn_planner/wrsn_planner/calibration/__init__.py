"""Fitting an airframe's timing and power to flights that it has flown."""

from wrsn_planner.calibration.calibrate import Calibration, calibrate
from wrsn_planner.calibration.log import FlightLog, LoggedFlight, Setpoint

__all__ = ["Calibration", "FlightLog", "LoggedFlight", "Setpoint", "calibrate"]
