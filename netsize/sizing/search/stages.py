"""The search, stage by stage."""

from dataclasses import dataclass, replace

import numpy as np

from netsize.hydraulics.engine import CUT_OFF_PRESSURE
from netsize.sizing.constraints.base import Reading
from netsize.sizing.problem import Problem
from netsize.sizing.search import fallbacks, multistart, starts
from netsize.sizing.search.descent import FIRST_PROGRAMS, descend, restore
from netsize.sizing.search.options import Budget, Options
from netsize.sizing.search.relaxation import relax_for_earlier, relax_further, relax_unmet
from netsize.sizing.search.sequential_lp import sequential_lp
from netsize.sizing.search.single_steps import single_steps
from netsize.sizing.search.smoothing import smoothed
from netsize.sizing.search.state import Search, Stopped
from netsize.sizing.search.trading import trade
from netsize.sizing.search.trust_region import has_storage, trust_region
from netsize.sizing.slopes import Targets

_ROUNDS = 20  # assessments for the first descent
_DESCENDING = 0.8  # of the budget
_STEPPING = 1.15  # the same where tanks need many short steps, and each is quick
_ANCHORING = 0.65  # the same for other starts there, which leaves enough for the reasons
_SCOUTING = 5  # linear programs before the first run of a slow model, and about as many after it
_WITH_CONTINGENCIES = 2.0  # times as much, for their snapshots make each step dearer
_HOPELESS = 0.4  # of the budget, for a model in which no sizes bring water to every customer
_REPAIRING, _FEW_REPAIRS = 0.3, 3  # beyond this share of the utmost work, so few are tried before a limit is given up
_FLOW_ROUNDS = 3
_LAST_REPAIRS = 5  # of a descent that the budget has cut short


@dataclass(frozen=True, eq=False)
class Found:
    search: Search
    targets: Targets | None  # where slopes are given
    out_of_reach: list[Reading]
    stopped: bool


def optimize(problem: Problem, start: np.ndarray, budget: Budget, options: Options, targets: Targets | None) -> Found:
    """Stopped early, by Ctrl-C too, it gives the best design so far."""
    out_of_reach = problem.out_of_reach()
    if any((each.values < CUT_OFF_PRESSURE).any() for each in out_of_reach):
        budget = replace(budget, share=_HOPELESS)
    search = Search(problem.relaxing(out_of_reach), start, budget, options)
    search.planned += multistart.thorough_work(search) * options.thorough
    chooses = targets is None or not targets.given.all()
    has_economics = problem.study.design.economics is not None
    stages = [
        ("Finding a safe design", True, lambda: _hold_a_safe_design(search)),
        ("Lowering the cost", True, lambda: _descend(search, targets)),
        ("Trying other starts", chooses, lambda: _explore(search)),
        ("Repairing", True, lambda: _meet_what_can_be_met(search)),
        ("Confirming", True, lambda: _confirm(search)),
        ("Searching thoroughly", chooses and options.thorough, lambda: multistart.waves(search)),
        ("Following the flows", targets is not None, lambda: _follow_flows(search, targets)),
        ("Smoothing", not budget.is_tight, lambda: _smooth(search)),
        ("Weighing energy and head", has_economics, lambda: trade(search, targets.wanted if targets else None)),
        ("Trying single sizes", True, lambda: _try_single_sizes(search)),
    ]
    try:
        for search.stage, wanted, run in stages:
            if wanted:
                run()
    except (Stopped, KeyboardInterrupt):
        if search.found is None:
            raise
        search.study.simulator.reopen()
        return Found(search, targets, out_of_reach, stopped=True)
    finally:
        search.surrogate.solver.checkpoint = None
    return Found(search, targets, out_of_reach, stopped=False)


def _hold_a_safe_design(search: Search) -> None:
    """The start is judged first, so that there is always an answer, and no later one is worse."""
    search.base_on(search.judge(search.start))
    search.surrogate.solver.checkpoint = search.checkpoint
    search.checkpoint()
    if not search.passes and search.best.assessment.peaks:
        search.refine(search.best)


