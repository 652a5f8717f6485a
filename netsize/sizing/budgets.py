"""From a study to the most resilient design for each of some budgets: first the least cost, then each from the last."""

import copy
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from netsize.hydraulics.study import Study
from netsize.sizing.objective import CapitalCost
from netsize.sizing.pipeline import least_cost
from netsize.sizing.resilience import Allowance, BudgetProblem, capital, resilience_of
from netsize.sizing.result.outcome import Outcome, outcome
from netsize.sizing.result.reasons import PREDICTED, UNEXPLAINED, Reason
from netsize.sizing.result.verify import surprises_in
from netsize.sizing.search.budget.spending import follow_flows, planned_work, spend, try_single_sizes
from netsize.sizing.search.options import Options, Progress
from netsize.sizing.search.stages import Found
from netsize.sizing.search.state import Search, Stopped
from netsize.sizing.slopes import Targets
from netsize.sizing.surrogate.refinement import backed_off
from netsize.spec.budgets import Money

_ENERGY_WEIGHTS = 0.4, 0.15, 0.05, 0.0  # of the years that it is paid for
_ATTEMPTS = 4  # at a written file that bears the search out


@dataclass(frozen=True, eq=False)
class Purchase:
    """What one budget buys. Below the least cost, that is the least-cost design all the same."""

    budget: Money
    amount: float
    outcome: Outcome
    capital: float
    least: Outcome
    least_capital: float
    searched: bool  # False where the least-cost design gave nothing to go on from


class _Pace:
    """Several searches in turn, as one to the caller: their progress adds up, and they share the time limit."""

    def __init__(self, options: Options, turns: int) -> None:
        self._options, self._turns, self._done, self._share = options, turns, -1, 0.0
        self.stopped = False  # by the caller
        self.next_turn()

    def next_turn(self) -> None:
        self._done, now, deadline = self._done + 1, time.monotonic(), self._options.deadline
        self._until = np.inf if deadline is None else now + (deadline - now) / (self._turns - self._done)
        self.watch(None)

    def watch(self, search: Search | None) -> None:
        """A search that goes on from earlier work."""
        self._search, self._begun = search, search.study.meter.work if search else 0.0

    def ended(self, early: bool) -> None:
        self.stopped |= early and time.monotonic() < self._until  # by Ctrl-C, if not by the clock

    def __call__(self, event: Progress) -> bool:
        search, listener = self._search, self._options.on_event
        own = min((search.study.meter.work - self._begun) / planned_work(search), 0.99) if search else event.share
        self._share = max(self._share, (self._done + own) / self._turns)
        self.stopped |= bool(listener and listener(replace(event, share=self._share)))
        return self.stopped or (event.cost is not None and time.monotonic() > self._until)


