"""wrsn fly, control, report and upload, as a user runs them."""

import io
import json
import os
import pty
import select
import signal
import sys
from dataclasses import replace

import psutil
import pytest

from tests.flight.live import PATIENCE_S, fly_process, free_port, until, until_journalled
from tests.flight.sites import plan_of, quick_site
from wrsn_planner.formats import JOURNAL_NAME, mission_path, write_plan_folder
from wrsn_planner.model import Drone, Point
from wrsn_planner.scheduling import Recharge
from wrsn_planner.sitl import start_fleet

SITE = quick_site([(30, 0), (60, 0)])
FAR = quick_site([(600, 0)], battery_j=74 * 3600.0)
PATIENT = ("--timeout", PATIENCE_S)


@pytest.fixture
def folder(tmp_path):
    write_plan_folder(tmp_path, SITE, plan_of(SITE))
    return tmp_path


@pytest.fixture
def far_folder(tmp_path):
    write_plan_folder(tmp_path, FAR, plan_of(FAR))
    return tmp_path


@pytest.fixture
def terminal():
    """A serial link, which is not loopback, to nothing but this test."""
    ours, theirs = pty.openpty()
    yield f"serial://{os.ttyname(theirs)}:57600", lambda: select.select([ours], [], [], 0)[0]
    os.close(ours)
    os.close(theirs)


def test_a_plan_is_flown_once_and_its_report_rebuilt_from_the_journal_alone(wrsn, folder):
    flown = wrsn("fly", folder, "--speed", 100, "--json")
    assert (flown.status, flown.json["served"]) == (0, ["s0", "s1"])
    (sortie,) = flown.json["sorties"]
    assert sortie["flown_s"] == pytest.approx(sortie["planned_s"], rel=0.2)

    repeated = wrsn("fly", folder, "--json")
    assert (repeated.status, repeated.json) == (0, flown.json)
    assert "--again" in repeated.stderr

    page = (folder / "report.html").read_text()
    assert "Planned against flown" in page
    (folder / "report.html").unlink()
    (folder / "plan.json").unlink()
    assert wrsn("report", folder, "--json").json == flown.json
    assert "Planned against flown" in (folder / "report.html").read_text()


def test_a_drone_that_will_not_arm_fails_the_flight_with_the_autopilots_reason(wrsn, folder):
    run = wrsn("fly", folder, "--speed", 100, "--fault", "refuse-arm", "--json")
    assert (run.status, run.json["served"]) == (1, [])
    assert "2 of 2 planned charges" in run.stderr and "Arming denied" in run.stderr

    assert wrsn("control", folder, "resume", "--drone", "d1", "--json").json["delivered"] is False
    mended = wrsn("fly", folder, "--speed", 100, "--json")
    assert (mended.status, sorted(mended.json["served"])) == (0, ["s0", "s1"])

    assert wrsn("fly", folder, "--again", "--fault", "gremlins").status == 2
    assert not (folder / "previous").exists()
    anew = wrsn("fly", folder, "--speed", 100, "--again", "--json")
    assert anew.json["served"] == ["s0", "s1"]
    assert (folder / "previous/1" / JOURNAL_NAME).exists()


def test_a_drone_that_is_stranded_fails_the_flight_until_it_is_home(wrsn, tmp_path):
    site = quick_site([(700, 0)], pads=[(690, 30)], battery_j=18 * 3600.0)
    write_plan_folder(tmp_path, site, plan_of(site, d1=["s0", Recharge("p0")]))
    run = wrsn("fly", tmp_path, "--speed", 100, "--fault", "dead-pad=p0", "--json")
    assert (run.status, run.json["served"]) == (1, ["s0"])
    assert run.stderr.count("is stranded at p0") == 1 and "failed: d1 is stranded" in run.stderr
    wrsn("control", tmp_path, "pad-ok", "--pad", "p0")
    mended = wrsn("fly", tmp_path, "--speed", 100, "--json")
    assert (mended.status, len(mended.json["sorties"])) == (0, 2)


def test_an_edited_mission_is_not_flown(wrsn, folder):
    path = mission_path(folder, "d1", 1)
    mission = json.loads(path.read_text())
    mission["mission"]["items"][0]["params"][6] = 300
    path.write_text(json.dumps(mission))
    run = wrsn("fly", folder)
    assert run.status == 1 and "mission" in run.stderr
    assert not (folder / JOURNAL_NAME).exists()


