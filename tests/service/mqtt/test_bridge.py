"""The bridge against a real Mosquitto."""

import shutil
import socket
import subprocess
import threading
from contextlib import contextmanager, suppress
from dataclasses import replace

import pytest

from tests.service.broker import Broker, chirpstack_up, stamp, until
from wrsn_planner import dispatch as d
from wrsn_planner.model import Charge, InputError, Wind
from wrsn_planner.service.mqtt import Bridge, mqtt_settings

EUI, SECRET = "a84041000181c00f", "hunter2/#x"


class Sink:
    def __init__(self):
        self.readings, self.winds, self.notices = [], [], []
        self.full, self.tries = False, 0

    def store(self, readings):
        self.tries += 1
        if self.full:
            raise OSError("the disk is full")
        self.readings += readings

    def said(self, words):
        return [text for text in self.notices if words in text]

    def volts(self, count):
        until(lambda: len(self.readings) >= count, self.notices)
        return [reading.voltage_v for reading in self.readings]


@contextmanager
def bridged(text, *, connects=True, **environment):
    sink, settings = Sink(), mqtt_settings(str(text), environment=environment)
    wind, notice = lambda *wind: sink.winds.append(wind), lambda _, text: sink.notices.append(text)
    with Bridge(settings, "test", sink.store, wind, notice) as bridge:
        until(lambda: bridge.connected or not connects, sink.notices)
        yield bridge, sink


@pytest.fixture
def broker():
    with Broker() as broker:
        yield broker


def test_both_network_servers_are_heard_with_only_a_url(broker):
    uplink = {"end_device_ids": {"dev_eui": EUI}, "received_at": stamp(2e9)}
    uplink["uplink_message"] = {"decoded_payload": {"Bat": 3.2}}
    with bridged(broker.url) as (bridge, sink):
        broker.publish(*chirpstack_up(EUI, 3.6, 1.9e9))
        for junk in (b"\xff\x00", "[" * 5000, '{"time": 5}', "7", {"id": "a", "time": "noon"}):
            broker.publish("wrsn/readings", junk)
        broker.publish("v3/farm@ttn/devices/probe/up", uplink, qos=0)
        sink.volts(2)
    assert sink.readings == [
        d.Reading(EUI, voltage_v=3.6, unix_s=1.9e9, alias="probe"),
        d.Reading(EUI, unitless=3.2, unix_s=2e9),
    ]
    assert bridge.counts == {"messages": 7, "readings": 2, "unreadable": 5}
    assert len(sink.said("Ignored a message on 'wrsn/readings'")) == 5


def test_other_json_and_wind_are_read_by_their_topics_and_fields(broker, tmp_path):
    (tmp_path / "mqtt.yaml").write_text(
        f"url: {broker.url}\ntime_zone: UTC+02:00\nreadings:\n"
        "  - {topic: 'farm/{device_id}/state', voltage_mv: power.0.cell, time: at}\n"
        "  - {topic: 'bare/{device_id}', voltage_v: .}\n"
        "wind: {topic: mast, speed_mps: wind.mean, from_deg: wind.dir}\n"
    )
    broker.publish("bare/old", "3.0", retain=True)
    with bridged(tmp_path / "mqtt.yaml") as (_, sink):
        broker.publish("mast", {"wind": {"mean": -1, "dir": 270}})
        broker.publish("mast", {"wind": {"mean": 4, "dir": 270}, "time": 2e9})
        broker.publish("farm/s1/state", {"power": [{"cell": 3712}], "at": "2033-05-18 05:33:20"})
        broker.publish("bare/s2", "3.5")
        assert sink.volts(2) == [3.712, 3.5]
    assert [(r.device_id, r.unix_s) for r in sink.readings] == [("s1", 2e9), ("s2", None)]
    assert sink.winds == [(Wind(4, 270), 2e9)]
    assert sink.said("wind.mean is not a number")


def test_a_message_is_acknowledged_only_once_it_is_stored(broker):
    with bridged(broker.url) as (_, sink):
        broker.publish(*chirpstack_up(EUI, 3.1))
        sink.volts(1)
        sink.full = True
        broker.publish(*chirpstack_up(EUI, 3.2))
        until(lambda: sink.said("the disk is full"))
    broker.publish(*chirpstack_up(EUI, 3.3))
    with bridged(broker.url) as (_, sink):
        assert sink.volts(2) == [3.2, 3.3]


def test_it_outlasts_the_broker_and_then_publishes_what_waited(broker):
    charge = Charge("r1", "a/#", 10.0, 60.0, 500.0, False)
    with bridged(broker.url) as (bridge, sink):
        broker.kill()
        until(lambda: sink.said("Lost the MQTT broker"))
        held = threading.Event()
        # The bridge is held in its greeting until somebody listens.
        sink.notices = type("Held", (list,), {"append": lambda *_: held.wait(60)})()
        bridge.publish(d.RequestChanged("r1", "s1", "served", "d1"))
        bridge.publish(d.Notice("info", "not for the broker"))
        bridge.publish(d.ChargeCounted("d1", charge))
        bridge.publish(d.ChargeRevised("d1", replace(charge, evidence="reading")))
        bridge.publish(d.Alert("silent", "Sensor s2 is silent.", "s2"))
        broker.start()
        heard = broker.listen("wrsn/#")
        held.set()
        until(lambda: len(heard) == 4)
        broker.publish(*chirpstack_up(EUI, 3.3))
        assert sink.volts(1) == [3.3]
    assert heard.pop(2)[1]["evidence"] == "reading"
    request, counted, alert = (body for _, body in heard)
    assert [t for t, _ in heard] == ["wrsn/requests/s1", "wrsn/charges/a__", "wrsn/alerts/silent"]
    assert (request["status"], counted["delivered_j"], alert["sensor_id"]) == ("served", 500, "s2")


