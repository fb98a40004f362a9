import sqlite3
import zipfile
from contextlib import closing

import numpy as np
import pyogrio.raw
import pyproj
import pytest
import shapely

from wrsn_planner.airspace import polygon
from wrsn_planner.formats import load_site
from wrsn_planner.formats.text import limits

PLACES = [("Brücke", 47.001, 8.0), ("007", 47.0, 8.002)]
BARN = shapely.box(8.0008, 47.0003, 8.0012, 47.0006)

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")


def write(path, shapes, fields, crs="EPSG:4326", **options):
    columns = [
        np.array(values, object if type(values[0]) is str else None) for values in fields.values()
    ]
    kind = "Unknown" if path.suffix == ".gpkg" else shapes[0].geom_type + " Z" * shapes[0].has_z
    options = {"crs": crs, "geometry_type": kind, "append": False} | options
    pyogrio.raw.write(path, shapely.to_wkb(shapes), columns, list(fields), **options)
    return path


def sensors(path, crs="EPSG:32632", fields=(), **options):
    to_map = pyproj.Transformer.from_crs(4326, crs, always_xy=True).transform
    points = [shapely.Point(*to_map(lon, lat), 480 + n) for n, (_, lat, lon) in enumerate(PLACES)]
    fields = {
        "name": [name for name, _, _ in PLACES],
        "energy_percent": [15, np.nan],
        **dict(fields),
    }
    return write(path, points, fields, crs, **options)


def zipped(folder):
    with zipfile.ZipFile(folder / "all.zip", "w") as archive:
        for path in folder.glob("[ab].*"):
            archive.write(path, f"export/{path.stem}{path.suffix.upper()}")
    return folder / "all.zip"


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg"])
@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("crs", ["EPSG:4326", "EPSG:32632", "+proj=tmerc +lon_0=8.1 +ellps=WGS84"])
def test_places_with_their_attributes(files, name, packed, crs):
    path = sensors(files.folder / name, crs)
    loaded = load_site(zipped(files.folder) if packed else path)
    assert files.places(loaded) == PLACES
    found = [(s.energy_j, s.position.elevation_m) for s in loaded.site.sensors]
    assert found == [(150, 480), (400, 481)]


def test_a_cut_name_that_fits_two_units_is_asked_about(files):
    path = sensors(files.folder / "a.shp", fields={"capacity_mah": [1, 2]})
    assert "has no unit" in files.refusal(load_site, path)


@pytest.mark.parametrize("name", ["a.shp", "a.gpkg"])
def test_shapes_keep_their_parts_holes_and_names(files, name):
    holed = BARN.difference(BARN.centroid.buffer(5e-5, quad_segs=1))
    two = shapely.MultiPolygon([holed, shapely.box(8.003, 47.002, 8.004, 47.003)])
    write(files.folder / name, [two], {"name": ["barn"]})
    zones = files.site(f"no_fly: {name}\nbase: [47, 8]").site.no_fly
    assert [(zone.name[:4], len(zone.holes)) for zone in zones] == [("barn", 1), ("barn", 0)]
    assert polygon(zones[1]).area == pytest.approx(76.06 * 111.17, rel=0.01)


def test_no_layer_of_shapes_is_passed_over_unasked(files):
    path = sensors(files.folder / "a.gpkg", layer="loggers", geometry_type="Point Z")
    write(path, [BARN], {"name": ["barn"]}, layer="barns", geometry_type="Polygon")
    assert files.places(load_site(path)) == PLACES
    assert "holds the layers" in files.refusal(files.site, "no_fly: a.gpkg")
    assert len(files.site("no_fly: {file: a.gpkg, layer: barns}\nbase: [47, 8]").site.no_fly) == 1


def test_a_shapefile_that_is_not_whole_is_refused(files):
    path = write(files.folder / "a.shp", [BARN, BARN], {"name": ["barn", "shed"]})
    whole = path.read_bytes()
    path.write_bytes(whole[:-40])
    assert "a.shp" in files.refusal(files.site, "no_fly: a.shp\nbase: [47, 8]")
    path.write_bytes(whole)
    path.with_suffix(".dbf").unlink()
    assert "lacks its .dbf" in files.refusal(files.site, "no_fly: a.shp")


def test_a_shapefile_with_no_system_takes_the_sites(files):
    path = sensors(files.folder / "a.shp")
    path.with_suffix(".prj").unlink()
    assert "no crs says" in files.refusal(load_site, path)
    assert files.places(load_site(path, crs="EPSG:32632")) == PLACES


def test_a_geopackage_may_refer_to_nothing_else(files):
    path = sensors(files.folder / "a.gpkg")
    with closing(sqlite3.connect(path)) as database:
        database.execute("CREATE VIRTUAL TABLE elsewhere USING fts4(text)")
    assert "'elsewhere' is a virtual table" in files.refusal(load_site, path)
    path.write_bytes(path.read_bytes()[:5000])
    assert "damaged" in files.refusal(load_site, path)


@pytest.mark.parametrize(("limit", "what"), [("ROWS", "features"), ("VERTICES", "vertices")])
def test_the_limits_hold(files, monkeypatch, limit, what):
    path = sensors(files.folder / "a.gpkg")
    monkeypatch.setattr(limits, limit, 1)
    assert f"more than 1 {what}" in files.refusal(load_site, path)
