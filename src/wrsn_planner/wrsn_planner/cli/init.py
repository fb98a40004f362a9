"""wrsn init"""

import shlex
from pathlib import Path
from typing import Annotated

import typer

from wrsn_planner.cli import common
from wrsn_planner.cli.common import option


def init(
    sensors: Annotated[
        Path | None,
        typer.Argument(metavar="[SENSORS]", help="A list of sensors. Without one, an example."),
    ] = None,
    out: Annotated[Path, option("--out", "FILE", "The site file to write.")] = Path("site.yaml"),
    crs: common.CrsOption = None,
    base: common.BaseOption = None,
    drones: common.DronesOption = None,
    column: common.ColumnOption = None,
    force: Annotated[bool, typer.Option("--force", help="Replace FILE if it exists.")] = False,
    as_json: common.JsonOption = False,
) -> None:
    """Write a commented site file to start from."""
    from wrsn_planner import formats
    from wrsn_planner.model import InputError

    if out.is_dir():
        out /= "site.yaml"
    if out.suffix.lower() not in (".yaml", ".yml"):
        raise InputError(f"--out {out}: the name of a site file ends in .yaml.")
    if out.exists() and not force:
        raise InputError(f"{out} exists already. Choose another with --out, or add --force.")
    columns = formats.parse_columns(column or ())
    if sensors is not None:
        if formats.is_site_file(sensors):
            raise InputError(f"{sensors} is a site file already. Give a list of sensors.")
        loaded = formats.load_site(sensors, crs=crs, base=base, drones=drones, columns=columns)
        crs = loaded.site.crs
        common.say(f"Read {len(loaded.site.sensors)} sensor(s) from {sensors}.")
    text = formats.site_template(out, sensors, crs=crs, base=base, drones=drones, columns=columns)
    formats.write_atomically(out, text)
    if as_json:
        common.print_json({"site": str(out)})
    else:
        print(f"Wrote {out}. Fill in your own values, then: wrsn inspect {shlex.quote(str(out))}")
