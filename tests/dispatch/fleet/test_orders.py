import pytest

from tests.dispatch.world import QUICK, RING, airborne, everyone, planned
from wrsn_planner import dispatch as d


def test_pause_lets_a_tour_end_and_starts_no_other():
    world, plan = planned([*RING, (600, 0), (600, 300)])
    world.run(10)
    world.send(d.Operator("pause"))
    world.run(plan.sorties[1].start_s + 60)
    assert (len(world.all(d.Fly)), world.dispatcher.done) == (1, False)
    world.send(d.Operator("resume"))
    world.finish()
    assert world.served == everyone(world)


@pytest.mark.parametrize("answers", [[], ["withdrawn"] * 2, ["refused"]])
def test_return_brings_a_drone_home_even_if_it_misses_the_first_diversion(answers):
    world = airborne([(900, 0)])
    world.bodies["d1"].answers = list(answers)
    world.send(d.Operator("return"))
    world.until(lambda: world.status("d1").mode == "idle")
    assert (world.status("d1").place.id, world.served) == ("base", [])
    assert world.dispatcher.status("s0").status == "waiting"


def test_land_keeps_a_drone_down_until_resume():
    world = airborne()
    world.send(d.Operator("land"))
    world.run(60)
    assert (world.status("d1").place.kind, len(world.all(d.Fly))) == ("ground", 1)
    world.send(d.Operator("resume"))
    world.finish()
    assert world.served == everyone(world)


def test_a_drone_that_missed_the_order_to_land_lands_when_it_is_heard_again():
    world = airborne([(3000, 0)], settings=d.Settings(lost_after_s=10))
    world.bodies["d1"].heard = False
    world.until(lambda: world.status("d1").mode == "lost")
    world.send(d.Operator("land"))
    world.send(d.DroneReported("d1", 500.0, 0.0, 30.0, QUICK.battery_j / 2, True))
    commands = world.dispatcher.decide(world.now_s)
    assert [type(c) for c in commands if isinstance(c, d.Fly | d.Land)] == [d.Land]


def test_a_cancelled_request_is_taken_out_of_the_tour_in_flight():
    world = airborne()
    last = world.status("d1").pending[-1]
    world.send(d.Operator("cancel", request_id=last))
    world.finish()
    assert last not in [request.id for request in world.all(d.Fly)[-1].requests]
    assert world.served == [name for name in everyone(world) if name != last]


def test_an_order_to_land_outlives_a_diversion_that_is_withdrawn_after_it():
    world = airborne([(900, 0)])
    world.send(d.Operator("return"))
    dispatcher, now_s = world.dispatcher, world.now_s
    (diversion,) = (c for c in dispatcher.decide(now_s) if isinstance(c, d.Fly))
    (land,) = dispatcher.handle(d.Operator("land"), now_s)
    dispatcher.handle(d.SortieEnded("d1", diversion.command_id, "withdrawn"), now_s)
    world.restart()
    assert world.status("d1").mode == "landing"
    world.send(d.SortieEnded("d1", land.command_id, "completed"))
    assert (world.status("d1").mode, world.dispatcher.status("s0").status) == ("idle", "waiting")
