"""What a search does when no design has passed: simpler designs, and ways back to the input."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra

from netsize.model.topology import weighted_graph
from netsize.sizing.search.descent import restore
from netsize.sizing.search.patchwork import with_zones_of
from netsize.sizing.search.relaxation import relax_unmet
from netsize.sizing.search.state import Candidate, Search
from netsize.sizing.search.step import period_harm
from netsize.sizing.search.trust_region import trust_region

_REPAIRS = 4
_RETREATING = 0.5  # of the usual first radius
_FAR_WORSE = 5.0  # times the least harm
_DISTRICTS = 0.01, 0.04, 0.15, 0.4  # of the pipes
_UNIFORM_DESIGNS = 24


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


def _distance_from_harm(search: Search) -> np.ndarray:
    """By group of pipes, along the network to the nearest element that the best design harms. 0 for a total."""
    study, pipes, network = search.study, search.problem.variables.pipes, search.study.network
    harmed = [each.take(search.problem.is_harm(each)) for each in search.best.assessment.breaches]
    if not len(nodes := np.concatenate([each.constraint.nodes_of(study, each.elements) for each in harmed])):
        return np.zeros(pipes.count)
    graph = weighted_graph(network, np.ones(len(network.length), dtype=bool), network.length)
    distance = dijkstra(graph, directed=False, indices=np.unique(nodes), min_only=True)
    return pipes.by_group(distance[network.ends[pipes.links]].min(axis=1), np.minimum)


def _ways_back(search: Search) -> Iterator[np.ndarray]:
    """The best design with ever more pipes around its harm as in the input; and at last with all of them."""
    study, variables = search.study, search.problem.variables
    pipes, best, distance = variables.pipes, search.best.position, _distance_from_harm(search)
    for share in _DISTRICTS if distance.any() else ():
        near = distance <= np.quantile(distance, share, method="lower")
        yield variables.with_pipes(np.where(near, search.start[: pipes.count], best[: pipes.count]), best)
    yield search.start
    yield variables.with_pipes(pipes.at_least(study.input_sizes.bore[pipes.links]))


def _without_chasing(search: Search, position: np.ndarray) -> Search:
    """A search from there that asks of the limits which the input misses only that they get no worse."""
    other = search.retreating_to(search.judge(search.problem.bounded(position)))
    relax_unmet(other)
    return other


def retreat(search: Search) -> None:
    """With tanks, harm that lasts is the price of chasing what the input misses. Take those zones from the start."""
    position = with_zones_of(search.problem, search.best.position, search.start, period_harm(search, search.best))
    other = _without_chasing(search, position)
    trust_region(other, other.spent, scale=_RETREATING)
    if other.best.rank[0] < search.best.rank[0]:
        search.judge(other.best.position)
        search.surrogate = replace(search.surrogate, back_off={})


def undo_harm(search: Search) -> None:
    """Repair the least harmful design, or else one that is nearer to the input."""
    if search.best.harm:
        restore(search, search.best, _REPAIRS)
    for position in _ways_back(search) if search.best.harm and not (search.is_slow and search.is_exhausted) else ():
        candidate = search.judge(search.problem.bounded(position))
        # Where runs are slow, a design that is far worse is not worth its repairs.
        if search.best.harm and not (search.is_slow and candidate.harm > _FAR_WORSE * search.best.harm):
            other = _without_chasing(search, candidate.position)
            restore(other, other.best, _REPAIRS // (1 + search.is_slow))
            search.judge(other.best.position)
        if not search.best.harm:
            restore(search, search.best, _REPAIRS * (not search.is_slow), overtime=True)
            return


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
