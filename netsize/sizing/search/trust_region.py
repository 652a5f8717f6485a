"""The descent for an extended period with tanks, whose surrogate holds only near the run that it is anchored at.

A step stays within a radius of that run's tank levels, and a whole run judges it. A design that fails becomes the
anchor, and is repaired from there. If the repairs stop gaining, the search goes back and takes a shorter step.
"""

from dataclasses import replace

import numpy as np

from netsize.hydraulics.cases import BASE
from netsize.model.topology import PUMP_STATION
from netsize.sizing.constraints.base import Reading
from netsize.sizing.search.descent import REPAIR_ROUNDS, whole_sizes
from netsize.sizing.search.local_search import repair
from netsize.sizing.search.relaxation import relax_far_off, relax_lasting, relax_unmoved
from netsize.sizing.search.sequential_lp import sequential_lp
from netsize.sizing.search.state import Candidate, Search
from netsize.sizing.surrogate.point import Point
from netsize.sizing.surrogate.refinement import backed_off
from netsize.sizing.surrogate.surrogate import BackOff

_FIRST_RADIUS, _MOST_RADIUS = 0.07, 0.5  # of each tank's range of levels
_PROGRAMS = 4  # linear programs, about, in a step; the first step has twice as many
_VERY_MANY = 30_000  # variables, above which a step has fewer
_CAUTIOUS = 3.0  # a budget's caution above which the pipework of the plant is left alone
_UNDONE = 1, 2, 4, 8, 16, 32, 96, 288, 864  # pipes of a step
_NEAR, _FAR = 0.1, 1.5  # m of margin, as of a tank's level
_PROGRESS, _STALLS = 0.8, 2  # a repair should leave less than this of the violation; so many in a row may fail to
_NEAR_VIOLATION, _NEAR_STALLS = 2.0, 5  # a few small misses; and the repairs in a row that may then fail to
_LASTING = 4  # slow runs in a row that miss a limit, before it is given up
_URGENCY = 10.0
_ACHIEVED = 0.75  # of a step's saving; if its repairs leave less, the next step is shorter
_WORTHWHILE = 1e-3  # of the cost
_IDLE_STEPS, _UNMET_STEPS = 4, 2  # in a row that gain nothing: on the cost or the harm, and on limits that are unmet
_OVERRUN = 1.2  # of the budget, to finish the repairs of a step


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


def _step(search: Search, origin: Candidate, start: np.ndarray | None = None) -> Point:
    """The cheapest design within the radius. A first step has a `start`, and sorts out what is out of its reach."""
    search.base_on(origin)
    programs = _PROGRAMS - search.is_slow - (search.problem.variables.count > _VERY_MANY)
    split = sequential_lp(
        search.evaluate(origin.position if start is None else start), programs + 2 - search.is_slow, 1.0
    )
    if start is not None:
        relax_far_off(search, split)
        split = sequential_lp(search.surrogate.relinearised(split.solution).evaluate(split.position), programs, 1.0)
    return whole_sizes(search, split)


def _halved(back_off: BackOff) -> BackOff:
    return {key: values / 2 for key, values in back_off.items()}


def _period_breaches(failed: Candidate) -> list[Reading]:
    """Those of limits on the period as a whole."""
    return [each for each in failed.assessment.breaches if not each.constraint.per_step]


def _period_miss(failed: Candidate) -> float:
    return max((each.constraint.shortfall(each).max() for each in _period_breaches(failed)), default=0.0)


def _repaired(search: Search, failed: Candidate, urgent: bool) -> Point:
    """An `urgent` repair may eat into the cushions of other limits."""
    point = repair(
        replace(search.surrogate, urgency=_URGENCY if urgent else 1.0).evaluate(failed.position), REPAIR_ROUNDS
    )
    return _repaired(search, failed, True) if not urgent and np.array_equal(point.position, failed.position) else point


def _backtracked(search: Search, origin: Candidate, failed: Candidate) -> Candidate | None:
    """Undo ever more of a step, the pipes that take most power first, until the limits on the period hold."""
    variables, pipes = search.problem.variables, search.problem.variables.pipes
    change = abs(variables.resistance_at(failed.position) - variables.resistance_at(origin.position))[: pipes.count]
    power = change * pipes.by_group(origin.assessment.runs[BASE].peak[pipes.links], np.maximum) ** 3
    order = np.argsort(-power, kind="stable")[: np.count_nonzero(change)]
    for count in (count for count in _UNDONE if count < len(order) / 2):
        position = failed.position.copy()
        position[order[:count]] = origin.position[order[:count]]
        if not _period_breaches(trial := search.judge(search.evaluate(position).position)):
            return trial
    return None


