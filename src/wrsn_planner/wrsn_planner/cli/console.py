"""The console's options, which `wrsn serve` and `wrsn fly` share, and opening it."""

import html
import os
import sys
import threading
import webbrowser
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wrsn_planner.cli.common import option, say

if TYPE_CHECKING:
    from wrsn_planner.cli.flight_setup import PreparedFlight
    from wrsn_planner.service.api import Server
    from wrsn_planner.service.console.background import Background

PORT, HOST = 8470, "127.0.0.1"
_SCREENS = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")

PortOption = Annotated[
    int, option("--port", "N", "For HTTP; 0 takes a free one.", min=0, max=65535)
]
HostOption = Annotated[str, option("--host", "ADDRESS", "The address to listen on.")]
BackgroundOption = Annotated[
    str | None,
    option(
        "--background",
        "FILE",
        "Under the console's map: a GeoTIFF, MBTiles or GeoPackage picture, or the URL of online "
        "tiles with {z}, {x} and {y} in it.",
    ),
]
OpenOption = Annotated[bool, typer.Option("--open", help="Open the console in a browser.")]


@contextmanager
def beside_flight(
    flight: "PreparedFlight",
    folder: Path,
    address: tuple[str, int],
    background: "Background | None",
    *,
    browse: bool,
) -> Iterator[None]:
    """The token goes only to a terminal, never to a log."""
    from wrsn_planner.service.console import serving_console, whereabouts

    with serving_console(flight.controller, flight.journal, folder, address, background) as server:
        say(whereabouts(server, folder, with_token=sys.stderr.isatty()))
        if browse:
            open_in_browser(server, folder)
        yield


def open_in_browser(server: "Server", folder: Path) -> None:
    """Through a private file, since every user of a machine can read a browser's arguments."""
    from wrsn_planner.service.api.tokens import FOLDER_NAME, write_secret

    # Without a screen, a text browser would take the terminal.
    if sys.platform == "linux" and not any(map(os.environ.get, _SCREENS)):
        say("There is no screen to open a browser on.")
        return
    link = html.escape(f"{server.url}/#token={server.tokens.operator}")
    path = (folder / FOLDER_NAME / "console.html").resolve()
    write_secret(path, f'<!doctype html><meta http-equiv="refresh" content="0; url={link}">')
    threading.Thread(target=webbrowser.open, args=(path.as_uri(),), daemon=True).start()
