"""Which time steps of a run stand in for all of it."""

from dataclasses import replace

import numpy as np

from netsize.hydraulics.cases import BASE
from netsize.hydraulics.runs import Run, TimeStep
from netsize.hydraulics.storage import typical_steps
from netsize.sizing.assessment import Assessment, constraints_of, read
from netsize.sizing.surrogate.solver import Snapshot
from netsize.sizing.surrogate.surrogate import Surrogate

_LINKS_IN_ALL = 60_000  # over the snapshots of one run
_FEWEST, _MOST = 5, 14


def most_voted(steps: np.ndarray, votes: np.ndarray, count: int) -> list[int]:
    tally = np.bincount(steps, votes)
    return [int(step) for step in np.argsort(-tally, kind="stable")[:count] if tally[step] > 0]


def admissible(surrogate: Surrogate, case: int, step: TimeStep) -> TimeStep:
    """A step as it would be if the limits on the whole period held, so that no pipe is sized for their breach."""
    if surrogate.study.cases[case].during == BASE and (case == BASE or not surrogate.study.cases[case].is_period):
        for constraint in constraints_of(surrogate.study, BASE):
            step = constraint.admissible(surrogate, step)
    return step


def _telling_steps(surrogate: Surrogate, assessment: Assessment, case: int, run: Run) -> list[int]:
    """Where most elements are nearest to their limits and most pipes busiest, and then the typical steps."""
    study = surrogate.study
    if study.simulator.steady:
        return list(range(len(run.times)))
    most = int(np.clip(_LINKS_IN_ALL // len(study.sized), _FEWEST, _MOST))
    steps = [run.busiest_at] if case == BASE else []
    for constraint in (each for each in constraints_of(study, case) if each.per_step):
        reading = read(study, constraint, case, run, assessment.sizes, surrogate.limits(constraint, case))
        spare = np.fmin(-constraint.shortfall(reading), np.inf).clip(min=0)
        steps += most_voted(reading.steps, 1 / (spare + 1) ** 2 * (spare < 20), 2)
    steps += most_voted(run.peak_at, study.network.length * study.sized * np.sqrt(run.peak), 1)
    steps += most_voted(run.low_at, np.nan_to_num(run.high - run.low).clip(0, 100), 2)  # where most head is lost
    steps = list(dict.fromkeys(steps))
    has_storage = len(study.network.tanks) + len(study.network.pumps) > 0
    return (
        typical_steps(study.simulator, run, steps, most if has_storage else len(steps) + 1) if case == BASE else steps
    )


def based_on(surrogate: Surrogate, position: np.ndarray, assessment: Assessment) -> Surrogate:
    """With this design's telling steps in place of the last ones, and anchored at its run."""
    study = surrogate.study
    if study.simulator.steady and surrogate.snapshots:
        return surrogate
    telling = [
        Snapshot(case, admissible(surrogate, case, run.steps[step]))
        for case, run in assessment.runs.items()
        if study.cases[case].is_period
        for step in _telling_steps(surrogate, assessment, case, run)
    ]
    snapshots = *telling, *surrogate.snapshots[surrogate.fixed :]
    leading = sum(each.case == BASE for each in telling)
    surrogate = replace(surrogate, snapshots=snapshots, leading=leading, fixed=len(telling))
    return surrogate.anchored(position, assessment)
