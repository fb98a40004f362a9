import html
import json
import subprocess
import sys
from itertools import pairwise

import pytest

from wrsn_planner.examples import ORCHARD

QUICK = ("--iterations", 200)
SITE = """version: 1
base: {lat: 47.0, lon: 8.0}
sensor_defaults: {capacity_j: 1000, energy_j: 300}
sensors:
  - {id: a, lat: 47.001, lon: 8.0}
  - {id: b, lat: 47.001, lon: 8.002}
"""


def site_file(tmp_path, text=SITE):
    path = tmp_path / "site.yaml"
    path.write_text(text)
    return path


def test_a_plan_is_written_whole_and_passes_its_check(wrsn, tmp_path):
    run = wrsn("plan", ORCHARD, "--out", tmp_path, "--json", *QUICK)
    assert run.status == 0
    assert {"served", "unserved", "late", "energy_j", "makespan_s", "sorties"} <= set(run.json)
    assert len(run.json["served"]) == 7
    assert len(list(tmp_path.glob("missions/*/[0-9][0-9][0-9].plan"))) == len(run.json["sorties"])
    assert "far-pad" in (tmp_path / "report.html").read_text()
    checked = wrsn("check", tmp_path, "--json")
    assert (checked.status, checked.json["violations"]) == (0, [])
    assert checked.json["returns"] == run.json["returns"]


def test_a_return_across_a_zone_is_a_caution_wherever_the_plan_is_shown(wrsn, tmp_path):
    zone = "no_fly: [{name: barn, lat: 47.0005, lon: 8.001, radius_m: 15}]\n"
    planned = wrsn("plan", site_file(tmp_path, SITE + zone), "--out", out := tmp_path / "o", *QUICK)
    checked = wrsn("check", out)
    assert (planned.status, checked.status, wrsn("export", out).status) == (0, 0, 0)
    pages = [html.unescape(path.read_text()) for path in out.glob("*.html")]
    assert len(pages) == 2
    for text in (planned.stdout, checked.stdout, *pages):
        assert "a Return would cross the no-fly zone 'barn'" in text
        assert "at least 11 m" in text
    stretches = wrsn("check", out, "--json").json["returns"]["stretches"]
    assert {(stretch["hazard"], stretch["name"]) for stretch in stretches} == {("no-fly", "barn")}


def test_an_edited_mission_fails_the_check(wrsn, tmp_path):
    wrsn("plan", site_file(tmp_path), "--out", tmp_path / "out", *QUICK)
    path = next(tmp_path.glob("out/missions/*/001.plan"))
    document = json.loads(path.read_text())
    document["mission"]["items"][2]["params"][4] += 0.001
    path.write_text(json.dumps(document))
    run = wrsn("check", tmp_path / "out")
    assert run.status == 1
    assert "item 2" in run.stdout


@pytest.mark.parametrize(
    "extra, key",
    [
        ("  - {id: c, lat: 47.2, lon: 8.0}\npads: none\n", "unserved"),
        ("  - {id: c, lat: 47.002, lon: 8.0, deadline_s: 5}\n", "late"),
    ],
)
def test_an_incomplete_plan_is_written_and_exits_with_3(wrsn, tmp_path, extra, key):
    run = wrsn("plan", site_file(tmp_path, SITE + extra), "--out", tmp_path / "o", "--json", *QUICK)
    assert (run.status, len(run.json[key])) == (3, 1)
    assert wrsn("check", tmp_path / "o").status == 0


@pytest.mark.parametrize(
    "text, options, words",
    [
        (None, (), "site.yaml"),
        (SITE + "flet: {count: 2}\n", (), "fleet"),
        (SITE.replace("47.001, lon: 8.0}", "95, lon: 8.0}"), (), "95"),
        (SITE.replace("id: b", "id: a"), (), "'a'"),
        (SITE + "wind: {speed_mps: 15, from_deg: 0}\n", (), "15 m/s"),
        (SITE, ("--algorithm", "best"), "two-opt"),
        (SITE, ("--objective", "fun"), "makespan"),
        (SITE, ("--time-limit", "nan"), "--time-limit"),
    ],
)
def test_bad_input_gets_one_message_and_no_output(wrsn, tmp_path, text, options, words):
    path = tmp_path / "site.yaml" if text is None else site_file(tmp_path, text)
    run = wrsn("plan", path, "--out", tmp_path / "out", "--json", *options)
    assert (run.status, run.stdout) == (2, "")
    assert run.stderr.count("Error") == 1
    assert words in run.stderr.partition("Error")[2]
    assert not (tmp_path / "out").exists()


def test_help_loads_no_heavy_library():
    script = (
        "import sys; from wrsn_planner.cli.main import run; run(['--help']); "
        "print({'numpy', 'pydantic', 'mavsdk', 'matplotlib'} & set(sys.modules))"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stdout.endswith("set()\n")


def test_the_demo_flies_the_example_and_recharges_on_its_pad(tmp_path):
    command = [sys.executable, "-m", "wrsn_planner", "demo", "--out", "demo", "--json"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert len(json.loads(done.stdout)["served"]) == 7

    from wrsn_planner import load_plan

    sorties = load_plan(tmp_path / "demo").plan.sorties
    assert any(
        landed.destination.id == "far-pad" and leaving.start_energy_j > landed.end_energy_j
        for landed, leaving in pairwise(sorties)
    )


def test_what_was_assumed_of_the_site_reaches_the_flight_sheet(wrsn, tmp_path):
    planned = wrsn("plan", site_file(tmp_path), "--out", tmp_path / "out", *QUICK)
    assert wrsn("export", tmp_path / "out", "--format", "sheet").status == 0
    (sheet,) = tmp_path.glob("out/*sheet.html")
    assert "Assumed for fleet" in planned.stderr and "Assumed for fleet" in sheet.read_text()
    assert sheet.read_text().count("Flat ground is assumed") == 1


@pytest.mark.parametrize(
    ("mode", "visits", "words"),
    [("hover", 3, "3 hovers"), ("land", 1, "1 landing"), ("either", 1, "1 landing")],
)
def test_the_text_the_json_and_the_page_say_what_each_cell_gets(
    wrsn, tmp_path, mode, visits, words
):
    cell = "capacity_mah: 2400, voltage_v: 3.6, energy_percent: 20"
    text = SITE.replace("capacity_j: 1000, energy_j: 300", cell) + f"fleet: {{charge_mode: {mode}}}"
    command = ("plan", site_file(tmp_path, text), "--out", tmp_path / "plan", *QUICK)
    run = wrsn(*command, "--json")
    assert (run.status, sorted(run.json["served"])) == (0, ["a", "b"])
    for row in run.json["deliveries"]:
        assert (row["visits"], row["landings"]) == (visits, mode != "hover")
        assert row["delivered_j"] == pytest.approx(0.8 * 31_104)
    assert f"6.9 Wh in {words}" in (tmp_path / "plan/report.html").read_text()
    assert (f"a: 6.9 Wh in {words}" in wrsn(*command).stdout) == (mode != "land")
    assert wrsn("check", tmp_path / "plan").status == 0
