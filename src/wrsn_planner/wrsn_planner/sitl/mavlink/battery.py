"""A battery's reading as MAVLink carries it."""

from typing import Any

from wrsn_planner.sitl.vehicle.gauge import Reading

_UNKNOWN = 0xFFFF
_MOST_CENTIAMPS = _NO_TEMPERATURE = 2**15 - 1


def battery_fields(reading: Reading | None) -> tuple[int, int, int]:
    """Millivolts, centiamperes and percent, as SYS_STATUS has them."""
    if reading is None:
        return _UNKNOWN, -1, -1
    centiamps = -1 if reading.amps is None else min(_MOST_CENTIAMPS, round(reading.amps * 100))
    return min(_UNKNOWN - 1, round(reading.volts * 1000)), centiamps, round(reading.shown * 100)


def send_battery(mav: Any, reading: Reading | None) -> None:
    first_mv, centiamps, percent = battery_fields(reading)
    # What does not fit the first cell's field goes on in the second.
    rest_mv = round(reading.volts * 1000) - first_mv if reading else 0
    cells = [first_mv, rest_mv or _UNKNOWN, *[_UNKNOWN] * 8]
    for pack in range(reading.packs if reading else 1):
        mav.battery_status_send(pack, 1, 1, _NO_TEMPERATURE, cells, centiamps, -1, -1, percent)
