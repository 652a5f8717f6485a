"""The descent for an extended period with tanks, whose surrogate holds only near the run that it is anchored at.

A step stays within a radius of that run's tank levels, and a whole run judges it. A design that fails becomes the
anchor, and is repaired from there. If the repairs stop gaining, the search goes back and takes a shorter step.
"""

from dataclasses import replace

import numpy as np

from netsize.model.topology import PUMP_STATION
from netsize.sizing.search.sequential_lp import linear_step
from netsize.sizing.search.state import Candidate, Search
from netsize.sizing.search.step import PROGRESS, achieves, follow, harm_lasts, period_breaches, step
from netsize.sizing.surrogate.point import NO_ROWS
from netsize.sizing.surrogate.refinement import backed_off
from netsize.sizing.surrogate.surrogate import BackOff

_FIRST_RADIUS, _MOST_RADIUS = 0.07, 0.5  # of each tank's range of levels
_CAUTIOUS = 3.0  # a budget's caution above which the pipework of the plant is left alone
_MORE_CAUTIOUS = 1.3  # times the cushions, after a step that has left no harmless design
_IDLE_STEPS, _UNMET_STEPS = 4, 2  # in a row that gain nothing: on the cost or the harm, and on limits that are unmet
_OVERRUN = 1.2  # of the budget, to finish the repairs of a step
_LONGER = 0.6  # of the utmost work, for steps that are promising
# Of the cost. Rounding takes back much of so small a promise, so it is not worth extra time, nor slow repairs.
_PROMISING = 0.03


def has_storage(search: Search) -> bool:
    return not search.study.simulator.steady and len(search.study.network.tanks) > 0


def _plant_pipework(search: Search) -> tuple[np.ndarray, np.ndarray]:
    """Bounds on the short pipes at pumps and tanks, which save little and upset most.

    None is narrowed. Nor is one at a tank widened without need, for the water would swing between neighbouring tanks.
    """
    study, variables, start = search.study, search.problem.variables, search.start
    network, pipes = study.network, variables.pipes
    short, at_tank = network.length < PUMP_STATION, np.isin(network.ends, network.tanks).any(axis=1)
    sound = np.ones(len(short), dtype=bool)
    for breach in search.problem.baseline.breaches:
        sound[breach.elements if breach.constraint.element == "pipe" else []] = False
    floored, capped = (
        variables.with_pipes(pipes.by_group(links[pipes.links], np.logical_or), 0 * start) > 0
        for links in (short & (at_tank | study.near_pumps[network.ends].any(axis=1)), short & at_tank & sound)
    )
    return np.where(floored, start, 0.0), np.where(capped, start, np.inf)


def _halved(back_off: BackOff) -> BackOff:
    return {key: values / 2 for key, values in back_off.items()}


def _is_promising(search: Search) -> bool:
    """Whether one linear program from the best design saves enough. An upgrade may cost nothing already."""
    search.base_on(search.best)
    point, total = search.evaluate(search.best.position), search.problem.variables.total
    position, _ = linear_step(point, point.position - 1, point.position + 1, NO_ROWS)
    return total(point.position) - total(position) > _PROMISING * search.best.cost


def trust_region(
    search: Search, until: float, start: np.ndarray | None = None, scale: np.ndarray | float = 1.0
) -> None:
    """From the best design, until that share of the budget is spent. `scale` multiplies the first radius.

    The first descent has a `start`, and takes longer where that pays.
    """
    span, caution, history = search.level_ranges, search.budget.caution, list[Candidate]()
    radius, idle, last_step, trials = _FIRST_RADIUS * scale, 0, 0.0, list[Candidate]()
    longer = until if start is None else max(until, _LONGER * search.budget.utmost / search.budget.work)
    if caution > _CAUTIOUS:
        search.surrogate = replace(search.surrogate, bounds=_plant_pipework(search))
        start = start if start is None else np.clip(start, *search.surrogate.bounds)
    while search.may_go_on(longer - last_step / 2):
        origin, spent = search.best, search.spent
        search.surrogate = replace(
            search.surrogate, radius=radius * span, penalty=search.least_penalty, caution=caution
        )
        is_dear = not search.may_go_on(until - last_step / 2) or (search.is_slow and len(trials) > 1)
        if is_dear and last_step and search.passes and not _is_promising(search):
            break
        point, start = step(search, origin, start), None
        history += (trials := follow(search, point, max(until * _OVERRUN, longer)))
        gained = search.best.violation < PROGRESS * origin.violation or (search.passes and search.best is not origin)
        idle, last_step = 0 if gained else idle + 1, search.spent - spent
        if idle >= (_IDLE_STEPS if search.passes or search.best.harm else _UNMET_STEPS) or harm_lasts(search, history):
            break
        back_off = search.surrogate.back_off
        if not trials or trials[0].passes:  # the surrogate was right, or offers nothing within the radius
            radius, caution = np.minimum((1.5 if trials else 2) * radius, _MOST_RADIUS), caution / 2
            back_off = _halved(back_off)
        elif search.best.harm:  # a shorter step would only stay nearer to that
            caution, back_off = _MORE_CAUTIOUS * caution, _halved(back_off)
        elif not achieves(origin, trials[0], trials[-1]):
            radius, flattered = radius / (2 if trials[-1].passes else 3), period_breaches(trials[0])
            learnt, keys = backed_off(point, flattered).back_off, {(it.constraint, it.case) for it in flattered}
            back_off = {**back_off, **{key: learnt[key] for key in keys & learnt.keys()}}
        else:
            caution /= 2
        search.surrogate = replace(search.surrogate, back_off=back_off)
    search.surrogate = search.surrogate.anchored(search.best.position, search.best.assessment)


def step_from(search: Search, start: np.ndarray, until: float) -> None:
    """A step from another design's run. One more pump cycle is a ridge in the energy that no short step crosses."""
    kept, origin = search.surrogate, search.judge(search.problem.bounded(start), only_if_it_passes=True)
    search.surrogate = replace(kept, radius=_MOST_RADIUS * search.level_ranges, back_off={})
    follow(search, step(search, origin), until * _OVERRUN)
    if search.best is not search.last:
        search.surrogate = kept.posed(search.problem)
