"""MAVLink, its three kinds of link and their faults."""

import math
import socket
from contextlib import contextmanager

import pytest
from mavsdk import MavsdkError
from pytest import approx

from tests.builders import make_site
from tests.sitl.items import at, charger, do, hop, land, launch, loiter, parked, takeoff, to
from tests.sitl.station import connect, raw_items, wait_for
from wrsn_planner.model import Airframe
from wrsn_planner.sitl import Fault, start_fleet
from wrsn_planner.sitl.backend import BuiltIn
from wrsn_planner.sitl.faults import Faults
from wrsn_planner.sitl.host import Channel
from wrsn_planner.sitl.mavlink import Server
from wrsn_planner.sitl.mavlink.wire import Framer, Writer, mavlink
from wrsn_planner.sitl.radio import Radio


@contextmanager
def flying(site=None, **options):
    with (
        start_fleet(site or make_site(), speed=50, **options) as fleet,
        connect(*fleet.urls) as all_,
    ):
        yield fleet, all_[0]


class Bench:
    """A server and a ground station with no socket between them."""

    def __init__(self, *faults):
        self.vehicle = parked(make_site())
        for fault in faults:
            self.vehicle.inject(Fault.parse(fault))
        self.server, self.ground = Server(self.vehicle, 1), Writer(255, 190)
        self.mav = self.ground.mav

    def exchange(self, fleet_s=0.0, wall_s=0.0):
        for packet in self.ground.take():
            self.server.receive(packet, wall_s)
        heard = {}
        for packet in self.server.run(fleet_s, wall_s):
            message = self.ground.decode(packet)
            heard.setdefault(message.get_type(), []).append(message)
        return heard

    def command(self, command, *params, target=1, **times):
        self.mav.command_long_send(target, 1, command, 0, *params, *[0] * (7 - len(params)))
        return self.exchange(**times)


@pytest.mark.parametrize("transport", ["udp", "tcp", "serial"])
def test_a_mission_reads_back_equal_and_is_flown(transport):
    items = [takeoff(5), charger(1), loiter(20, 0, 5, 10), charger(-1), land(20, 0)]
    with flying(transport=transport) as (fleet, station):
        station.launch(items)
        for sent, kept in zip(raw_items(items), station.mission.download_mission(), strict=True):
            assert kept.frame == {3: 6}.get(sent.frame, sent.frame)
            for name in ("command", "x", "y", "z", "param1", "param2"):
                assert getattr(kept, name) == approx(getattr(sent, name), nan_ok=True, rel=1e-9)
        station.finish()
        (truth,) = fleet.truth()
    assert (truth.x_m, truth.landed) == (approx(20, abs=0.3), True)
    assert truth.charger_s > 10


def test_a_flight_over_a_lossy_slow_link():
    def persist(call, *arguments):
        def attempt():
            try:
                call(*arguments)
            except MavsdkError:
                return False
            return True

        wait_for(attempt, call.__name__)

    with flying(faults=["loss=0.2", "delay=0.05"]) as (fleet, station):
        persist(station.mission.upload_mission, raw_items(hop(50, 0)))
        persist(station.action.arm)
        persist(station.mission.start_mission)
        wait_for(lambda: fleet.truth()[0].x_m > 49 and not fleet.truth()[0].armed, "the landing")


def test_a_cut_upload_leaves_the_old_mission():
    with flying() as (fleet, station):
        station.load(hop(50, 0))
        fleet.inject("upload-cut=2")
        with pytest.raises(MavsdkError):
            station.mission.upload_mission(raw_items([takeoff(), *[to(9, 9)] * 5, land()]))
        fleet.clear("link-down")
        wait_for(station.system.is_connected, "the link")
        assert len(station.mission.download_mission()) == 4


def test_the_flight_goes_on_while_the_link_is_down():
    with flying(faults=["link-down,airborne=10"]) as (fleet, station):
        station.launch(hop(200, 0))
        wait_for(lambda: not fleet.truth()[0].armed, "the landing")
        assert station.telemetry.armed() and fleet.truth()[0].x_m == approx(200, abs=0.3)
        fleet.clear("link-down")
        station.finish()


def test_what_the_vehicle_cannot_store_is_refused():
    with flying(make_site(airframe=Airframe(max_mission_items=5))) as (fleet, station):
        for items, result in (([to(1, 1)] * 6, "TOO_MANY"), ([do(31012)], "UNSUPPORTED")):
            with pytest.raises(MavsdkError, match=result):
                station.load(items)
        fleet.inject("refuse-mission=1")
        with pytest.raises(MavsdkError):
            station.load(hop(9, 0))
        station.load(hop(9, 0))


def test_a_mirror_gets_every_vehicle():
    with socket.socket(type=socket.SOCK_DGRAM) as listener:
        listener.bind(("127.0.0.1", 0))
        listener.settimeout(60)
        with start_fleet(make_site(drones=2), mirror=listener.getsockname()[1]):
            assert {listener.recv(2048)[5] for _ in range(6)} == {1, 2}


def test_loss_is_seeded_and_delay_keeps_the_order():
    def arrivals(seed):
        faults = Faults()
        faults.add(Fault("loss", 0.2))
        faults.add(Fault("delay", 0.3))
        faults.update(0, None)
        radio = Radio(faults, seed, uplink=False)
        assert radio.carry([n.to_bytes(2) for n in range(2000)], 0, 10.0) == []
        assert radio.carry([], 0, 10.29) == []
        return radio.carry([], 0, 10.31)

    assert len(arrivals("a")) == approx(1600, abs=60)
    assert arrivals("a") == sorted(arrivals("a")) != arrivals("b")


