"""What is special to ArduPilot. The flight and failsafe suites fly it too."""

import json
import math
from dataclasses import replace

import psutil
import pytest

from tests.flight.live import PATIENCE_S, flying, linked
from tests.flight.sites import QUICK, plan_of, quick_site
from wrsn_planner import formats
from wrsn_planner.firmware import ARDUPILOT
from wrsn_planner.flight.link.link import LinkError
from wrsn_planner.flight.link.listener import POSITION, Listener
from wrsn_planner.flight.link.touchdown import Touchdown
from wrsn_planner.missions import compile_sortie, return_height_m
from wrsn_planner.missions.parameters import Demands, findings
from wrsn_planner.model import Command, InputError, Point, Station, Wind
from wrsn_planner.sitl import start_fleet
from wrsn_planner.sitl.ardupilot.stock import STOCK
from wrsn_planner.sitl.parameters import ardupilot_parameters

SITE = """
version: 1
base: {lat: 47.0, lon: 8.0}
sensors: [{id: a, lat: 47.0005, lon: 8.0, energy_j: 407}]
fleet: {count: 1, firmware: ArduPilot, %s}
"""


def copter_site(*points, **more):
    return quick_site(*points, firmware="ardupilot", **more)


def test_a_site_file_takes_its_defaults_from_the_firmware(tmp_path):
    (path := tmp_path / "site.yaml").write_text(SITE % "autopilot: {land_speed_mps: 0.4}")
    airframe = formats.load_site(path).site.drones[0].airframe
    assert airframe.autopilot == replace(ARDUPILOT.autopilot, land_speed_mps=0.4)
    assert (airframe.firmware, airframe.charger_switch.command) == ("ardupilot", 181)
    path.write_text(SITE % "positioning: beacon, charge_mode: land")
    with pytest.raises(InputError, match="whether ArduPilot has landed by a beacon"):
        formats.load_site(path)


def test_exported_files_are_in_its_dialect(wrsn, tmp_path):
    (path := tmp_path / "site.yaml").write_text(SITE % "charger_w: 100")
    planned = wrsn("plan", path, "--out", tmp_path / "p", "--iterations", 10)
    assert "needs RTL_ALT of at least" in planned.stdout
    assert wrsn("export", tmp_path / "p").status == 0
    folder = tmp_path / "p/missions/drone1"
    assert json.loads((folder / "001.plan").read_text())["mission"]["firmwareType"] == 3
    rows = [line.split("\t") for line in (folder / "001.waypoints").read_text().splitlines()[1:]]
    assert [int(row[3]) for row in rows] == [16, 22, 178, 16, 16, 181, 19, 181, 16, 16, 21]
    assert not any(math.isnan(float(cell)) for row in rows for cell in row)
    assert float(rows[6][4]) == 12  # 593 J at 50 W, rounded up and not cut
    assert "\tRTL_ALT\t3000\t" in (folder / "drone1.params").read_text()
    assert wrsn("estimate", folder / "001.waypoints").status == 0


@pytest.mark.parametrize(
    ("changed", "blocking", "cautions"),
    [
        ({}, [], []),
        (STOCK, [], ["FS_OPTIONS", "BATT_FS_CRT_ACT", "RALLY_LIMIT_KM"]),
        ({"RELAY1_FUNCTION": 0}, ["RELAY1_FUNCTION"], []),
        ({"RELAY1_PIN": -1, "RELAY1_DEFAULT": 1}, ["RELAY1_PIN", "RELAY1_DEFAULT"], []),
        ({"FENCE_RADIUS": 150, "RTL_ALT": 500}, ["FENCE_RADIUS", "RTL_ALT"], []),
        ({"FENCE_RADIUS": 150, "FENCE_TYPE": 4}, [], []),
        ({"BATT_FS_CRT_ACT": 5, "RTL_ALT_FINAL": 200}, ["BATT_FS_CRT_ACT", "RTL_ALT_FINAL"], []),
        ({"WPNAV_JERK": 4, "BATT_CRT_MAH": 500}, [], ["BATT_CRT_MAH", "WPNAV_JERK"]),
    ],
)
def test_its_parameters_are_judged(changed, blocking, cautions):
    site = copter_site([(200, 0)])
    held = ardupilot_parameters(site, site.drones[0]) | changed
    found = findings(Demands.of(site, site.drones[0], plan_of(site).sorties), held)
    assert [finding.parameter for finding in found if finding.blocks] == blocking
    assert [finding.parameter for finding in found if not finding.blocks] == cautions


def test_its_return_height_counts_from_home():
    """The way back to the pad passes over a knoll that stands 20 m above the pad."""
    heights_m = {}
    for firmware in ("px4", "ardupilot"):
        points = [(330, 0, 70), (380, 0, 50)]
        site = quick_site(points, firmware=firmware, battery_j=200 * 3600.0)
        site = replace(site, pads=(Station("p", Point(280, 0, 50)),))
        (sortie,) = plan_of(site, d1=["s1"]).sorties
        heights_m[firmware] = return_height_m(site, [replace(sortie, rally_points="pads")])
    assert heights_m["px4"] < 50
    assert heights_m["ardupilot"] >= 70 + site.limits.clearance_m


