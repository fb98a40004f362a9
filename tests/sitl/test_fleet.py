"""The launcher and `wrsn sitl`."""

import csv
import json
import signal
import socket
import subprocess
import sys
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import psutil
import pytest
from mavsdk.plugins.param import Param
from pytest import approx

from tests.builders import make_site
from tests.sitl.items import PROJECTION, hop
from tests.sitl.station import connect, wait_for
from wrsn_planner.airspace import airspace_of
from wrsn_planner.model import Airframe, Autopilot, Drone, FlightError, InputError, Point
from wrsn_planner.sitl import Fault, container_files, start_fleet
from wrsn_planner.sitl.host import udp_ports
from wrsn_planner.sitl.px4.install import find_px4, px4_notes

BOTH = pytest.mark.parametrize("kind", ["built-in", pytest.param("px4", marks=pytest.mark.px4)])
SITE = """
version: 1
base: {lat: 47.0, lon: 8.0, elevation_m: 400}
sensors: [{id: a, lat: 47.001, lon: 8.0}]
fleet: {count: 2}
"""


@pytest.fixture
def site_file(tmp_path):
    (tmp_path / "site.yaml").write_text(SITE)
    return tmp_path / "site.yaml"


@pytest.fixture
def px4_or_none(request, kind):
    return request.getfixturevalue("px4") if kind == "px4" else None


def fake_px4(root, script="exit 0"):
    (root / "bin").mkdir(parents=True)
    (root / "etc/init.d-posix/airframes").mkdir(parents=True)
    (root / "etc/init.d-posix/rcS").touch()
    (root / "etc/init.d-posix/airframes/10040_sihsim_quadx").touch()
    (root / "bin/px4").write_text(f"#!/bin/sh\n{script}\n")
    (root / "bin/px4").chmod(0o755)
    return root


