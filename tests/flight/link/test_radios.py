"""Stream control, a shared radio, replugging, and firmware that wrsn cannot command."""

import socket
import threading
from collections import Counter
from contextlib import ExitStack, contextmanager
from random import Random

import pytest

from tests.flight.live import PATIENCE_S, flying, free_port, linked, until
from tests.flight.sites import plan_of, quick_site
from wrsn_planner.flight.link.connection import connect
from wrsn_planner.flight.link.firmware import has_signing_key, is_too_old, read_version
from wrsn_planner.flight.link.link import LinkError
from wrsn_planner.flight.link.listener import POSITION
from wrsn_planner.flight.link.parameters import ParameterReader
from wrsn_planner.flight.link.telemetry import Action
from wrsn_planner.model import FlightError
from wrsn_planner.packets import Framer, decode, mavlink
from wrsn_planner.sitl import start_fleet
from wrsn_planner.sitl.mavlink.wire import Writer

SITE = quick_site([(30, 0)])
PAIR = quick_site([(30, 0), (-30, 0)], drones=2)
FIVE = quick_site([(60, 0), (20, 60), (-50, 35), (-50, -35), (20, -60)], drones=5)
NEEDED = {POSITION, "HEARTBEAT", "EXTENDED_SYS_STATE", "MISSION_CURRENT"}
NEEDED |= {"BATTERY_STATUS", "SYS_STATUS", "GPS_RAW_INT"}
UNSCALED = {"HEARTBEAT", "MISSION_CURRENT"}
EVENTS = {"CURRENT_EVENT_SEQUENCE", "UNKNOWN_411"}
"""PX4 sends this every 3 s, and not as a stream. pymavlink may not know its name."""


class Onlooker:
    """Listens on a fleet's mirror. It is a ground station only while it sends heartbeats."""

    def __init__(self, listener):
        self.port = listener.getsockname()[1]
        self.is_station = False
        self._listener, self._writer = listener, Writer(255, 190)

    def rates_hz(self, seconds=10):
        """Of each message, over so many seconds of the vehicle's clock."""
        self._listener.setblocking(False)
        with pytest.raises(BlockingIOError):
            while True:
                self._listener.recv(2048)
        self._listener.settimeout(PATIENCE_S)
        counts, times_s = Counter(), []
        while not times_s or times_s[-1] < times_s[0] + seconds:
            datagram, vehicle = self._listener.recvfrom(2048)
            for message in filter(None, map(decode, Framer().feed(datagram))):
                counts[message.get_type()] += bool(times_s)
                if message.get_type() == POSITION:
                    times_s.append(message.time_boot_ms / 1000)
                elif message.get_type() == "HEARTBEAT" and self.is_station:
                    self._writer.mav.heartbeat_send(mavlink.MAV_TYPE_GCS, 8, 0, 0, 0)
                    self._listener.sendto(*self._writer.take(), vehicle)
        return Counter({name: n / (times_s[-1] - times_s[0]) for name, n in counts.items() if n})

    def until_only_the_needed(self):
        return until(lambda: (rates := self.rates_hz()).keys() - EVENTS == NEEDED and rates)


@contextmanager
def watched(px4=None, speed=10, **options):
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        onlooker = Onlooker(listener)
        options |= {"px4": px4, "speed": speed, "mirror": onlooker.port}
        with start_fleet(SITE, faults=["radio=57600"], **options) as fleet:
            yield fleet, onlooker


@pytest.mark.parametrize("kind", ["built-in", pytest.param("px4", marks=pytest.mark.px4)])
def test_streams_are_turned_off_and_given_back_to_a_later_station_and_on_leaving(kind, request):
    px4 = request.getfixturevalue("px4") if kind == "px4" else None
    news = []
    with watched(px4, speed=5 if px4 else 10) as (fleet, onlooker):
        stock = onlooker.rates_hz(20)
        assert stock[POSITION] < 2.6 and stock["ATTITUDE"] > 2 * stock[POSITION]
        with linked(fleet, tell=news.append):
            assert onlooker.until_only_the_needed()[POSITION] > 4.5
        left = onlooker.rates_hz(20)
        shown = {name for name, rate_hz in stock.items() if rate_hz > 0.5}
        # In proportion, because PX4 counts some streams as smaller once they have been restarted.
        shares = [
            {name: each[name] / each[POSITION] for name in shown - UNSCALED}
            for each in (left, stock)
        ]
        assert left[POSITION] < 2.6 and shares[0] == pytest.approx(shares[1], rel=0.25)

        with linked(fleet, tell=news.append):
            onlooker.until_only_the_needed()
            assert not news
            onlooker.is_station = True
            until(lambda: onlooker.rates_hz().keys() >= shown)
        assert len(news) == 1 and "Another ground station (system 255)" in news[0]


