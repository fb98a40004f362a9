"""The ruin: strings of tasks that lie near each other come out of their routes.

After Christiaens and Vanden Berghe, "Slack induction by string removals" (2020).
"""

from wrsn_planner.jit import below, inline, kernel, part, uniform
from wrsn_planner.routing.search.labels import joins, label_of
from wrsn_planner.routing.search.problem import Problem
from wrsn_planner.routing.search.routes import refresh, touch
from wrsn_planner.routing.search.solution import CUTS, PATH, Solution

MEAN_REMOVED = 13  # How many tasks a ruin removes on average.
LONGEST_STRING = 10  # The most positions in an ordinary string.
LONG_RUINS, LONG_STRING = 0.1, 30  # How often strings may be longer, and how long.
SPLIT_STRINGS = 0.5  # How often a string spares a stretch in its middle.
SPARED_ENDS = 0.1  # The chance that such a stretch ends at each further position.
APART = 14  # Two strings of one route are at least this many positions apart.
TAIL_SWAPS = 0.1  # How often two routes try to trade their ends.
TAIL_NEIGHBOURS = 20  # They are cut at two of so many tasks near the ruin, with as many tries.


@inline
def _cut_string(solution: Solution, task: int, longest: float) -> None:
    """Marks a string round a task."""
    control, place = solution.control[0], solution.places[task]
    inner = solution.routes[place.route].length - 2
    length = min(inner, 1 + int(uniform(control) * min(inner, longest)))
    spared = 0
    if 1 < length < inner and uniform(control) < SPLIT_STRINGS:
        spared = 1
        while length + spared < inner and uniform(control) > SPARED_ENDS:
            spared += 1
    span = length + spared
    lowest, highest = max(1, place.position - span + 1), min(place.position, inner - span + 1)
    first = lowest + below(control, highest - lowest + 1)
    spared_from = first + 1 + below(control, length - 1)
    touch(solution, place.route, first - 1, first + span)
    for position in range(first, first + span):
        node = solution.visits[place.route, position].node
        if node < len(solution.places) and not spared_from <= position < spared_from + spared:
            solution.places[node].cut = True


@inline
def _is_near_cut(solution: Solution, task: int, cuts: int) -> bool:
    place = solution.places[task]
    for slot in range(cuts):
        other = solution.places[solution.buffers[CUTS, slot]]
        if other.route == place.route and abs(other.position - place.position) < APART:
            return True
    return False


@kernel
def remove_cut(problem: Problem, solution: Solution, index: int) -> None:
    """Moves the marked tasks of a touched route to the absent ones."""
    control, route, visits = solution.control[0], solution.routes[index], solution.visits[index]
    length = route.changed_from + 1
    for position in range(length, route.length):
        node = visits[position].node
        if node < len(solution.places) and solution.places[node].cut:
            solution.places[node].cut, solution.places[node].route = False, -1
            solution.absent[control.absent] = node
            control.absent += 1
        else:
            visits[length].node, visits[length].planned_s = node, visits[position].planned_s
            length += 1
    route.length = length
    refresh(problem, solution, index, route.changed_from)


@inline
def _can_follow(
    problem: Problem, solution: Solution, index: int, first: int, other: int, last: int
) -> bool:
    vehicle = problem.vehicles[index]
    start, end = solution.visits[index, first], solution.visits[other, last]
    leg_s = problem.time_s[vehicle.kind, start.node, end.node]
    leg_j = problem.energy_j[vehicle.kind, start.node, end.node]
    return joins(label_of(start), leg_s, leg_j, end, vehicle)


@part
def _set_tail(
    problem: Problem, solution: Solution, index: int, first: int, begin: int, count: int
) -> None:
    vehicle, visits = problem.vehicles[index], solution.visits[index]
    touch(solution, index, first, first + 1)
    for offset in range(count):
        node = solution.buffers[PATH, begin + offset]
        visits[first + 1 + offset].node = vehicle.home if node < 0 else node
    visits[first + 1 + count].node = vehicle.end
    solution.routes[index].length = first + count + 2
    refresh(problem, solution, index, first)


@inline
def _copy_tail(problem: Problem, solution: Solution, index: int, first: int, begin: int) -> int:
    """Copies the nodes after a position to the path, with -1 for the vehicle's own home."""
    count = solution.routes[index].length - first - 2
    for offset in range(count):
        node = solution.visits[index, first + 1 + offset].node
        is_home = node == problem.vehicles[index].home
        solution.buffers[PATH, begin + offset] = -1 if is_home else node
    return int(count)


@part
def _swap_tails(problem: Problem, solution: Solution, seed: int) -> None:
    """Lets two routes near the ruin trade their ends, which strings alone could hardly do."""
    control, count = solution.control[0], min(TAIL_NEIGHBOURS, problem.neighbours.shape[1])
    for _ in range(count):
        one = solution.places[problem.neighbours[seed, below(control, count)]]
        other = solution.places[problem.neighbours[seed, below(control, count)]]
        if one.route < 0 or other.route < 0 or one.route == other.route:
            continue
        left, first, right, second = one.route, one.position, other.route, other.position - 1
        longest = max(
            first + solution.routes[right].length - second,
            second + solution.routes[left].length - first,
        )
        if (
            longest < solution.visits.shape[1]
            and _can_follow(problem, solution, left, first, right, second + 1)
            and _can_follow(problem, solution, right, second, left, first + 1)
        ):
            left_count = _copy_tail(problem, solution, left, first, 0)
            right_count = _copy_tail(problem, solution, right, second, left_count)
            _set_tail(problem, solution, left, first, left_count, right_count)
            _set_tail(problem, solution, right, second, 0, left_count)
            return


@kernel
def ruin(problem: Problem, solution: Solution, seed: int) -> None:
    """Removes strings near a task. No route may be touched yet."""
    control = solution.control[0]
    per_route = (len(problem.tasks) - control.absent) / max(1, control.used)
    longest = min(
        LONG_STRING if uniform(control) < LONG_RUINS else LONGEST_STRING, max(1.0, per_route)
    )
    most_strings = 4 * MEAN_REMOVED / (1 + min(longest, LONGEST_STRING)) - 1  # As in the paper.
    strings = 1 + int(uniform(control) * most_strings)
    cuts = 0
    for rank in range(-1, problem.neighbours.shape[1]):
        task = seed if rank < 0 else problem.neighbours[seed, rank]
        if solution.places[task].route < 0 or _is_near_cut(solution, task, cuts):
            continue
        _cut_string(solution, task, longest)
        solution.buffers[CUTS, cuts] = task
        cuts += 1
        if cuts == strings:
            break
    for slot in range(control.touched):
        remove_cut(problem, solution, solution.touched[slot])
    if uniform(control) < TAIL_SWAPS:
        _swap_tails(problem, solution, seed)
