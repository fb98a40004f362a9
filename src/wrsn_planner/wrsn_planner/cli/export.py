"""wrsn export"""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wrsn_planner.cli import common

if TYPE_CHECKING:
    from wrsn_planner.model import Plan, Site


class Format(StrEnum):
    WAYPOINTS = "waypoints"
    KML = "kml"
    GEOJSON = "geojson"
    SHEET = "sheet"
    PARAMS = "params"


def export(
    folder: common.FolderArgument,
    only: Annotated[
        list[Format] | None,
        typer.Option(
            "--format",
            metavar="NAME",
            case_sensitive=False,
            help="Only this one of waypoints, kml, geojson, sheet and params; repeatable.",
        ),
    ] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Check a plan, then add .waypoints, KML, GeoJSON, a flight sheet and parameters."""
    from wrsn_planner import formats
    from wrsn_planner.checking import require_safe

    wanted = only or list(Format)
    files: dict[Path, str] = {}
    with formats.flying(folder):
        site, plan = formats.read_plan_folder(folder)
        missions = formats.read_folder_missions(folder)
        require_safe(site, plan, missions=missions)
        if Format.SHEET in wanted:
            from wrsn_planner.report.sheet import render_sheet

            page = render_sheet(site, plan, formats.plan_id(site, plan))
            files[folder / formats.EXPORT_NAMES[Format.SHEET]] = page
        for name, text_of in (
            (Format.KML, formats.kml_text),
            (Format.GEOJSON, formats.geojson_text),
        ):
            if name in wanted:
                files[folder / formats.EXPORT_NAMES[name]] = text_of(site, plan)
        if Format.PARAMS in wanted:
            files |= _parameter_files(folder, site, plan)
        lines = [f"Wrote {path}" for path in files]
        if Format.WAYPOINTS in wanted:
            for key, mission in missions.items():
                path = formats.mission_path(folder, *key).with_suffix(".waypoints")
                files[path] = formats.waypoints_text(mission)
            lines.append(f"Wrote {len(missions)} .waypoints file(s) under {folder / 'missions'}")
            if any(m.fence_entries or m.rally_points for m in missions.values()):
                common.say(
                    "Note: a .waypoints file cannot hold fences or rally points; a .plan does."
                )
        for path, text in files.items():
            formats.write_atomically(path, text)
    if as_json:
        common.print_json({"files": [str(path) for path in files]})
    else:
        print("\n".join(lines))


def _parameter_files(folder: Path, site: "Site", plan: "Plan") -> dict[Path, str]:
    from wrsn_planner import formats
    from wrsn_planner.firmware import firmware_of
    from wrsn_planner.missions.parameters import Demands, table_of, wanted_values

    files, plan_id = {}, formats.plan_id(site, plan)
    for system_id, drone in enumerate(site.drones, 1):
        demands = Demands.of(site, drone, plan.sorties)
        title = firmware_of(drone.airframe).title
        remarks = [
            f"The {title} parameters that plan {plan_id} wants of {drone.id}.",
            "Review each change as QGroundControl loads it. This replaces the aircraft's speeds,",
            "failsafes and return height, and turns its limits on distance and time off.",
            "Then reboot, and run wrsn preflight.",
        ]
        for unset in table_of(drone.airframe).unexported(demands) if demands.charges else ():
            remarks.append(f"Not set here: {unset}.")
        text = formats.parameters_text(system_id, wanted_values(demands), remarks)
        files[formats.parameters_path(folder, drone.id)] = text
    return files
