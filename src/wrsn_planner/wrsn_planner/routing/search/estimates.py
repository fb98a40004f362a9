"""What a problem's arrays tell before any search."""

import math

import numpy as np

from wrsn_planner.routing.search.problem import Problem
from wrsn_planner.routing.search.scores import TIE

_NEAREST = 5  # How many neighbours of each task the scales are taken from.


def scales(problem: Problem) -> tuple[float, float]:
    """The mean energy of a leg between neighbours, and the mean power on such legs."""
    tasks = np.arange(len(problem.tasks))[:, None]
    others = (
        problem.neighbours[:, :_NEAREST] if len(tasks) > 1 else problem.vehicles["end"][None, :1]
    )
    energy_j, time_s = problem.energy_j[:, tasks, others], problem.time_s[:, tasks, others]
    real = np.isfinite(energy_j) & (time_s > 0)
    if not real.any():
        return 1.0, 1.0
    return float(energy_j[real].mean()), float(energy_j[real].sum() / time_s[real].sum())


def fewest_vehicles(problem: Problem) -> int:
    if problem.vehicles["reloads"].any():
        return 1
    load = problem.stops[0]["load"].sum()
    return max(1, math.ceil(load / problem.vehicles["capacity"].max() - TIE))


def hopeless(problem: Problem) -> float:
    """The priority of the tasks that are late even when flown to first."""
    count, vehicles = len(problem.tasks), problem.vehicles
    stops = problem.stops[vehicles["profile"], :count]
    launch_s = problem.stops[vehicles["profile"], vehicles["start"]]["launch_s"]
    leg_s = problem.time_s[vehicles["kind"], vehicles["start"], :count]
    arrival_s = (vehicles["start_s"] + launch_s)[:, None] + leg_s + stops["approach_s"]
    late = (arrival_s > stops["due_s"] + TIE).all(axis=0) & ~problem.tasks["optional"]
    return float(problem.tasks["priority"][late].sum())
