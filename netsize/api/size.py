"""Size a model's pipes: the whole pipeline."""

import multiprocessing
import re
import signal
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import contextmanager
from os import PathLike
from typing import TYPE_CHECKING, Any, Unpack

from netsize.api.options import SizeOptions, design_overrides, spell_out_options
from netsize.api.result import Result
from netsize.errors import InputError
from netsize.hydraulics.study import Study
from netsize.hydraulics.water_age import require_period
from netsize.model.file import read_model
from netsize.report.design.findings import sizing_findings
from netsize.report.resilience.findings import with_budget
from netsize.sizing.budgets import purchases
from netsize.sizing.pipeline import size_pipes
from netsize.sizing.search.options import EFFORTS, Options, Progress
from netsize.spec.budgets import Money, read_budget, require_prices
from netsize.spec.design_file import load_design

if TYPE_CHECKING:
    from wntr.network import WaterNetworkModel


@spell_out_options
def size(
    model: "str | PathLike[str] | WaterNetworkModel",
    design: str | PathLike[str] | Mapping[str, Any] | None = None,
    **options: Unpack[SizeOptions],
) -> Result:
    """Size the pipes of a model, and verify the result. The model is not changed, and nothing is written.

    `design` is a design file, or a dict of the same shape; the other settings override it. Bare numbers are SI.
    The thorough effort runs on `jobs` processes, or on any `executor`; the seed alone decides the result.
    With a `budget`, an amount or "+10 %" over the least cost, the design is the most resilient that it buys.
    """
    budgets = [] if options["budget"] is None else [read_budget(options["budget"])]
    with searching(model, design, options, budgets) as (study, search):
        bought = next(purchases(study, budgets, search)) if budgets else None
        outcome = bought.outcome if bought else size_pipes(study, search)
    findings = sizing_findings(outcome, options["effort"], options["seed"], options["water_age"])
    return Result(with_budget(findings, bought) if bought else findings)


@contextmanager
def searching(
    model: "str | PathLike[str] | WaterNetworkModel",
    design: str | PathLike[str] | Mapping[str, Any] | None,
    options: Mapping[str, Any],
    budgets: Sequence[Money],
) -> Iterator[tuple[Study, Options]]:
    """The input, read and checked, and the means to search."""
    effort, seed, jobs = options["effort"], options["seed"], options["jobs"]
    if effort not in EFFORTS:
        raise InputError(f'The effort is "quick" or "thorough", not "{effort}".')
    if not (isinstance(seed, int) and isinstance(jobs, int) and seed >= 0 and jobs >= 1):
        raise InputError("The seed is a whole number from 0 up, and jobs a whole number from 1 up.")
    deadline = None if options["time_limit"] is None else time.monotonic() + _seconds(options["time_limit"])
    say = options["progress"] or (lambda _: None)
    source = read_model(model)
    if options.get("water_age"):
        require_period(source)
    brief = load_design(design, design_overrides(options), source.network)
    require_prices(budgets, brief)
    say("Simulating the model as it is")
    study, listener = Study(source, brief), _listener(options["progress"], options["on_event"])
    with _workers(jobs if effort == "thorough" else 1, options["executor"]) as workers:
        yield study, Options(effort == "thorough", seed, deadline, workers, listener)


def _seconds(limit: str | float) -> float:
    found = re.fullmatch(r"(\d+\.?\d*) *(s|sec|seconds?|min|minutes?|h|hours?)?", str(limit).strip().lower())
    if not found or not float(found[1]):
        raise InputError(f'The time limit is a time above zero, such as "90 s", "5 min" or "1 h", not "{limit}".')
    return float(found[1]) * {"s": 1, "m": 60, "h": 3600}[(found[2] or "s")[0]]


def _listener(
    say: Callable[[str], None] | None, on_event: Callable[[Progress], bool | None] | None
) -> Callable[[Progress], bool | None] | None:
    """Passes each event on, as data and as a line of text."""
    if say is None:
        return on_event

    def listen(event: Progress) -> bool | None:
        best = "" if event.cost is None else f", best so far costs {event.cost:,.0f}"
        say(f"{event.share:.0%} {event.stage}: {event.runs:,} hydraulic runs{best}")
        return on_event(event) if on_event else None

    return listen


@contextmanager
def _workers(jobs: int, executor: Executor | None) -> Iterator[Executor | None]:
    if executor is not None or jobs == 1:
        yield executor
        return
    # Spawned, as on Windows; and deaf to Ctrl-C, which the main process answers with the best design so far.
    others = set(multiprocessing.active_children())
    pool = ProcessPoolExecutor(
        jobs, multiprocessing.get_context("spawn"), signal.signal, (signal.SIGINT, signal.SIG_IGN)
    )
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        for worker in set(multiprocessing.active_children()) - others:
            worker.join(0.3)
            worker.terminate()  # after an interrupt, its task is of no use