def _relaxed(search: Search, trials: list[Candidate]) -> bool:
    """Give up what the input misses too, and the repairs of this step show to be hopeless."""
    if search.is_slow and len(trials) >= _LASTING and relax_lasting(search, trials[-_LASTING:]):
        return True
    return len(trials) > 1 and relax_unmoved(search, *trials[-2:])


def _follow(search: Search, point: Point, until: float) -> list[Candidate]:
    """Judge a step, and repair it until it passes or stalls. Gives the designs that were judged."""
    origin, trials, stalls = search.best, list[Candidate](), 0
    while not search.is_beaten(point.cost, 1 - _WORTHWHILE):
        trial = search.judge(point.position)
        if not (trials or search.is_slow or _period_breaches(origin)) and _period_breaches(trial):
            trial = _backtracked(search, origin, trial) or trial
        search.has_gained |= trial.passes
        stalls = stalls + 1 if trials and trial.violation > _PROGRESS * min(it.violation for it in trials) else 0
        trials.append(trial)
        # Each run differs a little from the last, so a near miss is no dead end.
        stalled = stalls > (_NEAR_STALLS if trial.violation < _NEAR_VIOLATION else _STALLS)
        if trial.passes or stalled or not search.may_go_on(until * _OVERRUN, patience=1.0):
            break
        if _relaxed(search, trials) and (trial := search.judge(trial.position)).passes:
            search.has_gained, trials[-1] = True, trial
            break
        search.refine(trial)
        # A repair is quick, but mends a sum over the period dearly, and a wide miss hardly at all.
        steps_again = _period_miss(trial) > (
            _NEAR if len(trials) == 1 and not search.is_slow else _FAR * (1 + search.is_slow)
        )
        point = _step(search, trial) if steps_again else _repaired(search, trial, urgent=stalls > 0)
        if np.array_equal(point.position, trial.position):
            break
    return trials


def trust_region(
    search: Search, until: float, start: np.ndarray | None = None, scale: np.ndarray | float = 1.0
) -> None:
    """From the best design, until that share of the budget is spent. `scale` multiplies the first radius."""
    span, caution = search.level_ranges, search.budget.caution
    radius, idle, last_step = _FIRST_RADIUS * scale, 0, 0.0
    if caution > _CAUTIOUS:
        search.surrogate = replace(search.surrogate, bounds=_plant_pipework(search))
        start = start if start is None else np.clip(start, *search.surrogate.bounds)
    while search.may_go_on(until - last_step / 2):
        origin, spent = search.best, search.spent
        search.surrogate = replace(
            search.surrogate, radius=radius * span, penalty=search.least_penalty, caution=caution
        )
        point, start = _step(search, origin, start), None
        trials = _follow(search, point, until)
        gained = search.best.violation < _PROGRESS * origin.violation or (search.passes and search.best is not origin)
        idle, last_step = 0 if gained else idle + 1, search.spent - spent
        if idle >= (_IDLE_STEPS if search.passes or search.best.harm else _UNMET_STEPS):
            break
        if not trials or trials[0].passes:  # the surrogate was right, or offers nothing within the radius
            radius, caution = np.minimum((1.5 if trials else 2) * radius, _MOST_RADIUS), caution / 2
            search.surrogate = replace(search.surrogate, back_off=_halved(search.surrogate.back_off))
        elif not trials[-1].passes or origin.cost - trials[-1].cost < _ACHIEVED * (origin.cost - trials[0].cost):
            radius, flattered = radius / (2 if trials[-1].passes else 3), _period_breaches(trials[0])
            learnt, keys = backed_off(point, flattered).back_off, {(it.constraint, it.case) for it in flattered}
            back_off = {**search.surrogate.back_off, **{key: learnt[key] for key in keys & learnt.keys()}}
            search.surrogate = replace(search.surrogate, back_off=back_off)
        else:
            caution /= 2
    search.surrogate = search.surrogate.anchored(search.best.position, search.best.assessment)


def step_from(search: Search, start: np.ndarray, until: float) -> None:
    """A step from another design's run. One more pump cycle is a ridge in the energy that no short step crosses."""
    kept, origin = search.surrogate, search.judge(search.problem.bounded(start), only_if_it_passes=True)
    search.surrogate = replace(kept, radius=_MOST_RADIUS * search.level_ranges, back_off={})
    _follow(search, _step(search, origin), until)
    if search.best is not search.last:
        search.surrogate = kept.posed(search.problem)