def _descend(search: Search, targets: Targets | None) -> None:
    variables, start = search.problem.variables, search.start
    pipes, flow = variables.pipes, search.problem.baseline.flow.value
    narrowed = starts.without_idle_width(search.study, pipes, start[: pipes.count], flow[pipes.links])
    start = variables.with_pipes(
        narrowed if targets is None else np.where(targets.wanted < 0, narrowed, targets.wanted)
    )
    if targets is not None and targets.given.all() and search.judge(search.problem.bounded(start)).passes:
        return
    if has_storage(search):
        share = _DESCENDING if search.is_slow else _STEPPING
        share *= _WITH_CONTINGENCIES if search.problem.baseline.peaks else 1
        trust_region(search, share, start=start)
        if search.best.harm and not search.is_exhausted:
            fallbacks.retreat(search)
            trust_region(search, share)
    else:
        descend(search, _scouted(search, start), _ROUNDS, FIRST_PROGRAMS // (3 if search.is_slow else 1))


def _scouted(search: Search, start: np.ndarray) -> np.ndarray:
    """Where rounding is slow, a run of a split-pipe design first finds the steps that the snapshots lack."""
    if not search.is_slow:
        return start
    position = sequential_lp(search.evaluate(start), _SCOUTING, 1.0).position
    if not (scout := search.assess(position)).passes:
        search.refine(scout)
    return position


def _explore(search: Search) -> None:
    rng = np.random.default_rng(search.options.seed)
    if has_storage(search):
        multistart.more_anchors(search, _ANCHORING, rng)
    else:
        multistart.more_starts(search, _DESCENDING, rng)


def _meet_what_can_be_met(search: Search) -> None:
    """Repairs and plain designs first. What still fails is relaxed, and the cost is lowered for the rest."""
    if search.passes:
        return
    rounds = multistart.ROUNDS if search.may_go_on(1, _REPAIRING) else _FEW_REPAIRS
    restore(search, search.best, 1 if search.is_slow else rounds)
    fallbacks.plain_designs(search)
    for _ in search.accuracies:  # the finer accuracy may show more
        relax_unmet(search)
    # The harm may be the price of chasing what is now relaxed.
    if search.best.harm and not (has_storage(search) or search.is_exhausted):
        descend(search, search.best.position, multistart.ROUNDS)
    fallbacks.undo_harm(search)
    relax_unmet(search)
    relax_for_earlier(search)
    search.has_gained = search.passes  # so that what is left is a share of the budget
    if not has_storage(search):
        if not search.is_exhausted or search.best.cost >= search.problem.variables.total(search.start):
            descend(search, search.best.position, multistart.ROUNDS)
            relax_further(search, restore(search, search.last or search.best, 1 if search.is_slow else _LAST_REPAIRS))
    elif not search.is_exhausted:
        trust_region(search, search.spent + _DESCENDING / 2)


def _confirm(search: Search) -> None:
    fallbacks.confirm(search)
    if search.best.harm and has_storage(search) and not search.is_exhausted:
        search.has_gained = False
        trust_region(search, search.spent)
    elif not search.is_slow:  # what only the fine accuracy shows has had no repair yet
        restore(search, search.best, _FEW_REPAIRS, overtime=True)
    relax_unmet(search)


def _follow_flows(search: Search, targets: Targets | None) -> None:
    """A repair moves flows, and a given slope must hold at the flows of the design that is built."""
    assert targets is not None
    for left in reversed(range(_FLOW_ROUNDS)):
        earlier, variables = search.best, search.problem.variables
        pipes, flow = variables.pipes, earlier.assessment.flow.value[variables.pipes.links]
        if not targets.follow(flow, earlier.position[: pipes.count], may_grow=bool(left) and earlier.passes):
            return
        search.pose(replace(search.problem, variables=replace(variables, pipes=pipes.wanting(targets.wanted))))
        wider = variables.with_pipes(np.maximum(earlier.position[: pipes.count], targets.wanted), earlier.position)
        if not restore(search, search.judge(wider), 2).passes and not has_storage(search):
            descend(search, wider, 4)


def _smooth(search: Search) -> None:
    """Take a design with fewer changes of size in place of the best, if it passes too."""
    if search.passes:
        position = smoothed(search.evaluate(search.best.position)).position
        if not np.array_equal(position, search.best.position):
            candidate = search.assess(position, even_if_beaten=True)
            search.found = candidate if candidate.passes else search.found


def _try_single_sizes(search: Search) -> None:
    """Slow runs with tanks try few pipes in any case, so they do not get what a quick descent has left over."""
    spent = max(search.spent, _DESCENDING) if search.is_slow and has_storage(search) else search.spent
    single_steps(search, search.budget.for_single_steps(spent))
