"""What a search minimises."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np
from scipy import sparse

from netsize.errors import InputError
from netsize.formulas.discounting import present_worth
from netsize.hydraulics.cases import BASE
from netsize.hydraulics.duties import of_pumps
from netsize.hydraulics.engine import NO_FLOW
from netsize.hydraulics.runs import Run
from netsize.hydraulics.storage import period_response
from netsize.hydraulics.study import Study
from netsize.hydraulics.tariffs import KW_PER_FLOW_AND_HEAD, Tariffs, read_tariffs
from netsize.sizing.assessment import Assessment
from netsize.sizing.constraints.rows import FLOW, HEAD, Rows, Solution, SummedRows, Term
from netsize.sizing.variables.source_heights import SourceHeights
from netsize.spec.text import some

if TYPE_CHECKING:
    from netsize.sizing.surrogate.response import Response
    from netsize.sizing.surrogate.surrogate import Surrogate

DAYS_A_YEAR = 365


class CapitalCost:
    """The price of the variables alone. A subclass adds a cost that depends on the heads and flows."""

    def running_cost(self, study: Study, assessment: Assessment) -> float:
        return 0.0

    def running_rows(self, surrogate: "Surrogate") -> Callable[[Solution], Rows] | None:
        """The same cost from the snapshots, as a single row."""
        return None


@dataclass(frozen=True, eq=False)
class Pumping:
    """A run of the base case in money. Arrays are by pump."""

    hours: np.ndarray  # a year
    energy: np.ndarray  # kWh a year
    bill: np.ndarray  # a year
    energy_cost: np.ndarray  # over the life, at today's worth
    power: np.ndarray  # the highest, kW
    price: np.ndarray  # of a chosen pump, by that power; else 0


def tariffs(study: Study) -> Tariffs:
    """The model's, unless the design file has a price."""

    def read() -> Tariffs:
        own, economics = read_tariffs(study.simulator.engine), study.design.economics
        assert economics is not None
        if economics.energy_price is not None:
            return replace(own, prices=(np.array([economics.energy_price]),) * len(own.prices))
        if free := [link for link, prices in zip(study.network.pumps, own.prices, strict=True) if not prices.any()]:
            raise InputError(
                f"{economics.where}: {study.simulator.model.name} has no price for the energy of pump "
                f"{some(study.network.link_ids[link] for link in free)}. Add energy_price, per kWh, to this table."
            )
        return own

    return study.remember("tariffs", read)


def power_at(study: Study, pump: int, flow: float, head: float) -> float:
    """In kW."""
    weight = KW_PER_FLOW_AND_HEAD * study.network.units.specific_gravity
    return weight * flow * head / tariffs(study).efficiency_at(pump, flow)


