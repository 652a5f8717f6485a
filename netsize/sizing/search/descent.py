"""One descent: from a start, through split pipes, rounding and local search, to a judged design."""

from dataclasses import replace

import numpy as np

from netsize.sizing import slopes
from netsize.sizing.search.local_search import FEW_VARIABLES, integer_step, repair, repair_and_trim
from netsize.sizing.search.relaxation import relax_unmoved
from netsize.sizing.search.sequential_lp import basic_solution, sequential_lp
from netsize.sizing.search.smoothing import smoothed
from netsize.sizing.search.state import Candidate, Search
from netsize.sizing.search.trading import settled
from netsize.sizing.surrogate.point import Point

FIRST_PROGRAMS = 14  # linear programs from a new start
REPAIR_ROUNDS = 12
_LATER_PROGRAMS, _LATER_MOVE = 5, 0.7  # after new snapshots; twice as many programs after a wide miss
_NEAR_MISS, _WIDE_MISS = 1.0, 5.0  # m. A near miss is repaired in place, for a fresh design would miss somewhere else
_ROUNDS_A_METRE = 10  # after so many assessments, a miss of one more metre counts as near
_IMPATIENT = 0.5  # of the budget; from there on, a limit that a repair does not move is given up
_PROGRAMMING = 0.5  # of the work that is left, for the linear programs of one descent
_DIVES, _QUICK_ROUNDING = 3, 0.1  # at most, where one rounding takes less than this share of the budget
_PROMISING = 1.012  # a design within this of the best is worth an integer program
_INTEGER_ENTRIES = 25_000  # variables times snapshots, up to which an integer program gains more than it costs
_TRIM_ENTRIES, _TRIM_ROUNDS = 60_000, (3, 16)  # the same for all rounds of trimming; and their least and most


def affords_integer_program(search: Search) -> bool:
    """Under an anchor, the surrogate is too rough for its fine choices."""
    surrogate, count = search.surrogate, search.problem.variables.count
    return count <= FEW_VARIABLES and count * len(surrogate.snapshots) < _INTEGER_ENTRIES and surrogate.radius is None


def integer_steps(point: Point, move_limit: int, free: int, nodes: int) -> Point:
    """Up to three integer programs, for as long as each gains."""
    for _ in range(3):
        other = integer_step(point, move_limit, free, nodes)
        if other is point or (other := repair_and_trim(other, 8)).merit >= point.merit:
            break
        point = other
    return point


def _rounded(search: Search, split: Point) -> Point:
    variables, position = search.problem.variables, basic_solution(split)
    pipes, flow = variables.pipes, abs(split.pipe_flows).max(axis=0)
    position = variables.with_pipes(slopes.snap(search.study, pipes, position[: pipes.count], flow), position)
    rounds = int(np.clip(_TRIM_ENTRIES // (variables.count * len(search.surrogate.snapshots)), *_TRIM_ROUNDS))
    point = settled(split.surrogate.evaluate(position))
    return settled(repair_and_trim(point, rounds if search.surrogate.radius is None else 3))


def _around_throttles(search: Search, split: Point, point: Point) -> Point:
    """Hold the pipes that are still overloaded at their nearest size, or else at the next, and find the others anew.

    The programs use a pipe between two heads as a throttle. To round it may upset more than single moves can mend.
    """
    surrogate, variables, best = split.surrogate, search.problem.variables, point
    held, size, is_stuck = np.zeros(variables.count, dtype=bool), np.zeros(variables.count), False
    for _ in range(_DIVES):
        overloaded = variables.with_pipes(point.overloaded, np.zeros(variables.count)) > 0
        if not overloaded.any() or search.is_beaten(point.cost) or search.is_exhausted:
            break
        nearest = np.ceil(split.position - 1e-6) if held.any() else split.position.round()
        size = np.where(held, np.minimum(size + overloaded * is_stuck, variables.top), nearest)
        held = held | overloaded
        holding = replace(surrogate, bounds=(np.where(held, size, 0.0), np.where(held, size, np.inf)))
        split = sequential_lp(holding.evaluate(np.where(held, size, split.position)), _LATER_PROGRAMS, _LATER_MOVE)
        earlier, point = point, _rounded(search, split)
        is_stuck = point.shortfall > earlier.shortfall / 2
        best = min(best, surrogate.evaluate(point.position), key=lambda it: it.merit)
    return best


def whole_sizes(search: Search, split: Point) -> Point:
    """Round, repair and trim; then, on a small network, try combinations."""
    began, point = search.study.meter.work, _rounded(search, split)
    if search.surrogate.radius is None and search.study.meter.work - began < _QUICK_ROUNDING * search.budget.work:
        point = _around_throttles(search, split, point)
    if affords_integer_program(search) and not search.is_beaten(point.cost, _PROMISING):
        point = integer_steps(point, move_limit=1, free=60, nodes=100)
    # Where no run can be spared for a smoothed design, each is smoothed before its run.
    return smoothed(point) if search.budget.is_tight else point


def descend(search: Search, start: np.ndarray, rounds: int, programs: int = FIRST_PROGRAMS) -> np.ndarray:
    """Make at most `rounds` assessments, and give the split-pipe design to go on from."""
    left = max(search.budget.utmost - search.study.meter.work, search.budget.work)
    split = sequential_lp(search.evaluate(start), programs, 1.0, _PROGRAMMING * left)
    point, stuck = whole_sizes(search, split), 0
    for done in range(1, rounds + 1):
        if search.is_beaten(point.cost):
            break
        earlier, candidate = search.last, search.judge(point.position)
        stuck = stuck + 1 if (point.shortfall and candidate is not search.best) or candidate is earlier else 0
        if earlier and done > 1 and search.spent > _IMPATIENT and relax_unmoved(search, earlier, candidate):
            candidate, stuck = search.judge(candidate.position), 0
        if candidate.passes:
            search.has_gained = True
            break
        refinement = search.refine(candidate)
        if done == rounds or stuck > 1 or not search.may_go_on(1):
            break
        if refinement.added and refinement.miss > _NEAR_MISS * (1 + done // _ROUNDS_A_METRE):
            programs = _LATER_PROGRAMS * (1 + (refinement.miss > _WIDE_MISS))
            split = sequential_lp(search.evaluate(split.position), programs, _LATER_MOVE)
            point = whole_sizes(search, split)
        else:
            point = repair(search.evaluate(point.position), REPAIR_ROUNDS)
    return split.position


def restore(search: Search, candidate: Candidate, rounds: int, overtime: bool = False) -> Candidate:
    """Repair a design until it passes, changing as little as can be."""
    for _ in range(rounds):
        if candidate.passes or (search.is_exhausted and not (overtime or candidate.harm or search.passes)):
            break
        penalty = search.surrogate.penalty
        search.refine(candidate)
        point = repair(search.evaluate(candidate.position), REPAIR_ROUNDS)
        unmoved = np.array_equal(point.position, candidate.position)
        if (unmoved and search.surrogate.penalty == penalty) or search.is_beaten(point.cost):
            break
        candidate = search.judge(point.position)
    return candidate
