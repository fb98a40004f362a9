import pytest

from wrsn_planner.model import Positioning


def test_a_charger_and_its_positioning_are_read(files):
    first, second = files.site(
        "fleet:\n- {charger_reach_m: 0.2, positioning: RTK, charger_feedback: true}\n"
        "- positioning: {kind: beacon, landing_error_m: 0.05}\n"
        "  charger_table: [{distance_m: 0.3, share: 20%}, {distance_m: 0, share: 1}]"
    ).site.drones
    assert (first.airframe.charger_reach_m, first.airframe.charger_feedback) == (0.2, True)
    assert first.airframe.positioning == Positioning("rtk", 0.1, 0.1, 0.1)
    assert second.airframe.positioning == Positioning("beacon", 1.5, 0.05, 0.6)
    assert second.airframe.charger_reach_m == ((0, 1), (0.3, 0.2))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("positioning: gps", "'gnss', 'rtk' or 'beacon'"),
        ("positioning: {hover_error_m: 1}", "kind is required"),
        ("positioning: {kind: rtk, hover_eror_m: 1}", "hover_error_m"),
        ("landing_error_m: 1", "belongs under `fleet.positioning`"),
        ("charger_reach_m: 0", "charger_reach_m"),
        ("charger_table: [{distance_m: 0, share: 1}, {distance_m: 1, share: 40}]", "share"),
        ("charger_table: [{distance_m: 0, share: 1}, {distance_m: 0, share: 0}]", "two rows"),
        ("charger_table: [{distance_m: 1, share: 1}, {distance_m: 2, share: 0}]", "distance_m 0"),
    ],
)
def test_a_bad_charger_is_refused(files, keys, cause):
    assert cause in files.refusal(files.site, f"fleet: {{{keys}}}")
