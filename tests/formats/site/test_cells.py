import pytest

ROWS = "\na,47.001,8,{}\nb,47,8.002,\n"


@pytest.mark.parametrize(
    ("header", "cell", "field", "value"),
    [
        ("fill_to", "0.8", "fill_to", 0.8),
        ("Fill to (%)", "80", "fill_to", 0.8),
        ("FillTo", "80%", "fill_to", 0.8),
        ("taper_from", "0.75", "taper_from", 0.75),
        ("max_charge_w", "5", "max_charge_w", 5),
        ("Max. charging power", "500 mW", "max_charge_w", 0.5),
        ("Charge mode", " Land", "charge_mode", "land"),
    ],
)
def test_a_column_describes_the_cell(files, header, cell, field, value):
    given, blank = files.load(f"id,lat,lon,{header}" + ROWS.format(cell)).site.sensors
    assert getattr(given, field) == pytest.approx(value)
    assert getattr(blank, field) in (1.0, None, "either")


@pytest.mark.parametrize(
    ("header", "cell"), [("Charge mode", "MPPT"), ("Max charge", "2400"), ("Taper", "none")]
)
def test_a_column_that_means_something_else_stays_unused(files, header, cell):
    sensor = files.load(f"id,lat,lon,{header}" + ROWS.format(cell)).site.sensors[0]
    assert (sensor.charge_mode, sensor.max_charge_w, sensor.taper_from) == ("either", None, 1)


def test_the_defaults_reach_each_request(files):
    site = files.site(
        "sensor_defaults: {capacity_mah: 1000, voltage_v: 4, fill_to: 90%, max_charge_ma: 500, "
        "taper_from: 0.5, charge_mode: hover}\nfleet: {charge_mode: Either}"
    ).site
    request = site.requests()[0]
    assert (request.target_j, request.max_charge_w) == pytest.approx((12_960, 2))
    assert (request.taper_j, request.charge_mode) == ((7200, 14_400), "hover")
    assert site.drones[0].airframe.modes == ("hover", "land")


def test_a_sensor_that_holds_its_target_does_not_ask(files):
    assert not files.site("sensor_defaults: {fill_to: 0.3, request_below: 1}").site.requests()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ("fill_to: 80", "fill_to 80 (from sensor_defaults) is a fraction"),
        ("fill_to: 0.1, minimum_j: 200", "must be above its minimum"),
        ("taper_from: 1.5", "is a fraction"),
        ("max_charge_w: 0", "must be above 0"),
        ("charge_mode: perch", "should be hover, land or either"),
    ],
)
def test_a_bad_value_is_refused_by_name(files, keys, words):
    assert words in files.refusal(files.site, f"sensor_defaults: {{{keys}}}")
