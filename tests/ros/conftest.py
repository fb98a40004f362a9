import importlib.util
from contextlib import ExitStack

import pytest

from tests.ros.domains import own_domain

MISSING = [name for name in ("rclpy", "wrsn_msgs") if importlib.util.find_spec(name) is None]


class WithoutRos(pytest.Module):
    def collect(self):
        pytest.skip(f"no ROS 2 here ({MISSING[0]} is missing): `make ros-test` runs these")


def pytest_pycollect_makemodule(module_path, parent):
    return WithoutRos.from_parent(parent, path=module_path) if MISSING else None


@pytest.fixture(autouse=True)
def _private_ros(monkeypatch, tmp_path):
    """Keeps each test on loopback, and away from the user's own nodes and files."""
    monkeypatch.setenv("ROS_AUTOMATIC_DISCOVERY_RANGE", "LOCALHOST")
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros-home"))
    for name in ("WRSN_ROS_LISTEN", "WRSN_ROS_PEERS", "FASTRTPS_DEFAULT_PROFILES_FILE"):
        monkeypatch.delenv(name, raising=False)
    with own_domain() as domain:
        monkeypatch.setenv("ROS_DOMAIN_ID", domain)
        yield


@pytest.fixture
def rig(tmp_path):
    """`rig(site)` gives a Rig, and ends all that it started when the test is over."""
    from tests.ros.rig import Rig

    with ExitStack() as stack:
        yield lambda site, **options: stack.enter_context(Rig(site, tmp_path, **options))


@pytest.fixture(params=["built-in", pytest.param("px4", marks=pytest.mark.px4)])
def vehicles(request):
    """The options of `Rig.start_all` for each kind of vehicle."""
    if request.param == "px4":
        return {"px4": request.getfixturevalue("px4"), "speed": 6.0}
    return {"speed": 25.0}
