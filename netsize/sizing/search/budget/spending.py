"""Spending a budget, stage by stage. The search holds a passing design throughout, and its problem has the budget."""

import copy
import pickle
from dataclasses import replace

import numpy as np

from netsize.sizing.resilience import Allowance, BudgetProblem, capital
from netsize.sizing.search import multistart, starts
from netsize.sizing.search.budget.climb import Climb
from netsize.sizing.search.single_steps import at_the_best, predicted_breaches, try_one_less
from netsize.sizing.search.state import Candidate, Search
from netsize.sizing.search.trust_region import has_storage
from netsize.sizing.slopes import Targets

_WORK = 1.6  # times that of the search for the least cost
_ROUNDS = 8  # assessments for one start
_IDLE_STEPS = 7  # in a row that gain nothing
_PROGRESS, _STALLS = 0.8, 1  # a repair should leave less than this of the violation; so many may fail to
_PATIENCE = 2.5  # times the work, while much of the money has found no use
_MOSTLY_SPENT = 0.3
_RADIUS = 0.3  # of a tank's range of levels
_IDLE_STARTS, _IDLE_STARTS_A_LOOP, _MOST_IDLE_STARTS = 12, 20, 150
_FOREST, _DISTRICT = 0.2, 0.55  # the kinds of start, as shares that add up
_FLOW_ROUNDS = 3
_GAIN = 1e-4  # of the index; less is kept, but is no reason to go on


def planned_work(search: Search) -> float:
    return (_WORK + 0.3) * search.budget.work + multistart.thorough_work(search) * search.options.thorough


def _problem(search: Search) -> BudgetProblem:
    assert isinstance(search.problem, BudgetProblem)
    return search.problem


def _attempt(search: Search, start: np.ndarray, allowance: Allowance, rng: np.random.Generator, until: float) -> bool:
    """Climb, judge, and learn from a failure, until a design passes. Says whether it is a clear gain."""
    problem, earlier = _problem(search), search.best
    objective, start = problem.resilience, np.clip(start, allowance.lowest, allowance.highest)
    equipment = capital(problem, earlier.position, earlier.assessment) - problem.variables.price(earlier.position)
    known, nearest, stalls = search.evaluate(earlier.position), np.inf, 0
    rival = objective.estimated(known) if earlier.cost < np.inf else -np.inf
    for _ in range(_ROUNDS):
        for_pipes = replace(allowance, money=allowance.money - equipment)
        climb = Climb(objective, for_pipes, search.evaluate(start), rng, known.shortfall)
        point = climb.run(until, rival)
        if point is None or objective.estimated(point) <= rival:
            if not search.study.simulator.steady:
                point = climb.point  # it may miss no more than the cushions
            elif objective.estimated(climb.point) > rival + _GAIN:  # it went past a limit, and found no way back
                point = Climb(objective, for_pipes, search.evaluate(start), rng, known.shortfall, rises=1).run(
                    until, rival
                )
        if point is None or objective.estimated(point) < rival or np.array_equal(point.position, earlier.position):
            break
        last, trial = search.last, search.judge(point.position, only_if_it_passes=True)
        if (trial.passes and trial.cost < np.inf) or trial is last or search.study.meter.work > until:
            break
        start = trial.position
        if trial.passes:  # a pump draws more power through these pipes, and so is dearer
            equipment = capital(problem, start, trial.assessment) - problem.variables.price(start)
            continue
        search.refine(trial)
        stalls, nearest = stalls + (trial.violation > _PROGRESS * nearest), min(nearest, trial.violation)
        # Over a period the real index may be far lower, as when a pump now runs at the busiest hour.
        if stalls > _STALLS or objective.judged(start, trial.assessment) < rival:
            break
    return search.best.cost < earlier.cost - _GAIN


def _at_the_best(search: Search, radius: float) -> None:
    """Tie the snapshots to the best design's run. Tank levels may stray from it by that share of their range."""
    if has_storage(search):
        equipment = search.study.simulator.equipment
        span = np.maximum(equipment.tank_max_level - equipment.tank_min_level, 0.1)
        search.surrogate = replace(search.surrogate, radius=radius * span)
    search.base_on(search.best)


def _ascend(search: Search, rng: np.random.Generator, work: float) -> None:
    """From the best design. After a failure the step is shorter, and every other one only widens pipes."""
    meter, first = search.study.meter, search.best
    at_first = _problem(search).allowance.money - capital(search.problem, first.position, first.assessment)
    begun, share, idle = meter.work, 1.0, 0
    while idle < _IDLE_STEPS:
        problem, best = _problem(search), search.best
        allowance = problem.allowance
        left = allowance.money - capital(problem, best.position, best.assessment)
        # More work is allowed while much of the money has found no use.
        until = begun + work * (_PATIENCE if left > _MOSTLY_SPENT * at_first else 1)
        if meter.work > until:
            break
        if share < 1:
            lowest = best.position if idle % 2 else np.maximum(best.position - 1, allowance.lowest)
            highest = np.minimum(best.position + 2, allowance.highest)
            allowance = Allowance(allowance.money - (1 - share) * left, lowest, highest)
        _at_the_best(search, _RADIUS * share**2)
        if not _attempt(search, best.position, allowance, rng, until):
            share, idle = share / 2 if idle % 2 == 0 else share, idle + 1
        elif share == 1 and not has_storage(search):
            break
        else:
            share, idle = min(1.5 * share, 1.0), 0