@pytest.mark.parametrize("command", ["fly", "upload"])
def test_a_vehicle_that_never_answers_gives_one_message(wrsn, folder, command):
    url = f"udpin://127.0.0.1:{free_port()}"
    target = folder if command == "fly" else mission_path(folder, "d1", 1)
    run = wrsn(command, target, "--connect", url, "--timeout", 0.3, "--json")
    assert (run.status, run.stdout) == (1, "")
    assert run.stderr.startswith(f"Error: No vehicle answered on {url}")
    assert run.stderr.count("\n") == 1


def test_a_link_that_is_not_loopback_is_not_opened_unconfirmed(wrsn, folder, terminal, monkeypatch):
    url, has_data = terminal
    run = wrsn("fly", folder, "--connect", url)
    assert run.status == 2 and "--confirm-arming" in run.stderr
    for typed, status in (("y\n", 2), ("ARM\n", 1)):
        assert not has_data()
        keyboard = io.StringIO(typed)
        keyboard.isatty = lambda: True
        monkeypatch.setattr(sys, "stdin", keyboard)
        run = wrsn("fly", folder, "--connect", url, "--timeout", 0.3)
        assert run.status == status
    assert "No vehicle answered" in run.stderr


def test_a_confirmed_serial_link_is_flown(wrsn, folder):
    with start_fleet(SITE, speed=100, transport="serial") as fleet:
        run = wrsn("fly", folder, "--connect", *fleet.urls, *PATIENT, "--confirm-arming", "--json")
    assert (run.status, run.json["served"]) == (0, ["s0", "s1"])


def test_the_preflight_names_all_that_is_wrong_and_arms_nothing(wrsn, folder):
    elsewhere = replace(SITE, drones=(Drone("d1", SITE.drones[0].airframe, Point(0, 40)),))
    with start_fleet(elsewhere, speed=10, faults=["unknown-battery"]) as fleet:
        run = wrsn("fly", folder, "--connect", *fleet.urls, "--timeout", 5)
        assert not fleet.truth()[0].armed
    assert run.status == 1
    assert "stands 40 m from" in run.stderr and "battery level is unknown" in run.stderr


def test_ctrl_c_says_what_the_drone_will_do_and_it_does(far_folder):
    with start_fleet(FAR, speed=10) as fleet:
        with fly_process(far_folder, *PATIENT, urls=fleet.urls) as process:
            until_journalled(process, far_folder, lambda report: report.phase == "flying")
            process.send_signal(signal.SIGINT)
            _, stderr = process.communicate()
        (truth,) = fleet.truth()
    assert process.returncode == 130
    assert "d1 goes on with its mission, and lands at base" in stderr
    assert truth.mode == "mission"


def test_again_does_not_drop_the_journal_of_a_drone_that_is_in_the_air(wrsn, far_folder):
    with start_fleet(FAR, speed=5) as fleet:
        with fly_process(far_folder, *PATIENT, urls=fleet.urls) as process:
            until_journalled(process, far_folder, lambda report: report.phase == "flying")
        run = wrsn("fly", far_folder, "--again", "--connect", *fleet.urls, "--timeout", 3)
    assert run.status == 1 and "already armed" in run.stderr
    assert not (far_folder / "previous").exists()
    assert len(wrsn("report", far_folder, "--json").json["sorties"]) == 1


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_its_own_vehicles_end_with_it_and_the_same_command_resumes(wrsn, folder, number):
    with fly_process(folder, "--speed", 15) as process:
        until_journalled(process, folder, lambda r: any(p.charges for p in r.progress))
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(number)
        process.wait()
    assert children
    until(lambda: not any(c.is_running() and c.status() != psutil.STATUS_ZOMBIE for c in children))
    run = wrsn("fly", folder, "--speed", 100, "--json")
    assert (run.status, run.json["served"]) == (0, ["s0", "s1"])
    assert [sensor for sortie in run.json["sorties"] for sensor in sortie["served"]] == ["s0", "s1"]


def test_orders_reach_the_flight_and_a_second_controller_does_not(wrsn, far_folder):
    with fly_process(far_folder, "--speed", 15) as process:
        assert wrsn("control", far_folder.parent / "nowhere", "pause").status == 2
        until_journalled(process, far_folder, lambda report: report.x_m > 10)
        assert wrsn("control", far_folder, "land").status == 0
        landed = until_journalled(process, far_folder, lambda report: not report.armed)
        assert landed.x_m > 10

        second = wrsn("fly", far_folder)
        assert second.status == 1 and "Two cannot use one journal" in second.stderr
        for wrong in (["pause", "--drone", "x"], ["cancel", "--request", "x"], ["pad-dead"]):
            assert wrsn("control", far_folder, *wrong).status == 2

        assert wrsn("control", far_folder, "return").status == 0
        assert wrsn("control", far_folder, "cancel", "--request", "s0").status == 0
        stdout, stderr = process.communicate()
    assert process.returncode == 0, stderr
    assert [left["status"] for left in json.loads(stdout)["unserved"]] == ["cancelled"]
    late = wrsn("control", far_folder, "land")
    assert late.status == 1 and "no drone gets this order" in late.stderr


