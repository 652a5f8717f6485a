"""Local search over whole sizes: repair by gain per cost, trim by saving per margin used, and an integer program.

Moves are screened by sensitivity and made in batches. Each batch is then simulated, and halved if it disappoints.
"""

from collections.abc import Callable

import numpy as np

from netsize.sizing.search.program import Program
from netsize.sizing.surrogate.point import NO_ROWS, Point, shortfall
from netsize.sizing.surrogate.response import Response
from netsize.sizing.variables.vector import Moves

FEW_VARIABLES = 600  # up to here, moves of two sizes are tried too
_VERY_MANY = 10_000  # variables, above which a second round of trimming takes longer than a run
_THROTTLE = 3.0  # times a typical move's cost, that a narrowing counts as
_TIGHT = 0.5  # m; rows with less to spare are planned on from the start
_ROWS, _PASSES = 150, 4  # rows that join a plan at a time, and how often
_ATTEMPTS, _BLAMING = 9, 5  # simulations of one batch; in the first few, the moves at fault are picked out
_SHORTLIST, _TRIED = 1500, 40  # moves that a repair looks at, and that it tries against every row at each choice
_SLACK = 1e-4  # m; how much worse a trim may make a row that is short already
_STALLED = 0.8  # of the shortfall. Margins over a period are estimates: two repairs that leave more are enough
_FINE_STEPS = 0.3, 0.1, 0.03, 0.01, 0.003  # of a continuous variable

Plan = Callable[[Response, np.ndarray, np.ndarray, np.ndarray], list[int]]


def neighbours(point: Point, steps: tuple[int, ...]) -> Moves:
    """Every variable's move by each number of options, within its bounds. A continuous one moves by fractions too."""
    variables, position = point.surrogate.variables, point.position
    continuous, fractions = (
        np.flatnonzero(~variables.is_whole),
        np.outer(np.unique(np.sign(steps)), _FINE_STEPS).ravel(),
    )
    group = np.r_[np.tile(np.arange(variables.count), len(steps)), np.tile(continuous, len(fractions))]
    end = position[group] + np.r_[np.repeat(steps, variables.count), np.repeat(fractions, len(continuous))]
    lowest, highest = point.within(point.surrogate.problem.lowest(position), variables.top)
    possible = (end >= lowest[group]) & (end <= highest[group])
    return variables.moves(group[possible], position[group[possible]], end[possible])


