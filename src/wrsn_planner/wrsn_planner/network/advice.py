"""Which rules to run on one network, and how much to recharge."""

from dataclasses import dataclass

from wrsn_planner.network.lifetime import LOOK_AHEAD, Life, live
from wrsn_planner.network.programs import longest_possible
from wrsn_planner.network.rules import RECHARGE_RULES, SINK_RULES
from wrsn_planner.network.scenario import Scenario

_AMOUNT_STEP = 0.05


@dataclass(frozen=True)
class Advice:
    lives: dict[tuple[str, str], Life]
    """By sink rule and recharge rule, the simplest first and look-ahead last."""
    sink: str
    recharge: str
    """The simplest pair of those that live longest."""
    least_amount: float
    """The least recharge, in steps of 5%, with which that pair lives as long."""
    upper_bound: int | None


def advise(scenario: Scenario, amount: float, seed: int = 0) -> Advice:
    pairs = [(sink, recharge) for recharge in RECHARGE_RULES for sink in SINK_RULES]
    lives = {pair: live(scenario, *pair, amount, seed) for pair in (*pairs, (LOOK_AHEAD,) * 2)}
    # A random walk's lifetime is one draw, which nobody should plan on.
    best = max((p for p in lives if p[0] != "random"), key=lambda pair: lives[pair].lifetime)
    least = amount
    # Lifetime all but never falls as the amount rises, so bisection finds the least.
    low, high = 0, int(amount / _AMOUNT_STEP + 0.999)
    while low < high:
        middle = (low + high) // 2
        trial = round(middle * _AMOUNT_STEP, 2)
        if live(scenario, *best, trial, seed).lifetime >= lives[best].lifetime:
            high, least = middle, trial
        else:
            low = middle + 1
    return Advice(lives, *best, least, longest_possible(scenario, amount))
