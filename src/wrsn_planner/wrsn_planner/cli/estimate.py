"""wrsn estimate"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wrsn_planner.cli import common
from wrsn_planner.cli.common import option
from wrsn_planner.wording import duration

if TYPE_CHECKING:
    from wrsn_planner.model import Airframe, Wind

_HEAVIEST_KG = 100


def estimate(
    mission: Annotated[
        Path, typer.Argument(metavar="MISSION", help="A multicopter's .plan or .waypoints file.")
    ],
    site: Annotated[
        Path | None,
        option("--site", "SITE", "A site file or plan folder, for its airframe and wind."),
    ] = None,
    drone: Annotated[
        str | None, option("--drone", "ID", "Which of the site's drones flies it.")
    ] = None,
    payload_kg: Annotated[
        float | None,
        typer.Option(
            metavar="KG", help="A payload that stays on board. By default its plan's, or none."
        ),
    ] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Give the time and energy of a mission, from arming to disarming."""
    from dataclasses import asdict

    from wrsn_planner.formats import plan_folder_of, read_mission
    from wrsn_planner.missions.estimate import estimate_mission
    from wrsn_planner.model import InputError
    from wrsn_planner.physics import Physics

    if payload_kg is not None and not 0 <= payload_kg <= _HEAVIEST_KG:
        raise InputError(f"--payload-kg {payload_kg:g}: give kilograms, from 0 to {_HEAVIEST_KG}.")
    items = read_mission(mission)
    folder = plan_folder_of(mission)
    airframe, wind, whose = _flyer(mission, site or folder, drone)
    if refusal := Physics(airframe, wind).refusal():
        raise InputError(f"The mission cannot be flown: {refusal}.")
    unloaded_kg: list[float] = []
    if payload_kg is None:
        weighs = airframe.measured_mass_kg is not None
        payload_kg, unloaded_kg = _planned_load(mission, folder) if folder and weighs else (0.0, [])
    try:
        found = estimate_mission(items, airframe, wind, payload_kg, unloaded_kg)
    except InputError as error:
        raise InputError(f"{mission}: {error}") from None
    share = found.energy_j / airframe.battery_j
    notes = [whose, *found.notes]
    if share > 1 - airframe.reserve:
        notes.append(f"It needs {share:.0%} of the battery, which does not leave the reserve.")
    elif found.energy_high_j > airframe.battery_j - airframe.reserve_j:
        notes.append("By the high estimate it does not leave the reserve.")
    if airframe.payload_kg is not None and payload_kg > airframe.payload_kg:
        notes.append(f"The payload is above the drone's limit of {airframe.payload_kg:g} kg.")
    for note in notes:
        common.say(f"Note: {note}")
    if as_json:
        common.print_json({**asdict(found), "battery_fraction": share, "notes": notes})
    else:
        print(f"Takes:     {duration(found.duration_s)}, arming to disarming")
        print(f"Distance:  {found.distance_m:.0f} m")
        print(f"Energy:    {found.energy_j / 3600:.1f} Wh, {share:.0%} of the battery")
        print(f"Set aside: {found.energy_high_j / 3600:.1f} Wh, the high estimate")


def _planned_load(mission: Path, folder: Path) -> tuple[float, list[float]]:
    """What a mission of a plan folder takes off with, and leaves at each charge."""
    from wrsn_planner import formats

    for sortie in formats.read_plan_folder(folder)[1].sorties_of(mission.resolve().parent.name):
        if mission.stem == f"{sortie.number:03d}":
            return sortie.carried_kg, [charge.unloaded_kg for charge in sortie.charges]
    return 0.0, []


def _flyer(
    mission: Path, path: Path | None, drone_id: str | None
) -> tuple["Airframe", "Wind", str]:
    """The airframe and the wind, and a sentence that says whose they are."""
    from wrsn_planner import formats
    from wrsn_planner.model import Airframe, InputError, MeasuredPower, Wind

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
