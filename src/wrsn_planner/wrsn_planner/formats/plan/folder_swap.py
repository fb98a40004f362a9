"""Replacing the plan in a folder that may hold other things too.

plan.json leaves first and arrives last, so wherever one stands, the files beside it are its own.
"""

import os
import re
import shutil
import sys
import tempfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

from wrsn_planner.formats.missions.parameters import PARAMETERS_SIGNATURE
from wrsn_planner.formats.missions.qgc import SIGNATURE
from wrsn_planner.formats.text.output import write_durably, writing
from wrsn_planner.model import InputError

PLAN_NAME = "plan.json"
PLAN_FORMAT = "wrsn-plan"
JOURNAL_NAME = "journal.sqlite"
PARAMETERS_SUFFIX = ".params"
EXPORT_NAMES = {"kml": "plan.kml", "geojson": "plan.geojson", "sheet": "flight-sheet.html"}

_STAGE_PREFIX = ".wrsn-stage-"
_MISSION_NAME = re.compile(r"\d{3,}\.(plan|waypoints)")


@contextmanager
def flying(folder: Path | str) -> Iterator[None]:
    """While this is held, no process can replace the folder's plan."""
    with _locked(Path(folder), exclusive=False):
        yield


@contextmanager
def _locked(folder: Path, *, exclusive: bool) -> Iterator[None]:
    if sys.platform == "win32" or not folder.is_dir():
        yield
        return
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, (fcntl.LOCK_EX if exclusive else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"Another wrsn is flying or writing the plan in {folder}. "
                "Wait for it, or use another folder."
            ) from None
        except OSError:
            pass  # Some network file systems have no locks; planning there must still work.
        yield
    finally:
        os.close(descriptor)


def replace_plan(folder: Path, files: Mapping[str, str]) -> Path | None:
    """Puts `files` in place of the old plan. Returns where it kept what it could not discard."""
    with writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        with _locked(folder, exclusive=True):
            for leftover in folder.glob(_STAGE_PREFIX + "*"):
                shutil.rmtree(leftover, ignore_errors=True)
            stage = Path(tempfile.mkdtemp(prefix=_STAGE_PREFIX, dir=folder))
            try:
                return _swap(folder, stage, files)
            finally:
                shutil.rmtree(stage, ignore_errors=True)
                for drone_folder in folder.glob("missions/*"):
                    with suppress(OSError):
                        drone_folder.rmdir()


def _swap(folder: Path, stage: Path, files: Mapping[str, str]) -> Path | None:
    for name, text in files.items():
        write_durably(stage / "new" / name, text)
    kept = next(path for n in count(1) if not (path := folder / "previous" / str(n)).exists())
    moves = []
    for path, keep in _old_files(folder, files):
        name = str(path.relative_to(folder))
        # With another suffix, no ground station offers an old mission for upload.
        kept_name = f"{name}.old" if _MISSION_NAME.fullmatch(path.name) else name
        moves.append((path, kept / kept_name if keep else stage / "old" / name))
    arrivals = sorted(files, key=lambda name: name == PLAN_NAME)
    _move_all(moves + [(stage / "new" / name, folder / name) for name in arrivals])
    (folder / "missions").mkdir(exist_ok=True)
    return kept if kept.exists() else None


def _old_files(folder: Path, files: Mapping[str, str]) -> Iterator[tuple[Path, bool]]:
    """What must leave, and whether it is worth keeping: a flight's record, or not wrsn's work."""
    ours = holds_plan(folder)
    journal = sorted(folder.glob(JOURNAL_NAME + "*"))
    names = [PLAN_NAME, *(name for name in files if "/" not in name)]
    if ours:
        names += ["report.html", *EXPORT_NAMES.values()]
    for name in dict.fromkeys(names):
        if (folder / name).exists():
            yield folder / name, bool(journal) or not ours or (folder / name).is_dir()
    for path in journal:
        yield path, True
    for path in sorted(folder.glob("missions/*/*")):
        if _MISSION_NAME.fullmatch(path.name):
            yield path, not (_holds(path, SIGNATURE) if path.suffix == ".plan" else ours)
        elif path.name == path.parent.name + PARAMETERS_SUFFIX:
            yield path, not _holds(path, PARAMETERS_SIGNATURE)


def holds_plan(folder: Path) -> bool:
    return _holds(folder / PLAN_NAME, f'"{PLAN_FORMAT}"')


def _holds(path: Path, signature: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as file:
        return signature.encode() in file.read(1000)


def _move_all(moves: list[tuple[Path, Path]]) -> None:
    """All of them or, after an error or Ctrl-C, none."""
    done = []
    try:
        for source, target in moves:
            target.parent.mkdir(parents=True, exist_ok=True)
            done.append((source, target))
            source.replace(target)
    except BaseException:
        for source, target in reversed(done):
            if not source.exists():
                target.replace(source)
        raise
