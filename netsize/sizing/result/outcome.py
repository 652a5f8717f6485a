"""A finished sizing, with all that the reports need and nothing of the search."""

from dataclasses import dataclass, fields

import numpy as np

from netsize.hydraulics.study import Study
from netsize.sizing.constraints.base import Reading
from netsize.sizing.result.reasons import Binding, Reason, binding_junctions, reasons
from netsize.sizing.result.verify import Verified, verified_best
from netsize.sizing.search.local_search import neighbours
from netsize.sizing.search.single_steps import at_the_best, predicted_breaches
from netsize.sizing.search.stages import Found
from netsize.sizing.slopes import Working, working_for_size
from netsize.sizing.surrogate.point import Point
from netsize.sizing.surrogate.response import Response
from netsize.sizing.variables.offers import AS_IT_IS


@dataclass(frozen=True, eq=False)
class Outcome:
    """Arrays are by sized pipe."""

    study: Study  # of the input
    verified: Verified
    links: np.ndarray
    entry: np.ndarray  # the row of the pipe's catalog, or AS_IT_IS
    price: np.ndarray
    working: Working
    held: np.ndarray  # the design flow is not the sized model's own
    reasons: list[Reason]
    binding: list[Binding]
    out_of_reach: list[Reading]
    interrupted: bool


def _with_energy(point: Point, why: list[Reason]) -> list[Reason]:
    """Where no limit is known to stand in the way of one size less, its energy may."""
    moves, pipes = neighbours(point, (-1,)), point.surrogate.variables.pipes
    if not len(moves := moves.take((moves.group < pipes.count) & (moves.cost < 0))):
        return why
    dearer = np.isin(pipes.group, moves.group[Response(point, moves, whole=True).moves.cost > 0]).tolist()
    energy = Reason("whole-life cost: a smaller size costs more in energy")
    return [energy if its and it.words.startswith("search") else it for it, its in zip(why, dearer, strict=True)]


def outcome(found: Found) -> Outcome:
    verified = verified_best(found.search, may_go_on=not found.stopped)
    search, position, targets = found.search, found.search.best.position, found.targets
    study, pipes, written = search.study, search.problem.variables.pipes, verified.model.network
    entry, flow = pipes.chosen(pipes.entry, position), verified.assessments[0].flow.value[verified.laid]
    bore, roughness = written.diameter[verified.laid], written.roughness[verified.laid]
    wanted, held, follows = np.full(pipes.count, -1.0), *np.zeros((2, len(flow)), dtype=bool)
    if targets is not None:
        wanted = targets.wanted
    if targets is not None and study.design.existing != "parallel":  # a twin's row shows its own share of the flow
        held = targets.given & (abs(targets.working.flow - flow) > 0.01 * flow + 1e-6)
        flow = np.where(targets.given, targets.working.flow, flow)
        follows = targets.given & ((position[: pipes.count] <= wanted)[pipes.group] | (entry == AS_IT_IS))
    working = working_for_size(study, flow, np.maximum(bore, 1e-3), roughness)
    if targets is not None:
        follows |= targets.given & (working.slope > targets.working.slope) & (study.design.existing != "parallel")
        names = (field.name for field in fields(Working))
        working = Working(
            *(np.where(follows, getattr(targets.working, name), getattr(working, name)) for name in names)
        )
    point = at_the_best(search)
    why = reasons(search, predicted_breaches(point), wanted)
    why = _with_energy(point, why) if point.running else why
    return Outcome(
        study,
        verified,
        pipes.links,
        entry,
        pipes.chosen(pipes.price, position),
        working,
        held,
        why,
        binding_junctions(point, why),
        found.out_of_reach,
        found.stopped,
    )
