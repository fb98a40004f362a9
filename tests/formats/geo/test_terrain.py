import zipfile
from pathlib import Path

import numpy as np
import pyproj
import pytest
import rasterio
from rasterio.transform import Affine

from wrsn_planner.airspace import Projection, airspace_of, terrain_elevations
from wrsn_planner.formats import load_site
from wrsn_planner.formats.geo import terrain

WEST, NORTH = 423_000.0, 5_206_000.0
SITE = "crs: EPSG:32632\nterrain: ground.tif\n"
SENSORS = "[{id: a, x: 423300, y: 5205700}, {id: b, x: 423700, y: 5205300}]"


def slope(step_m):
    """Rises by a tenth towards the east, from 400 m, over a square kilometre."""
    east_m = (np.arange(int(1000 / step_m)) + 0.5) * step_m
    return np.tile(400 + east_m / 10, (len(east_m), 1)).astype("float32")


def write(files, pixels, step_m=10.0, **profile):
    profile = {
        "crs": "EPSG:32632",
        "transform": Affine(step_m, 0, WEST, 0, -step_m, NORTH),
    } | profile
    (files.folder / "ground.tif").unlink(missing_ok=True)
    height, width = pixels.shape
    size = {"height": height, "width": width, "count": 1, "dtype": pixels.dtype}
    with rasterio.open(files.folder / "ground.tif", "w", driver="GTiff", **size | profile) as out:
        out.write(pixels, 1)


def ground_m(site, east, north):
    lon, lat = pyproj.Transformer.from_crs(32632, 4326, always_xy=True).transform(east, north)
    return float(terrain_elevations(site.terrain, *Projection(site.origin).to_local(lat, lon)))


def elevations(site):
    return [sensor.position.elevation_m for sensor in site.sensors]


def test_places_and_ground_follow_the_model(files):
    write(files, slope(10))
    site = files.site(SITE, SENSORS).site
    assert (site.ground, elevations(site)) == ("terrain", pytest.approx([430, 470], abs=0.01))
    assert ground_m(site, 423_512, 5_205_444) == pytest.approx(451.2, abs=0.05)


def test_a_mast_of_one_pixel_survives_resampling(files, monkeypatch):
    monkeypatch.setattr(terrain, "_GRID_POINTS", 5000)
    monkeypatch.setattr(terrain, "_POOLED_PIXELS", 10_000)
    pixels = slope(2)
    pixels[251, 253] = 520
    write(files, pixels, 2.0)
    site = files.site(SITE, SENSORS).site
    assert site.terrain.step_m > 10
    assert ground_m(site, WEST + 507, NORTH - 503) >= 520
    assert elevations(site) == pytest.approx([430, 470], abs=0.01)


def test_a_model_in_degrees_across_the_180th_meridian(files):
    write(files, slope(10), crs="EPSG:4326", transform=Affine(1e-4, 0, 179.995, 0, -1e-4, -16.795))
    site = files.site("terrain: ground.tif", "[[-16.8, 179.998], [-16.8, -179.998]]").site
    assert elevations(site) == pytest.approx([430, 470], abs=0.01)


def test_feet_are_converted(files):
    write(files, slope(10) / np.float32(0.3048))
    with rasterio.open(files.folder / "ground.tif", "r+") as model:
        model.units = ("ft",)
    assert elevations(files.site(SITE, SENSORS).site) == pytest.approx([430, 470], abs=0.01)


def test_the_model_is_moved_onto_the_datum_of_the_base(files):
    write(files, slope(10))
    loaded = files.site(SITE + "base: {x: 423500, y: 5205500, elevation_m: 498}", SENSORS)
    assert elevations(loaded.site) == pytest.approx([478, 518], abs=0.01)
    assert any("+48.0 m" in note for note in loaded.notes)


def test_elevations_on_another_datum_are_refused_until_the_offset_is_given(files):
    write(files, slope(10))
    sensors = "[{x: 423300, y: 5205700, elevation_m: 406}, {x: 423700, y: 5205300}]"
    assert "offset_m: -24.0" in files.refusal(files.site, SITE, sensors)
    keys = SITE.replace("ground.tif", "{file: ground.tif, offset_m: -24}")
    assert elevations(files.site(keys, sensors).site) == pytest.approx([406, 446], abs=0.01)


