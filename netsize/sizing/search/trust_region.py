"""The descent for an extended period with tanks, whose surrogate holds only near the run that it is anchored at.

A step stays within a radius of that run's tank levels, and a whole run judges it. A design that fails becomes the
anchor, and is repaired from there. If the repairs stop gaining, the search goes back and takes a shorter step.
"""

from dataclasses import replace

import numpy as np

from netsize.sizing.search.descent import PATIENCE, REPAIR_ROUNDS, whole_sizes
from netsize.sizing.search.fallbacks import relax_far_off
from netsize.sizing.search.local_search import repair
from netsize.sizing.search.sequential_lp import sequential_lp
from netsize.sizing.search.state import Candidate, Search
from netsize.sizing.surrogate.point import Point

_FIRST_RADIUS, _MOST_RADIUS = 0.15, 0.5  # of each tank's range of levels
_PROGRAMS = 4  # linear programs in a step; the first step has twice as many
_NEAR, _FAR = 0.1, 1.5  # m of margin, as of a tank's level
_PROGRESS, _STALLS = 0.8, 2  # a repair should leave less than this of the violation; so many in a row may fail to
_WORTHWHILE = 1e-3  # of the cost
_IDLE_STEPS = 4  # in a row that gain nothing


def has_storage(search: Search) -> bool:
    return not search.study.simulator.steady and len(search.study.network.tanks) > 0


def _step(search: Search, origin: Candidate, start: np.ndarray | None = None) -> Point:
    """The cheapest design within the radius. A first step has a `start`, and sorts out what is out of its reach."""
    search.base_on(origin)
    split = sequential_lp(search.evaluate(origin.position if start is None else start), _PROGRAMS + 2, 1.0)
    if start is not None:
        relax_far_off(search, split)
        split = sequential_lp(search.surrogate.relinearised(split.solution).evaluate(split.position), _PROGRAMS, 1.0)
    return whole_sizes(search, split)


def _needs_step(search: Search, failed: Candidate, first: bool) -> bool:
    """A repair is quick, but mends a sum over the period dearly, and a wide miss hardly at all."""
    sums = [each for each in failed.assessment.breaches if not each.constraint.per_step]
    miss = max((each.constraint.shortfall(each).max() for each in sums), default=0.0)
    return miss > (_NEAR if first and not search.budget.is_tight else _FAR)


def _follow(search: Search, point: Point, until: float) -> Candidate | None:
    """Judge a step, and repair it until it passes or stalls. Gives the design that came nearest."""
    nearest, stalls = None, 0
    while not search.is_beaten(point.cost, 1 - _WORTHWHILE):
        trial = search.judge(point.position)
        search.has_gained |= trial.passes
        stalls = stalls + 1 if nearest and trial.violation > _PROGRESS * nearest.violation else 0
        first = nearest is None
        nearest = trial if nearest is None or trial.violation < nearest.violation else nearest
        if trial.passes or stalls > _STALLS or search.spent > until * (1.2 if search.has_gained else PATIENCE):
            break
        search.refine(trial)
        point = (
            _step(search, trial)
            if _needs_step(search, trial, first)
            else repair(search.evaluate(trial.position), REPAIR_ROUNDS)
        )
        if np.array_equal(point.position, trial.position):
            break
    return nearest


def trust_region(
    search: Search, until: float, start: np.ndarray | None = None, scale: np.ndarray | float = 1.0
) -> None:
    """From the best design, until that share of the budget is spent. `scale` multiplies the first radius."""
    equipment = search.study.simulator.equipment
    span = np.maximum(equipment.tank_max_level - equipment.tank_min_level, 0.1)
    radius, idle, last_step = _FIRST_RADIUS * scale / np.sqrt(search.budget.caution), 0, 0.0
    caution = search.budget.caution
    while idle < _IDLE_STEPS and search.spent + last_step / 2 < until * (1 if search.has_gained else PATIENCE):
        origin, spent = search.best, search.spent
        search.surrogate = replace(
            search.surrogate, radius=radius * span, penalty=search.least_penalty, caution=caution
        )
        nearest, start = _follow(search, _step(search, origin, start), until), None
        gained = search.best is not origin
        idle, last_step = 0 if gained else idle + 1, search.spent - spent
        caution /= 2 if nearest is None or nearest.passes else 1  # a safe design is in hand
        if nearest is None:  # the surrogate offers nothing within the radius
            radius = np.minimum(2 * radius, _MOST_RADIUS)
        elif not nearest.passes:
            radius = radius / 3
    search.surrogate = search.surrogate.anchored(search.best.position, search.best.assessment)
