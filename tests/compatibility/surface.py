"""The public surface as lines of text. `python -m tests.compatibility` adds new lines to
released.txt; no line is ever taken out of it."""

import dataclasses
import inspect
import typing
from pathlib import Path

import typer.main

import wrsn_planner
from wrsn_planner import coverage, model, network, routing, simulation
from wrsn_planner.cli import control, export, sitl
from wrsn_planner.cli.main import EXIT_INTERRUPTED, make_app
from wrsn_planner.formats.site import schema
from wrsn_planner.formats.tables import quantities, vocabulary
from wrsn_planner.pads import placement
from wrsn_planner.sitl import faults

ROOT = Path(__file__).parents[2]
RELEASED = Path(__file__).with_name("released.txt")
CHOICES = {
    ("plan", "--algorithm"): routing.ALGORITHMS,
    ("plan", "--objective"): routing.OBJECTIVES,
    ("pads", "--algorithm"): placement.ALGORITHMS,
    ("cover", "--algorithm"): coverage.ALGORITHMS,
    ("export", "--format"): export.Format,
    ("simulate", "--policy"): simulation.SIMULATED_POLICIES,
    ("lifetime", "--sink"): network.SINKS,
    ("lifetime", "--recharge"): network.RECHARGES,
    ("control", "action"): control.Verb,
}
"""Each is listed in its help. The sitl manual lists those of the simulator."""


def commands():
    return typer.main.get_command(make_app()).commands


def model_names():
    """What a Site and a Plan are made of, and little else."""
    found, waiting = set(), [model.Site, model.Plan]
    while waiting:
        kind = waiting.pop()
        if dataclasses.is_dataclass(kind) and kind.__name__ not in found:
            found.add(kind.__name__)
            waiting += typing.get_type_hints(kind).values()
        waiting += typing.get_args(kind)
    return found | {"BASE_ID", "Progress", "WrsnError", "InputError", "CheckError", "FlightError"}


def python_lines():
    for module, names in ((wrsn_planner, wrsn_planner.__all__), (model, model_names())):
        for name in names:
            thing, full_name = getattr(module, name), f"python {module.__name__}.{name}"
            yield full_name
            if inspect.isfunction(thing) or dataclasses.is_dataclass(thing):
                for index, parameter in enumerate(inspect.signature(thing).parameters.values()):
                    place = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else index
                    yield f"{full_name}({parameter.name}) {place}"
            if dataclasses.is_dataclass(thing):
                fields = {field.name for field in dataclasses.fields(thing)}
                own = (key for key in vars(thing) if not key.startswith("_") and key not in fields)
                yield from (f"{full_name}.{key}" for key in own)


def command_lines():
    yield f"status interrupted {EXIT_INTERRUPTED}"
    for name, command in commands().items():
        yield f"command {name}"
        for index, parameter in enumerate(command.params):
            if parameter.param_type_name == "option":
                flags = (*parameter.opts, *parameter.secondary_opts)
                yield from (f"command {name} {flag}" for flag in flags)
            else:
                yield f"command {name} argument {index}"
    of_sitl = {("sitl", "--transport"): sitl.Transport, ("sitl", "--fault"): faults.KINDS}
    for (name, option), choices in (CHOICES | of_sitl).items():
        yield from (f"choice {name} {option} {choice}" for choice in choices)


def site_file_lines():
    for name, block in vars(schema).items():
        if inspect.isclass(block) and issubclass(block, schema.Block):
            yield from (f"site-file {name} {key}" for key in block.model_fields)
    for role, names in quantities.QUANTITIES.items():
        yield from (f"site-file {role} {key}" for key in quantities.keys_of(names))
    yield from (f"site-file sensor {key}" for key in vocabulary.TAG_HEADERS)


def message_lines():
    """With each field's position, since DDS has no names on the wire."""
    for path in sorted((ROOT / "src" / "wrsn_msgs").glob("*/*.*")):
        if path.suffix in (".msg", ".srv", ".action"):
            lines = (
                " ".join(line.partition("#")[0].split()) for line in path.read_text().splitlines()
            )
            for index, line in enumerate(filter(None, lines)):
                yield f"message {path.name} {index} {line}"


def surface():
    """All that shows without running a command. runs.py has the rest."""
    return {*python_lines(), *command_lines(), *site_file_lines(), *message_lines()}


def released():
    return set(RELEASED.read_text().splitlines())
