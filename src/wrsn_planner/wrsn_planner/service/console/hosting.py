"""The console beside a controller that has no server of its own: a flight's, or the planner's."""

from contextlib import AbstractContextManager
from pathlib import Path

from wrsn_planner.flight import Controller, Journal
from wrsn_planner.service.api import Server, Tokens, serving
from wrsn_planner.service.api.tokens import FOLDER_NAME
from wrsn_planner.service.console.background import Background
from wrsn_planner.service.console.routes import console


def serving_console(
    controller: Controller,
    journal: Journal,
    folder: Path,
    address: tuple[str, int],
    background: Background | None,
) -> AbstractContextManager[Server]:
    """The tokens are kept in `folder`, so that an open page goes on after a restart."""
    tokens, (host, port) = Tokens.kept_in(folder), address
    return serving(controller, journal, tokens, host=host, port=port, extend=console(background))


def whereabouts(server: Server, folder: Path, *, with_token: bool = False) -> str:
    where = f"{server.url}. Its tokens are in {folder / FOLDER_NAME}."
    if with_token:
        where = f"{server.url}/#token={server.tokens.operator}"
    warning = "" if server.loopback else "Anyone on the network can read its tokens as they pass. "
    return f"{warning}The console is at {where}"
