"""The plan folder: plan.json, which holds the whole site too, and a mission for each sortie."""

import json
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from wrsn_planner.checking import Violation
from wrsn_planner.firmware import firmware_of
from wrsn_planner.formats.missions.qgc import plan_text
from wrsn_planner.formats.missions.reader import read_mission
from wrsn_planner.formats.plan.folder_swap import (
    PARAMETERS_SUFFIX,
    PLAN_FORMAT,
    PLAN_NAME,
    holds_plan,
    replace_plan,
)
from wrsn_planner.formats.plan.identity import plan_id
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.codec import from_json, to_json
from wrsn_planner.formats.text.decoding import decode, read_bytes
from wrsn_planner.formats.text.documents import parse_json
from wrsn_planner.formats.text.output import json_text
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.missions import compile_sortie
from wrsn_planner.model import InputError, Mission, Plan, Site

PLAN_VERSION = 2

_FOLDER_NAME = re.compile(
    r"(?!(con|prn|aux|nul|com\d|lpt\d)$)[a-z0-9][a-z0-9_-]{0,31}", re.I | re.A
)
_DIVISOR = re.compile(
    r"(speed_mps|_mps[23]|battery_j|recharge_w|hover_w|_m2|_kgpm3|weight_n|measured_mass_kg)$"
)


@dataclass(frozen=True)
class _Stored:
    site: Site
    plan: Plan


def require_folder_name(drone_id: str, where: object) -> None:
    if not _FOLDER_NAME.fullmatch(drone_id):
        raise InputError(
            f"{where}: the drone id {quoted(drone_id)} cannot name a folder of missions. "
            "Use up to 32 letters, digits, _ and -."
        )


def mission_path(folder: Path | str, drone_id: str, number: int) -> Path:
    require_folder_name(drone_id, folder)
    return Path(folder, "missions", drone_id, f"{number:03d}.plan")


def parameters_path(folder: Path | str, drone_id: str) -> Path:
    return mission_path(folder, drone_id, 1).with_name(drone_id + PARAMETERS_SUFFIX)


def plan_folder_of(mission: Path) -> Path | None:
    """The plan folder that a mission file belongs to, if any."""
    missions = mission.resolve().parent.parent
    return missions.parent if missions.name == "missions" and holds_plan(missions.parent) else None


def plan_summary(plan: Plan) -> dict[str, Any]:
    """What `wrsn plan --json` prints, and the top of plan.json."""
    sensor_of = {request.id: request.sensor_id for request in plan.requests}
    summary: dict[str, Any] = to_json(
        {
            "served": plan.served,
            "unserved": [
                {"id": sensor_of.get(left.request_id, left.request_id), "reason": left.reason}
                for left in plan.unserved
            ],
            "late": plan.late,
            "deliveries": [
                {
                    "sensor": made[0].sensor_id,
                    "delivered_j": sum(charge.delivered_j for charge in made),
                    "visits": len(made),
                    "landings": sum(charge.on_ground for charge in made),
                }
                for made in plan.visits.values()
            ],
            "energy_j": plan.energy_j,
            "makespan_s": plan.makespan_s,
            "sorties": [
                {
                    "drone": sortie.drone_id,
                    "number": sortie.number,
                    "mission": mission_path("", sortie.drone_id, sortie.number).as_posix(),
                    "from": sortie.origin.id,
                    "to": sortie.destination.id,
                    "start_s": sortie.start_s,
                    "duration_s": sortie.duration_s,
                    "energy_j": sortie.energy_j,
                    "served": [charge.sensor_id for charge in sortie.charges],
                }
                for sortie in plan.sorties
            ],
        }
    )
    return summary


def violation_summary(violation: Violation) -> dict[str, Any]:
    """As --json prints it, with the drone under the key that sorties use."""
    return {
        "rule": violation.rule,
        "message": violation.message,
        "drone": violation.drone_id,
        "sortie": violation.sortie,
    }


