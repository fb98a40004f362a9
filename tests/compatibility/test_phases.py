import re

from tests.compatibility.surface import ROOT
from wrsn_planner.flight.executor.phases import Phase


def test_the_feedback_of_fly_sortie_lists_every_phase():
    action = (ROOT / "src" / "wrsn_msgs" / "action" / "FlySortie.action").read_text()
    feedback = action.split("\n---\n")[2]
    listed = re.findall(r'^string PHASE_(\w+)="(\w+)"', feedback, re.MULTILINE)
    assert sorted(listed) == sorted((phase.name, phase.value) for phase in Phase)
