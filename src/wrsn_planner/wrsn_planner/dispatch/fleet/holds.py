"""What keeps a drone waiting, and until when. A restart forgets it all."""

import math


class Holds:
    def __init__(self, now_s: float) -> None:
        self.note = ""
        """What its next take-off waits for."""
        self.traffic_s: tuple[float, float] | None = None
        """Since when other drones have held that take-off, and when to look again."""
        self.stranded = ""
        """Why it cannot leave where it stands, or can reach nowhere that it could charge."""
        self.retry_s = -math.inf
        self.fit_s = now_s
        """When it was last known to be fit to be given work."""

    def wait(self, note: str = "", traffic_s: tuple[float, float] | None = None) -> None:
        self.note, self.traffic_s = note, traffic_s

    def strand(self, why: str) -> None:
        self.stranded = why

    def unstrand(self) -> None:
        self.stranded = ""

    def retry_at(self, time_s: float) -> None:
        self.retry_s = time_s

    def found_fit(self, now_s: float) -> None:
        self.fit_s = now_s


class Interval:
    """Keeps something from being done too often."""

    def __init__(self) -> None:
        self._last_s = -math.inf

    def due(self, now_s: float, every_s: float, since_s: float = -math.inf) -> bool:
        if due := now_s >= max(self._last_s, since_s) + every_s:
            self._last_s = now_s
        return due
