"""Telling that a landing has ended, where the autopilot itself does not."""

_STILL_S, _STILL_M = 8.0, 0.5
"""The slowest landing sinks 2.4 m in this time."""
_MOVED_M = 1.5


class Touchdown:
    def __init__(self) -> None:
        self.unnoticed = False
        """The vehicle is told to sink, and its height has stopped changing."""
        self._since: tuple[float, float] | None = None

    def follow(self, boot_s: float, height_m: float, *, aloft: bool, landing: bool) -> None:
        """`aloft` and `landing` are the autopilot's own word."""
        since_s, from_m = self._since or (boot_s, height_m)
        moved_m = abs(height_m - from_m)
        if self.unnoticed and aloft and moved_m < _MOVED_M:
            return
        still = aloft and landing and moved_m < _STILL_M
        self._since = (since_s, from_m) if still else None
        self.unnoticed = still and boot_s - since_s >= _STILL_S
