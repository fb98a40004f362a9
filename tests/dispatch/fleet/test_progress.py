"""No cause makes a drone launch again and again without progress."""

from dataclasses import replace
from itertools import count

import pytest

from tests.builders import make_site, plan_in_order
from tests.dispatch.world import QUICK, World
from wrsn_planner import dispatch as d
from wrsn_planner.dispatch.assignment import repositioning
from wrsn_planner.model import Point

NEAR = [(300, 0), (300, 300), (0, 300), (-300, 300)]
CHAIN = [(4000 * n, 0) for n in range(1, 11)]
MOST = d.Settings().max_fruitless_sorties


def asking(points=NEAR, drones=1, pads=(), airframe=QUICK):
    world = World(make_site(points, drones, airframe, pads))
    world.ask()
    return world


def launches(world, drone_id="d1"):
    flights = (fly for fly in world.all(d.Fly) if fly.drone_id == drone_id)
    return sum(fly.sortie.origin.kind != "air" for fly in flights)


def spoil(world, mishap, times):
    """Does this to each of d1's next sorties, as soon as it has begun."""
    for _ in range(times):
        world.until(lambda: world.status("d1").mode == "flying")
        mishap(world, world.status("d1").command)


def put_down(world):
    body = world.bodies["d1"]
    body.fly, body.at = None, (*body.at[:2], 0.0)
    return Point(*body.at)


def withdraw(world, fly):
    world.send(d.SortieEnded("d1", fly.command_id, "withdrawn", put_down(world), reason="late"))


def take_over(world, _):
    world.send(d.PilotTookOver("d1", "the transmitter was lost"))
    put_down(world)
    world.run(4)
    world.send(d.Operator("resume", "d1"))


def cut_short(joules):
    def mishap(world, fly):
        charge = replace(fly.sortie.charges[0], duration_s=0.1, delivered_j=joules)
        world.send(d.ChargeEnded("d1", fly.command_id, charge, complete=False))
        take_over(world, fly)

    return mishap


@pytest.mark.parametrize(
    ("mishap", "cause"),
    [
        (withdraw, "withdrawn after arming: late"),
        (take_over, "the transmitter was lost"),
        (cut_short(5.0), "the transmitter was lost"),
    ],
)
def test_a_repeated_mishap_grounds_the_drone_until_it_is_resumed_by_name(mishap, cause):
    world = asking()
    spoil(world, mishap, MOST - 1)
    world.restart()
    spoil(world, mishap, 1)
    world.finish()
    status = world.status("d1")
    assert (status.mode, status.futile, launches(world)) == ("grounded", True, MOST)
    assert cause in status.note and status.note in world.notices
    assert len(world.dispatcher.open_requests()) == len(NEAR)
    world.send(d.Operator("resume", "d1"))
    spoil(world, mishap, MOST - 1)
    world.finish()
    assert (len(world.served), world.status("d1").mode) == (len(NEAR), "idle")


def test_the_requests_of_a_grounded_drone_go_to_another():
    world = asking(drones=2)
    world.send(d.Operator("pause", "d2"))
    spoil(world, withdraw, MOST)
    world.send(d.Operator("resume"))
    world.finish()
    assert [counted.drone_id for counted in world.all(d.ChargeCounted)] == ["d2"] * len(NEAR)


def test_a_sizeable_part_of_a_charge_is_progress():
    world = asking(NEAR[:1])
    spoil(world, cut_short(110.0), MOST + 1)
    world.finish()
    assert world.served == ["s0"]


def test_whole_charges_that_a_fast_drain_has_made_tiny_are_no_progress():
    class Sips:
        def decide(self, situation):
            sips = [replace(r, target_j=r.energy_j + 20) for r in situation.waiting]
            return d.Decision({drone.id: sips for drone in situation.drones if drone.ready})

    world, ids = World(make_site([(1200, 0)], 1, QUICK), policy=Sips()), count()
    world.bodies["d1"].drain = 1.3

    def grounded_while_it_keeps_asking():
        if not world.dispatcher.open_requests():
            world.send(d.ChargeAsked(str(next(ids)), "s0", 400.0))
        return world.status("d1").mode == "grounded"

    world.until(grounded_while_it_keeps_asking)
    assert "s0 gained only" in world.status("d1").note
    assert launches(world) == MOST + 1


def test_flying_to_and_fro_between_stations_grounds_the_drone(monkeypatch):
    def other_station(fleet, _):
        return {r.record.id: "p0" if r.record.place.id == "base" else "base" for r in fleet}

    monkeypatch.setattr(repositioning, "_goals", other_station)
    world = asking([(9500, 0)], pads=CHAIN[:2])
    world.until(lambda: world.status("d1").mode == "grounded")
    assert "to and fro between" in world.status("d1").note
    assert launches(world) == 2 + MOST


@pytest.mark.parametrize("planned", [False, True])
def test_a_long_chain_of_hops_to_far_work_and_back_grounds_nobody(planned):
    site = make_site([(CHAIN[-1][0] + 1500, 0)], 1, QUICK, CHAIN)
    world = World(site, plan=plan_in_order(site) if planned else None)
    world.ask()
    world.finish()
    assert (world.served, world.notices) == (["s0"], "")
    assert launches(world) > 2 * MOST


@pytest.mark.parametrize("action", ["return", "land", "cancel"])
def test_sorties_that_the_operator_ends_ground_nobody(action):
    def order(world, _):
        world.run(30)
        world.send(d.Operator(action, "d1"))
        world.until(lambda: world.status("d1").mode == "idle")
        world.send(d.Operator("resume"))

    world = asking([(2000, 0)])
    spoil(world, order, 2 * MOST + 1)
    world.finish()
    assert (world.served, world.status("d1").mode) == (["s0"], "idle")
