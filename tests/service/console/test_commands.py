"""The commands that serve the console."""

import html
import re
import stat
import threading
import webbrowser
from pathlib import Path
from urllib.request import url2pathname

import httpx

from tests.flight.sites import plan_of, quick_site
from wrsn_planner.cli import flight_view
from wrsn_planner.formats import write_plan_folder

TILES = "http://127.0.0.1:9/{z}/{x}/{y}.png"


def test_fly_serves_the_console_and_logs_no_token(wrsn, tmp_path, monkeypatch):
    site, opened, seen = quick_site(), threading.Event(), {}
    write_plan_folder(tmp_path, site, plan_of(site))
    monkeypatch.setenv("BROWSER", "any")
    monkeypatch.setattr(webbrowser, "open", lambda uri: seen.update(uri=uri) or opened.set())
    fly = flight_view.fly

    def look_after_flying(*arguments):
        stopped = fly(*arguments)
        assert opened.wait(60)
        path = Path(url2pathname(seen["uri"].removeprefix("file://")))
        assert stat.S_IMODE(path.stat().st_mode) == 0o600
        url, token = re.search(r'url=(.*)/#token=(.*)">', html.unescape(path.read_text())).groups()
        with httpx.Client(base_url=url, timeout=60) as client:
            seen.update(token=token, page=client.get("/"), bare=client.get("/api/console/site"))
            client.headers["authorization"] = f"Bearer {token}"
            seen["sensor"] = client.get("/api/console/sensor?id=s0").json()
        return stopped

    monkeypatch.setattr(flight_view, "fly", look_after_flying)
    run = wrsn("fly", tmp_path, "--console", "--port", 0, "--open", "--background", TILES, "--json")
    assert run.json["served"] == ["s0"]
    assert "The console is at http://127.0.0.1:" in run.stderr
    assert seen["token"] not in run.stdout + run.stderr + seen["uri"]
    assert seen["page"].headers["content-security-policy"].endswith("data: http://127.0.0.1:9")
    assert seen["bare"].status_code == 401
    assert len(seen["sensor"]["charges"]) == 1


def test_a_bad_background_stops_a_flight_before_it_begins(wrsn, tmp_path):
    site = quick_site()
    write_plan_folder(tmp_path, site, plan_of(site))
    assert "go with --console" in wrsn("fly", tmp_path, "--open").stderr
    run = wrsn("fly", tmp_path, "--console", "--background", tmp_path / "photo.tif")
    assert run.status == 2 and "photo.tif: no such file" in run.stderr
    assert not (tmp_path / "journal.sqlite").exists()
