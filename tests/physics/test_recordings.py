import pytest

from benchmarks.px4_timing import REPEATS, SHORT, physics_s, recordings
from wrsn_planner.model import Separation


@pytest.mark.parametrize("name", ["sorties", "holdout"])
def test_sortie_times_match_px4(name):
    """The model was fitted to the first set alone."""
    errors = [abs(physics_s(flown) / flown["arm_to_disarm_s"] - 1) for flown in recordings(name)]
    assert len(errors) >= 9
    assert sum(errors) / len(errors) < 0.04
    assert max(errors) < 0.08


@pytest.mark.parametrize("name", [SHORT, REPEATS])
def test_short_low_sorties_stay_within_the_slack_that_plans_leave(name):
    apart = Separation()
    assert len(recordings(name)) >= 16
    for flown in recordings(name):
        planned_s = physics_s(flown)
        slack_s = apart.slack_s + apart.slack_fraction * planned_s
        assert flown["arm_to_disarm_s"] == pytest.approx(planned_s, abs=slack_s)
