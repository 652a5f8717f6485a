"""Sequential linear programming over split pipes: each program is checked by a simulation, within move limits."""

import numpy as np

from netsize.sizing.search.program import Optimum, Program
from netsize.sizing.surrogate.point import NO_ROWS, Point
from netsize.sizing.surrogate.response import Response
from netsize.sizing.variables.vector import Moves, Variables

_MANY = 1000  # variables; among more, some row is always a little short, and is left to the repair
_VERY_MANY = 10_000  # above this, a velocity limit bounds a pipe's own moves, and is a row only once it is broken
_LONGEST_MOVE = 2.0  # sizes
_RELINEARISE = 2  # rounds, for the response over an extended period
_CLOSING_ROUNDS = 4  # in which the move limits are halved, so that the last design is near to its prediction
_CONVERGED = {False: (-0.05, 5e-4), True: (-1.5, 1e-3)}  # least margin, and change of cost; for few and many variables


def _pieces(variables: Variables, position: np.ndarray, lowest: np.ndarray, highest: np.ndarray) -> Moves:
    """The stretch on each side of each position, cut at the options. Costs are convex, so near pieces go first."""
    pieces = []
    for sign, limit in ((-1, np.maximum(lowest, 0)), (1, np.minimum(highest, variables.top))):
        start = position
        while len(group := np.flatnonzero(sign * (limit - start) > 1e-9)):
            end = sign * np.minimum(np.floor(sign * start) + 1, sign * limit)
            pieces.append((group, start[group], end[group]))
            start = end
    group, start, end = (np.concatenate(part) for part in zip(*pieces, (NO_ROWS, [], []), strict=True))
    return variables.moves(group, start, end, split=True)


def linear_step(point: Point, lowest: np.ndarray, highest: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, Optimum]:
    """The cheapest position within bounds, as far as the sensitivities can tell. `rows` are likely to bind."""
    variables = point.surrogate.variables
    if not len(moves := _pieces(variables, point.position, *point.within(lowest, highest))):
        return point.position, Optimum(np.zeros(0), NO_ROWS, np.zeros(0), np.zeros(0))
    response = Response(point, moves, whole=False)
    optimum = Program(response, response.own_room() if variables.count > _VERY_MANY else None).solve(rows)
    change = np.bincount(moves.group, response.extra_resistance * optimum.shares, variables.count)
    return variables.position_of(variables.resistance_at(point.position) + change), optimum


def sequential_lp(point: Point, rounds: int, move_limit: float | np.ndarray, work: float = np.inf) -> Point:
    """Move towards the cheapest split-pipe design. A pipe that turns back halves its move limit.

    Where the programs turn out slow, it closes early, so as to take about that much `work`.
    """
    count, meter = point.surrogate.variables.count, point.surrogate.study.meter
    began = meter.work
    limit, last, rows = np.ones(count) * move_limit, np.zeros(count), NO_ROWS
    least_margin, least_change = _CONVERGED[count > _MANY]
    for done in range(rounds):
        if (meter.work - began) * (done + _CLOSING_ROUNDS) > work * done:
            rounds = min(rounds, done + _CLOSING_ROUNDS - 1)
        if done == rounds:
            break
        position, optimum = linear_step(point, point.position - limit, point.position + limit, rows)
        change, rows = position - point.position, optimum.rows
        previous, point = point, point.surrogate.evaluate(position)
        if (
            done % _RELINEARISE == _RELINEARISE - 1
            and (fresh := point.surrogate.relinearised(point.solution)) is not point.surrogate
        ):
            point = fresh.evaluate(position)
        if point.unbalanced and point.shortfall > previous.shortfall:
            point, limit = previous, limit / 2
            continue
        close = point.margins.min() > least_margin or not change.any()
        if close and abs(point.cost - previous.cost) <= least_change * point.cost:
            break
        presses_on = (change * last > 0) & (abs(change) > 0.99 * limit)
        limit = np.where(change * last < 0, limit / 2, np.where(presses_on, limit * 1.5, limit))
        limit = np.minimum(limit, _LONGEST_MOVE * min(1.0, 0.5 ** (done + _CLOSING_ROUNDS - rounds)))
        last = np.where(change != 0, change, last)
    return point


def basic_solution(point: Point) -> np.ndarray:
    """Short moves leave many pipes split. One program over those gaps leaves only one for each binding row."""
    return linear_step(point, np.floor(point.position), np.ceil(point.position), NO_ROWS)[0]
