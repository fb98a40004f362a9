"""wrsn control"""

import getpass
import os
from enum import StrEnum
from typing import Annotated

import typer

from wrsn_planner.cli import common
from wrsn_planner.cli.common import option

_ANSWER_S = 30.0


class Verb(StrEnum):
    PAUSE = "pause"
    RESUME = "resume"
    CANCEL = "cancel"
    RETURN = "return"
    LAND = "land"
    LOST = "lost"
    PAD_OCCUPIED = "pad-occupied"
    PAD_DEAD = "pad-dead"
    PAD_OK = "pad-ok"


_WITHOUT_FLIGHT = (
    Verb.PAUSE,
    Verb.RESUME,
    Verb.LOST,
    Verb.PAD_OCCUPIED,
    Verb.PAD_DEAD,
    Verb.PAD_OK,
)


def control(
    folder: common.FolderArgument,
    action: Annotated[
        Verb,
        typer.Argument(
            metavar="ACTION",
            help="pause, resume, cancel, return, land, lost, pad-occupied, pad-dead or pad-ok.",
        ),
    ],
    drone: Annotated[
        str | None,
        option(
            "--drone",
            "ID",
            "Only this drone. With resume, take it back from its pilot or into service.",
        ),
    ] = None,
    request: Annotated[
        str | None, option("--request", "ID", "With cancel: only this sensor's request.")
    ] = None,
    pad: Annotated[str | None, option("--pad", "ID", "The station, for the pad- actions.")] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Give an order to the flight that runs from a folder."""
    from wrsn_planner.dispatch.fleet.orders import objection
    from wrsn_planner.flight import Journal
    from wrsn_planner.flight.controller import orders
    from wrsn_planner.flight.journal import operator_queue
    from wrsn_planner.formats import JOURNAL_NAME
    from wrsn_planner.model import FlightError, InputError, Site

    instruction = orders.instruction(action.value, drone, request, pad, "--")
    path = folder if folder.is_file() else folder / JOURNAL_NAME
    with Journal(path, control=False) as journal:
        site = journal.get("facts", "site", Site)
        if site is not None and (problem := objection(site, instruction)):
            raise InputError(problem)
        running = journal.is_controlled()
        if not running and action not in _WITHOUT_FLIGHT:
            raise FlightError(
                f"No wrsn is flying from {folder}, so no drone gets this order. "
                "Start wrsn fly or wrsn serve to resume, or use the pilot's controls."
            )
        number = operator_queue.send(journal, instruction, f"{_user()} with wrsn control")
        if running:
            operator_queue.await_answer(journal, number, _ANSWER_S)
    if as_json:
        common.print_json({"action": action.value, "delivered": running})
    else:
        print(
            orders.EFFECTS[action] if running else "Nothing is flying. It takes effect on resuming."
        )


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # A container's user may have no name.
        return f"user {os.getuid()}"
