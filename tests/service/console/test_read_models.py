"""What the console says of a flight, against what the vehicles truly did."""

import math
from dataclasses import replace

import httpx
import numpy as np
import pytest

from tests.builders import make_site
from tests.flight.sites import plan_of, quick_site
from tests.service.console.stage import Stage
from wrsn_planner.airspace import Projection
from wrsn_planner.dispatch import ChargeAsked, Operator, PadChanged, Reading
from wrsn_planner.dispatch.settings import DAY_S
from wrsn_planner.flight import Journal
from wrsn_planner.flight.journal import history
from wrsn_planner.model import Airframe
from wrsn_planner.service.console.levels import Gauges
from wrsn_planner.service.console.week import DAYS, week_ahead
from wrsn_planner.service.console.workload import Workload
from wrsn_planner.simulation import Scenario, simulate


def asker(stage):
    def ask(path, **query):
        headers = {"authorization": f"Bearer {stage.tokens.viewer}"}
        answer = httpx.get(
            f"{stage.url}/api/console/{path}",
            params=query,
            headers=headers,
            timeout=60,
            verify=False,
        )
        return answer.raise_for_status().json()

    return ask


def test_a_replay_shows_where_the_drone_was_and_what_the_sensor_held(tmp_path):
    site = quick_site([(120, 0), (0, 90)])
    site = replace(site, sensors=tuple(replace(s, energy_j=0.0) for s in site.sensors))
    truth = {}
    with Stage(site, tmp_path) as stage:
        rig, ask = stage.rig, asker(stage)
        stage.controller.take_readings([Reading("s0", 0.0, exact=True)])

        def charged():
            body = rig.seats["d1"].vehicle.body
            truth[stage.controller.now_s] = (body.x_m, body.y_m)
            return rig.served and stage.controller.done

        stage.run(charged)
        [sortie] = ask("timeline", before_s=3600, after_s=0)["sorties"]
        [(charge_s, charged_s)] = sortie["charges"]
        assert sortie["outcome"] == "completed"
        assert sortie["flown"] == pytest.approx(sortie["planned"], abs=10)

        at_s = max(time_s for time_s, (x_m, _) in truth.items() if x_m < 70 and time_s < charge_s)
        frame = ask("replay", at_s=at_s)
        [drone] = frame["drones"]
        shown = Projection(site.origin).to_local(drone["lat"], drone["lon"])
        assert math.dist(shown, truth[at_s]) < 3
        assert drone["airborne"] and drone["route"]
        assert frame["bands"] == "04"
        assert ask("replay", at_s=charge_s + 1)["drones"][0]["activity"] == "Charging s0"
        after = ask("replay", at_s=charged_s + 1)
        assert after["bands"] == "34"
        assert after["events"][0]["message"] == "d1 began to charge s0."
        assert not ask("replay", at_s=sortie["flown"][1] + 1)["drones"][0]["airborne"]
        assert ask("timeline", at_s=sortie["flown"][1] + 1, before_s=0, after_s=60)["sorties"] == []

        sensor = ask("sensor", id="s0")
        [charge] = sensor["charges"]
        assert charge["delivered_j"] == pytest.approx(rig.world.receivers.received_j["s0"], rel=0.1)
        assert sensor["history"][0][1] == 0
        assert sensor["request"]["stage"] == "done"


def test_the_timeline_keeps_a_plans_times_and_marks_what_was_cut_short(tmp_path):
    site = quick_site([(400, 0)])
    plan = plan_of(site)
    with Stage(site, tmp_path, plan=plan) as stage:
        stage.run(lambda: stage.rig.seats["d1"].vehicle.body.x_m > 50)
        stage.controller.tell(Operator("land"))
        stage.run(lambda: not stage.controller.reports["d1"].armed)
        sortie, landing = asker(stage)("timeline", before_s=3600, after_s=0)["sorties"]
    assert sortie["planned"] == [plan.sorties[0].start_s, plan.sorties[0].end_s]
    assert sortie["cut_short"] and sortie["charges"] == []
    assert landing["planned"] is None
    assert landing["flown"][0] == pytest.approx(sortie["flown"][1], abs=2)


def test_a_drone_that_charges_on_the_ground_is_not_shown_flying(tmp_path):
    site = quick_site(charge_mode="land", charger_w=10.0)
    with Stage(site, tmp_path, plan=plan_of(site)) as stage, stage.frozen():
        stage.run(lambda: stage.rig.world.receivers.received_j.get("s0", 0) > 200)
        now_s, ask = stage.controller.now_s, asker(stage)
        sorties = ask("timeline", before_s=3600, after_s=0)["sorties"]
        [drone] = ask("replay", at_s=now_s - 5)["drones"]
    [sortie] = [sortie for sortie in sorties if sortie["flown"]]
    assert sortie["flown"] == pytest.approx(sortie["planned"], abs=10)
    assert sortie["charges"] == [pytest.approx([sortie["flown"][1], now_s], abs=1)]
    assert sortie["planned_ground_s"] == pytest.approx(120)
    assert (drone["airborne"], drone["charging"]) == (False, "s0")


