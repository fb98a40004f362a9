import re
from dataclasses import replace
from pathlib import Path

import pytest

import wrsn_planner as wrsn
from tests.builders import box, make_site
from wrsn_planner.model import Airframe


def test_the_manuals_example_runs(tmp_path, monkeypatch, capsys):
    page = (Path(__file__).parents[1] / "docs" / "python.md").read_text()
    monkeypatch.chdir(tmp_path)
    with pytest.warns(UserWarning, match="[Aa]ssumed"):
        exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert capsys.readouterr().out.startswith("7 served")
    assert wrsn.check(wrsn.load_plan("out/orchard")) == ()


def test_an_iteration_budget_repeats_the_plan():
    site = make_site([(37 * i % 500, 91 * i % 400) for i in range(1, 20)], drones=2)
    assert wrsn.plan(site, iterations=300, seed=4) == wrsn.plan(site, iterations=300, seed=4)


def test_a_plan_that_needs_new_pads_says_so_itself():
    site = make_site([(900, 0)], airframe=Airframe(battery_j=11 * 3600.0))
    planned = wrsn.plan(replace(site, auto_pads=True), iterations=10)
    assert any("Build these new pads before flying: pad-1" in n for n in planned.plan.notes)


def test_an_unsafe_plan_is_not_saved(tmp_path):
    planned = wrsn.plan(make_site([(400, 0)]), iterations=10)
    walled = replace(planned, site=replace(planned.site, no_fly=(box(190, -50, 210, 50),)))
    with pytest.raises(wrsn.CheckError, match="no-fly"):
        wrsn.save(walled, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_a_base_in_a_zone_is_refused():
    with pytest.raises(wrsn.InputError, match="base lies inside"):
        wrsn.plan(make_site(no_fly=(box(-10, -10, 10, 10),)), iterations=10)


def test_a_fence_that_the_vehicle_cannot_hold_is_refused_before_any_search():
    site = make_site(airframe=Airframe(max_fence_entries=2), fence=box(-200, -200, 200, 200))
    with pytest.raises(wrsn.InputError, match="4 fence entries"):
        wrsn.plan(site, iterations=10)


def test_an_idealised_plan_is_not_saved(tmp_path):
    planned = wrsn.plan(make_site(airframe=Airframe(autopilot=None)), iterations=10)
    with pytest.raises(wrsn.CheckError, match="idealised"):
        wrsn.save(planned, tmp_path)
