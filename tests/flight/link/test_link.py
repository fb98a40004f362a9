"""Links of each kind, and what goes wrong on them, through MAVSDK."""

import socket
from dataclasses import replace

import pytest

from tests.flight.live import PATIENCE_S, flying, free_port, linked, until
from tests.flight.sites import plan_of, quick_site
from wrsn_planner.flight import parse_address
from wrsn_planner.flight.controller.session import match_vehicles
from wrsn_planner.flight.link.connection import connect
from wrsn_planner.flight.link.loading import load
from wrsn_planner.flight.link.telemetry import Action
from wrsn_planner.missions import compile_sortie
from wrsn_planner.model import FlightError, Frame, GeoPoint, InputError, RallyPoint
from wrsn_planner.sitl import start_fleet

SITE = quick_site([(30, 0)])
PLAN = plan_of(SITE)
MISSION = compile_sortie(SITE, PLAN.sorties[0])
PAIR = quick_site([(30, 0), (-30, 0)], drones=2)


@pytest.mark.parametrize(
    ("text", "url", "loopback"),
    [
        ("udpin://127.0.0.1:14540", "udpin://127.0.0.1:14540", True),
        ("udp://:14540", "udpin://127.0.0.1:14540", True),
        ("tcp://localhost:5760", "tcpout://127.0.0.1:5760", True),
        ("udpin://0.0.0.0:14540", "udpin://0.0.0.0:14540", False),
        ("udpout://127.0.0.1.example:14540", "udpout://127.0.0.1.example:14540", False),
        ("serial:///dev/ttyUSB0", "serial:///dev/ttyUSB0:57600", False),
        ("serial://COM3:115200", "serial://COM3:115200", False),
    ],
)
def test_an_address_is_loopback_only_when_it_surely_is(text, url, loopback):
    address = parse_address(text)
    assert (address.url, address.loopback) == (url, loopback)


@pytest.mark.parametrize("text", ["14540", "udpin://127.0.0.1", "udpin://:70000", "http://a:1", ""])
def test_a_bad_address_is_answered_with_examples(text):
    with pytest.raises(InputError, match="udpin://127"):
        parse_address(text)


@pytest.mark.parametrize("transport", ["tcp", "serial"])
def test_a_sortie_is_flown_over_tcp_and_over_a_pseudo_terminal(transport, capfd):
    with (
        start_fleet(SITE, speed=60, transport=transport) as fleet,
        flying(SITE, PLAN, fleet) as flight,
    ):
        assert fleet.urls[0].startswith(transport)
        assert flight.finish().served == ["s0"]
    assert capfd.readouterr().out == ""


def test_a_sortie_is_flown_with_a_fifth_of_the_packets_lost_and_300_ms_of_delay():
    with (
        start_fleet(SITE, speed=20, faults=["loss=0.2", "delay=0.3"]) as fleet,
        flying(SITE, PLAN, fleet) as flight,
    ):
        assert flight.finish().served == ["s0"]


def test_an_upload_that_is_cut_off_is_made_again():
    with (
        start_fleet(SITE, speed=40, faults=["upload-cut=3,for=200"]) as fleet,
        flying(SITE, PLAN, fleet) as flight,
    ):
        flight.until_report(lambda report: not report.link_ok)
        result = flight.finish()
    assert [sortie.outcome for sortie in result.record.flown] == ["completed"]


def test_a_reboot_between_sorties_is_survived():
    site = quick_site([(30, 0)], charge_mode="land", charger_w=30.0)
    with start_fleet(site, speed=40) as fleet, flying(site, plan_of(site), fleet) as flight:
        flight.until_report(lambda report: report.phase == "charging")
        fleet.inject("reboot")
        result = flight.finish()
    assert result.served == ["s0"]
    assert not result.record.reports["d1"].armed


def test_refusals_carry_the_autopilots_words_and_a_changed_mission_is_noticed():
    other = replace(MISSION, items=(*MISSION.items[:-2], MISSION.items[-1]))
    with start_fleet(SITE, speed=5, faults=["refuse-arm"]) as fleet, linked(fleet) as (link,):
        assert link.kind == "built-in"
        assert load(link, MISSION) == []
        denied = link.perform(Action("arm"))
        assert denied.refused and "Arming denied" in denied.problem
        differs = link.perform(Action("compare", other))
        assert differs.refused and f"holds {len(MISSION.items)} items" in differs.problem
        fleet.inject("refuse-mission")
        with pytest.raises(FlightError, match="Could not upload"):
            load(link, other)


def test_an_upload_warns_of_a_far_start_and_of_an_altitude_under_the_ground():
    low = replace(MISSION.items[2], frame=Frame.GLOBAL, params=(*MISSION.items[2].params[:6], -5))
    items = (*MISSION.items[:2], low, *MISSION.items[3:])
    with start_fleet(SITE, speed=5) as fleet, linked(fleet) as (link,):
        far, under = load(link, replace(MISSION, items=items, home=GeoPoint(48.0, 8.0)))
    assert "111 km" in far and "Item 2 is at -5 m above sea level" in under


def test_an_armed_vehicle_gets_no_upload():
    with start_fleet(SITE, speed=1) as fleet, linked(fleet) as (link,):
        link.perform(Action("arm"))
        until(lambda: link.listener.armed)
        with pytest.raises(FlightError, match="is armed"):
            load(link, MISSION)


def test_one_system_id_on_two_links_is_refused():
    with (
        start_fleet(PAIR, speed=10, faults=["system-id=1,drone=d2"]) as fleet,
        pytest.raises(FlightError, match="Two vehicles have system id 1"),
        linked(fleet),
    ):
        pass


def test_vehicles_on_one_link_are_told_apart_until_two_share_an_id():
    port = free_port()
    with (
        start_fleet(PAIR, speed=10, mirror=port) as fleet,
        connect([f"udpin://127.0.0.1:{port}"], count=2, timeout_s=PATIENCE_S) as links,
    ):
        matched = match_vehicles(PAIR, ["d1", "d2"], links[::-1])
        assert {drone: link.system_id for drone, link in matched.items()} == {"d1": 1, "d2": 2}
        assert not links[0].listener.duplicated
        fleet.inject("system-id=1,drone=d2")
        until(lambda: links[0].listener.duplicated)


def test_a_port_that_is_taken_is_named():
    with socket.socket(type=socket.SOCK_DGRAM) as other:
        other.bind(("127.0.0.1", 0))
        url = f"udpin://127.0.0.1:{other.getsockname()[1]}"
        with pytest.raises(FlightError, match="Another program has that port"), connect([url]):
            pass


def test_more_links_than_mavsdk_has_channels_each_reach_their_own_vehicle():
    site = quick_site([(80, 0)], drones=20)
    mission = compile_sortie(site, plan_of(site).sorties[0])
    with start_fleet(site, speed=5) as fleet, linked(fleet) as links:
        assert [(link.system_id, link.url) for link in links] == list(enumerate(fleet.urls, 1))
        for link in links[-3:]:
            link.upload(replace(mission, rally_points=(RallyPoint(mission.home, 0.0),)))
        held = [len(link._missions.download_rallypoints()) for link in links]
    assert held == [0] * 17 + [1] * 3
