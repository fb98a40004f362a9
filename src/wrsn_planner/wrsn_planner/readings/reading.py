"""A reading as it arrives, and the level that a sensor's readings add up to."""

from dataclasses import dataclass, replace
from typing import Literal

Unit = Literal["joules", "volts", "percent"]
Verdict = Literal["taken", "step", "doubted", "empty", "late", "refused"]
"""What became of a reading. Only the first two move the level.

taken: it fits the history. step: the level has really jumped, as after a change of battery.
doubted: it does not fit, and counts only if the next one agrees. empty: it is only a sign of
life, with no usable level or a 0 that means "unknown". late: it is a repeat, or a newer one is
known. refused: it cannot be true of this sensor, or no sensor has this id.
"""


@dataclass(frozen=True, slots=True)
class Reading:
    """One message about a sensor's battery. Of its amounts, the first that is usable counts."""

    device_id: str
    """A sensor's `device_id` in any letter case, or its `id`."""
    energy_j: float | None = None
    voltage_v: float | None = None
    percent: float | None = None
    measured_s: float | None = None
    """On the dispatcher's clock. None: now."""
    unix_s: float | None = None
    """The sender's own time, by which late and repeated messages are known."""
    message_id: str = ""
    """The same for a message and its repeat, where the sender gives no time."""
    exact: bool = False
    """`energy_j` is the truth, even when it is 0, and is not filtered."""
    alias: str = ""
    """Another name of the device, which is tried if no sensor has the `device_id`."""
    unitless: float | None = None
    """A level that may be in volts, millivolts or percent, as decoders write `battery`."""

    def on_clock(self, now_s: float, now_unix_s: float) -> "Reading":
        """Dated on a clock that reads `now_s` at the Unix time `now_unix_s`."""
        if self.unix_s is None:
            return self
        return replace(self, measured_s=now_s - (now_unix_s - self.unix_s))


@dataclass(frozen=True, slots=True)
class Level:
    """What is believed of one sensor."""

    sensor_id: str
    time_s: float
    """When it held `energy_j`: the time of its last reading or charge."""
    energy_j: float
    uncertainty_j: float
    """One standard deviation, with the doubt about the voltage curve in it."""
    drain_w: float
    """Below 0 for a sensor that gains more than it uses."""
    drain_learned: bool
    """False while the drain is still the site's figure."""
    heard_s: float
    """When any message last came."""
    empty_s: float | None
    """When it will reach its `minimum_j`. None: it does not drain."""
    worn: bool = False
    """Its battery no longer holds its charge."""

    def energy_at(self, time_s: float) -> float:
        """A gain is not counted on, since the sun may fail."""
        return max(0.0, self.energy_j - max(0.0, self.drain_w) * max(0.0, time_s - self.time_s))
