"""Each pumped zone from the design that did best in it.

With tanks, every run misses somewhere else. Pumps keep the zones largely apart, so zones that have passed in different
runs often pass together. To try that takes one run, which is quicker than a repair.
"""

import numpy as np

from netsize.model.topology import pressure_zones
from netsize.sizing.constraints.base import Reading
from netsize.sizing.problem import Problem
from netsize.sizing.search.state import Candidate, Search

_PATCHES = 2  # in a row
_UNMET = 0.01  # what a limit that the input misses too weighs against harm


def _zones(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    """By node, and by group of pipes."""
    network, pipes = problem.study.network, problem.variables.pipes
    zone = problem.study.remember("pumped zones", lambda: pressure_zones(network, across_valves=True))
    return zone, pipes.by_group(zone[network.ends[pipes.links, 0]], np.minimum)


def with_zones_of(problem: Problem, position: np.ndarray, other: np.ndarray, breaches: list[Reading]) -> np.ndarray:
    """A design with the other's pipes in the zones of these breaches; and in all, for the breach of a total."""
    (zone, zone_of_group), pipes = _zones(problem), problem.variables.pipes
    taken = np.zeros(pipes.count, dtype=bool)
    for breach in (each for each in breaches if len(each.elements)):
        nodes = breach.constraint.nodes_of(problem.study, breach.elements)
        taken |= np.isin(zone_of_group, zone[nodes]) | (not len(nodes))
    return problem.variables.with_pipes(np.where(taken, other[: pipes.count], position[: pipes.count]), position)


def _violation_by_zone(problem: Problem, design: Candidate, zone: np.ndarray) -> np.ndarray:
    """A breach of a total, such as the energy, lies in no zone."""
    violation = np.zeros(zone.max() + 1)
    for breach in problem.still_breached(design.assessment):
        if len(nodes := breach.constraint.nodes_of(problem.study, breach.elements)):
            weights = problem.severity(breach) * np.where(problem.is_harm(breach), 1.0, _UNMET)
            np.add.at(violation, zone[nodes[:: len(nodes) // len(weights)]], weights)
    return violation


def patchwork(problem: Problem, designs: list[Candidate]) -> np.ndarray:
    """By the least violation in a zone, and then its cost. What is not a pipe is as in the last design."""
    pipes, (zone, zone_of_group) = problem.variables.pipes, _zones(problem)
    violations = np.array([_violation_by_zone(problem, each, zone) for each in designs])
    positions, patched = np.array([each.position for each in designs]), designs[-1].position.copy()
    for at in np.unique(zone_of_group).tolist():
        groups = np.flatnonzero(zone_of_group == at)
        own = positions[:, groups]
        # Sizes that have failed in one run are not to be trusted for having passed in another.
        worst = [violations[(own == each).all(axis=1), at].max() for each in own]
        patched[groups] = own[np.lexsort((pipes.cost[groups, own.astype(int)].sum(axis=1), np.round(worst, 3)))[0]]
    return patched


def patched(search: Search, designs: list[Candidate], margin: float) -> list[Candidate]:
    """Judge patchworks of these designs, while they are new and cost less than `margin` times one that passes."""
    found: list[Candidate] = []
    while len(found) < _PATCHES and not (found and found[-1].passes):
        position = patchwork(search.problem, designs + found)
        is_known = any(np.array_equal(position, it.position) for it in designs + found)
        if is_known or search.is_beaten(search.problem.variables.total(position), margin):
            break
        found.append(search.judge(position))
    return found
