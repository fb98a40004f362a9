"""The long searches behind make_plan and place_pads. Each runs in a process of its own.

A thread would share the interpreter with acknowledgements and orders, and make them wait.
"""

import os
import pickle
import subprocess
import sys
import threading
import time
from abc import ABC, abstractmethod
from dataclasses import dataclass
from pathlib import Path

from wrsn_planner.missions import with_rally_points
from wrsn_planner.model import Budget, Plan, Site, Unserved, WrsnError


@dataclass(frozen=True)
class Planned:
    site: Site
    plan: Plan
    covered_fraction: float = 0.0


@dataclass(frozen=True)
class Placed:
    site: Site
    lower_bound: int
    proved: bool
    left_out: tuple[Unserved, ...]


@dataclass(frozen=True)
class IsolatedSearch(ABC):
    site: Site
    algorithm: str
    time_limit_s: float
    seed: int

    @abstractmethod
    def run(self) -> Planned | Placed: ...


@dataclass(frozen=True)
class ChargeSearch(IsolatedSearch):
    folder: Path

    def run(self) -> Planned:
        from wrsn_planner import api

        planned = api.plan(
            self.site, algorithm=self.algorithm, time_limit_s=self.time_limit_s, seed=self.seed
        )
        api.write_checked(planned, self.folder)
        return Planned(planned.site, planned.plan)


@dataclass(frozen=True)
class CoverSearch(IsolatedSearch):
    folder: Path
    period_s: float | None

    def run(self) -> Planned:
        from wrsn_planner import api, coverage, routing

        api.refuse_grounded(self.site)
        routing.compile_kernels()
        coverage.compile_kernels()
        site, budget = api.pads_first(
            self.site, coverage.with_coverage_pads, None, self.time_limit_s, self.seed
        )
        result = coverage.plan_coverage(
            site, algorithm=self.algorithm, period_s=self.period_s, budget=budget, seed=self.seed
        )
        plan = with_rally_points(site, result.plan)
        api.save(api.Planned(site, plan), self.folder)
        return Planned(site, plan, result.covered_fraction)


@dataclass(frozen=True)
class PadSearch(IsolatedSearch):
    cover_radius_m: float | None
    hop_range_m: float | None
    max_pads: int | None

    def run(self) -> Placed:
        from wrsn_planner.pads import compile_kernels
        from wrsn_planner.pads.placement import PadOptions, place_pads

        options = PadOptions(self.algorithm, self.cover_radius_m, self.hop_range_m, self.max_pads)
        compile_kernels()
        budget = Budget.of_seconds(self.time_limit_s, time.monotonic)
        placement = place_pads(self.site, options, budget=budget, seed=self.seed)
        return Placed(
            placement.site, placement.lower_bound, placement.proved_least, placement.left_out
        )


def run_apart(search: IsolatedSearch) -> Planned | Placed:
    """Blocks until the search has answered, and raises what it raised."""
    command = [sys.executable, "-c", f"from {__name__} import _serve; _serve()"]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, process_group=0
    ) as child:
        assert child.stdin is not None and child.stdout is not None
        pickle.dump(search, child.stdin)
        child.stdin.flush()
        answer = child.stdout.read()
    if not answer:
        raise WrsnError(f"The search ended with status {child.returncode}; see the planner's log.")
    result: Planned | Placed | WrsnError = pickle.loads(answer)
    if isinstance(result, WrsnError):
        raise result
    return result


def _serve() -> None:
    os.nice(15)
    # Left open to the end: once it closes, the parent ends this process, traceback or not.
    with os.fdopen(os.dup(1), "wb", closefd=False) as answer:
        os.dup2(2, 1)  # A solver that prints must not write into the answer.
        search = pickle.load(sys.stdin.buffer)
        threading.Thread(target=_exit_with_parent, daemon=True).start()
        try:
            pickle.dump(search.run(), answer)
        except WrsnError as error:
            pickle.dump(error, answer)


def _exit_with_parent() -> None:
    os.read(0, 1)
    os._exit(0)
