import json

import pytest

SITE = """
version: 1
crs: local
origin: {lat: 47, lon: 8}
base: {x: 0, y: 0}
sensors: [{id: a, x: 60, y: 60}, {id: b, x: 150, y: 90}]
sensor_defaults: {capacity_j: 1000, energy_j: 400, drain_w: DRAIN, sensing_radius_m: 30}
area: {polygon: [{x: 20, y: 20}, {x: 200, y: 20}, {x: 200, y: 140}, {x: 20, y: 140}]}
fleet: {count: 2, sensing_radius_m: 25}
"""


@pytest.fixture
def cover(wrsn, tmp_path):
    def run(*options, drain_w=0.004, site=SITE):
        (tmp_path / "site.yaml").write_text(site.replace("DRAIN", str(drain_w)))
        folder = tmp_path / "out"
        return wrsn("cover", tmp_path / "site.yaml", "--out", folder, "--iterations", 100, *options)

    return run


def test_cover_writes_an_ordinary_plan_that_checks(cover, wrsn, tmp_path):
    run = cover("--json")
    assert run.status == 0
    assert (run.json["covered_fraction"], sorted(run.json["served"])) == (1, ["a", "b"])
    assert 0 < run.json["efficiency"] < 0.5
    assert "Vacant regions" in (tmp_path / "out" / "report.html").read_text()
    assert wrsn("check", tmp_path / "out").status == 0


def test_check_measures_the_mission_files(cover, wrsn, tmp_path):
    cover()
    for path in (tmp_path / "out" / "missions").rglob("*.plan"):
        document = json.loads(path.read_text())
        items = document["mission"]["items"]
        document["mission"]["items"] = [item for item in items if item["command"] != 206]
        path.write_text(json.dumps(document))
    run = wrsn("check", tmp_path / "out")
    assert run.status == 1
    assert "no photo covers" in run.stdout + run.stderr


def test_periods_show_that_the_sensors_stay_alive(cover):
    run = cover("--periods", 3, "--algorithm", "hsa")
    assert run.status == 0
    assert "Period 3" in run.stdout
    assert "Every sensor stays alive through 3 periods of 24 h" in run.stdout


def test_a_sensor_that_dies_gives_status_3(cover):
    run = cover("--periods", 2, "--json", drain_w=0.02)
    assert (run.status, run.json["periods"][0]["dead"]) == (3, ["a", "b"])


def test_a_file_in_the_way_of_out_is_found_before_any_search(wrsn, tmp_path):
    (tmp_path / "out").write_text("")
    run = wrsn("cover", tmp_path / "unread.yaml", "--out", tmp_path / "out" / "today")
    assert run.status == 2
    assert "where a folder must be" in run.stderr


def test_a_site_without_an_area_is_refused_and_nothing_is_written(cover, tmp_path):
    run = cover(site=SITE.replace("area:", "# area:"))
    assert (run.status, (tmp_path / "out").exists()) == (2, False)
    assert "no area" in run.stderr
