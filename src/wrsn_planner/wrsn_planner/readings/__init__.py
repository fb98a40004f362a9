"""A sensor's level and drain, estimated from the volts, percentages or joules that it reports."""

from wrsn_planner.readings.curves import CHEMISTRIES, Curve, voltage_curve
from wrsn_planner.readings.devices import Devices
from wrsn_planner.readings.estimator import Estimate, Taken, charged, level_of, take
from wrsn_planner.readings.reading import Level, Reading, Verdict

__all__ = [
    "CHEMISTRIES",
    "Curve",
    "Devices",
    "Estimate",
    "Level",
    "Reading",
    "Taken",
    "Verdict",
    "charged",
    "level_of",
    "take",
    "voltage_curve",
]