def test_a_broker_that_hangs_up_on_mqtt_5_is_spoken_to_in_3_1_1(broker):
    def copy(source, target):
        with suppress(OSError):
            while data := source.recv(65536):
                target.sendall(data)

    def gate():
        with suppress(OSError):
            while True:
                with server.accept()[0] as near:
                    if b"MQTT\x04" in (hello := near.recv(65536)):
                        with socket.create_connection(("127.0.0.1", broker.port)) as far:
                            far.sendall(hello)
                            threading.Thread(target=copy, args=(far, near), daemon=True).start()
                            return copy(near, far)

    with socket.create_server(("127.0.0.1", 0)) as server:
        threading.Thread(target=gate, daemon=True).start()
        with bridged(f"mqtt://127.0.0.1:{server.getsockname()[1]}") as (_, sink):
            broker.publish(*chirpstack_up(EUI, 3.3))
            assert sink.volts(1) == [3.3]
    assert len(sink.notices) == 1


def test_tls_and_a_password_are_checked_and_the_password_is_never_told(tmp_path):
    if not (shutil.which("openssl") and shutil.which("mosquitto_passwd")):
        pytest.skip("OpenSSL or Mosquitto is not installed")
    key, cert, users, secret = (tmp_path / name for name in ("key", "cert", "users", "secret"))
    make = "openssl req -x509 -nodes -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=test"
    names = ["-addext", "subjectAltName=IP:127.0.0.1", "-keyout", key, "-out", cert]
    subprocess.run([*make.split(), *names], check=True, capture_output=True)
    subprocess.run(["mosquitto_passwd", "-b", "-c", users, "farm@ttn", SECRET], check=True)
    secret.write_text(SECRET + "\n")
    with Broker([f"certfile {cert}", f"keyfile {key}", f"password_file {users}"]) as broker:
        url = f"mqtts://farm@ttn@127.0.0.1:{broker.guarded_port}"
        trust = {"WRSN_MQTT_CA_FILE": str(cert)}
        for environment, problem in (
            ({"WRSN_MQTT_PASSWORD": SECRET}, "certificate is not trusted"),
            ({"WRSN_MQTT_PASSWORD": SECRET + "?", **trust}, "not authorized"),
        ):
            with bridged(url, connects=False, **environment) as (bridge, sink):
                until(lambda: sink.said(problem), sink.notices)  # noqa: B023
            assert not bridge.connected
            assert not sink.said(SECRET)
        with bridged(url, WRSN_MQTT_PASSWORD_FILE=str(secret), **trust) as (_, sink):
            for number in range(300):
                broker.publish(*chirpstack_up(EUI, number / 100), wait=False)
            assert sink.volts(300) == [number / 100 for number in range(300)]


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        (f"mqtt://me:{SECRET}@127.0.0.1", "must have the form"),
        (f"me:{SECRET}@127.0.0.1", "neither a file nor a URL"),
        ("http://me:hunter2@127.0.0.1", "must have the form"),
        ("mqtt://:hunter2@127.0.0.1", "needs a user"),
        ("url: mqtt://127.0.0.1\npassword: hunter2", "may not stand here"),
        ("url: mqtt://me:hunter2@127.0.0.1: x\n", "line 1 is not valid YAML"),
        ("url: mqtt://127.0.0.1\nreadings: {topic: a/#/b}", "fill a level"),
        ("url: mqtt://127.0.0.1\nreadings: [{topic: a, volts: v}]", "unknown key 'volts'"),
        ("url: mqtts://127.0.0.1\nca_file: mqtt.yaml", "no certificate"),
        ("url: mqtt://127.0.0.1\nca_file: mqtt.yaml", "not mqtts"),
    ],
)
def test_wrong_settings_are_refused_without_their_secret(tmp_path, text, problem):
    if "\n" in text:
        (tmp_path / "mqtt.yaml").write_text(text)
        text = str(tmp_path / "mqtt.yaml")
    with pytest.raises(InputError, match=problem) as refusal:
        mqtt_settings(text, environment={})
    assert "hunter2" not in str(refusal.value).replace(str(tmp_path), "")


def test_a_password_in_the_url_works_but_is_never_shown():
    settings = mqtt_settings("mqtt://me:hunter%32@127.0.0.1", environment={})
    assert (settings.password, str(settings)) == ("hunter2", "mqtt://127.0.0.1:1883")
    assert "hunter" not in repr(settings)
    assert "Other users can read" in settings.warnings[0]
