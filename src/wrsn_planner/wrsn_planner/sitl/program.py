"""An autopilot's own simulator, as a process with a folder to work in."""

import ctypes
import os
import shutil
import signal
import subprocess
import sys
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

from wrsn_planner.model import FlightError

_STOP_S = 3.0
_PR_SET_PDEATHSIG = 1


class Program:
    def __init__(
        self,
        name: str,
        command: Sequence[str | Path],
        folder: Path,
        environment: Mapping[str, str],
        index: int,
    ) -> None:
        """It takes `folder` over. `index` spreads a fleet over the cores."""
        self._name, self._folder, self._console = name, folder, folder / "console.txt"
        with self._console.open("wb") as console:
            self._process = subprocess.Popen(
                command,
                cwd=folder,
                env=environment,
                stdin=subprocess.DEVNULL,
                stdout=console,
                stderr=subprocess.STDOUT,
                preexec_fn=partial(_confine, index),
            )

    def require_running(self) -> None:
        if self._process.poll() is not None:
            lines = self._console.read_text(errors="replace").splitlines()
            raise FlightError("\n".join([f"{self._name} stopped. Its last output:", *lines[-8:]]))

    def close(self, record: Path | None, logs: str) -> None:
        """Its console, and the files that match `logs`, are kept in `record`."""
        self._process.send_signal(signal.SIGINT)
        try:
            self._process.wait(_STOP_S)
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()
        if record:
            record.mkdir(parents=True, exist_ok=True)
            shutil.copy(self._console, record)
            for log in self._folder.rglob(logs):
                shutil.move(log, record / f"{log.parent.name}_{log.name}")
        shutil.rmtree(self._folder, ignore_errors=True)


def _confine(index: int) -> None:
    """It dies with its host, and keeps to one core. Its threads run in lockstep, and handing over
    between cores would cost it much of its speed."""
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        cores = sorted(os.sched_getaffinity(0))
        os.sched_setaffinity(0, {cores[(os.getppid() + index) % len(cores)]})
