"""Options and output that commands share. Results go to standard output, all else to error."""

import inspect
import json
import math
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, is_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from wrsn_planner.formats import LoadedSite
    from wrsn_planner.model import Progress

EXIT_FAILED = 1
EXIT_BAD_INPUT = 2
EXIT_INCOMPLETE = 3


def positive(value: float | None) -> float | None:
    """An option's callback. A range alone lets NaN through."""
    if value is not None and not (math.isfinite(value) and value > 0):
        raise typer.BadParameter(f"{value:g} is not a number above 0.")
    return value


def folder_or_none(path: Path | None) -> Path | None:
    """An option's callback, so that a slip in --out does not cost a whole search."""
    for place in () if path is None else (path, *path.parents):
        if place.exists() and not place.is_dir():
            raise typer.BadParameter(f"{place} is a file, and stands where a folder must be.")
    return path


def option(flag: str, metavar: str, text: str, **settings: Any) -> Any:
    return typer.Option(flag, metavar=metavar, help=text, **settings)


SiteArgument = Annotated[
    Path, typer.Argument(metavar="SITE", help="A site file, or just a list of sensors.")
]
FolderArgument = Annotated[Path, typer.Argument(metavar="DIR", help="A folder with a plan.")]
OutOption = Annotated[
    Path, option("--out", "DIR", "The folder to write to.", callback=folder_or_none)
]
PageOption = Annotated[
    Path | None, option("--out", "DIR", "Write a page with charts there.", callback=folder_or_none)
]
CrsOption = Annotated[
    str | None, option("--crs", "CRS", "The system of x/y columns: an EPSG code or local.")
]
BaseOption = Annotated[
    str | None, option("--base", "LAT,LON", "The base; X,Y when --crs is projected or local.")
]
DronesOption = Annotated[int | None, option("--drones", "N", "How many drones.", min=1)]
ColumnOption = Annotated[
    list[str] | None,
    option("--column", "FIELD=HEADER", "Take a field from this column; repeatable."),
]
JsonOption = Annotated[bool, typer.Option("--json", help="Print the result as one JSON object.")]
SeedOption = Annotated[int, option("--seed", "N", "Seeds what is random.", min=0, max=2**31 - 1)]
TimeLimitOption = Annotated[
    float | None,
    option("--time-limit", "SECONDS", "How long to search at most.", callback=positive),
]
IterationsOption = Annotated[
    int | None,
    option(
        "--iterations",
        "N",
        "Search this many steps. With no --time-limit, the plan is the same every time.",
        min=1,
    ),
]
ObjectiveOption = Annotated[
    str,
    option("--objective", "NAME", "What to make least after lateness: energy, makespan or drones."),
]
Px4Option = Annotated[
    Path | None,
    option(
        "--px4",
        "PATH",
        "Fly on this PX4 SITL, one instance for each drone, not on built-in vehicles. "
        "Default: $WRSN_PX4.",
        envvar="WRSN_PX4",
    ),
]
ArduPilotOption = Annotated[
    Path | None,
    option(
        "--ardupilot",
        "PATH",
        "Likewise this ArduCopter SITL, for drones with `firmware: ardupilot`. "
        "Default: $WRSN_ARDUPILOT.",
        envvar="WRSN_ARDUPILOT",
    ),
]
SpeedOption = Annotated[
    float | None,
    option("--speed", "N", "Run simulated vehicles N times real time.", callback=positive),
]


@dataclass(frozen=True)
class SiteOptions:
    """The options that say how to read a site."""

    crs: CrsOption = None
    base: BaseOption = None
    drones: DronesOption = None
    column: ColumnOption = None

    def load(self, path: Path) -> "LoadedSite":
        return load(path, self.crs, self.base, self.drones, self.column)


@dataclass(frozen=True)
class SiteAndReadings(SiteOptions):
    """The same, for the commands that take the sensors' charge and drain from their readings."""

    readings: Annotated[
        list[Path] | None,
        option("--readings", "FILE", "The sensors' battery readings, joined by id; repeatable."),
    ] = None
    readings_column: Annotated[
        list[str] | None,
        option("--readings-column", "FIELD=HEADER", "The same as --column, for the readings."),
    ] = None

    def load(self, path: Path) -> "LoadedSite":
        from wrsn_planner.formats import parse_columns

        if self.readings_column and not self.readings:
            raise typer.BadParameter("--readings-column needs --readings.")
        named = parse_columns(self.readings_column or ())
        where = (path, self.crs, self.base, self.drones, self.column)
        return load(*where, readings=self.readings or (), reading_columns=named)


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """Shows typer, which knows no groups of options, a dataclass's fields in its place."""
    own = inspect.signature(command).parameters
    kinds: dict[str, Any] = {n: p.annotation for n, p in own.items() if is_dataclass(p.annotation)}
    groups = {name: inspect.signature(kind).parameters for name, kind in kinds.items()}
    parameters = [
        parameter.replace(kind=parameter.KEYWORD_ONLY)
        for name in own
        for parameter in (groups[name].values() if name in groups else [own[name]])
    ]

    @wraps(command)
    def run(**given: Any) -> None:
        for name, members in groups.items():
            given[name] = kinds[name](**{key: given.pop(key) for key in members})
        command(**given)

    run.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def say(message: str) -> None:
    """A note or warning for the person at the terminal."""
    print(message, file=sys.stderr, flush=True)


def print_json(result: Mapping[str, object]) -> None:
    print(json.dumps(result, indent=2, allow_nan=False), flush=True)


def write_page(path: Path, page: str, as_json: bool) -> None:
    from wrsn_planner.formats import write_atomically

    write_atomically(path, page)
    (say if as_json else print)(f"Report: {path}")


def load(
    path: Path,
    crs: str | None = None,
    base: str | None = None,
    drones: int | None = None,
    columns: Sequence[str] | None = None,
    **more: Any,
) -> "LoadedSite":
    """Read SITE, and say what was assumed."""
    from wrsn_planner.formats import load_site, parse_columns

    chosen = parse_columns(list(columns)) if columns else None
    loaded = load_site(path, crs=crs, base=base, drones=drones, columns=chosen, **more)
    for note in loaded.notes:
        say(f"Note: {note}")
    return loaded


@contextmanager
def progress(title: str) -> Iterator["Progress"]:
    """A bar on a terminal. In a log, a line for every ten seconds of work."""
    if sys.stderr.isatty():
        from rich import progress as bars
        from rich.console import Console

        label = bars.TextColumn("{task.description}", markup=False)
        columns = (bars.SpinnerColumn(), label, bars.BarColumn(), bars.TimeElapsedColumn())
        with bars.Progress(
            *columns, console=Console(stderr=True), transient=True, redirect_stdout=False
        ) as bar:
            task = bar.add_task(title, total=1.0)
            yield lambda done, words: bar.update(
                task, completed=done, description=f"{title}: {words}"
            )
        return

    import time

    said_s = time.monotonic()

    def log(done: float, words: str) -> None:
        nonlocal said_s
        if time.monotonic() - said_s >= 10:
            said_s = time.monotonic()
            say(f"{title}: {done:.0%}, {words}")

    yield log


def compile_once() -> None:
    """Compile the optimiser before a time limit starts to run, and say so the first time."""
    from wrsn_planner import routing

    if not routing.kernels_cached():
        say("Compiling the optimiser. This happens once, and takes under a minute.")
    routing.compile_kernels()


def compile_all() -> None:
    """What `make install` runs: every compiled kernel, ahead of its first use."""
    from wrsn_planner import coverage, pads

    compile_once()
    pads.compile_kernels()
    coverage.compile_kernels()
