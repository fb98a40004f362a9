"""The table of parameters, on values alone. tests/cli/test_preflight.py reads real vehicles."""

from dataclasses import replace

import pytest

from tests.builders import box, make_site, plan_in_order
from wrsn_planner.missions.parameters import Demands, findings, names_to_read, wanted_values
from wrsn_planner.model import Airframe, Autopilot, ChargerSwitch, Limits

N = None
SITE = make_site()
HILL = make_site([(100, 0, 60), (200, 0, 0)])


def demands_of(site, planned=True):
    return Demands.of(site, site.drones[0], plan_in_order(site).sorties if planned else None)


def board(driver="PWM_AUX", pin=3, function=301, main=8, aux=8):
    """The outputs of a flight controller, with a charger on one pin."""
    counts = {"PWM_MAIN": main, "PWM_AUX": aux, "UAVCAN_SV": 8}
    values = {"UAVCAN_ENABLE": 0}
    for name, count in counts.items():
        low, high, rest = (0, 1000, 500) if name == "UAVCAN_SV" else (1000, 2000, 1000)
        values[f"{name}_REV"] = 0
        for n in range(1, count + 1):
            settings = {"FUNC": 0, "MIN": low, "MAX": high, "DIS": rest, "FAIL": -1}
            values |= {f"{name}_{setting}{n}": value for setting, value in settings.items()}
    return values | {f"{driver}_FUNC{pin}": function}


def read(demands, vehicle):
    """What is held after the reading, and the names that were asked for in vain."""
    asked, held = set(), {}
    while names := set(names_to_read(demands, held)) - asked:
        asked |= names
        held |= {name: vehicle[name] for name in names if vehicle.get(name) is not None}
    return held, asked - held.keys()


def judged(site=SITE, outputs=None, planned=True, **changes):
    """Whether each finding blocks, for a well set vehicle with `changes`. None takes one away."""
    demands = demands_of(site, planned)
    held, _ = read(demands, wanted_values(demands) | (outputs or board()) | changes)
    return {finding.parameter: finding.blocks for finding in findings(demands, held)}


def switched(on, off, command=187):
    return make_site(airframe=Airframe(charger_switch=ChargerSwitch(command, on, off)))


@pytest.mark.parametrize("planned", [True, False])
@pytest.mark.parametrize(
    "site",
    [
        HILL,
        make_site(no_fly=(box(40, 20, 60, 40),), limits=Limits(ceiling_m=25.0)),
        make_site(airframe=Airframe(charge_mode="land", reserve=0.0, sensing_radius_m=20.0)),
        make_site(airframe=Airframe(autopilot=Autopilot(spool_up_s=0.5, disarm_delay_s=0))),
        make_site(airframe=Airframe(autopilot=None, swap_s=60.0)),
    ],
)
def test_the_wanted_values_leave_nothing_to_find(site, planned):
    assert judged(site, planned=planned) == {}


@pytest.mark.parametrize(
    "outputs",
    [
        board("PWM_MAIN", 1),
        board("PWM_MAIN", 14, main=14, aux=0),
        board("PWM_AUX", 9, aux=9),
        board("UAVCAN_SV", 8) | {"UAVCAN_ENABLE": 2, "UAVCAN_SV_DIS8": 0},
    ],
)
def test_the_charger_is_found_on_any_pin(outputs):
    assert judged(outputs=outputs) == {}


def test_an_output_of_a_driver_that_is_off_is_no_charger():
    assert judged(outputs=board("UAVCAN_SV", 1)) == {"*_FUNCn": True}


def test_few_parameters_are_asked_for_in_vain():
    demands = demands_of(SITE)
    held, missed = read(demands, wanted_values(demands) | board())
    assert missed == {"PWM_MAIN_FUNC9", "PWM_AUX_FUNC9", "PCA9685_FUNC1"}
    assert len(held) < 60


@pytest.mark.parametrize(
    ("changes", "expected"),
    [
        ({"PWM_AUX_DIS3": 900, "PWM_AUX_FAIL3": 1000}, {}),
        ({"PWM_AUX_DIS3": 1500}, {"PWM_AUX_DIS3": True}),
        ({"PWM_AUX_DIS3": None}, {"PWM_AUX_DIS3": True}),
        ({"PWM_AUX_MIN3": None}, {"PWM_AUX_MIN3": True}),
        ({"PWM_AUX_MAX3": 1000}, {"PWM_AUX_MAX3": True}),
        ({"PWM_AUX_FAIL3": 2000}, {"PWM_AUX_FAIL3": True}),
        ({"PWM_AUX_REV": 0b1011}, {}),
        ({"PWM_AUX_REV": 0b100}, {"PWM_AUX_REV": False, "PWM_AUX_DIS3": True}),
        ({"PWM_AUX_REV": 0b100, "PWM_AUX_DIS3": 2000}, {"PWM_AUX_REV": False}),
    ],
)
def test_the_charger_must_be_off_while_its_output_rests(changes, expected):
    assert judged(**changes) == expected


