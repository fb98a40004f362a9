"""The parameters that a simulated vehicle starts with."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

from wrsn_planner.missions.parameters import Demands, charger_functions, wanted_values
from wrsn_planner.missions.parameters.ardupilot import relay_of
from wrsn_planner.model import Drone, InputError, Site

CHARGER_PIN = 5
"""The main output that a simulated charger is wired to."""

_RELAY_PIN = 13
_MIDDLE_US, _TRAVEL_US = 1500, 500


def px4_parameters(site: Site, drone: Drone) -> dict[str, float]:
    """Those of an aircraft that is set up for any sortie on its site."""
    drone = replace(drone, airframe=replace(drone.airframe, firmware="px4"))
    parameters = wanted_values(Demands.of(site, drone))
    functions = charger_functions(drone.airframe.charger_switch)
    for pin, (function, (_, off)) in enumerate(functions.items(), CHARGER_PIN):
        parameters[f"PWM_MAIN_FUNC{pin}"] = function
        if off is not None and off != -1:  # PX4's simulator has no such setting, and skips it.
            parameters[f"PWM_MAIN_DIS{pin}"] = round(_MIDDLE_US + _TRAVEL_US * off)
    return parameters


def ardupilot_parameters(site: Site, drone: Drone) -> dict[str, float]:
    """Likewise. The charger is on the relay that its switch names."""
    relay = relay_of(drone.airframe)
    wiring = {f"{relay}_FUNCTION": 1, f"{relay}_PIN": _RELAY_PIN, f"{relay}_DEFAULT": 0}
    return wanted_values(Demands.of(site, drone)) | wiring


def parse_parameters(texts: Iterable[str]) -> dict[str, float]:
    """From --param NAME=VALUE."""
    parameters = {}
    for text in texts:
        name, _, number = text.partition("=")
        try:
            value = float(number)
        except ValueError:
            value = math.nan
        if not (re.fullmatch(r"\w{1,16}", name, re.ASCII) and abs(value) < 2**31):
            raise InputError(f"--param {text}: give a name and a number, such as NAV_RCL_ACT=3")
        parameters[name.upper()] = value
    return parameters


def require_known(parameters: Mapping[str, float], types: Mapping[str, type], owner: str) -> None:
    """PX4 would skip a misspelt name and cut a fraction off, and spoil a rehearsal."""
    for name, value in parameters.items():
        if name not in types:
            raise InputError(f"{owner} has no parameter {name}")
        if types[name] is int and value != int(value):
            raise InputError(f"{name} takes a whole number, not {value:g}")
