"""wrsn control"""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

import typer

from wrsn_planner.cli import common
from wrsn_planner.cli.common import option

if TYPE_CHECKING:
    from wrsn_planner.dispatch.events import Instruction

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


_EFFECTS = {
    Verb.PAUSE: "No further tour starts. Tours in the air are finished.",
    Verb.RESUME: "Flying goes on.",
    Verb.CANCEL: "Cancelled.",
    Verb.RETURN: "Returning to the base, to stay there until resumed.",
    Verb.LAND: "Landing on the spot, to stay there until resumed.",
    Verb.LOST: "Its requests go to the other drones.",
    Verb.PAD_OCCUPIED: "No drone will land there.",
    Verb.PAD_DEAD: "No drone will count on recharging there.",
    Verb.PAD_OK: "It is in use again.",
}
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
    from wrsn_planner.flight.journal import operator_queue
    from wrsn_planner.formats import JOURNAL_NAME
    from wrsn_planner.model import FlightError, InputError, Site

    instruction = _instruction(action, drone, request, pad)
    path = folder if folder.is_file() else folder / JOURNAL_NAME
    with Journal(path, control=False) as journal:
        site = journal.get("facts", "site", Site)
        if site is not None and (problem := objection(site, instruction)):
            raise InputError(problem)
        running = journal.is_controlled()
        if not running and action not in _WITHOUT_FLIGHT:
            raise FlightError(
                f"No wrsn is flying from {folder}, so no drone gets this order. "
                "Start wrsn fly to resume, or use the pilot's controls."
            )
        number = operator_queue.send(journal, instruction)
        if running:
            operator_queue.await_answer(journal, number, _ANSWER_S)
    if as_json:
        common.print_json({"action": action.value, "delivered": running})
    else:
        print(_EFFECTS[action] if running else "Nothing is flying. It takes effect on resuming.")


def _instruction(
    action: Verb, drone: str | None, request: str | None, pad: str | None
) -> "Instruction":
    from wrsn_planner.dispatch import DroneLost, Operator, PadChanged
    from wrsn_planner.formats import from_json
    from wrsn_planner.model import InputError

    about_pad = action.startswith("pad-")
    if request is not None and (action is not Verb.CANCEL or drone is not None):
        raise InputError("--request goes with cancel, and without --drone.")
    if about_pad != (pad is not None) or (about_pad and drone is not None):
        raise InputError("pad-occupied, pad-dead and pad-ok need --pad, and only they take it.")
    if about_pad:
        return from_json(PadChanged, {"station_id": pad, "condition": action.removeprefix("pad-")})
    if action is not Verb.LOST:
        return from_json(
            Operator, {"action": action.value, "drone_id": drone, "request_id": request}
        )
    if drone is None:
        raise InputError("lost needs --drone.")
    return DroneLost(drone, "the operator says so")