class _Line:
    """A least-cost design, and the most resilient that has been made of it so far."""

    def __init__(self, study: Study, options: Options, pace: _Pace, energy_weight: float = 1.0) -> None:
        design, self._pace = study.design, pace
        if design.economics and energy_weight < 1:
            shorter = replace(design.economics, years=energy_weight * design.economics.years)
            meter, study = study.meter, Study(study.simulator.model, replace(design, economics=shorter))
            study.meter.runs += meter.runs
        found = least_cost(study, replace(options, on_event=pace))
        pace.ended(found.stopped)
        study.design = design
        self._search, self._targets, self._out_of_reach = found.search, found.targets, found.out_of_reach
        self.least = self.outcome = outcome(found)
        self.least_capital = self.capital = self._capital(self.least)
        self._problem, search = _with_a_budget(found), found.search
        index = self._problem.resilience.judged(search.best.position, search.best.assessment)
        self.holds = search.passes and not surprises_in(search, self.least.verified)  # but for what it has relaxed
        self.can_gain = self.holds and index > -np.inf

    def _capital(self, found: Outcome) -> float:
        search, written = self._search, found.verified
        return capital(search.problem, search.best.position, written.assessments[0], written.study)

    def buy(self, amount: float) -> None:
        """Take the best design whose written file passes. At worst that is the one in hand."""
        search, safe, start, stopped = self._search, self._search.best, None, self._pace.stopped
        problem = replace(self._problem, allowance=replace(self._problem.allowance, money=amount))
        self._pace.watch(search)
        for _ in range(_ATTEMPTS * (not stopped)):
            search.pose(problem)
            targets, spare, stopped = self._improve(start)
            # As if stopped, so that a surprise in the file is not mended by the search for the least cost.
            found = outcome(Found(search, targets, self._out_of_reach, stopped=True))
            if not (surprises := surprises_in(search, found.verified)) and self._capital(found) <= amount:
                assert isinstance(search.problem, BudgetProblem)
                self.outcome = replace(found, reasons=_reasons(search, found.reasons, spare), binding=[])
                self.capital, self._targets, self._problem = self._capital(found), targets, search.problem
                break
            start, search.found = search.best.position, safe
            if stopped:
                break
            search.surrogate = backed_off(search.evaluate(start), surprises)
        self.outcome = replace(self.outcome, interrupted=stopped or self.least.interrupted)

    def _improve(self, start: np.ndarray | None) -> tuple[Targets | None, set[int], bool]:
        """Gives the slopes' targets, the groups that pass at one size less, and whether the search was cut short."""
        search, targets, spare, stopped = self._search, self._targets, set[int](), False
        try:
            search.surrogate.solver.checkpoint = search.checkpoint
            spend(search, start)
            targets = targets and follow_flows(search, targets)
            spare = try_single_sizes(search)
        except (Stopped, KeyboardInterrupt):
            search.study.simulator.reopen()
            stopped = True
        finally:
            search.surrogate.solver.checkpoint = None
        self._pace.ended(stopped)
        pipes, best = search.problem.variables.pipes, search.best
        if targets := copy.copy(targets):
            targets.follow(best.assessment.flow.value[pipes.links], best.position[: pipes.count], may_grow=False)
        return targets, spare, stopped


def purchases(study: Study, budgets: Sequence[Money], options: Options) -> Iterator[Purchase]:
    """From the smallest budget up. Once the caller has stopped the search, one more is given, and no further."""
    pace = _Pace(options, 1 + len(budgets))
    lines = [first := _Line(study, options, pace)]
    # The least whole-life cost is not the least capital. If it is too dear, energy counts for less and less.
    weights = list(_ENERGY_WEIGHTS if study.design.economics and len(study.network.pumps) else ())
    for budget in sorted(budgets, key=lambda each: each.amount(first.least_capital)):
        amount = budget.amount(first.least_capital)
        pace.next_turn()
        while weights and first.holds and not pace.stopped and all(it.least_capital > amount for it in lines):
            other = _Line(study, options, pace, weights.pop(0))
            lines += [other] * (other.holds and _unmet(other) <= _unmet(first))
        line = next((it for it in lines if it.least_capital <= amount), min(lines, key=lambda it: it.least_capital))
        if line.can_gain and line.least_capital <= amount:
            line.buy(amount)
        yield Purchase(budget, amount, line.outcome, line.capital, first.least, first.least_capital, line.can_gain)
        if pace.stopped:
            return


def _unmet(line: _Line) -> int:
    return sum(len(breach.elements) for each in line.least.verified.assessments for breach in each.breaches)


def _with_a_budget(found: Found) -> BudgetProblem:
    """Only pipes move. None goes below a given slope's size, or is kept too wide because that has no price."""
    problem, position = found.search.problem, found.search.best.position
    variables, pipes = problem.variables, problem.variables.pipes
    own, wanted = position[: pipes.count], found.targets.wanted if found.targets else np.zeros(pipes.count)
    lowest, highest = (variables.with_pipes(it, position) for it in (wanted.clip(0, own), pipes.widest.clip(min=own)))
    stated = problem.study, variables, CapitalCost(), problem.baseline, problem.relaxed
    resilience = resilience_of(problem.study, pipes)
    return BudgetProblem(*stated, resilience=resilience, allowance=Allowance(np.inf, lowest, highest))


def _reasons(search: Search, reasons: list[Reason], spare: set[int]) -> list[Reason]:
    """A pipe that could be a size less within the criteria has its size for resilience."""

    def reason(found: Reason, group: int) -> Reason:
        words, joint, rest = found.words.partition("; ")
        if words.startswith(UNEXPLAINED) or (found.limit and group in spare):
            return Reason("resilience" + PREDICTED * (group not in spare) + joint + rest)
        return found

    return list(map(reason, reasons, search.problem.variables.pipes.group.tolist()))