@pytest.mark.parametrize("nodata", [None, -9999])
def test_a_void_is_unknown_ground(files, nodata):
    pixels = slope(10)
    pixels[40:44, 60:64] = -9999
    write(files, pixels, nodata=nodata)
    assert np.isnan(ground_m(files.site(SITE, SENSORS).site, 423_620, 5_205_580))
    assert "no elevation at" in files.refusal(files.site, SITE, "[{x: 423620, y: 5205580}]")


def test_what_is_no_model_of_the_site_is_refused(files):
    write(files, slope(10))
    assert "does not cover" in files.refusal(files.site, SITE, "[{x: 443300, y: 5205700}]")
    files.write("ground.tif", (files.folder / "ground.tif").read_bytes()[:2000])
    assert "damaged" in files.refusal(files.site, SITE, SENSORS)
    files.write("ground.tif", '<VRTDataset rasterXSize="1" rasterYSize="1"/>')
    assert "not a GeoTIFF" in files.refusal(files.site, SITE, SENSORS)
    write(files, slope(10), crs=None)
    assert "where it lies" in files.refusal(files.site, SITE, SENSORS)
    write(files, slope(10), count=3)
    assert "picture" in files.refusal(files.site, SITE, SENSORS)


def test_a_model_whose_x_and_y_are_in_feet_must_say_what_its_elevations_are_in(files):
    write(files, slope(10), crs="EPSG:2286", transform=Affine(10, 0, 2_490_000, 0, -10, 546_000))
    keys, sensors = "crs: EPSG:2286\nterrain: ground.tif", "[{x: 2490300, y: 545700}]"
    assert "elevation_unit: ft" in files.refusal(files.site, keys, sensors)
    keys = keys.replace("ground.tif", "{file: ground.tif, elevation_unit: ft}")
    assert elevations(files.site(keys, sensors).site) == pytest.approx([430 * 0.3048], abs=0.01)


def test_the_case_of_missing_ground_stored_as_zero():
    loaded = load_site(Path(__file__).parents[1] / "cases/zero-filled-terrain/site.yaml")
    assert np.nanmin(loaded.site.terrain.elevations_m) > 100
    assert any("void that was filled" in note for note in loaded.notes)


@pytest.mark.parametrize(("filling", "lower_m"), [(0, 0), (0, 425), (-99, 0), (120, 0), (1500, 0)])
def test_drones_keep_off_a_patch_that_cannot_be_ground(files, filling, lower_m):
    pixels = slope(10) - lower_m
    pixels[45:55, 45:55] = filling
    write(files, pixels)
    keys = SITE + "base: {x: 423300, y: 5205600}"
    loaded = files.site(keys, SENSORS)
    a, b = (sensor.position for sensor in loaded.site.sensors)
    assert np.isnan(ground_m(loaded.site, WEST + 450, NORTH - 500))
    assert len(airspace_of(loaded.site).detours.path(a, b)) > 2
    assert any("Drones keep off it" in note for note in loaded.notes)
    trusting = keys.replace("ground.tif", "{file: ground.tif, trusted: true}")
    site = files.site(trusting, SENSORS).site
    assert ground_m(site, WEST + 500, NORTH - 500) == pytest.approx(filling, abs=0.1)


def test_a_sensor_on_a_filled_void_stops_the_read(files):
    pixels = slope(10)
    pixels[60:, 60:] = 0
    write(files, pixels)
    assert "no elevation at 1 place" in files.refusal(files.site, SITE, SENSORS)


def test_a_shore_is_no_void(files):
    write(files, np.maximum(slope(10) - 445, 0))
    site = files.site(SITE + "base: {x: 423600, y: 5205300}", SENSORS).site
    assert elevations(site) == pytest.approx([0, 25], abs=0.01)


