"""Constraint generation: failing steps become snapshots, and limits that flatter a design are tightened."""

from dataclasses import dataclass, replace

import numpy as np

from netsize.hydraulics.cases import BASE, CaseKind
from netsize.hydraulics.runs import TimeStep
from netsize.sizing.assessment import Assessment, constraints_of, governing
from netsize.sizing.constraints.base import Reading
from netsize.sizing.surrogate.contingencies import linearised
from netsize.sizing.surrogate.point import Point
from netsize.sizing.surrogate.selection import admissible, most_voted
from netsize.sizing.surrogate.solver import Snapshot
from netsize.sizing.surrogate.surrogate import Surrogate

_STEPS_A_BREACH = 4
_RUNNERS_UP = 6  # contingencies: once the worst is mended, the next worst on the same main takes its place
_SAME_LEVEL = 0.3  # m
_IDLE = 0.3  # m to spare, above which a snapshot may be dropped
_MISSING_STEP = 0.3  # m; a wider gap between a run and the snapshots is a missing step, and no flattery
_OVERSHOOT = 1.2  # of a miss, so that the next design does not miss by a hair
_MOST_AT_ONCE, _MOST_NOISE = 2.0, 0.3  # m of back-off for one failure
_LEAST_NOISE = 0.3  # of a constraint's cushion


@dataclass(frozen=True)
class Refinement:
    surrogate: Surrogate
    added: int  # snapshots
    miss: float  # the worst shortfall at a time step


def _room(surrogate: Surrogate) -> int:
    """For snapshots beyond the fixed ones. Contingencies differ more than steps do, so they get more."""
    links = len(surrogate.study.sized)
    if surrogate.study.cases[-1].kind is CaseKind.CONTINGENCY:
        return int(np.clip(40_000 // links, 8, 150))
    return int(np.clip(10_000 // links, 8, 24))


def _holds(surrogate: Surrogate, case: int, step: TimeStep) -> bool:
    """Whether that step, or one as good as it, is among the snapshots."""
    return any(
        (case, step.time) == (held.case, held.step.time)
        and (surrogate.study.simulator.steady or np.array_equal(step.status, held.step.status))
        and np.allclose(step.levels, held.step.levels, rtol=0, atol=_SAME_LEVEL)
        for held in surrogate.snapshots
    )


def _failing(surrogate: Surrogate, assessment: Assessment, breaches: list[Reading]) -> list[Snapshot]:
    """The new steps at which an assessment fails, the worst first. An element needs only its worst."""
    found: dict[tuple[int, int], float] = {}
    for breach in governing(surrogate.study, breaches):
        short = breach.constraint.shortfall(breach)
        for step in most_voted(breach.steps, short**2, _STEPS_A_BREACH):
            found[breach.case, step] = max(found.get((breach.case, step), 0.0), short[breach.steps == step].max())
    chosen = {case for case, _ in found}
    others = [each for each in breaches if each.case in assessment.peaks and each.case not in chosen]
    others = sorted(others, key=lambda each: -each.excess.max())[:_RUNNERS_UP]
    new = [*sorted(found, key=lambda key: -found[key]), *((it.case, it.steps[it.excess.argmax()]) for it in others)]
    steps = ((case, admissible(surrogate, case, assessment.step(case, at))) for case, at in dict.fromkeys(new))
    return [Snapshot(case, step) for case, step in steps if not _holds(surrogate, case, step)]


def _with_failing(
    surrogate: Surrogate, point: Point, assessment: Assessment, breaches: list[Reading]
) -> tuple[Surrogate, int]:
    new, room, learnt = (
        _failing(surrogate, assessment, breaches),
        _room(surrogate),
        surrogate.snapshots[surrogate.fixed :],
    )
    overflows = bool(assessment.peaks) and (surrogate.contingencies is not None or len(learnt) + len(new) > room)
    new, dropped = new[: room // 2], []
    if new and (surplus := len(learnt) + len(new) - room) > 0:
        # Those that hold least go; but one that binds would only come back, unless linear rows take its place.
        worth = point.worth_by_snapshot(_IDLE)[surrogate.fixed :]
        crowded = overflows or len(learnt) > (2 if assessment.peaks else 1) * room
        dropped = [learnt[at] for at in np.argsort(worth, kind="stable")[:surplus] if not worth[at] or crowded]
    if new:
        surrogate = replace(surrogate, snapshots=(*(it for it in surrogate.snapshots if it not in dropped), *new))
    if overflows:
        surrogate = replace(surrogate, contingencies=linearised(surrogate, point.position, assessment))
    return surrogate, len(new)


def backed_off(point: Point, breaches: list[Reading], most: float = np.inf) -> Surrogate:
    """Where the snapshots flatter a failing design, by up to `most`, aim higher by the difference."""
    surrogate = point.surrogate
    back_off, live = dict(surrogate.back_off), {each.case for each in surrogate.snapshots}
    for breach in (each for each in breaches if each.case in live):
        constraint, elements = breach.constraint, breach.elements
        least, short = point.least(constraint, breach.case), constraint.shortfall(breach)
        seen, kept = least[elements], back_off.get((constraint, breach.case), np.zeros(len(least))).copy()
        flatters = (seen > -1e-9) & np.isfinite(seen) & ((seen + short < most) | (not constraint.per_step))
        extra = np.where(flatters, np.clip(seen + _OVERSHOOT * short + 2e-4, 0, _MOST_AT_ONCE), 0.0)
        if not surrogate.study.simulator.steady:  # the next run will differ from this one
            again = np.maximum(kept[elements] / 2, short * (kept[elements] > 0) * (not constraint.per_step))
            noise = np.clip(again, _LEAST_NOISE * constraint.cushion, _MOST_NOISE)
            extra += np.where((short > 0) & (short < 1), noise * np.sqrt(max(surrogate.caution, 1)), 0.0)
        kept[elements] += extra
        back_off[constraint, breach.case] = kept
    return replace(surrogate, back_off=back_off)


def refined(surrogate: Surrogate, position: np.ndarray, assessment: Assessment) -> Refinement:
    """After a design has failed. The new surrogate is anchored at its run."""
    problem, back_off = surrogate.problem, dict(surrogate.back_off)
    for tighter in (it for each in constraints_of(problem.study, BASE) for it in each.blamed(problem, assessment)):
        limits = problem.limits(tighter.constraint, BASE, assessment.fine)
        kept = back_off[tighter.constraint, BASE] = back_off.get(
            (tighter.constraint, BASE), np.zeros(len(limits))
        ).copy()
        np.maximum.at(kept, tighter.elements, tighter.constraint.sign * (tighter.limits - limits[tighter.elements]))
        assessment = replace(
            assessment, breaches=[*assessment.breaches, replace(tighter, limits=limits[tighter.elements])]
        )
    at_steps = [each for each in assessment.breaches if each.constraint.per_step]
    surrogate, added = _with_failing(
        replace(surrogate, back_off=back_off), surrogate.evaluate(position), assessment, at_steps
    )
    point = surrogate.anchored(position, assessment).evaluate(position)
    surrogate = backed_off(point, assessment.breaches, _MISSING_STEP if added else np.inf)
    return Refinement(surrogate, added, max((it.constraint.shortfall(it).max() for it in at_steps), default=0.0))
