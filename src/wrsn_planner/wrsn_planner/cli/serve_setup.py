"""Starting `wrsn serve`: its site, journal, vehicles, HTTP server and MQTT bridge."""

import gc
import json
import sys
import time
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from wrsn_planner.cli import flight_setup
from wrsn_planner.cli.common import SiteOptions, compile_once, say
from wrsn_planner.cli.console import open_in_browser
from wrsn_planner.cli.flight_setup import Choice
from wrsn_planner.cli.serve_loop import Loop
from wrsn_planner.flight import Controller, Journal
from wrsn_planner.flight.controller.session import as_left
from wrsn_planner.flight.journal.reader import latest_statuses
from wrsn_planner.flight.journal.writer import NO_PLAN, News
from wrsn_planner.flight.link.connection import connect
from wrsn_planner.flight.link.link import Link
from wrsn_planner.formats import JOURNAL_NAME, load_site, parse_columns, read_plan_folder
from wrsn_planner.model import FlightError, InputError, Site
from wrsn_planner.model.flown import VEHICLE_NAMES
from wrsn_planner.service import sites
from wrsn_planner.service.api import Server, Tokens, serving
from wrsn_planner.service.api.tokens import FOLDER_NAME
from wrsn_planner.service.console import console, open_background
from wrsn_planner.service.field import Field
from wrsn_planner.service.mqtt import Bridge, bridge_to, mqtt_settings

_BUILT_IN_SPEED, _PX4_SPEED = 20.0, 4.0
"""With simulated sensors. Real ones live in real time."""
_SWITCH_S = 0.0005
"""A reading takes the interpreter's lock many times, and by default would wait 5 ms for each."""


@dataclass(frozen=True)
class Http:
    host: str
    port: int
    names: tuple[str, ...]
    tls: tuple[Path, Path] | None
    background: str | None
    browse: bool


@dataclass(frozen=True)
class SiteSource:
    path: Path
    options: SiteOptions

    def read(self, served: Site | None, epoch_s: float) -> Site:
        """As the successor of the site that has been served so far."""
        if self.path.is_dir():
            site, _ = read_plan_folder(self.path)
        else:
            given = self.options
            columns = parse_columns(given.column) if given.column else None
            loaded = load_site(
                self.path,
                crs=given.crs,
                base=given.base,
                drones=given.drones,
                columns=columns,
                follows=served,
            )
            site = loaded.site
            for note in loaded.notes:
                say(f"Note: {note}")
        site = sites.on_clock(site, epoch_s)
        site = site if served is None else sites.successor(served, site)
        sites.require_servable(site)
        return site


def run(
    source: SiteSource,
    state: Path,
    choice: Choice,
    http: Http,
    mqtt: str | None,
    *,
    confirmed: bool,
    as_json: bool,
) -> None:
    broker = None if mqtt is None else mqtt_settings(mqtt)
    simulated = broker is None and not choice.urls
    flight_setup.confirm(choice.urls, confirmed=confirmed)
    with ExitStack() as stack:
        stack.callback(sys.setswitchinterval, sys.getswitchinterval())
        sys.setswitchinterval(_SWITCH_S)
        journal, served, site = _opened(stack, source, state)
        tokens, background = Tokens.kept_in(state), open_background(http.background, site)
        compile_once()
        links = _connected(stack, site, journal, choice) if choice.urls else {}
        usual = 1.0 if not simulated else _PX4_SPEED if choice.real_sitl else _BUILT_IN_SPEED
        speed = max(link.speed for link in links.values()) if links else choice.speed or usual
        purpose = _purpose(journal, links, simulated=simulated)
        bridges: list[Bridge] = []

        def listener(news: News) -> None:
            flight_setup.tell(news)
            for bridge in bridges:
                bridge.publish(news)

        controller = Controller(
            served, journal, seed=choice.seed, speed=speed, listener=listener, calendar=time.time
        )
        field = Field(controller, choice.seed) if simulated else None
        loop = Loop(
            controller, journal, field, lambda: source.read(controller.site, controller.epoch_s)
        )
        loop.change_site(site)
        server = stack.enter_context(
            serving(
                controller,
                journal,
                tokens,
                host=http.host,
                port=http.port,
                names=http.names,
                tls=http.tls,
                extend=console(background),
                reload=loop.reload,
                overhear=field.overhear if field else lambda *_: None,
            )
        )
        fleet = None
        if not links:
            start = as_left(controller.site, NO_PLAN, journal)
            fleet, links = flight_setup.start_vehicles(stack, start, replace(choice, speed=speed))
        new_vehicles = fleet is not None or bool(journal.get("facts", "own_vehicles", bool))
        with journal.transaction():
            journal.put("facts", "serves", purpose)
            journal.put("facts", "own_vehicles", fleet is not None)
        if broker is not None:
            bridges.append(stack.enter_context(bridge_to(controller, journal, broker)))
            server.backend.gauges["mqtt_connected"] = (
                "1 while the broker is connected.",
                lambda: bridges[0].connected,
            )
        sensors = "simulated sensors" if simulated else "sensors that report to it"
        say(f"Serving {site.name}, with {_vehicles(links)} and {sensors}.")
        # Or each full collection would stop everything while it walks the libraries and the site.
        gc.collect()
        gc.freeze()
        stack.callback(gc.unfreeze)
        loop.run(
            links,
            fleet,
            new_vehicles=new_vehicles,
            connected=lambda: all(bridge.connected for bridge in bridges),
            on_ready=lambda: _announce(server, state, http, as_json=as_json),
        )
    say("Stopped. The same command goes on from here.")


