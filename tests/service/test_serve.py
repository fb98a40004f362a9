"""`wrsn serve` as a whole."""

import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, nullcontext

import pytest

from tests.flight.live import PATIENCE_S, until
from tests.service.broker import Broker, chirpstack_up
from tests.service.served import client, dev_eui, serve_process, write_site
from wrsn_planner.cli import flight_view, serve_setup
from wrsn_planner.cli.main import run
from wrsn_planner.flight import Journal, read_record
from wrsn_planner.formats import JOURNAL_NAME, load_site
from wrsn_planner.readings import voltage_curve
from wrsn_planner.sitl import start_fleet


@pytest.mark.parametrize("vehicle", ["built-in", pytest.param("px4", marks=pytest.mark.px4)])
def test_a_low_uplink_brings_a_drone_and_the_next_one_confirms_the_charge(
    vehicle, request, tmp_path
):
    px4 = request.getfixturevalue("px4") if vehicle == "px4" else None
    sensors = [{"id": f"s{n}", "device_id": dev_eui(n), "x": 40, "y": 30 * n} for n in (0, 1)]
    defaults = {"chemistry": "li-ion", "capacity_j": 1000, "energy_j": 150}
    path = write_site(tmp_path / "site.yaml", sensors, sensor_defaults=defaults)
    site, state = load_site(path).site, tmp_path / "state"
    volts = voltage_curve(site.sensors[0]).value
    with (
        Broker() as broker,
        start_fleet(site, px4=px4, speed=5 if px4 else 25) as fleet,
        serve_process(path, state, "--mqtt", broker.url, urls=fleet.urls) as served,
    ):
        told = broker.listen("wrsn/charges/#")
        broker.publish(*chirpstack_up(dev_eui(1), volts(0.9)))
        broker.publish(*chirpstack_up(dev_eui(0), volts(0.15)))
        served.until(lambda found: found["served"])
        received_j = fleet.received_j()
        assert received_j["s0"] > 700 and received_j["s1"] == 0
        broker.publish(*chirpstack_up(dev_eui(0), volts(min(1, 0.15 + received_j["s0"] / 1000))))
        until(lambda: [body["evidence"] for _, body in told] == ["position", "reading"])
        served.until(lambda found: found["drones"][0]["mode"] == "idle", "/api/live")
        assert not fleet.truth()[0].armed and not served.get("/api/state")["alerts"]
        assert served.stop() == 0 and served.ready["token"] not in served.log
    with Journal(state / JOURNAL_NAME, control=False) as journal:
        (charge,) = read_record(journal).charges
    assert (charge.sensor_id, charge.evidence) == ("s0", "reading")


@pytest.fixture
def serving(monkeypatch):
    """Runs the command in a thread of this process, and gives a client of it."""

    @contextmanager
    def start(*arguments):
        stop, ready = threading.Event(), Future()
        monkeypatch.setattr(flight_view, "stop_signals", lambda: nullcontext(stop))
        monkeypatch.setattr(serve_setup, "_announce", lambda up, *_, **__: ready.set_result(up))
        with ThreadPoolExecutor() as pool:
            status = pool.submit(run, ["serve", *map(str, arguments), "--port", "0"])
            try:
                until(lambda: ready.done() or status.done())
                with client(ready.result(0).url, ready.result(0).tokens.operator) as http:
                    yield http
            finally:
                stop.set()
        assert status.result(PATIENCE_S) == 0

    return start


def test_it_simulates_everything_follows_its_site_file_and_goes_on_after_a_stop(
    serving, tmp_path, capfd
):
    first, added = {"id": "a", "x": 40, "y": 0}, {"id": "b", "x": 0, "y": 300}
    path, state = write_site(tmp_path / "site.yaml", [first]), tmp_path / "state"

    def now(http):
        return http.get("/api/state").json()

    with serving(path, "--state", state, "--speed", 50) as http:
        until(lambda: now(http)["served"] == ["a"] and now(http)["drones"][0]["mode"] == "idle")
        path.write_text("sensors: [")
        assert http.post("/api/site/reload").status_code == 422
        assert [alert["kind"] for alert in now(http)["alerts"]] == ["site-file"]
        write_site(path, [added])
        assert [s["id"] for s in http.post("/api/site/reload").json()["sensors"]] == ["b"]
        until(lambda: http.get("/api/live").json()["drones"][0]["airborne"])
        assert run(["control", str(state), "pause"]) == 0
        token = http.headers["Authorization"]
    assert "drone1 is simulated, and stops with wrsn" in capfd.readouterr().err
    with serving(path, "--state", state, "--speed", 50) as http:
        assert http.headers["Authorization"] == token and now(http)["drones"][0]["paused"]
        assert now(http)["orders"][0]["by"].endswith("with wrsn control")
        http.post("/api/orders", json={"action": "resume"})
        until(lambda: now(http)["served"] == ["a", "b"])
        assert now(http)["counts"]["charges"] == 2
    with Broker() as broker:
        assert run(["serve", str(path), "--state", str(state), "--mqtt", broker.url]) == 2
    assert "records simulated aircraft and simulated sensors" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("keys", "options", "cause"),
    [
        ({}, ["--connect", "serial:///dev/null:57600"], "--confirm-arming"),
        ({}, ["--tls-cert", "cert.pem"], "go together"),
        ({"flying": {"hours": "8-18"}}, [], "time_zone"),
        ({"flying": {"hours": "dawn"}, "time_zone": "UTC"}, [], "two different times"),
    ],
)
def test_what_cannot_start_says_why_and_leaves_nothing(wrsn, tmp_path, keys, options, cause):
    path = write_site(tmp_path / "site.yaml", [{"x": 40, "y": 0}], **keys)
    result = wrsn("serve", path, "--state", tmp_path / "state", *options)
    assert result.status == 2 and cause in result.stderr and not (tmp_path / "state").exists()
