"""wrsn preflight, the exported parameters, and the same checks in wrsn fly."""

from dataclasses import replace

import pytest

from tests.builders import box, make_site
from tests.flight.live import PATIENCE_S, fly_process, free_port, until, until_journalled
from tests.flight.sites import QUICK, plan_of, quick_site
from wrsn_planner.firmware import PX4
from wrsn_planner.flight.preflight.parameters import ParameterCheck
from wrsn_planner.formats import JOURNAL_NAME, parameters_path, write_plan_folder
from wrsn_planner.missions.parameters import Demands, findings, names_to_read
from wrsn_planner.model.coils import POSITIONINGS
from wrsn_planner.scheduling import Recharge
from wrsn_planner.sitl import Vehicle, World, start_fleet
from wrsn_planner.sitl.mavlink.parameters import on_wire
from wrsn_planner.sitl.px4.install import find_px4, parameter_types
from wrsn_planner.sitl.vehicle.stock import STOCK

SITE = replace(quick_site([(60, 0)]), no_fly=(box(20, 40, 40, 60),))
PATIENT = ("--timeout", PATIENCE_S)
AS_SOLD = {name: value for name, value in STOCK.items() if name.startswith(("COM", "GF", "RTL"))}
"""The simulators' charger output stays."""
STOCK_CAUTIONS = {"COM_RCL_EXCEPT", "COM_LOW_BAT_ACT", "COM_FLTT_LOW_ACT", "GF_ACTION"}


def planned(folder, site, **routes):
    write_plan_folder(folder, site, plan_of(site, **routes))
    return folder


def connecting(fleet):
    return [word for url in fleet.urls for word in ("--connect", url)]


def verdicts(run):
    return {row["parameter"]: row["blocks"] for row in run.json["findings"]}


def exported(folder, drone_id="d1"):
    """Read as QGroundControl does: five fields between tabs, with 6 for an integer."""
    lines = parameters_path(folder, drone_id).read_text().splitlines()
    rows = [line.split("\t") for line in lines if not line.startswith("#")]
    values = {name: {"6": int, "9": float}[kind](text) for _, _, name, text, kind in rows}
    return {(int(system), int(component)) for system, component, *_ in rows}, values


