"""Generates the whole of docs/commands.md. To write it afresh: python -m tests.cli.reference"""

from collections import Counter

from tests.compatibility.surface import ROOT, commands

PAGE = ROOT / "docs" / "commands.md"
INTRODUCTION = """\
# Command reference

*This page is generated from the commands by `python -m tests.cli.reference`. Do not edit it.*

[Scripting](scripting.md) gives the exit statuses and the keys of `--json`.
"""
HEADER = ["| Option | Meaning | Default |", "|---|---|---|"]
SHARED_BY = 4  # An option that this many commands define alike is described only once.


def name(parameter):
    if parameter.param_type_name == "option":
        return parameter.opts[0]
    return parameter.metavar or parameter.name.upper()


def row(parameter):
    usage = name(parameter)
    if parameter.param_type_name == "option" and not parameter.is_flag:
        usage += f" {parameter.metavar or parameter.name.upper()}"
    default = parameter.default
    shown = "required" if parameter.required else ""
    if not parameter.required and default not in (None, (), []) and default is not False:
        shown = f"`{default}`"
    return f"| `{usage}` | {parameter.help} | {shown} |".replace("|`", "\\|`")


def shared_rows():
    """The rows of the shared options: for each name, the definition that most commands have."""
    options = [p for c in commands().values() for p in c.params if p.param_type_name == "option"]
    rows = {}
    for (option, text), count in Counter((name(p), row(p)) for p in options).most_common():
        if count >= SHARED_BY:
            rows.setdefault(option, text)
    return [rows[option] for option in sorted(rows)]


def page():
    shared = shared_rows()
    lines = [INTRODUCTION, "## Shared options\n", *HEADER, *shared, ""]
    for title, command in commands().items():
        lines += [f"## wrsn {title}\n", f"{command.help}\n"]
        if own := [row(p) for p in command.params if row(p) not in shared]:
            lines += [*HEADER, *own, ""]
        if others := [f"`{name(p)}`" for p in command.params if row(p) in shared]:
            lines += [f"Shared options: {', '.join(others)}.\n"]
    return "\n".join(lines)


if __name__ == "__main__":
    PAGE.write_text(page())
