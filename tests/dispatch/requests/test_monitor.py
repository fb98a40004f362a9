"""Raw readings open requests and raise alerts."""

from tests.builders import make_site
from tests.dispatch.world import QUICK, World
from wrsn_planner import dispatch as d

HOUR_S = 3600.0


def field(**sensor):
    sensor = {"chemistry": "li-ion", "device_id": "A1B2"} | sensor
    return World(make_site(airframe=QUICK, sensor=sensor))


def hear(world, *volts, every_s=HOUR_S, **fields):
    verdicts = []
    for value in volts:
        world.now_s += every_s
        reading = d.Reading("a1b2", voltage_v=value, **{"unix_s": world.now_s} | fields)
        verdicts += [c.verdict for c in world.send(reading) if isinstance(c, d.ReadingJudged)]
    return verdicts


def asked(world):
    return list(dict.fromkeys(change.request_id for change in world.all(d.RequestChanged)))


def alerts(world, kind):
    return [not alert.cleared for alert in world.all(d.Alert) if alert.kind == kind]


def test_a_low_sensor_is_charged_once_whatever_is_repeated_or_restarted():
    world = field()
    hear(world, 3.4, 3.4)
    world.restart()
    assert hear(world, 3.4) == ["taken"]
    old_s = world.now_s
    world.finish()
    world.restart()
    assert hear(world, 3.4, unix_s=old_s) == ["late"]
    assert hear(world, 3.4, unix_s=old_s + 1, measured_s=old_s + 1) == ["late"]
    hear(world, 3.4, 4.18, 4.18)
    world.finish()
    assert (asked(world), world.served) == (["low-battery/1/s0"], ["s0"])
    assert world.dispatcher.level("s0").energy_j > 950


def test_neither_an_unknown_nor_a_stray_level_opens_a_request():
    world = field()
    verdicts = hear(world, 0.0, 4.1, 4.1, 0.0, 3.2, 4.1, 0.7, 9.0, 4.1)
    assert [v for v in verdicts if v != "taken"] == ["empty"] * 2 + ["doubted"] + ["refused"] * 2
    world.send(d.Reading("s0", percent=0.0))
    assert asked(world) == []
    assert (world.notices.count("Ignored"), "0.7 V is impossible" in world.notices) == (1, True)


def test_a_reading_from_the_future_or_from_a_stranger_is_refused():
    world = field()
    assert hear(world, 3.3, measured_s=9e9, unix_s=9e9) == ["refused"]
    assert world.send(d.Reading("nobody", percent=5))[0].verdict == "refused"
    assert (asked(world), hear(world, 4.1)) == ([], ["taken"])


def test_exact_joules_ask_only_as_a_reading():
    world = field()
    world.send(d.SensorReported("s0", 100.0))
    assert asked(world) == []
    world.send(d.Reading("s0", energy_j=0.0, exact=True))
    assert world.dispatcher.open_requests()[0].energy_j == 0


def test_a_cancelled_request_is_not_opened_again_for_a_day():
    world = field()
    hear(world, 3.4)
    world.send(d.Operator("cancel", request_id=asked(world)[0]))
    hear(world, *[3.4] * 23)
    assert len(asked(world)) == 1
    hear(world, 3.4, 3.4)
    assert len(asked(world)) == 2


def test_a_request_is_dropped_when_the_battery_is_changed_by_hand():
    world = field()
    hear(world, 3.4, 3.4, 4.15, 4.15)
    assert world.dispatcher.status(asked(world)[0]).status == "cancelled"


def test_silence_raises_one_alert_that_the_next_message_clears():
    world = field()
    hear(world, *[4.1] * 6)
    for hours, expected in ((3, []), (4, [True]), (50, [True])):
        world.now_s += hours * HOUR_S
        world.restart()
        world.run(2)
        assert alerts(world, "silent") == expected
    hear(world, None)
    assert (alerts(world, "silent"), asked(world)) == ([True, False], [])


def test_a_sensor_that_falls_silent_and_must_be_low_gets_one_visit():
    world = field()
    hear(world, 4.1, 4.05, 4.0, 3.95, 3.9, 3.85, every_s=6 * HOUR_S)
    assert asked(world) == []
    for _ in range(3):
        world.now_s += 100 * HOUR_S
        world.finish()
    assert world.served == ["s0"]


def test_a_worn_battery_raises_an_alert():
    world = field(request_below=0.0)
    for step in (2, 2, 6, 6):
        for percent in range(100, 40, -step):
            world.now_s += HOUR_S
            world.send(d.Reading("s0", percent=percent))
    assert alerts(world, "worn-battery") == [True]
