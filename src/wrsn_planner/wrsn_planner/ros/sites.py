"""The site as the nodes share it: where it is read from, its names in ROS, and its digest."""

import hashlib
import os
import re
from dataclasses import dataclass
from pathlib import Path

from wrsn_planner.formats import load_site, read_plan_folder
from wrsn_planner.model import InputError, Plan, Site


@dataclass(frozen=True)
class SiteSource:
    site: Site
    plan: Plan | None = None
    notes: tuple[str, ...] = ()


def read_site(path: str) -> SiteSource:
    """From a site file, or from a plan folder, whose site has the pads that the plan placed."""
    if not path:
        raise InputError("Set the parameter `site` to a site file or a plan folder.")
    source = Path(path).expanduser()
    if source.is_dir():
        return SiteSource(*read_plan_folder(source))
    loaded = load_site(source)
    return SiteSource(loaded.site, notes=tuple(loaded.notes))


def ros_name(text: str) -> str:
    """ROS names have only letters, digits and single underscores, and start with a letter."""
    name = re.sub(r"[^A-Za-z0-9]+", "_", text).strip("_")
    return name if name[:1].isalpha() else f"n{name}"


def drone_namespaces(site: Site) -> dict[str, str]:
    """By drone id, relative to the planner's namespace."""
    owners: dict[str, str] = {}
    for drone in site.drones:
        name = ros_name(drone.id)
        if owners.setdefault(name, drone.id) != drone.id:
            raise InputError(
                f"The drones {owners[name]!r} and {drone.id!r} would share the ROS namespace "
                f"{name!r}. Rename one of them."
            )
    return {drone_id: name for name, drone_id in owners.items()}


def ros_home() -> Path:
    return Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()


def state_folder(given: str, site: Site) -> Path:
    folder = Path(given).expanduser() if given else ros_home() / "wrsn" / ros_name(site.name)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"The state folder {folder} cannot be made: {error.strerror}.") from None
    return folder


def site_digest(site: Site) -> str:
    """Of all that a drone's copy of the site decides: the frame, the fleet, stations and zones.

    Positions are rounded, because projecting gives other last digits on another processor.
    """
    zones = (*site.no_fly, *filter(None, [site.fence]))
    facts = (
        (round(site.origin.lat, 6), round(site.origin.lon, 6)),
        [(drone.id, drone.airframe) for drone in site.drones],
        [(s.id, round(s.position.x_m), round(s.position.y_m)) for s in site.stations],
        round(site.base.position.elevation_m),
        [[(round(x), round(y)) for x, y in zone.shell] for zone in zones],
    )
    levels = [level for zone in zones for level in (zone.floor, zone.ceiling) if level]
    heights = "".join(f"{level.height_m:.0f}{level.above}" for level in levels)
    return hashlib.sha256((repr(facts) + heights).encode()).hexdigest()[:16]