def test_packets_are_found_in_a_broken_stream():
    ground = Writer(255, 190)
    for _ in range(3):
        ground.mav.heartbeat_send(6, 8, 0, 0, 0)
    packets, framer = ground.take(), Framer()
    stream = b"noise" + b"".join(packets)
    assert [p for i in range(0, len(stream), 7) for p in framer.feed(stream[i : i + 7])] == packets


def test_damaged_and_senseless_messages_do_no_harm():
    bench = Bench()
    bench.command(512, 148)
    bench.server.receive(b"\xfd\x02\0\0\0\1\1\0\0\0xxxx", 0.0)
    bench.mav.mission_count_send(1, 1, 1)
    bench.mav.mission_item_int_send(1, 1, 0, 3, 16, 1, 1, 0, 0, 0, 0, 1_500_000_000, 0, 10)
    assert bench.exchange()["MISSION_ACK"][0].type == mavlink.MAV_MISSION_INVALID_PARAM5_X
    for command in (176, 224, 31010, 511, 512, 178, 187):
        for value in (math.nan, math.inf, -1e30, 1e30):
            assert "COMMAND_ACK" in bench.command(command, *[value] * 7)
    assert bench.command(1234)["COMMAND_ACK"][0].result == mavlink.MAV_RESULT_UNSUPPORTED
    assert not bench.vehicle.armed and bench.vehicle.time_s == 0


def test_a_mission_is_not_yet_complete_when_the_vehicle_disarms():
    bench, time_s = Bench(), 0.0
    launch(bench.vehicle, [takeoff(), land()])
    while bench.vehicle.armed:
        time_s += 0.1
        heard = bench.exchange(time_s)
    assert heard["MISSION_CURRENT"][-1].mission_state == mavlink.MISSION_STATE_ACTIVE
    later = bench.exchange(time_s + 3)["MISSION_CURRENT"]
    assert later[-1].mission_state == mavlink.MISSION_STATE_COMPLETE


def test_a_command_takes_effect_after_a_long_tick_and_not_before_it():
    ground = Writer(255, 190)
    ground.mav.command_long_send(1, 1, 400, 0, 1, 0, 0, 0, 0, 0, 0)
    vehicle = parked(make_site())
    Channel(BuiltIn(vehicle, 1, None), [], "").serve(ground.take(), fleet_s=60, wall_s=1)
    assert vehicle.armed and vehicle.armed_at_s == approx(60)


def test_it_says_that_it_is_not_px4():
    (version,) = Bench().command(512, 148)["AUTOPILOT_VERSION"]
    assert bytes(version.flight_custom_version) == b"wrsn-sim"


def test_a_duplicate_system_id():
    bench = Bench("system-id=7")
    assert bench.exchange()["HEARTBEAT"][0].get_srcSystem() == 7
    assert "COMMAND_ACK" not in bench.command(400, 1)
    assert "COMMAND_ACK" in bench.command(400, 1, target=7)


def test_a_lost_or_rebooting_vehicle_is_silent():
    lost, rebooting = Bench("lost"), Bench("reboot,at=50")
    assert lost.command(400, 1, fleet_s=100, wall_s=9) == {}
    assert rebooting.exchange(52, 1) == {}
    assert rebooting.exchange(60, 2)["GLOBAL_POSITION_INT"][0].time_boot_ms == 10_000


def test_no_fix_and_an_unknown_battery_show_in_telemetry():
    heard = Bench("no-fix", "unknown-battery").exchange()
    assert "GLOBAL_POSITION_INT" not in heard and heard["GPS_RAW_INT"][0].fix_type == 0
    assert heard["BATTERY_STATUS"][0].battery_remaining == -1


def test_only_a_disarmed_vehicle_skips_time():
    bench = Bench()
    for _ in range(2):
        assert "HEARTBEAT" in bench.command(31010, 600)
        assert bench.vehicle.time_s == approx(600)
    bench.exchange(fleet_s=5)
    bench.command(400, 1, fleet_s=5)
    bench.command(31010, 900, fleet_s=5)
    assert bench.vehicle.time_s == approx(605)


def test_real_time_on_request_ends_by_itself_or_with_the_start():
    bench = Bench()
    bench.command(31010, 0, 500)
    assert bench.server.waits(9.9) and not bench.server.waits(10.1)
    bench.vehicle.load_items(hop(9, 0))
    bench.command(300)
    assert bench.vehicle.mission_running and not bench.server.waits(1)


def test_positions_come_by_the_vehicles_clock_and_the_rest_by_the_walls():
    bench = Bench()
    launch(bench.vehicle, [takeoff(), at(17, 0, 0, 10)])
    bench.exchange(30)
    heard = bench.exchange(130)
    assert len(heard["GLOBAL_POSITION_INT"]) == 200 and "HEARTBEAT" not in heard
    bench.command(511, 33, 5e6, fleet_s=130)
    assert len(bench.exchange(230)["GLOBAL_POSITION_INT"]) == 20


def test_the_clock_waits_for_a_controller_but_not_for_a_mission():
    bench = Bench()
    assert not bench.server.waits(0)
    bench.command(400, 1)
    assert bench.server.waits(0)
    launch(bench.vehicle, hop(2000, 0))
    bench.exchange(30)
    assert not bench.server.waits(0)
    bench.command(176, 1, 4, 3, fleet_s=30, wall_s=5)
    assert bench.server.waits(5.5) and not bench.server.waits(7)
