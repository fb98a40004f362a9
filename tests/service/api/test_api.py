"""The HTTP API, over a real socket on loopback."""

import shutil
import ssl
import subprocess
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
from prometheus_client.parser import text_string_to_metric_families
from pydantic import TypeAdapter

from tests.builders import make_site
from tests.flight.rig import Rig
from tests.flight.sites import QUICK
from tests.service.served import client
from wrsn_planner.dispatch import Alert, Decision
from wrsn_planner.flight import Controller, Journal
from wrsn_planner.flight.journal import reader
from wrsn_planner.model import InputError
from wrsn_planner.service.api import Tokens, guard, serving, shapes

SITE = make_site([(50, 0), (0, 60), (-70, 0)], 1, QUICK, sensor={"chemistry": "li-ion"})
WRITES = ("readings", "requests", "orders", "wind", "site/reload", "alerts/acknowledge")


@contextmanager
def api_of(controller, journal, verify=False, **options):
    with (
        serving(controller, journal, Tokens.fresh(), **options) as server,
        client(server.url, server.tokens.operator, verify=verify) as http,
    ):
        yield SimpleNamespace(http=http, server=server, controller=controller, journal=journal)


@pytest.fixture(scope="module")
def api(tmp_path_factory):
    with Journal(tmp_path_factory.mktemp("api") / "journal.sqlite") as journal:
        controller = Controller(SITE, journal, policy="edf")
        controller.step()
        with api_of(controller, journal, names=["Farm.example"]) as found:
            yield found


def test_everything_but_health_needs_a_token_and_the_viewers_only_reads(api):
    tokens, viewer = api.server.tokens, {"Authorization": f"Bearer {api.server.tokens.viewer}"}
    paths = [path for path in api.http.get("/openapi.json").json()["paths"] if path != "/health"]
    assert {"/api/state", "/metrics", *(f"/api/{name}" for name in WRITES)} <= set(paths)
    for wrong in ("", "Bearer", f"Bearer {tokens.operator[:-1]}", f"Basic {tokens.operator}"):
        for path in ("/openapi.json", *paths):
            for method in ("GET", "POST"):
                answer = api.http.request(method, path, headers={"Authorization": wrong})
                assert answer.status_code == 401, (method, path)
    assert api.http.get("/health", headers={"Authorization": ""}).json() == {"status": "ok"}
    assert api.http.get("/api/me", headers=viewer).json() == {"name": "viewer", "may_order": False}
    for name in WRITES:
        answer = api.http.post(f"/api/{name}", json={"action": "land"}, headers=viewer)
        assert answer.status_code == 403


@pytest.mark.parametrize(
    ("header", "value", "status"),
    [
        ("Host", "localhost:80", 200),
        ("Host", "[::1]:80", 200),
        ("Host", "farm.example", 200),
        ("Host", "other.example", 403),
        ("Host", "127.0.0.1.other.example", 403),
        ("Host", "[", 403),
        ("Origin", "{url}", 200),
        ("Origin", "http://127.0.0.1:1", 403),
        ("Origin", "null", 403),
    ],
)
def test_host_and_origin_must_be_the_servers_own(api, header, value, status):
    answer = api.http.get("/api/me", headers={header: value.format(url=api.server.url)})
    assert answer.status_code == status
    assert "frame-ancestors 'none'" in answer.headers["content-security-policy"]


@pytest.mark.parametrize(
    ("path", "body", "status", "cause"),
    [
        ("readings", "{", 422, "the body"),
        ("readings", "", 422, "the body"),
        ("readings", '{"sensor_id": "s0", "energy_j": NaN}', 422, "energy_j"),
        ("readings", '{"sensor_id": "s0", "energy_j": true}', 422, "energy_j"),
        ("readings", '[{"sensor_id": "s0", "volts": 3}]', 422, "0.volts"),
        ("readings", '{"sensor_id": "s0"}', 422, "one of energy_j"),
        ("readings", '{"sensor_id": "s9", "percent": 5}', 422, "no sensor"),
        ("readings", '{"sensor_id": "s0", "energy_j": 1e6}', 422, "holds 1000 J"),
        ("requests", '{"id": "\\ud800", "sensor_id": "s0", "energy_j": 1}', 422, "id"),
        ("requests", '{"sensor_id": "s9", "energy_j": 1}', 422, "unknown sensor"),
        ("orders", '{"action": "dance"}', 422, "pause"),
        ("orders", '{"action": "lost"}', 422, "lost needs drone"),
        ("orders", '{"action": "land", "drone": "d9"}', 422, "no drone 'd9'"),
        ("wind", '{"speed_mps": -1, "from_deg": 0}', 422, "speed_mps"),
        ("sensors/s9/charge", "", 404, "no such sensor"),
        ("site/reload", "", 409, "wrsn serve"),
        pytest.param("readings", "[" * 100_000, 400, "pars", id="deep"),
        pytest.param("readings", " " * 2_000_000, 413, "larger", id="large"),
    ],
)
def test_bad_input_is_told_its_cause(api, path, body, status, cause):
    answer = api.http.post(f"/api/{path}", content=body)
    assert answer.status_code == status and cause in answer.text


def test_a_flood_of_readings_is_cut_off_and_does_not_keep_an_order_out(monkeypatch):
    monkeypatch.setitem(guard.PER_S, "write", 0.001)
    with api_of(Controller(SITE, journal := Journal(None), policy="edf"), journal) as api:
        reading = {"sensor_id": "s0", "percent": 90}
        statuses = [api.http.post("/api/readings", json=reading).status_code for _ in range(2)]
        assert statuses == [200, 429]
        assert api.http.post("/api/orders", json={"action": "pause"}).json()["stage"] == "done"