def test_a_station_that_is_there_first_loses_no_stream_and_no_position():
    with watched() as (fleet, onlooker), ExitStack() as stack:
        onlooker.is_station = True
        stock = onlooker.rates_hz(20)
        joining = threading.Thread(target=lambda: stack.enter_context(linked(fleet)))
        joining.start()
        during = onlooker.rates_hz(60)
        joining.join()
    assert during.keys() >= stock.keys()
    for name in (POSITION, "ATTITUDE", "GPS_RAW_INT"):
        assert during[name] == pytest.approx(stock[name], rel=0.05)


def test_the_streams_are_turned_off_again_after_a_reboot():
    with watched() as (fleet, onlooker), linked(fleet) as (link,):
        onlooker.until_only_the_needed()
        before_s = link.listener.latest.boot_s
        fleet.inject("reboot")
        until(lambda: link.listener.latest.boot_s < before_s)
        assert onlooker.until_only_the_needed()[POSITION] > 4.5


def test_five_drones_fly_on_one_lossy_radio_with_two_positions_a_second_each():
    faults = ["radio=57600", "loss=0.1"]
    with (
        start_fleet(FIVE, speed=8, transport="serial", faults=faults) as fleet,
        flying(FIVE, plan_of(FIVE), fleet) as flight,
    ):
        assert len(set(fleet.urls)) == 1
        listeners = [link.listener for link in flight.links.values()]
        before = [(each.count(POSITION), each.latest.boot_s) for each in listeners]
        for link in flight.links.values():
            assert link.parameters(["MPC_ACC_HOR", "NO_SUCH_THING"]) == {"MPC_ACC_HOR": 3.0}
        assert sorted(flight.finish().served) == ["s0", "s1", "s2", "s3", "s4"]
        assert all(report.link_ok for report in flight.controller.reports.values())
        for each, (count, boot_s) in zip(listeners, before, strict=True):
            assert (each.count(POSITION) - count) / (each.latest.boot_s - boot_s) >= 2


def test_a_flight_goes_on_across_an_unplugged_radio():
    site, news = quick_site([(150, 0)]), []
    with (
        start_fleet(site, speed=20, transport="serial") as fleet,
        flying(site, plan_of(site), fleet, tell=news.append) as flight,
    ):
        flight.until_report(lambda report: report.airborne)
        fleet.inject("unplug")
        flight.until_report(lambda report: not report.link_ok)
        fleet.clear("unplug")
        assert flight.finish().served == ["s0"]
    lost, back = news
    assert lost.startswith(f"Lost {fleet.urls[0]}") and back == f"{fleet.urls[0]} is open again."


def test_a_name_that_has_come_to_mean_another_device_is_followed(tmp_path):
    name, news = tmp_path / "by-id", []
    with (
        start_fleet(SITE, speed=5, transport="serial") as old,
        start_fleet(SITE, speed=5, transport="serial", parameters={"NAV_RCL_ACT": 3}) as new,
    ):
        devices = [fleet.urls[0].removeprefix("serial://").split(":")[0] for fleet in (old, new)]
        name.symlink_to(devices[0])
        with connect([f"serial://{name}"], timeout_s=PATIENCE_S, tell=news.append) as (link,):
            old.inject("link-down")
            name.unlink()
            name.symlink_to(devices[1])
            until(lambda: len(news) == 2)
            assert link.parameter("NAV_RCL_ACT") == 3


