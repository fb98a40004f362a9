"""A real Mosquitto on loopback, and messages as network servers publish them."""

import getpass
import json
import os
import shutil
import socket
import subprocess
import tempfile
import time
from datetime import UTC, datetime
from pathlib import Path

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

MOSQUITTO = shutil.which("mosquitto", path=f"{os.environ.get('PATH', '')}:/usr/sbin")
PATIENCE_S = 60


def until(condition, what=""):
    end_s = time.monotonic() + PATIENCE_S
    while not (found := condition()):
        assert time.monotonic() < end_s, f"gave up waiting {what}"
        time.sleep(0.01)
    return found


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


def stamp(unix_s=None):
    return datetime.fromtimestamp(time.time() if unix_s is None else unix_s, UTC).isoformat()


def chirpstack_up(dev_eui, volts, unix_s=None):
    """The topic and payload of a Dragino's uplink."""
    payload = {
        "deduplicationId": "3ac7e3c4-4401-4b8d-9386-a5c902f9202d",
        "time": stamp(unix_s),
        "deviceInfo": {"applicationId": "farm", "deviceName": "probe", "devEui": dev_eui},
        "fPort": 2,
        "object": {"BatV": volts, "TempC_SHT": 18.5},
        "rxInfo": [{"gatewayId": "0016c001f153a14c", "rssi": -97, "snr": 7.5}],
    }
    return f"application/farm/device/{dev_eui}/event/up", payload


class Broker:
    """`port` is open to anyone. `guarded` holds the lines of a second listener, on `guarded_port`.

    With `durable` it writes each change to disk, so that its sessions survive a kill.
    """

    def __init__(self, guarded=(), *, durable=False):
        if MOSQUITTO is None:
            pytest.skip("Mosquitto is not installed")
        self.port, self.guarded_port = free_port(), free_port()
        self.url = f"mqtt://127.0.0.1:{self.port}"
        self._folder = tempfile.TemporaryDirectory()
        self._config = Path(self._folder.name, "mosquitto.conf")
        lines = ["per_listener_settings true", f"user {getpass.getuser()}"]
        lines += ["max_queued_messages 100000", "set_tcp_nodelay true"]
        if durable:
            lines += ["persistence true", f"persistence_location {self._folder.name}/"]
            lines += ["autosave_on_changes true", "autosave_interval 1"]
        lines += [f"listener {self.port} 127.0.0.1", "allow_anonymous true"]
        if guarded:
            lines += [f"listener {self.guarded_port} 127.0.0.1", *guarded]
        self._config.write_text("\n".join(lines) + "\n")
        self._process, self._clients, self._publisher = None, [], None

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        self.kill()
        self._folder.cleanup()

    def start(self):
        self._process = subprocess.Popen([MOSQUITTO, "-c", self._config], stderr=subprocess.DEVNULL)
        until(self._listens, "for Mosquitto")

    def kill(self):
        """Those who `listen` must do so again after the next start."""
        for client in self._clients:
            client.disconnect()
            client.loop_stop()
        self._clients, self._publisher = [], None
        self._process.kill()
        self._process.wait()

    def publish(self, topic, payload, qos=1, *, retain=False, wait=True):
        """With `wait` it returns once the broker has the message."""
        self._publisher = self._publisher or self._client()
        data = payload if isinstance(payload, str | bytes) else json.dumps(payload)
        sent = self._publisher.publish(topic, data, qos, retain)
        if wait:
            sent.wait_for_publish(PATIENCE_S)

    def listen(self, topic):
        """A list that grows by the topic and the JSON of each message."""
        heard, ready, client = [], [], self._client()
        client.on_message = lambda _, __, m: heard.append((m.topic, json.loads(m.payload)))
        client.on_subscribe = lambda *_: ready.append(True)
        client.subscribe(topic, 1)
        until(lambda: ready)
        return heard

    def _client(self):
        client = Client(CallbackAPIVersion.VERSION2, reconnect_on_failure=False)
        client.connect("127.0.0.1", self.port)
        client.loop_start()
        until(client.is_connected)
        self._clients.append(client)
        return client

    def _listens(self):
        assert self._process.poll() is None, "Mosquitto has stopped"
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self.port)) == 0
