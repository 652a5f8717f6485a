"""Pump heads and source heights join the pipes: the start of the search, and the classes that they call for."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from netsize.errors import InputError
from netsize.hydraulics.cases import CaseKind
from netsize.hydraulics.duties import stated_flows, suited
from netsize.hydraulics.engine import Sizes
from netsize.hydraulics.study import Study
from netsize.model.topology import head_driven
from netsize.sizing.constraints.rating import highest_pressures
from netsize.sizing.search.starts import first_start
from netsize.sizing.search.state import Search
from netsize.sizing.slopes import size_for_slope
from netsize.sizing.variables.pipes import USUAL_SLOPE, PipeSizes, pipe_sizes
from netsize.sizing.variables.pump_heads import pump_heads
from netsize.sizing.variables.source_heights import source_heights
from netsize.sizing.variables.vector import Continuous, Variables
from netsize.spec.quantities import show

_MORE_HEAD = 3.0  # options above the best design's: a quarter more of a pump's head, or 9 m of a source's height


def _check_outlets(study: Study, pipes: PipeSizes) -> None:
    """A flow that even the widest pipes cannot carry off was most likely given in the wrong unit."""
    network, limit, economics = study.network, study.design.criteria.max_velocity, study.design.economics
    area = pipes.sizes(1.0 * pipes.top).area
    for each in economics.pumps if economics else ():
        pump = network.link_ids.index(each.id)
        node = network.ends[pump, 1]
        outlets = (network.ends[:, 0] == node) | ((network.ends[:, 1] == node) & ~network.one_way)
        is_plain = network.is_junction[node] and not network.has_demand[node] and study.sized[outlets].all()
        if is_plain and outlets.any() and each.flow > (most := limit * area[outlets].sum()):
            flow, most = (show(value, "flow", network.units) for value in (each.flow, most))
            raise InputError(
                f"{each.where}: pump {each.id} is to deliver {flow}, but in the widest size its main carries {most} "
                "within max_velocity. Check the flow, offer larger sizes, or raise max_velocity."
            )


def with_equipment(study: Study, pipes: PipeSizes) -> tuple[Variables, np.ndarray]:
    """The variables, and the design to start from. Its pumps suit its pipes, whatever their curves in the model."""
    economics, others, work = study.design.economics, list[Continuous](), study.meter.work
    assert economics is not None
    _check_outlets(study, pipes)
    if duties := study.duties:
        pipes = replace(pipes, base=replace(pipes.base, duty=duties.points))
    start = first_start(study, pipes)
    if duties:
        if not np.isnan(stated_flows(study)).all():  # the mains to storage must carry the stated flows
            flow = suited(study, duties.station, pipes.sizes(start if study.working else 1.0 * pipes.widest))[1].peak
            flow = np.where(head_driven(study.network), flow, 0.0)[pipes.links]
            start = np.maximum(start, size_for_slope(study, pipes, flow, USUAL_SLOPE * (1 + 3 * study.working))[0])
        duty = suited(study, duties.station, pipes.sizes(start))[0].duty
        assert duty is not None
        pipes = replace(pipes, base=replace(pipes.base, duty=duty))
        others.append(pump_heads(study, duties, duty[:, 1]))
    if economics.sources:
        others.append(source_heights(study, economics.sources))
    study.meter.work = work  # the search's budget is its own
    variables = Variables(pipes, tuple(others))
    return variables, variables.with_pipes(start)


def _pressures(study: Study, sizes: Sizes) -> np.ndarray:
    cases = [at for at, case in enumerate(study.cases) if case.kind is not CaseKind.CONTINGENCY]
    return np.fmax.reduce([highest_pressures(study, study.run(sizes, case, False, [])) for case in cases])


def classes_to_try(search: Search) -> Iterator[np.ndarray]:
    """By link, pressures under which other classes are on offer: those of the best design, and of more head."""
    study, variables, best = search.study, search.problem.variables, search.best.position
    if not any(np.isfinite(catalog.pressure_rating).any() for catalog in study.design.catalogs):
        return
    seen = [variables.pipes.entry]
    for more in (0.0, _MORE_HEAD):
        position = np.where(variables.is_whole, best, np.minimum(best + more, variables.top))
        pressures = _pressures(study, variables.sizes(position))
        entry = pipe_sizes(study, pressures).entry
        if not any(np.array_equal(entry, each) for each in seen):
            seen.append(entry)
            yield pressures
