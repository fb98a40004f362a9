import math

import pytest

from tests.builders import box, make_site
from tests.dispatch.world import World
from wrsn_planner import dispatch as d
from wrsn_planner.model import Charge, InputError

SITE = make_site([(100, 0), (0, 150), (40_000, 0)], no_fly=(box(-90, -90, -50, -50),))


def answer(world, *fields, **more):
    return world.send(d.ChargeAsked(*fields, **more))[0]


@pytest.mark.parametrize(
    ("asked", "words"),
    [
        (d.ChargeAsked("r", "s0", math.nan), "energy_j is nan"),
        (d.ChargeAsked("r", "s0", -1), "energy_j is -1"),
        (d.ChargeAsked("r", "s0", 2000), "holds 1000 J"),
        (d.ChargeAsked("r", "s0", 1000), "already holds"),
        (d.ChargeAsked("r", "nobody", 1), "unknown sensor 'nobody'"),
        (d.ChargeAsked("", "s0", 1), "request id"),
        (d.ChargeAsked("r", "s0", 1, measured_s=1e6), "in the future"),
        (d.ChargeAsked("r", "s0", 1, deadline_s=math.nan), "deadline is nan"),
        (d.ChargeAsked("r", "s0", 1, priority=-2), "priority is -2"),
        (d.ChargeAsked("r", "s0", 1, drain_w=99), "stronger charger"),
        (d.ChargeAsked("r", "s0", 1, position_m=(0, 9000)), "outside the site"),
        (d.ChargeAsked("r", "s0", 1, position_m=(-70, -70)), "no-fly"),
        (d.ChargeAsked("r", "s0", 1, position_m=(math.inf, 0)), "two numbers"),
        (d.ChargeAsked("r", "s2", 1), "add a pad"),
    ],
)
def test_a_bad_request_is_refused_with_a_reason_and_leaves_nothing(asked, words):
    world = World(SITE)
    (refusal,) = world.send(asked)
    assert not refusal.accepted
    assert words in refusal.reason
    assert not world.dispatcher.open_requests()
    assert answer(world, "good", "s0", 1).accepted


def test_the_rate_limit_refuses_and_then_recovers():
    world = World(SITE, settings=d.Settings(max_requests_per_s=2))
    answers = [answer(world, f"r{i}", "s0", 1) for i in range(5)]
    assert [a.accepted for a in answers] == [True] * 4 + [False]
    assert "2 requests a second" in answers[-1].reason
    world.now_s = 0.5
    assert answer(world, "r4", "s0", 1).accepted


def test_a_full_queue_still_recognises_repeats():
    world = World(SITE, settings=d.Settings(max_open_requests=1))
    assert answer(world, "a", "s0", 1).accepted
    assert "queue is full" in answer(world, "b", "s1", 1).reason
    assert answer(world, "a", "s0", 1) == d.Acknowledge("a", True, repeat=True)
    assert "another request" in answer(world, "a", "s1", 1).reason


def test_closed_requests_are_forgotten_in_memory_and_in_the_journal():
    world = World(SITE, settings=d.Settings(remembered_requests=3))
    for index in range(50):
        answer(world, f"r{index}", "s0", 1)
        world.send(d.Operator("cancel", request_id=f"r{index}"))
        if index % 10 == 9:
            world.restart()
    assert len([key for key in world.rows if key.startswith("request/")]) == 3
    assert world.dispatcher.status("r0") is None


def test_one_charge_answers_every_request_of_a_sensor_and_late_ones_too():
    world = World(SITE)
    answer(world, "new", "s0", 300, measured_s=0)
    answer(world, "older", "s0", 450, measured_s=-100)
    assert world.dispatcher.open_requests()[0].energy_j == 300
    world.finish()
    assert answer(world, "delayed", "s0", 320, measured_s=-5).accepted
    assert answer(world, "new", "s0", 300).repeat
    world.finish()
    assert world.served == ["s0"]
    assert {world.dispatcher.status(i).status for i in ("new", "older", "delayed")} == {"served"}


def test_a_charge_counts_once_and_a_broken_one_is_credited_once():
    world = World(SITE)
    world.ask("s0")
    half = d.ChargeEnded("d1", 7, Charge("s0", "s0", 0, 20, 300), complete=False)
    whole = d.ChargeEnded("d1", 8, Charge("s0", "s0", 30, 20, 300))
    world.send(half)
    world.send(half)
    assert world.dispatcher.open_requests()[0].energy_j == 700
    world.send(whole)
    world.restart()
    world.send(whole)
    assert world.served == ["s0"]


def test_drain_is_learnt_from_reports_and_moves_the_deadline():
    world = World(SITE)
    world.send(d.SensorReported("s0", 900))
    world.now_s = 1000
    world.ask("s0", energy_j=400)
    (request,) = world.dispatcher.open_requests()
    assert (request.drain_w, request.deadline_s) == pytest.approx((0.5, 1800))


def test_a_sensor_that_has_moved_is_charged_where_it_is():
    world = World(SITE)
    world.ask("s0", position_m=(150.0, 60.0))
    world.finish()
    (hover,) = [w for w in world.all(d.Fly)[0].sortie.waypoints if w.request_id]
    assert (hover.x_m, hover.y_m) == (150, 60)


def test_bad_reports_are_ignored_with_a_notice():
    world = World(SITE)
    for event in (
        d.SensorReported("nobody", 1),
        d.SensorReported("s0", math.nan),
        d.TookOff("ghost", 1),
        d.PadChanged("nowhere", "dead"),
        d.Operator("pause", "ghost"),
        d.Operator("cancel", request_id="never"),
    ):
        (notice,) = world.send(event)
        assert notice.level == "warning"


@pytest.mark.parametrize(("name", "words"), [("best", "Choose one of"), ("pushwait", "simulate")])
def test_a_policy_that_cannot_fly_is_refused(name, words):
    with pytest.raises(InputError, match=words):
        d.Dispatcher(SITE, policy=name)


def test_a_sensor_that_sends_nonsense_is_complained_of_once_a_minute():
    dispatcher = d.Dispatcher(make_site(), policy="edf")
    said = [c for s in range(150) for c in dispatcher.handle(d.SensorReported("s0", -1.0), s)]
    assert len(said) == 10 + 2 and "Ignored a reading" in said[0].message