@pytest.mark.parametrize(
    ("settings", "blocks"),
    [
        ("PWM_MAIN_FUNC5=0", True),
        ("PWM_MAIN_DIS5=2000", True),
        ("PWM_MAIN_FAIL5=2000", True),
        ("PWM_AUX_FUNC2=305", True),
        ("PWM_AUX_FUNC2=306", True),
        ("PWM_AUX_FUNC2=301", False),
        ("PWM_AUX_FUNC2=302", None),
        ("COM_PREARM_MODE=2", False),
        ("COM_RC_IN_MODE=4 COM_RCL_EXCEPT=0", False),
        ("NAV_RCL_ACT=1", False),
        ("NAV_RCL_ACT=3", False),
        ("NAV_RCL_ACT=5", True),
        ("NAV_RCL_ACT=6", True),
        ("COM_RCL_EXCEPT=1", False),
        ("COM_RCL_EXCEPT=7", None),
        ("NAV_DLL_ACT=2", False),
        ("NAV_DLL_ACT=2 COM_DLL_EXCEPT=1", None),
        ("NAV_DLL_ACT=5 COM_DLL_EXCEPT=1", True),
        ("NAV_DLL_ACT=6", True),
        ("COM_LOW_BAT_ACT=0", False),
        ("BAT_LOW_THR=0.2", None),
        ("BAT_LOW_THR=0.3", False),
        ("BAT_CRIT_THR=0.25", False),
        ("BAT_EMERGEN_THR=0.25", False),
        ("COM_FLTT_LOW_ACT=3", False),
        ("COM_FLT_TIME_MAX=30", True),
        ("BAT1_CAPACITY=5000", False),
        ("GF_ACTION=0", False),
        ("GF_ACTION=2", False),
        ("GF_ACTION=4", True),
        ("GF_ACTION=5", False),
        ("GF_MAX_HOR_DIST=50", True),
        ("GF_MAX_VER_DIST=10", True),
        ("RTL_TYPE=1", False),
        ("RTL_RETURN_ALT=5", True),
        ("RTL_RETURN_ALT=60", None),
        ("RTL_RETURN_ALT=150", False),
        ("RTL_CONE_ANG=90", False),
        ("RTL_MIN_DIST=100", False),
        ("RTL_MIN_DIST=100 RTL_CONE_ANG=0", None),
        ("RTL_MIN_DIST=100 RTL_CONE_ANG=80", True),
        ("RTL_LAND_DELAY=-1", True),
        ("RTL_LAND_DELAY=60", False),
        ("COM_DISARM_LAND=-1", True),
        ("COM_DISARM_LAND=20", False),
        ("MPC_XY_VEL_MAX=12.5", None),
        ("MPC_XY_VEL_MAX=8", False),
        ("MPC_Z_VEL_MAX_UP=6", None),
        ("MPC_Z_VEL_MAX_UP=1", False),
    ],
)
def test_each_setting_of_the_built_in_vehicle_is_judged(settings, blocks):
    """The gravest finding is about the first setting. None is no finding."""
    changes = {name: float(text) for name, text in (s.split("=") for s in settings.split())}
    vehicle = Vehicle(World(SITE), SITE.drones[0], changes)
    demands, held = Demands.of(SITE, SITE.drones[0], plan_of(SITE).sorties), {}
    while new := {*names_to_read(demands, held)} & vehicle.parameters.keys() - held.keys():
        held |= {name: vehicle.parameters[name] for name in new}
    name = next(iter(changes)).replace("PWM_MAIN_FUNC5", "*_FUNCn")
    found = [(finding.parameter, finding.blocks) for finding in findings(demands, held)]
    assert found[:1] == ([] if blocks is None else [(name, blocks)])


def test_a_stock_fleet_has_cautions_only_and_each_is_shown_once(wrsn, tmp_path):
    site = replace(quick_site([(30, 0), (-30, 0)], drones=2), no_fly=SITE.no_fly)
    with start_fleet(site, speed=50, parameters=AS_SOLD) as fleet:
        run = wrsn("preflight", planned(tmp_path, site), *connecting(fleet), *PATIENT, "--json")
        assert not any(truth.armed for truth in fleet.truth())
        assert not (tmp_path / JOURNAL_NAME).exists()
        flown = wrsn("fly", tmp_path, *connecting(fleet), *PATIENT)
    assert (run.status, verdicts(run)) == (0, dict.fromkeys(STOCK_CAUTIONS, False))
    row = next(row for row in run.json["findings"] if row["parameter"] == "GF_ACTION")
    assert (row["drone"], row["value"], row["wanted"]) == ("d1", 2, 3)
    assert flown.status == 0
    assert flown.stderr.count("Caution") == flown.stderr.count("Caution for d1, d2: ") == 4


def test_wrsns_own_vehicles_have_no_finding(wrsn, tmp_path):
    site = make_site([(60, 0, 40)], airframe=replace(QUICK, charge_mode="land", battery_j=3e5))
    with start_fleet(site, speed=10) as fleet:
        run = wrsn("preflight", planned(tmp_path, site), *connecting(fleet), *PATIENT)
    assert run.status == 0 and run.stdout.endswith("Every parameter suits the plan.\n")


def test_a_dead_output_stops_a_flight_in_land_mode_before_it_begins(wrsn, tmp_path):
    site = quick_site(charge_mode="land")
    with start_fleet(site, speed=50, parameters=AS_SOLD) as fleet:
        checked = wrsn("preflight", planned(tmp_path, site), *connecting(fleet), *PATIENT)
        flown = wrsn("fly", tmp_path, *connecting(fleet), *PATIENT)
        (truth,) = fleet.truth()
    assert checked.status == 1 and "block arming:\n  d1: COM_PREARM_MODE is 0" in checked.stdout
    assert flown.status == 1 and "nothing was armed.\n  d1: COM_PREARM_MODE is 0" in flown.stderr
    assert not truth.armed and truth.energy_j == pytest.approx(QUICK.battery_j, rel=0.01)


