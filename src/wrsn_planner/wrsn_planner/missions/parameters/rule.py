"""A rule for one parameter, and what is found when a vehicle breaks it."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from wrsn_planner.missions.parameters.demands import Demands

Values = Mapping[str, float]
"""Parameters by name. One that a vehicle lacks is left out."""


@dataclass(frozen=True, slots=True)
class Finding:
    parameter: str
    value: float | None
    wanted: float | None
    blocks: bool
    """Whether it forbids arming. Otherwise it is a caution."""
    message: str


class Case(NamedTuple):
    """Values that are not wanted, and what they would do."""

    applies: Callable[[float], bool]
    effect: str
    blocks: bool = False


@dataclass(frozen=True, slots=True)
class Rule:
    parameter: str
    wanted: float
    """An int where PX4's parameter is one."""
    cases: tuple[Case, ...] = ()
    """The first that applies is reported. A value that meets none is accepted."""

    def judge(self, held: Values) -> Finding | None:
        name, wanted, value = self.parameter, self.wanted, held.get(self.parameter)
        if value is None:
            needed = any(case.blocks for case in self.cases)
            message = f"{name} could not be read. It should be {wanted:g}."
            return Finding(name, None, wanted, needed, message) if self.cases else None
        for case in self.cases:
            if case.applies(value):
                message = f"{name} is {value:g}, so {case.effect}. Set it to {wanted:g}."
                return Finding(name, value, wanted, case.blocks, message)
        return None


class Table(NamedTuple):
    """All that wrsn makes of one firmware's parameters."""

    rules: Callable[[Demands, Values], Iterable[Rule]]
    charger_names: Callable[[Demands, Values], Iterable[str]]
    charger_findings: Callable[[Demands, Values], Iterable[Finding]]
    """For what only the vehicle can tell, such as the charger's pin."""
    unexported: Callable[[Demands], list[str]]
    """What a crew must set for the charger, besides the exported values."""
    on_link_loss: Callable[[Values], str | None]
    """What it does in a mission without a ground station; None if it goes on."""
    failsafe_gauge: Callable[[Values], float]
    """The reading of its own gauge at which it acts; 0 if it only warns."""


def among(*values: float) -> Callable[[float], bool]:
    return lambda value: value in values


def other_than(*values: float) -> Callable[[float], bool]:
    return lambda value: value not in values


def above(limit: float) -> Callable[[float], bool]:
    return lambda value: value > limit


def below(limit: float) -> Callable[[float], bool]:
    return lambda value: value < limit
