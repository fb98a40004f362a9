from tests.builders import make_site
from tests.dispatch.world import QUICK, RING, STEP_S, World, airborne, everyone
from wrsn_planner import dispatch as d


def test_a_take_off_is_held_while_another_drone_is_in_the_way():
    world = World(make_site([(400, 0), (420, 0)], 2, QUICK))
    world.ask("s0")
    world.run(STEP_S)
    world.ask("s1")
    world.run(STEP_S)
    assert world.status("d2").note == "waiting for clear air"
    world.finish()
    assert world.served == ["s0", "s1"]


def test_two_drones_on_demand_never_share_a_pad():
    world = World(make_site([(5500, y) for y in range(-400, 500, 200)], 2, QUICK, [(4000, 0)]))
    world.ask()

    def done_without_a_clash():
        bound = [
            s.command.sortie.destination if s.command else s.place
            for s in world.dispatcher.drones()
        ]
        assert [place.id for place in bound] != ["p0", "p0"]
        return world.dispatcher.done

    world.until(done_without_a_clash)
    assert world.served == everyone(world)


def test_nobody_is_sent_down_onto_a_drone_that_was_lost_at_a_sensor():
    world = airborne(RING[:1], drones=2)
    world.until(lambda: world.bodies["d1"].at[2] < 3)
    world.bodies["d1"].heard = False
    world.send(d.DroneLost("d1"))
    world.finish()
    assert world.dispatcher.status("s0").status == "waiting"
    world.send(d.Operator("resume", "d1"))
    world.until(lambda: world.served, most_s=600)