def hear(listener, boot_s, *, armed, mode, seq):
    position = {"time_boot_ms": 1000 * boot_s, "lat": 0, "lon": 0, "relative_alt": 0}
    listener.hear(POSITION, position)
    listener.hear("EXTENDED_SYS_STATE", {"landed_state": 1})
    listener.hear("MISSION_CURRENT", {"seq": seq, "total": 9})
    listener.hear("HEARTBEAT", {"autopilot": 3, "base_mode": 128 * armed, "custom_mode": mode})
    return listener.latest.item


def test_a_mission_that_it_rewinds_on_disarming_is_known_by_how_far_it_came():
    auto, guided, rtl = 3, 4, 6
    for seen, expected in (
        ([(1, True, auto, 9), (2, False, auto, 1)], 8),  # It landed.
        ([(1, True, auto, 1), (2, False, auto, 1)], 0),  # It never lifted.
        ([(1, True, auto, 3), (90, False, auto, 1)], 8),  # It landed unseen.
        ([(1, True, auto, 3), (90, False, rtl, 0)], 0),  # It returned unseen.
        ([(1, True, auto, 9), (2, False, guided, 1), (3, True, auto, 1)], 0),
    ):
        listener = Listener()
        items = [hear(listener, s, armed=a, mode=mode, seq=seq) for s, a, mode, seq in seen]
        assert items[-1] == expected, seen


def test_a_mixed_fleet_is_flown_and_a_vehicle_of_the_other_kind_is_refused(wrsn, tmp_path):
    site = quick_site([(40, 0), (-40, 30)], drones=2)
    second = replace(site.drones[1], airframe=ARDUPILOT.fitted_to(QUICK))
    mixed = replace(site, drones=(site.drones[0], second))
    formats.write_plan_folder(tmp_path, site, plan_of(site))
    with start_fleet(mixed, speed=60) as fleet:
        links = [word for url in fleet.urls for word in ("--connect", url)]
        refused = wrsn("fly", tmp_path, *links, "--timeout", PATIENCE_S)
        assert refused.status == 1
        assert "d2: It runs ArduPilot, and the site has PX4" in refused.stderr
        mission = formats.mission_path(tmp_path, "d2", 1)
        sent = wrsn("upload", mission, *links[2:], "--timeout", PATIENCE_S)
        assert "DO_SET_ACTUATOR), which ArduPilot does not have" in " ".join(sent.stderr.split())
        assert not any(truth.armed for truth in fleet.truth())
        with flying(mixed, plan_of(mixed), fleet) as flight:
            result = flight.finish()
        assert min(fleet.received_j().values()) > 550
    assert (sorted(result.served), result.violations) == (["s0", "s1"], ())


def test_a_real_simulator_is_not_replaced_by_the_built_in_vehicle(tmp_path):
    with pytest.raises(InputError, match="d1 has `firmware: ardupilot`, which --px4 cannot"):
        start_fleet(copter_site(), px4=tmp_path).__enter__()
    with pytest.raises(InputError, match="no ArduCopter SITL at"):
        start_fleet(copter_site(), ardupilot=tmp_path).__enter__()


@pytest.mark.parametrize("real", [False, pytest.param(True, marks=pytest.mark.ardupilot)])
def test_it_refuses_the_command_that_switches_px4s_charger(request, real):
    site, program = copter_site(), request.getfixturevalue("ardupilot") if real else None
    px4_site = quick_site()
    mission = compile_sortie(px4_site, plan_of(px4_site).sorties[0])
    assert Command.SET_ACTUATOR in [item.command for item in mission.items]
    with start_fleet(site, ardupilot=program, speed=10) as fleet, linked(fleet) as (link,):
        with pytest.raises(LinkError, match="unsupported"):
            link.upload(mission)
        copters = [p for p in psutil.Process().children(True) if p.name() == "arducopter"]
        assert len(copters) == real
        assert not [c for p in copters for c in p.net_connections() if c.laddr and c.laddr.port]


def test_only_a_landing_that_has_stopped_sinking_is_taken_for_a_touchdown():
    def ends_unnoticed(heights_m, landing=True):
        touchdown = Touchdown()
        for boot_s, height_m in enumerate(heights_m):
            touchdown.follow(boot_s, height_m, aloft=True, landing=landing)
        return touchdown.unnoticed

    assert ends_unnoticed([2, 1.5, 1, 0.5, *[0.1] * 12])
    assert not ends_unnoticed([2, 1.5, 1, 0.5, *[0.1] * 5])
    assert not ends_unnoticed([10 - 0.3 * second for second in range(30)])
    assert not ends_unnoticed([2] * 30, landing=False)
    assert not ends_unnoticed([*[5] * 12, 4, 3])


@pytest.mark.ardupilot
def test_it_is_disarmed_after_a_landing_in_strong_wind(ardupilot):
    site = replace(copter_site([(0, 25)], battery_j=200 * 3600.0), wind=Wind(8.0, 270.0))
    with (
        start_fleet(site, ardupilot=ardupilot, speed=10) as fleet,
        flying(site, plan_of(site), fleet) as flight,
    ):
        result = flight.finish()
        (truth,) = fleet.truth()
    assert [sortie.outcome for sortie in result.record.flown] == ["completed"]
    assert not truth.armed and math.hypot(truth.x_m, truth.y_m) < 3
