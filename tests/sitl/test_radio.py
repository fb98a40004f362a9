"""The fault `radio`: one radio for several vehicles, each behind a stock telemetry port."""

import pytest
from pytest import approx

from tests.builders import make_site
from tests.sitl.test_links import Bench
from wrsn_planner.model import InputError
from wrsn_planner.sitl import start_fleet
from wrsn_planner.sitl.radio import Airtime

PACKET = bytes(40)


def rates_hz(bench, seconds=50):
    heard = bench.exchange(bench.vehicle.time_s + seconds)
    rates = {name: len(messages) / seconds for name, messages in heard.items()}
    size = sum(len(message.get_msgbuf()) for messages in heard.values() for message in messages)
    return rates | {"bytes": size / seconds}


def ask(bench, message_id, interval_us):
    bench.command(511, message_id, interval_us, fleet_s=bench.vehicle.time_s)


@pytest.mark.parametrize("step_s", [0.1, 2.0])
def test_a_radio_carries_a_tenth_of_its_baud_rate_and_shares_that_fairly(step_s):
    radio, got = Airtime(), dict.fromkeys(("greedy", "loud", "modest", "wired"), 0)
    for _ in range(round(100 / step_s)):
        radio.pass_time(step_s, 57600)
        rates = zip(got, (400, 200, 10, 500), strict=True)
        offered = {name: [PACKET] * round(rate_hz * step_s) for name, rate_hz in rates}
        for name, packets in radio.carry(offered, {"greedy", "loud", "modest"}).items():
            got[name] += len(packets) * len(PACKET) / 100
    assert got == approx({"greedy": 2680, "loud": 2680, "modest": 400, "wired": 20000}, rel=0.01)


def test_what_does_not_fit_a_radios_buffer_is_lost():
    radio = Airtime()
    assert radio.carry({"a": [PACKET] * 500}, {"a"}) == {}
    radio.pass_time(60, 57600)
    assert radio.carry({}, {"a"}) == {"a": [PACKET] * 51}


def test_asking_a_stock_port_for_two_positions_a_second_gives_fewer_than_it_sent():
    bench = Bench("radio")
    stock = rates_hz(bench)
    assert stock["GLOBAL_POSITION_INT"] == approx(2.15, abs=0.2) and stock["HEARTBEAT"] < 1.05
    assert stock["bytes"] == approx(1150, abs=100)
    ask(bench, 33, 5e5)
    assert rates_hz(bench)["GLOBAL_POSITION_INT"] == approx(0.95, abs=0.15)


def test_turning_streams_off_leaves_more_for_the_rest_until_a_reboot():
    bench = Bench("radio", "reboot,at=60")
    for message_id in (24, 30, 31, 65):
        ask(bench, message_id, -1)
    quiet = rates_hz(bench)
    assert "ATTITUDE" not in quiet and quiet["GLOBAL_POSITION_INT"] == approx(5, abs=0.1)
    rates_hz(bench)
    assert rates_hz(bench)["ATTITUDE"] > 5


def test_only_a_serial_device_can_be_unplugged():
    with pytest.raises(InputError, match="--transport serial"):
        start_fleet(make_site(), faults=["unplug"]).__enter__()
