"""The output that switches the charger, and any others that its command would move.

Which pin that is, only the vehicle can tell. So nothing here is exported.
"""

from collections.abc import Iterator
from typing import NamedTuple

from wrsn_planner.missions.parameters.rule import Case, Finding, Rule, Values
from wrsn_planner.model import ChargerSwitch, Command

ANY_OUTPUT = "*_FUNCn"
_FIRST_ACTUATOR, _GRIPPER = 301, 430
_DO_GRIPPER = 211
_ZEROED = (5, 6)
"""A mission item carries these parameters as integers, so "leave as it is" arrives as 0."""
_CHANNELS = {"PWM_MAIN": 16, "PWM_AUX": 16, "PCA9685": 16, "UAVCAN_SV": 8}
"""The drivers with general outputs, and the most that each has. The others drive motors."""
_GROUP = 8
_LEVELS = ("MIN", "MAX", "DIS", "FAIL")
_OFF_WITHIN = 0.25
"""The share of the way from "off" to "on" within which an output still counts as off."""


class _Output(NamedTuple):
    driver: str
    channel: int

    def name(self, setting: str) -> str:
        return f"{self.driver}_{setting}{self.channel}"


def charger_functions(switch: ChargerSwitch) -> dict[int, tuple[float | None, float | None]]:
    """The output functions that switch the charger, with their values for on and off."""
    on, off = switch.on, switch.off
    if switch.command == _DO_GRIPPER:
        return {_GRIPPER: (1.0 if on[1] else -1.0, 1.0 if off[1] else -1.0)}
    if switch.command != Command.SET_ACTUATOR:
        return {}
    return {_FIRST_ACTUATOR + i: (on[i], off[i]) for i in range(6) if on[i] != off[i]}


def output_names(switch: ChargerSwitch, held: Values) -> Iterator[str]:
    """What is worth reading, given what has been. A parameter that the vehicle lacks costs the most
    on a radio, so each group of channels is asked for only when its first exists."""
    functions = charger_functions(switch)
    if not functions:
        return
    yield "UAVCAN_ENABLE"
    for driver, channel in _all_outputs():
        first = channel - (channel - 1) % _GROUP
        needs = _Output(driver, first if channel > first else channel - 1)
        running = driver != "UAVCAN_SV" or held.get("UAVCAN_ENABLE")
        if running and (needs.channel == 0 or needs.name("FUNC") in held):
            yield _Output(driver, channel).name("FUNC")
    for function in functions:
        for output in _outputs_with(function, held):
            yield from (f"{output.driver}_REV", *map(output.name, _LEVELS))


def output_findings(switch: ChargerSwitch, held: Values) -> Iterator[Finding]:
    yield from _switch_findings(switch)
    for function, (on, off) in charger_functions(switch).items():
        outputs = _outputs_with(function, held)
        if not outputs:
            message = (
                f"No output has the function {_label(function)} ({function}), so the charger would "
                "never switch on. Give it to the charger's pin, under Actuators in QGroundControl."
            )
            yield Finding(ANY_OUTPUT, None, function, True, message)
        for output in outputs[1:]:
            message = (
                f"{output.name('FUNC')} and {outputs[0].name('FUNC')} are both {function}, so the "
                "charger's command moves both outputs. Only the charger's should have that value."
            )
            yield Finding(output.name("FUNC"), function, None, False, message)
        if on is not None and off is not None:
            for output in outputs:
                yield from filter(
                    None, (r.judge(held) for r in _level_rules(output, on, off, held))
                )
    if switch.command == Command.SET_ACTUATOR:
        yield from _bystanders(switch, held)


def _switch_findings(switch: ChargerSwitch) -> Iterator[Finding]:
    def found(blocks: bool, message: str) -> Finding:
        return Finding(
            "charger_switch", switch.command, Command.SET_ACTUATOR.value, blocks, message
        )

    if switch.command != Command.SET_ACTUATOR:
        yield found(
            False,
            f"charger_switch sends command {switch.command}, and only with 187 can the parameters "
            "show that the charger follows. PX4 refuses a mission with a servo or relay command "
            "(181 to 184). Try the switch on the bench.",
        )
    elif any(index is None or round(index) for index in (switch.on[6], switch.off[6])):
        yield found(True, "PX4 ignores charger_switch unless its seventh parameter is 0.")
    elif any(None in values for values in charger_functions(switch).values()):
        yield found(
            True,
            "charger_switch sets an actuator in only one of `on` and `off`, so it would never "
            "switch back. Give it a value in both.",
        )


def _level_rules(output: _Output, on: float, off: float, held: Values) -> Iterator[Rule]:
    """An output rests at its disarmed value also in flight, until its first command."""
    # PX4's simulator has no levels to set, and always rests at the low end.
    adjustable = any(output.name(setting) in held for setting in _LEVELS)
    bit, mask = 1 << output.channel - 1, int(held.get(f"{output.driver}_REV", 0))
    effect = f"output {output.channel} is reversed, which suits only a switch that is on when low"
    reversal = Case(lambda value: bool(int(value) & bit), effect, blocks=not adjustable)
    yield Rule(f"{output.driver}_REV", mask & ~bit, (reversal,))
    if not adjustable:
        return
    low, high = held.get(output.name("MIN")), held.get(output.name("MAX"))
    if low is None or high is None or low == high:
        flat = Case(lambda value: value == low, "the charger's output cannot move", blocks=True)
        yield Rule(
            output.name("MIN" if low is None else "MAX"), 1000 if low is None else 2000, (flat,)
        )
        return
    sign = -1 if mask & bit else 1
    at_on, at_off = ((low + high + sign * value * (high - low)) / 2 for value in (on, off))

    def live(value: float) -> bool:
        """A failsafe value of -1 stands for the disarmed one."""
        return value >= 0 and (value - at_off) / (at_on - at_off) > _OFF_WITHIN

    effect = "the charger may be on from power-up until the first charge"
    yield Rule(output.name("DIS"), round(at_off), (Case(live, effect, blocks=True),))
    effect = "the charger may switch on when a flight is terminated"
    yield Rule(output.name("FAIL"), -1, (Case(live, effect, blocks=True),))


def _bystanders(switch: ChargerSwitch, held: Values) -> Iterator[Finding]:
    for number in _ZEROED:
        function = _FIRST_ACTUATOR + number - 1
        if switch.on[number - 1] is None and switch.off[number - 1] is None:
            for output in _outputs_with(function, held):
                message = (
                    f"{output.name('FUNC')} is {function} ({_label(function)}), and the charger's "
                    "command in a mission also drives that output to mid-travel. Move it to a free "
                    "Actuator Set from 1 to 4, or give its resting value (-1, 0 or 1) as parameter "
                    f"{number} of both `on` and `off` in charger_switch."
                )
                yield Finding(output.name("FUNC"), function, None, True, message)


def _all_outputs() -> Iterator[_Output]:
    return (_Output(name, n) for name, count in _CHANNELS.items() for n in range(1, count + 1))


def _outputs_with(function: int, held: Values) -> list[_Output]:
    return [output for output in _all_outputs() if held.get(output.name("FUNC")) == function]


def _label(function: int) -> str:
    number = function - _FIRST_ACTUATOR + 1
    return "Gripper" if function == _GRIPPER else f"Peripheral via Actuator Set {number}"
