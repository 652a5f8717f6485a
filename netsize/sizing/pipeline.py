"""From a study to an outcome: state the problem, search, and check the written file."""

from dataclasses import replace

import numpy as np

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.duties import outgrown
from netsize.hydraulics.study import Study
from netsize.sizing import classes
from netsize.sizing.assessment import assess
from netsize.sizing.constraints.rating import pressures_to_hold
from netsize.sizing.equipment import with_equipment
from netsize.sizing.objective import CapitalCost, WholeLifeCost, tariffs
from netsize.sizing.problem import Problem
from netsize.sizing.result.outcome import Outcome, outcome
from netsize.sizing.search.options import Budget, Options
from netsize.sizing.search.stages import Found, optimize
from netsize.sizing.search.starts import first_start
from netsize.sizing.slopes import Targets
from netsize.sizing.variables.pipes import pipe_sizes
from netsize.sizing.variables.vector import Variables


def stated_problem(study: Study, pressures: np.ndarray | None = None) -> tuple[Problem, np.ndarray, Budget]:
    """With the design to start from, and the work that the search may do. `pressures` decide the pipes' classes."""
    pipes, objective = pipe_sizes(study, pressures_to_hold(study) if pressures is None else pressures), CapitalCost()
    if study.design.economics:
        tariffs(study)  # energy without a price is refused before any search
        (variables, start), objective = with_equipment(study, pipes), WholeLifeCost()
    else:
        variables, start = Variables(pipes), first_start(study, pipes)
    # The input is given the ratings on offer, so that those which no class holds are known from the start.
    sizes = variables.sizes(start)
    sizes = replace(study.input_sizes, rating=sizes.rating) if study.working else sizes
    spent = study.meter.work - study.run_work * study.working  # the input's base run is made already
    baseline = assess(study, sizes, False, {})
    return (
        Problem(study, variables, objective, baseline),
        start,
        Budget(study.meter.work - spent, len(study.network.tanks)),
    )


def _searched(problem: Problem, start: np.ndarray, budget: Budget, options: Options) -> Found:
    study, pipes, targets = problem.study, problem.variables.pipes, None
    if not np.isnan(study.design.target_slope[pipes.links]).all():
        first = problem.assess(start, False) if problem.variables.others else problem.baseline
        targets = Targets(study, pipes, first.flow.value, start[: pipes.count])
        problem = replace(problem, variables=replace(problem.variables, pipes=pipes.wanting(targets.wanted)))
    return optimize(problem, start, budget, options, targets)


def _again(study: Study, pressures: np.ndarray | None, budget: Budget, options: Options) -> Found:
    study.meter.work = 0.0
    problem, start, _ = stated_problem(study, pressures)
    return _searched(problem, start, budget, options)


def _rank(found: Found) -> tuple[float, ...]:
    """The limits that a search has given up on count first."""
    return sum(map(len, found.search.problem.relaxed.values())), *found.search.best.rank


def _better(found: Found, other: Found) -> Found:
    """Of two searches. Whether the later one was stopped counts for both."""
    return replace(other if _rank(other) < _rank(found) else found, stopped=other.stopped)


def _with_greater_duties(found: Found, budget: Budget, options: Options) -> Found:
    """A pump that must give more than its stated flow works far down its curve. Move its duty to that flow."""
    study, earlier = found.search.study, found.search.study.duties
    if earlier is None or (duties := outgrown(study, found.search.best.assessment.runs[BASE])) is None:
        return found
    study.revise_duties(duties)
    if _rank(other := _again(study, None, budget, options))[:-1] <= _rank(found)[:-1]:
        return other
    study.revise_duties(earlier)
    return replace(found, stopped=other.stopped)


def _with_other_classes(found: Found, budget: Budget, options: Options) -> Found:
    """Heads decide the classes on offer, and those the best heads. Search again under each other set of classes."""
    study = found.search.study
    for pressures in classes.for_other_heads(found.search):
        found = _better(found, _again(study, pressures, budget, options))
        if found.stopped:
            break
    return found


def _with_stronger_classes(found: Found, budget: Budget, options: Options) -> Found:
    """A narrower main makes its pump lift higher. Search with the next class, then with those that the design needs."""
    study, latest = found.search.study, found
    if not (classes.breaks_a_rating(found.search) or classes.is_held_by_a_rating(found.search)):
        return found
    for stronger in (False,) if found.search.is_slow else (True, False):
        # The searches share one cap on work, but a broken rating is worth going beyond it.
        left = np.inf if options.thorough else budget.utmost - study.meter.work
        budget = replace(budget, left=max(left, budget.work) if classes.breaks_a_rating(found.search) else left)
        if latest.stopped or budget.left < budget.work:
            break
        if (pressures := classes.for_own_pressures(latest.search, stronger)) is None:
            break
        latest = _again(study, pressures, budget, options)
        found = _better(found, latest)
    return found


def least_cost(study: Study, options: Options) -> Found:
    problem, start, budget = stated_problem(study)
    if (pressures := classes.for_the_start(problem, start)) is not None:
        problem, start, _ = stated_problem(study, pressures)
    found = _searched(problem, start, budget, options)
    with_heads = _with_greater_duties, _with_other_classes
    for revised in with_heads if problem.variables.others else (_with_stronger_classes,):
        found = found if found.stopped else revised(found, budget, options)
    return found


def size_pipes(study: Study, options: Options) -> Outcome:
    return outcome(least_cost(study, options))
