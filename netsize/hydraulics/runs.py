"""A run, reduced to its extremes and a few series. Every head and flow of every step would fill the memory."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import islice

import numpy as np

from netsize.hydraulics.engine import CUT_OFF_PRESSURE, State
from netsize.hydraulics.loads import Demands
from netsize.model.network import LinkKind, Network
from netsize.spec.units import DAY

_WATCHED = LinkKind.PUMP, LinkKind.PSV, LinkKind.PBV, LinkKind.FCV
_AT_ONCE = 500_000  # numbers


@dataclass(frozen=True, eq=False)
class TimeStep:
    """All that it takes to solve one step of a run again with other sizes."""

    time: int  # in a steady model: how far the patterns are moved on
    levels: np.ndarray
    status: np.ndarray
    setting: np.ndarray


class Extreme:
    """By element, the lowest or highest value, and the index of the first step that has it. NaN where none has."""

    def __init__(self, sign: float) -> None:
        self._sign = sign
        self._least, self.at = np.zeros(0), np.zeros(0, dtype=int)

    def add(self, table: np.ndarray, steps: np.ndarray) -> None:
        table = np.fmin(self._sign * table, np.inf)
        least = table.min(axis=0)
        at = steps[(table == least).argmax(axis=0)] if len(steps) > 1 else np.full(len(least), steps[0])
        if len(self.at):
            least, at = np.minimum(least, self._least), np.where(least < self._least, at, self.at)
        self._least, self.at = least, at

    @property
    def value(self) -> np.ndarray:
        return np.where(self._least < np.inf, self._sign * self._least, np.nan)


@dataclass(frozen=True, eq=False)
class Run:
    """`*_at` index the steps. Series are (steps, elements), for the links that the simulator watches."""

    low: np.ndarray  # pressure head by node; a tank's is its level. NaN at a junction that is always shut off
    low_at: np.ndarray
    high: np.ndarray
    high_at: np.ndarray
    peak: np.ndarray  # flow by link, without sign
    peak_at: np.ndarray
    low_drawing: np.ndarray  # over the steps at which the junction draws water, where that is asked for
    low_drawing_at: np.ndarray
    low_fed: np.ndarray  # over the steps at which the junction is not cut off
    low_fed_at: np.ndarray
    busiest: State  # the step of the highest total demand
    busiest_at: int
    steps: tuple[TimeStep, ...]
    times: np.ndarray
    shares: np.ndarray  # of the period that each step lasts
    demand: np.ndarray  # of all customers
    levels: np.ndarray  # (steps, tanks)
    flows: np.ndarray
    heads: np.ndarray  # (steps, watched links, 2): at both ends
    power: np.ndarray  # (steps, pumps), kW
    closing: np.ndarray  # the steps of the last 24 hours, or of the second half of a shorter run
    energy: float  # kWh; 0 in a steady model
    unbalanced: np.ndarray  # steps
    most_trials: int

    @property
    def refill(self) -> np.ndarray:
        """Each tank's highest level in the closing part of the run."""
        return self.levels[self.closing].max(axis=0)

    @property
    def status(self) -> np.ndarray:
        """(steps, switched links)."""
        return np.array([step.status for step in self.steps])

    @property
    def setting(self) -> np.ndarray:
        return np.array([step.setting for step in self.steps])


def watched_links(network: Network, stated: np.ndarray) -> np.ndarray:
    """The links whose series a run keeps: at sources, pumps, PSVs, PBVs and FCVs, and those with a `stated` flow."""
    at_source = ~network.is_junction[network.ends].all(axis=1)
    return np.flatnonzero(at_source | np.isin(network.link_kind, _WATCHED) | stated)


def reduce(states: Iterable[State], network: Network, watched: np.ndarray, demands: Demands) -> Run:
    low, high, peak, low_drawing, low_fed = Extreme(1), Extreme(-1), Extreme(-1), Extreme(1), Extreme(1)
    tanks, ends, remaining = network.tanks, network.ends[watched], iter(states)
    steps: list[TimeStep] = []
    series, unbalanced, most_trials, most_demand = [], [], 0, -np.inf
    while some := list(islice(remaining, 1 + _AT_ONCE // len(network.link_ids))):
        first = len(steps)
        pressure, flow = np.array([state.pressure for state in some]), np.array([state.flow for state in some])
        demand = demands.total(np.array([state.time for state in some]))
        # The run at the model's own accuracy judges a doubtful step.
        if len(sure := np.flatnonzero([not (state.doubtful and first + at) for at, state in enumerate(some)])):
            chosen = slice(None) if len(sure) == len(some) else sure
            low.add(pressure[chosen], first + sure)
            if (low.value < CUT_OFF_PRESSURE).any():
                low_fed.add(np.where(pressure > CUT_OFF_PRESSURE, pressure, np.nan)[chosen], first + sure)
            else:
                low_fed = copy.copy(low)
            high.add(pressure[chosen], first + sure)
            peak.add(abs(flow[chosen]), first + sure)
            if some[0].drawing is not None:
                drawing = np.array([state.drawing for state in some])
                low_drawing.add(np.where(drawing, pressure, np.nan)[chosen], first + sure)
        levels = pressure[:, tanks]
        steps += [TimeStep(each.time, own, each.status, each.setting) for each, own in zip(some, levels, strict=True)]
        heads, power = np.array([state.head[ends] for state in some]), np.array([state.power for state in some])
        series.append((demand, levels, flow[:, watched], heads, power))
        unbalanced += [first + at for at, state in enumerate(some) if not state.balanced]
        most_trials = max(most_trials, *(state.trials for state in some))
        if demand.max() > most_demand:
            most_demand, busiest, busiest_at = demand.max(), some[demand.argmax()], first + int(demand.argmax())
    demand, levels, flows, heads, power = map(np.concatenate, zip(*series, strict=True))
    times, duration = np.array([step.time for step in steps]), network.duration
    lasting = np.append(np.diff(times), 0) if duration and times[-1] > times[0] else np.ones(len(times))
    return Run(
        *(low.value, low.at, high.value, high.at, peak.value, peak.at, low_drawing.value, low_drawing.at),
        low_fed=low_fed.value,
        low_fed_at=low_fed.at,
        busiest=busiest,
        busiest_at=busiest_at,
        steps=tuple(steps),
        times=times,
        shares=lasting / lasting.sum(),
        demand=demand,
        levels=levels,
        flows=flows,
        heads=heads,
        power=power,
        closing=times >= min(max(duration / 2, duration - DAY), times.max()),
        energy=float(lasting @ power.sum(axis=1)) / 3600 if duration else 0.0,
        unbalanced=np.array(unbalanced, dtype=int),
        most_trials=most_trials,
    )
