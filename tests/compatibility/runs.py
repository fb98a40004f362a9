"""Every command run on something tiny, for its exit status and the keys of its --json."""

import io
import json
import subprocess
import sys
from contextlib import redirect_stdout
from pathlib import Path
from unittest.mock import patch

from tests.calibration.logs import write_log
from tests.flight.live import PATIENCE_S
from wrsn_planner.cli.main import run
from wrsn_planner.formats import read_plan_folder
from wrsn_planner.model import Airframe
from wrsn_planner.sitl import start_fleet

STORED = Path(__file__).with_name("stored")
MISSION = STORED / "plan-1/missions/quad1/001.plan"
SITE = """
version: 1
crs: local
origin: {lat: 47, lon: 8}
base: {x: 0, y: 0}
sensors: [{x: 40, y: 30}, {x: -40, y: 30}, {x: 500, y: 0}]
sensor_defaults: {capacity_j: 100, energy_j: 40, drain_mw: 0.5}
no_fly: {x: 500, y: 0, radius_m: 20}
area: {x: 0, y: 30, radius_m: 30}
fleet: {count: 2, cruise_height_m: 12, sensing_radius_m: 25}
"""
"""The third sensor cannot be served."""
FAR_SITE = (
    SITE.replace("{x: 500, y: 0}]", "{x: 500, y: 0}, {x: 0, y: 900}]")
    .replace("count: 2", "battery_wh: 11")
    .replace("0.5}", "0.001}")
)
"""The fourth sensor needs a pad."""


def keys(value, path=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield f"{path}.{key}".lstrip(".")
            yield from keys(item, f"{path}.{key}")
    elif isinstance(value, list):
        for item in value:
            yield from keys(item, f"{path}[]")


def lines(case, *arguments):
    """`case` is the command, and perhaps a word that tells this run from its others."""
    with redirect_stdout(io.StringIO()) as printed:
        status = run([case.partition(":")[0], *map(str, arguments), "--json"])
    result = json.loads(printed.getvalue() or "{}")
    return {f"status {case} {status}", *(f"json {case} {key}" for key in keys(result))}


def site_file(folder, text=SITE):
    (folder / "site.yaml").write_text(text)
    return folder / "site.yaml"


def files(folder):
    yield from lines("init", "--out", folder / "new.yaml")
    yield from lines("inspect", STORED / "site-1/site.yaml")
    (folder / "levels.csv").write_text("id,percent\n1,30\n")
    yield from lines("inspect:readings", site_file(folder), "--readings", folder / "levels.csv")
    yield from lines("inspect:missing", folder / "missing.csv")
    yield from lines("estimate", MISSION)
    yield from lines("calibrate", write_log(folder / "flight.ulg", Airframe()))


def planning(folder):
    site, search = site_file(folder, FAR_SITE), ("--out", folder / "plan", "--iterations", 20)
    yield from lines("plan:unserved", site, *search)
    yield from lines("check", folder / "plan")
    yield from lines("export", folder / "plan", "--format", "kml")
    next(folder.glob("plan/missions/*/001.plan")).unlink()
    yield from lines("check:broken", folder / "plan")
    yield from lines("cover:unserved", site, *search)
    yield from lines("pads:unserved", site)


def seasons(folder):
    site, days = site_file(folder), ("--days", 0.1)
    yield from lines("simulate", site, *days, "--policy", "edf")
    yield from lines(
        "compare", site, *days, "--policies", "edf", "--drones", 1, "--seeds", 2, "--jobs", 1
    )
    yield from lines("lifetime", "--grid", "2x3", "--horizon", 3)
    with patch("wrsn_planner.network.experiments.GRIDS", ((8, 8), (20, 18))):
        yield from lines("lifetime:experiments", "--experiments")


def flying(folder):
    """The demo flies the tiny site. `fly` then finds that flight done, and sums it up."""
    with patch("wrsn_planner.examples.ORCHARD", site_file(folder)):
        yield from lines("demo", "--out", folder, "--speed", 50)
    yield from lines("fly", folder)
    yield from lines("report", folder)
    yield from lines("control", folder, "pause")


def vehicles(folder):
    with start_fleet(read_plan_folder(STORED / "plan-1")[0], drones=["quad1"]) as fleet:
        yield from lines("upload", MISSION, "--connect", *fleet.urls, "--timeout", PATIENCE_S)
    site = read_plan_folder(STORED / "plan-1")[0]
    with start_fleet(site, parameters={"NAV_RCL_ACT": 6}) as fleet:
        links = [word for url in fleet.urls for word in ("--connect", url)]
        yield from lines("preflight", STORED / "plan-1", *links, "--timeout", PATIENCE_S)
    yield from lines("sitl:env-files", site_file(folder), "--env-files", folder)
    words = [sys.executable, "-m", "wrsn_planner", "sitl", site_file(folder), "--port", "0"]
    with subprocess.Popen([*words, "--json"], stdout=subprocess.PIPE) as process:
        try:
            yield from (f"json sitl {key}" for key in keys(json.loads(process.stdout.readline())))
        finally:
            process.terminate()


def serving(folder):
    """It is stopped as soon as it is ready."""
    with patch("wrsn_planner.cli.serve_loop.Loop._watch", lambda *given: given[-1].set()):
        yield from lines("serve", site_file(folder), "--state", folder / "state", "--port", 0)


GROUPS = {
    serving: ("serve",),
    files: ("init", "inspect", "estimate", "calibrate"),
    planning: ("plan", "check", "export", "cover", "pads"),
    seasons: ("simulate", "compare", "lifetime"),
    flying: ("demo", "fly", "report", "control"),
    vehicles: ("upload", "preflight", "sitl"),
}
"""Each with the commands that it runs."""
