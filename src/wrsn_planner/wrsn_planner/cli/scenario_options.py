"""What `wrsn simulate` and `wrsn compare` share."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

import typer

from wrsn_planner.cli import common
from wrsn_planner.cli.common import option, positive

if TYPE_CHECKING:
    from wrsn_planner.dispatch import Hours
    from wrsn_planner.model import Site
    from wrsn_planner.simulation import Scenario

_HOUR_S = 3600.0
_PAD_ITERATIONS = 2000
_MESSAGE_EVERY_S = 60.0


@dataclass(frozen=True)
class Conditions:
    """Each field is an option of both commands."""

    days: Annotated[float, option("--days", "N", "How long to simulate.", callback=positive)] = 7.0
    drain_spread: Annotated[
        float,
        option(
            "--drain-spread",
            "SIGMA",
            "How uncertain drain_w is: the deviation of the true drain's logarithm.",
        ),
    ] = 0.3
    bursts: Annotated[float, option("--bursts", "N", "Bursts of drain, per sensor and day.")] = 1.0
    burst_factor: Annotated[
        float, option("--burst-factor", "X", "How much faster a sensor drains in a burst.")
    ] = 4.0
    burst_h: Annotated[
        float, option("--burst-hours", "H", "How long a burst lasts on average.", callback=positive)
    ] = 1.0
    failure_h: Annotated[
        float | None,
        option(
            "--failure-hours",
            "H",
            "A drone fails after this many hours of flight on average.",
            callback=positive,
        ),
    ] = None
    repair_h: Annotated[
        float, option("--repair-hours", "H", "How long a failed drone is away.")
    ] = 24.0
    hours: Annotated[
        str | None,
        option("--hours", "FROM-TO", "Fly only then, such as 6:30-20. Day 1 starts at midnight."),
    ] = None
    max_wait_s: Annotated[
        float | None,
        option(
            "--max-wait",
            "SECONDS",
            "The longest that a free drone may wait to gather requests. Default: no limit.",
        ),
    ] = None
    wait_for_all: Annotated[
        bool,
        typer.Option(
            "--wait-for-all", help="Baselines fly in rounds: nobody leaves until all are back."
        ),
    ] = False
    radio_range_m: Annotated[
        float | None,
        option(
            "--radio-range",
            "M",
            "Add the drain of relaying messages to the base over hops this long.",
            callback=positive,
        ),
    ] = None
    message_every_s: Annotated[
        float,
        option(
            "--message-every",
            "SECONDS",
            "With --radio-range, how often each sensor sends.",
            callback=positive,
        ),
    ] = _MESSAGE_EVERY_S
    voltage_noise: Annotated[
        float | None,
        option(
            "--voltage-noise",
            "PERCENT",
            "Sensors ask for nothing, and report their voltage each hour with this much noise.",
        ),
    ] = None
    seed: common.SeedOption = 0

    def scenario(self, policy: str) -> "Scenario":
        from wrsn_planner.simulation import Scenario

        return Scenario(
            self.days,
            policy,
            self.seed,
            drain_spread=self.drain_spread,
            bursts_per_day=self.bursts,
            burst_factor=self.burst_factor,
            burst_s=self.burst_h * _HOUR_S,
            failure_every_s=None if self.failure_h is None else self.failure_h * _HOUR_S,
            repair_s=self.repair_h * _HOUR_S,
            hours=None if self.hours is None else _hours(self.hours),
            max_wait_s=math.inf if self.max_wait_s is None else self.max_wait_s,
            wait_for_all=self.wait_for_all,
            voltage_noise=None if self.voltage_noise is None else self.voltage_noise / 100,
        )

    def prepared(self, site: "Site", *, optimises: bool) -> "Site":
        """The site with the pads that `pads: auto` asks for, and any relay traffic."""
        from wrsn_planner import api
        from wrsn_planner.model import Budget, InputError

        if self.radio_range_m is None and self.message_every_s != _MESSAGE_EVERY_S:
            raise InputError("--message-every has no effect without --radio-range. Give that too.")
        api.refuse_grounded(site)
        if optimises:
            common.compile_once()
        if self.radio_range_m is not None:
            from wrsn_planner.network import Radio, with_relay_drain

            site = with_relay_drain(site, Radio(self.radio_range_m, 1 / self.message_every_s))
        if site.auto_pads:
            from wrsn_planner.pads import with_pads

            given, site = len(site.pads), with_pads(site, budget=Budget(_PAD_ITERATIONS))
            if added := len(site.pads) - given:
                common.say(f"Note: this assumes {added} new pad(s); `wrsn pads` says where.")
        return site


def _hours(text: str) -> "Hours | None":
    from wrsn_planner.dispatch import Hours
    from wrsn_planner.formats.site.clock import part_of_day_s
    from wrsn_planner.model import InputError

    try:
        part_s = part_of_day_s(text)
    except ValueError:
        raise InputError(
            f"--hours is '{text}'; give two different times of day, such as 6:30-20."
        ) from None
    return None if part_s is None else Hours(*part_s)
