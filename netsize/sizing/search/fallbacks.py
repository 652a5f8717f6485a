"""What a search does when no design has passed: simpler designs, a way back to the input, and relaxing limits."""

import numpy as np

from netsize.sizing.constraints.base import Reading
from netsize.sizing.search.descent import restore
from netsize.sizing.search.state import Candidate, Search
from netsize.sizing.surrogate.point import Point

_REPAIRS = 4
_FAR_WORSE = 5.0  # times the least harm
_UNIFORM_DESIGNS = 24
_CLEARLY_SHORT, _UNMOVED = 1.0, 0.1  # m; and the share of the input's shortfall that counts as no change


def plain_designs(search: Search) -> None:
    """The start a few sizes wider, then all pipes alike, until one passes."""
    variables = search.problem.variables
    pipes, bores = variables.pipes, np.unique(variables.pipes.bore)
    wider = [np.minimum(search.start[: pipes.count] + step, pipes.top) for step in (1, 2, 3)]
    alike = [pipes.at_least(np.full(len(pipes.links), bore)) for bore in bores[:: 1 + len(bores) // _UNIFORM_DESIGNS]]
    for position in {each.tobytes(): each for each in [*wider, *alike]}.values():
        if search.passes or search.spent > 1:
            return
        search.judge(variables.with_pipes(position, search.best.position), only_if_it_passes=True)


def undo_harm(search: Search) -> None:
    """Repair the least harmful design, or the input's sizes, or the next sizes up. No budget ends this."""
    study, variables = search.study, search.problem.variables
    pipes = variables.pipes
    rounded_up = variables.with_pipes(pipes.at_least(study.input_sizes.bore[pipes.links]))
    for position in (search.best.position, search.start, rounded_up):
        if search.best.harm:
            candidate = search.judge(search.problem.bounded(position))
            if search.is_slow and candidate.harm > _FAR_WORSE * search.best.harm:
                candidate = search.best  # the few runs are better spent on it
            relax_unmet(search, candidate)  # so that only the harm is repaired
            restore(search, search.judge(candidate.position), _REPAIRS)


def confirm(search: Search) -> None:
    """From now on, judge at the fine accuracy too. If the best design then fails, repair it or take an earlier one."""
    if search.accuracies == search.study.accuracies:
        return
    problem, best, search.accuracies = search.problem, search.best, search.study.accuracies
    # Only tanks and their controls make much of the difference. Elsewhere the last check is enough.
    if best.passes and len(search.study.network.tanks):
        assessment = problem.assess(best.position, fine=True)
        search.found = search.last = Candidate(best.position, best.cost, *problem.violation(assessment), assessment)
        restore(search, search.best, _REPAIRS)
    fall_back(search)


def fall_back(search: Search) -> None:
    """If the best design turns out to do harm, take the latest of the earlier ones that does none."""
    for position in search.passed[::-1]:
        if search.best.harm:
            search.judge(position)


def relax_unmet(search: Search, design: Candidate | None = None) -> None:
    """Stop chasing what a design, by default the best, misses, unless the input keeps it."""
    problem, unmet = search.problem, []
    for breach in (design or search.best).assessment.breaches:
        missed = problem.missed_by_input(breach.constraint, breach.case)
        shared = np.isin(breach.elements, missed.elements if missed else []) | (not problem.study.working)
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
    if unmet:
        search.pose(problem.relaxing(unmet))


def relax_lasting(search: Search, trials: list[Candidate]) -> bool:
    """The same for whatever the input misses, and all these designs too. Says if there was any."""
    problem, unmet = search.problem, list[Reading]()
    earlier = [{(it.constraint, it.case): it.elements for it in each.assessment.breaches} for each in trials[:-1]]
    for breach in trials[-1].assessment.breaches if problem.study.working else ():
        again = [np.isin(breach.elements, each.get((breach.constraint, breach.case), [])) for each in earlier]
        unmet += [breach.take(chosen)] if (chosen := np.all([~problem.is_harm(breach), *again], axis=0)).any() else []
    if unmet:
        search.pose(problem.relaxing(unmet))
        search.last = search.judged_anew(trials[-1])
    return bool(unmet)


def relax_unmoved(search: Search, earlier: Candidate, repaired: Candidate) -> bool:
    """The same for a junction that the input leaves short, and that a repair hardly moves. Says if there was one."""
    problem, unmet = search.problem, list[Reading]()
    before = {(each.constraint, each.case): each for each in earlier.assessment.breaches}
    for breach in (each for each in repaired.assessment.breaches if each.constraint.element == "junction"):
        if (old := before.get((breach.constraint, breach.case))) and problem.study.working:
            _, mine, theirs = np.intersect1d(breach.elements, old.elements, return_indices=True)
            both = breach.take(mine)
            stuck = (both.excess > _CLEARLY_SHORT / 2) & (abs(both.excess / old.excess[theirs] - 1) < _UNMOVED / 3)
            unmet += [both.take(chosen)] if (chosen := stuck & ~problem.is_harm(both)).any() else []
    if unmet:
        search.pose(problem.relaxing(unmet))
        search.last = search.judged_anew(repaired)
    return bool(unmet)
