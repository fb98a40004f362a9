from dataclasses import replace

import pytest

from tests.builders import make_site
from tests.dispatch.world import QUICK, RING, World, everyone, planned
from wrsn_planner import dispatch as d
from wrsn_planner.checking import Violation
from wrsn_planner.dispatch.assignment import tours


@pytest.mark.parametrize("mode", ["hover", "land"])
def test_a_plan_is_flown_unchanged_and_on_time_with_turns_on_one_pad(mode):
    points = [(200, 0), (0, 200), (5500, 100), (5500, -100)]
    world, plan = planned(points, 2, replace(QUICK, charge_mode=mode), pads=[(4000, 0)])
    world.finish()
    flown = {(f.drone_id, f.sortie.number): f.sortie for f in world.all(d.Fly)}
    assert len(flown) == len(plan.sorties)
    for sortie in plan.sorties:
        twin = flown[sortie.drone_id, sortie.number]
        assert twin.waypoints == sortie.waypoints
        assert 0 <= twin.start_s - sortie.start_s < 30
    assert (world.served, world.notices) == (everyone(world), "")


def test_nothing_takes_off_before_its_battery_is_known_and_its_work_is_not_kept_for_ever():
    world, _ = planned(RING[:2], 2, settings=d.Settings(max_hold_s=60))
    world.bodies["d1"].gauge_works = False
    world.finish()
    assert {fly.drone_id for fly in world.all(d.Fly)} == {"d2"}
    assert world.served == everyone(world)
    assert "battery is unknown" in world.notices


def test_a_sortie_that_the_checker_refuses_is_never_commanded(monkeypatch):
    monkeypatch.setattr(tours, "check_sortie", lambda *_: [Violation("zone", "It is unsafe.")])
    world = World(make_site())
    world.ask()
    world.until(lambda: not world.dispatcher.open_requests())
    assert not world.all(d.Fly)
    assert "It is unsafe." in world.dispatcher.status("s0").reason


def test_refusals_are_retried_later_and_then_ground_the_drone():
    world, _ = planned(RING[:2], 2)
    world.bodies["d1"].answers = ["refused"] * 9
    world.finish()
    tries_s = [fly.sortie.start_s for fly in world.all(d.Fly) if fly.drone_id == "d1"]
    assert len(tries_s) == 3
    assert tries_s[1] - tries_s[0] >= 10 and tries_s[2] - tries_s[1] >= 20
    assert world.served == everyone(world)
    world.send(d.Operator("resume"))
    assert world.status("d1").mode == "grounded"
    world.send(d.Operator("resume", "d1"))
    assert world.status("d1").mode == "idle"


def test_a_battery_that_stops_just_short_of_full_still_flies():
    world = World(make_site())
    world.bodies["d1"].energy_j *= 0.96
    world.dead_pads.add("base")
    world.ask()
    world.until(lambda: world.served, most_s=600)
