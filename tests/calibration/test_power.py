import numpy as np
import pytest
from pytest import approx

from benchmarks import energy
from tests.calibration.flights import CLIMB_JPM, DESCENT_JPM, HOVER_W, flight, write_table
from wrsn_planner.calibration.power import margin
from wrsn_planner.formats import load_site


def logs(folder, *factors):
    """A flight for each factor on the current."""
    return [
        write_table(folder / f"{n}.csv", flight(n, current=lambda c, f=factor: c["current"] * f))
        for n, factor in enumerate(factors)
    ]


def test_the_block_holds_each_power_and_the_margin(wrsn, tmp_path):
    out, page = tmp_path / "airframe.yaml", tmp_path / "fit.html"
    options = ("--mass-kg", 3, "--temperature-c", 30, "--out", out, "--report", page, "--json")
    result = wrsn("calibrate", *logs(tmp_path, 1, 1, 1), *options).json
    (tmp_path / "site.yaml").write_text(energy.SITE)
    airframe = load_site(tmp_path / "site.yaml").site.drones[0].airframe
    assert airframe.power.hover_w == approx(HOVER_W, rel=0.015)
    assert (airframe.climb_jpm, airframe.descent_jpm) == approx((CLIMB_JPM, DESCENT_JPM), abs=4)
    assert airframe.ground_w < HOVER_W / 4 and airframe.measured_mass_kg == 3
    assert airframe.measured_air_density_kgpm3 == approx(1.097, abs=0.002)
    assert airframe.energy_margin == result["fleet"]["energy_margin"] > 0.05
    assert result["assumed"] == [] and result["energy_error"] < 0.03
    assert page.read_text().count("<svg") >= 2 + 3


def test_few_or_scattered_flights_widen_the_margin(wrsn, tmp_path):
    def margin_of(paths):
        return wrsn("calibrate", *paths, "--json").json["fleet"]["energy_margin"]

    alike = logs(tmp_path, 1, 1, 1, 1)
    one, four = margin_of(alike[:1]), margin_of(alike)
    assert margin_of(alike[:1] * 4) == one > four + 0.03
    assert margin_of(logs(tmp_path, 0.92, 1, 1, 1.08)) > four + 0.03


@pytest.mark.parametrize("flights", [1, 3, 15])
def test_the_margin_covers_99_flights_in_100(flights):
    draws = np.random.default_rng(0).normal(0, 0.04, (3000, flights + 1))
    seen, following = draws[:, 1:] - draws[:, 1:].mean(axis=1)[:, None], draws[:, 0]
    following = following - draws[:, 1:].mean(axis=1)
    margins = np.array([margin(ratios, 0.03 / flights**0.5) for ratios in seen])
    assert np.mean(np.expm1(following) > margins) <= 0.01


def test_a_hover_leaves_the_rest_to_the_prior(wrsn, tmp_path):
    path = write_table(tmp_path / "a.csv", flight(), rows=slice(156, 216))
    assert "If that was a hover, give --mass-kg" in wrsn("calibrate", path).stderr
    assert "never flew" in wrsn("calibrate", path, "--mass-kg", 20).stderr
    result = wrsn("calibrate", path, "--mass-kg", 3, "--json").json
    assert result["fleet"]["hover_w"] == approx(HOVER_W, rel=0.02)
    assert result["assumed"] == ["cruise_w", "climb_jpm", "descent_jpm"]
    assert result["standard_errors"]["cruise_w"] > 2 * result["standard_errors"]["hover_w"]


def test_a_fit_that_cannot_hold_is_refused(wrsn, tmp_path):
    paths = logs(tmp_path, 1, 1, 0.5)
    run = wrsn("calibrate", *paths)
    assert run.status == 2 and "2.csv draws 50%" in run.stderr and run.stdout == ""
    assert "Check --mass-kg" in wrsn("calibrate", paths[0], "--mass-kg", 30).stderr
    assert "from 0.01 to 200" in wrsn("calibrate", paths[0], "--mass-kg", 3000).stderr
    assert "would replace" in wrsn("calibrate", paths[0], "--report", paths[0]).stderr


def test_a_useless_log_among_good_ones_is_left_out(wrsn, tmp_path):
    run = wrsn("calibrate", *logs(tmp_path, 1, 0), "--json")
    assert run.json["flights"] == 1 and "1.csv: the current stays at 0 A" in run.stderr


@pytest.mark.parametrize(
    "name, own_w",
    [
        ("ulog/surrealist-case0.ulg", 202),
        ("ulog/px4-ulog-rs-esc_status_log.ulg", 1250),
        ("cmu-m100/flights/224.csv.gz", 480),
    ],
)
def test_real_short_logs(wrsn, shared_data, name, own_w):
    fleet = wrsn("calibrate", shared_data / "flights" / name, "--json").json["fleet"]
    assert (fleet["hover_w"], fleet["cruise_w"]) == approx((own_w, own_w), rel=0.1)


def test_real_flights_of_other_days_as_missions(shared_data):
    circuits = energy.circuits_in(shared_data / "flights/cmu-m100")
    _, _, rows = energy.held_out(circuits, 0, energy.MASS_KG)
    _, errors, exceeded, _ = rows.T
    assert np.abs(errors).mean() < 0.04 and abs(errors.mean()) < 0.02 and exceeded.mean() <= 0.02