def test_what_is_answered_is_stored(api):
    asked = {"id": "a/1", "sensor_id": "s1", "energy_j": 100, "time_left_s": 500}
    answers = api.http.post("/api/requests", json=[asked, asked]).json()
    assert [(a["accepted"], a["repeat"]) for a in answers] == [(True, False), (True, True)]
    assert api.http.post("/api/readings", json={"sensor_id": "s2", "voltage_v": 4.1}).is_success
    api.http.post("/api/wind", json={"speed_mps": 15, "from_deg": 10})
    order = api.http.post("/api/orders", json={"action": "pad-dead", "pad": "base"}).json()
    with Journal(api.journal.path, control=False) as other:
        assert reader.read_status(other, "a/1").status == "waiting"
        assert reader.count_readings(other) == 1
        assert reader.read_order(other, order["id"]).by == "operator at 127.0.0.1"
        assert reader.dispatcher_rows(other)["weather/wind"].wind.speed_mps == 15
    assert api.http.get("/api/requests/a/1").json()["deadline_s"] == 500
    state = api.http.get("/api/state").json()
    assert "15 m/s" in state["hold"] and state["sensors"][2]["energy_j"] > 800
    (alert,) = state["alerts"]
    assert api.http.post(f"/api/alerts/{alert['id']}/acknowledge").json()["kind"] == "dead-pad"
    assert api.http.get("/api/live").json()["alerts"] == []
    api.controller.announce([Alert("dead-pad", "Again.", station_id="base")])
    assert [a["count"] for a in api.http.post("/api/alerts/acknowledge").json()] == [2]


def test_the_state_of_a_flight_has_the_shape_that_is_described():
    rig = Rig(SITE, policy="edf")
    with api_of(rig.controller, rig.journal) as api:
        assert api.http.post("/api/sensors/s0/charge").json()["accepted"]
        rig.run(lambda: rig.served)
        preview = api.http.post("/api/orders?preview=true", json={"action": "land"}).json()
        assert preview["drones"] == ["d1"] and not rig.controller.orders
        state = TypeAdapter(shapes.State).validate_json(
            api.http.get("/api/state").text, strict=True
        )
        site = TypeAdapter(shapes.SiteShape).validate_json(api.http.get("/api/site").text)
        metrics = text_string_to_metric_families(api.http.get("/metrics").text)
        values = {sample.name: sample.value for family in metrics for sample in family.samples}
    (drone,), sensor = state["drones"], site["sensors"][0]
    assert drone["airborne"] and (sensor["lat"], sensor["lon"]) in drone["sortie"]["route"]
    assert drone["lon"] == pytest.approx(sensor["lon"], abs=5e-5)
    assert state["served"] == ["s0"] and state["requests"][0]["status"] == "served"
    assert (values["wrsn_charges_total"], values["wrsn_open_requests"]) == (1, 0)


def test_neither_reading_nor_reporting_waits_for_a_policy_that_thinks():
    thinking, done = threading.Event(), threading.Event()

    def decide(_):
        thinking.set()
        done.wait()
        return Decision()

    controller = Controller(SITE, journal := Journal(None), policy=SimpleNamespace(decide=decide))
    with api_of(controller, journal) as api, ThreadPoolExecutor() as pool:
        try:
            api.http.post("/api/requests", json={"sensor_id": "s0", "energy_j": 1})
            pool.submit(controller.step)
            assert thinking.wait(60)
            api.http.post("/api/readings", json={"sensor_id": "s1", "energy_j": 700})
            with controller._lock:
                assert api.http.get("/api/state").json()["sensors"][1]["energy_j"] == 700
                assert api.http.get("/metrics").is_success
        finally:
            done.set()


def test_tokens_are_kept_from_other_users_and_name_their_holders(tmp_path):
    first, folder = Tokens.kept_in(tmp_path), tmp_path / "tokens"
    assert {path.stat().st_mode & 0o777 for path in folder.iterdir()} == {0o600}
    for name in ("operator-anna", "grafana"):
        (path := folder / f"{name}.token").write_text(name * 4)
        with pytest.raises(InputError, match="chmod 600"):
            path.chmod(0o640) or Tokens.kept_in(tmp_path)
        path.chmod(0o600)
    again = Tokens.kept_in(tmp_path)
    assert again.operator == first.operator != first.viewer
    assert (
        again.holder(b"operator-anna" * 4).may_order and not again.holder(b"grafana" * 4).may_order
    )
    path.write_text("")
    with pytest.raises(InputError, match="at least 20"):
        Tokens.kept_in(tmp_path)


@pytest.mark.skipif(not shutil.which("openssl"), reason="openssl is not installed")
def test_it_serves_https_with_a_certificate_and_says_what_is_wrong_with_a_bad_one(api, tmp_path):
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    words = "req -x509 -newkey ed25519 -nodes -subj /CN=wrsn -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(["openssl", *words.split(), "-keyout", key, "-out", cert], check=True)
    trust = ssl.create_default_context(cafile=cert)
    with api_of(api.controller, api.journal, trust, tls=(cert, key)) as secure:
        assert secure.server.url.startswith("https:") and secure.http.get("/api/me").is_success
    port = int(api.server.url.rpartition(":")[2])
    for options, cause in (({"tls": (key, cert)}, "not a PEM"), ({"port": port}, "Cannot listen")):
        with pytest.raises(InputError, match=cause), api_of(api.controller, api.journal, **options):
            pass
