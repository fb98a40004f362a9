"""Finding PX4 SITL, and what it needs to start at a drone's spot."""

import json
import lzma
import os
import shutil
from collections.abc import Mapping
from pathlib import Path

from wrsn_planner.airspace import airspace_of
from wrsn_planner.model import Drone, InputError, Site
from wrsn_planner.sitl.parameters import px4_parameters

_MODEL = "sihsim_quadx"
_BUILDS = ("build/px4_sitl_sih", "build/px4_sitl_default")
_PREFLIGHT_DISARM_S = 10.0
_TUNED_ESTIMATOR = {"EKF2_GYR_NOISE": 0.1, "EKF2_ACC_NOISE": 1.0}
"""The simulator's inertial sensors are far noisier than PX4's estimator assumes by default, which
makes the vehicle wander by half a metre. An aircraft that must be precise is tuned to its noise."""


def find_px4(path: Path) -> Path:
    """The folder with PX4's `bin` and `etc`.

    `path` may be that folder (a build or a packaged install), a built source tree, the binary,
    or its name on the PATH."""
    path = path.expanduser()
    if not path.exists():
        on_path = shutil.which(path)
        if on_path is None:
            raise InputError(f"no PX4 at {path}: it does not exist. {_WHAT_TO_GIVE}")
        path = Path(on_path)
    path = path.resolve()
    roots = [path.parent.parent] if path.is_file() else [path, *(path / b for b in _BUILDS)]
    for root in (*roots, path.parent):
        if os.access(root / "bin/px4", os.X_OK) and (root / "etc/init.d-posix/rcS").is_file():
            if not any((root / "etc/init.d-posix/airframes").glob(f"*_{_MODEL}")):
                raise InputError(f"the PX4 at {root} lacks the model {_MODEL}; use 1.15 or later")
            return root
    raise InputError(f"no PX4 SITL at {path}: found no bin/px4 beside etc/. {_WHAT_TO_GIVE}")


_WHAT_TO_GIVE = (
    "Give --px4 (or WRSN_PX4) a build folder, a built source tree, the px4 binary or /opt/px4"
)


def parameter_types(root: Path) -> dict[str, type] | None:
    """Those that this PX4 has, if it comes with their list."""
    try:
        with lzma.open(root / "etc/extras/parameters.json.xz") as file:
            listed = json.load(file)["parameters"]
    except FileNotFoundError:
        return None
    return {entry["name"]: int if entry["type"] == "Int32" else float for entry in listed}


def px4_environment(
    site: Site, drone: Drone, speed: float, chosen: Mapping[str, float]
) -> dict[str, str]:
    """The variables that PX4's start-up script reads."""
    airspace = airspace_of(site)
    start = drone.start or airspace.home(drone).position
    place = airspace.projection.geo(start)
    parameters = px4_parameters(site, drone)
    # PX4 stretches its link timeouts with the speed, but not its wait for a take-off.
    parameters["COM_DISARM_PRFLT"] = _PREFLIGHT_DISARM_S * max(1.0, speed)
    if drone.airframe.positions_by("beacon") or drone.airframe.positions_by("rtk"):
        parameters |= _TUNED_ESTIMATOR
    parameters |= chosen
    return {
        "PX4_SIM_MODEL": _MODEL,
        "PX4_SIMULATOR": "sihsim",
        "PX4_SIM_SPEED_FACTOR": f"{speed:g}",
        "PX4_HOME_LAT": f"{place.lat:.7f}",
        "PX4_HOME_LON": f"{place.lon:.7f}",
        "PX4_HOME_ALT": f"{start.elevation_m:.2f}",
    } | {f"PX4_PARAM_{name}": f"{value:.9g}" for name, value in parameters.items()}


def container_files(
    site: Site, speed: float, parameters: Mapping[str, float] | None = None
) -> dict[str, str]:
    """An environment file for each drone, by file name. Drone i is PX4's instance i."""
    return {
        f"{index}.env": f"# {drone.id}\n"
        + "".join(
            f"{key}={value}\n"
            for key, value in px4_environment(site, drone, speed, parameters or {}).items()
        )
        for index, drone in enumerate(site.drones)
    }


def px4_notes(site: Site) -> tuple[str, ...]:
    """What of this site PX4's own simulator leaves out."""
    notes = []
    if not airspace_of(site).ground.flat:
        notes.append(
            "PX4 SITL's ground is level with each drone's start, so it cannot hover or land "
            "below that and lands late above it; the built-in vehicle follows the site's ground"
        )
    if site.wind.speed_mps > 0:
        notes.append("PX4 SITL flies in still air; the built-in vehicle feels the site's wind")
    if any(drone.airframe.positions_by("rtk") for drone in site.drones):
        notes.append(
            "PX4 SITL has no RTK, so its fix is only marked as one, and it hovers and lands some "
            "decimetres off; the built-in vehicle has the site's errors"
        )
    return tuple(notes)
