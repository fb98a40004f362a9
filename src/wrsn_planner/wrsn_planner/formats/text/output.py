"""Writing files so that none is ever seen half-written, and users' text stays text."""

import csv
import io
import json
import os
import secrets
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from wrsn_planner.model import InputError

FORMULA_STARTS = ("=", "+", "-", "@")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turns a full disk or a missing permission into a message."""
    try:
        yield
    except (FileExistsError, NotADirectoryError):
        raise InputError(
            f"{path} cannot be written: a file stands where a folder must be."
        ) from None
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from None


def write_durably(path: Path, content: str | bytes) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        file.write(content.encode() if isinstance(content, str) else content)
        file.flush()
        os.fsync(file.fileno())


def write_atomically(path: Path | str, content: str | bytes) -> None:
    """Afterwards `path` holds either all of `content` or what it held before."""
    path = Path(path)
    with writing(path):
        if path.exists() and not path.is_file():
            # A device or a pipe must be written to, never replaced.
            path.write_bytes(content.encode() if isinstance(content, str) else content)
            return
        target = path.resolve()
        draft = target.with_name(f".wrsn-{secrets.token_hex(6)}")
        try:
            write_durably(draft, content)
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    out = io.StringIO()
    writer = csv.writer(out, lineterminator="\n")
    for row in (header, *rows):
        writer.writerow(_inert(cell) if isinstance(cell, str) else cell for cell in row)
    return out.getvalue()


def _inert(text: str) -> str:
    text = text.replace("\r", " ")
    return "'" + text if text.lstrip().startswith(FORMULA_STARTS) else text


def json_text(value: object, depth: int) -> str:
    """Indented down to `depth` and compact below, so that a record takes one line."""
    return _indented(value, depth, "\n") + "\n"


def _indented(value: object, depth: int, newline: str) -> str:
    inner = newline + "  "
    if depth and value and isinstance(value, dict):
        lines = (f"{json.dumps(k)}: {_indented(v, depth - 1, inner)}" for k, v in value.items())
        return "{" + inner + f",{inner}".join(lines) + newline + "}"
    if depth and isinstance(value, list) and value and isinstance(value[0], (dict, list)):
        # A list's records never span lines, whatever depth is left.
        return "[" + inner + f",{inner}".join(_indented(v, 0, inner) for v in value) + newline + "]"
    return json.dumps(value, allow_nan=False)
