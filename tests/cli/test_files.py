"""init, inspect, estimate and export."""

import json
import re
from dataclasses import replace
from xml.etree import ElementTree

import pytest
import shapely

from tests.builders import box, make_site, plan_in_order
from wrsn_planner.examples import ORCHARD
from wrsn_planner.formats import load_site, read_folder_missions, write_plan_folder
from wrsn_planner.model import GeoPoint

HOSTILE = "<img src=x onerror=alert(1)>]]>&"


@pytest.fixture
def folder(tmp_path):
    site = make_site([(100, 0), (-100, 150)], drones=2, no_fly=(box(-30, 40, 30, 60, HOSTILE),))
    sensors = (replace(site.sensors[0], id=HOSTILE), site.sensors[1])
    site = replace(site, name=HOSTILE, sensors=sensors, origin=GeoPoint(-16.8, 179.9999))
    write_plan_folder(tmp_path, site, plan_in_order(site))
    return tmp_path


def test_init_writes_a_file_whose_comments_show_the_true_defaults(wrsn, tmp_path):
    path = tmp_path / "site.yaml"
    assert wrsn("init", "--out", path).status == 0
    assumed = load_site(path).site
    path.write_text(re.sub(r"(?m)^  # ", "  ", path.read_text()))
    assert load_site(path).site == assumed
    again = wrsn("init", "--out", path)
    assert again.status == 2 and "--force" in again.stderr


def test_init_and_the_example_have_real_cells_and_a_charger_like_those_flown(wrsn, tmp_path):
    assert wrsn("init", "--out", tmp_path / "site.yaml").status == 0
    for site in (load_site(path).site for path in (tmp_path / "site.yaml", ORCHARD)):
        airframe = site.drones[0].airframe
        assert site.requests() and min(sensor.capacity_j for sensor in site.sensors) > 3 * 3600
        assert airframe.delivered_w < 4.2 and airframe.aligned_w <= 5
        assert not airframe.transfer(on_ground=True).refusal


def test_init_keeps_the_options_and_finds_the_list_from_another_folder(wrsn, tmp_path):
    sensors = tmp_path / "my list: #1.csv"
    sensors.write_text("Tag,Other,x,y\nt,007,493383,5180586\n")
    options = [
        "--crs",
        "26911",
        "--base",
        "493400.5,5180600,790",
        "--drones",
        2,
        "--column",
        "id=Other",
    ]
    assert wrsn("init", sensors, "--out", tmp_path / "sub/site.yaml", *options).status == 0
    direct = wrsn("inspect", sensors, "--json", *options).json
    written = wrsn("inspect", tmp_path / "sub/site.yaml", "--json").json
    assert (
        written["base"] == direct["base"]
        and len(load_site(tmp_path / "sub/site.yaml").site.drones) == 2
    )
    for key in ("id", "x", "y", "lat", "lon"):
        assert written["sensors"][0][key] == direct["sensors"][0][key]
    assert (direct["sensors"][0]["id"], direct["sensors"][0]["x"]) == ("007", 493383)


def test_inspect_says_which_column_it_took_and_what_it_assumed(wrsn, tmp_path):
    (tmp_path / "a.csv").write_text("Station,Latitude,lng,Charge (%)\nN1,47.5,8.25,30\n")
    run = wrsn("inspect", tmp_path / "a.csv")
    assert "lon from lng" in run.stdout and "energy_percent from Charge (%)" in run.stdout
    assert "Flat ground is assumed" in run.stderr
    (sensor,) = wrsn("inspect", tmp_path / "a.csv", "--json").json["sensors"]
    assert (sensor["id"], sensor["lat"], sensor["lon"]) == ("N1", 47.5, 8.25)


@pytest.mark.parametrize(
    ("name", "status", "words"),
    [
        ("mavros_cmac_circuit.waypoints", 0, "for ever"),
        ("mavros_fence_polygon_circle_rally.plan", 0, "5 m/s"),
        ("mavsdk_mission_planner.waypoints", 0, "sea level"),
        ("mavsdk_simple.plan", 0, "5 m/s"),
        ("mavsdk_survey.plan", 0, "does not land"),
        ("mavsdk_structure_scan.plan", 2, "structure scan"),
        ("px4_vtol.plan", 2, "VTOL"),
    ],
)
def test_estimate_on_other_programs_missions(wrsn, shared_data, name, status, words):
    run = wrsn("estimate", shared_data / "missions" / name, "--json")
    assert run.status == status and words in run.stderr
    if status == 0:
        assert run.json["duration_s"] > run.json["distance_m"] / 5 + 20


