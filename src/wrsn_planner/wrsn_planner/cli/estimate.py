"""wrsn estimate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wrsn_planner.cli import common

if TYPE_CHECKING:
    from wrsn_planner.model import Airframe, Wind


def estimate(
    mission: Annotated[
        Path, typer.Argument(metavar="MISSION", help="A multicopter's .plan or .waypoints file.")
    ],
    site: Annotated[
        Path | None,
        typer.Option(
            "--site", metavar="SITE", help="A site file or plan folder, for its airframe and wind."
        ),
    ] = None,
    drone: Annotated[
        str | None, typer.Option(metavar="ID", help="Which of the site's drones flies it.")
    ] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Give the time and energy of a mission, from arming to disarming."""
    from dataclasses import asdict

    from wrsn_planner.formats import read_mission
    from wrsn_planner.missions.estimate import estimate_mission
    from wrsn_planner.model import InputError
    from wrsn_planner.physics import Physics

    items = read_mission(mission)
    airframe, wind, whose = _flyer(mission, site, drone)
    if refusal := Physics(airframe, wind).refusal():
        raise InputError(f"The mission cannot be flown: {refusal}.")
    try:
        found = estimate_mission(items, airframe, wind)
    except InputError as error:
        raise InputError(f"{mission}: {error}") from None
    share = found.energy_j / airframe.battery_j
    notes = [whose, *found.notes]
    if share > 1 - airframe.reserve:
        notes.append(f"It needs {share:.0%} of the battery, which does not leave the reserve.")
    for note in notes:
        common.say(f"Note: {note}")
    if as_json:
        common.print_json({**asdict(found), "battery_fraction": share, "notes": notes})
    else:
        print(f"Takes:     {common.duration_text(found.duration_s)}, arming to disarming")
        print(f"Distance:  {found.distance_m:.0f} m")
        print(f"Energy:    {found.energy_j / 3600:.1f} Wh, {share:.0%} of the battery")


def _flyer(
    mission: Path, path: Path | None, drone_id: str | None
) -> tuple["Airframe", "Wind", str]:
    """The airframe and the wind, and a sentence that says whose they are."""
    from wrsn_planner import formats
    from wrsn_planner.model import Airframe, InputError, MeasuredPower, Wind

    path = path or formats.plan_folder_of(mission)
    if path is None:
        if drone_id is not None:
            raise InputError("--drone chooses among the drones of a site. Give --site too.")
        usual = f"{Airframe().battery_j / 3600:g} Wh, hovering on {MeasuredPower().hover_w:g} W"
        return Airframe(), Wind(), f"Assumed a drone of {usual}, and no wind. --site gives yours."
    site = formats.read_plan_folder(path)[0] if path.is_dir() else common.load(path).site
    if drone_id is not None and drone_id not in site.drone_by_id:
        raise InputError(f"{path} has no drone {drone_id!r}, only {', '.join(site.drone_by_id)}.")
    drone = site.drone_by_id.get(drone_id or mission.resolve().parent.name, site.drones[0])
    return drone.airframe, site.wind, f"For {drone.id} of {path}, in the wind set there."
