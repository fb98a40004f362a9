"""A reported wind holds take-offs, calls drones back, and is planned with."""

from dataclasses import replace

import pytest

from tests.builders import make_site
from tests.dispatch.world import QUICK, World
from wrsn_planner import dispatch as d
from wrsn_planner.checking import check_sortie
from wrsn_planner.model import Drone, Flying, Wind

STORM, BREEZE, CALM = Wind(9.0, 270.0, 4.0), Wind(7.0, 90.0), Wind()


def blow(world, wind, age_s=0.0):
    world.send(d.WindReported(wind, world.now_s - age_s))


def test_a_request_waits_through_a_storm_and_a_restart_and_is_served_after_it():
    world = World(make_site([(400, 0)], airframe=QUICK))
    blow(world, STORM)
    world.ask()
    world.run(200)
    world.restart()
    blow(world, CALM, age_s=1000)  # It was measured before the storm.
    world.run(200)
    assert not world.all(d.Fly) and world.dispatcher.status("s0").status == "waiting"
    assert "13 m/s" in world.dispatcher.weather_holds()["d1"]
    blow(world, CALM)
    world.finish()
    assert world.served == ["s0"]


@pytest.mark.parametrize("policy", ["edf", "auto"])
def test_a_sortie_that_was_queued_in_a_calm_is_planned_again_for_the_wind(policy):
    site = make_site([(600, 0)], airframe=QUICK)
    calm, windy = World(site, policy=policy), World(site, policy=policy)
    for world in (calm, windy):
        world.bodies["d1"].answers = ["refused"]
        world.ask()
        world.until(lambda world=world: world.all(d.Fly))
    blow(windy, BREEZE)
    for world in (calm, windy):
        world.until(lambda world=world: len(world.all(d.Fly)) == 2)
    fly = windy.all(d.Fly)[-1]
    assert fly.sortie.energy_j > 1.02 * calm.all(d.Fly)[-1].sortie.energy_j
    assert not check_sortie(replace(site, wind=BREEZE), fly.sortie, fly.requests)
    assert "checker" not in windy.notices


def test_a_storm_calls_a_drone_back_and_its_request_stays_open():
    world = World(make_site([(1200, 0)], airframe=QUICK))
    world.ask()
    world.until(lambda: world.bodies["d1"].at[0] > 300)
    blow(world, STORM)
    world.until(lambda: world.status("d1").mode == "idle")
    world.run(100)
    assert world.status("d1").place.id == "base" and not world.served
    assert world.dispatcher.status("s0").status == "waiting" and len(world.all(d.Fly)) == 2


def test_only_the_drones_that_can_stand_the_wind_fly():
    site = make_site([(200, 0), (0, 200)], 2, QUICK)
    weak = Drone("d1", replace(QUICK, max_wind_mps=5.0))
    world = World(replace(site, drones=(weak, site.drones[1])))
    world.bodies["d1"].answers = ["refused"]
    world.ask()
    world.until(lambda: world.status("d1").queued and world.all(d.Fly))
    blow(world, BREEZE)
    world.until(lambda: len(world.served) == 2)
    assert {counted.drone_id for counted in world.all(d.ChargeCounted)} == {"d2"}


def test_stale_weather_holds_take_offs_only_where_the_site_asks():
    for most_s, flies in ((None, True), (600.0, False)):
        world = World(make_site(airframe=QUICK, flying=Flying(max_weather_age_s=most_s)))
        world.send(d.WindReported(CALM, None))
        assert bool(world.dispatcher.weather_holds()["d1"]) != flies
        blow(world, CALM)
        world.run(700)
        world.ask()
        world.run(60)
        assert bool(world.all(d.Fly)) == flies
    blow(world, CALM)
    world.finish()
    assert world.served == ["s0"]


def test_a_slight_change_of_wind_is_not_planned_with_unless_it_crosses_the_limit():
    world = World(make_site(wind=Wind(9.9, 90.0)))
    blow(world, Wind(9.6, 91.0))
    assert world.dispatcher.wind == Wind(9.9, 90.0)
    blow(world, Wind(10.1, 90.0))
    assert world.dispatcher.weather_holds()["d1"]