def test_an_exported_mission_is_estimated_as_planned(wrsn, folder):
    assert wrsn("export", folder, "--format", "waypoints").status == 0
    assert not (folder / "plan.kml").exists()
    planned = json.loads((folder / "plan.json").read_text())["sorties"][0]
    found = wrsn("estimate", (folder / planned["mission"]).with_suffix(".waypoints"), "--json").json
    assert found["energy_j"] == pytest.approx(planned["energy_j"], rel=0.005)


def test_exports_keep_text_as_text_and_shapes_small_at_the_180th_meridian(wrsn, folder):
    assert len(wrsn("export", folder, "--json").json["files"]) == 7
    features = json.loads((folder / "plan.geojson").read_text())["features"]
    kinds = [feature["properties"]["kind"] for feature in features]
    assert kinds == ["no_fly", "base", "sensor", "sensor", "sortie", "sortie"]
    for feature in features:
        shape = shapely.geometry.shape(feature["geometry"])
        assert shape.length < 0.02 and max(map(abs, shape.bounds)) <= 180
    root = ElementTree.parse(folder / "plan.kml")
    assert [name.text for name in root.findall(".//{*}name")].count(HOSTILE) == 3
    assert not any("<img" in text.text for text in root.findall(".//{*}description"))
    sheet = (folder / "flight-sheet.html").read_text()
    assert "<img" not in sheet and "&lt;img" in sheet and "001.plan" in sheet


def test_nothing_is_exported_from_a_plan_that_fails_its_check(wrsn, folder):
    (folder / "missions/d1/001.plan").write_bytes((folder / "missions/d2/001.plan").read_bytes())
    before = set(folder.rglob("*"))
    assert wrsn("export", folder).status == 1
    assert set(folder.rglob("*")) == before


@pytest.mark.parametrize(
    ("lat", "west", "east"), [(-78.0, 166.0, 166.01), (-16.8, 179.999, -179.999)]
)
def test_a_list_at_an_awkward_place_gives_missions_over_each_sensor(
    wrsn, tmp_path, lat, west, east
):
    (tmp_path / "a.csv").write_text(
        f"id,lat,lon\na,{lat},{west}\nb,{lat},{east}\ntwin,{lat},{east}"
    )
    run = wrsn("plan", tmp_path / "a.csv", "--out", tmp_path, "--iterations", 20, "--json")
    assert (run.status, sorted(run.json["served"])) == (0, ["a", "b", "twin"])
    (mission,) = read_folder_missions(tmp_path).values()
    hovers = sorted(item.params[4:6] for item in mission.items if item.command == 19)
    assert hovers == sorted([(lat, west), (lat, east), (lat, east)])
    assert run.json["makespan_s"] < 600


def test_the_flight_sheet_says_how_and_when_to_charge(wrsn, tmp_path):
    site = make_site([(100, 0), (0, 100)], drones=2, time_zone="Asia/Tokyo", start_unix_s=86400.0)
    first, second = site.drones
    second = replace(second, airframe=replace(second.airframe, charge_mode="land"))
    site = replace(site, drones=(first, second))
    write_plan_folder(tmp_path, site, plan_in_order(site))
    assert wrsn("export", tmp_path, "--format", "sheet").status == 0
    sheet = (tmp_path / "flight-sheet.html").read_text()
    for words in ("Hover (d1); Land (d2)", "2 m above the sensor (d1)", "Hover at 2 m"):
        assert words in sheet
    assert "1970-01-02 09:00, Asia/Tokyo" in sheet


def test_the_flight_sheet_carries_the_plans_notes(wrsn, tmp_path):
    site = make_site()
    write_plan_folder(tmp_path, site, replace(plan_in_order(site), notes=("Measure spot 2.",)))
    assert wrsn("export", tmp_path, "--format", "sheet").status == 0
    assert "Measure spot 2." in (tmp_path / "flight-sheet.html").read_text()


@pytest.mark.parametrize(("name", "origin"), [("pads.csv", ""), ("pads.geojson", "[47, 8]")])
def test_pads_read_back_without_their_estimated_elevations(wrsn, tmp_path, name, origin):
    site = tmp_path / "site.yaml"
    text = "version: 1\ncrs: local\nbase: [0, 0, 400]\nsensors: [[300, 0, 410], [310, 20, 411]]\n"
    text += f"origin: {origin}\n"
    site.write_text(f"{text}pads: [{{id: old, x: 0, y: 90, spots: 2}}]\nadd_pads: true")
    ranges = ("--cover-radius", 100, "--hop-range", 400)
    assert wrsn("pads", site, *ranges, "--no-curve", "--out", tmp_path).status == 0
    site.write_text(f"{text}pads: {name}")
    run = wrsn("inspect", site, "--json")
    assert [(pad["id"], pad["spots"]) for pad in run.json["pads"]] == [("old", 2), ("pad-1", 1)]
    assert "No elevation is given for 'pad-1'" in run.stderr
