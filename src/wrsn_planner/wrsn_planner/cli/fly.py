"""wrsn fly"""

from contextlib import ExitStack
from typing import Annotated

import typer

from wrsn_planner.cli import common, console
from wrsn_planner.cli.common import option

ANSWER_S = 15.0
HAND_BACK_S = 30.0

ConnectOption = Annotated[
    list[str] | None,
    option(
        "--connect",
        "URL",
        "A link to running vehicles, such as udpin://127.0.0.1:14540 or "
        "serial:///dev/ttyUSB0:57600; repeatable. Without one, wrsn starts simulated vehicles.",
    ),
]
ConfirmOption = Annotated[
    bool,
    typer.Option(
        "--confirm-arming", help="Allow arming over a link that is not loopback, unasked."
    ),
]
FaultOption = Annotated[
    list[str] | None,
    option("--fault", "FAULT", "A fault for the simulated vehicles, as for wrsn sitl; repeatable."),
]
TimeoutOption = Annotated[
    float,
    option(
        "--timeout",
        "SECONDS",
        "How long to wait for a vehicle to answer.",
        callback=common.positive,
    ),
]


def fly(
    folder: common.FolderArgument,
    connect: ConnectOption = None,
    px4: common.Px4Option = None,
    ardupilot: common.ArduPilotOption = None,
    speed: common.SpeedOption = None,
    confirm_arming: ConfirmOption = False,
    again: Annotated[
        bool,
        typer.Option("--again", help="Fly from the start; the old journal moves to previous/."),
    ] = False,
    fault: FaultOption = None,
    timeout_s: TimeoutOption = ANSWER_S,
    hand_back_s: Annotated[
        float,
        option(
            "--hand-back",
            "SECONDS",
            "How long to wait for a piloted drone when nothing else is left to do.",
            min=0,
        ),
    ] = HAND_BACK_S,
    seed: common.SeedOption = 0,
    with_console: Annotated[
        bool, typer.Option("--console", help="Serve the console and the HTTP API meanwhile.")
    ] = False,
    port: console.PortOption = console.PORT,
    host: console.HostOption = console.HOST,
    background: console.BackgroundOption = None,
    browse: console.OpenOption = False,
    as_json: common.JsonOption = False,
) -> None:
    """Fly a plan, or resume its flight."""
    from wrsn_planner.cli import flight_setup, flight_view
    from wrsn_planner.cli.report import print_review, rewrite_report
    from wrsn_planner.flight import Journal
    from wrsn_planner.formats import JOURNAL_NAME, flying
    from wrsn_planner.model import InputError

    urls, faults = tuple(connect or ()), tuple(fault or ())
    choice = flight_setup.Choice(urls, px4, speed, faults, seed, timeout_s, again, ardupilot)
    choice.check()
    address, picture = (host, port), None
    if not with_console and (background or browse or address != (console.HOST, console.PORT)):
        raise InputError("--port, --host, --background and --open go with --console.")
    with flying(folder):
        site, plan = flight_setup.checked_plan(folder)
        if background:
            from wrsn_planner.service.console import open_background

            picture = open_background(background, site)
        flight_setup.confirm(choice.urls, confirmed=confirm_arming)
        with (
            Journal(folder / JOURNAL_NAME) as journal,
            flight_setup.prepared(folder, site, plan, journal, choice) as flight,
            ExitStack() as stack,
        ):
            if flight is not None and with_console:
                served = console.beside_flight(flight, folder, address, picture, browse=browse)
                stack.enter_context(served)
            stopped = flight is not None and flight_view.fly(flight, hand_back_s)
        result = rewrite_report(folder / JOURNAL_NAME)
    print_review(folder, result, as_json=as_json)
    if stopped:
        raise KeyboardInterrupt
    flight_setup.require_success(result, flight.controller.drones() if flight else ())
