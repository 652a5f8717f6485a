"""Local search over whole sizes: repair by gain per cost, trim by saving per margin used, and an integer program.

Moves are screened by sensitivity and made in batches. Each batch is then simulated, and halved if it disappoints.
"""

from collections.abc import Callable

import numpy as np

from netsize.sizing.search.bundles import Bundles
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
_STUCK = 0.99  # the same in any model, for three repairs: more would only buy hairs dearly
_WIDENINGS = 4
_FINE_STEPS = 0.3, 0.1, 0.03, 0.01, 0.003  # of a continuous variable

Plan = Callable[[Response, Bundles, np.ndarray, np.ndarray, np.ndarray], list[int]]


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


def _plan_repair(
    response: Response, bundles: Bundles, singles: np.ndarray, margins: np.ndarray, weights: np.ndarray
) -> list[int]:
    moves, penalty, meter = response.moves, response.point.surrogate.penalty, response.point.surrogate.study.meter
    # A saving is not the aim here: narrowing a pipe counts as much as widening it, or every slight gain would be taken.
    price = np.maximum(abs(moves.cost), 1e-9 * penalty)
    if response.point.surrogate.radius is not None:  # with tanks, a cheap throttle upsets steps that no snapshot shows
        price = np.where(moves.end < moves.start, _THROTTLE * np.maximum(price, np.median(price)), price)
    listed = _shortlist(bundles.total(singles[margins < 0]), -margins[margins < 0], bundles.total(price))
    effects, cost = bundles.total(singles, listed), bundles.total(price, listed)
    free, chosen, holding = np.ones(len(listed), dtype=bool), list[int](), bundles.holding(listed)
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
        made = [move for move in bundles.of(listed[tried[best]]).tolist() if move not in chosen]
        chosen += made
        margins = margins + effects[:, tried[best]]
        for move in made:  # it is no longer part of any other bundle, and rules out its pipe's other moves
            effects[:, holding(move)] -= singles[:, move, None]
            cost[holding(move)] = np.maximum(cost[holding(move)] - price[move], 1e-9 * penalty)
            for other in np.flatnonzero(moves.group == moves.group[move]).tolist():
                free[holding(other) if other != move else listed == move] = False
    return chosen


def _plan_trim(
    response: Response, bundles: Bundles, singles: np.ndarray, margins: np.ndarray, _: np.ndarray
) -> list[int]:
    moves, effects, cost = response.moves, bundles.total(singles), bundles.total(response.moves.cost)
    room = np.maximum(margins, 0) + np.where(margins < 0, _SLACK, 0)
    fitting = np.flatnonzero((effects >= -room[:, None]).all(axis=0) & (cost < 0))
    response.point.surrogate.study.meter.screened(effects.size + 800 * len(fitting))
    effects = np.ascontiguousarray(effects[:, fitting].T)
    used = np.maximum(-effects, 0) @ (1 / (room + 1e-3))
    made: dict[int, int] = {}  # by group
    for at in np.argsort(cost[fitting] / (used + 1e-6), kind="stable").tolist():
        members = bundles.of(fitting[at]).tolist()
        new = [move for move in members if made.get(moves.group[move]) != move]
        if not any(moves.group[move] in made for move in new):
            left = room + (effects[at] if new == members else singles[:, new].sum(axis=1))
            if (left >= 0).all():
                room = left
                made.update((moves.group[move], move) for move in new)
    return list(made.values())


def _planned(response: Response, bundles: Bundles, plan: Plan) -> list[int]:
    """Plan on the tightest rows, and again with any further rows that the plan would break."""
    point = response.point
    rows, effects = NO_ROWS, np.zeros((0, len(response.moves)), dtype=np.float32)
    kept_anyway = point.surrogate.ties & (point.margins >= 0)
    new = point.critical(np.where(kept_anyway, np.inf, point.margins), _TIGHT, rows, _ROWS)
    for _ in range(_PASSES):
        rows, effects = np.r_[rows, new], np.vstack([effects, response.effects(new)])
        chosen = plan(response, bundles, effects, point.margins[rows], point.weights[rows])
        predicted = response.predict(np.bincount(chosen, minlength=len(response.moves)))
        predicted[predicted >= point.margins - _SLACK] = np.inf
        if not len(new := point.critical(predicted, 0.0, rows, _ROWS)):
            break
    return chosen


