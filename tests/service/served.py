"""A `wrsn serve` in a process of its own."""

import json
import signal
import subprocess
import sys
import tempfile
from contextlib import contextmanager

import httpx
import yaml

from tests.flight.live import PATIENCE_S, until

FLEET = {"battery_wh": 25, "cruise_height_m": 12, "charger_w": 120, "recharge_w": 900}
"""A charge takes about 10 s, and a battery four minutes."""


def write_site(path, sensors, drones=1, **keys):
    site = {
        "version": 1,
        "crs": "local",
        "origin": {"lat": 47, "lon": 8},
        "base": {"x": 0, "y": 0},
        "pads": "none",
        "sensors": sensors,
        "fleet": FLEET | {"count": drones},
    }
    path.write_text(yaml.safe_dump(site | keys))
    return path


def dev_eui(number):
    return f"a84041{number:010x}"


def client(url, token, **options):
    headers = {"Authorization": f"Bearer {token}"}
    return httpx.Client(
        base_url=url, headers=headers, timeout=PATIENCE_S, trust_env=False, **options
    )


class Served:
    def __init__(self, process, log):
        self.process, self._log = process, log
        line = process.stdout.readline()
        assert line, self.log
        self.ready = json.loads(line)
        self.http = client(self.ready["url"], self.ready["token"])

    @property
    def log(self):
        with open(self._log.name) as file:  # noqa: PTH123
            return file.read()

    def get(self, path):
        return self.http.get(path).raise_for_status().json()

    def post(self, path, body=None):
        return self.http.post(path, json=body).raise_for_status().json()

    def until(self, condition, path="/api/state"):
        """The first answer for which the condition holds."""

        def runs():
            assert self.process.poll() is None, self.log

        return until(lambda: condition(found := self.get(path)) and found, runs)

    def stop(self):
        self.process.send_signal(signal.SIGTERM)
        return self.process.wait(PATIENCE_S)


@contextmanager
def serve_process(site, state, *options, urls=(), launcher=("-m", "wrsn_planner")):
    """It is killed on leaving, unless it has been stopped."""
    command = [sys.executable, *launcher, "serve", site, "--state", state, "--port", 0, "--json"]
    command += [*options, *(word for url in urls for word in ("--connect", url))]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE}
    with (
        tempfile.NamedTemporaryFile() as log,
        subprocess.Popen(list(map(str, command)), stderr=log, **pipes) as process,
    ):
        try:
            served = Served(process, log)
            with served.http:
                yield served
        finally:
            process.kill()
