import pytest

from tests.builders import make_site
from tests.dispatch.world import RING, airborne, planned
from wrsn_planner import dispatch as d
from wrsn_planner.model import InputError


def test_restarts_change_nothing():
    calm, _ = planned(RING[:4], 2)
    calm.finish()
    shaken, _ = planned(RING[:4], 2)
    while shaken.now_s < calm.now_s:
        shaken.run(26)
        shaken.restart()
    assert shaken.all(d.Fly | d.ChargeCounted) == calm.all(d.Fly | d.ChargeCounted)


def test_a_journal_of_another_site_is_refused():
    world = airborne(drones=2)
    world.restart()
    with pytest.raises(InputError, match="drone 'd2'"):
        d.Dispatcher(make_site(RING[:3]), policy="edf", saved=world.rows)


def test_a_hand_back_before_any_telemetry_still_brings_the_drone_in():
    world = airborne()
    world.send(d.PilotTookOver("d1"))
    world.restart()
    world.send(d.Operator("resume", "d1"))
    world.run(4)
    assert world.all(d.Fly)[-1].sortie.origin.kind == "air"
