"""The heights at which a leg passes over uneven ground."""

import numpy as np
from numpy.typing import NDArray

from wrsn_planner.jit import entry, kernel
from wrsn_planner.model import Floats

Marks = NDArray[np.bool_]

_SLACK_M = 5.0


@kernel
def stretch(
    along_m: Floats, ground_m: Floats, room_m: Floats, dip_m: float, line_m: Floats, bends: Marks
) -> None:
    """Pulls a line taut between the first and the last sample of the ground.

    The line stays between `dip_m` under the ground and `room_m` above it; a drone flies at its
    cruise height above the line. Taut, it has the gentlest slopes and the least climb of all such
    lines. It bends on a crest, or a little under the top of its room, so that few bends do.
    """
    end = len(along_m) - 1
    for sample in range(end + 1):
        bends[sample] = sample == 0 or sample == end
    line_m[0], line_m[end] = ground_m[0], ground_m[end]
    first = 0
    while first < end:
        last = first + 1
        while not bends[last]:
            last += 1
        slope = (line_m[last] - line_m[first]) / max(along_m[last] - along_m[first], 1e-9)
        worst, worst_m = -1, 1e-9
        for sample in range(first + 1, last):
            line_m[sample] = line_m[first] + slope * (along_m[sample] - along_m[first])
            above_m = line_m[sample] - ground_m[sample]
            excess_m = max(-above_m - dip_m, above_m - room_m[sample])
            if excess_m > worst_m:
                worst, worst_m = sample, excess_m
        if worst < 0:
            first = last
            continue
        over_a_crest = line_m[worst] < ground_m[worst]
        line_m[worst] = ground_m[worst] + (
            0.0 if over_a_crest else max(0.0, room_m[worst] - _SLACK_M)
        )
        bends[worst] = True


@entry
def taut_line(
    along_m: Floats, ground_m: Floats, room_m: Floats, dip_m: float, line_m: Floats, bends: Marks
) -> None:
    """`stretch`, for Python to call."""
    stretch(along_m, ground_m, room_m, dip_m, line_m, bends)