def write_plan_folder(
    folder: Path | str,
    site: Site,
    plan: Plan,
    extra_files: Mapping[str, str] | None = None,
) -> Path | None:
    """Replaces any plan in `folder`. Returns where an old journal or edited mission was kept."""
    stored = to_json(_Stored(site, plan))
    document = {"format": PLAN_FORMAT, "version": PLAN_VERSION, "id": plan_id(site, plan)}
    document |= plan_summary(plan) | stored
    files = {PLAN_NAME: json_text(document, depth=3), **(extra_files or {})}
    for sortie in plan.sorties:
        name = mission_path("", sortie.drone_id, sortie.number).as_posix()
        firmware = firmware_of(site.drone_by_id[sortie.drone_id].airframe)
        files[name] = plan_text(compile_sortie(site, sortie), firmware)
    return replace_plan(Path(folder), files)


def read_plan_folder(folder: Path | str) -> tuple[Site, Plan]:
    path = Path(folder, PLAN_NAME)
    if Path(folder).is_file():
        raise InputError(f"{folder} is a file. Give the folder that `wrsn plan --out` wrote.")
    if not path.exists():
        raise InputError(f"{path}: no such file. Write one with `wrsn plan SITE --out {folder}`.")
    document = parse_json(decode(read_bytes(path, limits.PLAN_FILE_BYTES), path, []), path)
    if not isinstance(document, dict) or document.get("format") != PLAN_FORMAT:
        raise InputError(f"{path} is not a plan that wrsn wrote. Plan again.")
    if document.get("version") not in (1, PLAN_VERSION):
        raise InputError(
            f"{path} is of version {json.dumps(document.get('version'))[:20]}, and this wrsn reads "
            f"versions up to {PLAN_VERSION}. Install a newer wrsn, or plan again."
        )
    try:
        stored = from_json(
            _Stored, {key: document[key] for key in document.keys() & {"site", "plan"}}
        )
    except InputError as error:
        raise InputError(f"{path} is damaged or from a newer wrsn: {error}. Plan again.") from None
    for drone in stored.site.drones:
        require_folder_name(drone.id, path)
    for flaw in _flaws(stored.site):
        raise InputError(f"{path} is damaged: {flaw}. Plan again.")
    return stored.site, stored.plan


def _flaws(site: Site) -> Iterator[str]:
    """What the checker could not even compute with. All else is for it to judge."""
    if abs(site.origin.lat) > 90 or abs(site.origin.lon) > 180:
        yield "its origin is not on the Earth"
    if not site.drones:
        yield "it has no drones"
    if site.wind.air_density_kgpm3 is not None and not 0.1 < site.wind.air_density_kgpm3 < 10:
        yield f"its air has a density of {site.wind.air_density_kgpm3:g}"
    for drone in site.drones:
        if drone.airframe.energy_margin < 0:
            yield f"energy_margin of {quoted(drone.id)} is negative"
        for part in (drone.airframe, drone.airframe.power, drone.airframe.autopilot):
            for name, value in (to_json(part) or {}).items():
                if _DIVISOR.search(name) and value is not None and not 1e-9 < value < 1e15:
                    yield f"{name} of {quoted(drone.id)} is {value:g}"
    bounds = filter(None, [site.fence, site.zones_known])
    for zone in (*site.area, *site.no_fly, *site.advisory, *site.no_pad, *bounds):
        if any(len(ring) < 3 for ring in (zone.shell, *zone.holes)):
            yield f"the zone {quoted(zone.name)} has fewer than 3 corners"
    for station in site.stations:
        if not 1 <= station.spots <= 10_000:
            yield f"{quoted(station.id)} has {station.spots} spots"
    if site.terrain and (site.terrain.step_m <= 0 or min(site.terrain.elevations_m.shape) < 2):
        yield "its terrain is no grid"


def read_folder_missions(folder: Path | str) -> dict[tuple[str, int], Mission]:
    """Every numbered mission that is there, whether or not the plan has such a sortie."""
    return {
        (path.parent.name, int(path.stem)): read_mission(path)
        for path in sorted(Path(folder).glob("missions/*/*.plan"))
        if re.fullmatch(r"[0-9]{3,}", path.stem)
    }
