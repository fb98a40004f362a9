"""A console served over the rig: the real controller, journal, executors and HTTP server."""

import threading
import time
from contextlib import ExitStack

from tests.flight.rig import Rig
from wrsn_planner.flight import Controller, Journal
from wrsn_planner.service.api import Tokens, serving
from wrsn_planner.service.console import console

IDLE_TICK_S = 0.2


class _LiveRig(Rig):
    """Its controller reads the real wall clock, by which the API tells each link's age."""

    def _start_controller(self):
        self.controller = Controller(
            self.site,
            self.journal,
            plan=self.plan,
            speed=1 / IDLE_TICK_S,
            listener=self.news.append,
        )


class Stage:
    """The fleet's clock creeps on by itself, so that drones stay heard, and `run` hurries it."""

    def __init__(self, site, folder, background=None, plan=None):
        self.tokens, self.port = Tokens.fresh(), 0
        self._journal = Journal(folder / "journal.sqlite")
        self.rig = _LiveRig(site, plan, journal=self._journal)
        self._background, self._serving = background, ExitStack()
        self._lock, self._stop = threading.RLock(), threading.Event()
        self._thread = threading.Thread(target=self._creep)

    def __enter__(self):
        self.start_server()
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._stop.set()
        self._thread.join()
        self.stop_server()
        self._journal.close()

    @property
    def controller(self):
        return self.rig.controller

    def run(self, until=None, limit_s=6000):
        with self._lock:
            self.rig.run(until, limit_s)
            self.controller.flush()

    def frozen(self):
        """Within this, time passes only in `run`."""
        return self._lock

    def start_server(self):
        extend = console(self._background)
        server = serving(self.controller, self._journal, self.tokens, port=self.port, extend=extend)
        self.url = self._serving.enter_context(server).url
        self.port = int(self.url.rpartition(":")[2])

    def stop_server(self):
        self._serving.close()

    def restart_controller(self):
        """From the journal alone, as a new process would."""
        with self._lock:
            self.rig.kill_controller(for_s=0)
            self.rig.tick()

    def _creep(self):
        while not self._stop.is_set():
            with self._lock:
                self.rig.tick()
            time.sleep(IDLE_TICK_S)
