import json
from pathlib import Path

import pytest

from tests.builders import ORIGIN, make_site, plan_in_order
from wrsn_planner.airspace import Projection
from wrsn_planner.formats import read_mission
from wrsn_planner.missions import compile_sortie
from wrsn_planner.missions.estimate import estimate_mission
from wrsn_planner.model import Airframe, InputError, Mission, MissionItem, Wind


def at(command, x_m, y_m, height_m, hold_s=0.0, frame=3):
    lat, lon = Projection(ORIGIN).to_geo(x_m, y_m)
    return MissionItem(command, frame, (hold_s, 0, 0, None, lat, lon, height_m))


def action(command, *params):
    return MissionItem(command, 2, (*params, *[0] * (7 - len(params))))


def estimate(*items, home=ORIGIN):
    return estimate_mission(Mission(items, home, 400.0), Airframe(), Wind())


UP, OUT, BACK, LAND = at(22, 0, 0, 40), at(16, 200, 0, 40), at(16, 0, 0, 40), at(21, 0, 0, 0)


def test_a_sortie_of_our_own_comes_out_as_planned():
    site = make_site([(300, 0, 25), (200, 250, -10)], wind=Wind(5, 40, 1), ground="points")
    (sortie,) = plan_in_order(site).sorties
    found = estimate_mission(compile_sortie(site, sortie), site.drones[0].airframe, site.wind)
    assert found.duration_s == pytest.approx(sortie.duration_s, rel=0.005)
    assert found.energy_j == pytest.approx(sortie.energy_j, rel=0.005)


def test_the_recorded_px4_sorties_are_within_8_percent():
    lines = (Path(__file__).parents[1] / "data/px4/sorties.jsonl").read_text().splitlines()
    assert lines
    for record in map(json.loads, lines):
        items = [
            action(178, 1, item["speed_mps"])
            if item["command"] == 178
            else at(
                item["command"],
                item["east_m"],
                item["north_m"],
                item["up_m"],
                item.get("hold_s", 0),
            )
            for item in record["items"]
        ]
        found = estimate(*items, home=None)
        assert found.duration_s == pytest.approx(record["arm_to_disarm_s"], rel=0.08)


def test_a_jump_repeats_its_loop():
    jumping = estimate(UP, OUT, BACK, action(177, 1, 2), LAND)
    assert jumping == estimate(UP, *[OUT, BACK] * 3, LAND)
    assert jumping.distance_m == pytest.approx(1200)


def test_a_jump_without_end_is_counted_once_and_said():
    found = estimate(UP, OUT, BACK, action(177, 1, -1), LAND)
    assert found.endless and "for ever" in found.notes[0]
    assert found.duration_s == estimate(UP, OUT, BACK, LAND).duration_s


def test_altitudes_above_sea_level_count_from_home():
    absolute = estimate(
        at(22, 0, 0, 440, frame=0), at(16, 200, 0, 440, frame=0), at(21, 0, 0, 0, frame=0)
    )
    assert absolute == estimate(UP, OUT, LAND)


def test_a_low_return_climbs_first_and_is_slow():
    fast = action(178, 1, 12)
    low = (at(22, 0, 0, 10), fast, at(16, 200, 0, 10))
    assert estimate(*low, action(20)).duration_s > estimate(*low, LAND).duration_s + 30


def test_a_missing_take_off_or_landing_is_counted():
    found = estimate(OUT)
    assert found.duration_s == estimate(UP, OUT, at(21, 200, 0, 0)).duration_s
    assert any("does not land" in note for note in found.notes)


@pytest.mark.parametrize(
    ("items", "words"),
    [
        ((UP, at(17, 9, 9, 40)), "loiter without end"),
        ((UP, action(93, -1, 12)), "time of day"),
        ((UP, LAND, UP), "after a landing"),
        ((action(178, 1, 5),), "never leaves the ground"),
        ((UP, action(177, 1, 1e9)), "DO_JUMP"),
        ((at(22, 0, 0, 440, frame=0),), "no home"),
    ],
)
def test_what_has_no_known_time_is_refused_by_name(items, words):
    with pytest.raises(InputError, match=words):
        estimate(*items, home=None)


def test_a_jump_to_a_tag_repeats_as_a_plain_jump_does():
    def case(name):
        path = Path(__file__).parents[1] / f"formats/cases/jump-tag/{name}.waypoints"
        return estimate_mission(read_mission(path), Airframe(), Wind())

    assert case("jumptag") == case("control_do_jump")
    assert case("jumptag").distance_m == pytest.approx(2400, abs=1)
    assert case("jumptag_endless").endless
    with pytest.raises(InputError, match="tag 7, which 0 items have"):
        estimate(UP, OUT, action(601, 7, 2), LAND)


def test_a_jump_forward_without_end_is_always_taken():
    assert estimate(UP, action(177, 3, -1), OUT, BACK, LAND) == estimate(UP, BACK, LAND)


@pytest.mark.parametrize(
    ("item", "name"),
    [
        (action(179, 1), "DO_SET_HOME"),
        (action(178, 3, 0.2), "speed of climb or descent"),
        (action(42600), "DO_WINCH"),
        (action(31010), "command 31010"),
    ],
)
def test_an_item_that_is_not_understood_stops_it_by_name(item, name):
    with pytest.raises(InputError, match=f"Item 3 .*{name}"):
        estimate(UP, OUT, item, LAND)
