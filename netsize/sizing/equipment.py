"""Pump heads and source heights join the pipes as variables, with a design to start from."""

from dataclasses import replace

import numpy as np

from netsize.errors import InputError
from netsize.hydraulics.duties import stated_flows, suited
from netsize.hydraulics.study import Study
from netsize.model.topology import head_driven
from netsize.sizing.search.starts import first_start
from netsize.sizing.slopes import size_for_slope
from netsize.sizing.variables.pipes import USUAL_SLOPE, PipeSizes
from netsize.sizing.variables.pump_heads import pump_heads
from netsize.sizing.variables.source_heights import source_heights
from netsize.sizing.variables.vector import Continuous, Variables
from netsize.spec.quantities import show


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
