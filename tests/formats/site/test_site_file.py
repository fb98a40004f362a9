from dataclasses import fields

import pytest

from wrsn_planner import model
from wrsn_planner.airspace import Projection, airspace_of
from wrsn_planner.formats import load_site
from wrsn_planner.formats.site import schema
from wrsn_planner.formats.tables.quantities import SENSOR_QUANTITIES, keys_of
from wrsn_planner.formats.tables.vocabulary import TAG_HEADERS

ROUND_A = "no_fly: {name: barn, lat: 47.001, lon: 8.0, radius_m: 400}"


@pytest.mark.parametrize(
    ("kind", "keys", "otherwise"),
    [
        (model.Airframe, schema.FleetBlock.model_fields, {"power"}),
        (model.MeasuredPower, schema.FleetBlock.model_fields, set()),
        (model.Drone, schema.FleetBlock.model_fields, {"id", "airframe"}),
        (model.Autopilot, schema.AutopilotBlock.model_fields, set()),
        (model.Rotor, schema.RotorBlock.model_fields, set()),
        (model.Camera, schema.CameraBlock.model_fields, set()),
        (model.ChargerSwitch, schema.SwitchBlock.model_fields, set()),
        (model.Limits, schema.LimitsBlock.model_fields, set()),
        (model.Separation, schema.SeparationBlock.model_fields, set()),
        (model.Wind, schema.WindBlock.model_fields, {"air_density_kgpm3"}),
        (model.Sensor, keys_of(SENSOR_QUANTITIES) | TAG_HEADERS, {"id", "position"}),
        (
            model.Site,
            schema.SiteBlock.model_fields,
            {"drones", "auto_pads", "ground", "start_unix_s", "advisory", "zones_known"},
        ),
    ],
)
def test_every_field_of_the_model_has_a_key(kind, keys, otherwise):
    assert {field.name for field in fields(kind)} - set(keys) == otherwise


def test_every_assumption_is_said(files):
    loaded = files.site("")
    notes = " ".join(loaded.notes)
    for words in (
        "Flat ground",
        "1000 J",
        "battery_wh 74",
        "1 drone",
        "a base",
        "no wind",
        "pads: auto",
    ):
        assert words in notes
    assert loaded.site.drones == (model.Drone("drone1"),)
    assert (loaded.site.auto_pads, loaded.site.ground) == (True, "flat")


def test_groups_of_drones(files):
    files.write(
        "heavy.yaml",
        "fleet: {name: heavy, count: 2, battery_mah: 10000, voltage_v: 22.2, hover_w: 900}",
    )
    site = files.site(
        "fleet:\n- heavy.yaml\n- &small "
        "{ids: [kite], reserve: 25%, charge_mode: Land, autopilot: {max_speed_mps: 8}}\n"
        "- {<<: *small, ids: [wren], start: {lat: 47.0, lon: 8.0}, start_charge: 0.5}"
    ).site
    heavy, _, kite, wren = site.drones
    assert [drone.id for drone in site.drones] == ["heavy1", "heavy2", "kite", "wren"]
    assert heavy.airframe.battery_j == pytest.approx(222 * 3600)
    assert heavy.airframe.power == model.MeasuredPower(900, 900)
    assert (kite.airframe.reserve, kite.airframe.charge_mode, kite.airframe.cruise_speed_mps) == (
        0.25,
        "land",
        8,
    )
    assert wren.airframe == kite.airframe
    assert (wren.start.y_m, wren.start_charge) == (pytest.approx(0, abs=0.1), 0.5)


def test_keys_beside_a_fleet_file_replace_its_own(files):
    files.write("fitted.yaml", "count: 1\nhover_w: 400\nbattery_wh: 50")
    drones = files.site("fleet: {file: fitted.yaml, count: 2, battery_wh: 100}").site.drones
    assert [(d.airframe.power.hover_w, d.airframe.battery_j) for d in drones] == [(400, 360000)] * 2


def test_a_rotor_works_out_what_follows_from_its_radius(files):
    rotor = (
        files.site("fleet: {rotor: {radius_m: 0.2, weight_n: 10}}").site.drones[0].airframe.power
    )
    assert (rotor.disc_area_m2, rotor.tip_speed_mps) == pytest.approx((0.12566, 60), rel=1e-4)
    assert rotor.induced_speed_mps == pytest.approx(5.699, rel=1e-3)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("flet: {}", "line 3: unknown key 'flet'. Did you mean 'fleet'?"),
        (
            "fleet:\n  count: 2\n  batery_wh: 3",
            "line 5: unknown key 'batery_wh' in fleet. Did you mean 'battery_wh'?",
        ),
        ("sensor_defaults: {capacity: 3}", "Did you mean 'capacity_j'?"),
        ("sensor_defaults: {energy_j: 3, energy_wh: 1}", "given twice"),
        ("battery_wh: 74", "belongs under `fleet`"),
        ("name: a\nname: b", "line 4: duplicate key 'name'"),
        ("fleet: {hover_w: .nan}", "fleet.hover_w: '.nan' should be a number"),
        ("fleet: {hover_w: inf}", "finite"),
        ("fleet: {reserve: 20}", "fleet.reserve"),
        ("fleet: {reserve: 0.97}", "nothing of the battery"),
        ("fleet: {charger_efficiency: 0}", "greater than 0"),
        ("fleet: {count: 0}", "fleet.count"),
        ("fleet: {cruise_speed_mps: 15}", "autopilot.max_speed_mps, which is 12"),
        ("fleet: {cruise_height_m: 5}", "limits.clearance_m is 10"),
        ("fleet: {cruise_height_m: 150}", "limits.ceiling_m, which is 120"),
        ("fleet: {hover_w: 200, rotor: {}}", "one or the other"),
        ("fleet: {battery_mah: 5000}", "voltage_v"),
        ("fleet: {ids: [../up]}", "cannot name a folder"),
        ("fleet: {ids: [kite, Kite]}", "duplicate drone id"),
        ("fleet: {charger_switch: {command: 181}}", "`on` and `off`"),
        ("fleet: {camera: {pixels: 3}}", "field_of_view_deg is required"),
        ("fleet: [[1]]", "block"),
        ("wind: {speed_mps: 6}", "from_deg"),
        ("limits: {clearance_m: 130}", "below ceiling_m"),
        ("crs: EPSG:99999", "not known"),
        ("crs: +proj=utm +zone=11", "not known"),
        ("base: {lat: 95, lon: 8}", "latitude 95"),
        ("base: {lat: 8, lon: 47}", "swapped"),
        ("base: {x: 1, y: 2}", "no `crs`"),
        ("base: {lat: 47}", "needs one position"),
        (f"base: {{lat: 47, lon: 8}}\n{ROUND_A}", "inside the no-fly zone 'barn'"),
        ("base: {lat: 47, lon: 8, layout: [[47, 8]]}\nfleet: {count: 2}", "1 spots for 2 drones"),
        ("pads: missing.csv", "no such file"),
        ("pads: [{id: base, lat: 47, lon: 8}]", "the base's"),
        ("pads: [{lat: 47, lon: 8, spots: 1.5}]", "whole number"),
        ("pads: none\nadd_pads: true", "contradicts"),
        ("name: !!python/object:os.system x", "no meaning"),
        ("fleet:\n\tcount: 2", "not tabs"),
        ("---\nversion: 1", "several YAML documents"),
    ],
)
def test_a_bad_site_file_is_refused_with_the_key(files, keys, words):
    message = files.refusal(files.site, keys)
    assert "site.yaml" in message and words in message, message


