"""Further descents from other starts, in this process or in several."""

import pickle
from collections.abc import Callable
from concurrent.futures import Future, wait

import numpy as np

from netsize.sizing.search import starts
from netsize.sizing.search.descent import FIRST_PROGRAMS, affords_integer_program, descend, integer_steps, restore
from netsize.sizing.search.sequential_lp import sequential_lp
from netsize.sizing.search.state import Search
from netsize.sizing.search.trust_region import has_storage, step_from, trust_region

ROUNDS = 8  # assessments for a further start
_MOST_STARTS, _STARTS_A_LOOP = 80, 40  # without loops, every start leads to the same design
_SEEKING = 0.4  # of the utmost work, for other starts while none has passed
_MOST_ANCHORS = 10
_FOREST, _DISTRICT, _AS_IT_IS = 0.35, 0.7, 0.85  # the kinds of start, as shares that add up
_WIDE_MOVES = 350  # over all variables, in the last integer program: with few pipes, every size is within reach
WAVES, _TASKS = 5, 4  # of the thorough effort. A wave has as many tasks however many processes there are
TASK_SHARE, _STARTS_A_TASK = 0.8, 16  # of the quick budget; and at most


def _descend_from_another_start(search: Search, rng: np.random.Generator) -> None:
    """A random forest; or the best design, with one district from such a forest or with a few pipes changed."""
    study, variables, best = search.study, search.problem.variables, search.best.position
    pipes, kind = variables.pipes, rng.uniform()
    if kind < _FOREST:
        start = variables.with_pipes(starts.forest_start(study, pipes, rng), best)
    elif kind < _DISTRICT:
        start = variables.with_pipes(starts.with_new_district(study, pipes, best[: pipes.count], rng), best)
    else:
        start = variables.with_pipes(starts.perturbed(pipes, best[: pipes.count], rng), best)
        start = sequential_lp(search.evaluate(start), 6, 1.0 * (start == best)).position
    descend(search, start, ROUNDS, programs=0 if kind > _AS_IT_IS else FIRST_PROGRAMS)


def more_starts(search: Search, until: float, rng: np.random.Generator, most: int | None = None) -> None:
    """Until that share of the budget is spent. Then the best design gets a wider integer program."""
    network = search.study.network
    loops = len(network.link_ids) - int(network.is_junction.sum())
    done = 0
    while done < min(most or _MOST_STARTS, 2 + _STARTS_A_LOOP * max(loops, 0)):
        if search.spent >= until and (search.passes or not search.may_go_on(until, _SEEKING)):
            break
        _descend_from_another_start(search, rng)
        done += 1
    if done and affords_integer_program(search):
        variables = search.problem.variables
        move_limit = int(np.clip(_WIDE_MOVES // variables.count, 2, variables.top.max() + 2))
        point = integer_steps(search.evaluate(search.best.position), move_limit, free=120, nodes=300)
        if not search.is_beaten(point.cost):
            restore(search, search.judge(point.position), 3)


def more_anchors(search: Search, until: float, rng: np.random.Generator) -> None:
    """The same for a period with tanks: from the best design, with its dearest pipes a few sizes narrower."""
    for _ in range(min(_MOST_ANCHORS, _MOST_STARTS)):
        if search.spent >= until or search.is_slow or not search.passes:
            break
        earlier, variables = search.best, search.problem.variables
        own = starts.thinned(variables.pipes, earlier.position[: variables.pipes.count], rng)
        step_from(search, variables.with_pipes(own, earlier.position), until)
        if search.best is not earlier:
            trust_region(search, until)


def _task(frozen: bytes, seed: tuple[int, ...], starts: int) -> bytes:
    search: Search = pickle.loads(frozen)
    search.passed.clear()
    search.study.meter.runs, search.study.meter.work, rng = 0, 0.0, np.random.default_rng(seed)
    if has_storage(search):
        trust_region(search, TASK_SHARE, scale=rng.uniform(0.4, 5, len(search.study.network.tanks)))
    else:
        more_starts(search, TASK_SHARE, rng, starts)
    return pickle.dumps((search.best, search.study.meter))


def thorough_work(search: Search) -> float:
    return WAVES * _TASKS * TASK_SHARE * search.budget.work


def _awaited(search: Search, future: "Future[bytes]") -> bytes:
    while not future.done():
        search.checkpoint()
        if isinstance(future, Future):
            wait([future], timeout=0.2)
        else:  # a cluster's own kind
            break
    return future.result()


def waves(search: Search, task: Callable[[bytes, tuple[int, ...], int], bytes] = _task) -> None:
    """Each task of a wave goes on from the best design of the wave before."""
    executor, meter = search.options.executor, search.study.meter
    for wave in range(WAVES):
        frozen, seeds = pickle.dumps(search), [(search.options.seed, wave, at) for at in range(_TASKS)]
        futures = [executor.submit(task, frozen, seed, _STARTS_A_TASK) for seed in seeds] if executor else []
        try:
            for at, seed in enumerate(seeds):
                best, spent = pickle.loads(
                    _awaited(search, futures[at]) if executor else task(frozen, seed, _STARTS_A_TASK)
                )
                meter.runs, meter.work = meter.runs + spent.runs, meter.work + spent.work
                search.found = best if best.rank < search.best.rank else search.best
                search.checkpoint()
        finally:
            for future in futures:
                future.cancel()
