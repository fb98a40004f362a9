"""Each test starts fresh interpreters, because a cache only matters to the next process."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from wrsn_planner import jit

PACKAGE = Path(jit.__file__).parent

CALLER = """
import callee
from callee import Pair, scaled
from wrsn_planner.jit import allocating, entry, kernel

@entry
def total(pair: Pair):
    return scaled(pair.low) + callee.OFFSET + defined_later(pair)

@kernel
def defined_later(pair):
    return callee.TABLE[1] + callee.Span(1.0, 3.0).end

@allocating
def listed(x):
    return [scaled(x) for _ in range(2)][0]
"""
CALLEE = """
from typing import NamedTuple
from wrsn_planner.jit import inline

FACTOR, OFFSET, TABLE = 2.0, 100.0, (0.0, 1000.0)
Pair = NamedTuple("Pair", [("low", float), ("high", float)])
Span = NamedTuple("Span", [("start", float), ("end", float)])

@inline
def scaled(x, power=1):
    return FACTOR * x**power
"""
CALL = """
import caller
from wrsn_planner.jit import is_cached
print(is_cached(caller.total), caller.total(caller.Pair(low=5.0, high=7.0)), caller.listed(5.0))
"""


def python(program, folder=None, **variables):
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    environment["PYTHONPATH"] = os.pathsep.join(map(str, filter(None, (folder, PACKAGE.parent))))
    # Python's own cache misses an edit of the same length within the same second.
    command = [sys.executable, "-B", "-c", program]
    return subprocess.run(command, env=environment | variables, capture_output=True, text=True)


def output(program, folder=None, **variables):
    run = python(program, folder, **variables)
    assert run.returncode == 0, run.stderr
    return run.stdout.strip()


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


@pytest.fixture
def kernels(tmp_path):
    (tmp_path / "caller.py").write_text(CALLER)
    (tmp_path / "callee.py").write_text(CALLEE)
    return tmp_path


def test_each_change_in_another_file_is_compiled_and_no_change_is_not(kernels):
    assert output(CALL, kernels) == "False 1113.0 10.0"
    assert output(CALL, kernels) == "True 1113.0 10.0"
    for old, new, expected in (
        ("FACTOR * x", "FACTOR + x", "False 1110.0 7.0"),
        ("= 2.0,", "= 3.0,", "False 1111.0 8.0"),
        ("100.0,", "200.0,", "False 1211.0 8.0"),
        ("1000.0", "2000.0", "False 2211.0 8.0"),
        ("power=1", "power=2", "False 2231.0 28.0"),
        ('"low", float), ("high"', '"high", float), ("low"', "False 2231.0 28.0"),
        ('"start", float), ("end"', '"end", float), ("start"', "False 2229.0 28.0"),
    ):
        edit(kernels / "callee.py", old, new)
        assert output(CALL, kernels) == expected, new


def test_kernels_run_uncompiled(kernels):
    assert output(CALL, kernels, NUMBA_DISABLE_JIT="1") == "True 1113.0 10.0"
    assert not list(kernels.rglob("*.nbi"))


def test_kernels_run_where_no_cache_can_be_written(kernels):
    # Permissions do not stop root, so numba is left with no place to look.
    nowhere = "from numba.core import caching\ncaching.CacheImpl._locator_classes = []\n"
    assert output(nowhere + CALL, kernels) == "False 1113.0 10.0"
    assert not list(kernels.rglob("*.nbi"))


def test_the_coverage_moves_do_not_keep_a_callee_that_has_changed(tmp_path):
    copy = tmp_path / PACKAGE.name
    shutil.copytree(PACKAGE, copy, ignore=shutil.ignore_patterns("__pycache__"))
    # A point lies 10 m beside a leg that sees 1 m. The leg bends if that wins the point's weight.
    program = """
import numpy as np
from wrsn_planner.coverage.tours import moves
from wrsn_planner.coverage.tours.annealing import Tours, new_workspace, samples_at
tours = Tours(np.array([(0, 0, moves.STATION, -1, 0, 0), (20, 0, moves.STATION, -1, 0, 0)]))
point = samples_at(np.array([(10.0, 10.0)]), np.array([1000.0]), 1.0, 1.0)
work = new_workspace(tours, np.array([0.0, 1.0]), 1.0, point, np.empty((0, 4)), 0)
moves.anneal(work, 0, 0.0)
print(work.size[0], "nodes")
"""
    assert output(program, tmp_path) == "3 nodes"
    assert list(copy.rglob("moves.anneal*.nbi"))
    edit(next(copy.rglob("sample_points.py")), "+= weight_j[index]", "+= 0 * weight_j[index]")
    assert output(program, tmp_path) == "2 nodes"


def test_compiled_and_plain_code_draw_the_numbers_of_park_and_miller(tmp_path):
    (tmp_path / "draws.py").write_text("""
from wrsn_planner.jit import entry, record_type, records, uniform

@entry
def draw(states):
    for _ in range(10_000):
        uniform(states[0])

states = records(1, record_type(random=int))
states["random"] = 1
draw(states)
print(states[0].random)
""")
    # The C++ standard gives this check value for minstd_rand.
    for disabled in "01":
        assert output("import draws", tmp_path, NUMBA_DISABLE_JIT=disabled) == "399268537"


@pytest.mark.parametrize(
    ("numba", "cause"),
    [
        ("__version__ = '0.59.1'", "wrsn does not work with numba 0.59.1."),
        (f"__version__ = '{jit.NUMBA_BELOW}.0rc1'", f"with numba {jit.NUMBA_BELOW}.0rc1."),
        ("__version__ = '0+unknown'", "with numba 0+unknown."),
        ("raise ImportError('it needs an older NumPy')", "loaded (it needs an older NumPy)."),
    ],
)
def test_an_unsuitable_numba_is_a_clear_error(tmp_path, numba, cause):
    (tmp_path / "numba.py").write_text(numba)
    site, out = str(next((PACKAGE / "examples").glob("*.yaml"))), tmp_path / "out"
    arguments = ["plan", site, "--out", str(out)]
    run = python(f"from wrsn_planner.cli.main import run; exit(run({arguments}))", tmp_path)
    assert run.returncode == 1
    assert cause in " ".join(run.stderr.split())
    assert "pip install" in run.stderr
    assert "Traceback" not in run.stderr
    assert not out.exists()


def test_pip_is_given_the_same_bound():
    project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
    assert f"numba>={jit.NUMBA_FROM},<{jit.NUMBA_BELOW}" in project["dependencies"]