def _improved(point: Point, rounds: int, trimming: bool) -> Point:
    surrogate = point.surrogate
    steps = (-1, 1) if surrogate.variables.count > FEW_VARIABLES else (-1, 1, -2, 2)
    stalled = slow = 0
    barred = np.zeros(surrogate.variables.cost.shape, dtype=bool)  # sizes that a simulation has ruled out
    for _ in range(rounds):
        if not (trimming or point.shortfall):
            break
        moves = neighbours(point, steps)
        wanted = (moves.cost < 0) | (not trimming) | (point.running is not None)
        if not len(moves := moves.take(wanted & ~barred[moves.group, moves.end.astype(int)])):
            break
        # Among so many moves, those that plainly overload their own pipe would crowd out the useful ones.
        if not len(moves := moves.take(~Response(point, moves, whole=True).overloads())):
            break
        response = Response(point, moves, whole=True)
        bundles = Bundles(response)
        if not (chosen := _planned(response, bundles, _plan_trim if trimming else _plan_repair)):
            break
        earlier = point
        point, culprits = _tried(response, bundles, np.array(chosen), trimming)
        barred[moves.group[culprits], moves.end[culprits].astype(int)] = True
        barred[~surrogate.variables.is_whole] = False
        stalled += point is not earlier and point.shortfall > _STUCK * earlier.shortfall
        slow += point.shortfall > _STALLED * earlier.shortfall
        if not trimming and (stalled > 2 or (surrogate.radius is not None and slow > 1)):
            break
    return point


def _tried(response: Response, bundles: Bundles, chosen: np.ndarray, trimming: bool) -> tuple[Point, list[int]]:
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
        # A move that needs a blamed one goes with it.
        stays = bundles.total(np.bincount(chosen[blamed], minlength=len(response.moves)), chosen) == 0
        chosen = chosen[stays] if blamed.any() else chosen[: len(chosen) // 2]
    return point, culprits


def _blamed(response: Response, chosen: np.ndarray, margins: np.ndarray) -> np.ndarray:
    """For each broken row, the moves that took most from it, until they cover the loss or half of all taken."""
    rows = response.point.critical(margins, 0.0, NO_ROWS, _ROWS * _PASSES)
    taken = np.maximum(-Response(response.point, response.moves.take(chosen), whole=True).effects(rows), 0)
    order = np.argsort(-taken, axis=1, kind="stable")
    taken = np.take_along_axis(taken, order, axis=1)
    needed = np.minimum(-margins[rows], taken.sum(axis=1) / 2)[:, None]
    return np.isin(np.arange(len(chosen)), order[np.cumsum(taken, axis=1) - taken < needed])


def _widened(point: Point) -> Point:
    """All pipes that miss their own limits a size wider, a few times over.

    Where head drives the flow, to widen one pipe of a main only makes the others faster, so no single move gains.
    """
    best, pipes = point, point.surrogate.variables.pipes
    for _ in range(_WIDENINGS):
        own = point.position[: pipes.count]
        wider = np.where(point.overloaded, np.maximum(np.minimum(own + 1, pipes.widest), own), own)
        if np.array_equal(wider, own):
            break
        point = point.surrogate.evaluate(point.surrogate.variables.with_pipes(wider, point.position))
        best = min(best, point, key=lambda it: it.merit)
    return best


def repair(point: Point, rounds: int) -> Point:
    """Make the moves that buy most of the missing margin for their cost."""
    point = _improved(_widened(point), rounds, trimming=False)
    return point if (wider := _widened(point)) is point else _improved(wider, rounds, trimming=False)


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
