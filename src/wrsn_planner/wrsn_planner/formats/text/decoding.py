"""Bytes from disk, and text from bytes: the one place where encodings are dealt with."""

import codecs
import gzip
import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from wrsn_planner.formats.text import limits
from wrsn_planner.formats.text.wording import quoted
from wrsn_planner.model import InputError

ZIP_MAGIC = b"PK\x03\x04"
GZIP_MAGIC = b"\x1f\x8b"

# UTF-32 comes first: its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_XML_ENCODING = re.compile(rb"\s*<\?xml[^>]{0,200}?encoding\s*=\s*[\"']([\w.-]+)")
_BINARY = re.compile("[\x00-\x08\x0e-\x1f]")


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


_STRAY_BYTES = "wrsn-stray-bytes"
codecs.register_error(_STRAY_BYTES, _as_western)


@contextmanager
def reading(path: Path) -> Iterator[io.BufferedReader]:
    try:
        with path.open("rb") as file:
            yield file
    except FileNotFoundError:
        raise InputError(f"{path}: no such file. Check the name and the folder.") from None
    except IsADirectoryError:
        raise InputError(f"{path} is a folder. Name a file.") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None


def read_bytes(path: Path, limit: int = limits.FILE_BYTES) -> bytes:
    with reading(path) as file:
        data = file.read(limit + 1)
    limits.require_at_most(limit, len(data), "bytes", path)
    if not data or data.isspace():
        raise InputError(f"{path} is empty.")
    return data


def beside(path: Path, suffix: str) -> Path | None:
    """The file of the same name with another ending, in small letters or capitals."""
    others = (path.with_suffix(ending) for ending in (suffix, suffix.upper()))
    return next((other for other in others if other.is_file()), None)


def decode(data: bytes, path: Path, notes: list[str], encoding: str | None = None) -> str:
    """The text, with plain newlines. A code page that had to be guessed is noted."""
    encoding = _marked_encoding(data) or encoding or _declared_encoding(data)
    guessed = encoding is None and not _is_utf8(data)
    encoding = _code_page(data) if guessed else encoding or "utf-8"
    try:
        text = data.decode(encoding, _STRAY_BYTES if guessed and encoding == "utf-8" else "strict")
    except LookupError:
        raise InputError(f"{path}: unknown encoding {quoted(encoding)}. Save as UTF-8.") from None
    except UnicodeError:
        raise InputError(f"{path} is not valid {encoding} text. Save it as UTF-8.") from None
    text = text.lstrip("\ufeff").rstrip("\x00\x1a")
    if len(_BINARY.findall(text[:1000])) > 3 + len(text[:1000]) // 12:
        raise InputError(f"{path} is not a text file, nor of any other kind that wrsn reads here.")
    if guessed:
        notes.append(
            f"{path.name} is not plain UTF-8, and was read as {encoding}. "
            "If names look wrong, save it as UTF-8 or give its `encoding`."
        )
    text = text.replace("\0", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    # Text copied from a web page may still have its code fence.
    return re.sub(r"(?m)^```\w* *$", "", text) if text.lstrip().startswith("```") else text


def _marked_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by the zero half of each ASCII character.
    even, odd = data[0:400:2], data[1:400:2]
    if odd.count(0) > len(odd) / 2 > even.count(0):
        return "utf-16-le"
    if even.count(0) > len(even) / 2 > odd.count(0):
        return "utf-16-be"
    return None


def _declared_encoding(data: bytes) -> str | None:
    """Editors re-save XML as UTF-8 and leave its declaration, so valid UTF-8 wins."""
    declaration = _XML_ENCODING.match(data)
    if declaration is None or _is_utf8(data) or declaration[1].lower().startswith(b"utf"):
        return None
    return declaration[1].decode()


def _is_utf8(data: bytes) -> bool:
    try:
        data.decode()
    except UnicodeError:
        return False
    return True


def _code_page(data: bytes) -> str:
    # A UTF-8 file that an older program has added to: its accents are pairs, but for a few.
    lenient = data[: limits.MB].decode(errors="replace")
    if len(re.findall("[\xa0-\xff]", lenient)) >= lenient.count("\ufffd"):
        return "utf-8"
    # Detectors do badly on a few accents among numbers, so they get only whole foreign words.
    if re.search(rb"[\x80-\xff]{4}", data):
        from charset_normalizer import from_bytes

        lines = (line for line in data[: limits.MB].splitlines() if not line.isascii())
        usual = ["cp1251", "cp1253", "cp1255", "cp1256"]
        # Small letters after at most one capital are an alphabet's, and not pairs of bytes.
        foreign = re.findall(rb"[\x80-\xff]+", data[: limits.MB])
        if not all(re.fullmatch(rb"[\xc0-\xdf]?[\xe0-\xff]*", word) for word in foreign):
            usual += ["cp932", "gb18030", "cp949", "big5"]
        if best := from_bytes(b"\n".join(lines), cp_isolation=usual).best():
            return best.encoding
    # A degree sign after a digit gives away the old Macintosh and DOS code pages.
    if re.search(rb"\d\xa1", data):
        return "mac_roman"
    if re.search(rb"\d\xf8", data) or re.search(rb"[\x81\x8d\x8f\x90\x9d]", data):
        return "cp850"
    return "cp1252"


def gunzip(path: Path) -> Iterator[bytes]:
    """A megabyte at a time, so that the caller can stop at its limit."""
    with reading(path) as packed, gzip.open(packed) as file:
        try:
            while chunk := file.read(limits.MB):
                yield chunk
        except (gzip.BadGzipFile, zlib.error, EOFError) as error:
            raise InputError(f"{path} is a damaged gzip file ({error}). Copy it again.") from None


def unpack(data: bytes, path: Path) -> dict[str, bytes]:
    """The members of a zip archive, if together they stay within the limit of a file."""
    limits.require_at_most(limits.ARCHIVE_MEMBERS, data.count(b"PK\x01\x02"), "members", path)
    members = {}
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
            limits.require_at_most(limits.FILE_BYTES, size, "bytes when unpacked", path)
            for member in archive.infolist():
                # Only these two methods can be stopped at the size that the archive states.
                if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
                    raise zipfile.BadZipFile("unusual compression")
                with archive.open(member) as file:
                    members[member.filename] = file.read(member.file_size)
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError, ValueError) as error:
        raise InputError(
            f"{path} is a damaged or locked archive ({error}). Save it again."
        ) from None
    return members
