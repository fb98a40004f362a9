"""How often the vehicle sends each message, and what a real telemetry port makes of that."""

from collections.abc import Iterator
from functools import cache

from wrsn_planner.packets import Message, mavlink

PORT_RATE_BYTES = 1200
"""A second: the stock MAV_0_RATE."""

_FRAME_BYTES = 12
_LEAST_SCALE = 0.05
_SHORTEST_S, _LONGEST_S = 0.01, 2000.0
_CATCH_UP_S = 0.2
"""A stream that is further behind than this, as after a skip, drops what it has missed."""


def _intervals(**rates_hz: float) -> dict[int, float]:
    return {getattr(mavlink, f"MAVLINK_MSG_ID_{name}"): 1 / hz for name, hz in rates_hz.items()}


_PLAIN = _intervals(
    BATTERY_STATUS=1,
    EXTENDED_SYS_STATE=2,
    GLOBAL_POSITION_INT=2,
    GPS_RAW_INT=1,
    HOME_POSITION=1,
    LOCAL_POSITION_NED=1,
    SYS_STATUS=1,
)
_STOCK = _intervals(
    ALTITUDE=1,
    ATTITUDE=15,
    ATTITUDE_QUATERNION=10,
    ATTITUDE_TARGET=2,
    BATTERY_STATUS=0.5,
    ESTIMATOR_STATUS=0.5,
    EXTENDED_SYS_STATE=1,
    GLOBAL_POSITION_INT=5,
    GPS_RAW_INT=5,
    HOME_POSITION=0.5,
    LOCAL_POSITION_NED=1,
    NAV_CONTROLLER_OUTPUT=1,
    OPEN_DRONE_ID_LOCATION=1,
    OPEN_DRONE_ID_SYSTEM=1,
    POSITION_TARGET_GLOBAL_INT=1,
    POSITION_TARGET_LOCAL_NED=1.5,
    RC_CHANNELS=5,
    SCALED_PRESSURE=1,
    SERVO_OUTPUT_RAW=1,
    SYS_STATUS=1,
    VFR_HUD=4,
    VIBRATION=0.1,
)
"""What a multicopter with no extras sends in PX4's mode Normal."""
_ON_REQUEST = _intervals(LANDING_TARGET=1, NAMED_VALUE_FLOAT=1)
"""Off until they are asked for."""
_UNSCALED = _intervals(HEARTBEAT=1, MISSION_CURRENT=1)


class Streams:
    """From one boot to the next. Times are on the vehicle's clock."""

    def __init__(self, *, stock: bool) -> None:
        self.stock = stock
        self._defaults = _STOCK if stock else _PLAIN
        self.intervals_s = dict(self._defaults)
        """As they are set, before scaling. A stream that is off is missing."""
        self._sent_s: dict[int, float] = {}

    def set_interval(self, message_id: int, seconds: float) -> None:
        """As in SET_MESSAGE_INTERVAL, 0 is the default and less than that is off."""
        if message_id in self._defaults or message_id in _ON_REQUEST:
            self.intervals_s.pop(message_id, None)
            if seconds > 0 or (seconds == 0 and message_id in self._defaults):
                interval_s = seconds or self._defaults[message_id]
                self.intervals_s[message_id] = min(max(_SHORTEST_S, interval_s), _LONGEST_S)

    def due(self, now_s: float) -> Iterator[int]:
        """PX4 slows all streams alike, until they fit the port's rate."""
        spare = PORT_RATE_BYTES - _size(mavlink.MAVLINK_MSG_ID_HEARTBEAT)
        load = sum(_size(id_) / interval_s for id_, interval_s in self.intervals_s.items())
        scale = max(_LEAST_SCALE, spare / max(spare, load))
        scaled = {id_: interval_s / scale for id_, interval_s in self.intervals_s.items()}
        for message_id, interval_s in (scaled | _UNSCALED).items():
            earliest_s = now_s - interval_s - _CATCH_UP_S
            sent_s = max(self._sent_s.get(message_id, now_s - interval_s), earliest_s)
            while sent_s + interval_s <= now_s + 1e-6:
                sent_s += interval_s
                yield message_id
            self._sent_s[message_id] = sent_s


@cache
def _size(message_id: int) -> int:
    return int(mavlink.mavlink_map[message_id].unpacker.size) + _FRAME_BYTES


@cache
def ballast(message_id: int) -> Message:
    """A message that only takes up room. It holds no zeros, since MAVLink 2 cuts those off."""
    kind = mavlink.mavlink_map[message_id]
    lengths = dict(zip(kind.ordered_fieldnames, kind.array_lengths, strict=True))
    values = [1e-6 if field_type == "float" else 1 for field_type in kind.fieldtypes]
    return kind(*([v] * lengths[n] or v for n, v in zip(kind.fieldnames, values, strict=True)))
