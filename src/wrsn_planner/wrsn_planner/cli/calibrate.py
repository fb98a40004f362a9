"""wrsn calibrate"""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wrsn_planner.cli import common
from wrsn_planner.cli.common import option

if TYPE_CHECKING:
    from wrsn_planner.calibration import Calibration

_MASSES_KG, _TEMPERATURES_C = (0.01, 200), (-60, 60)
_JSON_KEYS = (
    *("flights", "moves", "error_before", "error_after", "notes"),
    *("airborne_s", "energy_error", "standard_errors", "assumed"),
)


def calibrate(
    logs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...", help="PX4, ArduPilot or CSV logs of one airframe."),
    ],
    out: Annotated[
        Path | None, option("--out", "FILE", "Write the fleet block here, and do not print it.")
    ] = None,
    mass_kg: Annotated[
        float | None, option("--mass-kg", "KG", "The take-off mass in these flights.")
    ] = None,
    temperature_c: Annotated[
        float | None, option("--temperature-c", "C", "The air's temperature in these flights.")
    ] = None,
    column: common.ColumnOption = None,
    battery: Annotated[
        list[int] | None,
        option("--battery", "N", "Count only this battery of a log, from 1; repeatable."),
    ] = None,
    report: Annotated[
        Path | None,
        option("--report", "FILE", "Draw measured against modelled power, as HTML."),
    ] = None,
    as_json: common.JsonOption = False,
) -> None:
    """Fit an airframe's timing and power to flight logs, as a site file's fleet block."""
    from wrsn_planner import calibration
    from wrsn_planner.formats import parse_columns, write_atomically
    from wrsn_planner.formats.logs.reader import read_log
    from wrsn_planner.model import InputError

    if out is not None and out.exists():
        raise InputError(f"{out} exists, and may hold what you added to it. Name a new file.")
    for flag, value, (least, most) in (
        ("--mass-kg", mass_kg, _MASSES_KG),
        ("--temperature-c", temperature_c, _TEMPERATURES_C),
    ):
        if value is not None and not least <= value <= most:
            raise InputError(f"{flag} {value:g}: give a number from {least} to {most}.")
    # A log that is named twice must not narrow the margin.
    paths = {path.resolve(): path for path in logs}
    if report is not None and report.resolve() in (*paths, out and out.resolve()):
        raise InputError(f"--report {report} would replace a log or --out. Name another file.")
    columns = parse_columns(column or ())
    flown = [read_log(path, columns, battery or ()) for path in paths.values()]
    result = calibration.calibrate(flown, mass_kg, temperature_c)
    for note in result.notes:
        common.say(f"Note: {note}")
    for line in _summary(result):
        common.say(line)
    if report is not None and result.comparisons:
        from wrsn_planner.report.calibration import render_calibration

        write_atomically(report, render_calibration(result))
        common.say(f"Report: {report}")
    elif report is not None:
        common.say(f"Note: {report} was not written, because there is no power to draw.")
    if out is not None:
        write_atomically(out, _block(result))
        common.say(f"Wrote {out}. Name it as `file` under `fleet`, with battery_wh beside it.")
    if as_json:
        fleet = result.figures | {
            "autopilot": asdict(result.autopilot),
            "firmware": result.firmware,
        }
        common.print_json({"fleet": fleet} | {key: getattr(result, key) for key in _JSON_KEYS})
    elif out is None:
        print(_block(result), end="")


def _summary(result: "Calibration") -> list[str]:
    from wrsn_planner.wording import count

    lines = []
    if result.moves:
        lines.append(
            f"Fitted {result.moves} moves. Their times were off by {result.error_before:.1%} "
            f"before, and are off by {result.error_after:.1%} now."
        )
    if result.comparisons:
        flights = len(result.comparisons)
        missed = f", whose energy it misses by {result.energy_error:.1%}" if flights > 1 else ""
        lines.append(
            f"Fitted the power to {result.airborne_s} s in the air, from "
            f"{count(flights, 'flight')}{missed}. Planners will add "
            f"{result.figures['energy_margin']:.1%}, to cover 99 flights in 100."
        )
    return lines


def _block(result: "Calibration") -> str:
    lines = [
        "# Fitted by wrsn calibrate. These say what the aircraft does; do not set its parameters",
        "# to them. The battery and the charger are not in here.",
        *(f"# {' '.join(line.split())}" for line in (*_summary(result), *result.notes)),
        "fleet:",
    ]
    for key, value in result.figures.items():
        spread = result.standard_errors.get(key)
        remark = "" if spread is None else f"  # standard error {spread:g}"
        lines.append(f"  {key}: {value:g}{remark}{', a prior' if key in result.assumed else ''}")
    lines += [f"  firmware: {result.firmware}", "  autopilot:"]
    for key, value in asdict(result.autopilot).items():
        configured = getattr(result.configured, key)
        remark = "" if value == configured else f"  # {configured:g} before the fit"
        lines.append(f"    {key}: {value:g}{remark}")
    return "\n".join(lines) + "\n"
