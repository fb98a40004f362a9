"""The one cost model: power, flight time, wind and charging."""

from wrsn_planner.physics.air import air_density_kgpm3
from wrsn_planner.physics.charging import accepted_w, fill_s, filled_j
from wrsn_planner.physics.physics import FREE, Cost, Physics, physics_of
from wrsn_planner.physics.power import electrical_w
from wrsn_planner.physics.replay import (
    SAME_PLACE_M,
    Leg,
    Phase,
    Xyz,
    camera_stays_on,
    fly,
    parked,
    replay,
)

__all__ = [
    "FREE",
    "SAME_PLACE_M",
    "Cost",
    "Leg",
    "Phase",
    "Physics",
    "Xyz",
    "accepted_w",
    "air_density_kgpm3",
    "camera_stays_on",
    "electrical_w",
    "fill_s",
    "filled_j",
    "fly",
    "parked",
    "physics_of",
    "replay",
]
