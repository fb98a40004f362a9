from dataclasses import replace

import numpy as np
import pytest

from tests.builders import make_site
from wrsn_planner.model import InputError
from wrsn_planner.network import (
    LOOK_AHEAD,
    RECHARGES,
    SINKS,
    Radio,
    Scenario,
    advise,
    live,
    relay_drains_w,
    with_relay_drain,
)
from wrsn_planner.network.experiments import GRIDS, run_grid, trends
from wrsn_planner.network.programs import longest_possible, longest_stays
from wrsn_planner.network.rules import boundary, rotation
from wrsn_planner.network.topology import Network

# Three nodes in a row, by sink: each sends its own message, and receives and sends the others'.
ROW_DRAINS = np.array([[5.0, 3, 1], [1, 5, 1], [1, 3, 5]])


def test_drains_in_a_row_of_three():
    assert np.array_equal(Scenario.of_grid(1, 3).drains, ROW_DRAINS)


def test_messages_go_round_a_hole_where_the_nearest_neighbour_is_a_dead_end():
    horseshoe = np.array([(0, 0), (0, 1), (0, 2), (1, 2), (2, 2), (2, 1), (2, 0)], float)
    assert Network("abcdefg", horseshoe, 1.0).carried(0).tolist() == [7, 6, 5, 4, 3, 2, 1]


def test_the_linear_program_against_a_case_worked_by_hand():
    # Weigh the three nodes' limits 1/12, 1/6, 1/12: every stay then counts exactly once, so the
    # stays add up to at most 60/12 + 108/6 + 60/12 = 28. With 8, 12, 8 all three limits are met.
    assert longest_stays(ROW_DRAINS, np.array([60.0, 108, 60]), 0, 200) == pytest.approx([8, 12, 8])
    # A recharge of 3 takes 1 off each drain: 4a <= 40, 4c <= 40, 2a + 4b + 2c <= 100.
    stays = longest_stays(ROW_DRAINS, np.array([40.0, 100, 40]), 3, 200)
    assert stays == pytest.approx([10, 15, 10])


def test_the_linear_program_is_capped_once_recharge_outweighs_drain():
    assert longest_stays(ROW_DRAINS, np.full(3, 10.0), 30, 200).sum() == pytest.approx(200)


def test_stays_are_served_in_rotation():
    assert rotation(np.array([1.0, 3.0, 0.0, 1.5])).tolist() == [1, 3, 0, 1, 3, 1]


def test_the_sink_follows_the_program_to_its_end():
    row = replace(Scenario.of_grid(1, 3), energy=np.array([60.0, 108, 60]))
    life = live(row, "linear-program", "none", 0.3)
    assert np.bincount([step.sink for step in life.steps]).tolist() == [8, 12, 8]


def test_the_perimeter_is_walked_from_neighbour_to_neighbour():
    network = Network.grid(4, 5)
    walk = network.xy[boundary(network)]
    assert len(walk) == 14
    assert np.hypot(*(walk - np.roll(walk, 1, axis=0)).T).tolist() == [1.0] * 14


def test_greedy_leaves_a_drained_neighbourhood():
    row = replace(Scenario.of_grid(1, 5), energy=np.array([900.0, 900, 500, 1000, 1000]))
    assert live(row, "greedy", "none", 0).steps[0].sink == 4


def test_a_static_sink_lives_as_long_as_arithmetic_says():
    grid = Scenario.of_grid(8, 13)  # the sink receives 103 and sends 104, out of 2,000
    assert live(grid, "static", "none", 0.3).lifetime == 10
    assert live(grid, "static", "sink", 0.05).lifetime == 19
    assert live(grid, "static", "none", 0.3).failed == grid.centre


def test_a_recharge_never_overfills():
    life = live(Scenario.of_grid(2, 2), "static", "sink", 1.0)
    assert (life.lifetime, life.failed) == (200, None)
    assert max(step.energy.max() for step in life.steps) == 2000


@pytest.mark.parametrize("shape", [(1, 1), (1, 2), (1, 40), (8, 18), (11, 18)])
def test_look_ahead_lies_between_the_best_fixed_pair_and_the_bound(shape):
    grid = Scenario.of_grid(*shape)
    fixed = max(live(grid, s, r, 0.3).lifetime for s in SINKS[:-1] for r in RECHARGES[:-1])
    ahead = live(grid, LOOK_AHEAD, LOOK_AHEAD, 0.3).lifetime
    assert fixed <= ahead <= longest_possible(grid, 0.3)
    assert ahead > fixed or fixed == 200


def test_look_ahead_keeps_to_a_rule_that_is_given():
    grid = Scenario.of_grid(8, 18)
    assert {step.sink for step in live(grid, "static", LOOK_AHEAD, 0.3).steps} == {grid.centre}
    assert all(s.recharged == s.sink for s in live(grid, LOOK_AHEAD, "sink", 0.3).steps)


def test_the_advice_is_the_simplest_pair_and_the_least_amount_that_last():
    grid = Scenario.of_grid(6, 6)
    advice = advise(grid, 0.5)
    assert advice.lives[advice.sink, advice.recharge].lifetime == 200
    assert advice.sink != LOOK_AHEAD
    assert live(grid, advice.sink, advice.recharge, advice.least_amount).lifetime == 200
    assert advice.least_amount < 0.5


def test_a_trends_verdict_follows_the_figures():
    small, large = run_grid(*GRIDS[0]), replace(run_grid(*GRIDS[1]), nodes=360)
    assert [t.reproduced for t in trends([small, large]) if t.experiment == 3] == [True, False]
    swapped = replace(
        large, recharging_sink=large.recharging_lowest, recharging_lowest=large.recharging_sink
    )
    assert [t.reproduced for t in trends([small, swapped]) if t.experiment == 3] == [True, True]


def test_sensors_near_the_gateway_drain_faster():
    site = make_site([(50, 0), (100, 0), (150, 0)], sensor={"drain_w": 1.0})
    radio = Radio(60, messages_per_s=0.5, send_j=4, receive_j=2)
    assert relay_drains_w(site, radio) == {"s0": 8.0, "s1": 5.0, "s2": 2.0}
    assert [sensor.drain_w for sensor in with_relay_drain(site, radio).sensors] == [9, 6, 3]


def test_where_no_sensor_hears_the_base_the_nearest_is_the_sink():
    drains_w = relay_drains_w(make_site([(550, 0), (500, 0)]), Radio(60, 1, 1, 1))
    assert drains_w == {"s0": 1.0, "s1": 3.0}


def test_a_broken_network_names_who_is_cut_off_and_the_range_that_mends_it():
    with pytest.raises(InputError, match=r"cuts off s2 .* 200 m links them all"):
        relay_drains_w(make_site([(50, 0), (100, 0), (300, 0)]), Radio(60))
