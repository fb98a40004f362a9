"""Flights over real MAVSDK: in this process, or in a `wrsn fly` of their own."""

import socket
import subprocess
import sys
import time
from contextlib import contextmanager

from wrsn_planner.flight import Controller, Journal, read_record, review
from wrsn_planner.flight.controller.session import open_session
from wrsn_planner.flight.journal.writer import DroneEntry
from wrsn_planner.flight.link.connection import connect
from wrsn_planner.formats import JOURNAL_NAME
from wrsn_planner.model import WrsnError

PATIENCE_S = 240.0


def until(condition, check=lambda: None):
    deadline_s = time.monotonic() + PATIENCE_S
    while not (value := condition()):
        check()
        assert time.monotonic() < deadline_s, "it did not happen in time"
        time.sleep(0.02)
    return value


def free_port():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def linked(fleet, **options):
    urls = list(dict.fromkeys(fleet.urls))
    return connect(urls, count=len(fleet.urls), timeout_s=PATIENCE_S, unshared=True, **options)


class Flight:
    def __init__(self, session, journal, links):
        self.controller, self.journal, self.links = session.controller, journal, links
        self._session = session

    def until(self, condition):
        return until(condition, self._session.check)

    def until_report(self, condition, drone_id="d1"):
        self.until(lambda: (report := self.controller.reports.get(drone_id)) and condition(report))

    def finish(self):
        self.until(lambda: self.controller.done)
        self.controller.flush()
        return review(read_record(self.journal))


@contextmanager
def flying(site, plan, fleet, **options):
    with linked(fleet, **options) as found, Journal(None) as journal:
        links = dict(zip(fleet.drone_ids, found, strict=True))
        controller = Controller(site, journal, plan=plan, speed=found[0].speed, skip_idle=True)
        with open_session(site, journal, controller, links) as session:
            yield Flight(session, journal, links)


@contextmanager
def fly_process(folder, *options, urls=()):
    command = [sys.executable, "-m", "wrsn_planner", "fly", folder, "--json", *options]
    command += [word for url in urls for word in ("--connect", url)]
    pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen(list(map(str, command)), text=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def until_journalled(process, folder, condition, drone_id="d1"):
    """Waits for another process to store such a report."""

    def stored():
        try:
            with Journal(folder / JOURNAL_NAME, control=False) as journal:
                entry = journal.get("drones", drone_id, DroneEntry)
        except WrsnError:
            return None
        return entry and entry.report and condition(entry.report) and entry.report

    def alive():
        assert process.poll() is None, process.communicate()

    return until(stored, alive)