def set_parameter(url, name, value):
    """As a ground station would, while nothing else holds the link."""
    from pymavlink import mavutil

    station = mavutil.mavlink_connection(url.replace("://", ":"))
    try:
        system_id = station.wait_heartbeat(timeout=PATIENCE_S).get_srcSystem()
        station.mav.param_set_send(system_id, 1, name.encode(), *on_wire(value))
        assert station.recv_match(type="PARAM_VALUE", blocking=True, timeout=PATIENCE_S)
    finally:
        station.close()


def test_on_resuming_a_blocked_drone_is_followed_down_and_not_armed_again(wrsn, tmp_path):
    site = quick_site([(300, 0), (-60, 0)], battery_j=74 * 3600.0)
    planned(tmp_path, site, d1=["s0", Recharge("base"), "s1"])
    with start_fleet(site, speed=10) as fleet:
        with fly_process(tmp_path, *PATIENT, urls=fleet.urls) as process:
            until_journalled(process, tmp_path, lambda report: report.phase == "flying")
        set_parameter(fleet.urls[0], "GF_ACTION", 4)
        run = wrsn("fly", tmp_path, *connecting(fleet), *PATIENT, "--json")
    assert (run.status, run.json["served"]) == (1, ["s0"])
    assert "will not arm d1: GF_ACTION is 4" in run.stderr
    assert "GF_ACTION is 4" in run.stderr.partition("The flight failed")[2]


class StoredLink:
    """A vehicle's parameters without the wire."""

    dialect = PX4

    def __init__(self, vehicle):
        self.listener = vehicle

    def parameters(self, names):
        held = self.listener.parameters
        return {name: held[name] for name in names if name in held}


def test_a_sortie_that_needs_more_than_the_site_showed_is_refused_until_that_is_mended():
    site = make_site([(100, 0, 60), (200, 0, 0), (-40, 0, 0)])
    vehicle = Vehicle(World(site), site.drones[0], {"RTL_RETURN_ALT": 30})
    check = ParameterCheck(site, "d1", StoredLink(vehicle))
    (behind,), (near,) = (plan_of(site, d1=[sensor]).sorties for sensor in ("s1", "s2"))
    assert check.objections(near)
    check.read()
    assert check.objections(near) == []
    with check.watching():
        assert "RTL_RETURN_ALT is 30" in check.objections(behind)[0]
        vehicle.set_parameter("RTL_RETURN_ALT", 80)
        until(lambda: not check.objections(behind))


def test_part_of_a_fleet_can_be_checked_but_a_silent_link_fails(wrsn, tmp_path):
    site = quick_site([(30, 0), (-30, 0)], drones=2)
    with start_fleet(site, speed=10, drones=["d2"]) as fleet:
        command = ("preflight", planned(tmp_path, site), *connecting(fleet), "--timeout", 3)
        alone = wrsn(*command, "--json")
        silent = wrsn(*command, "--connect", f"udpin://127.0.0.1:{free_port()}")
    assert [vehicle["drone"] for vehicle in alone.json["vehicles"]] == ["d2"]
    assert (alone.status, [row["drone"] for row in alone.json["findings"]]) == (0, ["d1"])
    assert silent.status == 1 and "d1: No vehicle answered" in silent.stdout


def test_firmware_that_wrsn_cannot_command_blocks_and_the_others_are_checked(wrsn, tmp_path):
    site = quick_site([(30, 0), (-30, 0), (0, 40)], drones=3)
    faults = ("old-firmware,drone=d1", "signing,drone=d2")
    with start_fleet(site, speed=10, faults=faults, parameters={"NAV_DLL_ACT": 2}) as fleet:
        run = wrsn("preflight", planned(tmp_path, site), *connecting(fleet), *PATIENT, "--json")
    old, signing, third = run.json["findings"]
    assert (run.status, old["blocks"], signing["blocks"], third["blocks"]) == (1, True, True, False)
    assert "too old" in old["message"] and "signed messages" in signing["message"]
    assert [row["drone"] for row in run.json["findings"]] == ["d1", "d2", "d3"]


