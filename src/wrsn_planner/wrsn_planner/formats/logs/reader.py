"""Telling what kind of flight log a file is, by its content rather than its name."""

import tempfile
from collections.abc import Collection, Mapping
from pathlib import Path

from wrsn_planner.calibration import FlightLog
from wrsn_planner.formats.logs import dataflash, tlog, ulog
from wrsn_planner.formats.logs.table import read_table
from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.decoding import GZIP_MAGIC, ZIP_MAGIC, gunzip, read_bytes, reading
from wrsn_planner.model import InputError

_HEAD_BYTES = 8000


def read_log(path: Path, columns: Mapping[str, str], batteries: Collection[int]) -> FlightLog:
    """`columns` is --column, for tables. `batteries` is --battery, for the other kinds."""
    if not _head(path).startswith(GZIP_MAGIC):
        return _read(path, path, columns, batteries)
    with tempfile.TemporaryDirectory() as folder:
        plain = Path(folder) / "log"
        with plain.open("wb") as file:
            for chunk in gunzip(path):
                if not file.tell():
                    limit = limits.LOG_BYTES if _kind(chunk) else limits.FILE_BYTES
                file.write(chunk)
                limits.require_at_most(limit, file.tell(), "bytes when unpacked", path)
        return _read(plain, path, columns, batteries)


def _head(path: Path) -> bytes:
    with reading(path) as file:
        return file.read(_HEAD_BYTES)


def _kind(head: bytes) -> str | None:
    """None for whatever can only be a table."""
    kinds = {
        "ulog": head.startswith(ulog.MAGIC),
        "bin": head.startswith(dataflash.MAGIC),
        "tlog": tlog.START.match(head),
        "log": dataflash.TEXT_START.search(head[:_HEAD_BYTES]),
    }
    return next((kind for kind, found in kinds.items() if found), None)


def _read(
    plain: Path, path: Path, columns: Mapping[str, str], batteries: Collection[int]
) -> FlightLog:
    head, name = _head(plain), str(path)
    if not head.strip():
        raise InputError(f"{path} is empty.")
    if head.startswith(ZIP_MAGIC):
        raise InputError(f"{path} is an archive or a workbook. Unpack it, or save it as CSV.")
    if (kind := _kind(head)) is None:
        suffixes = {suffix.lower() for suffix in path.suffixes[-2:]}
        if suffixes & {".ulg", ".bin", ".tlog"}:
            whose = "a PX4" if ".ulg" in suffixes else "an ArduPilot"
            raise InputError(f"{path} is not {whose} log. Copy it from the vehicle again.")
        return read_table(read_bytes(plain), path, columns)
    limits.require_at_most(limits.LOG_BYTES, plain.stat().st_size, "bytes", path)
    if kind == "ulog":
        return ulog.read_ulog(plain, name, batteries)
    if kind == "tlog":
        return tlog.read_tlog(plain, name, batteries)
    return dataflash.read_dataflash(plain, name, batteries, text=kind == "log")
