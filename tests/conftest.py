import json
import os
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from wrsn_planner.sitl import Fleet

settings.register_profile(
    "repeatable", deadline=None, derandomize=True, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("repeatable")

# Read once: the fixture below hides it from the tests that do not ask for PX4.
PX4 = os.environ.get("WRSN_PX4")
ARDUPILOT = os.environ.get("WRSN_ARDUPILOT")
RACED = "Failed with vehicles running"


def pytest_addoption(parser):
    parser.addoption("--retry-links", action="store_true", help="see tests/conftest.py")


def pytest_collection_modifyitems(config, items):
    """A test that has started simulated vehicles may run once more. It races on a busy machine:

    - The vehicles' clock runs on, at up to 100 times real time, while the test's process waits
      for a core. A fault or an order then comes later in the flight than the test meant.
    - wrsn takes 3 s of wall time without telemetry for a lost link, and MAVSDK gives up on an
      answer after as little as 0.5 s.
    - A free UDP port is released before its listener binds it, and another worker may take it.
    """
    for item in items if config.getoption("--retry-links") else ():
        if not (item.get_closest_marker("px4") or item.get_closest_marker("ardupilot")):
            item.add_marker(pytest.mark.flaky(reruns=1, only_rerun=[RACED]))


@pytest.hookimpl(wrapper=True)
def pytest_runtest_call(item):
    started = []
    with pytest.MonkeyPatch.context() as patch:
        start = Fleet.__init__
        patch.setattr(Fleet, "__init__", lambda *args: started.append(True) or start(*args))
        try:
            return (yield)
        except (Exception, pytest.fail.Exception) as error:
            if started and item.get_closest_marker("flaky"):
                raise AssertionError(f"{RACED}: {error}") from error
            raise


@pytest.fixture(autouse=True)
def _no_real_sitl_unasked(request, monkeypatch):
    monkeypatch.delenv("WRSN_ARDUPILOT", raising=False)
    if request.node.get_closest_marker("px4") is None:
        monkeypatch.delenv("WRSN_PX4", raising=False)


@pytest.fixture(scope="session")
def shared_data():
    """Reference data that belongs to its publishers and is not part of the repository."""
    beside = Path(__file__).resolve().parents[2] / "shared" / "data"
    folder = Path(os.environ.get("WRSN_DATA", beside))
    if not folder.is_dir():
        pytest.skip("no reference data: set WRSN_DATA to its folder")
    return folder


@pytest.fixture(scope="session")
def px4():
    if not PX4:
        pytest.skip("no PX4: set WRSN_PX4 to a PX4 SITL build")
    return Path(PX4)


@pytest.fixture(scope="session")
def ardupilot():
    if not ARDUPILOT:
        pytest.skip("no ArduPilot: set WRSN_ARDUPILOT to the arducopter program of a SITL build")
    return Path(ARDUPILOT)


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    names = ("chromium", "chromium-browser", "google-chrome")
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        pytest.skip("no Chromium on the PATH")
    with playwright.sync_playwright() as driver:
        chromium = driver.chromium.launch(executable_path=path, timeout=240_000)
        yield chromium
        chromium.close()


@dataclass
class Run:
    status: int
    stdout: str
    stderr: str

    @property
    def json(self):
        return json.loads(self.stdout)


@pytest.fixture
def wrsn(capfd):
    """Runs the command line in this process: `wrsn("plan", path, "--json").json`."""
    from wrsn_planner.cli.main import run

    def call(*arguments):
        capfd.readouterr()
        status = run([str(argument) for argument in arguments])
        return Run(status, *capfd.readouterr())

    return call
