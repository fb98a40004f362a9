"""`wrsn serve` under load, under kills, and over time. The first two need Mosquitto.

python -m benchmarks.serve readings [--sensors 10000] [--rate 500] [--seconds 60]
python -m benchmarks.serve kills [--kills 20] [--seed 0] [--px4 PATH] [--speed 5]
python -m benchmarks.serve soak [--minutes 20] [--speed 200]
"""

import argparse
import atexit
import json
import math
import os
import random
import sys
import tempfile
import time
from array import array
from collections import Counter
from pathlib import Path

import numpy as np
import psutil

from tests.flight.live import until
from tests.service.broker import Broker, chirpstack_up
from tests.service.served import FLEET, dev_eui, serve_process, write_site
from wrsn_planner.flight import Controller, Journal, read_record
from wrsn_planner.flight.journal.reader import count_readings, read_status
from wrsn_planner.formats import JOURNAL_NAME, load_site
from wrsn_planner.readings import voltage_curve
from wrsn_planner.sitl import start_fleet

MB = 1e6
LI_ION = {"chemistry": "li-ion", "capacity_j": 1000}
LOW, HEALTHY = 0.15, 0.85
LOW_EVERY = 50
"""One sensor in this many is low, so that the policy has tours to plan all the time."""
LOW_PER_KILL = 3
BROKER_KILLED_EVERY = 4
FLAT_MB = 1.0
"""The most by which memory may grow in the second half of a soak."""


def sunflower(count, radius_m):
    """Sensors spread evenly over a disc, clear of the base."""
    golden = math.pi * (3 - math.sqrt(5))
    away_m = [40 + (radius_m - 40) * math.sqrt(n / count) for n in range(count)]
    return [
        {"id": f"s{n}", "device_id": dev_eui(n)}
        | {"x": round(r * math.cos(n * golden), 1), "y": round(r * math.sin(n * golden), 1)}
        for n, r in enumerate(away_m)
    ]


def machine(process):
    times = process.cpu_times()
    return {"cpu_s": round(times.user + times.system, 1), "load": round(os.getloadavg()[0], 1)}


def timed_serve(path):
    """Runs `wrsn`, and writes how long after its sending each reading's commit had returned."""
    from wrsn_planner.cli.main import main

    delays_s, take = array("d"), Controller.take_readings

    def timed(controller, readings):
        judged, stored_s = take(controller, readings), time.time()
        delays_s.extend(stored_s - reading.unix_s for reading in readings)
        return judged

    Controller.take_readings = timed
    atexit.register(lambda: Path(path).write_bytes(delays_s.tobytes()))
    main()


def readings(folder, options):
    sensors = sunflower(options.sensors, 1200)
    fleet = FLEET | {"count": options.drones, "battery_wh": 74}
    path = write_site(folder / "site.yaml", sensors, sensor_defaults=LI_ION, fleet=fleet)
    volts = voltage_curve(load_site(path).site.sensors[0]).value
    launcher, count = ("-m", "benchmarks.serve", folder / "delays"), options.rate * options.seconds
    with (
        Broker() as broker,
        serve_process(path, folder / "state", "--mqtt", broker.url, launcher=launcher) as served,
    ):
        process, began_s = psutil.Process(served.process.pid), time.monotonic()
        before = machine(process)
        for n in range(count):
            time.sleep(max(0.0, began_s + n / options.rate - time.monotonic()))
            share = HEALTHY if n % options.sensors % LOW_EVERY else LOW
            broker.publish(*chirpstack_up(dev_eui(n % options.sensors), volts(share)), wait=False)
        rate = count / (time.monotonic() - began_s)
        live = served.until(lambda found: found["counts"]["readings"] >= count, "/api/live")
        after, status = machine(process), Path(f"/proc/{process.pid}/status").read_text()
        served.stop()
    with Journal(folder / "state" / JOURNAL_NAME, control=False) as journal:
        stored, sorties = count_readings(journal), len(read_record(journal).flown)
    delays_ms = 1000 * np.frombuffer((folder / "delays").read_bytes())
    p50, p99, worst = np.percentile(delays_ms, [50, 99, 100]).round(1).tolist()
    peak_mb = round(int(status.partition("VmHWM:")[2].split()[0]) * 1024 / MB)
    result = {"sent": count, "per_s": round(rate), "stored": stored, "peak_mb": peak_mb}
    result |= {"p50_ms": p50, "p99_ms": p99, "worst_ms": worst, "sorties": sorties}
    result |= live["counts"] | after | {"cpu_s": round(after["cpu_s"] - before["cpu_s"], 1)}
    return result, stored == count and p99 <= 200 and peak_mb < 1000


class Uplinks:
    """Sensors that say what they truly hold. Each voltage is unique, to be found in the journal."""

    def __init__(self, broker, fleet, site):
        self._broker, self._fleet = broker, fleet
        self._volts = voltage_curve(site.sensors[0]).value
        self.acknowledged = set()

    def send(self, numbers):
        received_j = self._fleet.received_j()
        for n in numbers:
            share = min(1.0, LOW + received_j[f"s{n}"] / LI_ION["capacity_j"])
            volts = round(self._volts(share), 3) + 1e-8 * len(self.acknowledged)
            self._broker.publish(*chirpstack_up(dev_eui(n), volts))
            self.acknowledged.add((f"s{n}", volts))


