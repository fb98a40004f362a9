"""Runs each page of docs/tutorials in an empty folder, and compares what it prints.

- A fenced block whose first line has `title="NAME"` is saved as the file NAME. If it is a `diff`
  block, it edits that file: each hunk, set off by a line `@@`, must match in exactly one place.
- In a `console` block, a line that starts with `$ ` is a bash command, which must succeed. The
  lines below it are its standard output. Spacing is ignored, and `...` stands for any text.
- A page with the comment `<!-- in a checkout -->` starts in a copy of `src` and `tests`, and
  Python imports wrsn from that copy, so the page may edit the source.

Each command has a shell of its own, so `cd` and `export` do not carry over.
"""

import doctest
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
TUTORIALS = sorted(ROOT.glob("docs/tutorials/*.md"))
BLOCK = re.compile(r"^```([^\n]*)\n(.*?)^```$", re.MULTILINE | re.DOTALL)
COMMAND = re.compile(r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)", re.MULTILINE)
LOOSELY = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def follow(text, folder):
    """Does what a tutorial says, and gives the number of commands that it ran."""
    checkout = ROOT
    if "<!-- in a checkout -->" in text:
        checkout = folder
        for part in ("src", "tests"):
            shutil.copytree(ROOT / part, folder / part)
        shutil.copy(ROOT / "pyproject.toml", folder)
    environment = os.environ | {
        "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}",
        "PYTHONPATH": str(checkout / "src" / "wrsn_planner"),
        "COLUMNS": "100",
    }
    commands = 0
    for info, body in BLOCK.findall(text):
        if title := re.search(r'title="([^"]+)"', info):
            path = folder / title[1]
            path.write_text(patched(path.read_text(), body) if info.startswith("diff") else body)
        elif info == "console":
            for command, shown in COMMAND.findall(body):
                compare(command, shown, folder, environment)
                commands += 1
    return commands


def patched(text, diff):
    for hunk in diff.split("@@\n"):
        lines = hunk.splitlines()
        old = "".join(f"{line[1:]}\n" for line in lines if not line.startswith("+"))
        new = "".join(f"{line[1:]}\n" for line in lines if not line.startswith("-"))
        assert text.count(old) == 1, f"The tutorial expects this in the source, once:\n{old}"
        text = text.replace(old, new)
    return text


def compare(command, shown, folder, environment):
    done = subprocess.run(
        ["bash", "-o", "pipefail", "-c", command],
        cwd=folder,
        env=environment,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert done.returncode == 0, f"{command} failed:\n{done.stdout}{done.stderr}"
    same = doctest.OutputChecker().check_output(shown, done.stdout, LOOSELY)
    assert same, f"{command} printed:\n{done.stdout}\nThe tutorial shows:\n{shown}"


@pytest.mark.parametrize("page", TUTORIALS, ids=lambda page: page.stem)
def test_a_tutorial_prints_what_it_shows(page, tmp_path):
    assert follow(page.read_text(), tmp_path) > 0


@pytest.mark.parametrize(
    ("session", "complaint"),
    [("$ cat count.txt\n2 drones\n", "printed"), ("$ cat count.txt\n3 ...\n$ false\n", "failed")],
)
def test_a_stale_tutorial_is_caught(session, complaint, tmp_path):
    text = f'```text title="count.txt"\n3 drones\n```\n\n```console\n{session}```\n'
    with pytest.raises(AssertionError, match=complaint):
        follow(text, tmp_path)
