"""From a study to an outcome: state the problem, search, and check the written file."""

from dataclasses import replace

import numpy as np

from netsize.hydraulics.study import Study
from netsize.sizing.assessment import assess
from netsize.sizing.constraints.rating import pressures_to_hold
from netsize.sizing.objective import CapitalCost
from netsize.sizing.problem import Problem
from netsize.sizing.result.outcome import Outcome, outcome
from netsize.sizing.search.options import Budget, Options
from netsize.sizing.search.stages import optimize
from netsize.sizing.search.starts import first_start
from netsize.sizing.slopes import Targets
from netsize.sizing.variables.pipes import pipe_sizes
from netsize.sizing.variables.vector import Variables


def stated_problem(study: Study) -> tuple[Problem, np.ndarray, Budget]:
    """With the design to start from, and the work that the search may do."""
    variables = Variables(pipe_sizes(study, pressures_to_hold(study)))
    start = variables.with_pipes(first_start(study, variables.pipes))
    # The input is given the ratings on offer, so that those which no class holds are known from the start.
    sizes = variables.sizes(start)
    sizes = replace(study.input_sizes, rating=sizes.rating) if study.working else sizes
    spent = study.meter.work - study.run_work * study.working  # the input's base run is made already
    baseline = assess(study, sizes, False, {})
    return Problem(study, variables, CapitalCost(), baseline), start, Budget(study.meter.work - spent)


def size_pipes(study: Study, options: Options) -> Outcome:
    problem, start, budget = stated_problem(study)
    pipes, targets = problem.variables.pipes, None
    if not np.isnan(study.design.target_slope[pipes.links]).all():
        targets = Targets(study, pipes, problem.baseline.flow.value, start[: pipes.count])
        problem = replace(problem, variables=replace(problem.variables, pipes=pipes.wanting(targets.wanted)))
    return outcome(optimize(problem, start, budget, options, targets))