def _hours_and_prices(study: Study, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """The hours of a year that each step stands for; and (steps, pumps), the price of a kWh.

    A steady model pumps as in its busiest solution, at no known time of day, and so at each tariff's mean.
    """
    economics, own = study.design.economics, tariffs(study)
    assert economics is not None
    if not study.simulator.steady:
        return 24 * DAYS_A_YEAR * run.shares, own.prices_at(run.times)
    hours = economics.hours_a_day * DAYS_A_YEAR * (np.arange(len(run.times)) == run.busiest_at)
    return hours, np.tile([each.mean() for each in own.prices], (len(hours), 1))


def _per_kw(study: Study) -> np.ndarray:
    return np.nan_to_num(of_pumps(study.design.economics, study.network, "cost_per_kw"))


def _worth(study: Study) -> float:
    economics = study.design.economics
    assert economics is not None
    return present_worth(economics.discount_rate, economics.years)


def pumping(study: Study, run: Run) -> Pumping:
    (hours, prices), power = _hours_and_prices(study, run), np.nan_to_num(run.power)
    bill, highest = hours @ (power * prices), power.max(axis=0)
    running = study.simulator.pump_duties(run)[0] > NO_FLOW
    return Pumping(hours @ running, hours @ power, bill, _worth(study) * bill, highest, _per_kw(study) * highest)


class WholeLifeCost(CapitalCost):
    """Adds the energy over the life, and the chosen pumps by their power."""

    def running_cost(self, study: Study, assessment: Assessment) -> float:
        found = pumping(study, assessment.runs[BASE])
        return float(found.energy_cost.sum() + found.price.sum())

    def running_rows(self, surrogate: "Surrogate") -> Callable[[Solution], Rows] | None:
        if not len(surrogate.study.network.pumps):
            return None
        rows = _over_a_period(surrogate) if surrogate.anchor else _steady(surrogate)
        return lambda solution: replace(rows(solution), direct=_at_raised_sources)


def _at_raised_sources(response: "Response") -> sparse.csr_array:
    """A pump may draw straight from a source that is raised, or deliver into it."""
    point, moves, effect = response.point, response.moves, np.zeros(len(response.moves))
    assert isinstance(point.running, SummedRows)
    for block, part in point.surrogate.variables.parts:
        if isinstance(block, SourceHeights):
            own = (moves.group >= part.start) & (moves.group < part.stop)
            taken = replace(moves.take(own), group=moves.group[own] - part.start)
            effect[own] = block.felt_by(point.running.terms, taken, point.solution)
    return sparse.csr_array(effect[None])


def _by_power(study: Study, solution: Solution, count: int, rates: np.ndarray) -> tuple[float, np.ndarray, np.ndarray]:
    """The cost of the first snapshots' power at `rates` per kW, and of the chosen pumps at their highest.

    With its derivatives by the pumps' flows and heads, each (snapshots, pumps).
    """
    pumps, own = study.network.pumps, tariffs(study)
    power = np.nan_to_num([state.power for state in solution.states[:count]])
    rates = rates + _per_kw(study) * (np.arange(count)[:, None] == power.argmax(axis=0))
    flow, lift = np.maximum(solution.flow[:count, pumps], NO_FLOW), study.simulator.lifts(solution.head[:count])
    by_flow = power / flow
    for pump, curve in enumerate(own.efficiency_curves):
        if curve is not None:
            here, above = ([own.efficiency_at(pump, share * each) for each in flow[:, pump]] for share in (1, 1.01))
            by_flow[:, pump] *= 1 - np.log(np.divide(above, here)) / np.log(1.01)
    return float((rates * power).sum()), rates * by_flow, rates * power / np.where(abs(lift) > 0.01, lift, np.inf)


def _terms(study: Study, by_flow: np.ndarray, by_lift: np.ndarray) -> list[Term]:
    pumps = study.network.pumps
    suction, delivery = study.network.ends[pumps].T
    tables = (FLOW, pumps, by_flow), (HEAD, delivery, by_lift), (HEAD, suction, -by_lift)
    return [Term(quantity, index, table[None, None]) for quantity, index, table in tables]


def _steady(surrogate: "Surrogate") -> Callable[[Solution], Rows]:
    study = surrogate.study
    hours, prices = _hours_and_prices(study, study.input_run)
    rates = _worth(study) * hours[:, None] * prices

    def rows(solution: Solution) -> Rows:
        cost, by_flow, by_lift = _by_power(study, solution, len(rates), rates)
        return SummedRows(np.array([[cost]]), terms=_terms(study, by_flow, by_lift))

    return rows


def _over_a_period(surrogate: "Surrogate") -> Callable[[Solution], Rows]:
    """Linear about the anchor's run, where it is exact."""
    study, anchor, count = surrogate.study, surrogate.anchor, surrogate.leading
    assert anchor is not None
    run, response, prices = anchor.run, anchor.response, _hours_and_prices(study, anchor.run)[1]
    scale = _worth(study) * 24 * DAYS_A_YEAR * 3600 / max(run.times[-1], 1)
    if np.ptp(prices):  # with each step's power in money, the response of the energy is that of the bill
        factors = (surrogate.solver.sensitivity(anchor.solution, at) for at in range(count))
        priced = replace(run, power=run.power * prices)
        response = period_response(study.simulator, priced, anchor.solution.states[:count], factors)
    else:
        scale *= prices[0, 0]
    terms = anchor.terms(scale * response.energy[None, None], scale * response.energy_by_lift[None, None])
    terms += _terms(study, *_by_power(study, anchor.solution, count, np.zeros(1))[1:])
    found = pumping(study, run)
    cost = np.array([[found.energy_cost.sum() + found.price.sum()]])
    return lambda solution: anchor.rows(cost, terms, solution)
