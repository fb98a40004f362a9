import os
import subprocess
import sys


def test_the_searches_load_where_no_cache_can_be_written():
    # Permissions do not stop root, so numba is left with no place to look.
    program = """
from numba.core import caching
caching.CacheImpl._locator_classes = []
import wrsn_planner.coverage, wrsn_planner.pads.placement, wrsn_planner.routing
"""
    environment = {k: v for k, v in os.environ.items() if not k.startswith("NUMBA_")}
    run = subprocess.run(
        [sys.executable, "-c", program], env=environment, capture_output=True, text=True
    )
    assert run.returncode == 0, run.stderr
