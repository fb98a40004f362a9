"""The MQTT bridge beside the planner node."""

import pytest

from tests.builders import make_site
from tests.service.broker import Broker, chirpstack_up

pytestmark = pytest.mark.ros


def test_a_low_voltage_over_mqtt_opens_a_request_that_ros_and_the_broker_hear_of(rig):
    rig = rig(make_site(sensor={"chemistry": "li-ion", "device_id": "A84041000181C00F"}))
    broker = rig.enter_context(Broker())
    heard = broker.listen("wrsn/requests/+")
    broker.publish(*chirpstack_up("a84041000181c00f", 3.5), retain=True)
    rig.start("planner", policy="edf", mqtt=broker.url)
    rig.wait(lambda: heard and "low-battery/1/s0" in rig.seen.statuses, "the request")
    assert (heard[0][0], heard[0][1]["status"]) == ("wrsn/requests/s0", "waiting")
    rig.wait(lambda: "mqtt_bridge" in rig.node.get_node_names(), "the bridge's node")