@contextmanager
def command(*arguments):
    words = [sys.executable, "-m", "wrsn_planner", "sitl", *map(str, arguments), "--json"]
    with subprocess.Popen([*words, "--port", "0"], stdout=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def gone(processes):
    def alive(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return not any(map(alive, processes))


@BOTH
def test_each_vehicle_stands_on_its_own_spot_with_its_parameters(px4_or_none):
    site = make_site(drones=2, airframe=Airframe(autopilot=Autopilot(acceptance_radius_m=1.5)))
    with start_fleet(site, px4=px4_or_none, speed=3) as fleet, connect(*fleet.urls) as stations:
        assert [each.system.get_system_id() for each in stations] == [1, 2]
        for drone, station in zip(site.drones, stations, strict=True):
            wait_for(lambda s=station: s.telemetry.position().latitude_deg > 0, "a position")
            position, spot = station.telemetry.position(), airspace_of(site).home(drone).position
            local = PROJECTION.to_local(position.latitude_deg, position.longitude_deg)
            assert local == approx((spot.x_m, spot.y_m), abs=1.5)
            assert Param(station.system).get_param_float("NAV_ACC_RAD") == 1.5


def test_ten_vehicles_fly_at_once_and_record_their_tracks(tmp_path):
    site = make_site(drones=10)
    with start_fleet(site, speed=50, record=tmp_path) as fleet, connect(*fleet.urls) as stations:
        for number, station in enumerate(stations):
            station.launch(hop(200, 20 * number))
        for station in stations:
            station.finish()
    for number, drone in enumerate(site.drones):
        rows = list(csv.DictReader((tmp_path / f"{drone.id}.csv").read_text().splitlines()))
        assert len(rows) > 100 and rows[-1]["armed"] == "False"
        assert float(rows[-1]["y_m"]) == approx(20 * number, abs=0.3)


def test_one_drone_of_a_site_keeps_its_id_start_and_charge():
    site = make_site(drones=3)
    moved = replace(site.drones[2], start=Point(70, 5), start_charge=0.4)
    with start_fleet(replace(site, drones=(*site.drones[:2], moved)), drones=["d3"]) as fleet:
        (truth,) = fleet.truth()
        assert (fleet.drone_ids, fleet.system_ids) == (("d3",), (3,))
    assert (truth.x_m, truth.energy_j) == (70, 0.4 * moved.airframe.battery_j)
    with pytest.raises(FlightError, match="stopped"):
        fleet.truth()


def test_the_standard_ports_are_px4s():
    assert udp_ports(14540, 2) == (14542, 14582)
    assert [udp_ports(14540, index)[0] for index in (8, 9, 10, 11)] == [14548, 14549, 14549, 14549]
    assert udp_ports(20000, 11) == (20011, 0)


@BOTH
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=str)
def test_only_loopback_is_open_and_no_process_is_left(site_file, px4_or_none, stop):
    with command(site_file, *(["--px4", px4_or_none] if px4_or_none else []), "--speed", 3) as run:
        ready = json.loads(run.stdout.readline())
        assert [vehicle["system_id"] for vehicle in ready["vehicles"]] == [1, 2]
        family = psutil.Process(run.pid).children(recursive=True)
        lasting = [each for each in family if each.ppid() in (run.pid, family[0].pid)]
        assert len(lasting) == (3 if px4_or_none else 1)
        addresses = {c.laddr.ip for each in lasting for c in each.net_connections("inet")}
        assert addresses == {"127.0.0.1"}
        run.send_signal(stop)
        assert run.wait(60) == (-stop if stop == signal.SIGKILL else 0)
    wait_for(lambda: gone(family), "the vehicles to stop")


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's parent-death signal")
def test_px4_dies_even_when_its_host_is_killed(site_file, tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    with command(site_file, "--px4", fake_px4(tmp_path / "px4", "exec sleep 200")) as run:
        launcher = psutil.Process(run.pid)

        def sleepers():
            return [each for each in launcher.children(recursive=True) if each.name() == "sleep"]

        wait_for(lambda: len(sleepers()) == 2, "both instances")
        instances = sleepers()
        instances[0].parent().kill()
        assert run.wait(60) == 1
    wait_for(lambda: gone(instances), "the instances to stop")


def test_a_px4_that_stops_is_quoted(tmp_path):
    px4 = fake_px4(tmp_path, 'echo "no $PX4_SIM_MODEL at $PX4_HOME_LAT"')
    with (
        pytest.raises(FlightError, match=r"no sihsim_quadx at 47\.0+"),
        start_fleet(make_site(), px4=px4),
    ):
        pass


def test_px4_is_found_however_it_is_named(tmp_path, monkeypatch):
    build = fake_px4(tmp_path / "source/build/px4_sitl_default")
    (tmp_path / "usr").mkdir()
    (tmp_path / "usr/px4").symlink_to(build / "bin/px4")
    monkeypatch.setenv("PATH", str(tmp_path / "usr"))
    monkeypatch.chdir(tmp_path)
    for path in ("source", build, build / "bin", build / "bin/px4", "usr/px4", "px4"):
        assert find_px4(Path(path)) == build.resolve()


def test_px4_says_what_it_leaves_out():
    assert px4_notes(make_site()) == ()
    assert "level" in px4_notes(make_site([(100, 0, 5)]))[0]


def test_a_port_in_use_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        options = {"transport": "tcp", "port": taken.getsockname()[1]}
        with pytest.raises(FlightError, match="port of d1"), start_fleet(make_site(), **options):
            pass


def test_px4_refuses_the_faults_that_it_cannot_show(tmp_path):
    options = {"px4": fake_px4(tmp_path), "faults": [Fault("drain")]}
    with pytest.raises(InputError, match="built-in"), start_fleet(make_site(), **options):
        pass


@pytest.mark.parametrize(
    "options, words",
    [
        (["--px4", "nowhere/px4"], "does not exist"),
        (["--px4", "."], "found no bin/px4"),
        (["--fault", "dead-pad=p9"], "no station 'p9'"),
        (["--fault", "lost,drone=x"], "no drone 'x'"),
        (["--only", "x"], "drone1, drone2"),
        (["--port", "80"], "from 1024"),
        (["--speed", "1e6"], "at most 1000"),
    ],
)
def test_bad_options_start_nothing(wrsn, site_file, options, words):
    run = wrsn("sitl", site_file, *options)
    assert run.status == 2 and words in run.stderr


def test_files_for_containers(wrsn, site_file, tmp_path):
    run = wrsn("sitl", site_file, "--env-files", tmp_path / "env", "--speed", 4, "--json")
    first, second = (
        dict(line.split("=") for line in Path(name).read_text().splitlines()[1:])
        for name in run.json["files"]
    )
    assert (first["PX4_SIM_SPEED_FACTOR"], first["PX4_HOME_ALT"]) == ("4", "400.00")
    assert first["PX4_PARAM_NAV_ACC_RAD"] == "2" and first != second


def test_px4_runs_its_camera_trigger_only_on_a_drone_that_observes():
    drones = (Drone("scout", Airframe(sensing_radius_m=25.0)), Drone("blind"))
    files = container_files(replace(make_site(), drones=drones), 1.0)
    assert ["PX4_PARAM_TRIG_MODE=4" in text for text in files.values()] == [True, False]
