"""Finding ArduCopter SITL, and what it needs to start at a drone's spot."""

import os
import shutil
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from wrsn_planner.airspace import airspace_of
from wrsn_planner.firmware import ARDUPILOT
from wrsn_planner.model import Drone, InputError, Site
from wrsn_planner.model.coils import POSITIONINGS
from wrsn_planner.sitl.parameters import ardupilot_parameters

TOP_AIRSPEED_MPS = 10.0
"""What the simulator's quadcopter makes at its stock limit of lean."""
_PROGRAM = "arducopter"
_AIRCRAFT: dict[str, float] = {
    "FRAME_CLASS": 1,
    "FRAME_TYPE": 0,
    "MOT_THST_HOVER": 0.39,
    # It takes offsets of exactly 0 for a sensor that was never calibrated.
    **{f"INS_ACCOFFS_{axis}": 0.001 for axis in "XYZ"},
    **{f"INS_ACCSCAL_{axis}": 1.001 for axis in "XYZ"},
    **{"COMPASS_OFS_X": 5, "COMPASS_OFS_Y": 13, "COMPASS_OFS_Z": -18},
    **{"COMPASS_USE2": 0, "COMPASS_USE3": 0, "SIM_BARO_RND": 0},
    # One inertial sensor and half the usual rates let it run three times as fast.
    **{"SIM_IMU_COUNT": 1, "EK3_IMU_MASK": 1, "SCHED_LOOP_RATE": 200, "SIM_RATE_HZ": 400},
    **{"TERRAIN_ENABLE": 0, "SIM_TERRAIN": 0, "SIM_WIND_T": 1, "LOG_DISARMED": 1},
    # No pad recharges its battery, so it shows no gauge, and wrsn goes by its own model.
    "BATT_CAPACITY": 0,
    "RC_OVERRIDE_TIME": -1,
}


def find_ardupilot(path: Path) -> Path:
    """`path` may be the program, its name on the PATH, its folder, or a built source tree."""
    path = path.expanduser()
    on_path = Path(shutil.which(path) or path)
    for place in (path, path / _PROGRAM, path / "build/sitl/bin" / _PROGRAM, on_path):
        if place.is_file() and os.access(place, os.X_OK):
            return place.resolve()
    raise InputError(
        f"no ArduCopter SITL at {path}. Give --ardupilot (or WRSN_ARDUPILOT) the {_PROGRAM} "
        "program, or a source tree in which it was built"
    )


def flown_by_arducopter(site: Site) -> Site:
    """The site with a fleet that its simulator can be. RTK stands in for any beacons."""
    drones = []
    for drone in site.drones:
        airframe = ARDUPILOT.fitted_to(drone.airframe)
        airframe = replace(
            airframe,
            cruise_speed_mps=min(airframe.cruise_speed_mps, TOP_AIRSPEED_MPS),
            max_airspeed_mps=min(airframe.max_airspeed_mps, TOP_AIRSPEED_MPS),
            positioning=airframe.positioning and POSITIONINGS["rtk"],
        )
        drones.append(replace(drone, airframe=airframe))
    return replace(site, drones=tuple(drones))


def starting_parameters(site: Site, drone: Drone, chosen: Mapping[str, float]) -> dict[str, float]:
    wind = {"SIM_WIND_SPD": site.wind.speed_mps, "SIM_WIND_DIR": site.wind.from_deg}
    return {**_AIRCRAFT, **wind, **ardupilot_parameters(site, drone), **chosen}


def ardupilot_notes(site: Site) -> tuple[str, ...]:
    """What of this site ArduCopter's own simulator leaves out."""
    notes = []
    if not airspace_of(site).ground.flat:
        notes.append(
            "ArduCopter SITL's ground is level with each drone's start, so it cannot hover or land "
            "below that and lands late above it; the built-in vehicle follows the site's ground"
        )
    asked_mps = (
        min(d.airframe.max_airspeed_mps, d.airframe.cruise_speed_mps + site.wind.speed_mps)
        for d in site.drones
    )
    if max(asked_mps) > TOP_AIRSPEED_MPS:
        notes.append(
            f"ArduCopter SITL makes only {TOP_AIRSPEED_MPS:g} m/s through the air, so sorties will "
            "be late; set max_airspeed_mps to that"
        )
    return tuple(notes)
