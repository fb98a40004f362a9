"""make_plan and place_pads."""

import math
from dataclasses import replace

import pytest
from wrsn_msgs.srv import MakePlan, PlacePads

from tests.builders import AIRFRAME, box, make_site
from wrsn_planner import api
from wrsn_planner.ros import convert, topics

pytestmark = pytest.mark.ros

SEARCH = {"time_limit_s": 1.0, "timeout_s": 280.0}
"""A first search also compiles its kernels."""


def test_a_far_sensor_gets_a_proposed_pad_and_a_checked_plan(rig):
    rig = rig(make_site([(100, 0), (5000, 0)], auto_pads=True))
    rig.start("planner", dispatch=False)

    layout = rig.call(PlacePads, "place_pads", **SEARCH)
    assert (layout.code, layout.lower_bound, layout.proved) == (layout.OK, 1, True)
    assert [pad.proposed for pad in layout.pads] == [False, True]
    none = rig.call(PlacePads, "place_pads", max_pads=0, **SEARCH)
    assert (none.code, [left.id for left in none.left_out]) == (none.INCOMPLETE, ["s1"])

    answer = rig.call(MakePlan, "make_plan", **SEARCH)
    assert answer.code == answer.OK, answer.message
    written = api.load_plan(answer.folder)
    assert not api.check(written) and sorted(written.plan.served) == ["s0", "s1"]
    assert tuple(map(convert.sortie_from, answer.plan.sorties)) == written.plan.sorties
    assert [pad.id for pad in rig.latest(topics.PADS).pads] == ["base"]  # Only what is built.


def test_a_coverage_plan_is_made_while_requests_are_answered(rig):
    airframe = replace(AIRFRAME, sensing_radius_m=30.0)
    rig = rig(make_site(airframe=airframe, area=(box(20, -60, 200, 60),)))
    rig.start("planner", policy="edf")
    client = rig.node.create_client(MakePlan, "make_plan")
    rig.wait(client.service_is_ready, "make_plan")

    # Whichever of the two comes second finds the other running.
    calls = [client.call_async(MakePlan.Request(purpose=1, time_limit_s=2.0)) for _ in range(2)]
    rig.wait(lambda: any(call.done() for call in calls), "the refusal")
    assert rig.ask("s0")[0].accepted
    rig.wait(lambda: all(call.done() for call in calls), "the plan", SEARCH["timeout_s"])
    made, busy = sorted((call.result() for call in calls), key=lambda answer: answer.code)
    assert (made.code, busy.code) == (made.OK, busy.BUSY), made.message
    assert made.covered_fraction == pytest.approx(1.0)
    assert api.load_plan(made.folder).plan.purpose == "cover"


def test_bad_searches_are_refused_with_the_cause(rig):
    rig = rig(make_site())
    rig.start("planner", dispatch=False)

    for kind, name, fields, cause in [
        (MakePlan, "make_plan", {"purpose": 7}, "purpose is 7"),
        (MakePlan, "make_plan", {"time_limit_s": math.nan}, "time_limit_s is nan"),
        (MakePlan, "make_plan", {"time_limit_s": 1e6}, "max_search_s"),
        (MakePlan, "make_plan", {"purpose": 1}, "area"),
        (PlacePads, "place_pads", {"hop_range_m": -1.0}, "hop_range_m is -1"),
        (PlacePads, "place_pads", {"algorithm": "magic"}, "magic"),
    ]:
        answer = rig.call(kind, name, **fields)
        assert answer.code == answer.BAD_INPUT and cause in answer.message, answer
