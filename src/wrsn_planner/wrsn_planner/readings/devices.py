"""Which sensor a reading belongs to."""

import re
from collections.abc import Iterable

from wrsn_planner.model import Sensor
from wrsn_planner.readings.reading import Reading

_EUI = re.compile(r"(?:eui-|0x)?((?:[0-9a-f]{2}[-: ]?){7}[0-9a-f]{2})")


def device_key(device_id: str) -> str:
    """The same for each way of writing an id: any letter case, a DevEUI with separators, and a
    number whose leading zeros a spreadsheet has dropped."""
    key = device_id.strip().casefold()
    eui = _EUI.fullmatch(key)
    key = re.sub("[-: ]", "", eui[1]) if eui else key
    return key.lstrip("0") or key if key.isdecimal() else key


class Devices:
    """A name that fits two sensors equally well finds neither."""

    def __init__(self, sensors: Iterable[Sensor]) -> None:
        self._by_id = {sensor.id: sensor for sensor in sensors}
        everyone = self._by_id.values()
        self._by_device = _unique((s.device_id, s) for s in everyone if s.device_id)
        self._by_name = _unique((s.id, s) for s in everyone)

    def find(self, reading: Reading) -> Sensor | None:
        return self.named(reading.device_id) or self.named(reading.alias)

    def named(self, name: str) -> Sensor | None:
        key, exact = device_key(name), self._by_id.get(name)
        if exact and exact.device_id is None:
            return exact
        return self._by_device.get(key) or exact or self._by_name.get(key)


def _unique(names: Iterable[tuple[str, Sensor]]) -> dict[str, Sensor | None]:
    found: dict[str, Sensor | None] = {}
    for name, sensor in names:
        key = device_key(name)
        found[key] = None if key in found else sensor
    return found