def _another_start(search: Search, rng: np.random.Generator, until: float) -> np.ndarray:
    """A random forest; or the best design, with one district from such a forest or with a few pipes changed."""
    problem, best, kind = _problem(search), search.best.position, rng.uniform()
    study, variables, allowance = problem.study, problem.variables, problem.allowance
    pipes, own = variables.pipes, best[: variables.pipes.count]
    if kind < _FOREST:
        return variables.with_pipes(starts.forest_start(study, pipes, rng), best)
    if kind < _DISTRICT:
        return variables.with_pipes(starts.with_new_district(study, pipes, own, rng), best)
    start = np.clip(variables.with_pipes(starts.perturbed(pipes, own, rng), best), allowance.lowest, allowance.highest)
    # The changes are held until the rest has adapted, or they would simply be undone.
    lowest, highest = (np.where(start != best, start, each) for each in (allowance.lowest, allowance.highest))
    climb = Climb(problem.resilience, Allowance(allowance.money, lowest, highest), search.evaluate(start), rng)
    climb.run(until, rival=np.inf)
    return climb.point.position


def _explore(search: Search, rng: np.random.Generator, until: float, most: float = np.inf) -> None:
    """Other starts lead the water through other loops."""
    network, idle, done = search.study.network, 0, 0
    loops = max(len(network.link_ids) - int(network.is_junction.sum()), 0)
    patience = min(_IDLE_STARTS + _IDLE_STARTS_A_LOOP * loops, _MOST_IDLE_STARTS)
    while search.study.meter.work < until and idle < patience and done < most:
        _at_the_best(search, _RADIUS)
        gained = _attempt(search, _another_start(search, rng, until), _problem(search).allowance, rng, until)
        idle, done = 0 if gained else idle + 1, done + 1


def _task(frozen: bytes, seed: tuple[int, ...], starts: int) -> bytes:
    search: Search = pickle.loads(frozen)
    search.study.meter.runs, search.study.meter.work, rng = 0, 0.0, np.random.default_rng(seed)
    work = multistart.TASK_SHARE * search.budget.work
    if has_storage(search):
        _ascend(search, rng, work / _PATIENCE)
    _explore(search, rng, work, 2 * starts)
    return pickle.dumps((search.best, search.study.meter))


def spend(search: Search, start: np.ndarray | None = None) -> None:
    """With a `start`, only mend that design."""
    meter, rng, work = search.study.meter, np.random.default_rng(search.options.seed), _WORK * search.budget.work
    until, search.stage = meter.work + work, "Raising the resilience"
    if start is not None:
        if not _attempt(search, start, _problem(search).allowance, rng, until):
            _ascend(search, rng, work / 2)
        return
    _ascend(search, rng, work)
    search.stage = "Trying other loops"
    _explore(search, rng, until)
    if search.options.thorough:
        search.stage = "Searching thoroughly"
        multistart.waves(search, _task)


def follow_flows(search: Search, targets: Targets) -> Targets:
    """Wider pipes draw more, and a given slope must hold at the flows of the design that is built.

    Where the budget does not pay for that, the pipe keeps its earlier design flow, and is reported so.
    """
    rng, work = np.random.default_rng(search.options.seed), search.budget.work / _FLOW_ROUNDS
    for _ in range(_FLOW_ROUNDS):
        problem, best, grown = _problem(search), search.best, copy.copy(targets)
        pipes, allowance = problem.variables.pipes, problem.allowance
        if not grown.follow(best.assessment.flow.value[pipes.links], best.position[: pipes.count], may_grow=True):
            break
        asked = problem.variables.with_pipes(np.where(grown.wanted > targets.wanted, grown.wanted, 0), best.position)
        allowance = replace(allowance, lowest=np.clip(asked, allowance.lowest, allowance.highest))
        search.pose(replace(problem, allowance=allowance))
        try:
            _attempt(search, best.position, allowance, rng, search.study.meter.work + work)
        finally:
            if failed := search.best.cost == np.inf:
                search.pose(problem)
        if failed:
            break
        targets = grown
    return targets


def try_single_sizes(search: Search) -> set[int]:
    """One size less for each pipe, by real runs, while work is left. Gives the groups that pass so, but lose by it."""
    meter, search.stage = search.study.meter, "Trying single sizes"
    until = meter.work + search.budget.for_single_steps(0.8)
    tried: dict[int, Candidate] = {}
    earlier = None
    while search.best is not earlier and meter.work < until:
        earlier, predicted = search.best, predicted_breaches(at_the_best(search))
        for group in sorted(predicted, key=lambda each: abs(predicted[each][1])):  # the doubtful ones first
            if meter.work < until and tried.get(group) is not (best := search.best):
                try_one_less(search, group, predicted[group][0])
                last = search.last
                if last and last.passes and last is not search.best and last.position[group] < best.position[group]:
                    tried[group] = best
    return {group for group, design in tried.items() if design is search.best}
