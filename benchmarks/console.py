"""The console on a large site, with `wrsn serve` flying built-in vehicles in real time.

python -m benchmarks.console [--sensors 2000] [--drones 20] [--picture FILE.png]

It times the first picture and the age of the positions in Chromium. It then repeats that page's
requests as five consoles, while one fixed decision is timed inside the server. The five are not
browsers, which would take the server's cores.
"""

import argparse
import gc
import http.client
import json
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path
from random import Random
from urllib.parse import urlsplit

import numpy as np
from playwright.sync_api import sync_playwright

CONSOLES = 5
WATCH_S = 12.0
ROUNDS = 6
ROUND_S = 4.0
HTTP_THREADS = ("wrsn-http", "AnyIO")
DRAWN = """() => document.querySelector(".legend b") && document.querySelector(".drone svg")
  && new Promise((done) => requestAnimationFrame(() => setTimeout(done)))
    .then(() => performance.now())"""
HALF_FLYING = """() => 2 * document.querySelectorAll(".airborne").length
  >= document.querySelectorAll(".drone").length"""
# The age of the answer in hand, the most that the server keeps one, and the telemetry's own age.
AGES = """async ([forS, keptS]) => {
  const { state, ageS } = await import("./console/state.js");
  const ages = [];
  for (const end = performance.now() + 1000 * forS; performance.now() < end;) {
    await new Promise((done) => setTimeout(done, 37));
    const flying = state.live.drones.filter((drone) => drone.airborne);
    ages.push(...flying.map((drone) => ageS("live") + keptS + drone.link_age_s));
  }
  return ages;
}"""


def write_site(folder: Path, sensors: int, drones: int) -> Path:
    """Weeks of life, with about one sensor in twenty asking."""
    random, half_m = Random(0), 18 * sensors**0.5
    rows = [
        f"s{n},{random.uniform(-half_m, half_m):.0f},{random.uniform(-half_m, half_m):.0f},"
        f"{random.uniform(20, 300) if n % 20 == 0 else random.uniform(320, 1000):.0f}"
        for n in range(sensors)
    ]
    (folder / "sensors.csv").write_text("\n".join(["id,x,y,energy_j", *rows]))
    site = {
        "version": 1,
        "name": f"{sensors:,} sensors",
        "crs": "local",
        "origin": {"lat": 47.0, "lon": 8.0},
        "base": {"x": 0, "y": 0},
        "sensors": "sensors.csv",
        "sensor_defaults": {"capacity_j": 1000, "drain_w": 0.0008, "request_below": 0.3},
        "fleet": {"count": drones},
    }
    (folder / "site.yaml").write_text(json.dumps(site))
    return folder / "site.yaml"


def serve(site: str, state: str) -> None:
    """`wrsn serve`, with a thread that times decisions whenever a line comes."""
    from benchmarks.dispatch import FIRST_SEED, field
    from wrsn_planner.cli.main import run
    from wrsn_planner.dispatch import ChargeAsked, Dispatcher, DroneReported, Settings

    fixed = field(500, 5, 11.5, FIRST_SEED)

    def decision_s() -> float:
        dispatcher, random = Dispatcher(fixed, settings=Settings(max_wait_s=0)), Random(0)
        for sensor in fixed.sensors:
            dispatcher.handle(ChargeAsked(sensor.id, sensor.id, random.uniform(0, 500)), 0.0)
        for status in dispatcher.drones():
            at = status.place.position
            reported = DroneReported(status.drone_id, at.x_m, at.y_m, 0, status.energy_j, False)
            dispatcher.handle(reported, 0.0)
        began_s = time.perf_counter()
        dispatcher.decide(0.0)
        return time.perf_counter() - began_s

    def http_cpu_s() -> dict[int, float]:
        threads = (t for t in threading.enumerate() if t.name.startswith(HTTP_THREADS))
        return {t.ident: time.clock_gettime(time.pthread_getcpuclockid(t.ident)) for t in threads}

    def answer() -> None:
        for _ in sys.stdin:
            gc.collect()
            took_s, before, began_s = [], http_cpu_s(), time.monotonic()
            while time.monotonic() - began_s < ROUND_S:
                took_s.append(decision_s())
            cpu_s = sum(now_s - before.get(key, 0.0) for key, now_s in http_cpu_s().items())
            print(json.dumps([took_s, cpu_s / (time.monotonic() - began_s)]), flush=True)

    threading.Thread(target=answer, daemon=True).start()
    run(["serve", site, "--state", state, "--port", "0", "--speed", "1", "--json"])


