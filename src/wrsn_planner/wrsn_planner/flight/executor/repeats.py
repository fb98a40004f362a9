"""Keeping an autopilot that repeats itself from flooding the operator and the journal."""

import math
import re

_QUIET_S = 300.0
_MOST_KINDS = 256
_NUMBER = re.compile(r"(?<![\w.])-?\d+(\.\d+)?(?!x)")


class Repeats:
    """Texts that differ only in their numbers are of one kind, and each kind passes once in five
    minutes. The next that passes says how many were held back."""

    def __init__(self) -> None:
        self._kinds: dict[str, tuple[float, int]] = {}

    def passes(self, text: str, now_s: float) -> str | None:
        kind = _NUMBER.sub("#", text)
        passed_s, held = self._kinds.pop(kind, (-math.inf, 0))
        due = not 0 <= now_s - passed_s < _QUIET_S
        self._kinds[kind] = (now_s, 0) if due else (passed_s, held + 1)
        if len(self._kinds) > _MOST_KINDS:
            del self._kinds[next(iter(self._kinds))]
        if not due:
            return None
        return f"{text} (and {held} more like it)" if held else text

    def reset(self) -> None:
        """For a new flight, in which all is news again."""
        self._kinds.clear()
