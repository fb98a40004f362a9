"""The sensors' device ids and chemistry, and charge from a column of voltages."""

import pytest

from wrsn_planner.formats import load_site
from wrsn_planner.model import InputError


def inline(tmp_path, *entries, defaults=""):
    lines = [f"  - {{id: s{i}, lat: 47.{i:03}, lon: 8, {e}}}" for i, e in enumerate(entries)]
    text = "\n".join(["version: 1", f"sensor_defaults: {{{defaults}}}", "sensors:", *lines])
    (tmp_path / "site.yaml").write_text(text)
    return load_site(tmp_path / "site.yaml").site.sensors


def table(tmp_path, header, *rows):
    lines = [f"s{i},47.{i:03},8,{row}" for i, row in enumerate(rows)]
    (tmp_path / "s.csv").write_text("\n".join([f"id,lat,lon,{header}", *lines]))
    loaded = load_site(tmp_path / "s.csv")
    return loaded.site.sensors, " ".join(loaded.notes)


def test_a_column_of_measured_volts_gives_the_charge(tmp_path):
    (full, flat), notes = table(tmp_path, "Battery (V),Capacity (mAh)", "4.15,2400", "3.05,2400")
    assert full.capacity_j == flat.capacity_j == pytest.approx(2.4 * 3.7 * 3600)
    assert flat.energy_j < 0.05 * flat.capacity_j < 0.9 * full.capacity_j < full.energy_j
    assert "Assumed 1 li-ion cell for 2 sensors" in notes


@pytest.mark.parametrize(("header", "volts"), [("Voltage", 3.7), ("Nominal voltage", 3.65)])
def test_a_rated_voltage_is_no_measurement(tmp_path, header, volts):
    sensors, _ = table(tmp_path, f"{header},Capacity (mAh)", f"{volts},1000", "12,1000")
    assert [s.capacity_j for s in sensors] == pytest.approx([volts * 3600, 12 * 3600])
    assert {(s.energy_j / s.capacity_j, s.chemistry) for s in sensors} == {(0.4, None)}


def test_columns_give_the_device_and_its_battery(tmp_path):
    (a, b), _ = table(tmp_path, "DevEUI,Battery type,Cells", "00A1,LiFePO₄,4S", ",SLA,")
    assert (a.device_id, a.chemistry, a.cells) == ("00A1", "lifepo4", 4)
    assert (b.device_id, b.chemistry, b.cells) == (None, "lead-acid", 6)
    (a,), notes = table(tmp_path, "Chemistry", "nitrate")
    assert a.chemistry is None
    assert "not used" in notes


@pytest.mark.parametrize(
    "written",
    [
        "{3.6: 100%, 3.0: 0%}",
        "[[3.0, 0], [3.6, 100]]",
        "[[3.0, 0], [3.6, 1]]",
        "[{percent: 0, volts: 3}, {percent: 100, volts: 3.6}]",
    ],
)
def test_a_table_is_a_chemistry(tmp_path, written):
    own, usual = inline(
        tmp_path, "chemistry: nimh, device_id: 007", "", defaults=f"chemistry: {written}, cells: 2"
    )
    assert (own.chemistry, own.cells, own.device_id) == ("nimh", 2, "007")
    assert usual.chemistry == ((3.0, 0.0), (3.6, 1.0))


@pytest.mark.parametrize(
    ("entry", "problem"),
    [
        ("chemistry: alkaline", "should be li-ion"),
        ("chemistry: {3: 50, 4: 10}", "must rise"),
        ("chemistry: [3, 4]", "a table such as"),
        ("chemistry: {3: 0, 4: 120}", "0% to 100%"),
        ("cells: 1.5", "number of cells"),
        ("device_id: AB", "has the device_id"),
        ("chemistry: li-ion, cells: 1, voltage_v: 12.3", "12.3 V is impossible"),
    ],
)
def test_a_wrong_battery_is_refused(tmp_path, entry, problem):
    with pytest.raises(InputError, match=problem):
        inline(tmp_path, "device_id: ab", entry)
