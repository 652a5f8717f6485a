"""Why each pipe has its size, and what the binding junctions cost."""

from dataclasses import dataclass

import numpy as np

from netsize.sizing.constraints.min_pressure import MinPressure
from netsize.sizing.search.local_search import neighbours
from netsize.sizing.search.sequential_lp import linear_step
from netsize.sizing.search.state import Search
from netsize.sizing.search.trust_region import has_storage
from netsize.sizing.surrogate.point import NO_ROWS, Label, Point
from netsize.sizing.surrogate.response import Response
from netsize.sizing.variables.offers import AS_IT_IS

PREDICTED = ", predicted"
UNEXPLAINED = "search: no run confirmed a smaller size"
_CLEARLY = -0.03  # m. With tanks, another size shifts the whole run, and a predicted miss by less is often wrong


@dataclass(frozen=True)
class Reason:
    words: str
    limit: Label | None = None  # that one size less would break
    group: int = -1


@dataclass(frozen=True)
class Binding:
    node: int
    case: int
    time: int
    price: float  # of one more metre of pressure


def _limit(search: Search, group: int, label: Label, confirmed: bool) -> Reason:
    study, pipes, constraint = search.study, search.problem.variables.pipes, label.constraint
    own = constraint.element == "pipe" and label.element in pipes.links[pipes.members(np.array([group]))[0]]
    when = f" ({study.when(label.case, label.time)})" if constraint.per_step else ""
    return Reason(constraint.reason(study, label.element, own) + when + PREDICTED * (not confirmed), label, group)


def reasons(search: Search, predicted: dict[int, tuple[Label, float]], wanted: np.ndarray) -> list[Reason]:
    """By sized pipe. `wanted` is the position that a given slope asks for, or -1."""
    problem, position, with_tanks = search.problem, search.best.position, has_storage(search)
    pipes, bounds = problem.variables.pipes, {each: problem.lowest(position, each) for each in problem.bounds}

    def reason(group: int, at: float, asked: float) -> Reason:
        if at < asked:
            return Reason("below the target slope's size, which would break another criterion")
        if at == 0:
            return Reason("smallest size")
        if at == asked:
            return Reason("target slope")
        if held := [each for each, lowest in bounds.items() if lowest[group] >= at]:
            return Reason(held[0].words)
        if group not in predicted:
            return Reason("price: the next size down is no cheaper")
        (label, left), (design, refused) = predicted[group], search.refusals.get(group, (None, None))
        if refused and design is search.best:
            return _limit(search, group, refused, confirmed=True)
        if left < (_CLEARLY if with_tanks else 0):
            return _limit(search, group, label, confirmed=False)
        if refused and not with_tanks:
            return _limit(search, group, refused, confirmed=False)
        nearest = f"; nearest limit: {_limit(search, group, label, True).words}" if np.isfinite(left) else ""
        return Reason(UNEXPLAINED + nearest)

    by_group = list(map(reason, range(pipes.count), position.tolist(), wanted.tolist()))
    stays, shared = pipes.chosen(pipes.entry, position) == AS_IT_IS, np.bincount(pipes.group) > 1
    left = Reason("left as it is" if search.study.design.existing != "replace" else "wider than the widest size")
    grouped = [Reason(f"{it.words}; sized with its group", it.limit, it.group) for it in by_group]
    pairs = zip(pipes.group.tolist(), stays.tolist(), strict=True)
    return [left if kept else (grouped if shared[group] else by_group)[group] for group, kept in pairs]


def binding_junctions(point: Point, why: list[Reason]) -> list[Binding]:
    """The junctions that hold the cost up, dearest first, priced by the linear program at the final design."""
    _, optimum = linear_step(point, point.position - 1, point.position + 1, NO_ROWS)
    penalty, found = point.surrogate.penalty, dict[int, Binding]()
    for at in np.argsort(-optimum.prices, kind="stable").tolist():
        label, price = point.label(row := int(optimum.rows[at])), float(optimum.prices[at])
        # A higher figure is the penalty of a limit that is not met, or that stands in the way.
        if isinstance(label.constraint, MinPressure) and price < penalty * min(0.999 * point.weights[row], 0.5):
            first = found.get(label.element, Binding(label.element, label.case, label.time, 0.0))
            found[label.element] = Binding(first.node, first.case, first.time, first.price + price)
    return sorted(found.values() or _by_single_steps(point, why), key=lambda each: -each.price)


def _by_single_steps(point: Point, why: list[Reason]) -> list[Binding]:
    """Where split pipes would leave every junction some margin, the steps between sizes are what binds."""
    limits = {it.group: it.limit for it in why if it.limit and isinstance(it.limit.constraint, MinPressure)}
    moves, found = neighbours(point, (-1,)), dict[int, Binding]()
    if len(moves := moves.take(np.isin(moves.group, list(limits)))):
        moved = Response(point, moves, whole=True).pipes
        lost = np.bincount(moved.owner, abs(moved.extra_loss).max(axis=0))
        for group, price in zip(moves.group.tolist(), (-moves.cost / np.maximum(lost, 1e-3)).tolist(), strict=True):
            _, case, time, node = limits[group]
            if node not in found or price > found[node].price:
                found[node] = Binding(node, case, time, price)
    return list(found.values())
