"""What a sensor's entry says in words: its device id, and the kind of its battery."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

from wrsn_planner.formats.text.cells import amount, text_of
from wrsn_planner.model.request import VoltageTable
from wrsn_planner.readings import CHEMISTRIES

_SPELLINGS = {
    "li-ion": "liion lithiumion lipo lipoly lithiumpolymer nmc",
    "lifepo4": "lifepo4 lifepo lfp lithiumironphosphate",
    "lead-acid": "leadacid lead pb sla agm vrla gel",
    "nimh": "nimh nickelmetalhydride",
    "supercapacitor": "supercapacitor supercap ultracapacitor edlc",
}
_CHEMISTRY_OF = {word: name for name, words in _SPELLINGS.items() for word in words.split()}
MOST_CELLS = 100
TABLE_EXAMPLE = "{3.0: 0%, 3.7: 50%, 4.2: 100%}"


@dataclass(frozen=True)
class Tags:
    device_id: str = ""
    chemistry: str | VoltageTable | None = None
    cells: int | None = None
    headers: Mapping[str, str] | None = None
    """For a row of a table, the header of each field."""


def chemistry_named(cell: str | float) -> str:
    name = _CHEMISTRY_OF.get(re.sub(r"[\W_]", "", text_of(cell).lower().replace("₄", "4")))
    if name is None:
        raise ValueError(f"should be {', '.join(CHEMISTRIES)} or a table such as {TABLE_EXAMPLE}")
    return name


def cell_count(cell: str | float) -> int:
    """A number, or a pack such as 3S or 3S2P."""
    match = re.fullmatch(r"(\d{1,3})(\.0| ?s(\d+p)?)?", text_of(cell).lower())
    if match is None or not 0 < int(match[1]) <= MOST_CELLS:
        raise ValueError(f"should be the number of cells in series, from 1 to {MOST_CELLS}")
    return int(match[1])


def voltage_table(points: list[tuple[str, str]]) -> VoltageTable:
    """From pairs of a cell's voltage and what is then left, in percent or as a fraction."""
    read = sorted((amount(volts), amount(left)) for volts, left in points)
    if any(unit.lower() not in ("", "v") or share[1] not in ("", "%") for (_, unit), share in read):
        raise ValueError(f"should pair volts with percentages, as in {TABLE_EXAMPLE}")
    in_percent = any(left > 1 or unit for _, (left, unit) in read)
    table = tuple((volts, left / (100 if in_percent else 1)) for (volts, _), (left, _) in read)
    rises = all(a[0] < b[0] and a[1] < b[1] for a, b in pairwise(table))
    if len(table) < 2 or not rises:
        raise ValueError("needs two points or more, and the charge must rise with the voltage")
    if not (
        table[0][0] >= 0 and math.isfinite(table[-1][0]) and 0 <= table[0][1] < table[-1][1] <= 1
    ):
        raise ValueError("needs voltages of 0 or more, and charges from 0% to 100%")
    return table