@pytest.mark.parametrize("transport", ["serial", "udp"])
def test_a_shared_link_outlives_the_one_who_opened_it(transport):
    port = free_port()
    with (
        start_fleet(PAIR, speed=5, transport=transport, faults=["radio"], mirror=port) as fleet,
        ExitStack() as opener,
    ):
        url = fleet.urls[0] if transport == "serial" else f"udpin://127.0.0.1:{port}"

        def share(system_id):
            options = {"with_other_processes": True, "timeout_s": PATIENCE_S}
            return connect([url], system_id=system_id, **options)

        (first,) = opener.enter_context(share(1))
        with share(2) as (second,):
            assert (first.system_id, second.system_id) == (1, 2)
            with pytest.raises(FlightError, match="commands system 2"), share(2):
                pass
            with pytest.raises(FlightError, match="Another program has"), connect([url]):
                pass
            opener.close()
            assert second.parameter("MPC_ACC_HOR") == 3.0


@pytest.mark.parametrize(
    ("url", "cause"),
    [("serial:///nowhere", "no such file"), ("serial:///dev/null", "inappropriate ioctl")],
)
def test_a_device_that_cannot_be_opened_is_named(url, cause):
    with pytest.raises(FlightError, match=f"Cannot open {url}.*{cause}"), connect([url]):
        pass


def test_arming_is_one_message_even_when_it_is_not_answered(monkeypatch):
    sent = []
    with start_fleet(SITE, faults=["late-arm=600"]) as fleet, linked(fleet) as (link,):
        send = socket.socket.sendto
        monkeypatch.setattr(socket.socket, "sendto", lambda *a: sent.append(a[1]) or send(*a))
        answer = link.perform(Action("arm"))
        heard = link.listener.count("HEARTBEAT")
        until(lambda: link.listener.count("HEARTBEAT") > heard + 6)
    assert answer.problem == "the vehicle did not answer" and not answer.refused
    assert [getattr(decode(packet), "command", 0) for packet in sent].count(400) == 1


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("old-firmware", r"PX4 1\.14\.3, which is too old.*1\.15"), ("signing", "demands signed")],
)
def test_firmware_that_cannot_be_commanded_is_named(fault, cause):
    with (
        start_fleet(SITE, faults=[fault]) as fleet,
        pytest.raises(FlightError, match=cause),
        linked(fleet),
    ):
        pass


@pytest.mark.parametrize(
    ("number", "name", "too_old"),
    [
        (0x010E04FF, "PX4 1.14.4", True),
        (0x010F0040, "PX4 1.15.0-alpha", True),
        (0x010F00C0, "PX4 1.15.0-rc", False),
        (0x010F04FF, "PX4 1.15.4", False),
        (0x01100040, "PX4 1.16.0-alpha", False),
    ],
)
def test_the_oldest_firmware(number, name, too_old):
    version, text = read_version(number)
    assert (text, is_too_old(version, text)) == (name, too_old)


@pytest.mark.parametrize(("key", "has"), [(None, False), (bytes(32), False), (b"k" * 32, True)])
def test_a_signature_made_without_a_key_demands_nothing(key, has):
    writer = Writer(1, 1)
    writer.mav.signing.secret_key, writer.mav.signing.sign_outgoing = key, key is not None
    writer.mav.heartbeat_send(2, 12, 0, 0, 0)
    assert has_signing_key(*writer.take()) == has


def test_parameters_of_both_types_are_read_and_silence_is_not_absence():
    held = {"COM_FLT_TIME_MAX": -1, "NAV_RCL_ACT": 3, "MPC_ACC_HOR": 3.0}
    with start_fleet(SITE, parameters=held) as fleet, linked(fleet) as (link,):
        assert link.parameters([*held, "NO_SUCH_THING"]) == held
        fleet.inject("link-down")
        with pytest.raises(LinkError, match="did not answer"):
            link.parameter("NO_SUCH_THING")


@pytest.mark.parametrize("loss", [0.0, 0.2, 0.4])
def test_no_parameter_is_taken_for_absent_where_absence_and_loss_look_alike(loss):
    held, chance = {f"P{n}": float(n) for n in range(40)} | {"SYS_AUTOSTART": 1.0}, Random(0)

    def request(name):
        if name in held and chance.random() >= loss:
            reader.hear(name, held[name])

    for names in (list(held), *(["P1"],) * 200):
        reader = ParameterReader(request)
        assert reader.read([*names, "ABSENT"], 0.0) == {name: held[name] for name in names}
