import copy

import numpy as np
import pytest
from pytest import approx
from pyulog import ULog

from tests.calibration.logs import write_log
from tests.sitl.items import hop
from wrsn_planner.model import Airframe, MeasuredPower


@pytest.fixture
def hover_w(wrsn, tmp_path, monkeypatch):
    """Calibrates a log whose parsed topics `change` has had."""
    path = write_log(tmp_path / "a.ulg", Airframe(power=MeasuredPower(400, 400)), hop(200, 0))

    def calibrate(change):
        log = ULog(str(path))
        change(log)
        monkeypatch.setattr("pyulog.ULog", lambda *_: log)
        run = wrsn("calibrate", path, "--json")
        return run.stderr if run.status else run.json["fleet"]["hover_w"]

    return calibrate


def added(log, like, name=None, **data):
    topic = copy.deepcopy(log.get_dataset(like))
    topic.name, topic.multi_id = name or like, int(name is None)
    topic.data |= {
        key: np.broadcast_to(v, topic.data["timestamp"].shape) for key, v in data.items()
    }
    log.data_list.append(topic)


@pytest.mark.parametrize(
    "first, second, fields",
    [(0.5, 0.5, {"id": 2}), (1, 1, {"id": 1}), (1, 0.95, {"id": 2, "source": 2}), (1, None, {})],
)
def test_each_pack_counts_once(hover_w, first, second, fields):
    def change(log):
        data = log.get_dataset("battery_status").data = dict(log.get_dataset("battery_status").data)
        current_a = data["current_a"]
        data |= {"current_a": first * current_a, "id": np.ones(len(current_a))}
        added(log, "battery_status", current_a=second * current_a if second else -1, **fields)

    assert hover_w(change) == approx(400, rel=0.02)


@pytest.mark.parametrize(
    "topic, field",
    [
        ("vehicle_status", "vehicle_type"),
        ("vehicle_status", "arming_state"),
        ("vehicle_status", "nav_state"),
        ("position_setpoint_triplet", "current.cruising_speed"),
    ],
)
def test_an_older_log_without_a_field(hover_w, topic, field):
    assert hover_w(lambda log: log.get_dataset(topic).data.pop(field)) == approx(400, rel=0.02)


def test_a_log_without_a_satellite_fix(hover_w):
    def change(log):
        data = log.get_dataset("vehicle_global_position").data
        place = {"x": 0, "y": (data["lon"] - data["lon"][0]) * 76_000, "z": -data.pop("alt")}
        added(log, "vehicle_global_position", "vehicle_local_position", xy_valid=1, **place)

    assert hover_w(change) == approx(400, rel=0.02)


def test_a_drone_that_was_armed_and_never_took_off(hover_w):
    message = hover_w(lambda log: added(log, "battery_status", "vehicle_land_detected", landed=1))
    assert "never flew" in message
