"""Searches side by side. The kernels release the interpreter lock, so threads are enough."""

import math
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from threading import Event
from typing import TypeVar

from wrsn_planner.model import Budget

MOST_THREADS = 16  # The most searches that run side by side, each with a seed of its own.

Answer = TypeVar("Answer")


def cores() -> int:
    """How many this process may use."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(MOST_THREADS, usable or 1)


def in_threads(
    work: Callable[[int, Budget], Answer], count: int, threads: int, budget: Budget
) -> list[Answer]:
    """Calls `work` with each number below `count`. After an error or Ctrl-C, time is up for all."""
    if threads == 1:
        return [work(number, budget) for number in range(count)]
    abandoned = Event()
    if clock := budget.clock:
        budget = replace(budget, clock=lambda: math.inf if abandoned.is_set() else clock())
    with ThreadPoolExecutor(threads) as pool:
        try:
            return list(pool.map(work, range(count), [budget] * count))
        finally:
            abandoned.set()
