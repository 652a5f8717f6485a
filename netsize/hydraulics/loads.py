"""What a case asks of the network, and the demands that follow from it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netsize.hydraulics.toolkit import NodeValue, Project
from netsize.model.network import Network, NodeKind

MOST_PERIODS = 20_000  # of the patterns' common period that are searched for the busiest
_TRICKLE = 1e-4  # of the demands, with every tap shut: no head is lost, yet PRVs still regulate


@dataclass(frozen=True)
class Load:
    """Beyond the model as it stands."""

    demand_factor: float = 1.0
    nodes: tuple[int, ...] | None = None  # those that the factor applies to; None for all
    closed: tuple[int, ...] = ()
    opened: tuple[int, ...] = ()
    stopped: tuple[int, ...] = ()  # junctions whose inflow stops
    static: bool = False  # every tap is shut, and every tank is full
    fires: tuple[tuple[int, float], ...] = ()  # junction and flow

    def lasting(self, network: Network) -> "Load":
        """The part that needs a copy of the model. Fires and shut pipes are set and undone in place."""
        held = tuple(link for link in self.closed if network.controlled[link] or not network.length[link])
        return replace(self, closed=held, fires=())


@dataclass(frozen=True, eq=False)
class Demands:
    """For each pattern in use, by period: what customers draw, and what inflows give, in m3/s."""

    drawn: tuple[np.ndarray, ...]
    given: tuple[np.ndarray, ...]
    heads: tuple[np.ndarray, ...]  # of each reservoir that has a pattern
    pattern_start: int
    pattern_step: int

    def _period(self, times: np.ndarray) -> np.ndarray:
        return (times + self.pattern_start) // self.pattern_step

    def total(self, times: np.ndarray, net: bool = False) -> np.ndarray:
        period, total = self._period(times), np.zeros(len(times))
        for drawn, given in zip(self.drawn, self.given, strict=True):
            total += (drawn - net * given)[period % len(drawn)]
        return total.round(12)

    @property
    def common_period(self) -> int:
        return math.lcm(*map(len, self.drawn + self.heads))

    @cached_property
    def busiest_times(self) -> list[int]:
        """When customers first draw most, when the sources must give most, and when a reservoir is lowest."""
        times = self.pattern_step * np.arange(min(self.common_period, MOST_PERIODS))
        found, period = [self.total(times, net).argmax() for net in (False, True)], self._period(times)
        if self.heads:
            found.append(np.lexsort((-self.total(times), np.sum([it[period % len(it)] for it in self.heads], 0)))[0])
        return times[found].tolist()


def apply_demands(project: Project, network: Network, load: Load, to_si: float, times: tuple[int, int]) -> Demands:
    """Scale the customers' demands in an opened model. Inflows stay as they are, unless the case is static."""
    patterns = project.patterns()
    draws = [pattern.mean() >= 0 for pattern in patterns]
    factor = np.full(len(network.node_ids), load.demand_factor)
    if load.nodes is not None:
        factor[np.setdiff1d(np.arange(len(factor)), load.nodes)] = 1.0
    bases = np.zeros((len(patterns), 2))  # the positive and the negative ones
    for node in np.flatnonzero(network.has_demand & network.is_junction).tolist():
        for number, (base, pattern) in enumerate(project.demands(node), 1):
            customer = (base > 0) == draws[pattern]
            scale = (
                _TRICKLE * customer if load.static else factor[node] if customer else float(node not in load.stopped)
            )
            if scale != 1:
                project.set_demand(node, number, base * scale)
            bases[pattern, int(base < 0)] += base * scale * to_si
    flows = [np.outer(bases[at], patterns[at]) for at in np.flatnonzero(bases.any(axis=1))]
    drawn, given = (tuple(np.maximum(sign * flow, 0).sum(axis=0) for flow in flows) for sign in (1, -1))
    reservoirs = np.flatnonzero(network.node_kind == NodeKind.RESERVOIR)
    followed = zip(network.elevation[reservoirs], project.reader(NodeValue.PATTERN, reservoirs)(), strict=True)
    return Demands(drawn, given, tuple(head * patterns[int(at)] for head, at in followed if at), *times)
