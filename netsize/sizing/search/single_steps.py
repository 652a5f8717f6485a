"""One size less for one pipe at a time, judged by real runs.

It finds what the snapshots cannot see. Each refusal is kept: it is the confirmed reason for that pipe's size.
"""

from dataclasses import replace

import numpy as np

from netsize.sizing.constraints.base import Reading
from netsize.sizing.search.local_search import neighbours
from netsize.sizing.search.state import Search
from netsize.sizing.surrogate.point import Label, Point
from netsize.sizing.surrogate.response import Response
from netsize.sizing.surrogate.selection import based_on
from netsize.sizing.surrogate.surrogate import UNBOUNDED

_TIGHT = 3.0  # m; rows with less to spare are asked
_RUNS_WORTHWHILE = 5  # a step that passes is run at both accuracies, and one or two trials tell little
_FIRM = 0.98
_STALE = -0.01  # m; a row that is so short in a design which passes does not show its run
_NEAR = 0.1  # m; a predicted miss of about this much may well be wrong
_MOST_EFFECTS, _ROWS = 6_000_000, (50, 400)  # rows times moves; and the fewest and most rows


def at_the_best(search: Search) -> Point:
    """The best design under the true limits, at its own time steps."""
    surrogate, best = search.surrogate, search.best
    surrogate = replace(
        surrogate, back_off={}, caution=0.0, bounds=UNBOUNDED, radius=None, penalty=search.least_penalty
    )
    if not search.study.simulator.steady:
        kept = (each for each in surrogate.snapshots[surrogate.fixed :] if each.case in best.assessment.peaks)
        own = [
            replace(each, step=step)
            for each in {it.case: it for it in kept}.values()
            for step in best.assessment.peaks[each.case]
        ]
        surrogate = based_on(replace(surrogate, snapshots=tuple(own), fixed=0), best.position, best.assessment)
    return surrogate.evaluate(best.position)


def predicted_breaches(point: Point) -> dict[int, tuple[Label, float]]:
    """By group of pipes that could be cheaper: the row that one size less strains most, and its margin after that."""
    moves = neighbours(point, (-1,))
    if not len(moves := moves.take(point.surrogate.variables.is_whole[moves.group] & (moves.cost < 0))):
        return {}
    response = Response(point, moves, whole=True)
    rows, after = response.likely_breaches()
    most = int(np.clip(_MOST_EFFECTS // len(moves), *_ROWS))
    # The cheap guess names rows, whose true effects are then worked out. Beyond so many, it stands on a branch.
    on_branch = np.bincount(response.pipes.owner, point.firmness[:, response.pipes.pipes].min(axis=0) < _FIRM) == 0
    named = np.array(list(dict.fromkeys([*rows[(after < 0) & ~on_branch], *rows[after < 0]]))[:most], dtype=int)
    after = np.where(on_branch & ~np.isin(rows, named) & (point.margins[rows] >= _STALE), after, np.inf)
    if len(asked := np.r_[named, point.critical(point.margins, _TIGHT, named, most)]):
        effects = response.effects(asked)
        effects[point.margins[asked] < _STALE] = 0.0
        table = np.where(effects < -1e-5, np.maximum(point.margins[asked, None], 0) + effects, np.inf)
        surer = (table.min(axis=0) < 0) | (table.min(axis=0) < after)
        rows, after = np.where(surer, asked[table.argmin(axis=0)], rows), np.where(surer, table.min(axis=0), after)
    labels = {row: point.label(row) for row in set(rows.tolist())}
    return {
        group: (labels[row], left)
        for group, row, left in zip(*(it.tolist() for it in (moves.group, rows, after)), strict=True)
    }


def _worst(breaches: list[Reading], label: Label) -> Reading:
    """The single breach to name: the one that was predicted, or else the widest."""
    for breach in breaches:
        if (breach.constraint, breach.case) == label[:2] and label.element in breach.elements:
            return breach.take(breach.elements == label.element)
    breach = max(breaches, key=lambda each: each.constraint.shortfall(each).max())
    return breach.take(np.array([breach.constraint.shortfall(breach).argmax()]))


def try_one_less(search: Search, group: int, label: Label) -> None:
    best, position = search.best, search.best.position.copy()
    position[group] -= 1
    if not np.array_equal(search.problem.bounded(position), position):
        return
    # Among many cases, the one that is likely to fail goes first.
    assessment = search.problem.assess(position, False, label.case) if len(search.study.cases) > 2 else None
    if not (assessment and assessment.breaches):
        assessment = search.judge(position, only_if_it_passes=True).assessment
    if assessment.breaches:
        breach = _worst(assessment.breaches, label)
        time = assessment.step(breach.case, breach.steps[0]).time
        search.refusals[group] = best, Label(breach.constraint, breach.case, time, int(breach.elements[0]))


def _leave_out_works(search: Search, end: float) -> None:
    """In a network that is in the ground, try each pipe that is laid without it, the dearest first."""
    variables = search.problem.variables
    pipes, position = variables.pipes, search.best.position
    price = pipes.by_group(pipes.chosen(pipes.price, position)) * (pipes.by_group(pipes.price[:, 0]) == 0)
    for group in np.argsort(-price, kind="stable")[: np.count_nonzero(price)].tolist():
        if search.passes and search.study.meter.work < end:
            position = search.best.position.copy()
            position[group] = 0
            search.judge(search.problem.bounded(position), only_if_it_passes=True)


def single_steps(search: Search, work: float) -> None:
    """The steps that are predicted to pass come first. When none is left, the others are tried for their reasons."""
    meter, cost = search.study.meter, search.problem.variables.cost
    run = search.study.run_work if len(search.study.cases) > 2 else search.budget.assessment
    _leave_out_works(search, meter.work + work)
    end, earlier = meter.work + work - _RUNS_WORTHWHILE * run, None
    while search.passes and search.best is not earlier and meter.work < end:
        earlier, at = search.best, search.best.position.astype(int)
        predicted = predicted_breaches(at_the_best(search))
        promise = {
            group: (cost[group, at[group]] - cost[group, at[group] - 1]) / (_NEAR + max(-left, 0))
            for group, (_, left) in predicted.items()
        }
        for likely in (True, False):
            for group in sorted(promise, key=lambda group: -promise[group]) if search.best is earlier else ():
                design, _ = search.refusals.get(group, (None, None))
                wanted = predicted[group][1] >= 0 and design is None if likely else design is not search.best
                if wanted and meter.work < end:
                    try_one_less(search, group, predicted[group][0])