def test_a_drone_without_sorties_needs_no_vehicle(wrsn, tmp_path):
    site = quick_site([(30, 0)], drones=2)
    write_plan_folder(tmp_path, site, plan_of(site, d1=["s0"]))
    with start_fleet(site, speed=100, drones=["d1"]) as fleet:
        run = wrsn("fly", tmp_path, "--connect", *fleet.urls, *PATIENT, "--json")
    assert (run.status, run.json["served"]) == (0, ["s0"])


def test_a_flight_resumes_without_a_vehicle_that_is_gone(wrsn, tmp_path):
    site = quick_site([(60, 0), (-60, 0)], drones=2)
    write_plan_folder(tmp_path, site, plan_of(site))
    with start_fleet(site, speed=30) as fleet:
        fleet.inject("lost,drone=d1,airborne=12")
        with fly_process(tmp_path, *PATIENT, urls=fleet.urls) as first:
            until_journalled(first, tmp_path, lambda report: not report.link_ok)
        assert wrsn("control", tmp_path, "lost", "--drone", "d1").status == 0
        run = wrsn("fly", tmp_path, "--connect", fleet.urls[1], "--timeout", 3, "--json")
    assert "going on without d1" in run.stderr and "d1 is lost" in run.stderr
    assert (run.status, sorted(run.json["served"])) == (1, ["s0", "s1"])


@pytest.mark.parametrize("command", ["fly", "upload"])
def test_old_firmware_gives_one_message(wrsn, folder, command):
    target = folder if command == "fly" else mission_path(folder, "d1", 1)
    with start_fleet(SITE, faults=["old-firmware"]) as fleet:
        run = wrsn(command, target, "--connect", *fleet.urls, *PATIENT)
    assert run.status == 1 and run.stderr.count("\n") == 1
    assert "runs PX4 1.14.3, which is too old" in run.stderr


def test_upload_does_not_guess_between_vehicles_on_one_link(wrsn, folder):
    port = free_port()
    arguments = ("upload", mission_path(folder, "d1", 1), "--connect", f"udp://:{port}", *PATIENT)
    with start_fleet(quick_site(drones=2), speed=5, mirror=port):
        assert "--system-id" in wrsn(*arguments).stderr
        assert wrsn(*arguments, "--system-id", 2, "--json").json["system_id"] == 2


def test_upload_reads_back_and_does_not_arm(wrsn, folder):
    with start_fleet(SITE, speed=10) as fleet:
        path = mission_path(folder, "d1", 1)
        run = wrsn("upload", path, "--connect", *fleet.urls, *PATIENT, "--json")
        (truth,) = fleet.truth()
    assert (run.status, run.json["system_id"], run.json["warnings"]) == (0, 1, [])
    assert run.json["items"] == len(json.loads(path.read_text())["mission"]["items"])
    assert (truth.armed, truth.mode) == (False, "hold")


def test_upload_refuses_too_many_items_with_the_numbers(wrsn, folder, terminal):
    url, has_data = terminal
    run = wrsn("upload", mission_path(folder, "d1", 1), "--connect", url, "--max-mission-items", 4)
    assert run.status == 1 and "4" in run.stderr
    assert not has_data()


@pytest.mark.parametrize(("command", "name"), [(600, "JUMP_TAG"), (208, "DO_PARACHUTE")])
def test_upload_names_an_item_that_it_cannot_vouch_for(wrsn, folder, terminal, command, name):
    url, has_data = terminal
    path = mission_path(folder, "d1", 1)
    path.write_text(path.read_text().replace('"command": 178', f'"command": {command}', 1))
    run = wrsn("upload", path, "--connect", url)
    assert run.status != 0 and name in run.stderr
    assert not has_data()


def test_every_reference_mission_is_uploaded_or_refused_by_name(wrsn, shared_data):
    uploaded = 0
    with start_fleet(SITE, speed=5) as fleet:
        for path in sorted((shared_data / "missions").iterdir()):
            run = wrsn("upload", path, "--connect", *fleet.urls, *PATIENT)
            if "vtol" in path.name.lower() or "structure" in path.name.lower():
                assert run.status == 2 and path.name in run.stderr
            else:
                assert run.status == 0, run.stderr
                uploaded += 1
    assert uploaded
