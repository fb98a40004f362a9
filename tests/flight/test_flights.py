"""One suite for the built-in vehicle and for real PX4 and ArduCopter, through MAVSDK."""

import json
import queue
from dataclasses import replace

import pytest

from tests.builders import box
from tests.flight.live import PATIENCE_S, fly_process, flying, linked, until, until_journalled
from tests.flight.sites import plan_of
from wrsn_planner.dispatch import Fly, Operator
from wrsn_planner.flight import Journal, Order, Runner
from wrsn_planner.flight.link import wire
from wrsn_planner.flight.link.loading import load
from wrsn_planner.formats import write_plan_folder
from wrsn_planner.missions import compile_sortie
from wrsn_planner.model import Circle, RallyPoint, Separation, Zone
from wrsn_planner.scheduling import Recharge

pytestmark = pytest.mark.timeout(600)


def outcomes(result):
    return [sortie.outcome for sortie in result.record.flown]


def test_a_fenced_tour_from_pad_to_pad_is_flown_in_its_planned_time(vehicles):
    site = replace(
        vehicles.site([(60, 0), (60, 40)], pads=[(30, 30), (90, 30)]),
        no_fly=(box(20, -40, 40, -20), Zone.from_circle("mast", Circle(-30, 30, 8))),
        fence=box(-80, -80, 150, 100),
    )
    plan = plan_of(site, d1=[Recharge("p0"), "s0", Recharge("p1"), "s1"])
    assert [(s.origin.id, s.destination.id) for s in plan.sorties][1] == ("p0", "p1")
    with vehicles(site) as fleet, flying(site, plan, fleet) as flight:
        result = flight.finish()
        assert flight.links["d1"].kind == fleet.kind
        missions = flight.links["d1"]._missions
        last = compile_sortie(site, plan.sorties[-1])
        assert len(missions.download_geofence()) == len(wire.fence_items(last)) == 9
        assert len(missions.download_rallypoints()) == len(wire.rally_items(last)) > 0
    assert result.served == ["s0", "s1"]
    assert outcomes(result) == ["completed"] * 3
    assert result.violations == ()
    # PX4's own times scatter by seconds, so the measure is the slack that plans leave.
    apart, flown = Separation(), result.record.flown
    slacks_s = [apart.slack_s + apart.slack_fraction * sortie.planned_s for sortie in flown]
    late = [(s.flown_s - s.planned_s) / slack_s for s, slack_s in zip(flown, slacks_s, strict=True)]
    assert max(late) < 1
    assert sum(map(abs, late)) / len(late) < 1


def test_one_sortie_is_flown_twice(vehicles):
    site = vehicles.site([(30, 0)], battery_j=74 * 3600.0)
    plan = plan_of(site)
    reports = queue.SimpleQueue()
    with (
        vehicles(site) as fleet,
        linked(fleet) as (link,),
        Runner(site, "d1", link, Journal(None), reports.put) as runner,
    ):
        runner.obey(Order("d1", 0.0, next_sortie=plan.sorties[0]))
        for command_id in (1, 2):
            now_s = until(lambda: runner.latest).time_s
            sortie = replace(plan.sorties[0], start_s=now_s)
            runner.obey(Order("d1", now_s, Fly("d1", command_id, sortie, plan.requests, 0.0)))
            while True:
                report = reports.get(timeout=PATIENCE_S)
                if report.command_id == command_id and report.progress[-1].outcome:
                    break
    for entry in report.progress:
        assert (entry.outcome, len(entry.charges)) == ("completed", 1), entry.reason
        assert entry.end_s - entry.start_s > 0.8 * plan.sorties[0].duration_s


def test_in_land_mode_the_charge_is_given_on_the_ground(vehicles):
    site = vehicles.site([(30, 0)], charge_mode="land")
    with vehicles(site) as fleet, flying(site, plan_of(site), fleet) as flight:
        result = flight.finish()
        if fleet.kind == "built-in":
            (truth,) = fleet.truth()
            assert truth.charger_s >= 10 and not truth.charger_on
    (charge,), (there, _) = result.record.charges, result.record.flown
    assert outcomes(result) == ["completed"] * 2
    assert charge.on_ground and charge.start_s >= there.start_s + there.flown_s


def test_a_charge_given_while_the_link_was_down_counts_once(vehicles):
    site = vehicles.site([(30, 0), (60, 0)])
    with vehicles(site) as fleet, flying(site, plan_of(site), fleet) as flight:
        fleet.inject("link-down,airborne=10,for=45")
        result = flight.finish()
    assert [charge.sensor_id for charge in result.record.charges] == ["s0", "s1"]
    assert outcomes(result) == ["completed"]
    assert result.unseen_s > 30


