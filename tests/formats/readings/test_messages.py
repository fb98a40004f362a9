"""Network servers' messages, and the battery fields of common decoders."""

import pytest

from tests.readings.histories import History, make_sensor
from wrsn_planner.formats.readings.messages import readings_in
from wrsn_planner.readings import Reading

NOW, UNIX_S = "2033-05-18T03:33:20.000000123Z", 2e9
CHIRPSTACK = {"time": NOW, "deviceInfo": {"devEui": "01", "deviceName": "well"}}


@pytest.mark.parametrize(
    ("decoded", "share"),
    [
        ({"BatV": 3.7, "Bat_status": 3}, 0.46),
        ({"BAT": 3.7}, 0.46),
        ({"Bat": "3.7 V"}, 0.46),
        ({"battery": 37, "temperature": 3.7}, 0.37),
        ({"battery": 3.7}, 0.46),
        ({"battery": 3700}, 0.46),
        ({"battery": 87.5}, 0.875),
        ({"battery_voltage": {"displayName": "Battery voltage", "unit": "V", "value": 3.7}}, 0.46),
        ({"batteryLevel": 3.7}, 0.46),
        ({"vdd": 3700}, 0.46),
        ({"data": {"battery": {"voltage": 3.7, "percentage": 10}}}, 0.46),
        ({"battery_percent": 3.7}, 0.037),
        ({"voltage": 3.7, "battery_low": True, "battery": None}, None),
        ({"battery": 0}, None),
        ({"battery": 255}, None),
    ],
)
def test_a_decoders_battery_is_found_in_either_servers_message(decoded, share):
    things_stack = {"end_device_ids": {"dev_eui": "01", "device_id": "well"}, "received_at": NOW}
    things_stack["uplink_message"] = {"decoded_payload": decoded}
    (reading,) = readings_in(things_stack, {})
    assert [reading] == readings_in(CHIRPSTACK | {"object": decoded}, {})
    assert (reading.device_id, reading.alias, reading.unix_s) == ("01", "well", UNIX_S)
    history = History(make_sensor())
    history.say(voltage_v=reading.voltage_v, percent=reading.percent, unitless=reading.unitless)
    assert (history.estimate and history.share) == pytest.approx(share, abs=0.04)


@pytest.mark.parametrize(
    ("status", "percent"),
    [
        ({"batteryLevel": 12.5, "batteryLevelUnavailable": False}, 12.5),
        ({"batteryLevel": 12.5, "batteryLevelUnavailable": True}, None),
        ({"batteryLevel": 12.5, "externalPowerSource": True}, None),
        ({"margin": 7}, None),
    ],
)
def test_a_status_counts_unless_it_says_that_it_knows_nothing(status, percent):
    assert readings_in(CHIRPSTACK | status, {})[0].percent == percent


def test_the_last_status_in_an_uplink_keeps_its_own_time():
    status = {"f_cnt": 3, "value": 40, "received_at": "2033-05-18T02:33:20Z"}
    message = {"end_device_ids": {"device_id": "well"}, "received_at": NOW}
    alive, older = readings_in(
        message | {"uplink_message": {"last_battery_percentage": status}}, {}
    )
    assert alive == Reading("well", unix_s=UNIX_S, alias="well")
    assert (older.percent, older.unix_s) == (40, UNIX_S - 3600)


def test_the_volts_of_a_frame_count_though_its_status_came_first():
    history = History()
    history.say(percent=90, unix_s=UNIX_S)
    assert history.say(voltage_v=3.4, unix_s=UNIX_S).verdict == "taken"
    assert history.share < 0.2


@pytest.mark.parametrize("time", [2e9, 2e12, "2000000000000000000", "2033-05-18 05:33:20+02:00"])
def test_a_time_may_be_written_in_any_usual_way(time):
    (reading,) = readings_in({"sensor_id": 7, "voltage": 3.6, "timestamp": time}, {})
    assert reading == Reading("7", voltage_v=3.6, unix_s=UNIX_S)