def watch(url: str, token: str, picture: str | None) -> tuple[dict, list[tuple[float, str]]]:
    """The page's figures, and what it asked for while it was watched."""
    from wrsn_planner.service.api.views import LIVE_AGE_S

    with sync_playwright() as driver:
        path = shutil.which("chromium") or shutil.which("google-chrome")
        browser, first_s, asked = driver.chromium.launch(executable_path=path), [], []
        for _ in range(3):
            for context in browser.contexts:
                context.close()
            tab = browser.new_page(viewport={"width": 1440, "height": 900}, bypass_csp=True)
            tab.goto(f"{url}/#token={token}")
            first_s.append(round(tab.wait_for_function(DRAWN).json_value() / 1000, 2))
        tab.wait_for_function(HALF_FLYING, polling=1000, timeout=600_000)
        began_s = time.monotonic()
        tab.on("request", lambda r: asked.append((time.monotonic() - began_s, r.url[len(url) :])))
        ages_s = tab.evaluate(AGES, [WATCH_S, LIVE_AGE_S])
        flying = tab.locator(".airborne").count()
        watched = list(asked)
        if picture:
            tab.screenshot(path=picture)
        browser.close()
    median, p99, most = np.percentile(ages_s, (50, 99, 100)).round(2).tolist()
    ages = {"median": median, "p99": p99, "most": most}
    return {"first_picture_s": first_s, "position_age_s": ages, "in_the_air": flying}, watched


def repeat(url: str, token: str, asked: list, offset_s: float, stop: threading.Event) -> None:
    connection, began_s = http.client.HTTPConnection(urlsplit(url).netloc), time.monotonic()
    for at_s, path in sorted(((at_s + offset_s) % WATCH_S, path) for at_s, path in asked):
        if stop.wait(began_s + at_s - time.monotonic()):
            break
        connection.request("GET", path, headers={"authorization": f"Bearer {token}"})
        answer = connection.getresponse()
        assert answer.read() and answer.status == 200, path
    connection.close()


def decisions(server: subprocess.Popen, url: str, token: str, asked: list) -> dict:
    """Rounds with and without consoles take turns, so that both see the same machine."""
    took_s, shares = {0: [], CONSOLES: []}, []
    for consoles in (None, *(0, CONSOLES, CONSOLES, 0) * (ROUNDS // 2)):
        stop = threading.Event()
        offsets_s = (n * WATCH_S / (CONSOLES + 0.3) for n in range(consoles or 0))
        threads = [
            threading.Thread(target=repeat, args=(url, token, asked, offset_s, stop))
            for offset_s in offsets_s
        ]
        for thread in threads:
            thread.start()
        print(file=server.stdin, flush=True)
        times_s, share = json.loads(server.stdout.readline())
        stop.set()
        for thread in threads:
            thread.join()
        took_s.get(consoles, []).extend(times_s)
        shares += [share] if consoles else []
    alone_s, watched_s = (float(np.mean(took_s[n])) for n in (0, CONSOLES))
    return {
        "decision_ms": {"alone": round(1000 * alone_s, 1), "watched": round(1000 * watched_s, 1)},
        "added": round(watched_s / alone_s - 1, 3),
        # The service's own decisions fall into some rounds and not others, and spoil the mean.
        "added_to_median": round(np.median(took_s[CONSOLES]) / np.median(took_s[0]) - 1, 3),
        "http_share_of_a_core": round(float(np.mean(shares)), 3),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sensors", type=int, default=2000)
    parser.add_argument("--drones", type=int, default=20)
    parser.add_argument("--picture")
    parser.add_argument("--serve", nargs=2, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.serve:
        return serve(*options.serve)
    with tempfile.TemporaryDirectory() as folder:
        site = write_site(Path(folder), options.sensors, options.drones)
        command = [sys.executable, "-m", "benchmarks.console", "--serve", site, f"{folder}/state"]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        with subprocess.Popen(command, **pipes) as server:
            try:
                ready = json.loads(server.stdout.readline())
                figures, asked = watch(ready["url"], ready["token"], options.picture)
                figures |= decisions(server, ready["url"], ready["token"], asked)
            finally:
                server.stdin.close()
                server.terminate()
    print(json.dumps(figures | {"load": round(os.getloadavg()[0], 1)}))


if __name__ == "__main__":
    main()
