"""Where energy or head has a price: trade wider pipes for less of it, and the other way round.

A pipe's size and a pump's head must often move together, which no single move can do.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from netsize.sizing.search.local_search import FEW_VARIABLES, neighbours, repair
from netsize.sizing.search.program import Program
from netsize.sizing.search.sequential_lp import linear_step
from netsize.sizing.search.state import Candidate, Search
from netsize.sizing.surrogate.point import NO_ROWS, Point
from netsize.sizing.surrogate.response import Response
from netsize.sizing.variables.pipes import between

_SETTLING = 8  # linear programs over the heads alone
_SETTLED = 2e-4  # of an option
_TIGHT, _ROWS = 0.5, 150  # m of margin, and the most rows that a program starts with
_OPEN_MOVES, _NODES = 200, 400  # of an integer program
_ROUNDS, _ATTEMPTS = 6, 3
_MOST_SINGLE, _MOST_PAIRED = 24, 10  # moves of one pipe that are tried with runs in a round, alone and in pairs
_DEARER = 0.25  # of the cost; a move that is predicted to add more is not worth a run
_FELT = 0.15  # of a move's price: its effect on the running cost, from which it is worth a run
_SHARE, _LEAST_WORK = 0.5, 1.5  # of the budget, and nominal seconds
_RADIUS = 0.5  # of each tank's range of levels
_GRID = 0.01  # of the file's unit of length, on which heads and heights end


def settled(point: Point) -> Point:
    """The same pipes, with the cheapest heads and heights."""
    free, limit = ~point.surrogate.variables.is_whole, 2.0
    for _ in range(_SETTLING * free.any()):
        reach = np.where(free, limit, 0.0)
        position = linear_step(point, point.position - reach, point.position + reach, NO_ROWS)[0]
        position = np.where(free, position, point.position)
        if (step := abs(position - point.position).max()) < _SETTLED:
            break
        trial = point.surrogate.evaluate(position)
        # From a design that holds, the first step lands a little short, and the next mends that.
        if trial.merit < point.merit or (trial.cost < point.cost and trial.shortfall < 1):
            point = trial
        else:
            limit = step / 3
    return point


def _combined(point: Point, fixed: np.ndarray, diverts: bool) -> Point:
    """By an integer program in which heads and heights are continuous. Unless it `diverts`, each flow is held.

    That is exact on a branched network.
    """
    variables, position = point.surrogate.variables, point.position
    moves, free = neighbours(point, (-2, -1, 1, 2)), np.flatnonzero(~variables.is_whole)
    moves = moves.take(variables.is_whole[moves.group] & ~fixed[moves.group])
    ends = np.clip(position[free] + [[-3.0], [3.0]], 0, variables.top[free]).ravel()
    group, end = np.r_[moves.group, free, free], np.r_[moves.end, ends]
    moves = variables.moves(group, position[group], end).take(end != position[group])
    if not len(moves):
        return point
    response, whole = Response(point, moves, whole=diverts), variables.is_whole[moves.group]
    program = Program(response)
    program.one_move_a_group()
    relaxed = program.solve(point.critical(point.margins, _TIGHT, NO_ROWS, _ROWS))
    shares = program.solve_mixed(relaxed, whole, _OPEN_MOVES, _NODES)
    change = np.bincount(moves.group, response.extra_resistance * shares, variables.count)
    shifted = variables.position_of(variables.resistance_at(position) + change)
    moved = moves.applied(np.where(variables.is_whole, position, shifted), whole & (shares > 0.5))
    return point.surrogate.evaluate(moved)


def _judged(search: Search, point: Point, fixed: np.ndarray | None = None) -> Candidate | None:
    """Settle a design and judge it, learning from each failure. With `fixed` pipes, even if it is dearer."""
    candidate = None
    for _ in range(_ATTEMPTS):
        point = settled(point)
        if point.shortfall and fixed is None:
            point = repair(point, 4)
        if fixed is None and search.is_beaten(point.cost, 1 - 1e-6):
            break
        if (candidate := search.judge(point.position)).passes:
            break
        search.refine(candidate)
        point = search.evaluate(point.position)
    return candidate


def _at_the_best(search: Search) -> Point:
    if search.surrogate.radius is not None:
        search.surrogate = replace(search.surrogate, radius=_RADIUS * search.level_ranges)
    search.base_on(search.best)
    return search.evaluate(search.best.position)


def _promising(point: Point, fixed: np.ndarray) -> list[dict[int, float]]:
    """New positions of the pipes that act on the energy or on a chosen head, the single steps that gain most first.

    Over a period, any change also shifts the pumps' hours against the tariff and the end of the run. No sensitivity
    shows that, so dearer steps are tried too, and then all together, and in pairs.
    """
    variables, steady = point.surrogate.variables, point.surrogate.study.simulator.steady
    moves = neighbours(point, (-1, 1) if steady else (-1, 1, -2, 2))
    if not len(moves := moves.take(variables.is_whole[moves.group] & ~fixed[moves.group])):
        return []
    response, reach = Response(point, moves, whole=not variables.others), 1.0 * ~variables.is_whole
    optimum = linear_step(point, point.position - reach, point.position + reach, NO_ROWS)[1]
    priced = response.moves.cost - optimum.prices @ response.effects(optimum.rows)
    net = priced if variables.others else response.moves.cost
    felt = np.isin(moves.group, moves.group[abs(net - moves.cost) > _FELT * abs(moves.cost)])
    order = np.flatnonzero(felt & (priced < (abs(moves.cost) if steady else _DEARER * point.cost)))
    order = order[np.argsort(priced[order], kind="stable")][:_MOST_SINGLE]
    singles = [{int(moves.group[at]): float(moves.end[at])} for at in order]
    pairs = [one | other for one, other in combinations(singles[:_MOST_PAIRED], 2) if one.keys() != other.keys()]
    groups = np.unique(moves.group[order])
    shifted = (np.clip(point.position[groups] + step, 0, variables.top[groups]) for step in (-1, 1, -2, 2))
    together = [dict(zip(groups.tolist(), ends.tolist(), strict=True)) for ends in shifted if len(groups) > 1]
    return singles + (together + pairs) * (not steady)


def _steps_by_runs(search: Search, fixed: np.ndarray, end: float) -> None:
    """The energy of a period is only estimated, so runs decide."""
    point, earlier = _at_the_best(search), search.best
    for step in _promising(point, fixed):
        if search.study.meter.work > end or (len(step) > 1 and search.best is not earlier):
            return
        position = search.best.position.copy()
        position[list(step)] = list(step.values())
        if point.surrogate.variables.others:
            _judged(search, search.evaluate(position))
        else:
            search.judge(position, only_if_it_passes=True)


def _lower_by_runs(search: Search, end: float) -> None:
    """Put each head and height on the grid, and take from it what the search kept in hand."""
    variables, grid = search.problem.variables, _GRID * search.study.network.units.length
    for at in np.flatnonzero(~variables.is_whole).tolist():
        heights = -variables.resistance[at, : variables.top[at] + 1]

        def placed(height: float, at: int = at, heights: np.ndarray = heights) -> np.ndarray:
            position = search.best.position.copy()
            position[at] = np.interp(height, heights, np.arange(len(heights)))
            return position

        # A control may make the cost jump, so that the lowest is best though no step leads there.
        search.judge(placed(heights[0]), only_if_it_passes=True)
        own = -between(variables.resistance, np.array([at]), search.best.position[[at]])[0]
        height, step, growing = np.ceil(own / grid - 0.05) * grid, 1, True
        if not (rounded := search.assess(placed(height), even_if_beaten=True)).passes:
            continue
        search.found = rounded if rounded.cost < search.best.cost * (1 + 2e-4) else search.best
        while step and height > heights[0] and search.study.meter.work < end:
            earlier = search.best
            search.judge(placed(height - step * grid), only_if_it_passes=True)
            growing &= search.best is not earlier
            height -= step * grid * (search.best is not earlier)
            step = 2 * step if growing else step // 2


def trade(search: Search, wanted: np.ndarray | None) -> None:
    """`wanted` holds the positions that given slopes ask for, or -1. Those pipes keep them, if heads allow it."""
    variables, meter = search.problem.variables, search.study.meter
    work, fixed = max(_SHARE * search.budget.work, _LEAST_WORK), np.zeros(variables.count, dtype=bool)
    end = meter.work + work
    if wanted is not None:
        fixed[: len(wanted)] = wanted >= 0
        position = np.where(fixed, variables.with_pipes(wanted), _at_the_best(search).position)
        if (candidate := _judged(search, search.evaluate(position), fixed)) and candidate.passes:
            search.found = candidate
    for _ in range(_ROUNDS):
        earlier = search.best
        for diverts in (False, True) if variables.count <= FEW_VARIABLES else ():
            if meter.work < end:
                _judged(search, _combined(_at_the_best(search), fixed, diverts))
        if search.best is earlier and meter.work < end:
            _steps_by_runs(search, fixed, end)
        if search.best is earlier:
            break
    if variables.others:
        _judged(search, _at_the_best(search))
        if search.passes:
            _lower_by_runs(search, meter.work + work)
