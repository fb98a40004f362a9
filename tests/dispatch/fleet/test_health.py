import pytest

from tests.builders import make_site
from tests.dispatch.world import QUICK, STEP_S, World, airborne, everyone
from wrsn_planner import dispatch as d


def test_an_old_completion_cannot_finish_a_new_command():
    world = World(make_site(airframe=QUICK))
    world.bodies["d1"].answers = ["withdrawn"]
    world.ask()
    world.run(10)
    old, new = world.all(d.Fly)
    world.send(d.SortieEnded("d1", old.command_id, "completed"))
    assert world.status("d1").command == new


def test_a_silent_drone_keeps_its_requests_for_the_stated_time():
    world = airborne(drones=2)
    due_s = world.status("d1").command.sortie.end_s + d.Settings().lost_after_s
    world.bodies["d1"].heard = False
    world.until(lambda: world.status("d1").mode == "silent")
    world.until(lambda: world.status("d1").mode == "lost")
    assert world.now_s == pytest.approx(due_s, abs=2 * STEP_S)
    assert min(f.sortie.start_s for f in world.all(d.Fly) if f.drone_id == "d2") >= due_s


def test_charges_made_in_silence_call_off_the_drone_that_took_them_over():
    world = airborne(drones=2)
    world.bodies["d1"].heard = False
    world.until(lambda: world.status("d2").mode == "flying")
    world.bodies["d1"].heard = True
    world.finish()
    assert world.served == everyone(world)
    assert world.bodies["d2"].charged == 0
    assert world.status("d1").mode == "idle"


def test_a_lost_drones_requests_go_to_another():
    world = airborne(drones=2)
    world.bodies["d1"].heard = False
    world.send(d.DroneLost("d1", "it hit a tree"))
    world.finish()
    assert {counted.drone_id for counted in world.all(d.ChargeCounted)} == {"d2"}
    assert world.served == everyone(world)


def test_a_piloted_drone_is_left_alone_until_it_is_asked_for_by_name():
    world = airborne()
    assert d.LetGo("d1", "Position mode") in world.send(d.PilotTookOver("d1", "Position mode"))
    for action in ("return", "land", "resume"):
        world.send(d.Operator(action))
        world.run(4)
    assert len(world.all(d.Fly | d.Land)) == 1
    world.send(d.Operator("resume", "d1"))
    world.finish()
    assert world.all(d.Fly)[1].sortie.origin.kind == "air"
    assert world.served == everyone(world)


def test_a_command_that_never_arrived_is_sent_again_under_its_id():
    world = World(make_site())
    world.run(STEP_S)
    world.ask()
    world.log += world.dispatcher.decide(world.now_s)
    world.restart()
    world.finish()
    first, again = world.all(d.Fly)
    assert (first, world.served) == (again, ["s0"])
