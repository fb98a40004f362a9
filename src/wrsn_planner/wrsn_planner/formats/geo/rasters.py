"""Opening terrain files: GeoTIFF, SRTM .hgt and ESRI .asc, none of which may refer to another."""

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pyproj
import rasterio

from wrsn_planner.formats.geo.crs import LOCAL, wkt_system
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.decoding import (
    ZIP_MAGIC,
    beside,
    decode,
    read_bytes,
    reading,
    unpack,
)
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.model import InputError

_TIFF_MAGIC = (b"II*\x00", b"MM\x00*", b"II+\x00", b"MM\x00+")
_SUFFIXES = (".tif", ".tiff", ".hgt", ".asc", ".hgt.zip")
_HGT_NAME = re.compile(r"[NS]\d\d[EW]\d{3}", re.IGNORECASE)
_HGT_BYTES = (2 * 1201**2, 2 * 3601**2, 2 * 1801 * 3601)
_ASC_LINE = re.compile(
    r"\s*(ncols|nrows|[xy]ll(?:corner|center)|cellsize|d[xy]|nodata_value)[ \t]+(\S+)", re.I
)
_ASC_STRAY = re.compile(r"[^\d\s.eE+-]")


def tile_paths(paths: Sequence[Path]) -> list[Path]:
    """A folder stands for the terrain files in it."""
    tiles = []
    for path in paths:
        found = [path]
        if path.is_dir():
            named = (p for p in sorted(path.iterdir()) if p.name.lower().endswith(_SUFFIXES))
            found = [tile for tile in named if not tile.name.startswith(".")]
        if not found:
            raise InputError(f"{path} is a folder with no .tif, .hgt or .asc file in it.")
        tiles += found
    limits.require_at_most(limits.TERRAIN_TILES, len(tiles), "terrain files", paths[0])
    return tiles


@contextmanager
def open_raster(path: Path, crs: str | None) -> Iterator[tuple[Any, pyproj.CRS]]:
    """The dataset and its system. `crs` is for a file that names none."""
    with reading(path) as file:
        is_tiff = file.read(4) in _TIFF_MAGIC
    try:
        with ExitStack() as stack:
            # GDAL would follow files that lie beside this one, and those may point anywhere.
            stack.enter_context(
                rasterio.Env(
                    GDAL_DISABLE_READDIR_ON_OPEN="EMPTY_DIR",
                    GDAL_CACHEMAX=128,
                    GTIFF_REPORT_COMPD_CS=True,
                )
            )
            stack.enter_context(warnings.catch_warnings(action="ignore"))
            if is_tiff:
                dataset = stack.enter_context(rasterio.open(path.resolve(), driver="GTiff"))
            else:
                driver, name, data, own = _other_kind(path)
                memory = stack.enter_context(rasterio.MemoryFile(data, filename=name))
                dataset, crs = stack.enter_context(memory.open(driver=driver)), own or crs
            if dataset.crs is not None:
                crs = dataset.crs.to_wkt()
            if crs in (None, LOCAL):
                raise InputError(
                    f"{path} does not say where it lies. Export it with its coordinate system, or "
                    f"write terrain: {{file: {path.name}, crs: EPSG:...}}."
                )
            yield dataset, pyproj.CRS(crs)
    except (rasterio.errors.RasterioError, pyproj.exceptions.ProjError) as error:
        kind = "GeoTIFF" if is_tiff else "terrain file"
        raise InputError(
            f"{path} is a damaged {kind} ({quoted(error)}). Export it again."
        ) from None


def _other_kind(path: Path) -> tuple[str, str, bytes, str | None]:
    """GDAL's driver, the name and content to give it, and the system of a .prj file."""
    name, data = path.name, read_bytes(path)
    if data.startswith(ZIP_MAGIC):
        members = unpack(data, path)
        tiles = [n for n in members if n.lower().endswith(".hgt") and "__MACOSX" not in n]
        if len(tiles) != 1:
            raise InputError(f"{path} is an archive, but not of one .hgt tile. Unpack it.")
        name, data = Path(tiles[0]).name, members[tiles[0]]
    if name.lower().endswith(".hgt"):
        if not (corner := _HGT_NAME.search(name)):
            raise InputError(
                f"{path}: only its name says where an .hgt tile lies. Give it back its own, such "
                "as N46E007.hgt."
            )
        if len(data) not in _HGT_BYTES:
            raise InputError(f"{path} has {len(data):,} bytes, so it is not a whole .hgt tile.")
        return "SRTMHGT", f"{corner[0].upper()}.hgt", data, None
    if b"ncols" not in data[:1000].replace(b"\0", b"").lower():
        raise InputError(
            f"{path} is not a GeoTIFF, an .hgt tile or an .asc grid. Convert it, with "
            "gdal_translate for one."
        )
    prj = beside(path, ".prj")
    own = wkt_system(decode(read_bytes(prj), prj, []), prj) if prj else None
    return "AAIGrid", "grid.asc", _checked_grid(decode(data, path, []), path), own


def _checked_grid(text: str, path: Path) -> bytes:
    """GDAL reads a word as 0, and shifts the rows if a value is missing."""
    text = re.sub("(?i)nan", "-9999", text.replace(",", "."))
    header, end = {}, 0
    while line := _ASC_LINE.match(text, end):
        header[line[1].lower()], end = line[2], line.end()
    if stray := _ASC_STRAY.search(text, end):
        number = text.count("\n", 0, stray.start()) + 1
        word = text[stray.start() :][:20].split()[0]
        raise InputError(f"{path}, line {number}: {quoted(word)} is not a number.")
    try:
        numbers = {key: float(value) for key, value in header.items()}
        wanted = int(numbers["ncols"]) * int(numbers["nrows"])
        if not all(map(math.isfinite, numbers.values())):
            raise ValueError(numbers)
    except (KeyError, ValueError, OverflowError):
        raise InputError(f"{path} does not start with the header of an .asc grid.") from None
    body = text[end:].encode()
    filled = np.frombuffer(body, np.uint8) > ord(" ")
    if (found := np.count_nonzero(filled[1:] & ~filled[:-1])) != wanted:
        raise InputError(
            f"{path} has {found:,} values, but its header promises {wanted:,}. Export it again."
        )
    return "\n".join(f"{key} {value}" for key, value in header.items()).encode() + b"\n" + body