def test_return_diverts_a_drone_in_the_air(vehicles):
    site = vehicles.site([(500, 0)], battery_j=74 * 3600.0)
    with vehicles(site, slow=2) as fleet, flying(site, plan_of(site), fleet) as flight:
        flight.until_report(lambda report: report.x_m > 20)
        flight.controller.tell(Operator("return"))
        flight.until_report(lambda report: not report.armed)
        flight.controller.tell(Operator("cancel"))
        result = flight.finish()
    assert outcomes(result) == ["diverted", "completed"]
    end = result.record.flown[-1].track[-1]
    assert abs(end.x_m) + abs(end.y_m) < 3


def test_a_pilot_keeps_the_vehicle_until_it_is_handed_back(vehicles):
    site = vehicles.site([(80, 0)], battery_j=74 * 3600.0)
    with vehicles(site, slow=2) as fleet, flying(site, plan_of(site), fleet) as flight:
        fleet.inject("pilot=hold,airborne=15")
        flight.until(lambda: flight.controller.drones()[0].mode == "piloted")
        taken_s = flight.controller.now_s
        flight.until_report(lambda report: report.time_s > taken_s + 15)
        report = flight.controller.reports["d1"]
        assert report.mode in ("hold", "brake")
        assert (report.airborne, report.phase) == (True, "released")
        flight.controller.tell(Operator("resume", "d1"))
        result = flight.finish()
    assert result.served == ["s0"]
    assert outcomes(result)[-1] == "completed"


def test_a_drone_goes_round_one_that_its_pilot_holds_in_the_way(vehicles):
    """d1 flies west. d2 sets out to the north, and comes home along d1's line."""
    site = vehicles.site([(-200, 0), (12, 100), (-240, 0)], drones=2, battery_j=74 * 3600.0)
    plan = plan_of(site, d1=["s0"], d2=["s1", "s2"])
    with vehicles(site, slow=2) as fleet, flying(site, plan, fleet) as flight:
        flight.until_report(lambda report: report.airborne, "d2")
        flight.until_report(lambda report: report.x_m < -50)
        fleet.inject("pilot=hold,drone=d1")
        flight.until(lambda: flight.controller.drones()[0].mode == "piloted")
        flight.controller.tell(Operator("cancel", request_id="s0"))
        result = flight.finish()
    assert any("d2 diverts: d1 is in its way" in note for note in result.notes), result.notes
    assert (result.served, result.violations) == (["s1", "s2"], ())


def test_after_a_kill_the_same_command_follows_the_mission_to_its_end(vehicles, tmp_path):
    site = vehicles.site([(30, 0), (60, 0), (90, 0)])
    write_plan_folder(tmp_path, site, plan_of(site))
    with vehicles(site, slow=2) as fleet:
        with fly_process(tmp_path, "--timeout", PATIENCE_S, urls=fleet.urls) as first:
            until_journalled(first, tmp_path, lambda r: any(p.charges for p in r.progress))
        with fly_process(tmp_path, "--timeout", PATIENCE_S, urls=fleet.urls) as second:
            stdout, stderr = second.communicate()
        assert second.returncode == 0, stderr
        if fleet.kind == "built-in":
            assert fleet.truth()[0].charger_s < 39
    result = json.loads(stdout)
    assert "Resuming" in stderr
    assert result["served"] == ["s0", "s1", "s2"]
    assert [sortie["outcome"] for sortie in result["sorties"]] == ["completed"]


def test_a_return_near_a_pad_lands_on_that_pad(vehicles):
    site = vehicles.site([(150, 0)], pads=[(150, 40)], battery_j=74 * 3600.0)
    with vehicles(site, slow=2) as fleet, flying(site, plan_of(site), fleet) as flight:
        flight.until_report(lambda report: report.x_m > 120)
        fleet.inject("pilot=return")
        flight.until_report(lambda r: not r.armed or abs(r.x_m) + abs(r.y_m) > 400)
        report = flight.controller.reports["d1"]
    assert (report.x_m, report.y_m) == pytest.approx((150, 40), abs=3)


def test_old_rally_points_are_cleared_by_a_sortie_and_kept_by_an_upload(vehicles):
    site = vehicles.site([(30, 0)])
    mission = compile_sortie(site, plan_of(site).sorties[0])
    with vehicles(site) as fleet:
        with linked(fleet) as (link,):
            load(link, replace(mission, rally_points=(RallyPoint(mission.home, 0.0),)))
            assert "the 1 on the vehicle stay" in load(link, mission)[-1]
        with linked(fleet) as (link,):
            assert len(link._missions.download_rallypoints()) == 1
            link.upload(mission)
            link.verify(mission)
            assert link._missions.download_rallypoints() == []
