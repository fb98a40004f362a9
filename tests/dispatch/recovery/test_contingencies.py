from tests.dispatch.world import QUICK, airborne, everyone, far_site, planned
from wrsn_planner import dispatch as d
from wrsn_planner.model import Airframe


def test_a_fast_drain_shortens_the_tour_and_keeps_the_reserve():
    world, plan = planned()
    assert plan.sorties[0].energy_j * 1.3 > QUICK.battery_j - QUICK.reserve_j
    world.bodies["d1"].drain = 1.3
    world.finish()
    assert "drains 30% faster" in world.notices
    assert world.served == everyone(world)
    assert world.lowest >= QUICK.reserve


def test_one_stray_battery_reading_turns_nobody_round():
    world = airborne()
    world.send(d.DroneReported("d1", *world.bodies["d1"].at, 1.0, True))
    world.log += world.dispatcher.decide(world.now_s)
    world.finish()
    assert len(world.all(d.Fly)) == 1


def test_a_drone_diverts_from_a_pad_that_is_found_occupied():
    world = airborne(**far_site())
    assert world.status("d1").command.sortie.destination.id == "p0"
    world.send(d.PadChanged("p0", "occupied"))
    world.finish()
    assert "p0" not in {fly.sortie.destination.id for fly in world.all(d.Fly)[1:]}
    assert (world.served, world.status("d1").place.id) == (["s0"], "base")


def test_a_pad_that_adds_no_energy_is_left_for_another():
    world = airborne(**far_site())
    world.dead_pads.add("p0")
    world.finish()
    assert "at p0 does not charge" in world.notices
    assert (world.served, world.status("d1").place.id) == (["s0"], "base")
    assert world.lowest >= QUICK.reserve


def test_with_no_other_station_in_reach_it_lands_beside_the_pad_and_waits():
    world = airborne([(7500, 0)], pads=[(6000, 0)])
    world.run(450)
    world.send(d.PadChanged("p0", "occupied"))
    world.finish()
    assert world.status("d1").place.kind == "ground"
    assert len(world.dispatcher.open_requests()) == 1
    world.send(d.PadChanged("p0", "ok"))
    world.finish()
    assert world.served == ["s0"]


def test_a_few_seconds_lost_at_take_off_are_not_a_fast_drain():
    small = Airframe(battery_j=40_000, reserve=0.1, margin=0.06, charger_w=300, recharge_w=3000)
    world, _ = planned([(200, 0)], airframe=small)
    world.run(10)
    world.bodies["d1"].energy_j -= 1300
    world.finish()
    assert (len(world.all(d.Fly)), world.notices) == (1, "")
