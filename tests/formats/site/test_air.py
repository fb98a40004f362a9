import pytest

HIGH = "[{id: a, lat: 47.001, lon: 8.0, elevation_m: 2000}]"
MEASURED = "fleet: {measured_air_density_kgpm3: 1.1}"


def densities(loaded):
    site = loaded.site
    return site.wind.air_density_kgpm3, site.drones[0].airframe.measured_air_density_kgpm3


def test_a_high_site_without_the_keys_has_no_air(files):
    assert densities(files.site("", HIGH)) == (None, None)


def test_the_air_follows_from_the_sites_elevation(files):
    assert densities(files.site(MEASURED, HIGH)) == pytest.approx((1.0065, 1.1), abs=1e-3)


def test_an_unknown_elevation_is_not_taken_for_sea_level(files):
    loaded = files.site(MEASURED)
    assert densities(loaded) == (None, 1.1) and "air.elevation_m" in " ".join(loaded.notes)
    assert "needs elevation_m" in files.refusal(files.site, "air: {temperature_c: 35}")


def test_powers_of_unknown_air_are_taken_to_be_from_sea_level(files):
    loaded = files.site("air: {temperature_c: 35, elevation_m: 0}")
    assert densities(loaded) == pytest.approx((1.1455, 1.225), abs=1e-3)


def test_a_descent_cannot_save_more_than_the_climb_cost(files):
    keys = "fleet: {climb_jpm: 20, descent_jpm: 30}"
    assert "cannot save more" in files.refusal(files.site, keys)
