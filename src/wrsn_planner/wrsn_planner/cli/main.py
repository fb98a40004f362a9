"""The `wrsn` program: its commands, and how errors become messages and exit statuses."""

import importlib
import os
import sys
from collections.abc import Sequence
from typing import Annotated

import typer

from wrsn_planner.cli.common import EXIT_BAD_INPUT, EXIT_FAILED, say

EXIT_INTERRUPTED = 130
COMMANDS = (
    "demo", "init", "inspect", "plan", "check", "pads", "cover", "estimate", "export",
    "simulate", "compare", "lifetime", "sitl", "preflight", "fly", "serve", "control", "report",
    "upload", "calibrate",
)  # fmt: skip


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"wrsn {version('wrsn')}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Keep a field of wireless sensors charged with drones. Start with: wrsn demo"""


def make_app(names: Sequence[str] = COMMANDS) -> typer.Typer:
    app = typer.Typer(add_completion=False, rich_markup_mode=None, pretty_exceptions_enable=False)
    app.callback()(_root)
    for name in names:
        command = getattr(importlib.import_module(f"wrsn_planner.cli.{name}"), name)
        # Without a short help of its own, the list of commands cuts each sentence off.
        app.command(name, short_help=command.__doc__)(command)
    return app


def run(arguments: Sequence[str]) -> int:
    """Run one command and give its exit status."""
    named = [name for name in arguments[:1] if name in COMMANDS]
    try:
        make_app(named or COMMANDS)(list(arguments) or ["--help"], prog_name="wrsn")
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 0
    except KeyboardInterrupt:
        return EXIT_INTERRUPTED
    except OSError as error:
        where = f"{error.filename}: " if error.filename else ""
        say(f"Error: {where}{error.strerror or error}")
        return EXIT_BAD_INPUT
    except Exception as error:
        from wrsn_planner.model import InputError, WrsnError  # too slow to load for --help

        if not isinstance(error, WrsnError):
            raise
        say(f"Error: {error}")
        return EXIT_BAD_INPUT if isinstance(error, InputError) else EXIT_FAILED
    return 0


def main() -> None:
    # Native libraries (HiGHS for one) print to descriptor 1, which would spoil --json.
    results = os.fdopen(os.dup(1), "w", buffering=1, errors="backslashreplace")
    os.dup2(2, 1)
    sys.stdout = results
    sys.exit(run(sys.argv[1:]))
