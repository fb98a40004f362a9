"""wrsn sitl"""

import json
import signal
from collections import Counter
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wrsn_planner.cli import common

if TYPE_CHECKING:
    from wrsn_planner.sitl import Fleet


class Transport(StrEnum):
    UDP = "udp"
    TCP = "tcp"
    SERIAL = "serial"


def sitl(
    site: Annotated[
        Path,
        typer.Argument(metavar="SITE", help="A site file, a list of sensors, or a plan's folder."),
    ],
    px4: common.Px4Option = None,
    ardupilot: common.ArduPilotOption = None,
    speed: common.SpeedOption = 1.0,
    port: Annotated[
        int,
        typer.Option(metavar="N", help="Vehicle i uses this port plus i; 0 takes free ports."),
    ] = 14540,
    transport: Annotated[
        Transport, typer.Option(help="The kind of link; serial is a pseudo-terminal.")
    ] = Transport.UDP,
    mirror: Annotated[
        int | None,
        typer.Option(metavar="PORT", help="Also send every vehicle to this UDP port, as 14550."),
    ] = None,
    only: Annotated[
        list[str] | None, typer.Option(metavar="DRONE", help="Run only this drone; repeatable.")
    ] = None,
    fault: Annotated[
        list[str] | None,
        typer.Option(
            metavar="SPEC",
            help="Inject KIND[=VALUE][,drone=ID][,at=S][,airborne=S][,for=S]; repeatable.",
        ),
    ] = None,
    param: Annotated[
        list[str] | None,
        typer.Option(
            metavar="NAME=VALUE", help="Start every vehicle with this parameter; repeatable."
        ),
    ] = None,
    record: Annotated[
        Path | None,
        typer.Option(
            metavar="DIR", help="Keep each vehicle's true track, and its autopilot's logs."
        ),
    ] = None,
    env_files: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Start nothing; write settings for PX4 containers here."),
    ] = None,
    seed: common.SeedOption = 0,
    crs: common.CrsOption = None,
    base: common.BaseOption = None,
    drones: common.DronesOption = None,
    column: common.ColumnOption = None,
    as_json: common.JsonOption = False,
) -> None:
    """Run the site's vehicles, built-in or an autopilot's own SITL, until stopped."""
    from wrsn_planner import formats
    from wrsn_planner.model import InputError
    from wrsn_planner.sitl import container_files, start_fleet
    from wrsn_planner.sitl.parameters import parse_parameters

    parameters = parse_parameters(param or ())
    if not site.is_dir():
        field = common.load(site, crs, base, drones, column).site
    elif crs or base or drones or column:
        raise InputError(f"{site} is a plan, whose site is settled: leave out the site's options")
    else:
        field, _ = formats.read_plan_folder(site)
    speed = speed or 1.0

    if env_files is not None:
        texts = container_files(field, speed, parameters)
        files = {env_files / name: text for name, text in texts.items()}
        for path, text in files.items():
            formats.write_atomically(path, text)
        names = [str(path) for path in files]
        print(json.dumps({"files": names}) if as_json else "\n".join(names))
        return

    # Being stopped is how this command ends well. A shell starts a background job with SIGINT
    # ignored, so that signal needs its handler too.
    stops = (signal.SIGINT, signal.SIGTERM)
    handlers = [signal.signal(stop, signal.default_int_handler) for stop in stops]
    try:
        with start_fleet(
            field,
            px4=px4,
            ardupilot=ardupilot,
            speed=speed,
            port=port or None,
            transport=transport.value,
            faults=fault or (),
            seed=seed,
            drones=only,
            record=record,
            mirror=mirror,
            parameters=parameters,
        ) as fleet:
            _announce(fleet, speed, as_json)
            fleet.wait()
    except KeyboardInterrupt:
        common.say("Stopped.")
    finally:
        for stop, handler in zip(stops, handlers, strict=True):
            signal.signal(stop, handler)


def _announce(fleet: "Fleet", speed: float, as_json: bool) -> None:
    from wrsn_planner.model.flown import VEHICLE_NAMES

    for note in fleet.notes:
        common.say(f"Note: {note}")
    vehicles = list(zip(fleet.drone_ids, fleet.system_ids, fleet.urls, strict=True))
    if as_json:
        # On one line, since the reader cannot wait for the end of the output.
        rows = [dict(zip(("drone", "system_id", "url"), row, strict=True)) for row in vehicles]
        print(json.dumps({"kind": fleet.kind, "speed": speed, "vehicles": rows}), flush=True)
    else:
        for drone_id, system_id, url in vehicles:
            print(f"{drone_id}  system id {system_id}  {url}", flush=True)
    for url, users in Counter(fleet.urls).items():
        if users > 1:
            common.say(f"Note: {users} vehicles share {url}. Connect to it once.")
    kind = " and ".join(VEHICLE_NAMES[kind] for kind in fleet.kind.split("+"))
    common.say(
        f"{kind[0].upper()}{kind[1:]} running at {speed:g} times real time. Ctrl-C stops them."
    )