def test_a_charge_that_missed_is_listed_with_its_evidence(tmp_path):
    with Stage(quick_site(charger_feedback=True), tmp_path) as stage:
        stage.rig.inject("dead-receiver=s0")
        stage.controller.submit([ChargeAsked("a", "s0", 100.0)])
        stage.run(lambda: stage.controller.board.alerts)
        sensor = asker(stage)("sensor", id="s0")
    outcomes = {(c["delivered_j"], c["ending"], c["evidence"]) for c in sensor["charges"]}
    assert outcomes == {(0, "No power arrived.", "measured by the charger")}
    assert sensor["request"]["stage"] != "done"


def test_the_queue_and_the_list_put_the_most_pressing_first(tmp_path):
    site = make_site([(50, 0), (60, 0), (70, 0)], pads=[(200, 0)], sensor={"drain_w": 0.01})
    with Stage(site, tmp_path) as stage:
        stage.controller.tell(Operator("pause"))
        stage.controller.tell(PadChanged("p0", "dead"))
        stage.controller.submit([ChargeAsked("a", "s0", 300.0), ChargeAsked("b", "s2", 20.0)])
        field, found = asker(stage)("field"), asker(stage)("sensors", find=" S")
    assert [request["id"] for request in field["open"]] == ["b", "a"]
    assert [sensor["id"] for sensor in found["sensors"]] == ["s2", "s0", "s1"]
    names = [field["legend"][int(band)]["name"] for band in field["bands"]]
    assert names == ["Longer", "Not heard", "Under 3 h"]
    assert field["asking"] == [0, 2]
    assert field["faults"] == [{"station_id": "p0", "condition": "dead", "spots": 1}]


def test_no_view_shares_a_lock_with_the_dispatcher(tmp_path):
    """So neither can hold the other up."""
    with Stage(quick_site(), tmp_path) as stage, stage.frozen():
        controller, ask = stage.controller, asker(stage)
        with controller._turn, controller._lock, stage.rig.journal.transaction():
            for path in (
                "site",
                "field",
                "week",
                "timeline",
                "sensors",
                "sensor",
                "trails",
                "replay",
            ):
                assert ask(path, id="s0", at_s=0, before_s=1, after_s=1)


def test_no_query_reads_a_whole_table(monkeypatch):
    with Journal(None) as journal:
        execute, steps = journal.execute, []

        def explained(statement, *values):
            steps.extend(row[-1] for row in execute(f"EXPLAIN QUERY PLAN {statement}", *values))
            return execute(statement, *values)

        monkeypatch.setattr(journal, "execute", explained)
        history.attempts_between(journal, 0.0, 1.0, 5)
        history.track_until(journal, "d1", 1.0, 1.0)
        history.readings_of(journal, "s0", 0.0)
        history.charges_of(journal, "s0", 5)
        history.known_at(journal, ["s0"], 1.0)
        history.notices_until(journal, 1.0, 5)
        history.spot_faults(journal)
    scanned = {step.split()[1] for step in steps if step.startswith("SCAN") and "INDEX" not in step}
    assert len(steps) > 10 and scanned <= {"entry"}


def week_of(site, open_s=DAY_S):
    gauges, fleet = Gauges(site, planned=True), [drone.airframe for drone in site.drones]
    workload, levels = Workload(site, gauges), gauges.now({}, 0.0)
    return week_ahead(gauges, workload, levels, fleet, [open_s] * DAYS, len(fleet))


def test_sensors_fall_due_on_the_days_that_their_drain_gives():
    site = make_site([(50, 0), (60, 0), (70, 0)], sensor={"energy_j": 1000.0})
    drains_w = (500 / (2.6 * DAY_S), 500 / (6.5 * DAY_S), 0.0)
    sensors = (replace(s, drain_w=w) for s, w in zip(site.sensors, drains_w, strict=True))
    site = replace(site, sensors=tuple(sensors))
    days = week_of(site)["days"]
    due = {n: [sensor["id"] for sensor in day["due"]] for n, day in enumerate(days) if day["due"]}
    assert due == {2: ["s0"], 5: ["s0"], 6: ["s1"]}
    assert days[2]["due"][0]["empty_s"] == pytest.approx(5.2 * DAY_S)
    assert days[5]["due"][0]["empty_s"] == pytest.approx(7.8 * DAY_S)
    assert week_of(site, open_s=0.0)["level"] == "error"


def test_a_sensor_out_of_reach_is_named():
    week = week_of(make_site([(50, 0), (30_000, 0)]))
    assert week["headline"] == "1 sensor cannot be charged"
    assert "No drone in service can reach and fill s1." in week["reasons"]


@pytest.mark.parametrize(("drain_w", "level"), [(0.04, "info"), (0.16, "error")])
def test_the_verdict_is_what_a_simulation_finds(drain_w, level):
    points = np.random.default_rng(3).uniform(-600, 600, (20, 2))
    sensor = {"capacity_j": 2000.0, "energy_j": 2000.0, "drain_w": drain_w}
    site = make_site(points, 1, Airframe(), sensor=sensor)
    outcome = simulate(site, Scenario(days=2, drain_spread=0, bursts_per_day=0))
    assert week_of(site)["level"] == level
    assert (outcome.deaths > 0) == (level == "error")