def test_the_switch_decides_which_output_and_which_level_is_off():
    low_is_on = switched((N, -1, N, N, N, N, 0), (N, 1, N, N, N, N, 0))
    assert judged(low_is_on) == {"*_FUNCn": True}
    assert judged(low_is_on, board(function=302)) == {"PWM_AUX_DIS3": True}
    assert judged(low_is_on, board(function=302), PWM_AUX_DIS3=2000) == {}


def test_a_resting_value_in_the_switch_mends_actuator_5():
    resting = switched((1, N, N, N, -1, N, 0), (-1, N, N, N, -1, N, 0))
    assert judged(resting, PWM_AUX_FUNC1=305, PWM_AUX_FUNC2=306) == {"PWM_AUX_FUNC2": True}


def test_a_switch_that_px4_would_not_follow_blocks():
    assert judged(switched((1, N, N, N, N, N, 1), (-1, N, N, N, N, N, 1)))["charger_switch"]
    assert judged(switched((1, N, N, N, N, N, 0), (N, N, N, N, N, N, 0)))["charger_switch"]


def test_another_command_is_a_caution_and_a_gripper_needs_its_output():
    on, off = (1, 1, 0, 0, 0, 0, 0), (1, 0, 0, 0, 0, 0, 0)
    assert judged(switched(on, off, 181), board(function=0)) == {"charger_switch": False}
    assert judged(switched(on, off, 211)) == {"charger_switch": False, "*_FUNCn": True}
    assert judged(switched(on, off, 211), board(function=430)) == {"charger_switch": False}


def test_a_plan_without_charges_needs_no_charger_and_one_with_photos_a_trigger():
    (sortie,) = plan_in_order(SITE).sorties
    demands = Demands.of(SITE, SITE.drones[0], [replace(sortie, charges=(), photo_spacing_m=20)])
    found = findings(demands, wanted_values(demands) | {"TRIG_MODE": 0})
    assert [(one.parameter, one.wanted, one.blocks) for one in found] == [("TRIG_MODE", 4, False)]


def test_a_missing_parameter_blocks_only_where_a_value_of_it_could():
    found = judged(NAV_DLL_ACT=None, BAT1_CAPACITY=None, MPC_ACC_HOR=None)
    assert found == {"NAV_DLL_ACT": True, "BAT1_CAPACITY": False, "MPC_ACC_HOR": False}


def test_the_stock_return_height_blocks_behind_a_hill_and_never_on_flat_ground():
    assert wanted_values(demands_of(HILL))["RTL_RETURN_ALT"] >= 70
    assert judged(HILL, RTL_RETURN_ALT=30) == {"RTL_RETURN_ALT": True}
    assert judged(HILL, planned=False, RTL_RETURN_ALT=30) == {"RTL_RETURN_ALT": False}
    tall = make_site(limits=Limits(clearance_m=40.0))
    assert judged(tall, RTL_RETURN_ALT=30) == {"RTL_RETURN_ALT": False}


def test_a_return_to_elsewhere_blocks_only_on_uneven_ground():
    assert [judged(HILL, RTL_TYPE=kind)["RTL_TYPE"] for kind in (1, 2, 3)] == [True, False, True]


def test_limits_are_judged_against_the_longest_sortie_with_some_room():
    longest_s = round(plan_in_order(SITE).sorties[0].duration_s)
    assert judged(COM_FLT_TIME_MAX=longest_s - 5) == {"COM_FLT_TIME_MAX": True}
    assert judged(COM_FLT_TIME_MAX=longest_s + 5) == {"COM_FLT_TIME_MAX": False}
    assert judged(COM_FLT_TIME_MAX=2 * longest_s, GF_MAX_HOR_DIST=150, GF_MAX_VER_DIST=40) == {}
    assert judged(GF_MAX_HOR_DIST=100.5) == {"GF_MAX_HOR_DIST": False}


def test_only_the_sum_of_the_spool_up_counts():
    assert judged(COM_SPOOLUP_TIME=2.5, MPC_TKO_RAMP_T=1.5) == {}
    assert judged(COM_SPOOLUP_TIME=2.5) == {"MPC_TKO_RAMP_T": False}
    assert judged(COM_SPOOLUP_TIME=9.0, MPC_TKO_RAMP_T=0.0) == {"COM_SPOOLUP_TIME": False}