def kills(folder, options):
    """Each round, two more sensors report a low voltage and one asks over HTTP."""
    count, chance = LOW_PER_KILL * options.kills, random.Random(options.seed)
    defaults = LI_ION | {"energy_j": LOW * LI_ION["capacity_j"]}
    path = write_site(folder / "site.yaml", sunflower(count, 250), 2, sensor_defaults=defaults)
    site, asked, heard, in_flight, broker_kills = load_site(path).site, [], [], 0, 0
    with (
        Broker(durable=True) as broker,
        start_fleet(site, px4=options.px4, speed=options.speed) as fleet,
    ):
        uplinks = Uplinks(broker, fleet, site)
        command = (path, folder / "state", "--mqtt", broker.url, "--speed", options.speed)

        def armed():
            return any(truth.armed for truth in fleet.truth())

        for kill in range(options.kills):
            first = LOW_PER_KILL * kill
            with serve_process(*command, urls=fleet.urls) as served:
                heard += range(first + 1, first + LOW_PER_KILL)
                uplinks.send(heard)
                body = {
                    "id": f"r{kill}",
                    "sensor_id": f"s{first}",
                    "energy_j": defaults["energy_j"],
                }
                asked.append(served.post("/api/requests", body)["request_id"])
                if kill % BROKER_KILLED_EVERY == 1:
                    broker.kill()
                    broker.start()
                    broker_kills += 1
                until(armed)
                time.sleep(chance.uniform(0, 30 / options.speed))
                uplinks.send(heard)
                in_flight += armed()
            uplinks.send(heard)
            print(f"Killed {kill + 1} times.", file=sys.stderr)
        with serve_process(*command, urls=fleet.urls) as served:
            for left in range(count, -1, -1):
                served.until(lambda found, n=count - left: len(found["served"]) >= n)
            until(lambda: not armed())
            alerts = [alert["message"] for alert in served.get("/api/state")["alerts"]]
            served.stop()
        received_j = fleet.received_j()
    with Journal(folder / "state" / JOURNAL_NAME, control=False) as journal:
        stored = set(journal.execute("SELECT sensor, voltage_v FROM readings"))
        unserved = [key for key in asked if read_status(journal, key).status != "served"]
        charges = Counter(charge.sensor_id for charge in read_record(journal).charges)
    need_j = (1 - LOW) * LI_ION["capacity_j"]
    faults = {
        "lost_readings": sorted(uplinks.acknowledged - stored),
        "lost_requests": len(unserved),
        "counted_twice": sorted(key for key, times in charges.items() if times > 1),
        "overcharged": sorted(key for key, got_j in received_j.items() if got_j > 1.1 * need_j),
        "undercharged": sorted(key for key, got_j in received_j.items() if got_j < 0.8 * need_j),
    }
    result = {"kills": options.kills, "in_flight": in_flight, "broker_kills": broker_kills}
    result |= {"readings": len(uplinks.acknowledged), "sensors": count, "alerts": alerts}
    return result | faults | {"load": round(os.getloadavg()[0], 1)}, not any(faults.values())


def soak(folder, options):
    """Besides flying: the state is read, the wind turns, and a sensor comes and goes."""
    sensors, chance = sunflower(41, 300), random.Random(0)
    keys = {"sensor_defaults": LI_ION | {"drain_w": 0.1}}
    path, samples = write_site(folder / "site.yaml", sensors, 2, **keys), []
    with serve_process(path, folder / "state", "--speed", options.speed) as served:
        process, began_s = psutil.Process(served.process.pid), time.monotonic()
        for second in range(round(60 * options.minutes)):
            time.sleep(max(0.0, began_s + second - time.monotonic()))
            state = served.get("/api/state")
            if second % 10 == 9:
                wind = {"speed_mps": chance.uniform(0, 3), "from_deg": chance.uniform(0, 360)}
                served.post("/api/wind", wind)
            if second % 60 == 59:
                write_site(path, sensors[: 40 + second // 60 % 2], 2, **keys)
                served.post("/api/site/reload")
                files_mb = sum(f.stat().st_size for f in folder.glob("state/journal*")) / MB
                samples.append(process.memory_info().rss / MB)
                row = {"rss_mb": round(samples[-1], 1), "journal_mb": round(files_mb, 1)}
                row |= {"threads": process.num_threads(), "files": process.num_fds()}
                row |= {"days": round(state["time_s"] / 86400, 2)} | state["counts"]
                print(json.dumps(row | machine(process)), file=sys.stderr)
        result = row | machine(process) | {"alerts": [a["message"] for a in state["alerts"]]}
        status = served.stop()
    grown_mb = samples[-1] - samples[len(samples) // 2 - 1]
    result |= {"rss_mb": [round(mb, 1) for mb in samples], "second_half_mb": round(grown_mb, 1)}
    return result, status == 0 and grown_mb < FLAT_MB


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parts = parser.add_subparsers(required=True)
    for run, defaults in (
        (readings, {"sensors": 10_000, "drones": 5, "rate": 500, "seconds": 60}),
        (kills, {"kills": 20, "seed": 0, "speed": 5.0, "px4": None}),
        (soak, {"minutes": 20, "speed": 200.0}),
    ):
        part = parts.add_parser(run.__name__)
        part.set_defaults(run=run)
        for name, value in defaults.items():
            part.add_argument(
                f"--{name}", default=value, type=Path if value is None else type(value)
            )
    options = parser.parse_args()
    os.environ.pop("WRSN_PX4", None)
    with tempfile.TemporaryDirectory() as folder:
        result, met = options.run(Path(folder), options)
    print(json.dumps(result))
    return 0 if met else 1


if __name__ == "__main__":
    if sys.argv[2:3] == ["serve"]:
        timed_serve(sys.argv.pop(1))
    sys.exit(main())