def test_a_pad_above_the_model_stops_the_read(files):
    write(files, slope(10))
    pad = "base: {x: 423300, y: 5205600, elevation_m: 430}\n"
    pad += "pads: [{x: 423500, y: 5205300, elevation_m: 470}]"
    sensors = (
        "[{x: 423700, y: 5205300, elevation_m: 470}, {x: 423600, y: 5205300, elevation_m: 460}]"
    )
    assert "20 m above the terrain" in files.refusal(files.site, SITE + pad, sensors)
    on_a_roof = SITE.replace("ground.tif", "{file: ground.tif, offset_m: 0}") + pad
    assert files.site(on_a_roof, sensors).site.pads[0].position.elevation_m == 470


def asc(pixels, west=WEST):
    header = (
        f"ncols {pixels.shape[1]}\r\nNROWS {len(pixels)}\r\nxllcorner {west}\r\n"
        f"yllcorner {NORTH - 1000}\r\ncellsize 10\r\nNODATA_value -9999\r\n"
    )
    return header + "\r\n".join(" ".join(f"{z:g}" for z in row) for row in pixels)


@pytest.mark.parametrize("terrain_key", ["[tiles/w.asc, tiles/e.asc]", "tiles"])
def test_tiles_join_without_a_seam(files, terrain_key):
    (files.folder / "tiles").mkdir()
    for name, pixels, west in (("w", slope(10)[:, :50], 0), ("e", slope(10)[:, 50:], 500)):
        files.write(f"tiles/{name}.asc", asc(pixels, WEST + west))
        files.write(f"tiles/{name}.prj", pyproj.CRS(32632).to_wkt("WKT1_ESRI"))
    site = files.site(SITE.replace("ground.tif", terrain_key), SENSORS).site
    assert elevations(site) == pytest.approx([430, 470], abs=0.01)
    for east_m in range(480, 521, 4):
        assert ground_m(site, WEST + east_m, NORTH - 500) == pytest.approx(
            400 + east_m / 10, abs=0.6
        )


def test_tiles_in_different_units_are_noticed(files):
    files.write("w.asc", asc(slope(10)[:, :50]))
    files.write("e.asc", asc(slope(10)[:, 50:] / 0.3048, WEST + 500))
    keys = SITE.replace("ground.tif", "{file: [w.asc, e.asc], crs: 32632}")
    loaded = files.site(keys + "base: {x: 423300, y: 5205600}", SENSORS)
    assert np.isnan(ground_m(loaded.site, WEST + 500, NORTH - 500))
    assert any("too high to be ground" in note for note in loaded.notes)


def test_a_doubtful_asc_grid_is_refused(files):
    def read(text):
        files.write("g.asc", text)
        return files.site(SITE.replace("ground.tif", "g.asc"), SENSORS).site

    whole = asc(slope(10))
    assert "does not say where it lies" in files.refusal(read, whole)
    files.write("g.prj", pyproj.CRS(32632).to_wkt())
    assert elevations(read(whole.replace(".", ",").encode("utf-16"))) == pytest.approx([430, 470])
    assert "9,999 values" in files.refusal(read, whole.replace(" 401.5", "", 1))
    assert "line 7: 'void'" in files.refusal(read, whole.replace("401.5", "void", 1))
    files.write("g.prj", pyproj.CRS("+proj=utm +zone=32 +nadgrids=own.gsb").to_wkt())
    assert "does not describe a map system" in files.refusal(read, whole)


def test_hgt_tiles_plain_and_zipped(files):
    west = np.tile(np.arange(1201, dtype=">i2"), (1201, 1))
    files.write("n47e007.hgt", west.tobytes())
    with zipfile.ZipFile(files.folder / "N47E008.SRTMGL3.hgt.zip", "w") as archive:
        archive.writestr("N47E008.hgt", (west + 1200).astype(">i2").tobytes())
    sensors = "[{lat: 47.5, lon: 7.9975}, {lat: 47.5, lon: 8.0025}]"
    site = files.site("terrain: [n47e007.hgt, N47E008.SRTMGL3.hgt.zip]", sensors).site
    assert elevations(site) == pytest.approx([1197, 1203], abs=0.01)
    assert not np.isnan(site.terrain.elevations_m).any()
    files.write("ground.hgt", west.tobytes())
    assert "only its name" in files.refusal(files.site, "terrain: ground.hgt", sensors)
