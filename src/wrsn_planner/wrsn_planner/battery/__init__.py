"""A drone's state of charge, estimated from what its autopilot reports."""

from wrsn_planner.battery.estimator import Estimator
from wrsn_planner.battery.state import Estimate, Evidence, Learned, Pack, Sample

__all__ = ["Estimate", "Estimator", "Evidence", "Learned", "Pack", "Sample"]
