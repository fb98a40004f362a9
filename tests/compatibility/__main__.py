"""Releases all that is public now, by adding it to released.txt."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.compatibility.runs import GROUPS
from tests.compatibility.surface import RELEASED, released, surface

os.environ.pop("WRSN_PX4", None)
lines = released() | surface()
for group in GROUPS:
    with TemporaryDirectory() as folder:
        lines |= set(group(Path(folder)))
RELEASED.write_text("".join(f"{line}\n" for line in sorted(lines)))