def test_version_and_sensors_are_required(files):
    assert "version is required" in files.refusal(files.load, "sensors: a.csv", "site.yaml")
    assert "sensors is required" in files.refusal(files.load, "version: 1", "site.yaml")
    assert "newer wrsn" in files.refusal(files.load, "version: 2\nbrand_new: 1", "site.yaml")
    assert "no such file" in files.refusal(load_site, files.folder / "absent.yaml")


def test_ids_stay_as_typed(files):
    sensors = (
        "["
        + ", ".join(f"{{id: {name}, lat: 47, lon: 8}}" for name in ("007", "no", "1.10", "1e3"))
        + "]"
    )
    assert [sensor.id for sensor in files.site("", sensors).site.sensors] == [
        "007",
        "no",
        "1.10",
        "1e3",
    ]


@pytest.mark.parametrize(
    ("keys", "built", "auto"),
    [
        ("pads: auto", [], True),
        ("pads: none", [], False),
        ("pads: pads.csv", [("far", 2)], False),
        (
            "pads: [pads.csv, {lat: 47.01, lon: 8}]\nadd_pads: true",
            [("far", 2), ("pad-2", 1)],
            True,
        ),
        ("pads: [{lat: 47, lon: 8, layout: [[47, 8], [47.0002, 8]]}]", [("pad-1", 2)], False),
    ],
)
def test_pads(files, keys, built, auto):
    files.write("pads.csv", "Pad,lat,lon,Spots\nfar,47.02,8,2")
    site = files.site(keys).site
    assert ([(pad.id, pad.spots) for pad in site.pads], site.auto_pads) == (built, auto)


def test_local_metres_with_and_without_an_origin(files):
    sensors = "[{id: a, x: 100, y: 0}]"
    placed = files.site("crs: local\norigin: {lat: -78, lon: 166}\nbase: [0, 10]", sensors).site
    assert (placed.origin, placed.base.position) == (model.GeoPoint(-78, 166), model.Point(0, 10))
    loose = files.site("crs: local", sensors)
    assert loose.site.sensors[0].position == model.Point(100, 0)
    assert any("No origin" in note for note in loose.notes)
    assert "no origin" in files.refusal(files.site, f"crs: local\n{ROUND_A}", sensors)


@pytest.mark.parametrize("base", ["493771.0,5180665.0,790", "46.7795,-117.0816,790"])
def test_options_stand_in_for_the_site_file(files, base):
    site = files.load("x,y\n493383,5180586", crs="epsg:26911", base=base, drones=4).site
    place = Projection(site.origin).geo(site.base.position)
    assert (place.lat, place.lon) == pytest.approx((46.7795, -117.0816), abs=2e-5)
    assert (len(site.drones), site.sensors[0].position.elevation_m, site.crs) == (
        4,
        790,
        "EPSG:26911",
    )


@pytest.mark.parametrize(
    "keys",
    [ROUND_A, ROUND_A.replace("no_fly", "no_pad"), "fence: {lat: 47.01, lon: 8, radius_m: 90}", ""],
)
def test_an_assumed_base_is_where_drones_may_stand(files, keys):
    site = files.site(f"{keys}\nfleet: {{count: 3}}").site
    airspace = airspace_of(site)
    assert [airspace.zones.refusal(spot) for spot in airspace.spots("base")] == [None] * 3
    least_m = min(site.base.position.distance_m(sensor.position) for sensor in site.sensors)
    assert least_m > (200 if keys else site.limits.separation.horizontal_m)


def test_missing_elevations_are_interpolated(files):
    loaded = files.load(
        "x,y,z\n0,0,100\n200,0,120\n100,200,110\n100,50,", crs="local", base="50,20"
    )
    assert loaded.site.sensors[3].position.elevation_m == pytest.approx(110)
    assert (loaded.site.base.position.elevation_m, loaded.site.ground) == (
        pytest.approx(105),
        "points",
    )
    assert any("measure it" in note for note in loaded.notes)
