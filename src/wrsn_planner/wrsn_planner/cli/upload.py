"""wrsn upload"""

from pathlib import Path
from typing import Annotated

import typer

from wrsn_planner.cli import common
from wrsn_planner.cli.common import option
from wrsn_planner.cli.fly import ANSWER_S, TimeoutOption


def upload(
    path: Annotated[Path, typer.Argument(metavar="MISSION", help="A .plan or .waypoints file.")],
    url: Annotated[
        str,
        option(
            "--connect",
            "URL",
            "The link, such as udpin://127.0.0.1:14540 or serial:///dev/ttyUSB0:57600.",
        ),
    ],
    system_id: Annotated[
        int | None, option("--system-id", "N", "Which vehicle, on a shared link.", min=1, max=255)
    ] = None,
    max_items: Annotated[
        int, option("--max-mission-items", "N", "Mission items that it can hold.", min=1)
    ] = 500,
    max_fence_entries: Annotated[
        int, option("--max-fence-entries", "N", "Fence entries that it can hold.", min=0)
    ] = 64,
    timeout_s: TimeoutOption = ANSWER_S,
    as_json: common.JsonOption = False,
) -> None:
    """Upload a mission with its fence and rally points, and read it back. This never arms."""
    from wrsn_planner.firmware import FIRMWARES, Firmware
    from wrsn_planner.flight.link.connection import connect
    from wrsn_planner.flight.link.loading import load
    from wrsn_planner.formats import plan_folder_of, read_mission, read_plan_folder
    from wrsn_planner.missions import autopilot_objections
    from wrsn_planner.missions.commands import lacking_in, require_understood
    from wrsn_planner.model import CheckError, InputError

    mission = read_mission(path)
    folder = plan_folder_of(path)
    drones = read_plan_folder(folder)[0].drones if folder else ()
    try:
        require_understood(mission, [drone.airframe.charger_switch.command for drone in drones])
    except InputError as error:
        raise InputError(f"{path} was not sent: {error}") from None

    def refuse_unless_flown(firmware: Firmware) -> None:
        objections = autopilot_objections(mission, max_items, max_fence_entries)
        if objections := objections + lacking_in(firmware, mission):
            refusal = f"{firmware.title} would not fly {path}, so it was not sent:"
            raise CheckError("\n  ".join([refusal, *objections]))

    refuse_unless_flown(min(FIRMWARES.values(), key=lambda each: len(lacking_in(each, mission))))
    with connect([url], timeout_s=timeout_s, system_id=system_id) as links:
        if len(links) > 1:
            ids = ", ".join(str(link.system_id) for link in links)
            raise InputError(f"Systems {ids} answer on {url}. Pick one with --system-id.")
        (link,) = links
        refuse_unless_flown(link.dialect)
        warnings = load(link, mission)
    for warning in warnings:
        common.say(f"Warning: {warning}")
    counts = {
        "items": len(mission.items),
        "fence_entries": mission.fence_entries,
        "rally_points": len(mission.rally_points),
    }
    if as_json:
        common.print_json({"system_id": link.system_id, **counts, "warnings": warnings})
    else:
        held = ", ".join(f"{number} {name.replace('_', ' ')}" for name, number in counts.items())
        print(f"Uploaded to {link}, and read back equal: {held}. It is disarmed, in Hold.")
