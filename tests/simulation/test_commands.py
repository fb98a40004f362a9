import pytest

from wrsn_planner.simulation.comparison import Estimate

SENSORS = "\n".join(
    f"  - {{id: s{i}, x: {60 * (i % 4) + 60}, y: {60 * (i // 4)}}}" for i in range(16)
)
SITE = f"""version: 1
crs: local
origin: {{lat: 47, lon: 8}}
base: {{x: 0, y: 0}}
pads: none
sensor_defaults: {{capacity_j: 1000, energy_j: 900, drain_w: 0.25}}
sensors:
{SENSORS}
"""


@pytest.fixture
def site(tmp_path):
    path = tmp_path / "site.yaml"
    path.write_text(SITE)
    return path


def test_simulate_reports_and_draws(wrsn, site, tmp_path):
    run = wrsn("simulate", site, "--days", 0.2, "--policy", "uocs", "--json", "--out", tmp_path)
    result = run.json
    assert result["success_rate"] == 1 - result["missed"] / result["requests"]
    assert result["dead_sensor_s"] > 0 < result["efficiency"]
    assert result["least_drones"] == 1
    assert (tmp_path / "simulation.html").read_text().count("<svg") >= 7


def test_relay_traffic_adds_drain(wrsn, site):
    words = ("simulate", site, "--days", 0.2, "--policy", "edf", "--drones", 4, "--json")
    relayed = wrsn(*words, "--radio-range", 70, "--message-every", 2).json
    assert relayed["delivered_j"] > 1.1 * wrsn(*words).json["delivered_j"]


@pytest.mark.parametrize(
    ("command", "words", "message"),
    [
        ("simulate", ("--policy", "best"), "no policy 'best'"),
        ("simulate", ("--days", "nan"), "not a number above 0"),
        ("simulate", ("--hours", "9-25"), "two different times"),
        ("simulate", ("--bursts", 30), "leave some calm"),
        ("simulate", ("--drain-spread", "nan"), "drain spread"),
        ("simulate", ("--policy", "pushwait", "--failure-hours", 1), "do not fail"),
        ("compare", ("--drones", "3-1"), "such as 2,4"),
        ("compare", ("--uptime", 99.9), "fraction"),
        ("compare", ("--policies", "edf,best"), "no policy 'best'"),
        ("compare", ("--policies", "edf", "--dask", "nonsense://127.0.0.1"), "No Dask scheduler"),
    ],
)
def test_bad_options_are_named(wrsn, site, command, words, message):
    run = wrsn(command, site, *words)
    assert (run.status, run.stdout) == (2, "")
    assert message in run.stderr


def test_the_interval_is_students():
    # The deviation is 1, and t is 4.303 for two degrees of freedom.
    estimate = Estimate.of([9, 10, 11])
    assert (estimate.low, estimate.high) == pytest.approx((10 - 2.484, 10 + 2.484), abs=1e-3)
    assert Estimate.of([9]) == Estimate(9, None, None)


def test_compare_finds_the_least_fleet(wrsn, site, tmp_path):
    words = ("--days", 0.2, "--policies", "edf", "--seeds", 2, "--jobs", 1, "--out", tmp_path)
    result = wrsn("compare", site, *words, "--json").json
    needed = result["drones_needed"]["edf"]
    lows = {row["drones"]: row["uptime"]["low"] for row in result["results"]}
    assert lows[needed] >= 0.999 > lows[needed - 1]
    assert f"edf needs {needed} drones" in (tmp_path / "comparison.html").read_text()


def test_a_dask_cluster_gives_the_same_answer(wrsn, site, tmp_path):
    distributed = pytest.importorskip("distributed")
    words = (
        "compare",
        site,
        "--days",
        0.1,
        "--policies",
        "edf,mts",
        "--drones",
        2,
        "--seeds",
        2,
        "--json",
    )
    with distributed.LocalCluster(
        n_workers=2, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1",
        scheduler_port=0, dashboard_address=None, local_directory=str(tmp_path),
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    ) as cluster:  # fmt: skip
        there = wrsn(*words, "--dask", cluster.scheduler_address).json
        assert sum(worker.state.executed_count for worker in cluster.workers.values()) > 0
    assert there == wrsn(*words, "--jobs", 1).json
