import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from tests.builders import box, make_site, plan_in_order
from wrsn_planner import formats
from wrsn_planner.model import Airframe, Camera, InputError, Request, Rotor, Site, Sortie, Terrain


@pytest.fixture(scope="module")
def two():
    site = make_site([(100, 0), (0, 150)], drones=2, no_fly=(box(40, -20, 60, 20),))
    return site, plan_in_order(site)


@pytest.fixture(scope="module")
def one():
    site = make_site()
    return site, plan_in_order(site)


def contents(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def test_a_folder_gives_back_its_site_plan_and_missions(tmp_path, two):
    formats.write_plan_folder(tmp_path, *two, {"report.html": "<p>"})
    assert formats.read_plan_folder(tmp_path) == two
    assert set(formats.read_folder_missions(tmp_path)) == {("d1", 1), ("d2", 1)}
    stored = json.loads((tmp_path / "plan.json").read_text())
    assert stored.items() >= formats.plan_summary(two[1]).items()
    assert (
        stored["id"]
        == formats.plan_id(*formats.read_plan_folder(tmp_path))
        == formats.plan_id(*two)
    )


def test_every_part_of_a_site_survives_json(two):
    terrain = Terrain(-5.0, 3.0, 2.5, np.array([[1.1, np.nan], [3.0, 4.0]]))
    site = make_site(
        airframe=Airframe(power=Rotor(), autopilot=None, camera=Camera(60, 3000, 0.01)),
        terrain=terrain,
    )
    for kind, value in (
        (Site, site),
        (tuple[Sortie, ...], two[1].sorties),
        (Request, two[1].requests[0]),
    ):
        assert formats.from_json(kind, json.loads(json.dumps(formats.to_json(value)))) == value


def test_a_new_plan_takes_all_of_the_old_one_away_and_nothing_else(tmp_path, one, two):
    formats.write_plan_folder(tmp_path, *two)
    theirs = {"notes.txt": b"a", "missions/own.plan": b"b", "missions/d1/scan.plan": b"c"}
    for name, data in (theirs | {"plan.kml": b"old", "missions/d2/001.waypoints": b"old"}).items():
        (tmp_path / name).write_bytes(data)
    assert formats.write_plan_folder(tmp_path, *one) is None
    assert contents(tmp_path).keys() == {"plan.json", "missions/d1/001.plan", *theirs}
    assert not (tmp_path / "missions/d2").exists()


def test_a_flown_plan_and_an_edited_mission_are_kept_aside(tmp_path, one, two):
    formats.write_plan_folder(tmp_path, *two)
    (tmp_path / formats.JOURNAL_NAME).write_text("flights")
    (tmp_path / "missions/d2/001.plan").write_text("edited")
    kept = formats.write_plan_folder(tmp_path, *one)
    assert contents(kept).keys() == {"plan.json", formats.JOURNAL_NAME, "missions/d2/001.plan.old"}
    assert formats.read_plan_folder(kept) == two
    assert not (tmp_path / formats.JOURNAL_NAME).exists()


def test_someone_elses_file_of_the_same_name_is_not_lost(tmp_path, one):
    (tmp_path / "plan.json").write_text("mine")
    assert contents(formats.write_plan_folder(tmp_path, *one)) == {"plan.json": b"mine"}


@pytest.mark.parametrize("failing", range(5))
def test_a_failure_at_any_step_leaves_the_old_plan_whole(tmp_path, monkeypatch, one, two, failing):
    formats.write_plan_folder(tmp_path, *two)
    before, calls, real = contents(tmp_path), iter(range(99)), Path.replace

    def replace_until_full(path, target):
        if next(calls) == failing:
            raise OSError(28, "No space left on device")
        return real(path, target)

    monkeypatch.setattr(Path, "replace", replace_until_full)
    with pytest.raises(InputError, match="No space left"):
        formats.write_plan_folder(tmp_path, *one)
    assert contents(tmp_path) == before


def test_a_plan_in_flight_cannot_be_replaced(tmp_path, one):
    with formats.flying(tmp_path), pytest.raises(InputError, match="flying"):
        formats.write_plan_folder(tmp_path, *one)


def test_a_drone_id_cannot_lead_out_of_the_folder(tmp_path, one):
    site, plan = one
    plan = replace(plan, sorties=(replace(plan.sorties[0], drone_id="../up"),))
    with pytest.raises(InputError, match="cannot name a folder"):
        formats.write_plan_folder(tmp_path, site, plan)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"version": 2', '"version": 3', "newer wrsn"),
        ('"wrsn-plan"', '"other"', "not a plan"),
        ('"purpose": "charge"', '"purpose": 7', "plan.purpose"),
        ('"capacity_j": 1000.0', '"capacity_j": NaN', "site.sensors.0.capacity_j"),
        ('"capacity_j": 1000.0', '"capacity_j": 1e999', "finite"),
        ('"plan": {', '"plan": ', "not valid JSON"),
        ('"site": {', '"place": {', "lacks the key 'site'"),
        ('"battery_j": 266400.0', '"battery_j": 0', "battery_j"),
        ('"jerk_mps3": 4.0', '"jerk_mps3": 0', "jerk_mps3"),
        ('"lat": 47.0', '"lat": 147.0', "origin"),
    ],
)
def test_a_damaged_plan_is_explained(tmp_path, one, old, new, words):
    formats.write_plan_folder(tmp_path, *one)
    path = tmp_path / "plan.json"
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match=words):
        formats.read_plan_folder(tmp_path)


def test_an_atomic_write_that_fails_leaves_the_old_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    formats.write_atomically(tmp_path / "new/a.txt", "old")
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(InputError, match=r"a\.txt cannot be written"):
        formats.write_atomically(tmp_path / "new/a.txt", "new")
    assert contents(tmp_path) == {"new/a.txt": b"old"}
