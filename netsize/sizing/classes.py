"""A pipe's pressure class is settled before a search. These are the pressures that call for other classes."""

from collections.abc import Iterator

import numpy as np

from netsize.hydraulics.cases import CaseKind
from netsize.hydraulics.engine import Sizes
from netsize.hydraulics.study import Study
from netsize.sizing.constraints.rating import PressureRating, highest_pressures, pressures_to_hold
from netsize.sizing.problem import Problem
from netsize.sizing.search.state import Search
from netsize.sizing.variables.offers import has_classes
from netsize.sizing.variables.pipes import pipe_sizes

_MORE_HEAD = 3.0  # options above the best design's: a quarter more of a pump's head, or 9 m of a source's height
_NEXT_CLASS = 1.25  # times a running pressure
_CLEARLY = 2.0  # m
_DEAR = 0.005  # of the cost


def _pressures(study: Study, sizes: Sizes, running: float = 1.0) -> np.ndarray:
    """By link, the highest. Those of the running network count `running` times."""
    cases = [(at, case) for at, case in enumerate(study.cases) if case.kind is not CaseKind.CONTINGENCY]
    highs = (highest_pressures(study, study.run(sizes, at, False, [])) * running**case.is_period for at, case in cases)
    return np.fmax.reduce(list(highs))


def _new(search: Search, pressures: list[np.ndarray]) -> Iterator[np.ndarray]:
    seen = [search.problem.variables.pipes.entry]
    for each in pressures:
        entry = pipe_sizes(search.study, each).entry
        if not any(np.array_equal(entry, other) for other in seen):
            seen.append(entry)
            yield each


def for_the_start(problem: Problem, start: np.ndarray) -> np.ndarray | None:
    """Other bores and roughnesses can lift the pressures far above the input's, before any search."""
    study, sizes = problem.study, problem.sizes_at(start)
    if problem.variables.others or not (study.working and any(map(has_classes, study.design.catalogs))):
        return None
    own, before = _pressures(study, sizes), pressures_to_hold(study)
    if before is None or not (own > sizes.rating + _CLEARLY).any():
        return None
    return np.fmax(own + _CLEARLY, before)


def for_other_heads(search: Search) -> Iterator[np.ndarray]:
    """Where heads are chosen too: those of the best design, and of more head."""
    study, variables, best = search.study, search.problem.variables, search.best.position
    if study.design.is_rated:
        higher = np.where(variables.is_whole, best, np.minimum(best + _MORE_HEAD, variables.top))
        yield from _new(search, [_pressures(study, variables.sizes(each)) for each in (best, higher)])


def for_own_pressures(search: Search, stronger: bool) -> np.ndarray | None:
    """Those of the best design; or those that give the next class wherever it runs above its static pressure."""
    pressures = _pressures(search.study, search.problem.sizes_at(search.best.position), _NEXT_CLASS**stronger)
    return next(_new(search, [pressures]), None)


def breaks_a_rating(search: Search) -> bool:
    """Whether the best design does, in a case in which the input's pressures keep them all."""
    problem, rating = search.problem, PressureRating()
    cases = [each.case for each in search.best.assessment.breaches if each.constraint == rating]
    cases += [case for constraint, case in problem.relaxed if constraint == rating]
    return any(not problem.missed_by_input(rating, case) for case in cases)


def is_held_by_a_rating(search: Search) -> bool:
    """Whether ratings keep the best design clearly dearer."""
    best, cost = search.best, search.problem.variables.cost
    held = [group for group, (_, label) in search.refusals.items() if label.constraint == PressureRating()]
    at = best.position[held].astype(int)
    return bool((cost[held, at] - cost[held, np.maximum(at - 1, 0)]).sum() > _DEAR * best.cost)
