"""When a search stops chasing a limit. With a working input, that is only ever one which the input misses too."""

import numpy as np

from netsize.sizing.constraints.base import Reading
from netsize.sizing.search.state import Candidate, Search
from netsize.sizing.surrogate.point import Point

_CLEARLY_SHORT, _UNMOVED = 1.0, 0.1  # m; and the share of the input's shortfall that counts as no change
_CLEARLY_CHEAPER, _EARLIER = 0.98, 3
_FAR_OFF = 20.0  # of margin: twice a velocity limit, or 20 m above a rating


def relax_unmet(search: Search, design: Candidate | None = None) -> None:
    """Stop chasing what a design, by default the best, misses, unless the input keeps it."""
    problem, unmet = search.problem, []
    for breach in (design or search.best).assessment.breaches:
        shared = ~problem.is_kept_by_input(breach)
        unmet += [breach.take(shared)] if shared.any() else []
    if unmet:
        search.pose(problem.relaxing(unmet))


def relax_far_off(search: Search, split: Point) -> None:
    """The same at once, for a junction that the input leaves short, and that a split-pipe design hardly moves."""
    problem, unmet = search.problem, list[Reading]()
    for breach in problem.baseline.breaches if problem.study.working else []:
        short = -split.least(breach.constraint, breach.case)[breach.elements]
        far = (short > _CLEARLY_SHORT) & (abs(short / breach.constraint.shortfall(breach) - 1) < _UNMOVED)
        unmet += [breach.take(far)] if far.any() and breach.constraint.element == "junction" else []
    if unmet := _not_met_before(search, unmet):
        search.pose(problem.relaxing(unmet))


def _not_met_before(search: Search, unmet: list[Reading]) -> list[Reading]:
    """A limit that a harmless design has met is within reach."""
    if search.best.harm:
        return unmet
    missed = {(each.constraint, each.case): each.elements for each in search.best.assessment.breaches}
    left = (each.take(np.isin(each.elements, missed.get((each.constraint, each.case), []))) for each in unmet)
    return [each for each in left if len(each.elements)]


def _relax_for(search: Search, unmet: list[Reading], design: Candidate) -> bool:
    """Relax these breaches of the design in hand, which then needs no new run."""
    if unmet := _not_met_before(search, unmet):
        search.pose(search.problem.relaxing(unmet))
        search.last = search.judged_anew(design)
    return bool(unmet)


def relax_lasting(search: Search, trials: list[Candidate]) -> bool:
    """The same for whatever the input misses, and all these designs too. Says if there was any."""
    problem, unmet = search.problem, list[Reading]()
    earlier = [{(it.constraint, it.case): it.elements for it in each.assessment.breaches} for each in trials[:-1]]
    for breach in trials[-1].assessment.breaches if problem.study.working else ():
        again = [np.isin(breach.elements, each.get((breach.constraint, breach.case), [])) for each in earlier]
        unmet += [breach.take(chosen)] if (chosen := np.all([~problem.is_harm(breach), *again], axis=0)).any() else []
    return _relax_for(search, unmet, trials[-1])


def relax_unmoved(search: Search, earlier: Candidate, repaired: Candidate) -> bool:
    """The same for what the input misses, and a repair hardly moves. Says if there was any.

    It is either a junction, or missed by far: another start may well mend a velocity that no repair does.
    """
    problem, unmet = search.problem, list[Reading]()
    before = {(each.constraint, each.case): each for each in earlier.assessment.breaches}
    for breach in repaired.assessment.breaches:
        if (old := before.get((breach.constraint, breach.case))) and problem.study.working:
            _, mine, theirs = np.intersect1d(breach.elements, old.elements, return_indices=True)
            both = breach.take(mine)
            least = _CLEARLY_SHORT / 2 if breach.constraint.element == "junction" else _FAR_OFF
            stuck = both.constraint.shortfall(both) > least
            stuck &= abs(both.excess / old.excess[theirs] - 1) < _UNMOVED / 3
            unmet += [both.take(chosen)] if (chosen := stuck & ~problem.is_harm(both)).any() else []
    return _relax_for(search, unmet, repaired)


def relax_further(search: Search, design: Candidate) -> None:
    """Take a clearly cheaper design that misses only what is given up anyway, and by no more than the input does."""
    problem = search.problem
    for breach in design.assessment.breaches:
        own = problem.missed_by_input(breach.constraint, breach.case)
        given_up = list(problem.relaxed.get((breach.constraint, breach.case), ()))
        if not (own and np.isin(breach.elements, np.intersect1d(own.elements, given_up)).all()):
            return
        if (breach.constraint.sign * (breach.values - own.values[np.isin(own.elements, breach.elements)]) < 0).any():
            return
    if design.cost < _CLEARLY_CHEAPER * search.best.cost:
        relax_unmet(search, design)
        search.judge(design.position)


def relax_for_earlier(search: Search) -> None:
    """The same for the cheapest harmless designs so far. A vain chase may have paid much for a smaller miss."""
    total = search.problem.variables.total
    for position in sorted(search.passed, key=total)[: 0 if search.is_slow else _EARLIER]:
        if search.problem.relaxed and total(position) < _CLEARLY_CHEAPER * total(search.best.position):
            relax_further(search, search.judge(position))
