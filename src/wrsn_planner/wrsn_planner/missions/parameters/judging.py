"""A vehicle's parameters, judged by its firmware's table."""

from wrsn_planner.missions.parameters import ardupilot, px4
from wrsn_planner.missions.parameters.demands import Demands
from wrsn_planner.missions.parameters.rule import Finding, Table, Values
from wrsn_planner.model import Airframe

_TABLES = {"px4": px4.TABLE, "ardupilot": ardupilot.TABLE}


def table_of(airframe: Airframe) -> Table:
    return _TABLES[airframe.firmware]


def wanted_values(demands: Demands) -> dict[str, float]:
    """With these and a charger output, a vehicle has no finding. Integers are ints."""
    rules = table_of(demands.airframe).rules(demands, {})
    return dict(sorted((rule.parameter, rule.wanted) for rule in rules))


def names_to_read(demands: Demands, held: Values) -> list[str]:
    """The list grows with what is `held`, so ask again until it brings nothing new."""
    table = table_of(demands.airframe)
    outputs = table.charger_names(demands, held) if demands.charges else ()
    return [*(rule.parameter for rule in table.rules(demands, held)), *outputs]


def findings(demands: Demands, held: Values) -> list[Finding]:
    """Those that block come first."""
    table = table_of(demands.airframe)
    found = list(table.charger_findings(demands, held)) if demands.charges else []
    found += filter(None, (rule.judge(held) for rule in table.rules(demands, held)))
    return sorted(found, key=lambda finding: not finding.blocks)
