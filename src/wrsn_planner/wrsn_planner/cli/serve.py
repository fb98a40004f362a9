"""wrsn serve"""

from pathlib import Path
from typing import Annotated

import typer

from wrsn_planner.cli import common, console, fly
from wrsn_planner.cli.common import option


@common.with_groups
def serve(
    site: Annotated[
        Path,
        typer.Argument(metavar="SITE", help="A site file, a list of sensors, or a plan's folder."),
    ],
    *,
    state: Annotated[
        Path,
        option(
            "--state",
            "DIR",
            "The folder for the journal and the tokens. The same one goes on where it stopped.",
            callback=common.folder_or_none,
        ),
    ] = Path("wrsn-state"),
    port: console.PortOption = console.PORT,
    host: console.HostOption = console.HOST,
    server_name: Annotated[
        list[str] | None,
        option("--server-name", "NAME", "A host name by which clients reach it; repeatable."),
    ] = None,
    tls_cert: Annotated[
        Path | None, option("--tls-cert", "FILE", "Serve HTTPS with this PEM certificate.")
    ] = None,
    tls_key: Annotated[Path | None, option("--tls-key", "FILE", "Its private key.")] = None,
    background: console.BackgroundOption = None,
    browse: console.OpenOption = False,
    mqtt: Annotated[
        str | None,
        option(
            "--mqtt",
            "URL",
            "The broker that sensors report to, or a file of MQTT settings. Without this and "
            "--connect, the sensors are simulated.",
        ),
    ] = None,
    connect: fly.ConnectOption = None,
    px4: common.Px4Option = None,
    ardupilot: common.ArduPilotOption = None,
    speed: common.SpeedOption = None,
    confirm_arming: fly.ConfirmOption = False,
    fault: fly.FaultOption = None,
    timeout_s: fly.TimeoutOption = fly.ANSWER_S,
    reading: common.SiteOptions,
    seed: common.SeedOption = 0,
    as_json: Annotated[
        bool, typer.Option("--json", help="When ready, print one line with the url and the token.")
    ] = False,
) -> None:
    """Keep a site's sensors charged until stopped."""
    from wrsn_planner.cli import flight_setup, serve_setup
    from wrsn_planner.model import InputError

    urls, faults = tuple(connect or ()), tuple(fault or ())
    choice = flight_setup.Choice(urls, px4, speed, faults, seed, timeout_s, False, ardupilot)
    choice.check()
    if (tls_cert is None) != (tls_key is None):
        raise InputError("--tls-cert and --tls-key go together.")
    tls = (tls_cert, tls_key) if tls_cert and tls_key else None
    http = serve_setup.Http(host, port, tuple(server_name or ()), tls, background, browse)
    source = serve_setup.SiteSource(site, reading)
    serve_setup.run(source, state, choice, http, mqtt, confirmed=confirm_arming, as_json=as_json)