def _opened(stack: ExitStack, source: SiteSource, state: Path) -> tuple[Journal, Site, Site]:
    """The journal, the site that it was written for, and the site as it is now."""
    path = state / JOURNAL_NAME
    # A site that cannot be read must leave no state folder behind.
    site = None if path.exists() else source.read(None, time.time())
    state.mkdir(mode=0o700, parents=True, exist_ok=True)
    journal = stack.enter_context(Journal(path))
    served = sites.served_site(journal)
    if not (journal.get("facts", "serves", str) or latest_statuses(journal, 1)):
        served = None  # A start that failed binds the folder to nothing.
        journal.start_again()
    epoch_s = journal.get("facts", "epoch_s", float)
    site = site or source.read(served, epoch_s or time.time())
    return journal, served or site, site


def _connected(stack: ExitStack, site: Site, journal: Journal, choice: Choice) -> dict[str, Link]:
    """A drone keeps the system id that it had. A new one takes its number in the fleet."""
    found = stack.enter_context(
        connect(choice.urls, count=len(site.drones), timeout_s=choice.timeout_s, some_will_do=True)
    )
    known = journal.get("facts", "system_ids", dict[str, int]) or {}
    free = [drone.id for drone in site.drones if drone.id not in known]
    for link in sorted(found, key=lambda link: link.system_id > len(site.drones)):
        link.speed = max(link.speed, choice.speed or 1.0)
        if link.system_id not in known.values() and free:
            own = site.drones[link.system_id - 1].id if link.system_id <= len(site.drones) else ""
            known[free.pop(free.index(own) if own in free else 0)] = link.system_id
    by_id = {link.system_id: link for link in found}
    if strangers := [str(link) for link in found if link.system_id not in known.values()]:
        raise FlightError(
            f"The site has no drone for {', '.join(strangers)}. Its drones have the system ids "
            f"{sorted(known.values())}: set MAV_SYS_ID, or add a drone to the site."
        )
    journal.put("facts", "system_ids", known)
    links = {d.id: by_id[known[d.id]] for d in site.drones if known.get(d.id) in by_id}
    if missing := [drone.id for drone in site.drones if drone.id not in links]:
        say(f"Warning: going on without {', '.join(missing)}, which did not answer.")
    return links


def _purpose(journal: Journal, links: dict[str, Link], *, simulated: bool) -> str:
    """Simulated charges must never count for real ones."""
    aircraft = "real" if any(link.kind == "external" for link in links.values()) else "simulated"
    now = f"{aircraft} aircraft and {'simulated' if simulated else 'real'} sensors"
    if (before := journal.get("facts", "serves", str)) not in (None, now):
        raise InputError(f"{journal.path} records {before}, not {now}. Choose another --state.")
    return now


def _vehicles(links: dict[str, Link]) -> str:
    kinds: Sequence[str] = sorted({link.kind for link in links.values()})
    return " and ".join(VEHICLE_NAMES[kind] for kind in kinds)


def _announce(server: Server, state: Path, http: Http, *, as_json: bool) -> None:
    """The token goes only to a terminal, or to a program that asks: never to a log."""
    if not server.loopback and http.tls is None:
        say("Warning: without --tls-cert, anyone on the network can read the tokens as they pass.")
    token = server.tokens.operator
    if as_json:
        print(json.dumps({"url": server.url, "token": token}), flush=True)
    elif sys.stdout.isatty():
        print(f"Ready at {server.url}/#token={token}", flush=True)
    else:
        print(f"Ready at {server.url}. The tokens are in {state / FOLDER_NAME}.", flush=True)
    if http.browse:
        open_in_browser(server, state)
