"""wrsn calibrate"""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wrsn_planner.cli import common
from wrsn_planner.cli.common import option

if TYPE_CHECKING:
    from wrsn_planner.calibration import Calibration


def calibrate(
    logs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG.ulg...", help="PX4 logs of one airframe's missions."),
    ],
    out: Annotated[
        Path | None, option("--out", "FILE", "Write the fleet block here, and do not print it.")
    ] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Fit an airframe's timing and power to PX4 logs, as a site file's fleet block."""
    from wrsn_planner import calibration
    from wrsn_planner.formats import write_atomically
    from wrsn_planner.formats.logs.ulog import read_ulog
    from wrsn_planner.model import InputError

    if out is not None and out.exists():
        raise InputError(f"{out} exists, and may hold what you added to it. Name a new file.")
    result = calibration.calibrate([read_ulog(path) for path in logs])
    for note in result.notes:
        common.say(f"Note: {note}")
    common.say(
        f"Fitted {result.moves} moves. Their times were off by {result.error_before:.1%} with the "
        f"log's parameters, and are off by {result.error_after:.1%} now."
    )
    if out is not None:
        write_atomically(out, _block(result))
        common.say(f"Wrote {out}. Name it as `file` under `fleet`, with battery_wh beside it.")
    if as_json:
        figures = ("flights", "moves", "error_before", "error_after", "notes")
        fleet = _measured(result) | {"autopilot": asdict(result.autopilot)}
        common.print_json({"fleet": fleet} | {key: getattr(result, key) for key in figures})
    elif out is None:
        print(_block(result), end="")


def _measured(result: "Calibration") -> dict[str, object]:
    keys = ("cruise_speed_mps", "hover_w", "cruise_w")
    return {key: getattr(result, key) for key in keys if getattr(result, key) is not None}


def _block(result: "Calibration") -> str:
    lines = [
        f"# Fitted by wrsn calibrate to {result.moves} moves. These say what the aircraft does;",
        "# do not set its parameters to them. The battery and the charger are not in here.",
        *(f"# {note}" for note in result.notes),
        "fleet:",
        *(f"  {key}: {value:g}" for key, value in _measured(result).items()),
        "  autopilot:",
    ]
    for key, value in asdict(result.autopilot).items():
        configured = getattr(result.configured, key)
        remark = "" if value == configured else f"  # set to {configured:g}"
        lines.append(f"    {key}: {value:g}{remark}")
    return "\n".join(lines) + "\n"
