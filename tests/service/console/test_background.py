import io

import numpy as np
import pytest
import rasterio.shutil
from PIL import Image

from tests.builders import ORIGIN, make_site
from tests.service.console.pictures import QUARTERS, SIDE, tile_of, write_orthophoto
from wrsn_planner.airspace import Projection
from wrsn_planner.model import GeoPoint, InputError
from wrsn_planner.service.console.background import open_background

SITE = make_site()
NEAR_M = {"nw": (-6, 6), "ne": (6, 6), "sw": (-6, -6), "se": (6, -6)}


def colour_at(raster, x_m, y_m, zoom=17, origin=ORIGIN):
    tile, pixel = tile_of(*Projection(origin).to_geo(x_m, y_m), zoom)
    return Image.open(io.BytesIO(raster.tile(zoom, *tile))).getpixel(pixel)


@pytest.mark.parametrize(
    ("crs", "driver"),
    [
        ("EPSG:32632", None),
        ("EPSG:2056", None),
        ("EPSG:4326", None),
        ("EPSG:32632", "MBTiles"),
        ("EPSG:32632", "GPKG"),
    ],
)
def test_each_quarter_is_drawn_where_it_lies(tmp_path, crs, driver):
    path = write_orthophoto(tmp_path / "photo.tif", crs=crs)
    if driver:
        source, path = path, tmp_path / f"photo.{driver.lower()}"
        rasterio.shutil.copy(source, path, driver=driver, tile_format="PNG")
    raster = open_background(str(path), SITE)
    for quarter, (x_m, y_m) in NEAR_M.items():
        assert colour_at(raster, x_m, y_m) == pytest.approx((*QUARTERS[quarter], 255), abs=20)
    assert colour_at(raster, 70, 90, zoom=13) == pytest.approx((*QUARTERS["ne"], 255), abs=20)
    assert colour_at(raster, 320, 0)[3] == colour_at(raster, 9000, 0)[3] == 0


def test_a_site_across_the_180th_meridian(tmp_path):
    origin = GeoPoint(-16.8, 179.9999)
    path = write_orthophoto(tmp_path / "photo.tif", origin, "EPSG:32760")
    raster = open_background(str(path), make_site(origin=origin))
    assert colour_at(raster, -50, 50, origin=origin)[:3] == QUARTERS["nw"]
    assert colour_at(raster, 50, 50, origin=origin)[:3] == QUARTERS["ne"]


def test_sixteen_bits_are_stretched_and_no_data_is_clear(tmp_path):
    pixels = np.full((1, SIDE, SIDE), 3000, np.uint16)
    pixels[:, :, SIDE // 2 :] = 9000
    pixels[:, SIDE // 2 :] = 0
    path = write_orthophoto(tmp_path / "grey.tif", pixels=pixels, nodata=0)
    raster = open_background(str(path), SITE)
    assert colour_at(raster, -50, 50) == (0, 0, 0, 255)
    assert colour_at(raster, 50, 50) == (255, 255, 255, 255)
    assert colour_at(raster, 50, -50)[3] == 0


def test_a_palette_gives_its_colours(tmp_path):
    path = write_orthophoto(tmp_path / "map.tif", pixels=np.full((1, SIDE, SIDE), 7, np.uint8))
    with rasterio.open(path, "r+") as file:
        file.write_colormap(1, {7: (10, 120, 30, 255)})
    assert colour_at(open_background(str(path), SITE), 0, 0) == (10, 120, 30, 255)


@pytest.mark.filterwarnings("ignore::rasterio.errors.NotGeoreferencedWarning")
def test_what_cannot_be_a_background_is_refused_with_its_cause(tmp_path):
    whole = write_orthophoto(tmp_path / "whole.tif").read_bytes()
    (tmp_path / "cut.tif").write_bytes(whole[: len(whole) // 2])
    (tmp_path / "photo.vrt").write_text("<VRTDataset/>")
    write_orthophoto(tmp_path / "far.tif", GeoPoint(47.0, 8.1))
    write_orthophoto(tmp_path / "nowhere.tif", transform=None)
    causes = {
        "missing.tif": "no such file",
        "cut.tif": "cannot be drawn",
        "photo.vrt": "not a whole GeoTIFF",
        "far.tif": "shows nothing of the site",
        "nowhere.tif": "does not say where it lies",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            open_background(str(tmp_path / name), SITE)


@pytest.mark.parametrize(
    "url",
    [
        "https://tiles.example/map.png",
        "https://{s}.tiles.example/{z}/{x}/{y}.png",
        "https://tiles.example; script-src */{z}/{x}/{y}",
        "ftp://tiles.example/{z}/{x}/{y}",
    ],
)
def test_an_online_background_names_one_server(url):
    with pytest.raises(InputError, match="one server's address"):
        open_background(url, SITE)