def _shortlist(effects: np.ndarray, needs: np.ndarray, cost: np.ndarray) -> np.ndarray:
    """Of very many moves, those that buy most for each short row: enough to cover its need twice over."""
    if len(cost) <= _SHORTLIST:
        return np.arange(len(cost))
    listed = np.zeros(len(cost), dtype=bool)
    for effect, need in zip(effects, needs, strict=True):
        gain = np.clip(effect, 0, need)
        helpful = np.flatnonzero(gain > 1e-3 * need)
        best = helpful[np.argsort(-gain[helpful] / cost[helpful], kind="stable")]
        listed[best[: max(_SHORTLIST // len(needs), 4 + np.searchsorted(np.cumsum(gain[best]), 2 * need))]] = True
    return np.flatnonzero(listed)


def _plan_repair(response: Response, effects: np.ndarray, margins: np.ndarray, weights: np.ndarray) -> list[int]:
    moves, penalty, meter = response.moves, response.point.surrogate.penalty, response.point.surrogate.study.meter
    # A saving is not the aim here: narrowing a pipe counts as much as widening it, or every slight gain would be taken.
    cost = np.maximum(abs(moves.cost), 1e-9 * penalty)
    if response.point.surrogate.radius is not None:  # with tanks, a cheap throttle upsets steps that no snapshot shows
        cost = np.where(moves.end < moves.start, _THROTTLE * np.maximum(cost, np.median(cost)), cost)
    listed = _shortlist(effects[margins < 0], -margins[margins < 0], cost)
    effects, cost, group = effects[:, listed], cost[listed], moves.group[listed]
    free, chosen = np.ones(len(listed), dtype=bool), []
    while (short := margins < 0).any() and free.any():
        now = shortfall(margins)
        meter.screened(30_000 + 4 * int(short.sum()) * len(listed) + 3 * _TRIED * len(margins))
        hope = weights[short] @ (now[short, None] - shortfall(margins[short, None] + effects[short]))
        tried = np.argsort(np.where(free, -hope / cost, np.inf), kind="stable")[:_TRIED]
        gain = np.where(free[tried], weights @ (now[:, None] - shortfall(margins[:, None] + effects[:, tried])), 0.0)
        best = int(np.argmax(gain / cost[tried]))
        if not gain[best] * penalty > cost[tried[best]]:
            if not hope[tried[-1]] * penalty > cost[tried[-1]]:
                break
            free[tried] = False
            continue
        chosen.append(int(listed[tried[best]]))
        margins = margins + effects[:, tried[best]]
        free &= group != group[tried[best]]
    return chosen


def _plan_trim(response: Response, effects: np.ndarray, margins: np.ndarray, _: np.ndarray) -> list[int]:
    moves = response.moves
    room = np.maximum(margins, 0) + np.where(margins < 0, _SLACK, 0)
    fitting = np.flatnonzero((effects >= -room[:, None]).all(axis=0) & (moves.cost < 0))
    response.point.surrogate.study.meter.screened(effects.size + 800 * len(fitting))
    effects = np.ascontiguousarray(effects[:, fitting].T)
    used = np.maximum(-effects, 0) @ (1 / (room + 1e-3))
    chosen, moved = [], set()
    for at in np.argsort(moves.cost[fitting] / (used + 1e-6), kind="stable").tolist():
        if (group := moves.group[fitting[at]]) not in moved and ((left := room + effects[at]) >= 0).all():
            room = left
            moved.add(group)
            chosen.append(int(fitting[at]))
    return chosen


def _planned(response: Response, plan: Plan) -> list[int]:
    """Plan on the tightest rows, and again with any further rows that the plan would break."""
    point = response.point
    rows, effects = NO_ROWS, np.zeros((0, len(response.moves)), dtype=np.float32)
    ignored = (
        np.where(point.surrogate.mended_anyway & (point.margins >= 0), np.inf, 0.0) if plan is _plan_repair else 0.0
    )
    new = point.critical(point.margins + ignored, _TIGHT, rows, _ROWS)
    for _ in range(_PASSES):
        rows, effects = np.r_[rows, new], np.vstack([effects, response.effects(new)])
        chosen = plan(response, effects, point.margins[rows], point.weights[rows])
        predicted = response.predict(np.bincount(chosen, minlength=len(response.moves)))
        predicted[predicted >= point.margins - _SLACK] = np.inf
        if not len(new := point.critical(predicted + ignored, 0.0, rows, _ROWS)):
            break
    return chosen


def _improved(point: Point, rounds: int, trimming: bool) -> Point:
    surrogate = point.surrogate
    steps = (-1, 1) if surrogate.variables.count > FEW_VARIABLES else (-1, 1, -2, 2)
    stalled, barred = 0, np.zeros(surrogate.variables.cost.shape, dtype=bool)  # sizes that a simulation has ruled out
    for _ in range(rounds):
        if not (trimming or point.shortfall):
            break
        moves = neighbours(point, steps)
        wanted = (moves.cost < 0) | (not trimming) | (point.running is not None)
        if not len(moves := moves.take(wanted & ~barred[moves.group, moves.end.astype(int)])):
            break
        response = Response(point, moves, whole=True)
        if not (chosen := _planned(response, _plan_trim if trimming else _plan_repair)):
            break
        earlier = point
        point, culprits = _tried(response, np.array(chosen), trimming)
        barred[moves.group[culprits], moves.end[culprits].astype(int)] = True
        barred[~surrogate.variables.is_whole] = False
        stalled += point.shortfall > _STALLED * earlier.shortfall
        if surrogate.radius is not None and not trimming and stalled > 1:
            break
    return point


def _tried(response: Response, chosen: np.ndarray, trimming: bool) -> tuple[Point, list[int]]:
    """The design with as much of the batch as a simulation bears out, and the moves found to be at fault."""
    point = response.point
    culprits: list[int] = []
    for attempt in range(_ATTEMPTS if point.surrogate.radius is None else _ATTEMPTS // 2):
        if not len(chosen):
            break
        trial = point.surrogate.evaluate(response.moves.applied(point.position, chosen))
        # A trim may not break a row, nor take more than a hair from one that is short already.
        left = trial.margins - np.where(point.margins < 0, point.margins - 2 * _SLACK, 0.0)
        if trial.merit < point.merit and not (trimming and (left[point.margins >= 0] < 0).any()):
            return trial, culprits
        blamed = _blamed(response, chosen, left) if trimming and attempt < _BLAMING else np.zeros(len(chosen), bool)
        blamed |= len(chosen) == 1
        culprits += chosen[blamed].tolist()
        chosen = chosen[~blamed] if blamed.any() else chosen[: len(chosen) // 2]
    return point, culprits


def _blamed(response: Response, chosen: np.ndarray, margins: np.ndarray) -> np.ndarray:
    """For each broken row, the moves that took most from it, until they cover the loss or half of all taken."""
    rows = response.point.critical(margins, 0.0, NO_ROWS, _ROWS * _PASSES)
    taken = np.maximum(-Response(response.point, response.moves.take(chosen), whole=True).effects(rows), 0)
    order = np.argsort(-taken, axis=1, kind="stable")
    taken = np.take_along_axis(taken, order, axis=1)
    needed = np.minimum(-margins[rows], taken.sum(axis=1) / 2)[:, None]
    return np.isin(np.arange(len(chosen)), order[np.cumsum(taken, axis=1) - taken < needed])


def repair(point: Point, rounds: int) -> Point:
    """Make the moves that buy most of the missing margin for their cost."""
    return _improved(point, rounds, trimming=False)


def trim(point: Point, rounds: int) -> Point:
    """Make the savings that the margins allow."""
    return _improved(point, rounds, trimming=True)


def repair_and_trim(point: Point, rounds: int) -> Point:
    point = repair(point, 3 * rounds)
    # With rows still short, most trims on a large network are refused, and each refusal is slow.
    count = point.surrogate.variables.count
    return trim(point, 1 if (point.shortfall and count > FEW_VARIABLES) or count > _VERY_MANY else rounds)


def integer_step(point: Point, move_limit: int, free: int, nodes: int) -> Point:
    """The cheapest combination of nearby sizes by the sensitivities. It may miss a margin by a little."""
    if not len(moves := neighbours(point, tuple(step for step in range(-move_limit, move_limit + 1) if step))):
        return point
    program = Program(Response(point, moves, whole=True))
    program.one_move_a_group()
    relaxed = program.solve(point.critical(point.margins, _TIGHT, NO_ROWS, _ROWS))
    chosen = program.solve_whole(relaxed, free, nodes)
    return point.surrogate.evaluate(moves.applied(point.position, chosen)) if len(chosen) else point
