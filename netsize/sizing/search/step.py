"""One step of the descent for a period with tanks: a cheaper design within the radius, and its repairs."""

from dataclasses import replace

import numpy as np

from netsize.hydraulics.cases import BASE
from netsize.sizing.constraints.base import Reading
from netsize.sizing.search.descent import REPAIR_ROUNDS, whole_sizes
from netsize.sizing.search.local_search import repair
from netsize.sizing.search.patchwork import patched
from netsize.sizing.search.relaxation import relax_far_off, relax_lasting, relax_unmoved
from netsize.sizing.search.sequential_lp import sequential_lp
from netsize.sizing.search.state import Candidate, Search
from netsize.sizing.surrogate.anchor import TrustRegion
from netsize.sizing.surrogate.point import Point

_PROGRAMS = 4  # linear programs, about, in a step; the first step has twice as many
_VERY_MANY = 30_000  # variables, above which a step has fewer
_ROOM = 1.3  # times the way that a level is forced beyond the radius
_UNDONE = 1, 2, 4, 8, 16, 32, 96, 288, 864  # pipes of a step
_GIVEN_BACK = 0.3  # of its saving, at most
_NEAR, _FAR = 0.1, 1.5  # m of margin, as of a tank's level
PROGRESS, _STALLS = 0.8, 2  # a repair should leave less than this of the violation; so many in a row may fail to
_NEAR_VIOLATION, _NEAR_STALLS = 2.0, 5  # a few small misses; and the repairs in a row that may then fail to
_LASTING = 4  # runs in a row that miss a limit, before that is taken for more than chance
_IMPATIENT = 0.35  # of the utmost work; from there on, slow runs give up a limit that they keep missing
_URGENCY = 10.0
_DEAR_REPAIR = 1.04  # times the cost
_AS_CHEAP = 1.01  # times the cost of a design; the repairs may go on from such a patchwork in its place
_FEW_RUNS = 40  # that the utmost work affords
_ACHIEVED = 0.75  # of a step's saving
_WORTHWHILE = 1e-3  # of the cost


def period_breaches(failed: Candidate) -> list[Reading]:
    """Those of limits on the period as a whole."""
    return [each for each in failed.assessment.breaches if not each.constraint.per_step]


def period_harm(search: Search, failed: Candidate) -> list[Reading]:
    return [each.take(search.problem.is_harm(each)) for each in period_breaches(failed)]


def harm_lasts(search: Search, trials: list[Candidate]) -> bool:
    """Whether the best design and the last few all harm the same tank or total."""
    harmed = [
        {(each.constraint, at) for each in period_harm(search, trial) for at in each.elements.tolist()}
        for trial in (search.best, *trials[-_LASTING:])
    ]
    return len(trials) >= _LASTING and not search.is_retreating and bool(set.intersection(*harmed))


def achieves(origin: Candidate, first: Candidate, last: Candidate) -> bool:
    """Whether the repairs of a step have left most of its saving."""
    return last.passes and origin.cost - last.cost >= _ACHIEVED * (origin.cost - first.cost)


def _with_room(search: Search, split: Point) -> Point:
    """Where a missed limit forces a tank's level beyond the radius, nothing more is spent on keeping it within."""
    beyond = np.nan_to_num(-split.least(TrustRegion(), BASE)).clip(min=0)
    if split.surrogate.radius is None or not (beyond > _NEAR).any():
        return split
    radius = split.surrogate.radius + _ROOM * beyond
    search.surrogate = replace(search.surrogate, radius=radius)
    return replace(split.surrogate, radius=radius).evaluate(split.position)


def step(search: Search, origin: Candidate, start: np.ndarray | None = None) -> Point:
    """The cheapest design within the radius. A first step has a `start`, and sorts out what is out of its reach."""
    search.base_on(origin)
    programs = _PROGRAMS - search.is_slow - (search.problem.variables.count > _VERY_MANY)
    point = search.evaluate(origin.position if start is None else start)
    split = sequential_lp(point, programs + 2 - search.is_slow, 1.0)
    is_forced = origin.harm > 0 or (start is not None and not origin.passes)
    split = _with_room(search, split) if is_forced else split
    if start is not None:
        relax_far_off(search, split)
        point = search.surrogate.relinearised(split.solution).evaluate(split.position)
        split = sequential_lp(point, programs, 1.0)
        split = _with_room(search, split) if is_forced else split
    return whole_sizes(search, split)


