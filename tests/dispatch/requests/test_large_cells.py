"""A cell that one tour cannot fill takes several visits, and is served once."""

from collections import Counter
from dataclasses import replace

import pytest

from tests.builders import make_site, plan_in_order
from tests.dispatch.world import World
from wrsn_planner import dispatch as d
from wrsn_planner.model import Airframe, Unserved

SMALL = Airframe(battery_j=25 * 3600.0, charger_w=120.0, recharge_w=3000.0)
"""A tour hovers about 7 kJ into a sensor."""
POINTS = [(100, 0), (0, 150), (-200, 0)]
LARGE = {"capacity_j": 16_000.0}


def large(points=POINTS, drones=1, airframe=SMALL, policy="edf", **sensor):
    return World(make_site(points, drones, airframe, sensor=LARGE | sensor), policy=policy)


def charges(world):
    return [counted.charge for counted in world.all(d.ChargeCounted)]


def got_j(world):
    total = Counter()
    for charge in charges(world):
        total[charge.sensor_id] += charge.delivered_j
    return total


@pytest.mark.parametrize("policy", d.POLICIES)
def test_every_policy_fills_each_cell_and_makes_the_first_visits_first(policy):
    world = large(drones=1 + (policy in ("auto", "mts")), policy=policy)
    world.ask()
    world.until(lambda: len(charges(world)) == 2)
    world.restart()
    world.finish()
    assert got_j(world) == pytest.approx(dict.fromkeys(("s0", "s1", "s2"), 15_600), rel=0.021)
    assert len(charges(world)) >= 6 and world.notices == ""
    launched = [c.sensor_id for fly in world.all(d.Fly) for c in fly.sortie.charges]
    assert sorted(launched[:3]) == ["s0", "s1", "s2"]
    for sensor_id in ("s0", "s1", "s2"):
        assert world.said(sensor_id).index("served") == len(world.said(sensor_id)) - 1


def test_first_visits_are_short_where_a_long_one_would_let_another_sensor_die():
    world = large()
    world.ask(deadline_s=220)
    world.finish()
    firsts = {c.sensor_id: c.start_s for c in reversed(charges(world))}
    assert max(firsts.values()) < 220 and min(got_j(world).values()) > 15_200


def test_a_later_visit_goes_first_when_that_sensor_would_die_first():
    world = large(POINTS[:2])
    world.ask("s0", drain_w=2.0)
    world.ask("s1")
    world.until(lambda: len(charges(world)) == 2)
    assert [charge.sensor_id for charge in charges(world)] == ["s0", "s0"]


def test_a_sensor_that_drains_as_fast_as_it_is_filled_is_given_up_with_what_it_got():
    world = large(POINTS[:1], airframe=replace(SMALL, recharge_w=100.0))
    world.ask(drain_w=15.0)
    world.finish()
    last = world.dispatcher.status("s0")
    assert last.status == "unserved" and "drains as fast" in last.reason
    assert f"it got {got_j(world)['s0']:.0f} J" in last.reason
    assert [alert.key for alert in world.all(d.Alert)] == ["unserved/s0"]


def test_either_lands_for_a_long_charge_unless_the_sensor_forbids_it():
    site = make_site(POINTS, 1, replace(SMALL, charge_mode="either"), sensor=LARGE)
    big, small, roof = site.sensors
    sensors = big, replace(small, capacity_j=500.0), replace(roof, charge_mode="hover")
    world = World(replace(site, sensors=sensors))
    world.ask()
    world.finish()
    modes = {(charge.sensor_id, charge.on_ground) for charge in charges(world)}
    assert modes == {("s0", True), ("s1", False), ("s2", False)}
    assert [world.said(sensor.id)[-1] for sensor in sensors] == ["served"] * 3


def test_a_request_is_filled_to_its_sensors_level_at_the_power_that_it_accepts():
    world = large(POINTS[:1], fill_to=0.25, max_charge_w=40.0)
    world.ask()
    world.finish()
    (charge,) = charges(world)
    assert (charge.delivered_j, charge.duration_s) == pytest.approx((3600, 90))


def test_a_reading_made_during_a_charge_is_not_counted_twice():
    world = large(POINTS[:1])
    world.ask()
    world.until(lambda: world.all(d.Fly))
    (charge,) = world.all(d.Fly)[0].sortie.charges
    world.until(lambda: world.now_s > charge.start_s + 0.8 * charge.duration_s)
    share = (world.now_s - charge.start_s) / charge.duration_s
    world.send(d.SensorReported("s0", 400 + share * charge.delivered_j))
    world.until(lambda: charges(world))
    assert world.dispatcher.level("s0").energy_j == pytest.approx(400 + charge.delivered_j)


def test_a_charge_that_would_outlast_the_flying_hours_is_shortened():
    slow = Airframe(charge_mode="land", charger_w=10.0)
    site = make_site(POINTS[:1], 1, slow, sensor={"capacity_j": 40_000.0})
    world = World(site, settings=d.Settings(hours=d.Hours(0.0, 3600.0)))
    world.ask()
    world.run(2)
    (charge,) = world.all(d.Fly)[0].sortie.charges
    assert 3000 < charge.start_s + charge.duration_s < 3500


def test_a_sensor_that_the_plan_only_keeps_alive_ends_unserved_after_its_visit():
    site = make_site(POINTS[:1], 1, SMALL, sensor=LARGE)
    plan, left = plan_in_order(site), Unserved("s0", "it gets one visit")
    world = World(site, plan=replace(plan, sorties=plan.sorties[:1], unserved=(left,)))
    world.restart()
    world.finish()
    last = world.dispatcher.status("s0")
    assert (len(charges(world)), last.status, last.reason) == (1, "unserved", left.reason)
