"""Numbers and angles as people type them. Whatever cannot be read raises ValueError."""

import math
import re
import unicodedata
from collections.abc import Iterable

Cell = str | float | None
"""A float is a number that the file itself typed as one."""

_LONGEST = 500_000
_PLAIN_NUMBER = re.compile(r"-?[0-9]{1,15}(\.[0-9]{1,20})?")
"""Most cells are of this kind, and skip the slower steps."""
_MISSING = frozenset(["", "-", "--", "?", "na", "n/a", "#n/a", "nan", "none", "null", "nil", "\\n"])
_PLAIN = str.maketrans("\u2212\u2013\u2014\u2019\u2018\u201d\u201c\u00ba\u02da", "---''\"\"°°")
JOINER = re.compile("[\u180e\u200c\u200d\U000e0020-\U000e007f]+")
"""Invisible, but part of the spelling of Persian, Indic and Mongolian words, and of emoji."""
_AMOUNT = re.compile(r"([+-]? ?[\d.,][\d.,' _]*?(?:e[+-]?\d+)?) ?([^\d\s.,'][^\d]*)?", re.I)
_THREE_DECIMALS = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}(?:_\d{2,3})*_\d{3}")
_DECIMAL = r"(\d+(?:[.,]\d*)?)"
_ANGLE = re.compile(
    rf"([NSEW+-]?) ?{_DECIMAL}(?: ?(?:°|DEG|D|\*|[:-](?=\d)) ?| |$|(?=[NSEW]$))"
    rf"(?:{_DECIMAL}(?: ?(?:'|MIN|M|[:-](?=\d)) ?| |$|(?=[NSEW]$)))?"
    rf"(?:{_DECIMAL} ?(?:\"|''|SEC)? ?)?([NSEW]?)"
)
_HEMISPHERE_WORDS = re.compile(r"\b(N)ORTH\b|\b(S)OUTH\b|\b(E)AST\b|\b(W)EST\b")


def text_of(cell: Cell) -> str:
    """On one line, without what spreadsheets add to keep text from becoming a number."""
    if cell is None:
        return ""
    if not isinstance(cell, str):
        return f"{cell:.0f}" if float(cell).is_integer() else repr(cell)
    if _PLAIN_NUMBER.fullmatch(cell):
        return cell
    text = " ".join(unicodedata.normalize("NFC", cell[:_LONGEST]).split())
    if not text.isprintable():
        text = re.sub(r"\x1b\[[\d;]*m", "", text)
        text = "".join(c for c in text if c.isprintable() or JOINER.match(c))
        text = JOINER.sub(_if_it_joins, text).strip()
    if text.startswith('="') and text.endswith('"'):
        return text[2:-1]
    return text[1:] if re.match(r"'[-+=@\d]", text) and not text.endswith("'") else text


def _if_it_joins(joiner: re.Match[str]) -> str:
    """Beside a number or a space it is a stray from a web page."""
    start, end = joiner.span()
    before, after = joiner.string[max(0, start - 1) : start], joiner.string[end : end + 1]
    joins = not (before + after).isascii() or (before.isalpha() and after.isalpha())
    return joiner[0] if joins and before.strip() else ""


def is_missing(cell: Cell) -> bool:
    return cell is None or (isinstance(cell, str) and text_of(cell).lower() in _MISSING)


def _plain(cell: str) -> str:
    text = text_of(cell)
    if text.isascii():
        return text
    text = JOINER.sub("", text)
    return unicodedata.normalize("NFKC", text.translate(_PLAIN)).replace("\u2032", "'")


def decimal_mark(cells: Iterable[Cell]) -> str | None:
    """ "." or "," if some cells can be read in only that way, and none in only the other."""
    marks = set()
    for cell in cells:
        if isinstance(cell, str) and (match := _AMOUNT.fullmatch(_plain(cell))):
            marks.add(_evident_mark(match[1]))
    marks.discard(None)
    return marks.pop() if len(marks) == 1 else None


def _evident_mark(digits: str) -> str | None:
    last = max(digits.rfind("."), digits.rfind(","))
    if last < 0 or _THREE_DECIMALS.fullmatch(digits):
        return None
    mark = digits[last]
    return mark if digits.count(mark) == 1 else ",."[mark == ","]


def amount(cell: str | float, mark: str | None = ".") -> tuple[float, str]:
    """The number, and any unit written after it. `mark` settles what 1,250 and 1.250 mean."""
    if not isinstance(cell, str):
        return _finite(cell), ""
    if mark == "." and _PLAIN_NUMBER.fullmatch(cell):
        return float(cell), ""
    match = _AMOUNT.fullmatch(_plain(cell)) if len(cell) < 100 else None
    if match is None:
        raise ValueError("is not a number")
    digits, unit = re.sub(r"^([+-]) ", r"\1", match[1].strip()), match[2] or ""
    if mark is None and _THREE_DECIMALS.fullmatch(digits):
        raise ValueError(
            f"may mean {digits.replace(',', '.')} or {re.sub('[.,]', '', digits)}. "
            "Write it without a thousands separator, or with a fourth decimal"
        )
    whole, _, fraction = digits.partition(_evident_mark(digits) or mark or ".")
    whole = re.sub(r"[.,' ]", "_", whole)
    try:
        if "_" in whole and not _GROUPED.fullmatch(whole):
            raise ValueError(whole)
        number = float(f"{whole}.{fraction}" if fraction else whole)
    except ValueError:
        raise ValueError("is not a number") from None
    return _finite(number), unit


def _finite(number: float) -> float:
    if not math.isfinite(number):
        raise ValueError("is not a finite number")
    return float(number)


def angle(cell: str | float) -> tuple[float, str]:
    """Signed degrees, and the N, S, E or W that was written, if any."""
    if not isinstance(cell, str):
        return _finite(cell), ""
    if _PLAIN_NUMBER.fullmatch(cell):
        return float(cell), ""
    # In 46d46m46s, a small s is seconds and not south.
    text = re.sub(r"(m ?[\d.,]+ ?)s", r'\1"', _plain(cell)[:100]).upper()
    text = _HEMISPHERE_WORDS.sub(lambda word: word[0][0], text)
    if re.fullmatch(r"[+-]?\d*[.,]?\d+(E[+-]?\d+)?", text):
        return _finite(float(text.replace(",", "."))), ""
    match = _ANGLE.fullmatch(text)
    if match is None:
        raise ValueError("is not an angle, such as 46.7795 or 46°46'46.2\"N")
    before, *written, after = match.groups()
    parts = [float(part.replace(",", ".")) for part in written if part is not None]
    if any(part > 60 for part in parts[1:]) or not all(p.is_integer() for p in parts[:-1]):
        raise ValueError("has minutes or seconds above 60, or a fraction before its last part")
    if after and before and not (before == "-" and after in "SW"):
        raise ValueError("has two signs that disagree. Give a minus or a letter, not both")
    degrees = sum(part / 60**index for index, part in enumerate(parts))
    letter = after or before.strip("+-")
    return (-degrees if before == "-" or letter in ("S", "W") else degrees), letter


def pair(cell: str) -> list[str]:
    """The two or three values of "46.78, -117.08", "46°46'N 117°4'W" and the like."""
    text = _plain(cell)[:200].strip("()[] ")
    for separator in (r" ?[;/] ?", r", ", r" ", r",", r"(?<=[NS]) ?(?=[\d-])", r" (?=[EW] ?\d)"):
        parts = re.split(separator, text)
        if len(parts) in (2, 3) and all(re.search(r"\d", part) for part in parts):
            return parts
    raise ValueError("is not a pair of coordinates")
