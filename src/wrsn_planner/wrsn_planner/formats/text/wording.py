"""Pieces of the messages that readers give."""

import difflib
from collections.abc import Iterable, Sequence

from wrsn_planner.wording import some


def quoted(value: object) -> str:
    """A user's value, short and with nothing in it that a terminal would obey."""
    text = str(value)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Sequence[object], most: int = 8) -> str:
    return some([quoted(name) for name in names], most)


def suggestion(word: str, known: Iterable[str]) -> str:
    """The nearest known word, or else all of them."""
    names = list(known)
    word = word[:100].lower()
    # A key without its unit is the commonest slip, and too short for difflib to see.
    longer = [name for name in names if name.lower().rpartition("_")[0] == word]
    by_lower = {name.lower(): name for name in names}
    near = longer or [by_lower[name] for name in difflib.get_close_matches(word, by_lower, n=1)]
    return f"Did you mean {quoted(near[0])}?" if near else f"Choose from {listed(names, 40)}."
