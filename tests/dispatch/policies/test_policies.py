import math
from contextlib import contextmanager
from dataclasses import replace

import pytest

from tests.builders import make_site
from tests.dispatch.world import STEP_S, World
from wrsn_planner import dispatch as d
from wrsn_planner.dispatch.policies import WaitForAll, make_policy
from wrsn_planner.dispatch.policies.baselines import queue, spkm
from wrsn_planner.model import Airframe

PATIENT = d.Settings(max_wait_s=math.inf)


def order(fly):
    return [request.sensor_id for request in fly.requests]


def test_energy_offset_follows_equation_17():
    cluster = spkm.Cluster((0, 0), [0], demand_j=10)
    # Two requests average 15 J, so the usual four would make 60 J: 40 J short of the mean.
    assert spkm.energy_offsets_j([cluster], 20, mean_j=100, mean_count=4) == [40]
    assert spkm.energy_offsets_j([cluster], 95, mean_j=100, mean_count=4) == [5]


def test_spkm_moves_the_border_request_to_the_lighter_cluster():
    # The mean demand is 20 J. The last request is 4 m from a cluster that holds 20 J, and 6 m
    # from one that holds 10 J: its offsets are 10 and 0, its scores 0.2 + 0.5 and 0.3 + 0.
    points, centres = [(0, 0), (0, 0), (10, 0), (4, 0)], [(0, 0), (10, 0)]

    def members(alpha):
        return [cluster.members for cluster in spkm.partition(points, [10] * 4, centres, alpha)]

    assert members(1.0) == [[0, 1, 3], [2]]
    assert members(0.5) == [[0, 1], [2, 3]]


def test_the_queue_is_released_when_it_would_empty_the_fleet():
    # The tree is 3 + 4 + 0 + 5 = 12 m. With 100 J of charging and four stops at 5 J: 144 J.
    points = [(3, 0), (3, 4), (3, 4), (-3, -4)]
    assert queue.spanning_tree_m([(0, 0), *points]) == 12
    rule = {"stop_j": 5, "move_jpm": 2}
    assert queue.fills_the_fleet((0, 0), points, 100, fleet_j=144, **rule)
    assert not queue.fills_the_fleet((0, 0), points, 100, fleet_j=145, **rule)


def test_the_fleet_bound_follows_equation_5():
    # 25 W, less 3000 J spread over 1000 s, against 5 W a drone.
    assert queue.least_fleet(25, 3000, 1000, 5) == 5
    assert queue.least_fleet(25, 5000, 1000, 5) == 4


def test_uocs_waits_for_a_full_queue_unless_a_sensor_would_die():
    world = World(make_site([(100, 0), (0, 100)]), policy="uocs", settings=PATIENT)
    world.ask("s0")
    world.run(20)
    assert not world.all(d.Fly)
    world.ask("s1", deadline_s=400)
    world.run(STEP_S)
    assert sorted(order(world.all(d.Fly)[0])) == ["s0", "s1"]


def test_uocs_serves_the_dying_then_the_dead_then_the_nearest():
    world = World(make_site([(50, 0), (150, 0), (250, 0)]), policy="uocs")
    world.ask("s0")
    world.ask("s1", deadline_s=-10)
    world.ask("s2", deadline_s=75)
    world.run(STEP_S)
    assert order(world.all(d.Fly)[0]) == ["s2", "s1", "s0"]


def test_mts_weighs_the_ranks_of_distance_and_life():
    # Ranks of (distance, life): s0 (0, 3), s1 (1, 1), s2 (2, 2), s3 (3, 0). s1 scores 2.3.
    world = World(make_site([(50, 0), (100, 0), (150, 0), (200, 0)]), policy="mts")
    for name, deadline_s in (("s0", 9000), ("s1", 7000), ("s2", 8000), ("s3", 6000)):
        world.ask(name, deadline_s=deadline_s)
    world.run(STEP_S)
    assert order(world.all(d.Fly)[0])[0] == "s1"


def under_way(policy):
    """One drone, on its way to the first of two distant sensors."""
    world = World(make_site([(700, 0), (700, 200), (300, 100)]), policy=policy)
    world.ask("s0", "s1")
    world.until(lambda: world.all(d.Fly))
    world.run(30)
    return world


@pytest.mark.parametrize("policy", ["auto", "uocs", "njnp"])
def test_an_urgent_request_diverts_a_flying_drone(policy):
    world = under_way(policy)
    deadline_s = world.now_s + 90
    world.ask("s2", deadline_s=deadline_s)
    world.finish()
    first = world.all(d.ChargeCounted)[0].charge
    assert (first.sensor_id, world.served) == ("s2", ["s0", "s1", "s2"])
    assert first.start_s <= deadline_s


def test_auto_does_not_divert_for_a_request_that_can_wait():
    world = under_way("auto")
    world.ask("s2", deadline_s=20_000)
    world.run(60)
    assert len(world.all(d.Fly)) == 1


def test_auto_tops_up_only_the_neighbour_that_will_ask_soon():
    points = [(500, 0), (520, 0), (500, 20), (-900, 0)]
    world = World(make_site(points, sensor={"drain_w": 0.001}), policy="auto")
    for name, energy_j in (("s1", 520), ("s2", 950), ("s3", 520)):
        world.send(d.SensorReported(name, energy_j))
    world.ask("s0")
    world.finish()
    assert world.served == ["s0", "s1"]


def test_auto_charges_partly_when_more_falls_due_than_it_can_fill():
    points = [(30 * (i % 8) + 50, 30 * (i // 8)) for i in range(64)]
    world = World(make_site(points, sensor={"drain_w": 0.005}), policy="auto", settings=PATIENT)
    world.ask(energy_j=20)
    world.run(STEP_S)
    assert max(request.target_j for request in world.all(d.Fly)[0].requests) < 600


def test_a_sensor_too_large_for_one_tour_gets_what_a_full_drone_has():
    world = World(make_site(sensor={"capacity_j": 50_000}))
    world.ask()
    world.run(STEP_S)
    sortie = world.all(d.Fly)[0].sortie
    assert sortie.end_energy_j == pytest.approx(Airframe().floor_j, rel=0.02)


def test_in_rounds_nobody_leaves_until_all_are_full():
    site = make_site(drones=2, airframe=Airframe(recharge_w=3000))
    site = replace(site, drones=(site.drones[0], replace(site.drones[1], start_charge=0.5)))
    world = World(site, policy=WaitForAll(make_policy("edf", site)))
    world.ask()
    world.until(lambda: world.all(d.Fly))
    assert world.now_s > 40


def test_a_request_that_arrives_while_the_policy_thinks_is_not_lost():
    @contextmanager
    def interrupted():
        world.ask("s1")
        yield

    world = World(
        make_site([(100, 0), (0, 100)], airframe=Airframe(recharge_w=3000)), thinking=interrupted
    )
    world.ask("s0")
    world.finish()
    assert world.served == ["s0", "s1"]


def test_auto_does_not_wait_for_ever_for_a_sensor_that_never_falls_due():
    world = World(make_site(), policy="auto", settings=PATIENT)
    world.ask(drain_w=0.0)
    world.until(lambda: world.served, most_s=600)
