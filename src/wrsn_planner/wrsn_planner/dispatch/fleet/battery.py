"""What a drone's gauge shows, and what the dispatcher has learnt of its battery."""

import math

from wrsn_planner.model import Airframe

GAUGE_STEP = 0.01
"""An autopilot reports its battery in hundredths, and may never show the last of them."""
FULL = 1 - GAUGE_STEP
TELLING = 0.25
"""A drone that has spent this share of its battery as planned drains as planned."""
LAG_S = 12.0
REPORTS_TO_BELIEVE = 3
"""One stray reading must not turn a drone round."""


class Battery:
    def __init__(self, airframe: Airframe, energy_j: float) -> None:
        self.energy_j, self.known = energy_j, False
        self.most_j = airframe.battery_j
        """Less, if it has stopped taking charge a little short of full."""
        self.reserve_j = airframe.reserve_j
        """More, if the autopilot's own gauge would start a failsafe above the site's reserve."""
        self._own_factor = self._reported_factor = 1.0
        self.mark: tuple[float, float] | None = None
        """The energy and time from which its pad's charging is judged."""
        self._airframe = airframe
        self._doubts, self._doubted_s = 0, -math.inf

    @property
    def floor_j(self) -> float:
        return self.reserve_j + self._airframe.margin * self._airframe.battery_j

    @property
    def least_j(self) -> float:
        """A tour that is known to cost more than planned may use half of the margin."""
        return (self.reserve_j + self.floor_j) / 2

    @property
    def drain_factor(self) -> float:
        """Energy really spent over energy planned."""
        return max(self._own_factor, self._reported_factor)

    @property
    def full(self) -> bool:
        return self.energy_j >= FULL * self.most_j

    def read(self, energy_j: float | None) -> bool:
        """Take a reading in. True if the battery has just become known, unknown or full."""
        was_known, was_full, self.known = self.known, self.full, False
        if energy_j is not None and 0 <= energy_j < math.inf:
            self.energy_j, self.known = min(energy_j, self._airframe.battery_j), True
            if self.energy_j > self.most_j:
                self.most_j = self._airframe.battery_j
        return self.known != was_known or (self.full and not was_full)

    def count_as_full(self) -> None:
        self.most_j = self.energy_j

    def move_mark(self, now_s: float) -> bool:
        """True if the gauge has risen a step since the mark, which then moves up to it."""
        mark_j, mark_s = self.mark or (self.energy_j, now_s)
        risen = self.energy_j >= mark_j + GAUGE_STEP * self._airframe.battery_j * 0.9
        self.mark = (self.energy_j, now_s) if risen else (min(mark_j, self.energy_j), mark_s)
        return risen

    def drop_mark(self) -> None:
        self.mark = None

    def confirms(self, short: bool, measured_s: float) -> bool:
        """Whether enough reports in a row have shown too little energy."""
        if not short or measured_s > self._doubted_s:
            self._doubts, self._doubted_s = self._doubts + 1 if short else 0, measured_s
        return self._doubts >= REPORTS_TO_BELIEVE

    def learn(self, drain_factor: float) -> None:
        self._own_factor = drain_factor

    def take_limits(self, drain_factor: float, failsafe_j: float) -> bool:
        """From its executor's estimator. True if they have changed by enough to plan anew."""
        airframe, before = self._airframe, (self.drain_factor, self.reserve_j)
        within_margin = (drain_factor - 1) * airframe.usable_j < self.floor_j - self.least_j
        self._reported_factor = 1.0 if within_margin else round(drain_factor, 2)
        reserve_j = max(airframe.reserve_j, failsafe_j)
        step_j = 2 * GAUGE_STEP * airframe.battery_j
        if abs(reserve_j - self.reserve_j) >= step_j or reserve_j == airframe.reserve_j:
            self.reserve_j = reserve_j
        return before != (self.drain_factor, self.reserve_j)

    def drain_shown(self, spent_j: float, planned_j: float, hover_w: float) -> float:
        """The drain factor that a flight so far shows, or the known one if it shows none.

        Neither the gauge's steps nor a few seconds lost at take-off are a rate.
        """
        battery_j = self._airframe.battery_j
        noise_j = max(2 * GAUGE_STEP * battery_j, LAG_S * hover_w)
        if planned_j >= 2.5 * noise_j and spent_j - planned_j > noise_j:
            return round(min(spent_j, battery_j) / planned_j, 2)
        cleared = planned_j >= TELLING * battery_j and math.isfinite(spent_j)
        return 1.0 if cleared else self.drain_factor

    def spendable_j(self, energy_j: float) -> float:
        """The planned energy that a battery with this much in it is good for."""
        spendable_j = energy_j - self.floor_j
        if self.drain_factor > 1:
            return min(spendable_j, (energy_j - self.least_j) / self.drain_factor)
        return spendable_j

    def need_j(self, planned_j: float) -> float:
        """What the gauge must show at a station for a tour that is planned to take this much."""
        floor_j = max(self.least_j, self.floor_j - GAUGE_STEP * self._airframe.battery_j)
        return max(floor_j + planned_j, self.least_j + planned_j * self.drain_factor) - 1e-6
