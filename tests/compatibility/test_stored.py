"""A file that an earlier release wrote or accepted must open whole."""

import json
from dataclasses import replace
from pathlib import Path

import pytest

from wrsn_planner import formats
from wrsn_planner.checking import check_plan

STORED = Path(__file__).parent / "stored"


def assert_holds(found, stored, key=""):
    """A later release may add keys, but not drop or change one."""
    if isinstance(stored, dict):
        for name, value in stored.items():
            assert_holds(found[name], value, f"{key}.{name}")
    elif isinstance(stored, list):
        for index, pair in enumerate(zip(found, stored, strict=True)):
            assert_holds(*pair, f"{key}.{index}")
    else:
        assert found == pytest.approx(stored, abs=1e-3), key


def test_a_site_file_of_version_1_gives_the_site_that_it_gave():
    site = formats.load_site(STORED / "site-1/site.yaml").site
    stored = json.loads((STORED / "plan-1/plan.json").read_text())["site"]
    assert_holds(formats.to_json(replace(site, terrain=None)), stored | {"terrain": None})
    assert site.terrain is not None


@pytest.mark.parametrize("folder", [STORED / "plan-1", STORED / "plan-2"], ids=["1", "2"])
def test_a_plan_folder_of_each_version_opens_whole(folder):
    site, plan = formats.read_plan_folder(folder)
    stored = json.loads((folder / "plan.json").read_text())
    assert formats.plan_id(site, plan) == stored["id"]
    assert_holds(formats.to_json(replace(site, terrain=None)), stored["site"] | {"terrain": None})
    assert_holds(formats.to_json(plan), stored["plan"])
    assert (
        list(site.terrain.elevations_m.shape) == stored["site"]["terrain"]["elevations_m"]["shape"]
    )
    summary = formats.plan_summary(plan)
    assert_holds(summary, {key: stored[key] for key in stored.keys() & summary.keys()})
    missions = formats.read_folder_missions(folder)
    assert missions.keys() == {(sortie.drone_id, sortie.number) for sortie in plan.sorties}
    assert all(mission.fence_entries for mission in missions.values())
    assert any(mission.rally_points for mission in missions.values())
    assert check_plan(site, plan, missions=missions) == ()