def test_a_missing_rtk_fix_blocks(wrsn, tmp_path):
    site = quick_site([(30, 0), (-30, 0)], drones=2, positioning=POSITIONINGS["rtk"])
    with start_fleet(site, speed=10, faults=["no-rtk,drone=d2"]) as fleet:
        run = wrsn("preflight", planned(tmp_path, site), *connecting(fleet), *PATIENT, "--json")
    (finding,) = run.json["findings"]
    assert (run.status, finding["drone"], finding["value"], finding["wanted"]) == (1, "d2", 3, 6)


def test_each_drone_gets_a_file_that_names_no_pin_and_leaves_with_its_plan(wrsn, tmp_path):
    site = quick_site([(30, 0), (-30, 0)], drones=2, charge_mode="land")
    assert wrsn("export", planned(tmp_path, site), "--format", "params").status == 0
    ids, values = exported(tmp_path, "d2")
    assert ids == {(2, 1)} and values["COM_PREARM_MODE"] == 2
    assert not [name for name in values if name.startswith("PWM") or name == "MAV_SYS_ID"]
    assert all(type(values[name]) is type(STOCK[name]) for name in values.keys() & STOCK.keys())
    planned(tmp_path, SITE)
    assert not list(tmp_path.rglob("*.params"))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("GF_ACTION", "give a name and a number"),
        ("GF_ACTION=nan", "give a name and a number"),
        ("GF ACTION=1", "give a name and a number"),
        ("GF_ACTON=1", "no parameter GF_ACTON"),
        ("GF_ACTION=1.5", "whole number"),
    ],
)
def test_a_bad_param_is_named(wrsn, tmp_path, text, cause):
    run = wrsn("sitl", planned(tmp_path, SITE), "--param", text)
    assert run.status == 2 and cause in run.stderr


def test_a_param_reaches_the_containers(wrsn, tmp_path):
    wrsn("sitl", planned(tmp_path, SITE), "--env-files", tmp_path / "env", "--param", "GF_ACTION=5")
    assert "PX4_PARAM_GF_ACTION=5\n" in (tmp_path / "env/0.env").read_text()


@pytest.mark.px4
def test_the_exported_file_mends_a_stock_px4(wrsn, tmp_path, px4):
    airframe = replace(QUICK, charge_mode="land", battery_j=3e5)
    site = make_site([(80, 0, 40), (160, 0, 0)], airframe=airframe, no_fly=SITE.no_fly)
    assert wrsn("export", planned(tmp_path, site), "--format", "params").status == 0
    _, values = exported(tmp_path)
    types = parameter_types(find_px4(px4))
    assert {name: type(value) for name, value in values.items()} == {n: types[n] for n in values}

    as_sold = AS_SOLD | {"PWM_MAIN_FUNC5": 0, "RTL_RETURN_ALT": 5}
    with start_fleet(site, px4=px4, speed=2, parameters=as_sold) as fleet:
        command = ("preflight", tmp_path, *connecting(fleet), *PATIENT, "--json")
        stock = wrsn(*command)
        for name, value in values.items():
            set_parameter(fleet.urls[0], name, value)
        loaded = wrsn(*command)
        set_parameter(fleet.urls[0], "PWM_MAIN_FUNC11", 301)
        wired = wrsn(*command)
    blocking = dict.fromkeys(["*_FUNCn", "COM_PREARM_MODE", "RTL_RETURN_ALT"], True)
    assert (stock.status, verdicts(stock)) == (1, blocking | dict.fromkeys(STOCK_CAUTIONS, False))
    assert (loaded.status, verdicts(loaded)) == (1, {"*_FUNCn": True})
    assert (wired.status, verdicts(wired)) == (0, {})
    assert wired.json["vehicles"][0]["firmware"].startswith("PX4 1.")
