from dataclasses import replace

import pytest

from tests.builders import make_site, plan_in_order
from tests.dispatch.world import STEP_S, World
from wrsn_planner import dispatch as d
from wrsn_planner.checking import Violation
from wrsn_planner.dispatch.assignment import tours
from wrsn_planner.model import Airframe, InputError

QUICK = Airframe(recharge_w=3000)
RING = [(300, 0), (300, 300), (0, 300), (-300, 300), (-300, 0), (-300, -300), (0, -300)]


def planned(points=RING, drones=1, airframe=QUICK, pads=(), **options):
    site = make_site(points, drones, airframe, pads)
    plan = plan_in_order(site)
    return World(site, plan=plan, **options), plan


def everyone(world):
    return sorted(world.site.sensor_by_id)


def airborne(points=RING[:3], drones=1, pads=(), **options):
    """On demand, with d1 a minute into a tour of every sensor."""
    world = World(make_site(points, drones, QUICK, pads), **options)
    world.ask()
    world.until(lambda: world.all(d.Fly))
    world.run(36)
    return world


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


def test_a_take_off_is_held_while_another_drone_is_in_the_way():
    world = World(make_site([(400, 0), (420, 0)], 2, QUICK))
    world.ask("s0")
    world.run(STEP_S)
    world.ask("s1")
    world.run(STEP_S)
    assert world.status("d2").note == "waiting for clear air"
    world.finish()
    assert world.served == ["s0", "s1"]


def test_a_sortie_that_the_checker_refuses_is_never_commanded(monkeypatch):
    monkeypatch.setattr(tours, "check_sortie", lambda *_: [Violation("zone", "It is unsafe.")])
    world = World(make_site())
    world.ask()
    world.until(lambda: not world.dispatcher.open_requests())
    assert not world.all(d.Fly)
    assert "It is unsafe." in world.dispatcher.status("s0").reason


def test_an_old_completion_cannot_finish_a_new_command():
    world = World(make_site(airframe=QUICK))
    world.bodies["d1"].answers = ["withdrawn"]
    world.ask()
    world.run(10)
    old, new = world.all(d.Fly)
    world.send(d.SortieEnded("d1", old.command_id, "completed"))
    assert world.status("d1").command == new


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


def far_site():
    return {"points": [(5500, 0)], "pads": [(4000, 0), (4000, 300)]}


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


def test_a_command_that_never_arrived_is_sent_again_under_its_id():
    world = World(make_site())
    world.run(STEP_S)
    world.ask()
    world.log += world.dispatcher.decide(world.now_s)
    world.restart()
    world.finish()
    first, again = world.all(d.Fly)
    assert (first, world.served) == (again, ["s0"])


def test_restarts_change_nothing():
    calm, _ = planned(RING[:4], 2)
    calm.finish()
    shaken, _ = planned(RING[:4], 2)
    while shaken.now_s < calm.now_s:
        shaken.run(26)
        shaken.restart()
    assert shaken.all(d.Fly | d.ChargeCounted) == calm.all(d.Fly | d.ChargeCounted)


def test_a_journal_of_another_site_is_refused():
    world = airborne(drones=2)
    world.restart()
    with pytest.raises(InputError, match="drone 'd2'"):
        d.Dispatcher(make_site(RING[:3]), policy="edf", saved=world.rows)


def test_a_hand_back_before_any_telemetry_still_brings_the_drone_in():
    world = airborne()
    world.send(d.PilotTookOver("d1"))
    world.restart()
    world.send(d.Operator("resume", "d1"))
    world.run(4)
    assert world.all(d.Fly)[-1].sortie.origin.kind == "air"


def test_a_battery_that_stops_just_short_of_full_still_flies():
    world = World(make_site())
    world.bodies["d1"].energy_j *= 0.96
    world.dead_pads.add("base")
    world.ask()
    world.until(lambda: world.served, most_s=600)


def test_nobody_is_sent_down_onto_a_drone_that_was_lost_at_a_sensor():
    world = airborne(RING[:1], drones=2)
    world.until(lambda: world.bodies["d1"].at[2] < 3)
    world.bodies["d1"].heard = False
    world.send(d.DroneLost("d1"))
    world.finish()
    assert world.dispatcher.status("s0").status == "waiting"
    world.send(d.Operator("resume", "d1"))
    world.until(lambda: world.served, most_s=600)


def test_a_few_seconds_lost_at_take_off_are_not_a_fast_drain():
    small = Airframe(battery_j=40_000, reserve=0.1, margin=0.06, charger_w=300, recharge_w=3000)
    world, _ = planned([(200, 0)], airframe=small)
    world.run(10)
    world.bodies["d1"].energy_j -= 1300
    world.finish()
    assert (len(world.all(d.Fly)), world.notices) == (1, "")