def _repaired(search: Search, failed: Candidate, urgent: bool) -> Point:
    """An `urgent` repair may eat into the cushions of other limits."""
    point = repair(
        replace(search.surrogate, urgency=_URGENCY if urgent else 1.0).evaluate(failed.position), REPAIR_ROUNDS
    )
    return _repaired(search, failed, True) if not urgent and np.array_equal(point.position, failed.position) else point


def mended(search: Search, failed: Candidate, reach: float, urgent: bool) -> Point:
    """A repair is quick, but mends a sum over the period dearly. A miss beyond its `reach` takes another step."""
    search.refine(failed)
    miss = max((each.constraint.shortfall(each).max() for each in period_breaches(failed)), default=0.0)
    if miss <= reach and (point := _repaired(search, failed, urgent)).cost <= _DEAR_REPAIR * failed.cost:
        return point
    return step(search, failed)


def _backtracked(search: Search, origin: Candidate, failed: Candidate) -> Candidate | None:
    """Undo ever more of a step, the pipes that take most power first, until the limits on the period hold."""
    variables, pipes = search.problem.variables, search.problem.variables.pipes
    change = abs(variables.resistance_at(failed.position) - variables.resistance_at(origin.position))[: pipes.count]
    power = change * pipes.by_group(origin.assessment.runs[BASE].peak[pipes.links], np.maximum) ** 3
    order = np.argsort(-power, kind="stable")[: np.count_nonzero(change)]
    for count in (count for count in _UNDONE if count < len(order) / 2):
        position = failed.position.copy()
        position[order[:count]] = origin.position[order[:count]]
        given_back = variables.total(position) - variables.total(failed.position)
        if given_back > _GIVEN_BACK * (variables.total(origin.position) - variables.total(failed.position)):
            break
        if not period_breaches(trial := search.judge(search.evaluate(position).position)):
            return trial
    return None


def _relaxed(search: Search, trials: list[Candidate]) -> bool:
    """Give up what the input misses too, and the repairs of this step show to be hopeless."""
    is_late = search.is_slow and search.study.meter.work > _IMPATIENT * search.budget.utmost
    if is_late and len(trials) >= _LASTING and relax_lasting(search, trials[-_LASTING:]):
        return True
    return len(trials) > 1 and relax_unmoved(search, *trials[-2:])


def follow(search: Search, point: Point, until: float) -> list[Candidate]:
    """Judge a step, and repair it until it passes or stalls. Gives the step and its repairs, as they were judged."""
    origin, trials, patches, stalls = search.best, list[Candidate](), list[Candidate](), 0
    while not search.is_beaten(point.cost, 1 - _WORTHWHILE):
        trial = search.judge(point.position)
        if not (trials or search.is_slow or period_breaches(origin)) and period_breaches(trial):
            trial = _backtracked(search, origin, trial) or trial
        search.has_gained |= trial.passes
        stalls = stalls + 1 if trials and trial.violation > PROGRESS * min(it.violation for it in trials) else 0
        trials.append(trial)
        # Each run differs a little from the last, so a near miss is no dead end.
        stalled = stalls > (_NEAR_STALLS if trial.violation < _NEAR_VIOLATION else _STALLS)
        if trial.passes or stalled or harm_lasts(search, trials) or not search.may_go_on(until, patience=1.0):
            break
        if _relaxed(search, trials) and (trial := search.judge(trial.position)).passes:
            search.has_gained, trials[-1] = True, trial
            break
        # A start that fails has little to give, unless there are too few runs to wait for a better design.
        has_donor = len(trials) > 1 or not origin.harm or search.budget.utmost < _FEW_RUNS * search.budget.assessment
        patches += (new := patched(search, [origin, *patches, *trials], 1 - _WORTHWHILE) if has_donor else [])
        if trials[0].cost < origin.cost and achieves(origin, trials[0], search.best):
            search.has_gained = True
            return [*trials, search.best]
        if search.has_retreated:
            break
        trial = min((it for it in (trial, *new) if it.cost <= _AS_CHEAP * trial.cost), key=lambda it: it.violation)
        reach = _NEAR if len(trials) == 1 and not search.is_slow else _FAR * (1 + search.is_slow)
        if np.array_equal((point := mended(search, trial, reach, stalls > 0)).position, trial.position):
            break
    return trials
